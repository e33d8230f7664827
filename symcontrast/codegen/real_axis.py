"""What follows for Abs, re, im and conjugate when some of the inputs are real."""

from collections.abc import Sequence
from functools import cache

from symcontrast.codegen.graph import ALWAYS_REAL, KEEP_REAL, Graph, Node, fold
from symcontrast.codegen.precise import constant_value

PARTS = {"re", "im", "conjugate"}


class RealAxis:
    """``complexes`` has a bit for each input that may be complex."""

    def __init__(self, graph: Graph, complexes: int) -> None:
        self._graph, self._complexes = graph, complexes
        self.is_real = cache(self._is_real)

    def _is_real(self, node: Node) -> bool:
        if not node.inputs:
            return not isinstance(constant_value(node), complex)
        if node.op == "argument":
            return not node.inputs & self._complexes
        if node.op == "mul":
            return all(
                self.is_real(base) and (p.denominator == 1 or base.op == "abs")
                if base.inputs
                else self.is_real(self._graph.power(base, p))
                for base, p in node.factors()
            )
        return node.op in ALWAYS_REAL or (
            node.op in KEEP_REAL and all(map(self.is_real, node.args))
        )

    def part(self, name: str, z: Node) -> Node:
        """The real part, the imaginary part or the conjugate."""
        g = self._graph
        if self.is_real(z):
            return g.zero if name == "im" else z
        if self.is_real(turned := g.divide(z, g.i)):
            return {"re": g.zero, "im": turned, "conjugate": g.scale(-1, z)}[name]
        return g.node(name, z)

    def simplified(self, outputs: Sequence[Node]) -> list[Node]:
        """Equal outputs, without the parts of what is real, and with x**2 for Abs(x)**2."""
        g = self._graph

        def rewrite(node: Node, args: list[Node]) -> Node:
            if node.op in PARTS:
                return self.part(node.op, args[0])
            new = g.rebuild(node, args)
            if new.op != "mul":
                return new
            factors = [
                (b.args[0] if b.op == "abs" and p % 2 == 0 and self.is_real(b.args[0]) else b, p)
                for b, p in new.factors()
            ]
            return g.product(factors, new.coefficient)

        return fold(outputs, rewrite)
