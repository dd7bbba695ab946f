"""Finds which of a plan's decisions rest on the first rows, and could change an answer if they were wrong."""

from collections.abc import Hashable, Iterator
from functools import partial

from ...exceptions import InputError
from ...sumstats.layouts.records import COUNT_ROLES, FREQUENCY_ROLES
from ...sumstats.row_tests import COX_MODEL, row_test
from .assumptions import (
    AskedInteractionOccurs,
    Assumption,
    ColumnStaysEmpty,
    ColumnStaysUnfit,
    EffectiveSizesStayAlike,
    EffectsAreAsNamed,
    EvidenceStaysAlike,
    FrequenciesAreFractions,
    NoOtherTests,
    NullErrorsStayAlike,
    SizesOnYKeepTheirMeaning,
    SizesTreatMissingCallsAlike,
)
from .case_columns import rests_on_empty_controls
from .effect_kinds import uses_log_ratios
from .frequencies import frequency_role
from .implied_sizes import null_error_column
from .scan_plan import ScanPlan
from .size_choice import choose_sizes, factor_in_name
from .tested_rows import choose_tested_rows
from .trait import is_of_counts


def assumptions_of(plan: ScanPlan, filled: frozenset[str]) -> Iterator[Assumption]:
    """Yield the plan's assumptions. `filled` holds the roles that have numbers in the first rows."""
    file = plan.request.file
    variants = plan.variants
    for unused in variants.choice.unused:
        if _changes_answers(plan, unused.role):
            yield ColumnStaysUnfit(unused)
    for tried in variants.choice.tried:
        if _changes_answers(plan, tried.trial.role):
            yield EvidenceStaysAlike(tried)
    for role in _empty_roles_that_matter(plan, filled):
        yield ColumnStaysEmpty(variants, role)
    if plan.cohorts:
        yield from (ColumnStaysEmpty(plan.cohorts.variants, role) for role in plan.cohorts.empty_size_roles)
    if rests_on_empty_controls(variants):
        yield ColumnStaysEmpty(variants, "controls")

    if "test" in variants.by_role:
        names = frozenset(variants.choice.test_names(as_written=True))
        yield NoOtherTests(names, partial(_decisions_from_tests, plan))
        if file.interaction_term and not any(row_test(name).term == "interaction" for name in names):
            choose_rows = partial(choose_tested_rows, plan.request, variants, plan.design, are_all=True)
            yield AskedInteractionOccurs(names, choose_rows)
    if plan.frequencies.role and file.freq_unit is None:
        yield FrequenciesAreFractions(variants.by_role[plan.frequencies.role].label)
    if plan.population_frequencies and file.freq_unit is None:
        yield FrequenciesAreFractions(" and ".join(plan.population_frequencies.labels.values()))
    if uses_log_ratios(plan.request) and file.effect_scale is None:
        yield EffectsAreAsNamed(variants)

    factor = None if file.effective_n else factor_in_name(plan.request, variants, filled, plan.sizes.study)
    if factor and {"cases", "controls"} <= variants.by_role.keys():
        yield EffectiveSizesStayAlike(variants, factor, is_used=bool(plan.sizes.effective_factor))
    if plan.implied_sizes and (null_se := null_error_column(plan.request, variants)):
        yield NullErrorsStayAlike(variants, null_se, is_used=bool(plan.implied_sizes.null_se))
    if plan.sizes.missing_calls and plan.sizes.missing_calls.rests_on_first_rows:
        yield SizesTreatMissingCallsAlike(plan.sizes.missing_calls)
    if plan.ploidy.compares_sizes_on_y:
        yield SizesOnYKeepTheirMeaning(plan.ploidy, plan.sizes.study.n)


def _changes_answers(plan: ScanPlan, role: str) -> bool:
    """Return whether a column in this role would change a row's answer, and not only the verdict."""
    request = plan.request
    if role == "chromosome":
        return plan.ploidy.applies
    if role in ("cases", "controls") and request.has_cases and request.question.case_fraction is None:
        return True
    return role not in ("se", "id") and plan.could_use(role)


def _empty_roles_that_matter(plan: ScanPlan, filled: frozenset[str]) -> list[str]:
    """Return the empty roles that would change the plan if they were filled, alone or with the others."""
    roles = COUNT_ROLES if plan.population_frequencies else (*FREQUENCY_ROLES, *COUNT_ROLES)
    empty = [role for role in roles if role in plan.variants.by_role.keys() - filled]
    if not empty:
        return []
    decide = partial(_decisions_from_roles, plan)
    every_role = filled.union(empty)
    planned = decide(filled)
    with_all = decide(every_role)
    return [
        role
        for role in empty
        if decide(filled | {role}) != planned or (with_all != planned == decide(every_role - {role}))
    ]


def _decisions_from_roles(plan: ScanPlan, filled: frozenset[str]) -> Hashable:
    """Return what these filled roles decide. A row's own n is read whatever the first rows have."""
    try:
        sizes = choose_sizes(plan.request, plan.variants, filled, plan.trait.is_linear)
    except InputError:
        return None
    has_fraction = bool(sizes.fraction_words)
    has_study_fraction = sizes.study.case_fraction > 0
    frequency = frequency_role(plan.request, plan.variants, filled)
    return frequency, sizes.effective_factor, sizes.effective_is_n, has_fraction, has_study_fraction


def _decisions_from_tests(plan: ScanPlan, names: frozenset[str]) -> dict[str, Hashable]:
    """Return what these names of tests decide, by the option that would settle it, or "" if none would."""
    request = plan.request
    rows = choose_tested_rows(request, plan.variants, plan.design, names, are_all=False)
    decisions: dict[str, Hashable] = {}
    if plan.design.tested.term != "variant":
        decisions["interaction_term"] = (rows.chosen.term, rows.chosen.exposure)
    decisions[""] = (rows.chosen.term, is_of_counts(plan.variants, names))
    if not request.file.n_from_se:
        decisions["n_from_se"] = rows.chosen.is_contrast
    if request.alternatives:
        decisions["design"] = plan.variants.choice.has(COX_MODEL, names)
    if request.design.file_rules.takes_file_test:
        decisions["test"] = plan.variants.binary_test(names)
    if "se_ratio" in request.columns:
        decisions["columns"] = rows.has_design_errors
    return decisions
