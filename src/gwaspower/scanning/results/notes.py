"""Writes the notes that end a scan: what it read, what it assumed, and what became of the rows."""

from collections.abc import Iterable

import numpy as np

from ...arguments.messages import Message, message
from ...designs.interface.effects import Effect
from ...sumstats.columns.choice import column_option
from ..blocks.tally import Tally
from ..options.request import Request
from ..plan.derived_roles import derived_error_notes
from ..plan.population_frequencies import shared_frequency_notes
from ..plan.scan_plan import ScanPlan
from ..qc.size_warnings import size_notes
from .design_facts import design_note


def notes_of(plan: ScanPlan, tally: Tally) -> list[str]:
    """Return the notes, one for each line."""
    return [*_file_notes(plan, tally), *_study_notes(plan, tally), *_row_notes(plan, tally)]


def used_columns(plan: ScanPlan) -> dict[str, str]:
    """Return the names of the columns that gave the answers their numbers, by role."""
    roles = [plan.frequencies.role, "info", "test"]
    if plan.request.effect_from_file:
        roles += ["beta", "odds_ratio", "effect_allele", "freq_allele"]
    if plan.panels:
        roles += ["id", "chromosome", "position", "effect_allele", "other_allele"]
    roles.append("se")
    roles += [role for role in ("n", "cases", "controls", "effective_n") if role in plan.sizes.used_roles]
    if plan.sizes.missing_calls and plan.sizes.missing_calls.reduces_every_size:
        roles.append(plan.sizes.missing_calls.key)
    if plan.cohorts and plan.cohorts.column:
        roles.append("cohorts")
    by_population = plan.population_frequencies.labels if plan.population_frequencies else {}
    return {f"freq of {name}": label for name, label in by_population.items()} | _labels(plan, roles)


def _labels(plan: ScanPlan, roles: Iterable[str]) -> dict[str, str]:
    by_role = plan.variants.by_role
    return {role: by_role[role].label for role in roles if role in by_role}


def _file_notes(plan: ScanPlan, tally: Tally) -> list[str]:
    variants = plan.variants
    notes = [*variants.source_notes(), _columns_note(plan)]
    notes += variants.choice.notes
    notes += derived_error_notes(variants, tally.counts)
    notes += plan.tested_rows.notes
    notes += _absent_column_notes(plan)
    if plan.panel:
        notes += plan.panel.notes(tally.counts)
    if plan.population_frequencies:
        notes += plan.population_frequencies.notes(tally.counts)
    return notes + shared_frequency_notes(plan.frequencies)


def _columns_note(plan: ScanPlan) -> str:
    """Return the list of the used columns, with those that only place a variant or name its alleles."""
    further_roles = ["chromosome"]
    if plan.request.file.build:
        further_roles.append("position")
    if plan.codes_tested_allele:
        further_roles.append("freq_allele")
    if plan.panels and "other_allele" not in plan.variants.by_role:
        further_roles += ["ref", "alt"]
    shown = []
    for role, label in (used_columns(plan) | _labels(plan, further_roles)).items():
        how = " (by its name)" if role in plan.variants.choice.guessed else ""
        shown.append(f"{role} = {label}{how}")
    return f"columns: {', '.join(shown) or 'none'}"


def _absent_column_notes(plan: ScanPlan) -> list[str]:
    """Say if there is no standard error or imputation quality, and which column might be one."""
    consequences = {"se": "no standard error was found, so the sizes cannot be checked"}
    if plan.could_use("info"):
        consequences["info"] = "no imputation quality was found, so r2 is 1"
    notes: list[str] = []
    for role, consequence in consequences.items():
        if role not in plan.variants.by_role:
            likeliest = plan.variants.choice.likeliest_column(role)
            advice = f"; if it is {likeliest}, give " if likeliest else "; name it with "
            notes.append(Message(consequence, advice, column_option(role, likeliest or "")))
    return notes


def _study_notes(plan: ScanPlan, tally: Tally) -> list[str]:
    question = plan.request.question
    notes = [*plan.request.notes, design_note(plan), *_test_notes(plan)]
    notes += [*plan.limits.notes(tally.counts), *plan.notes, _sample_note(plan)]
    if plan.implied_sizes:
        notes += plan.implied_sizes.notes(tally.counts)
    else:
        notes += size_notes(plan.sizes, tally.counts)
    if plan.sizes.missing_calls:
        notes += plan.sizes.missing_calls.notes(tally.counts)
    effect = _effect_words(plan.request)
    return [*notes, f"effect: {effect}; alpha {question.alpha:g}; target power {question.power:g}"]


def _test_notes(plan: ScanPlan) -> list[str]:
    """Say which test was used and why, if the design could have taken its test from the file."""
    test = plan.design.tested.test
    if "test" in plan.request.stated_fields:
        return [f"test: {test}, as given"]
    if not plan.request.design.file_rules.takes_file_test:
        return []
    if plan.file_test and plan.variants.choice.search.is_generic:
        reason = "as the file's columns show"
    elif plan.file_test:
        reason = f"the usual one in {plan.variants.layout.title} files"
    else:
        reason = "as the file does not show its own"
    return [message("test: {name}, {reason}; {@test} chooses another", name=test, reason=reason)]


def _sample_note(plan: ScanPlan) -> str:
    n_words = (plan.cohorts and plan.cohorts.n_words) or plan.sizes.n_words
    parts = [f"n {plan.implied_sizes.words if plan.implied_sizes else n_words}"]
    if plan.request.has_cases:
        sampling = plan.design.outcome.sampling
        kind = "cohort" if plan.design.sample.is_cohort else "case-control"
        source = plan.sizes.fraction_words or f"equal to the {sampling.rate_field.replace('_', ' ')}"
        parts.append(f"{kind}, proportion of {sampling.cases_word} {source}")
    if plan.request.question.r2:
        parts.append(f"r2 {plan.request.question.r2:g}")
    return f"sample: {'; '.join(parts)}"


def _effect_words(request: Request) -> str:
    effect = request.question.effect
    if request.effect_from_file:
        return "each row's own, of its effect allele"
    if effect is None:
        return "none given; detectable_beta is of the minor allele"
    if isinstance(effect, Effect):
        return f"{effect.name} {effect.value:g}"
    ratio = f" (ratio {np.exp(effect):.6g})" if request.design.outcome.effect_scale.ratios else ""
    return f"beta {effect:.6g}{ratio} for the minor allele"


def _row_notes(plan: ScanPlan, tally: Tally) -> list[str]:
    notes = list(plan.variants.table.final_remarks())
    for name, output_name in plan.output_names.items():
        if output_name != name:
            notes.append(f"the input has a column {name}, so ours is {output_name}")
    if rows := tally.counts["no_info"]:
        notes.append(f"{rows:,} rows have no imputation quality and were taken as r2 = 1")
    notes += plan.ploidy.notes(tally.counts)
    notes += plan.male_coding.notes(tally.counts)
    total = f"{tally.statuses.sum():,} rows"
    statuses = ", ".join(f"{rows:,} {name}" for name, rows in tally.by_status(plan.statuses).items())
    return [*notes, f"{total}: {statuses}" if statuses else total]
