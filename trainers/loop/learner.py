"""A network with its optimizers and a running average of its weights, which is what gets exported."""

import copy
from typing import Generic, TypeVar

import torch
from torch import Tensor, nn

from tilewright.trainers.loop.fitting import Stateful
from tilewright.trainers.loop.muon import Muon

Net = TypeVar("Net", bound=nn.Module)


class Learner(Generic[Net]):
    """Muon with warm-up and decay, or if `plain`, Adam at a constant rate, as the published methods have it."""

    def __init__(self, net: Net, device: torch.device, rate: float, *, plain: bool = False, beta: float = 0.9) -> None:
        net.to(device, memory_format=torch.channels_last)  # type: ignore[call-overload]
        self.net, self.average = net, copy.deepcopy(net).requires_grad_(False)
        self._rate, self._plain = rate, plain
        self._trained = {name: p for name, p in net.named_parameters() if p.requires_grad}
        # Muon would blow the small first guess of the output layer up to full size at once.
        kernels = {n: p for n, p in self._trained.items() if p.ndim == 4 and not plain and not n.startswith("head")}
        rest = [p for name, p in self._trained.items() if name not in kernels]
        self._adam = torch.optim.Adam(rest, rate, (beta, 0.999 if plain else 0.99))
        self._muon = None if plain else Muon(kernels.values(), rate)
        self.parts: dict[str, Stateful] = {"net": net, "average": self.average, "adam": self._adam}
        if self._muon:
            self.parts["muon"] = self._muon

    def learn(self, terms: dict[str, Tensor], number: int, progress: float) -> dict[str, float]:
        """Take one step down the sum of `terms`, and return their values."""
        self.net.zero_grad()
        torch.autograd.backward(torch.stack(list(terms.values())).sum(), inputs=list(self._trained.values()))
        if self._muon:
            rate = self._rate * min(1, (number + 1) / 20) * min(1, (1 - progress) / 0.7 + 0.03)
            self._muon.param_groups[0]["lr"], self._adam.param_groups[0]["lr"] = rate, rate / 10
            nn.utils.clip_grad_norm_(self._trained.values(), 1.0)
            self._muon.step()
        self._adam.step()
        with torch.no_grad():
            for average, current in zip(self.average.parameters(), self.net.parameters(), strict=True):
                average.lerp_(current, max(0.01, 8 / (number + 8)))
        return {name: term.item() for name, term in terms.items()}

    def finished(self) -> Net:
        """A copy of the average, ready for export."""
        net = copy.deepcopy(self.average).cpu().eval()
        net.to(memory_format=torch.contiguous_format)  # type: ignore[call-overload]
        return net
