"""The integral of h h times a model's third cumulant, from samples that are drawn for it.

The cumulant has a short range, so that a small cell with a faded interaction holds it. Every sample
is taken on a coarse grid, and a few of them show what finer grids change.
"""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np
from scipy import fft

from symcontrast._base.estimate import Estimate, Uncertain, in_quadrature, standard_error
from symcontrast._base.warnings import warn
from symcontrast.integrals.cell.grid import Grid
from symcontrast.integrals.cell.operator import Multiplier, cell_multiplier
from symcontrast.integrals.cell.refinement import Refinement, extrapolate
from symcontrast.integrals.cell.window import window_patch
from symcontrast.integrals.directional.incidence import link_coefficients
from symcontrast.media.generators.drawing import draw, side_holding
from symcontrast.media.medium import Medium
from symcontrast.media.models.triples import Triples
from symcontrast.theory.kernels import Component

_SIDE, _LEAST_SIDE = {2: 40, 3: 13}, 8  # of a cell, in radii
_SAMPLES, _REFINED = {2: 48, 3: 12}, {2: 8, 3: 3}
_SPHERES = 2, 4000  # the least and the most in a cell
_WAVE_GRIDS = {2: 3, 3: 2}  # for the change from the static value, which takes 3
_STEP = 0.1  # of k times the radius, in a sweep
_KEPT = 4096


def _field(multiplier: Multiplier, modes: np.ndarray) -> np.ndarray:
    """The tensor h f, with the pixels along its last axis."""
    units, axes = np.eye(multiplier.wave.components(modes.ndim)), range(1, modes.ndim + 1)
    columns = (multiplier.apply(np.multiply.outer(unit, modes)) for unit in units)
    fields = [fft.ifftn(column, axes=axes, overwrite_x=True) for column in columns]
    return np.reshape(fields, (len(units), len(units), -1))


def _on_grid(grid: Grid, number: complex, component: Component) -> np.ndarray:
    """The two parts of <(f - phi) h (f - phi) h (f - phi)>, for a wave along x.

    A pixel that holds both phases is a laminate, as in `CellOperator`.
    """
    dim, _, local, wave = component
    vector = number * np.eye(dim)[0] * (not local)
    patch = window_patch(grid.cell, vector, number, wave) if number else None
    multiplier, modes = cell_multiplier(grid, vector, number, wave, patch), fft.fftn(grid.fraction)
    right = _field(multiplier, modes)
    left = (right if multiplier.is_real else _field(multiplier.conjugate(), modes)).conj()
    excess, size = grid.fraction.ravel() - grid.fraction.mean(), len(right)
    total = (left * excess).reshape(size, -1) @ right.reshape(size, -1).T
    if size > 1:
        identity, dyad = link_coefficients(wave, dim, resonant=False)
        within = identity * np.eye(dim)[:, :, None] + dyad * grid.normals
        cut, f = grid.interface, grid.fraction.ravel()[grid.interface]
        fields = left[:, :, cut] + right[:, :, cut] + (1 - f - f + excess[cut]) * within
        total += (fields * f * (1 - f)).reshape(size, -1) @ within.reshape(size, -1).T
    mean = total.trace() / size
    return np.array([mean, total[0, 0] - mean]) / excess.size


class Drawn:
    """The samples of one model, with their grids and what was found on them."""

    def __init__(self, medium: Medium, length: float, grid: Any) -> None:
        self.dim = dim = medium.dim
        least, most = (side_holding(medium, count) for count in _SPHERES)
        side = min(max(_SIDE[dim] * length, least), most)
        self.is_narrow = side < _LEAST_SIDE * length
        samples = (draw(medium, side, seed) for seed in range(_SAMPLES[dim]))
        self._grids = [Refinement(sample.periodic_cells()[0], grid) for sample in samples]
        self._on_grid, self._mean = lru_cache(_KEPT)(_on_grid), lru_cache(_KEPT)(self._average)

    def at(self, number: complex, component: Component) -> Uncertain:
        """The static trace, and what the wave adds. A sample's static anisotropy is mere noise."""
        static = self._mean(0, component._replace(local=False))
        if not number:
            return static
        value, error, stderr = self._mean(number, component)
        stderr = in_quadrature([static.stderr, stderr])
        return Uncertain(static.value + value, static.error + error, stderr)

    def _average(self, number: complex, component: Component) -> Uncertain:
        def compute(grid: Grid) -> Estimate:
            static = self._on_grid(grid, 0, component._replace(local=False)).real + 0j
            parts = self._on_grid(grid, number, component) - static if number else static * [1, 0]
            return Estimate(parts, 0.0)

        coarse, changes, errors = [], [], []
        for place, grids in enumerate(self._grids):
            levels = grids.levels(abs(number))[: _WAVE_GRIDS[self.dim] if number else 3]
            coarse.append(compute(levels[0].build()).value)
            if place < _REFINED[self.dim]:
                limit = extrapolate(levels, compute, lambda value: 0)
                changes.append(limit.value - coarse[-1])
                errors.append(limit.bound)
        stderr = in_quadrature([standard_error(np.array(x)) for x in (coarse, changes)])
        return Uncertain(np.mean(coarse, 0) + np.mean(changes, 0), np.mean(errors, 0), stderr)


def _swept(
    at: Callable[[complex], Uncertain], numbers: np.ndarray, step: float, dim: int
) -> np.ndarray:
    """``at`` each number. Many along one ray are interpolated, from nodes ``step`` apart."""
    from scipy.interpolate import CubicSpline

    sizes = np.abs(numbers)
    nodes = step * np.r_[0.01, 1 : int(sizes.max() / step) + 4]
    heading = numbers[sizes.argmax()] / (sizes.max() or 1)
    if np.unique(numbers).size <= nodes.size or not np.allclose(numbers, sizes * heading, 1e-12, 0):
        return np.array([at(complex(number)) for number in numbers])
    found = np.array([at(complex(node * heading)) for node in nodes])
    power = 0 if heading.imag else dim  # the loss keeps its digits at small k
    loss = CubicSpline(nodes, found.imag / nodes[:, None, None] ** power)(sizes)
    return CubicSpline(nodes, found.real)(sizes) + 1j * loss * sizes[:, None, None] ** power


def from_samples(
    medium: Medium, model: Triples, numbers: np.ndarray, component: Component, grid: Any = None
) -> Uncertain:
    """The parts at each wave number. The seeds are fixed, and the medium keeps the samples."""
    drawn = model.remember(("drawn", repr(grid)), partial(Drawn, medium, model.length, grid))
    if drawn.is_narrow:
        warn(
            f"samples of {_SPHERES[1]} spheres are too narrow for the largest ones, so that A_3 "
            "has a bias that its errors leave out; give larger samples in the model's place"
        )
    at = partial(drawn.at, component=component._replace(projection="tensor"))
    value, error, stderr = _swept(at, numbers, _STEP / model.length, medium.dim).swapaxes(0, 1)
    return Uncertain(value, np.abs(error), np.abs(stderr.real) + 1j * np.abs(stderr.imag))
