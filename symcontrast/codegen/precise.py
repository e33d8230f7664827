"""Evaluate a graph in ball arithmetic, raising the precision until the result is certain."""

from collections.abc import Callable, Sequence
from functools import partial
from math import nan, prod
from typing import Any

from flint import acb, arb, ctx, fmpq

from symcontrast._base.caching import cached_property
from symcontrast._base.warnings import warn
from symcontrast.codegen.ball_functions import CONSTANTS, FUNCTIONS, NAN, Ball, narrow
from symcontrast.codegen.graph import Node, Rational, fold, walk
from symcontrast.codegen.statements import Statements
from symcontrast.numerics.balls import to_ball, working_precision

MAX_BITS = 1 << 20
_GUARD = 32
_COSTLY = {"Integral", "meijerg", "hyper", "betainc", "factorial2", "lerchphi", "foreign"}
_SLOW = {"bessely", "besselk", "hankel1", "hankel2", "zeta", "polylog", "polygamma", "expint"}
Point = Callable[[], Sequence[Ball]]  # gives the arguments at the working precision


def rational(value: Rational) -> Ball:
    return arb(fmpq(value.numerator, value.denominator))


def function_of(node: Node) -> Callable[..., Ball]:
    return FUNCTIONS[node.op] if node.data is None else partial(FUNCTIONS[node.op], node.data)


def apply(node: Node, args: Sequence[Ball]) -> Ball:
    """One operation on balls."""
    match node.op:
        case "number" | "rounded":
            return rational(node.data)
        case "add":
            return sum(args[1:], args[0])
        case "mul":
            pairs = zip(args, node.data[1], strict=True)
            powers = (z if p == 1 else FUNCTIONS["pow"](z, rational(p)) for z, p in pairs)
            return prod(powers, start=rational(node.coefficient))
        case "same":
            return args[0]
        case "select":
            for condition, choice in zip(args[:-1:2], args[1::2], strict=True):
                if not condition.is_zero():
                    return choice if condition == 1 else NAN
            return args[-1]
        case "series":
            return args[4] if args[0].is_zero() else args[2]
    return CONSTANTS[node.op]() if node.op in CONSTANTS else function_of(node)(*args)


def accuracy(values: Sequence[Ball]) -> int:
    """The fewest certain bits in a real or an imaginary part."""
    bits = MAX_BITS
    for z in values:
        if type(z) is acb:
            bits = min(bits, z.real.rel_accuracy_bits(), z.imag.rel_accuracy_bits())
        else:
            bits = min(bits, z.rel_accuracy_bits())
    return bits


def _magnitude(x: Ball) -> int:
    """The size of the binary exponent of a real ball; 0 if it has none."""
    if not x.is_finite() or x.contains(0):
        return 0
    mantissa, exponent = x.mid().man_exp()
    return abs(int(exponent) + mantissa.bit_length())


class _BallStatements(Statements):
    """Constants are gathered apart, to be computed once for each precision."""

    def __init__(self, size: int) -> None:
        super().__init__([f"x{n}" for n in range(size)])
        self.constants: dict[Node, str] = {}
        self.functions: dict[Any, Callable[..., Ball]] = {}

    def constant(self, node: Node) -> str:
        return self.constants.setdefault(node, f"c{len(self.constants)}")

    def call(self, name: str, args: Sequence[str], node: Node | None = None) -> str:
        if name in ("exp", "sin", "cos"):
            return f"{args[0]}.{name}()"
        label = f"{name}_{node.index}" if node else name
        self.functions[label] = function_of(node) if node else FUNCTIONS[name]
        return f"{label}({', '.join(args)})"


class Precise:
    """The outputs of a graph to any number of bits.

    ``regular`` gives the same outputs with their removable singularities taken out. It is only
    called for a point at which the outputs are not finite.
    """

    def __init__(
        self, outputs: Sequence[Node], size: int, regular: Callable[[], Any] | None = None
    ) -> None:
        self._outputs, self._size, self._regular_outputs = outputs, size, regular
        self._nodes = walk(outputs)
        self._programs: dict[int, Callable[..., Sequence[Ball]]] = {}
        self._extra = _GUARD
        ops = {node.op for node in self._nodes}
        self._patience = 128 if ops & _COSTLY else 2048 if ops & _SLOW else 16384

    @cached_property
    def _regular(self) -> "Precise | None":
        outputs = self._regular_outputs() if self._regular_outputs else self._outputs
        return None if outputs == self._outputs else Precise(outputs, self._size)

    @cached_property
    def _builder(self) -> tuple[Callable[..., Any], list[Node]]:
        code = _BallStatements(self._size)
        results = [code.value(node) for node in self._outputs]
        lines = [
            f"def build({', '.join(code.constants.values())}):",
            f"    def run({', '.join(code.inputs)}):",
            *(f"        {line}" for line in code.lines),
            f"        return [{', '.join(results)}]",
            "    return run",
        ]
        namespace = dict(code.functions)
        exec("\n".join(lines), namespace)  # every name in the text is one that was made here
        return namespace["build"], list(code.constants)

    def _run(self, args: Sequence[Ball]) -> Sequence[Ball]:
        program = self._programs.get(ctx.prec)
        if program is None:
            build, constants = self._builder
            program = build(*fold(constants, apply))
            if len(self._programs) > 64:
                self._programs.clear()
            self._programs[ctx.prec] = program
        return program(*args)

    def balls(self, args: Sequence[Ball]) -> Sequence[Ball]:
        """The outputs at the midpoints of ``args``, to about the working precision."""
        bits = ctx.prec
        exact = [(z if type(z) in (arb, acb) else to_ball(z)).mid() for z in args]
        try:
            ctx.prec = bits + self._extra
            values = self._run(exact)
            spare = accuracy(values) - bits
            if spare >= 0:
                if spare > 96 and self._extra > _GUARD:
                    self._extra -= 32
                return values
            if spare > -bits and self._patience > 128:  # the next point will likely lose as much
                self._extra = min(self._extra - spare // 32 * 32, 256)
            return self._refine(lambda: exact, bits, thorough=False)
        finally:
            ctx.prec = bits

    def evaluate(self, args: Sequence[Any], bits: int, thorough: bool = True) -> Sequence[Ball]:
        """The outputs at exact numbers, with ``bits`` right in each part.

        Unless ``thorough``, a part that is far below the other may keep a wide ball around zero.
        """
        with working_precision(bits):
            return self._refine(lambda: [narrow(to_ball(x)) for x in args], bits, thorough)

    def _refine(self, point: Point, bits: int, thorough: bool, limit: bool = True) -> list[Ball]:
        """Changes Arb's precision, which the caller restores."""
        precision = bits + _GUARD
        enough = 2 * bits + (self._patience if thorough else min(self._patience, 1200))
        while True:
            ctx.prec = precision = -(-precision // 32) * 32
            values = list(self._run(point()))
            certain = accuracy(values)
            if certain >= bits:
                return values
            if self._regular_outputs and not all(z.is_finite() for z in values) and self._regular:
                return self._regular._refine(point, bits, thorough, limit)
            if precision < bits + 2 * _GUARD and not all(z.is_finite() for z in values):
                settled, spread = self._settle(point())
                if spread is None and accuracy([z for z in settled if z.is_finite()]) >= bits:
                    return self._limits(point, bits, settled) if limit else settled
            if not thorough and precision > 2 * bits + 200:
                whole = min(z.rel_accuracy_bits() for z in values)
                if whole >= 2 * bits + 100:
                    return values
            if precision >= MAX_BITS:
                break
            if certain > 0:
                precision = max(precision + bits - certain + _GUARD, precision * 5 // 4)
            elif precision < enough:
                precision = min(3 * precision, enough)
            else:
                values, spread = self._settle(point())
                spread = spread or 0
                wanted = min(4 * spread + 2 * bits, MAX_BITS if self._patience > 128 else 4096)
                unsure = [z for z in values if z.is_finite() and accuracy([z]) < bits]
                if wanted > precision or (unsure and precision < 16 * enough):
                    precision = min(max(wanted, 2 * precision), MAX_BITS)
                    continue
                if unsure or 4 * spread > precision:
                    break
                if limit and not all(z.is_finite() for z in values):
                    return self._limits(point, bits, values)
                return values
        warn(f"cancellation is too deep to resolve with {precision} bits; the result is NaN")
        return [z if accuracy([z]) >= bits else NAN for z in self._run(point())]

    def _settle(self, args: Sequence[Ball]) -> tuple[list[Ball], int | None]:
        """Evaluate, taking as zero each tiny ball around zero, which decides ties and branch cuts.

        Also returns the largest binary exponent met on the way to such a ball: a true value may
        hide below it unless the precision is several times that. None means that all balls were
        narrow, so that more precision would not help.
        """
        tiny = arb(2) ** (-ctx.prec // 2)
        values: dict[Node, Ball] = {}
        doubtful = []
        for node in self._nodes:
            operands = [values[arg] for arg in node.args]
            z = args[node.data] if node.op == "argument" else apply(node, operands)
            if node.op == "floor" and z.is_finite() and not z.is_exact():
                z = apply(node, [operands[0] + (tiny if type(z) is arb else acb(tiny, tiny))])
            parts = [z.real, z.imag]
            for n, x in enumerate(parts):
                if x.is_finite() and x.rel_accuracy_bits() < 8:
                    doubtful.append(node)
                    parts[n] = arb(0) if x.contains(0) and x.rad() < tiny else x
            if not z.is_finite() and all(x.is_finite() for x in operands):
                inexact = not all(x.is_exact() for x in operands)
                doubtful += [node] if inexact and node.op not in ("mul", "series") else []
            values[node] = narrow(acb(*parts)) if type(z) is acb else parts[0]
        sizes = (_magnitude(x) for n in walk(doubtful) for x in (values[n].real, values[n].imag))
        return [values[node] for node in self._outputs], max(sizes, default=None)

    def _limits(self, point: Point, bits: int, values: list[Ball]) -> list[Ball]:
        """Replace what is not finite by its limit, if it has the same one from three sides."""
        start = point()
        if not start or not all(z.is_finite() for z in start) or self._patience == 128:
            return values
        depth = 2 * bits + 64 + 4 * max(_magnitude(abs(z)) for z in start)

        def nearby(side: int, depth: int) -> list[Ball]:
            def moved() -> list[Ball]:
                step = arb(2) ** -depth
                signs = [(1, -1, (-1) ** n)[side] for n in range(len(start))]
                weights = [
                    s * arb(2 + side + n * (n + side + 1)).sqrt() for n, s in enumerate(signs)
                ]
                return [z + step * w for z, w in zip(point(), weights, strict=True)]

            return self._refine(moved, bits + 8, thorough=False, limit=False)

        near = [nearby(0, depth)]
        if not any(
            z.is_finite() and not v.is_finite() for z, v in zip(near[0], values, strict=True)
        ):
            return values
        near += [nearby(side, depth) for side in (1, 2)]
        nearer = [nearby(side, 2 * depth) for side in range(3)]
        ctx.prec = bits + _GUARD
        for n, value in enumerate(values):
            if not value.is_finite():
                pairs = [(a[n], b[n]) for a, b in zip(near, nearer, strict=True)]
                real = _limit([(a.real, b.real) for a, b in pairs], bits)
                imag = _limit([(a.imag, b.imag) for a, b in pairs], bits)
                if real.is_finite() and imag.is_finite():
                    values[n] = narrow(acb(real, imag))
        return values


def _limit(pairs: list[tuple[Ball, Ball]], bits: int) -> Ball:
    """The common limit of pairs of a near and a much nearer value, or NaN."""
    if all(b.is_finite() and (b.contains(0) or abs(b) < abs(a) / 2**20) for a, b in pairs):
        return arb(0)
    best = pairs[0][1]
    tolerance = abs(best) * arb(2) ** -bits
    return best if all(abs(x - best) < tolerance for pair in pairs for x in pair) else NAN


def to_double(z: Ball) -> float | complex:
    z = narrow(z)
    return complex(z) if type(z) is acb else float(z)


def constant_ball(node: Node) -> Ball:
    """A node that depends on no argument, to the digits of a double."""

    def quickly(part: Node, args: Any) -> Ball:
        if part.op == "Integral" and part.data.oscillates and not all(x.is_finite() for x in args):
            value = part.data.double(list(map(to_double, args)), lambda *_: nan)
            if value == value:  # balls take minutes over some such tails
                return narrow(acb(complex(value)))
        return apply(part, args)

    with working_precision(96):
        (z,) = fold([node], quickly)
    infinite = any(part.op in ("inf", "nan") for part in walk([node]))
    return Precise([node], 0).evaluate([], 56)[0] if accuracy([z]) < 56 and not infinite else z


def constant_value(node: Node) -> float | complex:
    """The nearest double to a node that depends on no argument."""
    if node.op == "number" and abs(node.data) < 1e300:
        return float(node.data)
    return float(node.op) if node.op in ("inf", "nan") else to_double(constant_ball(node))


def constant_parts(z: Ball) -> tuple[float | complex, float]:
    """A mantissa near 1 and a binary exponent, which is 0 for what is zero or not finite."""
    if not z.is_finite() or z.is_zero():
        return to_double(z), 0.0
    with working_precision(96):
        mantissa, exponent = abs(z).mid().man_exp()
        shift = int(exponent) + mantissa.bit_length()
        return to_double(z * arb((1, -shift))), float(arb(shift))
