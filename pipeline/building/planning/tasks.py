"""What a plan is made of."""

from dataclasses import dataclass, field

from tilewright.pipeline.building.discovering.textures import Texture
from tilewright.pipeline.building.planning.outputs import Output, State
from tilewright.pipeline.building.planning.sites import Delivered
from tilewright.pipeline.files import Signature


@dataclass(slots=True)
class Task:
    texture: Texture
    outputs: list[Output]
    source_sha256: str = ""
    fingerprint: str = ""  # empty until its source has been hashed
    problem: str | None = None

    def identify(self, source_sha256: str, fingerprint: str) -> None:
        self.source_sha256, self.fingerprint = source_sha256, fingerprint
        for output in self.outputs:
            output.set_fingerprint(fingerprint)

    @property
    def is_current(self) -> bool:
        return not self.problem and all(o.state is State.CURRENT and not o.problem for o in self.outputs)


@dataclass
class Plan:
    tasks: list[Task] = field(default_factory=list)
    orphans: list[Delivered] = field(default_factory=list)  # outputs that no source asks for any more
    unreadable: list[tuple[str, str, str]] = field(default_factory=list)  # zone, path, message
    warnings: list[str] = field(default_factory=list)  # those that concern no one texture
    sources: list[tuple[str, Signature | None]] = field(default_factory=list)  # every file that it was made from
