"""Judges a scanned study from its statuses and its reported over expected standard errors."""

from math import sqrt
from typing import Any

from ..core.messages import Field, Message
from .reading import Reading, design_for

Json = dict[str, Any]

# Mixed models shrink a sound study's standard errors. Covariates, genomic control and unrecorded
# imputation quality widen them, by a third in one real meta-analysis. A doubled N widens them by 41%.
SOUND_RATIOS = (0.8, 1.36)
BIN_TOLERANCE = 1.5
LEAST_RATIO_ROWS = 5
LEAST_BIN_ROWS = 50
LEAST_COMPUTED_SHARE = 0.5


def _check(name: str, passed: bool | None, message: str) -> Json:
    result = "skipped" if passed is None else "pass" if passed else "fail"
    return {"name": name, "result": result, "message": message}


def _near(ratio: float, expected: float) -> bool:
    return 0.8 <= ratio / expected <= 1.25


def likely_cause(reading: Reading, ratio: float, fraction: float | None) -> tuple[str, str]:
    """The cause of a ratio far from 1, and what to do about it."""
    design = reading.design
    if reading.trait_conflict:
        return "trait_type", reading.trait_conflict
    if design.trait_type == "quantitative":
        if 1 < ratio < 1.9:
            return (
                "sample_size",
                "N is likely too large, unless the trait's scale is not the one given",
            )
        if ratio < 1 or design.given_sd != 1:
            implied = f"the standard errors imply a residual SD of {ratio * design.given_sd:.3g}"
            return "scale", f"the scale is likely wrong: {implied}"
        return "scale", (
            f"the standard errors imply a residual SD of {ratio:.3g}; a binary trait's log odds ratios "
            "would look like this too"
        )
    if fraction is not None:
        balance = fraction * (1 - fraction)
        if _near(ratio, 1 / balance if reading.is_linear else balance):
            scale = "log-odds" if reading.is_linear else "linear"
            return "scale", Message(f"the effects look {scale}; give ", Field("effect_scale", scale))
        if _near(ratio, 1 / sqrt(balance) if reading.is_linear else sqrt(balance)):
            return (
                "trait_type",
                Message(
                    "these are the standard errors of a standardised quantitative trait; try ",
                    design_for("quantitative"),
                ),
            )
    return "sample_size", "N or the proportion of cases is likely wrong, or N is an effective one"


def checks(reading: Reading, rows: Json, errors: Json, bins: list[Json]) -> list[Json]:
    variants = rows["total"] - rows["by_status"].get("not_variant_test", 0)
    found = [
        _check(
            "rows_computed",
            rows["computed"] >= LEAST_COMPUTED_SHARE * variants > 0,
            f"{rows['computed']:,} of {variants:,} variants could be computed",
        ),
        _check(
            "trait_type",
            None if reading.file_trait is None else reading.trait_conflict is None,
            reading.trait_conflict or f"the layout shows {reading.file_trait or 'no type of'} trait",
        ),
    ]
    ratio = errors["median_ratio"]
    if ratio is None:
        reason = f"fewer than {LEAST_RATIO_ROWS} rows are ok and have a standard error"
        reason = "the sizes come from the standard errors" if reading.implied else reason
        return [
            *found,
            *(_check(n, None, reason) for n in ("standard_errors", "errors_by_frequency")),
        ]

    message = f"reported standard errors are {ratio:.3g} times the expected ones"
    if errors["implied_n"] is not None:
        message += f", as from N = {errors['implied_n']:,.0f}"
    if errors["advice"]:
        message = Message(message, "; ", errors["advice"])
    found.append(_check("standard_errors", errors["likely_cause"] is None, message))

    ratios = [b["median_se_ratio"] for b in bins if b["se_rows"] >= LEAST_BIN_ROWS]
    if len(ratios) < 2:
        return [*found, _check("errors_by_frequency", None, "too few rows in all but one bin")]
    even = max(ratios) / min(ratios) <= BIN_TOLERANCE
    message = f"the ratio runs from {min(ratios):.3g} to {max(ratios):.3g} over frequency bins"
    advice = "" if even else "; the frequencies or the imputation quality are likely not this study's"
    return [*found, _check("errors_by_frequency", even, message + advice)]


def is_sound(ratio: float) -> bool:
    return SOUND_RATIOS[0] <= ratio <= SOUND_RATIOS[1]
