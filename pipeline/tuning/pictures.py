"""Previews as the PNGs that the page shows."""

from collections.abc import Callable
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field

from tilewright.pipeline.files import sha256
from tilewright.pipeline.imaging.pixels import NEITHER, Array, quantize, to_float
from tilewright.pipeline.imaging.png import encode_png
from tilewright.pipeline.imaging.resample import fit_within, resize
from tilewright.pipeline.inference.pieces import Piece
from tilewright.pipeline.tuning.catalog import Subject
from tilewright.pipeline.tuning.edits import Message
from tilewright.pipeline.tuning.previewing import Previewer, Shown, source_key

# Up to here a texture is sent whole, so that the page can pan without asking again.
_SENT_WHOLE = 1024**2


class Viewport(Message):
    """Its middle as a share of the texture's sides, and its size in the texture's pixels."""

    x: Annotated[float, Field(ge=0, le=1)]
    y: Annotated[float, Field(ge=0, le=1)]
    width: Annotated[int, Field(ge=1, le=8192)]
    height: Annotated[int, Field(ge=1, le=8192)]

    def on(self, height: int, width: int) -> Piece:
        tall, wide = min(height, self.height), min(width, self.width)
        top, left = round(self.y * height - tall / 2), round(self.x * width - wide / 2)
        return Piece(max(0, min(top, height - tall)), max(0, min(left, width - wide)), tall, wide)


class Pictures(NamedTuple):
    facts: dict[str, Any]
    pngs: dict[str, bytes]


def _png(pixels: Array, side: int | None, *, opaque: bool = False) -> bytes:
    pixels = resize(pixels, *fit_within(pixels.shape[1], pixels.shape[0], side), NEITHER)
    if opaque and pixels.shape[2] in (2, 4):
        pixels = pixels[..., :-1]
    if pixels.dtype != np.uint8:
        pixels = quantize(to_float(pixels), np.uint8)
    return encode_png(np.ascontiguousarray(pixels), repeats=False)


def _part(pixels: Array, area: Piece) -> Array:
    return pixels[area.top : area.top + area.height, area.left : area.left + area.width]


def _facts(subject: Subject, shown: Shown) -> dict[str, Any]:
    return {
        "width": shown.pixels.shape[1],
        "height": shown.pixels.shape[0],
        "wrap": subject.texture.recipe.wrap,
        "repaired": shown.repaired,
        "warnings": shown.warnings,
    }


def flat_view(
    previewer: Previewer,
    subject: Subject,
    side: int,
    viewport: Viewport | None,
    has_before: str,
    check: Callable[[], None],
) -> Pictures:
    """`before` and `after`: a viewport's pixels as they are, or else the whole texture within `side`."""
    height, width = previewer.prepared(subject.texture, check).pixels.shape[:2]
    whole = Piece(0, 0, height, width)
    area = viewport.on(height, width) if viewport and height * width > _SENT_WHOLE else whole
    shown, limit = previewer.finished(subject, None if area == whole else area, check), None if viewport else side
    pngs = {"after": _png(_part(shown.pixels, area), limit, opaque=shown.alpha_is_data)}
    stamp = sha256(ascii((source_key(subject.texture), area, fit_within(width, height, limit))).encode())
    if stamp != has_before:
        before = previewer.source(subject.texture, check)
        pngs["before"] = _png(_part(before, area), limit, opaque=shown.alpha_is_data)
    return Pictures(_facts(subject, shown) | {"area": area._asdict(), "before": stamp, "draft": shown.draft}, pngs)


def lit_view(previewer: Previewer, subject: Subject, side: int, check: Callable[[], None]) -> Pictures:
    """`color`, and whichever the material has of `normal` (OpenGL's), `packed` (ORM) and `emissive`."""
    shown, maps = previewer.material(subject, check)
    pngs = {name: _png(pixels, side, opaque=True) for name, pixels in maps.items()}
    return Pictures(_facts(subject, shown), pngs | {"color": _png(shown.pixels, side, opaque=shown.alpha_is_data)})


def swatch_view(
    previewer: Previewer, subject: Subject, swatch: Shown, side: int, check: Callable[[], None]
) -> Pictures:
    pixels = previewer.painted_swatch(subject.texture, swatch, side, check)
    return Pictures({}, {"after": _png(pixels, side, opaque=swatch.alpha_is_data)})
