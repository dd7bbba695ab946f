"""The design of a study of whether an exposure changes a variant's effect on a trait.

It wraps the design of a binary or a quantitative trait, which gives the sampling and the covariates. The
mathematics is in `logistic_study` and `linear_study`, and is described in docs/interaction.md.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from math import ceil
from typing import Any, Self

import numpy as np

from ...arguments.checks import check_choice
from ...arguments.frozen import set_fields
from ...arguments.messages import Field, message
from ...arguments.options import NamedValues
from ...arguments.ranges import FINITE
from ...array_types import Floats, Mask, Values
from ...exceptions import InputError
from ...numerics.arrays import per_row
from ...numerics.distributions import large_sample
from ...numerics.distributions.distribution import Distribution
from ...numerics.distributions.subsample import InSubsample
from ...numerics.rows import Fault, Rows
from ...population.copies import are_few_copies
from ...population.inheritance import AUTOSOMAL, Inheritance
from ...population.regressions import unsolvable_fault
from ..binary.design import BinaryTrait
from ..interface.declarations import Outcome, Registration, SampleMakeup, TestedModel
from ..interface.design import Design, register
from ..interface.effects import LOG_RATIO_SEARCH, EffectScale, within_limit
from ..interface.file_rules import FileRules, StudyInFile, design_for_trait
from ..interface.presentation import Presentation
from ..interface.simulator import Scenario, Simulator
from ..interface.solver_hints import SolverHints
from ..quantitative.design import QuantitativeTrait
from .checks import case_only_cautions, check_supported, position_of
from .exposure import Exposure
from .limits import effect_search, excess_variance_fault, extreme_effect_fault, too_few_people_fault
from .linear_study import LinearInteraction
from .logistic_study import LogisticInteraction
from .methods_text import methods_text_of
from .options import OPTIONS, OWN_OPTIONS, trait_from

_ODDS_RATIOS = EffectScale("Interaction log odds ratio", ratios=("odds_ratio",), qualifier="interaction")
_TRAIT_UNITS = EffectScale("Interaction effect in trait units")


class _OutcomeOfTrait:
    """Gives an interaction the outcome of its trait. The class itself has that of a binary trait."""

    def __get__(self, design: Any, owner: type | None = None) -> Outcome:
        outcome = (BinaryTrait if design is None else design.trait).outcome
        return outcome._replace(effect_scale=_ODDS_RATIOS if outcome.has_cases else _TRAIT_UNITS)


def _request_for_trait(trait_type: str) -> Field:
    """Return the words with which a message asks for an interaction in another type of trait."""
    if trait_type not in (BinaryTrait.outcome.trait_type, QuantitativeTrait.outcome.trait_type):
        return design_for_trait(trait_type)
    return Field("trait", trait_type, in_python=f"a {trait_type} trait")


@register
@dataclass(frozen=True, kw_only=True, eq=False)
class Interaction(Design):
    """A study of whether an exposure E changes a variant's effect. `beta` is the interaction's.

    The trait's log odds, or its mean, gain genetic_effect·G + beta·G·E. Neither G nor E is centred.

    Parameters
    ----------
    trait : BinaryTrait or QuantitativeTrait
        The study, with its sampling, covariates, genetic model and test.
    exposure : int
        Which of its covariates is E, counting from 0; the covariate itself may be given instead. It is
        normal or binary, and may depend on G.
    genetic_effect : float
        The genotype's effect where the exposure is 0, on the scale of `beta`.
    analysis : {"interaction", "joint", "case-only"}
        Test G·E; or G and G·E together; or, for a binary trait, regress E on G among the cases. The
        last is valid only for a rare disease, and an exposure that is independent of G.

    References
    ----------
    Gauderman WJ (2002). Sample size requirements for matched case-control studies of gene-environment
    interaction. Statistics in Medicine 21(1), 35–50.

    Examples
    --------
    >>> import math, gwaspower as gp
    >>> smoking = gp.BinaryCovariate(0.4, frequency=0.3)
    >>> trait = gp.BinaryTrait(prevalence=0.01, case_fraction=0.5, covariates=[smoking])
    >>> design = gp.Interaction(trait=trait, genetic_effect=math.log(1.1))
    >>> round(gp.power(design, 0.3, math.log(1.52), 6000), 3)
    0.347
    """

    trait: BinaryTrait | QuantitativeTrait
    exposure: int = 0
    genetic_effect: float = 0.0
    analysis: str = "interaction"

    name = "interaction"
    registration = Registration(
        OPTIONS,
        statuses=("extreme_effect", "impossible_covariates", "too_few_people", "effect_exceeds_variance"),
        tested_terms=("interaction", "joint"),
        compared_analyses=("interaction", "joint", "case-only"),
    )
    outcome = _OutcomeOfTrait()  # type: ignore[assignment]

    @classmethod
    def from_values(cls, values: NamedValues, case_fraction: float | None) -> Self:
        return cls(trait=trait_from(values, case_fraction), **values.without("trait").among(*OWN_OPTIONS))

    def __post_init__(self) -> None:
        check_choice("analysis", self.analysis, self.registration.compared_analyses)
        check_supported(self.trait, self.analysis)
        set_fields(
            self,
            exposure=position_of(self.exposure, self.trait.covariates),
            genetic_effect=FINITE.number("genetic_effect", self.genetic_effect),
        )
        if self.trait.outcome.has_cases and abs(self.genetic_effect) > LOG_RATIO_SEARCH.limit:
            text = "{@genetic_effect} is {value:g}; it is a log odds ratio and must be within ±{limit:g}"
            raise InputError(message(text, value=self.genetic_effect, limit=LOG_RATIO_SEARCH.limit))

    @cached_property
    def study(self) -> LogisticInteraction | LinearInteraction:
        """The large-sample model of this design's test."""
        covariate: Any = self.trait.covariates[self.exposure]
        exposure = Exposure(covariate, position=self.exposure, genetic_effect=self.genetic_effect)
        if isinstance(self.trait, QuantitativeTrait):
            return LinearInteraction(self.trait, exposure, self.analysis)
        study = replace(self.trait.logistic_study, calibrated=self.trait.calibrated)
        return LogisticInteraction.from_study(study, exposure, self.analysis)

    def with_fields(self, **values: Any) -> Self:
        own_names = {field.name for field in fields(self)}
        own = {name: value for name, value in values.items() if name in own_names}
        of_trait = {name: value for name, value in values.items() if name not in own_names}
        own["trait"] = own.get("trait", self.trait).with_fields(**of_trait)
        return replace(self, **own)

    def with_case_fraction(self, fraction: float | None) -> Self:
        return replace(self, trait=self.trait.with_case_fraction(fraction))

    @property
    def tested(self) -> TestedModel:
        of_trait = self.trait.tested
        is_interaction_alone = self.analysis == "interaction"
        # Naming the other allele changes the variance that G·E explains, and so what a given total leaves.
        has_fixed_residual = getattr(self.trait, "trait_sd", None) is None
        ignores_effect_allele = is_interaction_alone and has_fixed_residual and of_trait.ignores_effect_allele
        cautions: tuple[str, ...] = ()
        if self.analysis == "case-only" and isinstance(self.trait, BinaryTrait):
            cautions = case_only_cautions(self.trait, self.exposure)
        return TestedModel(
            test=of_trait.test,
            coding=of_trait.coding,
            term="joint" if self.analysis == "joint" else "interaction",
            estimates_beta=is_interaction_alone and of_trait.estimates_beta,
            ignores_effect_allele=ignores_effect_allele,
            size_is_alpha=self.study.is_standard_at_null,
            cautions=cautions,
        )

    @property
    def sample(self) -> SampleMakeup:
        return self.trait.sample

    @property
    def solver_hints(self) -> SolverHints:
        return SolverHints(
            minimum_n=self._minimum_n,
            effect_search=effect_search(self.study),
            scales_with_n=self.study.term_count is None,  # an F test depends on n itself
            chunk_rows=partial(large_sample.chunk_rows, self.study),
        )

    @property
    def file_rules(self) -> FileRules:
        return self.trait.file_rules._replace(
            fields_from_file=self._fields_from_file,
            takes_file_test=False,
            count_limits={},
            predicts_file_errors=self.analysis != "case-only",
            request_for_trait=_request_for_trait,
            fewest_significant_copies=None,
        )

    @property
    def presentation(self) -> Presentation:
        return Presentation(
            partial(methods_text_of, self.trait, self.exposure, self.genetic_effect, self.analysis)
        )

    def _fields_from_file(self, study: StudyInFile) -> Mapping[str, Any]:
        """Return the trait's fields, but not the file's test, which is of a variant's own effect."""
        of_trait = self.trait.file_rules.fields_from_file
        return of_trait(study._replace(binary_test=None)) if of_trait else {}

    @property
    def _minimum_n(self) -> int:
        if self.trait.outcome.has_cases:
            return 1
        terms = self.study.term_count or 0
        return ceil((terms + 1) / self._inheritance.tested_proportion)

    @property
    def _inheritance(self) -> Inheritance:
        return self.trait.inheritance or AUTOSOMAL

    def _rows_in_test(self, rows: Rows) -> tuple[Rows, Values]:
        """Return the rows as the study takes them, and the proportion of the sample that is in the test."""
        rows, proportion = self.trait.tested_rows(rows)
        if self.analysis == "case-only":
            proportion = proportion * rows.case_fraction
        return rows, proportion

    def distribution(self, rows: Rows, beta: Floats) -> Distribution:
        rows, proportion = self._rows_in_test(rows)
        beta = within_limit(beta, effect_search(self.study).limit)
        distribution = large_sample.distribution(self.study, rows, beta)
        return distribution if np.array_equal(proportion, 1) else InSubsample(distribution, proportion)

    def null_precision(self, rows: Rows) -> Floats:
        rows, proportion = self._rows_in_test(rows)
        return large_sample.null_precision(self.study.for_reported_estimate, rows) * np.sqrt(proportion)

    def is_low_count(self, rows: Rows, beta: Floats) -> Mask:
        rows, _ = self.trait.tested_rows(rows)
        return are_few_copies(self.study.fewest_copies(rows, beta) * rows.n)

    def simulator(self, scenario: Scenario) -> Simulator:
        from .simulator import interaction_simulator  # only now, because it needs Numba

        rows, _ = self.trait.tested_rows(scenario.rows)
        return interaction_simulator(self.study, Scenario.of(rows, np.array([scenario.beta])))

    def faults(self, rows: Rows, beta: Floats) -> Iterator[Fault]:
        yield extreme_effect_fault(beta, effect_search(self.study).limit)
        yield unsolvable_fault(self.trait.covariates, self.trait.model, self._inheritance, rows.freq)
        if self.study.term_count is not None:
            _, proportion = self._rows_in_test(rows)
            yield too_few_people_fault(per_row(rows.n * proportion, len(rows)), self.study.term_count)
        if isinstance(self.study, LinearInteraction):
            yield excess_variance_fault(self.study, rows.freq, beta)
