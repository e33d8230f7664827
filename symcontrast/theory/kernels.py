"""A_2 of a statistically isotropic medium as one radial integral.

Each kernel is the angular average of a wave's interaction, in one `Component`.
"""

from functools import cache
from typing import Any, NamedTuple

import sympy as sp

from symcontrast.symbols import eps_q, k, q, r
from symcontrast.theory.green import outgoing_wave
from symcontrast.theory.waves.dielectric import Dielectric
from symcontrast.theory.waves.electromagnetic import Electromagnetic

z = sp.Symbol("z")  # k r
x = sp.Symbol("x")  # singular wave number over q
gap = sp.Symbol("gap")  # 1 - x
_mu = sp.Symbol("mu")  # cosine of the angle to the wave vector


class Component(NamedTuple):
    """Which A_n is meant.

    ``projection`` is ``"trace"`` for the paper's Tr A_n / d, ``"longitudinal"`` or ``"transverse"``
    to the wave vector, or ``"tensor"``. ``local`` drops the phase exp(-i k.r), which gives the
    quasistatic expansion.
    """

    dim: Any
    projection: str = "trace"
    local: bool = False
    wave: Dielectric = Electromagnetic()

    @property
    def singular_ratio(self) -> int:
        """q / k at which the Fourier kernel is singular; 2 is backscattering."""
        return 1 if self.local else 2

    def cosine_squared(self, along_k: sp.Expr) -> sp.Expr:
        """Mean (e.n)**2 over the polarizations e of the projection, given that for e along k."""
        if self.projection == "longitudinal":
            return along_k
        return (
            (1 - along_k) / (self.dim - 1)
            if self.projection == "transverse"
            else sp.S.One / self.dim
        )

    @cache  # noqa: B019 (components are few)
    def multipole_weights(self) -> dict[int, sp.Expr]:
        """By degree, the factor of each M_l of `theory.multipoles` in A_2 / k**2."""
        link = self.wave.interaction(self.dim, "direct").subs(eps_q, 1)
        mean = sp.S.One / self.dim
        parts = {0: link.component(mean)}
        # The mean of (mu**2 - 1/d) exp(-i z mu) is -(1 - 1/d) times the standing quadrupole.
        if not self.local:
            parts[2] = (mean - self.cosine_squared(sp.S.One)) * link.dyad
        waves = {degree: k**2 * outgoing_wave(self.dim, degree) for degree in parts}
        return {n: sp.cancel(sp.expand(part / waves[n])) for n, part in parts.items() if part}


def solid_angle(dim: sp.Expr | int) -> sp.Expr:
    """Surface area of the unit sphere."""
    return 2 * sp.pi ** (sp.S.Half * dim) / sp.gamma(sp.S.Half * dim)


def standing_wave(dim: sp.Expr | int, argument: sp.Expr, degree: int = 0) -> sp.Expr:
    """Radial part of a regular multipole. Degree 0 is the angular mean of a plane wave."""
    order = sp.S.Half * dim - 1
    return sp.gamma(order + 1) * 2**order / argument**order * sp.besselj(order + degree, argument)


def attenuation_factor(dim: sp.Expr | int) -> sp.Expr:
    """A_2 over the paper's attenuation function F."""
    return -(dim - 1) * sp.pi / (2 ** (sp.S.Half * dim) * sp.gamma(sp.S.Half * dim))


def direct_kernel(component: Component) -> sp.Expr:
    """K(z) in A_2 = integral of chi(r) K(k r) dr / r from 0 to infinity."""
    dim, terms = component.dim, []
    for degree, weight in component.multipole_weights().items():
        outgoing = outgoing_wave(dim, degree).subs({r: 1, k: z})
        standing = 1 if component.local else standing_wave(dim, z, degree)
        terms.append(sp.powsimp(solid_angle(dim) * weight * z**2 * outgoing * standing))
    return sp.Add(*terms)


def fourier_measure(dim: sp.Expr | int) -> sp.Expr:
    """The weight of a radial function of ``q`` in the inverse Fourier transform."""
    return solid_angle(dim) * q ** (dim - 1) / (2 * sp.pi) ** dim


def _mean_resolvent(dim: int, below: bool, near: bool) -> sp.Expr:
    """The angular mean of 1 / (1 + x mu), continued from Im x > 0."""
    if dim == 1:
        return 1 / ((1 - x) * (1 + x))
    distance = x - 1 if below else 1 - x
    if dim == 2:
        return (sp.I if below else 1) / (sp.sqrt(distance) * sp.sqrt(1 + x))
    real_part = (sp.log(1 + x) - sp.log(distance)) / 2 if near else sp.atanh(1 / x if below else x)
    return (real_part + (sp.I * sp.pi / 2 if below else 0)) / x


def spectral_kernel(component: Component, below: bool = False, near: bool = False) -> sp.Expr:
    """K(x) in A_2 = integral of spectral_density(q) K(x) fourier_measure dq, x = 2k/q.

    For ``local``, x = k/q. Real k stands for k + i0, so the form depends on whether q lies
    ``below`` the singular point x = 1. With ``near`` the variable is ``gap`` = 1 - x, which keeps
    its digits beside that point.
    """
    dim, _, local, wave = component
    link = wave.interaction(dim, "fourier")
    if local:
        mean = sp.factor(link.component(sp.S.One / dim).subs({q: 1, k: x}))
    else:
        # The wave meets the medium's Fourier mode at the sum of the two wave vectors.
        total_squared = 1 + x * _mu + x**2 / 4
        cosine_squared = component.cosine_squared((x / 2 + _mu) ** 2 / q**2)
        value = link.component(cosine_squared).subs({q: sp.sqrt(total_squared), k: x / 2})
        quotient, rest = sp.div(sp.cancel(value * (1 + x * _mu)), 1 + x * _mu, _mu)
        # The quotient is linear in mu, whose mean is zero.
        mean = sp.expand(quotient.subs(_mu, 0))
        mean += sp.factor(rest) * _mean_resolvent(dim, below, near)
    return mean.subs(x, 1 - gap) if near else mean


def pole_strength(component: Component) -> sp.Expr:
    """R where the Fourier kernel goes as R / gap; zero where its singularity is integrable."""
    if component.dim > 1 and not component.local:
        return sp.S.Zero
    return sp.cancel(gap * spectral_kernel(component, near=True)).subs(gap, 0)


def forward_scattering(component: Component) -> sp.Expr:
    """The factor of spectral_density(0) in A_2 that the Fourier integral leaves out.

    Only a line has it: there the forward direction is half of all directions.
    """
    return sp.I * k / 4 if component.dim == 1 and not component.local else sp.S.Zero
