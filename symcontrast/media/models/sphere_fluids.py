"""Equilibrium packings of identical spheres, known by their structure factor."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cache
from math import pi, sqrt
from typing import Any, ClassVar

import numpy as np
import sympy as sp

from symcontrast import symbols
from symcontrast._base.arguments import Parameter, check_dim, exact, is_parameter, numeric_value
from symcontrast._base.caching import cached_property
from symcontrast._base.estimate import Estimate
from symcontrast._base.warnings import warn
from symcontrast.codegen import Kernel, generate
from symcontrast.media import shapes
from symcontrast.media.formula import RadialFormula
from symcontrast.media.medium import Medium
from symcontrast.media.models.baxter import Species
from symcontrast.media.models.random_media import Model
from symcontrast.media.models.sphere_fields import sphere_field
from symcontrast.media.phases import as_given, complement
from symcontrast.media.samples.geometry import overlap_kernel
from symcontrast.media.statistics import ClosedForm, IdenticalSpheres
from symcontrast.numerics.arithmetic import Arithmetic
from symcontrast.numerics.profile import Profile

CLOSE_PACKING = {1: 1.0, 2: pi / sqrt(12), 3: pi / sqrt(18)}
_FREEZING = {1: 1.0, 2: 0.70, 3: 0.494}
_ADHESION = sp.Dummy("lambda", positive=True)


def refuse_crowding(dim: int, phi: Parameter) -> None:
    if (numeric_value(phi, "phi") or 0) > CLOSE_PACKING[dim]:
        raise ValueError(
            f"phi = {phi} is an impossible packing fraction: identical spheres fill at "
            f"most {CLOSE_PACKING[dim]:.4f} in {dim} dimensions"
        )


def warn_of_freezing(dim: int, phi: Parameter) -> None:
    if (numeric_value(phi, "phi") or 0) > _FREEZING[dim]:
        warn(
            f"hard spheres freeze near phi = {_FREEZING[dim]} in {dim} dimensions; "
            f"at phi = {phi} the fluid's structure factor is an extrapolation"
        )


@dataclass(frozen=True, kw_only=True)
class SphereFluid(Model):
    """The spectral density is phi, times a sphere's volume and form factor, times S(q)."""

    radius: Parameter

    def __post_init__(self) -> None:
        super().__post_init__()
        refuse_crowding(self.dim, self.phi)
        warn_of_freezing(self.dim, self.phi)

    def structure_factor_expr(self, q: sp.Symbol) -> sp.Expr:
        """S(q) of the centres, in closed form."""
        raise NotImplementedError

    def structure_factor(self, q: Any, dps: int | None = None) -> Any:
        """S(q) of the centres of identical spheres.

        Args:
            q: wave numbers, which are not negative.
            dps: decimal digits, for an mpmath result.

        Returns:
            Numbers, or an expression if ``q`` or a parameter is symbolic.
        """
        return self._statistic("structure_factor", "q", q, dps)

    def spectral_density_expr(self, q: sp.Symbol) -> sp.Expr:
        return self._one_sphere_expr(q) * self.structure_factor_expr(q)

    def _one_sphere_expr(self, q: sp.Symbol) -> sp.Expr:
        amplitude = shapes.sphere_amplitude(self.dim, q * self.radius)
        return self.phi * shapes.sphere_volume(self.dim, self.radius) * amplitude**2

    def _known_shape(self, name: str) -> dict[str, float]:
        radius = float(self.radius)
        return {
            "scale": 2 / radius,
            "period": pi / radius,
            "tail_step": 0.5 if self.dim == 2 else 2,
        }

    @cached_property
    def _pairs(self) -> Profile:
        """The part of the spectral density that comes from two different spheres."""
        whole, own = self._spectral, self._profile("_one_sphere")
        assert whole and own
        functions: list[Any] = [whole.function, own.function, whole.precise, own.precise]
        return replace(
            whole,
            function=lambda q: functions[0](q) - functions[1](q),
            precise=lambda q: functions[2](q) - functions[3](q),
        )

    def _autocovariance(self, r: np.ndarray, arithmetic: Arithmetic) -> Estimate:
        # One sphere's part holds the kink at r = 0 and is known; the rest transforms quickly.
        pairs, error, _ = self._to_direct_space(self._pairs, r, arithmetic)
        phi, radius = arithmetic.exact(self.phi), arithmetic.exact(self.radius)
        own = arithmetic.evaluate(overlap_kernel(self.dim), r / (2 * radius))
        return Estimate(pairs + arithmetic.real(own) * phi, error)

    def _structure_factor(self, q: np.ndarray, arithmetic: Arithmetic) -> Estimate:
        profile = self._profile("structure_factor")
        assert profile is not None
        return Estimate.exact(profile.sample(q, arithmetic))

    def identical_spheres(self) -> IdenticalSpheres | None:
        def forward(arithmetic: Arithmetic) -> Any:
            return self._structure_factor(arithmetic.numbers([0.0]), arithmetic).value[0]

        return IdenticalSpheres(self.radius, forward)

    def closed_forms(self, variable: sp.Symbol) -> tuple[ClosedForm, ...]:
        phi, radius = exact(self.phi), exact(self.radius)
        if not self._is_percus_yevick:
            forms = super().closed_forms(variable)
            return tuple(f._replace(scale=1 / radius) if f.spectral else f for f in forms)
        adhesion = self._adhesion(exact)
        short = adhesion if adhesion.is_Atom else _ADHESION
        density = self._expression("_one_sphere", variable)
        density *= shapes.percus_yevick(phi, variable * radius, short, self.dim)
        stand_ins = ((adhesion, short),) * (short != adhesion)
        transform = self._expression("_transform", variable)
        return (ClosedForm(density, True, 1 / radius, True, (phi, short), stand_ins, transform),)

    @property
    def _transform(self) -> Callable[[np.ndarray, Arithmetic], np.ndarray] | None:
        if not self._is_percus_yevick or self.dim == 1:
            return None
        formula: Any = self._formula("_transform")
        kernel, values = formula.kernel, self._parameters.values()
        return lambda p, arithmetic: arithmetic.evaluate(kernel, p, *map(arithmetic.exact, values))

    @property
    def _is_percus_yevick(self) -> bool:
        """Whether the statistics are those of identical spheres or rods, and no subclass's."""
        return type(self) in (HardSpheres, StickyHardSpheres) and self.dim != 2 and not self.is_pure

    def _transform_expr(self, p: sp.Symbol) -> sp.Expr:
        if self.dim == 1:
            return self.radius * shapes.rod_transform(self.phi, p * self.radius)
        sticky = filter(None, [self._adhesion()])
        return self.radius**2 * shapes.PercusYevick(p * self.radius, self.phi, *sticky)

    def _adhesion(self, number: Callable[[Parameter], Any] = sp.S) -> sp.Expr:
        """Baxter's lambda."""
        return sp.S.Zero


@dataclass(frozen=True, kw_only=True)
class HardSpheres(SphereFluid):
    """Hard spheres, disks or rods of phase 2 in thermal equilibrium.

    In three dimensions S(q) is the Percus-Yevick solution, and in one it is exact. In two it is
    Rosenfeld's approximation, whose ``autocovariance(0)`` exceeds phi (1 - phi) by 0.5% at
    phi = 0.25 and 0.9% at 0.4, and falls short by 1.5% at 0.6.

    Args:
        dim: 1, 2 or 3.
        phi: the volume fraction of the spheres. Above close packing (0.9069 for disks, 0.7405 for
            spheres) it is refused, and above freezing (0.70 and 0.494) it gives a warning.
        radius: that of a sphere, or half the length of a rod.
        polydispersity: up to 1, in three dimensions. The radii then have a Schulz distribution,
            with ``radius`` as their number mean and this as their standard deviation over it.
        core: the radius of a core over that of its sphere. The shell is phase 2 and the core
            phase 3, and ``phi`` is what they fill together. Quadrature slows down for a shell
            thinner than about 1% of the radius.

    >>> print(f"{HardSpheres(dim=3, phi=0.25, radius=1).structure_factor(0):.6f}")
    0.140625
    """

    polydispersity: Parameter = field(default=0, repr=False)
    core: Parameter | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, value in self._options.items():
            if not 0 <= (numeric_value(value, name) or 0) <= 1:
                raise ValueError(f"{name} is a ratio and must lie in [0, 1], not {value}")
        if "polydispersity" in self._options:
            check_dim(self.dim, (3,), "polydisperse HardSpheres")
            for name in ("structure_factor_expr", "spectral_density_expr"):
                if getattr(type(self), name) is not getattr(HardSpheres, name):
                    raise ValueError(f"polydispersity is Percus-Yevick's, and would ignore {name}")

    def __repr__(self) -> str:
        shown = {name: getattr(self, name) for name in ("dim", "phi", "radius")} | self._options
        return f"{type(self).__qualname__}({', '.join(f'{k}={v!r}' for k, v in shown.items())})"

    def structure_factor_expr(self, q: sp.Symbol) -> sp.Expr:
        self._require_one_radius()
        if self.dim == 2:
            return shapes.rosenfeld(self.phi, q * self.radius)
        return shapes.percus_yevick(self.phi, q * self.radius, dim=self.dim)

    def structure_factor(self, q: Any, dps: int | None = None) -> Any:
        self._require_one_radius()
        return super().structure_factor(q, dps)

    def spectral_density_expr(self, q: sp.Symbol) -> sp.Expr:
        if self._schulz:
            return self._schulz.spectral_density_expr(q)
        return super().spectral_density_expr(q)

    def identical_spheres(self) -> IdenticalSpheres | None:
        return None if "polydispersity" in self._options else super().identical_spheres()

    def closed_forms(self, variable: sp.Symbol) -> tuple[ClosedForm, ...]:
        if self._schulz:
            return self._schulz.closed_forms(variable)
        return super().closed_forms(variable)

    def _formula_fields(self) -> list[str]:
        """All but ``polydispersity`` and ``core``, unless a subclass has its own of that name."""
        kind: Any = type(self)
        return _fields_but_options(kind)

    @cached_property
    def _options(self) -> dict[str, Parameter]:
        """``polydispersity`` and ``core``, where they are in use."""
        options = {} if self.core is None else {"core": self.core}
        if not is_parameter(spread := self.polydispersity) or spread not in (0, 0.0):
            options = {"polydispersity": spread} | options
        return {name: x for name, x in options.items() if name not in self._formula_fields()}

    @property
    def _is_percus_yevick(self) -> bool:
        return super()._is_percus_yevick and "polydispersity" not in self._options

    def _require_one_radius(self) -> None:
        if "polydispersity" in self._options:
            raise ValueError("with polydispersity there is no one structure factor of the spheres")

    def _free_symbols(self) -> set[sp.Symbol]:
        own = (x.free_symbols for x in self._options.values() if isinstance(x, sp.Expr))
        return super()._free_symbols().union(*own)

    def _phase_fractions(self) -> Sequence[Parameter]:
        if "core" not in self._options:
            return super()._phase_fractions()
        cores = exact(self.phi) * exact(self.core) ** self.dim
        inside = (as_given(x, self.phi, self.core) for x in (exact(self.phi) - cores, cores))
        return complement(self.phi), *inside

    def _field(self, weights: np.ndarray) -> Medium:
        matrix, shell, *inner = map(exact, weights)
        one = Species(self.phi, self.radius, shell - matrix)
        if inner and inner[0] != shell and exact(self.core) != 0:
            one = one._replace(core=self.core, core_step=inner[0] - shell)
        one = one._replace(spread=self._options.get("polydispersity", 0))
        fluid = None if "polydispersity" in self._options else self
        return sphere_field(self.dim, self._phase_fractions(), list(weights), [one], fluid)

    @property
    def _schulz(self) -> Any:
        """What has the statistics in this model's place, if its spheres differ in size."""
        if "polydispersity" not in self._options or self.is_pure:
            return None
        union = np.minimum(np.arange(len(self._phase_fractions())), 1.0)
        return self._remember("schulz", lambda: self._field(union))

    def _formula(self, name: str) -> RadialFormula | None:
        return None if "polydispersity" in self._options else super()._formula(name)

    def _expression(self, name: str, point: Any) -> sp.Expr | None:
        if "polydispersity" in self._options and self.is_pure:
            return sp.S.Zero
        if self._schulz:
            return self._schulz._expression(name, point)
        return super()._expression(name, point)

    def _spectral_profile(self) -> Profile | None:
        if self._schulz:
            return self._schulz._spectral_profile()
        return super()._spectral_profile()

    def _autocovariance(self, r: np.ndarray, arithmetic: Arithmetic) -> Estimate:
        if self._schulz:
            return self._schulz._autocovariance(r, arithmetic)
        return super()._autocovariance(r, arithmetic)


@dataclass(frozen=True, kw_only=True)
class StickyHardSpheres(SphereFluid):
    """Baxter's adhesive spheres in the Percus-Yevick approximation, in three dimensions.

    Args:
        dim: 3.
        phi: the volume fraction of the spheres.
        radius: that of a sphere.
        stickiness: Baxter's tau, a temperature: small values stick most, and plain hard spheres are
            the limit of large ones. One at which the fluid has no solution is refused.
    """

    dim: int = 3
    stickiness: Parameter

    _dims: ClassVar[tuple[int, ...]] = (3,)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self._free_symbols() or self.is_pure:
            return
        margin = _stability()(float(self.phi), float(self.stickiness))
        if margin.imag or not margin.real > 0:
            raise ValueError(
                f"stickiness = {self.stickiness} is too small at phi = {self.phi}: "
                "the fluid separates into two phases; any value above 0.121 is safe"
            )

    def structure_factor_expr(self, q: sp.Symbol) -> sp.Expr:
        return shapes.percus_yevick(self.phi, q * self.radius, self._adhesion())

    def _adhesion(self, number: Callable[[Parameter], Any] = sp.S) -> sp.Expr:
        return shapes.baxter_adhesion(number(self.phi), number(self.stickiness))


@cache
def _fields_but_options(kind: Any) -> list[str]:
    options = [HardSpheres.__dataclass_fields__[name] for name in ("polydispersity", "core")]
    return [one.name for one in fields(kind) if one not in options]


@cache
def _stability() -> Kernel:
    stickiness = sp.Symbol("tau")
    adhesion = shapes.baxter_adhesion(symbols.phi, stickiness)
    return generate(shapes.baxter_stability(symbols.phi, adhesion), [symbols.phi, stickiness])
