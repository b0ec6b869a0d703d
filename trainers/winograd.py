"""A frozen 3×3 convolution that wraps around, by Winograd's F(4×4, 3×3) (Lavin and Gray 2016).

It needs a quarter of the multiplications, and torch has no such kernel for float32 on most CPUs.
"""

import functools
from typing import Any

import torch
from torch import Tensor

# Evaluating at 0, ±1, ±2 and infinity turns a 6-sample correlation with 3 taps into 6 products.
_POINTS = torch.tensor([0.0, 1, -1, 2, -2], dtype=torch.float64)


def _evaluation(terms: int) -> Tensor:
    """(6, terms): from a polynomial's coefficients to its values at the points."""
    return torch.cat([_POINTS[:, None] ** torch.arange(terms), torch.eye(terms, dtype=torch.float64)[-1:]])


def _both_axes(matrix: Tensor) -> Tensor:
    return torch.kron(matrix.contiguous(), matrix.contiguous()).float()


_FROM_KERNEL = _both_axes(_evaluation(3))
_FROM_TILE = _both_axes(_evaluation(6).inverse().T)
_TO_TILE = _both_axes(_evaluation(4).T)


@functools.lru_cache(maxsize=64)
def _tile_pixels(height: int, width: int) -> tuple[Tensor, Tensor]:
    """Where each of a 6×6 tile's inputs lies in the image, and each of the image's pixels among the 4×4 outputs."""
    rows, columns = ((torch.arange(-1, 5)[:, None] + torch.arange(0, side, 4)) % side for side in (height, width))
    y, x = torch.arange(height)[:, None], torch.arange(width)
    outputs = ((y % 4 * 4 + x % 4) * rows.shape[1] + y // 4) * columns.shape[1] + x // 4
    return (rows[:, None, :, None] * width + columns[None, :, None, :]).flatten(), outputs.flatten()


def _convolve(x: Tensor, kernel: Tensor) -> Tensor:
    _, channels, height, width = x.shape
    inputs, outputs = _tile_pixels(height, width)
    tiles = x.permute(0, 2, 3, 1).reshape(-1, channels).index_select(0, inputs)
    products = (_FROM_TILE @ tiles.view(36, -1)).view(36, -1, channels) @ kernel
    pixels = (_TO_TILE @ products.view(36, -1)).view(-1, kernel.shape[2]).index_select(0, outputs)
    return pixels.view(1, height, width, -1).permute(0, 3, 1, 2)


def _transformed(weight: Tensor) -> Tensor:
    return (_FROM_KERNEL @ weight.permute(2, 3, 1, 0).reshape(9, -1)).view(36, weight.shape[1], weight.shape[0])


class _Layer(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, x: Tensor, layer: "WinogradLayer") -> Tensor:
        result = torch.relu_(_convolve(x, layer.kernel).add_(layer.bias))
        context.layer = layer
        context.save_for_backward(result)
        return result

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[Tensor, None]:
        passed = torch.ops.aten.threshold_backward(gradient, context.saved_tensors[0], 0)
        return _convolve(passed, context.layer.adjoint), None


class WinogradLayer:
    """Convolution, bias and ReLU, on one image on the CPU. Only the image gets a gradient."""

    def __init__(self, weight: Tensor, bias: Tensor) -> None:
        self.kernel, self.bias = _transformed(weight), bias.view(1, -1, 1, 1)
        # On a torus, the gradient is the same convolution with the kernel turned half way round.
        self.adjoint = _transformed(weight.flip(2, 3).transpose(0, 1))

    def __call__(self, x: Tensor) -> Tensor:
        result: Tensor = _Layer.apply(x, self)  # type: ignore[no-untyped-call]
        return result
