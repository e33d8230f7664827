"""Many definite integrals at once, by bisection, in floats or in balls.

A panel takes Gauss's rule, or Filon's where the integrand oscillates quickly. One that stays bad
beside a limit or a known singular point takes the double-exponential rule, and so does a slow tail.
Sizes and errors are numbers of the arithmetic too, since they may leave the range of floats.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import asinh, ceil, log, log2, pi
from typing import Any, NamedTuple

import numpy as np

from symcontrast.numerics.arithmetic import Arithmetic
from symcontrast.numerics.balls import working_precision
from symcontrast.numerics.rules import double_exponential, gauss_legendre

Function = Callable[[np.ndarray, np.ndarray], np.ndarray]  # of rows [panel] and t [panel, node]

_BATCH = 4096  # panels at a time
_GROWTH = 4  # from one panel of a tail to the next
_PATIENCE = 3  # rounds before an end or a tail is taken to be singular
_MOST_ROUNDS = 400
_LEAST_POWER = 0.008  # an integral up to a distance x from an end must vanish as this power of x


@dataclass(frozen=True)
class Integrands:
    """One ``function`` for each row. It equals the sum of amplitude times exp(i frequency t).

    ``frequencies`` are [row, wave], and ``amplitudes`` returns [panel, node, wave].
    """

    function: Function
    frequencies: np.ndarray
    amplitudes: Function


class Intervals(NamedTuple):
    """Intervals. The integrand may be singular at a ``marked`` end; these are [panel, 2].

    A panel whose ``tail`` is 1 or -1 is followed by all that lies above or below it. ``before`` is
    the mass of the panel that came before it in the tail.
    """

    row: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    marked: np.ndarray
    tail: np.ndarray
    before: np.ndarray

    def take(self, index: Any) -> "Intervals":
        return Intervals(*(column[index] for column in self))

    @staticmethod
    def join(*parts: "Intervals") -> "Intervals":
        return Intervals(*map(np.concatenate, zip(*parts, strict=True)))


class Outcome(NamedTuple):
    """The error is infinite where an integral diverges, and ``converged`` is false if the panels
    ran out. Nothing that matters lies at a larger |t| than ``extent``."""

    value: np.ndarray
    error: np.ndarray
    converged: np.ndarray
    extent: np.ndarray


class _Sums(NamedTuple):
    """By panel: the integral, its error, the integral of the size, and the error from rounding."""

    value: np.ndarray
    error: np.ndarray
    mass: np.ndarray
    noise: np.ndarray

    def put(self, index: np.ndarray, other: "_Sums") -> None:
        for column, new in zip(self, other, strict=True):
            column[index] = new


class Quadrature:
    """The rules in one arithmetic. They aim at 2**-bits of the integral of the size."""

    def __init__(self, integrands: Integrands, arithmetic: Arithmetic, bits: int) -> None:
        self.integrands, self.arithmetic, self.bits = integrands, arithmetic, bits
        self.is_double = arithmetic.digits is None
        self.tolerance = arithmetic.exact(2) ** -bits
        self.roundoff = arithmetic.roundoff if self.is_double else self.tolerance / 2**24
        self.most_panels = 2**15 if self.is_double else 2**11  # more than it starts with

    def _size(self, values: np.ndarray) -> np.ndarray:
        return self.arithmetic.midpoint(np.abs(self.arithmetic.midpoint(values)))

    def _zeros(self, count: int) -> np.ndarray:
        return self.arithmetic.numbers(np.zeros(count))

    def _empty(self, count: int) -> _Sums:
        value = self._zeros(count) + 0j if self.is_double else self._zeros(count)
        return _Sums(value, *(self._zeros(count) for _ in range(3)))

    def integrate(self, panels: Intervals, rows: int) -> Outcome:
        """The sum of each row's panels."""
        total, extent = self._empty(rows), np.zeros(rows)
        converged, failed = np.ones(rows, bool), np.zeros(rows, bool)
        budget = self.most_panels + 4 * np.bincount(panels.row, minlength=rows)
        pending, endless = self._zeros(rows), bool(panels.tail.any())
        for age in range(_MOST_ROUNDS):
            if not panels.row.size:
                break
            row, sums = panels.row, self._empty(panels.row.size)
            for batch in np.array_split(np.arange(row.size), ceil(row.size / _BATCH)):
                sums.put(batch, self._smooth(panels.take(batch)))
            mass = total.mass.copy()
            np.add.at(mass, row, sums.mass)
            allowed = self.tolerance * mass[row] + 1e-305 * self.is_double
            done = sums.error <= allowed + sums.noise
            if age >= _PATIENCE:
                index = np.flatnonzero(~done & panels.marked.any(axis=1))
                index = index[self._is_roomy(panels.take(index))]
                if index.size:
                    sums.put(index, self._singular(panels.take(index), endless))
                    done = sums.error <= allowed + sums.noise

            fades = (2 * sums.mass <= panels.before) & (panels.before <= allowed)
            going = (panels.tail != 0) & ~fades
            following = self.following(panels._replace(before=sums.mass).take(going))
            if age > _PATIENCE and going.any():
                rest, ends = self._rest(following, allowed[going])
                for column, part in zip(total, rest, strict=True):
                    np.add.at(column, following.row[ends], part[ends])
                extent[following.row[ends]] = np.inf
                following = following.take(~ends)

            failed[row[~(self._size(sums.error) < np.inf)]] = True
            failed |= ~(self._size(total.error) < np.inf)
            budget -= np.bincount(row, minlength=rows)
            spent = (budget < 0) | (age == _MOST_ROUNDS - 1)
            if not self.is_double:  # a function that computes in floats stalls at their rounding
                earlier, pending = pending, self._zeros(rows)
                np.add.at(pending, row[~done], sums.error[~done])
                stalled = (2 * pending > earlier) & (pending < 1e-13 * mass) & (earlier > 0)
                spent |= stalled & (np.bincount(row[~done], minlength=rows) >= 16)
            converged[row[spent[row] & ~done]] = converged[following.row[spent[following.row]]] = (
                False
            )
            np.add.at(total.error, following.row, following.before * spent[following.row])
            done |= spent[row]
            for column, part in zip(total, sums, strict=True):
                np.add.at(column, row[done], part[done])
            matters = done & (sums.mass > allowed)
            np.maximum.at(extent, row[matters], abs(panels.upper[matters].astype(float)))
            np.maximum.at(extent, row[matters], abs(panels.lower[matters].astype(float)))
            panels = Intervals.join(self.halves(panels.take(~done)), following)
            panels = panels.take(~(failed | spent)[panels.row])
        error = total.error + self.roundoff * total.mass
        error[failed | (error > total.mass / 16)] = self.arithmetic.exact(np.inf)
        return Outcome(total.value, error, converged, extent)

    # Panels

    def is_wide(self, panels: Intervals) -> np.ndarray:
        """Whether a panel spans several octaves on one side of 0."""
        lower, upper = panels.lower, panels.upper
        return ((lower > 0) & (upper > 8 * lower)) | ((upper < 0) & (lower < 8 * upper))

    def halves(self, panels: Intervals) -> Intervals:
        lower, upper, wide = panels.lower, panels.upper, self.is_wide(panels)
        middle = (lower + upper) / 2
        middle[wide] = lower[wide] * self.arithmetic.apply("sqrt", upper[wide] / lower[wide])
        middle, inner = self.arithmetic.midpoint(middle), panels._replace(tail=0 * panels.tail)
        return Intervals.join(
            inner._replace(upper=middle, marked=panels.marked & [True, False]),
            inner._replace(lower=middle, marked=panels.marked & [False, True]),
        )

    def following(self, panels: Intervals) -> Intervals:
        """The next panel of each tail."""
        rising = panels.tail > 0
        return panels._replace(
            lower=np.where(rising, panels.upper, panels.lower * _GROWTH),
            upper=np.where(rising, panels.upper * _GROWTH, panels.lower),
            marked=np.zeros_like(panels.marked),
        )

    def _nodes(self, panels: Intervals) -> tuple[np.ndarray, np.ndarray]:
        lower, upper = map(self.arithmetic.midpoint, (panels.lower, panels.upper))
        half = (upper - lower) / 2
        return lower[:, None] + half[:, None] * (1 + self.arithmetic.gauss[0]), half

    # Smooth panels

    def _is_fast(self, panels: Intervals) -> np.ndarray:
        """For each panel and wave, whether Filon's rule is stable."""
        phase = self.integrands.frequencies[panels.row] * (panels.upper - panels.lower)[:, None]
        return self._size(phase) > 2 * self.arithmetic.order

    def _cancels(self, panels: Intervals) -> np.ndarray:
        """Whether the waves are far larger than their sum, as those of a form factor are near 0."""
        t = self._nodes(panels)[0][:, ::4]
        waves = self._size(self.integrands.amplitudes(panels.row, t)).max(axis=(1, 2))
        return waves > 100 * self._size(self.integrands.function(panels.row, t)).max(axis=1)

    def _smooth(self, panels: Intervals) -> _Sums:
        sums, waving = self._empty(panels.row.size), np.array(self._is_fast(panels).any(axis=1))
        if self.is_double and (index := np.flatnonzero(waving)).size:
            waving[index] = ~self._cancels(panels.take(index))
        if (index := np.flatnonzero(~waving)).size:
            t, half = self._nodes(panels.take(index))
            sums.put(index, self._gauss(self.integrands.function(panels.row[index], t), t, half))
        if (index := np.flatnonzero(waving)).size:
            sums.put(index, self._filon(panels.take(index)))
        # The place of a jump is rounded.
        blur = np.c_[self._blur(panels.lower), self._blur(panels.upper)] * panels.marked
        shift = sums.mass * blur.sum(axis=1) / self._size(panels.upper - panels.lower) / 2
        return sums._replace(error=sums.error + shift, noise=sums.noise + shift)

    def _gauss(self, values: np.ndarray, t: np.ndarray, half: np.ndarray) -> _Sums:
        weights, width = self.arithmetic.gauss[1], 2 * self._size(half)
        misfit = self._size(values @ self.arithmetic.analysis[-2:].T).sum(axis=1)
        mass = self._size(values) @ weights * width / 2
        # The nodes themselves are rounded.
        noise = self._size(np.diff(values)).sum(axis=1) * self._size(t[:, 0]) + 16 * mass
        return _Sums(values @ weights * half, misfit * width, mass, 8 * self.roundoff * noise)

    def _filon(self, panels: Intervals, endless: bool = False) -> _Sums:
        """Fit polynomials to the amplitudes, and integrate those against their waves exactly.

        If ``endless``, only the fast waves count, from the inner end of a tail to infinity.
        """
        arithmetic, (t, half) = self.arithmetic, self._nodes(panels)
        amplitudes = self.integrands.amplitudes(panels.row, t)
        rates = self.integrands.frequencies[panels.row] * (arithmetic.zeros(1) + 1j)
        fast, slow = self._is_fast(panels), arithmetic.zeros(t.shape)
        i, wave = np.nonzero(~fast & (not endless))
        phases = arithmetic.apply("exp", rates[i, wave, None] * t[i])
        np.add.at(slow, i, amplitudes[i, :, wave] * phases)
        value, error, mass, noise = self._gauss(slow, t, half)

        i, wave = np.nonzero(fast)
        series, rate = amplitudes[i, :, wave] @ arithmetic.analysis.T, rates[i, wave]
        inverse = arithmetic.midpoint(1 / (rate * half[i]))
        for side, end in ((-1, panels.lower), (1, panels.upper)):
            # The antiderivative of P_n(x) exp(x / inverse) at x = side, without the exponential
            moments = [inverse, inverse * (side - inverse)]
            for n in range(1, arithmetic.order - 1):
                moments.append(moments[-2] - (2 * n + 1) * inverse * moments[-1])
            term = (series * np.array(moments).T).sum(axis=1) * half[i]
            term = term * arithmetic.apply("exp", rate * end[i])
            np.add.at(value, i, side * term * (panels.tail[i] != side if endless else 1))
            np.add.at(mass, i, self._size(term))
        np.add.at(error, i, 4 * self._size(series[:, -2:] / rate[:, None]).sum(axis=1))
        samples = self.integrands.function(panels.row, t[:, ::8])
        is_real = (samples == arithmetic.real(samples)).all(axis=1)
        return _Sums(np.where(is_real, arithmetic.real(value), value), error, mass, noise)

    # Singular ends

    def _blur(self, ends: np.ndarray) -> np.ndarray:
        """How closely a node can be placed to each of these ends."""
        if self.is_double:
            return np.abs(ends) * self.roundoff
        return np.array([end.rad() for end in ends], dtype=object)

    def _is_roomy(self, panels: Intervals) -> np.ndarray:
        blur = self._blur(panels.lower) + self._blur(panels.upper)
        return self._size(panels.upper - panels.lower) > 2**16 * blur

    def _singular(self, panels: Intervals, endless: bool) -> _Sums:
        """A rounded end costs a root half its digits. Balls mend that, but too slowly for an
        ``endless`` range, which settles for the 13 digits of `_in_square_root`."""
        at_lower, width = panels.marked[:, 0], self.arithmetic.midpoint(panels.upper - panels.lower)
        end = np.where(at_lower, panels.lower, panels.upper)
        start, reach = self.arithmetic.midpoint(end), np.where(at_lower, width, -width)

        def density(x: np.ndarray) -> np.ndarray:
            offset = self.arithmetic.midpoint(reach[:, None] * x)
            with working_precision(1 << 20):  # the sum is exact in balls
                t = start[:, None] + offset
            return self.integrands.function(panels.row, t) * width[:, None] * x

        blur = self._size(2 * self._blur(end) / width)
        sums = self._toward_zero(density, blur)
        if self.is_double and endless:
            rooted = self._in_square_root(density, blur)
            better = np.flatnonzero((rooted.error < sums.error) & (sums.error < np.inf))
            sums.put(better, _Sums(*(column[better] for column in rooted)))
        return sums

    def _in_square_root(self, density: Callable[[Any], np.ndarray], blur: np.ndarray) -> _Sums:
        """`_toward_zero` for half-integer powers, with nodes that keep clear of a rounded end."""
        values = []
        for order in (2 * self.arithmetic.order // 3, self.arithmetic.order):
            nodes, weights = gauss_legendre(order)
            root = (1 + nodes) / 2
            terms = density(root**2) * (weights / root)
            values.append(terms.sum(axis=1))
        noise = np.abs(terms) @ root**-2 * blur / 4
        return _Sums(
            values[1], abs(values[1] - values[0]) + noise, np.abs(terms).sum(axis=1), noise
        )

    def _rest(self, panels: Intervals, allowed: np.ndarray) -> tuple[_Sums, np.ndarray]:
        """The tails that begin with these panels, and whether each is settled by that."""
        row, integrands = panels.row, self.integrands
        start = self.arithmetic.midpoint(np.where(panels.tail > 0, panels.lower, panels.upper))
        inner = np.where(panels.tail > 0, [start, 2 * start], [2 * start, start])
        panels = panels._replace(lower=inner[0], upper=inner[1])
        steady, fast = integrands.frequencies[row] == 0, self._is_fast(panels)
        sums, ready = self._empty(row.size), (steady | fast).all(axis=1)

        def mean(index: np.ndarray, function: Function) -> _Sums:
            def density(x: np.ndarray) -> np.ndarray:
                t = start[index, None] / x
                return function(row[index], t) * np.abs(t)

            return self._toward_zero(density, self._zeros(index.size))

        if (plain := np.flatnonzero(steady.all(axis=1))).size:
            sums.put(plain, mean(plain, integrands.function))
        if (index := np.flatnonzero(ready & fast.any(axis=1))).size:

            def part(chosen: np.ndarray, t: np.ndarray) -> np.ndarray:
                return integrands.amplitudes(row[index], t) * chosen[index, None]

            level = mean(index, lambda _, t: part(steady, t).sum(axis=2))
            waves = self._filon(panels.take(index), endless=True)
            sums.put(index, _Sums(*(a + b for a, b in zip(level, waves, strict=True))))
            power = self._power(
                lambda x: self._size(part(fast, start[index, None] / x)).sum(axis=2),
                self._zeros(index.size),
            )
            sums.error[index[power < _LEAST_POWER]] = self.arithmetic.exact(np.inf)
            samples = integrands.function(row[index], self._nodes(panels.take(index))[0][:, ::8])
            real = index[(samples == self.arithmetic.real(samples)).all(axis=1)]
            sums.value[real] = self.arithmetic.real(sums.value[real])
        return sums, ready & ((sums.error <= allowed) | ~(self._size(sums.error) < np.inf))

    def _power(self, density: Callable[[np.ndarray], np.ndarray], blur: np.ndarray) -> np.ndarray:
        """The power of x, up to 1, with which each density vanishes at 0."""
        least = np.maximum(16 * blur.astype(float), 2.0**-96)[:, None]
        x = np.hstack([least, np.sqrt(least)]).repeat(3, axis=1) * np.tile([1, 1.7, 2.9], 2)
        sizes = self._size(density(self.arithmetic.numbers(x)))
        near, far = sizes[:, :3].sum(axis=1), sizes[:, 3:].sum(axis=1)
        power = np.log((near / far).astype(float)) / np.log(np.sqrt(least[:, 0]))
        return np.where(near == 0, 1, np.minimum(np.nan_to_num(power, nan=0), 1))

    def _toward_zero(self, density: Callable[[np.ndarray], np.ndarray], blur: np.ndarray) -> _Sums:
        """The integral of density(x) / x from 0 to 1. No x below ``blur`` can be asked for."""
        arithmetic, power = self.arithmetic, self._power(density, blur)
        diverges = power < _LEAST_POWER
        if diverges.all():
            return self._empty(blur.size)._replace(error=arithmetic.numbers(power + np.inf))
        depth = (self.bits + 12) * log(2)
        deepest = min(depth / power[~diverges].min(), 650 if self.is_double else np.inf)
        count = 2 ** ceil(log2(self.bits / 3))  # nodes in a unit of the rule's variable
        left, right = (ceil(count * asinh(x / pi) / 2) * 2 for x in (deepest, depth))
        steps = arithmetic.numbers(np.arange(-left, right + 1) / count)
        x, weights = map(
            arithmetic.midpoint, double_exponential(steps, arithmetic.apply, arithmetic.pi)
        )
        # A node stays inside the far end too, where the integrand may jump.
        x = np.minimum(x, 1 - 4 * self.roundoff) if self.is_double else x
        safe = np.maximum(x, blur[:, None])
        terms = density(safe) * (weights / count / safe)
        value, sizes = terms.sum(axis=1), self._size(terms)
        noise = (sizes * blur[:, None] / safe).sum(axis=1) * (1 / np.maximum(power, 1e-3) - 0.97)
        error = self._size(value - 2 * terms[:, ::2].sum(axis=1)) + count * sizes[:, 0] + noise
        error[diverges] = arithmetic.exact(np.inf)
        return _Sums(value, error, sizes.sum(axis=1), 4 * noise)
