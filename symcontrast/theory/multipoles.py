r"""The two-point term of any wave in an isotropic medium, as radial integrals.

Every Green's function is a sum of monomials in p over the product of p**2 - kappa**2 for its
modes. Averaged about the wave vector K, that leaves for each mode and degree l

.. math:: J_l = K^{2-l} \int \tilde\chi(|p - K|)\, \frac{Y_l(p)}{p^2 - \kappa^2}\,
          \frac{d^dp}{(2\pi)^d} ,

with Y_l the harmonic polynomial that is K**l at p = K. The angles are done here. In direct space
J_l is K**2 (kappa / K)**l times M_l, the integral of the autocovariance with an outgoing wave of
number kappa and a standing one of number K, both of degree l.
"""

from collections.abc import Callable, Sequence
from functools import cache
from math import comb, prod
from typing import Any

import sympy as sp

from symcontrast.algebra.spheres import Powers, cosine_mean, zonal, zonal_parts
from symcontrast.symbols import k, r
from symcontrast.theory.green import outgoing_wave
from symcontrast.theory.kernels import solid_angle, standing_wave

#: With y = q / K, the denominator is -2 y K**2 (u - cosine), and ``rho`` is (u - 1) / (u + 1).
#: That is negative where a mode q scatters the wave. ``inverse`` is 1 / u.
y, u, rho, inverse = sp.symbols("y u rho v")


@cache
def _mean(dim: int, degree: int, far: bool) -> sp.Expr:
    """The mean of a zonal harmonic over u - cosine, continued from Im u > 0."""
    cosine = sp.Dummy()
    if dim == 1:
        plain = u / ((u - 1) * (u + 1))
    elif dim == 2:  # each degree is a further power of the smaller root of w**2 - 2 u w + 1
        root = u * sp.sqrt(1 - inverse**2) if far else 2 * sp.sqrt(rho) / (1 - rho)
        return 1 / (root * (u + root) ** degree)
    else:
        plain = sp.atanh(inverse) if far else -sp.log(rho) / 2
    quotient = sp.cancel((zonal(dim, degree, u) - zonal(dim, degree, cosine)) / (u - cosine))
    return zonal(dim, degree, u) * plain - cosine_mean(dim, quotient, cosine)


def _by_fraction(degree: int, depth: int) -> list[sp.Expr]:
    """`_mean` in 3D for each degree, from the continued fraction of Legendre's recurrence.

    For large u the closed form cancels, and this does not.
    """
    ratios = [sp.S.Zero]
    for m in range(degree + depth, 0, -1):
        ratios.insert(0, m / sp.Add((2 * m + 1) * u, sp.Mul(-m - 1, ratios[0], evaluate=False)))
    return [sp.atanh(inverse) * sp.Mul(*ratios[:m]) for m in range(degree + 1)]


def spectral_multipole(dim: int, degree: int, far: bool = False, depth: int = 0) -> sp.Expr:
    """What multiplies the spectral density and `fourier_measure` in J_l.

    It holds ``y``, ``u`` and ``rho``. The ``far`` form, for large u, holds ``y`` and ``inverse``;
    with a ``depth`` it errs by about (2 u)**(-2 depth).
    """
    closed = (_mean(dim, m, far) for m in range(degree + 1))
    means = _by_fraction(degree, depth) if depth and dim == 3 else closed
    total = -sp.Add(*(comb(degree, m) * y ** (m - 1) * mean for m, mean in enumerate(means))) / 2
    return total.xreplace({u: 1 / inverse}) if far else total


def variables(q: Any, K: Any, kappa: Any, below: Any, above: Any, beyond: Any) -> tuple[Any, ...]:
    """``y``, ``u`` and ``rho`` of numbers or of symbols.

    The last three arguments are q - (kappa - K), q + (kappa - K) and q - (kappa + K), which the
    caller may know better than their parts.
    """
    return (
        q / K,
        ((kappa - K) * (kappa + K) - q * q) / (2 * q * K),
        below / above * (q + kappa + K) / beyond,
    )


def wave_product(dim: int, degree: int, K: sp.Expr, kappa: sp.Expr) -> sp.Expr:
    """What multiplies the autocovariance at ``r`` in M_l."""
    standing = standing_wave(dim, K * r, degree) if K else int(not degree)
    return solid_angle(dim) * r ** (dim - 1) * outgoing_wave(dim, degree).subs(k, kappa) * standing


def direct_multipole(dim: int, degree: int, K: sp.Expr, kappa: sp.Expr) -> sp.Expr:
    """What multiplies the autocovariance at ``r`` in J_l."""
    return K**2 * (kappa / K) ** degree * wave_product(dim, degree, K, kappa)


def chord(degree: int, K: sp.Expr, kappa: sp.Expr, t: sp.Symbol) -> tuple[sp.Expr, sp.Expr]:
    """p and w in 3D, where M_l is the integral of w T(p) from t = 0 to 1.

    T(p) is the medium's one-sided transform, the integral of r chi(r) exp(i p r) over r > 0, and p
    is the length of the difference of the two wave vectors.
    """
    cosine = 1 - 2 * t + 2 * K / kappa * t * (1 - t)
    return kappa - K + 2 * K * t, sp.legendre(degree, sp.expand(cosine, deep=False))


def on_a_line(degree: int, K: sp.Expr, kappa: sp.Expr, transform: Callable[..., Any]) -> sp.Expr:
    """M_l in 1D, where the one-sided ``transform`` is the integral of chi(r) exp(i p r)."""
    return sp.I / (2 * kappa) * (transform(kappa - K) + (-1) ** degree * transform(kappa + K))


def partial_fraction(ratios: Sequence[Any], mode: int) -> Any:
    """The share of one mode's pole in 1 / prod(p**2 - kappa**2), with kappa / K as ``ratios``."""
    own = ratios[mode]
    return 1 / prod(
        (own**2 - other**2 for j, other in enumerate(ratios) if j != mode), start=own**0
    )


def multipole_shares(
    powers: Powers, ratios: Sequence[Any], number: Callable[[Any], Any]
) -> dict[tuple[int, int], Any]:
    """The factor of each J_l, by mode and degree, in the integral of one monomial over all poles.

    p is in units of K, and the mean at infinite p is left out. ``number`` converts a fraction.
    """
    return {
        (j, degree): number(share) * partial_fraction(ratios, j) * ratio ** (sum(powers) - degree)
        for j, ratio in enumerate(ratios)
        for degree, share in zonal_parts(powers).items()
    }
