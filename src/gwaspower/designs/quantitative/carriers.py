"""The F test's power, averaged over a study's genotype counts."""

from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from ...array_types import Floats, Indices, Values
from ...numerics.arrays import per_row, take
from ...numerics.distributions.distribution import Distribution
from ...numerics.distributions.finite_sample import FiniteSample, large_sample_copies_at
from ...numerics.distributions.noncentral import FStatistic
from ...numerics.interpolation.power_table import PowerTable, SharedSizes, TestedAllele
from ...numerics.interpolation.tile_store import kept_tables
from ...numerics.rows import LONG_INPUT, Rows
from ...numerics.threads import checkpoint, slices
from ...population.copies import WHOLE_PEOPLE, copies_per_person, rests_on_homozygotes
from ...population.inheritance import Inheritance
from .variances import Genetics, explained_variance


class LinearTest(NamedTuple):
    genetics: Genetics
    """Without covariates."""
    coding: str
    df: int
    term_count: int

    @property
    def is_symmetric(self) -> bool:
        return self.genetics.model == "additive" and self.coding in ("additive", "genotypic")

    @property
    def rests_on_homozygotes(self) -> tuple[bool, bool]:
        inheritance, model, _ = self.genetics
        of_model, of_coding = (rests_on_homozygotes(each, inheritance) for each in (model, self.coding))
        return of_model[0] or of_coding[0], of_model[1] or of_coding[1]

    def variance(self, freq: Floats) -> Floats:
        return explained_variance(self.genetics, self.coding, freq)[0]

    def table_scale(self, freq: Floats) -> Values:
        """The table expects a signal that grows with the count that it goes by; this makes it so."""
        if self.genetics.model == self.coding:
            return 1.0
        minor, major = self.rests_on_homozygotes
        each = freq ** (1 + minor) * (1 - freq) ** (1 + major)
        return np.sqrt((self.variance(freq) + 1e-300) / (each + 1e-300))

    def explained_squares(self, people: Floats) -> Floats:
        """The true code's sum of squares that the coding explains, from (classes, studies) genotype counts.

        It is within the sexes, and NaN where a genotype that the test needs is absent.
        """
        inheritance, model, _ = self.genetics
        genotypes = inheritance.genotypes(np.zeros(1))
        sex = genotypes.sex
        sizes = {each: np.maximum(people[sex == each].sum(axis=0), 1e-300) for each in set(sex)}
        pairs = {
            (i, j): people[i] / sizes[sex[i]] * people[j]
            for i, j in combinations(range(len(sex)), 2)
            if sex[i] == sex[j]
        }

        def products(first: str, second: str) -> Any:
            a, b = genotypes.codes(first), genotypes.codes(second)
            return sum(both * ((a[i] - a[j]) * (b[i] - b[j])) for (i, j), both in pairs.items())

        if self.df == 1:
            shared = products(model, self.coding)
            return shared * (shared / products(self.coding, self.coding))
        if inheritance.is_diploid:
            return np.where(people.all(axis=0), products(model, model), np.nan)
        # The dominant code, and then what it leaves of the recessive one.
        first, with_first = products("dominant", "dominant"), products(model, "dominant")
        slope = products("dominant", "recessive") / first
        second = products("recessive", "recessive") - slope * slope * first
        with_second = products(model, "recessive") - slope * with_first
        return with_first**2 / first + with_second**2 / np.where(second > 1e-9 * first, second, np.nan)


def _likely_counts(trials: Floats, chance: Floats) -> tuple[Indices, Floats, Floats]:
    """Binomial counts for each row, evenly thinned where they are many: row, count and probability."""
    from scipy.special import gammaln

    mean = trials * chance
    sd = np.sqrt(mean * (1 - chance))
    stride = np.where(mean < 20, 1, np.maximum(np.floor(0.8 * sd), 1))
    lowest = np.maximum(np.floor(mean - 6 * sd), 0)
    reach = np.minimum(mean - lowest + 6 * sd + 6, trials - lowest)
    sizes = np.minimum(reach // stride + 1, 64).astype(np.intp)
    row, starts = np.repeat(np.arange(len(mean)), sizes), np.cumsum(sizes) - sizes
    count = lowest[row] + stride[row] * (np.arange(len(row)) - starts[row])
    # Where the exact terms would cancel, the limits in the trials and in the mean stand in for them.
    capped = np.minimum(trials, 1e9)[row]
    exact = count * np.log(mean[row] / (capped - mean[row] + 1e-300) + 1e-300) - gammaln(count + 1)
    exact -= gammaln(capped - count + 1)
    log_chance = np.where(mean[row] > 1000, -0.5 * ((count - mean[row]) / sd[row]) ** 2, exact)
    weight = np.exp(log_chance - np.maximum.reduceat(log_chance, starts)[row])
    return row, count, weight / np.add.reduceat(weight, starts)[row]


def _genotype_counts(inheritance: Inheritance, freq: Floats, n: Floats) -> tuple[Indices, Floats, Floats]:
    """Each row's likely studies: row, genotype counts as (classes, studies), and probability.

    The sexes have their expected numbers.
    """
    minor, first = np.minimum(freq, 1 - freq), n * inheritance.strata[0].proportion
    first = np.where(np.minimum(first, n - first) < WHOLE_PEOPLE, np.round(first), first)
    negligible = 1e-9 * np.minimum(n * minor, 1) ** 2
    row, chance, people = np.arange(len(freq)), np.ones(len(freq)), np.empty((0, len(freq)))
    for stratum, size in zip(
        inheritance.strata, (first, n - first) if inheritance.has_sexes else [n], strict=True
    ):
        # People leave the last row for a class of their own, starting with the rarest.
        start, people = len(people), np.vstack([people, size[row]])
        for step in (minor * minor, 2 * minor / (1 + minor)) if stratum.ploidy == 2 else [minor]:
            which, count, given = _likely_counts(people[-1], step[row])
            likely = np.flatnonzero(chance[which] * given > negligible[row[which]])
            which, count = which[likely], count[likely]
            row, chance = row[which], chance[which] * given[likely]
            people = np.vstack([people[:-1, which], count, people[-1, which] - count])
        people[start:] = np.where(freq[row] > 0.5, people[start:], people[start:][::-1])
    return row, people, chance


def averaged_power(test: LinearTest, alpha: Values, freq: Floats, effect: Floats, n: Values) -> Floats:
    """`effect` is in residual standard deviations. A study that cannot be tested does not reject."""
    n, result = per_row(np.where(n < WHOLE_PEOPLE, np.round(n), n), len(freq)), np.full(len(freq), np.nan)
    known = np.flatnonzero(~np.isnan(freq + effect + alpha) & (n >= test.term_count + 1))
    inheritance = test.genetics.inheritance
    for part in slices(len(known), 32 if inheritance.has_sexes else 256):
        checkpoint()
        some = known[part]
        row, people, chance = _genotype_counts(inheritance, freq[some], n[some])
        squares = test.explained_squares(people)
        kept = np.flatnonzero(~np.isnan(squares))
        power, of = np.zeros(len(kept)), some[row[kept]]
        if len(kept):
            studies = Rows(freq[of], n[of], 1.0, take(alpha, of), 0.5, 0.5, total=LONG_INPUT)
            shift = effect[of] * np.sqrt(squares[kept] / n[of])
            power = FStatistic(studies, shift, test.df, test.term_count).power(studies.n)
        result[some] = np.bincount(row[kept], chance[kept] * power, len(some))
    return np.minimum(result, 1)


@kept_tables
def _table(test: LinearTest, sizes: SharedSizes, alpha: float) -> PowerTable:
    def power(freq: Floats, effect: Floats, n: Values, _: Values) -> Floats:
        return averaged_power(test, alpha, freq, np.abs(effect) / test.table_scale(freq), n)

    allele = TestedAllele(test.rests_on_homozygotes, test.is_symmetric)
    return PowerTable(power, sizes, allele, alpha, has_cases=False)


class AveragedOverCarriers(FiniteSample):
    """`shift` is that of the `FStatistic` to which it hands over."""

    def __init__(self, test: LinearTest, rows: Rows, shift: Floats) -> None:
        super().__init__(rows, large_sample_copies_at(rows.alpha))
        self._test, self._shift = test, shift

    def copies_per_person(self) -> Floats:
        return copies_per_person(self.rows.freq, self._test.coding, self._test.genetics.inheritance)

    def large_sample(self, some: Any) -> Distribution:
        return FStatistic(self.rows.take(some), self._shift[some], self._test.df, self._test.term_count)

    def by_counts(self, some: Any, n: Values) -> Floats:
        test, rows, sizes = self._test, self.rows.take(some), SharedSizes.of(self.rows, n)
        # Covariates and r2 take the same proportion of the sum of squares as they do of the variance.
        effect = self._shift[some] * np.sqrt(rows.r2 / np.maximum(test.variance(rows.freq), 1e-300))
        minor = np.minimum(rows.freq, 1 - rows.freq)
        freq = minor if test.is_symmetric else rows.freq
        if np.ndim(rows.alpha) or not sizes.repay_a_table(rows.total):
            power = averaged_power(test, rows.alpha, freq, effect, n)
        else:
            # In all but tiny studies power stops changing long before this, where the table ends.
            effect = np.minimum(effect, np.where(n > test.term_count + 200, 1e4, np.inf))
            effect *= test.table_scale(freq)
            power = _table(test, sizes, float(rows.alpha))(freq, effect, n, 0.5)
        carrier_chance = -np.expm1(test.genetics.inheritance.alleles_per_person * n * np.log1p(-minor))
        return np.where(n >= test.term_count + 1, np.minimum(power, carrier_chance), np.nan)
