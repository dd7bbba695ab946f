"""A case-control study that genotypes all markers in some people, and the best in the rest."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...arguments.checks import check_choice, check_flag, invalid
from ...arguments.frozen import set_fields
from ...arguments.options import Option
from ...arguments.ranges import PROBABILITY, PROPORTION
from ...array_types import Floats, Mask, Values
from ...exceptions import InputError
from ...numerics.arrays import normal_quantile
from ...numerics.distributions.carrier_bound import WithinCarrierChance
from ...numerics.distributions.distribution import Distribution
from ...numerics.distributions.normal import CALIBRATED_OPTION, NormalStatistic
from ...numerics.rows import Fault, Rows
from ...population.copies import are_few, fewest_copies
from ...population.genotypes import RISK_MODELS
from ...population.model_options import PREVALENCE_OPTION, RISK_MODEL_OPTION
from ...population.relative_risks import carriers_among_cases, negative_risk_fault
from ...population.wording import model_words
from ..interface.declarations import Outcome, Registration, TestedModel
from ..interface.design import Design, register
from ..interface.effects import EffectScale, within_limit
from ..interface.methods_text import Citation, MethodsText
from ..interface.presentation import Presentation
from ..interface.simulator import Scenario, Simulator
from ..interface.solver_hints import SolverHints
from .simulator import two_stage_simulator
from .stages import Stages, frequencies, highest_risk

_CITATION = Citation(
    "Stanhope and Skol 2012",
    "Stanhope SA, Skol AD (2012). Improved minimum cost and maximum power two stage genome-wide association "
    "study designs. PLoS ONE 7(9), e42367. doi:10.1371/journal.pone.0042367",
)
_OPTIONS = {
    "prevalence": PREVALENCE_OPTION,
    "model": RISK_MODEL_OPTION,
    "analysis": Option(
        str, "Test both stages together (joint, the default), or stage 2 alone (replication)."
    ),
    "calibrated": CALIBRATED_OPTION,
    "stage1_case_share": Option(float, "The proportion of the cases in stage 1.", example=0.5),
    "stage1_control_share": Option(float, "The proportion of the controls in stage 1.", example=0.5),
    "marker_share": Option(float, "The proportion of markers carried to stage 2.", example=0.01),
}


@register
@dataclass(frozen=True, kw_only=True, eq=False)
class TwoStage(Design):
    """A two-stage study by the allelic test. `beta` is a log relative risk; `n` is both stages'.

    Parameters
    ----------
    prevalence : float
        The proportion of the population that is affected.
    case_fraction : float or array_like
        The proportion of cases among all people.
    stage1_case_share, stage1_control_share : float
        The proportions of the cases and of the controls that stage 1 genotypes. Each is below 1,
        unless both are 1, which is a study in one stage.
    marker_share : float
        The proportion of null markers that goes on to stage 2: at least alpha and at most 1.
    model : {"additive", "dominant", "recessive", "additive-risk"}
        "additive" is risks of 1, RR, RR², and "additive-risk" is 1, RR, 2RR − 1.
    analysis : {"joint", "replication"}
        Test both stages together, or stage 2 alone in stage 1's direction.
    calibrated : bool
        Whether each statistic's standard deviation comes from the delta method, rather than being 1.

    References
    ----------
    Stanhope SA, Skol AD (2012). Improved minimum cost and maximum power two stage genome-wide
    association study designs. PLoS ONE 7(9), e42367. doi:10.1371/journal.pone.0042367

    Examples
    --------
    >>> import math, gwaspower as gp
    >>> design = gp.TwoStage(prevalence=0.1, case_fraction=1 / 3, stage1_case_share=0.5,
    ...                      stage1_control_share=0.5, marker_share=0.00316)
    >>> round(gp.power(design, 0.2, math.log(1.5), 3000, alpha=1e-7), 4)
    0.9367
    """

    prevalence: float
    case_fraction: Any
    stage1_case_share: float
    stage1_control_share: float
    marker_share: float
    model: str = "additive"
    analysis: str = "joint"
    calibrated: bool = True

    name = "two-stage"
    registration = Registration(_OPTIONS, statuses=("extreme_effect", "impossible_risk"))
    outcome = Outcome("binary", EffectScale("Log relative risk", ratios=("relative_risk",)), has_cases=True)

    def __post_init__(self) -> None:
        names = "stage1_case_share", "stage1_control_share"
        one_stage = all(np.array_equal(getattr(self, name), 1) for name in names)
        allowed = PROPORTION if one_stage else PROBABILITY
        set_fields(
            self,
            prevalence=PROBABILITY.number("prevalence", self.prevalence),
            case_fraction=PROBABILITY.frozen("case_fraction", self.case_fraction),
            marker_share=PROPORTION.number("marker_share", self.marker_share),
            calibrated=check_flag("calibrated", self.calibrated),
            **{name: allowed.number(name, getattr(self, name)) for name in names},
        )
        check_choice("model", self.model, RISK_MODELS)
        check_choice("analysis", self.analysis, ("joint", "replication"))
        if one_stage and self.analysis == "replication":
            raise InputError("replication needs people in stage 2; make both shares less than 1")

    @property
    def tested(self) -> TestedModel:
        return TestedModel(effect_is_additive=self.model == "additive")

    @property
    def solver_hints(self) -> SolverHints:
        return SolverHints(check_alpha=self._check_alpha)

    @property
    def presentation(self) -> Presentation:
        return Presentation(self._methods_text)

    def _methods_text(self) -> MethodsText:
        text = (
            f"Power was that of the allelic test in a two-stage study with a {self.analysis} analysis "
            f"({_CITATION}), for a prevalence of {100 * self.prevalence:.3g}% and "
            f"{model_words(self.model, self.tested.coding)}. Stage 1 had {100 * self.stage1_case_share:.3g}% "
            f"of the cases and {100 * self.stage1_control_share:.3g}% of the controls, and passed on "
            f"{100 * self.marker_share:.3g}% of the markers."
        )
        return MethodsText(text, (_CITATION,))

    def _check_alpha(self, alpha: Floats) -> None:
        highest = np.fmax.reduce(alpha, None, initial=0)
        if self.marker_share < highest:
            raise invalid(
                "marker_share", f"is {self.marker_share:g}, below alpha; it must be from {highest:g} to 1"
            )

    def stages(self, rows: Rows, beta: Floats) -> Stages:
        return Stages.plan(
            frequencies(self.prevalence, self.model, rows.freq, within_limit(beta)),
            rows.case_fraction,
            (self.stage1_case_share, self.stage1_control_share, self.marker_share),
            rows.alpha,
            self.analysis == "joint",
            self.calibrated,
        )

    def distribution(self, rows: Rows, beta: Floats) -> Distribution:
        return WithinCarrierChance(
            _BothStages(rows, self.stages(rows, beta)), self._carrier_chance, rows, beta
        )

    def _carrier_chance(self, rows: Rows, beta: Floats, n: Values) -> Floats:
        in_cases = carriers_among_cases(self.model, rows.freq, beta)
        minor = np.minimum(rows.freq, 1 - rows.freq)
        in_controls = (minor * (2 - minor) - self.prevalence * in_cases) / (1 - self.prevalence)
        cases, controls = n * rows.case_fraction, n * (1 - rows.case_fraction)
        return -np.expm1(cases * np.log1p(-in_cases) + controls * np.log1p(-in_controls.clip(0, 1)))

    def null_precision(self, rows: Rows) -> Floats:
        balance = rows.case_fraction * (1 - rows.case_fraction)
        return np.sqrt(2 * rows.freq * (1 - rows.freq) * balance) / (1 - self.prevalence)

    def is_low_count(self, rows: Rows, beta: Floats) -> Mask:
        groups: Any = {"case_fraction": rows.case_fraction, "prevalence": self.prevalence}
        return are_few(rows.n * fewest_copies(rows.freq, beta, model=self.model, coding="additive", **groups))

    def simulator(self, scenario: Scenario) -> Simulator:
        stages = self.stages(scenario.rows, np.array([scenario.beta]))
        return two_stage_simulator(scenario, stages, prevalence=self.prevalence, model=self.model)

    def faults(self, rows: Rows, beta: Floats) -> Iterator[Fault]:
        yield from super().faults(rows, beta)
        yield negative_risk_fault(self.model, beta)
        risk = highest_risk(self.prevalence, self.model, rows.freq, beta)[0]
        yield Fault(
            "impossible_risk",
            risk > 1,
            lambda i: (
                f"a relative risk of {np.exp(beta[i]):g} at a frequency of {rows.freq[i]:g} gives "
                f"one genotype a risk of {risk[i]:g}, and risks lie between 0 and 1; bring it "
                f"nearer to 1, or the prevalence to at most {self.prevalence / risk[i]:g}"
            ),
        )


class _BothStages(Distribution):
    def __init__(self, rows: Rows, stages: Stages) -> None:
        self._rows, self._stages = rows, stages

    def power(self, n: Values) -> Floats:
        return self._stages.power(n * self._rows.r2)

    def signal_ratio(self, n: Values) -> Floats:
        floor = normal_quantile(self._rows.alpha)
        gained = np.subtract(normal_quantile(self.power(n)), floor)
        return gained / (normal_quantile(self._rows.target_power) - floor)

    def approximate_n(self) -> Floats:
        return NormalStatistic(self._rows, *self._stages.statistic(1.0, 1.0, 1.0)).approximate_n()
