"""Where an integrand may be singular, jump or peak, and its scales, as formulas in its parameters.

`codegen.landmarks` searches numbers for these. Exported code has no search, so they are solved for.
"""

from collections.abc import Iterator
from fractions import Fraction
from itertools import combinations

from symcontrast.codegen.graph import Graph, Node, fold, walk

_POLYNOMIAL = ("add", "mul", "same", "select")
_WITHOUT_SCALE = (*_POLYNOMIAL, "step", "abs", "re", "im", "arg", "conjugate", "log", "Integral")
Terms = dict[Node, Node]  # the factor of each product of varying factors, and of 1


class Marks:
    """Of the node ``integrand`` as a function of the real argument ``t``.

    Attributes:
        places: values of t, perhaps complex, at which an inner sum or logarithm vanishes.
        scales: numbers whose moduli are the sizes of t at which the integrand changes its law.
        misses_a_jump: whether it switches somewhere else, at a place that depends on a parameter.
    """

    def __init__(self, g: Graph, integrand: Node, t: Node) -> None:
        self._g, self._t = g, t
        nodes = list(filter(self._varies, walk([integrand])))
        calls = [node for node in nodes if node.args and node.op not in _POLYNOMIAL]
        bases = [b for node in nodes for b, p in node.factors() if p < 0 or p.denominator > 1]
        inner = list(filter(self._varies, walk([*calls, *bases])))
        zeros = [
            x for node in inner if node.op in ("add", "log") for x in self._solve(node, g.zero)
        ]
        self.places = list(dict.fromkeys(zeros))
        scales = [x for node in inner if node.op == "add" for x in self._balances(node)]
        for z in (call.args[-1] for call in calls if call.op not in _WITHOUT_SCALE):
            for core, factor in self._terms(z).items():
                scales += self._solve(g.mul(factor, core), g.one)
        self.scales = list(dict.fromkeys([*zeros, *scales]))
        self.misses_a_jump = any(
            call.op == "floor" or not self._is_solved(call.args[0])
            for call in calls
            if call.op in ("step", "floor") and call.inputs != t.inputs
        )

    def _varies(self, node: Node) -> bool:
        return bool(node.inputs & self._t.inputs)

    def _is_solved(self, node: Node) -> bool:
        if node.op in ("mul", "abs"):
            return all(map(self._is_solved, filter(self._varies, node.args)))
        return bool(self._solve(node, self._g.zero))

    def _terms(self, node: Node) -> Terms:
        g, terms = self._g, Terms()
        for term in node.args if node.op == "add" else [node]:
            core = g.product((b, p) for b, p in term.factors() if self._varies(b))
            steady = [(b, p) for b, p in term.factors() if not self._varies(b)]
            terms[core] = g.add(terms.get(core, g.zero), g.product(steady, term.coefficient))
        return {core: factor for core, factor in terms.items() if factor is not g.zero}

    def _binomial(self, terms: Terms) -> tuple[Node, Node, Node]:
        """Two terms as common (core - ratio). Where that cannot be, the ratio is 0."""
        g, (low, high) = self._g, terms
        if g.divide(high, low).factors()[0][1] < 0:
            low, high = high, low
        ratio = g.scale(-1, g.divide(terms[low], terms[high]))
        if terms[high].inputs:
            ratio = g.node("select", g.is_zero(terms[high]), g.zero, ratio)
        return g.mul(terms[high], low), g.divide(high, low), ratio

    def _size(self, ratio: Node, exponent: Fraction | int) -> Node:
        """A root of the modulus, factor by factor, so that the cube root of x**3 is exact."""
        g, root = self._g, 1 / Fraction(exponent)
        if ratio.op != "mul":
            return g.power(g.node("abs", ratio), root)
        moduli = [(g.node("abs", base), power * root) for base, power in ratio.factors()]
        return g.product([(g.number(abs(Fraction(ratio.coefficient))), root), *moduli])

    def _solve(self, node: Node, value: Node) -> list[Node]:
        """Where the node may have the value, by undoing one operation after another."""
        g = self._g
        if node is self._t or not self._varies(node):
            return [value] if node is self._t else []
        if node.op in ("add", "mul"):
            terms = self._terms(node)
            if value is not g.zero:
                terms[g.one] = g.subtract(terms.get(g.one, g.zero), value)
            if len(terms) != 2 or g.zero in terms.values():
                return []
            _, core, ratio = self._binomial(terms)
            (base, exponent), *others = core.factors()
            size = self._size(ratio, exponent)
            values = [ratio] if exponent == 1 else [size, g.scale(-1, size)]
            return [] if others else [x for value in values for x in self._solve(base, value)]
        undone = {
            "re": [value],
            "abs": [value, g.scale(-1, value)],
            "log": [g.one if value is g.zero else g.node("exp", value)],
            "exp": [] if value is g.zero else [g.node("log", g.node("abs", value))],
        }
        return [x for value in undone.get(node.op, []) for x in self._solve(node.args[0], value)]

    def _balances(self, node: Node) -> Iterator[Node]:
        """Where two terms of a sum of powers are equally large."""
        terms = self._terms(node)
        if len(terms) > 2 and all(b is self._t for core in terms for b, _ in core.factors()):
            for pair in combinations(terms.items(), 2):
                _, core, ratio = self._binomial(dict(pair))
                yield self._size(ratio, core.factors()[0][1])

    def from_base(self, output: Node, base: Node, offset: Node) -> Node:
        """``output`` at t = base + offset. A sum that vanishes at the base loses no digits."""
        g, t = self._g, self._t
        point = g.node("same", g.add(base, offset))

        def gap(root: Node) -> Node:
            return g.add(g.node("same", g.subtract(base, root)), offset)

        def rewrite(node: Node, args: list[Node]) -> Node:
            plain = point if node is t else g.rebuild(node, args)
            terms = self._terms(node) if node.op == "add" and self._varies(node) else {}
            if len(terms) != 2 or any(b is not t for core in terms for b, _ in core.factors()):
                return plain
            common, core, ratio = self._binomial(terms)
            power = core.factors()[0][1]
            if power == 1:
                root, at, exact = ratio, base, gap(ratio)
            elif power in range(2, 9):
                root, step = self._size(ratio, power), 2 - int(power) % 2
                at = g.node("abs", base) if step == 2 else base
                gaps = (gap(g.scale(sign, root)) for sign in (1, -1)[:step])
                quotient = (
                    g.mul(g.power(point, n), g.power(root, power - step - n))
                    for n in range(0, int(power), step)
                )
                rest = g.node("same", g.subtract(g.node("abs", ratio), ratio))
                exact = g.add(g.mul(*gaps, g.add(*quotient)), rest)
            else:
                return plain
            if root not in self.places:
                return plain
            room = g.scale(Fraction(1, 1024), g.node("abs", base))
            close = g.node("step", g.subtract(room, g.node("abs", g.subtract(at, root))), g.zero)
            common = g.product(
                ((point if b is t else b, p) for b, p in common.factors()), common.coefficient
            )
            return g.node("select", close, g.mul(common, exact), plain)

        return fold([output], rewrite)[0]
