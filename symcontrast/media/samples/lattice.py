"""Spheres or disks on a crystal lattice."""

from typing import Any

import numpy as np

from symcontrast._base.arguments import check_dim, lengths, numeric_fraction, real_array
from symcontrast.media.samples import geometry
from symcontrast.media.samples.packing import Packing
from symcontrast.media.samples.sphere_modes import Spheres
from symcontrast.media.samples.voxels import Voxels

MAX_REPEATED = 10**7


def _checked_cell(dim: int | None, spacing: Any, cell: Any) -> np.ndarray:
    if dim is not None:
        check_dim(dim, (2, 3), "Lattice")
    if cell is None:
        if dim is None:
            raise TypeError("give dim, for a square or simple cubic lattice, or cell")
        cell = np.eye(dim)
    rows = real_array(cell, "cell")
    if rows.shape not in ((2, 2), (3, 3)) or dim not in (None, len(rows)):
        raise ValueError(f"cell must hold dim = 2 or 3 vectors as rows, not the shape {rows.shape}")
    if abs(np.linalg.det(rows)) <= 1e-6 * np.linalg.norm(rows, axis=1).prod():
        raise ValueError("cell has no volume: its rows must be independent vectors")
    return real_array(rows * lengths(spacing, "spacing", len(rows)), "cell")


class Lattice(Spheres):
    """Spheres (disks in 2D) of phase 2 on a lattice: square or simple cubic, or any other.

    Its A_2 is the exact sum over reciprocal vectors: lossless, with a pole at each Bragg condition.
    ``lattice.discrete(broadening)`` gives the poles a width.

    Args:
        dim: 2 or 3. A ``cell`` tells it.
        phi: the volume fraction of equal spheres. Give this or ``radii``.
        spacing: the lattice constant, or one factor for each axis. It multiplies ``cell``.
        cell: the primitive vectors, as rows.
        basis: the centres in a cell, in fractions of its vectors; the default is one at 0.
        radii: one number, or one for each row of ``basis``. Spheres may touch, but not overlap.
        species: further phases, as in `Packing`; ``phi`` is what all of them fill.
        core: likewise.

    Attributes:
        centers: the positions of the spheres in one cell.
        overlapping: always False.

    >>> Lattice(cell=[[1, 0], [0.5, 0.75**0.5]], radii=0.5)
    <Lattice: dim=2, phi=0.9069, 1 in a cell>
    """

    _discrete = True
    _is_exact = True

    def __init__(
        self,
        *,
        dim: int | None = None,
        phi: Any = None,
        spacing: Any = 1,
        cell: Any = None,
        basis: Any = None,
        radii: Any = None,
        species: Any = None,
        core: Any = None,
    ) -> None:
        self.cell = self._cell = _checked_cell(dim, spacing, cell)
        self.dim = len(self.cell)
        fractions = real_array(np.zeros((1, self.dim)) if basis is None else basis, "basis")
        if fractions.ndim != 2 or fractions.shape[1] != self.dim or not len(fractions):
            raise ValueError(f"basis must have the shape (N, {self.dim}), not {fractions.shape}")
        self.basis = real_array(fractions % 1 % 1, "basis")
        self.centers = real_array(self.basis @ self.cell, "basis")
        if (phi is None) == (radii is None):
            raise TypeError("give either phi or radii")
        self.radii = lengths(1 if radii is None else radii, "radii", len(fractions))
        volume = abs(np.linalg.det(self.cell))
        self.phi = float(geometry.sphere_volumes(self.dim, self.radii).sum() / volume)
        if phi is not None:
            fraction = numeric_fraction(phi, "a Lattice")
            scale = (fraction / self.phi) ** (1 / self.dim)
            self.phi, self.radii = fraction, real_array(scale * self.radii, "phi")
        self._set_phases(species, core)
        if radii is not None or 0 < self.phi < 1 or (self.phi and self._several):
            cure = f"phi = {self.phi:.6g} is an impossible packing fraction for this lattice"
            geometry.refuse_overlaps(self.centers, self.radii, self.cell, cure)

    def packing(self, repeats: Any = 1) -> Packing:
        """Several cells, which must be rectangular, in one periodic box.

        Args:
            repeats: the number of cells along each axis, or one number for all.

        Returns:
            A `Packing` with the same phases and treatment.
        """
        sides = np.diag(self.cell)
        if np.abs(self.cell - np.diag(sides)).max() > 1e-12 * np.abs(sides).max():
            raise ValueError(
                "cell must be rectangular, with its rows along the axes, to fill a box; "
                "describe the lattice by such a cell and a larger basis"
            )
        counts = np.asarray(repeats)
        if (
            counts.dtype.kind not in "iu"
            or counts.shape not in ((), (self.dim,))
            or counts.min() < 1
        ):
            raise ValueError(f"repeats must be one positive integer or {self.dim}, not {repeats!r}")
        counts, sides = np.broadcast_to(counts, self.dim), np.abs(sides)
        if counts.prod(dtype=float) * len(self.radii) > MAX_REPEATED:
            raise ValueError(f"repeats={repeats!r} asks for more than {MAX_REPEATED} spheres")
        if self.phi in (0, 1):
            raise ValueError(f"phi = {self.phi:g} is a pure phase, which has no spheres")
        corners = np.indices(tuple(counts)).reshape(self.dim, -1).T * sides
        centers = (corners[:, None] + self.centers).reshape(-1, self.dim)
        radii, species, core = (
            None if x is None else np.tile(x, len(corners))
            for x in (self.radii, self.species, self.core)
        )
        packing = Packing(centers, radii, sides * counts, species=species, core=core)
        return packing._treated(self.is_discrete, self.broadening)

    def voxels(self, shape: Any) -> Voxels:
        """One cell, which must be rectangular, as an image.

        Args:
            shape: the number of voxels along each axis, or one number for the longest side.

        Returns:
            A periodic `Voxels`, in which a voxel has the phase at its centre.
        """
        return self.packing().voxels(shape)

    def _window(self) -> np.ndarray:
        return np.outer(np.abs(self.cell).max(axis=0), [-0.5, 2.5])

    def __repr__(self) -> str:
        spheres = f"{len(self.radii)} in a cell{self._several}"
        return f"<Lattice: dim={self.dim}, phi={self.phi:.6g}, {spheres}>"
