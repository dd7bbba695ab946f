"""A paragraph for a paper's methods section, and its references."""

from collections.abc import Iterator

from ...array_types import Json
from ...designs.interface.design import Design
from ...designs.interface.methods_text import Citation, MethodsText
from .wording import assumed_effect, effect_name, percent, significance_level


def methods_of(data: Json, design: Design) -> MethodsText:
    """Return the paragraph, with the sources that it cites in the order in which it cites them."""
    version = data["gwaspower_version"]
    program = Citation(
        f"gwaspower {version}",
        "The gwaspower developers. gwaspower: statistical power for every variant of a genetic association "
        f"study. Version {version}.",
    )
    model = design.presentation.methods_text()
    sentences = [
        _opening_sentence(data, design, program),
        model.text,
        *_sample_size_sentences(data, design),
        *_genotype_sentences(data, design),
    ]
    share = data["share_with_enough_power"]
    if share is not None:
        target = percent(data["assumptions"]["target_power"])
        sentences.append(f"Power was at least {target} for {percent(share)} of the variants.")
    text = " ".join(sentences)
    cited = [source for source in (program, *model.sources) if source.short in text]
    cited.sort(key=lambda source: text.index(source.short))
    return MethodsText(text, tuple(cited))


def _opening_sentence(data: Json, design: Design, program: Citation) -> str:
    """Return the sentence that says what was computed, for how many variants, and with what."""
    assumptions = data["assumptions"]
    effect = assumed_effect(design, assumptions)
    if effect:
        quantity = f"the power to detect {effect}"
    else:
        quantity = f"the smallest {effect_name(design)} with {percent(assumptions['target_power'])} power"
    return (
        f"For each of {data['rows']['computed']:,} variants, we computed {quantity} at a two-sided "
        f"significance level of {significance_level(assumptions['alpha'])}, using {program}."
    )


def _sample_size_sentences(data: Json, design: Design) -> Iterator[str]:
    """Yield what must be said of the sample sizes and where they came from."""
    assumptions = data["assumptions"]
    if "cohorts" in assumptions["columns"]:
        yield "Each variant was given only the cohorts that had reported it."
    if assumptions.get("freq_populations"):  # a stored summary may lack it
        yield f"Each population ({', '.join(assumptions['freq_populations'])}) had its own allele frequency."
    if assumptions["n_from_se"]:
        yield (
            "Each variant's sample size was taken as the one at which its expected standard error equals the "
            "reported one."
        )
    if count := data["rows"]["without_freq"]:
        yield f"For {count:,} variants with no frequency, a normal approximation replaced the model."
    if assumptions["median_n"] is not None:
        fraction = assumptions["median_case_fraction"]
        cases = f", with {percent(fraction)} {design.outcome.sampling.cases_word}" if fraction else ""
        unit = design.registration.unit.lower()
        yield f"The median sample size was {assumptions['median_n']:,.0f} {unit}{cases}."


def _genotype_sentences(data: Json, design: Design) -> Iterator[str]:
    """Yield what was assumed of the genotypes' quality, and of chromosomes that are not autosomes."""
    assumptions = data["assumptions"]
    if "info" in assumptions["columns"] and design.file_rules.models_dosages:
        yield "Each variant's imputation quality was taken as the r² of its dosages with its true genotypes."
    elif "info" in assumptions["columns"]:
        yield "Each variant's imputation quality scaled its sample size."
    elif assumptions["r2"] not in (None, 1):
        yield f"Genotypes were taken to have an r² of {assumptions['r2']:g} with the causal variant."
    if sexes := assumptions["sexes"]:
        yield (
            f"On the sex chromosomes, {percent(sexes['male_share'])} of the people were taken as male, with "
            f"a dose of {sexes['male_dose']} for a male carrier on X."
        )
    if count := data["rows"]["computed_as_diploid"]:
        yield f"The {count:,} variants on X, Y or the mitochondrion were treated as diploid."
