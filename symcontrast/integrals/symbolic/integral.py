"""An integral that can be differentiated although its singular points move."""

from typing import Any

import sympy as sp
from mpmath.libmp import prec_to_dps
from sympy.core.relational import Relational

from symcontrast.algebra.abbreviation import Abbreviation
from symcontrast.codegen import generate

_STEP = sp.Dummy("step")


class RadialIntegral(sp.Integral):
    r"""An `Integral` over one variable x. ``evalf`` takes its value from `generate`.

    A logarithm or a root at x = s, differentiated in s, is no longer integrable, and a jump there
    would be overlooked. So on the half-line the derivative follows a flow v(x) that carries each
    such point along, and where it can it spares a long `Abbreviation` in the same way:

    .. math:: \partial \int f\, dx = \int (\partial f + v f' + v' f)\, dx .
    """

    def _eval_derivative(self, symbol: Any) -> sp.Expr:
        ((x, *ends),) = self.limits
        calls = self.function.atoms(Abbreviation)
        if ends == [0, 1] and symbol != x and len(calls) == 1:
            return self._stretched(calls.pop().args[0], symbol)
        if ends != [0, sp.oo] or symbol == x:
            return super()._eval_derivative(symbol)
        switches = _switches(self.function, x)
        points = _distinct([*switches, *_branch_points(self.function, x)])
        flow = _flow(points, sp.Add(*(s**2 for s in switches or points)), x, symbol)
        squares = {sp.expand(point**2) for point in points}
        # The distance to such a point changes in proportion to itself, so no pole arises.
        gaps = {
            gap: sp.Dummy()
            for gap in self.function.atoms(sp.Add)
            if (root := _root(gap, x)) is not None and sp.expand(root**2) in squares
        }
        hidden = self.function.xreplace(gaps)
        stretched = hidden.xreplace(
            {name: name * sp.exp(_STEP * _rate(gap, flow, x, symbol)) for gap, name in gaps.items()}
        )
        change = hidden.diff(symbol) + stretched.diff(_STEP).xreplace({_STEP: sp.S.Zero})
        if flow:
            change += flow * hidden.diff(x) + flow.diff(x) * hidden
        return self._of(change.xreplace({name: gap for gap, name in gaps.items()}))

    def _stretched(self, argument: sp.Expr, symbol: Any) -> sp.Expr:
        """From 0 to 1, along the flow that keeps a multiple of x fixed. It leaves at x = 1."""
        x, name = self.variables[0], sp.Dummy()
        if (slope := argument / x).has(x):
            return super()._eval_derivative(symbol)
        hidden, rate = self.function.xreplace({argument: name}), slope.diff(symbol) / slope
        own, carried = (
            self._of(part.xreplace({name: argument}))
            for part in (hidden.diff(symbol), (x * hidden).diff(x))
        )
        return own + rate * (self.function.xreplace({x: sp.S.One}) - carried)

    def _of(self, function: sp.Expr) -> sp.Expr:
        return self.func(function, *self.limits) if function else sp.S.Zero

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        if self.free_symbols:
            return None
        return sp.Expr._from_mpmath(generate(self, [])(dps=prec_to_dps(prec) + 1), prec)


def _root(gap: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    """Where a sum vanishes, if it is linear in ``x``."""
    constant, rest = gap.as_independent(x, as_Add=True)
    slope = sp.Add(*(term / x for term in sp.Add.make_args(rest)))
    return None if not (constant and slope) or slope.has(x) else -constant / slope


def _branch_points(function: sp.Expr, x: sp.Symbol) -> list[sp.Expr]:
    arguments = [call.args[0] for call in function.atoms(sp.log)]
    arguments += [power.base for power in function.atoms(sp.Pow) if not power.exp.is_integer]
    bases = (factor.as_base_exp()[0] for part in arguments for factor in sp.Mul.make_args(part))
    return [root for base in bases if (root := _root(base, x)) is not None]


def _switches(function: sp.Expr, x: sp.Symbol) -> list[sp.Expr]:
    points: list[sp.Expr] = []
    for test in (test for test in function.atoms(Relational) if test.has(x)):
        polynomial = (test.lhs - test.rhs).as_poly(x)
        if polynomial is None or polynomial.degree() > 2:
            raise ValueError(f"cannot differentiate an integral whose integrand switches at {test}")
        points += sp.roots(polynomial)
    return _distinct(points)


def _distinct(points: list[sp.Expr]) -> list[sp.Expr]:
    """Those that may lie on the path; one of s and -s."""
    kept = (s for s in sp.ordered(points) if s and not s.is_negative)
    return list({sp.expand(point**2): point for point in kept}.values())


def _flow(points: list[sp.Expr], scale: sp.Expr, x: sp.Symbol, symbol: Any) -> sp.Expr:
    """An odd function that is the speed of each point at that point, and grows no faster than x."""

    def share(own: sp.Expr) -> sp.Expr:
        fading = (own**2 + scale) / (x**2 + scale)
        return sp.Mul(*(fading * (x**2 - s**2) / (own**2 - s**2) for s in points if s != own))

    return x * sp.Add(*(sp.diff(s, symbol) / s * share(s) for s in points))


def _rate(gap: sp.Expr, flow: sp.Expr, x: sp.Symbol, symbol: Any) -> sp.Expr:
    """The change of ``gap`` along the flow, over ``gap``."""
    return sp.cancel((gap.diff(symbol) + flow * gap.diff(x)) / gap)
