"""Filters on float32 NumPy images, (H, W) or (H, W, C). Those that take no `wrap` always wrap around."""

import functools

import cv2
import numpy as np

from tilewright.pipeline.imaging.pixels import Array


def _padded(image: Array, margin: int) -> Array:
    return cv2.copyMakeBorder(image, margin, margin, margin, margin, cv2.BORDER_WRAP)


def blur(image: Array, sigma: float, wrap: bool = True) -> Array:
    if not wrap:
        return cv2.GaussianBlur(image, (0, 0), sigma, borderType=cv2.BORDER_REFLECT)
    margin = int(3 * sigma) + 1
    return cv2.GaussianBlur(_padded(image, margin), (2 * margin + 1,) * 2, sigma)[margin:-margin, margin:-margin]


def ramp(values: Array, low: float, high: float) -> Array:
    """Smoothstep: 0 up to `low`, 1 from `high`."""
    t = np.clip((values - low) / (high - low), 0, 1)
    return np.asarray(t * t * (3 - 2 * t), np.float32)


@functools.lru_cache(maxsize=32)
def _streak(shape: tuple[int, int], degrees: float, along: float, across: float) -> Array:
    down, right = np.fft.fftfreq(shape[0])[:, None], np.fft.rfftfreq(shape[1])
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    exponent = (along * (right * cos - down * sin)) ** 2 + (across * (right * sin + down * cos)) ** 2
    return np.asarray(np.exp(-2 * np.pi**2 * exponent), np.float32)


def streaked(plane: Array, degrees: float, along: float, across: float) -> Array:
    """A Gaussian blur that is longer in one direction, given anticlockwise from the horizontal."""
    spectrum = np.fft.rfft2(plane) * _streak(plane.shape, degrees, along, across)
    return np.asarray(np.fft.irfft2(spectrum, plane.shape), np.float32)


def guided(plane: Array, guide: Array, sigma: float, flatness: float) -> Array:
    """He's guided filter: `plane` blurred, except across steps of `guide` that exceed `flatness`."""
    mean_guide, mean = blur(guide, sigma), blur(plane, sigma)
    variance = np.maximum(blur(guide * guide, sigma) - mean_guide**2, 0)
    gain = (blur(guide * plane, sigma) - mean_guide * mean) / (variance + flatness**2)
    return np.asarray(blur(gain, sigma / 2) * guide + blur(mean - gain * mean_guide, sigma / 2))
