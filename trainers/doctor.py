"""Whether this machine can train."""

import importlib
from collections.abc import Iterator
from importlib.metadata import version

from tilewright.pipeline.doctor import Finding
from tilewright.pipeline.errors import TilewrightError
from tilewright.pipeline.installation import install_extra


def examine_training() -> Iterator[Finding]:
    try:
        from tilewright.trainers.device import torch_device, why_card_is_unused
        from tilewright.trainers.vgg import load_weights

        importlib.import_module("onnx")
        load_weights()
    except (ImportError, OSError) as error:
        yield Finding("absent", "training", f"{error}. To train styles, run `{install_extra('train')}`.")
    except TilewrightError as error:
        yield Finding("absent", "training", str(error))
    else:
        yield Finding("ok", "training", f"torch {version('torch')} on {torch_device('auto', warn=False)}")
        if unused := why_card_is_unused():
            yield Finding("absent", "training on the GPU", unused)
