"""Gives the large-sample limit of the test of an interaction in a binary trait.

The log odds of the trait's own study gain γ·G + β·G·E, in the symbols of `exposure`. With Ē for the mean
exposure, that is (γ + β·Ē)·G + β·G·(E − Ē). The first term is an ordinary effect of the genotype. The second
goes into the offsets of cells in which the exposure has one value. See "The model" in docs/interaction.md.
"""

from dataclasses import dataclass, fields, replace
from functools import lru_cache
from typing import Self

import numpy as np

from ...array_types import Floats
from ...numerics.arrays import expit, logit
from ...numerics.rows import Rows
from ...numerics.threads import checkpoint, slices
from ...population.cells import Cells
from ...population.copies import fewest_copies
from ...population.covariates import Covariate, column_count
from ...population.exact_cells import cells_and_values
from ...population.genotypes import Genotype, GenotypeClasses
from ...population.regressions import Regressions, depends_on_genotype
from ..binary.logistic_study import LogisticStudy
from .case_only import case_only_test, share_of_cases
from .exposure import Exposure, adjusted_and_tested, main_effect_codes

_STEEPNESS_STEP = 0.5  # rows share cells if their slopes on a normal exposure round up to the same multiple
_COARSENING = 0.7  # understating the slope by this saves nodes, and leaves quadrature good to 1e-8, not 1e-10
_TABLE_SLACK = 6.0  # saves most of the tiles, and leaves power within 2e-5 at α = 5e-8
_NORMAL_EFFECT_UNIT = 0.5  # below a binary exposure's 1, since a normal one reaches beyond its typical size
_FEW_CASES = 1e-6  # at this case fraction, the group with the fewest copies is never the controls
_RARE_LOG_ODDS = -20.0  # of an allele so rare that it explains next to none of any covariate's variance


@dataclass(frozen=True, kw_only=True)
class LogisticInteraction(LogisticStudy):
    """The facts of an interaction in a binary trait that all rows share.

    A case-only test's statistics are per case, rather than per person.
    """

    exposure: Exposure
    interaction_analysis: str
    """The `analysis` of the interaction. The inherited field of that name is the trait's."""

    @classmethod
    def from_study(cls, study: LogisticStudy, exposure: Exposure, analysis: str) -> Self:
        """Return the trait's own study with an interaction added."""
        inherited = {field.name: getattr(study, field.name) for field in fields(study)}
        return cls(**inherited, exposure=exposure, interaction_analysis=analysis)

    @property
    def is_joint(self) -> bool:
        return self.interaction_analysis == "joint"

    @property
    def is_case_only(self) -> bool:
        return self.interaction_analysis == "case-only"

    @property
    def df(self) -> int:
        return 2 if self.is_joint else super().df

    @property
    def term_count(self) -> int | None:
        is_linear = self.is_case_only and not self.exposure.is_binary
        return len(self.inheritance.strata) + self.df if is_linear else None

    @property
    def effect_unit(self) -> float:
        return (1 if self.exposure.is_binary else _NORMAL_EFFECT_UNIT) / self.exposure.typical_size

    @property
    def table_slack(self) -> float:
        return _TABLE_SLACK

    @property
    def _fits_covariates(self) -> bool:
        """Whether the fit has every covariate's true effect. Even an unadjusted fit has the exposure."""
        return self.labels.are_true and (self.adjusts or column_count(self.covariates) == 1)

    @property
    def is_true_model(self) -> bool:
        return self._fits_covariates and self.coding in (self.model, "genotypic")

    @property
    def is_confounded(self) -> bool:
        has_main_effect = bool(self.exposure.genetic_effect)
        has_linked_covariate = depends_on_genotype(self.covariates)
        if self.is_case_only:
            return has_main_effect or has_linked_covariate
        if has_main_effect:
            return self.is_joint or not self.is_true_model
        return has_linked_covariate and not self._fits_covariates

    @property
    def is_standard_at_null(self) -> bool:
        if self.is_confounded:
            return False
        if self.is_case_only:
            # Among cases, a normal exposure's variance may differ by sex, and a linear fit assumes not.
            return self.exposure.is_binary or not self.inheritance.has_sexes
        return self._fits_covariates

    @property
    def for_reported_estimate(self) -> Self:
        return replace(
            self,
            coding="additive" if self.coding == "genotypic" else self.coding,
            test="wald",
            interaction_analysis="interaction" if self.is_joint else self.interaction_analysis,
        )

    @property
    def batch_rows(self) -> int:
        return self._batch_rows_at(beta=np.zeros(1))

    def genotype_effects(self, beta: Floats, genotypes: GenotypeClasses) -> Floats:
        """Return the classes' log odds ratios at the exposure's mean."""
        return super().genotype_effects(self.exposure.effect_at_mean(beta), genotypes)

    def solve(
        self, genotypes: GenotypeClasses, beta: Floats, prevalence: Floats
    ) -> tuple[Floats, Floats, Floats]:
        cells, _ = self._cells_with_interaction(genotypes, beta)
        return cells.intercepts(genotypes, self.genotype_effects(beta, genotypes), prevalence)

    def statistics(self, freq: Floats, beta: Floats, case_fraction: Floats, n: Floats) -> Floats:
        test = self._case_only_test if self.is_case_only else self._regression_test
        statistics = np.empty((3, len(freq)))
        # Rows are grouped by the cells that they need, so that no row's answer depends on another's effect.
        steepness = self._steepness(beta)
        for level in set(steepness.tolist()):
            alike = np.flatnonzero(steepness == level)
            for batch in slices(len(alike), self._batch_rows_at(beta[alike[:1]])):
                checkpoint()
                rows = alike[batch]
                genotypes = self.population_genotypes(freq[rows], beta[rows], case_fraction[rows])
                statistics[:, rows] = test(genotypes, beta[rows], case_fraction[rows])
        return statistics

    def fewest_copies(self, rows: Rows, beta: Floats) -> Floats:
        """Return the minor alleles of the group that has fewest, per person in the whole study.

        The groups are the cases and the controls at each level of the exposure, or the cases alone.
        """
        prevalence = self.prevalence or self.labels.affected(rows.case_fraction)
        fewest = np.full(len(rows), np.inf)
        for group in self.exposure.groups(rows.freq, beta, self.model, prevalence):
            of_cases, of_controls = self.labels.mixed(group.share_of_cases, group.share_of_controls)
            cases = rows.case_fraction * of_cases
            controls = (1 - rows.case_fraction) * of_controls
            people = cases / _FEW_CASES if self.is_case_only else cases + controls
            log_odds_in_group = logit(prevalence) + np.log(group.share_of_cases / group.share_of_controls)
            copies = fewest_copies(
                group.freq,
                group.effect,
                case_fraction=cases / people,
                prevalence=expit(log_odds_in_group),
                model=self.model,
                coding=self.coding,
                freq_of=self.freq_of,
                inheritance=self.inheritance,
                labels=self.labels,
            )
            fewest = np.minimum(fewest, people * copies)
        return fewest

    def _regression_test(self, genotypes: GenotypeClasses, beta: Floats, case_fraction: Floats) -> Floats:
        """Return the statistics of the test of G·E, or of G and G·E, in cases and controls."""
        cells, centred_exposure = self._cells_with_interaction(genotypes, beta)
        scale = self.exposure.scale
        exposure = centred_exposure[:, None] / scale
        codes = cells.per_cell(main_effect_codes(genotypes, self.coding))
        main_effect, tested = adjusted_and_tested(codes, exposure, self.interaction_analysis)
        covariates = [cells.columns] if self.adjusts else [cells.unadjusted(genotypes).columns, exposure]
        adjusted = _side_by_side([*covariates, main_effect], variants=len(beta))
        estimates_beta = self.is_true_model and self.df == 1
        statistics = cells._replace(columns=adjusted).test_statistics(
            genotypes,
            self.genotype_effects(beta, genotypes),
            np.ascontiguousarray(tested),
            prevalence=self.prevalences(case_fraction),
            case_fraction=None if self.is_cohort else case_fraction,
            test=self.test,
            true_coefficient=beta * scale if estimates_beta else None,
            labels=self.labels,
        )
        statistics[2] *= scale  # the precision goes back to the exposure's own unit
        return statistics

    def _case_only_test(self, genotypes: GenotypeClasses, beta: Floats, case_fraction: Floats) -> Floats:
        cells, centred_exposure = self._cells_with_interaction(genotypes, beta)
        effects = self.genotype_effects(beta, genotypes)
        statistics = case_only_test(
            cells,
            genotypes,
            cases=share_of_cases(cells, genotypes, effects, self.prevalences(case_fraction), self.labels),
            exposure=self.exposure,
            centred_exposure=centred_exposure,
            coding=self.coding,
            test=self.test,
        )
        if self.is_cohort:
            # The number of cases is then binomial, and its root has the variance (1 − case fraction)/4.
            mean, sd, _ = statistics
            statistics[1] = np.sqrt(sd**2 + mean**2 * (1 - case_fraction) / 4)
        return statistics

    def _batch_rows_at(self, beta: Floats) -> int:
        """Return how many variants to fit at a time, given the cells that this effect needs."""
        genotypes = self.inheritance.genotypes(np.array([_RARE_LOG_ODDS]))
        cells, _ = self._cells_without_interaction(genotypes, beta)
        return cells.batch_rows

    def _steepness(self, beta: Floats) -> Floats:
        """Return the log odds' greatest slope on the standardised exposure, as `normal_nodes` takes it."""
        in_homozygote = abs(self.exposure.covariate.effect) + 2 * np.abs(beta)
        slope = _COARSENING * in_homozygote * self.exposure.sd
        return np.ceil(slope / _STEEPNESS_STEP) * _STEEPNESS_STEP

    def _cells_without_interaction(self, genotypes: GenotypeClasses, beta: Floats) -> tuple[Cells, Floats]:
        """Return cells that are fine enough for these effects, and each one's E − Ē."""
        steepness = float(self._steepness(beta).max())
        position = self.exposure.position
        if not depends_on_genotype(self.covariates):
            return _shared_cells(self.covariates, genotypes.kinds, position, steepness)
        return _cells_and_exposure(Regressions(self.covariates, self.model, genotypes, steepness), position)

    def _cells_with_interaction(self, genotypes: GenotypeClasses, beta: Floats) -> tuple[Cells, Floats]:
        """Return cells whose offsets include β·G·(E − Ē), and each one's E − Ē."""
        cells, centred_exposure = self._cells_without_interaction(genotypes, beta)
        product = cells.per_cell(genotypes.codes(self.model)) * centred_exposure
        return cells._replace(offset=cells.offset + beta[:, None] * product), centred_exposure


def _cells_and_exposure(regressions: Regressions, position: int) -> tuple[Cells, Floats]:
    cells, (centred_exposure,) = cells_and_values(regressions, (position,))
    return cells, centred_exposure


@lru_cache(maxsize=64)
def _shared_cells(
    covariates: tuple[Covariate, ...], kinds: tuple[Genotype, ...], position: int, steepness: float
) -> tuple[Cells, Floats]:
    """Return the cells that serve every variant if no covariate depends on the genotype, and their E − Ē."""
    regressions = Regressions(covariates, "additive", GenotypeClasses.without_frequencies(kinds), steepness)
    return _cells_and_exposure(regressions, position)


def _side_by_side(blocks: list[Floats], variants: int) -> Floats:
    """Join blocks of (variants, columns, cells), any of which may have one entry for all variants."""
    full = [np.broadcast_to(block, (variants, *block.shape[1:])) for block in blocks]
    return np.ascontiguousarray(np.concatenate(full, axis=1))
