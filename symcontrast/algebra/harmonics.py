"""A function as a sum of waves exp(i w t), each with an amplitude that varies slowly."""

from collections.abc import Iterable
from functools import reduce

import sympy as sp

from symcontrast.algebra.bessel import hankel_amplitude

Harmonics = dict[sp.Expr, sp.Expr]  # the amplitude of each frequency w

_MOST_WAVES = 32
_HANKEL_TERMS = 10


def harmonics(e: sp.Expr, t: sp.Symbol, rounded: bool = False) -> Harmonics:
    """Split off the oscillations whose phase is linear in ``t``; others stay in the amplitudes.

    With ``rounded`` the amplitudes serve double precision only, where a large phase is noise.
    """
    whole = {sp.S.Zero: e}
    if not e.has(t):
        return whole
    if e.is_Add:
        found = _collected(pair for x in e.args for pair in harmonics(x, t, rounded).items())
    elif e.is_Mul and e.is_commutative:
        found = reduce(_product, (harmonics(x, t, rounded) for x in e.args))
    elif e.is_Pow and e.exp.is_Integer and 0 < e.exp < _MOST_WAVES:
        found = reduce(_product, [harmonics(e.base, t, rounded)] * int(e.exp))
    elif isinstance(e, sp.Piecewise):
        pieces = [(harmonics(value, t, rounded), condition) for value, condition in e.args]
        found = {
            w: sp.Piecewise(*((part.get(w, 0), condition) for part, condition in pieces))
            for part, _ in pieces
            for w in part
        }
    elif isinstance(e, sp.sinc):
        found = harmonics(sp.sin(e.args[0]) / e.args[0], t)
    elif isinstance(e, sp.jn) and e.order.is_Integer:
        found = harmonics(sp.expand_func(e), t)
    elif isinstance(e, sp.sin | sp.cos | sp.exp | sp.besselj):
        found = _elementary(e, t, rounded)
    else:
        return whole
    return found if len(found) <= _MOST_WAVES and set(found) - {sp.S.Zero} else whole


def _collected(pairs: Iterable[tuple[sp.Expr, sp.Expr]]) -> Harmonics:
    total: Harmonics = {}
    for w, amplitude in pairs:
        total[w] = total.get(w, 0) + amplitude
    return total


def _product(left: Harmonics, right: Harmonics) -> Harmonics:
    return _collected((v + w, a * b) for v, a in left.items() for w, b in right.items())


def _elementary(e: sp.Expr, t: sp.Symbol, rounded: bool) -> Harmonics:
    z = e.args[-1]
    if isinstance(e, sp.exp):
        real, phase = z.as_independent(sp.I, as_Add=True)
        w = sp.expand_mul(phase).coeff(sp.I).diff(t)
        return {} if w.has(t) else {w: sp.exp(real + sp.expand_mul(phase - sp.I * w * t))}
    w = sp.expand_mul(z.diff(t))
    if w == 0 or w.has(t) or not z.is_polynomial(t) or any(x.has(t) for x in e.args[:-1]):
        return {}
    found = {}
    for sign in (1, -1):
        if isinstance(e, sp.besselj):
            amplitude = _without_wave(sign, e.order, z, rounded)
        else:
            amplitude = 1 if isinstance(e, sp.cos) else -sign * sp.I
        found[sign * w] = amplitude * sp.exp(sign * sp.I * z.subs(t, 0)) / 2
    return found


def _without_wave(sign: int, order: sp.Expr, z: sp.Expr, rounded: bool) -> sp.Expr:
    """A Hankel function without its factor exp(sign i z)."""
    hankel = sp.hankel1 if sign > 0 else sp.hankel2
    if not rounded:
        return hankel(order, z) * sp.exp(-sign * sp.I * z)
    is_far = sp.re(z) > 100 * (1 + abs(order) ** 2)
    near = sp.Piecewise((1, is_far), (z, True))  # arrays compute both branches, and large z is slow
    exact = hankel(order, near) * sp.exp(-sign * sp.I * near)
    return sp.Piecewise((hankel_amplitude(order, z, _HANKEL_TERMS, sign), is_far), (exact, True))
