r"""The interaction in a cell that stands for an infinite, disordered medium.

The periodic sum has a pole wherever |K + G| = k. These come from the cell's images, and go away if
the interaction is faded out in direct space, by the window

.. math:: w(r) = \tfrac12 \operatorname{erfc}[(r - 0.4 L) / (0.1 L)]

with L the cell's least width. That is exact once correlations have died out within about L/4.
Two things are added. The static interaction is kept whole, so that k = 0 gives the periodic
result. And the mode G = 0, which is empty in one cell, lends its weight to its nearest neighbours.
"""

from functools import cache, lru_cache

import numpy as np
import sympy as sp
from scipy import special

from symcontrast.codegen import Kernel, generate
from symcontrast.integrals.cell.operator import Patch, interaction_at, real_if_exact
from symcontrast.integrals.cell.symbolic import angular_means, radial_parts, squared_radial_parts
from symcontrast.integrals.directional.incidence import link_coefficients
from symcontrast.numerics.rules import gauss_rule
from symcontrast.symbols import k, r
from symcontrast.theory.waves.dielectric import Dielectric

# Lengths are in units of L.
_MIDDLE, _WIDTH, _END = 0.4, 0.1, 0.85
_REACH = 80  # past |p| = k + this, the window changes the transform by less than 1e-7
_STATIC = 1e-7  # a wave number that stands for 0
_TABLE_STEP = 0.1
_MAX_MODES = 4 * 10**6
_MAX_DAMPING = 300


@cache
def _kernels(wave: Dielectric, dim: int, squared: bool) -> tuple[Kernel, Kernel]:
    x, parts = sp.Symbol("x"), squared_radial_parts if squared else radial_parts
    return generate(parts(wave, dim), [r, k]), generate(angular_means(dim, x), [x])


def _quadrature(frequency: float) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights with the window in them, graded towards the logarithm at r = 0."""
    ends = np.linspace(0, _END, int(frequency * _END / 16) + 2)
    ends = np.r_[0, ends[1] / 64, ends[1] / 8, ends[1:]]
    radii, weights = gauss_rule(ends, 14)
    return radii, weights * special.erfc((radii - _MIDDLE) / _WIDTH) / 2


def _windowed(
    vectors: np.ndarray, wave_number: complex, wave: Dielectric, squared: bool
) -> np.ndarray:
    """The transform of w h, or of w h**2, at the columns of ``vectors``."""
    dim, square = len(vectors), (vectors * vectors).sum(axis=0)
    lengths, places = np.unique(np.sqrt(square).round(9), return_inverse=True)
    radii, weights = _quadrature(np.abs(lengths).max() + abs(wave_number))
    radial, angular = _kernels(wave, dim, squared)
    profiles = np.array(radial(radii, real_if_exact(wave_number))) * weights

    def transform(points: np.ndarray) -> np.ndarray:
        chunks = np.array_split(points, points.size * radii.size // 10**6 + 1)
        parts = [np.einsum("apr,ar->ap", angular(np.outer(p, radii)), profiles) for p in chunks]
        return np.concatenate(parts, axis=1)

    table = np.arange(0, np.abs(lengths).max() + 2 * _TABLE_STEP, _TABLE_STEP)
    if np.iscomplexobj(lengths) or lengths.size <= table.size:
        isotropic, traceless = transform(lengths)[:, places]
    else:
        from scipy.interpolate import CubicSpline

        isotropic, traceless = CubicSpline(table, transform(table), axis=1)(lengths)[:, places]
    if wave.components(dim) == 1:
        return isotropic[None, None]
    identity = np.eye(dim)[:, :, None]
    along = vectors[:, None] * vectors / np.where(square == 0, 1, square)
    return isotropic * identity + traceless * (along - identity / dim)


def least_width(cell: np.ndarray) -> float:
    """The least distance between opposite faces of the cell."""
    return float(1 / np.linalg.norm(np.linalg.inv(cell), axis=0).max())


def window_patch(
    cell: np.ndarray,
    wave_vector: np.ndarray,
    wave_number: complex,
    wave: Dielectric,
    squared: bool = False,
) -> Patch:
    """h, or h**2, at the long waves of the cell, which are all that the window changes."""
    return _patch(tuple(map(tuple, cell)), tuple(wave_vector), wave_number, wave, squared)


@lru_cache(maxsize=16)  # the members of an ensemble mostly share their cell
def _patch(
    rows: tuple, components: tuple, wave_number: complex, wave: Dielectric, squared: bool
) -> Patch:
    cell, wave_vector = np.array(rows), np.array(components)
    dim, reciprocal = len(cell), 2 * np.pi * np.linalg.inv(cell)
    length = least_width(cell)
    reach = 2 * abs(wave_number) + _REACH / length
    counts = (reach * np.linalg.norm(cell, axis=1) / (2 * np.pi)).astype(int)
    if np.prod(2.0 * counts + 1) > _MAX_MODES or wave_number.imag * length > _MAX_DAMPING:
        raise ValueError(
            f"the wave number {real_if_exact(wave_number):.6g} is too large for a smoothed cell "
            f"whose least width is {length:.6g}; use sample.discrete(broadening)"
        )
    modes = np.indices(tuple(2 * counts + 1)).reshape(dim, -1) - counts[:, None]
    modes = modes[:, np.linalg.norm(reciprocal @ modes, axis=0) <= reach]
    lattice, origin = length * reciprocal @ modes, ~modes.any(axis=0)
    shifted = lattice + length * real_if_exact(wave_vector)[:, None]
    tensors = _windowed(shifted, length * wave_number, wave, squared)
    if any(link_coefficients(wave, dim, resonant=False)):
        far = lattice[:, ~origin]
        identity, dyad = interaction_at(wave, dim, (far * far).sum(axis=0), 0)
        static = identity * np.eye(dim)[:, :, None] + dyad * far[:, None] * far
        static = np.einsum("ijn,jkn->ikn", static, static) if squared else static
        tensors[:, :, ~origin] += static - _windowed(far, _STATIC, wave, squared).real
    tensors[:, :, np.abs(modes).sum(axis=0) == 1] += tensors[:, :, origin] / (2 * dim)
    tensors[:, :, origin] = 0
    return Patch(modes.T, tensors)
