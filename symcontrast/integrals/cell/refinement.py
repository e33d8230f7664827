"""Ever finer grids of a sample, and the limit of what is computed on them."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
from scipy.constants import golden

from symcontrast._base.arguments import whole_number
from symcontrast._base.estimate import Estimate
from symcontrast._base.warnings import warn
from symcontrast.integrals.cell.grid import Grid, coarse_voxel_grid, sphere_grid, voxel_grid
from symcontrast.media.statistics import Cell

MAX_PIXELS = 2**25  # at which one field of three components takes 1.6 GB
_DEFAULT_PIXELS = {2: 1215**2, 3: 135**3}  # at which a step of the operator is still under a second
_RATIO = 1.5  # of successive pixel sizes for spheres: cheap, yet far enough apart to extrapolate
_PIXELS_PER_RADIUS = 2.5  # on the first grid
_LEAST_PIXELS = 12  # along the cell, and along a wavelength, on the first grid


class Level(NamedTuple):
    """One grid. ``regular`` says that its error goes as the square of the pixel size ``step``."""

    step: float
    build: Callable[[], Grid]
    regular: bool = True


@cache
def _odd_fast_sizes() -> np.ndarray:
    sizes: np.ndarray = np.ones(1, dtype=np.int64)
    for prime in (3, 5, 7, 11):
        sizes = np.outer(sizes, prime ** np.arange(int(np.log(MAX_PIXELS) / np.log(prime)) + 1))
        sizes = sizes[sizes <= MAX_PIXELS]
    return np.sort(sizes)[1:]


def _odd_shape(counts: np.ndarray) -> tuple[int, ...]:
    """The nearest sizes that transform quickly and have no mode without a sign."""
    sizes = _odd_fast_sizes()
    return tuple(int(sizes[np.abs(np.log(sizes / count)).argmin()]) for count in counts)


def _check_size(shape: Any, grid: int | None) -> None:
    if np.prod(shape, dtype=float) > MAX_PIXELS:
        cause = "the image has" if grid is None else f"grid={grid} gives"
        raise ValueError(
            f"{cause} more than {MAX_PIXELS:,} pixels; give a smaller grid, or crop the sample"
        )


def _check_wave_number(wave_number: float, step: float) -> None:
    if wave_number * step > 1:
        raise ValueError(
            f"the wave number {wave_number:.6g} is too large for the finest grid, whose pixels "
            f"measure {step:.3g}; check its unit, or give a larger grid"
        )


def _sphere_levels(sample: Cell, grid: int | None) -> tuple[list[Level], float]:
    """Grids from coarse to fine, and the largest pixel that resolves the spheres."""
    cell, dim = sample.periods, sample.dim
    edges = np.linalg.norm(cell, axis=1)
    step = edges.max() / grid if grid else (edges.prod() / _DEFAULT_PIXELS[dim]) ** (1 / dim)
    _check_size(edges / step, grid)
    levels: list[Level] = []
    while len(levels) < 3 or step <= edges.max() / _LEAST_PIXELS:
        shape = _odd_shape(edges / step)
        actual = (edges / shape).max()
        if levels and actual < 1.2 * levels[0].step:
            if max(shape) == 3:
                break
        else:
            spheres = (sample.centers, sample.radii, sample.phi, sample.overlapping)
            levels.insert(0, Level(actual, cache(partial(sphere_grid, cell, shape, *spheres))))
        step *= _RATIO
    radius = (sample.radii**dim).sum() / (sample.radii ** (dim - 1)).sum()
    return levels, radius / _PIXELS_PER_RADIUS


def _one_face_each(grid: Grid) -> Grid:
    """Each pixel with the normal of one of its faces, chosen so that the mean normals stay."""
    evenly = (np.arange(grid.interface.size) + 0.5) * golden % 1
    axis = (grid.normals.diagonal().T.cumsum(axis=0)[:-1] < evenly).sum(axis=0)
    chosen = np.arange(grid.dim)[:, None] == axis
    return replace(grid, normals=np.eye(grid.dim)[:, :, None] * chosen)


def _voxel_levels(
    array: np.ndarray, box: np.ndarray, grid: int | None
) -> tuple[list[Level], float]:
    """Grids that cut each voxel in 1, 2, 4, ..., or coarser ones where there is no room.

    A coarse pixel averages the normals of the voxels' staircase, and a pixel for each voxel blurs
    its corners, so such grids can agree and all be wrong. A copy of the coarsest that keeps the
    scatter of the normals comes first, and shows how much the staircase matters.
    """
    varying = sum(size > 1 for size in array.shape)
    room = (_DEFAULT_PIXELS[array.ndim] / array.size) ** (1 / varying)
    finest = max(room, 1) if grid is None else grid / array.shape[box.argmax()]
    _check_size([size * finest for size in array.shape if size > 1], grid)
    step = float((box / array.shape)[np.array(array.shape) > 1].max())

    def level(factor: float) -> Level:
        if factor >= 1:
            return Level(step / factor, cache(partial(voxel_grid, box, array, int(factor))))
        shape = tuple(max(round(size * factor), 1) for size in array.shape)
        return Level(step / factor, cache(partial(coarse_voxel_grid, box, array, shape)), False)

    if finest < 2:
        factors = [min(finest, 1) / 2, min(finest, 1)]
    elif 3 <= finest < 4:
        factors = [1, 2, 3]
    else:
        factors = [2**n for n in range(int(np.log2(finest)) + 1)]
    levels = [level(factor) for factor in factors]
    if not (coarsest := levels[0]).regular:
        levels.insert(0, coarsest._replace(build=cache(lambda: _one_face_each(coarsest.build()))))
    return levels, step * max(array.shape) / _LEAST_PIXELS


class Refinement:
    """The grids of one sample. ``grid`` fixes the pixels along the longest edge of the finest."""

    def __init__(self, cell: Cell, grid: Any = None) -> None:
        self._fixed = grid is not None
        grid = whole_number(grid, "grid", 9, MAX_PIXELS) if self._fixed else None
        if cell.doubt:
            warn(cell.doubt)
        if cell.image is not None:
            self._levels, self._resolving = _voxel_levels(cell.image, np.diag(cell.periods), grid)
        else:
            self._levels, self._resolving = _sphere_levels(cell, grid)

    def levels(self, wave_number: float) -> list[Level]:
        """The grids that are worth computing on for waves of this wave number."""
        _check_wave_number(wave_number, self._levels[-1].step)
        fine = [
            level
            for level in self._levels
            if level.step <= self._resolving
            and level.step * wave_number <= 2 * np.pi / _LEAST_PIXELS
        ]
        return self._levels[-3:] if self._fixed or len(fine) < 3 else fine


def thinned_levels(sample: Cell, wave_number: float) -> list[Level]:
    """Every second voxel and every voxel of an image that stands for a smooth medium."""
    assert sample.image is not None
    box, levels = np.diag(sample.periods), []
    _check_wave_number(wave_number, 2 * (box / sample.image.shape).max())
    for stride in (2, 1):
        counts = [max(size // stride, 1) for size in sample.image.shape]
        picks = (
            np.arange(n) * size // n for n, size in zip(counts, sample.image.shape, strict=True)
        )
        build = cache(partial(voxel_grid, box, sample.image[np.ix_(*picks)], 1))
        levels.append(Level(float((box / counts).max()), build))
    return levels


def extrapolate(
    levels: Sequence[Level],
    compute: Callable[[Grid], Estimate],
    allowed: Callable[[np.ndarray], Any],
) -> Estimate:
    """The limit of small pixels, by Richardson's rule for an error of second order.

    Grids are refined until the error is within ``allowed(value)``, or none is left. The error is
    taken from the change between successive limits, as if they converged at first order only.
    Irregular levels have no limit: the last value stands, and the first two measure the staircase.
    """
    values: list[np.ndarray] = []
    limits: list[np.ndarray] = []
    for i, level in enumerate(levels):
        value, own_error, _ = compute(level.build())
        values.append(value)
        if i == 0 or not np.isfinite(value).all():
            result = Estimate(value, np.full(value.shape, np.inf), np.full(value.shape, np.inf))
            if not np.isfinite(value).all():
                break
            continue
        change, ratio = value - values[-2], levels[i - 1].step / level.step
        if not levels[i - 1].regular:
            staircase = (values[0] - values[1]) / 2  # its pixels are twice the last ones
            drift = max(2 * change, staircase, key=np.linalg.norm)
            result = Estimate(value, 2 * np.abs(change) + np.abs(staircase) + own_error, drift)
            continue
        limits.append(value + change / (ratio**2 - 1))
        drift = (change if len(limits) == 1 else limits[-1] - limits[-2]) / (ratio - 1)
        error = np.maximum(np.abs(drift), np.abs(limits[-1] - value) / 2)
        result = Estimate(limits[-1], error + own_error, drift)
        if len(limits) > 1 and (error <= allowed(result.value)).all():
            break
    return result
