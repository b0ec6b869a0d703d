"""Training the compact network. docs/training.md gives the reason for each term."""

import copy

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from tilewright.exporters.onnx_model import export, weights_of
from tilewright.exporters.style_file import StyleMetadata
from tilewright.pipeline.errors import ConfigError
from tilewright.pipeline.imaging.pixels import BOTH, Array, window
from tilewright.pipeline.inference.conditioning import NOISE_CHANNELS, NOISE_STRIDE, Levels, noise_field
from tilewright.trainers import losses
from tilewright.trainers.compact.guides import grain, opponent, stroke_flow, tone, wanted_flow
from tilewright.trainers.compact.network import MULTIPLE, REACH, CompactNet
from tilewright.trainers.compact.reference import Reference, at_positions
from tilewright.trainers.data.content import Content
from tilewright.trainers.data.images import as_batch, as_pixels
from tilewright.trainers.filters import luma
from tilewright.trainers.inputs import Inputs
from tilewright.trainers.loop.fitting import Trainee
from tilewright.trainers.loop.muon import Muon
from tilewright.trainers.loop.preview import before_and_after, is_free_of_blots
from tilewright.trainers.vgg import Vgg, load_weights, thinned

_TAPS = ("relu1_2", "relu2_2", "relu3_2", "relu4_1")
_CROP = 128
_POSITIONS = 1024
_LEARNING_RATE = 0.012
_FIRST_CRITIC = 2  # the critics judge relu2_2 and deeper; layer 0 is the pixels
_WEIGHTS = {
    "style": 1.0,
    "gram": 0.15,
    "adversarial": 0.12,
    "flow": 0.7,
    "grain": 0.2,
    "checkerboard": 30.0,
    "blockiness": 4.0,
    "range": 10.0,
}


def _loss_network(inputs: Inputs, content: Content, rng: np.random.Generator) -> Vgg:
    """Half of VGG's channels, chosen on this style image: four times the steps in the same time."""
    corners = rng.integers(0, np.maximum(1, np.array(inputs.image.shape[:2]) - 96), (24, 2))
    crops = [np.rot90(window(inputs.image, y, x, 96, 96, BOTH), turn).copy() for turn, (y, x) in enumerate(corners)]
    others = (content.batch(6, rng)[0][..., :96, :96] * 0.15 + 0.4).clamp(0, 1)
    weights = thinned(load_weights(inputs.options.vgg), _TAPS[-1], torch.cat([*map(as_batch, crops), others]), 0.5)
    return Vgg(weights, _TAPS)


def _start(inputs: Inputs) -> CompactNet:
    net = CompactNet()
    if inputs.start:
        if inputs.start.metadata.arch != "compact":
            raise ConfigError(f"{inputs.start.name} is not a compact network. Name another style with --from.")
        weights = weights_of(inputs.start.model)
        net.load_exported({name: weights[name] for name in net.state_dict()})
    return net


class CompactTrainee(Trainee):
    def __init__(self, inputs: Inputs) -> None:
        options, self._device = inputs.options, inputs.device
        self._batch = 2 if self._device.type == "cpu" else 8
        self._weights = _WEIGHTS | {"structure": options.structure} | ({"flow": 0.0} if options.upright else {})
        self._content = Content(inputs.pick_content, _CROP)
        self._vgg = _loss_network(inputs, self._content, np.random.default_rng(options.seed)).to(self._device)
        self._reference = Reference(inputs.image, self._features, self._device, options.upright)
        self._grain = grain(as_batch(inputs.image).to(self._device))
        self._net = _start(inputs).to(self._device)
        for network in (self._net, self._vgg):
            network.to(memory_format=torch.channels_last)  # type: ignore[call-overload]
        self._average = copy.deepcopy(self._net).requires_grad_(False)
        self._critics = [
            losses.FeatureCritic(width).to(self._device) for width in self._reference.widths[_FIRST_CRITIC:]
        ]
        # Muon would blow the small first guesses of the output layers up to full size at once.
        hidden = {n: p for n, p in self._net.named_parameters() if p.ndim == 4 and not n.startswith(("head", "detail"))}
        self._muon = Muon(hidden.values(), _LEARNING_RATE)
        self._adam = torch.optim.Adam(
            [p for n, p in self._net.named_parameters() if n not in hidden], betas=(0.9, 0.99)
        )
        critics = nn.ModuleList(self._critics)
        self._critic_adam = torch.optim.Adam(critics.parameters(), 1e-3, (0.5, 0.99))
        self.parts = {
            "net": self._net,
            "average": self._average,
            "critics": critics,
            "muon": self._muon,
            "adam": self._adam,
            "critic_adam": self._critic_adam,
        }

    def _features(self, image: Tensor) -> list[Tensor]:
        # Hue counts extra in the pixel layer, or a palette's rarer colours are averaged away.
        return [opponent(functional.avg_pool2d(image, 2)), *self._vgg(image)]

    def _matched(self, painted: Tensor, bins: Tensor) -> list[tuple[Tensor, Tensor]]:
        """For each layer, feature vectors of `painted`, and vectors of the style from the same `bins`."""
        pairs = []
        for layer, features in enumerate(self._features(painted)):
            positions = torch.randperm(features[0, 0].numel(), device=self._device)[:_POSITIONS]
            ours = features.permute(0, 2, 3, 1).flatten(1, 2).index_select(1, positions)
            theirs = self._reference.sample(layer, at_positions(bins, positions, features))
            pairs.append((self._reference.standardize(layer, ours), theirs))
        return pairs

    def _terms(self, rng: np.random.Generator) -> tuple[dict[str, Tensor], list[tuple[Tensor, Tensor]]]:
        content, noise = (tensor.to(self._device) for tensor in self._content.batch(self._batch, rng))
        painted = self._net(content.contiguous(memory_format=torch.channels_last), noise)
        light, direction = self._reference.wanted_tone(content), wanted_flow(content, noise)
        # A random shift keeps the network from fitting itself to the grid of VGG's pooling.
        shift = [int(pixels) for pixels in rng.integers(0, 8, 2)]
        bins = self._reference.bins(tone(light), direction).roll([round(pixels / 4) for pixels in shift], (1, 2))
        pairs = self._matched(painted.roll(shift, (2, 3)), bins)
        judged, variance = pairs[_FIRST_CRITIC:], self._reference.tone_spread**2
        terms = {
            "style": [losses.sliced_wasserstein(ours, theirs, min(48, 4 * ours.shape[2])) for ours, theirs in pairs],
            "gram": [losses.relative_gram(*pair) for pair in pairs[1:]],
            "adversarial": [c.generator_loss(ours) for c, (ours, _) in zip(self._critics, judged, strict=True)],
            "structure": [losses.coarse_error((luma(painted) - light).roll(shift, (2, 3))) / variance],
            "flow": [(stroke_flow(painted) - self._reference.coherence * direction).square().sum(1).mean()],
            "grain": [torch.relu(grain(painted) / self._grain - 1).sum()],
            "checkerboard": [losses.checkerboard(painted) / variance],
            "blockiness": [losses.blockiness(painted, MULTIPLE)],
            "range": [losses.out_of_range(painted)],
        }
        return {name: self._weights[name] * torch.stack(parts).sum() for name, parts in terms.items()}, judged

    def step(self, number: int, progress: float, rng: np.random.Generator) -> dict[str, float]:
        rate = _LEARNING_RATE * min(1, (number + 1) / 20) * min(1, (1 - progress) / 0.7 + 0.03)
        self._muon.param_groups[0]["lr"], self._adam.param_groups[0]["lr"] = rate, rate / 6
        terms, judged = self._terms(rng)
        self._net.zero_grad()
        torch.autograd.backward(torch.stack(list(terms.values())).sum(), inputs=list(self._net.parameters()))
        nn.utils.clip_grad_norm_(self._net.parameters(), 1.0)
        self._muon.step()
        self._adam.step()
        self._net.remove_zippers()
        self._critic_adam.zero_grad()
        torch.autograd.backward([critic.own_loss(*pair) for critic, pair in zip(self._critics, judged, strict=True)])
        self._critic_adam.step()
        with torch.no_grad():
            for average, current in zip(self._average.parameters(), self._net.parameters(), strict=True):
                average.lerp_(current, max(0.005, 8 / (number + 8)))
        self._average.remove_zippers()
        return {name: term.item() for name, term in terms.items() if self._weights[name]}

    def _stylize(self, rgb: Array) -> Array:
        image = torch.from_numpy(Levels.of(rgb).normalize(rgb))[None]
        noise = torch.from_numpy(noise_field(rgb.shape[0], rgb.shape[1], 0)).permute(2, 0, 1)[None]
        return as_pixels(self._average(image.to(self._device), noise.to(self._device))[0])

    def preview(self) -> Array:
        return before_and_after(self._stylize)

    def is_clean(self, preview: Array) -> bool:
        return is_free_of_blots(preview)

    def export(self, credits: str, command: str, steps: int) -> bytes:
        def example(height: int, width: int) -> dict[str, Tensor]:
            rows, columns = (side // NOISE_STRIDE + 2 * (REACH // NOISE_STRIDE) for side in (height, width))
            image = torch.randn(1, 3, height + 2 * REACH, width + 2 * REACH)
            return {"image": image, "noise": torch.randn(1, NOISE_CHANNELS, rows, columns)}

        metadata = StyleMetadata("compact", REACH, MULTIPLE, credits, command, steps)
        net = self._average.for_export().to(memory_format=torch.contiguous_format)  # type: ignore[call-overload]
        return export(net, [example(32, 48), example(72, 8)], metadata.to_properties())
