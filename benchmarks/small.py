"""Thousands of small textures: every texture of OpenArena's pak4-textures.pk3, with `preset: walls` in version 1."""

import shlex
import tempfile
import zipfile
from pathlib import Path

from common import COMMAND, hardware, parser, timed, write_project


def main() -> None:
    arguments = parser(__doc__, materials=False)
    arguments.add_argument("pak", type=Path, help="pak4-textures.pk3")
    arguments.add_argument("--against", type=shlex.split, metavar="COMMAND", help="another release's `tilewright`")
    options = arguments.parse_args()
    print(hardware())
    cases = {"precision: auto": (COMMAND, "preset: walls, precision: auto")}
    if options.against:
        cases["the other release"] = (options.against, "preset: walls")
    for label, (command, keys) in cases.items():
        with tempfile.TemporaryDirectory() as name, zipfile.ZipFile(options.pak) as archive:
            art = write_project(Path(name), version=1, keys=keys)
            # The game has some textures in two formats, which would collide.
            files = {Path(file).with_suffix(""): file for file in archive.namelist() if file.endswith((".jpg", ".tga"))}
            archive.extractall(art, files.values())
            seconds, _ = timed([*command, "build", "--device", "cpu"], Path(name))
            print(f"{label:20} {seconds:6.1f} s for {len(files)} textures")


if __name__ == "__main__":
    main()
