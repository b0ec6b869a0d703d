"""Bytes to pixels as stored, by content and never by extension. Pillow reads what it can without loss."""

import io
import os
import struct
import tempfile
import warnings
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from PIL import Image, UnidentifiedImageError

from tilewright.pipeline.errors import INCOMPLETE_FIX, TextureError
from tilewright.pipeline.imaging.pixels import Array, channels, strips
from tilewright.pipeline.imaging.png import SIGNATURE
from tilewright.pipeline.imaging.png_reading import split_plain_png

LONGEST_SIDE = 16384
_PILLOW_FORMATS = ("PNG", "JPEG", "BMP", "WEBP", "DDS", "TGA")
_OIIO_MAGIC = {b"8BPS": "psd", b"v/1\x01": "exr", b"II*\0": "tif", b"MM\0*": "tif", b"II+\0": "tif", b"MM\0+": "tif"}
_BC6H = (b"\x5f", b"\x60")
_EXIF_ORIENTATION = 0x0112

# Pillow's own guard refuses 16384², which engines accept. `_check_size` takes its place.
if Image.MAX_IMAGE_PIXELS is not None:
    Image.MAX_IMAGE_PIXELS = max(Image.MAX_IMAGE_PIXELS, LONGEST_SIDE**2)
warnings.filterwarnings("ignore", category=Image.DecompressionBombWarning)


@dataclass(frozen=True)
class Stored:
    """Pixels as the file holds them: uint8, uint16, or linear-light floats."""

    pixels: Array
    profile: bytes | None = None
    orientation: int = 1
    cmyk: bool = False
    premultiplied: bool = False


def _too_large(size: str) -> TextureError:
    return TextureError(f"the image is {size}, and the limit is {LONGEST_SIDE} a side. Scale it down or split it.")


def _check_size(width: int, height: int) -> None:
    if max(width, height) > LONGEST_SIDE:
        raise _too_large(f"{width}×{height}")


def _with_pillow(data: bytes, formats: tuple[str, ...] = _PILLOW_FORMATS) -> Stored:
    with Image.open(io.BytesIO(data), formats=formats) as image:
        _check_size(*image.size)
        image.load()
        grey = image.mode in ("1", "L", "LA")
        mode = "CMYK" if image.mode == "CMYK" else ("L" if grey else "RGB") + "A" * image.has_transparency_data
        if image.format == "PNG" and image.mode == "L" and "transparency" in image.info:
            # Pillow widens 2- and 4-bit greys to 8 bits, but not the grey that stands for "transparent".
            top = 2 ** data[24] - 1
            if image.info["transparency"] <= top:
                image.info["transparency"] *= 255 // top
        pixels = np.empty((image.height, image.width, len(mode)), np.uint8)
        for rows in strips(pixels):
            part = image.crop((0, rows.start, image.width, rows.stop))
            pixels[rows] = channels(np.asarray(part if part.mode == mode else part.convert(mode)))
        orientation = image.getexif().get(_EXIF_ORIENTATION, 1)
        return Stored(pixels, image.info.get("icc_profile"), orientation, cmyk=mode == "CMYK")


def _with_oiio(data: bytes, suffix: str) -> Stored:
    import OpenImageIO as oiio

    config = oiio.ImageSpec()
    config.attribute("oiio:UnassociatedAlpha", 1)
    # Its Python binding reads only files, and the source may have changed since `data` was taken from it.
    with tempfile.TemporaryDirectory(prefix="tilewright-") as folder:
        path = Path(folder, f"image.{suffix}")
        path.write_bytes(data)
        file = oiio.ImageInput.open(str(path), config)
        if not file:
            raise ValueError(oiio.geterror().replace(str(path), "the file"))
        try:
            spec = file.spec()
            _check_size(spec.width, spec.height)
            dtype = {"uint8": "uint8", "uint16": "uint16", "half": "half"}.get(str(spec.format), "float")
            cmyk = (
                spec.get_string_attribute("tiff:ColorSpace") == "CMYK" or spec.get_int_attribute("psd:ColorMode") == 4
            )
            saved_alpha = suffix == "psd" and spec.nchannels == 3 and data[12:14] == b"\0\4"
            # OpenImageIO would ignore the first's profile, and drop the second's channel, which engines take as alpha.
            if (cmyk or saved_alpha) and dtype == "uint8":
                return _with_pillow(data, ("TIFF", "PSD"))
            colors = 3 if spec.nchannels >= 3 else 1
            # A TIFF's first extra channel is alpha even if it isn't marked so. An EXR's may be any render pass.
            marked = spec.alpha_channel == colors
            alpha = marked or (suffix != "exr" and spec.nchannels > colors)
            colors = 2 if spec.nchannels == 2 and not alpha else colors
            pixels = file.read_image(0, 0, 0, colors + alpha, dtype)
            if pixels is None:
                raise ValueError(file.geterror().replace(str(path), "the file"))
            if colors == 2:
                pixels = np.pad(pixels, ((0, 0), (0, 0), (0, 1)))
            profile = spec.getattribute("ICCProfile")
            return Stored(
                channels(pixels),
                None if profile is None else bytes(profile),
                spec.get_int_attribute("Orientation", 1),
                premultiplied=marked and suffix != "png" and not spec.get_int_attribute("oiio:UnassociatedAlpha", 0),
            )
        finally:
            file.close()


def _decode(data: bytes) -> Stored:
    if data.startswith(SIGNATURE):
        _check_size(*struct.unpack(">II", data[16:24]))
        if data.rfind(b"\0\0\0\0IEND\xaeB`\x82") < 0:
            raise ValueError("the PNG has no end marker")
        if data[24] == 16:
            return _with_oiio(data, "png")
        if plain := split_plain_png(data):
            return replace(_with_pillow(plain[1]), pixels=plain[0])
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
    except Image.DecompressionBombError as error:
        raise _too_large("too large") from error
    except NotImplementedError as error:
        raise TextureError(f"this kind of image is not supported ({error}). Export it as PNG or EXR.") from error
    except UnidentifiedImageError as error:
        formats = "PNG, JPEG, TGA, TIFF, BMP, WebP, PSD, DDS or EXR"
        raise TextureError(f"it is damaged, or not an image in {formats} format. {INCOMPLETE_FIX}") from error
    except Exception as error:  # Decoders raise all kinds on damaged input.
        detail = " ".join(str(error).split()).rstrip(".")
        raise TextureError(f"the image is truncated or damaged ({detail}). {INCOMPLETE_FIX}") from error


def pixel_count(path: str) -> int:
    """From the header alone, or else a generous guess from the file's size."""
    try:
        with Image.open(path, formats=(*_PILLOW_FORMATS, "TIFF", "PSD")) as image:
            return image.width * image.height
    except Exception:
        return 4 * os.path.getsize(path)
