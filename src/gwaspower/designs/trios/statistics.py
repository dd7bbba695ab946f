"""Chooses how the power of a trio study is computed, in finite and in large samples.

A transmission either raises the child's coded genotype or does not. Where few of the rarer sort are expected,
power is a sum over their counts, and a long input reads it from a table. Elsewhere the statistic is normal.
See "Few transmissions" in docs/trios.md.
"""

from typing import Any, NamedTuple

import numpy as np

from ..._kernels.power import transmission_sums, trios
from ...array_types import Floats, Mask, Values
from ...numerics.arrays import normal_quantile, per_row, take
from ...numerics.distributions.carrier_bound import within_carrier_chance
from ...numerics.distributions.distribution import Distribution
from ...numerics.distributions.finite_sample import FiniteSample, ratio_from_power
from ...numerics.distributions.normal import NormalStatistic
from ...numerics.interpolation.power_table import PowerTable, SharedSizes, TestedAllele
from ...numerics.interpolation.tile_store import cached_table
from ...numerics.rows import LARGEST_LOG_RATIO, Rows
from ...numerics.threads import checkpoint, slices
from ...population.copies import rests_on_homozygotes
from ...population.relative_risks import carriers_among_cases

# Up to this many expected transmissions of the rarer sort, power is the sum alone. From twice as many on,
# it is the large-sample power. Over random studies of every option, that kept it within 0.015 of the sum.
_SUMMED_FOR_SCORE = 8
# The Wald test needs about as many as its critical χ², between these. The kernel can sum twice the last.
_SUMMED_FOR_WALD = (30, 90)

# In a smaller study each trio moves the power, so no table can interpolate over n. Its sum is short.
_FEWEST_TRIOS_INTERPOLATED = 50

_ROWS_AT_ONCE = 1024  # a row's sum seldom takes a millisecond, so Ctrl-C stays prompt
_UNUSED_CASE_FRACTION = 0.5  # rows and tables carry one, but trios have no use for it


class TrioTest(NamedTuple):
    """The true model, the tested coding and the test, which are all that power needs to know of a design."""

    model: str
    coding: str
    test: str

    @property
    def is_multiplicative(self) -> bool:
        """Whether each copy multiplies the risk by the same factor, both in truth and in the test."""
        return self.model == self.coding == "additive"

    def moments(self, freq: Floats, beta: Floats) -> Floats:
        """Return the statistic's mean, its standard deviation and 1 / standard error, for one trio."""
        return trios.statistics(freq, beta, self.model, self.coding, self.test)

    def large_sample(self, rows: Rows, beta: Floats) -> Distribution:
        """Return the distribution of each row's statistic under large-sample theory."""
        mean, sd, _ = self.moments(rows.freq, beta)
        return NormalStatistic(rows, mean, sd)

    def rarer_transmissions(self, rows: Rows, beta: Floats) -> Floats:
        """Return the expected transmissions of the rarer sort in one trio."""
        transmissions = trios.rarer_draws(rows.freq, beta, self.model, self.coding)
        transmissions *= rows.r2
        return transmissions

    def summed_transmissions(self, alpha: Values) -> Values:
        """Return the expected transmissions at which power begins to pass from the sum to large samples."""
        if self.test == "score":
            return _SUMMED_FOR_SCORE
        return np.clip(normal_quantile(alpha / 2) ** 2, *_SUMMED_FOR_WALD)

    def is_large_sample(self, rows: Rows, beta: Floats) -> Mask:
        """Return where the sum over transmissions has no part in the power."""
        return self.rarer_transmissions(rows, beta) * rows.n >= 2 * self.summed_transmissions(rows.alpha)

    def carrier_chance(self, rows: Rows, beta: Floats, n: Values) -> Floats:
        """Return the chance that any child has the minor allele, or any parent kept it back."""
        in_child = carriers_among_cases(self.model, rows.freq, beta)
        minor = np.minimum(rows.freq, 1 - rows.freq)
        return -np.expm1(n * (np.log1p(-in_child) + 2 * np.log1p(-minor)))

    def summed_power(self, freq: Floats, beta: Floats, n: Values, alpha: Values) -> Floats:
        """Return the power as a sum over transmissions. It is NaN if over 200 of each sort are expected."""
        masses = trios.family_masses(freq, beta, self.model, self.coding)
        if self.is_multiplicative:
            # The parents then transmit independently. One sum over them is quicker than two over trios.
            masses = _masses_of_parents(masses)
            n = 2 * n
        k, draws = trios.draws_of_two_heterozygotes(self.coding)
        by_row = [per_row(values, len(freq)) for values in (n, alpha, -normal_quantile(alpha / 2))]
        power = np.empty(len(freq))
        for part in slices(len(freq), _ROWS_AT_ONCE):
            checkpoint()
            sizes, alphas, critical = (values[part] for values in by_row)
            power[part] = transmission_sums.power(
                masses[:, part].copy(), sizes, alphas, critical, k, draws, self.test
            )
        return power


def _masses_of_parents(masses: Floats) -> Floats:
    """Return additive coding's family masses as if each parent were a trio with one heterozygous parent."""
    no, yes, both_no, one_each, both_yes = masses
    of_parents = np.zeros_like(masses)
    of_parents[0] = (no + one_each) / 2 + both_no
    of_parents[1] = (yes + one_each) / 2 + both_yes
    return of_parents


class _SummedOverTransmissions(FiniteSample):
    """The sum over transmissions, which gives way to large-sample theory as they grow."""

    def __init__(self, test: TrioTest, rows: Rows, beta: Floats) -> None:
        super().__init__(rows, test.summed_transmissions(rows.alpha))
        self._test = test
        self._beta = beta

    def copies_per_person(self) -> Floats:
        return self._test.rarer_transmissions(self.rows, self._beta)

    def large_sample(self, some: Any) -> Distribution:
        return self._test.large_sample(self.rows.take(some), self._beta[some])

    def by_counts(self, some: Any, n: Values) -> Floats:
        rows = self.rows.take(some)
        return self._test.summed_power(rows.freq, self._beta[some], n * rows.r2, rows.alpha)


class FiniteTrioStatistic(_SummedOverTransmissions):
    """The statistic in a finite sample. On a long input, a table serves the rows that need the sum."""

    def power(self, n: Values) -> Floats:
        rows = self.rows
        trio_count = n * rows.r2
        sizes = SharedSizes(None if np.ndim(trio_count) else float(trio_count), _UNUSED_CASE_FRACTION)
        if np.ndim(rows.alpha) or not sizes.are_worth_a_table(rows.total):
            return super().power(n)

        is_summed = self.relative_copies_per_person * n < 2
        few = np.flatnonzero(is_summed)
        if self.is_searched or 2 * len(few) < len(rows):  # picking out the other rows would save nothing
            power = self.large_sample_of_all.power(n)
        else:
            power = np.empty(len(rows))
            many = np.flatnonzero(~is_summed)
            power[many] = self.large_sample(many).power(take(n, many))
        if len(few):
            power[few] = self._look_up(sizes, few, take(n, few))
        return power

    def signal_ratio(self, n: Values) -> Floats:
        if self._test.test != "wald":
            return super().signal_ratio(n)
        # The Wald test needs a transmission of each sort. The search for a rare variant's effect goes on to
        # vast ones, and is spared the sum wherever the chance of that is already below the target.
        rows = self.rows
        per_trio = np.minimum(self.copies_per_person() / rows.r2, 1)
        with np.errstate(divide="ignore"):
            bound = -np.expm1(np.ceil(n * rows.r2) * np.log1p(-per_trio))
        hopeful = np.flatnonzero(bound >= rows.target_power)
        power = bound / 2  # for the other rows; the bound itself could come near enough to pass for a root
        if len(hopeful):
            others = FiniteTrioStatistic(self._test, rows.take(hopeful), self._beta[hopeful])
            power[hopeful] = others.power(take(n, hopeful))
        return ratio_from_power(rows, power)

    def _look_up(self, sizes: SharedSizes, some: Any, n: Values) -> Floats:
        rows = self.rows.take(some)
        beta = self._beta[some]
        table = _power_table(self._test, sizes, float(rows.alpha))
        effect = _effect_in_table(self._test.model, beta)
        power = table(rows.freq, effect, n * rows.r2, _UNUSED_CASE_FRACTION)
        if sizes.n is None:
            small = np.flatnonzero(n * rows.r2 < _FEWEST_TRIOS_INTERPOLATED)
            if len(small):
                directly = _SummedOverTransmissions(self._test, rows.take(small), beta[small])
                power[small] = directly.power(take(n, small))
        return within_carrier_chance(self._test.carrier_chance, rows, beta, n, power)


def _effect_in_table(model: str, beta: Floats) -> Floats:
    """Return the effect on a scale that has no impossible values, which would spoil the tiles beside them.

    For the additive-risk model, that is half the log of the homozygotes' relative risk.
    """
    return 0.5 * np.log1p(2 * np.expm1(beta)) if model == "additive-risk" else beta


def _beta_of(model: str, effect: Floats) -> Floats:
    """Invert `_effect_in_table`, within the limit on effects, which a tile's corners may lie beyond."""
    if model == "additive-risk":
        effect = np.logaddexp(0, 2 * np.maximum(effect, -LARGEST_LOG_RATIO / 2)) - np.log(2)
    return effect.clip(-LARGEST_LOG_RATIO, LARGEST_LOG_RATIO)


@cached_table
def _power_table(test: TrioTest, sizes: SharedSizes, alpha: float) -> PowerTable:
    """Return a table of the blended power, which unlike the sum is quick at every corner of a tile."""

    def power(freq: Floats, effect: Floats, n: Values, case_fraction: Values) -> Floats:
        rows = Rows(freq, n, r2=1.0, alpha=alpha, target_power=0.5, case_fraction=case_fraction, total=1)
        return _SummedOverTransmissions(test, rows, _beta_of(test.model, effect)).power(n)

    allele = TestedAllele(rests_on_homozygotes(test.coding), is_symmetric=test.is_multiplicative)
    # At vast effects the Wald test's power bends sharply. To sum those rows would gain little, at great cost.
    return PowerTable(power, sizes, allele, alpha, has_cases=False, trusts_finest=True)
