"""Rewrite a graph so that it can be evaluated at and near its removable singularities.

About a zero of a node u, each factor of a product 0/0 is written as a power of u times a part that
is neither zero nor infinite, and the powers cancel. A series is needed only for a sum whose
leading terms cancel, and for a function at its own zero or pole. Quotients are never expanded as
a whole, so their poles do not limit the range of the series.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache
from math import gcd

from symcontrast.codegen.centres import (
    ARITHMETIC,
    POLES,
    cancelling_exponents,
    hidden_centres,
    pivot_of,
    plain_centres,
)
from symcontrast.codegen.coefficients import PROBE_BITS, Coefficients, TooCostly
from symcontrast.codegen.graph import BESSEL, HANKEL, Graph, Node, Rational, may_be_complex, walk
from symcontrast.codegen.laurent import Laurent, PowerSeries
from symcontrast.codegen.real_axis import PARTS, RealAxis
from symcontrast.numerics.balls import working_precision

_ORDERS = 28  # kept beyond the leading one, and more after a deep cancellation
_SHORT = 7  # where the closed form is accurate, and only its underflow has to be avoided
_MOST_ORDERS = 160
_MOST_CENTRES = 24
_MOST_INPUTS = 8  # of a rational function; with the entries of a matrix, a series takes seconds
_TOLERANCE = Fraction(1, 2**52)
_WIDEST = 4  # radius in the argument of a function, beyond which the terms of a series cancel
_RATIONAL = {"argument", "add", "mul"}


def regularise(
    graph: Graph, outputs: Sequence[Node], axis: RealAxis | None = None
) -> tuple[list[Node], bool]:
    """Equal outputs with series in them, and whether a pole was put down to rounded floats.

    With ``axis`` the search goes through Abs, re and their like, for code without a fallback.
    """
    outputs, forgave = list(outputs), False
    rounded = any(node.op == "rounded" for node in walk(outputs))

    def centres() -> Iterator[tuple[Node, bool]]:
        first = plain_centres(graph, walk(outputs))
        if axis:
            first |= {z: False for z in hidden_centres(graph, walk(outputs)) if z not in first}
        yield from list(first.items())[:_MOST_CENTRES]
        later = [
            z for z in cancelling_exponents(walk(outputs)) if z not in first
        ]  # as rewritten by now
        yield from ((z, False) for z in later[:_MOST_CENTRES])

    with working_precision(PROBE_BITS):
        for variable, divides in centres():
            ring = Coefficients(graph, forgiving=rounded and divides)
            try:
                nodes = walk(outputs)
                laurent = Laurent(ring, nodes, variable, pivot_of(graph, variable), axis)
                rewriter = _Rewriter(laurent, splits_moduli=axis is not None)
                rewritten = [rewriter.rewrite(node) for node in outputs]
            except (TooCostly, RecursionError):
                continue  # the error bound still catches the cancellation
            forgave |= ring.forgave and rewritten != outputs
            outputs = rewritten
    return outputs, forgave


def regularise_at_zero(
    graph: Graph, outputs: Sequence[Node], variable: Node, units: Sequence[bool]
) -> list[Node]:
    """Like `regularise`, about the zero of one input alone.

    An output for which ``units`` is true is also divided by its leading power of that input.
    """
    nodes = walk(outputs)
    divides = plain_centres(graph, nodes).get(variable, False)
    ring = Coefficients(graph, forgiving=divides and any(node.op == "rounded" for node in nodes))
    with working_precision(PROBE_BITS):
        try:
            laurent = Laurent(ring, nodes, variable, pivot_of(graph, variable), None)
            rewriter = _Rewriter(laurent, splits_moduli=False)
            return [
                rewriter.unit(node) if unit else rewriter.rewrite(node)
                for node, unit in zip(outputs, units, strict=True)
            ]
        except (TooCostly, RecursionError):
            return list(outputs)


class _Rewriter:
    def __init__(self, laurent: Laurent, splits_moduli: bool) -> None:
        self._splits_moduli = splits_moduli
        self.laurent, self.graph, self.ring = laurent, laurent.graph, laurent.ring
        self.rewrite, self.unit = cache(self._rewrite), cache(self._unit)
        self.degree, self.fraction = cache(self._degree), cache(self._fraction)
        self.coefficient = cache(self._coefficient)

    def _monomial(self, exponent: Rational) -> Node:
        return self.graph.power(self.laurent.variable, Fraction(exponent, self.laurent.root))

    def _rewrite(self, node: Node) -> Node:
        g, laurent = self.graph, self.laurent
        if node is laurent.variable or not laurent.depends(node):
            return node
        if self._is_indeterminate(node) or self._cancels(node):
            new = g.mul(self._monomial(laurent.valuation(node)), self.unit(node))
        else:
            new = self._plain(node)
        if node.op == "mul" and self._outweighs_logarithm(node):
            return g.node("select", g.is_zero(laurent.variable), g.zero, new)
        return new

    def _plain(self, node: Node) -> Node:
        if node.op == "series":
            w, radius, far, *rest = node.args
            if self.laurent.valuation(w) != 0:
                return node
            return self.graph.node("series", w, radius, self.rewrite(far), *rest)
        if node.op == "abs" and self._splits_moduli and (k := self.laurent.valuation(node.args[0])):
            g, unit = self.graph, self.unit(node.args[0])
            size = g.power(g.node("abs", self.laurent.variable), Fraction(k, self.laurent.root))
            if node.args[0].op not in ("argument", "abs") and unit is not g.one:
                return g.mul(size, g.node("abs", unit))
        return self.graph.rebuild(node, [self.rewrite(arg) for arg in node.args])

    def _is_indeterminate(self, node: Node) -> bool:
        """Whether a product has both a factor that vanishes and a base or factor with a pole."""
        if node.op != "mul":
            return False
        orders = [self.laurent.factor_valuation(*factor) for factor in node.factors()]
        return max(orders) > 0 and min(*orders, *map(self.laurent.valuation, node.args)) < 0

    def _cancels(self, node: Node) -> bool:
        """Whether the leading terms of a sum cancel, or a function is at a zero other than 0."""
        valuation = self.laurent.valuation
        if node.op in ("add", "re", "im"):
            lowest = min(map(valuation, node.args))
            return valuation(node) > lowest and node not in self.laurent.opaque
        if node.op in ("log", "sin", "cos"):
            exact = node.args[0].op == "argument"
            return not exact and valuation(node) > 0 and valuation(node.args[0]) == 0
        return False

    def _outweighs_logarithm(self, node: Node) -> bool:
        """Whether a product is like u log u, which is zero at u = 0."""
        laurent, order = self.laurent, self.laurent.valuation(node)
        if order <= 0 or not any(n.op == "log" or n.op in POLES for n in walk([node])):
            return False
        varying = [
            (base, exponent)
            for monomial in laurent.upto(node, order + 1)[order]
            for base, exponent in monomial.factors()
            if laurent.depends(base)
        ]
        if not varying or any(base.op != "log" for base, _ in varying):
            return False
        return all(
            sum(p * laurent.valuation(b.args[0] if b.op == "abs" else b) for b, p in z.factors())
            for z in (base.args[0] for base, _ in varying)
        )

    def _unit(self, node: Node) -> Node:
        """``node`` divided by its leading power of the variable."""
        g, laurent = self.graph, self.laurent
        if node is laurent.variable:
            return g.one
        order = laurent.valuation(node)
        if node in laurent.opaque:
            return self._plain(node) if laurent.depends(node) else node
        if node.op == "mul":
            factors = [
                (self.unit(base) if laurent.is_expanded(base, p) else self.rewrite(base), p)
                for base, p in node.factors()
            ]
            return g.product(factors, node.coefficient)
        if node.op == "add" and not self._cancels(node):
            if order == 0:
                return self._plain(node)
            terms = [(laurent.valuation(term) - order, self.unit(term)) for term in node.args]
            return g.add(*(g.mul(self._monomial(k), unit) for k, unit in terms))
        if node.op == "add" and (below := self.fraction(node)[1]):
            above = self.fraction(node)[0]
            if laurent.valuation(above) == order and above not in laurent.opaque:
                return g.product(
                    [(self.unit(above), 1), *((self.unit(b), -p) for b, p in below.items())]
                )
        if node.op == "same":
            return self.unit(node.args[0])
        return self._plain(node) if order == 0 and not self._cancels(node) else self._series(node)

    def _fraction(self, node: Node) -> tuple[Node, dict[Node, int]]:
        """A numerator, and the powers of the divisors that are better left out of a series.

        They are sums of functions with parameters, whose inverse has long coefficients and poles.
        """
        g, laurent = self.graph, self.laurent
        below: dict[Node, int] = {}
        if node.op not in ("add", "mul") or node is laurent.variable or not laurent.depends(node):
            return node, below
        if node.op == "add":
            terms = [self.fraction(term) for term in node.args]
            for _, own in terms:
                below |= {b: max(p, below.get(b, 0)) for b, p in own.items()}
            widened = (
                g.product([(above, 1), *((b, p - own.get(b, 0)) for b, p in below.items())])
                for above, own in terms
            )
            return g.add(*widened) if below else node, below
        factors = []
        for base, p in node.factors():
            above, own = self.fraction(base) if p > 0 and p.denominator == 1 else (base, {})
            if p < 0 and p.denominator == 1 and self._is_awkward_divisor(base):
                above, own = g.one, {base: -1}
            factors.append((above, p))
            below |= {b: below.get(b, 0) + int(n * p) for b, n in own.items()}
        return g.product(factors, node.coefficient) if below else node, below

    def _is_awkward_divisor(self, base: Node) -> bool:
        laurent = self.laurent
        return (
            base.op == "add"
            and base.inputs != laurent.pivot.inputs
            and laurent.is_expanded(base, -1)
            and laurent.valuation(base) == 0
            and any(part.op not in _RATIONAL for part in self._parts(base))
        )

    def _degree(self, node: Node) -> int | None:
        """The highest exponent, if the series ends."""
        laurent = self.laurent
        if node in (laurent.variable, laurent.pivot):
            return laurent.root
        if not laurent.depends(node):
            return 0
        if node.op == "abs" and node in laurent.stand_ins:
            return self.degree(laurent.stand_ins[node])
        if node.op not in ("add", "mul"):
            return None
        tops = [top for arg in node.args if (top := self.degree(arg)) is not None]
        if len(tops) < len(node.args):
            return None
        if node.op == "add":
            return max(tops)
        degree = 0
        for (base, p), top in zip(node.factors(), tops, strict=True):
            if not ((p > 0 and p.denominator == 1) or top == laurent.valuation(base)):
                return None
            degree += int(top * p) if laurent.is_expanded(base, p) else 0
        return degree

    def _parts(self, node: Node) -> list[Node]:
        """The nodes whose series went into that of ``node``."""
        laurent = self.laurent

        def children(part: Node) -> Iterator[Node]:
            if part not in laurent.opaque and part is not laurent.variable:
                yield from () if part.op == "series" else filter(laurent.depends, part.args)
                yield from [laurent.stand_ins[part]] if part in laurent.stand_ins else ()

        return [part for part in walk([node], children) if part not in laurent.opaque]

    def _terms(self, node: Node, parts: list[Node]) -> tuple[PowerSeries, bool]:
        """Enough of the series, with exponents counted from the first, and whether that is all."""
        laurent, first, degree = self.laurent, self.laurent.valuation(node), self.degree(node)
        if degree is not None and degree - first < _ORDERS:
            return {k - first: c for k, c in laurent.upto(node, degree + 1).items()}, True
        if node.inputs.bit_count() > _MOST_INPUTS and all(x.op in _RATIONAL for x in parts):
            raise TooCostly
        orders = [laurent.valuation(part) for part in parts]
        if node.op == "add":
            length = _ORDERS * laurent.root + first - min(map(laurent.valuation, node.args))
        elif node.op in HANKEL:  # the small real part is to be as accurate as the large one
            length = _ORDERS * laurent.root - 2 * first
        else:
            length = (_ORDERS if self._cancels(node) else _SHORT) * laurent.root
        length = max(length, 2 * max(orders) - first + 2)  # no high power may hide beyond the end
        while length <= _MOST_ORDERS:
            series = laurent.upto(node, first + length)
            if len(series) >= 4:
                return {k - first: c for k, c in series.items()}, False
            length *= 2
        raise TooCostly

    def _scale(self, parts: list[Node], stride: int) -> tuple[Node, int]:
        """The leading term s u^k of a function's argument, as s and k.

        A series in that term has coefficients of modest size in any unit of length.
        """
        found = []
        for part in parts:
            if part.op in BESSEL or (len(part.args) == 1 and part.op not in ARITHMETIC | PARTS):
                inner = [part.args[-1]]
            else:
                inner = [
                    b for b, p in part.factors() if (p < 0 or p.denominator > 1) and b.op == "add"
                ]
            for z in filter(self.laurent.depends, inner):
                series = self.laurent.upto(z, stride + 1)
                k = min((k for k in series if k > 0), default=0)
                if k and stride % k == 0 and min(series) >= 0:
                    slope = self.ring.node(series[k])
                    relative = 0 in series and part.op in ("mul", "log")
                    if relative:
                        slope = self.graph.divide(slope, self.ring.node(series[0]))
                    size = float(abs(self.ring.probe(slope)).log()) / k
                    found.append((part.op != "mul", size, slope, k))
        return max(found, key=lambda f: f[:2])[2:] if found else (self.graph.one, 1)

    def _series(self, node: Node) -> Node:
        g, first, parts = self.graph, self.laurent.valuation(node), self._parts(node)
        series, complete = self._terms(node, parts)
        bounds = list(self._branch_limits(parts))
        if complete and len(series) <= 2:
            total = g.add(*(g.mul(self.ring.node(c), self._monomial(k)) for k, c in series.items()))
            if not bounds:
                return total
            far, u = g.mul(self._plain(node), self._monomial(-first)), self._monomial(1)
            return g.node("series", u, g.node("least", *bounds), far, g.one, total, g.zero)
        stride = gcd(*series)
        slope, order = self._scale(parts, stride)
        if self.laurent.axis and may_be_complex(slope, 0):  # keep a real series real
            slope = g.node("abs", slope)
        t = g.node("same", g.mul(slope, self._monomial(order)))
        w = g.power(t, stride // order)
        # node = t^lifted u^(first - lifted order) (c0 + c1 w + ...), where t = slope u^order
        lifted = first // order
        coefficients = []
        for k in range(0, max(series) + 1, stride):
            rescale = self.ring.of(g.power(slope, -(k // order) - lifted))
            coefficient = self.ring.node(self.ring.dot([(1, series.get(k, {}), rescale)]))
            coefficients.append(self.coefficient(coefficient))
        rest = self._monomial(lifted * order - first)
        far = g.product([(self._plain(node), 1), (t, -lifted), (rest, 1)])

        def reach(n: int, tolerance: Rational) -> Node:
            ratio = g.node("abs", g.divide(coefficients[0], coefficients[n]))
            return g.power(g.scale(tolerance, ratio), Fraction(1, n))

        last = [k // stride for k in sorted(series)[1:]]
        if complete:
            limits = [g.scale(Fraction(1, last[-1]), reach(last[-1], 1))]
        else:
            limits = [reach(n, _TOLERANCE) for n in last[-3 if len(last) > 8 else -2 :]]
            limits.append(g.number(_WIDEST ** (stride // order)))
        size = g.power(g.node("abs", slope), stride // order)
        limits += [g.mul(size, g.power(r, stride)) for r in bounds]
        radius = g.node("least", *limits)
        return g.mul(g.power(slope, lifted), g.node("series", w, radius, far, g.one, *coefficients))

    def _coefficient(self, node: Node) -> Node:
        """A coefficient, with the singularities removed inside the parts that were not expanded."""
        if not self.laurent.depends(node):
            return node
        if node.op in ("add", "mul"):
            return self.graph.rebuild(node, [self.coefficient(arg) for arg in node.args])
        return self._plain(node)

    def _branch_limits(self, parts: list[Node]) -> Iterator[Node]:
        """Sizes of the variable within which no root or logarithm can reach its branch cut."""
        g, laurent = self.graph, self.laurent
        powers = [g.power(*factor) for part in parts for factor in part.factors()]
        for base in dict.fromkeys(laurent.branched[n] for n in powers if n in laurent.branched):
            series = laurent.upto(base, _SHORT * laurent.root)
            centre = self.ring.node(series.pop(0))
            # The distance to the negative axis: |centre|, or its imaginary part if left of 0.
            right = g.node("step", g.node("re", centre), g.one)
            room = g.node("abs", g.node("select", right, centre, g.node("im", centre)))
            for k in sorted(series)[:3]:
                ratio = g.divide(room, g.node("abs", self.ring.node(series[k])))
                yield g.scale(Fraction(1, 2), g.power(ratio, Fraction(1, k)))
