"""The report: one page that needs no manual, no script and no network."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from ...array_types import Floats, Json
from ...designs.interface.design import Design
from ...population.copies import MIN_COUNT
from . import pictures
from .markup import Markup, bullets, table, tag
from .methods import methods_of
from .style import STYLE
from .wording import assumed_effect, effect_name, effect_size, number, percent, significance_level

# The page quotes text from the user's files, so the browser is told to load and run nothing.
_SECURITY_POLICY = "default-src 'none'; style-src 'unsafe-inline'"

_CHECK_QUESTIONS = {
    "rows_computed": "Could most variants be computed?",
    "trait_type": "Is the trait of the assumed type?",
    "standard_errors": "Do the standard errors fit the sample size?",
    "errors_by_frequency": "Do they fit at every frequency?",
    "frequencies": "Are the frequencies real?",
    "sample_size": "Does N count people?",
    "cohort_order": "Are the cohorts in the file's order?",
}
_STATUS_MEANINGS = {
    "ok": "Computed.",
    "low_count": (
        f"Computed, but fewer than {MIN_COUNT} minor alleles are expected, so the power is less certain."
    ),
    "monomorphic": "Only one allele was seen.",
    "multiallelic": "A cell holds a list where one number should be.",
    "not_variant_test": "The row is of another term of the model, such as a covariate.",
    "malformed_row": "The row has too few or too many cells.",
    "not_in_freq_file": "The file of frequencies lacks the variant.",
    "ambiguous_in_freq_file": "The file of frequencies has two matches that disagree.",
    "allele_mismatch": "The frequency belongs to neither of the row's alleles.",
    "no_cohorts": "No cohort of the meta-analysis has the variant.",
    "no_convergence": "The model could not be fitted.",
}

# The other statuses join a fault and a cell, as in missing_freq.
_CELL_FAULTS = ("missing", "unreadable", "impossible")
_CELL_NAMES = {
    "freq": "frequency",
    "n": "sample size",
    "info": "imputation quality",
    "se": "standard error",
    "effect": "effect",
    "cohorts": "cell that shows the row's cohorts",
}


def page(data: Json, design: Design, sample: Mapping[str, Floats], name: str) -> str:
    """Return the report on the study of this name, as an HTML document."""
    title = f"Statistical power: {name}"
    with np.errstate(all="ignore"):  # the pictures leave out the values that are not finite
        parts = [
            tag("h1", title),
            _verdict(data),
            _headline(data, design),
            *_frequency_section(data, design, sample),
            *_chromosome_section(data, design),
            *_checks_section(data),
            *_statuses_section(data),
            *_assumptions_section(data, design),
        ]
        if data["rows"]["computed"]:
            parts += _methods_section(data, design)
    metadata = Markup(
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{_SECURITY_POLICY}">'
    )
    head = tag("head", metadata, tag("title", title), tag("style", Markup(STYLE)))
    document = tag("html", head, tag("body", *parts), lang="en")
    return f"<!DOCTYPE html>\n{document}\n"


def _sentence(text: str) -> str:
    """Return a message with a capital letter and a full stop."""
    return f"{text[:1].upper()}{text[1:]}."


def _verdict(data: Json) -> Markup:
    """Return the coloured box that says whether the power can be relied on, and if not, what to do."""
    checks = {check["name"]: check for check in data["verdict"]["checks"]}
    failures = [check["message"] for check in checks.values() if check["result"] == "fail"]
    warnings = [warning for warning in data["warnings"] if warning not in failures]
    if failures:
        style = "fail"
        title = "Failed: do not rely on the power below"
        advice = "The files and the assumptions do not fit each other. Put this right, and scan again:"
    elif warnings:
        style = "warning"
        title = "Passed, with warnings"
        advice = (
            "No check failed. Before you rely on the power below, see whether these matter to your study:"
        )
    else:
        style = "pass"
        title = "Passed"
        advice = "No check failed, and nothing needs to be done."

    parts = [tag("h2", title), tag("p", advice)]
    if failures:
        parts.append(bullets(map(_sentence, failures)))
    if failures and warnings:
        parts.append(tag("p", "There are also warnings:"))
    if warnings:
        parts.append(bullets(map(_sentence, warnings)))
    main_check = checks["standard_errors"]
    if main_check["result"] == "skipped":
        parts.append(tag("p", _sentence(f"the main check was skipped: {main_check['message']}")))
    return tag("section", *parts, class_=f"verdict {style}")


def _headline(data: Json, design: Design) -> Markup:
    """Return the paragraph that says what power is, and how many variants have enough."""
    assumptions = data["assumptions"]
    rows = data["rows"]
    text = (
        "Power is the chance that a variant with a true effect reaches significance, here "
        f"p < {significance_level(assumptions['alpha'])}. It was computed for {rows['computed']:,} of "
        f"{rows['total']:,} rows. "
    )
    share = data["share_with_enough_power"]
    if share is None:
        if assumptions["effect"] is None:
            text += "No effect was assumed, so this page shows the effects that could be detected."
        return tag("p", text)
    finding = f"{percent(share)} of those variants have at least {percent(assumptions['target_power'])} power"
    return tag("p", text, tag("b", finding), f" to detect {assumed_effect(design, assumptions)}.")


def _group_table(title: str, groups: Mapping[str, Json], data: Json, design: Design) -> Markup:
    """Return a table with a row for each group of variants. A column that is empty in all is left out."""
    target = percent(data["assumptions"]["target_power"])
    # By a group's key: the column's heading, and what writes its cells.
    columns: dict[str, tuple[str, Callable[[Any], str]]] = {
        "rows": ("Variants", "{:,}".format),
        "share_with_enough_power": (f"With {target} power", percent),
        "mean_power": ("Mean power", percent),
        "median_detectable_beta": (f"Detectable {effect_name(design)}", partial(effect_size, design)),
        "median_se_ratio": ("Standard error ratio", number),
    }
    header = [title]
    rows = [[name] for name in groups]
    for key, (heading, as_text) in columns.items():
        values = [group.get(key) for group in groups.values()]
        if all(value is None for value in values):
            continue
        header.append(heading)
        for row, value in zip(rows, values, strict=True):
            row.append(as_text(value))
    return table(header, rows, "numbers")


def _frequency_section(data: Json, design: Design, sample: Mapping[str, Floats]) -> Iterator[Markup]:
    """Yield the table of power by frequency, and the two pictures that have frequency along the bottom."""
    bins = {
        f"{100 * group['minor_freq_from']:g}–{100 * group['minor_freq_to']:g}%": group
        for group in data["frequency_bins"]
        if group["rows"]
    }
    yield tag("h2", "Power by frequency")
    if not bins:
        yield tag("p", "No computed variant has a frequency.")
        return
    yield _group_table("Frequency", bins, data, design)
    note = (
        f"The frequency is the minor allele's. The detectable {effect_name(design)} is the median of the "
        f"smallest that has {percent(data['assumptions']['target_power'])} power; a dash means that most "
        "variants have none. The standard error ratio is the median of reported over expected, and should be "
        f"near 1. The pictures show {len(sample['freq']):,} variants, evenly spaced through the study."
    )
    yield tag("p", note, class_="note")
    figures = [pictures.detectable_effects(data, design, sample), pictures.error_ratios(data, sample)]
    yield tag("div", *(figure for figure in figures if figure is not None), class_="pictures")


def _chromosome_section(data: Json, design: Design) -> Iterator[Markup]:
    """Yield the table of power by chromosome, which is folded away if there is a picture of it."""
    yield tag("h2", "Power by chromosome")
    groups = {group["name"]: group for group in data["chromosomes"]}
    if all(name == "unknown" for name in groups):
        yield tag("p", "No computed variant has a known chromosome.")
        return
    numbers = _group_table("Chromosome", groups, data, design)
    picture = pictures.power_by_chromosome(data)
    if picture is None:
        yield numbers
    else:
        yield tag("div", picture, class_="pictures")
        yield tag("details", tag("summary", "The figures for each chromosome"), numbers)


def _checks_section(data: Json) -> Iterator[Markup]:
    """Yield each check as a question with its answer, and the count of outlying standard errors."""
    yield tag("h2", "Checks")
    rows = []
    for check in data["verdict"]["checks"]:
        result = tag("b", _sentence(check["result"]), class_=check["result"])
        answer = tag("span", result, " ", _sentence(check["message"]))
        rows.append((_CHECK_QUESTIONS[check["name"]], answer))
    yield table((), rows, "facts")
    errors = data["standard_errors"]
    if errors["outlying_rows"]:
        low, high = errors["outlier_bounds"]
        yield tag(
            "p",
            f"The standard error ratio is outside {low:.3g} to {high:.3g} for {errors['outlying_rows']:,} of "
            "the variants. A scan can add the column se_ratio, by which to filter them.",
        )


def _statuses_section(data: Json) -> Iterator[Markup]:
    """Yield the number of rows with each status, and what the status means."""
    yield tag("h2", "What became of the rows")
    rows = []
    for status, count in data["rows"]["by_status"].items():
        noun = "row" if count == 1 else "rows"
        rows.append((status, f"{count:,} {noun}. {_status_meaning(status)}"))
    yield table((), rows, "facts")


def _status_meaning(status: str) -> str:
    fault, _, cell = status.partition("_")
    if fault in _CELL_FAULTS and cell in _CELL_NAMES:
        return f"The {_CELL_NAMES[cell]} is {fault}."
    # A design may add statuses of its own.
    return _STATUS_MEANINGS.get(status, "The assumed model cannot have this row's values.")


def _assumptions_section(data: Json, design: Design) -> Iterator[Markup]:
    """Yield the table of what was read and assumed, and the scan's log."""
    yield tag("h2", "Assumptions")
    rows = [(name, text) for name, text in _assumption_rows(data["assumptions"], design) if text]
    yield table((), rows, "facts")
    yield tag("details", tag("summary", "The scan's full log"), bullets(data["messages"]))


def _assumption_rows(assumptions: Json, design: Design) -> Iterator[tuple[str, str | None]]:
    """Yield the name and the text of each assumption. One that does not apply may have no text."""
    files = assumptions["sources"]
    yield "Input", f"{len(files)} files, from {files[0]} to {files[-1]}" if len(files) > 1 else files[0]
    yield "Frequencies from", assumptions["freq_file"]
    yield "Effect", _sentence(assumed_effect(design, assumptions) or "no effect was assumed")
    yield "Significance level", f"{significance_level(assumptions['alpha'])}, two-sided"
    yield "Power wanted", percent(assumptions["target_power"])
    if n := assumptions["median_n"]:
        origin = ", as the standard errors imply" if assumptions["n_from_se"] else ""
        yield "Median sample size", f"{n:,.0f} {design.registration.unit.lower()}{origin}"
    if fraction := assumptions["median_case_fraction"]:
        yield design.outcome.sampling.cases_word.capitalize(), f"{percent(fraction)} of the sample"
    if sexes := assumptions["sexes"]:
        yield "Males", f"{percent(sexes['male_share'])}, with a dose of {sexes['male_dose']} on X"
    yield "Model and test", design.presentation.methods_text().text
    yield "Columns read", ", ".join(assumptions["columns"].values())


def _methods_section(data: Json, design: Design) -> Iterator[Markup]:
    """Yield the paragraph for a paper, and its references."""
    text, sources = methods_of(data, design)
    yield tag("h2", "For a methods section")
    if not data["verdict"]["passed"]:
        yield tag("p", "A check failed, so scan again before you use this text.")
    yield tag("blockquote", text)
    yield tag("div", bullets(source.full for source in sources), class_="note")
