"""Regroups pieces of text so that each ends with a whole line, and refuses what cannot be a text table."""

from collections.abc import Generator, Iterator

from ...arguments.messages import message
from ...exceptions import InputError
from .encodings import repair_utf8

MAX_LINE_BYTES = 16 << 20
"""Far longer than a table's row, so that only a file of another kind reaches it."""

_BLANKS = b" \t\r\x1a"  # the last is DOS's mark for the end of a file


class LineReader:
    """An iterator of runs of whole lines, from the pieces of the file `name`.

    Every run but the last has about `run_bytes` or more. The last may be empty, or lack its newline.
    `remarks` gains what was assumed.
    """

    def __init__(self, pieces: Iterator[bytes], name: str, run_bytes: int, remarks: list[str]) -> None:
        self.run_bytes = run_bytes
        """It may be changed between one run and the next."""
        self._name = name
        self._remarks = remarks
        self._runs = self._regroup(_with_newlines(pieces))

    def __iter__(self) -> Iterator[bytes]:
        return self

    def __next__(self) -> bytes:
        return next(self._runs)

    def close(self) -> None:
        self._runs.close()

    def as_utf8(self, lines: bytes) -> bytes:
        """Return a run as valid UTF-8. This is a step of its own so that worker threads can take it."""
        repaired = repair_utf8(lines)
        if len(repaired) != len(lines):
            remark = message(
                "some text is not UTF-8 and was read as Windows-1252; {@encoding} names another encoding"
            )
            if remark not in self._remarks:
                self._remarks.append(remark)
        return repaired

    def _regroup(self, pieces: Iterator[bytes]) -> Generator[bytes, None, None]:
        held: list[bytes] = []
        held_bytes = 0
        unfinished_bytes = 0  # since the last newline
        for piece in pieces:
            end = piece.rfind(b"\n") + 1  # 0 if no line ends in this piece
            rest_of_line = piece.find(b"\n") if end else len(piece)
            self._check_piece(piece, first_line_bytes=unfinished_bytes + rest_of_line)
            unfinished_bytes = len(piece) - end if end else unfinished_bytes + len(piece)
            held_bytes += len(piece)
            if end and held_bytes >= self.run_bytes:
                yield b"".join([*held, memoryview(piece)[:end]])
                held = [piece[end:]]
                held_bytes = unfinished_bytes
            else:
                held.append(piece)

        last = b"".join(held)
        if unfinished_bytes and last[-unfinished_bytes:].strip(_BLANKS):
            self._remarks.append(
                f"the last line of {self._name} has no newline; check that the file is not cut short"
            )
        yield last

    def _check_piece(self, piece: bytes, first_line_bytes: int) -> None:
        # Pieces are shorter than the limit, so only a line that began in an earlier one can pass it.
        if first_line_bytes > MAX_LINE_BYTES:
            raise long_line_error(self._name)
        if b"\0" in piece:
            raise InputError(f"{self._name} holds zero bytes; it is damaged or not a text table")


def long_line_error(name: str) -> InputError:
    """Return the error for a line, or a row of a workbook, that is longer than the limit."""
    return InputError(
        f"{name} has a line of more than {MAX_LINE_BYTES >> 20} MiB; check that it is a text table"
    )


def _with_newlines(pieces: Iterator[bytes]) -> Iterator[bytes]:
    """Yield the pieces, with newlines for carriage returns if those alone end the lines, as on old Macs."""
    has_only_returns = None  # until the end of a line shows it
    for piece in pieces:
        # A return at the very end of a piece may yet be followed by a newline.
        if has_only_returns is None and (b"\n" in piece or b"\r" in piece[:-1]):
            has_only_returns = b"\n" not in piece
        yield piece.replace(b"\r", b"\n") if has_only_returns else piece
