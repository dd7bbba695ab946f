"""The interaction of a genotype with an exposure."""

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
from ...numerics.threads import slices
from ...population.copies import are_few
from ...population.inheritance import AUTOSOMAL
from ...population.regressions import unsolvable_fault
from ..binary.design import BinaryTrait
from ..interface.declarations import Outcome, Registration, SampleMakeup, TestedModel
from ..interface.design import Design, register
from ..interface.effects import LOG_RATIO_SEARCH, EffectScale, EffectSearch, within_limit
from ..interface.file_rules import FileRules, StudyInFile, design_for_trait
from ..interface.presentation import Presentation
from ..interface.simulator import Scenario, Simulator
from ..interface.solver_hints import SolverHints
from ..quantitative.design import QuantitativeTrait
from .checks import case_only_cautions, check_supported, position_of
from .exposure import Exposure
from .linear_study import LinearInteraction
from .logistic_study import LogisticInteraction
from .methods_text import methods_text_of
from .options import OPTIONS, OWN_OPTIONS, trait_from

_ODDS_RATIOS = EffectScale("Interaction log odds ratio", ratios=("odds_ratio",), qualifier="interaction")
_TRAIT_UNITS = EffectScale("Interaction effect in trait units")
# Beyond these log odds ratios, which a homozygote has twice, fits lose their digits or need many nodes.
_MOST_LOG_RATIO, _MOST_PER_SD = 10.0, 4.0
_MOST_TRAIT_SDS = 1e3


class _OutcomeOfTrait:
    """Gives an interaction the outcome of its trait. The class itself has that of a binary trait."""

    def __get__(self, design: Any, owner: type | None = None) -> Outcome:
        outcome = (BinaryTrait if design is None else design.trait).outcome
        return outcome._replace(effect_scale=_ODDS_RATIOS if outcome.has_cases else _TRAIT_UNITS)


def _request_for_trait(trait_type: str) -> Field:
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
        Which of its covariates is E, counting from 0. It is normal or binary, and may depend on G.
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
        covariate: Any = self.trait.covariates[self.exposure]
        exposure, trait = Exposure(covariate, self.exposure, self.genetic_effect), self.trait
        if isinstance(trait, QuantitativeTrait):
            return LinearInteraction(trait, exposure, self.analysis)
        study = replace(trait.logistic_study, calibrated=trait.calibrated)
        return LogisticInteraction.of(study, exposure, self.analysis)

    def with_fields(self, **values: Any) -> Self:
        own = {field.name: values.pop(field.name) for field in fields(self) if field.name in values}
        return replace(self, trait=own.pop("trait", self.trait).with_fields(**values), **own)

    def with_case_fraction(self, fraction: float | None) -> Self:
        return replace(self, trait=self.trait.with_case_fraction(fraction))

    @property
    def tested(self) -> TestedModel:
        of_trait = self.trait.tested
        is_interaction_alone = self.analysis == "interaction"
        has_fixed_residual = getattr(self.trait, "trait_sd", None) is None
        is_case_only = self.analysis == "case-only"
        return TestedModel(
            test=of_trait.test,
            coding=of_trait.coding,
            term="joint" if self.analysis == "joint" else "interaction",
            estimates_beta=is_interaction_alone and of_trait.estimates_beta,
            ignores_effect_allele=is_interaction_alone
            and has_fixed_residual
            and of_trait.ignores_effect_allele,
            size_is_alpha=self.study.is_standard_at_null,
            cautions=tuple(case_only_cautions(self.trait, self.exposure)) if is_case_only else (),
        )

    @property
    def sample(self) -> SampleMakeup:
        return self.trait.sample

    @property
    def solver_hints(self) -> SolverHints:
        return SolverHints(
            minimum_n=self._minimum_n,
            effect_search=self._effect_search,
            scales_with_n=not self.study.term_count,
            chunk_rows=partial(large_sample.chunk_rows, self.study),
        )

    @property
    def file_rules(self) -> FileRules:
        return self.trait.file_rules._replace(
            fields_from_file=self._fields_from_file,
            takes_file_test=False,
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
        return ceil(
            ((self.study.term_count or 0) + 1) / (self.trait.inheritance or AUTOSOMAL).tested_proportion
        )

    @property
    def _effect_search(self) -> EffectSearch:
        unit, sd = self.study.effect_unit, self.study.exposure.sd
        if not self.trait.outcome.has_cases:
            return EffectSearch(0.01 * unit, np.inf, _MOST_TRAIT_SDS * unit)
        first, step, limit = (
            each / self.study.exposure.typical_size
            for each in LOG_RATIO_SEARCH._replace(limit=_MOST_LOG_RATIO)
        )
        return EffectSearch(first, step, min(limit, _MOST_PER_SD / sd) if sd else limit)

    def _tested(self, rows: Rows) -> tuple[Rows, Values]:
        """The rows as the study takes them, and the proportion of the sample that is in the test."""
        rows, proportion = self.trait.tested_rows(rows)
        return rows, proportion * rows.case_fraction if self.analysis == "case-only" else proportion

    def distribution(self, rows: Rows, beta: Floats) -> Distribution:
        rows, proportion = self._tested(rows)
        found = large_sample.distribution(self.study, rows, within_limit(beta, self._effect_search.limit))
        return found if np.array_equal(proportion, 1) else InSubsample(found, proportion)

    def null_precision(self, rows: Rows) -> Floats:
        rows, proportion = self._tested(rows)
        return large_sample.null_precision(self.study.of_estimate, rows) * np.sqrt(proportion)

    def is_low_count(self, rows: Rows, beta: Floats) -> Mask:
        rows, _ = self.trait.tested_rows(rows)
        return are_few(self.study.fewest_copies(rows, beta) * rows.n)

    def simulator(self, scenario: Scenario) -> Simulator:
        from .simulator import interaction_simulator  # only now, because it needs Numba

        rows, _ = self.trait.tested_rows(scenario.rows)
        return interaction_simulator(self.study, Scenario.of(rows, np.array([scenario.beta])))

    def faults(self, rows: Rows, beta: Floats) -> Iterator[Fault]:
        study, trait, limit = self.study, self.trait, self._effect_search.limit
        yield Fault(
            "extreme_effect",
            np.abs(beta) > limit,
            lambda i: (
                f"beta is {beta[i]:g}; it is per unit of this exposure, and must be within ±{limit:.3g}"
            ),
        )
        yield unsolvable_fault(trait.covariates, trait.model, self.trait.inheritance or AUTOSOMAL, rows.freq)
        if terms := study.term_count:
            tested = per_row(rows.n * self._tested(rows)[1], len(rows))
            text = "the regression has {terms} terms and only {people:g} people; raise {@n}"
            yield Fault(
                "too_few_people", tested < terms + 1, lambda i: message(text, terms=terms, people=tested[i])
            )
        if isinstance(study, LinearInteraction):
            left = [
                study.residual_variance(rows.freq[p], beta[p]) for p in slices(len(rows), study.batch_rows)
            ]
            yield Fault(
                "effect_exceeds_variance",
                np.isnan(np.concatenate([[], *left])),
                lambda i: message(
                    "beta is {beta:g} at a frequency of {freq:g}, which with the other effects explains more "
                    "than the trait's whole variance; lower the effects, or raise {@trait_sd}",
                    beta=beta[i],
                    freq=rows.freq[i],
                ),
            )
