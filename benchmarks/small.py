"""Thousands of small textures: every texture of OpenArena's pak4-textures.pk3, with `preset: walls` in version 1."""

import shlex
import statistics
import tempfile
import zipfile
from pathlib import Path

from common import COMMAND, hardware, parser, timed, write_project


def build(pak: Path, command: list[str], keys: str) -> float:
    with tempfile.TemporaryDirectory() as name, zipfile.ZipFile(pak) as archive:
        # The game has some textures in two formats, which would collide.
        files = {Path(file).with_suffix(""): file for file in archive.namelist() if file.endswith((".jpg", ".tga"))}
        archive.extractall(write_project(Path(name), version=1, keys=keys), files.values())
        return timed([*command, "build", "--device", "cpu"], Path(name))[0]


def main() -> None:
    arguments = parser(__doc__, materials=False)
    arguments.add_argument("pak", type=Path, help="pak4-textures.pk3")
    arguments.add_argument("--against", type=shlex.split, metavar="COMMAND", help="another release's `tilewright`")
    arguments.add_argument("--runs", type=int, default=3, help="of each build, in turn")
    options = arguments.parse_args()
    print(hardware())
    cases = {"precision: auto": (COMMAND, "preset: walls, precision: auto")}
    if options.against:
        cases["the other release"] = (options.against, "preset: walls")
    runs = [{label: build(options.pak, *case) for label, case in cases.items()} for _ in range(options.runs)]
    for label in cases:
        seconds = [run[label] for run in runs]
        print(f"{label:20} {statistics.mean(seconds):6.1f} s ({', '.join(f'{each:.1f}' for each in seconds)})")


if __name__ == "__main__":
    main()
