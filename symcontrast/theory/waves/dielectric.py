"""Electric fields in phases that differ in permittivity alone: the waves of the paper."""

from abc import abstractmethod
from functools import cache
from typing import Any, ClassVar

import sympy as sp

from symcontrast.symbols import eps_p, eps_q, k, q
from symcontrast.theory.green import Dyadic, outgoing_wave
from symcontrast.theory.waves.wave import Wave


class Dielectric(Wave):
    r"""A wave whose moduli are ``eps`` and ``mu``, and whose B ends in omega times the identity.

    With mu = 1 the paper's series applies, in any dimension. It needs only the field's
    Green's function :math:`G = -D\,\delta(r) + H` in the reference phase.

    The singular part is :math:`D = N / \varepsilon_q`. The expansion parameter is
    :math:`L = \delta\,(1 + D\delta)^{-1}` for the contrast :math:`\delta`, in units of d eps_q.
    """

    #: The letter of its n-point coefficients.
    coefficient: ClassVar[str]

    def C(self, dim: int, eps: Any, mu: Any = 1) -> sp.Matrix:
        """The matrix of a phase in ``dim`` dimensions: 1 / ``mu``, then minus ``eps``."""
        rows, components = self.B(sp.ones(dim, 1), sp.S.One).shape
        return sp.diag(sp.eye(rows - components) / mu, -eps * sp.eye(components))

    @abstractmethod
    def components(self, dim: Any) -> Any:
        """How many components the field has."""

    @cache  # noqa: B019 (waves are few, and equal ones share an entry)
    def green(self, dim: Any, space: str) -> Dyadic:
        """H at the distance ``r`` in ``"direct"`` space, or G at ``q`` in ``"fourier"`` space."""
        # G is omega**2 times the inverse of the operator, which is diagonal for q along an axis.
        B = self.B(sp.Matrix([q, 0, 0]), k)
        operator = B.T * self.C(3, 1) * B
        along, across = (k**2 * sp.cancel((q**2 - k**2) / operator[i, i]) / eps_q for i in (0, -1))
        identity, dyad = across, sp.cancel(along - across)
        if space == "fourier":
            return Dyadic(identity / (q**2 - k**2), dyad / (q**2 - k**2))
        # 1 / (q**2 - k**2) is the outgoing wave, and q q is minus its second derivative.
        monopole, quadrupole = (outgoing_wave(dim, degree) for degree in (0, 2))
        on_shell = dyad.subs(q, k)
        mean = sp.factor(dim * identity + on_shell) * monopole + on_shell * quadrupole
        return Dyadic(mean / dim, -on_shell * quadrupole)

    @abstractmethod
    def rescaling(self, permittivity: sp.Expr) -> sp.Expr:
        """The factor that H gains, beside its wave number, in a medium of this permittivity."""

    @abstractmethod
    def static_three_point(self, dim: Any, fraction: sp.Expr, zeta: Any) -> sp.Expr:
        """A_3 at k = 0 of an isotropic medium, for a phase of this fraction and zeta."""

    @cache  # noqa: B019
    def depolarization(self, dim: Any) -> sp.Expr:
        """N for a spherical exclusion region: the mean over directions of -eps_q G at k = 0."""
        return sp.cancel(-eps_q * self.green(dim, "fourier").component(sp.S.One / dim).subs(k, 0))

    def interaction(self, dim: Any, space: str) -> Dyadic:
        """d eps_q H outside a sphere, the operator that links two points of a diagram."""
        green = self.green(dim, space)
        singular = dim * self.depolarization(dim) if space == "fourier" else 0
        return Dyadic(dim * eps_q * green.identity + singular, dim * eps_q * green.dyad)

    def screening(self, eps: sp.Expr, dim: Any, factor: Any) -> Any:
        """The denominator of the expansion parameter, for the depolarization ``factor``."""
        one = sp.ImmutableMatrix(sp.eye(dim)) if factor.is_Matrix else sp.S.One
        return dim * factor * eps + (dim * one - dim * factor) * eps_q

    def parameter(self, dim: Any) -> sp.Expr:
        """beta for a spherical exclusion region."""
        return (eps_p - eps_q) / self.screening(eps_p, dim, self.depolarization(dim))
