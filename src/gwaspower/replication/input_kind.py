"""Tells a whole study from a table of hits, by how the p-values of all its rows are spread.

The correction needs every lead down to the threshold that it is told. Fitting to a stricter threshold than
the table's own only wastes rows, whereas a looser one makes the forecast too high. So a table is taken to be
complete beyond the discovery threshold only if its rows show that.
"""

from typing import Literal, NamedTuple

import numpy as np

from ..arguments.messages import message
from ..array_types import Floats
from ..exceptions import InputError
from ..scanning.status import Counts
from .discovery_options import GENOME_WIDE_ALPHA, SUGGESTIVE_ALPHA, DiscoveryOptions
from .forecast import upper_tail
from .posterior import critical_z

Kind = Literal["whole", "cut", "hits"]

# Rows with p above 0.05 are 95% of a study of noise, and still 60% at an inflation of 5. A table is whole if
# they are the first share of it, or the second share and too many to be a paper's few failed candidates.
_NOMINAL_ALPHA = 0.05
_SURELY_WHOLE_SHARE = 0.75
_WHOLE_SHARE = 0.25
_MANY_ROWS = 50

# A study that was cut at the suggestive threshold or beyond has rows right up to that, and many between the
# discovery threshold and the next power of ten beyond it.
_NEAR_ALPHA = 10 * SUGGESTIVE_ALPHA
_EDGE_ALPHA = SUGGESTIVE_ALPHA / 2
_FEWEST_NEAR_ROWS = 5
_NEAR_SHARE = 0.25  # of the number of significant rows

# A table of hits may list some variants for other reasons, such as being known already.
_STRAY_ROWS = 2
_STRAY_SHARE = 0.2

_HITS_THAT_NEED_COMPANY = 10  # a study with this many significant rows would have suggestive ones too
_GAP_CHANCE = 1e-3  # below this, the gap between the threshold and the weakest hit is no accident
_FEWEST_FOR_GAP = 5
_HARMLESS_GAP = 10  # a factor in p; published tables that round their threshold up stay within it


class Completeness(NamedTuple):
    """What a table was taken to be."""

    kind: Kind
    fitted_alpha: float
    """The p-value down to which it has every row."""
    note: str


def count_p_values(size: Floats, options: DiscoveryOptions, counts: Counts) -> None:
    """Count a block's rows whose |z| reaches each p-value that `judge_completeness` looks at."""
    for alpha in {1.0, _NOMINAL_ALPHA, _NEAR_ALPHA, SUGGESTIVE_ALPHA, _EDGE_ALPHA, options.discovery_alpha}:
        counts["reaching", alpha] = int(np.count_nonzero(size >= critical_z(alpha)))


def judge_completeness(name: str, counts: Counts, options: DiscoveryOptions) -> Completeness:
    """Return what the table `name` is, or raise an error if its rows leave that in doubt."""
    alpha = options.discovery_alpha
    rows = counts["reaching", 1.0]
    significant = counts["reaching", alpha]
    kind = options.input_kind or _kind_shown(counts, alpha)
    if kind is None:
        text = (
            "{name} looks like neither a whole study nor a table of hits: {significant:,} of its {rows:,} "
            "rows reach p = {alpha:g}. Give {@input_kind:whole} if no row was left out for its p-value, or "
            "{@input_kind:hits} with the {@discovery_alpha} by which they were chosen"
        )
        raise InputError(message(text, name=name, significant=significant, rows=rows, alpha=alpha))
    if kind == "whole" and options.leads and options.input_kind is None:
        text = (
            "{name} looks like a whole study, as only {significant:,} of its {rows:,} rows reach p = "
            "{alpha:g}, so its rows are hardly all leads; drop {@leads}, or add {@input_kind:whole} if its "
            "variants really are independent"
        )
        raise InputError(message(text, name=name, significant=significant, rows=rows, alpha=alpha))

    fitted_alpha = alpha if kind == "hits" else options.loosest_alpha
    words = {
        "whole": "a whole study",
        "cut": f"a study's rows down to p = {fitted_alpha:g} or beyond",
        "hits": f"a table of hits, chosen at p = {alpha:g}"
        if alpha < 1
        else "variants of another's choosing",
    }[kind]
    lacks_suggestive = counts["reaching", SUGGESTIVE_ALPHA] == significant >= _HITS_THAT_NEED_COMPANY
    if fitted_alpha > alpha and lacks_suggestive:
        words += f", but without any row from p = {alpha:g} to {fitted_alpha:g}"
        fitted_alpha = alpha
    reason = "as given" if options.input_kind else message("by its p-values; {@input_kind} says otherwise")
    note = message("input: {rows:,} rows, taken as {words} ({reason})", rows=rows, words=words, reason=reason)
    return Completeness(kind, fitted_alpha, note)


def _kind_shown(counts: Counts, alpha: float) -> Kind | None:
    rows = counts["reaching", 1.0]
    significant = counts["reaching", alpha]
    if significant == rows:
        return "hits"
    unremarkable = rows - counts["reaching", _NOMINAL_ALPHA]
    share_needed = _WHOLE_SHARE if unremarkable >= _MANY_ROWS else _SURELY_WHOLE_SHARE
    if unremarkable >= share_needed * rows:
        return "whole"

    near = counts["reaching", _NEAR_ALPHA] - significant
    reaches_edge = counts["reaching", _NEAR_ALPHA] > counts["reaching", _EDGE_ALPHA]
    if reaches_edge and near >= max(_FEWEST_NEAR_ROWS, _NEAR_SHARE * significant):
        return "cut"
    strays = rows - counts["reaching", SUGGESTIVE_ALPHA] if alpha < SUGGESTIVE_ALPHA else rows - significant
    if strays <= max(_STRAY_ROWS, _STRAY_SHARE * rows):
        return "hits"
    makes_no_difference = alpha >= SUGGESTIVE_ALPHA or not significant
    return "cut" if makes_no_difference else None


def check_weakest_hit(size: Floats, options: DiscoveryOptions) -> list[str]:
    """Return a warning if a table's leads, of these |z|, seem chosen by a stricter threshold than its own.

    It is an error if a loose threshold was stated, as the forecast is then up to 8 points too high.
    """
    alpha = options.discovery_alpha
    if alpha == 1 or len(size) < _FEWEST_FOR_GAP:
        return []
    weakest_p = 2 * upper_tail(size.min(keepdims=True))[0]
    if weakest_p > alpha / _HARMLESS_GAP or _chance_of_gap(size, alpha) > _GAP_CHANCE:
        return []
    fact = message(
        "the weakest of the {leads:,} leads has p = {weakest:.2g}, as if they were chosen by a stricter "
        "threshold than {alpha:g}, and the correction would then be too small; if so, give that "
        "{@discovery_alpha}",
        leads=len(size),
        weakest=weakest_p,
        alpha=alpha,
    )
    if alpha > GENOME_WIDE_ALPHA and options.input_kind is None:
        raise InputError(message("{fact}, and if not, {@input_kind:hits}", fact=fact))
    return [fact]


def _chance_of_gap(size: Floats, alpha: float) -> float:
    """Return the chance that the weakest lead is so far above the threshold, if |z| has a power-law tail.

    The logs of |z| are then exponential, so the first gap over the mean of the others has an F distribution.
    """
    weakest = size.min()
    gap = len(size) * np.log(weakest / critical_z(alpha))
    spread = np.log(size / weakest).sum()
    return float((spread / (spread + gap)) ** (len(size) - 1)) if gap > 0 else 1.0
