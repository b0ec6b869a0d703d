"""A PNG writer that works strip by strip.

Pillow cannot write 16-bit colour and is far slower. OpenCV cannot write grey with alpha, and holds two more
copies of the image, which an 8K map has no room for.
"""

import io
import struct
import zlib
from collections.abc import Iterator

import numpy as np

from tilewright.pipeline.imaging.pixels import STRIP_AREA, Array, strips

try:
    from isal import igzip_lib, isal_zlib
except ImportError:  # It has no wheel for Windows on ARM. zlib gives the same pixels, more slowly.
    _HAS_ISAL = False
else:
    _HAS_ISAL = True
crc32 = isal_zlib.crc32 if _HAS_ISAL else zlib.crc32

SIGNATURE = b"\x89PNG\r\n\x1a\n"
_COLOR_TYPES = {1: 0, 2: 4, 3: 2, 4: 6}
_FILTER_UP = 2
_ZLIB_HEADER = b"\x78\x01"
_AT_ONCE = 4096**2  # pixels


def chunk(kind: bytes, data: bytes) -> list[bytes]:
    """In parts, so that `data` need not be copied."""
    return [struct.pack(">I", len(data)), kind, data, struct.pack(">I", crc32(data, crc32(kind)))]


def header(width: int, height: int, depth: int, bits: int) -> list[bytes]:
    return [SIGNATURE, *chunk(b"IHDR", struct.pack(">IIBBBBB", width, height, bits, _COLOR_TYPES[depth], 0, 0, 0))]


def _filtered(pixels: Array, area: int) -> Iterator[memoryview]:
    """Strips of about `area` pixels, with each row as its difference from the one above."""
    above = np.zeros((1, pixels[0].nbytes), np.uint8)
    for rows in strips(pixels, area):
        raw = np.ascontiguousarray(pixels[rows], pixels.dtype.newbyteorder(">")).view(np.uint8).reshape(-1, above.size)
        lines = np.empty((len(raw), above.size + 1), np.uint8)
        lines[:, 0] = _FILTER_UP
        np.subtract(raw[:1], above, out=lines[:1, 1:])
        np.subtract(raw[1:], raw[:-1], out=lines[1:, 1:])
        above = raw[-1:]
        yield lines.data


def _packed(pixels: Array, repeats: bool) -> Iterator[bytes]:
    # ISA-L takes a window this short only for a whole stream at once, which a huge image has no room for.
    if _HAS_ISAL and not repeats and pixels.shape[0] * pixels.shape[1] <= _AT_ONCE:
        (lines,) = _filtered(pixels, _AT_ONCE)
        yield _ZLIB_HEADER + igzip_lib.compress(lines, 1, igzip_lib.COMP_ZLIB_NO_HDR, hist_bits=1)
        return
    # Textures have few repeats to find, so ISA-L's quick search packs them as well as zlib's, in a third of the time.
    strategy = zlib.Z_DEFAULT_STRATEGY if repeats else zlib.Z_RLE
    deflate = isal_zlib.compressobj(1) if _HAS_ISAL else zlib.compressobj(1, strategy=strategy)
    yield from filter(None, map(deflate.compress, _filtered(pixels, STRIP_AREA)))
    yield deflate.flush()


def encode_png(pixels: Array, *, repeats: bool = True) -> bytes:
    """uint8 or uint16 pixels with one to four channels. The file carries no time stamp and no colour profile.

    Without `repeats` it looks only for runs, which takes half the time and costs a painting nothing.
    """
    height, width, depth = pixels.shape
    file = io.BytesIO()
    file.writelines(header(width, height, depth, 8 * pixels.itemsize))
    for packed in _packed(pixels, repeats):
        file.writelines(chunk(b"IDAT", packed))
    with file.getbuffer() as written:
        seal = _seal(written)
    file.writelines([*chunk(b"tEXt", seal), *chunk(b"IEND", b"")])
    return file.getvalue()


def _seal(before: memoryview) -> bytes:
    return b"Software\0Tilewright %08x" % crc32(before)


def is_ours(png: bytes) -> bool:
    """Whether `encode_png` wrote exactly this file. An editor may keep the seal's text, but not its checksum."""
    seal_end = -4 - 12  # its CRC and the IEND chunk follow
    seal_start = seal_end - len(_seal(memoryview(b"")))
    return png[seal_start:seal_end] == _seal(memoryview(png)[: seal_start - 8])
