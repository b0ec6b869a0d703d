"""The daemon's queue of textures, and the threads that build them."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Container
from concurrent.futures import Future, ThreadPoolExecutor

from tilewright.pipeline.building.planning.planner import Task
from tilewright.pipeline.report import TextureResult
from tilewright.pipeline.watching.failures import Key


class Backlog:
    """Each texture waits at most once, and is never built twice at the same time."""

    def __init__(self, slots: int, wake: threading.Event) -> None:
        self.running: dict[Key, tuple[Task, Future[TextureResult]]] = {}
        self._waiting: OrderedDict[Key, Task] = OrderedDict()
        self._slots = slots
        self._wake = wake
        self._pool = ThreadPoolExecutor(slots, "tilewright-texture")

    def __len__(self) -> int:
        return len(self._waiting) + len(self.running)

    def add(self, task: Task, *, urgent: bool) -> None:
        """The latest save goes first: that is the one its artist is waiting for."""
        self._waiting[task.texture.key] = task
        if urgent:
            self._waiting.move_to_end(task.texture.key, last=False)

    def retry(self, task: Task) -> None:
        """Unless a newer plan for it is waiting."""
        self._waiting.setdefault(task.texture.key, task)

    def keep_only(self, keys: Container[Key]) -> None:
        self._waiting = OrderedDict(item for item in self._waiting.items() if item[0] in keys)

    def start(self, work: Callable[[Task], TextureResult], unsettled: Container[str]) -> None:
        """Fill the free slots, passing over textures whose source or lead is being written."""
        ready: list[Key] = []
        for key, task in self._waiting.items():
            if len(self.running) + len(ready) >= self._slots:
                break
            texture = task.texture
            if key not in self.running and not any(t.path in unsettled for t in (texture, texture.lead) if t):
                ready.append(key)
        for key in ready:
            task = self._waiting.pop(key)
            self.running[key] = task, self._pool.submit(work, task)
            self.running[key][1].add_done_callback(lambda _: self._wake.set())

    def take_finished(self) -> list[tuple[Task, Future[TextureResult]]]:
        return [self.running.pop(key) for key, (_, future) in list(self.running.items()) if future.done()]

    def close(self) -> None:
        """What has started finishes. The next run catches up on the rest."""
        self._pool.shutdown()
