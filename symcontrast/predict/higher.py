"""Where a prediction gets A_3 and beyond, from the medium or the user; and whether they grow."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from symcontrast._base.arguments import number_array, number_between, unit_vector
from symcontrast._base.estimate import Estimate, Uncertain
from symcontrast._base.warnings import warn
from symcontrast.codegen import Kernel
from symcontrast.integrals.cell.n_point import CellSeries, check_geometry
from symcontrast.integrals.three_point.model import model_three_point
from symcontrast.numerics.precision import flatten
from symcontrast.predict.method import Formula, Terms
from symcontrast.predict.problem import Problem, phase_kernel
from symcontrast.symbols import eps_q, phi
from symcontrast.theory.exclusion import Exclusion
from symcontrast.theory.series import Series
from symcontrast.theory.waves.dielectric import Dielectric
from symcontrast.theory.waves.electromagnetic import Electromagnetic

NOTICEABLE = 5e-3  # a relative error of eps_e that deserves a warning
_ZETA = sp.Symbol("zeta")


def without_errors(given: Any) -> Any:
    """A result of `n_point` or `zeta` without its errors."""
    return given.value if isinstance(given, Uncertain) else given


@dataclass(frozen=True)
class ThreePoint:
    """A user's A_3 (values, or a function of the wave number) or zeta, for results of ``shape``."""

    values: np.ndarray | Callable[[Any], Any] | None
    zeta: np.ndarray | None
    shape: tuple[int, ...]

    @staticmethod
    def is_given(values: Any, zeta: Any) -> bool:
        if values is not None and zeta is not None:
            raise TypeError("give either three_point or zeta, not both")
        return values is not None or zeta is not None

    @classmethod
    def checked(cls, values: Any, zeta: Any, shape: tuple[int, ...]) -> "ThreePoint | None":
        if not cls.is_given(values, zeta):
            return None
        values, zeta = without_errors(values), without_errors(zeta)
        if values is not None:
            function = callable(values) and not isinstance(values, sp.Basic)
            return cls(values if function else number_array(values, "three_point"), None, shape)
        number_between(zeta, "zeta", 0, 1)
        return cls(None, number_array(zeta, "zeta"), shape)

    def at(self, problem: Problem, wave_number: np.ndarray, wave: Dielectric) -> np.ndarray:
        """A_3 at each point, in the problem's projection."""
        arithmetic, dim = problem.arithmetic, problem.medium.dim
        axes = (dim, dim) if problem.projection == "tensor" else ()
        if self.zeta is not None:
            kernel = phase_kernel(static_three_point(wave, dim, phi, _ZETA), _ZETA)
            value = problem.evaluate(
                kernel, problem.comparison.share(flatten(self.zeta, arithmetic))
            )
            return np.multiply.outer(value, np.eye(dim)) if axes else value
        values = self.values
        if callable(values):
            if arithmetic.digits:
                raise ValueError("dps needs three_point as numbers, not as a function")
            points = wave_number if wave_number.imag.any() else wave_number.real
            found = values(points.reshape(self.shape)[()])
            values = number_array(without_errors(found), "three_point")
        assert values is not None
        try:
            if values.shape[values.ndim - len(axes) :] != axes:
                raise ValueError
            values = np.broadcast_to(values, self.shape + axes)
        except ValueError:
            raise ValueError(
                f"three_point has the shape {values.shape}, and the result {self.shape + axes}"
            ) from None
        return flatten(values, arithmetic).reshape(-1, *axes)


def static_three_point(wave: Dielectric, dim: int, fraction: sp.Expr, zeta: sp.Expr) -> sp.Expr:
    """The A_3 that a user's zeta stands for."""
    if not wave.static_three_point(dim, phi, 1):
        raise ValueError("zeta does not fit a scalar wave, whose static A_3 is zero")
    return wave.static_three_point(dim, fraction, zeta)


def require_third_order(order: int) -> None:
    if order != 3:
        raise ValueError(f"three_point and zeta are for order=3, not order={order}")


def check_source(problem: Problem, order: int, given: ThreePoint | None) -> None:
    """Raise unless the coefficients through ``order`` can be had, and ``given`` is needed."""
    if given is not None:
        require_third_order(order)
    elif order > 2:
        if not problem.medium.periodic_cells():
            check_geometry(problem.medium, order)
        if problem.arithmetic.digits:
            raise ValueError(f"dps does not fit order={order}, whose A_n are computed on a grid")


def largest_parameter(problem: Problem) -> float:
    """The largest modulus of the sphere's beta."""
    kernel = phase_kernel(Electromagnetic().parameter(problem.medium.dim))
    return float(np.nan_to_num(np.abs(problem.evaluate(kernel)), nan=1, posinf=1).max())


def diverges(sizes: np.ndarray, negligible: float, errors: Any = 0) -> np.ndarray:
    """Whether terms, from n = 2 on along the first axis and relative to that of n = 1, grow.

    For lossless phases the terms from n = 3 on are moments of a positive measure, so that two
    which exceed the two before them, by more than their ``errors``, prove that the series diverges.
    The last terms must grow, and the proof may come from any.
    """
    if len(sizes) < 2:
        return np.zeros(sizes.shape[1:], dtype=bool)

    def grows(lower: np.ndarray, end: int) -> np.ndarray:
        earlier = sizes[max(end - 4, 0) : end - 2].max(axis=0, initial=negligible)
        return (lower[end - 1] > 1) | (end > 3 and lower[end - 2 : end].max(axis=0) > earlier)

    proven = [grows(sizes - 2 * errors, end) for end in range(2, len(sizes) + 1)]
    return grows(sizes, len(sizes)) & np.any(proven, axis=0)


@lru_cache(maxsize=64)
def terms_kernel(series: Series, material: sp.Expr = eps_q) -> Kernel:
    """The terms of a scalar series over its first one, as functions of the sphere's A_n."""
    own = (series.exclusion.from_sphere(n, series.dim) for n in series.kept)
    terms = sp.Tuple(*(A * series.parameter**n / phi for n, A in enumerate(own, 1)))
    return phase_kernel(series.rescaled(terms, material), *series.inputs)


def warn_of_growth(problem: Problem, series: Series, terms: Terms, values: list[Any]) -> None:
    if series.tensor:
        values = [np.einsum("nii->in", value) for value in values]
        own = Series.of(series.wave, series.dim, series.order) if series.is_anisotropic else series
        series = replace(own, tensor=False)
    sizes = np.abs(problem.evaluate(terms_kernel(series, terms.material), *values))
    if (growing := np.atleast_2d(diverges(sizes, NOTICEABLE / 10)).max(axis=0)).any():
        warn(
            f"the last terms of order={series.order} grow {problem.where(growing)}: the expansion "
            "diverges, or the sample's grid does not resolve them. check_convergence tells which"
        )


def coefficients(
    problem: Problem, formula: Formula, terms: Terms, k: np.ndarray, given: ThreePoint | None
) -> list[Estimate]:
    """A_2, A_3, ... at the wave numbers ``k``."""
    found, order = [problem.two_point(k, formula.wave, terms.local)], len(terms.symbols) + 1
    if given is not None:
        return [*found, Estimate.exact(given.at(problem, k, formula.wave))]
    if order > 2:
        series, axis = formula.series, unit_vector(problem.direction, problem.medium.dim)
        component = problem.component(formula.wave, terms.local)
        if not problem.medium.periodic_cells():
            a3 = model_three_point(problem.medium, k, component, axis, problem.comparison)
            error = a3.error + 2 * np.nan_to_num(a3.stderr)
            return [*found, Estimate(a3.value, error, error)]
        spherical = series is None or series.exclusion == Exclusion.sphere()
        beta = largest_parameter(problem) if spherical else 0
        on_grid = CellSeries(problem.medium, order, component, axis, problem.comparison, beta=beta)
        mean = on_grid.mean(k)
        found += [mean.take(np.s_[:, n]) for n in range(1, order - 1)]
    return found
