"""Describes a quantitative-trait design for a paper's methods section."""

from ...population.count_limits import CountLimits
from ...population.wording import covariate_sentence, model_words
from ..interface.methods_text import Citation, MethodsText
from .linear_study import LinearStudy

_F_TEST = Citation(
    "Delongchamp et al. 2018",
    "Delongchamp R, Faramawi MF, Feingold E, Chung D, Abouelenein S (2018). The association between SNPs and "
    "a quantitative trait: power calculation. European Journal of Environment and Public Health 2(2), 10.",
)


def methods_text_of(study: LinearStudy, finite_sample: bool) -> MethodsText:
    """Return the sentences on the model, the test and how its power was computed."""
    kind_of_sd = "total" if study.sd_is_total else "residual"
    averaging = ", averaged over the number of carriers where few were expected" if finite_sample else ""
    sentences = [
        f"The trait was taken as normal, with a {kind_of_sd} standard deviation of {study.sd:g} and "
        f"{model_words(study.genetics.model, study.coding)}.",
        covariate_sentence(study.genetics.covariates, "effect"),
        f"Power was that of the F test in linear regression ({_F_TEST}){averaging}.",
    ]
    if finite_sample:
        sentences += CountLimits(study.min_mac).sentences()
    return MethodsText(" ".join(sentences), (_F_TEST,))
