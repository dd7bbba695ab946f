"""A zip is read in bounded memory, by whichever method it was packed."""

import io
import tracemalloc
import zipfile

import pytest

import gwaspower as gp
from gwaspower.io.files.archives import Unpacker


def zipped(content, method):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", method) as archive:
        archive.writestr("study.tsv", content)
    return packed.getvalue()


def unpacked(content):
    return Unpacker("study.zip", None, []).unpack(iter([content]), io.BytesIO(content))


@pytest.mark.parametrize(
    "method", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA]
)
def test_each_method_gives_the_file_and_shows_damage(method):
    text = "".join(f"rs{k}\t0.{k * k}\n" for k in range(5000)).encode()
    content = bytearray(zipped(text, method))
    assert b"".join(unpacked(bytes(content))) == text
    content[len(content) // 2] ^= 1
    with pytest.raises(gp.InputError, match="damaged or truncated"):
        b"".join(unpacked(bytes(content)))


def test_bzip2_is_not_unpacked_all_at_once():
    content = zipped(b"A" * (40 << 20), zipfile.ZIP_BZIP2)
    tracemalloc.start()
    try:
        assert sum(map(len, unpacked(content))) == 40 << 20
        assert tracemalloc.get_traced_memory()[1] < 16 << 20
    finally:
        tracemalloc.stop()
