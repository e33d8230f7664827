"""The permittivity of any number of phases, about any comparison medium."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import Any, NamedTuple, Self

import numpy as np
import sympy as sp

from symcontrast._base.arguments import permittivity_at
from symcontrast._base.estimate import Estimate
from symcontrast._base.warnings import warn
from symcontrast.codegen import Kernel, generate
from symcontrast.media.medium import Medium
from symcontrast.numerics.arithmetic import DOUBLE, Arithmetic, scaled_bound
from symcontrast.numerics.precision import flatten
from symcontrast.numerics.roots import Roots, find_roots, follow
from symcontrast.predict.choice import comparison_medium
from symcontrast.predict.fields import Field, Parts, choose_forms
from symcontrast.predict.higher import NOTICEABLE
from symcontrast.predict.method import Request
from symcontrast.predict.problem import Problem, phase_kernel
from symcontrast.symbols import beta, eps_p, eps_q
from symcontrast.theory.mixing import FORMS
from symcontrast.theory.series import MixedSeries, Series
from symcontrast.theory.waves.dielectric import Dielectric

RESONANT = "the comparison medium is zero, or a phase is resonant in it"
_LOSS = 10  # times the largest permittivity, at which Bruggeman's is near the mean


@dataclass(frozen=True)
class Blend(Problem):
    """A problem for a `MixedSeries`.

    ``rows`` holds the static estimate, the comparison medium, and a weight for each of ``sources``.
    Those weights are sums of beta_i beta_j; ``intensities`` has them with one beta conjugated.
    """

    rows: np.ndarray
    intensities: np.ndarray
    sources: tuple[Field, ...]
    form: str

    has_two_phases = False

    @property
    def phases(self) -> tuple[Any, Any, Any]:
        return self.rows[0], self.rows[1], self.arithmetic.exact(1)

    @property
    def is_uniform(self) -> bool:
        return super().is_uniform and bool((self.rows == self.rows[:, :1]).all())

    @property
    def fields(self) -> list[tuple[Field, Any]]:
        return list(zip(self.sources, self.rows[2:], strict=True))

    @property
    def places(self) -> dict[sp.Expr, str]:
        return {eps_q: "the comparison medium"}

    def series_kernel(self, wave: Dielectric, tensor: bool = False) -> Kernel:
        return _series_kernel(
            Request(self.medium.dim, wave, "tensor" if tensor else "trace", form=self.form)
        )

    def take(self, index: np.ndarray) -> Self:
        return replace(
            super().take(index), rows=self.rows[:, index], intensities=self.intensities[:, index]
        )

    def in_double(self) -> Self:
        return replace(super().in_double(), rows=self.arithmetic.approximate(self.rows) + 0j)

    def two_point(self, wave_number: np.ndarray, wave: Dielectric, local: bool = False) -> Estimate:
        """The sum of beta_i beta_j A_2 over the cross-covariances."""
        axes = (self.medium.dim,) * 2 if self.projection == "tensor" else ()
        value, bound, _ = Estimate.exact(self.arithmetic.zeros((wave_number.size, *axes)))
        for source, weight in self.fields:
            own = Problem.two_point(replace(self, medium=source.medium), wave_number, wave, local)
            weight = weight.reshape(-1, *[1] * len(axes))
            value = value + weight * own.value
            bound = bound + (
                0 if own.bound is None else scaled_bound(own.bound, weight, self.arithmetic)
            )
        return Estimate(value, bound)


@lru_cache(maxsize=64)
def _series_kernel(request: Request) -> Kernel:
    return phase_kernel(request.series().cleared(), *request.series().inputs)


@cache
def _kernels(wave: Dielectric, dim: int) -> tuple[Kernel, Kernel]:
    """beta of a phase, and the permittivity that has a given beta."""
    series = MixedSeries(**vars(Series.of(wave, dim)))
    return generate(series.parameter, [eps_p, eps_q]), generate(
        series.permittivity(beta), [beta, eps_q]
    )


class _StaticEstimate(NamedTuple):
    """The phases' permittivities [part, point], and their static estimate about any medium."""

    parts: Parts
    eps: np.ndarray
    kernels: tuple[Kernel, Kernel]
    arithmetic: Arithmetic

    def parameters(self, about: np.ndarray) -> np.ndarray:
        return self.arithmetic.evaluate(self.kernels[0], self.eps, about) + self.arithmetic.zeros(1)

    def __call__(self, about: np.ndarray) -> np.ndarray:
        mean = self.parts.mean(self.parameters(about), self.arithmetic.exact)
        return self.arithmetic.evaluate(self.kernels[1], mean, about) + self.arithmetic.zeros(1)

    def solve(self, guess: Roots, tolerance: float, steps: int) -> Roots:
        """The medium that is its own static estimate."""

        def residual(about: np.ndarray, index: np.ndarray) -> Estimate:
            return Estimate(self._replace(eps=self.eps[:, index])(about) - about)

        def settled(error: np.ndarray, about: np.ndarray) -> np.ndarray:
            return np.abs(error) <= tolerance * np.abs(self.arithmetic.approximate(about))

        return find_roots(residual, guess, settled, 0.1, steps, arithmetic=self.arithmetic)

    def bruggeman(self) -> np.ndarray:
        """That medium, continued from very lossy phases, in which the passive root stands alone."""
        eps = self.arithmetic.approximate(self.eps) + 0j
        loss = 1j * _LOSS * np.abs(eps).max(axis=0) * np.where(eps.imag.sum(axis=0) < 0, -1, 1)

        def correct(t: np.ndarray, guess: Roots, index: np.ndarray) -> Roots:
            lossy = eps[:, index] + loss[index] * (1 - t)
            return self._replace(eps=lossy, arithmetic=DOUBLE).solve(guess, 1e-9, 12)

        roots = follow(correct, Roots.near(self.parts.mean(eps) + loss), 1e-13)
        if not roots.found.all():
            raise ValueError("Bruggeman's permittivity is zero or a double root for these phases")
        real = ~eps.imag.any(axis=0) & (np.abs(roots.value.imag) < 1e-6 * np.abs(roots.value))
        start = (
            np.where(real, x.real, x) + self.arithmetic.zeros(1) for x in (roots.value, roots.slope)
        )
        return self.arithmetic.midpoint(
            self.solve(Roots.near(*start), 1e-5 * self.arithmetic.tolerance, 30).value
        )


def blends(
    problem: Problem,
    wave: Dielectric,
    parts: Parts,
    comparison: Any,
    form: str | None,
    quiet: bool = False,
) -> Iterator[tuple[np.ndarray, Blend]]:
    """The points that take each form of the series, and their problem.

    ``comparison`` is a number or an array for each point, or ``"bruggeman"``. With ``quiet``, the
    choice of form is not reported again.
    """
    arithmetic, values = problem.arithmetic, problem.medium.phase_values
    given = None if isinstance(comparison, str) else flatten(comparison, arithmetic)
    uniform = problem.is_uniform and (given is None or (comparison == comparison.flat[0]).all())
    if values is not None and not uniform:
        raise ValueError("a continuous image takes one comparison medium, not an array of them")
    points = np.s_[: 1 if uniform else None]
    eps = (
        problem.eps[parts.entries][:, points]
        if values is None
        else flatten(values, arithmetic)[:, None]
    )
    estimate = _StaticEstimate(parts, eps, _kernels(wave, problem.medium.dim), arithmetic)
    about = estimate.bruggeman() if given is None else given[points]
    parameters, static = estimate.parameters(about), estimate(about)
    if (
        not np.isfinite(arithmetic.approximate(parameters)).all()
        or not arithmetic.approximate(about).all()
    ):
        raise ValueError(RESONANT)
    _warn_of_bounds(
        estimate._replace(eps=arithmetic.approximate(eps) + 0j, arithmetic=DOUBLE),
        arithmetic.approximate(about) + 0j,
    )
    terms = parts.correlation(parameters)
    weights = [sum(left * right for left, right in factors) for _, factors in terms]
    rows = np.broadcast_to([static, about, *weights], (2 + len(terms), problem.k.size))
    nearly = arithmetic.approximate
    squares = [sum(nearly(a) * np.conj(nearly(b)) for a, b in factors) for _, factors in terms]
    intensities = np.broadcast_to(np.real(squares), rows[2:].shape)
    suited = parts.suits_inversion(arithmetic.approximate(parameters) + 0j)
    inverted = np.broadcast_to(choose_forms(suited, form, quiet), problem.k.shape)
    for name, chosen in zip(FORMS, map(np.flatnonzero, (inverted, ~inverted)), strict=True):
        if chosen.size:
            blend = Blend(
                **vars(problem),
                rows=rows,
                intensities=intensities,
                sources=tuple(x for x, _ in terms),
                form=name,
            )
            yield chosen, blend.take(chosen)


def _warn_of_bounds(estimate: _StaticEstimate, about: np.ndarray) -> None:
    """For positive phases, the estimates about the least and the greatest are the bounds."""
    eps = estimate.eps
    positive = (eps.real > 0).all(axis=0) & ~eps.imag.any(axis=0)
    nearest = np.clip(about.real, eps.real.min(axis=0), eps.real.max(axis=0))
    if (positive & (nearest != about)).any():
        static, bound = estimate(about), estimate(np.where(positive, nearest, about))
        if (outside := np.abs(static - bound) > NOTICEABLE * np.abs(bound)).any():
            warn(
                f"at k = 0 this comparison medium gives {np.real_if_close(static[outside][0]):.6g}"
                ", outside the rigorous bounds; choose one between the phases"
            )


def check_comparison(
    medium: Medium,
    waves: dict[str, np.ndarray],
    comparison: Any,
    reference: Any,
    dps: int | None = None,
) -> Any:
    """The comparison medium as ``"bruggeman"``, or broadcast with the other arguments."""
    if comparison is None and medium.phase_values is not None:
        comparison = "bruggeman"
    about = comparison_medium(list(waves.values())[1:], comparison, reference)
    if comparison is None or isinstance(about, str):
        return about
    array = permittivity_at(comparison, "comparison", waves, dps)
    try:
        return np.broadcast_arrays(array, waves["eps1"])[0]
    except ValueError:
        raise ValueError(
            f"comparison has the shape {array.shape}, and the phases {waves['eps1'].shape}"
        ) from None
