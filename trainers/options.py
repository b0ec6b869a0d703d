"""What `tilewright train` is asked to do. Nothing here imports torch, so the command line can take its defaults."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class TrainOptions:
    image: Path
    output: Path
    arch: str = "compact"
    content: Path | None = None
    minutes: float = 30.0
    steps: int | None = None
    start_from: str | None = None  # a shipped style or an .onnx file
    scale: float = 1.0
    gain: float = 1.0
    contrast: float = 1.0
    structure: float = 0.2
    upright: bool = False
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
