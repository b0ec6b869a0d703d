"""Everything that a training method is given, read and checked before any time is spent."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch

from tilewright.pipeline.config.loading import network_file
from tilewright.pipeline.errors import ConfigError, StyleError
from tilewright.pipeline.imaging.pixels import Array
from tilewright.pipeline.inference.style import Style, load_style
from tilewright.trainers.data.images import ImageFolder, read_style_image, with_contrast
from tilewright.trainers.device import torch_device
from tilewright.trainers.options import TrainOptions


@dataclass(frozen=True)
class Inputs:
    options: TrainOptions
    device: torch.device
    image: Array  # 8-bit RGB, with `scale`, `gain` and `contrast` applied
    pick_content: Callable[[np.random.Generator], Array] | None  # None: train on drawn textures
    start: Style | None

    @classmethod
    def read(cls, options: TrainOptions, warn: Callable[[str], None]) -> "Inputs":
        try:
            start = load_style(Path(network_file(options.start_from, Path.cwd()))) if options.start_from else None
        except (ValueError, StyleError) as error:
            raise ConfigError(f"--from: {error}") from error
        # An upscaler has no style image: it learns from a whole folder.
        folder = options.image if options.arch == "upscale" and options.image.is_dir() else None
        source = options.content or folder
        pick = ImageFolder(source, warn).pick if source else None
        if folder and pick:
            image = pick(np.random.default_rng(0))
        else:
            image = with_contrast(read_style_image(options.image, options.scale, options.gain), options.contrast)
        return cls(options, torch_device(options.device), image, pick, start)
