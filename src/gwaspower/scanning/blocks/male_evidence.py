"""Works out what rows on X, Y and the mitochondria would be under each fact that their file does not show.

No answer rests on this. `qc/male_warnings.py` turns the counts into warnings.
"""

from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ...array_types import Floats
from ...sumstats.chromosomes import NAMES
from ..plan.male_coding import HaploidRows, MaleCoding, MaleFacts
from ..status import OK, Counts, Status

STEPS_IN_LOG = 200
"""Ratios are counted by their logarithms times this, which gives their median to a quarter of a percent."""

_LARGEST_LOG = 5  # ratios beyond it count as it, which bounds the number of counts
_LEAST_CHANGE = 0.02  # a smaller change in the effective sample size moves no power by more than 0.02


class HaploidInputs(NamedTuple):
    """The rows that are not diploid, with the numbers that other facts would convert otherwise."""

    rows: HaploidRows
    freq: Floats
    """The frequency of the allele that the file counts, as it was converted."""
    info: Floats
    """The file's imputation quality, or NaN."""


def possible_facts(coding: MaleCoding) -> list[MaleFacts]:
    """Return every setting of the options that the user left open and that the file's program may need."""
    stated = coding.stated
    if not coding.rules.is_known:
        return []
    doses = [stated.male_dose] if stated.male_dose else [None, 2, 1]
    measures: list[str | None] = [stated.info_measure]
    if stated.info_measure is None and len(coding.info_measures) > 1:
        measures = [*coding.info_measures]
    every = (MaleFacts(dose, measure) for dose, measure in product(doses, measures))
    return [facts for facts in every if facts != stated]


def count_male_evidence(inputs: HaploidInputs, se_ratio: Floats, status: Status, counts: Counts) -> None:
    """Count, for each possible set of facts, how it would change the rows and their ratios of errors."""
    used = inputs.rows
    statuses = status.codes[used.rows]
    # Other facts may make sense of a quality that is impossible as it stands.
    matters = ~status.failed[used.rows] | (statuses == status.names.index("impossible_info"))
    is_witness = statuses == OK
    if "info" in used.coding.ploidy.variants.by_role:  # an unknown quality could explain any error
        is_witness &= ~np.isnan(inputs.info)
    ratio = np.where(is_witness, se_ratio[used.rows], np.nan)
    information = _information(used, inputs.freq, inputs.info)
    on_each = {NAMES[code]: matters & (used.codes == code) for code in np.unique(used.codes)}
    for name, is_there in on_each.items():
        counts["imputed_on", name] += int((is_there & (inputs.info != 1) & ~np.isnan(inputs.info)).sum())
        _count_logs(counts, ("male_se_ratio", name, used.facts), ratio[is_there])

    for facts in possible_facts(used.coding):
        other = replace(used, facts=facts)
        other_freq = inputs.freq * other.freq_factor / used.freq_factor
        gain = _information(other, other_freq, inputs.info) / information
        rescaling = other.effect_factor / used.effect_factor
        is_changed = ~(np.abs(gain - 1) < _LEAST_CHANGE) | (rescaling != 1)
        other_ratio = ratio * np.sqrt(gain) * rescaling
        for name, is_there in on_each.items():
            counts["male_changed", name, facts] += int((is_there & is_changed).sum())
            counts["male_rescaled", name, facts] += int((is_there & (rescaling != 1)).sum())
            _count_logs(counts, ("male_gain", name, facts), gain[is_there & is_changed])
            _count_logs(counts, ("male_se_ratio", name, facts), other_ratio[is_there])


def _information(rows: HaploidRows, freq: Floats, info: Floats) -> Floats:
    """Return what each row's squared precision is proportional to, or NaN if its numbers are impossible."""
    r2 = np.fmin(rows.r2(info, freq), 1)
    variance = rows.tested_variance(freq)
    return np.where((r2 > 0) & (variance > 0), r2 * variance * rows.n_factor, np.nan)


def _count_logs(counts: Counts, key: tuple[Any, ...], values: Floats) -> None:
    """Count the positive, finite values under `key`, followed by the step of their logarithm."""
    logs = np.log(values[(values > 0) & (values < np.inf)]).clip(-_LARGEST_LOG, _LARGEST_LOG)
    lowest = -_LARGEST_LOG * STEPS_IN_LOG
    by_step = np.bincount(np.rint(logs * STEPS_IN_LOG).astype(np.intp) - lowest)
    for place in np.flatnonzero(by_step).tolist():
        counts[(*key, place + lowest)] += int(by_step[place])
