"""Puts a comparison with observed results into sentences, and into the summary's fields."""

from collections import Counter

import numpy as np

from ..arguments.messages import message, printable
from ..array_types import Json
from . import alleles
from .observed import NOT_FORECAST, SURPRISE_ALPHA, Comparison, Surprise
from .observed_matching import DUPLICATE, NO_ESTIMATE, NOT_FOUND, OTHER_CODING
from .wording import count_of_leads, some_names

# Standard errors that are this many times too large or small are those of a study with three quarters or four
# thirds of the size, which moves a power of 50% by 15 points or more.
_FAR_SE_RATIO = 1.15
_MOST_DESCRIBED = 5  # surprises; the table and the summary have them all
_FEWEST_REVERSED = 3  # leads that suggest a fault of the file, and not of single variants

_LEFT_OUT = {
    NOT_FOUND: "not found in the observed results",
    alleles.MISMATCH: "with other alleles in the observed results",
    alleles.AMBIGUOUS: "with A/T or C/G alleles whose strand no frequency tells",
    DUPLICATE: "with more than one row in the observed results",
    NO_ESTIMATE: "with no usable effect and standard error in the observed results",
    OTHER_CODING: "whose observed test is dominant or recessive for the other allele",
    NOT_FORECAST: "with a result but no forecast",
}
_TURNED = {
    alleles.SWAPPED: "with swapped alleles",
    alleles.OTHER_STRAND: "on the other strand",
    alleles.SWAPPED_OTHER_STRAND: "with swapped alleles on the other strand",
    alleles.BY_FREQUENCY: "with A/T or C/G alleles whose strand the frequencies tell",
}
_VERDICTS = {"as expected": "as expected", "fewer": "fewer than expected", "more": "more than expected"}


def observed_findings(comparison: Comparison) -> list[str]:
    """Return the sentences that end the command's message."""
    if not comparison.compared:
        return ["Observed: no lead could be compared."]
    low, high = comparison.forecast.interval
    count = (
        f"Observed: {comparison.replicated:,} of the {count_of_leads(comparison.compared)} with a result "
        f"replicated, against {comparison.forecast.expected:,.1f} expected (95% interval {low:,} to "
        f"{high:,}). That is {_VERDICTS[comparison.verdict]}."
    )
    rule = f"predictive p below {SURPRISE_ALPHA:g}/{comparison.compared:,}"
    if not comparison.surprises:
        return [count, f"No lead is a surprise ({rule})."]
    described = [_described(each) for each in comparison.surprises[:_MOST_DESCRIBED]]
    if more := len(comparison.surprises) - len(described):
        described.append(f"and {more:,} more")
    return [count, f"Surprises ({rule}): {printable('; '.join(described))}."]


def observed_notes(comparison: Comparison) -> list[str]:
    """Return what was read, how the leads were matched, and which had to be aligned."""
    turned = [f"aligned {text}" for text in _by_status(comparison, _TURNED)]
    return [*comparison.results.notes, *turned]


def observed_warnings(comparison: Comparison) -> list[str]:
    """Return the leads that were left out, and any signs that the results are not the forecast study's."""
    found = [*comparison.results.warnings]
    found += [f"left out of both counts: {text}" for text in _by_status(comparison, _LEFT_OUT)]
    if unchecked := comparison.status.count(alleles.UNCHECKED):
        found.append(
            f"one of the studies gives no effect allele for {count_of_leads(unchecked)}, so both effects "
            "were taken to be of the same allele; if they are not, the directions are wrong"
        )
    reversed_count = int(comparison.is_reversed.sum())
    if reversed_count >= _FEWEST_REVERSED:
        text = (
            "{count:,} leads are significant in the other direction; check that both studies code the trait "
            "alike, and which allele the observed effects are of ({@observed_columns:effect_allele=NAME})"
        )
        found.append(message(text, count=reversed_count))
    if _has_other_errors(comparison):
        ratio = comparison.se_ratio
        at_observed = comparison.forecast_at_observed_se
        low, high = at_observed.interval
        found.append(
            f"the observed standard errors are {ratio:.3g} times those that the design expects, as in a "
            f"study of {ratio**-2:.3g} times the size, so the forecast describes another study; with the "
            f"observed ones, {at_observed.expected:,.1f} would be expected ({low:,} to {high:,}). "
            "Check the sizes, and that both "
            "studies' effects are in the same units"
        )
    return found


def _has_other_errors(comparison: Comparison) -> bool:
    """Return whether the observed standard errors are far from those that the design expects."""
    return bool(abs(np.log(comparison.se_ratio)) > np.log(_FAR_SE_RATIO))


def observed_summary(comparison: Comparison) -> Json:
    """Return the summary's section on the observed results."""
    return {
        "matched": comparison.compared,
        "replicated": comparison.replicated,
        "reversed": int(comparison.is_reversed.sum()),
        "expected": comparison.forecast.expected,
        "interval": list(comparison.forecast.interval),
        "verdict": comparison.verdict,
        "surprises": [each._asdict() for each in comparison.surprises],
        "statuses": dict(Counter(comparison.status)),
        "left_out": {status: names for status in _LEFT_OUT if (names := _labels_with(comparison, status))},
        "se_ratio": comparison.se_ratio if comparison.compared else None,
        "expected_at_observed_se": comparison.forecast_at_observed_se.expected,
    }


def _by_status(comparison: Comparison, words: dict[str, str]) -> list[str]:
    """Return a phrase that counts and names the leads, for each of these statuses that any has."""
    names = {status: _labels_with(comparison, status) for status in words}
    return [
        f"{count_of_leads(len(each))} {words[status]} ({some_names(each)})"
        for status, each in names.items()
        if each
    ]


def _labels_with(comparison: Comparison, status: str) -> list[str]:
    return [label for label, own in zip(comparison.labels, comparison.status, strict=True) if own == status]


def _described(surprise: Surprise) -> str:
    effects = f"beta {surprise.observed_beta:.3g} against {surprise.expected_beta:.3g}"
    return f"{surprise.lead} is {surprise.kind}, with {effects}"
