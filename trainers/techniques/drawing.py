"""The techniques. Each turns a form and the network's noise into float RGB."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from tilewright.exporters.style_file import Look
from tilewright.pipeline.imaging.pixels import Array
from tilewright.pipeline.patterns.fields import displaced, slope
from tilewright.trainers.data.planes import blur, ramp, streaked
from tilewright.trainers.techniques.forms import creases, inside

Color = tuple[float, float, float]


class Technique(NamedTuple):
    draw: Callable[[Array, Sequence[Array]], Array]
    look: Look


def _over(under: Array | Color, color: Color, cover: Array) -> Array:
    return np.asarray(np.asarray(under) + (np.asarray(color) - under) * cover[..., None], np.float32)


def _graded(value: Array, colors: Sequence[Color]) -> Array:
    """A gradient map over 0..1."""
    stops = np.linspace(0, 1, len(colors))
    return np.dstack([np.interp(value, stops, channel) for channel in np.transpose(colors)]).astype(np.float32)


def _shifted(plane: Array, down: int, right: int) -> Array:
    return np.roll(plane, (down, right), (0, 1))


def cel(form: Array, noise: Sequence[Array]) -> Array:
    """Three flat tones, and an ink line in grooves and along edges."""
    tone = blur(form, 1.2)
    flat = _over((0.5, 0.44, 0.48), (0.72, 0.62, 0.52), inside(tone + 0.85))
    flat = _over(flat, (0.88, 0.79, 0.63), inside(tone - 1.05))
    return _over(flat, (0.09, 0.07, 0.11), ramp(creases(form, 1.3), 0.11, 0.2))


def hand_painted(form: Array, noise: Sequence[Array]) -> Array:
    """Broad dabs that each hold one value, soft shadow in the creases, and light along the upper edges."""
    value = 0.5 + 0.1 * np.tanh(blur(form, 1.2) / 1.5) * 1.5 + 0.02 * noise[2]
    dabs = np.zeros_like(form)
    for index, (degrees, shade) in enumerate(((20, -0.07), (42, 0.075), (8, 0.0))):
        field = streaked(_shifted(noise[1], 8 * (index - 1), 12 * (index % 2) - 6), degrees, 13, 4.5)
        dabs += (shade - dabs) * inside((-1) ** index * field - 0.06 - 0.08 * index, 2)
    right, down = slope(blur(form, 1.6))
    lit = ramp(_shifted(down + 0.55 * right, 2, 1), 0.07, 0.3)
    shaded = ramp(_shifted(-down - 0.55 * right, -2, -1), 0.05, 0.4)
    groove = ramp(creases(form, 1.4), 0.08, 0.45)
    worn = ramp(-creases(form, 1.6), 0.08, 0.4)
    value += dabs + (0.27 * lit + 0.08 * worn) * (1 - groove) - 0.08 * blur(shaded, 2) - 0.2 * blur(groove, 3)
    value -= 0.45 * value * groove
    colors = (0.1, 0.08, 0.15), (0.31, 0.26, 0.32), (0.56, 0.47, 0.39), (0.79, 0.69, 0.5), (0.99, 0.94, 0.76)
    return _graded(value, colors)


def watercolor(form: Array, noise: Sequence[Array]) -> Array:
    """Transparent washes on rough paper. Pigment gathers at each one's rim and settles in the paper's pits."""
    tooth, ragged, first, second = noise
    loose = blur(displaced(form, 0.8 * ragged, 0.8 * _shifted(ragged, 12, 12)), 1)
    fringe = 0.16 * blur(ragged, 2)
    # Only plain lights and darks move a wash's edge: the network could not tell where faint ones would put it.
    plain = loose - loose.clip(-0.6, 0.6)
    # Where each wash lies, how much pigment it carries there, and what the pigment absorbs.
    washes = (
        (0.35 - 0.7 * plain, (0.85 + 0.1 * first - 0.65 * loose).clip(0.2, 2), (0.3, 0.23, 0.19)),
        (first - plain + fringe, 0.15 + 0.65 * ramp(second, -1.0, 1.0), (0.42, 0.25, 0.08)),
        (-second - plain - 0.15 - fringe, 0.15 + 0.65 * ramp(first, 1.0, -1.0), (0.08, 0.26, 0.3)),
        (-0.4 * plain - 0.2, 0.9 + 0.2 * second, (0.26, 0.25, 0.15)),
    )
    density = np.zeros((*form.shape, 3), np.float32)
    for field, load, pigment in washes:
        rim = np.exp(-field.clip(0) / 0.11)
        density += (ramp(field, -0.035, 0.035) * (0.8 * load + 1.0 * rim))[..., None] * np.array(pigment, np.float32)
    grain = tooth - blur(tooth, 1.6)
    density *= (1 + 0.17 * grain)[..., None]
    return np.asarray(np.array((0.98, 0.96, 0.91), np.float32) * np.exp(-density - 0.03 * grain[..., None]))


def pencil(form: Array, noise: Sequence[Array]) -> Array:
    """Graphite on paper: contours, hatching where it is not light, and cross-hatching in the darks."""
    tooth, ragged, first, _ = noise
    dark = -blur(form, 1.5) + 0.3 * first
    graphite = 0.16 * ramp(dark, -1, 2)
    for degrees, start, full, pressure in ((45, -1.3, 1.0, 0.95), (-45, 0.35, 1.6, 0.75)):
        lines = streaked(tooth, degrees, 9, 0)
        lines = 1.5 * (lines - blur(lines, 1.6))
        lift = ramp(streaked(ragged, degrees, 5, 1), -0.9, 0.4)
        graphite += pressure * ramp(dark, start, full) * ramp(lines, 0, 0.26) * (0.35 + 0.65 * lift)
    contour = ramp(creases(displaced(form, 0.4 * ragged, 0.4 * _shifted(ragged, 12, 12)), 1), 0.08, 0.32)
    graphite += 1.35 * contour * (1 + 0.25 * ragged)
    graphite *= 1 + 0.3 * (tooth - blur(tooth, 1.6))
    return _over((0.95, 0.94, 0.9), (0.12, 0.12, 0.14), 1 - np.exp(-graphite))


TECHNIQUES = {
    "cel": Technique(
        cel,
        Look(0, pickup=10, marks=0.85, follow=1, tint=0.1, paper=0.05, tones=15, ground=0.64, freedom=0.02, relief=0.5),
    ),
    "hand-painted": Technique(
        hand_painted, Look(0.3, pickup=8, marks=1.15, follow=1, tint=0.6, paper=0.06, ground=0.49, freedom=0.14)
    ),
    "pencil": Technique(
        pencil,
        Look(0, pickup=6, marks=0.9, follow=1, tint=0.1, chroma=0.7, paper=0.5, ground=0.88, freedom=0.33, relief=0),
    ),
    "watercolor": Technique(
        watercolor,
        Look(0, pickup=7, marks=0.8, follow=1, tint=0.8, paper=0.3, ground=0.72, freedom=0.2, wash=1, relief=0),
    ),
}
