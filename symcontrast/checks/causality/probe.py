"""Calling a user's function of k, and finding the wave numbers over which it changes."""

import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import mpmath
import numpy as np

from symcontrast.checks.inputs import takes_dps

_REFUSALS = (ArithmeticError, TypeError, ValueError, IndexError, AttributeError, AssertionError)
_REFUSALS += (RuntimeError, np.exceptions.ComplexWarning)  # type: ignore[assignment]
_START = 0.004373  # no round number, on which a pole might lie
_STEP = 4  # from one rung of the survey to the next
_REACH = 1e40  # of the survey either way, which covers any unit of k
_IDLE = 10  # a function that waits, as for another process, is charged this share of the wait
_SLOW = 0.01  # share of the time limit from which one value is costly
_BATCH = 0.1  # share of the time limit that one call of the function should take at most
_FIRST_BATCH = 24
_CHEAP = 5e-6  # seconds for a value, below which a scan for hidden bumps adds no noticeable time


class Unresolved(Exception):
    """The integral cannot be taken; the message says why."""


class OutOfTime(Unresolved):
    """The time limit is used up."""


def nearly(values: Any) -> np.ndarray:
    """Numbers of either precision as complex floats."""
    return np.asarray(values).astype(complex)


class Probe:
    """A function of k that takes any vector, and gives NaN where the user's function refuses.

    With ``dps`` the values are mpmath numbers, and the caller sets mpmath's precision. Once the
    function has taken ``deadline`` seconds of processor time, a further call raises `OutOfTime`.
    """

    def __init__(self, function: Callable[..., Any], dps: int | None, time_limit: float) -> None:
        self.function, self.dps = function, dps
        self.time_limit = self.deadline = time_limit
        self.spent = 0.0
        self.costs: list[float] = []  # of each single value, in seconds
        self.cheap = False  # whether thousands of values cost next to nothing
        self._batch = _FIRST_BATCH
        self.keywords = {"dps": dps} if dps and takes_dps(function) else {}
        self.roundoff = 10.0 ** -(dps or 15.5)
        self.calls = 0
        self.refusal: Exception | None = None
        self.warned: list[str] = []
        self.gave_floats = False
        self.vectorised = True

    def exact(self, values: Any) -> np.ndarray:
        """Floats as an array of this precision."""
        array = np.asarray(values)
        if self.dps is None:
            return array
        numbers = [mpmath.mpmathify(x) for x in array.ravel().tolist()]
        return np.array(numbers, dtype=object).reshape(array.shape)

    @property
    def too_slow(self) -> OutOfTime:
        """The exception for a function that needs more time."""
        return OutOfTime(
            f"the function is too slow to be integrated within time_limit={self.time_limit:g} "
            "seconds; raise that, or check a band of its values as data"
        )

    @property
    def costly(self) -> bool:
        """Whether the last single value took a noticeable share of the time limit."""
        return self.costs[-1] > _SLOW * self.time_limit

    @property
    def outruns_limit(self) -> bool:
        """Whether the cost of single values rises so fast that the next would not be worth it."""
        before, last = [np.inf, *self.costs][-2:]
        return last > max(2 * before, _BATCH / 2 * self.time_limit)

    def _timed(self, k: Any) -> Any:
        if self.spent > self.deadline:
            raise self.too_slow
        processor, clock = time.thread_time(), time.monotonic()
        try:
            return self.function(k, **self.keywords)
        finally:
            self.spent += max(time.thread_time() - processor, (time.monotonic() - clock) / _IDLE)

    def _attempt(self, k: Any) -> np.ndarray | None:
        with warnings.catch_warnings(record=True) as caught, np.errstate(all="ignore"):
            warnings.simplefilter("always")
            warnings.simplefilter("error", np.exceptions.ComplexWarning)
            try:
                result = self._timed(k)
            except _REFUSALS as error:
                self.refusal = error
                return None
        self.warned += [str(warning.message) for warning in caught]
        values = np.asarray(result)
        if result is None or values.dtype.kind not in "iufcO":
            raise TypeError(f"the function must return numbers, not {result!r:.60}")
        if values.size != np.size(k):
            self.refusal = ValueError(
                f"the function must give one number for each k, not the shape {values.shape}; "
                "check a tensor one component at a time"
            )
            return None
        self.gave_floats |= values.dtype != object
        try:
            return self.exact(values.ravel()) if self.dps else nearly(values).ravel()
        except (TypeError, ValueError):
            raise TypeError(f"the function must return numbers, not {result!r:.60}") from None

    def _evaluate(self, k: np.ndarray) -> np.ndarray:
        if self.vectorised and (values := self._attempt(k.copy())) is not None:
            return values
        each = [self._attempt(point) for point in k.tolist()]
        if self.vectorised and k.size > 1 and all(value is not None for value in each):
            self.vectorised = False
        return np.concatenate([self.exact([np.nan]) if x is None else x for x in each])

    def _in_batches(self, k: np.ndarray) -> np.ndarray:
        """A call cannot be interrupted, so each gets as many values as the last one suggests."""
        parts = []
        while k.size:
            batch, k, before = k[: self._batch], k[self._batch :], self.spent
            parts.append(self._evaluate(batch))
            if batch.size >= _FIRST_BATCH and not self.dps:
                self.cheap |= self.spent - before < _CHEAP * batch.size
            room = _BATCH * self.time_limit / max(self.spent - before, 1e-6)
            if batch.size == self._batch or (room < 1 and batch.size > 1):
                self._batch = max(int(batch.size * min(room, 4)), _FIRST_BATCH // 2)
        return np.concatenate(parts)

    def __call__(self, k: np.ndarray) -> np.ndarray:
        """The values at ``k``. Real wave numbers are handed over as real numbers."""
        self.calls += k.size
        values = np.empty(k.shape, dtype=object if self.dps else complex)
        real = nearly(k).imag == 0
        if real.any():
            values[real] = self._in_batches(np.array([x.real for x in k[real]]))
        if not real.all():
            values[~real] = self._in_batches(k[~real])
        return values

    def at(self, k: complex) -> Any:
        """The value at one wave number."""
        before, value = self.spent, self(self.exact([k]))[0]
        self.costs.append(self.spent - before)
        return value

    def last_refusal(self) -> str:
        """The message of the last exception in brackets, if there was one."""
        return f" ({type(self.refusal).__name__}: {self.refusal})" if self.refusal else ""


@dataclass(frozen=True)
class Survey:
    """The function on a ladder of wave numbers, which ends on each side where it settles."""

    k: np.ndarray
    values: np.ndarray
    settles_below: bool
    settles_above: bool
    costly: bool  # at the top of the ladder
    cut_short: bool  # for want of time

    @property
    def changes(self) -> np.ndarray:
        """From each rung to the next."""
        return np.abs(np.diff(self.values))

    @property
    def size(self) -> float:
        """The largest change, apart from a divergence at k = 0."""
        largest = float(self.changes.max(initial=0))
        return largest if self.settles_below else min(largest, max(abs(self.values[-1]), 1))

    @property
    def constant(self) -> bool:
        """Whether nothing but rounding was seen."""
        return bool(self.changes.max(initial=0) <= 1e-14 * np.abs(self.values).max())

    @property
    def grows(self) -> bool:
        """Whether the function is seen to have no limit at infinity."""
        last, sizes = self.changes[-6:], np.abs(self.values)
        far = self.k[-1] > _REACH or sizes[-1] > 1e12 * max(sizes.min(), 1)
        return not self.settles_above and far and bool((last[1:] > 0.999 * last[:-1]).all())

    def low(self, share: float) -> float:
        """A wave number below which only a ``share`` of the change is left, or one power law."""
        if self.settles_below:
            return float(self.k[np.argmax(self.changes > share * self.size)]) / _STEP
        slopes = np.diff(np.log(self.changes + 1e-300))
        bends = np.append(np.abs(slopes - slopes[0]) > 0.05, True)
        # A step of Re eps may lie far beneath a conduction, which then hides it from the slopes.
        real = np.abs(np.diff(self.values.real))
        visible = real > np.maximum(1e-3 * self.size, 1e-12 * np.abs(self.values[:-1]))
        steps = self.k[:-2][visible[1:] & (real[1:] > real[:-1])]
        return float(min(self.k[np.argmax(bends)], self.high / 1000, *steps))

    @property
    def high(self) -> float:
        """The rung at which the last large change begins."""
        return float(self.k[:-1][self.changes >= 0.3 * self.size][-1])


def _climb(probe: Probe, k: list[float], values: list[complex], step: float, share: float) -> bool:
    """Add rungs at the end of the lists until the changes fall to a ``share`` of the largest."""
    while 1 / _REACH < k[-1] < _REACH or (k[-1] > 1) != (step > 1):
        changes, size = np.abs(np.diff(values)), max(map(abs, values[-3:]))
        if changes.size >= 3 and changes.max() > 1e-12 * size:
            largest = min(changes.max(), max(size, 1))
            if changes[-1] <= share * largest and changes[-2] <= _STEP * share * largest:
                return True
        if step > 1 and probe.outruns_limit:
            raise probe.too_slow
        if not abs(value := complex(probe.at(k[-1] * step))) < 1e150:
            break
        k.append(k[-1] * step)
        values.append(value)
    changes = np.abs(np.diff(values))
    return (
        changes.size > 0 and changes[-3:].max() <= 1e-12 * abs(values[-1]) + share * changes.max()
    )


def survey(probe: Probe) -> Survey | None:
    """Find the scale of a function in any unit. None if it is not finite anywhere."""
    returned = False
    for power in (0, -4, 2, 4, -8, 8, 12, -12, 16, -16):
        probe.refusal, start = None, _START * 10.0**power
        try:
            value = complex(probe.at(start))
        except OutOfTime:
            return None
        returned |= probe.refusal is None
        if np.isfinite(value):
            break
    else:
        if returned or probe.refusal is None:
            return None
        raise probe.refusal
    k, values = [start], [value]
    above = below = costly = cut_short = False
    try:
        _climb(probe, k, values, 1 / _STEP, 0.03)  # first, since large k may be costly
        k, values, probe.refusal = k[::-1], values[::-1], None
        above = _climb(probe, k, values, _STEP, 0.03)
        k, values, costly = k[::-1], values[::-1], probe.costly
        below = _climb(probe, k, values, 1 / _STEP, 1e-4)
    except OutOfTime:
        cut_short = True
    rising = np.argsort(k)
    return Survey(np.array(k)[rising], np.array(values)[rising], below, above, costly, cut_short)
