"""Results that are worth keeping between requests, within a budget of memory."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Mapping
from dataclasses import is_dataclass
from typing import Any, TypeVar, cast

Result = TypeVar("Result")

_OVERHEAD = 1 << 16  # so that small results are bounded too


def _size(value: Any) -> int:
    if isinstance(value, bytes):
        return len(value)
    if is_dataclass(value):
        value = getattr(value, "__dict__", {})
    if isinstance(value, Mapping):
        value = list(value.values())
    return sum(map(_size, value)) if isinstance(value, tuple | list) else int(getattr(value, "nbytes", 0))


class Memo:
    """The least recently used go first, but the `fewest` latest stay however large they are."""

    def __init__(self, budget: int, fewest: int = 1) -> None:
        self._budget, self._fewest = budget, fewest
        self._kept: OrderedDict[Hashable, tuple[object, int]] = OrderedDict()
        self._lock = threading.Lock()

    def __contains__(self, key: Hashable) -> bool:
        return key in self._kept

    def get(self, key: Hashable, make: Callable[[], Result]) -> Result:
        with self._lock:
            if key in self._kept:
                self._kept.move_to_end(key)
                return cast(Result, self._kept[key][0])
        result = make()
        with self._lock:
            self._kept[key] = result, _size(result) + _OVERHEAD
            while len(self._kept) > self._fewest and sum(size for _, size in self._kept.values()) > self._budget:
                self._kept.popitem(last=False)
        return result
