"""The graph that is written: with series, with its integrals laid out, in functions a target has.

An ``Integral`` becomes a ``quadrature`` node, whose data is an `Integrand`.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from symcontrast._base.warnings import warn
from symcontrast.codegen.export.marks import Marks
from symcontrast.codegen.export.special import elementary
from symcontrast.codegen.graph import HANKEL, Graph, Node, bits, fold, may_be_complex, walk
from symcontrast.codegen.growth import balance
from symcontrast.codegen.precise import constant_value
from symcontrast.codegen.real_axis import PARTS, RealAxis
from symcontrast.codegen.singularities import regularise

_LARGEST_SERIES = 500  # operations that its coefficients may take at each node of a quadrature


@dataclass(frozen=True, eq=False)
class Integrand:
    """``output`` takes a base and an offset, whose sum is the variable, and then parameters.

    The parameters are all the parts that do not vary, so these are computed once. ``complexes``
    has the inputs that may be complex.
    """

    output: Node
    marks: int
    scales: int
    complexes: int

    def split(self, args: Sequence[str]) -> list[Sequence[str]]:
        """Limits, marks, scales and parameters, from the arguments of a ``quadrature`` node.

        Its last argument only tells the type: it is I for an integrand that holds I, or else 1.
        """
        first, second = 2 + self.marks, 2 + self.marks + self.scales
        return [args[:2], args[2:first], args[first:second], args[second:-1]]


def all_nodes(outputs: Sequence[Node]) -> Iterator[Node]:
    """Those inside a ``quadrature`` too."""
    for node in walk(outputs):
        yield node
        yield from all_nodes([node.data.output]) if node.op == "quadrature" else ()


def holds_i(outputs: Sequence[Node]) -> bool:
    return any(node.op == "I" or node.op in HANKEL for node in all_nodes(outputs))


def prepared(kernel: Any, language: str, complexes: int) -> list[Node]:
    """The outputs of a kernel whose inputs are real, except for ``complexes``."""
    outputs = _with_series(kernel, language, complexes)
    return _finished(kernel._graph, outputs, language, complexes)


def _finished(g: Graph, outputs: list[Node], language: str, complexes: int) -> list[Node]:
    axis = RealAxis(g, complexes)

    def rewrite(node: Node, args: list[Node]) -> Node:
        if node.op in ("foreign", "repeated"):
            detail = " to a symbolic or very large limit" if node.op == "repeated" else ""
            raise ValueError(f"{language} source cannot express {node.data.name}{detail}")
        if node.op != "Integral" or not (node.inputs or language == "mpmath"):
            return g.rebuild(node, args)
        if language == "julia":
            raise ValueError("julia source cannot express an Integral; the other languages can")
        return _integral(axis, g, node, args, language)

    outputs = fold(outputs, rewrite)
    if language == "mpmath":
        return outputs
    # Splitting off the growth of a sine brings in I, and JAX is to keep a real formula real.
    if language != "julia" and (language != "jax" or holds_i(outputs)):
        outputs = balance(g, outputs, complexes)
    return elementary(g, outputs, language, complexes)


def _with_series(kernel: Any, language: str, complexes: int) -> list[Node]:
    """The outputs, with series through Abs, re and their like wherever the inputs are real."""
    g, nodes = kernel._graph, walk(kernel._outputs)
    if not any(node.op in (*PARTS, "abs") for node in nodes):
        return kernel._regular[0]

    def regular(complexes: int) -> tuple[list[Node], list[Node]]:
        axis = RealAxis(g, complexes)
        plain = axis.simplified(kernel._outputs)
        return plain, axis.simplified(regularise(g, plain, axis)[0])

    def is_real(x: Node) -> Node:
        """JAX goes by the type, as it may differentiate away from the real axis."""
        return g.node("real_type", x) if language == "jax" else g.is_zero(g.node("im", x))

    outputs = regular(complexes)[1]
    for n, (plain, special) in enumerate(zip(*regular(0), strict=True) if complexes else ()):
        if special not in (plain, outputs[n]):
            used = complexes & kernel._outputs[n].inputs
            inputs = (x for x in nodes if x.op == "argument" and x.inputs & used)
            outputs[n] = g.node("select", g.mul(*map(is_real, inputs)), special, outputs[n])
    return outputs


def copied(g: Graph, roots: Sequence[Node], given: Mapping[Node, Node]) -> list[Node]:
    """Nodes of any graph in this one, with some replaced."""
    new = dict(given)
    for node in walk(roots, lambda node: () if node in given else node.args):
        if node not in new:
            args = [new[arg] for arg in node.args]
            new[node] = g.rebuild(node, args) if args else g.node(node.op, data=node.data)
    return [new[root] for root in roots]


def _without_costly_series(g: Graph, integrand: Node, t: Node) -> Node:
    """One about a remote value of a parameter, such as phi = 1, can dwarf the integrand."""

    def rewrite(node: Node, args: list[Node]) -> Node:
        parts = walk(node.args[4:]) if node.op == "series" else ()
        cost = sum(bool(part.inputs & t.inputs) for part in parts)
        return args[2] if cost > _LARGEST_SERIES else g.rebuild(node, args)

    return fold([integrand], rewrite)[0]


def _integral(axis: RealAxis, g: Graph, node: Node, args: list[Node], language: str) -> Node:
    """The quadrature goes up to infinity but not down, so that part is reflected."""
    ends = [None if x.inputs else constant_value(x) for x in node.args[:2]]
    lower, upper = (
        x
        if axis.is_real(old)
        else g.node("select", g.is_zero(g.node("im", x)), g.node("re", x), g.node("nan"))
        for old, x in zip(node.args[:2], args, strict=False)
    )
    halves = [(lower, upper, -math.inf in ends)]
    if set(ends) == {-math.inf, math.inf}:
        halves = [(lower, g.zero, ends[0] == -math.inf), (g.zero, upper, ends[1] == -math.inf)]
    complexes = bits([False, *(not axis.is_real(x) for x in node.args[2:])])
    return g.add(
        *(_quadrature(g, node.data.kernel, complexes, *half, args[2:], language) for half in halves)
    )


def _quadrature(
    outer: Graph,
    kernel: Any,
    complexes: int,
    lower: Node,
    upper: Node,
    reflected: bool,
    operands: list[Node],
    language: str,
) -> Node:
    g = kernel._graph
    t, *inputs, base, offset = (g.node("argument", data=n) for n in range(len(operands) + 3))
    plain, output = kernel._outputs[0], _with_series(kernel, language, complexes)[0]
    output = _without_costly_series(g, output, t)
    if reflected:
        plain, output = copied(g, [plain, output], {t: g.scale(-1, t)})
        lower, upper = outer.scale(-1, upper), outer.scale(-1, lower)
    marks = Marks(g, plain, t)
    if marks.misses_a_jump and language == "jax":
        warn(
            "an integrand switches at a place that cannot be solved for; if it jumps there, JAX's "
            "derivatives lack the part that comes from the moving of that place"
        )
    places = [g.node("re", x) for x in marks.places] + [g.zero] * (lower is not outer.zero)
    scales = [g.node("abs", x) for x in marks.scales]
    output, *steady = _finished(
        g, [marks.from_base(output, base, offset), *places, *scales], language, complexes
    )

    varying = base.inputs | offset.inputs
    tops = walk([output], lambda node: node.args if node.inputs & varying else ())
    parameters = [node for node in tops if node.inputs and not node.inputs & varying]
    own = Graph()
    names = {x: own.node("argument", data=n) for n, x in enumerate([base, offset, *parameters])}
    kinds = bits(may_be_complex(x, complexes) for x in names)
    integrand = Integrand(copied(own, [output], names)[0], len(places), len(scales), kinds)
    args = copied(outer, [*steady, *parameters], dict(zip(inputs, operands, strict=True)))
    unit = outer.i if may_be_complex(output, 0) else outer.one
    return outer.node("quadrature", lower, upper, *args, unit, data=integrand)
