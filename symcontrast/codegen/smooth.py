"""The short way for a smooth integrand on a finite range: no search, and Gauss's rule alone.

A narrow feature needs a gauge that changes quickly. Where every gauge creeps along a grid, there
is none. Whatever is not settled here is NaN, and left to `quadrature`.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import Any

import numpy as np

from symcontrast.algebra.gauges import Gauge
from symcontrast.codegen.error_code import MAX_ERROR
from symcontrast.numerics.arithmetic import DOUBLE

_STEPS = 16  # of the grid, on each piece of a range
_MOST_PIECES = 64
_ROUNDS = 5  # each cuts the panels that are not good yet
_FEW_PANELS = 64  # so many cost less than a further round, and are cut in four
_WIDEST = 1024  # ratio of the limits, beyond which a power of t is narrow beside the smaller one
_BATCH = 32_768  # samples at a time
_ULP = 2.0**-53
_MOST_ROUNDING = 2e-12  # of a panel, by an estimate that is ten times too large or more
_LOST = 1e-3  # with more rounding than this, the integrand needs a series in a parameter


@cache
def _grid(pieces: int) -> np.ndarray:
    """A column from 0 to 1; uneven, so that no period is aliased."""
    n = np.arange(_STEPS * pieces + 1.0)
    n[1:-1] += 0.2 * np.sin(n[1:-1] ** 2)
    return (n / n[-1])[:, None]


def _batches(count: int, samples: int) -> Iterator[slice]:
    step = _BATCH // samples
    return (slice(start, start + step) for start in range(0, count, step))


def _cut(
    row: np.ndarray, lower: np.ndarray, width: np.ndarray, pieces: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The same three for so many equal pieces of each panel; 0 pieces drop it."""
    width = (width / pieces).repeat(pieces)
    place = np.arange(width.size) - (pieces.cumsum() - pieces).repeat(pieces)
    return row.repeat(pieces), lower.repeat(pieces) + place * width, width


def _point(t: np.ndarray, row: np.ndarray, parameters: Sequence[Any]) -> list[Any]:
    """The arguments of a kernel at t [node, column], where each column belongs to a ``row``."""
    return [t, *(x[row] if x.ndim else x for x in parameters)]


class SmoothIntegral:
    """That of a ``kernel`` over its first argument, given its gauges."""

    def __init__(self, kernel: Any, gauges: Sequence[Gauge], generate: Callable[..., Any]) -> None:
        self._divides = [gauge.kind == "zero" for gauge in gauges]
        formulas = [gauge.expression for gauge in gauges]
        # The zero or pole of a divisor at t = 0 is no feature: it lies on the edge of a panel.
        self._gauges = generate(formulas, kernel.arguments)._along_first(self._divides)
        self._integrand = cache(lambda: kernel._along_first([False]))

    def integrate(
        self, lower: np.ndarray, upper: np.ndarray, parameters: Sequence[Any], tolerance: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Values and errors, for vectors of real limits. Each parameter is a vector or a scalar.

        Each panel aims at ``tolerance`` times the integral of the size.
        """
        count, row = lower.size, np.arange(lower.size)
        if (across := (np.sign(lower) * np.sign(upper) < 0).nonzero()[0]).size:
            row, lower = np.r_[row, across], np.r_[lower, 0 * across]
            upper = np.r_[upper, upper[across]]
            upper[across] = 0
        pieces = self._pieces(row, lower, upper, parameters)
        unsettled = np.bincount(row, pieces == 0, count) > 0
        pieces[unsettled[row]] = 0
        row, lower, width = _cut(row, lower, upper - lower, pieces)

        value, error, mass = np.zeros(count, complex), np.zeros(count), np.zeros(count)
        for _ in range(_ROUNDS):
            if not row.size:
                break
            batches = _batches(row.size, DOUBLE.order)
            parts = [self._gauss(row[x], lower[x], width[x], parameters) for x in batches]
            sums, misfit, sizes, rounding = map(np.concatenate, zip(*parts, strict=True))
            whole = (mass + np.bincount(row, sizes, count))[row]
            allowed, sound = tolerance * whole, rounding <= _MOST_ROUNDING * whole
            done = sound & (misfit <= allowed + 16 * rounding)
            np.add.at(value, row[done], sums[done])
            errors = np.minimum(misfit, allowed) + rounding / 16
            error += np.bincount(row[done], errors[done], count)
            mass += np.bincount(row[done], sizes[done], count)
            unsettled[row[~sound]] = True
            rest = ~(done | unsettled[row])
            pieces = rest * (4 if np.count_nonzero(rest) <= _FEW_PANELS else 2)
            row, lower, width = _cut(row, lower, width, pieces)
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
        while self._divides and pieces <= wanted.max():
            chosen, grid = (wanted == pieces).nonzero()[0], _grid(pieces)
            for index in (chosen[x] for x in _batches(chosen.size, grid.size)):
                t = lower[index] + (upper[index] - lower[index]) * grid
                speed = self._speed(_point(t, row[index], parameters))
                needed = pieces * 2 ** np.ceil(np.log2(speed))
                wanted[index] = np.where(needed <= _MOST_PIECES, needed, 0)
            pieces *= 2
        return wanted

    def _speed(self, point: list[Any]) -> np.ndarray:
        """The largest step of a gauge in each column, but at least 1, which is creeping.

        A divisor creeps by half of itself, and an exponent or an argument by 1.
        """
        speed, samples = np.ones(point[0].shape[1]), self._gauges.with_errors(point)
        for divides, (values, errors) in zip(self._divides, samples, strict=True):
            sizes = abs(values)
            steps = abs(values[1:] - values[:-1]) + _ULP * (errors * sizes)[1:]
            if divides:
                steps /= np.minimum(sizes[1:], sizes[:-1]) / 2
                if values.dtype.kind != "c":  # no finer grid will undo a change of sign
                    steps[values[1:] * values[:-1] < 0] = np.inf
            speed = np.maximum(speed, steps.max(axis=0))
        return speed

    def _gauss(
        self, row: np.ndarray, lower: np.ndarray, width: np.ndarray, parameters: Sequence[Any]
    ) -> tuple[np.ndarray, ...]:
        """By panel: the integral, its misfit, and the integrals of size and rounding error."""
        (nodes, weights), half, integrand = DOUBLE.gauss, width / 2, self._integrand()
        t = lower + half * (1 + nodes[:, None])
        ((values, errors),) = integrand.with_errors(_point(t, row, parameters))
        sizes = abs(values)
        mass, rounding = weights @ sizes, weights @ (sizes * (errors + 2)) * _ULP
        poor = ((rounding > _MOST_ROUNDING * mass) & (rounding < _LOST * mass)).nonzero()[0]
        if poor.size:
            (redone,) = integrand(_point(t[:, poor], row[poor], parameters), t[:, poor].shape)
            values = values.astype(np.result_type(values, redone))
            values[:, poor], rounding[poor] = redone, MAX_ERROR * _ULP * mass[poor]
        misfit, scale = abs(DOUBLE.analysis[-2:] @ values).sum(axis=0), abs(half)
        return weights @ values * half, misfit * 2 * scale, mass * scale, rounding * scale
