"""Many integrals from 0 to 1 of analytic functions, with both parts accurate."""

from collections.abc import Callable
from functools import cache

import numpy as np

from symcontrast._base.estimate import Estimate
from symcontrast.numerics.arithmetic import Arithmetic
from symcontrast.numerics.mesh import TooManyPanelsError

_BATCH = 2**12  # panels at a time


class _Short(Arithmetic):
    order = 12


@cache
def _rule(arithmetic: Arithmetic, short: bool) -> tuple[np.ndarray, np.ndarray]:
    """Nodes in (0, 1), and the map from values there to their mean and four late coefficients."""
    rule = _Short() if short and not arithmetic.digits else arithmetic
    return (rule.gauss[0] + 1) / 2, rule.analysis[[0, -6, -5, -2, -1]].T


def _parts(values: np.ndarray, arithmetic: Arithmetic) -> np.ndarray:
    """The sizes of the real and imaginary parts of complex rows, in turn."""
    return np.abs(arithmetic.approximate(values).view(float))


def integrate_smooth(
    integrand: Callable[[np.ndarray, np.ndarray], np.ndarray],
    count: int,
    arithmetic: Arithmetic,
    short: bool = False,
) -> Estimate:
    """``integrand(rows, t)`` has a row of values for each of its integrals and rows of nodes.

    A panel is halved until its Legendre series has decayed. Gauss's rule has twice the degree of
    that series, so the decay is carried on for twelve more degrees to give its error. A ``short``
    rule is quicker for functions that vary little.
    """
    value, bound = arithmetic.zeros(count), np.zeros(count, dtype=complex)
    nodes, analysis = _rule(arithmetic, short)
    pending = [(np.arange(count), np.zeros(count), 1.0)]
    while pending:
        rows, starts, width = pending.pop()
        if rows.size > _BATCH:
            pending.append((rows[_BATCH:], starts[_BATCH:], width))
            rows, starts = rows[:_BATCH], starts[:_BATCH]
        values = integrand(rows, arithmetic.numbers(starts)[:, None] + nodes * width)
        series = values @ analysis
        size = _parts(values, arithmetic).reshape(rows.size, -1, 2).max(axis=1)
        terms = _parts(series, arithmetic)
        last = terms[:, 6:8] + terms[:, 8:]
        left = last * (last / (last + terms[:, 2:4] + terms[:, 4:6] + 1e-300)) ** 3
        error = ((left + arithmetic.roundoff * size) * width).view(complex)[:, 0]
        if (rough := (left > arithmetic.tolerance / 10 * size).any(axis=1)).any():
            if width * arithmetic.max_panels < 1:
                raise TooManyPanelsError(f"more than {arithmetic.max_panels} panels")
            halves = (starts[rough, None] + [0, width / 2]).ravel()
            pending.append((np.repeat(rows[rough], 2), halves, width / 2))
            rows, series, error = rows[~rough], series[~rough], error[~rough]
        np.add.at(value, rows, series[:, 0] * width)
        np.add.at(bound, rows, error)
    return Estimate(value, bound)
