"""The design of a meta-analysis. The mathematics is described in docs/meta-analysis.md."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np

from ...arguments.checks import check_choice, invalid
from ...arguments.frozen import set_fields
from ...arguments.messages import Field, message
from ...arguments.options import NamedValues
from ...arguments.ranges import FINITE
from ...array_types import Floats, Mask, Values
from ...exceptions import GwaspowerWarning, InputError
from ...numerics.arrays import normal_quantile
from ...numerics.distributions.distribution import Distribution
from ...numerics.rows import LARGEST_LOG_RATIO, LONG_INPUT, Fault, Rows
from ...population.copies import are_few_copies
from ..interface.combination import COMBINATIONS, Combination, Combined
from ..interface.declarations import Outcome, Registration, SampleMakeup, TestedModel
from ..interface.design import Design
from ..interface.effects import EffectSearch, within_limit
from ..interface.file_rules import CohortFacts, FileRules
from ..interface.presentation import Presentation
from ..interface.simulator import Scenario, Simulator
from ..interface.solver_hints import SolverHints
from .cohort import Cohort, Place, rows_of
from .fixed_effect import (
    FixedEffectByCounts,
    FixedEffectInLargeSamples,
    large_sample_sums,
)
from .groups import CohortsInRows, GroupOfCohorts
from .methods_text import methods_text_of
from .options import OPTIONS, check_keywords, read_cohorts
from .random_effects import RandomEffects
from .simulator import meta_simulator

WEIGHTS = ("inverse-variance", "sample-size")
ANALYSES = ("fixed", "random")

_MOST_LOW_COUNT_COPIES = 5 * (1 + 1e-9)  # above five, power was within 0.035 of simulation
_LARGEST_GUESS = 3.0  # at a detectable log ratio; a search must start short of the Wald test's peak

# These keep Ctrl-C prompt, and bound the memory of the rows' lists of cohorts.
_ROWS_WITHOUT_TABLES = 32
_COHORT_ROWS_AT_ONCE = 1_000_000


@dataclass(frozen=True, kw_only=True, eq=False)
class MetaAnalysis(Design):
    """Several cohorts whose results are combined. `beta` is on their common scale.

    A question's `n` is the number of people in all cohorts: `meta.n` is the stated one, and any other scales
    every cohort alike. Its `r2` multiplies each cohort's own. Its `freq` may be a mapping from each cohort's
    population to that population's frequency, which is 0 where the allele is absent.

    Parameters
    ----------
    cohorts : sequence of Cohort
        The studies. They must all be of one type of trait.
    weights : {"inverse-variance", "sample-size"}
        Whether a cohort's z is weighted by 1 / standard error, or by the root of its effective sample size,
        as in METAL's two schemes. A cohort that has no copy of the allele has no weight.
    heterogeneity : float
        The standard deviation of the true beta between cohorts.
    analysis : {"fixed", "random"}
        The fixed-effect test, or DerSimonian and Laird's, which needs inverse-variance weights.

    References
    ----------
    DerSimonian R, Laird N (1986). Meta-analysis in clinical trials. Controlled Clinical Trials 7(3), 177–188.

    Examples
    --------
    >>> import gwaspower as gp
    >>> clinic = gp.Cohort(design=gp.BinaryTrait(prevalence=0.01, case_fraction=0.5), n=4000)
    >>> biobank = gp.Cohort(design=gp.BinaryTrait(prevalence=0.01, test="spa"), n=200_000)
    >>> meta = gp.MetaAnalysis(cohorts=[clinic, biobank])
    >>> round(gp.power(meta, 0.01, 0.6, meta.n), 2)
    0.52
    """

    cohorts: Sequence[Cohort]
    weights: str = "inverse-variance"
    heterogeneity: float = 0.0
    analysis: str = "fixed"

    name = "meta-analysis"

    def __post_init__(self) -> None:
        set_fields(
            self,
            cohorts=_checked_cohorts(self.cohorts),
            heterogeneity=FINITE.number("heterogeneity", self.heterogeneity),
        )
        if self.heterogeneity < 0:
            raise invalid("heterogeneity", f"is {self.heterogeneity:g}; it must be 0 or more")
        check_choice("weights", self.weights, WEIGHTS)
        check_choice("analysis", self.analysis, ANALYSES)
        if self._is_random and self.weights == "sample-size":
            text = "{@analysis:random} needs the cohorts' standard errors; use {@weights:inverse-variance}"
            raise InputError(message(text))

    @classmethod
    def from_table(cls, table: Any, **options: Any) -> Self:
        """Return the meta-analysis of a table that has a row for each cohort, as `--cohorts` reads it.

        Parameters
        ----------
        table : path or data frame
            Each cohort's name, and its cases and controls, events or n. Columns for its prevalence, test,
            imputation quality and population are optional.
        **options
            `weights`, `heterogeneity`, `analysis` and `standard_errors`, and the command's options for the
            cohorts' design, such as `design="quantitative"`, `prevalence=0.01` or `test="spa"`. Those are
            for every cohort whose row does not say otherwise.
        """
        check_keywords(options)
        read = read_cohorts(NamedValues(options | {"cohorts": table}))
        for remark in read.remarks:
            warnings.warn(remark, GwaspowerWarning, stacklevel=2)
        return cls(**read.fields)

    @property
    def n(self) -> float:
        """The number of people in all the cohorts."""
        return float(sum(cohort.n for cohort in self.cohorts))

    # The members of `Design`. The first two depend on the cohorts, so they are not the class's own.

    @cached_property
    def outcome(self) -> Outcome:  # type: ignore[override]
        own = self.cohorts[0].design.outcome
        # Each cohort has its own cases, and forms such as a share of variance would differ between them.
        return Outcome(own.trait_type, own.effect_scale._replace(forms=()), sampling=own.sampling)

    @cached_property
    def registration(self) -> Registration:  # type: ignore[override]
        own = self.cohorts[0].design.registration
        statuses = tuple(dict.fromkeys(("extreme_effect", *own.statuses)))
        return Registration({**own.options, **OPTIONS}, statuses, compared_analyses=ANALYSES)

    def distribution(self, rows: Rows, beta: Floats) -> Distribution:
        cohorts = self._cohorts_in(rows)
        beta = within_limit(beta, self.solver_hints.effect_search.limit)
        if self._is_random:
            return RandomEffects(cohorts, rows, beta)
        if self._is_by_counts:
            return FixedEffectByCounts(cohorts, rows, beta)
        return FixedEffectInLargeSamples(cohorts, rows, beta)

    def null_precision(self, rows: Rows) -> Floats:
        cohorts = self._by_inverse_variance._cohorts_in(rows)
        weight = sum(large_sample_sums(each, rows, 0.0)[1] for each in cohorts.groups)
        return np.sqrt(weight / (cohorts.people * rows.r2))

    def is_low_count(self, rows: Rows, beta: Floats) -> Mask:
        copies = self._cohorts_in(rows).copies_per_person() * rows.n * rows.r2
        return copies <= _MOST_LOW_COUNT_COPIES if self._is_by_counts else are_few_copies(copies)

    def simulator(self, scenario: Scenario) -> Simulator:
        frequencies = [scenario.freq] * len(self.cohorts)
        if (by_population := scenario.rows.population_freqs) is not None:
            names = self.sample.populations
            frequencies = [by_population[0, names.index(cohort.population)] for cohort in self.cohorts]
        return meta_simulator(
            self.cohorts,
            frequencies,
            scenario,
            heterogeneity=self.heterogeneity,
            by_sample_size=self.weights == "sample-size",
            is_random=self._is_random,
        )

    def faults(self, rows: Rows, beta: Floats) -> Iterator[Fault]:
        limit = self._effect_search.limit
        yield Fault(
            "extreme_effect",
            np.abs(beta) > limit,
            lambda row: f"beta is {beta[row]:g}; in this meta-analysis it must be within ±{limit:g}",
        )
        cohorts = self._cohorts_in(rows)
        for group, freq, *_ in cohorts.groups:
            for member in group.members:
                own = rows_of(member, Place(freq, beta, r2=rows.r2))
                yield from member.design.faults(own, beta)

    @cached_property
    def sample(self) -> SampleMakeup:
        return SampleMakeup(
            cohort_sizes=tuple(cohort.n for cohort in self.cohorts),
            cohort_populations=tuple(cohort.population for cohort in self.cohorts),
        )

    @cached_property
    def tested(self) -> TestedModel:
        each = [cohort.design.tested for cohort in self.cohorts]
        return TestedModel(
            test="random-effects" if self._is_random else "fixed-effect",
            coding=each[0].coding,
            effect_is_additive=all(tested.effect_is_additive for tested in each),
            estimates_beta=all(tested.estimates_beta for tested in each) and not self.heterogeneity,
            ignores_effect_allele=all(tested.ignores_effect_allele for tested in each),
            # The moments do not give the true size, so only heterogeneity is worth a look at no effect.
            size_is_alpha=not self.heterogeneity,
            cautions=tuple(dict.fromkeys(caution for tested in each for caution in tested.cautions)),
        )

    @cached_property
    def solver_hints(self) -> SolverHints:
        each = [cohort.design.solver_hints for cohort in self.cohorts]
        return SolverHints(
            minimum_n=len(self.cohorts),
            effect_search=self._effect_search,
            first_effects=self._first_effects,
            scales_with_n=all(hints.scales_with_n for hints in each) and not self._is_random,
            power_is_coarse=self._is_by_counts or self._is_random,
            chunk_rows=self._chunk_rows,
            power_is_slow=self._is_random,
        )

    @cached_property
    def file_rules(self) -> FileRules:
        each = [cohort.design.file_rules for cohort in self.cohorts]
        takes_freq_of = all(rules.fields_from_file and "freq_of" not in rules.stated_fields for rules in each)
        return FileRules(
            # A file's test and counts are of all cohorts together, so only its kind of frequency is theirs.
            fields_from_file=(lambda study: {"freq_of": study.freq_of}) if takes_freq_of else None,
            takes_inheritance=all(rules.takes_inheritance for rules in each),
            inheritance=each[0].inheritance,
            models_dosages=any(rules.models_dosages for rules in each),
            predicts_file_errors=not self._is_random,
            cohorts=CohortFacts(
                names=_names_of(self.cohorts),
                has_quality=any(cohort.r2 < 1 for cohort in self.cohorts),
                is_by_sample_size=self.weights == "sample-size",
                is_slow_by_row=self._is_random,
            ),
            trait_sd=each[0].trait_sd,
            request_for_trait=_cohorts_for_trait,
        )

    @property
    def presentation(self) -> Presentation:
        facts = self.cohorts, self.weights, self.heterogeneity, self._is_random, self._is_by_counts
        return Presentation(partial(methods_text_of, *facts), expected_counts=self._expected_counts)

    def with_fields(self, **values: Any) -> Self:
        own = {each.name: values.pop(each.name) for each in fields(self) if each.name in values}
        if values:
            cohorts = own.get("cohorts", self.cohorts)
            own["cohorts"] = [replace(each, design=each.design.with_fields(**values)) for each in cohorts]
        return replace(self, **own)

    def large_sample(self) -> Self:
        return replace(
            self, cohorts=[replace(each, design=each.design.large_sample()) for each in self.cohorts]
        )

    # The parts of those members.

    @property
    def _is_random(self) -> bool:
        return self.analysis == "random"

    @cached_property
    def _is_by_counts(self) -> bool:
        """Whether any cohort allows for small counts."""
        return any(cohort.design.solver_hints.is_large_sample is not None for cohort in self.cohorts)

    @property
    def _effect_search(self) -> EffectSearch:
        """The first cohort's, but a measured trait's ends where the tables do, at 20 standard deviations."""
        design = self.cohorts[0].design
        limit = LARGEST_LOG_RATIO * design.file_rules.trait_sd
        return design.solver_hints.effect_search._replace(limit=limit)

    @cached_property
    def _by_inverse_variance(self) -> Self:
        return replace(self, weights="inverse-variance")

    @cached_property
    def _all_in_one_group(self) -> list[GroupOfCohorts]:
        return [self._group_of(range(len(self.cohorts)))]

    @cached_property
    def _by_population(self) -> list[GroupOfCohorts]:
        populations = self.sample.cohort_populations
        return [
            self._group_of([index for index, own in enumerate(populations) if own == population])
            for population in self.sample.populations
        ]

    def _group_of(self, indices: Sequence[int]) -> GroupOfCohorts:
        by_sample_size = self.weights == "sample-size"
        return GroupOfCohorts.of(
            self.cohorts, indices, by_sample_size=by_sample_size, heterogeneity=self.heterogeneity
        )

    def _cohorts_in(self, rows: Rows) -> CohortsInRows:
        groups = self._all_in_one_group if rows.population_freqs is None else self._by_population
        return CohortsInRows.of(groups, rows)

    def _first_effects(self, rows: Rows, sign: float) -> Values:
        """Guess the size of each row's detectable effect, from its standard error at no effect."""
        search = self.solver_hints.effect_search
        needed_z = np.maximum(normal_quantile(rows.target_power) - normal_quantile(rows.alpha / 2), 1)
        guess = needed_z / (self.null_precision(rows) * np.sqrt(rows.n * rows.r2))
        if not self.outcome.effect_scale.ratios:
            return np.fmin(guess, search.limit)
        makes_minor_allele_rarer = (rows.freq > 0.5) == (sign > 0)
        return np.fmin(
            2 * np.log1p(guess / 2), np.where(makes_minor_allele_rarer, search.step, _LARGEST_GUESS)
        )

    def _expected_counts(self, n: Values) -> dict[str, Values]:
        """Return the cases and the controls, or the events, among `n` people in all."""
        outcome = self.cohorts[0].design.outcome
        if not outcome.has_cases:
            return {}
        cases = sum(each.n * (each.design.sample.expected_case_fraction() or 0) for each in self.cohorts)
        counts = {outcome.sampling.cases_word: n * (cases / self.n)}
        if outcome.sampling.needs_controls:
            counts["controls"] = n * (1 - cases / self.n)
        return counts

    def _chunk_rows(self, total: int, fraction_varies: bool) -> int:
        if total < LONG_INPUT:
            return _ROWS_WITHOUT_TABLES
        return _COHORT_ROWS_AT_ONCE // max(len(self.cohorts), 16)


def _from_values(values: NamedValues) -> Combined:
    read = read_cohorts(values)
    return Combined(MetaAnalysis(**read.fields), (*read.remarks, *read.notes))


COMBINATIONS["cohorts"] = Combination(OPTIONS, _from_values)


def _cohorts_for_trait(trait_type: str) -> Field:
    return Field("cohorts", f"{trait_type.upper()}_COHORTS.tsv", in_python=f"cohorts of a {trait_type} trait")


def _names_of(cohorts: Sequence[Cohort]) -> tuple[str, ...]:
    return tuple(each.name or f"cohort {number}" for number, each in enumerate(cohorts, 1))


def _checked_cohorts(cohorts: Any) -> tuple[Cohort, ...]:
    """Return the cohorts as a tuple, or raise an error unless their effects are on one scale."""
    is_list = isinstance(cohorts, Sequence) and all(isinstance(each, Cohort) for each in cohorts)
    if not (is_list and cohorts):
        raise invalid("cohorts", f"is {cohorts!r}; it must be a list of one Cohort or more")
    names = _names_of(cohorts)
    scales = [f"a {each.design.outcome.trait_type} trait" for each in cohorts]
    codings = [f"{each.design.tested.coding} coding" for each in cohorts]
    for facts in (scales, codings):
        for name, fact in zip(names, facts, strict=True):
            if fact != facts[0]:
                raise InputError(
                    f"{names[0]} has {facts[0]} and {name} has {fact}, so their effects are on different "
                    "scales; combine only cohorts that are alike in this"
                )
    return tuple(cohorts)
