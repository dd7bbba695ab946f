"""A cohort with proportional hazards, and the limit of its Cox test."""

from dataclasses import dataclass

import numpy as np

from ..._kernels.power import cox
from ...array_types import Floats, Mask
from ...numerics.arrays import logit, per_row
from ...numerics.distributions.large_sample import LargeSampleModel
from ...numerics.rows import Rows
from ...population.copies import are_few, copies_per_person, rests_on_homozygotes
from ...population.genotypes import GenotypeClasses, hardy_weinberg

_RAREST_EVENT = 1e-30  # below this, the event rate only scales the information


@dataclass(frozen=True)
class CoxStudy(LargeSampleModel):
    """A row's case fraction is its event rate."""

    is_uniform: bool
    """Whether censoring times are uniform, rather than all at the end of follow-up."""
    model: str
    coding: str
    test: str
    calibrated: bool

    @property
    def df(self) -> int:
        return 2 if self.coding == "genotypic" else 1

    @property
    def batch_rows(self) -> int:
        return 1024

    def hazards(self, freq: Floats, beta: Floats, event_rate: Floats) -> tuple[GenotypeClasses, Floats]:
        """The classes, and each one's hazard if follow-up lasts at most 1."""
        genotypes = hardy_weinberg(logit(freq))
        effects = beta[:, None] * genotypes.codes_about_commonest(self.model)
        rate = np.maximum(event_rate, _RAREST_EVENT)
        return genotypes, cox.hazards(genotypes.frequency, effects, rate, self.is_uniform)

    def statistics(self, freq: Floats, beta: Floats, case_fraction: Floats, n: Floats) -> Floats:
        genotypes, hazard = self.hazards(freq, beta, case_fraction)
        tested, coefficient = np.ascontiguousarray(genotypes.centred_codes(self.coding)), None
        if self.coding == self.model:
            coefficient = beta[:, None].copy()
        elif self.df == 2:
            effects = beta[:, None] * genotypes.codes_about_commonest(self.model)
            coefficient = np.einsum("vjg,vg->vj", tested, effects)
        found = cox.statistics(
            genotypes.frequency, hazard, tested, coefficient, self.is_uniform, self.test == "wald"
        )
        found[::2] *= np.sqrt(np.minimum(case_fraction / _RAREST_EVENT, 1))
        return found

    def is_low_count(self, rows: Rows, beta: Floats) -> Mask:
        """Among the events, with or without the effect."""
        copies = copies_per_person(rows.freq, self.coding) * rows.n * rows.case_fraction
        are_low = are_few(copies)
        # An effect cannot take more copies from the events than a homozygote's hazard ratio does.
        unsure = np.flatnonzero(~are_low & are_few(copies * np.exp(-2 * np.abs(beta))))
        some = rows.take(unsure)
        genotypes, hazard = self.hazards(some.freq, beta[unsure], per_row(some.case_fraction, len(some)))
        chance = -np.expm1(-hazard)
        if self.is_uniform:
            chance = np.where(hazard < 1e-6, hazard / 2, 1 - chance / hazard)
        events = genotypes.frequency * chance
        if_minor, if_major = rests_on_homozygotes(self.coding)
        counted = np.array(
            [[0, 0, 1] if if_minor else [0, 1, 2], [1, 0, 0] if if_major else [2, 1, 0]], float
        )
        are_low[unsure] = are_few(np.einsum("vg,ag->va", events, counted).min(axis=1) * some.n)
        return are_low
