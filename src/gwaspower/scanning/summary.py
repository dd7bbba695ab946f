"""A scan's summary, and its closing message."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from ..core.design import Design
from ..core.types import Floats
from ..core.version import __version__
from ..io.destinations import PathLike, whole_file
from . import verdict
from .closing import as_json, design_facts, used_columns
from .reading import Reading
from .request import Request
from .status import LOW_COUNT
from .tally import FREQUENCY_EDGES, SAMPLE_FIELDS, Tally
from .verdict import Json

SCHEMA_VERSION = 1


@dataclass(frozen=True)
class ScanSummary:
    """What a scan found. `data` is the document that `write` saves."""

    data: Json
    _design: Design = field(repr=False)
    """With the typical case fraction."""
    _sample: Mapping[str, Floats] = field(repr=False, compare=False)

    @property
    def passed(self) -> bool:
        """Whether no check failed."""
        return bool(self.data["verdict"]["passed"])

    def write(self, path: PathLike) -> None:
        """Save `data` as JSON."""
        import json

        with whole_file(path) as file:
            file.write(json.dumps(self.data, indent=2, allow_nan=False).encode() + b"\n")


def drawn_from(summary: ScanSummary) -> tuple[Design, Mapping[str, Floats]]:
    """What a scan's pictures need: its typical design, and a sample of its rows."""
    return summary._design, summary._sample


def _median(values: Floats) -> float | None:
    known = values[~np.isnan(values)]
    return float(np.median(known)) if len(known) else None


def _frequency_bins(request: Request, tally: Tally) -> list[Json]:
    bins, sign = [], -1 if request.question.direction == "protective" else 1
    for i, (low, high) in enumerate(pairwise(FREQUENCY_EDGES)):
        (rows, powered, total), one = tally.by_bin[:, i].tolist(), slice(i, i + 1)
        detectable = tally.detectable.median(one, among=int(rows))
        has_power = rows and request.has_effect
        bins.append(
            {
                "minor_freq_from": low,
                "minor_freq_to": high,
                "rows": int(rows),
                "share_with_enough_power": powered / rows if has_power else None,
                "mean_power": total / rows if has_power else None,
                "median_detectable_beta": detectable and sign * detectable,
                "se_rows": tally.se_ratio.count(one),
                "median_se_ratio": tally.se_ratio.median(one),
            }
        )
    return bins


def _standard_errors(reading: Reading, tally: Tally, n: float | None, fraction: float | None) -> Json:
    # Rare variants' standard errors stray even in sound studies, so they count only if there are no others.
    common = slice(FREQUENCY_EDGES.index(0.01), None)
    bins = common if tally.se_ratio.count(common) >= verdict.LEAST_RATIO_ROWS else slice(None)
    rows = tally.se_ratio.count(bins)
    ratio = tally.se_ratio.median(bins) if rows >= verdict.LEAST_RATIO_ROWS else None
    cause = advice = None
    if ratio is not None and not verdict.is_sound(ratio):
        cause, advice = verdict.likely_cause(reading, ratio, fraction)
    return {
        "rows": rows,
        "median_ratio": ratio,
        "implied_n": round(n / ratio**2) if n and ratio else None,
        "likely_cause": cause,
        "advice": advice,
    }


def summarise(request: Request, reading: Reading, tally: Tally, messages: list[str]) -> ScanSummary:
    sample = dict(zip(SAMPLE_FIELDS, tally.sample, strict=True))
    design, n = reading.design, _median(sample["n"])
    fraction = _median(sample["case_fraction"]) or design.sample_case_fraction
    assert not isinstance(fraction, np.ndarray)
    typical = design.with_case_fraction(fraction)
    computed = int(tally.statuses[: LOW_COUNT + 1].sum())
    rows = {
        "total": int(tally.statuses.sum()),
        "computed": computed,
        "computed_as_diploid": tally.counts["not_diploid"],
        "without_freq": tally.counts["without_freq"],
        "by_status": tally.by_status(reading.statuses),
    }
    bins, errors = _frequency_bins(request, tally), _standard_errors(reading, tally, n, fraction)
    checks = verdict.checks(reading, rows, errors, bins)
    _, powered, summed = tally.by_bin.sum(axis=1).tolist()
    data = {
        "schema_version": SCHEMA_VERSION,
        "gwaspower_version": __version__,
        "assumptions": {
            "source": ", ".join(reading.variants.table.source_names),
            "sources": reading.variants.table.source_names,
            "format": reading.variants.layout.key,
            "columns": used_columns(request, reading),
            "freq_file": reading.frequencies.panel.name if reading.frequencies.panel else None,
            "design": design_facts(request, reading),
            "test": design.test_name,
            "effect": "from_file" if request.effect_from_file else as_json(request.question.effect),
            "alpha": request.question.alpha,
            "target_power": request.question.power,
            "n_from_se": bool(request.file.n_from_se),
            "median_n": n,
            "median_case_fraction": fraction,
        },
        "rows": rows,
        "share_with_enough_power": powered / computed if computed and request.has_effect else None,
        "expected_discoveries": summed if request.effect_from_file else None,
        "minimum_minor_allele_count": n and typical.fewest_significant_copies(n, request.question.alpha),
        "frequency_bins": bins,
        "standard_errors": errors,
        "verdict": {"passed": all(c["result"] != "fail" for c in checks), "checks": checks},
        "messages": messages,
    }
    if not reading.frequencies.allele_is_known:
        sample["beta"] = np.full(len(sample["beta"]), np.nan)
    return ScanSummary(data, typical, sample)
