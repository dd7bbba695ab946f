"""Makes a scan's summary from its plan and its merged tally. docs/scanning.md defines every field."""

from itertools import pairwise

import numpy as np

from ...array_types import Floats, Json
from ...designs.interface.design import Design
from ...questions.public import DIRECTIONS
from ...sumstats.chromosomes import NAMES, UNKNOWN
from ...version import __version__
from ..blocks.histograms import Histograms
from ..blocks.tally import FREQUENCY_EDGES, Tally
from ..options.request import Request
from ..plan.scan_plan import ScanPlan
from ..qc.evidence import Evidence
from .design_facts import as_json, design_facts
from .discoveries import Discoveries, forecast_discoveries
from .notes import used_columns
from .summary import ScanSummary

SCHEMA_VERSION = 1


def summarise(evidence: Evidence, verdict: Json, notes: list[str], warnings: list[str]) -> ScanSummary:
    """Return the summary of a finished scan. The `warnings` are all but those of the verdict."""
    plan = evidence.plan
    tally = evidence.tally
    request = plan.request
    sample = dict(evidence.sample)
    n = evidence.median_n
    case_fraction = evidence.median_case_fraction
    typical_design = plan.design.with_case_fraction(case_fraction)
    computed, with_enough_power, summed_power = tally.by_bin.sum(axis=1).tolist()
    forecast = Discoveries(None)
    if request.effect_from_file:
        forecast = forecast_discoveries(tally.z_counts, tally.computed_rows, request.question.alpha)
    data: Json = {
        "schema_version": SCHEMA_VERSION,
        "gwaspower_version": __version__,
        "assumptions": _assumptions(plan, tally) | {"median_n": n, "median_case_fraction": case_fraction},
        "rows": {
            "total": int(tally.statuses.sum()),
            "computed": tally.computed_rows,
            "computed_as_diploid": tally.counts["not_diploid"],
            "without_freq": tally.counts["without_freq"],
            "by_status": tally.by_status(plan.statuses),
        },
        "share_with_enough_power": with_enough_power / computed if computed and request.has_effect else None,
        "expected_discoveries": forecast.expected,
        "expected_discoveries_note": forecast.note,
        "summed_power_at_estimates": summed_power if request.effect_from_file else None,
        "minimum_minor_allele_count": _fewest_significant_copies(typical_design, n, request.question.alpha),
        "frequency_bins": _frequency_bins(request, tally),
        "chromosomes": _chromosomes(request, tally),
        "standard_errors": evidence.standard_errors,
        "verdict": verdict,
        "messages": notes + warnings,
        "warnings": warnings + verdict["warnings"],
    }
    if not plan.frequencies.allele_is_known:  # then a picture cannot show which way an effect goes
        sample["beta"] = np.full(len(sample["beta"]), np.nan)
    if plan.why_unchecked:  # then the expected standard errors may be another study's
        sample["se"] = np.full(len(sample["se"]), np.nan)
    return ScanSummary(data, typical_design, sample)


def _fewest_significant_copies(design: Design, n: float | None, alpha: float) -> int | None:
    find = design.file_rules.fewest_significant_copies
    return find(n, alpha) if find and n else None


def _assumptions(plan: ScanPlan, tally: Tally) -> Json:
    request = plan.request
    sources = plan.variants.table.source_names
    return {
        "source": ", ".join(sources),
        "sources": sources,
        "format": plan.variants.layout.key,
        "columns": used_columns(plan),
        "freq_file": ", ".join(dict.fromkeys(panel.name for panel in plan.panels)) or None,
        "freq_populations": list(plan.population_frequencies.sources)
        if plan.population_frequencies
        else None,
        "design": design_facts(plan),
        "test": plan.design.tested.test,
        "effect": "from_file" if request.effect_from_file else as_json(request.question.effect),
        "alpha": request.question.alpha,
        "target_power": request.question.power,
        "r2": request.question.r2,
        "sexes": plan.ploidy.sexes_used(tally.counts),
        "n_from_se": bool(request.file.n_from_se),
    }


def _describe_group(request: Request, totals: Floats, ratios: Histograms, group: int) -> Json:
    """Return the power and the standard errors of one frequency bin or chromosome."""
    rows, with_enough_power, summed_power = totals[:, group].tolist()
    has_power = rows and request.has_effect
    only_this = slice(group, group + 1)
    return {
        "rows": int(rows),
        "share_with_enough_power": with_enough_power / rows if has_power else None,
        "mean_power": summed_power / rows if has_power else None,
        "se_rows": ratios.count(only_this),
        "median_se_ratio": ratios.quantile(only_this),
    }


def _frequency_bins(request: Request, tally: Tally) -> list[Json]:
    sign = DIRECTIONS[request.question.direction]
    bins = []
    for index, (low, high) in enumerate(pairwise(FREQUENCY_EDGES)):
        described = _describe_group(request, tally.by_bin, tally.se_ratio, index)
        # A row with no detectable effect counts as one whose effect is infinite.
        size = tally.detectable.quantile(slice(index, index + 1), among=described["rows"])
        described["median_detectable_beta"] = None if size is None else sign * size
        bins.append({"minor_freq_from": low, "minor_freq_to": high, **described})
    return bins


def _chromosomes(request: Request, tally: Tally) -> list[Json]:
    """Return a description of each chromosome that has rows, with the unknown one last."""
    codes = [code for code in range(len(NAMES)) if code != UNKNOWN] + [UNKNOWN]
    return [
        {
            "name": NAMES[code],
            **_describe_group(request, tally.by_chromosome, tally.chromosome_se_ratio, code),
        }
        for code in codes
        if tally.by_chromosome[0, code]
    ]
