"""Training the classic network with the published losses."""

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from tilewright.exporters.onnx_model import export
from tilewright.exporters.style_file import StyleMetadata
from tilewright.pipeline.errors import ConfigError
from tilewright.pipeline.imaging.noise import perlin_noise
from tilewright.pipeline.imaging.pixels import Array
from tilewright.trainers import losses
from tilewright.trainers.classic.network import MULTIPLE, REACH, ClassicNet, SharedMoments
from tilewright.trainers.data.content import Content
from tilewright.trainers.data.images import as_batch, as_pixels
from tilewright.trainers.inputs import Inputs
from tilewright.trainers.loop.fitting import Trainee
from tilewright.trainers.loop.preview import before_and_after, is_free_of_blots
from tilewright.trainers.vgg import Vgg, load_weights

_TAPS = ("relu1_2", "relu2_2", "relu3_3", "relu4_3")
_CONTENT_LAYER = _TAPS.index("relu3_3")
_CONTENT_WEIGHT, _STYLE_WEIGHT = 1e-4, 3e-8


def _gram(features: Tensor) -> Tensor:
    """Divided by height × width × channels."""
    return losses.gram(features.flatten(2).mT) / features.shape[1]


class ClassicTrainee(Trainee):
    finds_blots = True

    def __init__(self, inputs: Inputs) -> None:
        options, self._device = inputs.options, inputs.device
        if inputs.start:
            raise ConfigError("--from works only with the compact network. Leave it out.")
        # The published batch takes a CPU so long that an hour buys only a few hundred steps.
        self._batch, crop = (4, 256) if options.published or self._device.type != "cpu" else (2, 96)
        self._perlin = options.perlin
        self._content = Content(inputs.pick_content, crop)
        self._vgg = Vgg(load_weights(options.vgg), _TAPS, max_pool=True).to(self._device)
        self._gains = [1.0] * len(_TAPS)
        style = as_batch(inputs.image).to(self._device)
        if options.vgg:
            # The weights assume the original VGG's activations, and torchvision's are far smaller.
            original = Vgg(load_weights(), _TAPS, max_pool=True).to(self._device)
            self._gains = [float(a.norm() / b.norm()) for a, b in zip(original(style), self._vgg(style), strict=True)]
        self._grams = [_gram(features) for features in self._features(style)]
        self._net = ClassicNet().to(self._device)
        self._adam = torch.optim.Adam(self._net.parameters(), 1e-3, (0.9, 0.999))
        self.parts = {"net": self._net, "adam": self._adam}

    def _features(self, image: Tensor) -> list[Tensor]:
        return [gain * features for gain, features in zip(self._gains, self._vgg(image, "extend"), strict=True)]

    def _paint(self, content: Tensor, seed: int) -> Tensor:
        """RGB in 0..1 to the same."""
        noise = torch.from_numpy(perlin_noise(content.shape[2], content.shape[3], seed)).to(self._device)
        painted: Tensor = self._net(255 * (content + self._perlin * noise))
        return painted / 255

    def step(self, number: int, progress: float, rng: np.random.Generator) -> dict[str, float]:
        content = torch.cat([as_batch(self._content.crop(rng)[0]) for _ in range(self._batch)]).to(self._device)
        features = self._features(self._paint(content, number))
        kept = functional.mse_loss(features[_CONTENT_LAYER], self._features(content)[_CONTENT_LAYER])
        styled = [(_gram(f) - gram).square().sum((1, 2)).mean() for f, gram in zip(features, self._grams, strict=True)]
        terms = {"content": _CONTENT_WEIGHT * kept, "style": _STYLE_WEIGHT * torch.stack(styled).sum()}
        self._adam.zero_grad()
        torch.autograd.backward(terms["content"] + terms["style"])
        self._adam.step()
        return {name: term.item() for name, term in terms.items()}

    @torch.no_grad()
    def preview(self) -> Array:
        return before_and_after(lambda rgb: as_pixels(self._paint(as_batch(rgb).to(self._device), 0)[0]))

    def is_clean(self, preview: Array) -> bool:
        return is_free_of_blots(preview)

    def export(self, credits: str, command: str, steps: int) -> bytes:
        net = ClassicNet()
        net.load_state_dict(self._net.state_dict())
        wrapped = SharedMoments(net, self._perlin).eval()

        def example(height: int, width: int) -> dict[str, Tensor]:
            size = (height + 2 * REACH, width + 2 * REACH)
            return {
                "image": 255 * torch.rand(1, 3, *size),
                "noise": torch.randn(1, 1, *size),
                "moments": torch.ones(2, net.norm_channels, 1, 1),
                "shared": torch.zeros(1, 1, 1, 1),
            }

        metadata = StyleMetadata("classic", REACH, MULTIPLE, credits, command, steps)
        return export(wrapped, [example(8, 16), example(20, 4)], metadata.to_properties())
