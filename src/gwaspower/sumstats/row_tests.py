"""What the names in a column of tests mean."""

import re
from typing import NamedTuple

_CODINGS = {"ADD": "additive", "DOM": "dominant", "REC": "recessive"}
TEST_SUFFIXES = {"-FIRTH": "firth-approx", "-SPA": "spa", "-LOG": "score"}
"""Endings with which REGENIE names a binary trait's test."""
COX_SUFFIXES = "-COX -COX-FIRTH"
_VARIANT_TESTS = (
    {
        name + conditional + model: coding
        for name, coding in _CODINGS.items()
        for conditional in ("", "-CONDTL")
        for model in (
            "",
            *(
                first + last
                for first in ("", "-WGR")
                for last in ("-LR", *TEST_SUFFIXES, *COX_SUFFIXES.split())
            ),
        )
    }
    | {"TREND": "additive", "ALLELIC": "additive"}
    | {coding.upper(): coding for coding in _CODINGS.values()}
)
"""The values of a column of test names that mark a variant's own test, with their codings."""

# PLINK writes ADDxage, and REGENIE writes ADD-INT_SNPxage, with its model before INT in --htp output.
_INTERACTION = re.compile(r"(ADD|DOM|REC)(?:(?:-[A-Z]+)*-INT_SNP)?x(.+)", re.IGNORECASE)
_JOINT = re.compile(r"USER_2DF|(ADD|DOM|REC)(?:-[A-Z]+)*-INT_2DF", re.IGNORECASE)


class RowTest(NamedTuple):
    term: str
    """"variant", "interaction" or "joint"; empty for any other test."""
    coding: str = ""
    """Empty if the name does not show it."""
    exposure: str = ""


def row_test(name: str) -> RowTest:
    if name.upper() in _VARIANT_TESTS:
        return RowTest("variant", _VARIANT_TESTS[name.upper()])
    if re.fullmatch(r"\w+:\d+", name):  # RVTESTS names a variant's own row by its place
        return RowTest("variant", "additive")
    if found := _INTERACTION.fullmatch(name):
        return RowTest("interaction", _CODINGS[found[1].upper()], found[2])
    if found := _JOINT.fullmatch(name):
        return RowTest("joint", _CODINGS.get((found[1] or "").upper(), ""))
    return RowTest("")
