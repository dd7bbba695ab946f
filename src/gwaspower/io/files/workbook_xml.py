"""Parses the XML parts of a workbook in pieces, within limits on the memory and time that they can take.

A workbook is a zip of XML files, its parts. No tree is built: a `PartReader` sees each element go by, and
keeps only the records, such as rows, that it is there for.
"""

import os
from collections.abc import Collection, Iterator
from typing import IO, Any, NamedTuple
from xml.parsers import expat
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipFile, ZipInfo

from ...exceptions import InputError
from .lines import MAX_LINE_BYTES, long_line_error

# The work of parsing is counted in bytes of XML, with more for each tag and each part, which take time
# however short they are. A sheet of summary statistics comes to about 20 times the size of its file.
_WORK_PER_TAG = 16
_WORK_PER_PART = 1 << 14
_MAX_WORK_PER_FILE_BYTE = 200
_ALWAYS_ALLOWED_WORK = 20 << 20  # a few seconds at most, and enough to see that a line is too long

_MAX_DEPTH = 64  # a cell's text is 7 elements deep, and extensions are about twice that
_MAX_LISTED_ELEMENTS = 200_000  # three times the styles that Excel allows, which are the longest list

# Small pieces make a look at a sheet's first row cheap. But expat starts an unfinished tag again with
# each piece, so they grow while a record lasts.
_MIN_PIECE_BYTES = 1 << 16
_MAX_PIECE_BYTES = 1 << 20


class PartReader:
    """Receives the elements of one part. A subclass adds to `records` what it finds in them.

    A tag is a namespace and a name, with a space between them. `text` gains all text as it is parsed.
    """

    def __init__(self) -> None:
        self.records: list[Any] = []
        self.text: list[str] = []
        self.depth = 0
        """How many elements are open."""
        self.is_done = False
        """Whether the rest of the part is of no interest."""

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        """Take note of an element's start."""
        raise NotImplementedError

    def end(self, tag: str) -> None:
        """Take note of an element's end."""
        raise NotImplementedError


class ListedElement(NamedTuple):
    """An element without its contents. Names have no namespace."""

    name: str
    attributes: dict[str, str]


class _ElementLister(PartReader):
    """Finds the elements at some paths, such as sheets/sheet. Any other gives a record of None."""

    def __init__(self, paths: Collection[str]) -> None:
        super().__init__()
        self._paths = paths
        self._open_names = [""]

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self.depth += 1
        self.text.clear()
        name = _without_namespace(tag)
        if f"{self._open_names[-1]}/{name}" in self._paths:
            plain = {_without_namespace(key): value for key, value in attributes.items()}
            self.records.append(ListedElement(name, plain))
        else:
            self.records.append(None)
        self._open_names.append(name)

    def end(self, tag: str) -> None:
        self.depth -= 1
        self._open_names.pop()


class WorkbookArchive:
    """The parts of the workbook `name`. The work of parsing them all is limited by the file's size.

    Damage is raised as a `ValueError`, or as whatever `zipfile` and `expat` raise.
    """

    def __init__(self, file: IO[bytes], name: str) -> None:
        self.name = name
        self.size = file.seek(0, os.SEEK_END)
        """The length of the file in bytes."""
        self._zip = ZipFile(file)
        self._parts = {part.filename.lower(): part for part in self._zip.infolist()}
        self._work = 0

    def has(self, path: str) -> bool:
        """Return whether there is such a part. Their paths ignore case."""
        return path.lower() in self._parts

    def elements(self, path: str, *wanted: str) -> list[ListedElement]:
        """Return a part's elements that are `wanted`, each of which is named as parent/child."""
        found = []
        for element in filter(None, self.read(path, _ElementLister(wanted))):
            found.append(element)
            if len(found) > _MAX_LISTED_ELEMENTS:
                raise ValueError(f"{path} has more than {_MAX_LISTED_ELEMENTS:,} entries")
        return found

    def read(self, path: str, reader: PartReader) -> Iterator[Any]:
        """Yield the records that `reader` finds in a part."""
        part = self._find_part(path)
        max_work = self._max_work(part)
        self._work += _WORK_PER_PART
        parser = _new_parser(reader)
        unfinished_bytes = 0  # since the last piece that ended a record
        with self._zip.open(part) as xml:
            while piece := xml.read(min(_MIN_PIECE_BYTES + unfinished_bytes, _MAX_PIECE_BYTES)):
                self._work += len(piece) + _WORK_PER_TAG * piece.count(b"<")
                if self._work > max_work:
                    raise InputError(
                        f"{self.name} unpacks to far more than a table of its size does, at its part {path}; "
                        "check that it holds a table, and save that as text"
                    )
                if reader.is_done:
                    continue  # the checksum is compared only at the end
                _parse(parser, piece)
                unfinished_bytes = 0 if reader.records else unfinished_bytes + len(piece)
                if unfinished_bytes > MAX_LINE_BYTES:
                    raise long_line_error(self.name)
                if reader.depth > _MAX_DEPTH:
                    raise ValueError(f"{path} is nested more than {_MAX_DEPTH} deep")
                yield from reader.records
                reader.records.clear()
        if not reader.is_done:
            _parse(parser, b"")
            yield from reader.records

    def _find_part(self, path: str) -> ZipInfo:
        if not self.has(path):
            raise ValueError(f"it has no {path}")
        part = self._parts[path.lower()]
        if part.compress_type not in (ZIP_STORED, ZIP_DEFLATED):  # `zipfile` unpacks others without a bound
            raise ValueError(f"{path} is packed in a way that Excel does not read")
        return part

    def _max_work(self, part: ZipInfo) -> int:
        """Return the work at which to give up: early, if the part's stated size already rules it out."""
        for_file = _MAX_WORK_PER_FILE_BYTE * self.size
        return _ALWAYS_ALLOWED_WORK + (for_file if part.file_size <= for_file else 0)


def _new_parser(reader: PartReader) -> expat.XMLParserType:
    parser = expat.ParserCreate(namespace_separator=" ")
    parser.buffer_text = True
    parser.StartElementHandler = reader.start
    parser.EndElementHandler = reader.end
    parser.CharacterDataHandler = reader.text.append
    parser.StartDoctypeDeclHandler = _refuse_doctype
    return parser


def _parse(parser: expat.XMLParserType, piece: bytes) -> None:
    """Parse the next piece of a part. An empty one marks the end."""
    try:
        parser.Parse(piece, not piece)
    except expat.ExpatError as error:
        if error.code == expat.errors.codes[expat.errors.XML_ERROR_NO_MEMORY]:
            raise MemoryError from None
        raise


def _refuse_doctype(*_: object) -> None:
    """Refuse the declaration in which a few bytes could define entities that stand for gigabytes."""
    raise ValueError("it declares a document type")


def _without_namespace(tag: str) -> str:
    return tag.rpartition(" ")[2]
