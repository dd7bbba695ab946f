"""Reads blocks of hard calls or dosages from a PLINK 1 .bed or a PLINK 2 .pgen file, through pgenlib."""

import os
import threading
from functools import cached_property
from typing import Any

import numpy as np

from ...array_types import Calls, Floats, Indices
from ...exceptions import InputError

# A .pgen file starts with a signature of two bytes and its storage mode. A .bed file is mode 1.
_HEADER_BYTES = 12
_MODE_BYTE = 2
_FIXED_WIDTH_DOSAGE_MODES = (0x03, 0x04)
_FIRST_VARIABLE_WIDTH_MODE = 0x10
_FIRST_SEPARATE_INDEX_MODE = 0x20  # from here on, the rest of the header is in another file
# The low half of this byte says how wide each variant's record type is. Only wide ones can mark dosages.
_FORMAT_BYTE = 11
_FIRST_WIDE_RECORD_FORMAT = 4


class GenotypeReader:
    """A file of genotypes. It pickles small, and each thread or worker opens the file for itself.

    `size` is its length in bytes, by which a worker knows that it has the same file.
    `allele_offsets` is the running total of the variants' alleles from 0, or None if every variant has two.
    """

    def __init__(
        self, path: str, size: int, people: int, variants: int, allele_offsets: Indices | None
    ) -> None:
        self._path = os.path.abspath(path)  # a worker may run in another folder
        self._size = size
        self._people = people
        self._variants = variants
        self._allele_offsets = allele_offsets
        self._per_thread = threading.local()

    def __reduce__(self) -> tuple[Any, ...]:
        return GenotypeReader, (self._path, self._size, self._people, self._variants, self._allele_offsets)

    def check_readable(self) -> None:
        """Open the file, so that a damaged one is refused before any work."""
        self.read_calls(0, 0)

    def read_calls(self, start: int, stop: int) -> Calls:
        """Return these variants by people, negative where a call is missing or a dosage is uncertain."""
        return self._read("read_range", np.int8, start, stop)

    def read_dosages(self, start: int, stop: int) -> Floats | None:
        """Return these variants by people, negative where missing; or None if the file has only calls."""
        if not self._may_have_dosages:
            return None
        if self._are_biallelic(start, stop):
            return self._read("read_dosages_range", np.float64, start, stop)
        rows = []
        for variant in range(start, stop):
            if self._are_biallelic(variant, variant + 1):
                rows.append(self._read("read_dosages_range", np.float64, variant, variant + 1))
            else:  # a multiallelic variant has no dosages to read
                rows.append(self.read_calls(variant, variant + 1))
        return np.vstack(rows)

    def _are_biallelic(self, start: int, stop: int) -> bool:
        offsets = self._allele_offsets
        return offsets is None or offsets[stop] - offsets[start] == 2 * (stop - start)

    @cached_property
    def _may_have_dosages(self) -> bool:
        header = self._read_header()
        mode = header[_MODE_BYTE]
        if mode >= _FIRST_SEPARATE_INDEX_MODE:
            return True
        if mode >= _FIRST_VARIABLE_WIDTH_MODE:
            return (header[_FORMAT_BYTE] & 0x0F) >= _FIRST_WIDE_RECORD_FORMAT
        return mode in _FIXED_WIDTH_DOSAGE_MODES

    def _read_header(self) -> bytes:
        """Return the file's first bytes, and refuse a file that is not the one that was first opened."""
        with open(self._path, "rb") as file:
            size = os.fstat(file.fileno()).st_size
            if size != self._size:
                raise InputError(
                    f"{self._path} has {size:,} bytes, but had {self._size:,} where the test was started; "
                    "use the same file throughout"
                )
            return file.read(_HEADER_BYTES).ljust(_HEADER_BYTES, b"\0")

    def _read(self, method: str, dtype: type, start: int, stop: int) -> Any:
        """Return what this method of pgenlib's reader gives for a range of variants."""
        genotypes: Any = np.empty((stop - start, self._people), dtype)
        try:
            reader = self._thread_reader()
            if stop > start:
                getattr(reader, method)(start, stop, genotypes)
        except RuntimeError as error:
            raise InputError(
                f"{self._path} cannot be read ({str(error).strip()}); check that it is whole and belongs "
                "with its variant and sample files"
            ) from None
        return genotypes

    def _thread_reader(self) -> Any:
        if not hasattr(self._per_thread, "reader"):
            self._read_header()  # pgenlib would report a missing file as it does a damaged one
            self._per_thread.reader = _import_pgenlib().PgenReader(
                os.fsencode(self._path), self._people, self._variants, allele_idx_offsets=self._allele_offsets
            )
        return self._per_thread.reader


def _import_pgenlib() -> Any:
    try:
        import pgenlib
    except ImportError:
        raise InputError(
            "reading PLINK files needs pgenlib, which has no wheel for Windows; build it with "
            "pip install pgenlib, or use WSL"
        ) from None
    return pgenlib
