"""Compares a new study's results with the forecast: in the number of leads that replicate, and lead by lead.

A lead's new estimate is its true effect plus noise with the new standard error, so its posterior predictive
distribution is the posterior's mixture with that variance added. See "Comparing with the new study's results"
in docs/replication.md.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..arguments.messages import message
from ..array_types import Floats, Mask
from ..exceptions import InputError
from .answer import ReplicationAnswer
from .discovery import Discovery
from .discovery_options import DiscoveryOptions
from .forecast import Forecast, forecast, normal_power, upper_tail
from .new_study import NewStudy
from .observed_matching import MatchedResults, match_leads
from .observed_reading import identify_leads, read_observed_rows
from .outlook import of_some_leads
from .posterior import critical_z

SURPRISE_ALPHA = 0.05
"""The chance that a sound study has any surprise, which is a p-value below this over the leads."""

_FEWEST_EQUAL = 5  # effects; fewer may be equal in two studies by rounding

NOT_FORECAST = "not_forecast"
"""The status of a lead that has a result but no forecast, as the design cannot test it."""


class Surprise(NamedTuple):
    """A lead whose new estimate is far outside its posterior predictive distribution."""

    lead: str
    observed_beta: float
    expected_beta: float
    kind: str
    """How its effect differs from the expected one: "larger", "smaller", or "reversed" if it is significant
    in the other direction."""
    p: float
    """The two-sided predictive p-value."""


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """How a new study's results compare with the forecast. Each array has one value for each lead."""

    labels: Sequence[str]
    results: MatchedResults
    status: Sequence[str]
    is_compared: Mask
    """Whether the lead has both a result and a forecast. Only those are in any count."""
    is_replicated: Mask
    is_reversed: Mask
    """Whether it is significant in the other direction."""
    predictive_p: Floats
    surprises: Sequence[Surprise]
    """The least likely comes first."""
    forecast: Forecast
    """The forecast for the compared leads."""
    se_ratio: float
    """The median of their observed standard errors over those that the design expects, or NaN."""
    forecast_at_observed_se: Forecast
    """What a normal statistic would give with the observed standard errors."""

    @property
    def compared(self) -> int:
        """The number of leads that are compared."""
        return int(self.is_compared.sum())

    @property
    def replicated(self) -> int:
        """The number of them that are significant in the same direction."""
        return int(self.is_replicated.sum())

    @property
    def verdict(self) -> str:
        """How that number stands to its interval: "as expected", "fewer", "more" or "nothing to compare"."""
        low, high = self.forecast.interval
        if not self.compared:
            return "nothing to compare"
        if self.replicated < low:
            return "fewer"
        return "more" if self.replicated > high else "as expected"

    @property
    def columns(self) -> dict[str, Any]:
        """The columns that are added to the leads' own, after the forecast's."""
        is_surprise = _are_surprises(self.predictive_p)
        return {
            "observed_beta": self.results.beta,
            "observed_se": self.results.se,
            "replicated": np.where(self.is_compared, self.is_replicated, np.nan),
            "observed_status": np.array(self.status, dtype=object),
            "predictive_p": self.predictive_p,
            "surprise": np.where(self.is_compared, is_surprise, np.nan),
        }


def compare_with_observed(
    answer: ReplicationAnswer,
    sources: Sequence[Any],
    named: Mapping[str, str],
    options: DiscoveryOptions,
    threads: int | None,
) -> Comparison:
    """Compare the forecast with the new study's results in these files, whose columns may be `named`."""
    discovery = answer.discovery
    design = answer.planned.design
    leads = identify_leads(discovery.variants, discovery.rows)
    text = options.file.text.as_hint()
    rows = read_observed_rows(sources, leads, design, named=named, text=text, threads=threads)
    is_additive = design.tested.coding == "additive"
    results = match_leads(leads, rows, can_swap=is_additive, uses_p=options.z_from != "se")
    _check_is_another_study(discovery, results, rows.table_name)
    study = answer.outlook.study if answer.outlook else None
    return compare(study, answer.planned.n, answer.has_power, discovery.names, results)


def _check_is_another_study(discovery: Discovery, results: MatchedResults, name: str) -> None:
    """Raise an error if the results are the discovery's own, as from a table with both studies' columns."""
    has_result = ~np.isnan(results.beta)
    if has_result.sum() >= _FEWEST_EQUAL and np.array_equal(
        results.beta[has_result], discovery.beta[has_result]
    ):
        text = (
            "the effects that were read from {name} are the discovery study's own; give the new study's "
            "file, or name its columns with {@observed_columns:beta=NAME,se=NAME}"
        )
        raise InputError(message(text, name=name))


@np.errstate(all="ignore")  # a tail may underflow
def compare(
    study: NewStudy | None, n: float, has_forecast: Mask, labels: Sequence[str], results: MatchedResults
) -> Comparison:
    """Compare every lead's result with a study of size `n`, which is of the leads that have a forecast."""
    has_result = ~np.isnan(results.beta)
    is_compared = has_result & has_forecast
    status = np.where(has_result & ~has_forecast, NOT_FORECAST, results.status).tolist()
    z_along = np.full(len(labels), np.nan)  # the new z, positive in the discovery's direction
    predictive_p = np.full(len(labels), np.nan)
    critical = np.inf
    surprises = []
    se_ratio = np.nan
    stated = at_observed_se = Forecast(np.zeros(0), (0, 0))
    if study is not None and is_compared.any():
        study = of_some_leads(study, is_compared[has_forecast])
        beta = results.beta[is_compared]
        se = results.se[is_compared]
        direction = np.copysign(1, study.beta)
        ratio = study.se * study.posterior.inflation / se
        critical = float(critical_z(study.alpha))
        z_along[is_compared] = direction * results.z[is_compared]
        predictive_p[is_compared] = _predictive_p(study, ratio, direction * beta / se)
        compared_labels = [labels[lead] for lead in np.flatnonzero(is_compared).tolist()]
        surprises = _surprises(study, compared_labels, beta, se, predictive_p[is_compared])
        se_ratio = float(np.median(se / study.standard_errors(n)))
        stated = forecast(study.posterior, study.power_at(n))
        at_observed_se = forecast(study.posterior, normal_power(ratio, study.alpha))
    return Comparison(
        labels=labels,
        results=results,
        status=status,
        is_compared=is_compared,
        is_replicated=z_along >= critical,
        is_reversed=z_along <= -critical,
        predictive_p=predictive_p,
        surprises=surprises,
        forecast=stated,
        se_ratio=se_ratio,
        forecast_at_observed_se=at_observed_se,
    )


def _predictive_p(study: NewStudy, ratio: Floats, new_z: Floats) -> Floats:
    """Return twice the smaller tail of each new z, whose mean is the lead's true one times its ratio."""
    posterior = study.posterior
    means = ratio[:, None] * posterior.component_means()
    deviates = (new_z[:, None] - means) / np.sqrt(1 + np.outer(ratio * ratio, posterior.shrinkage))
    above = (posterior.membership * upper_tail(deviates)).sum(axis=1)
    below = (posterior.membership * upper_tail(-deviates)).sum(axis=1)
    return np.minimum(2 * np.minimum(above, below), 1)


def _are_surprises(p: Floats) -> Mask:
    """Return which p-values pass Bonferroni's correction for those that are not NaN."""
    return p * np.count_nonzero(~np.isnan(p)) < SURPRISE_ALPHA


def _surprises(study: NewStudy, labels: Sequence[str], beta: Floats, se: Floats, p: Floats) -> list[Surprise]:
    direction = np.copysign(1, study.beta)
    expected = direction * study.se * study.posterior.corrected_z()
    kinds = np.select(
        [direction * beta / se <= -critical_z(study.alpha), direction * (beta - expected) > 0],
        ["reversed", "larger"],
        "smaller",
    )
    is_surprise = _are_surprises(p)
    return [
        Surprise(labels[lead], float(beta[lead]), float(expected[lead]), str(kinds[lead]), float(p[lead]))
        for lead in np.argsort(p, kind="stable")
        if is_surprise[lead]
    ]
