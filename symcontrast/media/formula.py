"""A radial formula with parameters, compiled once and then bound to any values of them."""

from collections.abc import Sequence
from functools import cache
from itertools import combinations
from typing import Any

import numpy as np
import sympy as sp
from flint import ctx
from sympy.core.relational import Relational

from symcontrast._base.arguments import Parameter, exact
from symcontrast._base.caching import cached_property
from symcontrast.codegen import Kernel, generate
from symcontrast.codegen.landmarks import Landmarks
from symcontrast.media.user_functions import Features
from symcontrast.numerics.arithmetic import balls
from symcontrast.numerics.balls import is_rounded, to_ball, to_mpmath, working_precision
from symcontrast.numerics.precision import MAX_DPS


class RadialFormula:
    """An expression in ``variable`` and ``parameters``."""

    def __init__(self, expression: sp.Expr, variable: sp.Symbol, parameters: Sequence[sp.Symbol]):
        self.expression, self.variable, self.parameters = expression, variable, tuple(parameters)

    @cached_property
    def kernel(self) -> Kernel:
        return generate(self.expression, [self.variable, *self.parameters])

    @cached_property
    def is_rounded(self) -> bool:
        """Whether the formula holds a float so long that it was probably rounded."""
        return any(map(is_rounded, self.expression.atoms(sp.Float)))

    def require_exact_cancellation(self, purpose: str) -> None:
        """Raise if the floats, taken as exact, turn a removable singularity into a pole."""
        numeric = self.expression.free_symbols <= {self.variable, *self.parameters}
        if self.is_rounded and numeric and self.kernel._regular[1]:
            raise ValueError(
                f"{purpose} needs exact coefficients: the medium's formula has a singularity that "
                "cancels only up to the rounding of its floats; build it from Rationals instead"
            )

    @cached_property
    def _landmarks(self) -> Landmarks:
        return Landmarks(self.expression, self.variable, self.parameters, generate)

    @cached_property
    def _switches(self) -> list[sp.Expr]:
        """Where a Piecewise, step, sign, absolute value, minimum or maximum changes its branch."""
        expression = exact(self.expression)
        tests = {test.lhs - test.rhs for test in expression.atoms(Relational)}
        tests |= {call.args[0] for call in expression.atoms(sp.Heaviside, sp.Abs, sp.sign)}
        tests |= {
            a - b for x in expression.atoms(sp.Min, sp.Max) for a, b in combinations(x.args, 2)
        }
        free = {self.variable, *expression.free_symbols}  # an integral's own variable is not
        polynomials = (test.as_poly(self.variable) for test in tests if test.free_symbols <= free)
        return [
            root
            for polynomial in polynomials
            if polynomial is not None and polynomial.degree() in (1, 2)
            for root in sp.roots(polynomial)
        ]

    def substitute(self, point: Any, values: Sequence[Parameter]) -> sp.Expr:
        """The expression at a symbolic or exact point."""
        given = zip((self.variable, *self.parameters), (point, *values), strict=True)
        return exact(self.expression).xreplace({symbol: exact(value) for symbol, value in given})

    def breakpoints(self, values: Sequence[Parameter]) -> list[sp.Expr]:
        """The positive points at which the formula changes its branch, as exact numbers."""
        if not self._switches:
            return []
        given = dict(zip(self.parameters, map(exact, values), strict=True))
        points = {point.xreplace(given) for point in self._switches}
        return sorted((point for point in points if point.is_positive), key=float)

    def features(self, values: Sequence[Parameter], dim: int) -> Features:
        """Search the formula for narrow features, and for the jumps that `breakpoints` lacks."""
        floats, exact_points = [float(value) for value in values], self.breakpoints(values)
        marks = self._landmarks.on_half_line(floats, lambda t: t**dim * self.kernel(t, *floats))
        zeros, known = marks.take(marks.step == 0), np.array(exact_points, dtype=float)
        zeros = zeros.take(~np.isclose(zeros.place[:, None], known, rtol=1e-12, atol=0).any(axis=1))
        arithmetic = balls(MAX_DPS)
        with working_precision(arithmetic.bits):
            columns = [np.array([arithmetic.exact(value)]) for value in values]
            places = self._landmarks.polished(zeros, columns, arithmetic)
            roots = {float(x): to_mpmath(x, ctx.dps) for x in places}
        smallest = float(marks.place.min(initial=np.inf))
        points = sorted([*exact_points, *roots.values()], key=float)
        return Features(
            points, marks.narrow().place.tolist(), smallest, self.expression.has(sp.Integral)
        )

    def bind(self, values: Sequence[Parameter]) -> tuple[Any, Any]:
        """The formula as a function of a float array, and as one of a ball."""
        kernel, floats = self.kernel, [float(value) for value in values]

        @cache
        def as_balls(bits: int) -> list[Any]:
            return [to_ball(value) for value in values]

        def double(t: np.ndarray) -> np.ndarray:
            return kernel(t, *floats)

        def precise(t: Any) -> Any:
            return kernel._balls(t, *as_balls(ctx.prec)).real

        return double, precise
