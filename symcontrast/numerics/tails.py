"""The infinite tail of an oscillating integrand.

A smooth cut-off at T removes the oscillation faster than any power of T, and leaves the tail of
the mean, a series in 1/T. Richardson's extrapolation over several cut-offs removes that series.
Both steps are linear, so together they are one window that multiplies the quadrature weights.
"""

from math import ceil, log, log10, sqrt

import numpy as np

from symcontrast.numerics.arithmetic import Arithmetic

WINDOW_OCTAVES = 4  # the window is 1 below the last four octaves
_HALF_WIDTH = 0.6  # of one cut-off, relative to its middle
_SPREAD = 2.2  # largest over smallest cut-off


def _richardson(inverse: np.ndarray, first: float, step: float) -> np.ndarray:
    """Weights that sum to 1 and annul the powers first, first + step, ... of ``inverse``."""
    nodes = inverse**step
    products = [np.prod(np.delete(node - nodes, i)) for i, node in enumerate(nodes)]
    weights = inverse**-first / np.array(products)
    return weights / weights.sum()


def cut_off_count(arithmetic: Arithmetic, step: float, ratio: float) -> int:
    """How many cut-offs reach the tolerance, when the end is ``ratio`` times the last feature."""
    digits = -log10(arithmetic.tolerance)
    gain = step * min(log10(0.4 * ratio), 1.7)  # digits that each one adds
    return min(ceil((digits - 4) / gain) + 2, ceil(0.8 * digits) - 3)


def tail_windows(
    arithmetic: Arithmetic, t: np.ndarray, end: float, first: float, step: float, count: int
) -> np.ndarray:
    """The window at the points ``t <= end``, and its change from one order lower, as two columns.

    The tail of the integrand's mean beyond T is taken to hold the powers first, first + step, ...
    of 1/T.
    """
    chebyshev = (1 - np.cos(np.linspace(0, np.pi, count))) / 2
    inverse = arithmetic.numbers((1 + (_SPREAD**step - 1) * chebyshev) ** (1 / step))
    weights = _richardson(inverse, first, step)
    change = weights - np.append(_richardson(inverse[:-1], first, step), 0)
    growth = float(arithmetic.magnitude(weights).sum())
    steepness = sqrt(log(max(growth / 1e4, 1) / arithmetic.tolerance))
    offset = steepness / _HALF_WIDTH
    slopes = inverse * ((1 + _HALF_WIDTH) * offset / end)
    nearly = np.outer(arithmetic.approximate(t), arithmetic.approximate(slopes)) - offset
    removed = arithmetic.numbers(nearly > 0)
    rows, columns = np.nonzero(np.abs(nearly) < steepness)
    removed[rows, columns] = (1 + arithmetic.apply("erf", t[rows] * slopes[columns] - offset)) / 2
    return np.column_stack([1 - removed @ weights, removed @ change])
