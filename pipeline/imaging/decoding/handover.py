"""Planning decodes a new file to judge its kind, and leaves the pixels here for the build that follows."""

import threading
from collections import OrderedDict

from tilewright.pipeline.imaging.decoding.stored import Stored
from tilewright.pipeline.imaging.png import deflating
from tilewright.pipeline.settings import Role

_BUDGET = 160 << 20  # bytes
_LEAST, _MOST = 1 << 20, _BUDGET // 3  # A small file is decoded again in no time, and a huge one needs the room.

_lock = threading.Lock()
_left: OrderedDict[tuple[int, Role | None, int, int], Stored] = OrderedDict()


def _key(data: bytes, role: Role | None) -> tuple[int, Role | None, int, int]:
    """Two checksums tell a few dozen files apart, in a fraction of the time of a hash."""
    return len(data), role, deflating.crc32(data), deflating.adler32(data)


def leave(data: bytes, role: Role, stored: Stored) -> None:
    """Keeps what `data` decodes to, which the caller must not change, until it is taken or newer files crowd it out."""
    if _LEAST <= stored.pixels.nbytes <= _MOST:
        key = _key(data, role)
        with _lock:
            _left[key] = stored
            while sum(kept.pixels.nbytes for kept in _left.values()) > _BUDGET:
                _left.popitem(last=False)


def take(data: bytes, role: Role | None) -> Stored | None:
    """Returns what was left for that file, once."""
    with _lock:
        if all(length != len(data) for length, *_ in _left):
            return None
    key = _key(data, role)
    with _lock:
        return _left.pop(key, None)
