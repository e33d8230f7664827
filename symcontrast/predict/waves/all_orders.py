"""The Bloch wave of a periodic sample, for any wave and phases."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from symcontrast._base.estimate import Estimate, Uncertain
from symcontrast._base.warnings import warn
from symcontrast.integrals.cell.any_wave import at_modes, pixel_parameters, solve_cell
from symcontrast.integrals.cell.grid import Grid
from symcontrast.integrals.cell.operator import BraggPoleError
from symcontrast.integrals.cell.refinement import Refinement
from symcontrast.integrals.directional.incidence import powers_of
from symcontrast.media.statistics import Cell
from symcontrast.predict.bloch import BEYOND_ZONE, converge, warn_of_misses
from symcontrast.predict.dispersion import zone_boundary
from symcontrast.predict.waves.mixed import WaveProblem, ridge_for
from symcontrast.predict.waves.plane_wave import coupled_wave, coupling, pencil

_STILL = 1e-6  # a wave number that stands for 0, times the size of the cell
_DECOUPLED = 3e-4  # a coupling between components that changes K by about its square
_SOLVED = 3e-7  # the relative error that the cell's equation is left with


@dataclass(frozen=True)
class CellWave:
    """One frequency, in the form that `Branch` follows: K is ``k0`` sqrt(eps)."""

    k0: complex
    problem: WaveProblem
    cell: Cell
    largest_wave_number: float
    order: None = None
    work: list[int] = field(default_factory=list)
    kept: dict[Any, Any] = field(default_factory=dict)  # for the latest grid

    @property
    def frame(self) -> np.ndarray:
        return np.roll(self.problem.frame, -1, axis=0)

    @property
    def is_lossless(self) -> bool:
        arrays = (
            self.k0,
            self.problem.parameters,
            self.problem.C,
            self.problem.rest,
            self.problem.ratios,
        )
        return not any(np.any(np.imag(array)) for array in arrays)

    def _link(self, vectors: np.ndarray, static: bool = False) -> np.ndarray:
        """H at wave vectors [mode, axis] in units of ``k0``, or at infinity along them."""
        problem, powers = self.problem, self.problem.tables.powers
        squares = (vectors**2).sum(axis=1)[:, None]
        poles = (squares - problem.ratios**2 * (not static)).prod(axis=1, keepdims=True)
        if not poles.all():
            raise BraggPoleError("a mode of the cell propagates in the comparison medium")
        kept = np.sum(powers, axis=1) >= 2 * problem.ratios.size * static
        return problem.D - problem.green(
            powers_of(vectors @ problem.frame.T, powers) * kept / poles
        )

    def _cell_link(self, grid: Grid, ratio: complex) -> np.ndarray:
        k0 = self.k0 or _STILL / np.abs(grid.cell).max()
        link = at_modes(grid, k0 * ratio * self.problem.frame[0], lambda p: self._link(p / k0))
        link[..., 0] = self.problem.D[0]
        return link

    def transverse(self, grid: Grid, eps: complex) -> tuple[complex, float]:
        """(K / k0)**2 in the uniform medium that has the cell's moduli at K = k0 sqrt(eps)."""
        problem = self.problem
        units = np.sqrt(
            np.diag(ridge_for(problem.C, problem.C, 1)[0])
        )  # make the rows alike in size
        scale = np.outer(units, units)[..., None]
        if self.kept.get("grid") is not grid:
            self.kept.clear()
            phases = problem.parameters[problem.parts.of_each_phase, 0]
            pixels = pixel_parameters(self.cell, grid, phases, partial(self._link, static=True))
            self.kept.update(grid=grid, pixels=np.moveaxis(pixels, 0, -1).copy() / scale)
        link = self._cell_link(grid, np.sqrt(eps + 0j) * (self.k0 != 0) + (self.k0 == 0)) * scale
        parts, own = (
            (problem.gradient[0], problem.rest[0]),
            problem.tables.green.modes[problem.mode].component,
        )
        stressed = np.array([problem.C[0] @ part for part in parts])
        steps = 0
        for column in sorted(range(parts[0].shape[1]), key=lambda n: n != own):
            for n, part in enumerate(parts):
                self.kept[n, column], taken = solve_cell(
                    self.kept["pixels"],
                    link,
                    grid.fraction.shape,
                    part[:, column] * units,
                    self.kept.get((n, column)),
                )
                stressed[n, :, column] += self.kept[n, column].mean(axis=1) * units
                steps += taken
            factors = [factor[None] for factor in pencil(*parts, tuple(stressed))]
            if column == own and coupling(factors, own, own) < _DECOUPLED:
                factors, own = [factor[:, own, own, None, None] for factor in factors], 0
                break
        self.work.append(steps * grid.fraction.size * units.size // grid.dim)
        if not np.isfinite(factors).all():
            return complex("nan"), np.inf
        value = complex(coupled_wave(factors, own, problem.is_forward)[0][0] ** 2)
        real = (
            self.is_lossless and not np.sqrt(eps + 0j).imag and abs(value.imag) < 1e-5 * abs(value)
        )
        return (complex(value.real) if real else value), _SOLVED * abs(value)


def fastest(moduli: np.ndarray, wave_numbers: np.ndarray) -> np.ndarray:
    """At each point the moduli of the phase with the longest waves, whose poles lie highest."""
    sizes = np.abs(wave_numbers).max(axis=-1)
    evanescent = (np.abs(wave_numbers.imag) > 1.001 * np.abs(wave_numbers.real)).any(axis=-1)
    ranks = np.where(
        sizes > 0,
        np.nan_to_num(sizes, nan=np.inf, posinf=np.inf) * np.where(evanescent, 1e9, 1),
        np.inf,
    )
    points = np.arange(moduli.shape[-1])
    return moduli[:, ranks.argmin(axis=0)[points], points]


def all_orders(
    problem: WaveProblem, cells: Sequence[Cell], uniform: np.ndarray, tolerance: Any, grid: Any
) -> Estimate:
    """K at each point, as the mean over the cells. ``uniform`` has the phases' own wave numbers."""
    if len(problem.parameters) == 1:
        return Estimate.exact(problem.root() * problem.k)
    largest = np.nan_to_num(np.abs(uniform), posinf=0).max(axis=(0, 2))
    results = np.empty((2, len(cells), problem.k.size), dtype=complex)
    for row, cell in enumerate(cells):
        refinement = Refinement(cell, grid)
        for i, k in enumerate(problem.k):
            wave = CellWave(complex(k), problem.take(np.array([i])), cell, largest[i])
            results[:, row, i] = converge(wave, refinement, tolerance)
    eps, error = results.mean(axis=1)
    warn_of_misses(Uncertain(eps, error.real, None), problem, tolerance, None)
    K = problem.k * np.sqrt(eps)
    if (
        np.abs(K.real) > 1.02 * min(zone_boundary(c.periods, problem.frame[0]) for c in cells)
    ).any():
        warn(BEYOND_ZONE)
    bound = error.real * np.abs(problem.k**2 / (2 * K)) + 0j
    return Estimate(np.where(K.imag < -np.abs(K.real), -K, K), bound)
