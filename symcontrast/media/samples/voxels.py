"""A segmented image in two or three dimensions."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np
from scipy import fft

from symcontrast._base.arguments import check_flag, lengths, number_between
from symcontrast._base.warnings import warn
from symcontrast.media.samples import geometry, modes, specimen, voxel_modes
from symcontrast.media.samples.modes import Modes
from symcontrast.media.samples.plane import COORDINATES, Plane, Raster
from symcontrast.media.samples.sample import Sample
from symcontrast.media.samples.segmentation import binary_phases, image_array, labelled_phases
from symcontrast.media.samples.shells import Shells
from symcontrast.media.shapes import surface_per_slope
from symcontrast.media.statistics import Cell

_DIRECTIONS = 4096  # over which the autocovariance of a crystal is averaged


def _joins(changes: np.ndarray) -> bool:
    """Whether opposite faces differ no more than neighbouring slices do."""
    inner = changes[:-1]
    return not inner.size or bool(changes[-1] <= max(inner.max(), inner.mean() + 3 * inner.std()))


class Voxels(Sample):
    """A segmented image, in which each voxel is a uniform cube (a square in 2D).

    The staircase of the cubes sets the Porod tail, and weakens static anisotropy by about 5% at
    three voxels a radius. In an image that is not periodic, or has a mask, only pairs of voxels
    inside it count, so its outline does not scatter. An image has at most ``2**30`` voxels.

    Args:
        array: booleans, 0 and 1, or 0 and 255; all but 0 is phase 2. Axis i is coordinate i.
        spacing: the side of a voxel, or its length along each axis.
        periodic: whether the image continues across its faces. By default it does if opposite
            faces match as well as neighbouring slices do, or if it is a laminate.
        labels: the values in ``array`` of the phases 1, 2, 3, ...; an entry may list several.
            There may be 255 phases, and every voxel needs one. The attribute ``array`` is then
            true outside phase 1, and `phase_map` tells the phases apart.
        mask: true where the material is; one slice stands for all. "cylinder" and "auto" find it
            within blank padding, as the least cylinder along an axis and as a convex outline.
            In a sparse image that outline hugs the outermost grains, and overstates their share.
            The image is cropped to the mask's box.

    >>> Voxels(np.arange(8)[:, None] < np.full((8, 4), 2))
    <Voxels: dim=2, phi=0.25, 8 x 4, periodic>
    """

    _labels: np.ndarray  # the phase of each voxel, from 0
    _count = 2  # of phases
    _examined = False  # for padding
    mask: np.ndarray | None = None

    def __init__(
        self,
        array: Any,
        spacing: Any = 1,
        *,
        periodic: bool | None = None,
        labels: Any = None,
        mask: Any = None,
    ) -> None:
        values = self._within(image_array(array), mask, spacing)
        if labels is None:
            values = binary_phases(values, self.mask)
        else:
            values, self._count = labelled_phases(values, labels, self.mask)
        self._fill(values, spacing, self._unless_padded(values, periodic, mask))

    def _within(self, values: np.ndarray, mask: Any, spacing: Any) -> np.ndarray:
        """Set the mask, and return the values in its box. One that fills its box is a crop."""
        inside = specimen.checked_mask(mask, values, lengths(spacing, "spacing", values.ndim))
        if inside is None:
            return values
        box = specimen.bounding_box(inside)
        if not inside[box].all():
            self.mask = inside[box].copy()
            self.mask.flags.writeable = False
        return values[box]

    def _unless_padded(self, values: np.ndarray, periodic: bool | None, mask: Any) -> bool | None:
        """``periodic``, but False after a warning if blank faces are what would match."""
        self._examined = mask is not None or not periodic
        if mask is not None or periodic or (inside := specimen.find_specimen(values)) is None:
            return periodic
        warn(
            f"{1 - inside.mean():.0%} of the image is blank corners or a blank margin. As part of "
            "the material they change phi and add much scattering at small k; if they are padding, "
            "give mask='cylinder' or mask='auto' (--mask), or crop the image (--crop)"
        )
        return False if periodic is None else periodic

    def _fill(self, labels: np.ndarray, spacing: Any, periodic: bool | None) -> None:
        self.array = labels if labels.dtype == bool else labels > 0
        self._labels = labels if self._count > 2 else self.array
        self.array.flags.writeable = self._labels.flags.writeable = False
        self.phi = float(np.count_nonzero(self.array) / self._size(labels))
        self._place(self._labels, spacing, periodic)
        if self._count > 2:
            self._changes = [voxel_modes.changes(self.array, i, self.mask) for i in range(self.dim)]

    def _size(self, array: np.ndarray) -> int:
        """How many voxels hold material."""
        return array.size if self.mask is None else int(np.count_nonzero(self.mask))

    def _place(self, array: np.ndarray, spacing: Any, periodic: bool | None) -> None:
        self.dim = array.ndim
        self.spacing = lengths(spacing, "spacing", self.dim)
        self.box = lengths(self.spacing * array.shape, "spacing", self.dim)
        self._changes = [voxel_modes.changes(array, axis, self.mask) for axis in range(self.dim)]
        if periodic is None:
            periodic = all(_joins(changes) for changes in self._changes)
            periodic = self.mask is None and (periodic or len(self._varying) < 2)
        self.periodic = check_flag(periodic, "periodic")
        if self.periodic and self.mask is not None:
            raise ValueError("an image with a mask cannot be periodic")
        self._cell = np.diag(self.box)

    @property
    def phase_map(self) -> np.ndarray:
        """The number of each voxel's phase, from 1; outside the `mask` it is 0."""
        return (self._labels + np.uint8(1)) * (True if self.mask is None else self.mask)

    def voxels(self, shape: Any) -> "Voxels":
        """The image on another grid, in which a voxel has the phase at its centre.

        Args:
            shape: the number of voxels along each axis, or one number for the longest side.

        Returns:
            An image of the same box, with the same phases and treatment.
        """
        counts = geometry.grid_shape(shape, self.box)
        picks = (
            (2 * np.arange(new) + 1) * old // (2 * new)
            for old, new in zip(self._shape, counts, strict=True)
        )
        return self._part(np.ix_(*picks), self.box / counts)._treated_like(self)

    @property
    def specific_surface(self) -> float:
        """The area, in a unit volume, of the smooth interface that the voxels approximate.

        It comes from the crossings of lines along the axes, and holds for an interface with no
        preferred direction. The faces of the voxels have 3/2 of that area (4/pi in 2D).
        """
        return float(surface_per_slope(self.dim)) * self._interface() / (2 * self.dim)

    def periodic_cells(self) -> tuple[Cell, ...]:
        if self.mask is not None:
            return (self._remember("inner cell", self._inner_cell),)
        cell = Cell(self._cell, self.phi, lambda: self.specific_surface, image=self.array)
        changes = self._changes
        if self._count > 2:
            cell = cell._replace(labels=self._labels)
            changes = [voxel_modes.changes(self._labels, axis) for axis in range(self.dim)]
        seam, whole = np.sum([(one[-1], one.sum()) for one in changes], axis=0)
        return (cell if self.periodic else cell._replace(periodic=False, seam=seam / (whole or 1)),)

    @property
    def _inner_box(self) -> specimen.Box:
        if (mask := self.mask) is None:
            return (slice(None),) * self.dim
        return self._remember("inner box", lambda: specimen.inner_box(mask))

    def _inner_cell(self) -> Cell:
        inner = self._part(self._inner_box, self.spacing)
        share = inner.array.size / self._size(self.array)
        doubt = (
            f"higher orders and full-wave runs need a box, and take {share:.0%} of the voxels in "
            f"the mask ({inner._layout}), whose fractions may differ; a crop chooses the box"
        )
        return inner.periodic_cells()[0]._replace(doubt=doubt)

    def __repr__(self) -> str:
        return f"<Voxels: dim={self.dim}, phi={self.phi:.6g}, {self._layout}{self._several}>"

    @property
    def _layout(self) -> str:
        kind = "periodic" if self.periodic else "not periodic" if self.mask is None else "masked"
        return " x ".join(map(str, self._shape)) + f", {kind}"

    def _part(self, picks: Any, spacing: np.ndarray) -> "Voxels":
        """The image of the voxels that an index picks."""
        mask = None if self.mask is None else self.mask[picks]
        return self._like(self._labels[picks], spacing, mask, self._count)

    def _like(self, values: np.ndarray, spacing: Any, mask: Any, count: int = 2) -> "Voxels":
        """An image of ``count`` phases, or of a field, that is as periodic as this one."""
        image = object.__new__(FieldImage if values.dtype.kind == "f" else Voxels)
        image._count, image._examined = count, self._examined
        values = np.require(image._within(values, mask, spacing), requirements=("C", "O"))
        image._fill(values, spacing, self.periodic)
        return image

    def _phase_fractions(self) -> Sequence[float]:
        def count() -> tuple[float, ...]:
            size = self._size(self._labels)
            counts = [int(np.count_nonzero(self._labels == n)) for n in range(1, self._count)]
            return tuple(count / size for count in (size - sum(counts), *counts))

        return self._remember("fractions", count)

    def _field(self, weights: np.ndarray) -> "Voxels":
        labels = self._labels.view(np.uint8) if self._labels.dtype == bool else self._labels
        if np.isin(weights, (0, 1)).all():
            values = weights == 1
        else:
            values = weights - weights[np.argmax(self._phase_fractions())]
            values = values.astype(voxel_modes.precision(labels.size, self.periodic))
        field = np.empty(labels.shape, values.dtype)
        for rows in voxel_modes.slabs(len(labels), labels.size):
            field[rows] = values[labels[rows]]
        if self.mask is not None:
            field *= self.mask
        return self._like(field, self.spacing, self.mask)

    @property
    def _varying(self) -> list[int]:
        return [axis for axis, changes in enumerate(self._changes) if changes.any()]

    def _section(self) -> tuple[Sample, np.ndarray]:
        if len(self._varying) != 2 or self.dim == 2:
            return super()._section()
        axes = self._varying

        def cut() -> Voxels:
            along = 3 - sum(axes)
            if self.mask is None:
                return self._like(np.moveaxis(self.array, along, 0)[0], self.spacing[axes], None)
            plane = np.take_along_axis(self.array, self.mask.argmax(along, keepdims=True), along)
            return self._like(plane.squeeze(along), self.spacing[axes], self.mask.any(along))

        return self._remember("section", cut)._treated_like(self), np.eye(3)[axes]

    def _plane(self, normal: str, position: float | None) -> Plane:
        across, picks = COORDINATES.index(normal), [slice(None)] * 2
        if self.dim == 3:
            count, step = self._shape[across], self.spacing[across]
            if position is None:
                position = (count // 2 + 0.5) * step
            position = number_between(position, "position", 0, self.box[across])
            picks.insert(across, cast(Any, min(int(position / step), count - 1)))
        values, key = self._shown(tuple(picks))
        pixels = Raster(np.ma.array(values, mask=self.mask is not None and ~self.mask[*picks]))
        limits = np.outer(self.box[np.arange(self.dim) != across], [0, 1])
        return Plane(pixels, limits, normal, position, key)

    @property
    def _shape(self) -> tuple[int, ...]:
        return self._labels.shape

    def _shown(self, picks: Any) -> tuple[np.ndarray, Sequence[str] | str]:
        """What `plot` draws of the voxels that an index picks, and its key."""
        return self._labels[picks] + np.uint8(1), self._phase_names()

    def _looks_ordered(self) -> bool:
        section, _ = self._section()
        if section is not self:
            return section._looks_ordered()
        return len(self._varying) < 2 or super()._looks_ordered()

    def _is_padded(self) -> bool:
        return not self._examined and specimen.find_specimen(self.array) is not None

    def _interface(self) -> float:
        inner = [changes if self.periodic else changes[:-1] for changes in self._changes]
        return float(sum(c.mean() / h for c, h in zip(inner, self.spacing, strict=True) if c.size))

    @property
    def _powers(self) -> np.ndarray:
        moments = self._moments or (self.phi, self._field_variance)
        return self._remember(
            "powers",
            lambda: voxel_modes.mode_powers(self.array, *moments, self.periodic, self.mask),
        )

    @property
    def _shells(self) -> Shells:
        shells = super()._shells
        if self.mask is None:
            return shells
        # The modes of a box are independent only to the share of it that the material fills.
        filled = self._size(self.mask) / self.mask.size
        sums = ("count", "total", "band_count", "excess", "noise")
        scaled = {name: getattr(shells, name) * filled for name in sums}
        return replace(shells, **scaled, share=shells.share / filled)

    @property
    def _reach(self) -> float:
        nyquist = np.pi / self.spacing[self._varying or [0]].min()
        most = modes.limit_for(self._cell, self.array.size / 2)
        return max(float(min(nyquist, most)), modes.limit_for(self._cell, modes.FEWEST_MODES))

    def _modes(self, limit: float) -> Iterator[Modes]:
        return voxel_modes.cube_modes(self._powers, self._shape, self.box, limit)

    def _direction_moments(self) -> np.ndarray:
        return self._remember(
            "moments",
            lambda: voxel_modes.direction_moments(self._powers, self.array.shape, self.spacing),
        )

    def _autocovariance(self, r: np.ndarray, axis: np.ndarray | None) -> np.ndarray:
        if axis is None and not self.is_discrete:
            return super()._autocovariance(r, axis)
        lines = geometry.even_directions(self.dim, _DIRECTIONS) if axis is None else axis[:, None]
        steps = lines / self.spacing[:, None]
        if self.periodic:
            return voxel_modes.at_distances(
                fft.irfftn(self._powers, self._shape, norm="forward"), r, steps
            )
        products = voxel_modes.products_along(self.array, self.mask, r, steps)
        return products - (self._moments[0] if self._moments else self.phi) ** 2


class FieldImage(Voxels):
    """A real field, less its mean. ``phi`` is the place of the mean between its extremes."""

    def _fill(self, field: np.ndarray, spacing: Any, periodic: bool | None) -> None:
        """The ``field`` is changed in place, as it may be a large part of the memory."""
        inside, size = True if self.mask is None else self.mask, self._size(field)
        field -= field.min(where=inside, initial=np.inf)
        field *= inside
        mean = field.sum(dtype=float) / size
        self.phi = float(mean / (field.max() or 1))
        field -= mean
        field *= inside
        slabs = voxel_modes.slabs(len(field), field.size)
        self._moments = 0.0, float(sum((field[x] ** 2).sum(dtype=float) for x in slabs) / size)
        self.array = self._labels = field
        self._place(field, spacing, periodic)

    def _is_padded(self) -> bool:
        return False
