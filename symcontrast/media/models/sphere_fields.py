"""Fields that are constant in each species of hard spheres, and in its core."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from math import pi
from typing import Any

import numpy as np
import sympy as sp
from flint import arb, ctx
from scipy.linalg import eigh_tridiagonal

from symcontrast import symbols
from symcontrast._base.arguments import Parameter, exact
from symcontrast._base.caching import cached_property
from symcontrast._base.estimate import Estimate
from symcontrast.codegen import Kernel, generate
from symcontrast.media.isotropic import IsotropicMedium
from symcontrast.media.medium import Medium, Uniform
from symcontrast.media.models import baxter
from symcontrast.media.models.baxter import ANY, Species
from symcontrast.media.statistics import ClosedForm
from symcontrast.numerics.arithmetic import Arithmetic
from symcontrast.numerics.balls import to_ball
from symcontrast.numerics.profile import Profile

# Nodes of Gauss's rule for Schulz radii, and q times their deviation up to which it is exact
_RULES = {8: 0.02, 32: 0.5}
_FINEST = 200  # the largest radius over the finest length that quadrature is told to resolve


@cache
def _sums(coated: bool, spread: bool) -> Kernel:
    kernel = generate(baxter.species_sums(coated, spread), [symbols.q, *ANY])
    return kernel._without_series() if spread else kernel


@cache
def _percus_yevick() -> Kernel:
    return generate(baxter.spectral_density(baxter.SUMS), [symbols.q, *baxter.SUMS])


@cache
def _own(dim: int, coated: bool, spectral: bool) -> Kernel:
    if spectral:
        return generate(baxter.own_parts(dim, coated), [symbols.q, *ANY])
    return generate(baxter.own_autocovariance(dim, coated), [symbols.r, *ANY])


def _gauss_species(one: Species, count: int) -> list[Species]:
    """Species of one radius each, at the nodes of Gauss's rule for the Schulz distribution."""
    n, variance = np.arange(count), one.spread**2
    coupling = np.sqrt(n[1:] * variance * (1 + n[:-1] * variance))
    nodes, vectors = eigh_tridiagonal(1 + 2 * n * variance, coupling)
    volumes = vectors[0] ** 2 * nodes**3
    return [
        one._replace(phi=one.phi * share, radius=one.radius * node, spread=0.0)
        for share, node in zip(volumes / volumes.sum(), nodes, strict=True)
    ]


def _double_sums(one: Species) -> Callable[[np.ndarray], np.ndarray]:
    """`baxter.species_sums` as the rows of an array, for a species of floats."""
    coated = one.core_step != 0
    if not one.spread:
        return lambda q: np.array(_sums(coated, False)(q, *one))
    rules = {end: list(map(_double_sums, _gauss_species(one, n))) for n, end in _RULES.items()}

    def sums(q: np.ndarray) -> np.ndarray:
        result = np.empty((len(baxter.SUMS), *q.shape))
        left = np.ones(q.shape, bool)
        for end, nodes in rules.items():  # there the closed form cancels
            if (near := left & (q * one.radius * one.spread < end)).any():
                result[:, near] = sum(node(q[near]) for node in nodes)
                left &= ~near
        if left.any():
            result[:, left] = _sums(coated, True)(q[left], *one)
        return result

    return sums


class SphereStatistics(IsotropicMedium):
    """The two-point statistics of some `Species`, whose parameters are exact."""

    @property
    def _species(self) -> tuple[Species, ...]:
        raise NotImplementedError

    @property
    def _fluid(self) -> IsotropicMedium | None:
        """What has the structure factor of a single species. With None it is Percus-Yevick's."""
        return None

    def spectral_density_expr(self, q: sp.Symbol) -> sp.Expr:
        def of(one: Species, expression: sp.Expr) -> sp.Expr:
            return expression.xreplace({symbols.q: q, **dict(zip(ANY, one, strict=True))})

        if self._fluid:
            (one,) = self._species
            own = of(
                one, baxter.own_spectral_density(baxter.own_parts(self.dim, one.core_step != 0))
            )
            return own * self._fluid._expression("structure_factor", q)
        sums = [
            [of(one, term) for term in baxter.species_sums(one.core_step != 0, one.spread != 0)]
            for one in self._species
        ]
        return baxter.spectral_density([sp.Add(*terms) for terms in zip(*sums, strict=True)], q)

    def closed_forms(self, variable: sp.Symbol) -> tuple[ClosedForm, ...]:
        density = self._expression("spectral_density", variable)
        return (ClosedForm(density, True, 1 / self._species[0].radius, True),)

    def stealthy_limit(self) -> float:
        return 0.0

    def _formula(self, name: str) -> None:
        """None, as the formula is compiled in stages that serve any number of species."""

    def _expression(self, name: str, point: Any) -> sp.Expr | None:
        if name != "spectral_density":
            return None
        if self.is_pure:
            return sp.S.Zero
        variable = sp.Dummy("q")
        return self.spectral_density_expr(variable).xreplace({variable: exact(point)})

    def _free_symbols(self) -> set[sp.Symbol]:
        found = set(sp.Tuple(*(x for one in self._species for x in one)).free_symbols)
        return found | (self._fluid._free_symbols() if self._fluid else set())

    def _spectral_profile(self) -> Profile:
        floats = [Species(*map(float, one)) for one in self._species]
        lengths = [one.radius * x for one in floats for x in (1, one.core, 1 - one.core) if x]
        radius = max(lengths)
        shape: dict[str, Any] = {
            "scale": 2 / radius,
            "reach": min(2 / min(lengths), _FINEST / radius),
            "period": pi / radius if all(one.spread < 0.05 for one in floats) else None,
            "tail_step": 0.5 if self.dim == 2 else 2,
        }
        if self._fluid:
            own = self._own_profile(self._species, spectral=True)
            factor: Any = self._fluid._profile("structure_factor")
            return Profile(
                lambda q: own[0](q) * factor.function(q),
                precise=lambda q: own[1](q) * factor.precise(q),
                **shape,
            )
        parts, balls = [_double_sums(one) for one in floats], _as_balls(self._species)

        def double(q: np.ndarray) -> np.ndarray:
            return _percus_yevick()(q, *np.asarray(sum(part(q) for part in parts)).real)

        def precise(q: Any) -> Any:
            q = arb(2) ** -ctx.prec / radius if q == 0 else q
            rows = [
                _sums(one.core_step != 0, one.spread != 0)._balls(q, *values)
                for one, values in zip(floats, balls(), strict=True)
            ]
            return _percus_yevick()._balls(q, *map(sum, zip(*rows, strict=True))).real

        return Profile(double, precise=precise, **shape)

    def _own_profile(self, species: Sequence[Species], spectral: bool) -> tuple[Any, Any]:
        """A statistic of separate spheres, as a function of floats and as one of a ball."""
        kernels = [_own(self.dim, one.core_step != 0, spectral) for one in species]
        finish: Any = baxter.own_spectral_density if spectral else lambda value: value
        floats, balls = [list(map(float, one)) for one in species], _as_balls(species)
        return (
            lambda t: sum(finish(k(t, *x)).real for k, x in zip(kernels, floats, strict=True)),
            lambda t: sum(
                finish(k._balls(t, *x)).real for k, x in zip(kernels, balls(), strict=True)
            ),
        )

    @cached_property
    def _split(self) -> tuple[Profile, Profile]:
        """Separate spheres that hold the kink of the autocovariance, and the rest's spectrum."""
        # Spheres of the mean radius stand for Schulz's, with the same specific surface.
        even = [one._replace(phi=one.phi / (1 + 2 * one.spread**2)) for one in self._species]
        double, precise = self._own_profile(even, spectral=True)
        whole: Any = self._spectral
        rest = replace(
            whole,
            function=lambda q: whole.function(q) - double(q),
            precise=lambda q: whole.precise(q) - precise(q),
            period=pi * whole.scale / 2,
        )
        direct = self._own_profile(even, spectral=False)
        return Profile(direct[0], 1 / whole.scale, precise=direct[1]), rest

    def _autocovariance(self, r: np.ndarray, arithmetic: Arithmetic) -> Estimate:
        own, rest = self._split
        value, error, _ = self._to_direct_space(rest, r, arithmetic)
        return Estimate(value + own.sample(r, arithmetic), error)


def _as_balls(species: Sequence[Species]) -> Callable[[], list[list[Any]]]:
    """Gives the parameters at the working precision."""
    at = cache(lambda bits: [[to_ball(value) for value in one] for one in species])
    return lambda: at(ctx.prec)


@dataclass(frozen=True, kw_only=True)
class SphereField(SphereStatistics):
    """What `sphere_field` returns. ``phi`` is the place of its mean between its extremes."""

    species: tuple[Species, ...]
    fluid: IsotropicMedium | None
    variance: sp.Expr = field(repr=False)

    @property
    def _species(self) -> tuple[Species, ...]:
        return self.species

    @property
    def _fluid(self) -> IsotropicMedium | None:
        return self.fluid

    @property
    def _field_variance(self) -> float:
        return float(self.variance)


def sphere_field(
    dim: int,
    fractions: Sequence[Parameter],
    weights: Sequence[Parameter],
    species: Sequence[Species],
    fluid: IsotropicMedium | None = None,
) -> Medium:
    """The field of ``species``, which has these ``weights`` in phases of these ``fractions``."""
    phases = [(exact(f), exact(w)) for f, w in zip(fractions, weights, strict=True)]
    phases = [(f, w) for f, w in phases if f != 0]
    low, high = min(w for _, w in phases), max(w for _, w in phases)
    if low == high:
        return Uniform(dim)
    mean = sum(f * w for f, w in phases)
    return SphereField(
        dim=dim,
        phi=(mean - low) / (high - low),
        species=tuple(Species(*map(exact, one)) for one in species if exact(one.phi) != 0),
        fluid=fluid,
        variance=sum(f * (w - mean) ** 2 for f, w in phases),
    )
