"""An integral that stays in a symbolic result, and evaluates to the digits asked for."""

from functools import lru_cache
from math import tau
from typing import Any

import numpy as np
import sympy as sp
from flint import arb
from mpmath.libmp import prec_to_dps

from symcontrast._base.arguments import exact
from symcontrast._base.warnings import warn
from symcontrast.algebra.asymptotic_series import NoSeriesError
from symcontrast.algebra.end_terms import end_terms
from symcontrast.codegen import Kernel, generate
from symcontrast.codegen.landmarks import Landmarks
from symcontrast.numerics.arithmetic import Arithmetic, Balls
from symcontrast.numerics.balls import to_ball, to_mpmath, working_precision
from symcontrast.numerics.halfline import Integrand, integrate
from symcontrast.numerics.precision import MAX_DPS
from symcontrast.numerics.profile import Profile

_TAIL_ORDER = 30  # a tail that falls faster is no tail
_GUARD_DIGITS = 3  # SymPy asks for at least this many more than its caller did
_EVERYDAY_DIGITS, _EVERYDAY_ERROR = 24, 1e-10  # up to which a far tail is summed in doubles
_PANELS_PER_DIGIT = 32
_NO_TAIL: tuple[dict[str, Any], float] = ({}, 1.0)
_NEAR_PERIODS = 16  # of an oscillating tail, which are summed in balls at any precision
_FEW_DIGITS = 12
_SPARE_DIGITS = 3  # SymPy asks for a value several times, for a few more digits each time


class Moment(sp.Integral):
    """A `sympy.Integral` over part of the half-line, which ``evalf`` gives to our quadrature.

    SymPy's own is wrong over an oscillating tail, and its ``doit`` may not return. The integrand
    may be a difference that cancels at one end, so it is never split, and floats enter it exactly.
    """

    def doit(self, **hints: Any) -> "Moment":
        return self

    def _eval_simplify(self, **options: Any) -> "Moment":
        return self

    def _eval_expand_basic(self, **hints: Any) -> "Moment":
        return self

    def _eval_factor(self, **hints: Any) -> "Moment":
        return self

    def _eval_subs(self, old: Any, new: Any) -> Any:
        return super()._eval_subs(old, exact(new) if isinstance(new, sp.Expr) else new)

    def _xreplace(self, rule: Any) -> Any:
        if not isinstance(rule, dict):
            return super()._xreplace(rule)
        given = {
            old: exact(new) if isinstance(new, sp.Expr | float) else new
            for old, new in rule.items()
        }
        return super()._xreplace(given)

    def _eval_is_zero(self) -> None:
        return None

    def _eval_is_extended_positive_negative(self, positive: bool) -> None:
        return None

    def _eval_is_extended_real(self) -> bool:
        return True

    def _eval_is_finite(self) -> bool:
        return True

    def _eval_evalf(self, prec: int) -> Any:
        if self.free_symbols:
            return None
        function, (t, lower, upper) = exact(self.function), self.limits[0]
        known, needed = _values(function, t, lower, upper), min(prec_to_dps(prec), MAX_DPS)
        if needed > max(known, default=0):
            levels = (_FEW_DIGITS, _EVERYDAY_DIGITS, min(needed + _SPARE_DIGITS, MAX_DPS))
            digits = next(level for level in levels if level >= needed)
            known[digits] = _value(function, t, lower, upper, digits)
        return sp.Float(known[max(known)], precision=prec)


class _Pending(sp.Dummy):
    """Stands for an integral during algebra, which would evaluate it to learn its sign."""

    __slots__ = ("integral",)


@lru_cache(maxsize=1024)
def pending_integral(function: sp.Expr, limits: tuple[Any, ...]) -> sp.Symbol:
    """A symbol that `with_integrals` turns into this `Moment`."""
    symbol = _Pending(real=True)
    symbol.integral = Moment(function, limits)
    return symbol


def with_integrals(expression: sp.Expr) -> sp.Expr:
    return expression.xreplace({symbol: symbol.integral for symbol in expression.atoms(_Pending)})


def _tail_shape(function: sp.Expr, t: sp.Symbol) -> tuple[dict[str, Any], float]:
    """An oscillating tail's fields of a `Profile`, and the lowest power in its mean's integral."""
    try:
        attempts = (end_terms(function, t, order, large=True) for order in range(_TAIL_ORDER))
        terms = next(filter(None, attempts), [])
        for depth in (2, 3):  # fractional powers show early, and make the series long
            if terms and (depth == 2 or all(term.exponent.is_Integer for term in terms)):
                order = depth - max(term.exponent for term in terms)
                terms = end_terms(function, t, order, large=True)
    except NoSeriesError:
        return _NO_TAIL
    fastest = max((abs(float(term.frequency)) for term in terms), default=0.0)
    if not fastest:
        return _NO_TAIL
    powers = sorted({-term.exponent - 1 for term in terms if term.frequency == 0})
    step = sp.gcd_list([power - powers[0] for power in powers[1:]]) if powers[1:] else 1
    shape = {"period": tau / fastest, "tail_step": min(float(step), 2.0)}
    return shape, float(powers[0]) if powers and powers[0] > 0 else 1.0


def _features(kernel: Kernel) -> list[float]:
    """The narrow features and the outermost wide ones, lest quadrature stop in a valley."""
    landmarks = Landmarks(kernel.expression, kernel.arguments[0], [], generate)
    marks = landmarks.on_half_line([], lambda t: t * kernel(t))
    outermost = np.sort(marks.place)[[0, -1]] if marks.place.size else np.empty(0)
    return [*marks.narrow().place.tolist(), *(2.0 ** np.round(np.log2(outermost))).tolist()]


def _quadrature(
    kernel: Kernel,
    features: list[float],
    lower: Any,
    upper: Any,
    arithmetic: Arithmetic,
    tail: tuple[dict[str, Any], float],
) -> tuple[Any, float]:
    """The integral between two limits, and its error. No peak at one of ``features`` is missed."""
    limits = [end for end in (lower, upper) if end not in (0, sp.oo)]
    start, end = (to_ball(x).mid() if x != sp.oo else arb("inf") for x in (lower, upper))

    def double(t: np.ndarray) -> np.ndarray:
        inside = (t >= float(lower)) & (t <= float(upper))
        values = np.zeros(t.shape)
        values[inside] = kernel(t[inside]).real
        return values

    def precise(t: Any) -> Any:
        return kernel._balls(t).real if start <= t.mid() <= end else arb(0)

    marks = [point for point in features if float(lower) < point < float(upper)]
    scale = float(limits[-1]) if limits else 1.0
    profile = Profile(double, scale, limits, precise, landmarks=marks, **tail[0])
    integrand = Integrand(
        lambda p, t: arithmetic.numbers(np.ones(np.broadcast(p, t).shape)), tail_power=tail[1]
    )
    (value,), (error,), _ = integrate(profile, integrand, arithmetic.zeros(1), arithmetic)
    return to_ball(value.real), error.real


@lru_cache(maxsize=256)
def _values(*integral: Any) -> dict[int, Any]:
    """The values that an integral has been given so far, by their digits."""
    return {}


def _value(function: sp.Expr, t: sp.Symbol, lower: sp.Expr, upper: sp.Expr, digits: int) -> Any:
    kernel = generate(function, [t])
    features = _features(kernel)
    tail = _tail_shape(function, t) if upper == sp.oo else _NO_TAIL
    arithmetic, promised = Balls(digits), 10.0 ** (_GUARD_DIGITS - digits)
    arithmetic.max_panels = _PANELS_PER_DIGIT * digits  # which bounds the time
    parts: list[Any] = [(lower, upper, arithmetic, tail)]
    if tail[0] and digits <= _EVERYDAY_DIGITS:  # the far tail is small, and slow in balls
        double = Arithmetic()
        double.max_panels = arithmetic.max_panels
        far = sp.ceiling(lower + _NEAR_PERIODS * tail[0]["period"])
        parts = [(lower, far, arithmetic, _NO_TAIL), (far, upper, double, tail)]
        promised = max(promised, _EVERYDAY_ERROR)
    with working_precision(arithmetic.bits):
        results = [_quadrature(kernel, features, *part) for part in parts]
        value, error = map(sum, zip(*results, strict=True))
        missed = error / max(abs(float(value)), 1e-300)
        if not missed < 1e-3:
            size = generate(sp.Abs(function), [t])
            mass, _ = _quadrature(size, features, lower, upper, Arithmetic(), _NO_TAIL)
            if error < promised * float(mass):  # it cancels, as in a hyperuniform medium
                return 0
            raise ValueError(f"an integral from {lower} to {upper} does not converge")
        if missed > promised:
            warn(f"the relative error of an integral in this expression may be {missed:.0e}")
        return to_mpmath(value, digits + _GUARD_DIGITS)
