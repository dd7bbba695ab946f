"""Gathers the warnings that end a scan, from its plan and its merged tally."""

import os
from collections import Counter

from ...arguments.messages import Field, message
from ...population.genotypes import MODELS
from ..blocks.tally import Tally
from ..plan.scan_plan import ScanPlan
from ..qc.scales import scale_warnings
from ..qc.size_warnings import size_warnings

# Frequencies above 1 are taken as stray errors up to this many, or this proportion of the rows.
_STRAY_FREQUENCIES = 5
_STRAY_PROPORTION = 0.01

# What to do when no row was computed: by the commonest status, or else by its subject, as in missing_freq.
_REMEDIES = {
    "malformed_row": "the rows do not have the header's number of cells; check {@separator}",
    "not_variant_test": "no row is of a variant's own test; {@test_column} names the column of tests",
    "multiallelic": "the numbers hold commas; if those are decimal marks, give {@decimal:comma}",
    "not_in_freq_file": "no variant matches; check the names, genome build and alleles of {@freq_file}",
    "monomorphic": "every frequency is 0 or 1; check {@freq_column}, or join others with {@freq_file}",
    "freq": "the frequencies cannot be used; check {@freq_column} and {@freq_unit}, or give {@freq_file} "
    "or {@n_from_se}",
    "n": "the sample sizes cannot be used; check {@n_column}, or give the size as an option, or {@n_from_se}",
    "info": "the imputation qualities cannot be used; check {@info_column}, or give {@ignore_info}",
    "se": "the standard errors cannot be used; check {@se_column} and {@decimal}",
    "effect": "the effects cannot be used; check {@beta_column} and {@decimal}",
}


def warnings_of(plan: ScanPlan, tally: Tally) -> list[str]:
    """Return every warning but those of the verdict."""
    counts = tally.counts
    warnings = [*plan.warnings, *scale_warnings(plan)]
    warnings += plan.design.with_case_fraction(plan.typical_case_fraction).tested.cautions
    warnings += size_warnings(plan.sizes, counts)
    warnings += _repeated_files(plan.variants.table.source_names)
    warnings += plan.ploidy.warnings(counts)
    if plan.implied_sizes:
        warnings += plan.implied_sizes.warnings(counts)
    if plan.panel:
        warnings += plan.panel.warnings(counts)
    warnings += [doubt for role, doubt in plan.variants.choice.doubts.items() if plan.could_use(role)]
    warnings += _other_codings(plan, tally)
    if rows := counts["failed_search"]:
        warnings.append(
            f"detectable_beta is NA in {rows:,} rows where a fit failed; such an effect may exist"
        )
    if counts["above_one"] > max(_STRAY_FREQUENCIES, _STRAY_PROPORTION * tally.statuses.sum()):
        text = "{rows:,} frequencies are above 1; for percent give {@freq_unit:percent}"
        warnings.append(message(text, rows=counts["above_one"]))
    if not tally.computed_rows:
        warnings.append(_why_nothing_was_computed(tally.by_status(plan.statuses)))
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
    for coding in MODELS:
        if rows := tally.counts["tested_as", coding]:
            option = Field("coding", coding)
            warnings.append(
                message(text, rows=rows, coding=coding, own=plan.design.tested.coding, option=option)
            )
    return warnings


def _why_nothing_was_computed(by_status: dict[str, int]) -> str:
    if not by_status:
        return "no row was computed: the table has a header and no rows"
    # Rows of other terms are often the most, and are to blame only if there are no others.
    status = max(by_status, key=lambda name: (name != "not_variant_test", by_status[name]))
    subject = status.partition("_")[2]
    remedy = _REMEDIES.get(status) or _REMEDIES.get(subject) or "the design cannot have these rows' values"
    return message("no row was computed, mostly as {status}: " + remedy, status=status)
