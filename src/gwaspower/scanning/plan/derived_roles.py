"""Completes the derived columns with what only the request knows, and says what was derived.

`sumstats/columns/deriving.py` derives what the table alone implies.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from ...arguments.messages import message
from ...io.tables.table import Block
from ...sumstats.columns.error_sources import ROUGH_SLACK, ErrorReader, Errors
from ...sumstats.columns.implied_counts import COPIES, frequency_role_of
from ...sumstats.columns.role_columns import RoleColumn
from ...sumstats.layouts.formulas import freq_from_allele_count
from ...sumstats.variants import VariantTable
from ..options.request import Request
from ..status import Counts, Status
from .effect_kinds import count_effects, mix_up_of_effects
from .study_size import study_size_of


def with_derived_roles(variants: VariantTable, request: Request) -> VariantTable:
    """Return the table with the frequencies and the standard errors that rest on the design or its size."""
    by_role = dict(variants.by_role)
    study, _ = study_size_of(variants.first_facts, request)
    # A size among the options may be that of a study to come, so the file's own is preferred.
    stated_n = study.n if study.n > 0 else request.question.n

    copies = by_role.pop(COPIES, None)
    if copies and stated_n:
        freq = RoleColumn.computed(partial(freq_from_allele_count, people=stated_n), copies)
        by_role[frequency_role_of(copies)] = freq._replace(label=f"{freq.label} and n = {stated_n:,.15g}")

    if reader := _error_reader(variants):
        if request.design.outcome.trait_type == "quantitative":
            reader = reader.of_linear_model(by_role.get("n", stated_n))
        else:
            reader = replace(reader, tests_may_not_be_wald=True)
        by_role["se"] = by_role["se"]._replace(reader=reader)
        if request.file.effect_scale is None and _effects_are_misnamed(variants):
            del by_role["se"]
            if reader.reported:
                by_role["se"] = reader.reported
    return variants.with_columns(by_role)


def _effects_are_misnamed(variants: VariantTable) -> bool:
    """Return whether the betas look like ratios or the reverse, so that nothing can be derived from them."""
    counts = Counts()
    count_effects(variants, variants.first_rows, counts)
    return mix_up_of_effects(variants, counts) is not None


def _error_reader(variants: VariantTable) -> ErrorReader | None:
    column = variants.by_role.get("se")
    return column.reader if column and isinstance(column.reader, ErrorReader) else None


def read_errors(variants: VariantTable, block: Block, status: Status, counts: Counts) -> Errors:
    """Return a block's standard errors, and count the usable rows whose own was derived."""
    reader = _error_reader(variants)
    if reader is None:
        none = np.zeros(block.size, bool)
        return Errors(variants.numbers(block, "se"), is_derived=none, is_rough=none)
    errors = reader.read(block)
    counts["derived_se"] = int((errors.is_derived & ~status.failed).sum())
    counts["rough_se"] = int((errors.is_rough & ~status.failed).sum())
    return errors._replace(numbers=variants.without_missing_number(errors.numbers))


def derived_error_notes(variants: VariantTable, counts: Counts) -> list[str]:
    """Say which standard errors were not taken as the file has them."""
    reader = _error_reader(variants)
    if reader is None:
        return []
    notes = []
    sources = RoleColumn.computed(None, *reader.source_columns).label
    if reader.reported_is_of_ratio and reader.reported and reader.effect:
        notes.append(
            f"{reader.reported.label} was divided by {reader.effect.label}, because the standard errors "
            f"{sources} show it to be that of the ratio itself, and not of its log"
        )
    if rows := counts["derived_se"]:
        notes.append(f"{rows:,} rows report no standard error, so theirs was {sources}")
    return notes


def rough_error_warnings(counts: Counts) -> list[str]:
    """Warn that some of the derived standard errors, from which sizes were taken, are rough."""
    if not counts["rough_se"]:
        return []
    text = (
        "{rows:,} derived standard errors may be off by {slack:.0%} or more, as their sources have few "
        "digits, or their effects are too large for any test but Wald's to give them; give the study's size "
        "in place of {@n_from_se} if you have it"
    )
    return [message(text, rows=counts["rough_se"], slack=ROUGH_SLACK)]
