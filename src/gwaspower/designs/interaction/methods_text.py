"""Describes an interaction study for a paper's methods section."""

from ...population.wording import covariate_sentence, covariate_words, model_words
from ..binary.design import BinaryTrait
from ..binary.methods_text import TESTS, label_sentences, sampling_words
from ..interface.methods_text import Citation, MethodsText
from ..quantitative.design import QuantitativeTrait

_MODEL = Citation(
    "Gauderman 2002",
    "Gauderman WJ (2002). Sample size requirements for matched case-control studies of gene-environment "
    "interaction. Statistics in Medicine 21(1), 35–50.",
)
_JOINT = Citation(
    "Kraft et al. 2007",
    "Kraft P, Yen YC, Stram DO, Morrison J, Gauderman WJ (2007). Exploiting gene-environment interaction to "
    "detect genetic associations. Human Heredity 63(2), 111–119.",
)
_CASE_ONLY = Citation(
    "Piegorsch et al. 1994",
    "Piegorsch WW, Weinberg CR, Taylor JA (1994). Non-hierarchical logistic models and case-only designs for "
    "assessing susceptibility in population-based case-control studies. Statistics in Medicine 13(2), "
    "153–162.",
)
_TESTED_WORDS = {
    "interaction": "the interaction",
    "joint": f"the genotype and the interaction together ({_JOINT})",
    "case-only": f"the exposure's dependence on the genotype among the cases ({_CASE_ONLY})",
}


def methods_text_of(
    trait: BinaryTrait | QuantitativeTrait, exposure: int, genetic_effect: float, analysis: str
) -> MethodsText:
    """Return the sentences on the model and the test. The arguments are the fields of `Interaction`."""
    scale = "log odds ratio" if isinstance(trait, BinaryTrait) else "effect"
    other_covariates = list(trait.covariates)
    exposure_words = covariate_words(other_covariates.pop(exposure), scale)
    sentences = [
        f"The trait followed {_regression_words(trait)} and {model_words(trait.model, trait.tested_coding)}.",
        f"The genotype interacted ({_MODEL}) with {exposure_words}, and its {scale} was "
        f"{genetic_effect:.3g} where that exposure was 0.",
    ]
    if other_covariates:
        sentences.append(covariate_sentence(other_covariates, scale).replace("included", "also included"))
    if isinstance(trait, BinaryTrait):
        sentences += label_sentences(trait)
    test = TESTS.get(str(trait.tested.test), "the F test")
    sentences.append(f"Power was that of {test} of {_TESTED_WORDS[analysis]}.")
    sentences.append("It came from large-sample theory.")
    return MethodsText(" ".join(sentences), (_MODEL, _JOINT, _CASE_ONLY))


def _regression_words(trait: BinaryTrait | QuantitativeTrait) -> str:
    if isinstance(trait, BinaryTrait):
        return f"a logistic model with a prevalence of {100 * trait.prevalence:.3g}%, {sampling_words(trait)}"
    kind = "total" if trait.trait_sd else "residual"
    return f"a linear model with a {kind} standard deviation of {trait.given_sd:g}"
