"""The exact method, which sums over genotypes and binary covariates and integrates over normal ones.

A large study's fit converges to the logistic regression on those cells, weighted as the study samples them.
docs/binary.md derives the statistic's distribution from it under "Power in large samples".
"""

from dataclasses import dataclass

from ...array_types import Floats
from ...population.cells import Cells
from ...population.exact_cells import exact_cells
from ...population.genotypes import GenotypeClasses
from .logistic_study import LogisticStudy, Method
from .mpmle_power import mpmle_statistics


@dataclass(frozen=True, eq=False)
class Exact(Method):
    """The method that averages over the population by sums and quadrature.

    It is the default, and the fastest. It has no parameters.
    """

    def cells(self, study: LogisticStudy, genotypes: GenotypeClasses) -> Cells:
        return exact_cells(study.covariates, study.model, genotypes)

    def statistics(
        self, study: LogisticStudy, genotypes: GenotypeClasses, beta: Floats, case_fraction: Floats, n: Floats
    ) -> Floats:
        cells = self.cells(study, genotypes)
        if study.analysis == "mpmle":
            return mpmle_statistics(study, cells, genotypes, beta, case_fraction)
        fitted = cells if study.adjusts else cells.unadjusted(genotypes)
        return fitted.test_statistics(
            genotypes,
            study.genotype_effects(beta, genotypes),
            cells.per_cell(genotypes.tested_columns(study.coding)),
            prevalence=study.prevalences(case_fraction),
            case_fraction=None if study.is_cohort else case_fraction,
            test=study.test,
            true_coefficient=beta if study.is_true_model else None,
            labels=study.labels,
        )
