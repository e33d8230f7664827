"""The series of Bessel functions. SymPy's take seconds, and their last terms are not all right."""

import sympy as sp


def hankel_amplitude(degree: sp.Expr, z: sp.Expr, count: int, sign: int = 1) -> sp.Expr:
    """``count`` terms at large z of a Hankel function over exp(sign i z); 1 is the first kind."""
    total, term = sp.S.Zero, sp.S.One
    for n in range(1, count + 1):
        total += term
        term *= sign * sp.I * (4 * degree**2 - (2 * n - 1) ** 2) / (8 * n * z)
    shift = sp.exp(-sign * sp.I * sp.pi * (2 * degree + 1) / 4)
    shift = shift.expand(complex=True) if degree.is_number else shift
    return sp.sqrt(2 / sp.pi) / sp.sqrt(z) * shift * total


def hankel_terms(degree: sp.Expr, z: sp.Expr, count: int, sign: int = 1) -> sp.Expr:
    """`hankel_amplitude` with its wave."""
    return hankel_amplitude(degree, z, count, sign) * sp.exp(sign * sp.I * z)


def first_kind_terms(function: sp.Expr, count: int) -> sp.Expr:
    """J or I at a small argument, through ``count`` powers beyond the lowest."""
    degree, z = function.args
    sign = -1 if isinstance(function, sp.besselj) else 1
    terms = (
        sign**j * (z / 2) ** (2 * j + degree) / sp.factorial(j) / sp.gamma(j + degree + 1)
        for j in range(count // 2 + 1)
    )
    return sp.Add(*terms)


def second_kind_terms(function: sp.Expr, count: int) -> sp.Expr:
    """Y or K of a whole degree at a small argument, through the power ``count``."""
    n, half = int(function.order), function.argument / 2
    sign, factor = (-1, -1 / sp.pi) if isinstance(function, sp.bessely) else (1, sp.S.Half)
    poles = (
        (-sign) ** j * sp.factorial(n - j - 1) / sp.factorial(j) * half ** (2 * j - n)
        for j in range(n)
    )
    rest = (
        (sp.digamma(j + 1) + sp.digamma(n + j + 1) - 2 * sp.log(half))
        * (sign**j * half ** (2 * j + n) / sp.factorial(j) / sp.factorial(n + j))
        for j in range(count // 2 + 1)
    )
    return factor * (sp.Add(*poles) + (-sign) ** n * sp.Add(*rest))
