"""The loss plot. It is a few lines on a log scale, which is not worth a plotting library."""

import math
from collections.abc import Mapping, Sequence
from itertools import cycle

import numpy as np
from PIL import Image, ImageDraw

from tilewright.pipeline.imaging.pixels import Array

_COLORS = ("#1f77b4", "#d95f02", "#1b9e77", "#7570b3", "#e7298a", "#a6761d", "#666666", "#66a61e", "#17becf")
_LEFT, _TOP, _RIGHT, _BOTTOM = 60, 20, 680, 400


def draw_losses(history: Sequence[Mapping[str, float]]) -> Array:
    image = Image.new("RGB", (820, 440), "white")
    draw = ImageDraw.Draw(image)
    curves: dict[str, list[tuple[float, float]]] = {}
    for entry in history:
        for name in entry.keys() - {"step"}:
            curves.setdefault(name, []).append((entry["step"], math.log10(max(abs(entry[name]), 1e-5))))
    levels = [level for curve in curves.values() for _, level in curve] or [0.0]
    low, high = math.floor(min(levels)), math.floor(max(levels)) + 1
    last = history[-1]["step"] if history else 1

    def place(step: float, level: float) -> tuple[float, float]:
        return _LEFT + (_RIGHT - _LEFT) * step / last, _BOTTOM - (_BOTTOM - _TOP) * (level - low) / (high - low)

    for level in range(low, high + 1):
        draw.line([place(0, level), place(last, level)], "#dddddd")
        draw.text((_LEFT - 8, place(0, level)[1]), f"{10.0**level:g}", "black", anchor="rm", font_size=13)
    for step in (0, last // 2, last):
        draw.text((place(step, low)[0], _BOTTOM + 10), f"step {step:.0f}", "black", anchor="mt", font_size=13)
    for row, (name, color) in enumerate(zip(sorted(curves), cycle(_COLORS))):
        draw.line([place(*point) for point in curves[name]], color, width=2)
        draw.text((_RIGHT + 16, _TOP + 20 * row), name, color, font_size=14)
    return np.asarray(image)
