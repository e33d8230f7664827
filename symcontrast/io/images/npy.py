"""NumPy's NPY."""

import numpy as np

from symcontrast._base.archive import npy_header
from symcontrast.io.images.pixels import FormatOptions, Pixels, Refusal, check_size
from symcontrast.io.source import Source


def knows(source: Source) -> bool:
    return source.format == "npy"


def read(source: Source, options: FormatOptions) -> Pixels:
    """Pickled objects are refused unread."""
    with source.open() as file:
        try:
            shape, dtype = npy_header(file, source.size)
        except ValueError as error:
            raise Refusal(str(error)) from None
        check_size(shape, dtype.itemsize)
        return Pixels(np.lib.format.read_array(file, allow_pickle=False), "Q" * len(shape))
