"""Redraw the seam and demo pictures in docs/images: those named, or both. All sources are drawn by the project."""

import sys
import tempfile
from pathlib import Path

import numpy as np
from common import read
from PIL import Image
from seams import repaired

from tilewright.pipeline.demo import drawing, fittings
from tilewright.pipeline.demo.game import run_demo
from tilewright.pipeline.imaging.noise import fractal_noise
from tilewright.pipeline.imaging.pixels import Array, quantize
from tilewright.pipeline.imaging.sheet import contact_sheet, tiled
from tilewright.pipeline.report import Observer

IMAGES = Path(__file__).parent.parent / "docs" / "images"


def seam_repair() -> Array:
    def photo(pixels: Array) -> Array:
        return (pixels[15:600, 40:625] * np.linspace(0.75, 1.1, 585)[:, None]).clip(0, 255).astype(np.uint8)

    patches, grit = (fractal_noise(768, (cell, cell), 6, cell, gain=0.75)[..., None] for cell in (70, 8))
    moss = np.clip(patches + 0.4 * grit, 0, 1)
    ground = quantize(((1 - moss) * (0.52, 0.42, 0.3) + moss * (0.3, 0.42, 0.16)) * (1 + 0.13 * grit), np.uint8)
    sources = {"unevenly lit crop": photo(ground), "bevelled panel": fittings.panel().color}
    sources["crop of bricks"] = photo(drawing.brick(768).color)
    cells = []
    for name, source in sources.items():
        cells.append((name, source))
        for repair in ("heal", "recut"):
            tile, result = repaired(source, repair)
            cells.append((repair + (": warns" if result.warnings else "" if result.repaired else ": left alone"), tile))
    return contact_sheet([(name, tiled(pixels, 2)) for name, pixels in cells], 3, 400)


def before_and_after() -> Array:
    """The demo's textures above what its build makes of them."""
    names = ("trim", "panel", "signs/inn", "cobbles")
    with tempfile.TemporaryDirectory() as folder:
        run_demo(Path(folder), "cpu", Observer())
        rows = [[read(Path(folder, side, "night-town", f"{name}.png")) for name in names] for side in ("art", "out")]
    framed = [[np.pad(pixels, ((4, 4), (4, 4), (0, 0)), constant_values=24) for pixels in row] for row in rows]
    sheet = Image.fromarray(np.vstack([np.hstack(row) for row in framed]))
    return np.asarray(sheet.resize((1600, 800), Image.Resampling.LANCZOS))


PICTURES = {"seams": seam_repair, "before-after": before_and_after}

if __name__ == "__main__":
    IMAGES.mkdir(exist_ok=True)
    for name in sys.argv[1:] or PICTURES:
        Image.fromarray(PICTURES[name]()).save(IMAGES / f"{name}.jpg", quality=88)
