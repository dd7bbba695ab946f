"""Sets up one case-control test for a study's subjects, and then runs it on blocks of variants."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._kernels.association import mpmle as kernel
from ..arguments.checks import check_choice
from ..arguments.messages import message
from ..arguments.missing import MissingFacts
from ..array_types import Floats, Indices
from ..exceptions import InputError
from .dependence import Dependence, dependence_test
from .estimators import CalledPeople, LiabilityEstimator, LikelihoodEstimator, VariantEstimates
from .failing_covariate import covariates_repeating
from .linear import LinearModel
from .pvalues import log10_p
from .sorted_study import SortedStudy
from .subjects import Subjects

METHODS = ("mpmle", "pmle", "logistic", "logistic-unadjusted", "liability", "liability-unadjusted")

# In the order of the kernel's outcomes.
_STATUSES = np.array(["ok", "monomorphic", "separated", "no_convergence", "no_cases_or_controls"])


@dataclass(frozen=True)
class Analysis:
    """The user's choice of test, checked. The fields are the arguments of `mpmle`."""

    prevalence: float | Mapping[Any, float] | None
    method: str = "mpmle"
    link: str = "logit"
    strata_effect: str = "categorical"

    def __post_init__(self) -> None:
        check_choice("method", self.method, METHODS)
        check_choice("link", self.link, ("logit", "probit"))
        check_choice("strata_effect", self.strata_effect, ("categorical", "linear"))
        if self.prevalence is None and self.family != "logistic":
            text = "the {name} method needs the prevalence; give {@prevalence}, or use {@method:logistic}"
            raise MissingFacts(message(text, name=self.method), prevalence=0.05)
        if self.link != "logit" and not self.assumes_independence:
            text = "the {name} method has no choice of link; leave {@link} out"
            raise InputError(message(text, name=self.method))

    @property
    def family(self) -> str:
        """The method, whether or not it is adjusted: mpmle, pmle, logistic or liability."""
        return self.method.removesuffix("-unadjusted")

    @property
    def is_adjusted(self) -> bool:
        """Whether the covariates and strata enter the model."""
        return self.method == self.family

    @property
    def assumes_independence(self) -> bool:
        """Whether genotypes are taken to be independent of the covariates and strata in the population."""
        return self.method in ("mpmle", "pmle")

    @property
    def takes_dosages(self) -> bool:
        """Whether dosages can be used, as they cannot in a likelihood of whole genotypes."""
        return not self.assumes_independence


class Fits(NamedTuple):
    """All that a case-control test finds for a block of variants."""

    estimates: VariantEstimates
    called: CalledPeople
    dependence: Dependence

    @property
    def beta(self) -> Floats:
        return self.estimates.beta

    @property
    def se(self) -> Floats:
        return self.estimates.se

    @property
    def status(self) -> np.ndarray:
        """Each variant's outcome as a word."""
        return _STATUSES[self.estimates.outcome]

    @np.errstate(invalid="ignore")
    def log10_p(self) -> Floats:
        """Return the base-10 log of the two-sided p-value of each effect."""
        return log10_p(self.beta / self.se)


class PreparedTest:
    """A test with all the work done that no genotype enters. Threads may share one, and it can be pickled.

    Pass a block of genotypes through `arrange`, and then to `fit`.
    """

    def __init__(self, subjects: Subjects, model: Analysis) -> None:
        study = SortedStudy.of(subjects, model.prevalence, model.strata_effect)
        self.model = model
        # Dependence is tested on every column, even if the method adjusts for none.
        self._dependence_model = LinearModel.of(np.column_stack([study.is_case, study.whitened]))
        self._study = study if model.is_adjusted else study.without_columns()
        self._estimator = _estimator(self._study, model)

    @property
    def terms(self) -> tuple[str, ...]:
        """The names of the coefficients that are estimated beside the allele's effect."""
        return self._estimator.terms

    def arrange(self, genotypes: np.ndarray, columns: Indices | None = None) -> np.ndarray:
        """Return variants by people with the people in `fit`'s order, as hard calls if all are whole.

        `columns` says which column each subject is, if the columns are not the subjects themselves.
        """
        order = self._study.order if columns is None else columns[self._study.order]
        arranged = np.take(genotypes, order, axis=1)
        has_fractions = arranged.dtype.kind == "f" and (arranged != np.rint(arranged)).any()
        return arranged if has_fractions else arranged.astype(np.int8, copy=False)

    def fit(self, genotypes: np.ndarray) -> Fits:
        """Test each variant of a block that `arrange` returned."""
        with np.errstate(all="ignore"):
            products = self._dependence_model.cross_products(genotypes)
            sums = products[:, 0]  # the intercept's row: the sums of 1, the status, ..., and the genotype
            people = sums[:, 0].round()
            cases = sums[:, 1].round()
            called = CalledPeople(cases=cases, controls=people - cases, freq=sums[:, -1] / (2 * people))
            return Fits(
                estimates=self._estimator.estimate(genotypes, called),
                called=called,
                dependence=dependence_test(self._dependence_model, products),
            )

    def repeating_covariates(self, genotypes: np.ndarray, fits: Fits) -> list[str]:
        """Return the covariate's name for each variant whose fit failed because a covariate repeats it."""
        failed = genotypes[np.isin(fits.estimates.outcome, (kernel.NO_CONVERGENCE, kernel.SEPARATED))]
        if not len(failed):
            return []
        return covariates_repeating(failed, self._study.rescaled_columns(), self._study.names)


def _estimator(study: SortedStudy, model: Analysis) -> LiabilityEstimator | LikelihoodEstimator:
    if model.family == "liability":
        return LiabilityEstimator.of(study)
    return LikelihoodEstimator.of(study, model.family, model.link)
