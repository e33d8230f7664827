r"""A_3 of a model, from its two-point statistics and its third cumulant.

With :math:`\delta = I - \phi_p`,

.. math:: A_3 = \langle \delta\, h\, \delta\, h\, \delta \rangle
          + \phi_p \langle \delta\, h^2 \delta \rangle - A_2^2 / \phi_p .

Only the first term needs three points, and it changes its sign with the reference phase. The second
has a long range, and holds the leading loss. It is a radial integral, since the field's Green's
function obeys :math:`G^2 = (k/2)\, \partial_k G - G` at a fixed wave vector.
"""

from functools import cache
from typing import Any

import numpy as np

from symcontrast._base.estimate import Uncertain
from symcontrast.codegen import Kernel, generate
from symcontrast.integrals.cell.operator import real_if_exact
from symcontrast.integrals.cell.symbolic import squared_radial_parts
from symcontrast.integrals.projection import project
from symcontrast.integrals.three_point.drawn import from_samples
from symcontrast.integrals.three_point.triangles import over_triangles, plane_wave_means
from symcontrast.integrals.two_point import two_point_estimate
from symcontrast.media.medium import Medium
from symcontrast.media.models.triples import Triples, triples
from symcontrast.numerics.arithmetic import DOUBLE
from symcontrast.numerics.rules import gauss_rule
from symcontrast.symbols import k, r
from symcontrast.theory.kernels import Component
from symcontrast.theory.phases import Comparison
from symcontrast.theory.waves.dielectric import Dielectric

_MAX_DAMPING, _MAX_PHASE = 300, 10_000  # over the range of the correlations
_TWO_POINT_ERROR = 1e-9  # relative


@cache
def _square(wave: Dielectric, dim: int) -> tuple[Kernel, float]:
    """h**2 as its `radial_parts`, and the weight of its delta function."""
    own = dim * wave.depolarization(dim)
    return generate(squared_radial_parts(wave, dim), [r, k]), float(own * (dim - own))


def _over_pairs(model: Triples, numbers: np.ndarray, component: Component) -> np.ndarray:
    """The parts of the integral of h**2 times the autocovariance, without the delta function."""
    dim, _, local, wave = component
    count = 40 + int(np.abs(numbers).max() * model.reach / 2)
    radii, weights = gauss_rule(model.reach * np.sin(np.linspace(0, np.pi / 2, count)) ** 2, 10)
    weights = weights * model.autocovariance(radii)
    result = np.zeros((numbers.size, 2), complex)
    for place in np.flatnonzero(np.abs(numbers) * model.length > 1e-30):
        number = real_if_exact(numbers[place])
        u, v = _square(wave, dim)[0](radii, number)
        plain, excess = plane_wave_means(dim)(radii * number * (not local))
        result[place] = weights @ (u * plain), weights @ (v * excess) * (1 - 1 / dim)
    return result


def _check_range(model: Triples, numbers: np.ndarray) -> None:
    wrong = np.maximum(numbers.imag / _MAX_DAMPING, np.abs(numbers) / _MAX_PHASE) * model.reach > 1
    if wrong.any():
        raise ValueError(
            f"the wave number {real_if_exact(numbers[wrong][0]):.6g} is too large for A_3 of a "
            f"model whose features measure {model.length:.3g}; check its unit"
        )


def model_three_point(
    medium: Medium,
    numbers: np.ndarray,
    component: Component,
    axis: np.ndarray,
    comparison: Comparison,
    grid: Any = None,
) -> Uncertain:
    """A_3 at a vector of wave numbers, along the unit vector ``axis``.

    ``stderr`` is NaN unless samples were drawn.
    """
    dim, projection, _, wave = component
    size = wave.components(dim)
    if medium.is_pure or not numbers.size:
        zero = np.zeros((numbers.size, *(size, size) * (projection == "tensor")))
        return Uncertain(zero + 0j, zero, zero + np.nan)
    model, fraction = triples(medium), comparison.share(float(medium.phi))
    variance = fraction * (1 - fraction)
    _check_range(model, numbers)
    if model.cumulant is None:
        cumulant, error, stderr = from_samples(medium, model, numbers, component, grid)
    elif grid is None:
        cumulant, error, _ = over_triangles(model, numbers, component, variance)
        stderr = np.full(error.shape, np.nan)
    else:
        raise ValueError(f"grid does not fit {type(medium).__name__}, whose A_3 needs no samples")
    whole = component._replace(projection="tensor" if size > 1 else "trace")
    a2 = two_point_estimate(medium, numbers, whole, axis, DOUBLE).value.reshape(-1, size, size)
    pairs = _over_pairs(model, numbers, component) + np.r_[_square(wave, dim)[1] * variance, 0]
    parts = comparison.split((-1, 1))[0] * cumulant + fraction * pairs
    uniaxial = (dim * np.outer(axis, axis) - np.eye(dim)) / (dim - 1) if size > 1 else [[0]]
    basis = project(np.array([np.eye(size), uniaxial]), projection, axis)
    value = np.tensordot(parts, basis, 1) - project(a2 @ a2, projection, axis) / fraction
    error = error + _TWO_POINT_ERROR * np.abs(pairs)
    return Uncertain(value, *(np.tensordot(x, np.abs(basis), 1) for x in (error, stderr)))
