"""A study as one row of a MultiQC table. MultiQC joins the files that have the same `id`."""

import re

from ...array_types import Json
from ...designs.interface.design import Design
from .wording import assumed_effect

_WHOLE = {"format": "{:,.0f}"}
_PERCENT = {"suffix": "%", "min": 0, "max": 100, "format": "{:,.1f}"}
_HEADERS: Json = {
    "verdict": {
        "title": "Verdict",
        "description": "Whether the files and the assumptions fit each other",
        "cond_formatting_rules": {result: [{"s_eq": result}] for result in ("pass", "warn", "fail")},
    },
    "failed_checks": {"title": "Failed checks", "description": "The study's own report says what to do"},
    "variants": {"title": "Variants", "description": "Rows whose power could be computed", **_WHOLE},
    "median_n": {"title": "Median N", "description": "The median sample size", **_WHOLE},
    "implied_n": {"title": "Implied N", "description": "The size that the standard errors imply", **_WHOLE},
    "se_ratio": {
        "title": "SE ratio",
        "description": "The median of reported over expected standard errors; near 1 in a sound study",
        "format": "{:,.2f}",
    },
    "enough_power": {"title": "Enough power", "description": "Variants with the target power", **_PERCENT},
    "low_count": {"title": "Low count", "description": "Variants with few minor alleles", **_PERCENT},
    "effect": {"title": "Effect", "description": "The effect whose power was computed", "hidden": True},
}

# MultiQC cuts a sample's name at anything that sequencing tools add to one, and keeps only one row of a name.
# These match the defaults of `fn_clean_exts` and `fn_clean_trim` in MultiQC 1.35. Most are a dot and a word,
# such as .fa in study.fat_mass, and each release adds some, so every dot before a letter is matched.
_SEPARATOR_CUT_AT = re.compile(
    r"""\.(?=[A-Za-z])
    | _(?=bismark|counts|covdist|coverage_metrics|Cp[GH]Retention|dup_report|duprate|fastqc|gopeaks
        |(cv|isize|mapq|strand)_table|NanoStats|overall_mean_cov|qual|slamdunk|star_aligned|SummaryStatistics
        |tophat|total(Base|Read)ConversionRate|trimmer|hifi_trimmer|vep)
    | _(?=(matrix|mqc|summary|trimmed|val)[-_.]*$)
    | (?<=^runs)_ | (?<=^short_summary)_""",
    re.VERBOSE,
)
_WORD_CUT_AT = re.compile(r"ccs|Aligned|ReadsPerGene|(?<=\| )stdin")


def custom_content(data: Json, design: Design, name: str) -> Json:
    """Return the document, in MultiQC's format for custom content, of a table with this study's row."""
    return {
        "id": "gwaspower",
        "section_name": "gwaspower",
        "description": "Each study's statistical power, and whether its standard errors fit its sample size.",
        "plot_type": "table",
        "pconfig": {"id": "gwaspower_table", "title": "gwaspower: power by study", "col1_header": "Study"},
        "headers": _HEADERS,
        "data": {_sample_name(name): _row(data, design)},
    }


def _sample_name(name: str) -> str:
    """Return a form of the study's name that MultiQC will keep whole, such as study:fat_mass."""
    # MultiQC puts a name into its page as it is, and drops what comes before a slash.
    name = re.sub(r"[^\w .,|+=()-]", "_", name)
    name = _SEPARATOR_CUT_AT.sub(":", name)  # no name has a colon by now, so different names stay different
    return _WORD_CUT_AT.sub(lambda word: word[0].upper(), name)


def _row(data: Json, design: Design) -> Json:
    """Return the study's cells by the keys of `_HEADERS`, without those that are unknown."""
    computed = data["rows"]["computed"]
    low_count = data["rows"]["by_status"].get("low_count", 0)
    share_with_power = data["share_with_enough_power"]
    failed_checks = [check["name"] for check in data["verdict"]["checks"] if check["result"] == "fail"]
    if failed_checks:
        verdict = "fail"
    elif data["warnings"]:
        verdict = "warn"
    else:
        verdict = "pass"
    cells = {
        "verdict": verdict,
        "failed_checks": ", ".join(failed_checks) or None,
        "variants": computed,
        "median_n": data["assumptions"]["median_n"],
        "implied_n": data["standard_errors"]["implied_n"],
        "se_ratio": data["standard_errors"]["median_ratio"],
        "enough_power": None if share_with_power is None else 100 * share_with_power,
        "low_count": 100 * low_count / computed if computed else None,
        "effect": assumed_effect(design, data["assumptions"]),
    }
    return {key: value for key, value in cells.items() if value is not None}
