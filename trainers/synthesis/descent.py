"""The one optimization loop, and what a method gives it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable

import torch
from torch import Tensor

Objective = Callable[[Tensor], Tensor]


class Method(ABC):
    """One way to score an image against an example."""

    steps: int  # at full size
    rate: float | None  # Adam's. None takes L-BFGS, which needs an objective that holds still.
    clip: float | None = None  # the limit on each gradient value
    stride = 8  # of its deepest layer

    @abstractmethod
    def objective(self, example: Tensor, content: Tensor | None) -> Objective:
        """The loss of a (1, 3, H, W) image that wraps around."""


def _by_lbfgs(image: Tensor, evaluate: Callable[[], Tensor], steps: int) -> Tensor:
    lowest, best = math.inf, image.detach().clone()

    def keeping_the_best() -> Tensor:
        nonlocal lowest, best
        loss = evaluate()
        if loss.item() < lowest:
            lowest, best = loss.item(), image.detach().clone()
        return loss

    lbfgs = torch.optim.LBFGS([image], 1, steps, steps, 0, 1e-12, history_size=12, line_search_fn="strong_wolfe")
    lbfgs.step(keeping_the_best)  # type: ignore[no-untyped-call]
    # Its line search can end on NaN when nothing is left to improve.
    return best.clamp(0, 1)


def _by_adam(image: Tensor, evaluate: Callable[[], Tensor], steps: int, rate: float, settle: bool) -> Tensor:
    adam = torch.optim.Adam([image], rate, (0.5 if settle else 0.9, 0.999))
    for step in range(steps):
        adam.param_groups[0]["lr"] = rate * (min(1, 1.5 * (1 - step / steps)) if settle else 1)
        evaluate()
        adam.step()
        image.data.clamp_(0, 1)
    return image.detach()


def descend(
    start: Tensor, objective: Objective, method: Method, steps: int, settle: bool, on_step: Callable[[], None]
) -> Tensor:
    """The image after `steps` evaluations of `objective`. With `settle`, Adam slows down towards the end."""
    image = start.contiguous().clone().requires_grad_(True)

    def evaluate() -> Tensor:
        loss = objective(image)
        (gradient,) = torch.autograd.grad(loss, image)
        image.grad = (gradient.clamp(-method.clip, method.clip) if method.clip else gradient).contiguous()
        on_step()
        return loss.detach()

    if method.rate is None:
        return _by_lbfgs(image, evaluate, steps)
    return _by_adam(image, evaluate, steps, method.rate, settle)
