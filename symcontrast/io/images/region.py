"""The part of an image that counts: a crop, a mask, and the values that mark the outside."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from symcontrast._base.arguments import whole_number
from symcontrast.io.images.axes import squeezed
from symcontrast.io.images.pixels import Pixels
from symcontrast.media.samples.specimen import checked_mask


def _ranges(crop: Any) -> list[slice]:
    if isinstance(crop, str):
        found = [re.fullmatch(r"\s*(-?\d+)?\s*:\s*(-?\d+)?\s*", part) for part in crop.split(",")]
        if all(found):
            return [slice(*(x and int(x) for x in one.groups())) for one in found if one]
    elif np.iterable(crop):
        pairs = [(x.start, x.stop) if isinstance(x, slice) and not x.step else x for x in crop]
        if all(isinstance(pair, tuple | list | np.ndarray) and len(pair) == 2 for pair in pairs):
            return [slice(*pair) for pair in pairs]
    raise ValueError(f"crop must give start:stop for each axis, as in '10:90,:,5:-5', not {crop!r}")


def _box(crop: Any, shape: tuple[int, ...]) -> tuple[slice, ...]:
    ranges = _ranges(crop)
    if len(ranges) != len(shape):
        raise ValueError(f"crop has {len(ranges)} ranges, and the image has the shape {shape}")
    for axis, (part, side) in enumerate(zip(ranges, shape, strict=True)):
        for end in (part.start, part.stop):
            whole_number(0 if end is None else end, f"crop along axis {axis}", -side, side)
        if not range(side)[part]:
            raise ValueError(f"crop leaves nothing along axis {axis}")
    return tuple(ranges)


def cropped(pixels: Pixels, crop: Any, mask: Any) -> tuple[Pixels, Any]:
    """The image and its mask within the ``crop``. A mask fits the image before that."""
    shape = pixels.shape
    is_array = mask is not None and not isinstance(mask, str)
    if is_array:
        mask = checked_mask(mask, np.broadcast_to(False, shape), np.ones(len(shape)))
    if crop is None:
        return pixels, mask
    box = _box(crop, shape)
    if is_array and not (mask := mask[box].squeeze()).any():
        raise ValueError("crop and mask have no voxel in common")
    return squeezed(replace(pixels, values=pixels.values[box])), mask
