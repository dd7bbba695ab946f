"""Chromosomes' names and numbers, as programs write them, and the pseudoautosomal regions."""

from functools import cache

import numpy as np

from ..array_types import Bytes, Floats, Hashes, Mask
from ..io.tables.text_column import TextColumn

_NUMBERED = 99  # PLINK allows 95 autosomes
UNKNOWN, X, PSEUDOAUTOSOMAL, Y, MITOCHONDRIAL = 0, *range(_NUMBERED + 1, _NUMBERED + 5)
NAMES = ("unknown", *map(str, range(1, _NUMBERED + 1)), "X", "PAR", "Y", "MT")
"""By code. A numbered chromosome's code is its number."""

_WORDS = {X: "X 0X", PSEUDOAUTOSOMAL: "XY PAR PAR1 PAR2", Y: "Y 0Y", MITOCHONDRIAL: "M MT 0M NC_012920"}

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
# The first pseudoautosomal region's last base and the second's first, from the Genome Reference Consortium.
_BOUNDARIES = {
    "37": {X: (2_699_520, 154_931_044), Y: (2_649_520, 59_034_050)},
    "38": {X: (2_781_479, 155_701_383), Y: (2_781_479, 56_887_903)},
}


@cache
def _vocabulary() -> tuple[Hashes, Bytes]:
    codes = {word: code for code, words in _WORDS.items() for word in words.split()}
    for number in range(1, _NUMBERED + 1):  # a data frame may hold it as a float
        codes |= dict.fromkeys((f"{number}", f"{number:02}", f"{number}.0"), number)
    codes |= {f"NC_{number:06}": number for number in range(1, 25)}
    codes |= {
        f"{name}.{k}": code for name, code in codes.items() if name.startswith("NC_") for k in range(1, 15)
    }
    hashes = TextColumn.of(codes).hashes()
    order = np.argsort(hashes)
    return hashes[order], np.array([*codes.values()], np.uint8)[order]


def codes_as_written(chromosome: TextColumn) -> Bytes:
    """Each row's code, with every number left as it is."""
    hashes, (known, codes) = chromosome.hashes(b"chr"), _vocabulary()
    starts = np.flatnonzero(np.r_[True, hashes[1:] != hashes[:-1]][: len(hashes)])  # files are mostly sorted
    place = np.searchsorted(known, hashes[starts]) % len(known)
    return np.repeat(codes[place] * (known[place] == hashes[starts]), np.diff(starts, append=len(hashes)))


def numbering(autosomes: int = 22, *, has_pseudoautosomal: bool = True) -> Bytes:
    """What each written code means, where the other chromosomes' numbers follow the autosomes'.

    PLINK's order is X, Y, the pseudoautosomal regions and the mitochondria. GWAS-SSF skips the third.
    """
    meanings = np.arange(len(NAMES), dtype=np.uint8)
    order = X, Y, PSEUDOAUTOSOMAL if has_pseudoautosomal else MITOCHONDRIAL, MITOCHONDRIAL
    numbers = meanings[: _NUMBERED + 1][autosomes + 1 : autosomes + 5]
    numbers[:] = order[: len(numbers)]
    return meanings


def join_keys(chromosome: TextColumn, is_ssf: bool) -> Hashes:
    """Equal for one chromosome's spellings, such as 1, 01 and chr1, or X, 23 and PAR1."""
    meanings = numbering(has_pseudoautosomal=not is_ssf)
    meanings[[25, PSEUDOAUTOSOMAL]] = MITOCHONDRIAL if is_ssf else 25, X  # 25 is an autosome in many species
    codes = meanings[codes_as_written(chromosome)]
    return codes.astype(np.uint64) if codes.all() else np.where(codes, codes, chromosome.hashes(b"chr"))


def is_not_diploid(codes: Bytes) -> Mask:
    return (codes >= X) & (codes != PSEUDOAUTOSOMAL)


def is_pseudoautosomal(codes: Bytes, position: Floats, build: str | int | None) -> Mask:
    """Among the rows on X or Y; without a build, in either of them."""
    found = np.zeros(len(codes), bool)
    for boundaries in [_BOUNDARIES[str(build)]] if build else _BOUNDARIES.values():
        for code, (first_ends, second_starts) in boundaries.items():
            found |= (
                (codes == code) & (position > 0) & ((position <= first_ends) | (position >= second_starts))
            )
    return found
