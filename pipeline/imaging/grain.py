"""Taking the photographic grain out of a data map, and leaving its bevels."""

from collections.abc import Iterator, Sequence

import cv2
import numpy as np

from tilewright.pipeline.imaging.pixels import Array, Wrap, channels, strips, to_float, white, window
from tilewright.pipeline.imaging.resample import blur, fit_within, reduced, resize, stretched_rows

WORKING_SIZE = 1024  # the longest side at which a map is examined; the lengths below are pixels at that size
_BEVEL_SIGMA, _FACE_SIGMA, _GROUND_SIGMA = 1.0, 7, 24
_STANDING_OUT = (1.5, 2.3)  # a bevel's slope over the grain's: where it starts to be kept, and where all of it is
_LEAST_GRAIN = 0.0004


def _bevels(smooth: Array, scale: float, wrap: Wrap) -> Array:
    """Returns 1 where the map changes across one direction by much more than the grain nearby does in all of them."""
    padded = window(smooth, -1, -1, len(smooth) + 2, smooth.shape[1] + 2, wrap)
    right, down = (channels(cv2.Sobel(padded, -1, *axis, scale=1 / 8))[1:-1, 1:-1] for axis in ((1, 0), (0, 1)))
    terms = [np.einsum("ijk,ijk->ij", *pair) for pair in ((right, right), (down, down), (right, down))]
    half = reduced(cv2.merge(terms), -(-smooth.shape[1] // 2), -(-len(smooth) // 2), wrap)
    xx, yy, xy = cv2.split(blur(half, 2.4 * scale, wrap))
    # The structure tensor's eigenvalues differ along an edge, and the lesser one is grain.
    edge = cv2.magnitude(xx - yy, 2 * xy)
    grain = channels(np.sqrt(np.maximum(xx + yy - edge, 0) / 2)) + _LEAST_GRAIN
    # A geometric mean is little swayed by the corners of bevels.
    ground = np.exp(blur(np.log(grain), _GROUND_SIGMA / 2 * scale, wrap))
    low, high = _STANDING_OUT
    kept = ((channels(np.sqrt(edge)) / ground - low) / (high - low)).clip(0, 1)
    return channels(cv2.resize(blur(kept, 0.8, wrap), smooth.shape[1::-1]))


def _without_grain(small: Array, wrap: Wrap) -> tuple[Array, Array, float]:
    """Returns floats of smooth faces and bevels, where the bevels are, and how strong the finest grain is."""
    scale = max(small.shape[:2]) / WORKING_SIZE
    smooth = blur(small, _BEVEL_SIGMA * scale, wrap)
    bevels = _bevels(smooth, scale, wrap)
    # Each face is averaged without its bevels, which would otherwise round it.
    weight = 1.01 - bevels
    faces = blur(smooth * weight, _FACE_SIGMA * scale, wrap) / blur(weight, _FACE_SIGMA * scale, wrap).clip(0.01)
    return faces + (smooth - faces) * bevels, bevels, float(np.median(abs(small[::3, ::3] - smooth[::3, ::3])))


def _simplified_strips(pixels: Array, amount: float, wrap: Wrap, baked: bool) -> Iterator[tuple[slice, list[Array]]]:
    """Yields runs of rows, as a plane of floats for each channel. The channels share their bevels."""
    (height, width), top = pixels.shape[:2], white(pixels.dtype)
    small = reduced(pixels, *fit_within(width, height, WORKING_SIZE), wrap)
    # A small map's bevels are a pixel wide, which is too narrow to have a direction.
    examined = resize(to_float(small), *fit_within(2 * small.shape[1], 2 * len(small), WORKING_SIZE), wrap)
    plain, bevels, grain = _without_grain(examined, wrap)
    plain, bevels = (resize(plane, small.shape[1], len(small), wrap) for plane in (plain, bevels))
    step, limit = (small.shape[1] / width, len(small) / height), 6 * grain * top
    planes = [channels(plane * top) for plane in cv2.split(plain)]

    def at_full_size(plane: Array, rows: slice) -> Array:
        part = plane[rows] if step == (1, 1) else stretched_rows(plane, rows, width, step, wrap, cv2.INTER_LINEAR)
        return part[..., 0]

    for rows in strips(pixels, 1 << 17):
        kept, results = at_full_size(bevels, rows), []
        for source, plane in zip(cv2.split(pixels[rows].astype(np.float32)), planes, strict=True):
            lost = source - at_full_size(plane, rows)
            # What is stronger than grain stays: on a bevel it is its sharpness, and in a baked map the mesh's shape.
            lost += (lost.clip(-limit, limit) - lost) * (1 if baked else kept)
            results.append(source - amount * lost)
        yield rows, results


def simplified(pixels: Array, chosen: Sequence[int], amount: float, wrap: Wrap, *, baked: bool = False) -> Array:
    """Returns a copy of a map in which each of the `chosen` channels has lost that share of its grain."""
    result, top, todo = pixels.copy(), white(pixels.dtype), list(chosen)
    while todo:
        plane = channels(cv2.extractChannel(pixels, todo[0]))
        alike = [index for index in todo if index == todo[0] or np.array_equal(pixels[..., index], plane[..., 0])]
        for rows, (values,) in _simplified_strips(plane, amount, wrap, baked):
            result[rows, :, alike] = channels((values + 0.5).clip(0, top).astype(pixels.dtype))
        todo = [index for index in todo if index not in alike]
    return result


def _is_in_tangent_space(pixels: Array) -> bool:
    """Whether most pixels point outwards. Those of object space do not, nor does a grey bump map or one with no Z."""
    x, y, z = to_float(pixels[::4, ::4, :3]).transpose(2, 0, 1)
    return bool((z < np.maximum(0.45, np.minimum(x, y) + 0.03)).mean() <= 0.25)


def simplified_normals(pixels: Array, amount: float, wrap: Wrap, *, baked: bool = False) -> Array:
    """Returns a copy of a normal map that has lost that share of its grain, and has unit length."""
    result, middle = pixels.copy(), white(pixels.dtype) / 2
    if not _is_in_tangent_space(pixels):
        return result
    for rows, (x, y) in _simplified_strips(np.ascontiguousarray(pixels[..., :2]), amount, wrap, baked):
        z = np.sqrt(np.maximum(middle**2 - (x - middle) ** 2 - (y - middle) ** 2, 0)) + middle
        result[rows, :, :3] = (cv2.merge([x, y, z]) + 0.5).clip(0, 2 * middle)
    return result
