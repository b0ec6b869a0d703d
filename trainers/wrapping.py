"""Padding that wraps around, which is what makes every network here blind to a tile's border."""

from typing import Any

import torch
from torch import Tensor


class _WrapPad(torch.autograd.Function):
    """torch's own circular padding loses the fast channels-last layout, and the gradient of slices joined by hand
    takes longer than the convolution that follows."""

    @staticmethod
    def forward(context: Any, x: Tensor, margin: int) -> Tensor:
        context.margin = m = margin
        shape = (*x.shape[:2], x.shape[2] + 2 * m, x.shape[3] + 2 * m)
        layout = torch.contiguous_format if x.stride(1) > 1 else torch.channels_last
        padded = torch.empty(shape, dtype=x.dtype, device=x.device, memory_format=layout)
        rows = padded[:, :, m:-m]
        rows[..., :m], rows[..., m:-m], rows[..., -m:] = x[..., -m:], x, x[..., :m]
        padded[:, :, :m], padded[:, :, -m:] = rows[:, :, -m:], rows[:, :, :m]
        return padded

    @staticmethod
    def backward(context: Any, *gradients: Tensor) -> tuple[Tensor, None]:
        (padded,), m = gradients, context.margin
        x = padded[:, :, m:-m, m:-m].clone()
        # Where each of the nine parts of the padded image came from.
        sides = ((slice(m), slice(-m, None)), (slice(m, -m), slice(None)), (slice(-m, None), slice(m)))
        for rows, source_rows in sides:
            for columns, source_columns in sides:
                if source_rows != slice(None) or source_columns != slice(None):
                    x[:, :, source_rows, source_columns].add_(padded[:, :, rows, columns])
        return x, None


def wrap_pad(x: Tensor, margin: int) -> Tensor:
    """(N, C, H, W) with `margin` more pixels on each side, from the opposite one. `margin` is 1 to H and W."""
    padded: Tensor = _WrapPad.apply(x, margin)  # type: ignore[no-untyped-call]
    return padded
