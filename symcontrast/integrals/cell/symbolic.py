"""The operator whose powers give the n-point coefficients of a periodic sample."""

import sympy as sp

from symcontrast.symbols import k, phi, q, r
from symcontrast.theory.kernels import solid_angle
from symcontrast.theory.waves.dielectric import Dielectric
from symcontrast.theory.waves.electromagnetic import Electromagnetic

#: p . p of a wave vector p, which may be complex.
q_squared = sp.Symbol("q2")


def multiplier(wave: Dielectric, dim: int) -> tuple[sp.Expr, sp.Expr]:
    """The a and b in h = a I + b p p, the interaction at the wave vector p, in `q_squared` and k.

    >>> multiplier(Electromagnetic(), 3)[1]
    -3/(-k**2 + q2)
    """
    link = wave.interaction(dim, "fourier")
    parts = (link.identity, sp.cancel(link.dyad / q**2))
    identity, dyad = (sp.cancel(part.subs(q**2, q_squared)).factor() for part in parts)
    return identity, dyad


def radial_parts(wave: Dielectric, dim: int) -> tuple[sp.Expr, sp.Expr]:
    """The u and v in h(r) = u I + v (n n - I/d), each times the area of the sphere of radius r."""
    link, area = wave.interaction(dim, "direct"), solid_angle(dim) * r ** (dim - 1)
    return area * sp.expand(link.component(sp.Rational(1, dim))), area * link.dyad


def squared_radial_parts(wave: Dielectric, dim: int) -> tuple[sp.Expr, sp.Expr]:
    """The `radial_parts` of h**2, from G**2 = (k / 2) dG/dk - G at a fixed wave vector."""
    own = dim * wave.depolarization(dim)  # h is d G plus this
    u, v = (dim * k * x.diff(k) / 2 + (2 * own - dim) * x for x in radial_parts(wave, dim))
    return u, v


def angular_means(dim: int, x: sp.Symbol) -> tuple[sp.Expr, sp.Expr]:
    """What takes I and n n - I/d to the same tensors about p, in a mean with exp(-i p . r).

    ``x`` is p r.
    """
    bessel = {2: sp.besselj, 3: sp.jn}[dim]
    return bessel(0, x), -bessel(2, x)


def zeta_from_coefficients(dim: int, a2: sp.MatrixSymbol, a3: sp.MatrixSymbol) -> sp.Expr:
    """zeta from the static tensors; A_2 vanishes unless the medium is anisotropic."""
    moment = (a3 + a2 * a2 / phi).as_explicit()
    return moment.trace() / dim / Electromagnetic().static_three_point(dim, phi, 1)
