"""The points of a table on which a scaling law can be measured, for each part of its values."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from symcontrast.checks.inputs import check_curve
from symcontrast.checks.scaling.fit import MIN_POINTS, local_noise

PARTS = {"the real part": 1, "the imaginary part": 1j}
_MAX_POINTS = 10**6


@dataclass(frozen=True)
class Part:
    """Real values of one sign, in order from the limit outward."""

    k: np.ndarray
    values: np.ndarray
    errors: np.ndarray | None = None
    stated: bool = False  # whether the errors are the user's; otherwise only their ratios count
    exact: bool = False  # whether the values are a function's, with six good digits or more
    minuend: float = 0.0  # they are rounded like differences of numbers of this size
    largest_scatter: float = 0.5  # relative, about any law that they may be said to follow


@dataclass(frozen=True)
class Readings:
    """Values over the whole range, and what is usable of each part that is not zero throughout."""

    k: np.ndarray
    values: np.ndarray
    parts: dict[str, Part | None]

    def part(self, name: str) -> np.ndarray:
        return (self.values / PARTS[name]).real


def runs(labels: np.ndarray) -> list[np.ndarray]:
    """The indices of each run of equal labels."""
    return np.split(np.arange(labels.size), np.flatnonzero(np.diff(labels)) + 1)


def _clear_of_errors(values: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """The indices of the first run of values that have one sign and stand clear of their errors."""
    # Neighbours decide, since choosing a value by its own size would bias it.
    ratio = np.pad(values / errors, 2, mode="edge")
    level = np.median(np.lib.stride_tricks.sliding_window_view(ratio, 5), axis=1)
    clear = np.sign(level) * (np.abs(level) > 4)
    for run in runs(clear):
        if clear[run[0]] and (run := run[np.sign(values[run]) == clear[run]]).size >= MIN_POINTS:
            return run
    return np.arange(0)


def _past_rounding(k: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The indices of the first long run of one sign, without what a cancellation leaves.

    That is a repeated rounding error, or, in a modulus, the other part alone until a jump.
    """
    steps, start = np.abs(np.diff(values)), 0
    if steps.any() and abs(values[0]) <= 4 * steps[steps > 0].min():
        start = int(np.argmax(steps > 0)) + 1 if steps[0] == 0 else 0
    signs = np.sign(values[start:])
    least = max(MIN_POINTS, int(np.count_nonzero(signs)) // 4)
    long = (start + run for run in runs(signs) if run.size >= least and signs[run[0]])
    if not (run := next(long, np.arange(0))).size:
        return run
    sizes = np.abs(values[run])
    rises = np.diff(np.log(sizes)) - np.log(k[run[1:]] / k[run[:-1]]) * _slope(k[run], sizes)
    jumps = np.flatnonzero((rises > 8) & (sizes[1:] < 1e-6 * sizes.max()))
    return run[jumps[-1] + 1 :] if jumps.size else run


def _slope(k: np.ndarray, sizes: np.ndarray) -> float:
    """The typical exponent between neighbours."""
    dx, dy = np.diff(np.log(k)), np.diff(np.log(sizes))
    return float(np.median(dy[dx != 0] / dx[dx != 0])) if dx.any() else 0.0


def _noise_with_floor(k: np.ndarray, values: np.ndarray) -> np.ndarray | None:
    """Errors with a constant term, as rounding leaves, if the scatter clearly has one."""
    sizes = np.abs(values)
    if np.unique(k).size < max(k.size, 2 * MIN_POINTS):
        return None
    noise = np.abs(local_noise(np.log(k), np.log(sizes))) + 1e-15
    knees = np.append(0, np.geomspace(sizes.min(), sizes.max(), 30))
    shapes = np.hypot(1, knees[:, None] / sizes[2:-2])
    levels = np.sqrt(np.mean((noise / shapes) ** 2, axis=1))
    badness = np.log(shapes * levels[:, None]).sum(axis=1)  # minus the log of the likelihood
    if badness[0] - badness[best := badness.argmin()] < 10:
        return None
    return levels[best] * np.hypot(sizes, knees[best])


def _minuend(values: np.ndarray) -> float:
    """The size of the floats whose last bit is the lowest that any of the values uses."""
    fractions, exponents = np.frexp(values[values != 0])
    bits = np.ldexp(np.abs(fractions), 53).astype(np.int64)
    return float(np.ldexp(bits & -bits, exponents).min())


def table_part(
    k: np.ndarray, values: np.ndarray, errors: np.ndarray | None = None, offset: float = 0
) -> Part | None:
    """The values less ``offset`` that stand clear of rounding and noise, if they are enough."""
    stated = errors is not None
    minuend, values = 0.0 if stated else _minuend(values), values - offset
    if errors is None:
        # The subtracted constant may be some bits off, which is no noise and can look like a law.
        sizes = np.abs(values) / minuend
        if sizes.max() > 1e-8:  # otherwise they are merely round numbers
            clear = sizes > (1e-11 if (sizes > 1e-11).sum() >= MIN_POINTS else 1e-13)
            k, values = k[clear], values[clear]
        kept = _past_rounding(k, values)
        k, values = k[kept], values[kept]
        errors = _noise_with_floor(k, values)
    if errors is not None:
        kept = _clear_of_errors(values, errors)
        k, values, errors = k[kept], values[kept], errors[kept]
    enough = np.unique(k).size >= MIN_POINTS
    return Part(k, values, errors, stated, minuend=minuend) if enough else None


def from_data(
    data: Any, stderr: Any, k_range: tuple[float, float] | None, sign: int, offset: complex = 0
) -> Readings:
    """Data as ``(k, values)``, less ``offset``; a row at k = 0 is left out."""
    if isinstance(data, np.ndarray) and data.ndim == 2:  # as rows, or as the columns of a file
        data = list(data if len(data) <= 3 else data.T)
    if not isinstance(data, tuple | list) or len(data) not in (2, 3):
        raise TypeError(
            "function must be a callable, an expression in k, or data as (k, values), "
            f"not {type(data).__name__}"
        )
    if len(data) == 3:
        if stderr is not None:
            raise ValueError("stderr is given twice: in the data and as an argument")
        stderr = data[2]
    k, values, errors = check_curve(data[0], data[1], stderr, "values", _MAX_POINTS)
    if stderr is not None and not errors.real.all():
        raise ValueError("stderr must be positive")
    lower, upper = k_range or (0.0, np.inf)
    kept = np.flatnonzero((k >= lower) & (k <= upper))
    if (count := np.unique(k[kept]).size) < MIN_POINTS:
        raise ValueError(f"the data must have {MIN_POINTS} different k in range, not {count}")
    kept = kept[np.argsort(sign * k[kept], kind="stable")]
    k, values, errors = k[kept], values[kept], errors[kept]
    parts = {
        name: table_part(
            k, part, None if stderr is None else (errors / unit).real, (offset / unit).real
        )
        for name, unit in PARTS.items()
        if (part := (values / unit).real).any()
    }
    return Readings(k, values - offset, parts)
