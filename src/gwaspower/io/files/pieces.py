"""A file's bytes as an iterator of pieces, so that it is never held whole."""

from collections.abc import Iterator

Pieces = Iterator[bytes]


def take_bytes(pieces: Pieces, size: int) -> bytes:
    """Remove and return whole pieces until they come to `size` bytes, or until there are no more."""
    taken = b""
    while len(taken) < size:
        piece = next(pieces, None)
        if piece is None:
            break
        taken += piece
    return taken
