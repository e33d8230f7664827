"""Spheres or disks in a periodic box."""

from typing import Any

import numpy as np

from symcontrast._base.arguments import check_flag, lengths, real_array
from symcontrast._base.caching import cached_property
from symcontrast.media.samples import geometry
from symcontrast.media.samples.sphere_modes import Spheres
from symcontrast.media.samples.voxels import Voxels


class Packing(Spheres):
    """Spheres (disks in 2D) of phase 2 in a periodic, rectangular box with a corner at 0.

    Args:
        centers: an array of the shape (N, 2) or (N, 3). They are wrapped into the box.
        radii: one number, or N.
        box: the side of a cube, or the length along each axis.
        overlapping: phase 2 is the union of spheres that may overlap. Otherwise an overlap of more
            than 0.1% of the sum of two radii is an error.
        species: a whole number or a name for each sphere. In rising order, the different ones
            are the phases 2, 3, ... There may be 100, and the spheres must not overlap.
        core: the radius of a core over that of its sphere, for all or for each. The shell is
            phase 2 and the core phase 3; with n species, the core of phase i is phase i + n.
            The spheres must not overlap.

    >>> Packing([[0, 0], [2, 2]], radii=1, box=4)
    <Packing: dim=2, phi=0.392699, 2 spheres, box 4 x 4>
    """

    def __init__(
        self,
        centers: Any,
        radii: Any,
        box: Any,
        *,
        overlapping: bool = False,
        species: Any = None,
        core: Any = None,
    ) -> None:
        points = real_array(centers, "centers")
        if points.ndim != 2 or points.shape[1] not in (2, 3) or not len(points):
            raise ValueError(
                f"centers must have the shape (N, 2) or (N, 3) with N >= 1, not {points.shape}"
            )
        self.dim = points.shape[1]
        self.radii = lengths(radii, "radii", len(points))
        self.box = lengths(box, "box", self.dim)
        self.centers = real_array(points % self.box % self.box, "centers")
        self.overlapping = check_flag(overlapping, "overlapping")
        self._cell = np.diag(self.box)
        self._set_phases(species, core)
        if not overlapping:
            geometry.refuse_overlaps(
                self.centers,
                self.radii,
                self._cell,
                "check box and that radii are not diameters, or pass overlapping=True",
            )

    @cached_property
    def phi(self) -> float:  # type: ignore[override]
        """The fraction of the box that the spheres cover."""
        if self.overlapping:
            return geometry.union_fraction(self.centers, self.radii, self.box)
        return float(geometry.sphere_volumes(self.dim, self.radii).sum() / self.box.prod())

    def voxels(self, shape: Any) -> Voxels:
        """The packing as an image, in which a voxel has the phase at its centre.

        Args:
            shape: the number of voxels along each axis, or one number for the longest side.

        Returns:
            A periodic `Voxels` with the same phases and treatment.
        """
        counts = geometry.grid_shape(shape, self.box)
        array = geometry.rasterize(self.centers, self.radii, self.box, counts).view(np.uint8)
        layers = self._layers()
        for _, phase, cell in layers:
            array[geometry.rasterize(cell.centers, cell.radii, self.box, counts)] = phase
        labels = range(len(self._phase_fractions())) if layers else None
        return Voxels(array, self.box / counts, periodic=True, labels=labels)._treated_like(self)

    def __repr__(self) -> str:
        kind = "overlapping spheres" if self.overlapping else "spheres"
        box = " x ".join(f"{side:.6g}" for side in self.box)
        spheres = f"{len(self.radii)} {kind}, box {box}{self._several}"
        return f"<Packing: dim={self.dim}, phi={self.phi:.6g}, {spheres}>"
