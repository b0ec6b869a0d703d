"""How well `critique` tells the kinds reported good from those reported bad.

Both sets were fixed before any measure was written. Limits are tuned on `--set tuning` only.
"""

import colorsys
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path

import cv2
import numpy as np
from common import parser, read
from numpy.random import Generator
from PIL import Image, ImageDraw

from tilewright.pipeline.imaging.pixels import Array, quantize
from tilewright.pipeline.patterns.critique import critique
from tilewright.pipeline.patterns.drawing import draw
from tilewright.pipeline.patterns.fields import waves
from tilewright.pipeline.patterns.mirrors import folded
from tilewright.pipeline.patterns.program import load_program

GOOD = ("water", "wood", "cobbles", "half-tone mosaic", "sci-fi", "marble")
BAD = ("wire mesh", "narrow courses", "kaleidoscope", "saturated mosaic")
SEEDS = {"tuning": range(8), "held-out": range(100, 112)}

# ambientCG numbers. Neighbours are often near copies, so low numbers tune and high ones are held out. Wood and marble
# are whole categories; the rest is model-labelled from contact sheets. The Net swatches lack their opacity maps and
# show no mesh, like most of the Chainmail.
SWATCHES = {
    "tuning": [
        ("wood", "Wood", range(1, 41)),
        ("marble", "Marble", range(1, 11)),
        ("cobbles", "PavingStones", (3, 7, 8, 10, 14, 22, 30, 36, 39, 42, 45, 46, 47, 63, 64)),
        ("narrow courses", "Bricks", (2, 3, 6, 7, 8, 9, 10, 12, 14, 17, 22, 26, 27, 28, 29, 30, 31, 32, 33, 41)),
        ("wire mesh", "PavingStones", (24,)),
    ],
    "held-out": [
        ("wood", "Wood", range(41, 82)),
        ("marble", "Marble", range(11, 21)),
        ("cobbles", "PavingStones", (76, 77, 100, 106, 107, 108, 109, 112, 123, 129, 132, 134)),
        ("narrow courses", "Bricks", (*range(51, 59), 69, 70, 71, 72, 76, 77, 78, 80, 81, 82, 84, 91)),
        ("wire mesh", "Chainmail", (4,)),
    ],
}


def color(hue: float, saturation: float, value: float) -> Array:
    return np.array(colorsys.hsv_to_rgb(hue % 1, saturation, value))


def noise(size: int, wavelength: float, rng: Generator, detail: float = 0) -> Array:
    return waves(size, wavelength, int(rng.integers(2**32)), detail=detail)


def blend(under: Array, over: Array, cover: Array) -> Array:
    return np.asarray(under + (over - under) * np.clip(cover, 0, 1)[..., None])


def tesserae(size: int, rng: Generator, paint: Callable[[Array], Array]) -> Array:
    """Square or broken tiles with grout. `paint` turns each tile's smooth tone into its colour."""
    pitch = int(rng.integers(10, 26))
    points = np.indices((size // pitch,) * 2).reshape(2, -1).T * pitch + pitch // 2
    points = np.unique(
        (points + rng.choice([0.1, 0.9]) * pitch * rng.uniform(-0.5, 0.5, points.shape)).astype(int), axis=0
    )
    free = np.ones((size, size), np.uint8)
    free[*points.T] = 0
    owner = cv2.distanceTransformWithLabels(free, cv2.DIST_L2, 5, labelType=cv2.DIST_LABEL_PIXEL)[1] - 1
    grout = (owner != np.roll(owner, 1, 0)) | (owner != np.roll(owner, 1, 1))
    tiles = paint(noise(size, size / 2, rng)[*points.T])[owner]
    return blend(tiles, np.full(3, rng.uniform(0.1, 0.6)), 1.4 * cv2.GaussianBlur(grout.astype(float), (0, 0), 0.6))


def half_tone_mosaic(size: int, rng: Generator) -> Array:
    hue, hues, saturation = rng.random(), rng.integers(1, 4), rng.uniform(0.2, 0.5)

    def paint(tones: Array) -> Array:
        tones = np.clip(0.55 + 0.14 * tones + rng.normal(0, 0.08, len(tones)), 0.1, 0.95)
        return np.array([color(hue + int(tone * hues) / 3, saturation, tone) for tone in tones])

    return tesserae(size, rng, paint)


def saturated_mosaic(size: int, rng: Generator) -> Array:
    palette = np.array(
        [color(rng.random(), rng.uniform(0.7, 1), rng.uniform(0.7, 1)) for _ in range(rng.integers(4, 12))]
    )
    return tesserae(size, rng, lambda tones: palette[rng.integers(len(palette), size=len(tones))])


def wire_mesh(size: int, rng: Generator) -> Array:
    y, x = np.indices((size, size))
    pitch, width = rng.uniform(9, 36), rng.uniform(1, 3.5)
    directions = [(0, 90), (45, 135), (0, 60, 120), (30, 150)][rng.integers(4)]
    ground, wire = rng.permutation([rng.uniform(0.08, 0.35), rng.uniform(0.6, 0.9)])
    picture = color(rng.random(), rng.uniform(0, 0.3), ground) + 0.03 * noise(size, 90, rng, 1)[..., None]
    for angle in np.radians(np.add(directions, rng.choice([0, rng.uniform(-12, 12)]))):
        across = x * np.sin(angle) + y * np.cos(angle) + 0.4 * noise(size, 70, rng)
        picture = blend(picture, np.full(3, wire), width / 2 + 0.5 - abs(across % pitch - pitch / 2))
    return picture


def narrow_courses(size: int, rng: Generator) -> Array:
    picture = np.zeros((size, size, 3))
    hue, height, top = rng.uniform(0.03, 0.15), rng.uniform(5, 14), 0
    while top < size:
        bottom, left = top + round(height * rng.uniform(0.7, 1.3)), -int(rng.integers(40))
        while left < size:
            right = left + int(height * rng.uniform(4, 12))
            picture[top : bottom - 1, max(left, 0) : max(right - 1, 0)] = color(
                hue, rng.uniform(0.1, 0.3), rng.uniform(0.3, 0.7)
            )
            left = right
        top = bottom
    return cv2.GaussianBlur(picture + 0.12 + 0.03 * noise(size, 10, rng, 1)[..., None], (0, 0), 0.5)


def kaleidoscope(size: int, rng: Generator) -> Array:
    inks = [color(rng.random(), rng.uniform(0.7, 1), 1) for _ in range(rng.integers(0, 6))] + [np.zeros(3), np.ones(3)]
    image = Image.new("RGB", (2 * size,) * 2)
    pen = ImageDraw.Draw(image)
    for _ in range(rng.integers(120, 400)):
        x, y, radius = *rng.uniform(0, size, 2), size * rng.uniform(0.02, 0.12)
        fill = tuple(int(255 * value) for value in inks[rng.integers(len(inks))])
        pen.regular_polygon((x, y, radius), int(rng.choice([3, 4, 24])), int(rng.integers(360)), fill)
    return folded(np.asarray(image.reduce(2)) / 255, "kaleidoscope")


def shipped(name: str, size: int, rng: Generator) -> Array:
    program = load_program(name).model_copy(update={"size": size, "seed": int(rng.integers(2**32))})
    return draw(program) / 255


def water(size: int, rng: Generator) -> Array:
    if rng.random() < 0.3:
        return shipped("water", 256, rng)
    hue, scale = rng.uniform(0.47, 0.6), rng.uniform(30, 80)
    depth = 0.5 + 0.2 * noise(size, 2 * scale, rng, 1)
    picture = blend(color(hue + 0.03, 0.9, rng.uniform(0.2, 0.5)), color(hue, rng.uniform(0.4, 0.8), 0.8), depth)
    return blend(
        picture, color(hue, 0.1, 1), rng.uniform(0.2, 0.6) * np.exp(-((4 * noise(size, scale, rng, 0.3)) ** 2))
    )


def sci_fi(size: int, rng: Generator) -> Array:
    if rng.random() < 0.5:
        return shipped("sci-fi", size, rng)
    hue, accent = rng.uniform(0.5, 0.7), color(rng.choice([0.08, 0.5]), 0.8, 1)
    picture = np.full((size, size, 3), 0.2)
    for _ in range(size * size // 700):
        (x, y), (width, height) = rng.integers(-30, size, 2).tolist(), rng.integers(16, 80, 2).tolist()
        metal = color(hue, rng.uniform(0.05, 0.3), rng.uniform(0.2, 0.65))
        cv2.rectangle(picture, (x, y), (x + width, y + height), metal.tolist(), -1)
        cv2.rectangle(picture, (x, y), (x + width, y + height), (0.5 * metal).tolist(), 2)
        if rng.random() < 0.15:
            cv2.rectangle(picture, (x + 5, y + 5), (x + 14, y + 9), accent.tolist(), -1)
    return cv2.GaussianBlur(picture, (0, 0), 0.7)


DRAWN = {
    "water": water,
    "half-tone mosaic": half_tone_mosaic,
    "sci-fi": sci_fi,
    "wire mesh": wire_mesh,
    "narrow courses": narrow_courses,
    "kaleidoscope": kaleidoscope,
    "saturated mosaic": saturated_mosaic,
}


def images(data: Path, which: str) -> Iterator[tuple[str, str, Array]]:
    """The kind, the origin and the pixels of each."""
    for kind, category, numbers in SWATCHES[which]:
        for number in numbers:
            yield kind, "swatch", read(data / "swatches" / f"{category}_{number:03}.jpg")
    for index, (kind, drawer) in enumerate(DRAWN.items()):
        for seed in SEEDS[which]:
            rng = np.random.default_rng([index, seed])
            yield kind, "drawn", quantize(drawer(int(rng.choice([256, 384, 512])), rng), np.uint8)


def main() -> None:

    arguments = parser(__doc__, materials=False)
    arguments.add_argument("data", type=Path, help="a folder with ambientCG colour maps as swatches/Wood_001.jpg")
    arguments.add_argument("--set", choices=SEEDS, default="held-out")
    options = arguments.parse_args()
    broken: dict[tuple[str, str], list[list[int]]] = defaultdict(list)
    for kind, origin, pixels in images(options.data, options.set):
        broken[kind, origin].append([finding.rule for finding in critique(pixels) if not finding.ok])
    print("| Kind | Reported | Images | Judged as reported | Warnings by rule |\n|---|---|---|---|---|")
    for reported, kinds in (("good", GOOD), ("bad", BAD)):
        right = total = 0
        for (kind, origin), verdicts in broken.items():
            if kind in kinds:
                agreed = sum(bool(rules) == (reported == "bad") for rules in verdicts)
                counts = Counter(rule for rules in verdicts for rule in rules)
                by_rule = ", ".join(f"{rule}: {count}" for rule, count in sorted(counts.items()))
                print(f"| {kind} | {reported} | {origin} | {agreed} of {len(verdicts)} | {by_rule} |")
                right, total = right + agreed, total + len(verdicts)
        print(f"| **all** | **{reported}** | | **{right} of {total} ({right / total:.0%})** | |")


if __name__ == "__main__":
    main()
