"""Gathers the warnings that end a scan, from its plan and its merged tally."""

import os
from collections import Counter

from ...arguments.messages import Field, Message, message
from ...population.genotypes import CODINGS
from ..blocks.tally import Tally
from ..plan.scan_plan import ScanPlan
from ..qc.male_warnings import male_warnings
from ..qc.scales import scale_warnings
from ..qc.size_warnings import cohort_size_warnings, size_warnings
from ..qc.summed_masks import summed_mask_warnings

# Frequencies above 1 are taken as stray errors up to this many, or this proportion of the rows.
_STRAY_FREQUENCIES = 5
_STRAY_PROPORTION = 0.01


def warnings_of(plan: ScanPlan, tally: Tally) -> list[str]:
    """Return every warning but those of the verdict."""
    counts = tally.counts
    warnings = [*plan.warnings, *scale_warnings(plan), *summed_mask_warnings(plan)]
    warnings += plan.design.with_case_fraction(plan.typical_case_fraction).tested.cautions
    warnings += size_warnings(plan.sizes, counts)
    if plan.cohorts:
        warnings += cohort_size_warnings(plan.cohorts, tally)
    warnings += _repeated_files(plan.variants.table.source_names)
    warnings += plan.ploidy.warnings(counts)
    warnings += male_warnings(plan, tally)
    warnings += plan.limits.warnings(counts)
    warnings += plan.alleles_per_person.warnings(counts)
    if plan.implied_sizes:
        warnings += plan.implied_sizes.warnings(counts)
    if plan.panel:
        warnings += plan.panel.warnings(counts)
    if plan.population_frequencies:
        warnings += plan.population_frequencies.warnings(counts)
    warnings += [doubt for role, doubt in plan.variants.choice.doubts.items() if plan.could_use(role)]
    if plan.why_unchecked and "se_ratio" in plan.request.columns:
        warnings.append(Message("se_ratio is NA, because ", plan.why_unchecked))
    warnings += _other_codings(plan, tally)
    if rows := counts["failed_search"]:
        warnings.append(
            f"detectable_beta is NA in {rows:,} rows where a fit failed; such an effect may exist"
        )
    if counts["above_one"] > max(_STRAY_FREQUENCIES, _STRAY_PROPORTION * tally.statuses.sum()):
        text = "{rows:,} frequencies are above 1; for percent give {@freq_unit:percent}"
        warnings.append(message(text, rows=counts["above_one"]))
    return warnings


def _repeated_files(names: list[str]) -> list[str]:
    given = Counter(os.path.realpath(name) for name in names if os.path.isfile(name))
    text = "{path} was given {times} times, so its rows are repeated"
    return [text.format(path=path, times=times) for path, times in given.items() if times > 1]


def _other_codings(plan: ScanPlan, tally: Tally) -> list[str]:
    """Return a warning for each coding that some rows were tested with, and that is not the design's."""
    text = (
        "{rows:,} rows were tested with {coding} coding but the design tests {own}; {option} describes the "
        "test that was run"
    )
    warnings: list[str] = []
    for coding in CODINGS:
        if rows := tally.counts["tested_as", coding]:
            option = Field("coding", coding)
            warnings.append(
                message(text, rows=rows, coding=coding, own=plan.design.tested.coding, option=option)
            )
    return warnings
