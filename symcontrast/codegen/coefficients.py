"""Coefficients of series: polynomials, with rational coefficients, in nodes of a graph."""

import random
from collections.abc import Iterable
from fractions import Fraction
from math import floor
from typing import Any

from flint import acb, arb

from symcontrast.codegen.ball_functions import Ball
from symcontrast.codegen.graph import Graph, Node, Rational, walk
from symcontrast.codegen.precise import apply, rational

Polynomial = dict[Node, Rational]  # monomial -> coefficient; zero is empty
PROBE_BITS = 512
_LONGEST = 8  # longer polynomials become one new variable, which keeps their growth in check
_BUDGET = 60_000  # products of monomials
_SINGLE_VALUED = {"add", "same", "exp", "sin", "cos", "tan", "sinh", "cosh", "tanh"}


class TooCostly(Exception):
    """A series would take too long to derive, or to evaluate."""


class Coefficients:
    """Arithmetic with a test for zero, which evaluates at one random point in ball arithmetic.

    Whatever has branches or pieces gets an independent random value there, so that an identity
    which holds in part of the plane only is never used. Needs `PROBE_BITS` of working precision.
    """

    def __init__(self, graph: Graph, forgiving: bool) -> None:
        self.graph = graph
        self.forgave = False  # whether a sum was zero only to the rounding of its floats
        self._forgiving = forgiving
        self._random = random.Random(0)
        self._probes: dict[bool, dict[Any, Ball]] = {False: {}, True: {}}
        self._products: dict[tuple[Node, Node], tuple[Rational, Node]] = {}
        self._spent = 0

    def of(self, node: Node) -> Polynomial:
        return self._checked({self.graph.monomial(node): node.coefficient})

    def node(self, polynomial: Polynomial) -> Node:
        return self.graph.add(*(self.graph.scale(c, m) for m, c in polynomial.items()))

    def power(self, polynomial: Polynomial, exponent: Rational) -> Polynomial:
        return self.of(self.graph.power(self._factored(polynomial), exponent))

    def dot(self, terms: Iterable[tuple[Rational, Polynomial, Polynomial]]) -> Polynomial:
        """The sum of the products of a number and two polynomials."""
        total: Polynomial = {}
        for weight, left, right in terms:
            self._spent += len(left) * len(right)
            if self._spent > _BUDGET:
                raise TooCostly
            for a, x in left.items():
                for b, y in right.items():
                    if (a, b) not in self._products:
                        product = self.graph.mul(a, b)
                        self._products[a, b] = product.coefficient, self.graph.monomial(product)
                    sign, monomial = self._products[a, b]
                    total[monomial] = total.get(monomial, 0) + x * y * (weight * sign)
        total = self._checked(total)
        if len(total) <= _LONGEST:
            return total
        parts: dict[bool, Polynomial] = {}
        for monomial, coefficient in total.items():
            parts.setdefault(self.graph.i in (monomial, *monomial.args), {})[monomial] = coefficient
        nodes = map(self._factored, parts.values())
        return {self.graph.monomial(node): node.coefficient for node in nodes}

    def _factored(self, polynomial: Polynomial) -> Node:
        """As a node, with the common factors outside the sum, where they can cancel."""
        g = self.graph
        powers = [dict(monomial.factors()) for monomial in polynomial]
        common = [(base, min(p.get(base, 0) for p in powers)) for base in powers[0]]
        outside = g.product(common, Fraction(next(iter(polynomial.values()))))
        inside = (g.divide(g.scale(c, monomial), outside) for monomial, c in polynomial.items())
        return g.mul(outside, g.add(*inside))

    def _checked(self, polynomial: Polynomial) -> Polynomial:
        polynomial = {monomial: c for monomial, c in polynomial.items() if c}
        if not polynomial or self._vanishes(polynomial, blurred=False):
            return {}
        if self._forgiving and self._vanishes(polynomial, blurred=True):
            self.forgave = True
            return {}
        return polynomial

    def _vanishes(self, polynomial: Polynomial, blurred: bool) -> bool:
        terms = [rational(c) * self.probe(monomial, blurred) for monomial, c in polynomial.items()]
        total = sum(terms[1:], terms[0])
        return bool(total.is_finite() and total.contains(0))

    def probe(self, root: Node, blurred: bool = False) -> Ball:
        """The value at the random point; if ``blurred``, rounded floats have their uncertainty."""
        known = self._probes[blurred]
        if root not in known:
            for node in walk([root], lambda n: () if n in known else n.args):
                if node not in known:
                    known[node] = self._probe(node, [known[arg] for arg in node.args], blurred)
        return known[root]

    def _probe(self, node: Node, args: list[Ball], blurred: bool) -> Ball:
        if node.op == "rounded" and blurred:
            return rational(node.data) * arb(1, 2.0**-50)
        if node.op == "mul":
            value = rational(node.coefficient)
            for z, (base, exponent) in zip(args, node.factors(), strict=True):
                if exponent.denominator == 1 or not base.inputs:
                    value *= acb(z) ** rational(exponent)
                else:
                    value *= z ** floor(exponent) * self._independent((base, exponent % 1))
            return value
        costly = node.op in ("Integral", "meijerg", "hyper")
        if node.op in _SINGLE_VALUED or not (node.inputs or costly):
            value = apply(node, args)
            if node.op == "add" or not node.inputs or value.rel_accuracy_bits() > 30:
                return value
        return self._independent(node)

    def _independent(self, key: Any) -> Ball:
        known = self._probes[False]
        if ("random", key) not in known:
            known["random", key] = arb(self._random.uniform(0.3, 0.9))
        return known["random", key]
