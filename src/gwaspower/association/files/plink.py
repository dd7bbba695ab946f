"""PLINK 1 and PLINK 2 genotypes, as hard calls or dosages, in blocks of variants."""

import os
import re
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...arguments.messages import message
from ...arguments.missing import MissingFacts, Placeholder
from ...array_types import Calls, Floats, Indices, Mask
from ...exceptions import InputError
from ...io.people.person_tables import FAM_COLUMNS, PeopleTable, check_rows
from ...io.tables.dialect import HeaderRules, TextOptions
from ...io.tables.opening import open_table
from ...io.tables.table import Block, find_column, plain_name
from ...io.tables.text_column import TextColumn
from ...numerics.threads import slices
from ...sumstats.chromosomes import codes_as_written, is_not_diploid, numbering

VARIANT_COLUMNS = (
    "chromosome",
    "base_pair_location",
    "effect_allele",
    "other_allele",
    "variant_id",
)
_PVAR_NAMES = ("CHROM", "POS", "ALT", "REF", "ID")


class VariantBlock(NamedTuple):
    start: int
    stop: int
    cells: list[TextColumn]
    """As VARIANT_COLUMNS. The effect allele is ALT, which is A1 in a .bim file."""
    not_diploid: Mask
    multiallelic: Mask
    excluded: Mask
    """By a negative position, which is how PLINK marks a variant to be ignored."""


class GenotypeReader:
    """The calls alone. It pickles small, and each thread or worker opens the file for itself."""

    def __init__(self, path: str, people: int, variants: int, allele_offsets: Indices | None) -> None:
        self._facts = os.path.abspath(path), people, variants, allele_offsets
        self._local = threading.local()

    def __reduce__(self) -> tuple[Any, ...]:
        return GenotypeReader, self._facts

    def read(self, start: int, stop: int) -> Calls:
        """Variants by people; negative where missing, as an uncertain dosage is."""
        return self._read("read_range", np.int8, start, stop)

    def read_dosages(self, start: int, stop: int) -> Floats | None:
        """Likewise; None if the file is of a kind that has only hard calls."""
        if not self._may_have_dosages:
            return None
        offsets = self._facts[3]
        if offsets is None or offsets[stop] - offsets[start] == 2 * (stop - start):
            return self._read("read_dosages_range", np.float64, start, stop)
        return np.vstack(  # multiallelic variants have no dosages to read
            [
                self._read("read_dosages_range", np.float64, v, v + 1)
                if offsets[v + 1] - offsets[v] == 2
                else self.read(v, v + 1)
                for v in range(start, stop)
            ]
        )

    @cached_property
    def _may_have_dosages(self) -> bool:
        """By the .pgen header's storage mode, and the width of its variants' record types."""
        with open(self._facts[0], "rb") as file:
            header = file.read(12).ljust(12, b"\0")
        return header[2] in (3, 4) or (header[2] >= 16 and not (header[2] < 32 and header[11] & 15 < 4))

    def _read(self, method: str, kind: type, start: int, stop: int) -> Any:
        try:
            import pgenlib
        except ImportError:
            raise InputError(
                "reading PLINK files needs pgenlib, which has no wheel for Windows; build it with "
                "pip install pgenlib, or use WSL"
            ) from None

        path, people, variants, offsets = self._facts
        values: Any = np.empty((stop - start, people), kind)
        try:
            if not hasattr(self._local, "reader"):
                self._local.reader = pgenlib.PgenReader(
                    os.fsencode(path), people, variants, allele_idx_offsets=offsets
                )
            if stop > start:
                getattr(self._local.reader, method)(start, stop, values)
        except RuntimeError as error:
            raise InputError(
                f"{path} cannot be read ({str(error).strip()}); check that it is whole and belongs "
                "with its variant and sample files"
            ) from None
        return values


def fileset_paths(bfile: str | None, pfile: str | None) -> list[str]:
    """The files of genotypes, variants and samples."""
    if bfile is None and pfile is None:
        raise MissingFacts(
            message("the test needs genotypes; give one of {@bfile} and {@pfile}"),
            bfile=Placeholder("PREFIX"),
        )
    if bfile is not None and pfile is not None:
        raise InputError(message("give one of {@bfile} and {@pfile}, not both"))
    ends = (".bed", ".bim", ".fam") if pfile is None else (".pgen", ".pvar", ".psam")
    prefix = str(bfile if pfile is None else pfile)
    prefix = prefix if os.path.exists(prefix + ends[0]) else prefix.removesuffix(ends[0])
    paths = [prefix + end for end in ends]
    if not os.path.exists(paths[1]) and os.path.exists(paths[1] + ".zst"):
        paths[1] += ".zst"
    return paths


class Fileset:
    def __init__(self, paths: Sequence[str], text: TextOptions) -> None:
        self.paths, self._text = paths, text.as_hint()
        size = os.path.getsize(self.paths[0])
        self.samples = PeopleTable.read(self.paths[2], self._text, FAM_COLUMNS)
        self.samples.check_unique(self.samples.id_names())
        self.people, self._autosomes = len(self.samples.column("IID").strings), 22
        self.variants, offsets = self._count_variants()
        if not self.variants or not self.people:
            raise InputError(f"{self.paths[2 if self.variants else 1]} has no rows")
        if paths[0].endswith(".bed"):
            self._check_bed(size)
        self.genotypes = GenotypeReader(self.paths[0], self.people, self.variants, offsets)
        self.genotypes.read(0, 0)

    def _check_bed(self, size: int) -> None:
        expected = 3 + self.variants * ((self.people + 3) // 4)
        if size != expected:
            raise InputError(
                f"{self.paths[0]} has {size:,} bytes, but {self.variants:,} variants of "
                f"{self.people:,} people take {expected:,}; it is cut short or belongs with other "
                ".bim and .fam files"
            )

    def _count_variants(self) -> tuple[int, Any]:
        total = 0
        extra: dict[int, int] = {}
        with self._variant_cells() as blocks:
            for cells in blocks:
                alternates = cells[2].count_parts(",")
                extra |= {total + int(i): int(alternates[i]) - 1 for i in np.flatnonzero(alternates > 1)}
                total += len(alternates)
        if not extra or self.paths[0].endswith(".bed"):
            return total, None
        alleles = np.full(total + 1, 2, np.uintp)
        alleles[0] = 0
        alleles[np.array(list(extra)) + 1] += np.array(list(extra.values()), np.uintp)
        return total, np.cumsum(alleles, dtype=np.uintp)

    @contextmanager
    def _variant_cells(self) -> Iterator[Iterator[list[TextColumn]]]:
        def is_header(names: Sequence[str]) -> bool:
            return {"chrom", "alt"} <= set(map(plain_name, names))

        with open_table(self.paths[1], HeaderRules(is_header), self._text) as table:
            width = table.column_count
            last = min(width, 6) - 1  # a .bim may lack centimorgans, and may have further columns
            places: list[Any] = [0, last - 2, last - 1, last, 1]
            if table.names:
                places = [find_column(table.names, name, table.name) for name in _PVAR_NAMES]
            if None in places or (not table.names and width < 5):
                raise InputError(
                    f"{table.name} needs the six columns of a .bim file, or {', '.join(_PVAR_NAMES)}"
                )
            for kind, count in re.findall(
                r"##chrSet=<.*?(autosomePairCt|haploidAutosomeCt)=(\d+)", "\n".join(table.comments)
            ):
                self._autosomes = int(count) if kind == "autosomePairCt" else 0

            def blocks() -> Iterator[list[TextColumn]]:
                rows = 0
                for parse in table.blocks():
                    block: Block = parse()
                    cells = [block.cells(place) for place in places]
                    if not table.names and width >= 6:
                        cells[3] = cells[3].part(" ", 0)  # a long row's surplus ends up in its last cell
                        block.malformed = block.malformed & (cells[3].start == cells[3].stop)
                    check_rows(block, table.name, rows)
                    rows += block.size
                    yield cells

            yield blocks()

    def blocks(self, size: int) -> Iterator[VariantBlock]:
        start = 0
        with self._variant_cells() as blocks:
            for cells in blocks:
                chromosomes = numbering(self._autosomes)[codes_as_written(cells[0])]
                not_diploid = is_not_diploid(chromosomes) | (self._autosomes == 0)
                multiallelic, excluded = cells[2].count_parts(",") > 1, cells[1].numbers().values < 0
                for part in slices(len(multiallelic), size):
                    some = [each.take(part) for each in cells]
                    yield VariantBlock(
                        start + part.start,
                        start + part.stop,
                        some,
                        not_diploid[part],
                        multiallelic[part],
                        excluded[part],
                    )
                start += len(multiallelic)
