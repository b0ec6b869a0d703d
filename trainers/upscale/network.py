"""The upscaler: residual blocks, then one learned doubling after another, on top of bicubic."""

from torch import Tensor, nn
from torch.nn import functional

FACTORS = (2, 4)
REACH = 12
_WIDTH, _BLOCKS = 32, 4
_DETAIL_GAIN = 10.0  # brings a texture's fine detail to about unit size


def _conv(inputs: int, outputs: int, gain: float = 1.0, blocks: bool = False) -> nn.Conv2d:
    conv = nn.Conv2d(inputs, outputs, 3, padding=1, bias=False)
    nn.init.normal_(conv.weight, std=gain * (2 / (9 * inputs)) ** 0.5)
    if blocks:
        # Equal kernels for the four pixels of a block: training starts with no checkerboard.
        conv.weight.data.copy_(conv.weight.data[::4].repeat_interleave(4, 0))
    return conv


class Upscaler(nn.Module):
    """(N, 3, H, W) RGB in 0..1 to the same, `factor` times larger, less `margin` source pixels on each side.

    It sees only local differences and has no biases, so flat colour stays exactly flat, and faint and strong detail
    are treated alike.
    """

    def __init__(self, factor: int) -> None:
        super().__init__()
        self.factor, self.margin = factor, 0
        self.first = _conv(3, _WIDTH)
        self.blocks = nn.ModuleList(
            nn.Sequential(_conv(_WIDTH, _WIDTH), nn.ReLU(), _conv(_WIDTH, _WIDTH, 0.3)) for _ in range(_BLOCKS)
        )
        halfway = [_conv(_WIDTH, 4 * _WIDTH, blocks=True), nn.PixelShuffle(2), nn.ReLU()] if factor == 4 else []
        self.halfway = nn.Sequential(*halfway)
        self.head = _conv(_WIDTH, 4 * 3, 0.02, blocks=True)

    def forward(self, image: Tensor) -> Tensor:
        surroundings = functional.avg_pool2d(functional.pad(image, (1, 1, 1, 1), "replicate"), 3, 1)
        x = self.first((image - surroundings) * _DETAIL_GAIN)
        for block in self.blocks:
            x = x + block(x)
        detail = functional.pixel_shuffle(self.head(self.halfway(x)), 2) / _DETAIL_GAIN
        result: Tensor = functional.interpolate(image, scale_factor=float(self.factor), mode="bicubic") + detail
        edge = self.margin * self.factor
        return result[:, :, edge:-edge, edge:-edge] if edge else result
