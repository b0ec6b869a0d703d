"""Bytes to pixels as stored, by content and never by extension. Each decoder is imported when it is first needed."""

import math
import os
import struct
from dataclasses import replace

from tilewright.pipeline.errors import INCOMPLETE_FIX, TextureError
from tilewright.pipeline.files import read_small
from tilewright.pipeline.imaging.png import SIGNATURE
from tilewright.pipeline.imaging.png_decoder import split_plain_png
from tilewright.pipeline.imaging.stored import Stored, check_size

_OIIO_MAGIC = {b"8BPS": "psd", b"v/1\x01": "exr", b"II*\0": "tif", b"MM\0*": "tif", b"II+\0": "tif", b"MM\0+": "tif"}
_BC6H = (b"\x5f", b"\x60")


def _with_pillow(data: bytes) -> Stored:
    from tilewright.pipeline.imaging.pillow_decoder import with_pillow

    return with_pillow(data)


def _with_oiio(data: bytes, suffix: str) -> Stored:
    from tilewright.pipeline.imaging.oiio_decoder import with_oiio

    return with_oiio(data, suffix)


def _png_size(data: bytes) -> tuple[int, int]:
    width, height = struct.unpack(">II", data[16:24])
    return width, height


def _decode(data: bytes) -> Stored:
    if data.startswith(SIGNATURE):
        check_size(*_png_size(data))
        if data.rfind(b"\0\0\0\0IEND\xaeB`\x82") < 0:
            raise ValueError("the PNG has no end marker")
        if data[24] == 16:
            return _with_oiio(data, "png")
        if plain := split_plain_png(data):
            pixels, metadata = plain
            return replace(_with_pillow(metadata), pixels=pixels) if metadata else Stored(pixels)
    if data.startswith(b"DDS ") and data[84:88] == b"DX10" and data[128:129] in _BC6H:
        return _with_oiio(data, "dds")  # Pillow would clip its floats without a word.
    suffix = _OIIO_MAGIC.get(data[:4])
    return _with_oiio(data, suffix) if suffix else _with_pillow(data)


def decode(data: bytes) -> Stored:
    """Raises TextureError with the cause and the fix; the caller adds the file's name."""
    try:
        return _decode(data)
    except (TextureError, MemoryError):
        raise
    except NotImplementedError as error:
        raise TextureError(f"this kind of image is not supported ({error}). Export it as PNG or EXR.") from error
    except Exception as error:  # Decoders raise all kinds on damaged input.
        detail = " ".join(str(error).split()).rstrip(".")
        raise TextureError(f"the image is truncated or damaged ({detail}). {INCOMPLETE_FIX}") from error


def pixel_count(path: str) -> int:
    """From the header alone, or else a generous guess from the file's size."""
    try:
        if (start := read_small(path)).startswith(SIGNATURE):
            return math.prod(_png_size(start))
        from tilewright.pipeline.imaging.pillow_decoder import pixels_in_header

        return pixels_in_header(path)
    except Exception:
        return 4 * os.path.getsize(path)
