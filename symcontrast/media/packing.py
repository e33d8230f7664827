"""Spheres or disks in a periodic box."""

from functools import cached_property
from typing import Any

import numpy as np

from symcontrast.media import geometry
from symcontrast.media.sample import Sample
from symcontrast.media.voxels import Voxels


class Packing(Sample):
    """Spheres (disks in 2D) of phase 2 in a periodic, rectangular box with a corner at 0."""

    def __init__(self, centers: Any, radii: Any, box: Any, *, overlapping: bool = False) -> None:
        points = geometry.real_array(centers, "centers")
        if points.ndim != 2 or points.shape[1] not in (2, 3) or not len(points):
            raise ValueError(
                f"centers must have the shape (N, 2) or (N, 3) with N >= 1, not {points.shape}"
            )
        if not isinstance(overlapping, bool | np.bool_):
            raise TypeError(f"overlapping must be True or False, not {overlapping!r}")
        self.dim = points.shape[1]
        self.radii = geometry.lengths(radii, "radii", len(points))
        self.box = geometry.lengths(box, "box", self.dim)
        self.centers = geometry.real_array(points % self.box % self.box, "centers")
        self.overlapping = bool(overlapping)
        if not overlapping:
            geometry.refuse_overlaps(
                self.centers,
                self.radii,
                np.diag(self.box),
                "check box and that radii are not diameters, or pass overlapping=True",
            )

    @cached_property
    def phi(self) -> float:  # type: ignore[override]
        if self.overlapping:
            return geometry.union_fraction(self.centers, self.radii, self.box)
        return float(geometry.sphere_volumes(self.dim, self.radii).sum() / self.box.prod())

    def voxels(self, shape: Any) -> Voxels:
        """A periodic image, in which a voxel is phase 2 if its centre is."""
        counts = geometry.grid_shape(shape, self.box)
        array = geometry.rasterize(self.centers, self.radii, self.box, counts)
        return Voxels(array, self.box / counts, periodic=True)
