"""What a picture's style needs of the colouring."""

from collections.abc import Sequence

import numpy as np

from tilewright.exporters.style_file import Look
from tilewright.pipeline.patterns.measures import to_lab
from tilewright.trainers.picture.preparing import Prepared

_CONTRAST = 18  # the spread of lightness that reads as boldly painted


def is_drawing(pictures: Sequence[Prepared]) -> bool:
    """Whether they are dark lines on pale paper."""
    light = np.concatenate([picture.colors[:, 0] for picture in pictures])
    darkest, middle, lightest = np.percentile(light, (2, 50, 98))
    return bool(middle > 70 and middle - darkest > max(25, 4 * (lightest - middle)))


def look_of(pictures: Sequence[Prepared]) -> Look:
    """A drawing has no first coat and no relief, and needs paper to show on. A painting's faint marks are raised."""
    if not pictures:
        return Look()
    if is_drawing(pictures):
        return Look(underpainting=0, pickup=5, follow=0.7, tint=0.3, paper=0.3, relief=0)
    contrast = np.mean([to_lab(picture.pixels)[..., 0][picture.usable].std() for picture in pictures])
    return Look(marks=round(float(np.clip(_CONTRAST / (contrast + 0.01), 0.9, 1.6)), 2))
