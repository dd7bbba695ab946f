"""Checks from a file's first rows that its effects are on the scale that their column claims."""

import numpy as np

from ...arguments.messages import Field, message
from ...array_types import Floats, Values
from ...sumstats.variants import Variants

_LEAST_ROWS = 5


def _known(values: Floats) -> Floats:
    return values[np.isfinite(values)]


def ratio_mix_up(variants: Variants) -> str | None:
    """Betas scatter about 0, and ratios about 1."""
    fields = variants.fields
    betas, ratios = (
        _known(variants.numbers(variants.sample, role).values) for role in ("beta", "odds_ratio")
    )
    is_near_one = len(betas) >= _LEAST_ROWS and betas.min() >= 0 and 0.75 < np.median(betas) < 1.35
    # Rare variants' ratios range widely, but fifty betas near 1 would hardly all be positive.
    if is_near_one and np.ptp(betas) and (len(betas) >= 50 or ((betas > 0.5) & (betas < 2)).mean() >= 0.8):
        return message(
            "the values of {label} are all positive and lie about 1, so they are ratios and not betas; "
            "give {option}, or {@effect_scale:log-odds} if they really are log ratios",
            label=fields["beta"].label,
            option=Field("odds_ratio_column", fields["beta"].label),
        )
    if len(ratios) >= _LEAST_ROWS and ((ratios < 0).mean() > 0.2 or np.median(ratios) < 0.2):
        text = "the values of {label} lie about 0, so they are betas and not ratios; give {option}"
        return message(
            text, label=fields["odds_ratio"].label, option=Field("beta_column", fields["odds_ratio"].label)
        )
    return None


def linear_mix_up(
    se: Floats, freq: Floats, people: Values, case_fraction: Values, is_linear: bool
) -> str | None:
    """A linear model's standard errors are φ(1 − φ) times a logistic one's, which is at most a quarter.

    `se` is as the scan took it, on the scale of log odds.
    """
    balance = case_fraction * (1 - case_fraction)
    ratio = se * np.sqrt(2 * freq * (1 - freq) * people * balance)
    is_common = np.isfinite(ratio) & (ratio > 0) & (np.abs(freq - 0.5) < 0.49)
    if is_common.sum() < _LEAST_ROWS:
        return None
    if_other = np.median((ratio * (balance if is_linear else 1 / balance))[is_common])
    if not 0.7 < if_other < 1.5:
        return None
    return message(
        "the standard errors are {ratio:.2g} times what this study's should be, so the effects look "
        "{scale}; unless the file's study is of another size, give {option}",
        ratio=np.median(ratio[is_common]),
        scale="like log odds ratios" if is_linear else "like a linear model's, not like log odds ratios",
        option=Field("effect_scale", "log-odds" if is_linear else "linear"),
    )
