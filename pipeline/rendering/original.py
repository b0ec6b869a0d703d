"""A texture that is painted on a canvas, and the way back from that canvas to its own size."""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from tilewright.pipeline.coloring.lettering import lettering_mask, lettering_strips
from tilewright.pipeline.coloring.material_mode import FLAT
from tilewright.pipeline.imaging.alpha import without_alpha
from tilewright.pipeline.imaging.pixels import Array, Wrap, channels
from tilewright.pipeline.imaging.resample import blur, reduced, resize_like, stretched_rows
from tilewright.pipeline.inference.architectures.styles import working_length
from tilewright.pipeline.inference.graph.planes import COARSEST
from tilewright.pipeline.job import Recipe

_TONE_SIGMA = 12  # pixels of the canvas, over which lettering takes on the painting's tone
_FILTERS_REACH = 8  # pixels, of `_without_grain` and the edges of `_near_ink`
_GRAIN_LEVELS = 40  # of the grain that is smoothed from around lettering; summed over the channels
_INK_STEP = 22  # levels, in any channel, across the edge of a letter
# These are pixels of the canvas from such an edge: how far the canvas smeared it, and from where the paint is whole.
_SMEARED, _CLEAR = 2, 4.5


def _without_grain(rgb: Array) -> Array:
    for _ in range(3):
        rgb = cv2.bilateralFilter(rgb, 5, _GRAIN_LEVELS, 3)
    return rgb


def _near_ink(rgb: Array, zoom: float) -> Array:
    """Returns 1 beside sharp edges, falling to 0 where the ground can keep its paint."""
    steps = cv2.morphologyEx(rgb, cv2.MORPH_GRADIENT, np.ones((5, 5), np.uint8))
    distances = cv2.distanceTransform(cv2.inRange(steps, (0, 0, 0), (_INK_STEP,) * 3), cv2.DIST_L2, 3)
    return channels(((_CLEAR - distances / zoom) / (_CLEAR - _SMEARED)).clip(0, 1))


def on_canvas(pixels: Array, recipe: Recipe) -> Array:
    """Shrinks pixels by the recipe's `brush`, to sides that the graphs can take."""
    width, height = (working_length(side, recipe.brush, COARSEST, wraps=True) for side in pixels.shape[1::-1])
    return reduced(pixels, width, height, Wrap(*recipe.wrap))


class Original(NamedTuple):
    """A texture at its full size and on its canvas."""

    pixels: Array  # 8-bit RGB, or RGBA that has been bled
    canvas: Array  # what `on_canvas` makes of them, or the same

    def _restore_lettering(self, layers: Sequence[Array], paint: Array, lettering: Array, recipe: Recipe) -> None:
        """Puts the lettering back, in place, on a ground that has the painting's tone and no grain."""
        (color, *marks), wrap, firmness = layers, Wrap(*recipe.wrap), min(1, 2 * recipe.detail)
        zoom = max(self.pixels.shape[:2]) / max(self.canvas.shape[:2])  # Rounding distorts a short side more.
        tone = blur(paint.astype(np.float32) - self.canvas[..., :3], _TONE_SIGMA, wrap)
        step = tone.shape[1] / color.shape[1], len(tone) / len(color)
        margin = round(_CLEAR * zoom) + _FILTERS_REACH
        inner = np.s_[margin:-margin, margin:-margin]
        for piece, mask in lettering_strips(lettering, color, wrap):
            clean = _without_grain(without_alpha(piece.with_margin(self.pixels, margin, wrap)))
            share = firmness * mask * _near_ink(clean, zoom)[inner]
            rows, area = slice(piece.top, piece.top + piece.height), piece.area_in(color)
            shift = stretched_rows(tone, rows, color.shape[1], step, wrap, cv2.INTER_LINEAR)
            wanted = (clean[inner] + shift[:, piece.left : piece.left + piece.width]).clip(0, 255)
            area[...] = area + (wanted - area) * share + 0.5
            for height in map(piece.area_in, marks):
                height[...] = height + (np.float32(FLAT) - height) * share + 0.5

    def finished(self, paint: Array, enlarged: Sequence[Array], scores: Sequence[Array], recipe: Recipe) -> list[Array]:
        """Returns RGB paint, and any marks, at full size and at the recipe's strength.

        `paint` is the canvas's, at full strength. `enlarged` holds it and the marks at about full size, and may be
        changed in place. Lettering is put back where `scores`, from `score_lettering`, find any.
        """
        wrap, strength = Wrap(*recipe.wrap), recipe.strength
        color, *marks = layers = [resize_like(layer, self.pixels, wrap) for layer in enlarged]
        if scores and (lettering := lettering_mask(scores, recipe.brush, wrap)).any():
            self._restore_lettering(layers, paint, lettering, recipe)
        if strength < 1:
            cv2.addWeighted(color, strength, without_alpha(self.pixels), 1 - strength, 0, color)
            for height in marks:
                cv2.convertScaleAbs(height, height, strength, FLAT * (1 - strength))
        return layers
