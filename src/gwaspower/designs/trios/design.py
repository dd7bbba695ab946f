"""The design of a study of case-parent trios, analysed by the transmission disequilibrium test (TDT).

Parents mate at random in Hardy-Weinberg proportions, and a trio is sampled in proportion to its child's risk.
The statistic is a function of the proportions of seven types of family, and `statistics.py` gives its
distribution. See "The model" in docs/trios.md.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...arguments.checks import check_choice, check_flag
from ...arguments.frozen import set_fields
from ...arguments.options import Option
from ...array_types import Floats, Mask
from ...numerics.distributions.carrier_bound import WithinCarrierChance
from ...numerics.distributions.distribution import Distribution
from ...numerics.distributions.finite_sample import FINITE_SAMPLE_OPTION
from ...numerics.rows import Fault, Rows
from ...population.copies import are_few_copies, fewest_copies
from ...population.genotypes import MODELS, RISK_MODELS
from ...population.model_options import RISK_MODEL_OPTION
from ...population.relative_risks import negative_risk_fault
from ...population.wording import model_words
from ..interface.declarations import Outcome, Registration, TestedModel
from ..interface.design import Design, register
from ..interface.effects import EffectScale, within_limit
from ..interface.methods_text import Citation, MethodsText
from ..interface.presentation import Presentation
from ..interface.simulator import Scenario, Simulator
from ..interface.solver_hints import SolverHints
from .simulator import trios_simulator
from .statistics import FiniteTrioStatistic, TrioTest

_CITATION = Citation(
    "Neumann et al. 2014",
    "Neumann C, Taub MA, Younkin SG, Beaty TH, Ruczinski I, Schwender H (2014). Analytic power and sample "
    "size calculation for the genotypic transmission/disequilibrium test in case-parent trio studies. "
    "Biometrical Journal 56(6), 1076–1092. doi:10.1002/bimj.201300148",
)
_TEST_NAMES = {"wald": "Wald", "score": "score"}
_OPTIONS = {
    "model": RISK_MODEL_OPTION,
    "coding": Option(str, "The test's coding is additive, dominant or recessive."),
    "test": Option(str, "The genotypic TDT (wald, the default), or its score test (score)."),
    "finite_sample": FINITE_SAMPLE_OPTION,
}


@register
@dataclass(frozen=True, kw_only=True, eq=False)
class Trios(Design):
    """A study of affected children and their parents. `beta` is a log relative risk, and `n` counts trios.

    Parameters
    ----------
    model : {"additive", "dominant", "recessive", "additive-risk"}
        The relative risks of 0, 1 and 2 copies: "additive" is 1, RR, RR² and "additive-risk"
        is 1, RR, 2RR − 1.
    coding : {"additive", "dominant", "recessive"}, optional
        How the test codes the allele; by default as the model does.
    test : {"wald", "score"}
        The genotypic TDT or its score test, which with additive coding is the allelic TDT.
    finite_sample : bool
        Whether to sum over the transmissions where few are expected. False gives large-sample
        theory throughout, as in the paper.

    References
    ----------
    Neumann C, Taub MA, Younkin SG, Beaty TH, Ruczinski I, Schwender H (2014). Analytic power and
    sample size calculation for the genotypic transmission/disequilibrium test in case-parent trio
    studies. Biometrical Journal 56(6), 1076–1092. doi:10.1002/bimj.201300148

    Examples
    --------
    >>> import math, gwaspower as gp
    >>> gp.sample_size(gp.Trios(model="dominant"), 0.1, math.log(1.5))
    2771.0
    """

    model: str = "additive"
    coding: str | None = None
    test: str = "wald"
    finite_sample: bool = True

    name = "trios"
    registration = Registration(_OPTIONS, statuses=("extreme_effect", "impossible_risk"), unit="Trios")
    outcome = Outcome("binary", EffectScale("Log relative risk", ratios=("relative_risk", "odds_ratio")))

    def __post_init__(self) -> None:
        check_choice("model", self.model, RISK_MODELS)
        check_choice("coding", self.tested_coding, MODELS)
        check_choice("test", self.test, _TEST_NAMES)
        set_fields(self, finite_sample=check_flag("finite_sample", self.finite_sample))

    @property
    def tested_coding(self) -> str:
        """How the test codes the genotype: `coding` if it is given, and otherwise as the model does."""
        return self.model.removesuffix("-risk") if self.coding is None else self.coding

    @property
    def tested(self) -> TestedModel:
        is_additive = self.model == "additive"
        return TestedModel(
            test=self.test,
            coding=self.tested_coding,
            effect_is_additive=is_additive,
            estimates_beta=is_additive and self.tested_coding == "additive",
            size_is_alpha=not self.finite_sample,
        )

    @property
    def solver_hints(self) -> SolverHints:
        if not self.finite_sample:
            return SolverHints()
        return SolverHints(power_is_coarse=True, is_large_sample=self._test.is_large_sample)

    @property
    def presentation(self) -> Presentation:
        return Presentation(self._methods_text)

    def _methods_text(self) -> MethodsText:
        summing = (
            ", or from a sum over the transmissions where few were expected" if self.finite_sample else ""
        )
        text = (
            f"Power was that of the {_TEST_NAMES[self.test]} form of the genotypic "
            f"transmission disequilibrium test in case-parent trios ({_CITATION}), under "
            f"{model_words(self.model, self.tested_coding)}. It came from large-sample theory{summing}."
        )
        return MethodsText(text, (_CITATION,))

    @property
    def _test(self) -> TrioTest:
        return TrioTest(self.model, self.tested_coding, self.test)

    def distribution(self, rows: Rows, beta: Floats) -> Distribution:
        test = self._test
        if self.finite_sample:
            return FiniteTrioStatistic(test, rows, within_limit(beta))
        return WithinCarrierChance(
            test.large_sample(rows, within_limit(beta)), test.carrier_chance, rows, beta
        )

    def null_precision(self, rows: Rows) -> Floats:
        _, _, precision = self._test.moments(rows.freq, np.zeros(len(rows)))
        return precision

    def is_low_count(self, rows: Rows, beta: Floats) -> Mask:
        # The children are the cases, and as many people from the population stand for the parents.
        copies_per_person = fewest_copies(
            rows.freq, beta, case_fraction=0.5, prevalence=0.0, model=self.model, coding=self.tested_coding
        )
        return are_few_copies(2 * copies_per_person * rows.n)

    def simulator(self, scenario: Scenario) -> Simulator:
        return trios_simulator(scenario, model=self.model, coding=self.tested_coding, test=self.test)

    def faults(self, rows: Rows, beta: Floats) -> Iterator[Fault]:
        yield from super().faults(rows, beta)
        yield negative_risk_fault(self.model, beta)
