"""What a reproduction shows besides the artist's marks: a frame, the canvas's weave, a signature, empty areas."""

import cv2
import numpy as np

from tilewright.pipeline.imaging.pixels import Array
from tilewright.trainers.data.planes import blur

_WIDEST_FRAME = 0.22  # of a side
_COARSEST_WEAVE = 8  # pixels from thread to thread


def _frame_depth(lab: Array) -> int:
    """Rows from the top to the innermost straight edge that runs the picture's whole width, or 0."""
    depth = int(_WIDEST_FRAME * len(lab))
    rows = cv2.blur(lab[: depth + 3, lab.shape[1] // 5 : -lab.shape[1] // 5], (25, 1))
    steps = np.linalg.norm(rows[3:] - rows[:-3], axis=2)
    # A photographed frame is never quite level.
    edges = cv2.dilate(steps, np.ones((5, 1))) > max(6, 2.5 * float(np.median(steps)))
    found = np.flatnonzero(edges.mean(1) > 0.9)
    return int(found[-1]) + 4 if len(found) else 0


def inside_frame(lab: Array) -> tuple[slice, slice]:
    """The rows and columns within a frame, mat or letterbox. An edge with none opposite is a horizon, and stays."""
    spans = []
    for turned in (lab, np.ascontiguousarray(lab.swapaxes(0, 1))):
        first, last = _frame_depth(turned), _frame_depth(turned[::-1])
        spans.append(slice(first, len(turned) - last) if first and last else slice(0, len(turned)))
    return spans[0], spans[1]


def without_weave(lab: Array) -> Array | None:
    """With a canvas's or a printing screen's fine, regular pattern notched out of its spectrum, or None."""
    light = lab[..., 0]
    detail = light - blur(light, 6, wrap=False)
    spectrum = np.fft.fft2(detail * np.outer(*map(np.hanning, light.shape)))
    power = (abs(spectrum) ** 2).astype(np.float32) + 1e-6
    near = blur(power, 1.5)
    around = np.exp(blur(np.log(near), 10))
    fine = np.hypot(np.fft.fftfreq(light.shape[0])[:, None], np.fft.fftfreq(light.shape[1])) > 1 / _COARSEST_WEAVE
    peaks = fine & (near > 12 * around)
    # A pattern that is nearly all there is, as in a photograph of cloth, is the style.
    if not 0.04 < power[peaks].sum() / power.sum() < 0.7:
        return None
    # Wide enough to take the sidebands too: the weave is stronger in some places than in others.
    keep = 1 - blur(cv2.dilate(peaks.astype(np.float32), np.ones((21, 21))), 3)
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
