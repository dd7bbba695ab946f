"""A paragraph for a paper's methods section, and its references."""

from ...array_types import Json
from ...designs.interface.design import Design
from ...designs.interface.methods_text import Citation, MethodsText
from .wording import assumed_effect, effect_name, percent, significance_level


def _sample(design: Design, data: Json) -> list[str]:
    facts, found = data["assumptions"], list[str]()
    if facts["n_from_se"]:
        found.append(
            "Each variant's sample size was taken as the one at which its expected standard error equals the "
            "reported one."
        )
    if rows := data["rows"]["without_freq"]:
        found.append(f"For {rows:,} variants with no frequency, a normal approximation replaced the model.")
    if facts["median_n"] is not None:
        fraction = facts["median_case_fraction"]
        cases = f", with {percent(fraction)} {design.outcome.sampling.word}" if fraction else ""
        found.append(
            f"The median sample size was {facts['median_n']:,.0f} {design.registration.unit.lower()}{cases}."
        )
    if "info" in facts["columns"]:
        found.append("Each variant's imputation quality scaled its sample size.")
    elif facts["r2"] not in (None, 1):
        found.append(f"Genotypes were taken to have an r² of {facts['r2']:g} with the causal variant.")
    if sexes := facts["sexes"]:
        found.append(
            f"On the sex chromosomes, {percent(sexes['male_share'])} of the people were taken as male, with "
            f"a dose of {sexes['male_dose']} for a male carrier on X."
        )
    if rows := data["rows"]["computed_as_diploid"]:
        found.append(f"The {rows:,} variants on X, Y or the mitochondrion were treated as diploid.")
    return found


def methods_of(data: Json, design: Design) -> MethodsText:
    """The sources are those that the text cites, in its order."""
    facts, version, model = data["assumptions"], data["gwaspower_version"], design.presentation.methods_text()
    program = Citation(
        f"gwaspower {version}",
        "The gwaspower developers. gwaspower: statistical power for every variant of a genetic association "
        f"study. Version {version}.",
    )
    effect, target = assumed_effect(design, facts), percent(facts["target_power"])
    computed = (
        f"the power to detect {effect}"
        if effect
        else f"the smallest {effect_name(design)} with {target} power"
    )
    sentences = [
        f"For each of {data['rows']['computed']:,} variants, we computed {computed} at a two-sided "
        f"significance level of {significance_level(facts['alpha'])}, using {program}.",
        model.text,
        *_sample(design, data),
    ]
    if (enough := data["share_with_enough_power"]) is not None:
        sentences.append(f"Power was at least {target} for {percent(enough)} of the variants.")
    text = " ".join(sentences)
    cited = (source for source in (program, *model.sources) if source.short in text)
    return MethodsText(text, tuple(sorted(cited, key=lambda source: text.index(source.short))))
