"""`tilewright train`: from options to a checked ONNX file."""

import dataclasses
import importlib
import json
import shlex
from collections.abc import Callable
from pathlib import Path

import torch

from tilewright.exporters.onnx_model import ExportError
from tilewright.pipeline.config.yaml_file import did_you_mean
from tilewright.pipeline.errors import ConfigError, TilewrightError
from tilewright.pipeline.files import require_writable, sha256, write_atomic
from tilewright.pipeline.patterns.critique import warnings_for
from tilewright.trainers.data.images import read_rgb
from tilewright.trainers.inputs import Inputs
from tilewright.trainers.loop.fitting import Budget, Run, Trainee, Workspace, fit, resume
from tilewright.trainers.options import TrainOptions

# Each takes `Inputs`. They are imported on demand.
_TRAINEES = {
    "compact": "compact.trainee.CompactTrainee",
    "classic": "classic.trainee.ClassicTrainee",
    "gan": "gan.trainee.GanTrainee",
    "mgan": "mgan.trainee.MganTrainee",
    "upscale": "upscale.trainee.UpscaleTrainee",
}
# These may change between a run and its resumption.
_FREE_OPTIONS = {
    "image",
    "output",
    "content",
    "minutes",
    "steps",
    "credits",
    "device",
    "until_clean",
    "restart",
    "snapshots",
}


def _changed(options: TrainOptions) -> dict[str, object]:
    """The options that differ from their defaults. Of a path only the name counts, so that no machine shows."""
    values = {field.name: getattr(options, field.name) for field in dataclasses.fields(options)}
    plain = TrainOptions(options.image, options.output)
    return {
        name: Path(value).name if isinstance(value, Path) or name == "start_from" else value
        for name, value in values.items()
        if value != getattr(plain, name)
    }


def _command(options: TrainOptions) -> str:
    words = ["tilewright", "train", options.image.name, "-o", options.output.name]
    for name, value in _changed(options).items():
        if name not in ("device", "restart", "credits"):
            words.append("--from" if name == "start_from" else f"--{name.replace('_', '-')}")
            words += [] if value is True else [f"{value:g}" if isinstance(value, float) else str(value)]
    return shlex.join(words)


def _check_output(path: Path) -> None:
    if path.suffix.lower() != ".onnx":
        raise ConfigError(f"{path}: a trained network is an ONNX file. End the name in .onnx.")
    if path.exists() and b"tilewright.format" not in path.read_bytes():
        raise ConfigError(f"{path} was not written by Tilewright and is left alone. Choose another name.")
    require_writable(path)


def _trainee(inputs: Inputs) -> Trainee:
    module, _, name = _TRAINEES[inputs.options.arch].rpartition(".")
    trainee: Trainee = getattr(importlib.import_module(f"tilewright.trainers.{module}"), name)(inputs)
    return trainee


def train(options: TrainOptions, tell: Callable[[str], None], on_step: Callable[[Run, float], None]) -> Run:
    """Start or resume a run, and write `options.output` when its budget is spent."""
    if options.arch not in _TRAINEES:
        raise ConfigError(f"--arch: there is no '{options.arch}'. {did_you_mean(options.arch, _TRAINEES)}")
    _check_output(options.output)
    inputs = Inputs.read(options, tell)
    fixed = {name: value for name, value in _changed(options).items() if name not in _FREE_OPTIONS}
    workspace = Workspace(options.output, json.dumps([sha256(inputs.image.tobytes()), fixed], sort_keys=True))
    checkpoint = None if options.restart else workspace.read()
    if options.arch in ("compact", "classic") and not checkpoint:
        for warning in warnings_for(read_rgb(options.image)):
            tell(f"warning: {warning}")
    torch.manual_seed(options.seed)
    torch.set_flush_denormal(True)
    trainee = _trainee(inputs)
    run = resume(trainee, checkpoint)
    started = f"Resuming at step {run.steps}" if checkpoint else "Training"
    tell(f"{started} on {inputs.device}. Watch preview.png and loss.png in {workspace.folder}.")

    def export(path: Path) -> None:
        try:
            model = trainee.export(options.credits or f"Trained on {options.image.name}.", _command(options), run.steps)
        except ExportError as error:
            cause = f"{path} was not written: {error}"
            raise TilewrightError(f"{cause}. The checkpoint is kept; update torch and onnx, and run again.") from error
        write_atomic(path, model)

    def after_step(run: Run, progress: float) -> None:
        if options.snapshots and run.steps % options.snapshots == 0:
            export(workspace.folder / f"step-{run.steps:06}.onnx")
        on_step(run, progress)

    fit(trainee, run, Budget(options.minutes, options.steps, options.until_clean), workspace, options.seed, after_step)
    export(options.output)
    return run
