"""Write an elementary graph as a loop over a few points, in Python's floats.

An operation on floats takes a fifteenth of the time of one on a short array, and only the branch
that applies is computed. The loop gives up at anything unusual, and leaves that to NumPy.
"""

import cmath
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any, ClassVar

import numpy as np

from symcontrast.codegen.array_functions import TINY
from symcontrast.codegen.error_code import MAX_ERROR, Absolute, ErrorStatements
from symcontrast.codegen.graph import Node, walk
from symcontrast.codegen.inputs import OutOfRange
from symcontrast.codegen.precise import constant_value
from symcontrast.codegen.range_code import wide_constant
from symcontrast.codegen.statements import Statements

Branch = tuple[tuple[Node, int], ...]  # the nodes that chose it, and the choice of each
_DEEPEST = 20  # branches within branches; Python limits the indentation

# The branches are those of `array_functions`. Off the real axis, some raise TypeError.
_ENTIRE = "cmath.{name}({0}) if type({0}) is complex else math.{name}({0})"
_CUT = "math.{name}({0}) if type({0}) is float and {0} >= 0 else cmath.{name}({0} + 0j)"
_FUNCTIONS = {
    **dict.fromkeys(("exp", "sin", "cos", "tan", "sinh", "cosh", "tanh"), _ENTIRE),
    **dict.fromkeys(("sqrt", "log"), _CUT),
    **dict.fromkeys(("atan", "asinh", "asin", "acos", "atanh"), "math.{name}({0})"),
    "pow": "{0} ** {1} if type({0}) is float and {0} > 0 else power({0}, {1})",
    "abs": "abs({0})",
    "re": "{0}.real",
    "im": "{0}.imag",
    "conjugate": "{0}.conjugate()",
    "step": "point_step({0}, {1})",
    "least": "point_least({all})",
}
_STRUCTURE = {"argument", "add", "mul", "same", "select", "series"}


def _step(x: Any, at_zero: Any) -> float:
    if x.imag != 0 or x != x:
        return math.nan
    return at_zero.real if x == 0 else float(x.real > 0)


def _least(*sizes: Any) -> float:
    return math.nan if any(x != x for x in sizes) else min(x.real for x in sizes)


def _power(base: Any, exponent: Any) -> Any:
    if type(base) is type(exponent) is float and (base == 0 or exponent % 1 == 0):
        return base**exponent
    return (base + 0j) ** exponent


def _branches(outputs: Sequence[Node], arrays: int) -> dict[Branch | None, list[Node]]:
    """The nodes that each branch alone needs. Those under None are the same at every point."""
    homes: dict[Node, Branch] = dict.fromkeys(outputs, ())
    found: dict[Branch | None, list[Node]] = defaultdict(list)
    for node in reversed(walk(outputs, lambda node: node.args if node.inputs else ())):
        home = homes[node]
        if node.inputs:
            found[None if arrays and not node.inputs & arrays else home].append(node)
        for n, arg in enumerate(node.args):
            place = home
            if len(home) < _DEEPEST and node.op == "series" and n > 1:
                place = (*home, (node, min(n, 3)))
            elif (
                len(home) < _DEEPEST and node.op == "select" and (n % 2 or n + 1 == len(node.args))
            ):
                place = (*home, (node, n))
            other = homes.get(arg, place)
            while other[: len(place)] != place:
                place = place[:-1]
            homes[arg] = place
    return found


class _PointStatements(ErrorStatements):
    forms: ClassVar[dict[str, str]] = Statements.forms | {"for": "for {}:"}

    def __init__(self, outputs: Sequence[Node], size: int, arrays: int, complexes: int) -> None:
        super().__init__(outputs, size, arrays, complexes)
        self.namespace = {"math": math, "cmath": cmath, "power": _power}
        self.namespace |= {"point_step": _step, "point_least": _least}
        self._homes = _branches(outputs, arrays)
        self._here: Branch = ()

    def constant(self, node: Node) -> str:
        name = super().constant(node)
        value = self.namespace[name] = constant_value(node)
        if not TINY < abs(value) < math.inf and wide_constant(node):
            raise OutOfRange
        return name

    def call(self, name: str, args: Sequence[str], node: Node | None = None) -> str:
        return _FUNCTIONS[name].format(*args, name=name, all=", ".join(args))

    def smaller(self, first: Any, second: Any) -> str:
        return f"min({first}, {second})"

    def needs(self, node: Node) -> Sequence[Node]:
        return ()  # `write_nodes` has seen to that

    def write_nodes(self, branch: Branch | None) -> None:
        for node in reversed(self._homes[branch]):
            self.value(node)

    @contextmanager
    def _branch(self, node: Node, choice: int, keyword: str, test: str = "") -> Iterator[None]:
        outer, self._here = self._here, (*self._here, (node, choice))
        with self.block(keyword, test):
            self.write_nodes(self._here)
            yield
        self._here = outer

    def series(self, node: Node) -> str:
        w, _, far, _, *coefficients = node.args
        result, error = self.temporary(), self.temporary()
        with self._branch(node, 3, "if", self.near(node)):
            text, *lower = map(self.value, reversed(coefficients))
            for n, coefficient in enumerate(lower, 1):
                text = f"({text} * {self.value(w)} + {coefficient})"
                text = text if n % 32 else self.let(text)
            self.assign(result, text)
            if node in self.tracked:
                self.assign(error, self.series_error(node))
        with self._branch(node, 2, "else"):
            self.assign(result, self.value(far))
            if node in self.tracked:
                self.assign(error, self.absolute(far))
        self.errors[node] = Absolute(error)
        return result

    def select(self, node: Node) -> str:
        result, error, errors = self.temporary(), self.temporary(), []
        conditions = [self.value(condition) for condition in node.args[:-1:2]]
        self.write(f"if math.isnan({' + '.join(conditions)}): return None")
        for n, condition in enumerate([*conditions, ""]):
            keyword = "if" if n == 0 else "elif" if condition else "else"
            choice = 2 * n + bool(condition)
            with self._branch(node, choice, keyword, condition):
                self.assign(result, self.value(node.args[choice]))
                if node in self.tracked:
                    errors.append(self.relative(node.args[choice]))
                    self.assign(error, str(errors[-1]))
        varies = any(isinstance(e, str) for e in errors)
        self.errors[node] = error if varies else self.total((1, e) for e in errors)
        return result


# NumPy reads the processor's flags after a loop over objects too, whatever has set them.
_flagged = np.errstate(all="ignore", over="raise", under="raise")(
    np.frompyfunc(lambda run: run(), 1, 1)
)


def attempt(run: Callable[[], Any]) -> Any:
    """The result of a loop, or None if it left the range of doubles or a function's domain."""
    try:
        return _flagged(run)
    except (ArithmeticError, ValueError, TypeError):
        return None


@cache
def _notices_range() -> bool:
    return attempt(lambda: TINY * TINY) is None and attempt(lambda: 1 / TINY / TINY) is None


def compile_points(
    outputs: Sequence[Node], size: int, arrays: int, complexes: int
) -> Callable[..., Any] | None:
    """A function for `attempt`, or None if the graph needs NumPy.

    It takes a list for each input in ``arrays`` and a number for each other. It returns one list
    of all outputs, point after point, or None if any is doubtful.
    """
    nodes = [node for node in walk(outputs) if node.inputs]
    too_long = any(node.op == "select" and len(node.args) > 200 for node in nodes)
    if too_long or {node.op for node in nodes} - {*_FUNCTIONS, *_STRUCTURE} or not _notices_range():
        return None
    code = _PointStatements(outputs, size, arrays, complexes)

    def point() -> str:
        code.write_nodes(())
        for node in outputs:
            tests = f"{code.relative(node)} <= {MAX_ERROR} and cmath.isfinite({code.value(node)})"
            code.write(f"if not ({tests}): return None")
        return f"[{', '.join(map(code.value, outputs))}]"

    try:
        if not arrays:
            return code.compiled(point())
        code.write_nodes(None)
        code.write("results = []")
        lists = "".join(f"{name}, " for n, name in enumerate(code.inputs) if arrays >> n & 1)
        with code.block("for", f"{lists}in zip({lists})"):
            code.write(f"results += {point()}")
        return code.compiled("results")
    except OutOfRange:
        return None
