"""The short way for a smooth integrand on a finite range: no search, and Gauss's rule alone.

A narrow feature needs a gauge that changes quickly. Where every gauge creeps along a grid, there
is none. Whatever is not settled here is NaN, and left to `quadrature`.
"""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np
import sympy as sp

from symcontrast.algebra.gauges import Gauge
from symcontrast.codegen.double import Double
from symcontrast.numerics.arithmetic import DOUBLE

_STEPS = 16  # of the grid, on each piece of a range
_MOST_PIECES = 32
_BISECTIONS = 4
_WIDEST = 1024  # ratio of the limits, beyond which a power of t is narrow beside the smaller one
_BATCH = 12_288  # samples at a time
_MOST_ROUNDING = 2e-12  # of a panel, by an estimate that is ten times too large or more
_ULP = 2.0**-53


@cache
def _grid(pieces: int) -> np.ndarray:
    """A column from 0 to 1; uneven, so that no period is aliased."""
    n = np.arange(_STEPS * pieces + 1.0)
    n[1:-1] += 0.2 * np.sin(n[1:-1] ** 2)
    return (n / n[-1])[:, None]


def _sampled(function: Double, t: np.ndarray, row: np.ndarray, parameters: Sequence[Any]) -> Any:
    """For each output, values and relative errors [node, column]. A column belongs to a ``row``."""
    step, parts = _BATCH // len(t) + 1, []
    for start in range(0, row.size, step):
        rows = row[start : start + step]
        columns = [x[rows] if x.ndim else x for x in parameters]
        parts.append(function.with_errors([t[:, start : start + step], *columns]))
    if len(parts) == 1:
        return parts[0]
    return [[np.hstack(x) for x in zip(*pairs, strict=True)] for pairs in zip(*parts, strict=True)]


class SmoothIntegral:
    """That of a ``kernel`` over its first argument, given its gauges."""

    def __init__(self, kernel: Any, gauges: Sequence[Gauge], generate: Callable[..., Any]) -> None:
        self._divides = [gauge.kind == "zero" for gauge in gauges]
        formulas = sp.Tuple(*(gauge.expression for gauge in gauges))
        # The zero or pole of a divisor at t = 0 is no feature: it lies on the edge of a panel.
        self._gauges = (
            generate(formulas, kernel.arguments)._along_first(self._divides) if gauges else None
        )
        self._integrand = cache(lambda: kernel._along_first([False]))

    def integrate(
        self, lower: np.ndarray, upper: np.ndarray, parameters: Sequence[Any], tolerance: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Values and errors, for vectors of real limits. Each parameter is a vector or a scalar.

        Each panel aims at ``tolerance`` times the integral of the size.
        """
        count, row = lower.size, np.arange(lower.size)
        if (across := np.flatnonzero(np.sign(lower) * np.sign(upper) < 0)).size:
            row, lower, upper = (
                np.r_[row, across],
                np.r_[lower, 0 * across],
                np.r_[upper, upper[across]],
            )
            upper[across] = 0
        pieces = self._pieces(row, lower, upper, parameters)
        unsettled = np.bincount(row, pieces == 0, count) > 0
        pieces[unsettled[row]] = 0
        width = ((upper - lower) / pieces).repeat(pieces)
        place = np.arange(width.size) - (pieces.cumsum() - pieces).repeat(pieces)
        row, lower = row.repeat(pieces), lower.repeat(pieces) + place * width

        value, error, mass = np.zeros(count, complex), np.zeros(count), np.zeros(count)
        for _ in range(_BISECTIONS + 1):
            if not row.size:
                break
            sums, misfit, sizes, rounding = self._gauss(row, lower, width, parameters)
            whole = (mass + np.bincount(row, sizes, count))[row]
            allowed, sound = tolerance * whole, rounding <= _MOST_ROUNDING * whole
            done = sound & (misfit <= allowed + 16 * rounding)
            np.add.at(value, row[done], sums[done])
            error += np.bincount(row[done], (np.minimum(misfit, allowed) + rounding)[done], count)
            mass += np.bincount(row[done], sizes[done], count)
            unsettled[row[~sound]] = True
            rest = ~(done | unsettled[row])
            row, width = row[rest].repeat(2), width[rest].repeat(2) / 2
            lower = lower[rest].repeat(2)
            lower[1::2] += width[1::2]
        unsettled[row] = True
        value[unsettled] = np.nan
        return value, error

    def _pieces(
        self, row: np.ndarray, lower: np.ndarray, upper: np.ndarray, parameters: Sequence[Any]
    ) -> np.ndarray:
        """Into how many pieces to cut each range so that the gauges creep; 0 if too many."""
        near, far = np.minimum(abs(lower), abs(upper)), np.maximum(abs(lower), abs(upper))
        wanted = ((far < np.inf) & ((near == 0) | (far <= _WIDEST * near))).astype(int)
        pieces = 1
        while self._gauges and pieces <= wanted.max():
            if (index := np.flatnonzero(wanted == pieces)).size:
                t = lower[index] + (upper - lower)[index] * _grid(pieces)
                speed = np.zeros(index.size)
                found = _sampled(self._gauges, t, row[index], parameters)
                for divides, (values, errors) in zip(self._divides, found, strict=True):
                    sizes = abs(values)
                    steps = abs(values[1:] - values[:-1]) + _ULP * (errors * sizes)[1:]
                    steps /= np.minimum(sizes[1:], sizes[:-1]) / 2 if divides else 1
                    speed = np.maximum(speed, steps.max(axis=0))
                needed = pieces * 2 ** np.ceil(np.log2(np.maximum(speed, 1)))
                wanted[index] = np.where(needed <= _MOST_PIECES, needed, 0)
            pieces *= 2
        return wanted

    def _gauss(
        self, row: np.ndarray, lower: np.ndarray, width: np.ndarray, parameters: Sequence[Any]
    ) -> tuple[np.ndarray, ...]:
        """By panel: the integral, its misfit, the integral of the size, and that of the rounding."""
        (nodes, weights), half = DOUBLE.gauss, width / 2
        t = lower + half * (1 + nodes[:, None])
        ((values, errors),) = _sampled(self._integrand(), t, row, parameters)
        sizes, scale = abs(values), abs(half)
        misfit = abs(DOUBLE.analysis[-2:] @ values).sum(axis=0) * 2 * scale
        rounding = weights @ (sizes * (errors + 2)) * scale * _ULP
        return weights @ values * half, misfit, weights @ sizes * scale, rounding
