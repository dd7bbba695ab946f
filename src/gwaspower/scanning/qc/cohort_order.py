"""Looks for signs that a meta-analysis's cohorts are listed in another order than its rows' symbols have.

A row's precision, 1/SE², is the sum of its cohorts' weights, and its size is the sum of their sizes. Rows
that lack different cohorts therefore show, by least squares, the weight of each place in a cell. If dealing
the listed weights out in the order of those fits the rows far better than the listed order does, the list is
out of order. Cohorts that are alike, or that no row lacks, can change places unseen, and with little harm.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...array_types import Floats, Indices
from ...questions.broadcast import UNUSED_PROBABILITY, Broadcast
from ..plan.cohorts import CohortSource
from .evidence import Evidence

_LEAST_ROWS = 10  # that tell two orders apart; fewer could do so by chance
_LOWEST_FREQ = 0.01  # a rarer variant's standard error depends on where its few copies fell
_WEIGHING_FREQ = 0.3  # any common frequency gives the cohorts' weights the same proportions
_NO_EVIDENCE = 1e-10  # in proportion to the largest eigenvalue; a smaller one is rounding

# These are logs of ratios of precisions, or of sizes.
_TELLING_GAP = 0.1  # a row tells two orders apart if they differ by this much in it
_GRAVE_GAP = 0.35  # a factor of 1.4, which costs or gains some 30 points of a middling power

_TELLING_SLOPE = 0.75  # the other order then leaves a third of the listed one's systematic error, or less


class OrderFit(NamedTuple):
    """How well the listed order explains some numbers of the rows, beside the order that suits them best."""

    subject: str
    """What the numbers are."""
    best_order: Indices
    """The listed cohort that suits each place in the string."""
    least_error: float
    """The mean error in the better of the two orders."""
    is_contradicted: bool
    is_grave: bool
    """Whether the two orders also differ widely, in a tenth of the rows that tell them apart."""


@np.errstate(all="ignore")
def order_fits(evidence: Evidence, cohorts: CohortSource) -> list[OrderFit]:
    """Return a fit to the standard errors and one to the rows' own sizes, where enough rows have them."""
    sizes_in_file, has_cohorts = evidence.tally.sampled_cohorts()
    if (has_cohorts == has_cohorts[:1]).all():
        return []
    sample = evidence.sample
    weights = _weights(evidence, cohorts)
    fits: list[OrderFit] = []
    if not evidence.plan.implied_sizes:
        is_common = np.minimum(sample["freq"], 1 - sample["freq"]) >= _LOWEST_FREQ
        precision = (has_cohorts @ weights) * (sample["expected_se"] / sample["se"]) ** 2
        is_usable = is_common & (sample["is_low_count"] == 0)
        fits += _fit("standard errors", np.where(is_usable, precision, np.nan), has_cohorts, weights)
    # A file's size may count people, or be an effective one, which goes with the weights.
    of_sizes = [
        fit for each in (cohorts.sizes, weights) for fit in _fit("sizes", sizes_in_file, has_cohorts, each)
    ]
    return fits + sorted(of_sizes, key=lambda fit: fit.least_error)[:1]


def _weights(evidence: Evidence, cohorts: CohortSource) -> Floats:
    """Return each cohort's precision for a common variant."""
    design = evidence.plan.design
    count = len(cohorts.sizes)
    alone = Broadcast(
        design,
        np.full(count, _WEIGHING_FREQ),
        alpha=UNUSED_PROBABILITY,
        has_cohorts=np.eye(count, dtype=bool),
    )
    return design.null_precision(alone.chunk(slice(0, count)).rows) ** 2 * cohorts.sizes


def _fit(subject: str, totals: Floats, has_cohorts: Floats, weights: Floats) -> Iterator[OrderFit]:
    """Yield the fit of numbers that should go with their rows' summed weights, if enough are known."""
    is_known = (totals > 0) & (totals < np.inf)
    if is_known.sum() < 2 * _LEAST_ROWS:
        return
    totals = totals[is_known]
    has_cohorts = has_cohorts[is_known]
    # The order is chosen on every other row and judged on the rest, so that it cannot fit their noise.
    best_order = _best_order(totals[::2], has_cohorts[::2], weights)
    listed_errors = _errors(totals[1::2], has_cohorts[1::2] @ weights)
    best_errors = _errors(totals[1::2], has_cohorts[1::2] @ weights[best_order])
    gaps = listed_errors - best_errors
    telling_gaps = np.abs(gaps)[np.abs(gaps) > _TELLING_GAP]
    is_contradicted = len(telling_gaps) >= _LEAST_ROWS and _least_slope(gaps, listed_errors) > _TELLING_SLOPE
    yield OrderFit(
        subject,
        best_order,
        least_error=min(np.abs(listed_errors).mean(), np.abs(best_errors).mean()),
        is_contradicted=is_contradicted,
        is_grave=is_contradicted and bool(np.quantile(telling_gaps, 0.9) > _GRAVE_GAP),
    )


def _best_order(totals: Floats, has_cohorts: Floats, weights: Floats) -> Indices:
    """Return the listed cohort for each place, ranked as the totals rank the places' weights."""
    predicted = has_cohorts @ weights
    unit = np.median(totals / predicted)
    # Errors are in proportion to the totals. The median bounds the pull of a row whose total is wildly low.
    scale = np.maximum(totals, np.median(totals))
    terms = has_cohorts / scale[:, None]
    residuals = (totals - unit * predicted) / scale
    # The shortest solution leaves the listed weights to the places that the rows cannot tell apart.
    changes, *_ = np.linalg.lstsq(np.einsum("ri,rj->ij", terms, terms), residuals @ terms, rcond=_NO_EVIDENCE)
    ranks = np.argsort(np.argsort(unit * weights + changes))
    return np.argsort(weights, kind="stable")[ranks]


def _least_slope(gaps: Floats, errors: Floats) -> float:
    """Return a lower confidence limit for the slope of the listed order's errors on the orders' gaps.

    The slope is 0 if the listed order is right, and 1 if the other is.
    """
    gaps = gaps - gaps.mean()
    errors = errors - errors.mean()
    slope = gaps @ errors / (gaps @ gaps)
    standard_error = np.linalg.norm(gaps * (errors - slope * gaps)) / (gaps @ gaps)
    return float(slope - 2 * standard_error)


def _errors(totals: Floats, predicted: Floats) -> Floats:
    """Return the logs of the totals over the predicted ones, less the median, which a common factor moves."""
    logs = np.log(totals / predicted)
    return logs - np.median(logs)
