"""Guides: how light each spot of the result should be, and which way its strokes should run."""

import torch
from torch import Tensor
from torch.nn import functional

from tilewright.trainers.filters import luma, soften
from tilewright.trainers.wrapping import wrap_pad


def tone(light: Tensor) -> Tensor:
    """Local lightness at quarter size, with single strokes averaged away."""
    return soften(functional.avg_pool2d(light, 4), 1)


def flow(light: Tensor, passes: int, floor: float) -> Tensor:
    """The structure tensor at quarter size, as a double-angle vector: length 1 on stripes, 0 with no direction.

    Gradient energy below `floor` counts as no direction.
    """
    padded = wrap_pad(light, 1)
    down = padded[:, :, 2:] - padded[:, :, :-2]
    right = padded[..., 2:] - padded[..., :-2]
    # Scharr's weights, so that no angle is favoured.
    dy = (3 * down[..., :-2] + 10 * down[..., 1:-1] + 3 * down[..., 2:]) / 32
    dx = (3 * right[:, :, :-2] + 10 * right[:, :, 1:-1] + 3 * right[:, :, 2:]) / 32
    tensor = torch.cat([dx * dx - dy * dy, 2 * dx * dy, dx * dx + dy * dy], 1)
    tensor = soften(functional.avg_pool2d(tensor, 4), passes)
    return tensor[:, :2] / (tensor[:, 2:] + floor)


def stroke_flow(rgb: Tensor) -> Tensor:
    """The direction of the strokes in a painted image."""
    return flow(luma(rgb), 1, 1e-4)


def wanted_flow(content: Tensor, noise: Tensor) -> Tensor:
    """Along the content's edges where it has any, and along the smooth noise elsewhere. Length at most 1."""
    field = flow(soften(luma(content), 2), 3, 0.006) + 0.2 * noise[:, 2:]
    return field / (field.square().sum(1, keepdim=True) + 0.05**2).sqrt()


def opponent(rgb: Tensor) -> Tensor:
    """Lightness, red-green and yellow-blue, with hue weighted up."""
    red, green, blue = rgb[:, :1], rgb[:, 1:2], rgb[:, 2:]
    return torch.cat([(red + green + blue) / 3, 1.5 * (red - green), (red + green) / 2 - blue], 1)


def grain(rgb: Tensor) -> Tensor:
    """(3, 3): how strong the detail is at three fine scales, in each opponent channel, away from the border."""
    image = opponent(rgb)
    once = soften(image, 1)
    fine = image - once
    bands = (fine - soften(fine, 1), fine, once - soften(once, 2))
    return torch.stack([(band[..., 4:-4, 4:-4].square().mean((0, 2, 3)) + 2e-6).sqrt() for band in bands])
