"""The nodes of a graph at whose zeros a removable singularity may lie."""

from collections.abc import Iterator

from symcontrast.codegen.graph import HANKEL, Graph, Node, walk
from symcontrast.codegen.real_axis import PARTS

POLES = {"bessely", "besselk", "yn", *HANKEL}
ARITHMETIC = {"add", "mul", "select", "step", "abs", "same"}


def plain_centres(graph: Graph, nodes: list[Node]) -> dict[Node, bool]:
    """Nodes at whose zeros something may cancel, and whether anything is divided by them."""
    divisors = [base for n in nodes for base, p in n.factors() if p < 0 and base.inputs]
    divisors += [b for n in nodes if n.op in POLES for b, p in n.args[1].factors() if p > 0]
    inner = [n for n in nodes if n.args and n.op not in ARITHMETIC]
    inner += [base for n in nodes for base, p in n.factors() if p.denominator > 1]
    centres = {n: True for n in divisors if n.op == "mul" and n.inputs}
    centres |= {n: True for n in divisors if n.op in ("argument", "abs") and n.inputs}
    rooted = {base for n in nodes for base, p in n.factors() if p.denominator > 1}
    for node in divisors:
        if node.op == "add" and (node in rooted or pivot_of(graph, node)[0] is not node):
            centres[node] = True
    divided = {n for n in walk(divisors) if n.op == "argument"}
    for node in walk(inner):
        if node.op == "argument":
            centres.setdefault(node, node in divided)
    return centres


def hidden_centres(graph: Graph, nodes: list[Node]) -> Iterator[Node]:
    """Real and imaginary parts that divide, and the linear factors in a modulus."""
    for node in nodes:
        yield from (base for base, p in node.factors() if p < 0 and base.op in PARTS)
        if node.op == "abs":
            sums = (base for base, _ in node.args[0].factors() if base.op == "add")
            yield from (base for base in sums if pivot_of(graph, base)[0] is not base)


def cancelling_exponents(nodes: list[Node]) -> dict[Node, None]:
    """Each z of a sum that may be like exp(z) - 1 or 1 - cos(z)."""
    terms = (term for node in nodes if node.op == "add" for term in node.args)
    bases = (base for term in terms for base, _ in term.factors() if base.inputs)
    return dict.fromkeys(base.args[0] for base in bases if base.op in ("exp", "cos", "cosh"))


def pivot_of(graph: Graph, variable: Node) -> tuple[Node, Node, Node]:
    """An argument x, a slope and an offset such that ``variable = slope x + offset``, if any."""
    terms = variable.args if variable.op == "add" else (variable,)
    for x in walk([variable]):
        if x.op == "argument":
            slope = graph.add(*(graph.divide(t, x) for t in terms if t.inputs & x.inputs))
            if not slope.inputs & x.inputs and slope is not graph.zero:
                return x, slope, graph.add(*(t for t in terms if not t.inputs & x.inputs))
    return variable, graph.one, graph.zero
