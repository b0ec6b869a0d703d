"""How the maps of one material fared, and which of them each failure is put down to."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import PurePath

from tilewright.pipeline.building.planning.outputs import Output
from tilewright.pipeline.building.planning.tasks import Task
from tilewright.pipeline.building.workers import cause_of
from tilewright.pipeline.errors import SourceChangedError, TextureError
from tilewright.pipeline.files import signature
from tilewright.pipeline.job import Failure
from tilewright.pipeline.report import Status


class Outcome:
    def __init__(self, tasks: Sequence[Task]) -> None:
        self.changed: set[Output] = set()
        self._problems: dict[str, list[str]] = {task.texture.relative: [] for task in tasks}

    @contextmanager
    def guarding(self, task: Task) -> Iterator[None]:
        """What goes wrong with one output is noted, and stops no other."""
        try:
            yield
        except SourceChangedError:
            raise
        except (TextureError, OSError) as error:
            self._problems[task.texture.relative].append(cause_of(error))

    def fail(self, task: Task, output: Output, failure: Failure) -> None:
        """Raises SourceChangedError if a file was only caught in mid-save."""
        if any(signature(source.path) != source.signature for source in output.sources):
            raise SourceChangedError from failure.error
        own, cause = task.texture.relative, cause_of(failure.error)
        if failure.map in self._problems:
            self._problems[failure.map].append(cause)
        if not failure.map:
            self._problems[own].append(cause)
        elif failure.map != own and not (output.derived and failure.map in self._problems):
            needed = PurePath(failure.map).name
            self._problems[own].append(f"{PurePath(output.path).name} needs {needed}, which failed: {cause}")

    def problems(self, task: Task) -> list[str]:
        return [task.problem] if task.problem else self._problems[task.texture.relative]

    def status(self, task: Task) -> Status:
        return "unchanged" if self.changed.isdisjoint((*task.outputs, *task.shared)) else "built"
