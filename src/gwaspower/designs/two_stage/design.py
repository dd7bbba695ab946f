"""The design of a case-control study that genotypes all markers in some people, and the best in the rest.

Its mathematics is in `frequencies`, `thresholds` and `stages`, and is described in docs/two-stage.md.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ...arguments.checks import check_choice, check_flag, invalid
from ...arguments.frozen import set_fields
from ...arguments.options import Option
from ...arguments.ranges import PROBABILITY, PROPORTION
from ...array_types import Floats, Mask
from ...exceptions import InputError
from ...numerics.distributions.carrier_bound import WithinCarrierChance
from ...numerics.distributions.distribution import Distribution
from ...numerics.distributions.normal import CALIBRATED_OPTION
from ...numerics.rows import Fault, Rows
from ...population.copies import are_few_copies, fewest_copies
from ...population.genotypes import RISK_MODELS
from ...population.model_options import PREVALENCE_OPTION, RISK_MODEL_OPTION
from ...population.wording import model_words
from ..interface.declarations import Outcome, Registration, TestedModel
from ..interface.design import Design, register
from ..interface.effects import EffectScale, within_limit
from ..interface.methods_text import Citation, MethodsText
from ..interface.presentation import Presentation
from ..interface.simulator import Scenario, Simulator
from ..interface.solver_hints import SolverHints
from .frequencies import carrier_chance, frequencies, risk_faults
from .simulator import two_stage_simulator
from .stages import Stages, TwoStageDistribution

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
    """A case-control study in two stages, analysed by the allelic test.

    `beta` is a log relative risk, and `n` counts the people of both stages.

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
        shares = {
            "stage1_case_share": self.stage1_case_share,
            "stage1_control_share": self.stage1_control_share,
        }
        is_one_stage = all(np.array_equal(share, 1) for share in shares.values())
        share_range = PROPORTION if is_one_stage else PROBABILITY  # only the first includes 1
        set_fields(
            self,
            prevalence=PROBABILITY.number("prevalence", self.prevalence),
            case_fraction=PROBABILITY.frozen("case_fraction", self.case_fraction),
            marker_share=PROPORTION.number("marker_share", self.marker_share),
            calibrated=check_flag("calibrated", self.calibrated),
            **{name: share_range.number(name, share) for name, share in shares.items()},
        )
        check_choice("model", self.model, RISK_MODELS)
        check_choice("analysis", self.analysis, ("joint", "replication"))
        if is_one_stage and self.analysis == "replication":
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
        """Refuse an alpha above the marker share, which is the most that can pass both stages by chance."""
        highest = np.fmax.reduce(alpha, axis=None, initial=0)  # fmax passes over NaN
        if self.marker_share < highest:
            raise invalid(
                "marker_share", f"is {self.marker_share:g}, below alpha; it must be from {highest:g} to 1"
            )

    def stages(self, rows: Rows, beta: Floats) -> Stages:
        """Return the weights, thresholds and allele frequencies of this design for some variants.

        Parameters
        ----------
        rows : Rows
            The variants' frequencies, case fractions and significance levels.
        beta : ndarray
            Each row's log relative risk.

        Returns
        -------
        Stages
            One study for each row, which gives its power at any sample size.
        """
        return Stages.plan(
            frequencies(self.prevalence, self.model, rows.freq, within_limit(beta)),
            case_fraction=rows.case_fraction,
            case_share=self.stage1_case_share,
            control_share=self.stage1_control_share,
            marker_share=self.marker_share,
            alpha=rows.alpha,
            is_joint=self.analysis == "joint",
            calibrated=self.calibrated,
        )

    def distribution(self, rows: Rows, beta: Floats) -> Distribution:
        limit = TwoStageDistribution(rows, self.stages(rows, beta))
        return WithinCarrierChance(limit, partial(carrier_chance, self.prevalence, self.model), rows, beta)

    def null_precision(self, rows: Rows) -> Floats:
        # A small effect sets the cases' frequency beta·freq·(1 − freq)/(1 − prevalence) above the controls'.
        balance = rows.case_fraction * (1 - rows.case_fraction)
        return np.sqrt(2 * rows.freq * (1 - rows.freq) * balance) / (1 - self.prevalence)

    def is_low_count(self, rows: Rows, beta: Floats) -> Mask:
        copies_per_person = fewest_copies(
            rows.freq,
            beta,
            case_fraction=rows.case_fraction,
            prevalence=self.prevalence,
            model=self.model,
            coding="additive",
        )
        return are_few_copies(rows.n * copies_per_person)

    def simulator(self, scenario: Scenario) -> Simulator:
        stages = self.stages(scenario.rows, np.array([scenario.beta]))
        return two_stage_simulator(scenario, stages, prevalence=self.prevalence, model=self.model)

    def faults(self, rows: Rows, beta: Floats) -> Iterator[Fault]:
        yield from super().faults(rows, beta)
        yield from risk_faults(self.prevalence, self.model, rows.freq, beta)
