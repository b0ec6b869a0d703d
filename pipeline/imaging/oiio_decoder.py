"""The formats that need OpenImageIO: deep, float or layered ones."""

import tempfile
from pathlib import Path

import numpy as np
import OpenImageIO as oiio

from tilewright.pipeline.imaging.pillow_decoder import with_pillow
from tilewright.pipeline.imaging.pixels import channels
from tilewright.pipeline.imaging.stored import Stored, check_size


def with_oiio(data: bytes, suffix: str) -> Stored:
    config = oiio.ImageSpec()
    config.attribute("oiio:UnassociatedAlpha", 1)
    # Its Python binding reads only files, and the source may have changed since `data` was taken from it.
    with tempfile.TemporaryDirectory(prefix="tilewright-") as folder:
        path = Path(folder, f"image.{suffix}")
        path.write_bytes(data)
        file = oiio.ImageInput.open(str(path), config)
        if not file:
            raise ValueError(oiio.geterror().replace(str(path), "the file"))
        try:
            spec = file.spec()
            check_size(spec.width, spec.height)
            dtype = {"uint8": "uint8", "uint16": "uint16", "half": "half"}.get(str(spec.format), "float")
            cmyk = (
                spec.get_string_attribute("tiff:ColorSpace") == "CMYK" or spec.get_int_attribute("psd:ColorMode") == 4
            )
            saved_alpha = suffix == "psd" and spec.nchannels == 3 and data[12:14] == b"\0\4"
            # OpenImageIO would ignore the first's profile, and drop the second's channel, which engines take as alpha.
            if (cmyk or saved_alpha) and dtype == "uint8":
                return with_pillow(data, ("TIFF", "PSD"))
            colors = 3 if spec.nchannels >= 3 else 1
            # A TIFF's first extra channel is alpha even if it isn't marked so. An EXR's may be any render pass.
            marked = spec.alpha_channel == colors
            alpha = marked or (suffix != "exr" and spec.nchannels > colors)
            colors = 2 if spec.nchannels == 2 and not alpha else colors
            pixels = file.read_image(0, 0, 0, colors + alpha, dtype)
            if pixels is None:
                raise ValueError(file.geterror().replace(str(path), "the file"))
            if colors == 2:
                pixels = np.pad(pixels, ((0, 0), (0, 0), (0, 1)))
            profile = spec.getattribute("ICCProfile")
            return Stored(
                channels(pixels),
                None if profile is None else bytes(profile),
                spec.get_int_attribute("Orientation", 1),
                premultiplied=marked and suffix != "png" and not spec.get_int_attribute("oiio:UnassociatedAlpha", 0),
            )
        finally:
            file.close()
