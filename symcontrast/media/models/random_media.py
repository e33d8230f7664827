"""Random media whose autocovariance has a closed form."""

from dataclasses import dataclass
from math import tau
from typing import ClassVar

import sympy as sp

from symcontrast._base.arguments import Parameter, check_positive, exact
from symcontrast.media.isotropic import IsotropicMedium
from symcontrast.media.shapes import (
    cube_moments,
    cube_overlap,
    exponential_transform,
    layer_amplitude,
    sphere_overlap,
)
from symcontrast.media.statistics import ClosedForm, IdenticalSpheres


@dataclass(frozen=True, kw_only=True)
class Model(IsotropicMedium):
    """A built-in model. All its parameters but ``phi`` are positive."""

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in self._formula_fields():
            if name not in ("dim", "phi"):
                check_positive(getattr(self, name), name)

    def _placeholder(self, field: str) -> sp.Symbol:
        return sp.Dummy(field, positive=True)

    def closed_forms(self, variable: sp.Symbol) -> tuple[ClosedForm, ...]:
        return tuple(form._replace(convergent=True) for form in super().closed_forms(variable))


def _scale(name: str, length: float) -> dict[str, float]:
    return {"scale": length if name == "autocovariance" else 1 / length}


@dataclass(frozen=True, kw_only=True)
class Debye(Model):
    r"""Debye random medium: :math:`\chi(r) = \phi_1 \phi_2 e^{-r/r_0}`.

    Args:
        dim: 1, 2 or 3. On a line, the layers' thicknesses have exponential distributions.
        phi: the volume fraction of phase 2.
        length: the correlation length :math:`r_0`.

    >>> float(Debye(dim=3, phi=0.25, length=1).autocovariance(0))
    0.1875
    """

    length: Parameter

    def autocovariance_expr(self, r: sp.Symbol) -> sp.Expr:
        return self.phi * (1 - self.phi) * sp.exp(-r / self.length)

    def spectral_density_expr(self, q: sp.Symbol) -> sp.Expr:
        shape = exponential_transform(self.dim, q * self.length)
        return self.phi * (1 - self.phi) * self.length**self.dim * shape

    def _known_shape(self, name: str) -> dict[str, float]:
        return _scale(name, float(self.length))


@dataclass(frozen=True, kw_only=True)
class TeubnerStrey(Model):
    r"""A bicontinuous medium: :math:`\chi(r) = \phi_1\phi_2 e^{-r/\xi} \sin(\kappa r)/(\kappa r)`.

    Args:
        dim: 3, or 2 for a plane section of that medium.
        phi: the volume fraction of phase 2.
        length: the correlation length :math:`\xi`.
        period: the repeat distance of the domains, :math:`2\pi/\kappa`.
    """

    length: Parameter
    period: Parameter

    _dims: ClassVar[tuple[int, ...]] = (2, 3)

    def autocovariance_expr(self, r: sp.Symbol) -> sp.Expr:
        phase = 2 * sp.pi * r / self.period
        return self.phi * (1 - self.phi) * sp.exp(-r / self.length) * sp.sin(phase) / phase

    def spectral_density_expr(self, q: sp.Symbol) -> sp.Expr:
        size, order = q * self.length, 2 * sp.pi * self.length / self.period
        product = (1 + (size - order) ** 2) * (1 + (size + order) ** 2)
        if self.dim == 3:
            shape = 8 * sp.pi / product
        else:
            modulus = sp.sqrt(product)
            # modulus + 1 + size**2 - order**2, in a form that does not cancel below the peak
            excess = 1 + size**2 - order**2
            total = sp.Piecewise(
                (modulus + excess, size > order), (4 * order**2 / (modulus - excess), True)
            )
            shape = 2 * sp.pi / (modulus * sp.sqrt(total / 2))
        return self.phi * (1 - self.phi) * self.length**self.dim * shape

    def _known_shape(self, name: str) -> dict[str, float]:
        return _scale(name, min(float(self.length), float(self.period) / tau))

    def _may_be_narrow(self) -> bool:
        return float(self.length) > 100 * float(self.period) or super()._may_be_narrow()


@dataclass(frozen=True, kw_only=True)
class OverlappingSpheres(Model):
    """Spheres, disks or rods of phase 2 at independent random places.

    Two points both lie in phase 1 with the probability (1 - phi)**(2 - overlap), where the overlap
    is the shared part of two spheres centred on them.

    Args:
        dim: 1, 2 or 3.
        phi: the share of the volume that the spheres cover.
        radius: that of a sphere, or half the length of a rod.
    """

    radius: Parameter

    def autocovariance_expr(self, r: sp.Symbol) -> sp.Expr:
        overlap = sphere_overlap(self.dim, r / (2 * self.radius))
        excess = sp.exp(-overlap * sp.log(1 - self.phi)) - 1
        return sp.Piecewise(((1 - self.phi) ** 2 * excess, r < 2 * self.radius), (0, True))

    def _known_shape(self, name: str) -> dict[str, float]:
        return _scale(name, float(self.radius))

    def identical_spheres(self) -> IdenticalSpheres:
        return IdenticalSpheres(self.radius)


@dataclass(frozen=True, kw_only=True)
class RandomCheckerboard(Model):
    r"""Equal cubes, squares or layers, each of which is phase 2 with the probability ``phi``.

    Along the axes of the board :math:`\chi = \phi_1 \phi_2 \prod_i \max(0, 1 - |r_i| / D)`. This
    medium has the mean of that over all directions, as a board of random orientation does.
    Exchanging the phases gives the same medium with 1 - phi, as ``method="symmetric"`` assumes.

    Args:
        dim: 1, 2 or 3.
        phi: the volume fraction of phase 2.
        length: the side D of a cell.

    >>> float(RandomCheckerboard(dim=1, phi=0.5, length=2).autocovariance(1))
    0.125
    """

    length: Parameter

    def autocovariance_expr(self, r: sp.Symbol) -> sp.Expr:
        return self.phi * (1 - self.phi) * cube_overlap(self.dim, r, self.length)

    def spectral_density_expr(self, q: sp.Symbol) -> sp.Expr | None:
        if self.dim > 1:
            return None
        return self.phi * (1 - self.phi) * self.length * layer_amplitude(q * self.length / 2) ** 2

    def closed_forms(self, variable: sp.Symbol) -> tuple[ClosedForm, ...]:
        direct, *others = super().closed_forms(variable)
        if type(self) is RandomCheckerboard:
            variance = exact(self.phi) * (1 - exact(self.phi))
            moments = tuple((*key, variance * x) for key, x in cube_moments(self.dim).items())
            direct = direct._replace(scale=exact(self.length), moments=moments)
        return direct, *others

    def _known_shape(self, name: str) -> dict[str, float]:
        length = float(self.length)
        tail = {} if name == "autocovariance" else {"period": tau / length, "tail_step": 2}
        return _scale(name, length) | tail
