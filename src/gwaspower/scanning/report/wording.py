"""Numbers and facts of a summary, in the words that the page and its methods paragraph share."""

import re
from math import exp
from pathlib import PurePath

from ...array_types import Json
from ...designs.interface.design import Design

MISSING = "–"
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_ENDINGS = re.compile(r"(\.(b?gz|zst|bz2|xz|zip|tar|tsv|txt|csv|parquet|xlsx|vcf|regenie))+$", re.IGNORECASE)
_CHROMOSOME = re.compile(r"(^|[._-])(chr|c)?_?(\d\d?|XY?|Y|MT?)(?=$|[._-])", re.IGNORECASE)


def percent(proportion: float | None) -> str:
    """Only 0 and 1 themselves come out as 0% and 100%."""
    if proportion is None:
        return MISSING
    if 0 < proportion < 0.001 or 0.999 < proportion < 1:
        return "<0.1%" if proportion < 0.5 else ">99.9%"
    return f"{round(100 * proportion, 1):g}%"


def number(value: float | None) -> str:
    return MISSING if value is None else f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"


def significance_level(alpha: float) -> str:
    if alpha >= 1e-3:
        return f"{alpha:.3g}"
    digits, exponent = f"{alpha:.2e}".split("e")
    return f"{float(digits):g} × 10{str(int(exponent)).translate(_SUPERSCRIPTS)}"


def effect_name(design: Design) -> str:
    """Of the scale on which readers think: a ratio rather than its logarithm."""
    scale = design.outcome.effect_scale
    return (
        f"{scale.qualifier} {scale.ratios[0]}".replace("_", " ").lstrip()
        if scale.ratios
        else scale.label.lower()
    )


def effect_size(design: Design, beta: float | None) -> str:
    if beta is None or not design.outcome.effect_scale.ratios:
        return number(beta)
    return f"{exp(beta):.4g}" if abs(beta) < 0.1 else number(exp(beta))


def assumed_effect(design: Design, facts: Json) -> str | None:
    effect, scale = facts["effect"], design.outcome.effect_scale
    if effect is None or effect == "from_file":
        return effect and "each variant's own estimated effect"
    if isinstance(effect, dict):
        name = next(form.name for form in scale.forms if form.__name__ == effect["type"]).replace("_", " ")
        size = f"{effect['value']:g}"
    else:
        name = effect_name(design)
        size = f"{exp(effect) if scale.ratios else effect:.6g} for the minor allele"
    return f"{'an' if name[0] in 'aeiou' else 'a'} {name} of {size}"


def study_name(facts: Json) -> str:
    """From the first file, with the folder that tells it from other studies' files of the same name."""
    first = PurePath(facts["sources"][0])
    stem = _ENDINGS.sub("", first.name)
    if len(facts["sources"]) > 1:
        others = [PurePath(each).name for each in facts["sources"][1:]]
        varying = [
            m for m in _CHROMOSOME.finditer(stem) if not all(o.startswith(stem[: m.end()]) for o in others)
        ]
        stem = (stem[: varying[0].start()] + stem[varying[0].end() :]).strip("._-") if varying else stem
    folder = first.parent.name.strip(".")
    return " | ".join(filter(None, [folder * (folder != stem), stem])) or "study"
