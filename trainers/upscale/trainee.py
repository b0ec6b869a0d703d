"""Training an upscaler: shrink a crop, and learn to get it back."""

import numpy as np
import torch
from PIL import Image
from torch import Tensor
from torch.nn import functional

from tilewright.exporters.onnx_model import export
from tilewright.exporters.style_file import StyleMetadata
from tilewright.pipeline.errors import ConfigError
from tilewright.pipeline.imaging.pixels import Array
from tilewright.trainers.data.content import drawn_textures
from tilewright.trainers.data.images import as_batch, as_pixels
from tilewright.trainers.exemplar.features import crop_of
from tilewright.trainers.inputs import Inputs
from tilewright.trainers.loop.fitting import Trainee
from tilewright.trainers.loop.learner import Learner
from tilewright.trainers.loop.preview import before_and_after
from tilewright.trainers.upscale.network import FACTORS, REACH, Upscaler
from tilewright.trainers.vgg import Vgg, load_weights, thinned

_TAP = "relu2_2"
_DRAWN_SHARE = 0.15
# The more there is to invent, the sooner the feature loss draws a weave over everything.
_FEATURE_WEIGHTS = {2: 2.0, 4: 0.6}
# Nobody knows how an old texture was shrunk.
_FILTERS = (Image.Resampling.BOX, Image.Resampling.BICUBIC, Image.Resampling.LANCZOS, Image.Resampling.HAMMING)


def _shrunk(rgb: Array, factor: int, method: Image.Resampling) -> Array:
    return np.asarray(Image.fromarray(rgb).resize((rgb.shape[1] // factor, rgb.shape[0] // factor), method))


def _distance(ours: Tensor, wanted: Tensor, plain: Tensor) -> Tensor:
    """The mean error, as a share of `plain`'s, so that no single harsh crop rules a batch."""
    errors, usual = ((x - wanted).abs().mean((1, 2, 3)) for x in (ours, plain))
    return (errors / (usual + 0.5 * usual.mean() + 1e-4)).mean()


class UpscaleTrainee(Trainee):
    def __init__(self, inputs: Inputs) -> None:
        options, self._inputs = inputs.options, inputs
        if options.factor not in FACTORS:
            raise ConfigError(f"--factor: an upscaler cannot enlarge {options.factor} times. Choose 2 or 4.")
        self._factor, self._published = options.factor, options.published
        self._side = 32 + 12 * self._factor
        self._batch = 6 if inputs.device.type == "cpu" else 32
        self._drawn = drawn_textures()
        weights = load_weights(options.vgg)
        if not self._published:
            weights = thinned(weights, _TAP, self._pairs(24, np.random.default_rng(options.seed))[1], 0.5)
        self._vgg = Vgg(weights, [_TAP], max_pool=self._published).to(inputs.device)
        rate = 1e-3 if self._published else 0.012
        self._learner = Learner(Upscaler(self._factor), inputs.device, rate, plain=self._published)
        self.parts = self._learner.parts

    def _crop(self, rng: np.random.Generator) -> Array:
        inputs, kind = self._inputs, rng.random()
        if kind < _DRAWN_SHARE:
            image = self._drawn[int(rng.integers(len(self._drawn)))]
        else:
            # With --content, the image named first still gets its share.
            named = not inputs.options.image.is_dir() and kind < 2 * _DRAWN_SHARE
            image = inputs.pick_content(rng) if inputs.pick_content and not named else inputs.image
        crop = np.rot90(crop_of(image, self._side, rng), int(rng.integers(4)))
        return np.ascontiguousarray(crop[::-1] if rng.random() < 0.5 else crop)

    def _pairs(self, count: int, rng: np.random.Generator) -> tuple[Tensor, Tensor]:
        crops = [self._crop(rng) for _ in range(count)]
        small = [_shrunk(crop, self._factor, _FILTERS[int(rng.integers(len(_FILTERS)))]) for crop in crops]
        return torch.cat([*map(as_batch, small)]), torch.cat([*map(as_batch, crops)])

    def step(self, number: int, progress: float, rng: np.random.Generator) -> dict[str, float]:
        small, wanted = (tensor.to(self._inputs.device) for tensor in self._pairs(self._batch, rng))
        ours = self._learner.net(small)
        # A random shift keeps the network from fitting itself to the grid of VGG's pooling.
        shift = [int(pixels) for pixels in rng.integers(0, 2, 2)]
        features, wanted_features = (self._vgg(image.roll(shift, (2, 3)))[0] for image in (ours, wanted))
        scale = wanted_features.var((2, 3)).mean(1)
        errors = (features - wanted_features).square().mean((1, 2, 3))
        if self._published:
            terms = {"feature": errors.mean()}
        else:
            plain = functional.interpolate(small, scale_factor=self._factor, mode="bicubic")
            feature = (errors / (scale + 0.5 * scale.mean() + 1e-4)).mean()
            terms = {"feature": _FEATURE_WEIGHTS[self._factor] * feature, "pixel": _distance(ours, wanted, plain)}
        return self._learner.learn(terms, number, progress)

    def _restore(self, rgb: Array) -> Array:
        small = as_batch(_shrunk(rgb, self._factor, Image.Resampling.BOX))
        return as_pixels(self._learner.average(small.to(self._inputs.device))[0])

    def preview(self) -> Array:
        return before_and_after(self._restore)

    def export(self, credits: str, command: str, steps: int) -> bytes:
        net = self._learner.finished()
        net.margin = REACH
        examples = [{"image": torch.rand(1, 3, h + 2 * REACH, w + 2 * REACH)} for h, w in ((8, 12), (21, 1))]
        metadata = StyleMetadata("upscale", REACH, self._factor, credits, command, steps, self._factor)
        return export(net, examples, metadata.to_properties())
