"""The base install on systems other than this one. pip takes `--platform`, but judges markers as if it ran here.

python .ci/platforms.py                        check that it resolves on each, from wheels alone
python .ci/platforms.py requirements PLATFORM  print what one of them needs
"""

import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

from packaging.requirements import Requirement

# A wheel's platform tag, and what Python says there: sys_platform, platform_machine and platform_release.
PLATFORMS = {
    "win_amd64": ("win32", "AMD64", "10"),
    "win_arm64": ("win32", "ARM64", "10"),
    "macosx_13_0_arm64": ("darwin", "arm64", "22.6.0"),
    "macosx_13_0_x86_64": ("darwin", "x86_64", "22.6.0"),
    "macosx_14_0_arm64": ("darwin", "arm64", "23.0.0"),
}


def requirements(platform: str) -> list[str]:
    project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text("utf-8"))["project"]
    there = dict(zip(("sys_platform", "platform_machine", "platform_release"), PLATFORMS[platform], strict=True))
    listed = map(Requirement, project["dependencies"])
    return [f"{entry.name}{entry.specifier}" for entry in listed if not entry.marker or entry.marker.evaluate(there)]


def resolves(platform: str) -> bool:
    python = "3.12" if platform == "win_arm64" else "3.11"  # On 3.11 there, pip builds PyYAML, with no compiler.
    options = ["--quiet", "--platform", platform, "--python-version", python, "--only-binary", ":all:"]
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "pip", "download", *options, "--dest", folder, *requirements(platform)]
        failed = subprocess.call(command)
    print(platform, "does not resolve" if failed else "resolves", flush=True)
    return not failed


if __name__ == "__main__":
    match sys.argv[1:]:
        case []:
            sys.exit(sum(not resolves(platform) for platform in PLATFORMS))
        case ["requirements", name] if name in PLATFORMS:
            print("\n".join(requirements(name)))
        case _:
            sys.exit(__doc__)
