"""The design of a cohort study of the time to an event, analysed by Cox regression.

Code outside this folder sees the people who have an event as cases, and the event rate as the case fraction.
The mathematics is in `cox_study`, and is described in docs/time-to-event.md.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np

from ...arguments.checks import check_choice, check_flag
from ...arguments.frozen import Unstated, set_fields
from ...arguments.messages import message
from ...arguments.options import NamedValues, Option
from ...arguments.ranges import PROPORTION
from ...array_types import Floats, Mask, Values
from ...exceptions import InputError
from ...numerics.distributions import large_sample
from ...numerics.distributions.distribution import Distribution
from ...numerics.distributions.finite_sample import FINITE_SAMPLE_OPTION, large_sample_copies_at
from ...numerics.distributions.normal import CALIBRATED_OPTION
from ...numerics.rows import HIGHEST_FRACTION, Rows
from ...population.count_limits import MIN_MAC_OPTION, CountLimits, check_limit
from ...population.genotypes import CODINGS, MODELS, coded_variance
from ...population.model_options import MODEL_OPTIONS
from ...population.wording import model_words
from ..interface.cohort_design import CohortDesign, LikelyResults, check_one_degree_of_freedom
from ..interface.declarations import Outcome, Registration, SampleMakeup, TestedModel
from ..interface.design import register
from ..interface.effects import EffectScale, within_limit
from ..interface.file_rules import FileRules, StudyInFile
from ..interface.methods_text import Citation, MethodsText
from ..interface.presentation import Presentation
from ..interface.simulator import CohortSimulator, Scenario, Simulator
from ..interface.solver_hints import SolverHints
from .cohort_simulator import cox_cohort_simulator
from .counts import results_by_counts
from .cox_study import CoxStudy
from .sampling import FollowUp
from .simulator import cox_simulator
from .statistics import finite_sample_statistic, large_sample_statistic

_CITATION = Citation(
    "Cox 1972",
    "Cox DR (1972). Regression models and life-tables. Journal of the Royal Statistical Society, Series B "
    "34(2), 187–220.",
)
_CENSORING_WORDS = {"uniform": "uniform over the follow-up", "fixed": "at the end of a fixed follow-up"}
_TEST_NAMES = {
    "score": "score",
    "wald": "Wald",
    "firth": "Firth-penalised likelihood-ratio",
    "spa": "saddlepoint-corrected score",
}
# The Cox test of a program, by its test of a binary trait. Without covariates, Firth's two are the same.
_TESTS_OF_PROGRAMS = {"firth-approx": "firth", **{name: name for name in _TEST_NAMES}}

# The corrected tests need this many times the copies of the others before their limit is within 0.005.
_CORRECTED_COPIES_FACTOR = 4
_OPTIONS = {
    "event_rate": Option(float, "The proportion of the people whose event is observed."),
    "censoring": Option(
        str, "Follow-up times are uniform (the default), as with steady recruitment, or fixed."
    ),
    **MODEL_OPTIONS,
    "test": Option(
        str,
        "The Cox test: score, wald, firth (REGENIE) or spa (SAIGE and GATE). By default it is score, but a "
        "scan takes that of its file's program.",
    ),
    "min_mac": MIN_MAC_OPTION,
    "calibrated": CALIBRATED_OPTION,
    "finite_sample": FINITE_SAMPLE_OPTION,
}


@register
@dataclass(frozen=True, kw_only=True, eq=False)
class TimeToEvent(CohortDesign):
    """A cohort that is followed until an event or censoring. `beta` is a log hazard ratio.

    Parameters
    ----------
    event_rate : float
        The proportion of the people whose event is observed: above 0, and at most 1. In a scan, a
        file's own counts of events take its place.
    censoring : {"uniform", "fixed"}
        Whether follow-up times are spread evenly, as with steady recruitment, or all the same.
    model : {"additive", "dominant", "recessive"}
        How the effect allele really acts.
    coding : {"additive", "dominant", "recessive", "genotypic"}, optional
        How the test codes it; by default, as the model does.
    test : {"score", "wald", "firth", "spa"}
        The test in Cox regression. "firth" is REGENIE's, and "spa" is the saddlepoint test of SAIGE and
        GATE. If it is not given, a scan takes its file's own test, and all else takes "score".
    calibrated : bool
        Whether the statistic's standard deviation comes from the delta method, rather than being 1.
    finite_sample : bool
        Whether to sum over the minor allele's counts where they are small. False gives the large-sample
        answer, as does `calibrated=False`.
    min_mac : int, optional
        With the additive coding, a sample with fewer copies of the minor allele finds nothing, as under
        REGENIE's `--minMAC`. Large-sample theory ignores it. If it is not given, a scan takes it from its
        file's program, and all else takes 0, which turns it off.

    Notes
    -----
    A scan never overrides a `test` that is given. A design that states it therefore does not equal a
    design that leaves it out, even if it states the default.

    References
    ----------
    Cox DR (1972). Regression models and life-tables. Journal of the Royal Statistical Society,
    Series B 34(2), 187–220.

    Examples
    --------
    >>> import math, gwaspower as gp
    >>> round(gp.power(gp.TimeToEvent(event_rate=0.7), 0.3, math.log(1.2), 3000), 2)
    0.51
    """

    event_rate: float
    censoring: str = "uniform"
    model: str = "additive"
    coding: str | None = None
    test: str = Unstated("score")
    calibrated: bool = True
    finite_sample: bool = True
    min_mac: int | None = None

    name = "time-to-event"
    registration = Registration(_OPTIONS, is_chosen_by_file=True)
    outcome = Outcome(
        "time-to-event",
        EffectScale("Log hazard ratio", ratios=("hazard_ratio",)),
        has_cases=True,
        can_be_cohort=True,
        sampling=FollowUp(),
    )

    @classmethod
    def from_values(cls, values: NamedValues, case_fraction: float | None) -> Self:
        # Cases and controls may stand for the people with an event and without.
        if "event_rate" in values and values.among("cases", "case_fraction"):
            raise InputError(message("{@event_rate} and the proportion of cases say the same; give only one"))
        given = NamedValues({"event_rate": case_fraction} | values.among(*_OPTIONS))
        given.require(event_rate=0.1)
        return cls(**given)

    def __post_init__(self) -> None:
        set_fields(
            self,
            event_rate=PROPORTION.number("event_rate", self.event_rate),
            calibrated=check_flag("calibrated", self.calibrated),
            finite_sample=check_flag("finite_sample", self.finite_sample),
            min_mac=check_limit("min_mac", self.min_mac),
        )
        check_choice("censoring", self.censoring, _CENSORING_WORDS)
        check_choice("model", self.model, MODELS)
        check_choice("coding", self.tested_coding, CODINGS)
        check_choice("test", self.test, _TEST_NAMES)
        if self._study.is_corrected and self.tested_coding == "genotypic":
            text = "the {name} test has one degree of freedom; change {@coding}, or use {@test:score}"
            raise InputError(message(text, name=self.test))
        if self.min_mac and self.tested_coding != "additive":
            raise InputError(message("{@min_mac} needs the additive coding in a Cox test; drop it"))

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Before there was a field `finite_sample`, the default test was stored as if it were stated.
        if "finite_sample" not in state and state["test"] == "score":
            state = {name: value for name, value in state.items() if name != "test"}
        super().__setstate__(state)

    @property
    def _is_finite_sample(self) -> bool:
        """Whether power allows for small counts, which only the calibrated calculation can."""
        return self.finite_sample and self.calibrated

    @property
    def _power_is_coarse(self) -> bool:
        return self._is_finite_sample or self._study.is_corrected

    @property
    def _study(self) -> CoxStudy:
        return CoxStudy(
            has_uniform_censoring=self.censoring == "uniform",
            model=self.model,
            coding=self.tested_coding,
            test=str(self.test),
            calibrated=self.calibrated,
            min_mac=self.min_mac or 0,
        )

    @property
    def tested_coding(self) -> str:
        """How the test codes the genotype: `coding` if it is given, and otherwise as the model does."""
        return self.model if self.coding is None else self.coding

    @property
    def tested(self) -> TestedModel:
        is_additive = self.model == "additive"
        return TestedModel(
            test=str(self.test),
            coding=self.tested_coding,
            effect_is_additive=is_additive,
            estimates_beta=is_additive and self.tested_coding == "additive",
            size_is_alpha=not self._power_is_coarse,
        )

    @property
    def sample(self) -> SampleMakeup:
        return SampleMakeup(cohort_case_fraction=lambda: min(self.event_rate, HIGHEST_FRACTION))

    @property
    def solver_hints(self) -> SolverHints:
        return SolverHints(
            power_is_coarse=self._power_is_coarse,
            is_large_sample=self._is_large_sample if self._is_finite_sample else None,
            chunk_rows=partial(large_sample.chunk_rows, self._study),
        )

    def _is_large_sample(self, rows: Rows, beta: Floats) -> Mask:
        end_of_blend = 2 * large_sample_copies_at(rows.alpha)
        return self._study.fewest_copies(rows, beta) * rows.n >= end_of_blend

    @property
    def file_rules(self) -> FileRules:
        has_minimum = self._is_finite_sample and self.tested_coding == "additive"
        return FileRules(
            fields_from_file=self._fields_from_file,
            stated_fields={} if isinstance(self.test, Unstated) else {"test": self.test},
            takes_file_test=self._takes_file_test,
            count_limits={"min_mac": self.min_mac} if has_minimum else {},
        )

    @property
    def _takes_file_test(self) -> bool:
        return isinstance(self.test, Unstated) and self.tested_coding != "genotypic"

    def _fields_from_file(self, study: StudyInFile) -> dict[str, Any]:
        if self._takes_file_test and study.binary_test in _TESTS_OF_PROGRAMS:
            return {"test": _TESTS_OF_PROGRAMS[study.binary_test]}
        return {}

    @property
    def presentation(self) -> Presentation:
        return Presentation(self._methods_text, expected_counts=self._expected_counts)

    def with_case_fraction(self, fraction: float | None) -> Self:
        return self if fraction is None else replace(self, event_rate=fraction)

    def _expected_counts(self, n: float) -> dict[str, float]:
        return {"events": n * self.event_rate}

    def _methods_text(self) -> MethodsText:
        text = (
            f"Hazards were proportional, with {model_words(self.model, self.tested_coding)}. An event was "
            f"observed in {100 * self.event_rate:.3g}% of the people, and censoring was "
            f"{_CENSORING_WORDS[self.censoring]}. Power was that of the "
            f"{_TEST_NAMES[self.test]} test in Cox regression ({_CITATION}) without "
            "covariates."
        )
        method = ["It came from large-sample theory."]
        if self._is_finite_sample:
            method = [
                "It was summed over the minor allele's counts where those were few, and otherwise came from "
                "large-sample theory.",
                *CountLimits(self._study.min_mac).sentences(),
            ]
        return MethodsText(" ".join([text, *method]), (_CITATION,))

    def distribution(self, rows: Rows, beta: Floats) -> Distribution:
        statistic = finite_sample_statistic if self._is_finite_sample else large_sample_statistic
        return statistic(self._study, rows, within_limit(beta))

    def null_precision(self, rows: Rows) -> Floats:
        # Schoenfeld's formula, which holds at no effect.
        return np.sqrt(coded_variance(rows.freq, self.tested_coding)) * np.sqrt(rows.case_fraction)

    def is_low_count(self, rows: Rows, beta: Floats) -> Mask:
        return self._study.is_low_count(rows, beta)

    def simulator(self, scenario: Scenario) -> Simulator:
        return cox_simulator(self._study, scenario)

    def check_as_cohort(self) -> None:
        check_one_degree_of_freedom(self)

    def cohort_simulator(self, scenario: Scenario, *, se_at_null: bool) -> CohortSimulator:
        return cox_cohort_simulator(self._study, scenario, se_at_null)

    def large_sample_result(self, rows: Rows, beta: Floats) -> Floats:
        study = self._study.limit
        if self.test == "spa" and self._is_finite_sample:
            # Its two tails' skewness cancels where the copies are many, and only there does this serve.
            study = replace(study, test="score")
        result = large_sample.evaluate(study, rows.freq, beta, rows.case_fraction)
        result[::2] *= np.sqrt(rows.r2)
        return result

    def large_sample_copies(self, alpha: Values) -> Values:
        return large_sample_copies_at(alpha) * (_CORRECTED_COPIES_FACTOR if self._study.is_corrected else 1)

    def likely_results(self, rows: Rows, beta: Floats, *, se_at_null: bool) -> LikelyResults:
        if not self._is_finite_sample:
            return super().likely_results(rows, beta, se_at_null=se_at_null)
        return results_by_counts(self._study, rows, beta, se_at_null)
