"""Functions that the graph does not know, and sums and products with a varying number of terms.

Each has ``doubles``, for arrays, in which NaN asks for ``balls``, for one point in Arb.
"""

import builtins
import dis
from collections.abc import Callable, Sequence
from contextlib import suppress
from math import prod
from typing import Any

import mpmath
import numpy as np
import sympy as sp
from flint import arb

from symcontrast.codegen.ball_functions import NAN, Ball, from_mpmath

_BLOCK = 1 << 16  # terms at a time
_UNSUITED = (TypeError, AttributeError, NotImplementedError)  # to this type of number


def _lambdified(symbols: Sequence[Any], call: Any, modules: Any) -> Callable[..., Any] | None:
    """What `sympy.lambdify` makes of it, unless that would use a name that is not defined."""
    try:
        function = sp.lambdify(symbols, call, modules)
    except (*_UNSUITED, ValueError):
        return None
    names = {step.argval for step in dis.get_instructions(function) if step.opname == "LOAD_GLOBAL"}
    return function if names <= {*function.__globals__, *vars(builtins)} else None


def _differs(function: Callable[..., Any], point: list[int], expected: complex | None) -> bool:
    """Whether lambdify has found another function of the same name, as it does for ``euler``."""
    with suppress(*_UNSUITED, ArithmeticError, ValueError), np.errstate(all="ignore"):
        value = function(*point)
        if np.ndim(value) or expected is None:
            return np.ndim(value) > 0
        return abs(complex(value) - expected) > 1e-6 * abs(expected) + 1e-12
    return False


def _whole(x: Any) -> Any:
    """An ``int`` if it is one, since a function may count with it."""
    return int(x.real) if x.imag == 0 and abs(x) < 2**53 and x.real % 1 == 0 else x


def _at_point(function: Callable[..., Any], args: Sequence[Any]) -> Any:
    try:
        return function(*args)
    except (*_UNSUITED, IndexError):
        return function(*map(_whole, args))


class Foreign:
    """A function of ``symbols``, by its own implementation, by `sympy.lambdify`, or by ``evalf``.

    ``is_coarse`` says that it was asked for more digits, and computed in double precision.
    """

    def __init__(self, call: Any, symbols: Sequence[Any]) -> None:
        self.name, self._call, self._symbols = type(call).__name__, call, symbols
        self.is_implemented, self.is_coarse = hasattr(call, "_imp_"), False
        self._on_arrays = self._on_mpmath = getattr(call, "_imp_", None)
        has_evalf = type(call)._eval_evalf not in (sp.Function._eval_evalf, sp.Expr._eval_evalf)
        by_name = str(type(call).__module__).startswith("sympy.") or not has_evalf
        trial, expected = [4 + 2 * n for n in range(len(symbols))], None
        if not self.is_implemented and not isinstance(call, sp.DiracDelta):
            with suppress(*_UNSUITED, ArithmeticError, ValueError, mpmath.libmp.NoConvergence):
                expected = complex(self._evalf(*trial))
        if by_name and not self.is_implemented and self.name.isidentifier():
            self._on_arrays, self._on_mpmath = (
                function if function and not _differs(function, trial, expected) else None
                for function in (_lambdified(symbols, call, m) for m in (None, "mpmath"))
            )
        self.is_known = any([self._on_arrays, self._on_mpmath, has_evalf, expected is not None])

    def doubles(self, *args: Any) -> Any:
        points, values = np.broadcast(*args), None
        if not self._on_arrays:
            return np.full(points.shape, np.nan)
        with suppress(Exception):  # if it is not the arrays that it minds, it fails again below
            values = np.array(self._on_arrays(*args))
        if values is None or values.shape != points.shape:
            try:
                each = [_at_point(self._on_arrays, [x.item() for x in at]) for at in points]
            except (*_UNSUITED, ValueError):
                if self.is_implemented:
                    raise
                each = [np.nan] * points.size
            values = np.array(each).reshape(points.shape)
        if values.dtype.kind not in "biuf":
            values = values.astype(complex)
            return values if values.imag.any() else values.real
        return values.astype(float)

    def balls(self, *args: Ball) -> Ball:
        return from_mpmath(self._precisely, *args)

    def _evalf(self, *args: Any) -> Any:
        point = (sp.S(_whole(x)) for x in args)
        value = self._call.xreplace(dict(zip(self._symbols, point, strict=True)))
        return value._to_mpmath(mpmath.mp.prec)

    def _precisely(self, mp: Any, *args: Any) -> Any:
        with mpmath.workprec(mp.prec):  # such functions compute in mpmath's global context
            point = [mpmath.mpmathify(x) for x in args]
            if self._on_mpmath:
                with suppress(*_UNSUITED):
                    value = _at_point(self._on_mpmath, point)
                    self.is_coarse |= isinstance(value, float | complex | np.inexact | np.ndarray)
                    return value.item() if isinstance(value, np.generic | np.ndarray) else value
            if not self.is_implemented:
                with suppress(*_UNSUITED, ValueError):
                    return self._evalf(*point)
        value = self.doubles(*(np.array(complex(x) if x.imag else float(x))[()] for x in args))
        self.is_coarse |= not np.isnan(value)
        return value.item()


class Repeated:
    """A sum or a product of a kernel over its first argument, from a first to a last value.

    As in SymPy, a range that runs backwards undoes the terms strictly between its ends.
    """

    def __init__(self, kernel: Any, name: str) -> None:
        self.kernel, self.name = kernel, name

    def doubles(self, first: Any, last: Any, *parameters: Any) -> Any:
        shape = np.broadcast_shapes(*map(np.shape, (first, last, *parameters)))
        whole = (first.real % 1 == 0) & (last.real % 1 == 0) & (first.imag == 0) & (last.imag == 0)
        count = np.where(whole, last.real - first.real + 1, 0)
        start = np.where(whole, np.where(count < 0, last.real + 1, first.real), 0)
        is_sum = self.name == "Sum"
        total: Any = np.full(shape, 0.0 if is_sum else 1.0)
        mass, most = np.zeros(shape), int(np.max(abs(count), initial=0))
        rows = _BLOCK // max(total.size, 1) + 1
        for done in range(0, most, rows):
            steps = np.arange(done, min(done + rows, most)).reshape(-1, *[1] * len(shape))
            inside = steps < abs(count)
            index = start + steps * inside
            (terms,) = self.kernel._double([index, *parameters], (len(steps), *shape))
            terms = np.where(inside, terms, 0 if is_sum else 1)
            total = total + terms.sum(0) if is_sum else total * terms.prod(0)
            mass += abs(terms if is_sum else np.log2(abs(terms))).sum(0)
        if is_sum:  # cancellation or overflow
            sound, undone = (mass <= 100 * abs(total)) & (mass < np.inf), -total
        else:  # a partial product out of range
            sound, undone = mass < 1000, 1 / total
        return np.where(whole & sound, np.where(count < 0, undone, total), np.nan)

    def balls(self, first: Ball, last: Ball, *parameters: Ball) -> Ball:
        ends: Any = [z.real.unique_fmpz() if z.imag.is_zero() else None for z in (first, last)]
        if any(end is None for end in ends):
            return NAN
        start, stop = int(ends[0]), int(ends[1]) + 1
        terms = (self._term([arb(n), *parameters]) for n in range(*sorted((start, stop))))
        if self.name == "Sum":
            return sum(terms, arb(0)) * (1 if start <= stop else -1)
        return prod(terms, start=arb(1)) ** (1 if start <= stop else -1)

    def _term(self, point: list[Ball]) -> Ball:
        (term,) = self.kernel._precise._run(point)
        return term if term.is_finite() else self.kernel._precise.balls(point)[0]
