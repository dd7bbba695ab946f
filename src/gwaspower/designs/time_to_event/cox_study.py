"""Gives the large-sample limit of the Cox test in a cohort with proportional hazards.

A person's hazard is h·exp(β·G), where β is the log hazard ratio and G the genotype as the model codes it.
Only the order of the times matters to the test, so the baseline hazard h is constant, and is solved to give
the event rate. Time is in units of the longest follow-up: people are censored at 1, or uniformly on (0, 1).
See "The model" in docs/time-to-event.md.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..._kernels.power import cox
from ...array_types import Floats, Mask
from ...numerics.arrays import logit, per_row
from ...numerics.distributions.large_sample import LargeSampleModel
from ...numerics.rows import Rows
from ...population.copies import are_few_copies, copies_per_person, rests_on_homozygotes
from ...population.genotypes import GenotypeClasses, hardy_weinberg
from .cox_tests import CORRECTED_FROM

LOWEST_EVENT_RATE = 1e-30  # below this, the event rate only scales the information
_SMALL_HAZARD = 1e-6  # below this, 1 − (1 − exp(−h))/h loses its digits, and is h/2 to six of them
_BATCH_ROWS = 1024  # repays a call of the kernel, and leaves Ctrl-C prompt


@dataclass(frozen=True, kw_only=True)
class CoxStudy(LargeSampleModel):
    """The facts of a `TimeToEvent` design that all rows share. A row's case fraction is its event rate."""

    has_uniform_censoring: bool
    """Whether censoring times are uniform, rather than all at the end of follow-up."""
    model: str
    coding: str
    test: str
    """One of the design's tests, or "lrt". Only "score", "wald" and "lrt" have `statistics`."""
    calibrated: bool
    min_mac: int = 0

    @property
    def is_corrected(self) -> bool:
        """Whether the test corrects the score test for small counts, so that z does not simply grow as √n."""
        return self.test in CORRECTED_FROM

    @property
    def limit(self) -> Self:
        """The study with the likelihood-ratio test in place of a corrected one, which tends to it."""
        return replace(self, test="lrt" if self.is_corrected else self.test, min_mac=0)

    @property
    def df(self) -> int:
        return 2 if self.coding == "genotypic" else 1

    @property
    def batch_rows(self) -> int:
        return _BATCH_ROWS

    def hazards(self, freq: Floats, beta: Floats, event_rate: Floats) -> tuple[GenotypeClasses, Floats]:
        """Return the genotype classes, and their hazards as (variants, classes)."""
        genotypes = hardy_weinberg(logit(freq))
        effects = self._log_hazard_ratios(genotypes, beta)
        rate = np.maximum(event_rate, LOWEST_EVENT_RATE)
        return genotypes, cox.hazards(genotypes.frequency, effects, rate, self.has_uniform_censoring)

    def _log_hazard_ratios(self, genotypes: GenotypeClasses, beta: Floats) -> Floats:
        return beta[:, None] * genotypes.codes_about_commonest(self.model)

    def statistics(self, freq: Floats, beta: Floats, case_fraction: Floats, n: Floats) -> Floats:
        genotypes, hazard = self.hazards(freq, beta, case_fraction)
        tested = np.ascontiguousarray(genotypes.tested_columns(self.coding))
        coefficients = self._true_coefficients(genotypes, beta, tested)
        statistics = cox.statistics(
            genotypes.frequency, hazard, tested, coefficients, self.has_uniform_censoring, self.test
        )
        # Where `hazards` raised the event rate, take the mean and the precision back to the true rate.
        statistics[::2] *= np.sqrt(np.minimum(case_fraction / LOWEST_EVENT_RATE, 1))
        return statistics

    def _true_coefficients(self, genotypes: GenotypeClasses, beta: Floats, tested: Floats) -> Floats | None:
        """Return the tested columns' coefficients, or None if the coding is wrong and they must be fitted."""
        if self.coding == self.model:
            return beta[:, None].copy()
        if self.coding == "genotypic":
            return np.einsum("vjg,vg->vj", tested, self._log_hazard_ratios(genotypes, beta))
        return None

    def fewest_copies(self, rows: Rows, beta: Floats) -> Floats:
        """Return a lower bound on the minor alleles among the events, per person and less r2's loss."""
        without_effect = copies_per_person(rows.freq, self.coding) * (rows.r2 * rows.case_fraction)
        return without_effect * np.exp(-2 * np.abs(beta))

    def is_low_count(self, rows: Rows, beta: Floats) -> Mask:
        """Return where too few minor alleles are expected among the events, with or without the effect."""
        without_effect = copies_per_person(rows.freq, self.coding) * rows.n * rows.case_fraction
        is_low = are_few_copies(without_effect)
        # An effect cannot take more copies from the events than a homozygote's hazard ratio does.
        lower_bound = without_effect * np.exp(-2 * np.abs(beta))
        unsure = np.flatnonzero(~is_low & are_few_copies(lower_bound))
        is_low[unsure] = are_few_copies(self._copies_among_events(rows.take(unsure), beta[unsure]))
        return is_low

    def _copies_among_events(self, rows: Rows, beta: Floats) -> Floats:
        """Return the expected copies of the allele that is rarer among the people who have an event."""
        genotypes, hazard = self.hazards(rows.freq, beta, per_row(rows.case_fraction, len(rows)))
        events = genotypes.frequency * self._event_chance(hazard)
        # What each genotype counts for, first of the effect allele and then of the other.
        only_effect_homozygotes, only_other_homozygotes = rests_on_homozygotes(self.coding)
        of_effect_allele = [0, 0, 1] if only_effect_homozygotes else [0, 1, 2]
        of_other_allele = [1, 0, 0] if only_other_homozygotes else [2, 1, 0]
        copies = np.array([of_effect_allele, of_other_allele], float)
        return np.einsum("vg,ag->va", events, copies).min(axis=1) * rows.n

    def _event_chance(self, hazard: Floats) -> Floats:
        """Return the chance that a person with this hazard has the event before being censored."""
        by_end = -np.expm1(-hazard)
        if not self.has_uniform_censoring:
            return by_end
        return np.where(hazard < _SMALL_HAZARD, hazard / 2, 1 - by_end / hazard)
