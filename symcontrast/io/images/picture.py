"""PNG, BMP, GIF and JPEG."""

import warnings
from math import prod

import numpy as np

from symcontrast.io.images.pixels import FormatOptions, Pixels, Refusal, check_size
from symcontrast.io.source import Source

MAX_PICTURE_PIXELS = 2**27  # Pillow sets a limit not far above
_PNG = b"\x89PNG"
_GREY = 0  # PNG's colour type


def knows(source: Source) -> bool:
    return source.format == "picture"


def read(source: Source, options: FormatOptions) -> Pixels:
    from PIL import Image

    head = source.head(26)
    bits, colour_type = head[24:26] if head.startswith(_PNG) else (8, None)
    too_large = Refusal(f"it is past the limit of {MAX_PICTURE_PIXELS:,} pixels for a picture")
    with source.open() as file, warnings.catch_warnings():
        warnings.simplefilter("ignore", Image.DecompressionBombWarning)
        try:
            image = Image.open(file)
        except Image.DecompressionBombError:
            raise too_large from None
        if prod(image.size) > MAX_PICTURE_PIXELS:
            raise too_large
        # The further pictures in a camera's JPEG are previews.
        count = 1 if image.format == "MPO" else getattr(image, "n_frames", 1)
        check_size((count, *image.size[::-1]), len(image.getbands()))
        if bits == 16 and colour_type != _GREY:  # Pillow would drop the low bytes
            from imagecodecs import png_decode

            if count > 1:
                raise Refusal("it is an animation in 16-bit colour; save its frames apart")
            values = png_decode(source.head(source.size))
            return Pixels(values[..., :3] if colour_type == 2 else values, "YXS")
        frames = []
        for number in range(count):
            image.seek(number)
            stored = len(image.getbands()) == 1 and image.mode != "P" and image.format != "GIF"
            frames.append(
                np.asarray(image)[..., None] if stored else np.asarray(image.convert("RGBA"))
            )
    values = np.stack(frames)
    if values.dtype == bool:
        values = values.view(np.uint8) > 0
    elif bits < 8 and colour_type == _GREY:  # Pillow stretches these to 0 ... 255
        values //= 255 // (2**bits - 1)
    return Pixels(values, "TYXS")
