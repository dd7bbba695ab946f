"""An interaction in a binary trait."""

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
from .exposure import Exposure, main_codes, split_columns
from .least_squares import linear_test

_STEEPNESS_STEP = 0.5  # rows share cells if their slopes on a normal exposure round up to the same
_COARSENING = 0.7  # quadrature is then good to 1e-8 rather than 1e-10
_FEW_CASES = 1e-6  # at this case fraction, a count of the fewest copies is never the controls'


@lru_cache(maxsize=64)
def _shared_cells(
    covariates: tuple[Covariate, ...], kinds: tuple[Genotype, ...], position: int, steepness: float
) -> tuple[Cells, list[Floats]]:
    regressions = Regressions(covariates, "additive", GenotypeClasses.first_only(kinds), steepness)
    return cells_and_values(regressions, (position,))


@dataclass(frozen=True, kw_only=True)
class LogisticInteraction(LogisticStudy):
    """A case-only test's statistics are per case, rather than per person."""

    exposure: Exposure
    term: str
    """The interaction's `analysis`. This class's own is the trait's."""

    @classmethod
    def of(cls, study: LogisticStudy, exposure: Exposure, term: str) -> Self:
        return cls(
            **{field.name: getattr(study, field.name) for field in fields(study)},
            exposure=exposure,
            term=term,
        )

    @property
    def df(self) -> int:
        return 2 if self.term == "joint" else super().df

    @property
    def term_count(self) -> int | None:
        is_linear = self.term == "case-only" and not self.exposure.is_binary
        return len(self.inheritance.strata) + self.df if is_linear else None

    @property
    def effect_unit(self) -> float:
        return (1 if self.exposure.is_binary else 0.5) / self.exposure.typical_size

    @property
    def table_slack(self) -> float:
        return 6.0  # which saves most of the tiles, and leaves power within 2e-5 at α = 5e-8

    @property
    def _fits_covariates(self) -> bool:
        return self.labels.are_true and (self.adjusts or column_count(self.covariates) == 1)

    @property
    def is_true_model(self) -> bool:
        return self._fits_covariates and self.coding in (self.model, "genotypic")

    @property
    def is_confounded(self) -> bool:
        has_effect, is_linked = bool(self.exposure.genetic_effect), depends_on_genotype(self.covariates)
        if self.term == "case-only":
            return has_effect or is_linked
        if has_effect:
            return self.term == "joint" or not self.is_true_model
        return is_linked and not self._fits_covariates

    @property
    def is_standard_at_null(self) -> bool:
        if self.term == "case-only":
            return not self.is_confounded and (self.exposure.is_binary or not self.inheritance.has_sexes)
        return not self.is_confounded and self._fits_covariates

    @property
    def of_estimate(self) -> Self:
        coding = "additive" if self.coding == "genotypic" else self.coding
        return replace(self, coding=coding, test="wald", term=self.term.replace("joint", "interaction"))

    @property
    def batch_rows(self) -> int:
        return self._batch_rows(np.zeros(1))

    def _batch_rows(self, beta: Floats) -> int:
        return self._cells(self.inheritance.genotypes(np.array([-20.0])), beta)[0].batch_rows

    def _steepness(self, beta: Floats) -> Floats:
        """The log odds' greatest slope on the standardised exposure, as `normal_nodes` takes it."""
        slope = _COARSENING * (abs(self.exposure.covariate.effect) + 2 * np.abs(beta)) * self.exposure.sd
        return np.ceil(slope / _STEEPNESS_STEP) * _STEEPNESS_STEP

    def _cells(self, genotypes: GenotypeClasses, beta: Floats) -> tuple[Cells, Floats]:
        """Without the interaction; and each one's exposure, less its mean."""
        steepness, position = float(self._steepness(beta).max()), self.exposure.position
        if depends_on_genotype(self.covariates):
            regressions = Regressions(self.covariates, self.model, genotypes, steepness)
            cells, (exposure,) = cells_and_values(regressions, (position,))
        else:
            cells, (exposure,) = _shared_cells(self.covariates, genotypes.kinds, position, steepness)
        return cells, exposure

    def _interacting_cells(self, genotypes: GenotypeClasses, beta: Floats) -> tuple[Cells, Floats]:
        cells, exposure = self._cells(genotypes, beta)
        product = cells.per_cell(genotypes.codes(self.model)) * exposure
        return cells._replace(offset=cells.offset + beta[:, None] * product), exposure

    def genotype_effects(self, beta: Floats, genotypes: GenotypeClasses) -> Floats:
        """At the exposure's mean."""
        return super().genotype_effects(self.exposure.effect_at_mean(beta), genotypes)

    def solve(
        self, genotypes: GenotypeClasses, beta: Floats, prevalence: Floats
    ) -> tuple[Floats, Floats, Floats]:
        cells, _ = self._interacting_cells(genotypes, beta)
        return cells.intercepts(genotypes, self.genotype_effects(beta, genotypes), prevalence)

    def statistics(self, freq: Floats, beta: Floats, case_fraction: Floats, n: Floats) -> Floats:
        result, steepness = np.empty((3, len(freq))), self._steepness(beta)
        test = self._case_only_test if self.term == "case-only" else self._regression_test
        for each in set(steepness.tolist()):
            alike = np.flatnonzero(steepness == each)
            for part in slices(len(alike), self._batch_rows(beta[alike[:1]])):
                checkpoint()
                rows = alike[part]
                genotypes = self.population_genotypes(freq[rows], beta[rows], case_fraction[rows])
                result[:, rows] = test(genotypes, beta[rows], case_fraction[rows])
        return result

    def _regression_test(self, genotypes: GenotypeClasses, beta: Floats, case_fraction: Floats) -> Floats:
        cells, exposure = self._interacting_cells(genotypes, beta)
        exposure = exposure[:, None] / self.exposure.scale
        main, tested = split_columns(cells.per_cell(main_codes(genotypes, self.coding)), exposure, self.term)
        others = [cells.columns] if self.adjusts else [cells.unadjusted(genotypes).columns, exposure]
        columns = [np.broadcast_to(each, (len(beta), *each.shape[1:])) for each in (*others, main)]
        is_known = self.is_true_model and self.df == 1
        found = cells._replace(columns=np.ascontiguousarray(np.concatenate(columns, axis=1))).test_statistics(
            genotypes,
            self.genotype_effects(beta, genotypes),
            np.ascontiguousarray(tested),
            prevalence=self.prevalences(case_fraction),
            case_fraction=None if self.prevalence is None else case_fraction,
            test=self.test,
            true_coefficient=beta * self.exposure.scale if is_known else None,
            labels=self.labels,
        )
        found[2] *= self.exposure.scale
        return found

    def _case_only_test(self, genotypes: GenotypeClasses, beta: Floats, case_fraction: Floats) -> Floats:
        cells, exposure = self._interacting_cells(genotypes, beta)
        effects, prevalence = self.genotype_effects(beta, genotypes), self.prevalences(case_fraction)[:, None]
        intercept = cells.intercepts(genotypes, effects, prevalence[:, 0])[0]
        odds = np.exp(np.minimum(cells.per_cell(intercept[:, None] + effects) + cells.offset, 600))
        cases = self.labels.mixed(odds / prevalence, 1 / (1 - prevalence))[0] / (1 + odds)
        cases *= cells.per_cell(genotypes.frequency) * cells.weight
        codes = genotypes.centred_codes(self.coding)
        sex = np.tile(genotypes.sex, (len(beta), genotypes.has_sexes, 1))
        if self.exposure.is_binary:
            found = self._logistic_among(cells, cases, exposure > 0, genotypes, sex, codes)
        else:
            found = linear_test(cases, cells.per_cell(sex), cells.per_cell(codes), exposure + 0 * cases, 0.0)
            found[2] *= self.exposure.sd**2  # the slope on G is about beta times the variance
        if self.prevalence is None:  # a cohort's number of cases varies too
            found[1] = np.sqrt(found[1] ** 2 + found[0] ** 2 * (1 - case_fraction) / 4)
        return found

    def _logistic_among(
        self,
        cells: Cells,
        cases: Floats,
        is_exposed: np.ndarray,
        genotypes: GenotypeClasses,
        sex: Floats,
        codes: Floats,
    ) -> Floats:
        """The cases are a cohort whose "disease" is the exposure, with one cell for each class."""
        exposed, others = (
            np.add.reduceat(cases * side, cells.bounds[:-1], axis=1) for side in (is_exposed, ~is_exposed)
        )
        by_class = Cells(
            np.arange(exposed.shape[1] + 1), np.ones_like(exposed), np.log(exposed / others), sex
        )
        return by_class.test_statistics(
            genotypes._replace(frequency=exposed + others),
            np.zeros_like(exposed),
            np.ascontiguousarray(codes),
            prevalence=exposed.sum(axis=1),
            case_fraction=None,
            test=self.test,
        )

    def fewest_copies(self, rows: Rows, beta: Floats) -> Floats:
        fraction = rows.case_fraction
        prevalence, fewest = self.prevalence or self.labels.affected(fraction), np.full(len(rows), np.inf)
        for group in self.exposure.groups(rows.freq, beta, self.model, prevalence):
            of_cases, of_controls = self.labels.mixed(group.of_cases, group.of_controls)
            cases = fraction * of_cases
            people = cases / _FEW_CASES if self.term == "case-only" else cases + (1 - fraction) * of_controls
            copies = fewest_copies(
                group.freq,
                group.effect,
                case_fraction=cases / people,
                prevalence=expit(logit(prevalence) + np.log(group.of_cases / group.of_controls)),
                model=self.model,
                coding=self.coding,
                freq_of=self.freq_of,
                inheritance=self.inheritance,
                labels=self.labels,
            )
            fewest = np.minimum(fewest, people * copies)
        return fewest
