"""Finds what each column of a table of cohorts holds, from the words that people use in its header."""

import re
from collections.abc import Sequence

from ...exceptions import InputError
from ...io.tables.table import listed

COUNTS = ("n", "cases", "controls", "events")
CASES_AND_CONTROLS = "cases/controls"  # both in one column, as papers print them
PROPORTIONS = ("prevalence", "case_fraction", "event_rate", "r2")
NUMBERS = (*COUNTS, *PROPORTIONS, "trait_sd", "residual_sd")
_LABELS = ("name", "population")
_SIZES = frozenset({*COUNTS, CASES_AND_CONTROLS})

# Each role's headers as `_key` gives them. If two columns could be one label, the earlier word wins.
_HEADERS = {
    "name": "name cohort cohortname study studyname cohortid studyid dataset biobank site centre center "
    "label id file filename",
    "population": "population pop ancestry geneticancestry ancestrygroup superpopulation superpop anc "
    "ethnicity",
    "n": "n total samplesize size samples sample participants individuals subjects people",
    "cases": "cases case cas ca affected patients",
    "controls": "controls control ctrls ctrl ctl con co unaffected noncases nonevents censored",
    CASES_AND_CONTROLS: "casescontrols",
    "events": "events event",
    "prevalence": "prevalence prev populationprevalence popprev popprevalence diseaseprevalence",
    "case_fraction": "casefraction fractioncases caseproportion proportioncases propcases sampleprevalence "
    "sampprev sampleprev %cases cases% %case case%",
    "event_rate": "eventrate eventfraction eventproportion proportionevents %events events%",
    "r2": "r2 rsq quality imputationquality imputationr2 info infoscore imputationinfo meaninfo meanr2",
    "trait_sd": "traitsd sd sdtrait phenotypesd sdphenotype phenosd sdy standarddeviation",
    "residual_sd": "residualsd",
    "test": "test associationtest statisticaltest",
    "standard_errors": "standarderrors",
}
_ROLE_OF = {header: role for role, headers in _HEADERS.items() for header in headers.split()}
_PREFERENCE = list(_ROLE_OF)

_OF_VARIANTS = frozenset({"snp", "rsid", "markername", "variantid", "effectallele", "allele1", "a1", "alt"})
"""Headers that show summary statistics, whose column of sample sizes would pass for the cohorts'."""

_WORD = re.compile(r"[A-Z]+(?![a-z])\d*|[A-Z]?[a-z]+\d*|\d+|[^\W\d_]+|%")  # nCases is two words
_COUNTING_WORDS = frozenset({"n", "no", "nr", "num", "number", "count", "total", "tot"})


def role_of(header: str) -> str | None:
    """Return what a column with this header holds, or None if it is of no use."""
    return _ROLE_OF.get(_key(header))


def _key(header: str) -> str:
    """Return a header's words, joined, but for those that say it is a count: "No. of cases" is cases."""
    words = [word.lower() for word in _WORD.findall(header.replace("²", "2"))]
    ignored = ("of", "%") if words[-2:] == ["n", "%"] else ("of",)  # "Cases, n (%)" is a count
    words = [word for word in words if word not in ignored]
    telling = "".join(word for word in words if word not in _COUNTING_WORDS)
    if not telling:
        return "n" if {"n", "total"}.intersection(words) else ""  # a column "No." numbers the rows
    counted = telling.removeprefix("n")  # as in NCASES
    in_percent = telling.replace("%", "")
    if telling not in _ROLE_OF and _ROLE_OF.get(counted) in COUNTS:
        return counted
    return in_percent if _ROLE_OF.get(in_percent) in PROPORTIONS else telling


def is_header(cells: Sequence[str]) -> bool:
    """Return whether a line names a count, and is not a row such as "Total, 1700"."""
    roles = [role_of(cell) for cell in cells]
    has_number = any(cell.replace(",", "").isdecimal() for cell in cells)
    if len(cells) == 1:  # "n,cases" is two columns, and not a number of cases
        return roles == ["n"]
    return not has_number and not _SIZES.isdisjoint(roles)


def columns_by_role(names: Sequence[str], table_name: str) -> dict[str, int]:
    """Return the index of the column that fills each role."""
    columns: dict[str, int] = {}
    known = [index for index, name in enumerate(names) if role_of(name)]
    for index in sorted(known, key=lambda index: _PREFERENCE.index(_key(names[index]))):
        role = _ROLE_OF[_key(names[index])]
        if role in columns and role not in _LABELS:
            both = listed([names[columns[role]], names[index]])
            raise InputError(f"{table_name} has two columns for {role} ({both}); rename or drop one")
        columns.setdefault(role, index)
    keys = set(map(_key, names))
    if keys & _OF_VARIANTS and keys.isdisjoint(("cohort", "study")):
        raise InputError(f"{table_name} is a table of variants; give one that has a row for each cohort")
    if _SIZES.isdisjoint(columns):
        raise InputError(
            f"{table_name} does not give the cohorts' sizes; it needs a header with the columns cases and "
            f"controls, or n, but begins {listed(names)}"
        )
    return columns
