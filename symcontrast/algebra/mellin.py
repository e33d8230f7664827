r"""Mellin transforms, :math:`M(s) = \int_0^\infty f(t)\, t^{s-1} dt`, continued to all s."""

from itertools import product
from math import prod

import sympy as sp
from sympy.simplify.fu import TR8

s = sp.Dummy("s")
_MAX_SUMMANDS = 64


def power_transform(exponent: sp.Expr, lower: sp.Expr, upper: sp.Expr) -> sp.Expr:
    """The transform of t**exponent between two limits, which may be 0 and infinity."""
    ends = ((sign, end) for sign, end in ((-1, lower), (1, upper)) if end not in (0, sp.oo))
    return sp.Add(*(sign * end ** (s + exponent) / (s + exponent) for sign, end in ends))


def summands(function: sp.Expr, t: sp.Symbol) -> list[sp.Expr]:
    """Products multiplied out, but for denominators, and only where that gives few terms."""
    if function.is_Add and function.has(t):
        return [term for part in function.args for term in summands(part, t)]
    if function.is_Mul:
        factors = [summands(factor, t) for factor in function.args]
    elif function.is_Pow and function.exp.is_Integer and function.exp > 0:
        factors = [summands(function.base, t)] * int(function.exp)
    else:
        return [function]
    if prod(map(len, factors)) > _MAX_SUMMANDS:
        return [function]
    return [sp.Mul(*choice) for choice in product(*factors)]


def closed_transform(
    function: sp.Expr, t: sp.Symbol, lower: sp.Expr, upper: sp.Expr
) -> sp.Expr | None:
    """The transform of ``function`` between two limits, if it is a sum of tabulated terms."""
    function = function.replace(sp.sinc, lambda x: sp.sin(x) / x)
    total = sp.S.Zero
    for term in (part for whole in summands(function, t) for part in _simple_terms(whole, t)):
        factor, power, shape = split_term(term, t)
        if shape == 1:
            total += factor * power_transform(power, lower, upper)
        elif (lower, upper) == (0, sp.oo) and (entry := _table(shape, t)) is not None:
            total += factor * entry.subs(s, s + power)
        else:
            return None
    return total


def split_term(term: sp.Expr, t: sp.Symbol) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    """c, p and f, where the term is c t**p f(t)."""
    factor, rest = term.as_independent(t, as_Add=False)
    powers = [part for part in sp.Mul.make_args(rest) if part.as_base_exp()[0] == t]
    powers = [part for part in powers if not part.as_base_exp()[1].has(t)]
    return factor, sp.Add(*(part.as_base_exp()[1] for part in powers)), rest / sp.Mul(*powers)


def _simple_terms(term: sp.Expr, t: sp.Symbol) -> list[sp.Expr]:
    """Products of sines as sums, and products of simple fractions as partial fractions."""
    factor, power, shape = split_term(term, t)
    bases = [part.as_base_exp()[0] for part in sp.Mul.make_args(shape)]
    if any(isinstance(base, sp.sin | sp.cos) for base in bases):
        return summands(TR8(term), t)
    binomials = [_monomial(base.as_independent(t, as_Add=True)[1], t) for base in bases]
    simple = len(bases) > 1 and all(binomials) and len({b[1] for b in binomials if b}) == 1
    if simple and shape.is_rational_function(t) and sp.count_ops(shape) < 30:
        step, y = binomials[0][1], sp.Dummy(positive=True)  # type: ignore[index]
        fractions = sp.apart(shape.subs(t, y ** (1 / step)), y).subs(y, t**step)
        return [factor * t**power * part for part in sp.Add.make_args(fractions)]
    return [term]


def _monomial(term: sp.Expr, t: sp.Symbol) -> tuple[sp.Expr, sp.Expr] | None:
    """c and p, if the term is c t**p with a p other than zero."""
    factor, power, shape = split_term(sp.factor_terms(term), t)
    return (factor, power) if shape == 1 and power != 0 else None


def _table(shape: sp.Expr, t: sp.Symbol) -> sp.Expr | None:
    """Exponentials, damped waves, powers of a binomial, and Bessel functions."""
    shape = sp.powsimp(shape, combine="exp")
    waves = [part for part in sp.Mul.make_args(shape) if isinstance(part, sp.sin | sp.cos)]
    if len(waves) == 1:
        return _damped_wave(waves[0], shape / waves[0], t)
    base, exponent = shape.as_base_exp()
    if exponent.has(t) and not base.has(t):
        offset, varying = sp.expand_mul(exponent * sp.log(base)).as_independent(t, as_Add=True)
        return _rescaled(sp.exp(offset) * sp.gamma(s), -varying, t)
    if exponent.has(t):
        return None
    if base.is_Add:
        offset, varying = base.as_independent(t, as_Add=True)
        if not offset.is_positive:
            return None
        beta = sp.gamma(s) * sp.gamma(-exponent - s) / sp.gamma(-exponent)
        return _rescaled(offset**exponent * beta, varying / offset, t)
    if not isinstance(base, sp.besselj | sp.besselk) or base.order.has(t):
        return None
    above, below = base.order + s / 2, base.order / 2 - s / 2
    entries = {
        (sp.besselk, 1): 2 ** (s - 2) * sp.gamma(-below) * sp.gamma(s + below),
        (sp.besselj, 1): 2 ** (s - 1) * sp.gamma(s + below) / sp.gamma(1 + below),
        (sp.besselj, 2): sp.gamma(above)
        * sp.gamma((1 - s) / 2)
        / (2 * sp.sqrt(sp.pi) * sp.gamma(1 - s / 2) * sp.gamma(1 + above - s)),
    }
    entry = entries.get((base.func, exponent))
    return None if entry is None else _rescaled(entry, base.argument, t)


def _rescaled(transform: sp.Expr, argument: sp.Expr, t: sp.Symbol) -> sp.Expr | None:
    """The transform of f(c t**p), from that of f(t)."""
    monomial = _monomial(argument, t)
    if monomial is None or not monomial[0].is_positive:
        return None
    factor, power = monomial
    return transform.subs(s, s / power) * factor ** (-s / power) / sp.Abs(power)


def _damped_wave(wave: sp.Expr, envelope: sp.Expr, t: sp.Symbol) -> sp.Expr | None:
    phase, frequency = wave.args[0].as_independent(t, as_Add=True)
    frequency = sp.expand_mul(frequency / t)
    if envelope != 1 and not isinstance(envelope, sp.exp):
        return None
    damping = sp.S.Zero if envelope == 1 else sp.expand_mul(-envelope.exp / t)
    if (frequency + sp.I * damping).has(t) or not frequency.is_real or not damping.is_nonnegative:
        return None
    angle = sp.atan2(frequency, damping)
    return sp.gamma(s) * (damping**2 + frequency**2) ** (-s / 2) * wave.func(s * angle + phase)
