"""`pattern` and `critique`."""

from pathlib import Path
from typing import Annotated

from typer import Option, Typer

from tilewright.cli.console import say
from tilewright.pipeline.errors import ConfigError


def pattern(
    output: Annotated[Path, Option("--output", "-o", help="A .png file.")] = Path("pattern.png"),
    program: Annotated[
        str | None,
        Option(help="A YAML file, or one of ink, marble, mosaic, sci-fi, toon, water. Default: all by seed."),
    ] = None,
    seed: Annotated[int | None, Option(min=0, max=2**63 - 1, help="Default: the program's, or 0.")] = None,
    size: Annotated[int | None, Option(min=16, max=4096, help="In pixels. Default: the program's, or 768.")] = None,
) -> None:
    """Draw a style image that tiles, from a seed or a program."""
    from tilewright.pipeline.building.loose import save_png
    from tilewright.pipeline.imaging.png import encode_png
    from tilewright.pipeline.patterns.drawing import draw
    from tilewright.pipeline.patterns.program import Program, load_program

    if output.suffix.lower() != ".png":
        raise ConfigError(f"{output}: outputs are PNG. End the name in .png.")
    chosen = load_program(program) if program else Program()
    if seed is not None:
        chosen.seed = seed
    save_png(output, encode_png(draw(chosen, size)))
    say(f"Wrote {output}")


def register(app: Typer) -> None:
    app.command()(pattern)
