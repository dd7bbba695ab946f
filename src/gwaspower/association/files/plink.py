"""Finds and opens the three files of a PLINK 1 or PLINK 2 fileset, and checks that they belong together."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...arguments.messages import message
from ...arguments.missing import MissingFacts, Placeholder
from ...exceptions import InputError
from ...io.people.person_tables import FAM_COLUMNS, PeopleTable
from ...io.tables.dialect import TextOptions
from .genotype_reader import GenotypeReader
from .variant_file import VariantBlock, count_alleles, read_variant_blocks

_BED_HEADER_BYTES = 3
_BED_CALLS_PER_BYTE = 4


def fileset_paths(bfile: str | None, pfile: str | None) -> list[str]:
    """Return the paths of the genotypes, the variants and the samples, from one of the two prefixes."""
    if bfile is not None and pfile is not None:
        raise InputError(message("give one of {@bfile} and {@pfile}, not both"))
    if bfile is not None:
        return _paths_with_suffixes(str(bfile), (".bed", ".bim", ".fam"))
    if pfile is not None:
        return _paths_with_suffixes(str(pfile), (".pgen", ".pvar", ".psam"))
    raise MissingFacts(
        message("the test needs genotypes; give one of {@bfile} and {@pfile}"), bfile=Placeholder("PREFIX")
    )


def _paths_with_suffixes(prefix: str, suffixes: Sequence[str]) -> list[str]:
    if not os.path.exists(prefix + suffixes[0]):  # the user may have named the file of genotypes itself
        prefix = prefix.removesuffix(suffixes[0])
    genotypes, variants, samples = (prefix + suffix for suffix in suffixes)
    if not os.path.exists(variants) and os.path.exists(variants + ".zst"):
        variants += ".zst"
    return [genotypes, variants, samples]


@dataclass(frozen=True, kw_only=True)
class Fileset:
    """The files that `fileset_paths` names. `open_fileset` makes one.

    Attributes
    ----------
    samples : PeopleTable
        The .fam or .psam file.
    variant_count : int
        The number of variants.
    genotypes : GenotypeReader
        The .bed or .pgen file.
    variant_path, text
        The .bim or .pvar file, and how its text is read.
    """

    samples: PeopleTable
    variant_count: int
    genotypes: GenotypeReader
    variant_path: str
    text: TextOptions

    def blocks(self, size: int) -> Iterator[VariantBlock]:
        """Return the variants in blocks of at most `size`, which are read as they are needed."""
        return read_variant_blocks(self.variant_path, self.text, size)


def open_fileset(paths: Sequence[str], text: TextOptions) -> Fileset:
    """Read the samples, count the variants, and check that the genotypes are of those."""
    genotype_path, variant_path, sample_path = paths
    text = text.as_hint()  # the options may be meant for the user's own tables
    genotype_bytes = os.path.getsize(genotype_path)  # first, so that a wrong prefix is reported by it
    samples = _read_samples(sample_path, text)
    variant_count, multiallelic = count_alleles(variant_path, text)
    if not variant_count:
        raise InputError(f"{variant_path} has no rows")
    if not samples.size:
        raise InputError(f"{sample_path} has no rows")
    genotypes = _open_genotypes(genotype_path, genotype_bytes, samples.size, variant_count, multiallelic)
    return Fileset(
        samples=samples,
        variant_count=variant_count,
        genotypes=genotypes,
        variant_path=variant_path,
        text=text,
    )


def _read_samples(path: str, text: TextOptions) -> PeopleTable:
    samples = PeopleTable.read(path, text, FAM_COLUMNS)
    samples.check_unique(samples.id_names())
    return samples


def _open_genotypes(
    path: str, size: int, people: int, variants: int, multiallelic: Mapping[int, int]
) -> GenotypeReader:
    """Open a file of `size` bytes. `multiallelic` has the number of alleles of each such variant."""
    allele_offsets = None
    if path.endswith(".bed"):  # which holds two alleles, whatever its .bim says
        _check_bed_size(path, size, people, variants)
    elif multiallelic:
        allele_offsets = _allele_offsets(variants, multiallelic)
    genotypes = GenotypeReader(path, size, people, variants, allele_offsets)
    genotypes.check_readable()
    return genotypes


def _check_bed_size(path: str, size: int, people: int, variants: int) -> None:
    bytes_per_variant = (people + _BED_CALLS_PER_BYTE - 1) // _BED_CALLS_PER_BYTE
    expected = _BED_HEADER_BYTES + variants * bytes_per_variant
    if size != expected:
        raise InputError(
            f"{path} has {size:,} bytes, but {variants:,} variants of {people:,} people take {expected:,}; "
            "it is cut short or belongs with other .bim and .fam files"
        )


def _allele_offsets(variants: int, multiallelic: Mapping[int, int]) -> Any:
    """Return the running total of the variants' alleles from 0, in the type that pgenlib takes."""
    alleles = np.full(variants + 1, 2, np.uintp)
    alleles[0] = 0
    alleles[np.array(list(multiallelic)) + 1] = list(multiallelic.values())
    return np.cumsum(alleles, dtype=np.uintp)
