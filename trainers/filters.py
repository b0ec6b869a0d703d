"""Small filters on (N, C, H, W) images."""

import torch
from torch import Tensor
from torch.nn import functional

from tilewright.pipeline.imaging.pixels import LUMA
from tilewright.trainers.wrapping import wrap_pad


def luma(rgb: Tensor) -> Tensor:
    return (rgb * torch.as_tensor(LUMA, device=rgb.device).view(1, 3, 1, 1)).sum(1, keepdim=True)


def soften(x: Tensor, passes: int) -> Tensor:
    """Repeated 3×3 box blur, wrapping."""
    for _ in range(passes):
        x = functional.avg_pool2d(wrap_pad(x, 1), 3, 1)
    return x
