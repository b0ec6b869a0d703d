"""Set up a virtual environment in .venv, then run the demo or the tests. It needs only Python 3.11 or newer.

python bootstrap.py demo [DIR]
python bootstrap.py test [PYTEST OPTIONS]    on all cores; -n 0 runs them in one process
"""

import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
SCRIPTS = ROOT / ".venv" / ("Scripts" if os.name == "nt" else "bin")


def python(*arguments: str) -> None:
    code = subprocess.call([str(SCRIPTS / "python"), *arguments])
    if code:
        sys.exit(code)


def main() -> None:
    if sys.version_info < (3, 11):  # noqa: UP036 - this runs before anything has checked
        sys.exit("Tilewright needs Python 3.11 or newer.")
    task, rest = "".join(sys.argv[1:2]), sys.argv[2:]
    if task not in ("demo", "test"):
        sys.exit(__doc__)
    if not any(SCRIPTS.glob("pip*")):
        venv.create(SCRIPTS.parent, with_pip=True, symlinks=os.name != "nt")
    print("Installing into .venv. The first time takes a few minutes.", flush=True)
    package = str(ROOT) + ("[test]" if task == "test" else "")
    python("-m", "pip", "install", "--quiet", "--no-compile", "--editable", package)
    if task == "test":
        os.chdir(ROOT)
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        os.environ.setdefault("OMP_NUM_THREADS", "1")  # Each worker already has a core.
        python("-m", "pytest", "-n", str(cores or 1), "--dist", "worksteal", *rest)
    else:
        python("-m", "tilewright", "demo", *rest)
        print(f"\nThe command is {SCRIPTS / 'tilewright'}. Activate .venv to have it on your PATH.")


if __name__ == "__main__":
    main()
