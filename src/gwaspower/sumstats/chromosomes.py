"""Chromosomes' names and numbers, as programs write them, and the pseudoautosomal regions.

Each chromosome has a one-byte code. A numbered chromosome's code is its number, and the named ones follow.
Programs also give numbers to the named ones, such as 23 to X, so reading takes two steps:
`numbering(...)[codes_as_written(cells)]`. See docs/chromosomes.md.
"""

import re
from functools import cache
from typing import NamedTuple

import numpy as np

from ..array_types import Bytes, Floats, Hashes, Mask
from ..io.tables.text_column import TextColumn

_LAST_NUMBER = 99  # PLINK allows 95 autosomes, and numbers four more chromosomes after them

UNKNOWN = 0
X = _LAST_NUMBER + 1
PSEUDOAUTOSOMAL = _LAST_NUMBER + 2
Y = _LAST_NUMBER + 3
MITOCHONDRIAL = _LAST_NUMBER + 4

X_NUMBER = 23
"""The number that programs give to the human X."""

NAMES = ("unknown", *map(str, range(1, _LAST_NUMBER + 1)), "X", "PAR", "Y", "MT")
"""The name of each code."""

BUILDS = {
    "37": "37",
    "38": "38",
    "grch37": "37",
    "grch38": "38",
    "b37": "37",
    "b38": "38",
    "hg19": "37",
    "hg38": "38",
}
"""The number of the human genome build that each name stands for."""

BUILD_OF_X_LENGTH = {"155270560": "37", "156040895": "38"}
"""The build in which X has each length, as a VCF's header writes it."""

# The names of a build, and of its usual reference files, within longer text such as GRCh38.p13 or a path.
_BUILD_PATTERNS = {
    "37": re.compile(r"^37$|(grch|hs|g1k_v|\bb|build ?)37(?!\d)|(hg|assembly)19(?!\d)"),
    "38": re.compile(r"^38$|(grch|hs|hg|assembly|\bb|build ?)38(?!\d)"),
}

_PREFIX = b"chr"  # any spelling may start with it
_SPELLINGS = {X: "X 0X", PSEUDOAUTOSOMAL: "XY PAR PAR1 PAR2", Y: "Y 0Y", MITOCHONDRIAL: "M MT 0M NC_012920"}

# RefSeq calls the human chromosomes NC_000001 to NC_000024, with a version after a point.
_REFSEQ_NUMBERS = range(1, 25)
_REFSEQ_VERSIONS = range(1, 15)  # GRCh38's highest is 14

_HUMAN_AUTOSOMES = 22
_PLINK_PSEUDOAUTOSOMAL_NUMBER = 25


class _RegionLimits(NamedTuple):
    """The inner ends of the pseudoautosomal regions at a sex chromosome's two tips."""

    last_of_first: int
    first_of_second: int


# From the Genome Reference Consortium.
_PSEUDOAUTOSOMAL_LIMITS = {
    "37": {X: _RegionLimits(2_699_520, 154_931_044), Y: _RegionLimits(2_649_520, 59_034_050)},
    "38": {X: _RegionLimits(2_781_479, 155_701_383), Y: _RegionLimits(2_781_479, 56_887_903)},
}


def build_named_in(text: str) -> str | None:
    """Return the number of the human genome build that the text names, or None unless it names just one."""
    builds = [build for build, pattern in _BUILD_PATTERNS.items() if pattern.search(text.strip().lower())]
    return builds[0] if len(builds) == 1 else None


def codes_as_written(chromosome: TextColumn) -> Bytes:
    """Return each row's code, with every number left as it is."""
    hashes = chromosome.hashes(_PREFIX)
    # Files are mostly sorted, so each run of equal cells is looked up once.
    starts_run = np.ones(len(hashes), bool)
    starts_run[1:] = hashes[1:] != hashes[:-1]
    run_starts = np.flatnonzero(starts_run)
    run_lengths = np.diff(run_starts, append=len(hashes))
    return np.repeat(_look_up_codes(hashes[run_starts]), run_lengths)


def in_names(names: TextColumn) -> TextColumn:
    """Return the chromosome in each name such as X:1234 or chrX_1234. It is empty for one such as rs123."""
    prefix = names.part(":", 0).part("_", 0)
    is_whole_name = prefix.stop == names.stop
    return prefix._replace(stop=np.where(is_whole_name, prefix.start, prefix.stop))


def numbering(autosomes: int = _HUMAN_AUTOSOMES, *, has_pseudoautosomal: bool = True) -> Bytes:
    """Return the code that each written code stands for, where the numbers run on after the autosomes'.

    PLINK's order is X, Y, the pseudoautosomal regions and the mitochondria. GWAS-SSF skips the third.
    """
    codes = np.arange(len(NAMES), dtype=np.uint8)
    third = PSEUDOAUTOSOMAL if has_pseudoautosomal else MITOCHONDRIAL
    for number, code in enumerate((X, Y, third, MITOCHONDRIAL), start=autosomes + 1):
        if number <= _LAST_NUMBER:
            codes[number] = code
    return codes


def join_keys(chromosome: TextColumn, *, has_pseudoautosomal: bool) -> Hashes:
    """Return keys that are equal for one chromosome's spellings, such as 1, 01 and chr1, or X, 23 and PAR1.

    An unknown name, such as a scaffold's, has its hash as its key.
    """
    key_of_code = numbering(has_pseudoautosomal=has_pseudoautosomal)
    key_of_code[PSEUDOAUTOSOMAL] = X
    if has_pseudoautosomal:  # 25 is an autosome in many species, so it matches only itself
        key_of_code[_PLINK_PSEUDOAUTOSOMAL_NUMBER] = _PLINK_PSEUDOAUTOSOMAL_NUMBER
    keys = key_of_code[codes_as_written(chromosome)]
    is_known = keys != UNKNOWN
    if is_known.all():
        return keys.astype(np.uint64)
    return np.where(is_known, keys, chromosome.hashes(_PREFIX))


def is_not_diploid(codes: Bytes) -> Mask:
    """Return which codes are of X, Y or the mitochondria."""
    return (codes >= X) & (codes != PSEUDOAUTOSOMAL)


def is_pseudoautosomal(codes: Bytes, position: Floats, build: str | int | None) -> Mask:
    """Return which rows on X or Y lie in a pseudoautosomal region of this build, or without one of either."""
    builds = [str(build)] if build else list(_PSEUDOAUTOSOMAL_LIMITS)
    found = np.zeros(len(codes), bool)
    for each_build in builds:
        for code, limits in _PSEUDOAUTOSOMAL_LIMITS[each_build].items():
            is_at_tip = (position <= limits.last_of_first) | (position >= limits.first_of_second)
            found |= (codes == code) & (position > 0) & is_at_tip
    return found


def _look_up_codes(hashes: Hashes) -> Bytes:
    known_hashes, known_codes = _codes_by_hash()
    places = np.searchsorted(known_hashes, hashes) % len(known_hashes)  # a hash may be above all known ones
    codes = known_codes[places]
    codes[known_hashes[places] != hashes] = UNKNOWN
    return codes


@cache
def _codes_by_hash() -> tuple[Hashes, Bytes]:
    """Return the sorted hashes of all known spellings, and the code of each."""
    code_of_spelling = _codes_by_spelling()
    hashes = TextColumn.of(code_of_spelling).hashes()
    codes = np.array(list(code_of_spelling.values()), np.uint8)
    order = np.argsort(hashes)
    return hashes[order], codes[order]


def _codes_by_spelling() -> dict[str, int]:
    codes = {spelling: code for code, spellings in _SPELLINGS.items() for spelling in spellings.split()}
    for number in range(1, _LAST_NUMBER + 1):
        for spelling in (f"{number}", f"{number:02}", f"{number}.0"):  # a data frame may hold it as a float
            codes[spelling] = number
    for number in _REFSEQ_NUMBERS:
        codes[f"NC_{number:06}"] = number
    accessions = [spelling for spelling in codes if spelling.startswith("NC_")]
    for accession in accessions:
        for version in _REFSEQ_VERSIONS:
            codes[f"{accession}.{version}"] = codes[accession]
    return codes
