"""Write a graph as a NumPy function."""

import re
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np

from symcontrast.codegen import array_functions
from symcontrast.codegen.array_functions import FUNCTIONS, is_complex, patch
from symcontrast.codegen.graph import BESSEL, Graph, Node
from symcontrast.codegen.precise import Precise, constant_value, to_double
from symcontrast.codegen.real_functions import REAL_FUNCTIONS
from symcontrast.codegen.statements import Statements


def _elementwise(node: Node) -> Callable[..., Any]:
    """A function through SciPy where that covers the arguments, and through Arb where not."""
    graph, size = Graph(), len(node.args)
    inputs = [graph.node("argument", data=n) for n in range(size)]
    precise = Precise([graph.node(node.op, *inputs, data=node.data)], size)
    real = REAL_FUNCTIONS.get((node.op, size))

    def slow(*args: Any) -> Any:
        points = np.broadcast(*args)
        values = [to_double(precise.evaluate(point, 53, thorough=False)[0]) for point in points]
        return np.array(values).reshape(points.shape)[()]

    def function(*args: Any) -> Any:
        if node.op == "Integral":
            return node.data.double(args, slow)
        if node.op in BESSEL and not is_complex(args[0]):
            return FUNCTIONS[node.op](*args)
        if node.op in ("foreign", "repeated"):
            values = node.data.doubles(*args)[()]
        elif real is None or any(map(is_complex, args)):
            return slow(*args)
        else:
            values = real(*args)[()]
        missing = np.isnan(values)
        if array_functions.anywhere(missing):
            for x in args:
                missing = missing & ~np.isnan(x)
        return patch(values, missing, slow, *args)

    return function


def _text(function: Any, args: Sequence[str]) -> str:
    """The text of a call, in the names that `array_functions` uses."""

    def name(x: Any) -> str:
        word = x.__name__
        if x is abs or getattr(array_functions, word, None) is x:
            return word
        return f"np.{word}" if getattr(np, word, None) is x else f"special.{word}"

    if isinstance(function, partial):
        bound = [name(x) if callable(x) else repr(x) for x in function.args]
        return _text(function.func, [*bound, *args])
    return f"{name(function)}({', '.join(args)})"


class ArrayStatements(Statements):
    """All branches are computed, for all elements. ``arrays`` has a bit for each array input."""

    def __init__(self, inputs: Sequence[str], arrays: int) -> None:
        super().__init__(inputs)
        self._arrays = arrays
        self.namespace = dict(vars(array_functions))

    def bind(self, value: Any, name: str = "") -> str:
        name = name or f"c{len(self.namespace)}"
        self.namespace[name] = value
        return name

    def constant(self, node: Node) -> str:
        value = constant_value(node)
        label = re.sub(r"\W", "_", repr(value).replace("-", "m").replace("+", "p"))
        return self.bind(np.array(value)[()], f"c_{label}")

    def rank(self, node: Node) -> int:
        return (node.inputs != 0) + (node.inputs & self._arrays).bit_count()

    def needs(self, node: Node) -> Iterable[Node]:
        return node.args

    def call(self, name: str, args: Sequence[str], node: Node | None = None) -> str:
        if name == "exponent":
            return args[0]
        function = node.data if node and name == "scaled" else name
        if node and function in BESSEL and node.args[0].integer is not None:
            args = [str(node.args[0].integer), *args[1:]]
        if name == "scaled":
            return f"without_growth({function!r}, {', '.join(args)})"
        if node and (name not in FUNCTIONS or (name in BESSEL and not args[0].isdigit())):
            return self.restricted(node, args)
        return _text(FUNCTIONS[name], args)

    def restricted(self, node: Node, args: Sequence[str]) -> str:
        """The call of a function that SciPy has for some arguments only, or not at all."""
        return f"{self.bind(_elementwise(node))}({', '.join(args)})"

    def compiled(self, returned: str, *first: str) -> Callable[..., Any]:
        """The function of ``first`` and the inputs, with the lines written so far."""
        frees = self._arrays and not any(line[0] == " " for line in self.lines)
        lines = _with_deletions(self.lines, returned) if frees else self.lines
        head = f"def run({', '.join([*first, *self.inputs])}):"
        text = "\n    ".join([head, *lines, f"return {returned}"])
        exec(text, self.namespace)  # every name in the text is one that was made here
        return self.namespace["run"]

    def select(self, node: Node) -> str:
        return self.let(f"select({', '.join(map(self.value, node.args))})")

    def near(self, node: Node) -> str:
        w, radius = map(self.value, node.args[:2])
        test = f"abs({w}) <= {radius}"
        return self.let(f"({test}) | ({w} == 0)" if node.args[1].inputs else test)

    def series(self, node: Node) -> str:
        w, _, far, *terms = map(self.value, node.args)
        return self.let(f"series({self.near(node)}, {far}, {w}, {', '.join(terms)})")


def _with_deletions(lines: list[str], kept: str) -> list[str]:
    """Free each temporary after its last use, so that the live ones stay in the cache."""
    seen = set(re.findall(r"\bt\d+\b", kept))
    result = []
    for line in reversed(lines):
        last = sorted(set(re.findall(r"\bt\d+\b", line)) - seen)
        seen.update(last)
        result += [f"del {', '.join(last)}", line] if last else [line]
    return result[::-1]
