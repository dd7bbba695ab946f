"""The report: one page that needs no manual, no script and no network."""

from collections.abc import Iterator, Mapping

import numpy as np

from ...array_types import Floats, Json
from ...designs.interface.design import Design
from ...population.copies import MIN_COUNT
from . import pictures
from .markup import Markup, bullets, table, tag
from .methods import methods_of
from .style import STYLE
from .wording import assumed_effect, effect_name, effect_size, number, percent, significance_level

_POLICY = "default-src 'none'; style-src 'unsafe-inline'"
_CHECKS = {
    "rows_computed": "Could most variants be computed?",
    "trait_type": "Is the trait of the assumed type?",
    "standard_errors": "Do the standard errors fit the sample size?",
    "errors_by_frequency": "Do they fit at every frequency?",
    "frequencies": "Are the frequencies real?",
    "sample_size": "Does N count people?",
}
_STATUSES = {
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
    "no_convergence": "The model could not be fitted.",
}
_CELLS = {"freq": "frequency", "n": "sample size", "info": "imputation quality", "se": "standard error"}


def _sentence(text: str) -> str:
    return f"{text[:1].upper()}{text[1:]}."


def _verdict(data: Json) -> Markup:
    checks = {check["name"]: check for check in data["verdict"]["checks"]}
    failures = [check["message"] for check in checks.values() if check["result"] == "fail"]
    warnings = [warning for warning in data["warnings"] if warning not in failures]
    if failures:
        style, title = "fail", "Failed: do not rely on the power below"
        advice = "The files and the assumptions do not fit each other. Put this right, and scan again:"
    elif warnings:
        style, title = "warning", "Passed, with warnings"
        advice = (
            "No check failed. Before you rely on the power below, see whether these matter to your study:"
        )
    else:
        style, title, advice = "pass", "Passed", "No check failed, and nothing needs to be done."
    parts = [tag("h2", title), tag("p", advice)]
    parts += [bullets(map(_sentence, failures))] * bool(failures)
    parts += [tag("p", "There are also warnings:")] * bool(failures and warnings)
    parts += [bullets(map(_sentence, warnings))] * bool(warnings)
    if checks["standard_errors"]["result"] == "skipped":
        parts.append(
            tag("p", _sentence(f"the main check was skipped: {checks['standard_errors']['message']}"))
        )
    return tag("section", *parts, class_=f"verdict {style}")


def _headline(data: Json, design: Design) -> Markup:
    facts, rows = data["assumptions"], data["rows"]
    text = (
        "Power is the chance that a variant with a true effect reaches significance, here "
        f"p < {significance_level(facts['alpha'])}. It was computed for {rows['computed']:,} of "
        f"{rows['total']:,} rows. "
    )
    if (enough := data["share_with_enough_power"]) is None:
        return tag(
            "p",
            text,
            "No effect was assumed, so this page shows the effects that could be detected."
            * (facts["effect"] is None),
        )
    found = f"{percent(enough)} of those variants have at least {percent(facts['target_power'])} power"
    return tag("p", text, tag("b", found), f" to detect {assumed_effect(design, facts)}.")


def _group_table(title: str, groups: Mapping[str, Json], data: Json, design: Design) -> Markup:
    """A column that is empty in every group is left out."""
    target = percent(data["assumptions"]["target_power"])
    columns = {
        "rows": ("Variants", "{:,}".format),
        "share_with_enough_power": (f"With {target} power", percent),
        "mean_power": ("Mean power", percent),
        "median_detectable_beta": (f"Detectable {effect_name(design)}", lambda b: effect_size(design, b)),
        "median_se_ratio": ("Standard error ratio", number),
    }
    shown = [key for key in columns if any(group.get(key) is not None for group in groups.values())]
    rows = ([name, *(columns[key][1](group[key]) for key in shown)] for name, group in groups.items())
    return table([title, *(columns[key][0] for key in shown)], rows, "numbers")


def _by_frequency(data: Json, design: Design, sample: Mapping[str, Floats]) -> Iterator[Markup]:
    bins = {
        f"{100 * each['minor_freq_from']:g}–{100 * each['minor_freq_to']:g}%": each
        for each in data["frequency_bins"]
        if each["rows"]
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
    drawn = pictures.detectable_effects(data, design, sample), pictures.error_ratios(data, sample)
    yield tag("div", *filter(None, drawn), class_="pictures")


def _by_chromosome(data: Json, design: Design) -> Iterator[Markup]:
    yield tag("h2", "Power by chromosome")
    groups = {each["name"]: each for each in data["chromosomes"]}
    if not groups.keys() - {"unknown"}:
        yield tag("p", "No computed variant has a known chromosome.")
        return
    listed = _group_table("Chromosome", groups, data, design)
    if picture := pictures.power_by_chromosome(data):
        yield tag("div", picture, class_="pictures")
        listed = tag("details", tag("summary", "The figures for each chromosome"), listed)
    yield listed


def _status_meaning(status: str) -> str:
    fault, _, cell = status.partition("_")
    if cell in (*_CELLS, "effect") and fault in ("missing", "unreadable", "impossible"):
        return f"The {_CELLS.get(cell, cell)} is {fault}."
    return _STATUSES.get(status, "The assumed model cannot have this row's values.")


def _checks(data: Json) -> Iterator[Markup]:
    yield tag("h2", "Checks")
    rows = (
        (
            _CHECKS[c["name"]],
            tag("span", tag("b", _sentence(c["result"]), class_=c["result"]), " ", _sentence(c["message"])),
        )
        for c in data["verdict"]["checks"]
    )
    yield table((), rows, "facts")
    errors = data["standard_errors"]
    if errors["outlying_rows"]:
        low, high = errors["outlier_bounds"]
        yield tag(
            "p",
            f"The standard error ratio is outside {low:.3g} to {high:.3g} for {errors['outlying_rows']:,} of "
            "the variants. A scan can add the column se_ratio, by which to filter them.",
        )
    yield tag("h2", "What became of the rows")
    statuses = data["rows"]["by_status"].items()
    yield table(
        (),
        (
            (name, f"{count:,} {'row' if count == 1 else 'rows'}. {_status_meaning(name)}")
            for name, count in statuses
        ),
        "facts",
    )


def _assumptions(data: Json, design: Design) -> Iterator[Markup]:
    facts = data["assumptions"]
    files = facts["sources"]
    n = facts["median_n"]
    fraction = facts["median_case_fraction"]
    sexes = facts["sexes"]
    listed = {
        "Input": f"{len(files)} files, from {files[0]} to {files[-1]}" if len(files) > 1 else files[0],
        "Frequencies from": facts["freq_file"],
        "Effect": _sentence(assumed_effect(design, facts) or "no effect was assumed"),
        "Significance level": f"{significance_level(facts['alpha'])}, two-sided",
        "Power wanted": percent(facts["target_power"]),
        "Median sample size": n
        and f"{n:,.0f} {design.registration.unit.lower()}"
        + ", as the standard errors imply" * facts["n_from_se"],
        design.outcome.sampling.word.capitalize(): fraction and f"{percent(fraction)} of the sample",
        "Males": sexes and f"{percent(sexes['male_share'])}, with a dose of {sexes['male_dose']} on X",
        "Model and test": design.presentation.methods_text().text,
        "Columns read": ", ".join(facts["columns"].values()),
    }
    yield tag("h2", "Assumptions")
    yield table((), (pair for pair in listed.items() if pair[1]), "facts")
    yield tag("details", tag("summary", "The scan's full log"), bullets(data["messages"]))


def _methods(data: Json, design: Design) -> Iterator[Markup]:
    text, sources = methods_of(data, design)
    yield tag("h2", "For a methods section")
    if not data["verdict"]["passed"]:
        yield tag("p", "A check failed, so scan again before you use this text.")
    yield tag("blockquote", text)
    yield tag("div", bullets(source.full for source in sources), class_="note")


def page(data: Json, design: Design, sample: Mapping[str, Floats], name: str) -> str:
    """`design` is the study's typical one, and `sample` some of its rows."""
    title = f"Statistical power: {name}"
    with np.errstate(all="ignore"):
        body = tag(
            "body",
            tag("h1", title),
            _verdict(data),
            _headline(data, design),
            *_by_frequency(data, design, sample),
            *_by_chromosome(data, design),
            *_checks(data),
            *_assumptions(data, design),
            *(_methods(data, design) if data["rows"]["computed"] else ()),
        )
    head = Markup(
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
    )
    head = tag("head", head, tag("title", title), tag("style", Markup(STYLE)))
    return f"<!DOCTYPE html>\n{tag('html', head, body, lang='en')}\n"
