"""Numbers and facts of a summary, in the words that the page and its methods paragraph share."""

import re
from math import exp
from pathlib import PurePath

from ...array_types import Json
from ...designs.interface.design import Design

_MISSING = "–"
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_SMALLEST_PLAIN_ALPHA = 1e-3  # below this, the zeros are hard to count
_SMALL_BETA = 0.1  # below this, the ratio is so near 1 that it needs a fourth digit

_FILE_SUFFIXES = re.compile(
    r"(\.(b?gz|zst|bz2|xz|zip|tar|tsv|txt|csv|parquet|xlsx|vcf|regenie))+$", re.IGNORECASE
)
_CHROMOSOME_IN_NAME = re.compile(r"(^|[._-])(chr|c)?_?(\d\d?|XY?|Y|MT?)(?=$|[._-])", re.IGNORECASE)


def percent(proportion: float | None) -> str:
    """Return a proportion in percent, to one decimal. Only 0 and 1 themselves come out as 0% and 100%."""
    if proportion is None:
        return _MISSING
    if 0 < proportion < 0.001:
        return "<0.1%"
    if 0.999 < proportion < 1:
        return ">99.9%"
    return f"{round(100 * proportion, 1):g}%"


def number(value: float | None) -> str:
    """Return a number to three significant digits, or in full where those would need an exponent."""
    if value is None:
        return _MISSING
    rounds_to_thousands = abs(value) >= 999.5
    return f"{value:,.0f}" if rounds_to_thousands else f"{value:.3g}"


def significance_level(alpha: float) -> str:
    """Return alpha as a paper prints it: 0.05, or 5 × 10⁻⁸."""
    if alpha >= _SMALLEST_PLAIN_ALPHA:
        return f"{alpha:.3g}"
    digits, exponent = f"{alpha:.2e}".split("e")
    return f"{float(digits):g} × 10{str(int(exponent)).translate(_SUPERSCRIPTS)}"


def effect_name(design: Design) -> str:
    """Return the name of the effect on the scale on which readers think: a ratio, not its logarithm."""
    scale = design.outcome.effect_scale
    if not scale.ratios:
        return scale.label.lower()
    return f"{scale.qualifier} {scale.ratios[0]}".replace("_", " ").lstrip()


def effect_size(design: Design, beta: float | None) -> str:
    """Return beta as a number on the scale that `effect_name` names."""
    if beta is None or not design.outcome.effect_scale.ratios:
        return number(beta)
    return f"{exp(beta):.4g}" if abs(beta) < _SMALL_BETA else number(exp(beta))


def assumed_effect(design: Design, assumptions: Json) -> str | None:
    """Return words such as "an odds ratio of 1.2 for the minor allele", or None if no effect was assumed."""
    effect = assumptions["effect"]
    scale = design.outcome.effect_scale
    if effect is None:
        return None
    if effect == "from_file":
        return "each variant's own estimated effect"
    if isinstance(effect, dict):  # a form other than beta, such as a noncentrality
        form = next(form for form in scale.forms if form.__name__ == effect["type"])
        name = form.name.replace("_", " ")
        size = f"{effect['value']:g}"
    else:
        name = effect_name(design)
        value = exp(effect) if scale.ratios else effect
        size = f"{value:.6g} for the minor allele"
    article = "an" if name[0] in "aeiou" else "a"
    return f"{article} {name} of {size}"


def study_name(assumptions: Json) -> str:
    """Return a name for a study from its first file, such as "gout | sumstats" for gout/sumstats.tsv.gz.

    The folder tells it from other studies whose files have the same name.
    """
    first, *others = map(PurePath, assumptions["sources"])
    stem = _FILE_SUFFIXES.sub("", first.name)
    stem = _without_chromosome(stem, [other.name for other in others])
    folder = first.parent.name.strip(".")
    parts = [stem] if folder == stem else [folder, stem]
    return " | ".join(part for part in parts if part) or "study"


def _without_chromosome(stem: str, other_names: list[str]) -> str:
    """Return a file's stem without the first part that looks like a chromosome and that other files lack."""
    for match in _CHROMOSOME_IN_NAME.finditer(stem):
        is_shared = all(name.startswith(stem[: match.end()]) for name in other_names)
        if not is_shared:
            return (stem[: match.start()] + stem[match.end() :]).strip("._-")
    return stem
