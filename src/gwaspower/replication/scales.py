"""Checks that the discovery's effects are on the new design's scale, by its standard errors and own sizes.

A standard error times √(2f(1 − f)·n) is the residual standard deviation of a linear model. For a log ratio it
is at least 1, and at least 2 for a log odds ratio, so a smaller one shows effects of another kind.
"""

from dataclasses import replace

import numpy as np

from ..arguments.messages import Field, message
from ..array_types import Floats
from ..numerics.arrays import first_known
from ..scanning.qc.error_ratios import SOUND_RATIOS
from ..sumstats.layouts.records import FREQUENCY_ROLES
from .answer import ReplicationAnswer
from .discovery import Discovery

# A log odds ratio's spread is 2 in a balanced study, and √2 if the file's N is half of an effective one.
_LEAST_LOG_ODDS_SPREAD = 1.3
_LEAST_LOG_HAZARD_SPREAD = 0.8  # it is 1 if everyone has an event

# Without the discovery's own size, one beyond these shows another unit. No GWAS has had so few or so many.
_PLAUSIBLE_SIZES = (100, 2e7)


def implied_size(answer: ReplicationAnswer) -> float | None:
    """Return the size at which the new design would have the discovery's standard errors, in the median."""
    if answer.outlook is None:
        return None
    study = replace(answer.outlook.study, r2=1.0)
    n = answer.planned.n
    return float(np.median(n * (study.standard_errors(n) / _comparable_errors(answer)) ** 2))


@np.errstate(all="ignore")
def scale_warnings(answer: ReplicationAnswer) -> list[str]:
    """Return a warning if the effects seem to be in other units than the new design's."""
    if answer.outlook is None:
        return []
    study = answer.outlook.study
    design = study.design
    own_n = _own_sizes(answer.discovery)[answer.has_power]
    has_size = own_n > 0
    if not has_size.any():
        return _size_warnings(answer)
    se = _comparable_errors(answer)
    if not design.outcome.effect_scale.ratios:
        n = answer.planned.n
        expected_se = replace(study, r2=1.0).standard_errors(n) * np.sqrt(n / own_n)
        return _unit_warnings(float(np.median((se / expected_se)[has_size])), design.file_rules.trait_sd)

    freq = answer.discovery.freq[answer.has_power]
    spread = np.median((se * np.sqrt(2 * freq * (1 - freq) * own_n))[has_size])
    is_binary = design.outcome.trait_type == "binary"
    if spread >= (_LEAST_LOG_ODDS_SPREAD if is_binary else _LEAST_LOG_HAZARD_SPREAD):
        return []
    text = message(
        "the leads' standard errors are too small for log ratios from the file's own sample sizes, so the "
        "forecast is likely wrong; if the trait is quantitative, give {design}{linear}",
        design=design.file_rules.request_for_trait("quantitative"),
        linear=message(", or if a linear model was used, {@effect_scale:linear}") if is_binary else "",
    )
    return [text]


@np.errstate(all="ignore")
def _comparable_errors(answer: ReplicationAnswer) -> Floats:
    """Return the standard errors that the discovery would have at the new study's frequencies.

    They differ from its own if a panel gives those, and the file has frequencies too.
    """
    discovery = answer.discovery
    own = first_known(*(discovery.variants.numbers(discovery.rows, role).values for role in FREQUENCY_ROLES))
    if np.any(own > 1):  # in percent
        own = own / 100
    variance_ratio = own * (1 - own) / (discovery.freq * (1 - discovery.freq))
    is_adjusted = (variance_ratio > 0) & (discovery.freq_of == "population")
    return (discovery.se * np.sqrt(np.where(is_adjusted, variance_ratio, 1)))[answer.has_power]


def _own_sizes(discovery: Discovery) -> Floats:
    """Return the discovery study's size at each lead, from its row or the file's header, or else NaN."""
    variants = discovery.variants
    roles = ("n", "cases", "controls", "effective_n")
    in_rows = {role: variants.numbers(discovery.rows, role).values for role in roles}
    in_header = variants.first_facts.counts
    sizes = first_known(
        in_rows["n"],
        in_rows["cases"] + in_rows["controls"],
        in_rows["effective_n"],
        in_header.get("n", np.nan),
        in_header.get("cases", np.nan) + in_header.get("controls", np.nan),
    )
    return sizes + np.zeros(discovery.rows.size)


def _unit_warnings(ratio: float, stated_sd: float) -> list[str]:
    """Return a warning if the standard errors are this many times those that the new design would give."""
    lowest, highest = SOUND_RATIOS
    if lowest <= ratio <= highest:
        return []
    implied_sd = f"{ratio * stated_sd:.3g}"
    text = (
        "the leads' standard errors and sample sizes imply a residual standard deviation of about {implied}, "
        "and the new study's is {stated:.3g}, so the forecast is likely too {way}; if the trait is measured "
        "alike in both, give {remedy}"
    )
    way = "high" if ratio > 1 else "low"
    remedy = Field("residual_sd", implied_sd)
    return [message(text, implied=implied_sd, stated=stated_sd, way=way, remedy=remedy)]


def _size_warnings(answer: ReplicationAnswer) -> list[str]:
    fewest, most = _PLAUSIBLE_SIZES
    size = implied_size(answer)
    if size is None or fewest <= size <= most:
        return []
    text = (
        "the leads' standard errors are those of the new design at a size of {size:,.0f}, so their effects "
        "are likely on another scale, and the forecast wrong; check {option}"
    )
    has_ratios = bool(answer.planned.design.outcome.effect_scale.ratios)
    return [message(text, size=size, option=Field("design" if has_ratios else "residual_sd"))]
