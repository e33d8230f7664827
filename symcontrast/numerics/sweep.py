"""Many values of a costly, piecewise analytic function along a ray, by Chebyshev interpolation."""

from collections.abc import Callable
from itertools import pairwise
from math import ceil

import numpy as np
from numpy.polynomial import chebyshev

from symcontrast._base.estimate import Estimate
from symcontrast.numerics.arithmetic import DOUBLE

_ORDER = 36
_NODES = -np.cos(np.linspace(0, np.pi, _ORDER))
_ANALYSIS = np.linalg.inv(chebyshev.chebvander(_NODES, _ORDER - 1))
_FEW = 48  # so few points are computed one by one
_WIDEST = 2.4  # span of one interpolant in log|p|


def sweep(compute: Callable[[np.ndarray], Estimate], p: np.ndarray) -> Estimate:
    """``compute(p)`` for a vector of non-zero ``p``, with real and imaginary parts each accurate.

    Points that share a direction in the complex plane are interpolated where that meets the
    quadrature's tolerance, and its error is added to theirs.
    """
    if p.size == 1:
        return compute(p)
    angle = np.angle(p)
    if p.size <= _FEW or np.ptp(angle) > 4 * DOUBLE.roundoff * angle.max():
        distinct, inverse = np.unique(p, return_inverse=True)
        return compute(distinct).take(inverse)
    size, inverse = np.unique(np.abs(p), return_inverse=True)
    direction = p[0] / abs(p[0])
    logarithm = np.log(size / size[0])
    result = Estimate.exact(DOUBLE.zeros(size.size))
    pending = _divide(logarithm, 0, size.size, ceil(logarithm[-1] / _WIDEST))
    while pending:
        points = [
            size[a:b] if b - a <= _FEW else size[a] * (size[b - 1] / size[a]) ** ((_NODES + 1) / 2)
            for a, b in pending
        ]
        cuts = np.cumsum([part.size for part in points])[:-1]
        found = compute(direction * np.concatenate(points))
        values, errors = np.split(found.value, cuts), np.split(found.bound, cuts)
        attempts, pending = pending, []
        for (a, b), value, error in zip(attempts, values, errors, strict=True):
            if b - a <= _FEW:
                result.value[a:b], result.bound[a:b] = value, error
                continue
            place = 2 * np.log(size[a:b] / size[a]) / np.log(size[b - 1] / size[a]) - 1
            real = _interpolate(value.real, error.real, place)
            imag = real and _interpolate(value.imag, error.imag, place)
            if real and imag:
                result.value[a:b] = real.value + 1j * imag.value
                result.bound[a:b] = real.bound + 1j * imag.bound
            else:
                pending += _divide(logarithm, a, b, 2)
    return result.take(inverse)


def _divide(logarithm: np.ndarray, start: int, stop: int, pieces: int) -> list[tuple[int, int]]:
    """Index ranges that split the sorted points from ``start`` to ``stop`` evenly in log|p|."""
    marks = np.linspace(logarithm[start], logarithm[stop - 1], pieces + 1)[1:-1]
    cuts = np.clip(np.searchsorted(logarithm, marks), start + 1, stop - 1)
    edges = sorted({start, stop, *cuts.tolist()})
    return list(pairwise(edges))


def _interpolate(values: np.ndarray, errors: np.ndarray, place: np.ndarray) -> Estimate | None:
    """Real values at ``place`` in [-1, 1] from those at the nodes, or None if they do not fit."""
    if not values.any():
        return Estimate(np.zeros(place.size), np.full(place.size, errors.max()))
    ratios = values / values[np.abs(values).argmax()]
    if ratios.min() <= 0:
        return None
    # The logarithm keeps the relative accuracy of a steep power law.
    coefficients = _ANALYSIS @ np.log(ratios)
    misfit = np.abs(coefficients[-3:]).max()
    inherited = (errors / np.abs(values)).max()
    if not misfit <= max(DOUBLE.tolerance, inherited / 10):
        return None
    result = values[ratios.argmax()] * np.exp(chebyshev.chebval(place, coefficients))
    return Estimate(result, (inherited + 4 * misfit) * np.abs(result))
