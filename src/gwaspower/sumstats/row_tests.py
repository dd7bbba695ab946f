"""What the names in a column of tests mean, such as PLINK's ADD or REGENIE's ADD-WGR-FIRTH."""

import re
from collections.abc import Collection, Iterable
from itertools import product
from typing import NamedTuple

TEST_SUFFIXES = {"-FIRTH": "firth-approx", "-SPA": "spa", "-LOG": "score"}
"""The endings with which REGENIE names a binary trait's test, and the test that each stands for."""
COX_SUFFIXES = "-COX -COX-FIRTH"
"""The endings with which REGENIE names a survival analysis's test, separated by spaces."""

_CODINGS = {"ADD": "additive", "DOM": "dominant", "REC": "recessive"}

# PLINK writes ADDxage, and REGENIE writes ADD-INT_SNPxage, with its model before INT in --htp output.
_INTERACTION = re.compile(r"(?P<coding>ADD|DOM|REC)(?:(?:-[A-Z]+)*-INT_SNP)?x(?P<exposure>.+)", re.IGNORECASE)
_JOINT = re.compile(r"USER_2DF|(?P<coding>ADD|DOM|REC)(?:-[A-Z]+)*-INT_2DF", re.IGNORECASE)
_CHROMOSOME_AND_POSITION = re.compile(r"\w+:\d+")


def _variant_test_codings() -> dict[str, str]:
    """Return the coding of every name that marks a variant's own test, by the name in upper case."""
    # REGENIE joins the coding, -CONDTL if it conditions on other variants, -WGR if it uses its whole-genome
    # regression, and the kind of test.
    regressions = ("-LR", *TEST_SUFFIXES, *COX_SUFFIXES.split())
    models = ("", *regressions, *(f"-WGR{regression}" for regression in regressions))
    codings = {"TREND": "additive", "ALLELIC": "additive"}
    for abbreviation, coding in _CODINGS.items():
        codings[coding.upper()] = coding
        for conditional, model in product(("", "-CONDTL"), models):
            codings[abbreviation + conditional + model] = coding
    return codings


_VARIANT_TEST_CODINGS = _variant_test_codings()


class RowTest(NamedTuple):
    """What one row of a table tested."""

    term: str
    """One of "variant", "interaction" and "joint", or empty for any other test, such as a covariate's."""
    coding: str = ""
    """How the genotype was coded, or empty if the name does not show it."""
    exposure: str = ""
    """The name of what the variant interacts with."""


def row_test(name: str) -> RowTest:
    """Return what a row tested, from its cell in the column of tests."""
    if coding := _VARIANT_TEST_CODINGS.get(name.upper()):
        return RowTest("variant", coding)
    if _CHROMOSOME_AND_POSITION.fullmatch(name):  # RVTESTS names a variant's own row like this
        return RowTest("variant", "additive")
    if match := _INTERACTION.fullmatch(name):
        return RowTest("interaction", _CODINGS[match["coding"].upper()], match["exposure"])
    if match := _JOINT.fullmatch(name):
        abbreviation = match["coding"] or ""
        return RowTest("joint", _CODINGS.get(abbreviation.upper(), ""))
    return RowTest("")


def any_test_ends_with(names: Iterable[str], endings: Collection[str]) -> bool:
    """Return whether any test's name has one of these endings, before any -INT_ that names its term."""
    return any(name.upper().partition("-INT_")[0].endswith(tuple(endings)) for name in names)
