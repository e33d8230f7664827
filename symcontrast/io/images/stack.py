"""A volume whose slices are files."""

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from math import isclose

import numpy as np

from symcontrast.io.images.axes import merged_samples, squeezed
from symcontrast.io.images.pixels import Pixels, Refusal, check_size
from symcontrast.io.source import Source

_COUNTED = {"T": "t|(tp|time)[-_ ]?", "C": "c|(ch|channel)[-_ ]?"}  # before a number in a name


def _letters(sources: Sequence[Source]) -> tuple[str, tuple[int, ...]]:
    """The axes that the numbers in the names count, as in z03_c1.tif, and their lengths."""
    found = [
        re.findall(r"([a-z]*[-_ ]?)([0-9]+)", os.path.basename(x.name).lower()) for x in sources
    ]
    varying = [column for column in zip(*found, strict=False) if len({n for _, n in column}) > 1]
    letters = "".join(
        next((x for x, words in _COUNTED.items() if re.fullmatch(words, column[0][0])), "Z")
        for column in varying
    )
    counts = tuple(len({n for _, n in column}) for column in varying)
    if not set(letters) & set("TC"):
        return "Z", (len(sources),)
    if np.prod(counts) == len(sources):
        return letters, counts
    if "Z" in letters and len(sources) in counts:  # a time stamp beside the slice's number
        return "Z", (len(sources),)
    raise Refusal("the names count times or channels, and some of those files are missing")


def read_stack(sources: Sequence[Source], read: Callable[[Source], Pixels]) -> Pixels:
    """The slices in their order, with the calibration that they share."""
    slices: list[Pixels] = []
    for source in sources:
        whole = read(source)
        try:
            one = merged_samples(squeezed(whole))
        except Refusal as error:
            raise Refusal(f"{source.name}: {error}") from None
        first = slices[0] if slices else one
        if not slices:
            check_size((len(sources), *one.values.shape), one.values.itemsize)
            depth = whole.sizes.get(max(whole.axes.find("Z"), 0))
        if one.shape != first.shape or len(one.shape) != 2:
            raise Refusal(
                f"{source.name} has the shape {one.shape} and {sources[0].name} {first.shape}; "
                "a stack needs two-dimensional slices of one size"
            )
        for axis in one.sizes.keys() & first.sizes.keys():
            (size, unit), (expected, wanted) = one.sizes[axis], first.sizes[axis]
            if unit != wanted or not isclose(size, expected, rel_tol=1e-4):
                raise Refusal(f"{source.name} and {sources[0].name} state different pixel sizes")
        slices.append(one)
    model = next((x for x in slices if x.coloured), first)
    arrays = [
        x.values[..., None] if model.coloured and not x.coloured else x.values for x in slices
    ]
    values = np.stack(np.broadcast_arrays(*arrays))
    letters, counts = _letters(sources)
    sizes = {axis + len(counts): size for axis, size in first.sizes.items()}
    if depth:
        sizes[max(letters.find("Z"), 0)] = depth
    return replace(
        model,
        values=values.reshape(*counts, *values.shape[1:]),
        axes=letters + model.axes,
        sizes=sizes,
    )
