"""One job: the response of one sample to waves of a trial wave number, in some directions.

A job holds nothing but numbers, so that any executor can run it and a checkpoint can name it.
"""

import hashlib
import os
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
from scipy import fft

from symcontrast._base.estimate import Estimate
from symcontrast._base.jobs import Work
from symcontrast.integrals.cell.any_wave import pixel_parameters, solve_cell, times
from symcontrast.integrals.cell.grid import Grid
from symcontrast.integrals.cell.open_cell import Green
from symcontrast.integrals.cell.refinement import Level, Refinement, extrapolate, thinned_levels
from symcontrast.media.statistics import Cell
from symcontrast.predict.waves.plane_wave import coupled_wave, pencil

_KIND = "coherent-visit-1"
WIDER = 2**0.5  # the second spread over the first, so that the limit is 2 f(first) - f(second)


class Ray(NamedTuple):
    """A wave along the unit vector ``axis``, whose field is (K / k) ``gradient`` + ``rest``.

    These have a column for each component of u that takes part, and ``own`` is the wave's.
    """

    axis: np.ndarray
    gradient: np.ndarray
    rest: np.ndarray
    own: int


class Visit(NamedTuple):
    """The comparison medium has the moduli ``C`` and the wave number ``k``, which is the trial.

    Attributes:
        parameters: L [phase, row, column], at the ``rows`` of C in which the phases differ.
        phi: the fraction of the model that the cell was drawn from, or None.
        largest: the largest wave number of any phase, which the grid must resolve.
        residual: the relative one at which the cell's equation counts as solved.
        step: a relative change of the trial, for the slope of the result; or 0 for none.
        widen: also take the wider spread.
        allowed: the error up to which the grid is refined, or 0 for no finer grid.
    """

    cell: Cell
    green: Green
    C: np.ndarray
    rows: np.ndarray
    parameters: np.ndarray
    phi: float | None
    rays: tuple[Ray, ...]
    k: complex
    sigma: float
    largest: float
    grid: int | None
    residual: float
    step: float = 0.0
    widen: bool = False
    allowed: float = 0.0

    @property
    def is_drawn_image(self) -> bool:
        return self.phi is not None and self.cell.image is not None

    @property
    def levels(self) -> list[Level]:
        if self.is_drawn_image:
            return thinned_levels(self.cell, self.largest)
        return Refinement(self.cell, self.grid).levels(self.largest * 2 / 3)

    @property
    def memory(self) -> float:
        """About the bytes that it takes."""
        step = Refinement(self.cell, self.grid).levels(0)[-1 if self.allowed else 1].step
        pixels = abs(np.linalg.det(self.cell.periods)) / step**self.cell.dim
        return pixels * self.rows.size * (60 * self.rows.size + 200)


class _Solver:
    """A visit on one grid. Each solution starts from the last one along the same ray."""

    def __init__(self, visit: Visit, grid: Grid, stop_file: str) -> None:
        self.visit, self.grid, self.stop_file = visit, grid, stop_file
        pixels = pixel_parameters(visit.cell, grid, visit.parameters, visit.green.static_link)
        self.pixels = np.moveaxis(pixels, 0, -1).astype(np.complex64, order="C")
        self.excess = 0 * visit.parameters[0]  # of L, in a draw whose fraction is not the model's
        if visit.phi is not None and len(visit.parameters) == 2:
            self.excess = (grid.fraction.mean() - visit.phi) * np.diff(visit.parameters, axis=0)[0]
        self.ray: Ray | None = None
        self.found: dict[int, np.ndarray] = {}

    def square(self, ray: Ray, sigma: float, ratio: float = 1) -> complex:
        """(K / k)**2 in the uniform medium that has the sample's response at K = ``ratio`` k."""
        if os.path.exists(self.stop_file):
            raise InterruptedError("the run was stopped")
        if ray is not self.ray:
            self.ray, self.found = ray, {}
        visit, shape = self.visit, self.grid.fraction.shape
        self.link = visit.green.link(self.grid, ratio * visit.k * ray.axis, sigma)
        fields = (ratio * ray.gradient + ray.rest)[visit.rows]
        for n, field in enumerate(fields.T):
            self.found[n], _ = solve_cell(
                self.pixels, self.link, shape, field, self.found.get(n), visit.residual
            )
        means = np.array([x.mean(axis=1, dtype=complex) for x in self.found.values()]).T
        factors = pencil(ray.gradient, ray.rest, (visit.C @ ray.gradient, visit.C @ ray.rest))
        factors[2] = factors[2] + fields.T @ (means - self.excess @ fields)
        if not np.isfinite(factors[2]).all():
            return complex("nan")
        roots, _ = coupled_wave([x[None] for x in factors], ray.own, lambda root, _: root.real >= 0)
        return complex(roots[0] ** 2)

    def terms(self) -> np.ndarray:
        """What each Fourier mode adds to the last `square`, up to a sign."""
        assert self.ray is not None
        own, gradient = self.ray.own, self.ray.gradient
        field = self.found[own].reshape(-1, *self.grid.fraction.shape)
        modes = fft.fftn(field, axes=range(1, field.ndim), norm="forward").reshape(len(field), -1)
        modes[:, 0] = 0
        terms = (modes.conj() * times(self.link, modes)).sum(axis=0).reshape(field.shape[1:])
        return terms / complex((gradient.T @ self.visit.C @ gradient)[own, own])


def _speckle(terms: np.ndarray) -> complex:
    """The standard error of a sum whose terms scatter as intensities do; G and -G are one."""
    pairs = (terms + np.roll(np.flip(terms), 1, axis=tuple(range(terms.ndim)))).ravel()
    return complex(np.linalg.norm(pairs.real), np.linalg.norm(pairs.imag)) / 2


def run_visit(visit: Visit, stop_file: str) -> dict[str, Any]:
    """Means over the rays, in units of k**2. Complex errors are those of the two parts.

    ``square`` is taken on a coarse grid, ``speckle`` is its standard error, and ``spread`` and
    ``grid`` are to be added to it for the limits of no spread and of small pixels.
    """
    levels, count = visit.levels, len(visit.rays)
    base = levels[0 if levels[0].regular else 1].build()
    solver = _Solver(visit, base, stop_file)
    squares, spread, slope, terms = [], 0j, 0j, np.zeros(base.fraction.shape, np.complex64)
    for ray in visit.rays:
        squares.append(square := solver.square(ray, visit.sigma))
        terms += solver.terms() * (1 + visit.widen)
        if visit.widen:
            spread += square - (wide := solver.square(ray, WIDER * visit.sigma))
            terms -= solver.terms()
            square = wide
        if visit.step:
            moved = solver.square(ray, visit.sigma * WIDER**visit.widen, 1 + visit.step)
            slope += (moved - square) / ((1 + visit.step) ** 2 - 1)
    result = {
        "square": np.mean(squares),
        "speckle": _speckle(terms / count),
        "spread": spread / count,
        "slope": slope / count,
    }
    if visit.allowed:
        del solver, terms

        def change(grid: Grid) -> Estimate:
            value = 0j
            if grid is not base:
                value = _Solver(visit, grid, stop_file).square(visit.rays[0], visit.sigma)
                value -= squares[0]
            return Estimate(np.array([value.real, value.imag]), np.zeros(2))

        if visit.is_drawn_image:  # its staircase has an error of first order
            first = change(levels[1].build()).value
            limit = Estimate(2 * first, np.abs(first))
        else:
            limit = extrapolate(levels, change, lambda _: visit.allowed)
        result |= {"grid": complex(*limit.value), "grid_error": complex(*limit.bound)}
    return result


def _digest(value: Any) -> str:
    if isinstance(value, tuple):
        content = "".join(_digest(x) for x in value if not callable(x)).encode()
    elif value is None:
        content = b""
    else:
        array = np.asarray(value)
        content = f"{array.dtype}{array.shape}".encode() + array.tobytes()
    return hashlib.sha256(_KIND.encode() + content).hexdigest()


VISITS = Work("Coherent", _KIND, run_visit, _digest, attrgetter("memory"))
