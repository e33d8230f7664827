"""Special functions in terms of elementary ones, for the targets that lack them.

Each takes a ``shift``, and is then the function times exp(-shift): see `codegen.growth`.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import reduce
from itertools import accumulate

from symcontrast.codegen.array_functions import FAR
from symcontrast.codegen.graph import SPHERICAL, Graph, Node, fold, may_be_complex
from symcontrast.codegen.growth import OSCILLATING
from symcontrast.codegen.real_axis import RealAxis

HIGHEST_ORDER = 8  # beyond it, neither the series nor the recurrence is accurate near z = order
_HALF = Fraction(1, 2)
_MEANS = 13  # steps of the arithmetic-geometric mean, enough for any double


def elementary(g: Graph, outputs: Sequence[Node], language: str, complexes: int) -> list[Node]:
    """Equal outputs, without the functions that ``language`` lacks and that are written here."""
    axis = RealAxis(g, complexes)

    def lacks(name: str, z: Node) -> bool:
        """Of the cylindrical functions, C and Fortran have those of real arguments."""
        if language in ("jax", "julia"):
            return language == "jax"
        return may_be_complex(z, complexes) if name == "bessely" else not axis.is_real(z)

    def rewrite(node: Node, args: list[Node]) -> Node:
        if node.inputs and node.op in ("elliptic_k", "elliptic_e") and len(args) == 1:
            return _elliptic(g, args[0])[node.op == "elliptic_e"]
        if language == "numpy" or not node.inputs or not args:
            return g.rebuild(node, args)
        name, z, shift = node.op, args[-1], g.zero
        if name in ("exponent", "growth"):
            return z if name == "exponent" else _growth(g, z)
        if name == "scaled":
            name, size = node.data, _growth(g, g.node("im", z))
            sign = OSCILLATING.get(name)
            shift = g.scale(sign, size) if sign else g.node("abs", size)
            if name in ("sin", "cos"):
                return _waves(g, z, shift)[name == "cos"]
        n = args[0].integer
        if name in SPHERICAL:
            if args[0].data > HIGHEST_ORDER:
                raise ValueError(
                    f"{language} source has {name} up to order {HIGHEST_ORDER}, not {n}"
                )
            return _spherical(g, name, args[0].data, z, shift)
        is_low = n is not None and n <= HIGHEST_ORDER
        if name in SPHERICAL.values() and is_low and lacks(name, node.args[-1]):
            value = _cylindrical(g, name, args[0].data, z, shift)
            if name == "bessely" and not may_be_complex(node.args[-1], complexes):
                return g.node("select", _at_least(g, z, 0), g.node("re", value), g.node("nan"))
            return value
        return g.node(name, *args) if node.op == "scaled" else g.rebuild(node, args)

    return fold(outputs, rewrite)


def _number(g: Graph, value: float | Fraction) -> Node:
    return g.number(Fraction(value))


def _at_least(g: Graph, x: Node, bound: float) -> Node:
    return g.node("step", g.subtract(x, _number(g, bound)), g.one)


def _sign(g: Graph, x: Node) -> Node:
    """1 or -1, and 1 at 0."""
    return g.node("select", _at_least(g, x, 0), g.one, g.number(-1))


def _growth(g: Graph, x: Node) -> Node:
    return g.node("select", _at_least(g, g.node("abs", x), FAR), x, g.zero)


def _polynomial(g: Graph, w: Node, coefficients: Sequence[float | Fraction]) -> Node:
    numbers = (_number(g, c) for c in reversed(coefficients))
    return reduce(lambda total, c: g.add(g.mul(total, w), c), numbers)


def _exp(g: Graph, z: Node, shift: Node) -> Node:
    return g.node("exp", g.subtract(z, shift))


def _waves(g: Graph, z: Node, shift: Node) -> tuple[Node, Node]:
    """The sine and the cosine."""
    sine, cosine = g.node("sin", z), g.node("cos", z)
    if shift is g.zero:
        return sine, cosine
    up, down = (g.scale(_HALF, _exp(g, g.scale(s, g.mul(g.i, z)), shift)) for s in (1, -1))
    return (
        g.node("select", g.is_zero(shift), sine, g.mul(g.i, g.subtract(down, up))),
        g.node("select", g.is_zero(shift), cosine, g.add(up, down)),
    )


def _upward(g: Graph, orders: Sequence[Fraction | int], z: Node, before: Node, value: Node) -> Node:
    """Bessel's recurrence, one step from each of these orders."""
    for order in orders:
        before, value = value, g.subtract(g.scale(2 * order, g.divide(value, z)), before)
    return value


def _regular(g: Graph, n: int, z: Node, far: Node, spherical: bool) -> Node:
    """The power series of j_n or J_n near 0, and ``far`` elsewhere."""
    terms = [Fraction(1, math.prod(range(2 + spherical, 2 * n + 2, 2)))]
    for k in range(1, 9 + 2 * n if spherical else 20):
        terms.append(-terms[-1] / (2 * k * (2 * (n + k) + spherical)))
    z, radius = g.node("same", z), g.number((n * n or Fraction(1, 4)) if spherical else 25)
    return g.node("series", g.power(z, 2), radius, far, g.power(z, n), *map(g.number, terms))


def _spherical(g: Graph, name: str, n: int, z: Node, shift: Node) -> Node:
    def raised(before: Node, value: Node) -> Node:
        """From z times the functions of orders -1 and 0."""
        return g.divide(_upward(g, [m + _HALF for m in range(n)], z, before, value), z)

    sine, cosine = _waves(g, z, shift)
    regular = _regular(g, n, z, raised(cosine, sine), spherical=True)
    singular = raised(sine, g.scale(-1, cosine))
    if name in ("jn", "yn"):
        return regular if name == "jn" else singular
    turn = g.scale(1 if name == "hn1" else -1, g.i)
    wave = _exp(g, g.mul(turn, z), shift)
    decays = _at_least(g, g.scale(-1, g.node("re", g.mul(turn, z))), 1)
    outgoing = raised(wave, g.scale(-1, g.mul(turn, wave)))
    return g.node("select", decays, outgoing, g.add(regular, g.mul(turn, singular)))


def _cylindrical(g: Graph, name: str, n: int, z: Node, shift: Node) -> Node:
    regular = _bessel_j(g, n, z, shift)
    if name == "besselj":
        return regular
    side = _sign(g, g.node("im", z))
    turn, decaying = g.mul(side, g.i), _decaying(g, n, z, side, shift)
    near, far = _small_y(g, n, z), g.mul(turn, g.subtract(regular, decaying))
    if name != "bessely":
        sign = 1 if name == "hankel1" else -1
        near = g.add(regular, g.scale(sign, g.mul(g.i, near)))
        other = g.subtract(g.scale(2, regular), decaying)
        far = g.node("select", _at_least(g, g.scale(sign, side), 0), decaying, other)
    return g.node("select", _at_least(g, g.node("abs", z), 2.5), far, near)


def _bessel_j(g: Graph, n: int, z: Node, shift: Node) -> Node:
    """The power series, then Bessel's integral by the midpoint rule, then Hankel's expansion."""
    z, count = g.node("same", z), 17
    name, wave = ("sin", math.sin) if n % 2 else ("cos", math.cos)
    middle = g.add(
        *(
            g.scale(Fraction(wave(n * x) / count), g.node(name, g.scale(Fraction(math.sin(x)), z)))
            for x in (math.pi / 2 * (j + 0.5) / count for j in range(count))
        )
    )
    side = _sign(g, g.node("re", z))
    x, terms = g.node("same", g.mul(side, z)), [1 / math.sqrt(math.pi)]
    for k in range(1, 24):
        terms.append(terms[-1] * (4 * n * n - (2 * k - 1) ** 2) / (8 * k))
    w = g.scale(-1, g.power(x, -2))
    even, odd = _polynomial(g, w, terms[::2]), g.divide(_polynomial(g, w, terms[1::2]), x)
    sine, cosine = _waves(g, x, shift)
    for _ in range(n):  # a quarter of a period later
        sine, cosine = g.scale(-1, cosine), sine
    far = g.add(g.mul(even, g.add(cosine, sine)), g.mul(odd, g.subtract(cosine, sine)))
    far = g.mul(far, g.power(x, -_HALF), g.power(side, n % 2))
    beyond = g.node("select", _at_least(g, g.node("abs", z), 25), far, middle)
    return _regular(g, n, z, beyond, spherical=False)


def _small_y(g: Graph, n: int, z: Node) -> Node:
    """Y_n from the series of Y_0 and Y_1, for abs(z) < 2.5."""
    half = g.node("same", g.scale(_HALF, z))
    w, logarithm = g.scale(-1, g.power(half, 2)), g.add(g.node("log", half), g.node("euler"))
    harmonic = [Fraction(0), *accumulate(Fraction(1, k) for k in range(1, 17))]
    first = []
    for m in (0, 1):
        terms = [Fraction(1, math.factorial(k) * math.factorial(k + m)) for k in range(15)]
        weighted = [-c * (harmonic[k] + harmonic[k + m]) for k, c in enumerate(terms)]
        logarithmic = g.scale(2, g.mul(logarithm, _polynomial(g, w, terms)))
        first.append(g.mul(g.power(half, m), g.add(logarithmic, _polynomial(g, w, weighted))))
    first[1] = g.subtract(first[1], g.power(half, -1))
    return g.divide(_upward(g, range(1, n), z, *first) if n else first[0], g.node("pi"))


def _decaying(g: Graph, n: int, z: Node, side: Node, shift: Node) -> Node:
    """The Hankel function of the first kind for ``side`` 1, or of the second for -1.

    Of order m it is an outgoing wave times the integral of exp(-s**2) s**(2 m) (1 + side i s**2
    / (2 z))**(m - 1/2) over s, for which the midpoint rule converges geometrically.
    """
    turn, spacing = g.node("same", g.mul(side, g.i)), 0.28
    slope, lowest, next_lowest = g.node("same", g.divide(turn, z)), [], []
    for s in (spacing * (j + 0.5) for j in range(23)):
        base = g.add(g.one, g.scale(Fraction(s * s / 2), slope))
        weight = 2 * spacing * math.exp(-s * s) / math.pi
        lowest.append(g.scale(Fraction(weight), g.power(base, -_HALF)))
        next_lowest.append(g.scale(Fraction(2 * s * s * weight), g.power(base, _HALF)))
    first = g.add(*lowest), g.scale(-1, g.mul(turn, g.add(*next_lowest)))
    wave = g.mul(_exp(g, g.mul(turn, z), shift), g.subtract(g.one, turn), g.power(z, -_HALF))
    return g.mul(wave, _upward(g, range(1, n), z, *first) if n else first[0])


def _elliptic(g: Graph, m: Node) -> tuple[Node, Node]:
    """K and E of the parameter m, by the arithmetic-geometric mean."""
    rest = g.subtract(g.one, m)
    a, b, square, terms = g.one, g.power(rest, _HALF), m, [g.one, g.scale(-_HALF, m)]
    for n in range(_MEANS):
        a, b = g.scale(_HALF, g.add(a, b)), g.power(g.node("same", g.mul(a, b)), _HALF)
        square = g.power(g.node("same", g.scale(Fraction(1, 4), g.divide(square, a))), 2)
        terms.append(g.scale(-(2**n), square))
    first = g.divide(g.node("pi"), g.scale(2, a))
    return (
        g.node("select", g.is_zero(rest), g.node("inf"), first),
        g.node("select", g.is_zero(rest), g.one, g.mul(first, g.add(*terms))),
    )
