"""The interaction design in a methods section."""

from typing import TYPE_CHECKING

from ...population.wording import covariate_sentence, covariate_words, model_words
from ..binary.design import BinaryTrait
from ..binary.methods_text import TESTS, label_sentences, sampling_words
from ..interface.methods_text import Citation, MethodsText

if TYPE_CHECKING:
    from .design import Interaction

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
_TESTED = {
    "interaction": "the interaction",
    "joint": f"the genotype and the interaction together ({_JOINT})",
    "case-only": f"the exposure's dependence on the genotype among the cases ({_CASE_ONLY})",
}


def methods_text_of(design: "Interaction") -> MethodsText:
    trait, covariates = design.trait, list(design.trait.covariates)
    exposure = covariates.pop(design.exposure)
    if isinstance(trait, BinaryTrait):
        scale, labels = "log odds ratio", label_sentences(trait)
        model = (
            f"a logistic model with a prevalence of {100 * trait.prevalence:.3g}%, {sampling_words(trait)}"
        )
    else:
        scale, labels = "effect", []
        kind = "total" if trait.trait_sd else "residual"
        model = f"a linear model with a {kind} standard deviation of {trait.given_sd:g}"
    test = TESTS.get(str(design.tested.test), "the F test")
    sentences = [
        f"The trait followed {model} and {model_words(trait.model, trait.tested_coding)}.",
        f"The genotype interacted ({_MODEL}) with {covariate_words(exposure, scale)}, and its {scale} was "
        f"{design.genetic_effect:.3g} where that exposure was 0.",
        *[covariate_sentence(covariates, scale).replace("included", "also included")] * bool(covariates),
        *labels,
        f"Power was that of {test} of {_TESTED[design.analysis]}.",
        "It came from large-sample theory.",
    ]
    return MethodsText(" ".join(sentences), (_MODEL, _JOINT, _CASE_ONLY))
