"""Where a scaling law is measured: the good digits of each part of a function."""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from math import ceil, log2
from typing import Any

import mpmath
import numpy as np
import sympy as sp

from symcontrast._base.arguments import check_dps, exact
from symcontrast.checks.inputs import takes_dps
from symcontrast.checks.scaling.fit import MIN_POINTS, local_noise
from symcontrast.checks.scaling.table import PARTS, Part, Readings, runs, table_part
from symcontrast.media.user_functions import adapt_callable

_DEFAULT_DPS = 30
_POINTS = 13
_CLUSTER = 1 + np.arange(7) / 256
# The strictest that leaves enough values is used, since a smooth error may far exceed the noise.
_NOISE_LEVELS = (1e-10, 1e-8, 1e-6)
_DISAGREEMENT = 1e-9  # between two precisions
_ROUNDOFF = 5e-17  # the typical relative rounding error of a float


def from_function(
    function: Any, k_range: tuple[float, float], sign: int, dps: int | None, offset: complex = 0
) -> Readings:
    """For each part of the values less ``offset``, those nearest the limit that keep their digits.

    A difference such as eps(k) - eps(0) loses them in one part long before the other.
    """
    floats: set[sp.Float] = set()
    if isinstance(function, sp.Expr):
        function, floats = _evaluator(function), function.atoms(sp.Float)
    limit, start = k_range[::sign]
    if takes_dps(function):
        digits = _DEFAULT_DPS if dps is None else check_dps(dps)
        precise = cache(lambda k, dps: _call(function, k, dps, offset))
        if isinstance(precise(start, digits), mpmath.mpf | mpmath.mpc | sp.Expr):
            return _precisely(precise, limit, start, digits, float(max([0, *map(abs, floats)])))
        return _in_double(lambda k: _call(function, k, digits), limit, start, offset)
    if dps is not None:
        raise ValueError("dps needs a function that has an argument named dps")
    return _in_double(function, limit, start, offset)


def _evaluator(expression: sp.Expr) -> Callable[..., Any]:
    if isinstance(expression, sp.Lambda):
        expression = expression.expr
    if len(expression.free_symbols) != 1:
        raise ValueError(f"function must hold one symbol, not {expression.free_symbols or 'none'}")
    (variable,) = expression.free_symbols
    return lambda k, dps: exact(expression).xreplace({variable: exact(k)}).evalf(dps)


def _call(function: Any, k: float, dps: int, offset: complex = 0) -> Any:
    """The function's own arithmetic, such as a subtraction, must be precise too."""
    with mpmath.workdps(dps + 5):
        value = function(mpmath.mpf(repr(float(k))), dps=dps)
        value = value[()] if isinstance(value, np.ndarray) else value
        return mpmath.mpmathify(value) - offset if offset else value


def _number(value: Any) -> complex:
    try:
        return complex(value.item() if isinstance(value, np.ndarray) else value)
    except (TypeError, ValueError):
        raise TypeError(f"function must return one number for one k, not {value!r}") from None


def _precisely(function: Any, limit: float, start: float, dps: int, minuend: float) -> Readings:
    grid = np.geomspace(limit, start, 17)

    def values(k: Any, unit: complex = 1, digits: int = dps) -> np.ndarray:
        return np.array([_number(function(x, digits)) for x in k]) / unit

    def part(unit: complex) -> Part | None:
        def is_good(k: float) -> bool:
            coarse, fine = (values([k], unit, digits)[0].real for digits in (dps, dps + 6))
            return bool(fine and abs(coarse - fine) <= _DISAGREEMENT * abs(fine) < np.inf)

        first = 0 if is_good(limit) else bisect_left(grid, True, lo=1, key=is_good)
        if first == grid.size:
            return None
        nearest = grid[min(first, grid.size - 3)]
        # The half of the range nearest the limit, but no more than four decades.
        k = nearest * np.logspace(0, np.clip(np.log10(start / nearest) / 2, -4, 4), _POINTS)
        with mpmath.workdps(dps + 11):
            lost = abs(function(nearest, dps) - function(nearest, dps + 6)) * 10**dps
        return _exact_part(k, values(k, unit).real, max(minuend, float(lost)))

    ends = np.nan_to_num(values(grid[[0, -1]]), posinf=0, neginf=0)
    parts = {name: part(unit) for name, unit in PARTS.items() if (ends / unit).real.any()}
    return Readings(grid[[0, -1]], ends, parts)


def _exact_part(k: np.ndarray, values: np.ndarray, minuend: float) -> Part | None:
    """The values up to their first change of sign."""
    kept = runs(np.sign(values) * np.isfinite(values))[0]
    if kept.size < MIN_POINTS or values[0] == 0:
        return None
    return Part(k[kept], values[kept], exact=True, minuend=minuend, largest_scatter=0.01)


def _values(function: Any, k: np.ndarray) -> np.ndarray:
    """A few at a time, since a long sweep may be interpolated, with errors that look smooth."""
    double = adapt_callable(function, "function")[0]
    try:
        chunks = [double(chunk) for chunk in np.array_split(k, ceil(k.size / _CLUSTER.size))]
    except TypeError as cause:
        raise TypeError(f"function must take one k and return one number ({cause})") from cause
    values = np.concatenate(chunks).astype(complex)
    return np.where(np.isfinite(values), values, 0)


def _noise(cluster: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, float]:
    """The relative noise in each row of close neighbours, and the absolute noise of the best."""
    sizes = np.abs(values).max(axis=1)
    with np.errstate(all="ignore"):
        ratios = values / values[:, :1]
        linear, logarithmic = (
            np.array([np.abs(local_noise(x, row)).max() for row in rows])
            for x, rows in ((cluster, values / sizes[:, None]), (np.log(cluster), np.log(ratios)))
        )
        noise = np.where(sizes > 1e-290, np.fmin(linear, logarithmic), np.nan)
        flat, absolute = (ratios == 1).all(axis=1), noise * sizes
        rounding = float(np.quantile(x, 0.25)) if (x := absolute[~flat & (noise > 0)]).size else 0
        # Nearer the limit than a stretch of rounding noise, smooth values are what a cancellation
        # leaves: one rounding error at every k, or in a modulus the other part alone.
        rough = (noise > _NOISE_LEVELS[-1]) & (absolute < 1e-6 * sizes.max())
        stretches = np.lib.stride_tricks.sliding_window_view(np.where(rough, absolute, 0), 3)
        beyond = np.maximum.accumulate(np.append(stretches.min(axis=1), [0, 0])[::-1])[::-1]
        hidden = np.maximum(beyond, flat * rounding) > _NOISE_LEVELS[-1] * sizes
    return np.where(np.isnan(noise) | hidden, np.inf, noise), rounding


def _quiet_run(noise: np.ndarray) -> np.ndarray | None:
    """The indices of the first long run of quiet clusters, unless the noise is a dying ripple."""
    nearest = noise[:MIN_POINTS].max()
    if _NOISE_LEVELS[-1] < nearest < min(noise.max() / 2, 0.01):
        return None
    for level in _NOISE_LEVELS:
        for run in runs(noise < level):
            if noise[run[0]] < level and run.size >= MIN_POINTS:
                return run
    return None


def _in_double(function: Any, limit: float, start: float, offset: complex) -> Readings:
    count = min(max(ceil(abs(log2(start / limit))) + 1, 2 * _POINTS), 200)
    # Each point has close neighbours, inside the range, that show its rounding noise.
    spread = min(1.0, abs(np.log(start / limit)) * 4) * (_CLUSTER - 1)
    cluster = (1 + spread) ** np.sign(start - limit)
    k = np.geomspace(limit, start / cluster[-1], count)
    scan = _values(function, np.outer(k, cluster).ravel()).reshape(count, -1) - offset
    between = cache(lambda a, b: _values(function, np.geomspace(a, b, 2 * _POINTS)) - offset)

    def part(unit: complex) -> Part | None:
        noise, rounding = _noise(cluster, (scan / unit).real)
        if (run := _quiet_run(noise)) is None:  # noisy everywhere, as data are
            noisy = table_part(k, (scan[:, 0] / unit).real)
            return noisy and replace(noisy, largest_scatter=0.1)
        ends = k[run[0]], k[run[max(run.size // 2, MIN_POINTS - 1)]]
        values = (between(*ends) / unit).real
        return _exact_part(
            np.geomspace(ends[0], ends[1], values.size), values, rounding / _ROUNDOFF
        )

    parts = {name: part(unit) for name, unit in PARTS.items() if (scan[:, 0] / unit).real.any()}
    return Readings(k, scan[:, 0], parts)
