"""What `tilewright train` is asked to do. Nothing here imports torch, so the command line can take its defaults."""

from dataclasses import dataclass
from pathlib import Path

# With the preparation and the export, five minutes in all.
_QUICK_MINUTES = 4.25
_LONG_MINUTES = 30.0
PLAIN = {"scale": 1.0, "gain": 1.0, "structure": 0.2}  # for what is not given, where nothing is measured


@dataclass(frozen=True)
class TrainOptions:
    """Where `prepares` holds, `start_from`, `scale`, `gain` and `structure` are measured if they are None."""

    image: Path
    output: Path
    arch: str = "compact"
    technique: str | None = None
    content: Path | None = None
    minutes: float | None = None
    steps: int | None = None
    start_from: str | None = None  # a shipped style, an .onnx file, or "none"
    scale: float | None = None
    gain: float | None = None
    contrast: float = 1.0
    structure: float | None = None
    upright: bool = False
    as_is: bool = False
    published: bool = False  # the settings of the method's paper, where they differ from our defaults
    perlin: float = 0.0
    factor: int = 2
    snapshots: int | None = None
    vgg: Path | None = None
    credits: str = ""
    seed: int = 0
    device: str = "auto"
    until_clean: bool = False
    restart: bool = False

    @property
    def prepares(self) -> bool:
        return self.arch == "compact" and not self.as_is and not self.technique

    @property
    def structure_weight(self) -> float:
        """Where it is not measured."""
        return PLAIN["structure"] if self.structure is None else self.structure

    @property
    def time_limit(self) -> float:
        """In minutes."""
        is_quick = self.prepares and not self.steps and not self.until_clean and self.start_from != "none"
        return self.minutes or (_QUICK_MINUTES if is_quick else _LONG_MINUTES)
