"""Words what the user should know of how a discovery study was read."""

import numpy as np

from ..arguments.messages import message
from ..array_types import Indices
from ..exceptions import InputError
from ..io.tables.table import listed
from ..scanning.plan.derived_roles import derived_error_notes
from ..scanning.status import Counts, counted
from .candidates import SUSPECT_FACTOR, Candidates
from .discovery_options import DiscoveryOptions
from .discovery_plan import DiscoveryPlan
from .input_kind import Completeness

_NOTABLE_FACTOR = 1.05  # between a lead's z and its effect over its standard error
_STRAY_ROWS = 2  # so few say nothing of a whole column
_MOST_CROWDED_SHARE = 0.25  # of stated leads; a few may well be a locus's second signals


def require_some_z(plan: DiscoveryPlan, counts: Counts) -> None:
    """Raise an error if the table has rows, and none gives a z. It would pass for a study without hits."""
    if counts["rows"] and not counts["reaching", 1.0]:
        text = (
            "no row of {name} has an effect and a standard error of the variant's own test ({columns}); name "
            "the right columns, as with {@beta_column} and {@se_column}"
        )
        raise InputError(message(text, name=plan.variants.table.name, columns=_columns_note(plan)))


def file_notes(plan: DiscoveryPlan, counts: Counts) -> list[str]:
    """Say what the file is, which columns were used, and which rows were passed over."""
    variants = plan.variants
    notes = [*variants.source_notes(), _columns_note(plan)]
    notes += [*variants.choice.notes, *variants.table.final_remarks()]
    notes += [*derived_error_notes(variants, counts), *plan.tested_rows.notes]
    if plan.is_linear:
        notes.append(
            "the effects are from a linear model, so they were divided by φ(1 − φ), φ the discovery study's "
            "proportion of cases, to give log odds ratios"
        )
    reasons = {"rows_of_other_tests": "of other tests", "rows_without_z": "without a usable estimate"}
    if passed_over := [f"{counts[key]:,} {reason}" for key, reason in reasons.items() if counts[key]]:
        notes.append(f"rows passed over: {', '.join(passed_over)}")
    return notes


def _columns_note(plan: DiscoveryPlan) -> str:
    by_role = plan.variants.by_role
    roles = ("id", "chromosome", "position", "effect_allele", "beta", "odds_ratio", "se", "test")
    labels = {role: by_role[role].label for role in (*roles, plan.frequencies.role) if role in by_role}
    if plan.p_values:
        labels["p"] = plan.p_values.column.label
    return "columns: " + ", ".join(f"{role} = {label}" for role, label in labels.items())


def lead_notes(
    plan: DiscoveryPlan, completeness: Completeness, candidates: Candidates, leads: Indices, followed: Indices
) -> list[str]:
    """Say how the leads were picked, and how many are followed up."""
    options = plan.options
    how = "as given" if options.leads else f"each the strongest within {options.window:g} kb"
    note = f"leads: {len(followed):,} with p ≤ {options.discovery_alpha:g}, {how}"
    if suggestive := len(leads) - len(followed):
        note += f"; {suggestive:,} more with p ≤ {completeness.fitted_alpha:g} only inform the correction"
    notes = [note]
    if completeness.kind == "cut":
        notes.append(message("to follow up weaker leads too, give their threshold as {@discovery_alpha}"))
    size = candidates.size[followed]
    wald_size = candidates.wald_size[followed]
    if differing := int((np.maximum(size, wald_size) > _NOTABLE_FACTOR * np.minimum(size, wald_size)).sum()):
        text = (
            "in {differing:,} leads the p-value is not that of the effect over its standard error, as after "
            "rounding or a corrected test, and z was taken from the p-value; {@z_from:se} says otherwise"
        )
        notes.append(message(text, differing=differing))
    return notes


def check_p_values(plan: DiscoveryPlan, counts: Counts) -> list[str]:
    """Return a warning if some hits' p-values seem to be of another analysis, or an error if most do."""
    if plan.options.z_from or plan.p_values is None:
        return []
    fact = message(
        "the z of {p} and the effect over its standard error differ by a factor above {factor:g}",
        p=plan.p_values.column.label,
        factor=SUSPECT_FACTOR,
    )
    if counts["far_off"] > max(counts["compared"] / 2, _STRAY_ROWS):
        text = "{fact} in most rows; give {@z_from:p} or {@z_from:se} to say which is right"
        raise InputError(message(text, fact=fact))
    text = (
        "{fact} in {rows:,} rows that one of them makes significant; {p} was used, and "
        "{@z_from:se} says otherwise"
    )
    rows = counts["far_off_hits"]
    return [message(text, fact=fact, rows=rows, p=plan.p_values.column.label)] if rows else []


def row_warnings(plan: DiscoveryPlan, counts: Counts) -> list[str]:
    """Warn of rows that may have hidden a lead, or that were tested in another way than the new study's."""
    warnings = []
    if rows := counts["malformed_rows"]:
        warnings.append(f"{rows:,} rows have too few or too many cells, and were passed over")
    if rows := counts["significant_without_effect"]:
        warnings.append(
            f"{rows:,} rows have a significant p-value but no usable effect, and were passed over"
        )
    codings = sorted(coding for (coding,) in counted(counts, "tested_as"))
    if codings and not plan.takes_one_coding:
        warnings.append(
            f"the file's effects are of a {listed(codings)} test, but the new study's test is "
            f"{plan.tested_rows.coding}; give it the same model"
        )
    return warnings


def short_row_warnings(options: DiscoveryOptions, rows: int) -> list[str]:
    """Warn that this many rows of a table of hits miss its threshold."""
    text = (
        "{rows:,} rows miss p = {alpha:g} by more than rounding explains, and were left out; if the hits "
        "were chosen by a looser threshold, give it as {@discovery_alpha}"
    )
    return [message(text, rows=rows, alpha=options.discovery_alpha)] if rows else []


def unplaced_warnings(rows: int) -> list[str]:
    """Warn that this many significant rows could not be compared with their neighbours."""
    return [f"{rows:,} significant rows have no chromosome or position, and were left out"] if rows else []


def crowding_warnings(options: DiscoveryOptions, stated: int, apart: int) -> list[str]:
    """Warn if too few of the `stated` leads are `apart` from each other for all to be independent."""
    if stated - apart <= _MOST_CROWDED_SHARE * stated:
        return []
    text = (
        "{near:,} of the {stated:,} leads lie within {window:g} kb of a stronger one; if they are in LD with "
        "it, they count one signal several times, so drop {@leads}"
    )
    return [message(text, near=stated - apart, stated=stated, window=options.window)]


def allele_guess_warnings(plan: DiscoveryPlan) -> list[str]:
    """Warn if the frequencies were turned to an effect allele that is a guess, and that matters."""
    variants = plan.variants
    is_matched_by_allele = plan.options.file.freq_files or "freq_allele" in variants.by_role
    matters = is_matched_by_allele and not plan.request.design.tested.ignores_effect_allele
    if not (matters and variants.effect_allele_is_guessed):
        return []
    text = (
        "{label} was taken as the effect allele, but a bare A1 and A2 can go either way; check the study's "
        "notes and give {@effect_allele_column}"
    )
    return [message(text, label=variants.by_role["effect_allele"].label)]
