"""Spheres and voxel images on the grid of a periodic cell, with the interface's direction kept."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from math import pi

import numpy as np

from symcontrast._base.caching import cached_property
from symcontrast.media.samples.geometry import sphere_volumes

#: Half the width, in pixels, over which a sphere's surface is spread. A wider surface makes the
#: error larger, and a narrower one makes it depend on where the pixels fall.
_HALF_WIDTH = 1.25
_ROUNDING = 1e-12


def inverted(values: np.ndarray, axes: Sequence[int]) -> np.ndarray:
    """A periodic array at minus each index along these axes."""
    for axis in axes:
        values = values.take(-np.arange(values.shape[axis]), axis)
    return values


@dataclass(frozen=True, eq=False)
class Grid:
    """The fraction of phase 2 in each pixel of a cell whose edges are the rows of ``cell``.

    ``interface`` lists the pixels that hold both phases, by flat index, and ``normals[i, j]`` is
    the mean of n_i n_j over the interface in each of them.
    """

    cell: np.ndarray
    fraction: np.ndarray
    interface: np.ndarray
    normals: np.ndarray

    @property
    def dim(self) -> int:
        return self.fraction.ndim

    @cached_property
    def is_centrosymmetric(self) -> bool:
        """Whether it is the same at x and -x, counted from the first pixel."""

        def is_even(values: np.ndarray) -> bool:
            return bool(np.abs(values - inverted(values, range(self.dim))).max() < _ROUNDING)

        if not is_even(self.fraction):
            return False
        cut, weighted = self.fraction.ravel()[self.interface], np.zeros(self.fraction.shape)
        for entry in self.normals[np.triu_indices(self.dim)]:
            weighted.flat[self.interface] = entry * cut * (1 - cut)
            if not is_even(weighted):
                return False
        return True

    @cached_property
    def modes(self) -> tuple[list[np.ndarray], list[np.ndarray]]:
        """Components of the reciprocal vectors G, as arrays that broadcast.

        The last mode of an even axis has no sign. It is 0 in the first list, and its square is in
        the second. Only rectangular cells have even axes.
        """
        reciprocal = 2 * pi * np.linalg.inv(self.cell)
        counts = np.ix_(*(np.rint(np.fft.fftfreq(n) * n) for n in self.fraction.shape))
        unsigned = [2 * m == -m.size for m in counts]
        signed = [np.where(last, 0, m) for last, m in zip(unsigned, counts, strict=True)]
        vector = [
            reduce(np.add, (b * m for b, m in zip(row, signed, strict=True) if b))
            for row in reciprocal
        ]
        edge = [(reciprocal[i, i] * counts[i] * unsigned[i]) ** 2 for i in range(self.dim)]
        return vector, edge


def sphere_grid(
    cell: np.ndarray,
    shape: tuple[int, ...],
    centers: np.ndarray,
    radii: np.ndarray,
    phi: float,
    overlapping: bool,
) -> Grid:
    """Spheres whose surfaces are spread over a few pixels, and whose union fills ``phi``."""
    dim, size = len(shape), int(np.prod(shape))
    steps = cell / np.array(shape)[:, None]
    to_pixels, pixel_volume = np.linalg.inv(steps), abs(np.linalg.det(steps))
    width = _HALF_WIDTH * np.linalg.norm(steps, axis=1).max()
    inside = np.zeros(size, dtype=bool)
    shells = []
    for center, radius in zip(centers @ to_pixels, radii, strict=True):
        reach = (radius + width) * np.linalg.norm(to_pixels, axis=0)
        ranges = [
            np.arange(np.ceil(c - r), np.floor(c + r) + 1, dtype=int)
            for c, r in zip(center, reach, strict=True)
        ]
        offsets = np.ix_(*(m - c for m, c in zip(ranges, center, strict=True)))
        apart = [
            reduce(np.add, (a * x for a, x in zip(column, offsets, strict=True) if a))
            for column in steps.T
        ]
        distance = np.sqrt(sum(x * x for x in apart))
        index = np.ravel_multi_index(np.ix_(*ranges), shape, mode="wrap")
        core = distance <= radius - width
        inside[index[core]] = True
        shell = ~core & (distance < radius + width)
        volume = sphere_volumes(dim, radius) / pixel_volume - core.sum()
        share = _fit_volume(_surface_profile((radius - distance[shell]) / width), volume)
        outward = np.array([np.broadcast_to(x, shell.shape)[shell] for x in apart])
        # A sphere smaller than a pixel has every normal in each pixel that it touches.
        outward *= min(radius / width, 1) / np.maximum(distance[shell], 1e-9 * width)
        shells.append((index[shell], share, outward))
    index, share, outward = (np.concatenate(parts, axis=-1) for parts in zip(*shells, strict=True))
    if overlapping:
        fraction = -np.expm1(np.bincount(index, np.log1p(-np.minimum(share, 1 - 1e-15)), size))
    else:
        fraction = np.minimum(np.bincount(index, share, size), 1)
    fraction = _fit_volume(np.where(inside, 1.0, fraction), phi * size)
    interface = np.flatnonzero((fraction > 0) & (fraction < 1))
    weight = share if overlapping else share * (1 - share)
    normals = np.array(
        [[np.bincount(index, weight * a * b, size)[interface] for a in outward] for b in outward]
    )
    normals /= np.maximum(np.bincount(index, weight, size)[interface], 1e-300)
    normals += np.eye(dim)[:, :, None] * (1 - np.trace(normals)) / dim
    return Grid(cell, fraction.reshape(shape), interface, normals)


def _surface_profile(depth: np.ndarray) -> np.ndarray:
    """A smooth step from 0 at depth -1 to 1 at depth 1."""
    return np.clip((2 + 3 * depth - depth**3) / 4, 0, 1)


def _fit_volume(fraction: np.ndarray, volume: float) -> np.ndarray:
    """Move the interface so that the fractions add up to ``volume``."""
    for _ in range(4):
        movable = fraction * (1 - fraction)
        if not movable.any():
            break
        shift = (volume - fraction.sum()) / movable.sum()
        fraction = fraction + np.clip(shift, -1, 1) * movable
        if abs(shift) <= 1:
            return fraction
    total = fraction.sum()
    return fraction * (volume / total) if total > volume else fraction


def voxel_grid(box: np.ndarray, array: np.ndarray, factor: int) -> Grid:
    """An image with each voxel cut into ``factor`` pixels along each axis that it varies on."""
    dim = array.ndim
    for axis in range(dim):
        array = array.repeat(factor if array.shape[axis] > 1 else 1, axis)
    return Grid(np.diag(box), array.astype(float), np.empty(0, int), np.empty((dim, dim, 0)))


def coarse_voxel_grid(box: np.ndarray, array: np.ndarray, shape: tuple[int, ...]) -> Grid:
    """An image on fewer pixels than it has voxels; the normals are those of the voxels' faces."""
    overlaps = []
    for old, new in zip(array.shape, shape, strict=True):
        ends = np.clip(np.arange(new + 1)[:, None] * old / new - np.arange(old), 0, 1)
        overlaps.append((np.diff(ends, axis=0) * new / old).astype(np.float32))

    def average(values: np.ndarray) -> np.ndarray:
        for overlap in overlaps:
            values = np.tensordot(values.astype(np.float32, copy=False), overlap, axes=(0, 1))
        return values.astype(float).ravel()

    filled, empty = average(array), average(~array)
    fraction = _fit_volume(filled / (filled + empty), array.mean() * filled.size)
    interface = np.flatnonzero((fraction > 0) & (fraction < 1))
    areas = []
    for axis, length in enumerate(box):
        face = array != np.roll(array, 1, axis)
        both_sides = face.astype(np.uint8) + np.roll(face, -1, axis)
        areas.append(average(both_sides)[interface] * array.shape[axis] / length)
    normals = np.eye(array.ndim)[:, :, None] * (np.array(areas) / sum(areas))
    return Grid(np.diag(box), fraction.reshape(shape), interface, normals)
