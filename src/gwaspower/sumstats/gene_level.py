"""Recognises results that are of genes or other sets of variants, and not of single variants."""

import re
from collections.abc import Sequence

from .columns.words import suggests, words_of

# These two are matched in a name in lower case whose words are separated by single spaces.
# A test of a set, as in Pvalue_SKAT or STAAR-O.
_SET_TEST = re.compile(r"(\b|p|pval|pvalue)(skat ?o?|acat ?[ov]?|staar|smmat|burden)(\b|p|pval|pvalue)\b")
# A number of variants, as in MAGMA's NSNPS, RVTESTS' NumPolyVar, STAAR's #SNV or SAIGE-GENE's Number_rare.
_NUMBER_OF_VARIANTS = re.compile(
    r"(n|num|number|no|total|#) ?(of )?(all|pass|poly|ultra)? ?"
    r"(snps?|snvs?|vars?|variants?|markers?|sites?|rare)( \w+)*"
)
# EPACTS' and GENESIS' carriers of any variant of a set. No table of variants has them.
_CARRIERS_OF_SET = ("frac with rare", "n sample alt")
_NAME_OF_SET = re.compile(r"\b(genes?|symbol|regions?|range|set|group|mask|window|transcript) ?(id|name)?\b")

_LONGEST_NAME = 80  # any line of a file may be tried as its header


def gene_level_columns(names: Sequence[str]) -> list[str]:
    """Return the columns that show a table to be of sets of variants, or none if it may be of variants.

    A table of variants may count the SNPs of a locus, or be of a trait that is called a burden. So a column
    of variants or of alleles outweighs those signs.
    """
    words = {name: " ".join(re.findall(r"[a-z0-9]+|#", name[:_LONGEST_NAME].lower())) for name in names}
    if carriers := [name for name in names if words[name] in _CARRIERS_OF_SET]:
        return carriers
    tests = [name for name in names if _SET_TEST.search(words[name])]
    numbers = [name for name in names if _NUMBER_OF_VARIANTS.fullmatch(words[name])]
    sets = [name for name in names if _NAME_OF_SET.search(words[name])]
    if not (tests or (numbers and sets)):
        return []
    if any(_is_of_one_variant(name) for name in names if name not in numbers):
        return []
    return tests or [sets[0], *numbers]


def _is_of_one_variant(name: str) -> bool:
    names_variant = suggests(name, "id") and "id" in words_of(name).meanings  # unlike a bare ID or NAME
    return names_variant or any(suggests(name, role) for role in ("effect_allele", "other_allele", "alt"))
