"""Statements that also estimate their own rounding error, in units of the last place.

Only sums, and a few functions near their zeros, can make the relative error large, so for most
nodes it is a plain number and costs nothing. The error of a sum is kept absolute for as long as
it only enters further sums, which takes half the operations.
"""

from collections.abc import Iterable, Sequence
from typing import Any, Literal

from symcontrast.codegen.array_code import ArrayStatements
from symcontrast.codegen.array_functions import is_complex
from symcontrast.codegen.graph import ALWAYS_REAL, KEEP_REAL, Node, Rational, walk

MAX_ERROR = 2000.0  # a result with a larger relative error is doubtful
Error = float | str  # known in advance, or the name of a variable; relative unless `Absolute`
Mode = Literal["fast", "relative", "nudged"]

_ELEMENTARY = {"exp", "sin", "cos", "tan", "sinh", "cosh", "tanh", "log", "pow", "atan", "atanh"}
# Functions with zeros away from 0, and how their amplitude times the argument grows with it.
_AMPLITUDES = {"sin": 1, "cos": 1, "tan": 1, "besselj": 0.5, "bessely": 0.5, "jn": 0, "yn": 0}


class Absolute(str):
    """The name of a variable that holds a relative error times the size of the value."""


def _tracked(node: Node) -> Iterable[Node]:
    """The arguments whose errors matter."""
    if node.op in ("step", "floor", "exponent"):
        return ()
    return (node.args[2], node.args[4]) if node.op == "series" else node.args


class ErrorStatements(ArrayStatements):
    """The rules for all nodes but ``select`` and ``series``, which a subclass enters in ``errors``.

    ``arrays`` and ``complexes`` have a bit for each input of that kind. In the mode "relative" no
    error is kept absolute, so that it outlasts an underflow of the value. "nudged" also gives a
    sum that comes out as zero the size of its error, which later terms can then show harmless.
    """

    def __init__(
        self, outputs: Sequence[Node], size: int, arrays: int, complexes: int, mode: Mode = "fast"
    ) -> None:
        super().__init__([f"x{n}" for n in range(size)], arrays)
        self.mode, self._complexes = mode, complexes
        self.tracked = set(walk(outputs, _tracked))
        self.errors: dict[Node, Error] = {}
        self._real: dict[Node, bool] = {}

    def _compute(self, node: Node) -> str:
        name = super()._compute(node)
        whole = node.op == "mul" and all(p.denominator == 1 for p in node.data[1])
        keeps = (
            whole or node.op == "argument" or node.op in KEEP_REAL
        ) and not node.inputs & self._complexes
        self._real[node] = node.op in ALWAYS_REAL or (keeps and all(map(self._is_real, node.args)))
        if node in self.tracked and node.op not in ("select", "series"):
            self.errors[node] = self._rule(node, name)
        return name

    # Sizes

    def _is_real(self, node: Node) -> bool:
        return self._real[node] if node.inputs else not is_complex(self.namespace[self.value(node)])

    def _sign(self, coefficient: Rational, factors: Iterable[tuple[Node, Rational]]) -> int:
        """That of a product, or 0 if it is not known."""
        known = all(
            self._is_real(base) and (p % 2 == 0 or base.op in ("exp", "abs"))
            for base, p in factors
            if base.op != "pi"
        )
        return known * (1 if coefficient > 0 else -1)

    def _size(self, node: Node) -> str:
        name = self.value(node)
        if not node.inputs:
            return self.bind(abs(self.namespace[name]), f"size_{name}")
        is_positive = self._sign(node.coefficient, node.factors()) > 0
        return name if is_positive else self.let(f"abs({name})")

    def _size_of_product(self, coefficient: Rational, factors: list[tuple[Node, Rational]]) -> str:
        if not factors:
            return self.literal(max(coefficient, -coefficient))
        if abs(coefficient) == 1 and [p for _, p in factors] == [1]:
            return self._size(factors[0][0])
        name = self.product(coefficient, factors)
        return name if self._sign(coefficient, factors) > 0 else self.let(f"abs({name})")

    # The two forms of an error

    def error(self, node: Node) -> Error:
        """In whichever form it has."""
        return self.errors.get(node, 0.5)

    def absolute(self, node: Node) -> str:
        """The name of the absolute error, which is at least about the size."""
        error = self.error(node)
        if isinstance(error, Absolute):
            return error
        size = self._size(node)
        return self.let(f"{size} * {error}") if isinstance(error, str) or error > 1 else size

    def relative(self, node: Node, divides: bool = False) -> Error:
        """The relative error. It is 0 for an exact zero, unless the node ``divides``."""
        error = self.error(node)
        if not isinstance(error, Absolute):
            return error
        return self.ratio(error, self.value(node), not divides and _may_be_exact_zero(node))

    def ratio(self, error: str, value: str, may_be_exact_zero: bool = True) -> str:
        """A relative error from an absolute one."""
        size = self.let(f"abs({value})")
        divisor = f"({size} + ({error} == 0))" if may_be_exact_zero else size
        return self.let(f"{error} / {divisor}")

    def total(self, terms: Iterable[tuple[float, Error]]) -> Error:
        """A weighted sum of relative errors, in which those known in advance hardly count."""
        terms = list(terms)
        varying = [e if n == 1 else f"{n} * {e}" for n, e in terms if isinstance(e, str)]
        if varying:
            return self.let(" + ".join(varying))
        return max([1.0, *(e for _, e in terms if not isinstance(e, str))])

    def series_error(self, node: Node) -> str:
        """The absolute error of the polynomial, which is about that of its first term."""
        _, _, _, factor, first, *_ = node.args
        error = self.let(f"{self.absolute(first)} + {self._size(first)}")
        return error if factor.op == "number" else self.let(f"{error} * {self._size(factor)}")

    # Rules

    def _rule(self, node: Node, name: str) -> Error:
        op, args = node.data if node.op == "scaled" else node.op, node.args
        if op in ("argument", "step", "floor", "growth"):
            return 0.0
        if op == "exponent":
            return 1.0
        if op == "same" or (op == "mul" and node.data == (-1, (1,))):
            return self.error(args[0])
        if op == "add":
            return self._sum_error(node, name)
        if op == "mul":
            return self._product_error(node)
        z, varies = self.value(args[-1]), isinstance(self.error(args[-1]), str)
        if op in ("re", "im") and not self._is_real(args[0]) and varies:
            return self.let(f"{self.absolute(args[0])} / (abs({name}) + ({name} == 0))")
        if op in ("exp", "cos", "cosh") and varies:
            if self.mode == "fast":
                return self.let(f"{self.absolute(args[0])} + 1")
            return self.let(f"{self.relative(args[0])} * abs({z}) + 1")
        inherited = self.relative(args[-1])
        if op in ("log", "acos", "acosh") and inherited != 0:
            size = f"abs({name})" if op == "log" else f"abs({name}) ** 2"
            return self.let(f"{inherited} / {size} + 1")
        if op == "asin" and inherited != 0:
            return self.let(f"{inherited} / abs(1 - {z} * {z}) ** 0.5 + 1")
        if op == "atanh" and inherited != 0:
            return self.let(
                f"{inherited} * abs({z} / (1 - {z} * {z})) / (abs({name}) + ({name} == 0))"
            )
        if op == "pow" and self.error(args[0]) != 0:
            return self.let(f"({self.relative(args[0])} + {inherited}) * abs({z}) + 1")
        own = 1.0 if op in _ELEMENTARY or op in ALWAYS_REAL else 4.0
        return self.total([(1, own), *((1, self.relative(arg)) for arg in args)])

    def _sum_error(self, node: Node, name: str) -> Error:
        terms = sorted(node.args, key=self.rank)
        errors = [self.error(term) for term in terms]
        signs = [self._sign(term.coefficient, term.factors()) for term in terms]
        given = all(e == 0 or not t.inputs for t, e in zip(terms, errors, strict=True))
        if (given and len(terms) == 2) or min(signs) > 0:
            return self.total((1, self.relative(term)) for term in terms)
        parts: list[str] = []
        for term, error, sign in zip(terms, errors, signs, strict=True):
            is_own_error = sign < 0 and not isinstance(error, str) and error <= 1 and parts
            parts.append(f"- {self.value(term)}" if is_own_error else f"+ {self.absolute(term)}")
        while len(parts) > 1:
            parts[:8] = ["+ " + self.let(" ".join(parts[:8])[2:])]
        total = parts[0][2:]
        if self.mode == "fast":
            return Absolute(total)
        if self.mode == "nudged":
            self.write(f"{name} = {name} + ({name} == 0) * {total} * 2.0**-60")
        return self.ratio(total, name, _may_be_exact_zero(node))

    def _product_error(self, node: Node) -> Error:
        factors = sorted(node.factors(), key=lambda factor: self.rank(factor[0]))
        divides = any(p < 0 and b.inputs and b.op not in ("argument", "same") for b, p in factors)
        waves = [b for b in node.args if divides and b.op in _AMPLITUDES and b.inputs]
        varying = [(b, p) for b, p in factors if isinstance(self.error(b), str)]
        if varying and not waves:
            *others, (base, exponent) = varying
            stands_out = not others or self.rank(others[-1][0]) < 2 <= self.rank(base)
            if stands_out and exponent == 1 and isinstance(self.error(base), Absolute):
                return self._scaled_error(node, base, others)
        zeros = [(1.0, self._error_near_zero(wave)) for wave in waves]
        return self.total([*self._of_factors(factors), *zeros])

    def _of_factors(self, factors: list[tuple[Node, Rational]]) -> list[tuple[float, Error]]:
        return [(abs(float(p)), self.relative(base, divides=p < 0)) for base, p in factors]

    def _scaled_error(self, node: Node, base: Node, others: list[tuple[Node, Rational]]) -> Error:
        """The absolute error of one factor, ``base``, times the size of the rest.

        The errors of ``others``, which are scalars, widen it rather than add to it.
        """
        above = [(b, p) for b, p in node.factors() if p > 0 and b is not base]
        scales = []
        if others:
            scales.append(f"(1 + {self.total(self._of_factors(others))} / 2)")
        if above or abs(node.coefficient) != 1:
            scales.append(self._size_of_product(node.coefficient, above))
        error = self.let(" * ".join([*scales, self.absolute(base)]))
        if below := [(b, -p) for b, p in node.factors() if p < 0]:
            error = self.let(f"{error} / {self._size_of_product(1, below)}")
        return Absolute(error)

    def _error_near_zero(self, wave: Node) -> str:
        """That of an oscillating function, whose phase is only good to its last place."""
        size = self.let(f"abs({self.value(wave.args[-1])})")
        amplitude = f"{self.smaller(size, 8.0)} ** {_AMPLITUDES[wave.op]}"
        return self.let(f"({size} > 1) * {amplitude} / (abs({self.value(wave)}) + 1e-300) + 1")

    def smaller(self, first: Any, second: Any) -> str:
        """The text of the smaller of two real numbers."""
        return f"np.minimum({first}, {second})"


def _may_be_exact_zero(node: Node) -> bool:
    """Whether the absolute error may vanish with the value; not if there is a constant term."""
    if node.op == "series":
        return bool(node.args[4].inputs)
    return node.op != "add" or all(term.inputs for term in node.args)
