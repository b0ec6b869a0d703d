"""Drawn as game artists draw them, with features in fixed places and edges made on purpose.

Lengths are in 512ths of the side.
"""

from dataclasses import replace
from itertools import pairwise

import cv2
import numpy as np
from PIL import Image, ImageDraw, ImageFont

from tilewright.pipeline.demo.surface import Surface, lerp, lit, smoothstep
from tilewright.pipeline.imaging.noise import fractal_noise
from tilewright.pipeline.imaging.pixels import BOTH, Array
from tilewright.pipeline.imaging.resample import blur

# Each line's words, font size and middle.
SIGN_LINES = (
    ("THE GILDED", 56, 212),
    ("ANCHOR", 84, 284),
    ("Rooms and hot meals", 28, 376),
    ("Open until dawn", 28, 414),
)

_GOLD = (0.86, 0.66, 0.26)
_MASK_SIDE = 1024


def _coordinates(size: int) -> tuple[Array, Array]:
    y, x = (np.mgrid[:size, :size].astype(np.float32) + 0.5) * (512 / size)
    return y, x


def _noise(size: int, cell: tuple[float, float], octaves: int, *seed: int) -> Array:
    return fractal_noise(size, (cell[0] * size / 512, cell[1] * size / 512), octaves, *seed, gain=0.7)


def _inset(y: Array, x: Array, top: float, left: float, bottom: float, right: float, radius: float = 0) -> Array:
    """The distance to a rounded box's outline, positive inside."""
    dy, dx = np.maximum(top - y, y - bottom) + radius, np.maximum(left - x, x - right) + radius
    return np.asarray(radius - np.hypot(np.maximum(dy, 0), np.maximum(dx, 0)) - np.minimum(np.maximum(dy, dx), 0))


def _inside(inset: Array) -> Array:
    return smoothstep(inset, -0.8, 0.8)


def _dome(distance: Array, radius: float) -> Array:
    return np.asarray(np.sqrt(np.maximum(1 - (distance / radius) ** 2, 0)))


def _soft(values: Array, sigma: float) -> Array:
    return blur(values.astype(np.float32)[..., None], max(0.3, sigma * len(values) / 512), BOTH)[..., 0]


def _finished(albedo: Array, height: Array, roughness: Array) -> Surface:
    """With grime in the hollows, shadows to the lower right, and light on the ridges."""
    size = len(height)
    hollow = smoothstep(_soft(height, 6) - height, 0, 5)
    shadow = smoothstep(np.roll(_soft(height, 2), (size // 100, size // 170), (0, 1)) - height, 0.5, 6)
    ridge = smoothstep(height - _soft(height, 2), 0.2, 1.6)
    albedo = albedo * ((1 - 0.4 * hollow) * (1 - 0.35 * shadow) * (1 + 0.25 * ridge))[..., None]
    return replace(lit(albedo, height * size / 512), roughness=np.clip(roughness + 0.25 * hollow, 0, 1))


def _shrunk(mask: Image.Image, size: int) -> Array:
    return cv2.resize(np.asarray(mask, np.float32) / 255, (size, size), interpolation=cv2.INTER_AREA)


def _greek_key(size: int, top: int) -> Array:
    mask = Image.new("L", (_MASK_SIDE, _MASK_SIDE))
    draw = ImageDraw.Draw(mask)
    turns = ((0, 4), (0, 0), (4, 0), (4, 2.7), (2.6, 2.7), (2.6, 1.35), (1.3, 1.35), (1.3, 4), (5.34, 4))
    for index in range(-1, 8):
        points = [(128 * index + 24 * x + 40, 2 * top + 24 * y) for x, y in turns]
        for (x0, y0), (x1, y1) in pairwise(points):
            draw.rectangle((min(x0, x1) - 7, min(y0, y1) - 7, max(x0, x1) + 7, max(y0, y1) + 7), 255)
    return _shrunk(mask, size)


def trim(size: int = 512, seed: int = 0) -> Surface:
    """A sandstone wall above a gilded frieze and a slate skirting. It repeats from left to right."""
    rng = np.random.default_rng(seed)
    y, x = _coordinates(size)
    stain, grit, drips = (_noise(size, cell, 5, seed, n) for n, cell in enumerate(((70, 80), (6, 6), (160, 14))))
    course = np.minimum(y // 84, 2).astype(int)
    along = (x + 50 + course % 2 * 85) / 512 * 3
    joint = np.minimum((0.5 - abs(along % 1 - 0.5)) * 171, 42 - abs(y % 84 - 42)) - 2.5 * smoothstep(stain + grit, 1, 3)
    blocks = lerp((0.72, 0.62, 0.46), (0.84, 0.77, 0.62), rng.random((3, 3)))[course, along.astype(int) % 3]
    albedo = lerp((0.45, 0.39, 0.31), blocks, smoothstep(joint, 1, 3))
    height = 4 * smoothstep(joint, 0, 7)

    key = _greek_key(size, 314) * smoothstep(stain + 0.6 * grit, 2.8, 2.0)
    frieze = _inside(y - 252)
    albedo = lerp(albedo, lerp((0.56, 0.13, 0.11), _GOLD, key), frieze)
    height += frieze * (2 + 2.5 * _soft(key, 0.8) - height)

    skirting = _inside(y - 408)
    slab = np.minimum(128 - abs((x + 90) % 256 - 128), 60)
    albedo = lerp(albedo, (0.23, 0.28, 0.31), skirting)
    height += skirting * (7 + 3 * smoothstep(slab, 0, 5) + 5 * smoothstep(y, 462, 476) - height)

    for middle, radius in ((262, 12), (284, 8), (396, 12)):
        moulding = _inside(radius - abs(y - middle))
        beads = _dome(np.hypot(y - middle, x % 16 - 8) if radius < 10 else y - middle, radius)
        albedo = lerp(albedo, (0.8, 0.73, 0.6), moulding)
        height += moulding * (6 + 0.8 * radius * beads - height)
    albedo *= (1 + 0.05 * stain + 0.035 * grit - 0.1 * smoothstep(drips, 0.3, 2))[..., None]
    roughness = 0.85 - 0.5 * key - 0.3 * skirting + 0.04 * stain
    return _finished(albedo, height + 0.35 * stain + 0.16 * grit, roughness)


def panel(size: int = 512, seed: int = 0) -> Surface:
    """A painted steel plate with a bevelled border, rivets, a vent, a lamp and a hazard stripe."""
    y, x = _coordinates(size)
    stain, grit, drips = (_noise(size, cell, 5, seed, n) for n, cell in enumerate(((80, 80), (7, 7), (140, 9))))
    recess = _inset(y, x, 62, 62, 450, 450, 26)
    height = np.clip(_inset(y, x, 0, 0, 512, 512), 0, 14) * 0.9 - np.clip(recess, 0, 9) * 0.8
    albedo = lerp((0.4, 0.44, 0.47), (0.2, 0.44, 0.47), _inside(recess - 9))

    stripe = _inside(_inset(y, x, 362, 96, 416, 416, 3))
    albedo = lerp(albedo, lerp((0.1, 0.1, 0.1), (0.92, 0.7, 0.12), _inside(abs((x + y) % 56 - 28) - 14)), stripe)
    height += 1.5 * stripe
    edges = smoothstep(abs(height - _soft(height, 4)), 0.1, 1)
    chipped = smoothstep(0.7 * grit + 0.7 * stain + 1.3 * edges, 1.9, 2.2)
    albedo = lerp(albedo, (0.56, 0.56, 0.55), chipped)

    height += 4 * smoothstep(_inset(y, x, 98, 96, 330, 300, 12), 0, 5)
    slot = np.minimum(_inset((y - 112) % 34, x, 7, 116, 27, 280, 10), 102 - abs(y - 214))
    albedo = lerp(
        albedo, lerp((0.02, 0.03, 0.03), (0.12, 0.2, 0.22), smoothstep((y - 112) % 34, 14, 28)), _inside(slot)
    )
    height -= 6 * smoothstep(slot, -2, 3)

    glass = np.zeros_like(y)
    for middle, radius, tint in (
        (146, 34, (0.9, 0.16, 0.1)),
        (238, 15, (0.3, 0.8, 0.3)),
        (298, 15, (0.95, 0.65, 0.15)),
    ):
        distance = np.hypot(y - middle, x - 368)
        glint = smoothstep(np.hypot(y - middle + radius / 3, x - 368 + radius / 3), radius / 3, 0)
        albedo = lerp(albedo, (0.55, 0.56, 0.56), _inside(radius + 10 - distance))
        albedo = lerp(albedo, lerp(tint, (1, 0.95, 0.85), glint), _inside(radius - distance))
        height += 5 * _dome(distance - radius - 5, 5) + 0.4 * radius * _dome(distance, radius)
        glass += _inside(radius - distance)

    rivet = np.hypot((y - 38 + 54.5) % 109 - 54.5, (x - 38 + 54.5) % 109 - 54.5) + 99 * (recess > 0)
    albedo = lerp(albedo, (0.6, 0.61, 0.6), _inside(9 - rivet))
    height += 6 * _dome(rivet, 9)
    rust = smoothstep(0.6 * drips + 0.6 * stain + 0.25 * grit + 1.5 * smoothstep(rivet, 26, 6), 0.9, 2.4) * (1 - glass)
    albedo = lerp(albedo, (0.42, 0.22, 0.1), 0.75 * rust) * (1 + 0.05 * stain + 0.02 * grit)[..., None]
    roughness = (0.5 - 0.2 * chipped + 0.4 * rust + 0.04 * stain) * (1 - 0.8 * glass)
    return _finished(albedo, height + 0.06 * grit - 0.3 * chipped, roughness)


def _lettering(size: int) -> tuple[Array, Array]:
    """Masks of the gilded parts and of the small print."""
    gilded, small = (Image.new("L", (_MASK_SIDE, _MASK_SIDE)) for _ in range(2))
    for words, points, middle in SIGN_LINES:
        font = ImageFont.load_default(2 * points)
        draw = ImageDraw.Draw(gilded if points > 28 else small)
        draw.text((512, 2 * middle), words, 255, font, "mm", stroke_width=points // 20)
    draw = ImageDraw.Draw(gilded)
    draw.ellipse((490, 122, 534, 166), outline=255, width=11)
    draw.line((512, 162, 512, 322), 255, 15)
    draw.line((466, 194, 558, 194), 255, 13)
    draw.arc((422, 170, 602, 332), 12, 168, 255, 15)
    for side in (-1, 1):
        draw.polygon([(512 + side * x, y) for x, y in ((92, 232), (104, 286), (56, 272))], 255)
        draw.line((512 + side * 34, 678, 512 + side * 300, 678), 255, 5)
    draw.regular_polygon((512, 678, 15), 4, 45, 255)
    return _shrunk(gilded, size), _shrunk(small, size)


def sign(size: int = 512, seed: int = 0) -> Surface:
    """An inn's sign in an oak frame. At the default size, its small print is set at 28 pixels."""
    y, x = _coordinates(size)
    stain, grit, across, down = (
        _noise(size, cell, 4, seed, n) for n, cell in enumerate(((90, 90), (6, 6), (5, 130), (130, 5)))
    )
    border = _inset(y, x, 0, 0, 512, 512)
    frame = _inside(38 - border)
    mitre = abs(abs(x - 256) - abs(y - 256))
    grain = np.where((abs(x - 256) > abs(y - 256)) & (border < 38), down, across)
    gap = 54.5 - abs((y - 20) % 109 - 54.5)
    wood = lerp((0.33, 0.2, 0.1), (0.58, 0.39, 0.21), smoothstep(grain, -2.5, 2.5))
    worn = smoothstep(0.6 * across + 0.6 * stain + 0.3 * grit + 1.4 * smoothstep(border, 70, 38), 1.7, 2.2)
    albedo = lerp((0.09, 0.25, 0.2), wood, np.maximum(frame, 0.7 * worn)) * (1 + 0.07 * grain)[..., None]
    carved = 5 + 7 * _dome(border - 15, 16) + 3 * _dome(border - 33, 4) - 2 * smoothstep(mitre, 2.5, 0)
    height = frame * carved - (1 - frame) * 0.8 * smoothstep(gap, 2.5, 0) + 0.16 * grain

    gilded, small = _lettering(size)
    gilded = np.maximum(gilded, _inside(1.2 - abs(_inset(y, x, 52, 52, 460, 460, 14))))
    albedo = lerp(lerp(albedo, _GOLD, gilded), (0.93, 0.89, 0.76), small)
    height += 3 * _soft(gilded, 1)

    corner = np.maximum(abs(x - 256), abs(y - 256)), np.minimum(abs(x - 256), abs(y - 256))
    strap = _inside(_inset(*corner, 224, 176, 252, 252, 5))
    nail = np.hypot(corner[0] - 238, abs(corner[1] - 215) - 23)
    albedo = lerp(albedo, lerp((0.2, 0.2, 0.22), (0.45, 0.45, 0.46), _inside(5 - nail)), strap)
    height += strap * (14 + 4 * _dome(nail, 5) + 0.15 * grit - height)
    albedo *= (1 + 0.05 * stain + 0.02 * grit)[..., None]
    return _finished(albedo, height, 0.6 + 0.2 * np.maximum(frame, worn) - 0.3 * np.maximum(gilded, strap))
