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
from ..blocks.tally import SAMPLE_FIELDS
from ..plan.cohorts import CohortSource
from .evidence import Evidence

_LEAST_ROWS = 20  # that tell two orders apart; fewer could do so by chance
_LOWEST_FREQ = 0.01  # a rarer variant's standard error depends on where its few copies fell
_WEIGHING_FREQ = 0.3  # any common frequency gives the cohorts' weights the same proportions

# These are logs of ratios of precisions, or of sizes.
_TELLING_GAP = 0.1  # a row tells two orders apart if they differ by this much in it
_GRAVE_ERROR = 0.35  # a factor of 1.4, which costs or gains some 30 points of a middling power
_TIMES_BETTER = 3  # another order must have errors this many times smaller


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
    """Whether the listed order is far off in a tenth or more of the rows that tell the two apart."""


@np.errstate(all="ignore")
def order_fits(evidence: Evidence, cohorts: CohortSource) -> list[OrderFit]:
    """Return a fit to the standard errors and one to the rows' own sizes, where enough rows have them."""
    sizes_in_file, *by_cohort = evidence.tally.sample[len(SAMPLE_FIELDS) :]
    has_cohorts = np.column_stack(by_cohort)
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
    if is_known.sum() < _LEAST_ROWS:
        return
    totals = totals[is_known]
    has_cohorts = has_cohorts[is_known]
    listed_errors = _errors(totals, has_cohorts @ weights)

    # Errors are in proportion to the totals. The median bounds the pull of a row whose total is wildly low.
    scale = np.maximum(totals, np.median(totals))
    unit = np.median(totals / (has_cohorts @ weights))
    # The shortest solution leaves the listed weights to the places that the rows cannot tell apart.
    changes, *_ = np.linalg.lstsq(
        has_cohorts / scale[:, None], (totals - unit * has_cohorts @ weights) / scale, rcond=None
    )
    best_order = np.argsort(weights, kind="stable")[np.argsort(np.argsort(unit * weights + changes))]
    best_errors = _errors(totals, has_cohorts @ weights[best_order])

    is_telling = np.abs(listed_errors - best_errors) > _TELLING_GAP
    listed, best = np.abs(listed_errors), np.abs(best_errors)
    is_contradicted = (
        is_telling.sum() >= _LEAST_ROWS
        and best.mean() < listed.mean()
        and _TIMES_BETTER * np.median(best[is_telling]) < np.median(listed[is_telling])
    )
    is_grave = is_contradicted and np.quantile(listed[is_telling], 0.9) > _GRAVE_ERROR
    yield OrderFit(
        subject, best_order, min(listed.mean(), best.mean()), bool(is_contradicted), bool(is_grave)
    )


def _errors(totals: Floats, predicted: Floats) -> Floats:
    """Return the logs of the totals over the predicted ones, less the median, which a common factor moves."""
    logs = np.log(totals / predicted)
    return logs - np.median(logs)
