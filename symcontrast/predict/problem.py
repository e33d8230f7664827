"""One call's medium, wave numbers and permittivities, as vectors of one arithmetic."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import Any, ClassVar, Self

import numpy as np
import sympy as sp

from symcontrast._base.arguments import check_direction
from symcontrast._base.estimate import Estimate
from symcontrast._base.warnings import warn
from symcontrast.codegen import Kernel, generate
from symcontrast.integrals.two_point import two_point_estimate
from symcontrast.media.medium import Medium
from symcontrast.numerics.arithmetic import DOUBLE, Arithmetic
from symcontrast.numerics.precision import flatten
from symcontrast.predict.fields import Field
from symcontrast.symbols import eps_e, eps_p, eps_q, k
from symcontrast.theory.kernels import Component
from symcontrast.theory.phases import PHASES, Comparison
from symcontrast.theory.series import Series
from symcontrast.theory.waves.dielectric import Dielectric


@lru_cache(maxsize=256)
def phase_kernel(formula: Any, *extra: Any) -> Kernel:
    """A formula as a function of eps_p, eps_q, phi and the ``extra`` symbols."""
    return generate(formula, [*PHASES, *extra])


@cache
def two_point_formula(wave: Dielectric, dim: int, tensor: bool = False) -> Kernel:
    series = Series.of(wave, dim, tensor=tensor)
    return phase_kernel(series.cleared(), *series.inputs)


@cache
def _rescaling() -> Kernel:
    wave_number = sp.Symbol(k.name)
    return generate(wave_number * sp.sqrt(eps_e) / sp.sqrt(eps_q), [wave_number, eps_e, eps_q])


@dataclass(frozen=True)
class Problem:
    """``k`` is the wave number in a material of permittivity ``eps_k``: vacuum or phase 1.

    ``eps`` has a row for each phase.
    """

    medium: Medium
    arithmetic: Arithmetic
    k: np.ndarray
    eps_k: np.ndarray
    eps: np.ndarray
    comparison: Comparison
    projection: str
    direction: np.ndarray

    has_two_phases: ClassVar[bool] = True  # eps_p and eps_q are those of real phases

    @property
    def phases(self) -> tuple[Any, Any, Any]:
        """The values of eps_p, eps_q and phi."""
        return self.comparison.values(self.eps, self.arithmetic.exact(self.medium.phi))

    @property
    def is_uniform(self) -> bool:
        """Whether the points differ in their wave numbers alone."""
        return bool((self.eps == self.eps[:, :1]).all())

    @property
    def fields(self) -> list[tuple[Field, Any]]:
        """The real fields whose two-point terms, times these weights, add up to the problem's."""
        fraction = float(self.medium.phi)
        return [(Field(self.medium, fraction * (1 - fraction)), np.ones(self.k.size))]

    @property
    def places(self) -> dict[sp.Expr, str]:
        """What messages call the materials."""
        return {eps_p: f"phase {self.comparison.p}", eps_q: f"phase {self.comparison.q}"}

    def series_kernel(self, wave: Dielectric, tensor: bool = False) -> Kernel:
        """The unscaled two-point formula."""
        return two_point_formula(wave, self.medium.dim, tensor)

    def take(self, index: np.ndarray) -> Self:
        """The problem at some of its points."""
        return replace(self, k=self.k[index], eps_k=self.eps_k[index], eps=self.eps[:, index])

    def at(self, k: np.ndarray) -> "Problem":
        """The problem at other wave numbers, one for each of its points."""
        return replace(self, k=k)

    def in_double(self) -> Self:
        if not self.arithmetic.digits:
            return self
        k, eps_k, eps = (
            self.arithmetic.approximate(x) + 0j for x in (self.k, self.eps_k, self.eps)
        )
        return replace(self, arithmetic=DOUBLE, k=k, eps_k=eps_k, eps=eps)

    def where(self, points: np.ndarray) -> str:
        """Which points a warning is about."""
        first = np.real_if_close(self.in_double().k[points][0])
        return f"at {points.sum()} of {points.size} wave numbers, first at {first:.6g}"

    def permittivity(self, material: sp.Expr) -> np.ndarray:
        """The value of an expression in the phases."""
        own = dict(zip(PHASES, self.phases, strict=True))
        return own[material] if material in own else self.evaluate(phase_kernel(material))

    def evaluate(self, kernel: Kernel, *extra: Any) -> np.ndarray:
        """A `phase_kernel` at every point."""
        return self.arithmetic.evaluate(kernel, *self.phases, *extra) + self.arithmetic.zeros(1)

    def propagate(self, kernel: Kernel, inputs: Sequence[Estimate]) -> Estimate:
        """A `phase_kernel` of uncertain inputs. Errors are followed where digits are promised."""
        values = [estimate.value for estimate in inputs]
        result = self.evaluate(kernel, *values)
        error = np.zeros(result.shape, dtype=complex)
        for i, (value, spread, _) in enumerate(inputs if self.arithmetic.digits else ()):
            for shift in (spread.real, 1j * spread.imag):
                moved = self.evaluate(kernel, *values[:i], value + shift, *values[i + 1 :])
                error += self.arithmetic.magnitude(moved - result)
        return Estimate(result, error)

    def raw_wave_number(self, permittivity: np.ndarray) -> np.ndarray:
        """The wave number in a material of this permittivity, by the principal square roots.

        A negative permittivity is the limit of a lossy one, and for Re k < 0 loss is Im eps < 0.
        """
        arithmetic = self.arithmetic
        rescaled = arithmetic.evaluate(_rescaling(), self.k, permittivity, self.eps_k)
        if (mirrored := arithmetic.approximate(self.k).real < 0).any():
            roots = (arithmetic.approximate(eps) for eps in (permittivity, self.eps_k))
            own, given = ((eps.imag == 0) & (eps.real < 0) for eps in roots)
            rescaled = np.where(mirrored & (own != given), -rescaled, rescaled)
        same = arithmetic.approximate(permittivity - self.eps_k) == 0
        return np.where(same, self.k, rescaled + arithmetic.zeros(1))

    def wave_number(self, permittivity: np.ndarray, place: str) -> np.ndarray:
        """`raw_wave_number`, which must lie in the upper half-plane."""
        result = self.raw_wave_number(permittivity)
        nearly = self.arithmetic.approximate(result)
        if not np.isfinite(nearly).all():
            raise ValueError(f"eps1 and eps2 make the wave number in {place} infinite")
        if not (below := nearly.imag < 0).any():
            return result
        wrong = nearly.imag < -16 * self.arithmetic.roundoff * np.abs(nearly)
        if wrong.any():
            raise ValueError(
                f"the wave number in {place} is {nearly[wrong][0]:.6g}, and A_2 needs Im k >= 0. "
                "Loss is Im eps > 0; and a lossy phase 1 has a complex k1, so give k0 instead"
            )
        result[below] = self.arithmetic.real(result[below]) + self.arithmetic.zeros(1)
        return result

    def component(self, wave: Dielectric, local: bool = False) -> Component:
        return Component(self.medium.dim, self.projection, local, wave)

    def two_point(self, wave_number: np.ndarray, wave: Dielectric, local: bool = False) -> Estimate:
        """A_2 in this problem's projection."""
        component = self.component(wave, local)
        return two_point_estimate(
            self.medium, wave_number, component, self.direction, self.arithmetic
        )


def warn_of_gain(name: str) -> None:
    warn(f"Im {name} < 0 is gain: time goes as exp(-i omega t), so loss is Im eps > 0")


def pose_problem(
    medium: Medium,
    waves: dict[str, np.ndarray],
    comparison: Comparison,
    projection: str = "trace",
    direction: Any = None,
) -> Callable[[Arithmetic], Problem]:
    """A way to pose the result of `check_waves` in any arithmetic."""
    (name, k), *phases = waves.items()
    axis, first = check_direction(direction, medium.dim), waves["eps1"]
    if name == "k1" and not first.astype(complex).all():
        raise ValueError("eps1 = 0 leaves k1 without a meaning; give k0")
    for label, array in phases:
        has_gain = array.dtype.kind in "cO" and array.astype(complex).imag.min(initial=0) < 0
        if has_gain and not (k.astype(complex).real < 0).any():
            warn_of_gain(label)
    arrays = [k, first if name == "k1" else np.ones(k.shape), *(array for _, array in phases)]

    def pose(arithmetic: Arithmetic) -> Problem:
        k, eps_k, *eps = (flatten(array, arithmetic) for array in arrays)
        return Problem(medium, arithmetic, k, eps_k, np.array(eps), comparison, projection, axis)

    return pose
