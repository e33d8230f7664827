"""Truncated Laurent series of the nodes of a graph, about a zero of one of them.

A part that has no such series (a logarithm at its branch point, a ``Piecewise``) is carried along
as a coefficient. The series is then still an identity, with coefficients that vary.
"""

from collections.abc import Iterator
from fractions import Fraction
from itertools import count
from math import factorial, lcm, prod

from symcontrast.codegen.coefficients import Coefficients, Polynomial, TooCostly
from symcontrast.codegen.graph import BESSEL, SPHERICAL, Graph, Node, Rational
from symcontrast.codegen.lowering import derivative
from symcontrast.codegen.real_axis import PARTS, RealAxis

PowerSeries = dict[int, Polynomial]  # exponent -> coefficient, without zeros
_HALF = Fraction(1, 2)
_DEEPEST = 64  # orders of cancellation
_PERIODS = {"exp": 1, "sinh": 2, "cosh": 2, "sin": 4, "cos": 4}  # after which derivatives repeat
_REPLACED = {"same", "series", "tan", "tanh", "pow", "abs", "select"}  # by their stand-ins
_INVERSES = {"atan", "atanh", "asin", "acos", "asinh"}  # with branch points away from 0


class Laurent:
    """Series in ``variable ** (1 / root)``; all exponents count powers of that.

    ``pivot`` is a node, a slope and an offset with ``variable = slope * node + offset``. If
    ``axis`` shows the variable to be real, Abs, sign, re, im and conjugate have series too.
    """

    def __init__(
        self,
        ring: Coefficients,
        nodes: list[Node],
        variable: Node,
        pivot: tuple[Node, Node, Node],
        axis: RealAxis | None,
    ) -> None:
        self.ring, self.variable, self.pivot = ring, variable, pivot[0]
        self.graph: Graph = ring.graph
        roots = [p.denominator for n in nodes for base, p in n.factors() if base is variable]
        self.root = lcm(*(q for q in roots if q <= 4))
        self.axis = axis if axis and self.root == 1 and axis.is_real(variable) else None
        self.opaque: set[Node] = set()
        self.branched: dict[Node, Node] = {}  # node -> what it takes a root or logarithm of
        self.stand_ins: dict[Node, Node] = {}  # node -> its other form, or its derivative
        self._one: Polynomial = {self.graph.one: 1}
        self._depends = {variable: True, self.pivot: True}
        self._valuations: dict[Node, int] = {}
        self._known: dict[Node, tuple[float, PowerSeries]] = {}
        g, (_, slope, offset) = self.graph, pivot
        line = {
            0: ring.of(g.scale(-1, g.divide(offset, slope))),
            self.root: ring.of(g.power(slope, -1)),
        }
        for node, series in ((self.pivot, line), (variable, {self.root: self._one})):
            self._known[node] = float("inf"), {k: c for k, c in series.items() if c}
            self._valuations[node] = min(self._known[node][1])

    def depends(self, node: Node) -> bool:
        if node not in self._depends:
            shared = node.inputs & self.pivot.inputs
            self._depends[node] = bool(shared) and any(map(self.depends, node.args))
        return self._depends[node]

    def valuation(self, node: Node) -> int:
        """The exponent of the leading term."""
        if node not in self._valuations:
            found = self._valuation(node) if self.depends(node) else None
            if found is None:
                self.opaque.add(node)
                constant = {self.graph.monomial(node): node.coefficient}
                self._known[node] = float("inf"), {0: constant} if node.coefficient else {}
            self._valuations[node] = found or 0
        return self._valuations[node]

    def _valuation(self, node: Node) -> int | None:
        if node.op == "mul":
            return sum(self.factor_valuation(*factor) for factor in node.factors())
        if node.op == "add":
            start = min(map(self.valuation, node.args))
        elif not self._expandable(node):
            return None
        elif node.op in BESSEL:
            return min(k for k, _ in self._bessel_terms(node, 0)) * self.valuation(node.args[1])
        elif node.op in _REPLACED:
            return self.valuation(self.stand_ins[node])
        else:
            start = self.valuation(node.args[0]) if node.op in PARTS else 0
        extra = 1
        while extra <= _DEEPEST * self.root:
            if series := self._expand(node, start + extra):
                return min(series)
            extra *= 2
        return None

    def is_expanded(self, base: Node, exponent: Rational) -> bool:
        """Whether a power has a series, rather than being carried as a coefficient."""
        if base is self.variable:
            return self.root % exponent.denominator == 0
        valuation = self.valuation(base)
        return base not in self.opaque and (exponent.denominator == 1 or valuation == 0)

    def factor_valuation(self, base: Node, exponent: Rational) -> int:
        return int(self.valuation(base) * exponent) if self.is_expanded(base, exponent) else 0

    def _expandable(self, node: Node) -> bool:
        g, op, z = self.graph, node.op, node.args[-1]
        if op == "series":  # its closed form will do about another centre of the same variable
            self.stand_ins[node] = node.args[2]
            return self.depends(node.args[0]) and self.valuation(node.args[0]) == 0
        if op == "pow":
            self.stand_ins[node] = g.node("exp", g.mul(z, g.node("log", node.args[0])))
            return self.valuation(node.args[0]) == 0
        if op == "same":
            self.stand_ins[node] = z
            return True
        if op in (*PARTS, "abs", "select"):
            return self.axis is not None and self._expandable_on_axis(node)
        if op in BESSEL:
            n = node.args[0].integer
            return n is not None and 0 <= n <= _DEEPEST and self.valuation(z) > 0
        if len(node.args) > 1 or self.valuation(z) < 0 or z in self.opaque:
            return False
        if op in ("tan", "tanh"):
            sine, cosine = (g.node(name + op[3:], z) for name in ("sin", "cos"))
            self.stand_ins[node] = g.divide(sine, cosine)
        elif (op == "log" and self.valuation(z) == 0) or (op in _INVERSES and self.valuation(z)):
            slope = self.stand_ins[node] = derivative(g, op, 1, z)
            self.branched[node] = z if op == "log" else slope.args[0]
        elif op in ("erf", "erfc", "erfi", "Si", "Shi"):
            self.stand_ins[node] = derivative(g, op, 1, z)
        return op in _PERIODS or node in self.stand_ins

    def _expandable_on_axis(self, node: Node) -> bool:
        g, z = self.graph, node.args[-1]
        if node.op == "select":  # sign(u), which is u / |u| where u is not zero
            self.stand_ins[node] = z
            sizes = (b for b in z.args if b.op == "abs" and g.is_zero(b.args[0]) is node.args[0])
            return len(node.args) == 3 and any(self.is_expanded(b, 1) for b in sizes)
        if not self.is_expanded(z, 1) or (node.op == "abs" and self.valuation(z) != 0):
            return False
        if node.op == "abs":
            centre = self.ring.node(self.upto(z, 1)[0])
            ratio = g.divide(z, centre)
            scale = max(centre.coefficient, -centre.coefficient)
            size = g.scale(scale, g.node("abs", g.monomial(centre)))
            if self.axis and self.axis.is_real(ratio):
                self.branched[node] = ratio
            else:
                ratio = g.power(g.mul(ratio, g.node("conjugate", ratio)), _HALF)
            self.stand_ins[node] = g.mul(size, ratio)
        return True

    def upto(self, node: Node, order: int) -> PowerSeries:
        """All terms with exponents below ``order``."""
        if self.valuation(node) >= order:
            return {}
        if node not in self._known or self._known[node][0] < order:
            self._known[node] = order, self._expand(node, order)
        return {k: c for k, c in self._known[node][1].items() if k < order}

    def _expand(self, node: Node, order: int) -> PowerSeries:
        ring, g = self.ring, self.graph
        if node.op == "add":
            return self._combine([(self._one, self.upto(term, order)) for term in node.args])
        if node.op == "mul":
            length = order - self.valuation(node)
            result: PowerSeries = {0: {g.one: node.coefficient}}
            for base, exponent in node.factors():
                if self.is_expanded(base, exponent):
                    factor = self._power(base, exponent, length)
                else:
                    factor = {0: {g.power(base, exponent): 1}}
                if not (result and factor):  # a leading term has cancelled unforeseen
                    raise TooCostly
                result = self._multiply(result, factor, min(result) + min(factor) + length)
            return result
        if node.op in _REPLACED:
            return self.upto(self.stand_ins[node], order)
        z = node.args[-1]
        if self.axis and node.op in PARTS:
            parts = [
                (ring.of(g.scale(c, self.axis.part(node.op, monomial))), {k: self._one})
                for k, polynomial in self.upto(z, order).items()
                for monomial, c in polynomial.items()
            ]
            return self._combine(parts)
        if node.op in BESSEL:
            terms = list(self._bessel_terms(node, (order - 1) // self.valuation(z)))
            powers = [(c, k, order - k * self.valuation(z)) for k, c in terms]
            return self._combine([(c, self._power(z, k, n)) for c, k, n in powers if n > 0])
        shift = self.upto(z, order)
        centre = ring.node(shift.pop(0, {}))
        if node.op in _PERIODS:
            cycle = [self._at(node.op, k, centre) for k in range(_PERIODS[node.op])]
            pairs: list[tuple[Polynomial, PowerSeries]] = []
            power = {0: self._one}
            for k in count():
                if not power:
                    return self._combine(pairs)
                weight = g.scale(Fraction(1, factorial(k)), cycle[k % len(cycle)])
                pairs.append((ring.of(weight), power))
                power = self._multiply(power, shift, order)
        scaled = {k: {m: k * c for m, c in p.items()} for k, p in shift.items()}
        slope = self._multiply(self.upto(self.stand_ins[node], order), scaled, order)
        integral: PowerSeries = {
            k: {m: Fraction(c, k) for m, c in p.items()} for k, p in slope.items()
        }
        return (
            integral | {0: start} if (start := ring.of(self._at(node.op, 0, centre))) else integral
        )

    def _at(self, name: str, order: int, centre: Node) -> Node:
        """A derivative at the centre."""
        value = derivative(self.graph, name, order, centre)
        if centre is self.graph.zero and value.factors()[0][0].op in ("exp", "cos", "cosh", "erfc"):
            return self.graph.number(value.coefficient)
        return value

    def _combine(self, pairs: list[tuple[Polynomial, PowerSeries]]) -> PowerSeries:
        exponents = sorted({k for _, series in pairs for k in series})
        sums = {k: self.ring.dot((1, c, s[k]) for c, s in pairs if k in s) for k in exponents}
        return {k: c for k, c in sums.items() if c}

    def _multiply(self, left: PowerSeries, right: PowerSeries, order: int) -> PowerSeries:
        result = {}
        for k in sorted({i + j for i in left for j in right if i + j < order}):
            if c := self.ring.dot((1, a, right[k - i]) for i, a in left.items() if k - i in right):
                result[k] = c
        return result

    def _power(self, base: Node, exponent: Rational, length: int) -> PowerSeries:
        """``length`` orders of a power, by the recurrence that follows from f p' = n f' p."""
        ring, first = self.ring, self.valuation(base)
        series = self.upto(base, first + length)
        if exponent == 1:
            return series
        if exponent in (2, 3, 4):  # without dividing by the first coefficient, which may vanish
            lower = self._power(base, exponent - 1, length)
            return self._multiply(lower, series, int(first * exponent) + length)
        if exponent.denominator > 1 and base is not self.variable:
            self.branched[self.graph.power(base, exponent)] = base
        lead = series.pop(first)
        result = {0: ring.power(lead, exponent)}
        inverse = ring.power(lead, -1)
        ratios = {k - first: ring.dot([(1, c, inverse)]) for k, c in series.items()}
        for k in range(1, length if ratios else 0):
            pairs = [(j, c) for j, c in ratios.items() if k - j in result]
            if c := ring.dot(
                (Fraction((exponent + 1) * j - k, k), c, result[k - j]) for j, c in pairs
            ):
                result[k] = c
        return {k + int(first * exponent): c for k, c in result.items()}

    def _bessel_terms(self, node: Node, last: int) -> Iterator[tuple[int, Polynomial]]:
        """Ascending series in the argument, through its power ``last`` and at least one term."""
        g, op, n, z = self.graph, node.op, node.args[0].data, node.args[1]
        regular: Node = g.zero if op in ("bessely", "besselk", "yn") else g.one
        singular = {"besselj": g.zero, "besseli": g.zero, "jn": g.zero}.get(op, g.one)
        if op[-1] in "12":
            singular = g.scale(1 if op[-1] == "1" else -1, g.i)
        sign = 1 if op in ("besseli", "besselk") else -1

        def term(power: int, size: Rational, *factors: Node) -> Iterator[tuple[int, Polynomial]]:
            if size and g.zero not in factors:
                yield power, self.ring.of(g.scale(size, g.mul(*factors)))

        steps = range(max(last + n + 1, 0) // 2 + 1)
        if op in SPHERICAL:
            for k in steps:
                size = Fraction(-1, 2) ** k / factorial(k)
                yield from term(n + 2 * k, size / prod(range(1, 2 * (n + k) + 2, 2)), regular)
                size *= Fraction(prod(range(1, 2 * n, 2)), prod(range(1 - 2 * n, 2 * (k - n), 2)))
                yield from term(2 * k - n - 1, -size, singular)
            return
        # Y_n and K_n are the same sums but for signs and a factor.
        if op == "besselk":
            pole, logarithmic = g.number(_HALF), g.number((-1) ** (n + 1))
        else:
            over_pi = g.divide(singular, g.node("pi"))
            pole, logarithmic = g.scale(-1, over_pi), g.scale(2, over_pi)
        for k in range(n):
            size = Fraction(factorial(n - k - 1), factorial(k)) * _HALF ** (2 * k - n)
            yield from term(2 * k - n, size * (-sign) ** k, pole)
        offset = g.subtract(g.node("euler"), g.node("log", g.number(2)))
        for k in steps:
            size = sign**k * _HALF ** (2 * k + n) / (factorial(k) * factorial(n + k))
            harmonic = sum(Fraction(1, j) for m in (k, n + k) for j in range(1, m + 1))
            yield from term(n + 2 * k, size, regular)
            yield from term(n + 2 * k, size, logarithmic, g.node("log", z))
            yield from term(n + 2 * k, size, logarithmic, offset)
            yield from term(n + 2 * k, -size * harmonic * _HALF, logarithmic)
