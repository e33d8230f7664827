"""An unevaluated `Integral` as one operation of a graph, in double precision and in balls."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import lru_cache
from math import ceil, log10
from typing import Any

import numpy as np
import sympy as sp
from flint import acb, arb, ctx

from symcontrast._base.caching import cached_property
from symcontrast._base.warnings import warn
from symcontrast.algebra.gauges import envelope
from symcontrast.algebra.harmonics import harmonics
from symcontrast.codegen.landmarks import EXPONENT_PADDING, Landmarks
from symcontrast.codegen.smooth import SmoothIntegral
from symcontrast.numerics.adaptive import Integrands, Intervals, Outcome, Quadrature
from symcontrast.numerics.arithmetic import DOUBLE, Arithmetic, Balls
from symcontrast.numerics.balls import working_precision

_ROWS = 256  # integrals at a time
_DOUBLE_BITS = 44
_REPAIR_BITS = 80  # no more are asked for when a double is redone
_DOUBLE_ERROR = 1e-11  # the estimate is ten times too large or more
_UNDERFLOW = -700  # exponent
_USABLE = 1e-3  # relative error with which an integral that has not converged is still returned


class DefiniteIntegral:
    """The outermost integration of an `Integral`; inner ones are part of its integrand.

    ``operands`` are the expressions whose values it takes: the two limits, then the parameters.
    """

    def __init__(
        self, integral: sp.Integral, arguments: Sequence[Any], generate: Callable[..., Any]
    ) -> None:
        if any(len(limits) != 3 for limits in integral.limits):
            raise ValueError(f"cannot generate code for {integral}: an Integral must be definite")
        *inner, (bound, lower, upper) = integral.limits
        self._t = sp.Dummy(str(bound), real=True)
        function = sp.Integral(integral.function, *inner) if inner else integral.function
        function = function.xreplace({bound: self._t})
        # Indexed symbols, applied functions and the entries of matrices become plain symbols.
        meanings: dict[sp.Symbol, Any] = {}

        def stand_in(meaning: Any) -> Any:
            if isinstance(meaning, sp.MatrixSymbol):
                return meaning.as_explicit().applyfunc(stand_in)
            meanings[symbol := sp.Dummy(str(meaning))] = meaning
            return symbol

        compound = [x for x in arguments if not isinstance(x, sp.Symbol) and function.has(x)]
        self._function = function.xreplace({x: stand_in(x) for x in compound})
        parameters = list(sp.ordered(self._function.free_symbols - {self._t}))
        self.operands = [lower, upper, *(meanings.get(x, x) for x in parameters)]
        self._integral, self._generate, self._parameters = integral, generate, parameters

    @cached_property
    def kernel(self) -> Any:
        """Of the integrand."""
        return self._generate(self._function, [self._t, *self._parameters])

    @cached_property
    def _landmarks(self) -> Landmarks:
        return Landmarks(self._function, self._t, self._parameters, self._generate)

    @cached_property
    def _smooth(self) -> SmoothIntegral:
        return SmoothIntegral(self.kernel, self._landmarks.gauges, self._generate)

    @cached_property
    def _envelope(self) -> Any:
        exponent = envelope(self._function) + EXPONENT_PADDING
        return self._generate(exponent, self.kernel.arguments) if exponent.has(self._t) else None

    @cached_property
    def _frequencies(self) -> dict[sp.Expr, Any]:
        return {w: self._generate(w, self._parameters) for w in harmonics(self._function, self._t)}

    @property
    def oscillates(self) -> bool:
        return any(self._frequencies)

    @cached_property
    def _exact_amplitudes(self) -> list[Any]:
        waves, arguments = harmonics(self._function, self._t), self.kernel.arguments
        return [self._generate(waves[w], arguments)._without_series() for w in self._frequencies]

    @cached_property
    def _rough_amplitudes(self) -> Callable[..., np.ndarray]:
        """[..., wave] in plain doubles: what cancels in an amplitude is small beside the others."""
        waves = harmonics(self._function, self._t, rounded=True)
        kernel = self._generate([waves[w] for w in self._frequencies], self.kernel.arguments)
        evaluate = kernel._without_series()._double.with_errors
        return lambda *point: np.stack([value for value, _ in evaluate(point)], -1)

    def double(self, args: Sequence[Any], slow: Callable[..., Any]) -> Any:
        """For arrays that broadcast. ``slow`` redoes in balls what doubles cannot resolve.

        An integral that does not exist is NaN here, since a Piecewise may not select it.
        """
        shape = np.broadcast(*args).shape
        if 0 in shape:
            return np.empty(shape)
        lower, upper = (np.full(shape, x).ravel() for x in args[:2])
        given = map(np.asarray, args[2:])
        parameters = [np.full(shape, x).ravel() if x.size > 1 else x.flat[0] for x in given]
        real = (lower.imag == 0) & (upper.imag == 0)
        with np.errstate(all="ignore"):
            values, error = self._smooth.integrate(
                np.where(real, lower.real, np.nan), upper.real, parameters, 2.0**-_DOUBLE_BITS
            )
            settled = error <= _DOUBLE_ERROR * abs(values)
        if not settled.all():
            rest = ~settled
            columns = (np.broadcast_to(x, rest.shape)[rest] for x in (lower, upper, *parameters))
            values[rest] = self._searched(list(columns), slow)
        return (values if values.imag.any() else values.real.copy()).reshape(shape)[()]

    def _searched(self, args: list[np.ndarray], slow: Callable[..., Any]) -> np.ndarray:
        """The integrals for vectors of operands, with a search for their features."""
        lower, upper, *parameters = args
        values = np.full(lower.size, np.nan, complex)
        usable = (lower.imag == 0) & (upper.imag == 0)
        for x in args:
            usable &= ~np.isnan(x)
        index = np.flatnonzero(usable)
        for start in range(0, index.size, _ROWS):
            rows = index[start : start + _ROWS]
            limits, columns = (lower[rows].real, upper[rows].real), [x[rows] for x in parameters]
            value, error, converged, _ = self._integrate(*limits, columns, DOUBLE, _DOUBLE_BITS)
            good = error <= np.where(converged, _DOUBLE_ERROR, _USABLE) * np.abs(value) + 1e-302
            if (rough := good & ~converged).any():
                self._warn_of_error((error / np.abs(value))[rough].max())
            values[rows[good]] = value[good]
        for n in index[np.isnan(values[index])]:
            with suppress(ValueError):
                values[n] = slow(*(x[n] for x in args))
        return values

    def ball(self, *args: Any) -> Any:
        """At the working precision. The radius is an estimate, not a proof."""
        if any(z.real.is_nan() for z in args):
            return arb("nan")
        if not all(z.imag.is_zero() for z in args[:2]):
            raise ValueError(f"{self._integral} needs real limits")
        columns = [np.array([z], dtype=object) for z in (args[0].real, args[1].real, *args[2:])]
        bits = 16 * ceil(ctx.prec / 16) - 16
        with working_precision(bits + 32):
            outcome = self._integrate(columns[0], columns[1], columns[2:], _balls(bits), bits)
        value, error = outcome.value[0].mid(), outcome.error[0].mid()
        if not (error.is_finite() and (outcome.converged[0] or error < _USABLE * abs(value))):
            raise ValueError(
                f"{self._integral} does not converge numerically from {float(args[0].real):g} to "
                f"{float(args[1].real):g}: it diverges, or oscillates too often"
            )
        if not outcome.converged[0]:
            relative = float(error / abs(value))
            if relative > DOUBLE.roundoff or bits > _REPAIR_BITS:
                self._warn_of_error(relative)
            return value
        radius = arb(0, error.abs_upper())
        return value + (radius if type(value) is arb else acb(radius, radius))

    def _warn_of_error(self, error: float) -> None:
        warn(f"{self._integral} converges slowly: its relative error may be {error:.0e}")

    def _integrate(
        self,
        lower: np.ndarray,
        upper: np.ndarray,
        parameters: list[np.ndarray],
        arithmetic: Arithmetic,
        bits: int,
    ) -> Outcome:
        backward = lower > upper
        lower, upper = np.where(backward, upper, lower), np.where(backward, lower, upper)
        with np.errstate(all="ignore"):
            rule = Quadrature(
                self._integrands(parameters, lower.size, arithmetic), arithmetic, bits
            )
            panels, horizon = self._panels(lower, upper, parameters, rule)
            outcome = rule.integrate(panels, lower.size)
            if (beyond := (outcome.extent > horizon) & (outcome.error < np.inf)).any():
                warn(
                    f"{self._integral} has too many narrow features; some may be missed beyond "
                    f"{self._t.name} = {horizon[beyond].min():.3g}"
                )
        return outcome._replace(value=np.where(backward, -outcome.value, outcome.value))

    def _integrands(
        self, parameters: list[np.ndarray], rows: int, arithmetic: Arithmetic
    ) -> Integrands:
        rounded, highest = arithmetic.digits is None, np.full(rows, -np.inf)

        def sample(kernel: Any, row: np.ndarray, t: np.ndarray) -> np.ndarray:
            point = [t, *(x[row, None] for x in parameters)]
            if not rounded:
                return _narrowed(arithmetic.evaluate(kernel, *point))
            if self._envelope is None:
                return kernel(*point)
            # Far down a flank, the kernel would take great pains over t**200 exp(-t) = inf * 0.
            exponent = self._envelope(*point).real
            np.fmax.at(highest, row, exponent.max(axis=1))
            alive = ~(exponent < np.minimum(highest[row, None], 0) + _UNDERFLOW)
            found = kernel(*(np.broadcast_to(x, t.shape)[alive] for x in point))
            values = np.zeros(t.shape + found.shape[1:], found.dtype)
            values[alive] = found
            return values

        def amplitudes(row: np.ndarray, t: np.ndarray) -> np.ndarray:
            if rounded:
                return sample(self._rough_amplitudes, row, t)
            return np.stack([sample(kernel, row, t) for kernel in self._exact_amplitudes], -1)

        frequencies = arithmetic.zeros((rows, len(self._frequencies)))
        for n, (w, kernel) in enumerate(self._frequencies.items()):
            if w != 0:
                frequencies[:, n] = arithmetic.midpoint(arithmetic.evaluate(kernel, *parameters))
        real = arithmetic.real(frequencies)
        real[~(real == frequencies).all(axis=1)] *= 0  # waves that grow or decay are not split off
        return Integrands(lambda row, t: sample(self.kernel, row, t), real, amplitudes)

    def _panels(
        self, lower: np.ndarray, upper: np.ndarray, parameters: list[np.ndarray], rule: Quadrature
    ) -> tuple[Intervals, np.ndarray]:
        """Intervals between the limits, 0 and the landmarks; and the horizon of these."""
        arithmetic, rows = rule.arithmetic, np.arange(lower.size)
        low, high = lower.astype(float), upper.astype(float)
        nearly = [arithmetic.approximate(x) for x in parameters]
        hull = low.min() - 1e-12 * abs(low.min()), high.max() + 1e-12 * abs(high.max())
        marks, horizon = self._landmarks.find(*hull, nearly, rows.size)
        is_zero, places = marks.step == 0, arithmetic.numbers(marks.place).copy()
        places[is_zero] = self._landmarks.polished(marks.take(is_zero), parameters, arithmetic)
        if arithmetic.digits:
            places[is_zero] *= arb(1, rule.roundoff)

        # Tails begin at `far`: beyond every landmark, unless the integrand has died out before.
        alive = np.ones(places.size, bool)
        if np.isinf(hull).any() and places.size and not arithmetic.digits:
            alive = is_zero | (rule.integrands.function(marks.row, places[:, None])[:, 0] != 0)
        far = np.maximum(*(np.where(np.isfinite(x), np.abs(x), 0) for x in (low, high)))
        np.maximum.at(far, marks.row, np.abs(marks.place) * alive)
        far = arithmetic.numbers(4 * np.where(far > 0, far, 1))
        rising, falling = (high == np.inf) & (low < high), (low == -np.inf) & (low < high)
        lower, upper = np.where(falling, -far, lower), np.where(rising, far, upper)

        row, places = np.r_[rows, marks.row], np.r_[arithmetic.numbers(0.0 * rows), places]
        marked, margin = np.r_[rows >= 0, is_zero], 4 * rule.roundoff * np.abs(places)
        order = np.lexsort((places.astype(float), row))
        order = order[((places - margin > lower[row]) & (places + margin < upper[row]))[order]]
        distinct = (np.diff(row[order]) > 0) | (np.abs(np.diff(places[order])) > margin[order[1:]])
        # Of landmarks that coincide, one that may be singular stands for all.
        group = np.cumsum(np.r_[0, distinct][: order.size])
        order = order[np.lexsort((~marked[order], group))][np.r_[True, distinct][: order.size]]
        rows = rows[lower < upper]
        row = np.r_[rows, row[order], rows]
        edges = np.r_[lower[rows], places[order], upper[rows]]
        marked = np.r_[~falling[rows], marked[order], ~rising[rows]]
        order = np.argsort(row, kind="stable")
        row, edges, marked = row[order], edges[order], marked[order]
        i = np.flatnonzero(np.diff(row) == 0)
        ends, zeros = np.c_[marked[i], marked[i + 1]], arithmetic.numbers(0.0 * i)
        panels = Intervals(row[i], edges[i], edges[i + 1], ends, 0 * i, zeros)

        # Gauss's nodes would pass over a function that decays within the first of many octaves.
        while self._landmarks.gauges and (wide := rule.is_wide(panels)).any():
            panels = Intervals.join(panels.take(~wide), rule.halves(panels.take(wide)))
        for side, endless in ((1, rising), (-1, falling)):
            row = np.flatnonzero(endless)
            ends, zeros = np.zeros((row.size, 2), bool), arithmetic.numbers(0.0 * row)
            start = Intervals(row, -far[row], far[row], ends, np.full(row.size, side), zeros)
            panels = Intervals.join(panels, rule.following(start))
        return panels, horizon


@lru_cache(maxsize=16)
def _balls(bits: int) -> Balls:
    return Balls(ceil(bits * log10(2)))


_narrowed = np.frompyfunc(lambda z: (z.real if z.imag.is_zero() else z).mid(), 1, 1)
