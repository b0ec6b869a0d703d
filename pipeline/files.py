"""Reading and writing files so that nobody ever sees half of one."""

import errno
import hashlib
import os
import stat
import sys
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from tilewright.pipeline.errors import TilewrightError

LFS_FIX = "Run `git lfs pull`."
_LONGEST_FOLDER_ON_WINDOWS = 248

# Size, modification time, change time and inode: if these are the same, so is the content.
Signature = tuple[int, int, int, int]


def signature_of(status: os.stat_result) -> Signature:
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino


def signature(path: str | Path) -> Signature | None:
    """None if there is no such file."""
    try:
        return signature_of(os.stat(path))
    except (FileNotFoundError, NotADirectoryError):
        return None


def real_path(path: str | Path) -> Path:
    """With its links resolved, as far down as the system will say.

    On Windows `os.path.realpath` raises for some virtual drives, and under wine for any long path.
    """
    try:
        return Path(os.path.realpath(path))
    except OSError:
        whole = Path(os.path.abspath(path))
        return real_path(whole.parent) / whole.name if whole.name else whole


def sha256(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def file_sha256(path: str | Path) -> str:
    with open(path, "rb", buffering=0) as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def read_small(path: str) -> bytes:
    """Up to 64 KB, in a third of the system calls that `open` makes. A plan reads tens of thousands of these."""
    descriptor = os.open(path, os.O_RDONLY | getattr(os, "O_BINARY", 0))
    try:
        return os.read(descriptor, 1 << 16)
    finally:
        os.close(descriptor)


def is_lfs_pointer(data: bytes) -> bool:
    return data.startswith(b"version https://git-lfs.github.com/spec/")


def require_writable(path: Path) -> None:
    """Refuse a read-only file. POSIX would let a rename replace it, behind Perforce's back."""
    with suppress(FileNotFoundError):
        if not path.stat().st_mode & stat.S_IWUSR:
            raise PermissionError(errno.EROFS, "the file is read-only", str(path))


def _is_too_long_for_windows(path: str) -> bool:
    if sys.platform != "win32" or len(path) < _LONGEST_FOLDER_ON_WINDOWS:
        return False
    import ctypes

    enabled = getattr(ctypes.WinDLL("ntdll"), "RtlAreLongPathsEnabled", lambda: 0)
    return not enabled() & 0xFF


def explain(error: OSError) -> str:
    """The file, the cause and the fix."""
    fixes = {
        errno.ENOSPC: "The disk is full: free some space and run again.",
        errno.EDQUOT: "The disk quota is used up: free some space and run again.",
        errno.EROFS: "Check it out (`p4 edit`, `git lfs lock`) or make it writable.",
        errno.EACCES: "Close any program that holds it, or fix its permissions.",
        errno.ENAMETOOLONG: "Shorten its name, or those of its folders.",
        errno.ENOENT: "Check the path, and that its drive is mounted.",
    }
    where = error.filename2 or error.filename
    fix = fixes.get(error.errno or 0, "Check the path and its drive, then run again.")
    if error.errno in (errno.ENOENT, errno.EINVAL) and _is_too_long_for_windows(str(where)):
        fix = "The path is too long for Windows: shorten it, or turn on LongPathsEnabled in the registry."
    return f"{f'{where}: ' if where else ''}{str(error.strerror or error).rstrip('.')}. {fix}"


def describe(error: Exception) -> str:
    """Why a command had to stop."""
    if isinstance(error, TilewrightError):
        return str(error)
    if isinstance(error, OSError):
        return explain(error)
    return f"unexpected {type(error).__name__}: {error}. Run `tilewright --traceback ...` and report what it prints."


def replace(source: Path, destination: Path) -> None:
    """Rename over `destination`, waiting out the virus scanners and indexers that hold files on Windows."""
    for pause in (0.05, 0.1, 0.25, 0.6, 1.0) if sys.platform == "win32" else ():
        with suppress(PermissionError):
            source.replace(destination)
            return
        time.sleep(pause)
    source.replace(destination)


@contextmanager
def staged(path: Path, data: bytes, *, locked: bool = False) -> Iterator[Path]:
    """`data`, safely on disk beside `path` under a name that engines and watchers ignore.

    A caller that holds a lock on `path` gets a fixed name, so that its retry replaces what a kill left behind.
    """
    token = sha256(os.fsencode(path.name))[:12] if locked else uuid.uuid4().hex[:12]
    temporary = path.with_name(f".{token}.tilewright.tmp")
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        try:
            temporary.unlink(missing_ok=True)
            with temporary.open("xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(path)) from error
        yield temporary
    finally:
        with suppress(OSError):
            temporary.unlink()


def write_atomic(path: Path, data: bytes, *, locked: bool = False) -> None:
    require_writable(path)
    with staged(path, data, locked=locked) as temporary:
        replace(temporary, path)
