"""The F test's power, averaged over the genotype counts that a study may have.

Given its counts, a study's F statistic has the noncentrality effect²·S. The effect is beta in residual
standard deviations, and S is the sum of squares of the true code that the tested coding explains. Theory for
large samples puts S at its expectation, which misleads where carriers are few. docs/quantitative.md has the
model.
"""

from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from ...array_types import Floats, Values
from ...numerics.arrays import per_row, take
from ...numerics.distributions.distribution import Distribution
from ...numerics.distributions.finite_sample import FiniteSample, large_sample_copies_at
from ...numerics.distributions.noncentral import FStatistic
from ...numerics.interpolation.power_table import PowerTable, SharedSizes, TestedAllele
from ...numerics.interpolation.tile_store import cached_table
from ...numerics.rows import LONG_INPUT, Rows
from ...numerics.threads import checkpoint, slices
from ...population.copies import ROUND_GROUPS_BELOW, copies_per_person, rests_on_homozygotes
from ...population.inheritance import Inheritance
from .genotype_counts import likely_studies
from .variances import Genetics, explained_variance

# These bound the memory of a batch. With two sexes, a row has the product of their lists of counts.
_ROWS_AT_ONCE = 256
_ROWS_AT_ONCE_WITH_SEXES = 32

# With more than this many residual degrees of freedom, power stops changing long before the table ends.
_AMPLE_RESIDUAL_DF = 200
_LARGEST_TABULATED_EFFECT = 1e4

_COLLINEAR = 1e-9  # a sum of squares that is this small beside the first column's is only rounding
_TINY = 1e-300  # keeps a quotient finite where a variance or a group is 0


class LinearTest(NamedTuple):
    """What the average needs to know of a study. Studies that differ only in their effects share one."""

    genetics: Genetics
    """The inheritance and the model, without the covariates."""
    coding: str
    df: int
    term_count: int
    min_mac: int = 0

    @property
    def is_symmetric(self) -> bool:
        """Whether power is the same whichever allele has the effect."""
        return self.genetics.model == "additive" and self.coding in ("additive", "genotypic")

    @property
    def rests_on_homozygotes(self) -> tuple[bool, bool]:
        """Whether power needs minor homozygotes, if the effect allele is the minor and if it is the major."""
        of_model = rests_on_homozygotes(self.genetics.model, self.genetics.inheritance)
        of_coding = rests_on_homozygotes(self.coding, self.genetics.inheritance)
        return of_model[0] or of_coding[0], of_model[1] or of_coding[1]

    def variance(self, freq: Floats) -> Floats:
        """Return the variance of the true code that the coding explains."""
        return explained_variance(self.genetics, self.coding, freq)[0]

    def table_scale(self, freq: Floats) -> Values:
        """Return the factor by which an effect is multiplied before it is looked up in the table.

        The table expects the noncentrality to be about effect² times the count that the test rests on.
        Where the coding is not the model, only a scaled effect has that property.
        """
        if self.genetics.model == self.coding:
            return 1.0
        if_minor, if_major = self.rests_on_homozygotes
        count_per_person = freq ** (2 if if_minor else 1) * (1 - freq) ** (2 if if_major else 1)
        return np.sqrt((self.variance(freq) + _TINY) / (count_per_person + _TINY))

    def explained_squares(self, people: Floats) -> Floats:
        """Return each study's S, from its genotype counts as (classes, studies).

        It is NaN where a genotype that the test needs is absent.
        """
        inheritance, model, _ = self.genetics
        products = _CrossProducts(inheritance, people)
        if self.df == 1:
            shared = products(model, self.coding)
            return shared * (shared / products(self.coding, self.coding))
        if inheritance.is_diploid:  # two columns then explain any code
            return np.where(people.all(axis=0), products(model, model), np.nan)

        # The first column is the dominant code, and the second is what that leaves of the recessive one.
        first = products("dominant", "dominant")
        with_first = products(model, "dominant")
        slope = products("dominant", "recessive") / first
        second = products("recessive", "recessive") - slope * slope * first
        with_second = products(model, "recessive") - slope * with_first
        return with_first**2 / first + with_second**2 / np.where(second > _COLLINEAR * first, second, np.nan)


class _CrossProducts:
    """Gives each study's sum of the products of two codes, each centred within the sexes.

    It sums over pairs of classes, so that no large terms cancel when one class has nearly everyone.
    """

    def __init__(self, inheritance: Inheritance, people: Floats) -> None:
        self._genotypes = inheritance.genotypes(np.zeros(1))
        sex = self._genotypes.sex
        sizes = {each: np.maximum(people[sex == each].sum(axis=0), _TINY) for each in set(sex)}
        self._pair_weights = {
            (i, j): people[i] / sizes[sex[i]] * people[j]
            for i, j in combinations(range(len(sex)), 2)
            if sex[i] == sex[j]
        }

    def __call__(self, first_coding: str, second_coding: str) -> Any:
        first = self._genotypes.codes(first_coding)
        second = self._genotypes.codes(second_coding)
        return sum(
            weight * ((first[i] - first[j]) * (second[i] - second[j]))
            for (i, j), weight in self._pair_weights.items()
        )


def averaged_power(test: LinearTest, alpha: Values, freq: Floats, effect: Floats, n: Values) -> Floats:
    """Return each row's power, averaged over its likely studies. An untestable study does not reject."""
    people = per_row(np.where(n < ROUND_GROUPS_BELOW, np.round(n), n), len(freq))
    known = np.flatnonzero(~np.isnan(freq + effect + alpha) & (people >= test.term_count + 1))
    rows_at_once = _ROWS_AT_ONCE_WITH_SEXES if test.genetics.inheritance.has_sexes else _ROWS_AT_ONCE
    result = np.full(len(freq), np.nan)
    for part in slices(len(known), rows_at_once):
        checkpoint()
        rows = known[part]
        result[rows] = _average_of_batch(test, take(alpha, rows), freq[rows], effect[rows], people[rows])
    return np.minimum(result, 1)


def _average_of_batch(test: LinearTest, alpha: Values, freq: Floats, effect: Floats, n: Floats) -> Floats:
    studies = likely_studies(test.genetics.inheritance, freq, n, test.min_mac)
    squares = test.explained_squares(studies.people)
    testable = np.flatnonzero(~np.isnan(squares))
    if not len(testable):
        return np.zeros(len(freq))
    row = studies.row[testable]
    as_rows = Rows(
        freq=freq[row],
        n=n[row],
        r2=1.0,
        alpha=take(alpha, row),
        target_power=0.5,  # neither this nor the next is used
        case_fraction=0.5,
        total=LONG_INPUT,
    )
    shift = effect[row] * np.sqrt(squares[testable] / as_rows.n)
    power = FStatistic(as_rows, shift, test.df, test.term_count).power(as_rows.n)
    return np.bincount(row, studies.chance[testable] * power, len(freq)).astype(float, copy=False)


@cached_table
def _power_table(test: LinearTest, sizes: SharedSizes, alpha: float) -> PowerTable:
    """Return a table of `averaged_power`. It takes effects that are multiplied by `test.table_scale`."""

    def power(freq: Floats, scaled_effect: Floats, n: Values, case_fraction: Values) -> Floats:
        return averaged_power(test, alpha, freq, np.abs(scaled_effect) / test.table_scale(freq), n)

    allele = TestedAllele(test.rests_on_homozygotes, test.is_symmetric)
    return PowerTable(power, sizes, allele, alpha, has_cases=False)


class AveragedOverCarriers(FiniteSample):
    """The F statistic in a finite sample. `shift` is that of the `FStatistic` that it has in large ones."""

    def __init__(self, test: LinearTest, rows: Rows, shift: Floats) -> None:
        super().__init__(rows, large_sample_copies_at(rows.alpha))
        self._test = test
        self._shift = shift

    def copies_per_person(self) -> Floats:
        return copies_per_person(self.rows.freq, self._test.coding, self._test.genetics.inheritance)

    def large_sample(self, some: Any) -> Distribution:
        return FStatistic(self.rows.take(some), self._shift[some], self._test.df, self._test.term_count)

    def by_counts(self, some: Any, n: Values) -> Floats:
        test = self._test
        rows = self.rows.take(some)
        # Covariates and r2 take the same proportion of the sum of squares as they do of the variance.
        effect = self._shift[some] * np.sqrt(rows.r2 / np.maximum(test.variance(rows.freq), _TINY))
        minor = np.minimum(rows.freq, 1 - rows.freq)
        freq = minor if test.is_symmetric else rows.freq

        sizes = SharedSizes.of(self.rows, n)
        if np.ndim(rows.alpha) == 0 and sizes.are_worth_a_table(rows.total):
            has_ample_df = n > test.term_count + _AMPLE_RESIDUAL_DF
            effect = np.minimum(effect, np.where(has_ample_df, _LARGEST_TABULATED_EFFECT, np.inf))
            effect *= test.table_scale(freq)
            power = _power_table(test, sizes, float(rows.alpha))(freq, effect, n, 0.5)
        else:
            power = averaged_power(test, rows.alpha, freq, effect, n)

        carrier_chance = -np.expm1(test.genetics.inheritance.alleles_per_person * n * np.log1p(-minor))
        return np.where(n >= test.term_count + 1, np.minimum(power, carrier_chance), np.nan)
