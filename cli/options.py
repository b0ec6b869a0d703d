"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Option

from tilewright.pipeline.inference.devices import DEVICES

DEFAULT_CONFIG = Path("tilewright.yaml")

Config = Annotated[Path, Option("--config", "-c", help="The preset file.")]
Cache = Annotated[Path | None, Option(metavar="DIR", help="A shared cache. Default: `cache` in the preset file.")]
Device = Annotated[str, Option(help=f"One of {', '.join(DEVICES)}.")]
TorchDevice = Annotated[str, Option(help="One of auto, cuda, mps, cpu.")]
Json = Annotated[bool, Option("--json", help="Print JSON on stdout, and nothing else.")]
Seed = Annotated[int, Option(min=0, help="Another seed gives another result.")]
