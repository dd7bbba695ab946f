"""Decides where a scan's sample sizes and proportions of cases come from.

Throughout, `filled` holds the roles whose columns have numbers in the first rows.
"""

import re
from collections.abc import Iterable, Set
from typing import NamedTuple

from ...arguments.messages import Field, Message, message
from ...arguments.missing import MissingFacts, MissingFactsCollector
from ...array_types import Mask
from ...exceptions import InputError
from ...io.tables.table import Block
from ...sumstats.columns.words import effective_n_convention
from ...sumstats.layouts.records import FREQUENCY_ROLES
from ...sumstats.variants import VariantTable
from ..options.file_options import EFFECTIVE_N_FACTORS
from ..options.request import Request
from .missing_calls import choose_missing_calls
from .pooling import cohorts_advice
from .sizes import SizeSource
from .study_size import StudySize, study_size_of

# No meta-analysis loses nine tenths of its pooled precision. A column that says so in over a quarter of its
# rows is not an effective N.
_LEAST_PRECISION_KEPT = 0.1
MOST_IMPLAUSIBLE_SHARE = 0.25

_WITH_THOUSANDS_POINT = re.compile(r"[1-9]\d{0,2}\.\d{3}")
_ROWS_CHECKED_FOR_POINTS = 50  # this many counts would hardly all have three decimals by chance


class _Source(NamedTuple):
    """Where n or the proportion of cases comes from, and what the user should be told about it."""

    words: str = ""
    roles: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    is_assumed: bool = False


def choose_sizes(request: Request, variants: VariantTable, filled: Set[str], is_linear: bool) -> SizeSource:
    """Choose the sources of n and of the proportion of cases. `is_linear` is as in `FileTrait`."""
    study, warnings = study_size_of(variants.first_facts, request)
    factor = _effective_factor(request, variants, filled, study)
    fraction = _Source()
    missing = MissingFactsCollector()
    with missing:
        n = _n_source(request, variants, filled, study, factor)
    with missing:
        if request.has_cases:
            fraction = _fraction_source(request, variants, filled, study, factor, is_linear)
    missing.check()
    warnings += fraction.warnings
    warnings += _thousands_warnings(request, variants, {*n.roles, *fraction.roles})
    return SizeSource(
        request=request,
        variants=variants,
        study=study._replace(case_fraction=0.5) if fraction.is_assumed else study,
        n_roles=n.roles,
        n_words=n.words,
        fraction_roles=fraction.roles,
        fraction_words=fraction.words,
        effective_factor=factor,
        missing_calls=choose_missing_calls(request, variants, n.roles),
        notes=fraction.notes,
        warnings=tuple(warnings),
    )


def _effective_factor(
    request: Request, variants: VariantTable, filled: Set[str], study: StudySize
) -> float | None:
    """Return the numerator of the effective N if that N is to be used, and otherwise None."""
    if request.file.effective_n:
        if "effective_n" not in variants.by_role or not _can_use_effective_n(request):
            text = (
                "{@effective_n} needs a design with cases, no other sample size among the options, and a "
                "column of effective N ({@effective_n_column})"
            )
            raise InputError(message(text))
        return EFFECTIVE_N_FACTORS[request.file.effective_n]
    factor = factor_in_name(request, variants, filled, study)
    if factor and is_implausible(variants, variants.first_rows, factor).mean() > MOST_IMPLAUSIBLE_SHARE:
        return None
    return factor


def _can_use_effective_n(request: Request) -> bool:
    return request.has_odds_ratios and not request.question.n and not request.file.n_from_se


def factor_in_name(
    request: Request, variants: VariantTable, filled: Set[str], study: StudySize
) -> float | None:
    """Return the numerator that a usable effective N's name shows, as NEFFDIV2 does, or else None."""
    if not _can_use_effective_n(request) or "effective_n" not in filled:
        return None
    knows_fraction = request.question.case_fraction or "cases" in filled or study.case_fraction > 0
    if "n" in filled and not knows_fraction:
        return None
    return EFFECTIVE_N_FACTORS.get(effective_n_convention(variants.by_role["effective_n"].label) or "")


def is_implausible(variants: VariantTable, block: Block, factor: float) -> Mask:
    """Return the rows whose effective N is far too small for their cases and controls."""
    effective = variants.numbers(block, "effective_n").values
    cases = variants.numbers(block, "cases").values
    controls = variants.numbers(block, "controls").values
    return effective * (1 / cases + 1 / controls) < _LEAST_PRECISION_KEPT * factor


def _from_columns(variants: VariantTable, *roles: str) -> _Source:
    labels = dict.fromkeys(variants.by_role[role].label for role in roles)
    return _Source("from " + " and ".join(labels).replace("computed from ", ""), roles)


def _n_source(
    request: Request, variants: VariantTable, filled: Set[str], study: StudySize, factor: float | None
) -> _Source:
    by_role = variants.by_role
    if request.file.n_from_se:
        return _Source()
    if request.question.n is not None:
        return _Source(f"{request.question.n:,.15g}, as given")
    if factor:
        source = _from_columns(variants, "effective_n")
        words = f"{source.words}, an effective N taken as {factor:g}/(1/cases + 1/controls)"
        return source._replace(words=words)
    for roles in (("cases", "controls"), ("n",)):
        if set(roles) <= filled:
            return _from_columns(variants, *roles)
    if study.n > 0:
        return _Source(f"{study.n:,.15g}, from {variants.first_facts.source}")
    if "effective_n" in by_role and not request.has_cases and variants.first_facts.trait != "binary":
        return _from_columns(variants, "effective_n")  # with no cases there is only one way to count
    if "effective_n" in by_role and request.has_odds_ratios:
        raise _unknown_convention_error(request, variants)
    # These columns are empty so far, but perhaps not later. A key of a VCF's FORMAT is no column.
    empty = [role for role in ("cases", "controls", "n") if role in by_role and not by_role[role].keys]
    if "n" in empty or {"cases", "controls"} <= set(empty):
        return _from_columns(variants, *empty)
    raise _no_size_error(request, variants)


def _unknown_convention_error(request: Request, variants: VariantTable) -> MissingFacts:
    text = message(
        "{name} has only an effective N ({column}), which may be 4/(1/cases + 1/controls), half of that or a "
        "quarter; say which with {@effective_n} full, half or quarter, or give {@cases} and {@controls}, or "
        "{@n_from_se}",
        name=variants.table.name,
        column=variants.by_role["effective_n"].label,
    )
    return MissingFacts(Message(text, cohorts_advice(request, variants)), n=25_000)


def _no_size_error(request: Request, variants: VariantTable) -> MissingFacts:
    text = Message(
        f"{variants.table.name} does not give the study's sample size; give ",
        message("{@cases} and {@controls}") if request.has_odds_ratios else Field("n"),
        message(", or take it from the standard errors with {@n_from_se}"),
        variants.why_not_taken("n", "cases", "controls"),
        cohorts_advice(request, variants),
    )
    return MissingFacts(text, n=25_000)


def _fraction_source(
    request: Request,
    variants: VariantTable,
    filled: Set[str],
    study: StudySize,
    factor: float | None,
    is_linear: bool,
) -> _Source:
    if request.question.case_fraction is not None:
        return _Source(f"{request.question.case_fraction:.6g}, as given")
    sampling = request.design.outcome.sampling
    has_rate = not request.cohort  # a prevalence or an event rate of the user's own
    if not sampling.takes_file_counts(has_rate=has_rate, has_n=bool(request.question.n)):
        return _Source()
    if source := _fraction_in_file(variants, filled, study):
        note = sampling.rate_overridden_notice() if has_rate else None
        return source._replace(notes=(note,)) if note else source
    if has_rate:
        return _Source(warnings=tuple(sampling.warnings_for_rate_alone(has_effective_n=bool(factor))))
    if not request.file.n_from_se or is_linear:
        raise sampling.ask_for_counts(variants.table.name, variants.why_not_taken("cases"))

    # A standard error already holds the proportion of cases, so a wrong one matters little.
    assumed = _Source("0.5, assumed", is_assumed=True)
    if filled.isdisjoint(FREQUENCY_ROLES) and not request.file.freq_files:
        return assumed
    text = (
        "the proportion of {word} is unknown and was taken as a half, which matters for rare variants, large "
        "effects and required_n; {option} gives it"
    )
    return assumed._replace(
        warnings=(message(text, word=sampling.cases_word, option=Field(sampling.fraction_field)),)
    )


def _fraction_in_file(variants: VariantTable, filled: Set[str], study: StudySize) -> _Source | None:
    if "cases" in filled and filled & {"controls", "n"}:
        return _from_columns(variants, "cases", "controls" if "controls" in filled else "n")
    if study.case_fraction > 0:
        return _Source(f"{study.case_fraction:.6g}, from {variants.first_facts.source}")
    return None


def _thousands_warnings(request: Request, variants: VariantTable, roles: Iterable[str]) -> list[str]:
    """Return a warning for each column of counts whose points may mark thousands, as in 25.000."""
    if variants.first_rows.decimal != "." or request.file.decimal:
        return []
    first_rows = variants.first_rows.head(_ROWS_CHECKED_FOR_POINTS)
    warnings: list[str] = []
    for role in sorted(roles):
        column = variants.by_role[role]
        cells = [cell.strip() for cell in column.cells(first_rows).strings()] if column.is_whole else []
        if cells and all(map(_WITH_THOUSANDS_POINT.fullmatch, cells)):
            text = "{label} {cell} was read as {value:g}; if its point marks thousands, write {whole}"
            cell = cells[0]
            warnings.append(
                message(text, label=column.label, cell=cell, value=float(cell), whole=cell.replace(".", ""))
            )
    return warnings
