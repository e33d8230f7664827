"""Evaluate a graph in double precision, and redo in Arb the elements that lost their digits.

A few points go through `point_code`, and arrays through `checked_code`. If that leaves the range
of doubles, `range_code` tells which elements are spoilt. Those, and the doubtful ones that more
digits can cure, go to `Precise`.
"""

import cmath
from collections.abc import Iterator, Sequence
from functools import cache, partial
from math import prod
from typing import Any

import numpy as np

from symcontrast.codegen.array_functions import anywhere, is_complex
from symcontrast.codegen.checked_code import compile_checked
from symcontrast.codegen.error_code import MAX_ERROR
from symcontrast.codegen.graph import Graph, Node, may_be_complex, walk
from symcontrast.codegen.growth import balance
from symcontrast.codegen.point_code import attempt, compile_points
from symcontrast.codegen.precise import Precise, to_double
from symcontrast.codegen.range_code import compile_wide, recording
from symcontrast.codegen.wide import Wide, to_doubles
from symcontrast.numerics.balls import PRECISION_LOCK

CHUNK = 8192  # elements at a time, so that intermediate arrays stay in the cache
FEW_POINTS = 24  # up to which Python's floats are faster than arrays
_FEW = 4  # so many doubtful elements are redone without asking why
_SAMPLE = 12
_NUDGE = 2.0**-26
_TAIL = 1e-200  # smaller results are taken from `Wide` numbers, and need no Arb
_NUMPY = {float: np.float64, complex: np.complex128}
_DOUBTFUL, _SPOILT = 1, 2  # by the error estimate, and by overflow or underflow


def _chunks(shape: tuple[int, ...]) -> Iterator[tuple[slice, ...]]:
    inner = prod(shape[1:])
    if inner > CHUNK:
        for n in range(shape[0]):
            yield from ((slice(n, n + 1), *rest) for rest in _chunks(shape[1:]))
    else:
        rows = CHUNK // inner
        yield from ((slice(n, n + rows),) for n in range(0, shape[0], rows))


def _kinds(args: Sequence[Any]) -> tuple[int, int]:
    """The bits of the inputs that are arrays, and of those that are complex."""
    arrays, complexes, bit = 0, 0, 1
    for x in args:
        if type(x) is np.ndarray:
            arrays += bit if x.ndim else 0
            complexes += bit if x.dtype.kind == "c" else 0
        elif isinstance(x, complex):
            complexes += bit
        bit += bit
    return arrays, complexes


def _is_sound(value: Any, error: Any) -> bool:
    if type(error) is np.ndarray:
        error = error.item(error.argmax())  # the first NaN, if any
    if type(value) is np.ndarray:
        return error <= MAX_ERROR and np.count_nonzero(np.isfinite(value)) == value.size
    return error <= MAX_ERROR and cmath.isfinite(value)


def _doubtful(value: Any, error: Any) -> Any:
    return ~(np.isfinite(value) & (error <= MAX_ERROR))


def _mended(value: Any, error: Any, wide: Any) -> tuple[Any, Any]:
    """Values and doubts, given the same calculation with exponents of any size."""
    new, doubt = to_doubles(wide), _doubtful(value, error)
    same = (new == value) | (abs(new - value) < MAX_ERROR * 2.0**-53 * abs(new))
    same |= np.isnan(new) & np.isnan(value)
    if isinstance(wide, Wide):
        extreme = wide.is_ordinary() & ((abs(new) < _TAIL) | np.isinf(new))
        doubt = np.where(extreme, error > MAX_ERROR, doubt)
        value, same = np.where(extreme, new, value), same | (extreme & ~doubt)
    return value, np.where(same, doubt, _SPOILT).astype(np.uint8)


class Double:
    """The outputs of a graph of ``size`` inputs, on floats, complex numbers and arrays of them."""

    def __init__(self, graph: Graph, outputs: Sequence[Node], size: int, precise: Precise) -> None:
        self._graph, self._outputs, self._size, self._precise = graph, outputs, size, precise
        self._compiled = cache(self._compile)
        self._types = cache(
            lambda complexes: [complex if may_be_complex(x, complexes) else float for x in outputs]
        )
        self._may_nudge = not any(node.op in ("foreign", "repeated") for node in walk(outputs))

    def _compile(self, mode: Any, arrays: int, complexes: int) -> Any:
        with PRECISION_LOCK:
            if mode == "points":
                return compile_points(self._outputs, self._size, arrays, complexes)
            outputs = balance(self._graph, self._outputs, complexes)
            if mode == "wide":
                return compile_wide(outputs, self._size, arrays)
            return compile_checked(outputs, self._size, arrays, complexes, mode)

    def __call__(self, args: Sequence[Any], shape: tuple[int, ...]) -> list[Any]:
        """New arrays of the given shape, or NumPy scalars for the shape ().

        They are complex if an argument or the formula is, or a value.
        """
        size = prod(shape)
        if size == 1:
            args = [x.item() if type(x) is np.ndarray else x for x in args]
        kinds = _kinds(args)
        if 0 < size <= FEW_POINTS and (results := self._at_points(args, shape, *kinds)):
            return results
        results = [np.empty(shape, kind) for kind in self._types(kinds[1])]
        if not size:
            return results
        args = [_NUMPY[type(x)](x) if type(x) in _NUMPY else x for x in args]
        doubts: list[Any] = []
        events: list[Any] = []
        with recording(events):
            if size <= CHUNK:
                self._fill(results, doubts, ..., args, kinds, events)
            else:
                padded = [x[(None,) * (len(shape) - x.ndim)] if x.ndim else x for x in args]
                for where in _chunks(shape):
                    parts = [_part(x, where) for x in padded]
                    self._fill(results, doubts, where, parts, kinds, events)
            if doubts:
                flags = np.zeros(shape, np.uint8)
                for where, doubt in doubts:
                    flags[where] |= doubt
                self._repair(results, flags.ravel(), args, shape)
                for n, kind in enumerate(self._types(kinds[1])):  # rounding alone may have left it
                    if kind is float and is_complex(results[n]) and not _leaves_axis(results[n]):
                        results[n] = results[n].real.copy()
        return results if shape else [x[()] for x in results]

    def with_errors(self, args: Sequence[Any]) -> list[tuple[Any, Any]]:
        """Each output and its relative error, in the shape of the first argument.

        Only a range that doubles cannot hold is made up for, not cancellation.
        """
        shape, program = args[0].shape, self._compiled("fast", *_kinds(args))
        events: list[Any] = []
        with recording(events):
            values, errors = program(*args)
        if events:
            values, errors = self(args, shape), [1.0] * len(values)
        return [(_filled(x, shape), _filled(e, shape)) for x, e in zip(values, errors, strict=True)]

    def _at_points(
        self, args: Sequence[Any], shape: tuple[int, ...], arrays: int, complexes: int
    ) -> list[Any] | None:
        """The results, unless they need more than `point_code` can do."""
        program = self._compiled("points", arrays, complexes)
        values = program and attempt(partial(program, *[_in_python(x, shape) for x in args]))
        if not values:
            return None
        types, results = self._types(complexes), []
        for n, kind in enumerate(types):
            column = values[n :: len(types)]
            if kind is float and complex in map(type, column):
                kind = complex if any(z.imag for z in column) else float
                column = column if kind is complex else [z.real for z in column]
            if not shape:
                results.append(_NUMPY[kind](column[0]))
            else:
                result = np.array(column, kind)
                results.append(result if len(shape) == 1 else result.reshape(shape))
        return results

    def _fill(
        self,
        results: list[Any],
        doubts: list[Any],
        where: Any,
        args: Sequence[Any],
        kinds: tuple[int, int],
        events: list[Any],
    ) -> None:
        program, wide = self._compiled("fast", *kinds), None
        events.clear()
        values, errors = program(*args)
        if events:
            if any(type(error) is not float for error in errors):
                values, errors = self._compiled("relative", *kinds)(*args)
            program = self._compiled("wide", *kinds)
            events.clear()
            wide = program(events, *args)
        for n, (value, error) in enumerate(zip(values, errors, strict=True)):
            doubt: Any = False
            if wide is not None or not _is_sound(value, error):
                value, doubt = (
                    _mended(value, error, wide[n]) if wide else (value, _doubtful(value, error))
                )
                doubts += [(where, doubt)] if anywhere(doubt) else []
            if results[n].dtype.kind != "c" and is_complex(value):
                if _leaves_axis(value):
                    results[n] = results[n].astype(complex)
                else:
                    value = value.real
            results[n][where] = value

    def _repair(self, results: list[Any], doubts: Any, args: Sequence[Any], shape: Any) -> None:
        def points(index: Any) -> list[Any]:
            return [np.broadcast_to(x, shape).flat[index] if x.ndim else x for x in args]

        index = np.flatnonzero(doubts)
        usable = np.ones(index.size, bool)
        for x in points(index):
            usable &= np.isfinite(x)
        spoilt, index = (index[usable & ((doubts[index] == _DOUBTFUL) == kind)] for kind in (0, 1))
        if index.size > _FEW and self._may_nudge:
            parts = np.split(index, range(CHUNK, index.size, CHUNK))
            index = np.concatenate([part[self._curable(points(part), part.size)] for part in parts])
        for part in (spoilt, index):
            if part.size:
                self._redo(results, part, points(part), sample_first=part is index)

    def _redo(self, results: list[Any], index: Any, args: list[Any], sample_first: bool) -> None:
        columns = [np.broadcast_to(x, index.shape) for x in args]
        first = inverse = np.arange(index.size)
        if index.size > _FEW:
            table = np.column_stack(
                [part for x in columns for part in (x.real, x.imag)] or [0 * index]
            )
            _, first, inverse = np.unique(table, axis=0, return_index=True, return_inverse=True)

        def exact(rows: Any) -> Any:
            balls = (self._precise.evaluate([x[n] for x in columns], 53, False) for n in rows)
            return np.array([[to_double(z) for z in row] for row in balls]).T

        if sample_first and first.size > 4 * _SAMPLE:
            # An identity that is zero, or a true pole, would be confirmed element by element.
            sample = first[np.linspace(0, first.size - 1, _SAMPLE).astype(int)]
            old, new = np.array([r.flat[index[sample]] for r in results]), exact(sample)
            hopeless = ~np.isfinite(new) & ~np.isfinite(old)
            vanishing = (new == 0) & np.isfinite(old)
            if np.all(hopeless | vanishing | (abs(old - new) <= 1e-15 * abs(new))):
                return
        for n, row in enumerate(exact(first)):
            old, new = results[n].flat[index], row[inverse.ravel()]
            new = np.where(np.isnan(new) & np.isinf(old), old, new)
            if _leaves_axis(new):
                results[n] = results[n].astype(complex, copy=False)
            results[n].flat[index] = new if is_complex(results[n]) else new.real

    def _curable(self, args: list[Any], size: int) -> Any:
        """Where the error is well above what rounding the arguments causes anyway.

        At an ordinary zero crossing it is not, and more digits would add nothing.
        """
        values, errors = self._compiled("nudged", *_kinds(args))(*args)
        moved = [x * (1 + _NUDGE * np.cos(1.0 + 2 * n)) for n, x in enumerate(args)]
        curable = np.zeros(size, bool)
        others = self._compiled("fast", *_kinds(args))(*moved)[0]
        for value, error, other in zip(values, errors, others, strict=True):
            inherent = error * abs(value) <= 100 / _NUDGE * abs(other - value)
            curable |= _doubtful(value, error) & ~(inherent & np.isfinite(other - value))
        return curable


def _in_python(x: Any, shape: tuple[int, ...]) -> Any:
    """A Python number, or a list with one for each element of the shape."""
    if type(x) is not np.ndarray:
        return complex(x) if isinstance(x, complex) else float(x)
    if not x.ndim:
        return x.item()
    return _filled(x, shape).ravel().tolist()


def _filled(x: Any, shape: tuple[int, ...]) -> Any:
    return x if type(x) is np.ndarray and x.shape == shape else np.full(shape, x)


def _part(x: Any, where: tuple[slice, ...]) -> Any:
    if not x.ndim:
        return x
    return x[tuple(s if size > 1 else slice(None) for s, size in zip(where, x.shape, strict=False))]


def _leaves_axis(values: Any) -> bool:
    return anywhere((values.imag != 0) & ~np.isnan(values))
