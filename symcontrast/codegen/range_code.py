"""Notice that a calculation has left the range of doubles, and repeat it without that limit.

NumPy reports overflow and underflow from the processor's flags, which costs nothing. SciPy clears
the flags, so the values of its functions are looked at, and so are constants.
"""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from symcontrast.codegen import wide
from symcontrast.codegen.array_code import ArrayStatements
from symcontrast.codegen.array_functions import anywhere
from symcontrast.codegen.graph import Node
from symcontrast.codegen.precise import constant_ball, constant_parts

_FLAGGED = {"exp", "sin", "cos", "tan", "sinh", "cosh", "tanh", "pow"}  # by NumPy itself


def recording(events: list[Any]) -> np.errstate:
    """A context in which whatever leaves the range of doubles adds to ``events``."""
    return np.errstate(
        all="ignore", over="call", under="call", call=lambda *event: events.append(event)
    )


def _report() -> None:
    handler: Any = np.geterrcall()
    handler("out of range", 0)


def _watch(value: Any, z: Any) -> Any:
    if anywhere(wide.out_of_range(value, z)):
        _report()
    return value


def wide_constant(node: Node) -> wide.Wide | None:
    """A constant, if no double can hold it."""
    mantissa, exponent = constant_parts(constant_ball(node))
    return wide.Wide(np.array(mantissa)[()], exponent) if abs(exponent) > 1020 else None


def _checked_name(name: str, node: Node | None) -> str:
    """The name that says how a function may leave the range; a user's own is taken at its word."""
    return "floor" if node and name == "foreign" and node.data.is_implemented else name


class WatchedStatements(ArrayStatements):
    """To be run under `recording`."""

    def constant(self, node: Node) -> str:
        name = super().constant(node)
        if wide.out_of_range(self.namespace[name], 1) and wide_constant(node):
            self.write(f"{self.bind(_report)}()")
        return name

    def call(self, name: str, args: Sequence[str], node: Node | None = None) -> str:
        text = super().call(name, args, node)
        if name in _FLAGGED or _checked_name(name, node) in wide.IN_RANGE:
            return text
        return f"{self.bind(_watch)}({text}, {args[-1]})"


class _WideStatements(ArrayStatements):
    """A step that leaves the range is taken again in `wide.Wide` numbers; the others stay fast."""

    def constant(self, node: Node) -> str:
        value = wide_constant(node)
        return self.bind(value) if value else super().constant(node)

    def assign(self, name: str, text: str) -> None:
        super().assign(name, text)
        if arithmetic := re.fullmatch(r"(\w+)( [+*/] .*)", text):
            self.write(f"if events: {name} = wide.widen({arithmetic[1]}){arithmetic[2]}")
        self.write("events.clear()")

    def call(self, name: str, args: Sequence[str], node: Node | None = None) -> str:
        names = [f"z{n}" for n in range(len(args))]
        function = f"lambda {', '.join(names)}: {super().call(name, names, node)}"
        return f"wide.apply({_checked_name(name, node)!r}, {function}, {', '.join(args)})"

    def select(self, node: Node) -> str:
        return self.let(f"wide.select({', '.join(map(self.value, node.args))})")

    def series(self, node: Node) -> str:
        return self.let(f"wide.series({', '.join(map(self.value, node.args))})")


def compile_wide(outputs: Sequence[Node], size: int, arrays: int) -> Callable[..., list[Any]]:
    """A function of the list that `recording` fills, and of the inputs."""
    code = _WideStatements([f"x{n}" for n in range(size)], arrays)
    code.bind(wide, "wide")
    values = ", ".join([code.value(node) for node in outputs])
    return code.compiled(f"[{values}]", "events")
