"""Gram synthesis (Gatys et al. 2015), and its edge-aware form."""

import torch
from torch import Tensor
from torch.nn import functional

from tilewright.pipeline.imaging.pixels import Array
from tilewright.trainers import losses
from tilewright.trainers.exemplar.features import Example, channels_last, thin_vgg
from tilewright.trainers.synthesis.descent import Method, Objective
from tilewright.trainers.vgg import Border, Vgg, load_weights, padded, quickest_dtype

TAPS = ("relu1_1", "relu2_1", "relu3_1", "relu4_1")


def _with_edges(maps: Tensor, border: Border) -> Tensor:
    return maps + losses.kirsch(padded(maps, border))


class PublishedGram(Method):
    steps, rate, clip, stride = 300, 0.02, 1.0, 16

    def __init__(self, device: torch.device, *, kirsch: bool, max_pool: bool) -> None:
        vgg = channels_last(Vgg(load_weights(), (*TAPS, "relu5_4"), max_pool=max_pool))
        self._vgg = vgg.to(device, quickest_dtype(device))
        self._kirsch = kirsch

    def _grams(self, image: Tensor, border: Border) -> list[Tensor]:
        layers = (_with_edges(maps, border) if self._kirsch else maps for maps in self._vgg(image, border))
        return [losses.gram(losses.as_vectors(maps)) for maps in layers]

    def objective(self, example: Tensor, content: Tensor | None) -> Objective:
        wanted = self._grams(example, "extend")

        def loss(image: Tensor) -> Tensor:
            if image.shape[2] % self.stride:
                # Pooling drops the last row of an odd size. Moving it about leaves no line that is treated apart.
                image = image.roll(torch.randint(image.shape[2], (2,)).tolist(), (2, 3))
            distances = map(losses.gatys_distance, self._grams(image, "wrap"), wanted)
            # Both terms are on VGG's scale of 0..255. On 0..1, smoothness would weigh nothing and the noise would stay.
            return 0.1 * torch.stack(list(distances)).mean() + 1.5 * losses.smoothness(255 * image)

        return loss


class Statistics:
    """The distance from an example's Gram matrices, means and colour histogram. Every layer counts alike."""

    def __init__(self, example: Example, *, kirsch: bool = False) -> None:
        self._kirsch = kirsch
        layers = [self._vectors(maps, "extend") for maps in example.maps[1:]]
        self._means = [vectors.mean(1, keepdim=True) for vectors in layers]
        self._grams = [losses.gram(vectors - mean) for vectors, mean in zip(layers, self._means, strict=True)]
        colors = losses.as_vectors(example.maps[0])[0]
        # Along the example's own colour axes, so that a faint tint weighs in beside strong light and shade.
        variances, axes = (part.to(colors.device) for part in torch.linalg.eigh(colors.T.cov().cpu()))
        self._axes = (axes / (variances + 0.02).sqrt()).T
        self._sorted = losses.in_order(self._axes @ colors.T)

    def _vectors(self, maps: Tensor, border: Border) -> Tensor:
        return losses.as_vectors(_with_edges(maps, border) if self._kirsch else maps)

    def __call__(self, features: list[Tensor]) -> Tensor:
        colors = losses.in_order(self._axes @ features[0][0].flatten(1))
        total = 0.3 * functional.mse_loss(
            colors, functional.interpolate(self._sorted[None], colors.shape[1], mode="nearest-exact")[0]
        )
        for maps, mean, wanted in zip(features[1:], self._means, self._grams, strict=True):
            # Without edges, `Example` has already taken the mean away.
            vectors = self._vectors(maps, "wrap") - mean if self._kirsch else losses.as_vectors(maps)
            total = total + (losses.gram(vectors) - wanted).square().sum() / (wanted.square().sum() + 1)
            total = total + vectors.mean(1).square().sum() / (wanted[0].trace() + 1)
        return total


class Gram(Method):
    steps, rate = 30, None

    def __init__(self, example: Array, device: torch.device, *, kirsch: bool, max_pool: bool) -> None:
        self._vgg = thin_vgg(example, TAPS, max_pool=max_pool).to(device)
        self._kirsch = kirsch

    def objective(self, example: Tensor, content: Tensor | None) -> Objective:
        seen = Example(example, self._vgg)
        statistics = Statistics(seen, kirsch=self._kirsch)
        return lambda image: statistics(seen.features(image))
