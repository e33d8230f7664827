"""What a plane through a sample shows. A sample in two dimensions is its own plane."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

COORDINATES = "xyz"


class Disks(NamedTuple):
    """Disks, of which the later cover the earlier. Phases are numbered from 1."""

    centers: np.ndarray
    radii: np.ndarray
    phases: np.ndarray
    background: int


class Raster(NamedTuple):
    """Numbers of phases or permittivities, which are masked where there is no material."""

    values: np.ndarray


class Plane(NamedTuple):
    """A picture, before it is drawn.

    Attributes:
        limits: the two ends of the horizontal and of the vertical axis.
        normal, position: the axis across the plane, and the place along it; None in 2D.
        key: the name of each phase, or that of a continuous quantity.
    """

    content: Disks | Raster
    limits: np.ndarray
    normal: str
    position: float | None
    key: Sequence[str] | str
    title: str = ""


def cut_spheres(
    centers: np.ndarray, radii: np.ndarray, cell: np.ndarray, window: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The index, centre and radius of the disks in which periodic spheres meet a ``window``.

    Its rows hold the two ends along each axis; in 3D those of one row are equal.
    """
    radii = np.minimum(radii, np.abs(cell).sum())  # one that large covers everything
    flat = window[:, 0] == window[:, 1]
    low, high = (window + radii.max() * np.array([-1, 1])).T
    corners = np.array(list(product(*zip(low, high, strict=True)))) @ np.linalg.inv(cell)
    ends = np.floor([corners.min(axis=0), corners.max(axis=0) + 1]).astype(int)
    found = []
    for shift in product(*map(range, *ends)):
        moved = centers + shift @ cell
        squared = radii**2 - ((moved - window[:, 0])[:, flat] ** 2).sum(axis=1)
        met = np.flatnonzero((squared > 0) & ((low < moved) & (moved < high)).all(axis=1))
        found.append((met, moved[met][:, ~flat], np.sqrt(squared[met])))
    index, places, sizes = map(np.concatenate, zip(*found, strict=True))
    order = np.argsort(index, kind="stable")
    return index[order], places[order], sizes[order]
