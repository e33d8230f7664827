"""Write a graph as a NumPy function that returns values and their relative errors."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import zip_longest
from typing import Any

import numpy as np

from symcontrast.codegen.array_functions import anywhere, series
from symcontrast.codegen.error_code import Absolute, ErrorStatements, Mode
from symcontrast.codegen.graph import Node, walk
from symcontrast.codegen.precise import constant_value
from symcontrast.codegen.range_code import WatchedStatements
from symcontrast.codegen.split import Split, narrowed

_WIDEST_RATIO = 256  # of the variables in a family of series
_MOST_SHARED = 48  # terms, so that the powers of that ratio stay in range


def _where(near: Any, first: Any, second: Any) -> Any:
    if isinstance(near, np.ndarray):
        return np.where(near, first, second) if anywhere(near) else second
    return first if near else second


def _series(near: Any, far: Any, w: Any, factor: Any, *coefficients: Any) -> Any:
    """`array_functions.series`. Where much is near, computing all is faster than picking."""
    if not isinstance(near, np.ndarray) or 8 * np.count_nonzero(near) <= near.size:
        return series(near, far, w, factor, *coefficients)
    shape = np.broadcast_shapes(*{x.shape for x in (near, w, *coefficients)})
    total = np.zeros(shape, np.result_type(*{x.dtype for x in (w, *coefficients)}))
    inner = np.where(near, w, 0.0)
    for coefficient in coefficients[:0:-1]:
        total += coefficient
        total *= inner
    total += coefficients[0]
    if anywhere(total != total):
        return series(near, far, w, factor, *coefficients)
    return np.where(
        near, total if isinstance(factor, float) and factor == 1 else total * factor, far
    )


def _variable(series: Node) -> tuple[Any, Fraction]:
    """The variable of a series without its rational factor, and that factor."""
    w = series.args[0]
    (base, power), *others = w.factors()
    if others or base.op != "same" or w.coefficient != 1 or power.denominator > 1:
        return w, Fraction(1)
    return (*base.args[0].factors(), power), Fraction(base.args[0].coefficient) ** int(power)


def _is_rational(series: Node) -> bool:
    """Whether its radius is a constant, and its coefficients are fractions of moderate size."""
    _, radius, _, _, *coefficients = series.args
    return (
        not radius.inputs
        and len(coefficients) <= _MOST_SHARED
        and all(c.op == "number" and 1e-100 < abs(c.data or 1) < 1e100 for c in coefficients)
    )


class _Checked(ErrorStatements, WatchedStatements):
    """In the mode "fast", series with scalar coefficients go through a `Split`.

    Those with rational ones and proportional variables form a family, which shares it.
    """

    def __init__(
        self, outputs: Sequence[Node], size: int, arrays: int, complexes: int, mode: Mode
    ) -> None:
        super().__init__(outputs, size, arrays, complexes, mode)
        self.bind(_series, "series")
        self._families: dict[Node, list[Node]] = {}
        self._splits: dict[Node, tuple[str, int]] = {}  # the variable, and the row in it
        found: dict[Any, list[Node]] = {}
        for node in filter(self._is_splittable, walk(outputs) if mode == "fast" else ()):
            variable, factor = _variable(node)
            family = found.setdefault(variable, []) if _is_rational(node) else []
            if (
                family
                and not 1 / _WIDEST_RATIO <= abs(factor / _variable(family[0])[1]) <= _WIDEST_RATIO
            ):
                family = []
            family.append(node)
            self._families[node] = family

    def _is_splittable(self, node: Node) -> bool:
        if node.op != "series" or node.args[3].op != "number" or len(node.args) < 6:
            return False
        w, radius, far, _, *coefficients = (arg.inputs & self._arrays for arg in node.args)
        return bool(w) and w == far and not radius and not any(coefficients)

    def _split(self, family: list[Node]) -> None:
        w, radius, _, _, *coefficients = family[0].args
        if _is_rational(family[0]):
            ratios = {node: _variable(node)[1] / _variable(family[0])[1] for node in family}
            reach = {x: constant_value(x.args[1]) / float(abs(ratios[x])) for x in family}
            family = sorted(family, key=lambda node: reach[node].real)
            rows = [
                [float(c.data * ratios[x] ** n) for n, c in enumerate(x.args[4:])] for x in family
            ]
            radii = self.bind(np.array([reach[node] for node in family]))
            table = self.bind(np.array([*zip_longest(*rows, fillvalue=0.0)][::-1]).T.copy())
        else:
            radii = f"[np.fmax({self.value(radius)}, 0.0)]"
            table = f"np.array([[{', '.join(map(self.value, coefficients[::-1]))}]])"
        name = self.let(f"{self.bind(Split, 'Split')}({self.value(w)}, {radii}, {table})")
        self._splits |= {node: (name, row) for row, node in enumerate(family)}

    def series(self, node: Node) -> str:
        if node in self._families:
            return self._split_series(node)
        near, name = self.near(node), super().series(node)
        if node in self.tracked:
            where, inside = self.bind(_where, "where"), self.series_error(node)
            if self.mode == "fast":
                error = self.let(f"{where}({near}, {inside}, {self.absolute(node.args[2])})")
                self.errors[node] = Absolute(error)
            else:
                inside, outside = self.ratio(inside, name), self.relative(node.args[2])
                self.errors[node] = self.let(f"{where}({near}, {inside}, {outside})")
        return name

    def _split_series(self, node: Node) -> str:
        if node not in self._splits:
            self._split(self._families[node])
        (split, row), far = self._splits[node], node.args[2]
        if node in self.tracked:
            near, beyond = self.series_error(node), self.let(f"{split}.far({self.absolute(far)})")
            self.errors[node] = Absolute(self.let(f"{split}.errors({row}, {near}, {beyond})"))
        return self.let(f"{split}.values({row}, {self.let(f'{split}.far({self.value(far)})')})")

    def compiled(self, returned: str, *first: str) -> Callable[..., Any]:
        if splits := list(dict.fromkeys(name for name, _ in self._splits.values())):
            arrays = {name: self._arrays & 1 << n for n, name in enumerate(self.inputs)}
            self.lines = narrowed(self.lines, returned, splits, arrays, self.temporary)
        return super().compiled(returned, *first)

    def select(self, node: Node) -> str:
        if node in self.tracked:
            errors = [self.relative(choice) for choice in (*node.args[1::2], node.args[-1])]
            if any(isinstance(error, str) for error in errors):
                conditions = map(self.value, node.args[:-1:2])
                pairs = [f"{c}, {error}" for c, error in zip(conditions, errors, strict=False)]
                self.errors[node] = self.let(f"select({', '.join(pairs)}, {errors[-1]})")
            else:
                self.errors[node] = self.total((1, error) for error in errors)
        return super().select(node)


def compile_checked(
    outputs: Sequence[Node], size: int, arrays: int, complexes: int, mode: Mode
) -> Callable[..., tuple[list[Any], list[Any]]]:
    """A function of the inputs, to be run under `recording`; see `ErrorStatements`."""
    code = _Checked(outputs, size, arrays, complexes, mode)
    values = ", ".join([code.value(node) for node in outputs])
    errors = ", ".join([str(code.relative(node)) for node in outputs])
    return code.compiled(f"[{values}], [{errors}]")
