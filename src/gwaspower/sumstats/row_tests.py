"""What the names in a column of tests mean, such as PLINK's ADD or REGENIE's ADD-WGR-FIRTH.

PLINK names a term of its model by how the term codes the genotype, and adds xEXPOSURE for an interaction, as
in DOMxsmoking. REGENIE starts with the coding too, and joins to it with dashes:

1. in --htp output, WGR if it used its whole-genome regression, and the kind of regression;
2. CONDTL if the test is conditional, or the name of a gene-level test;
3. in a model with an interaction, INT_ and the term: SNP, SNPxEXPOSURE, the exposure itself, or nDF.

Both programs write a level of a categorical exposure as EXPOSURE=LEVEL.
"""

import re
from collections.abc import Collection, Iterable
from typing import NamedTuple

BINARY_TESTS = {"-FIRTH": "firth-approx", "-SPA": "spa", "-LOG": "score", "-COX": "score"}
"""The parts of a name with which REGENIE marks its test of cases or events, with that test.

The first that a name has counts, so -COX-FIRTH is Firth's test and a bare -COX the score test."""
COX_MODEL = "-COX"
"""The part of a name with which REGENIE marks a survival analysis."""
COUNT_MODEL = "-POISSON"
"""The part of a name with which REGENIE marks an analysis of counts."""

_MODEL_PARTS = {"-WGR", "-CONDTL", "-LR", COUNT_MODEL, *BINARY_TESTS}
_CODINGS = {"ADD": "additive", "DOM": "dominant", "REC": "recessive"}

_PLINK_TERM = re.compile(r"(?P<term>ADD|DOMDEV|DOM|REC|HOM|HET)(?:x(?P<exposure>.+))?", re.IGNORECASE)
_REGENIE_TERM = re.compile(
    r"(?P<coding>ADD|DOM|REC)(?P<model>(?:-[A-Z]+)*?)(?:-INT_(?P<term>.+))?", re.IGNORECASE
)
_JOINT_TERM = re.compile(r"(?P<degrees>\d{1,4})DF", re.IGNORECASE)
# GENE_P is REGENIE's summary of a gene's other tests.
_GENE_LEVEL = re.compile(r"(?<![A-Z])(SKATO?|ACAT[OV]?|STAAR|SMMAT|GENE_P)(?![A-Z])|-BURDEN", re.IGNORECASE)
_CHROMOSOME_AND_POSITION = re.compile(r"\w+:\d+")


class RowTest(NamedTuple):
    """What one row of a table tested."""

    term: str
    """The kind of term, which is empty for a covariate or anything else that is not listed here.

    - "variant": the variant's own effect, on one degree of freedom
    - "genotypic": the variant's two effects together
    - "dominance": the heterozygotes' deviation from the additive term beside it
    - "genotype": the effect of the heterozygotes alone, or of the homozygotes
    - "interaction": the variant's interaction with an exposure
    - "joint": the variant and its interactions together
    - "gene": a test of a set of variants that has no single effect, such as SKAT
    - "place": the variant at a chromosome and position, which may be the row's own or a covariate
    """
    coding: str = ""
    """How the genotype was coded, or empty if the name does not show it."""
    exposure: str = ""
    """The name of what the variant interacts with, with its level if it is categorical."""
    model: frozenset[str] = frozenset()
    """The parts of the name that describe REGENIE's regression, each with its dash."""
    degrees: int = 1
    """A joint test's degrees of freedom."""
    changes_main_effect: bool = False
    """Whether the variant's own row is fitted beside this term, and so is its effect where the term is 0."""


_WHOLE_NAMES = {
    **{coding.upper(): RowTest("variant", coding) for coding in _CODINGS.values()},
    **dict.fromkeys(("TREND", "ALLELIC"), RowTest("variant", "additive")),
    **dict.fromkeys(("GENO", "GENO_2DF", "GENOTYPIC"), RowTest("genotypic", "genotypic")),
    "USER_2DF": RowTest("joint", degrees=2),
}
_PLACE = RowTest("place", "additive")


def row_test(name: str) -> RowTest:
    """Return what a row tested, from its cell in the column of tests."""
    if test := _WHOLE_NAMES.get(name.upper()) or _plink_term(name) or _regenie_term(name):
        return test
    if _CHROMOSOME_AND_POSITION.fullmatch(name):
        return _PLACE
    return RowTest("gene" if _GENE_LEVEL.search(name) else "")


def any_test_has(names: Iterable[str], parts: Collection[str]) -> bool:
    """Return whether any test's name describes its regression with one of these parts, such as -LR."""
    return bool(parts) and any(not row_test(name).model.isdisjoint(parts) for name in names)


def _plink_term(name: str) -> RowTest | None:
    match = _PLINK_TERM.fullmatch(name)
    if not match:
        return None
    term = match["term"].upper()
    exposure = match["exposure"] or ""
    if term in _CODINGS:
        kind = "interaction" if exposure else "variant"
        return RowTest(kind, _CODINGS[term], exposure, changes_main_effect=bool(exposure))
    if term == "DOMDEV":
        return RowTest("dominance", exposure=exposure, changes_main_effect=True)
    return RowTest("genotype", exposure=exposure, changes_main_effect=bool(exposure))


def _regenie_term(name: str) -> RowTest | None:
    """REGENIE fits its interactions in a model of their own, so none changes the variant's own row."""
    match = _REGENIE_TERM.fullmatch(name)
    if not match:
        return None
    model = frozenset(re.findall(r"-\w+", match["model"].upper()))
    if not model <= _MODEL_PARTS:
        return None
    test = RowTest("variant", _CODINGS[match["coding"].upper()], model=model)
    term = match["term"]
    if term is None:
        return test
    if joint := _JOINT_TERM.fullmatch(term):
        return test._replace(term="joint", degrees=int(joint["degrees"]))
    if term.upper().startswith("SNPX"):
        return test._replace(term="interaction", exposure=term[len("SNPx") :])
    return test._replace(term="")  # the main effect of the variant or of the exposure
