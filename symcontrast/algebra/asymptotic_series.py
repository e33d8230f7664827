"""Asymptotic series of an expression as a positive variable t goes to zero.

The powers of t may be fractional. Logarithms, symbolic powers t**alpha and oscillations
exp(i b / t) ride in the coefficients, and count as t**0 when the series is cut off.

`sympy.series` searches for leading terms and may not return. Here each node of the expression
is expanded once, by arithmetic on truncated series.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache, reduce
from math import ceil, floor, inf
from typing import Any

import sympy as sp

from symcontrast.algebra.bessel import first_kind_terms, hankel_terms, second_kind_terms
from symcontrast.algebra.simplification import (
    NOT_FINITE,
    at_arbitrary_values,
    complex_rational,
    vanishes,
)

_ATTEMPTS = 10
_MAX_TERMS = 400
_Y = sp.Dummy("y", positive=True)


class NoSeriesError(ValueError):
    """An expression has no series that can be found."""


class _GrowthError(NoSeriesError):
    """A part of an expression grows faster than any power, though the whole may not."""


class _CancelledError(Exception):
    """Every term that was kept has cancelled, so more are needed."""


@dataclass(frozen=True)
class _Truncation:
    """The sum of terms[n] t**n, exact but for the powers from ``order`` on."""

    terms: dict[Fraction, sp.Expr]
    order: Any = inf

    @property
    def lowest(self) -> Any:
        return min(self.terms, default=self.order)


def weight(exponent: Any) -> Fraction:
    """What an exponent counts as: symbols as zero, and an irrational number rounded down."""
    number = sp.expand(exponent).as_independent(sp.Symbol, as_Add=True)[0]
    if number.is_Rational:
        return Fraction(number.p, number.q)
    return Fraction(floor(number * 10**6), 10**6)


def series_terms(expression: sp.Expr, t: sp.Symbol, order: Any) -> dict[sp.Rational, sp.Expr]:
    """The coefficients of the powers of ``t`` up to ``order``, which may vanish unseen."""
    depth = Fraction(1)
    for _ in range(_ATTEMPTS):
        found = _attempt(expression, t, depth)
        if found is None:
            depth += 2
            continue
        if found.order > order:
            return {sp.Rational(n): found.terms[n] for n in sorted(found.terms) if n <= order}
        depth += floor(order - found.order) + 1
    raise NoSeriesError(f"the leading term of {expression} is not found")


@lru_cache(maxsize=512)  # every order starts with the same shallow attempts
def _attempt(expression: sp.Expr, t: sp.Symbol, depth: Fraction) -> _Truncation | None:
    """The series to this depth, or None if all of it cancels."""
    expander = _Expander(t, depth)
    try:
        found = expander.expand(expression)
    except _CancelledError:
        return None
    return _Truncation({n: expander.reveal(c) for n, c in found.terms.items()}, found.order)


class _Expander:
    """Series that each keep the powers less than ``depth`` above their lowest.

    Coefficients are polynomials in stand-ins for whatever else they hold, so they stay small.
    Complex fractions and their square roots are multiplied out, as SymPy does with real ones.
    """

    def __init__(self, t: sp.Symbol, depth: Fraction) -> None:
        self.t, self.depth = t, depth
        self._stand_ins: dict[sp.Expr, sp.Dummy] = {}
        self._meanings: dict[sp.Dummy, sp.Expr] = {}
        self._squares: dict[sp.Dummy, sp.Expr] = {}  # of the stand-ins for complex roots
        self._known: dict[sp.Expr, _Truncation] = {}

    def reveal(self, coefficient: sp.Expr) -> sp.Expr:
        return coefficient.xreplace(self._meanings)

    def _hide(self, value: sp.Expr) -> sp.Expr:
        if value.is_Atom:
            return value
        if (number := complex_rational(value)) is not None:
            return number
        if value.is_Mul:
            return reduce(self._times, map(self._hide, value.args))
        if value.is_Pow and value.exp.is_Integer:
            return self._hide(value.base) ** value.exp
        if value.is_Pow and value.base.is_Atom and value.exp.is_Rational:
            return value
        if value.is_Pow and (2 * value.exp).is_Integer and (base := complex_rational(value.base)):
            root = self._stand_in(sp.sqrt(base))
            self._squares[root] = base
            return self._times(root, self._hide(base ** (value.exp - sp.S.Half)))
        multiple = value.exp.as_coeff_Mul(rational=True)[0].p if isinstance(value, sp.exp) else 1
        if multiple != 1:
            return self._hide(sp.exp(value.exp / multiple)) ** multiple
        return self._stand_in(value)

    def _stand_in(self, value: sp.Expr) -> sp.Dummy:
        if value not in self._stand_ins:
            self._stand_ins[value] = stand_in = sp.Dummy()
            self._meanings[stand_in] = value
        return self._stand_ins[value]

    def _times(self, first: sp.Expr, second: sp.Expr) -> sp.Expr:
        """The product of two coefficients, multiplied out."""
        terms = [x * y for x in sp.Add.make_args(first) for y in sp.Add.make_args(second)]
        for root, square in self._squares.items():
            terms = [
                part
                for term in terms
                for part in (
                    [term / root**2 * x for x in sp.Add.make_args(square)]
                    if root**2 in sp.Mul.make_args(term)
                    else [term]
                )
            ]
        return sp.Add(*terms)

    def _term(self, value: sp.Expr, power: Any = 0) -> _Truncation:
        parts = sp.Add.make_args(value)
        simple = value.is_number and not any(part.has(sp.Add, sp.Function) for part in parts)
        return _Truncation(
            {} if value == 0 else {Fraction(power): value if simple else self._hide(value)}
        )

    def _collect(self, terms: Iterable[tuple[Fraction, sp.Expr]], order: Any) -> _Truncation:
        groups: dict[Fraction, list[sp.Expr]] = {}
        for power, coefficient in terms:
            if power < order:
                groups.setdefault(power, []).append(coefficient)
        sums = {power: sp.Add(*group) for power, group in groups.items()}
        if len(sums) > _MAX_TERMS:
            raise NoSeriesError(f"the series has more than {_MAX_TERMS} terms")
        return _Truncation({power: total for power, total in sums.items() if total != 0}, order)

    def _add(self, *parts: _Truncation) -> _Truncation:
        terms = (term for part in parts for term in part.terms.items())
        return self._collect(terms, min(part.order for part in parts))

    def _multiply(self, a: _Truncation, b: _Truncation, limit: Any = inf) -> _Truncation:
        order = min(a.order + b.lowest, b.order + a.lowest, a.lowest + b.lowest + self.depth, limit)
        products = (
            (m + n, self._times(first, second))
            for m, first in a.terms.items()
            for n, second in b.terms.items()
            if m + n < order
        )
        return self._collect(products, order)

    def _compose(self, coefficient: Callable[[int], sp.Expr], small: _Truncation) -> _Truncation:
        """The sum of coefficient(n) small**n."""
        order = min(small.order, self.depth)
        if order <= 0:
            raise _CancelledError
        parts, power = [_Truncation({}, order)], self._term(sp.S.One)
        while power.lowest < order:
            if len(parts) > _MAX_TERMS:
                raise NoSeriesError(f"the series has more than {_MAX_TERMS} terms")
            parts.append(self._multiply(self._term(coefficient(len(parts) - 1)), power, order))
            power = self._multiply(power, small, order)
        return self._add(*parts)

    def _leading(self, series: _Truncation) -> tuple[Fraction, sp.Expr, _Truncation]:
        """n, c and the small series s, where ``series`` is c t**n (1 + s)."""
        for power in sorted(series.terms):
            lead = self.reveal(series.terms[power])
            if not vanishes(lead):
                rest = {n: c for n, c in series.terms.items() if n > power}
                inverse = _Truncation({-power: self._hide(1 / lead)})
                return power, lead, self._multiply(_Truncation(rest, series.order), inverse)
        raise _CancelledError

    def _split(self, series: _Truncation) -> tuple[sp.Expr, sp.Expr, _Truncation]:
        """The terms that grow, the constant one, and the series of those that go to zero."""
        if series.order <= 0:
            raise _CancelledError
        large = {n: self.reveal(c) for n, c in series.terms.items() if n <= 0}
        constant = large.pop(Fraction(0), sp.S.Zero)
        growing = sp.Add(*(c * self.t**n for n, c in large.items() if not vanishes(c)))
        small = _Truncation({n: c for n, c in series.terms.items() if n > 0}, series.order)
        return growing, constant, small

    def expand(self, node: sp.Expr) -> _Truncation:
        if node not in self._known:
            try:
                self._known[node] = self._expand(node)
            except _GrowthError:
                if not self._decays(node):
                    raise
                self._known[node] = _Truncation({})
        return self._known[node]

    def _decays(self, node: sp.Expr) -> bool:
        """Whether a quotient of exponentials, such as 1 / cosh(1 / t), is far below any power."""
        generic = at_arbitrary_values(node.xreplace({self.t: sp.Float("1e-20", 40)}))
        return bool(generic.is_number and 0 < abs(generic.evalf(5)) < sp.Float("1e-5000"))

    def _expand(self, node: sp.Expr) -> _Truncation:
        if node == self.t:
            return self._term(sp.S.One, 1)
        if not node.has(self.t):
            return self._term(node)
        if node.is_Add:
            return self._add(*map(self.expand, node.args))
        if node.is_Mul:
            return reduce(self._multiply, map(self.expand, node.args))
        if node.is_Pow and node.exp.has(self.t):
            fixed, varying = sp.expand_mul(node.exp).as_independent(self.t, as_Add=True)
            rest = self._exp(varying * sp.log(node.base))
            return self._multiply(self.expand(node.base**fixed), rest)
        if node.is_Pow:
            return self._power(self.expand(node.base), node.exp)
        if isinstance(node, sp.exp):
            return self._exp(node.exp)
        if isinstance(node, sp.log):
            power, lead, small = self._leading(self.expand(node.args[0]))
            rest = self._compose(lambda n: -(sp.S.NegativeOne**n) / n if n else sp.S.Zero, small)
            return self._add(self._term(sp.log(lead)), self._term(power * sp.log(self.t)), rest)
        return self._function(node)

    def _power(self, base: _Truncation, exponent: sp.Expr) -> _Truncation:
        if exponent.is_Integer and 0 < exponent <= 8:
            return reduce(self._multiply, [base] * int(exponent))
        if base.lowest == inf and exponent.is_positive:
            return base
        power, lead, small = self._leading(base)
        total = sp.expand(power * exponent)
        counted = weight(total)
        front = self._times(self._hide(lead**exponent), self._hide(self.t ** (total - counted)))
        binomials = self._compose(
            lambda n: sp.Mul(*(exponent - j for j in range(n))) / sp.factorial(n), small
        )
        return self._multiply(_Truncation({counted: front}), binomials)

    def _exp(self, argument: sp.Expr) -> _Truncation:
        growing, constant, small = self._split(self.expand(argument))
        rates = [sp.re(term) for term in sp.Add.make_args(growing)]
        if any(rate != 0 for rate in rates):
            steepest = self._leading(self.expand(sp.Add(*rates)))[1]
            if not steepest.is_negative:
                raise _GrowthError("it holds an exponential that does not decay")
            return _Truncation({})
        logarithmic = sp.expand(constant).coeff(sp.log(self.t))
        if logarithmic != 0:
            rest = argument - logarithmic * sp.log(self.t)
            return self._multiply(self.expand(self.t**logarithmic), self._exp(rest))
        front = self._term(sp.exp(growing) * sp.exp(constant))
        return self._multiply(front, self._compose(lambda n: 1 / sp.factorial(n), small))

    def _function(self, node: sp.Expr) -> _Truncation:
        if not node.is_Function or sum(argument.has(self.t) for argument in node.args) != 1:
            raise NoSeriesError(f"no series is known for {node}")
        if isinstance(node, sp.jn | sp.yn):
            return self.expand(sp.expand_func(node))
        if isinstance(node, sp.sinc):
            return self.expand(sp.sin(node.args[0]) / node.args[0])
        (argument,) = (argument for argument in node.args if argument.has(self.t))
        if not isinstance(argument, sp.Expr) or isinstance(node, sp.Piecewise):
            raise NoSeriesError(f"no series is known for {node}")
        function = node.func(*(_Y if a == argument else a for a in node.args))
        growing, constant, small = self._split(self.expand(argument))
        if growing != 0:
            return self._at_infinity(function, argument)
        if isinstance(node, sp.cot | sp.tan) and function.subs(_Y, constant) == sp.zoo:
            angle = sp.expand(argument - constant)
            return self.expand((1 if isinstance(node, sp.cot) else -1) / sp.tan(angle))
        if isinstance(node, sp.gamma) and constant.is_Integer and constant <= 0:
            steps = range(1 - int(constant))
            divisor = sp.Mul(*(argument + step for step in steps))
            return self.expand(sp.gamma(argument + len(steps)) / divisor)
        if _derivative(function, 1).subs(_Y, constant).has(*NOT_FINITE) or (
            constant == 0 and isinstance(node, sp.besselj | sp.besseli)
        ):
            return self._at_singularity(function, argument, constant)

        def taylor(n: int) -> sp.Expr:
            value = _derivative(function, n).subs(_Y, constant) / sp.factorial(n)
            if value.has(*NOT_FINITE, sp.Derivative, sp.Subs):
                raise NoSeriesError(f"no series is known for {node}")
            return value

        try:
            return self._compose(taylor, small)
        except NoSeriesError:
            return self._at_singularity(function, argument, constant)

    def _at_singularity(self, function: sp.Expr, argument: sp.Expr, point: sp.Expr) -> _Truncation:
        power, lead, _ = self._leading(self.expand(argument - point))
        side = -1 if lead.is_negative else 1
        local = function.subs(_Y, point + side * _Y)
        return self._substitute(local, side * (argument - point), power)

    def _at_infinity(self, function: sp.Expr, argument: sp.Expr) -> _Truncation:
        power, lead, _ = self._leading(self.expand(argument))
        if isinstance(function, sp.sin | sp.cos | sp.sinh | sp.cosh):
            return self.expand(function.rewrite(sp.exp).xreplace({_Y: argument}))
        if not (lead.is_positive or lead.is_negative):
            raise NoSeriesError(f"the sign of {lead} is not known")
        side = 1 if lead.is_positive else -1
        function, argument = function.subs(_Y, side * _Y), side * argument
        if isinstance(function, sp.besselj):
            count = ceil(self.depth / -power)
            waves = (hankel_terms(function.order, _Y, count, sign) for sign in (1, -1))
            found = self.expand((sp.Add(*waves) / 2).xreplace({_Y: argument}))
            return self._collect(found.terms.items(), min(found.order, -power * count))
        if function.has(sp.besselk, sp.erfc, sp.erf, sp.tanh, sp.coth, sp.sech, sp.csch):
            limit = function.subs(_Y, sp.oo)  # which these reach faster than any power
            if not limit.has(*NOT_FINITE):
                return self._term(limit)
        return self._substitute(function.subs(_Y, 1 / _Y), 1 / argument, -power)

    def _substitute(self, function: sp.Expr, small: sp.Expr, power: Fraction) -> _Truncation:
        """One special function of `_Y`, at a ``small`` expression that goes as t**power."""
        local, count = _local_series(function, ceil(self.depth / power) + 1)
        found = self.expand(local.xreplace({_Y: small}))
        return self._collect(found.terms.items(), min(found.order, count * power))


@lru_cache(maxsize=1024)
def _derivative(function: sp.Expr, n: int) -> sp.Expr:
    return _derivative(function, n - 1).diff(_Y) if n else function


@lru_cache(maxsize=256)
def _local_series(function: sp.Expr, count: int) -> tuple[sp.Expr, Any]:
    """The series of a single special function, and the lowest power that it leaves out."""
    if isinstance(function, sp.besselj | sp.besseli) and function.argument == _Y:
        return first_kind_terms(function, count), count + weight(function.order)
    is_second_kind = isinstance(function, sp.bessely | sp.besselk) and function.argument == _Y
    if is_second_kind and function.order.is_Integer and function.order >= 0:
        return second_kind_terms(function, count), Fraction(count)
    if function.has(sp.acos, sp.asin) and not (slope := function.diff(_Y)).has(sp.Function):
        powers = series_terms(slope, _Y, count - 1).items()
        if (start := function.subs(_Y, 0)).is_finite:
            return start + sp.Add(*(c * _Y ** (n + 1) / (n + 1) for n, c in powers)), Fraction(
                count
            )
    complaint = NoSeriesError(f"no series is known for {function.func}")
    try:
        # SymPy's last terms are not always right, so ask for more.
        found = function.series(_Y, 0, count + 3).removeO()
    except (sp.PoleError, NotImplementedError, TypeError, ValueError):
        raise complaint from None
    calls = (call for call in found.atoms(sp.Function) if call.has(_Y))
    unexpanded = any(not isinstance(call, sp.log | sp.exp | sp.sin | sp.cos) for call in calls)
    if unexpanded or found.has(sp.Subs, sp.Derivative, *NOT_FINITE):
        raise complaint
    return found, Fraction(count)
