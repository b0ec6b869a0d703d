"""Bookkeeping in big projects: tiny textures and no style, so that nothing else is measured."""

import shutil
import statistics
import tempfile
import time
from pathlib import Path

import numpy as np
from common import COMMAND, hardware, parser, timed, write_project

from tilewright.pipeline.imaging.png import encode_png


def write_tiny_textures(art: Path, count: int) -> None:
    """All different, a hundred to a folder."""
    rng = np.random.default_rng(0)
    for number in range(count):
        path = art / f"set_{number // 100}" / f"stone_{number}_diff.png"
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(encode_png(rng.integers(0, 256, (8, 8, 3), np.uint8)))


def median(command: list[str], folder: Path | None = None) -> float:
    return statistics.median(timed([*COMMAND, *command], folder)[0] for _ in range(3))


def main() -> None:
    arguments = parser(__doc__, materials=False)
    arguments.add_argument("--engines", nargs="+", default=["unity"], help="one target for each")
    options = arguments.parse_args()
    print(hardware(), f"| --help {median(['--help']):.2f} s")
    for count in (1_000, 10_000):
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            write_tiny_textures(write_project(folder, "none", options.engines), count)
            time.sleep(2)  # Files younger than this are hashed every time.
            first = timed([*COMMAND, "build"], folder)[0]
            no_op = median(["build"], folder)
            shutil.rmtree(folder / ".tilewright-local")
            fresh = timed([*COMMAND, "build", "--check"], folder)[0]
            print(f"{count:6} textures: first build {first:.1f} s, no-op {no_op:.2f} s, fresh --check {fresh:.2f} s")


if __name__ == "__main__":
    main()
