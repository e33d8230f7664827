"""A user's array as the phase of each voxel."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from symcontrast._base.arguments import real_array
from symcontrast._base.labels import plain
from symcontrast.media.phases import MAX_PHASES
from symcontrast.media.samples import geometry


def image_array(array: Any, name: str = "array", kinds: str = "biuf") -> np.ndarray:
    """An array with 2 or 3 axes, of one of these ``kinds`` of NumPy."""
    if np.ma.is_masked(array):
        raise ValueError(f"{name} has masked entries; give its data, and mask=~{name}.mask")
    try:
        values = np.asarray(plain(array, name))
    except ValueError:
        raise ValueError(f"{name} must be rectangular") from None
    if values.dtype.kind not in kinds:
        wanted = "booleans or real" if "b" in kinds else "real or complex"
        raise TypeError(f"{name} must hold {wanted} numbers, not {values.dtype}")
    if values.ndim not in (2, 3) or not values.size:
        raise ValueError(
            f"{name} must have 2 or 3 axes and not be empty; its shape is {values.shape}"
        )
    if values.size > geometry.MAX_VOXELS:
        raise ValueError(f"{name} has more than {geometry.MAX_VOXELS} voxels; crop or coarsen it")
    return values


def _listing(values: np.ndarray) -> str:
    found = np.unique(values)
    return ", ".join(f"{value:g}" for value in found[:5]) + ", ..." * (len(found) > 5)


def binary_phases(values: np.ndarray, mask: np.ndarray | None) -> np.ndarray:
    """The phase of each voxel, if it is clear which are phase 2."""
    result = np.ascontiguousarray(values != 0)
    if mask is not None:
        result &= mask
        values = values[mask]
    top = values.max()
    if top not in (0, 1, 255) or np.count_nonzero(result) != np.count_nonzero(values == (top or 1)):
        raise ValueError(
            f"array must hold False and True, 0 and 1, or 0 and 255, but it holds "
            f"{_listing(values)}; say which voxels are phase 2, as in array == label or "
            "array > threshold, or list the value of each phase in labels"
        )
    return result


def labelled_phases(
    values: np.ndarray, labels: Any, mask: np.ndarray | None
) -> tuple[np.ndarray, int]:
    """The phase of each voxel, from 0, and the number of phases."""
    if not isinstance(labels, Sequence | np.ndarray) or isinstance(labels, str):
        raise TypeError(f"labels must list the value of each phase, not be {labels!r}")
    if not 2 <= len(labels) <= MAX_PHASES:
        raise ValueError(f"labels must list from 2 to {MAX_PHASES} phases, not {len(labels)}")
    result = np.full(values.shape, MAX_PHASES, np.uint8)
    seen: list[float] = []
    for phase, group in enumerate(map(np.ravel, labels)):
        for value in real_array(group + 0 if group.dtype == bool else group, "labels").tolist():
            if value in seen:
                raise ValueError(f"labels lists {value:g} twice")
            seen.append(value)
            result[values == value] = phase
    if mask is not None:
        result *= mask
    if (left := values[result == MAX_PHASES]).size:
        raise ValueError(f"labels must give every voxel a phase, and leaves out {_listing(left)}")
    return result, len(labels)
