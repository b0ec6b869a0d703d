"""What every decoder returns, and the limit on its size."""

from dataclasses import dataclass

from tilewright.pipeline.errors import TextureError
from tilewright.pipeline.imaging.pixels import Array

LONGEST_SIDE = 16384


@dataclass(frozen=True)
class Stored:
    """Pixels as the file holds them: uint8, uint16, or linear-light floats."""

    pixels: Array
    profile: bytes | None = None
    orientation: int = 1
    cmyk: bool = False
    premultiplied: bool = False


def too_large(size: str) -> TextureError:
    return TextureError(f"the image is {size}, and the limit is {LONGEST_SIDE} a side. Scale it down or split it.")


def check_size(width: int, height: int) -> None:
    if max(width, height) > LONGEST_SIDE:
        raise too_large(f"{width}×{height}")
