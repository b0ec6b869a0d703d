"""Whether this machine can train."""

import importlib
from collections.abc import Iterator
from importlib.metadata import version

from tilewright.pipeline.doctor import Finding
from tilewright.pipeline.errors import TilewrightError


def examine_training() -> Iterator[Finding]:
    try:
        from tilewright.trainers.device import torch_device
        from tilewright.trainers.vgg import load_weights

        importlib.import_module("onnx")
        load_weights()
    except (ImportError, OSError) as error:
        yield Finding("absent", "training", f'{error}. To train styles, pip install ".[train]" in a checkout.')
    except TilewrightError as error:
        yield Finding("absent", "training", str(error))
    else:
        yield Finding("ok", "training", f"torch {version('torch')} on {torch_device('auto')}")
