"""From an image as it is stored to its axes in space, and the size of a voxel along them."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from symcontrast._base.arguments import whole_number
from symcontrast._base.units import METRES, length_ratio
from symcontrast._base.warnings import warn
from symcontrast.io.images.pixels import SPACE, Pixels, Refusal

_WORDS = {"Z": "z", "Y": "y", "X": "x", "T": "t|time|frames?", "C": "c|channels?"}
_COLOURS = ("red", "green", "blue")


def axis_letter(label: str) -> str:
    """The letter for a file's name of an axis."""
    words = _WORDS | {"A": "theta|angles?"}
    return next((x for x, forms in words.items() if re.fullmatch(forms, label.strip(), re.I)), "Q")


def taken(pixels: Pixels, axis: int, index: int) -> Pixels:
    """One entry of an axis, without that axis."""
    return replace(
        pixels,
        values=pixels.values[(slice(None),) * axis + (index, ...)],
        axes=pixels.axes[:axis] + pixels.axes[axis + 1 :],
        sizes={i - (i > axis): size for i, size in pixels.sizes.items() if i != axis},
    )


def squeezed(pixels: Pixels) -> Pixels:
    """Without the axes of length 1."""
    for axis in reversed(range(pixels.values.ndim)):
        if pixels.values.shape[axis] == 1:
            pixels = taken(pixels, axis, 0)
    return pixels


def _renamed(pixels: Pixels, axes: Any) -> Pixels:
    if not isinstance(axes, str) or not re.fullmatch("[ZYXTCS]+", letters := axes.upper()):
        raise ValueError(f"axes must be letters out of z, y, x, t, c and s, not {axes!r}")
    if len(set(letters)) < len(letters):
        raise ValueError(f"axes must not repeat a letter, as {axes!r} does")
    if pixels.coloured and len(letters) == pixels.values.ndim - 1:
        letters += "S"
    if len(letters) != pixels.values.ndim:
        raise Refusal(f"axes has {len(axes)} letters, and the shape is {pixels.values.shape}")
    return replace(pixels, axes=letters)


def merged_samples(pixels: Pixels) -> Pixels:
    """Grey values, or red, green and blue on the last axis; both without alpha."""
    if "S" not in pixels.axes:
        return pixels
    axis = pixels.axes.index("S")
    values = np.moveaxis(pixels.values, axis, -1)
    if values.shape[-1] in (2, 4):
        values, alpha = values[..., :-1], values[..., -1]
        if alpha.min() != alpha.max():
            raise Refusal("parts of it are transparent; save it on an opaque background")
    grey = taken(pixels, axis, 0)
    if all((values[..., i] == grey.values).all() for i in range(1, values.shape[-1])):
        return grey
    return replace(grey, values=values, axes=grey.axes + ("S" if values.shape[-1] == 3 else "C"))


def _picked(pixels: Pixels, letters: str, number: Any, option: str) -> Pixels:
    """The entry ``number``, from 1 or from -1 at the end, of the first of these axes."""
    axis = next((pixels.axes.index(x) for x in letters if x in pixels.axes), None)
    if number is None:
        return pixels
    count = 1 if axis is None else pixels.values.shape[axis]
    if not (number := whole_number(number, option, -count, count)):
        raise ValueError(f"{option} counts from 1")
    return pixels if axis is None else taken(pixels, axis, number - (number > 0))


def _refuse_axis(pixels: Pixels, axis: int) -> None:
    import tifffile

    letter, count = pixels.axes[axis], pixels.values.shape[axis]
    what, choice = {
        "T": (
            f"a time axis (T) of {count} frames",
            "choose one with frame, or all for an ensemble",
        ),
        "C": (f"several channels: a channel axis (C) of {count}", "choose one with channel"),
    }.get(letter) or (
        f"a {tifffile.TIFF.AXES_NAMES.get(letter, 'further')} axis ({letter}) of {count} entries",
        "save one of them",
    )
    space = sum(x in SPACE for x in pixels.axes)
    rest = iter("yx"[2 - min(space, 2) :])
    depth = "".join(
        "z" if i == axis else next(rest, "") if x in SPACE else x.lower()
        for i, x in enumerate(pixels.axes)
    )
    other = f"; if that axis is in fact depth, give axes='{depth}'" if space < 3 else ""
    raise Refusal(f"it has {what}, which is no direction in space; {choice}{other}")


def in_space(pixels: Pixels, name: str, axes: Any, frame: Any, channel: Any) -> list[Pixels]:
    """The image, or that of each frame, with only its axes in space and perhaps its colours."""
    pixels = squeezed(pixels)
    if axes is not None:
        pixels = _renamed(pixels, axes)
    elif pixels.axes == "QQQ" and pixels.values.shape[-1] in (3, 4):
        warn(
            f"{name} is read as a volume of shape {pixels.values.shape}; "
            "if its last axis holds colours, give axes='yxs'"
        )
    if channel in _COLOURS and "S" in pixels.axes and "C" not in pixels.axes:
        channel = _COLOURS.index(channel) + 1
    pixels = merged_samples(_picked(pixels, "CS", channel, "channel"))
    if frame != "all":
        pixels = _picked(pixels, "T", frame, "frame")
    for axis, letter in enumerate(pixels.axes):
        if letter not in SPACE + "S" + "T" * (frame == "all"):
            _refuse_axis(pixels, axis)
    if "T" not in pixels.axes:
        return [pixels]
    axis = pixels.axes.index("T")
    return [taken(pixels, axis, index) for index in range(pixels.values.shape[axis])]


def voxel_size(pixels: Pixels, name: str, spacing: Any, unit: str | None) -> tuple[Any, str]:
    """The size of a voxel, in ``unit`` or else in the file's own, and where it comes from."""
    if spacing is not None:
        return spacing, f"Lengths are in {unit or 'the unit of spacing'}."
    dim = len(pixels.shape)
    stated = [pixels.sizes.get(axis) for axis in range(dim)]
    if not (known := [entry for entry in stated if entry]):
        if unit:
            warn(f"{name} states no voxel size, so it is taken as 1 {unit}; spacing gives it")
            return 1, f"Lengths are in {unit}, with voxels of 1."
        return 1, "Lengths are in voxels; spacing gives their size."
    units = {own for _, own in known}
    if (len(units) > 1 or (unit and any(units))) and (odd := units - set(METRES)):
        raise ValueError(
            f"{name} gives a voxel size in {odd.pop()!r}, which is no known length; give spacing"
        )
    target = unit or known[-1][1]
    sizes = [
        size if own in ("", target) else float(f"{size * length_ratio(own, target):.15g}")
        for size, own in (entry or known[-1] for entry in stated)
    ]
    listed = " x ".join(f"{size:.6g}" for size in sizes)
    if len(known) < dim:
        warn(
            f"{name} states no voxel size along axis {stated.index(None)}, so voxels are taken as "
            f"{listed} {target}".rstrip()
            + "; spacing gives the right ones"
        )
    where = target or "the file's unnamed unit"
    return sizes, f"Lengths are in {where}: the file gives voxels of {listed}; spacing overrides."
