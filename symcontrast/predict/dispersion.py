r"""The dispersion relation of a periodic sample, :math:`K^2 = k_0^2\,\varepsilon_T(K, k_0)`."""

from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from symcontrast._base.estimate import Estimate
from symcontrast.codegen import Kernel
from symcontrast.integrals.cell.grid import Grid
from symcontrast.integrals.cell.operator import BraggPoleError, CellOperator, cell_multiplier
from symcontrast.numerics.roots import Roots, find_roots, follow, secant
from symcontrast.predict.problem import phase_kernel, two_point_formula
from symcontrast.theory.phases import Comparison
from symcontrast.theory.waves.dielectric import Dielectric

_DECOUPLED = 3e-5  # a coupling between polarizations that changes eps by less than this
_MODERATE_CONTRAST = 10  # beyond it the sum is made more accurate in proportion
_ROOT_TOLERANCE = 2e-6  # far below the grids' error, since extrapolation magnifies it
_MAX_SECANT_STEPS = 8
_LEAST_DISPERSION = 0.02  # a slope of eps_T below this is taken to be as doubtful as this one
_MAX_PATH_STEPS = 80
# A path on one grid is given up once it has taken both of these:
_MAX_PATH_WORK = 10**8  # pixels times steps of the operator
_MAX_OPERATOR_STEPS = 6000
_MAX_DETOUR_PIXELS = 10**5  # for a second search from 0, after the root was lost
_SPREAD = 2e-3  # of the first points of Muller's method
_LANDING = 0.01  # share of the detour's height from which Muller's method takes over
_DETOUR = 0.1  # the argument of the frequency on the path from 0
_EDGE_SLOPE = 0.1  # of eps_T - eps, which is -1 for long waves and 0 at a band edge
_FIRST_BAND = 0.8  # share of the zone within which the static root is a safe first guess


@cache
def inverse_parameter(wave: Dielectric, dim: int) -> Kernel:
    return phase_kernel(1 / wave.parameter(dim))


class BlochRoot(NamedTuple):
    """A solution eps = (K / k0)**2, the slope of eps_T - eps there, and the error of eps."""

    eps: complex
    slope: complex
    error: float


@dataclass(frozen=True)
class BlochWave:
    """One wave in a sample. The rows of ``frame`` are its polarization, a third axis in 3D, and
    its direction. ``order`` None sums the whole series."""

    k0: complex
    eps_p: complex
    eps_q: complex
    phi: float
    comparison: Comparison
    frame: np.ndarray
    wave: Dielectric
    order: int | None
    work: list[int] = field(default_factory=list)  # pixels times steps, for each eps_T

    @property
    def inverse_beta(self) -> complex:
        kernel = inverse_parameter(self.wave, len(self.frame))
        return complex(kernel(self.eps_p, self.eps_q, self.phi))

    @property
    def is_lossless(self) -> bool:
        return not (self.k0.imag or self.eps_p.imag or self.eps_q.imag)

    @property
    def largest_wave_number(self) -> float:
        return abs(self.k0) * max(abs(self.eps_p), abs(self.eps_q)) ** 0.5

    def operator(self, grid: Grid, eps: complex) -> CellOperator:
        """The cell's operator at K = k0 sqrt(eps)."""
        wave_vector = self.k0 * np.sqrt(eps + 0j) * self.frame[-1]
        wave_number = self.k0 * np.sqrt(self.eps_q)
        multiplier = cell_multiplier(grid, wave_vector, wave_number, self.wave)
        return CellOperator(grid, multiplier, self.comparison)

    def transverse(self, grid: Grid, eps: complex) -> tuple[complex, float]:
        """eps_T at K = k0 sqrt(eps), and the error of its summation.

        All the terms are put in the place of A_2, in the two-point formula.
        """
        operator, dim = self.operator(grid, eps), grid.dim
        terms, error = self._sum_terms(operator)
        self.work.append(operator.steps * grid.fraction.size)
        if not np.isfinite(terms).all():
            return complex("nan"), np.inf
        scalar, phases = two_point_formula(self.wave, dim), (self.eps_p, self.eps_q, self.phi)
        value = complex(scalar(*phases, terms[0, 0]))
        error = abs(scalar(*phases, terms[0, 0] + error) - value)
        if len(terms) > 1:
            value = _mode_permittivity(two_point_formula(self.wave, dim, True)(*phases, terms))
        return (complex(value.real) if operator.hermitian and self.is_lossless else value), error

    def _sum_terms(self, operator: CellOperator) -> tuple[np.ndarray, float]:
        """The sum of A_n beta**(n - 2) in the frame; 1 by 1 if the polarization keeps to itself."""
        frame, inverse = self.frame if operator.components > 1 else np.eye(1), self.inverse_beta
        if self.order is not None:
            powers = inverse ** -np.arange(self.order - 1.0)
            total = np.tensordot(powers, operator.coefficients(self.order), axes=1)
            return frame @ total @ frame.T, 0.0
        # Where phase p is connected, eps_T magnifies the error of the sum by the contrast.
        sharper = max(abs(self.eps_p / self.eps_q) / _MODERATE_CONTRAST, 1)
        columns = [operator.resum(frame[0], inverse, sharper)]
        first = frame @ columns[0].value
        if not len(frame) * np.abs(first[1:]).max(initial=0) > _DECOUPLED * abs(inverse) ** 2:
            return first[:1, None], columns[0].error
        columns += [operator.resum(vector, inverse, sharper) for vector in frame[1:]]
        values, errors = zip(*columns, strict=True)
        return frame @ np.array(values).T, max(errors)


def _mode_permittivity(tensor: np.ndarray) -> complex:
    """Eliminate the field along the wave, and take the mode that is nearest the polarization."""
    if not np.isfinite(tensor).all():
        return complex("nan")
    across = tensor[:-1, :-1] - np.outer(tensor[:-1, -1], tensor[-1, :-1]) / tensor[-1, -1]
    values, vectors = np.linalg.eig(across)
    slower = values.real == values.real.max()  # settles a tie the same way on every grid
    return complex(values[(np.abs(vectors[0]) + 0.02 * slower).argmax()])


def _iterate(
    wave: BlochWave, grid: Grid, guess: Roots, tolerance: float, *limits: Any
) -> tuple[Roots, float]:
    """`find_roots` of eps_T - eps, and the error of the last eps_T."""
    errors = []

    def residual(eps: np.ndarray, _: np.ndarray) -> Estimate:
        try:
            value, error = wave.transverse(grid, complex(eps[0]))
        except BraggPoleError:
            value, error = wave.transverse(grid, complex(eps[0]) * (1 + _ROOT_TOLERANCE))
        errors.append(error)
        return Estimate(value - eps)

    roots = find_roots(
        residual, guess, lambda left, eps: abs(left) <= tolerance * abs(eps), *limits
    )
    return roots, errors[-1]


def _refined_secant(points: list[Any], misses: list[Any], slope: np.ndarray) -> tuple[Any, ...]:
    """The secant rule, from a slope that was measured on the grid before.

    Of that slope only eps_T's part is in doubt. Where it is small, one step is enough.
    """
    step, slope, doubt = secant(points, misses, slope)
    if len(points) == 1 and slope[0] != -1:  # -1 is the guess that nothing has corrected
        doubt = doubt * np.clip(np.abs(slope + 1), _LEAST_DISPERSION, 1)
    return step, slope, doubt


def _secant(
    wave: BlochWave, grid: Grid, eps: complex, slope: complex, reach: float, rule: Any = secant
) -> BlochRoot | None:
    """The root within the relative distance ``reach`` of ``eps``, or None."""
    root, error = _iterate(
        wave, grid, Roots.near(eps, slope), _ROOT_TOLERANCE, reach, _MAX_SECANT_STEPS, rule
    )
    (eps,), (slope,), (left,) = root.value, root.slope, np.abs(root.bound)
    return BlochRoot(eps, slope, left + error / abs(slope)) if root.found[0] else None


def _forward_root(wave: BlochWave, grid: Grid, eps: complex) -> BlochRoot | None:
    """By Muller's rule, the root near ``eps`` whose wave decays or carries energy forwards.

    Near a band edge it has a close neighbour, the reflected wave, or the growing one in the gap.
    """
    first, curvature = [eps * (1 - _SPREAD), eps * (1 + _SPREAD), eps], 0j

    def parabola(points: list[Any], misses: list[Any], slope: Any) -> tuple[Any, ...]:
        nonlocal curvature
        if len(points) < 3:
            return first[len(points)] - points[-1], slope, 1
        (x, y, z), (f, g, h) = np.ravel(points), np.ravel(misses)
        curvature = ((h - g) / (z - y) - (g - f) / (y - x)) / (z - x)
        slope = (h - g) / (z - y) + curvature * (z - y)
        steepness = np.sqrt(slope**2 - 4 * curvature * h + 0j)
        pair = [(z - 2 * h / (slope + s), s) for s in (steepness, -steepness) if slope + s]
        pair = [(root, s) for root, s in pair if abs(root - eps) < 0.05 * abs(eps)] or [(np.nan, 1)]
        apart = pair[0][0] - pair[-1][0]
        if abs(apart.imag) > abs(apart.real) or (not wave.is_lossless and apart.imag):
            root, slope = max(pair, key=lambda found: found[0].imag * wave.k0.real)
        else:
            root, slope = min(pair, key=lambda found: found[1].real)
        return root - points[-1], np.array([slope]), min(abs(slope), 1)

    limits = (10 * _ROOT_TOLERANCE, 1, _MAX_SECANT_STEPS + 2, parabola)
    root, error = _iterate(wave, grid, Roots.near(first[0]), *limits)
    if not root.found[0]:
        return None
    error = min(error / abs(root.slope[0]), abs(error / curvature) ** 0.5)
    return BlochRoot(complex(root.value[0]), complex(root.slope[0]), abs(root.bound[0]) + error)


def _follow(
    wave: BlochWave, grid: Grid, root: BlochRoot, start: complex, end: complex
) -> BlochRoot | None:
    """Continue a root while the frequency goes straight from ``start`` to ``end`` times its own."""
    most = max(_MAX_PATH_WORK, _MAX_OPERATOR_STEPS * grid.fraction.size)

    def correct(t: np.ndarray, guess: Roots, _: np.ndarray) -> Roots:
        ahead = replace(
            wave, k0=complex(wave.k0 * (end if t[0] == 1 else start + t[0] * (end - start)))
        )
        found = sum(wave.work) <= most and _secant(
            ahead, grid, guess.value[0], guess.slope[0], 0.03
        )
        if not found or abs(found.slope / guess.slope[0] - 1) > 0.6:
            return guess
        return Roots(*np.array(found)[:, None])

    last = follow(correct, Roots.near(root.eps, root.slope), 1e-4, _MAX_PATH_STEPS)
    return BlochRoot(last.value[0], last.slope[0], last.bound[0].real) if last.found[0] else None


def zone_boundary(cell: np.ndarray, axis: np.ndarray) -> float:
    """Where a ray along the unit vector ``axis`` leaves the first Brillouin zone."""
    dim = len(cell)
    vectors = 2 * np.pi * np.linalg.inv(cell) @ (np.indices((9,) * dim).reshape(dim, -1) - 4)
    along = axis @ vectors
    return float(((vectors**2).sum(axis=0)[along > 0] / (2 * along[along > 0])).min())


class Branch:
    """The root that continues from the static one, on one grid after another.

    Near a band edge or past it, the frequency goes from 0 through the upper half-plane, where the
    root is analytic. That leads into a gap with Im K > 0, and on to the unfolded higher bands.
    """

    def __init__(self, wave: BlochWave) -> None:
        self.wave = wave
        self.root: BlochRoot | None = None

    def solve(self, grid: Grid) -> BlochRoot | None:
        """The root on this grid, starting from the one on the last."""
        wave, last = self.wave, self.root
        if not wave.k0:
            value, error = wave.transverse(grid, 0)
            self.root = BlochRoot(value, -1, error)
            return self.root
        if last is None:
            root = self._within_first_band(grid) or self._by_detour(grid)
        else:
            root = None
            if not self.at_edge:
                root = _secant(wave, grid, last.eps, last.slope, 0.1, _refined_secant)
            if root is None or abs(root.slope / last.slope - 1) > 0.5:
                root = _forward_root(wave, grid, last.eps)
            if root is None and grid.fraction.size <= _MAX_DETOUR_PIXELS:
                root = self._by_detour(grid)
        if root and wave.is_lossless and abs(root.eps.imag) <= root.error + 1e-5 * abs(root.eps):
            root = BlochRoot(complex(root.eps.real), complex(root.slope.real), root.error)
        self.root = root
        return root

    @property
    def at_edge(self) -> bool:
        """Whether the root is nearly double, which magnifies every error."""
        return self.root is not None and abs(self.root.slope) < _EDGE_SLOPE

    def _static(self, grid: Grid) -> BlochRoot:
        value, error = replace(self.wave, k0=0j).transverse(grid, 0)
        return BlochRoot(value, -1, error)

    def _within_first_band(self, grid: Grid) -> BlochRoot | None:
        wave, static = self.wave, self._static(grid).eps
        boundary = zone_boundary(grid.cell, wave.frame[-1])
        if not abs(wave.k0) * abs(static) ** 0.5 < _FIRST_BAND * boundary:
            return None
        root = _secant(wave, grid, static, -1, 0.15)
        return root if root and abs(root.slope + 1) < 0.5 else None

    def _by_detour(self, grid: Grid) -> BlochRoot | None:
        wave = self.wave
        turn = 1 + 1j * np.copysign(_DETOUR, wave.k0.real)
        landing = 1 + _LANDING * (turn - 1)
        root = _follow(wave, grid, self._static(grid), 0, turn)
        root = root and _follow(wave, grid, root, turn, landing)
        return root and (
            _forward_root(wave, grid, root.eps) or _follow(wave, grid, root, landing, 1)
        )
