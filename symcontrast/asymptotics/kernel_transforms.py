"""The Mellin transforms of the kernels of A_2, and of the Percus-Yevick spectral density.

A_2 is a Mellin convolution of a statistic with a kernel. Moving the contour of the inverse
transform past the poles of the two transforms gives its expansions at small and at large k.
"""

from functools import cache

import sympy as sp

from symcontrast.algebra.asymptotic_series import series_terms
from symcontrast.algebra.end_terms import end_terms
from symcontrast.algebra.mellin import s, summands
from symcontrast.algebra.simplification import tidy
from symcontrast.media.shapes import baxter_factor, sphere_amplitude, sphere_volume
from symcontrast.theory import kernels
from symcontrast.theory.kernels import Component


def _wave_transform(term: sp.Expr) -> sp.Expr:
    """The transform in t of one term of a direct kernel at z = i t, taken at -s."""
    (hankel,) = term.atoms(sp.hankel1)
    degree = hankel.order
    bessel = sp.besselj(degree, kernels.z)
    factor, power = term.xreplace({hankel: 1, bessel: 1}).as_coeff_exponent(kernels.z)
    half = (power - s) / 2
    # H(i t) is 2 K(t) / (pi i**(degree + 1)), and J(i t) is i**degree I(t).
    if term.has(bessel):
        gammas = sp.gamma(degree + half) * sp.gamma(half) * sp.gamma(sp.S.Half - half)
        shape = gammas / (4 * sp.sqrt(sp.pi) * sp.gamma(1 + degree - half))
        return factor * sp.I ** (power - 1) * 2 / sp.pi * shape
    shape = 2 ** (2 * half - 2) * sp.gamma(half - degree / 2) * sp.gamma(half + degree / 2)
    return factor * sp.I ** (power - degree - 1) * 2 / sp.pi * shape


@cache
def kernel_transform(component: Component, spectral: bool) -> sp.Expr:
    r"""W(s) in :math:`A_2 = \frac{1}{2\pi i}\int W(s)\, M(s)\, k^s ds`, with 1 < Re s < 2.

    M is the transform of the autocovariance, or if ``spectral`` that of
    q**dim spectral_density(q) at -s. The imaginary part of W at real s stands apart. For layers
    0 < Re s < 1, and `forward_scattering` is left out.
    """
    terms = sp.Add.make_args(sp.expand_mul(kernels.direct_kernel(component)))
    rotated = [_wave_transform(term) for term in terms]
    if not spectral:
        return (sp.cos(sp.pi * s / 2) - sp.I * sp.sin(sp.pi * s / 2)) * sp.Add(*rotated)
    standing_wave = standing_wave_transform(component.dim)
    measure = kernels.fourier_measure(component.dim).subs(kernels.q, 1)
    sine = sp.pi / (sp.gamma(s / 2) * sp.gamma(1 - s / 2))
    smooth = (_cancel_gammas(term * standing_wave * sine) for term in rotated)
    return (sp.cot(sp.pi * s / 2) - sp.I) * tidy(measure * sp.Add(*smooth))


def standing_wave_transform(dim: int) -> sp.Expr:
    """The transform of `standing_wave`, which links those of the two statistics."""
    half = sp.Rational(dim, 2)
    return sp.gamma(half) * 2 ** (s - 1) * sp.gamma(s / 2) / sp.gamma(half - s / 2)


def _cancel_gammas(term: sp.Expr) -> sp.Expr:
    """Gamma functions whose arguments differ by integers, as a rational multiple of one."""
    return sp.factor(sp.powsimp(sp.expand_func(term).replace(sp.Pow, _split_power)))


def _split_power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    number, rest = sp.expand(exponent).as_coeff_Add()
    return base**number * base**rest


def percus_yevick_moment(dim: int, phi: sp.Expr, adhesion: sp.Expr, n: int) -> sp.Expr:
    r"""The transform of the spectral density of unit spheres or rods at an odd s = n.

    Baxter's factor is Q = R(q) + L(q) exp(2iq), with rational R and L, and has no zero in the upper
    half-plane; and S(q) = 1 - T(q) - T(-q) with T = 1 - R/Q. So the spectral density is
    Z(q) + Z(-q), where Z decays in that half-plane and has a pole at q = 0 alone. Its residue
    gives the integral.
    """
    q, wave = sp.Dummy(positive=True), sp.Dummy()

    def power_of_wave(expression: sp.Expr, power: int) -> sp.Expr:
        waves = {sp.cos(q): (wave + 1 / wave) / 2, sp.sin(q): (wave - 1 / wave) / (2 * sp.I)}
        terms = summands(expression.xreplace(waves), wave)
        parts = (term.as_coeff_exponent(wave) for term in terms)
        found = sp.Add(*(factor for factor, exponent in parts if exponent == power))
        return found * sp.exp(sp.I * power * q)

    real, imaginary = baxter_factor(phi, q, adhesion, dim)
    factor = real - sp.I * imaginary  # Q exp(-iq)
    form = sphere_amplitude(dim, q) ** 2
    decaying = power_of_wave(form, 2) - form * power_of_wave(factor, 1) / factor
    residue = series_terms(decaying, q, -n).get(-n, sp.S.Zero)
    if n > dim:  # the arc at infinity counts too
        far = end_terms(decaying, q, n, large=True)
        residue -= sp.Add(*(term.coefficient for term in far if term[1:] == (-n, 0, 0)))
    return sp.I * sp.pi * phi * sphere_volume(dim, sp.S.One) * residue
