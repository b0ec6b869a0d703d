"""The texture GAN's networks.

A generator turns a grid of noise, (N, depth, rows, columns) in 0..1, into RGB with `CELL` pixels to a cell, less
`reach` cells on each side. It never pads, so it cannot learn where a border is, and a grid that wraps gives a tile.
"""

from itertools import pairwise

import torch
from torch import Tensor, nn
from torch.nn import functional

from tilewright.trainers.exemplar.color_axes import Palette

CELL = 32


def trim(x: Tensor, margin: int) -> Tensor:
    return x[:, :, margin:-margin, margin:-margin]


def _initialize(conv: nn.Conv2d | nn.ConvTranspose2d, fan_in: float, gain: float) -> None:
    nn.init.normal_(conv.weight, std=gain * (2 / fan_in) ** 0.5)
    assert conv.bias is not None
    nn.init.zeros_(conv.bias)


def unpadded(inputs: int, outputs: int, kernel: int = 3, gain: float = 1.0) -> nn.Conv2d:
    conv = nn.Conv2d(inputs, outputs, kernel)
    _initialize(conv, inputs * kernel**2, gain)
    return conv


class PublishedGenerator(nn.Module):
    """Five 5×5 transposed convolutions. Its 128 values are a 4×4 grid of 8."""

    depth, reach = 8, 2

    def __init__(self) -> None:
        super().__init__()
        self.layers = nn.ModuleList(nn.ConvTranspose2d(a, b, 5, 2) for a, b in pairwise((8, 128, 64, 32, 16, 3)))
        # torch's own first guess fades the noise from layer to layer, and thousands of steps give a flat colour.
        for layer in self.layers:
            assert isinstance(layer, nn.ConvTranspose2d)
            _initialize(layer, layer.in_channels * 5**2 / 4, 0.2 if layer.out_channels == 3 else 1.0)

    def forward(self, noise: Tensor) -> Tensor:
        x = 2 * noise - 1
        for index, layer in enumerate(self.layers):
            # The outermost pixels lack some of their inputs.
            x = layer(torch.relu(x) if index else x)[:, :, 3:-4, 3:-4]
        return torch.sigmoid(trim(x, self.reach))


class PublishedDiscriminator(nn.Sequential):
    """(N, 3, 128, 128) to the logits of "made" and "real"."""

    def __init__(self) -> None:
        layers = (m for a, b in pairwise((3, 16, 32, 64, 128)) for m in (nn.Conv2d(a, b, 5, 2, 2), nn.ReLU()))
        super().__init__(*layers, nn.Flatten(), nn.Linear(128 * 8 * 8, 2))


class SpatialGenerator(nn.Module):
    """Doubles four times, with fresh noise at every size. A cell's values hold the noise of all the sizes."""

    _WIDTHS = (64, 64, 64, 40, 24)
    _NOISES = (8, 4, 2, 2, 1)
    depth, reach = sum(count * 4**level for level, count in enumerate(_NOISES)), 4

    def __init__(self, example: Tensor) -> None:
        super().__init__()
        self.palette = Palette(example)
        self.first = unpadded(self._NOISES[0], self._WIDTHS[0])
        self.stages = nn.ModuleList(
            nn.Sequential(unpadded(a + noises, b), nn.ReLU(), unpadded(b, b), nn.ReLU())
            for (a, b), noises in zip(pairwise(self._WIDTHS), self._NOISES[1:], strict=True)
        )
        self.head = unpadded(self._WIDTHS[-1], 4 * 3, gain=0.3)
        # Equal kernels for the four pixels of a block: training starts with no checkerboard.
        self.head.weight.data.copy_(self.head.weight.data[::4].repeat_interleave(4, 0))

    def forward(self, noise: Tensor) -> Tensor:
        parts = torch.split((noise - 0.5) * 12**0.5, [count * 4**level for level, count in enumerate(self._NOISES)], 1)
        x = torch.relu(self.first(parts[0]))
        # Between stages, x has a margin of 3.
        for level, stage in enumerate(self.stages, 1):
            grain = trim(functional.pixel_shuffle(parts[level], 2**level), self.reach * 2**level - 5)
            x = stage(torch.cat([trim(functional.interpolate(x, scale_factor=2.0, mode="bilinear"), 1), grain], 1))
        result: Tensor = self.palette(functional.pixel_shuffle(self.head(trim(x, 2)), 2))
        return result
