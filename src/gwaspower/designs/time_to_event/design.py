"""The design of a cohort study of the time to an event, analysed by Cox regression.

Code outside this folder sees the people who have an event as cases, and the event rate as the case fraction.
The mathematics is in `cox_study`, and is described in docs/time-to-event.md.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from ...arguments.checks import check_choice, check_flag
from ...arguments.frozen import set_fields
from ...arguments.messages import message
from ...arguments.options import NamedValues, Option
from ...arguments.ranges import PROPORTION
from ...array_types import Floats, Mask, Values
from ...exceptions import InputError
from ...numerics.distributions import large_sample
from ...numerics.distributions.carrier_bound import WithinCarrierChance
from ...numerics.distributions.distribution import Distribution
from ...numerics.distributions.normal import CALIBRATED_OPTION
from ...numerics.rows import HIGHEST_FRACTION, Rows
from ...population.genotypes import CODINGS, MODELS, coded_variance
from ...population.model_options import MODEL_OPTIONS
from ...population.wording import model_words
from ..interface.cohort_design import CohortDesign, check_one_degree_of_freedom
from ..interface.declarations import Outcome, Registration, SampleMakeup, TestedModel
from ..interface.design import register
from ..interface.effects import EffectScale, within_limit
from ..interface.methods_text import Citation, MethodsText
from ..interface.presentation import Presentation
from ..interface.simulator import CohortSimulator, Scenario, Simulator
from ..interface.solver_hints import SolverHints
from .cohort_simulator import cox_cohort_simulator
from .cox_study import CoxStudy
from .sampling import FollowUp
from .simulator import cox_simulator

_CITATION = Citation(
    "Cox 1972",
    "Cox DR (1972). Regression models and life-tables. Journal of the Royal Statistical Society, Series B "
    "34(2), 187–220.",
)
_CENSORING_WORDS = {"uniform": "uniform over the follow-up", "fixed": "at the end of a fixed follow-up"}
_TEST_NAMES = {"score": "score", "wald": "Wald"}
_OPTIONS = {
    "event_rate": Option(float, "The proportion of the people whose event is observed."),
    "censoring": Option(
        str, "Follow-up times are uniform (the default), as with steady recruitment, or fixed."
    ),
    **MODEL_OPTIONS,
    "test": Option(str, "The Cox test is score (the default) or wald."),
    "calibrated": CALIBRATED_OPTION,
}


def _carrier_chance(rows: Rows, beta: Floats, n: Values) -> Floats:
    """Return the chance that any of `n` people has the minor allele. In a cohort, beta plays no part."""
    minor = np.minimum(rows.freq, 1 - rows.freq)
    return -np.expm1(2 * n * np.log1p(-minor))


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
    test : {"score", "wald"}
        The test in Cox regression.
    calibrated : bool
        Whether the statistic's standard deviation comes from the delta method, rather than being 1.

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
    test: str = "score"
    calibrated: bool = True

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
        )
        check_choice("censoring", self.censoring, _CENSORING_WORDS)
        check_choice("model", self.model, MODELS)
        check_choice("coding", self.tested_coding, CODINGS)
        check_choice("test", self.test, _TEST_NAMES)

    @property
    def _study(self) -> CoxStudy:
        return CoxStudy(
            has_uniform_censoring=self.censoring == "uniform",
            model=self.model,
            coding=self.tested_coding,
            test=self.test,
            calibrated=self.calibrated,
        )

    @property
    def tested_coding(self) -> str:
        """How the test codes the genotype: `coding` if it is given, and otherwise as the model does."""
        return self.model if self.coding is None else self.coding

    @property
    def tested(self) -> TestedModel:
        is_additive = self.model == "additive"
        return TestedModel(
            test=self.test,
            coding=self.tested_coding,
            effect_is_additive=is_additive,
            estimates_beta=is_additive and self.tested_coding == "additive",
        )

    @property
    def sample(self) -> SampleMakeup:
        return SampleMakeup(cohort_case_fraction=lambda: min(self.event_rate, HIGHEST_FRACTION))

    @property
    def solver_hints(self) -> SolverHints:
        return SolverHints(chunk_rows=partial(large_sample.chunk_rows, self._study))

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
            "covariates. It came from large-sample theory."
        )
        return MethodsText(text, (_CITATION,))

    def distribution(self, rows: Rows, beta: Floats) -> Distribution:
        limit = large_sample.distribution(self._study, rows, within_limit(beta))
        # The bound screens rows by their smaller group. A cohort's carriers do not depend on its events,
        # so it is shown even groups, which screen out the most.
        return WithinCarrierChance(limit, _carrier_chance, replace(rows, case_fraction=0.5), beta)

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
        result = large_sample.evaluate(self._study, rows.freq, beta, rows.case_fraction)
        result[::2] *= np.sqrt(rows.r2)
        return result
