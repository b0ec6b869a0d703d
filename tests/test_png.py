import io

import numpy as np
import pytest
from PIL import Image

from tilewright.pipeline.imaging.decoding.png_decoder import split_plain_png
from tilewright.pipeline.imaging.png import encode_png


def picture(height, width, depth):
    """Slopes, flat bands and noise, so that an encoder picks every filter."""
    y, x = np.mgrid[:height, :width]
    noise = np.random.default_rng(0).integers(0, 9, (height, width, depth))
    return (np.dstack([x // 3 + y // 2, y, x * y // 500, x][:depth]) + noise * (y // 50 % 2)[..., None]).astype(
        np.uint8
    )


@pytest.mark.parametrize("shape", [(1, 1, 3), (700, 600, 4), (2100, 2101, 3)])
def test_strips_decode_to_what_pillow_wrote(shape):
    file = io.BytesIO()
    Image.fromarray(picture(*shape)).save(file, "PNG", compress_level=1)
    assert np.array_equal(split_plain_png(file.getvalue())[0], picture(*shape))


@pytest.mark.parametrize("repeats", [True, False])
def test_a_large_image_is_the_same_file_on_any_number_of_cores(monkeypatch, repeats):
    pixels, files = picture(2100, 2101, 3), set()
    for threads in ("1", "3"):
        monkeypatch.setenv("TILEWRIGHT_THREADS", threads)
        files.add(encode_png(pixels, repeats=repeats))
    [file] = files
    assert np.array_equal(Image.open(io.BytesIO(file)), pixels)
    assert np.array_equal(split_plain_png(file)[0], pixels)
