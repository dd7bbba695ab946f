"""Judges a scanned study from its statuses, sizes, frequencies and standard errors.

Each check is a function from the `Evidence` to a `Finding`, or to None in a scan that it is not for. To add
one, write it here, put it last in `CHECKS`, and add it to the table in docs/scanning.md. If it needs
something new of the rows, count that in `blocks/tally.py`. The thresholds were chosen on the simulated
studies of validation/verdict.py.
"""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from ...arguments.messages import Message, all_of, message
from ...array_types import Floats, Json
from ...io.tables.table import listed
from ...sumstats.chromosomes import NAMES
from ..blocks.tally import FREQUENCY_EDGES
from ..plan.scan_plan import ScanPlan
from .cohort_order import order_fits
from .error_ratios import LEAST_ROWS, other_scale_advice
from .evidence import Evidence
from .remedies import commonest_failure

_LEAST_COMPUTED_PROPORTION = 0.5
_LEAST_GROUP_ROWS = 50  # a frequency bin or a chromosome with fewer has too noisy a median to compare
_BIN_TOLERANCE = 1.5  # the factor by which frequency bins' median ratios may differ
_CHROMOSOME_TOLERANCE = 1.15  # the factor by which a chromosome's median ratio may differ from the usual one
_LEAST_PEOPLE = 100  # a median N below this is more likely to count studies

# A frequency is suspect if it is in half of the rows; or if it is in a tenth, in this many, and in this many
# times as many rows as any other. That of a few copies is not, as all singletons share one.
_LEAST_SUSPECT_ROWS = 20
_TIMES_THE_NEXT = 5
_FEW_COPIES = 20
_HIGHEST_RARE_FREQ = 0.05
_ALIKE_ERRORS = 1.15  # the ninetieth percentile of the ratios over the tenth, in rows of one true frequency


class Finding(NamedTuple):
    """The result of one check."""

    result: Literal["pass", "fail", "skipped"]
    message: str
    warning: str | None = None
    """A doubt that is not enough to fail the check."""


def verdict_on(evidence: Evidence) -> Json:
    """Run every check, and return the summary's `verdict`."""
    findings = {name: finding for name, check in CHECKS.items() if (finding := check(evidence))}
    warnings = [finding.warning for finding in findings.values()]
    warnings.append(_odd_chromosomes_warning(evidence))
    return {
        "passed": all(finding.result != "fail" for finding in findings.values()),
        "checks": [
            {"name": name, "result": finding.result, "message": finding.message}
            for name, finding in findings.items()
        ],
        "warnings": [warning for warning in warnings if warning],
    }


def failures_in(verdict: Json) -> list[str]:
    """Return a warning for each check that failed."""
    return [
        Message(f"the check {check['name']} failed: ", check["message"])
        for check in verdict["checks"]
        if check["result"] == "fail"
    ]


def _check_rows_computed(evidence: Evidence) -> Finding:
    tally = evidence.tally
    by_status = tally.by_status(evidence.plan.statuses)
    if not by_status:
        return Finding("fail", "no row was computed: the table has a header and no rows")
    failures = {name: rows for name, rows in by_status.items() if name not in ("ok", "low_count")}
    if not tally.computed_rows:
        return Finding("fail", Message("no row was computed, mostly as ", commonest_failure(failures)))

    untested = tally.counts["untested"]  # monomorphic sites that have no standard error
    variants = sum(by_status.values()) - by_status.get("not_variant_test", 0) - untested
    text = f"{tally.computed_rows:,} of {variants:,} variants could be computed"
    if untested:
        text += f", apart from {untested:,} monomorphic sites"
        failures["monomorphic"] -= untested
    if tally.computed_rows >= _LEAST_COMPUTED_PROPORTION * variants:
        return Finding("pass", text)
    return Finding("fail", Message(text, "; the others are mostly ", commonest_failure(failures)))


def _check_trait_type(evidence: Evidence) -> Finding:
    trait = evidence.plan.trait
    if trait.type is None:
        return Finding("skipped", "the layout does not show the type of trait")
    if trait.conflict:
        return Finding("fail", trait.conflict)
    return Finding("pass", f"the layout shows a {trait.type} trait")


def _skipped_without_ratios(plan: ScanPlan) -> Finding:
    if plan.why_unchecked:
        return Finding("skipped", plan.why_unchecked)
    if plan.implied_sizes:
        return Finding(
            "skipped", "the sizes come from the standard errors, which therefore cannot check them"
        )
    return Finding("skipped", f"fewer than {LEAST_ROWS} rows have a standard error that can be compared")


def _unchecked_scale_warning(evidence: Evidence) -> str | None:
    """Warn if unchecked standard errors suggest the wrong scale, which would make every power wrong."""
    if not evidence.plan.why_unchecked:
        return None
    ratios = evidence.sample["se"] / evidence.sample["expected_se"]
    known = ratios[ratios > 0]
    if len(known) < LEAST_ROWS:
        return None
    advice = other_scale_advice(evidence.plan, float(np.median(known)), evidence.median_case_fraction)
    return advice and Message("if the file's study was of about the given size, ", advice)


def _check_standard_errors(evidence: Evidence) -> Finding:
    errors = evidence.standard_errors
    ratio = errors["median_ratio"]
    if ratio is None:
        return _skipped_without_ratios(evidence.plan)._replace(warning=_unchecked_scale_warning(evidence))
    text = f"reported standard errors are {ratio:.3g} times the expected ones"
    if evidence.plan.file_study:
        text += " at the file's own sizes"
    if errors["implied_n"] is not None:
        text += f", as if N were {errors['implied_n']:,.0f}"
    if errors["likely_cause"]:
        if evidence.judged.is_sound(ratio):  # then it is the tenth percentile that fails
            text += f", and above {errors['tenth_percentile_ratio']:.3g} times even in nine rows of ten"
        if evidence.plan.trait.conflict:  # the advice is that of the check before this one
            return Finding("fail", f"{text}, which is to be expected of another type of trait")
        return Finding("fail", Message(text, "; ", errors["advice"]))
    if evidence.judged.is_usual(ratio):
        return Finding("pass", text)
    if evidence.plan.file_study:  # the power rests on other sizes, so the usual warning would mislead
        return Finding("pass", text)
    if ratio > 1:
        causes = "too high. N may be overstated, or imputation quality or covariates left out"
    else:
        causes = "too low. N may be understated, or covariates or a mixed model explain part of the trait"
    warning = "{text}, so the power is likely {causes}; {@n_from_se} allows for all of these"
    return Finding("pass", text, message(warning, text=text, causes=causes))


def _check_errors_by_frequency(evidence: Evidence) -> Finding:
    if evidence.standard_errors["median_ratio"] is None:
        return _skipped_without_ratios(evidence.plan)
    if evidence.judged.allowance != 1:
        return Finding("skipped", "with so few carriers, a ratio's standard error depends on their number")
    histograms = evidence.judged.ratios
    bins = [slice(index, index + 1) for index in range(len(FREQUENCY_EDGES) - 1)]
    medians = [histograms.quantile(each) or 1 for each in bins if histograms.count(each) >= _LEAST_GROUP_ROWS]
    if len(medians) < 2:
        return Finding("skipped", "too few rows in all but one frequency bin")
    text = f"the ratio runs from {min(medians):.3g} to {max(medians):.3g} over frequency bins"
    if max(medians) / min(medians) <= _BIN_TOLERANCE:
        return Finding("pass", text)
    advice = (
        "{text}; the frequencies or the imputation quality are likely not this study's, so join its own "
        "with {@freq_file}, or give {@n_from_se}"
    )
    return Finding("fail", message(advice, text=text))


def _check_frequencies(evidence: Evidence) -> Finding:
    """Look for a placeholder, which shows as one frequency in many rows."""
    sample = evidence.sample
    rows = len(sample["freq"])
    if rows < LEAST_ROWS:
        return Finding("skipped", f"fewer than {LEAST_ROWS} computed rows have a frequency")
    minor = np.minimum(sample["freq"], 1 - sample["freq"]).round(9)  # 1 − freq is not exact
    values, counts = np.unique(minor, return_counts=True)
    commonest = values[counts.argmax()]
    has_commonest = minor == commonest
    *_, second_count, count = np.sort([0, *counts])

    copies = 2 * commonest * np.median(sample["n"][has_commonest])
    is_of_few_copies = commonest < _HIGHEST_RARE_FREQ and copies < _FEW_COPIES
    is_in_most_rows = count >= max(rows / 2, LEAST_ROWS)
    stands_out = count >= max(rows / 10, _TIMES_THE_NEXT * second_count, _LEAST_SUSPECT_ROWS)
    if is_of_few_copies or not (is_in_most_rows or stands_out):
        return Finding("pass", "no frequency looks like a placeholder")

    sizes_are_implied = evidence.plan.implied_sizes is not None  # then the frequency matters little
    text = message(
        "{proportion:.0%} of the rows have a minor allele frequency of exactly {value:g}, which looks "
        "like a placeholder; join the study's own with {@freq_file}{other}",
        proportion=count / rows,
        value=commonest,
        other="" if sizes_are_implied else message(", or give {@n_from_se}"),
    )
    ratios = (sample["se"] / sample["expected_se"])[has_commonest]
    if is_in_most_rows and not sizes_are_implied and not _are_alike(ratios):
        return Finding("fail", text)
    return Finding("pass", f"many rows have the frequency {commonest:g}; see the warning", text)


def _are_alike(ratios: Floats) -> bool:
    """Return whether ratios of standard errors agree, as they do in rows that truly share a frequency."""
    known = ratios[(ratios > 0) & (ratios < np.inf)]
    if len(known) < LEAST_ROWS:
        return False
    low, high = np.quantile(known, [0.1, 0.9])
    return bool(high / low < _ALIKE_ERRORS)


def _check_sample_size(evidence: Evidence) -> Finding:
    n = evidence.median_n
    if n is None or not evidence.plan.sizes.are_by_row:
        return Finding("skipped", "no size was read from the rows")
    errors = evidence.standard_errors
    is_confirmed = errors["median_ratio"] is not None and errors["likely_cause"] is None
    text = f"the median N is {n:,.0f}"
    if n >= _LEAST_PEOPLE or is_confirmed:
        return Finding("pass", text)
    advice = (
        "{text}, which looks like a number of studies rather than of people; name another column with "
        "{@n_column}, or give {@n} or {@n_from_se}"
    )
    return Finding("fail", message(advice, text=text))


def _check_cohort_order(evidence: Evidence) -> Finding | None:
    cohorts = evidence.plan.cohorts
    if cohorts is None or cohorts.column is None:
        return None
    fits = order_fits(evidence, cohorts)
    if not fits:
        return Finding("skipped", "too few rows differ in their cohorts and have a standard error or a size")
    # The rows' sizes are free of noise, so where they speak against the order, they suggest the better one.
    against = [fit for fit in fits if fit.is_contradicted]
    if not against:
        subjects = " and ".join(fit.subject for fit in fits)
        return Finding("pass", f"no other order of the cohorts fits the rows' {subjects} much better")
    text = message(
        "the rows' {subject} fit the cohorts much better in about the order {order}; {@cohorts} must list "
        "them in the order of the symbols in {label}, which is that of the meta-analysis's input files",
        subject=against[-1].subject,
        order=listed([cohorts.facts.names[index] for index in against[-1].best_order]),
        label=cohorts.column.label,
    )
    if any(fit.is_grave for fit in against):
        return Finding("fail", text)
    return Finding(
        "pass", "another order of the cohorts fits better, but changes little; see the warning", text
    )


CHECKS: dict[str, Callable[[Evidence], Finding | None]] = {
    "rows_computed": _check_rows_computed,
    "trait_type": _check_trait_type,
    "standard_errors": _check_standard_errors,
    "errors_by_frequency": _check_errors_by_frequency,
    "frequencies": _check_frequencies,
    "sample_size": _check_sample_size,
    "cohort_order": _check_cohort_order,
}
"""The checks by their names in the summary. Users' programs rely on this order, so new ones go last."""


def _odd_chromosomes_warning(evidence: Evidence) -> str | None:
    """Return a warning if some chromosomes' standard errors differ from those of most autosomes."""
    histograms = evidence.tally.chromosome_se_ratio
    groups = {name: slice(code, code + 1) for code, name in enumerate(NAMES)}
    ratios = {
        name: histograms.quantile(group) or 1
        for name, group in groups.items()
        if histograms.count(group) >= _LEAST_GROUP_ROWS
    }
    autosomal = [ratio for name, ratio in ratios.items() if name.isdigit()]
    if not autosomal:
        return None
    usual = float(np.median(autosomal))
    odd = {
        name: ratio
        for name, ratio in ratios.items()
        if max(ratio / usual, usual / ratio) > _CHROMOSOME_TOLERANCE
    }
    if not odd:
        return None
    return message(
        "reported over expected standard errors are {usual:.3g} on most autosomes but {odd}; "
        "check the sample size there{sexes}",
        usual=usual,
        odd=", ".join(f"{ratio:.3g} on chromosome {name}" for name, ratio in odd.items()),
        sexes=Message(", and ", all_of(["male_dose", "male_share"])) if odd.keys() & {"X", "Y"} else "",
    )
