"""Integrals of powers times exponentials, waves or Gaussians. `sympy.integrate` may not return."""

import sympy as sp

from symcontrast.algebra.mellin import split_term, summands


def closed_integral(
    function: sp.Expr, t: sp.Symbol, lower: sp.Expr, upper: sp.Expr
) -> sp.Expr | None:
    """The integral between two finite limits that are not negative, or None if it is not known."""
    total = sp.S.Zero
    for term in summands(function.replace(sp.sinc, lambda x: sp.sin(x) / x), t):
        factor, power, shape = split_term(term, t)
        if (found := _antiderivative(power, shape, t)) is None:
            return None
        total += factor * (found.xreplace({t: upper}) - found.xreplace({t: lower}))
    return total


def _antiderivative(power: sp.Expr, shape: sp.Expr, t: sp.Symbol) -> sp.Expr | None:
    """That of t**power times ``shape``."""
    if not (power + 1).is_positive:
        return None
    if shape == 1:
        return t ** (power + 1) / (power + 1)
    waves = [part for part in sp.Mul.make_args(shape) if isinstance(part, sp.sin | sp.cos)]
    envelope = sp.powsimp(shape / sp.Mul(*waves), combine="exp")
    if waves[1:] or not (envelope == 1 or isinstance(envelope, sp.exp)) or not power.is_Integer:
        return None
    exponent = sp.S.Zero if envelope == 1 else envelope.exp
    angle = waves[0].args[0] if waves else sp.S.Zero
    rate, frequency = exponent.diff(t), angle.diff(t)
    if not waves and (width := -exponent / t**2).is_positive and not width.has(t):
        order = (power + 1) / 2
        return sp.lowergamma(order, width * t**2) / (2 * width**order)
    if rate.has(t) or frequency.has(t):
        return None
    # By parts, with the factors of the cosine and of the sine
    even, odd = (0, 1) if waves and isinstance(waves[0], sp.sin) else (1, 0)
    total, size = sp.S.Zero, sp.factor(rate**2 + frequency**2)
    for n in range(power + 1):
        even, odd = (
            sp.factor((rate * even - frequency * odd) / size),
            sp.factor((rate * odd + frequency * even) / size),
        )
        wave = even * sp.cos(angle) + odd * sp.sin(angle)
        total += (-1) ** n * sp.ff(power, n) * t ** (power - n) * wave
    return envelope * total
