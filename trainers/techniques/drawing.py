"""The techniques. Each turns a subject into float RGB."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tilewright.exporters.style_file import Look
from tilewright.pipeline.imaging.pixels import Array
from tilewright.pipeline.patterns.fields import displaced, length, slope
from tilewright.trainers.data.planes import blur, ramp, streaked
from tilewright.trainers.techniques.subjects import Subject

Color = tuple[float, float, float]


class Technique(NamedTuple):
    """A technique is a way to redraw a subject, and the look that a style which has learnt it needs."""

    draw: Callable[[Subject], Array]
    look: Look


def _over(under: Array | Color, color: Color, cover: Array) -> Array:
    return np.asarray(np.asarray(under) + (np.asarray(color) - under) * cover[..., None], np.float32)


def _graded(value: Array, colors: Sequence[Color]) -> Array:
    """A gradient map over 0..1."""
    stops = np.linspace(0, 1, len(colors))
    return np.dstack([np.interp(value, stops, channel) for channel in np.transpose(colors)]).astype(np.float32)


def _shifted(plane: Array, down: int, right: int) -> Array:
    return np.roll(plane, (down, right), (0, 1))


def _inside(field: Array, softness: float = 0.8) -> Array:
    """Returns 1 where `field` is positive, with an edge `softness` pixels wide however gently the field rises."""
    return ramp(field / (length(*slope(field)) + 0.01), -softness, softness)


def _creases(form: Array, width: float) -> Array:
    """Returns a difference of Gaussians, which is positive in grooves and on the dark side of edges."""
    return np.asarray(blur(form, 2.2 * width) - blur(form, width))


def _fibres(subject: Subject, width: float) -> Array:
    """Returns the source's own grain drawn out into long streaks of about that width, with a spread of about 1."""
    streaks = subject.grain.smear(-_creases(subject.rest, width), 2, 5, 9, 13)
    return np.asarray(streaks / np.sqrt(blur(streaks**2, 12) + 0.02**2))


def cel(subject: Subject) -> Array:
    """Flat tones, and an even ink line in grooves and along edges, with a lit lip below it. Wood gets a few lines."""
    line = ramp(_creases(subject.form, 1.1), 0.13, 0.22)
    near = blur(line, 1.2)
    flat = _over((0.72, 0.62, 0.52), (0.56, 0.47, 0.44), ramp(_shifted(near, -2, -1), 0.25, 0.4))
    flat = _over(flat, (0.88, 0.79, 0.64), ramp(_shifted(near, 2, 1), 0.25, 0.4))
    flat = _over(flat, (0.5, 0.41, 0.38), subject.fibrous * ramp(-_fibres(subject, 1.2), 1.0, 1.35))
    return _over(flat, (0.09, 0.07, 0.11), line)


def _dabs(subject: Subject) -> tuple[Array, Array]:
    """Returns the value and the warmth of flat dabs that overlap. On wood they are long, and lie along the grain."""
    noise, fibrous = subject.noise[1], subject.fibrous
    value, warmth = np.zeros_like(noise), np.zeros_like(noise)
    for index, (degrees, shade, heat) in enumerate(((20, -0.055, -0.8), (40, 0.06, 0.9))):
        field = (-1) ** index * streaked(_shifted(noise, 8 * index - 4, 8 * index - 4), degrees, 8, 3.5)
        # A dab has a hard edge where the brush lands, and fades where it lifts.
        cover = _inside(field - 0.12 - 0.2 * index, 0.9) * ramp(_shifted(field, -3, -2), -0.25, 0.6)
        value, warmth = value + (shade - value) * cover, warmth + (heat - warmth) * cover
    bands = _fibres(subject, 2.0)
    along = ramp(bands, 0.3, 0.7) - ramp(-bands, 0.3, 0.7)
    return value + (0.055 * along - value) * fibrous, warmth + (0.7 * along - warmth) * fibrous


def hand_painted(subject: Subject) -> Array:
    """Rounded stones in dark joints, with shade towards their foot, light on their upper edges, and flat dabs."""
    form, ragged = subject.form, subject.noise[1]
    groove = ramp(_creases(form, 1.2), 0.08, 0.34)
    # Blurring before the threshold rounds the corners, and noise makes the line swell and thin as a brush's does.
    joint = ramp(blur(groove, 1.1) * (1 + 0.13 * ragged), 0.3, 0.62)
    near, far = blur(joint, 1.3), blur(joint, 4.5)
    lit = ramp((_shifted(near, 3, 0) + 0.6 * _shifted(near, 0, 3)) * (1 - 0.3 * ragged), 0.2, 0.5)
    bevel = ramp((_shifted(near, -3, 0) + 0.6 * _shifted(near, 0, -3)) * (1 + 0.3 * ragged), 0.24, 0.46)
    rounding = _shifted(far, 7, 3) * 0.28 - _shifted(far, -6, -2) * 0.26 - 0.16 * far
    dabs, warmth = _dabs(subject)
    fibres = _fibres(subject, 0.9)
    grain = subject.fibrous * (0.07 * ramp(fibres, 0.8, 1.4) - 0.13 * ramp(-fibres, 0.7, 1.4))
    value = 0.52 + 0.07 * np.tanh(blur(form, 1.2)) + dabs + grain + rounding + 0.21 * lit - 0.07 * bevel * (1 - lit)
    value += (0.15 - value) * joint
    colors = (0.1, 0.08, 0.14), (0.31, 0.26, 0.29), (0.55, 0.48, 0.41), (0.78, 0.7, 0.54), (0.99, 0.94, 0.78)
    warmth += 0.6 * subject.noise[2] + 0.9 * np.tanh(blur(form, 2))
    tint = (warmth * (1 - joint))[..., None] * np.array((0.018, -0.001, -0.028), np.float32)
    return np.asarray(_graded(value, colors) + tint)


def _wash(cover: Array, load: Array | float, rim: float) -> Array:
    """Returns how much pigment a wash leaves. As it dries, some gathers at its rim."""
    return np.asarray(cover * (load + rim * (1 - blur(cover, 1.5))))


def watercolor(subject: Subject) -> Array:
    """A wash for each stone, which leaves a sliver of paper along its top, and a glaze of shadow at its foot."""
    form, (tooth, ragged, first, second) = subject.form, subject.noise
    joint = ramp(blur(ramp(_creases(form, 1.2), 0.08, 0.34), 0.9) * (1 + 0.16 * ragged), 0.3, 0.62)
    near, far, tone = blur(joint, 1.3), blur(joint, 5), np.tanh(blur(form, 1.5))
    fringe, fibrous = blur(ragged, 1.5), subject.fibrous
    bare = ramp((_shifted(near, 3, 0) + 0.5 * _shifted(near, 0, 3)) * (0.9 - 0.4 * ragged), 0.36, 0.56) * (1 - joint)
    # Loose glazes shrink from the joints, so that none runs from one stone into the next.
    loose = 0.5 * first + 0.11 * blur(ragged, 3) + 0.05 * fringe - 0.05 - 2.5 * blur(joint, 2.5)
    shadow = 5.5 * _shifted(far, -5, -3) - 3 * _shifted(far, 4, 2) + 2 * far * fringe - 0.45
    streak = ramp(-_fibres(subject, 1.6), 0.45, 0.8) * fibrous
    warmth = ramp(0.8 * second + 1.3 * tone + 0.35 * blur(ragged, 4), -1.3, 1.3)
    ground = _wash(1 - 0.9 * bare, 0.62 - 0.3 * tone + 0.9 * far, 0.7)
    glaze = _wash(_inside(loose) * (1 - fibrous), 0.45 + 0.25 * ramp(loose, 0.7, 0), 1.0)
    pigments = (
        (ground * warmth, (0.16, 0.27, 0.42)),
        (ground * (1 - warmth), (0.42, 0.3, 0.2)),
        (glaze * ramp(second, -0.7, 0.7), (0.06, 0.27, 0.33)),
        (glaze * ramp(second, 0.7, -0.7), (0.45, 0.25, 0.05)),
        (_wash(_inside(shadow) * (1 - bare), 0.5, 0.8), (0.36, 0.3, 0.12)),
        (_wash(streak, 0.6, 0.2), (0.24, 0.3, 0.33)),
        (joint * (1 + 0.15 * first), (0.55, 0.56, 0.45)),
    )
    density = sum(amount[..., None] * np.array(absorbed, np.float32) for amount, absorbed in pigments)
    density *= (1 + 0.08 * (tooth - blur(tooth, 1.6)))[..., None]
    return np.asarray(np.array((0.98, 0.96, 0.91), np.float32) * np.exp(-density))


def pencil(subject: Subject) -> Array:
    """Graphite on paper: contours, hatching where it is not light, and cross-hatching in the darks. Wood has grain."""
    form, (tooth, ragged, first, _) = subject.form, subject.noise
    contour = ramp(_creases(displaced(form, 0.3 * ragged, 0.3 * _shifted(ragged, 12, 12)), 1), 0.08, 0.3)
    far = blur(contour, 4)
    dark = 0.25 * first - blur(form, 1.5) + 6 * (_shifted(far, -4, -3) - _shifted(far, 4, 3))
    graphite = 0.16 * ramp(dark, -1, 2)
    for degrees, start, full, pressure in ((45, -1.2, 1.2, 0.85), (-45, 0.6, 1.9, 0.65)):
        lines = streaked(tooth, degrees, 9, 0)
        lines = 1.5 * (lines - blur(lines, 1.6))
        lift = ramp(streaked(ragged, degrees, 5, 1), -0.9, 0.4)
        hatching = ramp(dark, start, full) * ramp(lines, 0, 0.26) * (0.35 + 0.65 * lift)
        graphite += pressure * hatching * (1 - subject.fibrous)
    graphite += 0.55 * subject.fibrous * ramp(-_fibres(subject, 0.8), 0.3, 1.5)
    graphite += 1.35 * contour * (1 + 0.2 * ragged)
    graphite *= 1 + 0.2 * (tooth - blur(tooth, 1.6))
    return _over((0.95, 0.94, 0.9), (0.12, 0.12, 0.14), 1 - np.exp(-graphite))


_OUTLINED = Look(underpainting=0, follow=1, flecks=0)
TECHNIQUES = {
    "cel": Technique(
        cel,
        replace(
            _OUTLINED,
            pickup=10,
            marks=0.85,
            tint=0.1,
            paper=0.05,
            tones=15,
            bleed=0,
            ground=0.62,
            freedom=0.03,
            relief=0.5,
            simplify=1,
        ),
    ),
    "hand-painted": Technique(
        hand_painted,
        replace(
            _OUTLINED,
            pickup=6,
            underpainting=0.3,
            marks=1.2,
            tint=0.75,
            paper=0.04,
            ground=0.49,
            wash=0.4,
            freedom=0.14,
            shadow=0.55,
            simplify=0.9,
        ),
    ),
    "pencil": Technique(
        pencil,
        replace(
            _OUTLINED,
            pickup=6,
            marks=0.9,
            tint=0.1,
            chroma=0.7,
            paper=0.5,
            crowding=1,
            ground=0.88,
            freedom=0.33,
            relief=0,
            shadow=0.35,
            simplify=1,
        ),
    ),
    "watercolor": Technique(
        watercolor,
        replace(
            _OUTLINED,
            pickup=7,
            marks=0.85,
            tint=0.75,
            chroma=1.1,
            paper=0.3,
            crowding=1,
            ground=0.74,
            freedom=0.2,
            wash=1,
            relief=0,
            shadow=0.7,
            simplify=1,
        ),
    ),
}
