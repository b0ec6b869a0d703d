"""What a reproduction shows besides the artist's marks: a frame, the canvas's weave, a signature, empty areas."""

import cv2
import numpy as np

from tilewright.pipeline.imaging.pixels import Array
from tilewright.trainers.data.planes import blur, ramp

_WIDEST_FRAME = 0.22  # of a side
_COARSEST_WEAVE = 8  # pixels from thread to thread
_SMALLEST_WOVEN = 200  # A smaller picture cannot show a canvas's threads.


def _span(lab: Array) -> slice:
    """The rows between the innermost straight edges that run the picture's whole width, near its top and bottom."""
    height, depth = len(lab), _WIDEST_FRAME * len(lab)
    rows = cv2.blur(lab[:, lab.shape[1] // 5 : -lab.shape[1] // 5], (25, 1))
    steps = np.linalg.norm(rows[3:] - rows[:-3], axis=2)
    # A photographed frame is never quite level.
    edges = cv2.dilate(steps, np.ones((5, 1))) > max(6, 2.5 * float(np.median(steps)))
    found = np.flatnonzero(edges.mean(1) > 0.9)
    top, bottom = found[found < depth], found[found > height - depth]
    # An edge with none opposite is a horizon, and edges all the way down are courses or planks.
    if not len(top) or not len(bottom) or len(top) + len(bottom) < len(found):
        return slice(0, height)
    return slice(int(top[-1]) + 4, int(bottom[0]) - 1)


def inside_frame(lab: Array) -> tuple[slice, slice]:
    """The rows and columns within a frame, a mat or a letterbox."""
    return _span(lab), _span(np.ascontiguousarray(lab.swapaxes(0, 1)))


def without_weave(lab: Array) -> Array | None:
    """With a canvas's or a printing screen's fine, regular pattern notched out of its spectrum, or None."""
    light = lab[..., 0]
    if min(light.shape) < _SMALLEST_WOVEN:
        return None
    detail = light - blur(light, 6, wrap=False)
    spectrum = np.fft.fft2(detail * np.outer(*map(np.hanning, light.shape)))
    power = (abs(spectrum) ** 2).astype(np.float32) + 1e-6
    near = blur(power, 1.5)
    around = np.exp(blur(np.log(near), 10))
    frequency = np.hypot(np.fft.fftfreq(light.shape[0])[:, None], np.fft.fftfreq(light.shape[1])) * _COARSEST_WEAVE
    peaks = (frequency > 1) & (near > 12 * around)
    weave, coarse = power[peaks].sum(), power[(frequency <= 1) & (near > 12 * around)].sum()
    # Overtones of a coarser pattern, as in brickwork, are the style. So is the weave in a photograph of cloth.
    if weave < coarse or not 0.04 < weave / power.sum() < 0.7:
        return None
    # Wide enough to take the sidebands too: the weave is stronger in some places than in others.
    width = max(3, min(light.shape) // 40) | 1
    keep = 1 - blur(cv2.dilate(peaks.astype(np.float32), np.ones((width, width))), width / 7) * ramp(
        frequency, 0.6, 0.9
    )
    half = keep[:, : light.shape[1] // 2 + 1, None]
    return np.asarray(np.fft.irfft2(np.fft.rfft2(lab, axes=(0, 1)) * half, light.shape, axes=(0, 1)), np.float32)


def away_from_rim(height: int, width: int) -> Array:
    """False along the rim, which is often bare canvas, and in the corners, where signatures and watermarks go."""
    inside = np.zeros((height, width), bool)
    margin = max(1, min(height, width) // 32)
    inside[margin:-margin, margin:-margin] = True
    for rows, reach in ((slice(height // 10), width // 5), (slice(-height // 8, None), width * 3 // 10)):
        inside[rows, :reach] = inside[rows, -reach:] = False
    return inside


def has_marks(strength: Array, inside: Array) -> Array:
    """False in large areas whose marks, by their local `strength`, are much fainter than the picture's best."""
    flat = strength < 0.35 * np.percentile(strength[inside], 85)
    large = cv2.morphologyEx(flat.view(np.uint8), cv2.MORPH_OPEN, np.ones((21, 21), np.uint8))
    return np.asarray(large == 0)
