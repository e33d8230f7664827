"""The functions that kernels may contain, on Arb balls, with SymPy's conventions and branches.

Real balls stay real where the value is real. What Arb lacks comes from mpmath, with an error
estimated from two evaluations.
"""

from collections.abc import Callable
from functools import partial
from math import prod
from operator import methodcaller
from typing import Any

import mpmath
from flint import acb, arb, ctx

from symcontrast.numerics.balls import to_ball
from symcontrast.numerics.bessel import bessel_j

Ball = Any
NAN = arb("nan")
IMAGINARY_UNIT = acb(0, 1)
_MP = mpmath.mp.clone()  # used under the lock on Arb's precision


def narrow(z: Ball) -> Ball:
    """A real ball if the imaginary part is exactly zero."""
    return z.real if type(z) is acb and z.imag.is_zero() else z


def _method(name: str, position: int = -1) -> Callable[..., Ball]:
    """Arb's function ``name``, which is a method of the argument at ``position``."""
    real, full = getattr(arb, name, None), getattr(acb, name)

    def function(*args: Ball) -> Ball:
        rest = list(args)
        z = rest.pop(position)
        if real and type(z) is arb and acb not in map(type, rest):
            value = real(z, *rest)
            if value.is_finite() or not z.is_finite():
                return value
        return narrow(full(acb(z), *rest))

    return function


_log, _sqrt = _method("log"), _method("sqrt")
_any_besselj, _bessely, _besselk = _method("bessel_j"), _method("bessel_y"), _method("bessel_k")
_rising = _method("rising", 0)


def _besselj(order: Ball, z: Ball) -> Ball:
    if type(order) is type(z) is arb and z > 0:
        return bessel_j(order, z)
    return _any_besselj(order, z)


def _power(base: Ball, exponent: Ball) -> Ball:
    value = base**exponent
    return value if value.is_finite() else narrow(acb(base) ** exponent)


def _step(x: Ball, at_zero: Ball) -> Ball:
    x = narrow(x)
    if type(x) is acb:
        return NAN
    return arb(1) if x > 0 else arb(0) if x < 0 else at_zero if x.is_zero() else NAN


def _floor(z: Ball) -> Ball:
    return z.floor() if type(z) is arb else acb(z.real.floor(), z.imag.floor())


def _atan2(y: Ball, x: Ball) -> Ball:
    y, x = narrow(y), narrow(x)
    if type(y) is arb and type(x) is arb:
        return arb.atan2(y, x)
    return -IMAGINARY_UNIT * _log((x + IMAGINARY_UNIT * y) / _sqrt(x * x + y * y))


def _hankel(sign: int, order: Ball, z: Ball) -> Ball:
    turn = acb(0, sign)
    if sign * z.imag > 1:  # J and Y cancel where the Hankel function decays
        return (
            2 / (arb.pi() * turn) * acb(-sign * order / 2).exp_pi_i() * _besselk(order, -turn * z)
        )
    return _besselj(order, z) + turn * _bessely(order, z)


def _upward(n: int, z: Ball, before: Ball, value: Ball) -> Ball:
    """A spherical Bessel function of order n, from those of orders -1 and 0."""
    for m in range(n):
        before, value = value, (2 * m + 1) * value / z - before
    return value


def _jn(order: Ball, z: Ball) -> Ball:
    n = int(order.unique_fmpz())
    if abs(z) > n + 0.5:
        sine, cosine = z.sin_cos()
        return _upward(n, z, cosine / z, sine / z)
    return prod([z] * n) * (-z * z / 4).hypgeom_0f1(order + 1.5) / prod(range(1, 2 * n + 2, 2))


def _yn(order: Ball, z: Ball) -> Ball:
    sine, cosine = z.sin_cos()
    return _upward(int(order.unique_fmpz()), z, sine / z, -cosine / z)


def _hn(sign: int, order: Ball, z: Ball) -> Ball:
    turn = acb(0, sign)
    if z.imag.is_zero():
        return _jn(order, z) + turn * _yn(order, z)
    wave = (turn * z).exp() / z
    return _upward(int(order.unique_fmpz()), z, wave, -turn * wave)


def _groups(sizes: tuple[int, ...], values: Any) -> list[list[Any]]:
    remaining = iter(values)
    return [[next(remaining) for _ in range(size)] for size in sizes]


def _hyper(sizes: tuple[int, int], *args: Ball) -> Ball:
    upper, lower = _groups(sizes, map(acb, args))
    z = acb(args[-1])
    if sizes == (2, 1):
        a, b, c = *upper, *lower
        gaps = {"ab": a - b, "ac": a - c, "bc": b - c, "abc": a + b - c}
        whole = {name: gap.contains_integer() and gap.rad() < 1e-15 for name, gap in gaps.items()}
        return narrow(z.hypgeom_2f1(a, b, c, **whole))
    if sizes[0] <= sizes[1] or abs(z) < 0.9:
        return narrow(z.hypgeom(upper, lower))
    return from_mpmath(lambda mp, *x: mp.hyper(*_groups(sizes, x), x[-1]), *args)


def _meijerg(sizes: tuple[int, ...], *args: Ball) -> Ball:
    def function(mp: Any, *x: Any) -> Any:
        groups = _groups(sizes, x)
        return mp.meijerg(groups[:2], groups[2:], x[-1])

    return from_mpmath(function, *args)


def from_mpmath(function: Callable[..., Any], *args: Ball) -> Ball:
    """Evaluate at the midpoints, and again at a corner of the balls with more digits."""
    if not all(z.is_finite() for z in args):
        return NAN
    mp, values = _MP, []
    for corner in (0, 1):
        mp.prec = ctx.prec + 20 + 20 * corner
        point = []
        for z in args:
            parts = [(x.upper() if corner else x.mid()).man_exp() for x in (z.real, z.imag)]
            real, imag = (mp.mpf((int(mantissa), int(power))) for mantissa, power in parts)
            point.append(mp.mpc(real, imag) if imag else real)
        try:
            value = mp.mpmathify(function(mp, *point))
        except (ArithmeticError, ValueError, mp.NoConvergence):
            return NAN
        values.append((to_ball(value.real), to_ball(value.imag)))
    slack = arb(2) ** -ctx.prec
    parts = [a + arb(0, 4) * (abs(a - b) + abs(a) * slack) for a, b in zip(*values, strict=True)]
    return narrow(acb(*parts))


def _by_count(**choices: Callable[..., Ball]) -> Callable[..., Ball]:
    return lambda *args: choices[("one", "two", "three")[len(args) - 1]](*args)


def _lambert(z: Ball, branch: Ball = 0) -> Ball:
    whole = arb(branch).unique_fmpz()
    return NAN if whole is None else narrow(acb(z).lambertw(int(whole)))


CONSTANTS: dict[str, Callable[[], Ball]] = {
    "pi": arb.pi,
    "I": lambda: IMAGINARY_UNIT,
    "euler": arb.const_euler,
    "catalan": arb.const_catalan,
    "inf": arb.pos_inf,
    "nan": lambda: NAN,
}

# A node's ``data``, if it has any, is passed first.
FUNCTIONS: dict[str, Callable[..., Ball]] = {
    **{name: methodcaller(name) for name in ("exp", "sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{name: methodcaller(name) for name in ("erf", "erfc", "erfi", "gamma")},
    **{name: _method(name) for name in ("asin", "acos", "atan", "asinh", "acosh", "atanh")},
    **{name: _method(name.lower()) for name in ("Ei", "Si", "Ci", "Shi", "Chi", "li")},
    **{name: _method(name) for name in ("expint", "polygamma", "polylog")},
    "sqrt": _sqrt,
    "log": _log,
    "pow": _power,
    "abs": abs,
    "re": lambda z: z.real,
    "im": lambda z: z.imag,
    "arg": lambda z: acb(z).arg(),
    "conjugate": lambda z: z.conjugate() if type(z) is acb else z,
    "step": _step,
    "floor": _floor,
    "least": lambda *sizes: min(map(abs, sizes), key=float),
    "atan2": _atan2,
    "besselj": _besselj,
    "bessely": _bessely,
    "besseli": _method("bessel_i"),
    "besselk": _besselk,
    "hankel1": partial(_hankel, 1),
    "hankel2": partial(_hankel, -1),
    "jn": _jn,
    "yn": _yn,
    "hn1": partial(_hn, 1),
    "hn2": partial(_hn, -1),
    "airyai": methodcaller("airy_ai"),
    "airybi": methodcaller("airy_bi"),
    "airyaiprime": lambda z: z.airy_ai(derivative=1),
    "airybiprime": lambda z: z.airy_bi(derivative=1),
    "loggamma": _method("lgamma"),
    "uppergamma": _method("gamma_upper"),
    "lowergamma": _method("gamma_lower"),
    "beta": lambda a, b: a.gamma() * b.gamma() * (a + b).rgamma(),
    "binomial": lambda n, k: _rising(n - k + 1, k) * (k + 1).rgamma(),
    "RisingFactorial": _rising,
    "FallingFactorial": lambda x, k: _rising(x - k + 1, k),
    "factorial2": partial(from_mpmath, lambda mp, n: mp.fac2(n)),
    "harmonic": _by_count(
        one=lambda n: (n + 1).digamma() + arb.const_euler(),
        two=lambda n, s: narrow(acb(s).zeta() - acb(s).zeta(n + 1)),
    ),
    "erfinv": lambda x: x.real.erfinv() if x.imag.is_zero() else NAN,
    "erfcinv": lambda x: x.real.erfcinv() if x.imag.is_zero() else NAN,
    "fresnels": methodcaller("fresnel_s"),
    "fresnelc": methodcaller("fresnel_c"),
    "zeta": _method("zeta", 0),
    "lerchphi": _method("lerch_phi", 0),
    "LambertW": _lambert,
    "elliptic_k": _method("elliptic_k", 0),
    "elliptic_f": _method("elliptic_f", 0),
    "elliptic_e": _by_count(one=_method("elliptic_e", 0), two=_method("elliptic_e_inc", 0)),
    "elliptic_pi": _by_count(two=_method("elliptic_pi", 0), three=_method("elliptic_pi_inc", 0)),
    "legendre": _method("legendre_p"),
    "assoc_legendre": _method("legendre_p"),
    "chebyshevt": _method("chebyshev_t"),
    "chebyshevu": _method("chebyshev_u"),
    "gegenbauer": _method("gegenbauer_c"),
    "hermite": _method("hermite_h"),
    "jacobi": _method("jacobi_p"),
    "laguerre": _method("laguerre_l"),
    "assoc_laguerre": _method("laguerre_l"),
    "betainc": partial(from_mpmath, lambda mp, *args: mp.betainc(*args)),
    **dict.fromkeys(("foreign", "repeated"), lambda function, *args: function.balls(*args)),
    "hyper": _hyper,
    "meijerg": _meijerg,
    "Integral": lambda integral, *args: integral.ball(*args),
}
