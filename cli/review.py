"""`styles`."""

from dataclasses import asdict

from typer import Typer

from tilewright import pipeline
from tilewright.cli.console import print_json, say
from tilewright.cli.options import Json


def styles(as_json: Json = False) -> None:
    """List the shipped styles."""
    found = pipeline.styles()
    if as_json:
        print_json([asdict(style) | {"path": str(style.path)} for style in found])
        return
    for style in found:
        say(f"{style.name:<16} {style.credits}")


def register(app: Typer) -> None:
    app.command()(styles)
