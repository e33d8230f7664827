"""A test for zero and a simplification that both take a bounded time."""

from functools import lru_cache, reduce
from operator import add, mul
from random import Random
from typing import Any

import sympy as sp
from sympy.core.evalf import PrecisionExhausted

NOT_FINITE = (sp.nan, sp.zoo, sp.oo, -sp.oo, sp.AccumBounds)
_MAX_WORK = 10_000  # operations times generators; factoring more may take minutes


def at_arbitrary_values(expression: sp.Expr) -> sp.Expr:
    """An expression with a fraction between 0.1 and 0.4 for each symbol, the same at every call."""
    random, symbols = Random(0), sp.ordered(expression.free_symbols)
    return expression.xreplace(
        {s: sp.Rational(random.randrange(10**8, 4 * 10**8), 10**9 + 7) for s in symbols}
    )


def complex_rational(expression: sp.Expr) -> sp.Expr | None:
    """Sums, products and whole powers of fractions and i, as a + i b. Anything else gives None."""

    def value(node: sp.Expr) -> Any:
        if node.is_Add or node.is_Mul:
            return reduce(add if node.is_Add else mul, map(value, node.args))
        if node.is_Pow and node.exp.is_Integer:
            return value(node.base) ** int(node.exp)
        if node.is_Rational or node is sp.I:
            return sp.QQ_I.from_sympy(node)
        raise TypeError

    try:
        return sp.QQ_I.to_sympy(value(expression))
    except TypeError:
        return None
    except ZeroDivisionError:
        return sp.zoo


@lru_cache(maxsize=4096)
def vanishes(expression: sp.Expr) -> bool:
    """Whether an expression is zero, to 200 digits, at arbitrary values of its symbols."""
    if expression.is_Mul:
        return any(vanishes(factor) for factor in expression.args)
    if not expression.is_Add:
        return bool(expression.is_zero)
    number = at_arbitrary_values(expression)
    if number.is_Rational:
        return bool(number == 0)
    try:
        return bool(number.evalf(5, maxn=200, strict=True) == 0)
    except PrecisionExhausted:
        # Strictness also trips on a part that is zero; then the value holds at a higher precision.
        coarse, fine = (abs(number.evalf(5, maxn=digits)) for digits in (200, 400))
        return bool(fine == 0 or fine < coarse * 1e-20)


@lru_cache(maxsize=1024)  # a higher order repeats the coefficients of a lower one
def tidy(expression: sp.Expr) -> sp.Expr:
    """An expression factored as a rational function of its symbols, roots and functions."""
    if expression.is_Atom:
        return expression
    stand_ins: dict[sp.Expr, sp.Dummy] = {}

    def hide(node: sp.Expr) -> sp.Expr:
        if node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_Integer):
            return node.func(*map(hide, node.args))
        if node.is_Rational or node.is_Symbol:
            return node
        if node.is_Pow and node.base.is_positive and not node.exp.is_number:
            parts = (term.as_coeff_Mul() for term in sp.Add.make_args(sp.expand(node.exp)))
            return sp.Mul(*(power(node.base, *part) for part in parts))
        return stand_ins.setdefault(node, sp.Dummy())

    def power(base: sp.Expr, multiple: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        if exponent == 1:
            return hide(base**multiple)
        return stand_ins.setdefault(base ** (exponent / multiple.q), sp.Dummy()) ** multiple.p

    if (number := complex_rational(expression)) is not None:
        return number
    hidden = hide(expression.replace(lambda node: node.is_Mul, _multiply_numbers))
    size = sp.count_ops(hidden)
    generators = len(hidden.free_symbols)
    if size * generators > _MAX_WORK * (30 if generators <= 4 else 1):
        return expression
    if not hidden.free_symbols:
        return hidden
    # The field cancels at every step, where `together` would let the terms swell.
    fraction = sp.QQ.frac_field(*sp.ordered(hidden.free_symbols)).from_sympy(hidden)
    factored = sp.factor(fraction.numer.as_expr() / fraction.denom.as_expr())
    if sp.count_ops(factored) > 1.5 * size + 5:
        return expression
    factored = sp.Mul(*(part for factor in sp.Mul.make_args(factored) for part in _turn(factor)))
    return factored.xreplace({stand_in: part for part, stand_in in stand_ins.items()})


def _multiply_numbers(product: sp.Expr) -> sp.Expr:
    """A product with its sums of roots and i multiplied out, and gamma(7/4) as 3 gamma(3/4) / 4."""
    factors = [
        sp.expand_func(part) if part.is_number and part.has(sp.gamma) else part
        for part in product.args
    ]
    sums = [part for part in factors if part.is_Add and part.is_number and part.count_ops() < 12]
    if len(sums) < 2:
        return sp.Mul(*factors)
    return sp.Mul(sp.expand(sp.Mul(*sums)), *(part for part in factors if part not in sums))


def _turn(factor: sp.Expr) -> tuple[sp.Expr, ...]:
    """A power of phi - 1 as a sign and that of 1 - phi."""
    base, exponent = factor.as_base_exp()
    if base.is_Add and base.as_coeff_Add()[0] == -1 and base.as_coeff_Add()[1].is_Symbol:
        return sp.S.NegativeOne**exponent, (-base) ** exponent
    return (factor,)
