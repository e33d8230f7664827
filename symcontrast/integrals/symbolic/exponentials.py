r"""M_l in closed form, for an autocovariance that is a sum of terms c r**n exp(-b r).

Each is found for exp(-b r) / r, and a further power of r is a derivative in b. The wave numbers
enter as ``_OWN`` = -i K and ``_OTHER`` = -i kappa, which keeps the coefficients real.
"""

from functools import cache
from typing import NamedTuple

import sympy as sp

from symcontrast.algebra.simplification import tidy
from symcontrast.theory.multipoles import chord

_B, _OWN, _OTHER, _T = sp.symbols("b C c t", cls=sp.Dummy)


class Exponential(NamedTuple):
    """coefficient * r**power * exp(-decay * r)"""

    coefficient: sp.Expr
    power: int
    decay: sp.Expr


def exponentials(autocovariance: sp.Expr, r: sp.Symbol) -> list[Exponential] | None:
    """The terms of a function of ``r``, if it is such a sum."""
    if autocovariance.has(sp.Piecewise, sp.Integral):
        return None
    common, shape = autocovariance.as_independent(r, as_Add=False)
    found = []
    for term in sp.Add.make_args(sp.expand(shape.rewrite([sp.sin, sp.cos], sp.exp))):
        coefficient, varying = term.as_independent(r, as_Add=False)
        waves = [part for part in sp.Mul.make_args(varying) if isinstance(part, sp.exp)]
        decay = sp.Add(*(-wave.args[0] / r for wave in waves))
        rest, power = (varying / sp.Mul(*waves)).as_coeff_exponent(r)
        if not decay or decay.has(r) or rest != 1 or not (power.is_Integer and power >= -1):
            return None
        found.append(Exponential(common * coefficient, int(power), decay))
    return found


def closed_multipole(
    terms: list[Exponential], dim: int, degree: int, K: sp.Expr, kappa: sp.Expr
) -> sp.Expr | None:
    """M_l in 2D or 3D. In 2D it is known only where K is kappa or 0."""
    own = sp.S.Zero if K == 0 else _OTHER if kappa == K else _OWN
    if dim == 2 and own == _OWN:
        return None
    total = sp.S.Zero
    for coefficient, power, decay in terms:
        form = _form(dim, degree, own, power).xreplace({_B: decay})
        if not decay.has(sp.I):
            form = _collected(form)
        total += coefficient * form
    return sp.factor_terms(total).xreplace({_OWN: -sp.I * K, _OTHER: -sp.I * kappa})


def closed_on_a_line(terms: list[Exponential], p: sp.Expr) -> sp.Expr:
    """The integral of the autocovariance times exp(i p r), on a line."""
    forms = (
        coefficient * (-sp.log(_B)).diff(_B, power + 1) * (-1) ** (power + 1)
        for coefficient, power, _ in terms
    )
    pairs = zip(forms, terms, strict=True)
    total = sp.Add(*(sp.together(form.xreplace({_B: term.decay + _OTHER})) for form, term in pairs))
    return total.xreplace({_OTHER: -sp.I * p})


@cache
def _form(dim: int, degree: int, own: sp.Expr, power: int) -> sp.Expr:
    if power >= 0:
        return _collected(-_form(dim, degree, own, power - 1).diff(_B))
    return _collected(_in_space(degree, own) if dim == 3 else _in_plane(degree, own))


def _in_space(degree: int, own: sp.Expr) -> sp.Expr:
    """The integral along the `chord` of a polynomial over b + p."""
    p, weight = chord(degree, own, _OTHER, _T)
    if own == 0:
        return weight / (_B + p)
    quotient, rest = sp.div(sp.expand(weight), sp.expand(_B + p), _T)
    whole = sp.Poly(quotient, _T).integrate().eval(1)
    return whole + rest / p.diff(_T) * sp.log((_B + p.subs(_T, 1)) / (_B + p.subs(_T, 0)))


def _in_plane(degree: int, own: sp.Expr) -> sp.Expr:
    """The Laplace transform of I_l K_l, whose higher degrees follow from Bessel's equation."""
    b, c = _B, _OTHER
    if own == 0:
        root = sp.sqrt((b - c) / (b + c))
        return 2 * sp.atanh(root) / (root * (b + c))
    if degree == 0:  # pi / 2 over the arithmetic-geometric mean of b and 2 c
        return 2 * sp.elliptic_k(((b - 2 * c) / (b + 2 * c)) ** 2) / (b + 2 * c)
    n, below = degree - 1, _form(2, degree - 1, own, -1)
    if n == 0:
        slope = below.diff(b)
        return below + 2 * b * slope - b * (b * (below + b * slope) - 1) / (2 * c**2)
    lower = (2 * n - 1) * _form(2, n - 1, own, -1)
    return (2 * n * (2 - b**2 / c**2) * below - lower + b / c**2) / (2 * n + 1)


def _collected(form: sp.Expr) -> sp.Expr:
    """A form that is linear in its functions, with each coefficient factored."""
    names = {call: sp.Dummy() for call in form.atoms(sp.Function)}
    hidden = form.xreplace(names)
    terms = (
        tidy(hidden.diff(name)) * call.func(sp.together(call.args[0], deep=True))
        for call, name in names.items()
    )
    return sp.Add(tidy(hidden.xreplace(dict.fromkeys(names.values(), sp.S.Zero))), *terms)
