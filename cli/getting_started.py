"""`demo`, `init` and `doctor`."""

from itertools import chain
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit

from tilewright.cli.console import BuildProgress, conclude, say
from tilewright.cli.options import DEFAULT_CONFIG, Config, Device


def demo(
    folder: Annotated[Path, Argument(metavar="DIR", help="Where to put it.")] = Path("tilewright-demo"),
    device: Device = "auto",
) -> None:
    """Make a sample game, build it for Unity and Unreal, and draw a before/after picture."""
    from tilewright.pipeline.demo.game import run_demo

    with BuildProgress() as progress:
        report, sights = run_demo(folder, device, progress)
    conclude(report)
    say("\nLook at:")
    for path, what in sights.items():
        say(f"  {path}\n      {what}")


def init(folder: Annotated[Path, Argument(metavar="DIR", help="The project's folder.")] = Path()) -> None:
    """Write a commented tilewright.yaml, filled in from the Unity or Unreal project found there."""
    from tilewright.pipeline.starter import write_starter

    starter = write_starter(folder)
    say(f"Wrote {starter.path}, delivering to {', '.join(starter.target_paths)}.")
    if starter.enlarges:
        say("Most of the textures are small, so `min_size` is on: they are enlarged to leave room for strokes.")
    say(f"Save textures into {', '.join(starter.sources)}, then run `tilewright build` beside it.")


def doctor(config: Config = DEFAULT_CONFIG) -> None:
    """Say what works on this machine, and how to fix the rest."""
    from tilewright.pipeline.doctor import examine
    from tilewright.trainers.doctor import examine_training

    broken = False
    for finding in chain(examine(config if config != DEFAULT_CONFIG or config.exists() else None), examine_training()):
        say(f"{finding.verdict:<8} {finding.subject}: {finding.detail}")
        broken |= finding.verdict == "broken"
    raise Exit(int(broken))
