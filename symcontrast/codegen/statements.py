"""Turn a graph into assignments. Subclasses give the syntax of a target."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from typing import ClassVar

from symcontrast.codegen.graph import Graph, Node, Rational, walk

_LONGEST_CHAIN = 64  # higher powers go to the target's pow
_TERMS_A_LINE = 8


class Statements:
    """Writes Python by default. What only one branch needs is computed inside that branch."""

    forms: ClassVar[dict[str, str]] = {
        "assign": "{} = {}",
        "divide": "{} / {}",
        "undecided": "not {} == 0",  # the test that a condition, which is not 1, is NaN
        "if": "if {}:",
        "elif": "elif {}:",
        "else": "else:",
        "end": "",
    }

    def __init__(self, inputs: Sequence[str]) -> None:
        self.inputs = inputs
        self.lines: list[str] = []
        self.temporaries: list[str] = []
        self._names: dict[Node | str, str] = {}
        self._depth = 0
        self._numbers = Graph()

    # Syntax

    def form(self, name: str, *args: str) -> str:
        return self.forms[name].format(*args)

    def constant(self, node: Node) -> str | None:
        """Text for a node that depends on no argument, or None to compute it like the others."""
        raise NotImplementedError

    def call(self, name: str, args: Sequence[str], node: Node | None = None) -> str:
        raise NotImplementedError

    def near(self, node: Node) -> str:
        """The test that a series applies. Without one, only its limit is used."""
        return ""

    def rank(self, node: Node) -> int:
        """Operands of low rank are combined first."""
        return int(node.inputs != 0)

    # Assignments

    def write(self, line: str) -> None:
        self.lines += ["    " * self._depth + line] if line else []

    def assign(self, name: str, text: str) -> None:
        self.write(self.form("assign", name, text))

    def literal(self, value: Rational) -> str:
        return self.value(self._numbers.number(value))

    def temporary(self) -> str:
        self.temporaries.append(f"t{len(self.temporaries)}")
        return self.temporaries[-1]

    def let(self, text: str) -> str:
        if text.isidentifier():
            return text
        if text not in self._names:
            name = self._names[text] = self.temporary()
            self.assign(name, text)
        return self._names[text]

    @contextmanager
    def block(self, keyword: str, test: str = "") -> Iterator[None]:
        self.write(self.form(keyword, test))
        outer, self._names = self._names, dict(self._names)
        self._depth += 1
        yield
        self._depth -= 1
        self._names = outer
        if keyword == "else":
            self.write(self.form("end"))

    def needs(self, node: Node) -> Iterable[Node]:
        """The arguments that are computed before the node, whichever branch it takes."""
        if node.op == "select":
            return node.args[:-1:2]
        return node.args[:1] if node.op == "series" else node.args

    def value(self, root: Node) -> str:
        """Write what ``root`` needs, and return its name."""

        def missing(node: Node) -> Iterable[Node]:
            if node not in self._names and not node.inputs and (text := self.constant(node)):
                self._names[node] = text
            return () if node in self._names else self.needs(node)

        if root not in self._names:
            for node in walk([root], missing):
                if node not in self._names:
                    self._names[node] = self._compute(node)
        return self._names[root]

    def _compute(self, node: Node) -> str:
        match node.op:
            case "argument":
                return self.inputs[node.data]
            case "same":
                return self.value(node.args[0])
            case "add":
                return self._sum(node)
            case "mul":
                return self._product(node)
            case "select":
                return self.select(node)
            case "series":
                return self.series(node)
        return self.let(self.call(node.op, [self.value(arg) for arg in node.args], node))

    def _sum(self, node: Node) -> str:
        terms = [self.value(term) for term in sorted(node.args, key=self.rank)]
        while len(terms) > _TERMS_A_LINE:
            terms[:_TERMS_A_LINE] = [self.let(" + ".join(terms[:_TERMS_A_LINE]))]
        return self.let(" + ".join(terms))

    def _product(self, node: Node) -> str:
        return self.product(node.coefficient, node.factors())

    def product(self, coefficient: Rational, factors: Iterable[tuple[Node, Rational]]) -> str:
        text = "" if coefficient == 1 else self.literal(coefficient)
        for base, exponent in sorted(factors, key=lambda f: (self.rank(f[0]), f[1] < 0)):
            factor = self.power(self.value(base), max(exponent, -exponent))
            if exponent < 0:
                text = self.let(self.form("divide", text or self.literal(1), factor))
            else:
                text = self.let(f"{text} * {factor}") if text else factor
        return text

    def power(self, base: str, exponent: Rational) -> str:
        if exponent.denominator > 2 or exponent > _LONGEST_CHAIN:
            return self.let(self.call("pow", [base, self.literal(exponent)]))
        if exponent == 1:
            return base
        if exponent == Fraction(1, 2):
            return self.let(self.call("sqrt", [base]))
        first = exponent // 2 if exponent.denominator == 1 else Fraction(1, 2)
        return self.let(f"{self.power(base, first)} * {self.power(base, exponent - first)}")

    def select(self, node: Node) -> str:
        result, keyword = self.temporary(), "if"
        for condition, choice in zip(node.args[:-1:2], node.args[1::2], strict=True):
            with self.block(keyword, f"{self.value(condition)} == 1"):
                self.assign(result, self.value(choice))
            keyword = "elif"
            with self.block(keyword, self.form("undecided", self.value(condition))):
                self.assign(result, self.value(condition))
        with self.block("else"):
            self.assign(result, self.value(node.args[-1]))
        return result

    def series(self, node: Node) -> str:
        w, _, far, factor, *coefficients = node.args
        near, result = self.near(node), self.temporary()
        for keyword, test, terms in (
            ("if", f"{self.value(w)} == 0", coefficients[:1]),
            ("elif", near, coefficients),
        ):
            if test:
                with self.block(keyword, test):
                    *lower, highest = map(self.value, terms)
                    self.assign(result, highest)
                    for coefficient in reversed(lower):
                        self.assign(result, f"{result} * {self.value(w)} + {coefficient}")
                    if factor.integer != 1:
                        self.assign(result, f"{result} * {self.value(factor)}")
        with self.block("else"):
            self.assign(result, self.value(far))
        return result
