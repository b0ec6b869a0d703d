"""Small filters on (N, C, H, W) images."""

import functools

import torch
from torch import Tensor
from torch.nn import functional

from tilewright.pipeline.imaging.pixels import LUMA
from tilewright.trainers.wrapping import wrap_pad

_LARGEST_PRODUCT = 256


def luma(rgb: Tensor) -> Tensor:
    return (rgb * torch.as_tensor(LUMA, device=rgb.device).view(1, 3, 1, 1)).sum(1, keepdim=True)


@functools.lru_cache(maxsize=64)
def _box_blurs(side: int, passes: int, device: torch.device) -> Tensor:
    matrix = torch.eye(side, device=device)
    for _ in range(passes):
        matrix = (matrix.roll(-1, 0) + matrix + matrix.roll(1, 0)) / 3
    return matrix


def soften(x: Tensor, passes: int) -> Tensor:
    """Repeated 3×3 box blur, wrapping."""
    if max(x.shape[2:]) > _LARGEST_PRODUCT:
        for _ in range(passes):
            x = functional.avg_pool2d(wrap_pad(x, 1), 3, 1)
        return x
    # As two matrix products, which take a fraction of the time of padding and pooling.
    rows, columns = (_box_blurs(side, passes, x.device) for side in x.shape[2:])
    return rows @ x @ columns
