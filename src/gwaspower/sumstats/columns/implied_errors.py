"""Finds the columns that imply standard errors, and checks them against each other in the first rows.

`error_sources.py` then computes the standard errors from them.
"""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...arguments.messages import message
from ...array_types import Floats, Mask
from ..layouts.records import EFFECT_ROLES
from .draft import DraftChoice
from .error_sources import ErrorReader, EstimateBeforeInterval, Limits, Rounded, TestResult
from .from_user import displaced_roles
from .partners import main_column, mostly, partners
from .role_columns import RoleColumn
from .values import LEAST_FIT_TO_GUESS
from .words import words_of

# A statistic must be within this factor of its p-value's z in the median row. That leaves room for a small
# study's t and for genomic control, but not for a score, nor for a χ² that is taken as a z.
_STATISTIC_TOLERANCE = 1.25

# A standard error is taken as the ratio's own if that reading is this many times nearer to the other sources,
# in the rows whose log ratio is this many times what rounding could explain.
_CLEARLY = 3.0


@np.errstate(all="ignore")
def derive_standard_errors(draft: DraftChoice) -> None:
    """Give the standard errors a reader that derives those which are missing, if other columns imply them."""
    reported = draft.by_role.get("se")
    if reported and (reported.reader or not reported.is_whole):
        return
    effect_role = _usable_effect_role(draft)
    reader = ErrorReader(
        reported=None,
        effect=draft.by_role.get(effect_role),
        effect_is_ratio=effect_role == "odds_ratio",
        sources=(),
    )
    reader = replace(reader, sources=(*_limits(draft, reader), *_test_results(draft, reader)))
    if not reader.sources:
        if reported and _names_ratio(reported) and "se" not in draft.search.named:
            draft.doubts.setdefault("se", _unknown_scale_message(draft, reported))
        return
    if reported and not draft.search.has_no_numbers(reported):
        is_of_ratio = reader.effect_is_ratio and _is_of_ratio(draft, reported, reader)
        reader = replace(reader, reported=reported, reported_is_of_ratio=is_of_ratio)
        draft.by_role["se"] = reported._replace(reader=reader)
        return
    derived = RoleColumn.computed(None, *reader.source_columns)
    draft.by_role["se"] = derived._replace(reader=replace(reader, reported=reported))
    draft.guessed.discard("se")


def _unknown_scale_message(draft: DraftChoice, reported: RoleColumn) -> str:
    return message(
        "{label} was taken as the standard error of the ratio's log, which no p-value or limits confirm; if "
        "it is that of the ratio itself, divide it by the ratio, or else confirm it with {option}",
        label=reported.label,
        option=draft.search.option("se")._replace(setting=reported.label),
    )


def take_effect_from_interval(draft: DraftChoice) -> None:
    """Take the effect from a column such as OR (95% CI), if the table has no other."""
    if not draft.by_role.keys().isdisjoint(EFFECT_ROLES) or "beta" in displaced_roles(draft.search.named):
        return
    for column in partners(draft, "interval", main_column(draft))[:1]:
        names_ratio = _names_ratio(column)
        effect = RoleColumn.computed(None, column)._replace(reader=EstimateBeforeInterval(column))
        is_of_hazard = "hazard" in words_of(column.name).meanings  # it must not pass for an odds ratio
        if names_ratio is not None and not is_of_hazard and not draft.search.has_no_numbers(effect):
            draft.by_role["odds_ratio" if names_ratio else "beta"] = effect


def _usable_effect_role(draft: DraftChoice) -> str:
    """Return the role of an effect that has numbers on a known scale, or "" if there is none."""
    for role in EFFECT_ROLES:
        column = draft.by_role.get(role)
        if column is None or draft.search.has_no_numbers(column):
            continue
        meanings = words_of(column.name).meanings
        is_either = {"beta", "odds"} <= meanings and "log" not in meanings  # as the GWAS Catalog's OR or BETA
        if role in draft.search.named or not is_either:
            return role
    return ""


def _names_ratio(column: RoleColumn) -> bool | None:
    """Return whether a name says that its limits are a ratio's or a beta's, or None if it says neither."""
    meanings = words_of(column.name).meanings
    if meanings & {"log", "beta"}:
        return False
    return True if meanings & {"odds", "hazard"} else None


def _limits(draft: DraftChoice, reader: ErrorReader) -> list[Limits]:
    """Return the likeliest confidence interval that is the effect's, or none."""
    for columns in _interval_columns(draft, reader.effect or main_column(draft)):
        level = re.search(r"(?<!\d)(90|99)(?!\d)", columns[0].name)
        of_beta = Limits(columns, are_of_ratio=False, level=int(level[0]) / 100 if level else 0.95)
        are_of_ratio = _are_of_ratio(draft, of_beta, reader)
        if are_of_ratio is None:
            continue
        limits = replace(of_beta, are_of_ratio=are_of_ratio)
        sample = draft.search.sample
        lower, _ = of_beta.read(sample)
        se, _ = limits.estimate(sample, reader.betas(sample))
        if _holds_mostly(se >= 0, among=~np.isnan(lower)):
            return [limits]
    return []


def _interval_columns(draft: DraftChoice, anchor: RoleColumn | None) -> Iterator[tuple[RoleColumn, ...]]:
    for lower in partners(draft, "lower_limit", anchor):
        for upper in partners(draft, "upper_limit", lower):
            if _names_ratio(upper) == _names_ratio(lower):
                yield lower, upper
    for column in partners(draft, "interval", anchor):
        yield (column,)


def _are_of_ratio(draft: DraftChoice, of_beta: Limits, reader: ErrorReader) -> bool | None:
    """Return whether limits are a ratio's, as their values or else their name show, or None if unknown."""
    sample = draft.search.sample
    lower, upper = of_beta.read(sample)
    if reader.effect is None:
        return False if (lower < 0).any() else _names_ratio(of_beta.columns[0])
    beta = reader.betas(sample).values
    off_as_beta = np.abs((lower + upper) / 2 - beta)
    off_as_ratio = np.abs(np.log(lower * upper) / 2 - beta)
    is_nearer_as_ratio = (off_as_ratio < off_as_beta) & (lower > 0)
    return _holds_mostly(is_nearer_as_ratio, among=~np.isnan(off_as_beta) & (lower != 0))


def _test_results(draft: DraftChoice, reader: ErrorReader) -> list[TestResult]:
    """Return the effect's likeliest statistic and its likeliest p-value, of those that the table has."""
    if reader.effect is None:
        return []
    p_values = list(_p_values(draft, reader.effect))[:1]
    statistics = list(_statistics(draft, reader))
    if p_values:
        z = p_values[0].read(draft.search.sample).values
        gaps = {each: _typical_gap(each.read(draft.search.sample).values, z) for each in statistics}
        statistics = [each for each in statistics if not gaps[each] > np.log(_STATISTIC_TOLERANCE)]
        statistics.sort(key=gaps.__getitem__)
    return statistics[:1] + p_values


def _p_values(draft: DraftChoice, effect: RoleColumn) -> Iterator[TestResult]:
    for column in partners(draft, "p", effect):
        result = TestResult(column, "log10_p" if "log10" in words_of(column.name).meanings else "p")
        sample = draft.search.sample
        values = column.numbers(sample).values
        gives_z = result.read(sample).values >= 0
        # Zeros and bounds give no z, but do not speak against the column.
        if _holds_mostly(gives_z, among=gives_z | (values < 0) | (values > 1)):
            yield result


def _statistics(draft: DraftChoice, reader: ErrorReader) -> Iterator[TestResult]:
    """Yield each way to read a column as a statistic. A bare STAT may be a z or a χ²."""
    for column in partners(draft, "statistic", reader.effect):
        meanings = words_of(column.name).meanings
        is_score = "score" in meanings and "z" not in meanings
        if is_score or not mostly(draft, column, np.isfinite):
            continue
        is_bare = meanings.isdisjoint(("z", "chisq"))
        could_be_square = not (column.numbers(draft.search.sample).values < 0).any()
        lacks_signs = could_be_square and (reader.betas(draft.search.sample).values < 0).any()
        if "z" in meanings or (is_bare and not lacks_signs):
            yield TestResult(column, "z")
        if "z" not in meanings and could_be_square:
            yield TestResult(column, "chisq")


def _is_of_ratio(draft: DraftChoice, reported: RoleColumn, reader: ErrorReader) -> bool:
    """Return whether the other sources show the reported standard error to be that of the ratio itself."""
    sample = draft.search.sample
    implied = reader.read(sample)
    beta = reader.betas(sample)
    se = Rounded.of(reported.numbers(sample).values)
    rounding = se.errors / se.values + beta.errors / np.abs(beta.values)
    is_telling = np.abs(beta.values) > _CLEARLY * rounding
    of_log = implied.numbers.values[is_telling]
    gap_as_it_is = _typical_gap(se.values[is_telling], of_log)
    gap_if_divided = _typical_gap((se.values / np.exp(beta.values))[is_telling], of_log)
    return bool(_CLEARLY * gap_if_divided < gap_as_it_is)


def _typical_gap(first: Floats, second: Floats) -> float:
    """Return the median of |log(first / second)|, or NaN if no row has both."""
    gaps = np.abs(np.log(first / second))
    gaps = gaps[np.isfinite(gaps)]
    return float(np.median(gaps)) if len(gaps) else np.nan


def _holds_mostly(holds: Mask, among: Mask) -> bool:
    return bool(among.any() and holds[among].mean() >= LEAST_FIT_TO_GUESS)
