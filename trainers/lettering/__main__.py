"""This trains the lettering network: `python -m tilewright.trainers.lettering OUT.npz FONTS TEXTURES...`."""

import argparse
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from tilewright.pipeline.coloring.lettering import LAYERS
from tilewright.pipeline.imaging.pixels import LUMA
from tilewright.trainers.data.images import ImageFolder
from tilewright.trainers.lettering.examples import Examples
from tilewright.trainers.loop.muon import Muon

_BATCH = 24
_RATE = 0.012
_INPUT_GAIN = 8


class LetteringNet(nn.Module):
    """This is the network that `coloring.lettering` describes, with padding that mirrors."""

    def __init__(self) -> None:
        super().__init__()
        self.layers = nn.ModuleDict(
            {
                name: nn.Conv2d(layer.inputs, layer.outputs, layer.kernel, layer.step, dilation=layer.dilation)
                for name, layer in LAYERS.items()
            }
        )

    def _weight(self, name: str) -> Tensor:
        weight = self.get_parameter(f"layers.{name}.weight")
        if name in ("grey", "color"):  # They see only contrast, and not the ground's own colour.
            return _INPUT_GAIN * (weight - weight.mean((2, 3), keepdim=True))
        if name.startswith("wide"):  # A skip connection is folded into the kernel.
            return weight + functional.pad(torch.eye(len(weight))[..., None, None], (1, 1, 1, 1))
        return weight

    def _apply_layer(self, name: str, x: Tensor) -> Tensor:
        layer, bias = LAYERS[name], self.get_parameter(f"layers.{name}.bias")
        padded = functional.pad(x, (layer.reach,) * 4, "reflect") if layer.reach else x
        return functional.conv2d(padded, self._weight(name), bias, layer.step, 0, layer.dilation)

    def forward(self, rgb: Tensor) -> Tensor:
        grey = (rgb * torch.from_numpy(LUMA)[:, None, None]).sum(1, keepdim=True)
        x = torch.cat([self._apply_layer("grey", grey), self._apply_layer("color", functional.avg_pool2d(rgb, 2))], 1)
        for name in list(LAYERS)[2:]:
            x = self._apply_layer(name, torch.relu(x))
        return x[:, 0]

    def save(self, path: Path) -> None:
        """Writes the weights, for pixels of 0 to 255."""
        arrays = {}
        for name in LAYERS:
            arrays[f"{name}.weight"] = self._weight(name).detach().numpy() / (255 if name in ("grey", "color") else 1)
            arrays[f"{name}.bias"] = self.get_parameter(f"layers.{name}.bias").detach().numpy()
        np.savez(path, allow_pickle=False, **arrays)


def _loss(logits: Tensor, cells: Tensor) -> Tensor:
    errors = functional.binary_cross_entropy_with_logits(logits, cells.nan_to_num(), reduction="none") * ~cells.isnan()
    # Each crop's worst cell counts too: one false find spoils a wall, and a short word has few cells to miss.
    return 4 * errors.mean() + 0.25 * errors.flatten(1).amax(1).mean()


def train(examples: Examples, steps: int, output: Path) -> LetteringNet:
    torch.manual_seed(0)
    net, rng, recent = LetteringNet(), np.random.default_rng(0), 0.0
    hidden = [net.get_parameter(f"layers.{name}.weight") for name in list(LAYERS)[:-1]]
    muon = Muon(hidden, _RATE)
    adam = torch.optim.Adam([p for p in net.parameters() if not any(p is weight for weight in hidden)])
    for step in range(1, steps + 1):
        rate = _RATE * min(1, step / 50, (1 - step / steps) / 0.7 + 0.01)
        muon.param_groups[0]["lr"], adam.param_groups[0]["lr"] = rate, rate / 4
        pictures, cells = (
            torch.from_numpy(np.stack(part, dtype=np.float32))
            for part in zip(*(examples.draw(rng) for _ in range(_BATCH)), strict=True)
        )
        loss = _loss(net(pictures.permute(0, 3, 1, 2)), cells)
        net.zero_grad()
        torch.autograd.backward(loss)
        muon.step()
        adam.step()
        recent += (loss.item() - recent) / min(step, 200)
        if step % 500 == 0 or step == steps:
            net.save(output)
            print(f"step {step}: loss {recent:.3f}", flush=True)
    return net


def main() -> None:
    parser = argparse.ArgumentParser(description="Train the network that finds lettering.")
    parser.add_argument("output", type=Path, help="the .npz file to write")
    parser.add_argument("fonts", type=Path, help="a folder of TrueType or OpenType fonts")
    parser.add_argument("textures", type=Path, nargs="+", help="folders of textures with no lettering, used equally")
    parser.add_argument("--steps", type=int, default=12000)
    arguments = parser.parse_args()
    if not (fonts := sorted(arguments.fonts.rglob("*.[ot]t[fc]"))):
        parser.error(f"{arguments.fonts} has no fonts. Name a folder with .ttf or .otf files.")
    picks = [ImageFolder(folder, print).pick for folder in arguments.textures]
    train(Examples(picks, fonts), arguments.steps, arguments.output)


if __name__ == "__main__":
    main()
