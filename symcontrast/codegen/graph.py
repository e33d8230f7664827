"""Expressions as graphs in which equal subexpressions are one node.

Every back end reads this form. Unlike SymPy it assumes nothing of a symbol, and it only applies
rules that hold for all complex numbers on principal branches.

========== =================================================================================
``op``     meaning
========== =================================================================================
argument   the input numbered ``data``
number     the fraction ``data``
rounded    the fraction ``data``, from a float so long that it was probably rounded
add        the sum of ``args``
mul        ``data[0]`` times each of ``args`` to its rational power in ``data[1]``
same       ``args[0]``, kept from merging into a product
select     ``args`` are condition, value, ..., default; a condition is 1, 0 or NaN
series     ``args`` are w, radius, far, factor, c0, c1, ...: factor (c0 + c1 w + ...) where
           ``|w| <= radius``, and far elsewhere
other      the constant or function of that name
========== =================================================================================
"""

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from itertools import count
from typing import Any

Rational = int | Fraction
ALWAYS_REAL = {"abs", "re", "im", "arg", "step", "least", "growth"}
KEEP_REAL = {"add", "same", "exp", "sin", "cos", "tan", "sinh", "cosh", "tanh", "atan", "asinh"}
KEEP_REAL |= {"erf", "erfc", "erfi", "gamma", "jn", "yn"}
HANKEL = {"hankel1", "hankel2", "hn1", "hn2"}
SPHERICAL = {"jn": "besselj", "yn": "bessely", "hn1": "hankel1", "hn2": "hankel2"}
BESSEL = {"besseli", "besselk", *SPHERICAL, *SPHERICAL.values()}


class Node:
    """One operation. ``inputs`` has a bit set for each argument that it depends on."""

    __slots__ = ("args", "data", "index", "inputs", "op")

    def __init__(self, op: str, args: tuple["Node", ...], data: Any, index: int) -> None:
        self.op, self.args, self.data, self.index = op, args, data, index
        self.inputs: int = 1 << data if op == "argument" else 0
        for arg in args:
            self.inputs |= arg.inputs

    def factors(self) -> list[tuple["Node", Rational]]:
        """Bases and exponents, without the rational coefficient."""
        if self.op == "mul":
            return list(zip(self.args, self.data[1], strict=True))
        return [] if self.op == "number" else [(self, 1)]

    @property
    def coefficient(self) -> Rational:
        return self.data[0] if self.op == "mul" else self.data if self.op == "number" else 1

    @property
    def integer(self) -> int | None:
        return self.data if self.op == "number" and isinstance(self.data, int) else None


def _plain(value: Rational) -> Rational:
    return value.numerator if value.denominator == 1 else value


def walk(
    roots: Iterable[Node], children: Callable[[Node], Iterable[Node]] = lambda node: node.args
) -> list[Node]:
    """All nodes under ``roots``, each after its arguments."""
    seen = set(roots)
    stack = list(seen)
    while stack:
        for child in children(stack.pop()):
            if child not in seen:
                seen.add(child)
                stack.append(child)
    return sorted(seen, key=lambda node: node.index)


def fold(roots: Sequence[Node], function: Callable[[Node, list[Any]], Any]) -> list[Any]:
    """For each root, ``function`` of the node and of what it gave for the node's arguments."""
    results: dict[Node, Any] = {}
    for node in walk(roots):
        results[node] = function(node, [results[arg] for arg in node.args])
    return [results[root] for root in roots]


def may_be_complex(node: Node, complexes: int) -> bool:
    """Whether a node is complex, branch cuts aside, if the inputs with these bits are."""
    return any(
        part.op == "I" or part.op in HANKEL or (part.op == "argument" and part.inputs & complexes)
        for part in walk([node], lambda part: () if part.op in ALWAYS_REAL else part.args)
    )


def bits(flags: Iterable[Any]) -> int:
    """A set of inputs, in the form of `Node.inputs`."""
    return sum(1 << n for n, flag in enumerate(flags) if flag)


class Graph:
    """Builds nodes, and returns the old one when asked for the same again."""

    def __init__(self) -> None:
        self._nodes: dict[Any, Node] = {}
        self._indices = count()
        self.zero, self.one, self.i = self.number(0), self.number(1), self.node("I")

    def node(self, op: str, *args: Node, data: Any = None) -> Node:
        key = (op, args, data)
        found = self._nodes.get(key)
        if found is None:
            found = self._nodes.setdefault(key, Node(op, args, data, next(self._indices)))
        return found

    def number(self, value: Rational) -> Node:
        return self.node("number", data=_plain(value))

    def monomial(self, node: Node) -> Node:
        """``node`` without its rational coefficient."""
        return node if node.coefficient == 1 else self._times(1, node)

    def add(self, *terms: Node) -> Node:
        collected: dict[Node, Rational] = {}
        for term in terms:
            monomial = self.monomial(term)
            collected[monomial] = collected.get(monomial, 0) + term.coefficient
        kept = [self.scale(c, m) for m, c in collected.items() if c]
        if len(kept) < 2:
            return kept[0] if kept else self.zero
        return self.node("add", *sorted(kept, key=lambda node: node.index))

    def subtract(self, left: Node, right: Node) -> Node:
        return self.add(left, self.scale(-1, right))

    def scale(self, coefficient: Rational, node: Node) -> Node:
        return node if coefficient == 1 else self._times(coefficient * node.coefficient, node)

    def _times(self, coefficient: Rational, node: Node) -> Node:
        """``node`` with another coefficient. Its factors are merged and sorted already."""
        if node.op == "number" or coefficient == 0:
            return self.number(coefficient)
        bases, exponents = (node.args, node.data[1]) if node.op == "mul" else ((node,), (1,))
        if coefficient == 1 and exponents == (1,):
            return bases[0]
        return self.node("mul", *bases, data=(_plain(coefficient), exponents))

    def mul(self, *factors: Node) -> Node:
        return self.product([(factor, 1) for factor in factors])

    def divide(self, numerator: Node, denominator: Node) -> Node:
        return self.product([(numerator, 1), (denominator, -1)])

    def power(self, base: Node, exponent: Rational) -> Node:
        return self.product([(base, exponent)])

    def product(self, factors: Iterable[tuple[Node, Rational]], coefficient: Rational = 1) -> Node:
        powers: dict[Node, Rational] = {}
        pending = list(factors)
        while pending:
            base, exponent = pending.pop()
            exponent = _plain(exponent + powers.pop(base, 0))
            if base.op not in ("mul", "number", "I"):
                if exponent:
                    powers[base] = exponent
                continue
            size = max(base.coefficient, -base.coefficient)
            if exponent == 0 or base is self.one:
                continue
            if size == 0:
                if exponent > 0:
                    return self.zero
                return self.node("nan")
            if isinstance(exponent, int) and base.op in ("mul", "number"):
                if base.coefficient != 1:
                    coefficient *= Fraction(base.coefficient) ** exponent
                pending += [(inner, power * exponent) for inner, power in base.factors()]
            elif base.op == "mul" and size != 1:
                unit = self.scale(1 / Fraction(size), base)
                pending += [(self.number(size), exponent), (unit, exponent)]
            elif base.op == "I" and isinstance(exponent, int):
                coefficient *= -1 if exponent % 4 > 1 else 1
                if exponent % 2:
                    powers[base] = 1
            else:
                powers[base] = exponent
        if not powers or coefficient == 0:
            return self.number(coefficient)
        bases = sorted(powers, key=lambda node: node.index)
        exponents = tuple(powers[base] for base in bases)
        if coefficient == 1 and exponents == (1,):
            return bases[0]
        return self.node("mul", *bases, data=(_plain(coefficient), exponents))

    def is_zero(self, node: Node) -> Node:
        """The condition ``node == 0``."""
        return self.node("step", self.scale(-1, self.node("abs", node)), self.one)

    def rebuild(self, node: Node, args: Sequence[Node]) -> Node:
        """The same operation on other arguments."""
        if tuple(args) == node.args:
            return node
        if node.op == "add":
            return self.add(*args)
        if node.op == "mul":
            return self.product(zip(args, node.data[1], strict=True), node.data[0])
        return self.node(node.op, *args, data=node.data)
