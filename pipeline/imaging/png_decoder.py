"""A quick way through the commonest source, 8-bit RGB or RGBA PNG: OpenCV takes two thirds of Pillow's time."""

import struct
import zlib

import cv2
import numpy as np

from tilewright.pipeline.imaging.pixels import Array, strips
from tilewright.pipeline.imaging.png import SIGNATURE, chunk, crc32, header

_DEPTHS = {b"\x08\x02": 3, b"\x08\x06": 4}  # by IHDR's bit depth and colour type
_SAMPLES = {0: 1, 2: 3, 3: 1, 4: 2, 6: 4}  # by colour type
_PIXELS = (b"IHDR", b"IDAT", b"IEND")
_METADATA = (b"iCCP", b"eXIf", b"tEXt", b"zTXt", b"iTXt")


def _chunks(png: bytes) -> list[tuple[bytes, memoryview]]:
    """Each one's type and all its bytes. Empty if one is damaged, of which libpng would complain on stderr."""
    found, rest, kind = [], memoryview(png)[len(SIGNATURE) :], b""
    while kind != b"IEND":
        end, kind = int.from_bytes(rest[:4]) + 12, bytes(rest[4:8])
        if len(rest) < end or crc32(rest[4 : end - 4]) != int.from_bytes(rest[end - 4 : end]):
            return []
        found.append((kind, rest[:end]))
        rest = rest[end:]
    return found


def first_row_of(png: bytes) -> bytes | None:
    """A PNG of that row alone. None if it is interlaced or animated."""
    width, _, bits, kind, interlaced = struct.unpack_from(">IIBB2xB", png, 16)
    size = 1 + (width * bits * _SAMPLES[kind] + 7) // 8
    kept, row, inflate, rest = [], b"", zlib.decompressobj(), memoryview(png)[len(SIGNATURE) :]
    while len(row) < size:
        end, name = int.from_bytes(rest[:4]) + 12, bytes(rest[4:8])
        if interlaced or name == b"acTL" or len(rest) < end:
            return None
        if name == b"IDAT":
            row += inflate.decompress(rest[8 : end - 4], size - len(row))
        elif name in (b"PLTE", b"tRNS"):
            kept.append(rest[:end])
        rest = rest[end:]
    one_row = chunk(b"IHDR", png[16:20] + struct.pack(">I", 1) + png[24:29])
    return b"".join([SIGNATURE, *one_row, *kept, *chunk(b"IDAT", zlib.compress(row, 0)), *chunk(b"IEND", b"")])


def split_plain_png(png: bytes) -> tuple[Array, bytes | None] | None:
    """The pixels, and any metadata as a PNG of one pixel. None for another kind of PNG, or a damaged one."""
    depth = _DEPTHS.get(png[24:26])
    chunks = _chunks(png) if depth else []
    if not depth or not chunks or any(kind in (b"tRNS", b"acTL") for kind, _ in chunks):
        return None
    bare = np.frombuffer(b"".join([SIGNATURE, *(whole for kind, whole in chunks if kind in _PIXELS)]), np.uint8)
    pixels = cv2.imdecode(bare, cv2.IMREAD_COLOR_RGB if depth == 3 else cv2.IMREAD_UNCHANGED)
    if pixels is None:
        return None
    for rows in strips(pixels) if depth == 4 else ():
        pixels[rows] = cv2.cvtColor(pixels[rows], cv2.COLOR_BGRA2RGBA)
    metadata = [whole for kind, whole in chunks if kind in _METADATA]
    if not metadata:
        return pixels, None
    one_pixel = chunk(b"IDAT", zlib.compress(bytes(1 + depth)))
    return pixels, b"".join([*header(1, 1, depth, 8), *metadata, *one_pixel, *chunk(b"IEND", b"")])
