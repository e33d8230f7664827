"""The terms of a function at either end of the half-line."""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any, NamedTuple

import sympy as sp

from symcontrast.algebra.asymptotic_series import NoSeriesError, series_terms
from symcontrast.algebra.simplification import tidy, vanishes


class Term(NamedTuple):
    """coefficient * t**exponent * log(t)**log_power * exp(i frequency t)."""

    coefficient: sp.Expr
    exponent: sp.Expr
    log_power: sp.Expr
    frequency: sp.Expr

    def at(self, t: sp.Expr) -> sp.Expr:
        wave = sp.exp(sp.I * self.frequency * t)
        return self.coefficient * t**self.exponent * sp.log(t) ** self.log_power * wave


def _separate(node: sp.Expr, t: sp.Symbol) -> list[tuple[sp.Expr, sp.Expr]]:
    """A sum of products as pairs of a constant and a function of t; constants stay unexpanded."""
    if not node.has(t):
        return [(node, sp.S.One)]
    if node.is_Add:
        return [pair for part in node.args for pair in _separate(part, t)]
    if node.is_Mul:
        factors = node.args
    elif node.is_Pow and node.base.is_Add and node.exp.is_Integer and node.exp > 0:
        factors = (node.base,) * int(node.exp)
    else:
        return [(sp.S.One, node)]
    pairs = [(sp.S.One, sp.S.One)]
    for factor in factors:
        pairs = [(a * c, b * f) for c, f in _separate(factor, t) for a, b in pairs]
    return pairs


@lru_cache(maxsize=64)
def _small_variable(t: sp.Symbol) -> sp.Symbol:
    return sp.Dummy(t.name, positive=True)


def end_terms(function: sp.Expr, t: sp.Symbol, order: Any, *, large: bool = False) -> list[Term]:
    """The terms through t**order at small t, or through t**-order at ``large`` t."""
    small, sign = _small_variable(t), -1 if large else 1
    found = []
    for power, total in series_terms(function.xreplace({t: small**sign}), small, order).items():
        for coefficient, shape in _separate(total, small):
            exponent, log_power, frequency = power, sp.S.Zero, sp.S.Zero
            for factor in sp.Mul.make_args(shape):
                base, index = factor.as_base_exp()
                if base == small and not index.has(small):
                    exponent += index
                elif base == sp.log(small) and index.is_number:
                    log_power += index
                elif large and base == sp.E and not (rate := sp.expand(index * small)).has(small):
                    frequency += rate / sp.I
                elif factor != 1:
                    raise NoSeriesError(
                        f"{factor.xreplace({small: t**sign})} is not a power or a logarithm; "
                        "an exponent inside it must be a number"
                    )
            key = (sp.expand(sign * exponent), log_power, sp.expand(frequency))
            found.append(Term(coefficient * sign**log_power, *key))
    return merged(found)


def merged(terms: Iterable[Term]) -> list[Term]:
    """The terms with each shape once, and without those that cancel."""
    groups: dict[tuple[sp.Expr, ...], list[sp.Expr]] = {}
    for term in terms:
        groups.setdefault(term[1:], []).append(term.coefficient)
    sums = ((sp.Add(*group), key) for key, group in groups.items())
    return [Term(total, *key) for total, key in sums if not vanishes(total)]


def as_expression(terms: list[Term], t: sp.Symbol, scale: sp.Expr = sp.S.One) -> sp.Expr:
    """The sum of the terms at scale * t, with tidy coefficients and each power of t once."""
    groups: dict[sp.Expr, dict[sp.Expr, sp.Expr]] = {}
    for coefficient, exponent, log_power, frequency in terms:
        group = groups.setdefault(t**exponent, {})
        shape = sp.log(scale * t) ** log_power * sp.exp(sp.I * frequency * scale * t)
        group[shape] = group.get(shape, sp.S.Zero) + coefficient * scale**exponent
    return sp.Add(
        *(
            power * sp.Add(*(tidy(c) * shape for shape, c in group.items() if not vanishes(c)))
            for power, group in groups.items()
        )
    )
