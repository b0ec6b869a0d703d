"""Y'CbCr, which is near enough to a perceptual space and costs only sums."""

from tilewright.pipeline.coloring.planes import Planes, stack


def to_ycc(rgb: Planes) -> tuple[Planes, Planes]:
    """0..255 to lightness in 0..1, and two channels of chroma within ±0.5."""
    red, blue = rgb[0], rgb[2]
    light = red * (0.299 / 255) + rgb[1] * (0.587 / 255) + blue * (0.114 / 255)
    return light, (stack(blue, red) * (1 / 255) - light) * (0.564, 0.713)


def to_rgb(light: Planes, chroma: Planes) -> Planes:
    """To 0..255, unclipped."""
    blue, red = chroma[0], chroma[1]
    return (stack(red * 1.402, blue * -0.344 - red * 0.714, blue * 1.772) + light) * 255


def length(vector: Planes) -> Planes:
    return (vector * vector).total().sqrt()
