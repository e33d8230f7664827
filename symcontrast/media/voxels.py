"""A segmented image in two or three dimensions."""

from typing import Any

import numpy as np

from symcontrast.media import geometry
from symcontrast.media.sample import Sample


def _binary(array: Any) -> np.ndarray:
    """A read-only copy as booleans, if it is clear which voxels are phase 2."""
    if np.ma.is_masked(array):
        raise ValueError("array has masked entries")
    try:
        values = np.asarray(array)
    except ValueError:
        raise ValueError("array must be rectangular") from None
    if values.dtype.kind not in "biuf":
        raise TypeError(f"array must hold booleans or real numbers, not {values.dtype}")
    if values.ndim not in (2, 3) or not values.size:
        raise ValueError(
            f"array must have 2 or 3 axes and not be empty; its shape is {values.shape}"
        )
    if values.size > geometry.MAX_VOXELS:
        raise ValueError(f"array has more than {geometry.MAX_VOXELS} voxels; crop or coarsen it")
    result = np.ascontiguousarray(values != 0)
    top = values.max()
    if top not in (0, 1, 255) or (result & (values != top)).any():
        labels = np.unique(values)
        shown = ", ".join(f"{label:g}" for label in labels[:5]) + ", ..." * (len(labels) > 5)
        raise ValueError(
            f"array must hold False and True, 0 and 1, or 0 and 255, but it holds {shown}; "
            "say which voxels are phase 2, as in array == label or array > threshold"
        )
    result.flags.writeable = False
    return result


def _changes(array: np.ndarray, axis: int) -> np.ndarray:
    """The share of voxels that differ from the next slice; the last entry wraps around."""
    others = tuple(i for i in range(array.ndim) if i != axis)
    differs = array != np.roll(array, -1, axis)
    return np.count_nonzero(differs, axis=others) * (array.shape[axis] / array.size)


class Voxels(Sample):
    """A segmented image, in which each voxel is a uniform cube (a square in 2D)."""

    def __init__(self, array: Any, spacing: Any = 1, *, periodic: bool | None = None) -> None:
        if periodic is not None and not isinstance(periodic, bool | np.bool_):
            raise TypeError(f"periodic must be True, False or None, not {periodic!r}")
        self.array = _binary(array)
        self.dim = self.array.ndim
        self.spacing = geometry.lengths(spacing, "spacing", self.dim)
        self.box = geometry.lengths(self.spacing * self.array.shape, "spacing", self.dim)
        self.phi = float(np.count_nonzero(self.array) / self.array.size)
        self._changes = [_changes(self.array, axis) for axis in range(self.dim)]
        if periodic is None:
            periodic = all(c[-1] <= 1.2 * c[:-1].max(initial=0) for c in self._changes)
        self.periodic = bool(periodic)

    def voxels(self, shape: Any) -> "Voxels":
        """The image on another grid, in which a voxel has the phase at its centre."""
        counts = geometry.grid_shape(shape, self.box)
        picks = (
            (2 * np.arange(new) + 1) * old // (2 * new)
            for old, new in zip(self.array.shape, counts, strict=True)
        )
        return Voxels(self.array[np.ix_(*picks)], self.box / counts, periodic=self.periodic)
