"""Many integrals from 0 to 1 of analytic functions, with both parts accurate."""

from collections.abc import Callable

import numpy as np

from symcontrast._base.estimate import Estimate
from symcontrast.numerics.arithmetic import Arithmetic, within
from symcontrast.numerics.mesh import TooManyPanelsError

_BATCH = 2**11  # panels at a time


def integrate_smooth(
    integrand: Callable[[np.ndarray, np.ndarray], np.ndarray], count: int, arithmetic: Arithmetic
) -> Estimate:
    """``integrand(rows, t)`` has a row of values for each of its integrals and rows of nodes.

    A panel is halved until its Legendre series has decayed. Gauss's rule has twice the degree of
    that series, so its error is taken as the power 3/2, not the square, of what is left.
    """
    value, bound = arithmetic.zeros(count), np.zeros(count, dtype=complex)
    nodes, weights = arithmetic.gauss
    pending = [(np.arange(count), np.zeros(count), 1.0)]
    while pending:
        rows, starts, width = pending.pop()
        if rows.size > _BATCH:
            pending.append((rows[_BATCH:], starts[_BATCH:], width))
            rows, starts = rows[:_BATCH], starts[:_BATCH]
        values = integrand(rows, arithmetic.numbers(starts)[:, None] + (nodes + 1) * (width / 2))
        sums = values @ weights * (width / 2)
        size = arithmetic.magnitude(values).mean(axis=1)
        left = arithmetic.magnitude(values @ arithmetic.probes[:, :2]).sum(axis=1)
        shares = left.view(float) / np.maximum(size.view(float), 1e-300)
        error = (left.view(float) * np.sqrt(shares)).view(complex) + arithmetic.roundoff * size
        done = within(error, arithmetic.tolerance / 100 * size) | ~np.isfinite(size)
        np.add.at(value, rows[done], sums[done])
        np.add.at(bound, rows[done], error[done] * width)
        if not done.all():
            if width * arithmetic.max_panels < 1 and np.bincount(rows[~done]).max() > _BATCH / 4:
                raise TooManyPanelsError(f"more than {arithmetic.max_panels} panels")
            halves = (starts[~done, None] + [0, width / 2]).ravel()
            pending.append((np.repeat(rows[~done], 2), halves, width / 2))
    return Estimate(value, bound)
