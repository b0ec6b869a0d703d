"""Redraw the pictures in docs/images that show styles and seam repair. All sources are drawn by the project."""

from contextlib import closing
from pathlib import Path

import numpy as np
from PIL import Image
from seams import ours, peer

from tilewright import presets
from tilewright.pipeline.demo import drawing
from tilewright.pipeline.imaging.pixels import BOTH, Array
from tilewright.pipeline.imaging.sheet import contact_sheet, tiled
from tilewright.pipeline.inference.painting import paint
from tilewright.pipeline.inference.runner import Runner
from tilewright.pipeline.inference.style import load_style

IMAGES = Path(__file__).parent.parent / "docs" / "images"


def gallery() -> Array:
    """Bricks above and cobbles below, at 100%."""
    sources = [drawing.brick(640).color, drawing.cobbles(640).color]

    def halves(images: list[Array]) -> Array:
        return np.vstack([images[0][:170, :420], images[1][:250, :420]])

    cells = [("source", halves(sources))]
    with closing(Runner("cpu")) as runner:
        for name, path in presets.style_files().items():
            cells.append((name, halves([paint(rgb, None, load_style(path), BOTH, 1, 0, runner) for rgb in sources])))
    return contact_sheet(cells, 3, 420)


def seam_repair() -> Array:
    cells = []
    for draw in (drawing.brick, drawing.cobbles):
        crop = (draw(768).color[15:600, 40:625] * np.linspace(0.75, 1.1, 585)[:, None]).clip(0, 255).astype(np.uint8)
        cells += [("unevenly lit crop", crop), ("tilewright seamless", ours(crop)), ("img2texture", peer(crop))]
    return contact_sheet([(name, tiled(pixels, 3)) for name, pixels in cells], 3, 420)


if __name__ == "__main__":
    IMAGES.mkdir(exist_ok=True)
    for name, pixels in (("gallery", gallery()), ("seams", seam_repair())):
        Image.fromarray(pixels).save(IMAGES / f"{name}.jpg", quality=88)
