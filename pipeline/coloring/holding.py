"""`detail`: finding the text, faces and thin lines that must stay as they were drawn."""

from typing import NamedTuple

import numpy as np

from tilewright.pipeline.coloring.planes import Planes, stack
from tilewright.pipeline.coloring.spaces import length
from tilewright.pipeline.imaging.pixels import Array

_ACROSS = np.array([[-3, 0, 3], [-10, 0, 10], [-3, 0, 3]]) / 16  # Scharr's


class Hold(NamedTuple):
    """At half size."""

    firm: Planes  # 0..1, on the features: how much of the source shows
    calm: Planes  # 0..1, around them, where they crowd together: how much of the marks is left out
    emphasis: Planes  # lightness that redraws a faint line, which bold marks would drown


def find_hold(light: Planes, chroma: Planes, detail: Planes) -> Hold:
    """A feature is contrast that stands out from the quietest ground near it. Gravel has no such ground."""
    color = stack(light, chroma)
    around = color.blur(2.5).at(2)
    fine = color - around
    # The eye sees a smaller step in the dark.
    scale = 1 / (around[0] + 0.1).sqrt()
    contrast = length(fine) * scale
    # The structure tensor: along a line its terms add up, and in grain they cancel.
    across, down = light.convolve(_ACROSS), light.convolve(_ACROSS.T)
    tensor = stack(across * across - down * down, 2 * across * down) * (scale * scale)
    near = stack(contrast, tensor).blur(2.5)
    busy, line = near[0], length(near[1:]).sqrt()

    wide = stack(1 / (contrast.at(4) + 0.01), contrast.at(4).clip(0, 0.1)).convolve(_disc(4))
    ground = 1 / wide[0]  # A harmonic mean is near the least of its values.
    reach = 0.45 + 1.1 * detail
    feature = (busy * reach / (1.1 * ground + 0.018)).ramp(0.75, 1.6)
    drawn = (line * reach / (ground + 0.004)).ramp(1.1, 2.1)
    crowd = (wide[1] * reach / (1.0 * ground + 0.022)).ramp(0.65, 1.25)
    firmness = detail.ramp(0, 0.5) * 0.85 + detail * 0.15
    firm = (feature + 0.7 * drawn).clip(0, 1)
    masks = (stack(firm, crowd, drawn * busy.ramp(0.09, 0.02)) * firmness).at(2)
    return Hold(masks[0], masks[1], masks[2] * fine[0] * 1.5)


def _disc(radius: int) -> Array:
    y, x = np.mgrid[-radius : radius + 1, -radius : radius + 1]
    weights = np.exp(-(x * x + y * y) / (0.72 * radius**2))
    return np.asarray(weights / weights.sum())
