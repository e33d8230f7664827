"""Measure exported code against the kernel, which can fall back on ball arithmetic.

No compiler is at hand, so the graph that is exported is run in NumPy.
"""

import re
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import lru_cache
from math import prod
from typing import Any

import numpy as np
import sympy as sp

from symcontrast._base.warnings import SymcontrastWarning, warn
from symcontrast.codegen.array_code import ArrayStatements
from symcontrast.codegen.array_functions import TINY, is_complex
from symcontrast.codegen.export.preparation import all_nodes, copied
from symcontrast.codegen.export.routine import Routine
from symcontrast.codegen.export.runtime.on_numpy import quadrature
from symcontrast.codegen.graph import Graph, Node, walk
from symcontrast.codegen.precise import Precise, to_double
from symcontrast.codegen.real_functions import REAL_FUNCTIONS

Range = tuple[complex, complex]

_IN_RANGE, _ANYWHERE = 1e-8, 1e-10  # relative errors that earn a warning
# The ranges of a medium's arguments, by their names; and that of any other.
_PHYSICAL: dict[str, Range] = {
    r"k[01]?": (1e-4, 10),
    r"phi": (0.01, 0.49),
    r"phi\d+": (0.01, 0.2),
    r"(eps|epsilon|varepsilon)[23p]": (1.5, 10 + 2j),
    r"(eps|epsilon|varepsilon)[1q]": (1, 1.4),
    r"A\d+": (-0.01, 0.01 + 0.01j),
}
_ORDINARY = (0.5, 2)
_CENTRES = (0.0, 1.0, -1.0, 2.0, 0.5)
_SIZES = (1e-17, 1e-12, 1e-8, 1e-4, 1 + 1e-9, 45.3, 175.3, 750.3, 1.3e4, 1.3e8, 1.3e12)
_ANY_SIZE = {"add", "mul", "pow", "select", "step", "atan2"}
_MIXED = 200  # points at which all the inputs vary
_WITH_INTEGRALS = 24  # points, where each takes a quadrature


def checked_ranges(routine: Routine, ranges: Mapping[Any, Any]) -> dict[Any, Range]:
    checked = {}
    for symbol, ends in ranges.items():
        try:
            low, high = (complex(+x) for x in ends)
        except (TypeError, ValueError):
            raise TypeError(f"the range of {symbol} must be two numbers, not {ends!r}") from None
        if not (np.isfinite([low, high]).all() and low.real <= high.real):
            raise ValueError(f"the range of {symbol} must be finite and rise, unlike {ends!r}")
        if (low.imag or high.imag) and routine.real[routine.arguments.index(symbol)]:
            raise ValueError(f"the range of {symbol} is complex, but real lists it")
        checked[symbol] = low, high
    return checked


def _physical(symbol: Any) -> Range | None:
    name = re.sub(r"[\W_]", "", str(symbol))
    return next((ends for pattern, ends in _PHYSICAL.items() if re.fullmatch(pattern, name)), None)


def _default(symbol: Any, real: bool) -> Range:
    low, high = (1, 4) if symbol.is_integer else _physical(symbol) or _ORDINARY
    if symbol.is_nonpositive:
        low, high = -high, -low
    return (low.real, high.real) if real or symbol.is_real else (low, high)


class _Unaided(ArrayStatements):
    """Computes as exported code does: in doubles, and with SciPy's functions as they come."""

    def restricted(self, node: Node, args: Sequence[str]) -> str:
        if node.op == "real_type":
            return f"np.float64(not is_complex({args[0]}))"
        if node.op == "quadrature":
            integrand = _function(_Unaided, [node.data.output], len(node.data.split(args)[3]) + 2)
            function = self.bind(lambda *values: integrand(*values)[0])
            lists = (f"[{', '.join(group)}]" for group in node.data.split(args))
            return f"{self.bind(quadrature)}({function}, {', '.join(lists)})"
        real = REAL_FUNCTIONS.get((node.op, len(args)))
        text = super().restricted(node, args)
        if real is None:
            return text
        listed = ", ".join(args)
        test = self.bind(lambda *values: any(map(is_complex, values)))
        return f"({text} if {test}({listed}) else {self.bind(real)}({listed}))"


def _function(kind: type[ArrayStatements], outputs: list[Node], size: int) -> Callable[..., Any]:
    code = kind([f"x{n}" for n in range(size)], 0)
    return code.compiled(f"[{', '.join([code.value(node) for node in outputs])}]")


def _points_within(ranges: Sequence[Range], symbols: Sequence[Any], count: int) -> list[Any]:
    """A vector for each input. A third of the points are corners, and the rest spread evenly."""
    steps = np.sqrt([sp.prime(n + 1) for n in range(2 * len(ranges))])
    shares = (np.arange(count)[:, None] * steps + 0.5) % 1
    shares[: count // 3] = np.rint(shares[: count // 3])
    shares[:2] = [[0], [1]]
    columns = []
    for (low, high), symbol, x, y in zip(
        ranges, symbols, shares.T[::2], shares.T[1::2], strict=True
    ):
        a, b = low.real, high.real
        column = a * (b / a) ** x if a * b > 0 else a + (b - a) * x
        column = np.rint(column) if symbol.is_integer else column
        imag = low.imag + (high.imag - low.imag) * y**3  # weak loss is the harder case
        columns.append(column + 1j * imag if imag.any() else column)
    return columns


def _points_anywhere(symbols: list[Any], sizes: Sequence[float]) -> Iterator[list[Any]]:
    """Batches with a vector for each input: ordinary values, with one or two put at a special one.

    The tame ones come first, so that a fault is mostly found before Arb meets extreme arguments.
    """
    rng = np.random.default_rng(0)
    ordinary = rng.uniform(0.55, 0.85, len(symbols))
    masks = [*np.eye(len(symbols), dtype=bool), *([[True, True]] if len(symbols) == 2 else [])]
    groups = [(0.3, -0.3, 2.3, -2.3), _CENTRES, *((size, -size) for size in sizes)]
    batches = [np.array([np.where(m, x, ordinary) for m in masks for x in xs]) for xs in groups]
    if sizes and len(symbols) > 1:
        mixed = rng.choice([0.3, 0.7, 2.3, *sizes[3:8]], (_MIXED, len(symbols)))
        batches.append(mixed * rng.uniform(0.9, 1, mixed.shape))
    for points in batches:
        for column, symbol in zip(points.T, symbols, strict=True):
            column[:] = abs(column) if symbol.is_nonnegative else column
            column[:] = np.rint(column) if symbol.is_integer else column
        yield list(points.T)


def _exact(kernel: Any, points: list[Any]) -> Any:
    """[output, point]. Integrals in balls can take minutes, so they are NaN where doubles fail."""
    nodes = walk(kernel._outputs)
    known = {node: points[node.data] for node in nodes if node.op == "argument"}

    def in_balls(outputs: Sequence[Node]) -> Any:
        g = Graph()
        inputs = {node: g.node("argument", data=n) for n, node in enumerate(known)}
        precise = Precise(copied(g, outputs, inputs), len(known))
        rows = (precise.evaluate(x, 53, thorough=False) for x in zip(*known.values(), strict=True))
        return np.array([[to_double(z) for z in row] for row in rows]).T

    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore", SymcontrastWarning)
        if not (integrals := [node for node in nodes if node.op == "Integral" and node.inputs]):
            return np.array(kernel._double(points, points[0].shape))
        for node in integrals:
            operands = [x if x.imag.any() else x.real for x in in_balls(node.args)]
            known[node] = node.data.double(operands, lambda *_: np.nan)
        return in_balls(kernel._outputs)


@lru_cache(maxsize=2)
def _sample(kernel: Any, ranges: tuple[Range, ...], symbols: tuple[Any, ...], count: int) -> Any:
    """Kept for the next language."""
    points = _points_within(ranges, symbols, count)
    return points, _exact(kernel, points)


class _Comparison:
    def __init__(self, kernel: Any, routine: Routine, language: str) -> None:
        self._kernel, self._language = kernel, language
        self.symbols = tuple(
            symbol[place] if shape else symbol
            for symbol, shape in zip(routine.arguments, routine.argument_shapes, strict=True)
            for place in np.ndindex(shape)
        )
        kind = ArrayStatements if language == "mpmath" else _Unaided
        self._run = _function(kind, routine.outputs, len(self.symbols))

    def plain(self, points: list[Any]) -> Any:
        with np.errstate(all="ignore"):
            return np.array([np.broadcast_to(x, points[0].shape) for x in self._run(*points)])

    def warns(self, points: list[Any], plain: Any, right: Any, tolerance: float) -> bool:
        """Warn of the worst point. The mpmath code lacks only limits at single points."""
        with np.errstate(all="ignore"):
            error = np.where(np.isfinite(plain), abs(plain - right), np.inf)
            error = np.where(np.isnan(plain), np.inf, 0) if self._language == "mpmath" else error
            excess = error - tolerance * abs(right) - TINY
            if not (suspects := np.flatnonzero((excess > 0).any(axis=0))).size:
                return False
            # What the last digits of the arguments do to the result is no fault of the code.
            moved = [x[suspects] * (1 + 1e-13 * np.cos(1 + 2 * n)) for n, x in enumerate(points)]
            inherent = abs(_exact(self._kernel, moved) - right[:, suspects])
            wrong = np.isfinite(inherent) & (excess[:, suspects] > inherent)
            ranking = np.where(wrong, (error / abs(right))[:, suspects], 0)
        if not wrong.any():
            return False
        row, n = np.unravel_index(ranking.argmax(), wrong.shape)
        n = suspects[n]
        place = ", ".join(f"{s} = {_text(x[n])}" for s, x in zip(self.symbols, points, strict=True))
        warn(
            f"the {self._language} source is less exact than the kernel, which falls back on ball "
            f"arithmetic: at {place}, for one, plain arithmetic gives "
            f"{plain[row, n]:.12g} for {right[row, n]:.12g}"
        )
        return True

    def search(self) -> None:
        """Try small, large and special real arguments."""
        # Arb can take minutes for a special function whose parameters are huge.
        has_parameters = any(
            sum(arg.inputs != 0 for arg in node.args[:-1]) and node.op not in _ANY_SIZE
            for node in walk(self._kernel._outputs)
        )
        sizes = [size for size in _SIZES if size < 1000 or not has_parameters]
        for points in _points_anywhere(
            [*self.symbols], () if self._language == "mpmath" else sizes
        ):
            if self.warns(points, self.plain(points), _exact(self._kernel, points), _ANYWHERE):
                return


def _text(z: complex) -> str:
    return f"{z.real:.10g}{z.imag:+.10g}i" if z.imag else f"{z.real:.10g}"


def _bound(errors: Any, least: float) -> str:
    """A power of ten that leaves room for other points, and for another library's rounding."""
    return f"{10 ** np.ceil(np.log10(max(10 * errors.max(initial=0), least))):.0e}"


def _verdict(plain: Any, right: Any, least: float) -> str:
    known, both = np.isfinite(right).all(axis=0), np.isfinite(right) & np.isfinite(plain)
    if not known.any():
        return "Accuracy: not measured, since the kernel gave no value in this range."
    skipped = "" if known.all() else f" ({np.count_nonzero(~known)} more had no reference value)"
    text = f"Accuracy: at {known.sum()} points in this range{skipped}, these steps, run in NumPy,"
    if lost := np.count_nonzero(known & ~both.all(axis=0)):
        text += f" gave no finite value at {lost}, and at the others"
    error, right = plain[both] - right[both], right[both]
    text += f" had relative errors below {_bound(abs(error) / (abs(right) + TINY), least)}"
    if (lossy := (right.imag != 0) & (right.real != 0)).any():
        errors = abs(error.imag[lossy]) / (abs(right.imag[lossy]) + TINY)
        each = (
            f"below {_bound(errors, least)}" if errors.max() < 0.01 else "some had no correct digit"
        )
        text += f" (imaginary parts alone: {each})"
    return f"{text}. The code does not check its own rounding or overflow."


def measured(
    kernel: Any, routine: Routine, language: str, given: Mapping[Any, Range]
) -> tuple[str, ...]:
    """The header's notes on range and accuracy. Warns if the code is much less exact."""
    integrates = any(node.op == "quadrature" for node in all_nodes(routine.outputs))
    notes = ["An integral that does not converge is NaN."] * integrates
    # A formula that is no medium's, and has no stated range, may be used anywhere.
    is_general = not (given or integrates or any(map(_physical, routine.arguments)))
    if language == "mpmath":
        if is_general and routine.arguments:
            _Comparison(kernel, routine, language).search()
        how = (
            "for each integral, relative to the integral of the modulus"
            if integrates
            else "by raising its own until two results agree"
        )
        return "Range: any arguments.", f"Accuracy: mpmath's current precision, {how}.", *notes
    if not routine.arguments:
        return ()
    comparison = _Comparison(kernel, routine, language)
    pairs = zip(routine.arguments, routine.real, strict=True)
    ranges = [given.get(symbol) or _default(symbol, real) for symbol, real in pairs]
    sizes = map(prod, routine.argument_shapes)
    each = tuple(ends for ends, size in zip(ranges, sizes, strict=True) for _ in range(size))
    count = _WITH_INTEGRALS if integrates else _MIXED
    points, right = _sample(kernel, each, comparison.symbols, count)
    plain = comparison.plain(points)
    if is_general:
        comparison.search()
    else:
        comparison.warns(points, plain, right, _IN_RANGE)
    listed = (f"{{{n}}} from {_text(low)} to {_text(high)}" for n, (low, high) in enumerate(ranges))
    verdict = _verdict(plain, right, 1e-11 if integrates else 1e-13)
    return f"Range: {', '.join(listed)}.", verdict, *notes
