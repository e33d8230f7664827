"""The terms of a function at either end of the half-line, and the waves that they give A_2."""

from __future__ import annotations

from functools import lru_cache
from math import ceil
from typing import Any, NamedTuple

import sympy as sp

from symcontrast.theory import kernels
from symcontrast.theory.asymptotic_series import NoSeriesError, hankel_terms, series_terms, weight
from symcontrast.theory.pieces import Piece
from symcontrast.theory.simplification import tidy, vanishes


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
    groups: dict[tuple[sp.Expr, ...], list[sp.Expr]] = {}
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
            groups.setdefault(key, []).append(coefficient * sign**log_power)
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


def _backscattering(dim: int, projection: str, order: Any) -> list[Term]:
    """The terms of the direct kernel that go as exp(2iz) at large z, through z**-order."""
    z, count = kernels.z, max(ceil(order), 0) + 2
    kernel = kernels.direct_kernel(dim, projection)
    kernel = kernel.replace(sp.hankel1, lambda degree, _: hankel_terms(degree, z, count))
    kernel = kernel.replace(sp.besselj, lambda degree, _: hankel_terms(degree, z, count) / 2)
    return end_terms(kernel, z, order, large=True)


def waves_from_breakpoints(
    pieces: tuple[Piece, ...], t: sp.Symbol, dim: int, projection: str, order: Any
) -> list[Term]:
    """The terms of A_2 at large k from the distances at which the autocovariance is not smooth."""
    offset, found = sp.Dummy("offset", positive=True), []
    sides = [(piece.upper, -1, piece.function) for piece in pieces[:-1]]
    sides += [(piece.lower, 1, piece.function) for piece in pieces[1:]]
    for point, side, function in sides:
        for wave in _backscattering(dim, projection, order):
            local = (function * t ** (wave.exponent - 1)).xreplace({t: point + side * offset})
            for term in end_terms(local, offset, order + wave.exponent - 1):
                if term.log_power:
                    raise NoSeriesError("it has a logarithm at a breakpoint")
                power = term.exponent + 1
                phase = sp.exp(side * sp.I * sp.pi * power / 2).expand(complex=True)
                size = wave.coefficient * term.coefficient * sp.gamma(power) / 2**power
                found.append(Term(size * phase, wave.exponent - power, sp.S.Zero, 2 * point))
    return found


def waves_from_tail(tail: list[Term], dim: int, projection: str, order: Any) -> list[Term]:
    r"""The terms of A_2 at large k from the oscillating terms of the spectral density.

    A term in exp(i b q) makes the double integral over q and r stationary at q = 2k and r = b.
    There the amplitude g(q) h(r) gives :math:`2\pi \sum_n (-i)^n g^{(n)} h^{(n)} / n!`.
    """
    waves = [term for term in tail if term.frequency != 0 and not term.frequency.is_negative]
    if not waves:
        return []
    if any(term.log_power or not term.frequency.is_positive for term in waves):
        raise NoSeriesError("its oscillation at large q is not a plain wave of known sign")
    z, found = kernels.z, []
    depth = order + dim + max(weight(term.exponent) for term in waves)
    incoming = kernels.standing_wave(dim, z).replace(
        sp.besselj, lambda degree, _: hankel_terms(degree, z, max(ceil(depth), 0) + 2, -1) / 2
    )
    measure = kernels.fourier_measure(dim).subs(kernels.q, 1)
    inward = end_terms(incoming, z, depth + 1, large=True)
    for outward in _backscattering(dim, projection, depth):
        for term, wave in ((term, wave) for term in waves for wave in inward):
            of_q = term.exponent + dim - 1 + wave.exponent
            of_r = wave.exponent + outward.exponent - 1
            size = 2 * sp.pi * measure * term.coefficient * wave.coefficient * outward.coefficient
            n = 0
            while weight(of_q + outward.exponent - n) >= -order:
                derivatives = sp.ff(of_q, n) * sp.ff(of_r, n) * (-sp.I) ** n / sp.factorial(n)
                scale = 2 ** (of_q - n) * term.frequency ** (of_r - n)
                exponent = of_q + outward.exponent - n
                found.append(
                    Term(size * derivatives * scale, exponent, sp.S.Zero, 2 * term.frequency)
                )
                n += 1
    return found
