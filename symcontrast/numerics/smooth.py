"""Many integrals from 0 to 1 of analytic functions, with both parts accurate."""

from collections.abc import Callable
from functools import cache

import numpy as np

from symcontrast._base.estimate import Estimate
from symcontrast.numerics.arithmetic import Arithmetic
from symcontrast.numerics.mesh import TooManyPanelsError

_BATCH = 2**12  # panels at a time


class _Short(Arithmetic):
    order = 16


@cache
def _rule(arithmetic: Arithmetic) -> tuple[np.ndarray, np.ndarray]:
    """Nodes in (0, 1), and the map from values there to their mean and last two coefficients."""
    rule = arithmetic if arithmetic.digits else _Short()
    return (rule.gauss[0] + 1) / 2, rule.analysis[[0, -2, -1]].T


def integrate_smooth(
    integrand: Callable[[np.ndarray, np.ndarray], np.ndarray], count: int, arithmetic: Arithmetic
) -> Estimate:
    """``integrand(rows, t)`` has a row of values for each of its integrals and rows of nodes.

    A panel is halved until its Legendre series has decayed. Gauss's rule has twice the degree of
    that series, so its error is taken as the power 3/2, not the square, of what is left.
    """
    value, bound = arithmetic.zeros(count), np.zeros(count, dtype=complex)
    nodes, analysis = _rule(arithmetic)
    pending = [(np.arange(count), np.zeros(count), 1.0)]
    while pending:
        rows, starts, width = pending.pop()
        if rows.size > _BATCH:
            pending.append((rows[_BATCH:], starts[_BATCH:], width))
            rows, starts = rows[:_BATCH], starts[:_BATCH]
        values = integrand(rows, arithmetic.numbers(starts)[:, None] + nodes * width)
        series = values @ analysis
        size = arithmetic.magnitude(values).view(float).reshape(rows.size, -1, 2).max(axis=1)
        terms = arithmetic.magnitude(series).view(float)
        share = ((terms[:, 2:4] + terms[:, 4:]) / (size + 1e-300)) ** 1.5 + arithmetic.roundoff
        error = (share * size * width).view(complex)[:, 0]
        if (rough := (share > arithmetic.tolerance / 100).any(axis=1)).any():
            if width * arithmetic.max_panels < 1:
                raise TooManyPanelsError(f"more than {arithmetic.max_panels} panels")
            halves = (starts[rough, None] + [0, width / 2]).ravel()
            pending.append((np.repeat(rows[rough], 2), halves, width / 2))
            rows, series, error = rows[~rough], series[~rough], error[~rough]
        np.add.at(value, rows, series[:, 0] * width)
        np.add.at(bound, rows, error)
    return Estimate(value, bound)
