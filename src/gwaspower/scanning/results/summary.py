"""A scan's summary."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from ...array_types import Floats, Json
from ...designs.interface.design import Design
from ...exceptions import InputError
from ...io.files.destinations import PathLike, whole_file
from ...sumstats.chromosomes import NAMES, UNKNOWN
from ...version import __version__
from ..blocks.histograms import Histograms
from ..blocks.tally import FREQUENCY_EDGES, SAMPLE_FIELDS, Tally
from ..options.request import Request
from ..plan.scan_plan import ScanPlan
from ..qc.error_ratios import describe_ratios, judged_rows
from ..qc.verdict import Verdict
from ..status import LOW_COUNT
from .notes import as_json, design_facts, used_columns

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
        _write_json(path, self.data)

    def write_report(self, path: PathLike, *, study_name: str | None = None) -> None:
        """Save one self-contained HTML page: the verdict, the power, the assumptions and a methods paragraph.

        Unless it is given, the study's name comes from its files.
        """
        from ..report.page import page

        _write_text(path, page(self.data, self._design, self._sample, self._named(study_name)))

    def write_multiqc(self, path: PathLike, *, study_name: str | None = None) -> None:
        """Save the study as a row of a MultiQC table. MultiQC finds files whose names end in `_mqc.json`."""
        from ..report.multiqc import custom_content

        _write_json(path, custom_content(self.data, self._design, self._named(study_name)))

    def _named(self, given: str | None) -> str:
        from ..report.wording import study_name

        if "chromosomes" not in self.data:
            raise InputError(
                "this summary is from an earlier release and lacks what a report needs; scan again"
            )
        return study_name(self.data["assumptions"]) if given is None else str(given)


def _write_text(path: PathLike, text: str) -> None:
    with whole_file(path) as file:
        file.write(text.encode(errors="backslashreplace"))  # a file's name need not be valid UTF-8


def _write_json(path: PathLike, document: Json) -> None:
    import json

    _write_text(path, json.dumps(document, indent=2, allow_nan=False) + "\n")


def drawn_from(summary: ScanSummary) -> tuple[Design, Mapping[str, Floats]]:
    """What a scan's pictures need: its typical design, and a sample of its rows."""
    return summary._design, summary._sample


def _median(values: Floats) -> float | None:
    known = values[~np.isnan(values)]
    return float(np.median(known)) if len(known) else None


def _power_in_group(request: Request, totals: Floats, ratios: Histograms, group: int) -> Json:
    (rows, powered, summed), one = totals[:, group].tolist(), slice(group, group + 1)
    has_power = rows and request.has_effect
    return {
        "rows": int(rows),
        "share_with_enough_power": powered / rows if has_power else None,
        "mean_power": summed / rows if has_power else None,
        "se_rows": ratios.count(one),
        "median_se_ratio": ratios.quantile(one),
    }


def _frequency_bins(request: Request, tally: Tally) -> list[Json]:
    bins, sign = [], -1 if request.question.direction == "protective" else 1
    for i, (low, high) in enumerate(pairwise(FREQUENCY_EDGES)):
        found = _power_in_group(request, tally.by_bin, tally.se_ratio, i)
        detectable = tally.detectable.quantile(slice(i, i + 1), among=found["rows"])
        found["median_detectable_beta"] = detectable and sign * detectable
        bins.append({"minor_freq_from": low, "minor_freq_to": high, **found})
    return bins


def _chromosomes(request: Request, tally: Tally) -> list[Json]:
    return [
        {
            "name": NAMES[code],
            **_power_in_group(request, tally.by_chromosome, tally.chromosome_se_ratio, code),
        }
        for code in (*range(1, len(NAMES)), UNKNOWN)
        if tally.by_chromosome[0, code]
    ]


def summarise(plan: ScanPlan, tally: Tally, notes: list[str], warnings: list[str]) -> ScanSummary:
    request = plan.request
    sample = dict(zip(SAMPLE_FIELDS, tally.sample, strict=True))
    design, n = plan.design, _median(sample["n"])
    fraction = _median(sample["case_fraction"]) or design.sample.expected_case_fraction()
    assert not isinstance(fraction, np.ndarray)
    typical = design.with_case_fraction(fraction)
    fewest_copies = typical.file_rules.fewest_significant_copies
    computed = int(tally.statuses[: LOW_COUNT + 1].sum())
    rows = {
        "total": int(tally.statuses.sum()),
        "computed": computed,
        "computed_as_diploid": tally.counts["not_diploid"],
        "without_freq": tally.counts["without_freq"],
        "by_status": tally.by_status(plan.statuses),
    }
    judged = judged_rows(tally, design)
    _, powered, summed = tally.by_bin.sum(axis=1).tolist()
    data: Json = {
        "schema_version": SCHEMA_VERSION,
        "gwaspower_version": __version__,
        "assumptions": {
            "source": ", ".join(plan.variants.table.source_names),
            "sources": plan.variants.table.source_names,
            "format": plan.variants.layout.key,
            "columns": used_columns(plan),
            "freq_file": plan.panel.name if plan.panel else None,
            "design": design_facts(plan),
            "test": design.tested.test,
            "effect": "from_file" if request.effect_from_file else as_json(request.question.effect),
            "alpha": request.question.alpha,
            "target_power": request.question.power,
            "r2": request.question.r2,
            "sexes": plan.ploidy.sexes_used(tally.counts),
            "n_from_se": bool(request.file.n_from_se),
            "median_n": n,
            "median_case_fraction": fraction,
        },
        "rows": rows,
        "share_with_enough_power": powered / computed if computed and request.has_effect else None,
        "expected_discoveries": summed if request.effect_from_file else None,
        "minimum_minor_allele_count": n and fewest_copies and fewest_copies(n, request.question.alpha),
        "frequency_bins": _frequency_bins(request, tally),
        "chromosomes": _chromosomes(request, tally),
        "standard_errors": describe_ratios(plan, judged, n, fraction),
    }
    data["verdict"] = Verdict(plan, data, judged, sample, tally.counts["untested"]).as_json()
    data |= {"messages": notes + warnings, "warnings": warnings + data["verdict"]["warnings"]}
    if not plan.frequencies.allele_is_known:
        sample["beta"] = np.full(len(sample["beta"]), np.nan)
    return ScanSummary(data, typical, sample)
