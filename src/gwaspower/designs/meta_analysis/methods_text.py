"""Words a meta-analysis for a paper's methods section."""

from collections.abc import Sequence

from ..interface.methods_text import Citation, MethodsText
from .cohort import Cohort

_DERSIMONIAN_LAIRD = Citation(
    "DerSimonian and Laird 1986",
    "DerSimonian R, Laird N (1986). Meta-analysis in clinical trials. Controlled Clinical Trials 7(3), "
    "177–188.",
)
_METAL = Citation(
    "Willer et al. 2010",
    "Willer CJ, Li Y, Abecasis GR (2010). METAL: fast and efficient meta-analysis of genomewide association "
    "scans. Bioinformatics 26(17), 2190–2191.",
)
_WEIGHT_WORDS = {"inverse-variance": "inverse variance", "sample-size": "effective sample size"}


def methods_text_of(
    cohorts: Sequence[Cohort], weights: str, heterogeneity: float, is_random: bool, is_by_counts: bool
) -> MethodsText:
    """Return the sentences on the cohorts, on how they were combined, and on how power was found."""
    people = sum(cohort.n for cohort in cohorts)
    tests = ", ".join(dict.fromkeys(str(cohort.design.tested.test) for cohort in cohorts))
    kind = (
        f"random-effects meta-analysis ({_DERSIMONIAN_LAIRD})"
        if is_random
        else f"fixed-effect meta-analysis ({_METAL})"
    )
    sentences = [
        f"The study was a {kind} of {len(cohorts)} cohorts with {people:,.0f} people in all, weighted by "
        f"{_WEIGHT_WORDS[weights]}.",
        f"Each cohort had its own size, imputation quality and test ({tests}).",
    ]
    if heterogeneity:
        sentences.append(f"Effects varied between cohorts with a standard deviation of {heterogeneity:g}.")
    if is_random:
        sentences.append("Power came from running the test on quasi-random draws of the cohorts' results.")
    elif is_by_counts:
        sentences.append(
            "For a variant with few copies, power came from each cohort's moments over its allele counts, "
            "and for any other from large-sample theory."
        )
    else:
        sentences.append("Power came from large-sample theory.")
    return MethodsText(" ".join(sentences), (_DERSIMONIAN_LAIRD if is_random else _METAL,))
