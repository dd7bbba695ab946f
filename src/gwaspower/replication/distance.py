"""Picks lead variants by distance, for want of an LD panel."""

import numpy as np

from ..array_types import Floats, Hashes, Mask


def pick_leads(size: Floats, chromosome: Hashes, position: Floats, identity: Hashes, reach: float) -> Mask:
    """Return which variants are leads.

    The variant with the largest `size` is one, and rules out all others within `reach` bases on its
    chromosome. The largest that is left is the next, and so on. Ties go to the lower position, and then to
    the lower `identity`, so that the order of the variants does not matter.
    """
    is_lead = np.zeros(len(size), bool)
    by_place = np.lexsort((identity, position, chromosome))
    keys = chromosome[by_place]
    for rows in np.split(by_place, np.flatnonzero(keys[1:] != keys[:-1]) + 1):
        is_lead[rows] = _pick_on_chromosome(size[rows], position[rows], reach)
    return is_lead


def _pick_on_chromosome(size: Floats, rising_position: Floats, reach: float) -> Mask:
    first = np.searchsorted(rising_position, rising_position - reach, "left")
    stop = np.searchsorted(rising_position, rising_position + reach, "right")
    is_lead = np.zeros(len(size), bool)
    is_ruled_out = np.zeros(len(size), bool)
    for row in np.argsort(-size, kind="stable").tolist():
        if not is_ruled_out[row]:
            is_lead[row] = True
            is_ruled_out[first[row] : stop[row]] = True
    return is_lead
