"""Where torch runs."""

import torch

from tilewright.pipeline.errors import ConfigError, DeviceError


def torch_device(name: str) -> torch.device:
    """`auto` takes the GPU if there is one. A GPU asked for by name never falls back."""
    available = {"cuda": torch.cuda.is_available(), "mps": torch.backends.mps.is_available(), "cpu": True}
    if name == "auto":
        return torch.device(next(kind for kind, present in available.items() if present))
    if name not in available:
        raise ConfigError(
            f"device: '{name}' is not one that torch trains on. Choose from: auto, {', '.join(available)}."
        )
    if not available[name]:
        raise DeviceError(
            f"Device {name} cannot be used: torch finds none. Install torch's GPU build, or pass --device auto."
        )
    return torch.device(name)
