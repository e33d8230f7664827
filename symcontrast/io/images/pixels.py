"""What the reader of a format is asked, what it returns, and the checks that all of them share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from math import isfinite, prod
from numbers import Integral
from typing import IO, Any

import numpy as np

from symcontrast._base.units import length_unit
from symcontrast.io.source import MAX_FILE_BYTES
from symcontrast.media.samples.geometry import MAX_VOXELS

_SIZE_NAMES = "voxelsize voxelsizes voxelspacing pixelsize elementsize spacing resolution"
MAX_METADATA = 64  # entries in an array beside the image that is read for a voxel size
SPACE = "ZYXQ"  # the letters of axes that are, or may be, directions
_SMALL = 16  # numbers in an array that is metadata, such as an affine matrix


@dataclass(frozen=True)
class FormatOptions:
    """The options of `read_medium` that a format may need, and whether the file is one slice."""

    dataset: str | int | None = None
    shape: Any = None
    dtype: Any = None
    named_axes: bool = False
    is_slice: bool = False


@dataclass(frozen=True, eq=False)
class Pixels:
    """An image as it is stored.

    Attributes:
        axes: a letter for each axis: Z, Y and X in space, T for time, C for channels, S for the
            samples of a colour, and Q if the file does not say. Others are those of tifffile.
        sizes: the voxel's size and its unit, which may be "", by the number of the axis.
        notes: the choices that were made.
    """

    values: np.ndarray
    axes: str
    sizes: Mapping[int, tuple[float, str]] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    @property
    def coloured(self) -> bool:
        return self.axes.endswith("S")

    @property
    def shape(self) -> tuple[int, ...]:
        """That of ``values``, without the axis of a colour."""
        return self.values.shape[: self.values.ndim - self.coloured]


class Refusal(ValueError):
    """A fault that a reader has put into words, unlike those of a decoder."""


def check_size(shape: Sequence[int], itemsize: int) -> None:
    """Refuse a declared size before any memory is taken."""
    sides = tuple(map(int, shape))
    if min(sides, default=1) < 0:
        raise Refusal(f"it is damaged: its shape is {sides}")
    if prod(sides) > MAX_VOXELS or prod(sides) * itemsize > MAX_FILE_BYTES:
        raise Refusal(
            f"its shape {sides} is past the limit of {MAX_VOXELS:,} values and "
            f"{MAX_FILE_BYTES // 10**6:,} MB; crop or coarsen it"
        )


def read_block(file: IO[bytes], length: int, shape: Sequence[int], dtype: np.dtype) -> np.ndarray:
    """The array that the next ``length`` bytes of a file hold, with its last axis fastest."""
    check_size(shape, dtype.itemsize)
    if (needed := prod(shape) * dtype.itemsize) != length:
        raise Refusal(
            f"it has {length:,} bytes of data, but {' x '.join(map(str, shape))} values of "
            f"{dtype.name} take {needed:,}"
        )
    return np.frombuffer(file.read(length), dtype).reshape(shape)


def calibration(sizes: Sequence[Any], units: Sequence[str]) -> dict[int, tuple[float, str]]:
    """`Pixels.sizes`, without what is missing, zero or counted in pixels."""
    return {
        axis: (abs(float(size)), length_unit(unit) or unit.strip())
        for axis, (size, unit) in enumerate(zip(sizes, units, strict=True))
        if size is not None
        and isfinite(float(size))
        and float(size)
        and not unit.lower().startswith(("pixel", "voxel", "px"))
    }


def as_text(value: Any) -> str:
    """The text in an attribute or a variable."""
    (first,) = np.ravel(value)[:1].tolist() or [""]
    return first.decode(errors="replace") if isinstance(first, bytes) else str(first)


def stated_sizes(
    entries: Mapping[str, Any], dim: int
) -> tuple[dict[int, tuple[float, str]], tuple[str, ...]]:
    """The calibration among a container's attributes or variables, and a note on its source.

    It is an entry such as ``voxel_size`` with another named ``unit``, or ``element_size_um``.
    """
    plain = {name.lower().replace("_", "").replace(" ", ""): name for name in entries}
    for stem in _SIZE_NAMES.split():
        for key, name in plain.items():
            ending = key.removeprefix(stem)
            if ending == key or (ending and not length_unit(ending)):
                continue
            sizes = np.ravel(entries[name])
            if sizes.dtype.kind not in "iuf" or not sizes.size:
                continue
            if ending == "um" and dim == 2:  # Fiji and ilastik always give z, y and x
                sizes = sizes[-2:]
            if sizes.size not in (1, dim):
                continue
            own = [as_text(entries[plain[x]]) for x in (f"{key}unit", f"{key}units") if x in plain]
            # A bare unit may be that of the values.
            bare = (
                as_text(entries[plain[x]]) for x in ("lengthunit", "unit", "units") if x in plain
            )
            unit = ending or next(iter(own or filter(length_unit, bare)), "")
            found = calibration([float(str(x)) for x in np.resize(sizes, dim)], [unit] * dim)
            return found, (f"The voxel size is {name}, taken in the order of the array's axes.",)
    return {}, ()


def chosen_dataset(shapes: Mapping[str, Sequence[int]], wanted: str | int | None) -> str:
    """The name of the image in a container, from the shapes of its arrays of numbers."""
    images = {name: x for name, x in shapes.items() if sum(side > 1 for side in x) >= 2}
    images = {name: x for name, x in images.items() if prod(x) > _SMALL} or images
    listed = ", ".join(f"{name} {tuple(x)}" for name, x in list(images.items())[:12])
    if not images:
        raise Refusal("it holds no array of numbers with two or three axes")
    if wanted is None:
        if len(images) > 1:
            raise Refusal(f"it holds the separate images {listed}; choose one with dataset")
        return next(iter(images))
    if (name := str(wanted).strip("/")) in shapes:
        return name
    if (isinstance(wanted, Integral) or name.isdecimal()) and 1 <= int(wanted) <= len(images):
        return list(images)[int(wanted) - 1]
    raise Refusal(f"it has no dataset {wanted}, but {listed}")
