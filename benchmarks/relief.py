"""Redraw docs/images/relief.jpg: delivered maps of drawn materials under a low sun, rendered by Chromium's WebGL."""

import base64
import json
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from common import write_project
from PIL import Image

from tilewright import pipeline
from tilewright.pipeline.demo import drawing
from tilewright.pipeline.imaging.png import encode_png

HERE = Path(__file__).parent
WIDTH, HEIGHT = 540, 400  # of one view
RELIEFS = (0, 1, 2)


def delivered(folder: Path, relief: float) -> list[list[str | None]]:
    """For a full set and for a lone colour map: colour, normals and ORM as Unreal gets them, as data URLs."""
    art, stones = write_project(folder, engines=["unreal"], keys=f"relief: {relief}"), drawing.cobbles()
    sources = {"stones": stones.color, "stones_normal": stones.normal_map(), "planks": drawing.planks().color}
    for name, pixels in (sources | {"stones_roughness": stones.roughness_map() // 2}).items():
        (art / f"{name}.png").write_bytes(encode_png(pixels))
    if not pipeline.build(folder / "tilewright.yaml").ok:
        raise SystemExit("the build failed")

    def url(path: Path) -> str | None:
        return f"data:image/png;base64,{base64.b64encode(path.read_bytes()).decode()}" if path.exists() else None

    maps = folder / "unreal/zone"
    return [[url(maps / f"T_{name}_{kind}.png") for kind in ("D", "N", "ORM")] for name in ("Stones", "Planks")]


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        columns = [{"label": f"relief: {r}", "materials": delivered(folder / str(r), r)} for r in RELIEFS]
        scene = json.dumps({"width": WIDTH, "height": HEIGHT, "columns": columns})
        (folder / "page.html").write_text((HERE / "relief.html").read_text().replace("SCENE", scene))
        flags = ["--headless", "--use-angle=swiftshader", "--enable-unsafe-swiftshader", "--hide-scrollbars"]
        flags += ["--disable-background-networking", "--disable-component-update", "--virtual-time-budget=60000"]
        flags += ["--no-sandbox"] * (os.name == "posix" and os.geteuid() == 0)
        flags += [f"--user-data-dir={folder / 'profile'}", f"--screenshot={folder / 'shot.png'}"]
        flags += [f"--window-size={WIDTH * len(RELIEFS)},{3 * HEIGHT}", (folder / "page.html").as_uri()]
        subprocess.run([shutil.which("chromium") or "google-chrome", *flags], check=True, capture_output=True)
        shot = Image.open(folder / "shot.png").convert("RGB").crop((0, 0, WIDTH * len(RELIEFS), 2 * HEIGHT))
        shot.save(HERE.parent / "docs/images/relief.jpg", quality=88)


if __name__ == "__main__":
    main()
