"""A truncated expansion, or a user's expression in A_2, evaluated on a medium."""

from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from symcontrast import symbols
from symcontrast.codegen import Kernel
from symcontrast.numerics.halfline import Estimate
from symcontrast.predict.problem import PHASES, Problem, phase_kernel
from symcontrast.theory.exclusion import Exclusion, coefficient_symbol
from symcontrast.theory.expansion import Expansion


def standard_expansion(dim: int, order: int = 2) -> Expansion:
    """The paper's expansion; for layers, the one with a slab excluded."""
    return Expansion(dim, order, Exclusion.slab() if dim == 1 else Exclusion.sphere())


@lru_cache(maxsize=256)
def series_kernel(series: Expansion, dim: int, scaled: bool, tensor: bool = False) -> Kernel:
    """eps_e as a function of the phases and of the sphere's A_2, A_3, ..."""
    formula = series._tensor_formula(dim) if tensor else series._formula(dim, scaled)
    terms = (
        coefficient_symbol("A", n, dim if tensor else None) for n in range(2, series.order + 1)
    )
    return phase_kernel(formula, *terms)


@lru_cache(maxsize=256)
def static_kernel(series: Expansion, dim: int) -> Kernel:
    """The static estimate whose wave number the scaled formula uses."""
    return phase_kernel(series._static(dim))


def evaluation_wave_number(problem: Problem, series: Expansion, scaled: bool) -> np.ndarray:
    """Where the A_n are taken: in the reference phase, or in the static effective medium."""
    if scaled:
        static = problem.evaluate(static_kernel(series, problem.medium.dim))
        return problem.wave_number(static, "the Hashin-Shtrikman medium")
    return problem.wave_number(problem.eps_q, f"phase {problem.reference}")


def _check_fit(problem: Problem, scalar_wave: bool) -> None:
    if problem.medium.dim == 1 and not scalar_wave:
        raise ValueError("method does not fit a layered medium; use Exclusion.slab() with dim=1")
    if scalar_wave and problem.projection != "trace":
        raise ValueError(f"projection={problem.projection!r} does not fit a scalar wave")


def sum_series(problem: Problem, series: Expansion, scaled: bool, local: bool = False) -> Estimate:
    """eps_e from an expansion."""
    dim, tensor = problem.medium.dim, problem.projection == "tensor"
    scalar_wave = series._in(dim, tensor)._scalar_wave
    _check_fit(problem, scalar_wave)
    if series.order > 2:
        raise ValueError(f"order={series.order} needs more than the two-point statistics of medium")
    kernel = series_kernel(series, dim, scaled, tensor)
    if series.order == 1:
        return problem.propagate(kernel, [])
    wave_number = evaluation_wave_number(problem, series, scaled)
    return problem.propagate(kernel, [problem.two_point(wave_number, local, scalar_wave)])


@lru_cache(maxsize=256)
def _expression_kernel(expression: sp.Expr, dim: int) -> tuple[Kernel, bool]:
    """A user's formula as a function of the phases, k and A_2; and whether its wave is scalar."""
    vector, scalar = coefficient_symbol("A", 2), coefficient_symbol("Ahat", 2)
    scalar_wave = expression.has(scalar)
    term = scalar if scalar_wave else vector
    known: dict[Any, Any] = {s.name: s for s in (*PHASES, symbols.k, term)}
    known |= {"beta": Exclusion.sphere().parameter(dim), "d": sp.Integer(dim)}
    unknown = sorted(str(s) for s in expression.free_symbols if str(s) not in known)
    if unknown:
        raise ValueError(
            f"method holds {', '.join(unknown)}; an expression may hold only beta, d, phi, eps_p, "
            "eps_q, k and the sphere's A(2). Pass other expansions themselves as method"
        )
    formula = expression.xreplace({s: known[str(s)] for s in expression.free_symbols})
    return phase_kernel(formula, symbols.k, term), scalar_wave


def sum_expression(problem: Problem, expression: sp.Expr, scaled: bool) -> Estimate:
    """eps_e from a user's expression, in which ``k`` is the wave number that A_2 is taken at."""
    dim = problem.medium.dim
    kernel, scalar_wave = _expression_kernel(expression, dim)
    _check_fit(problem, scalar_wave)
    if scaled and scalar_wave:
        raise ValueError("scaled=True needs the Expansion of a scalar wave, not an expression")
    wave_number = evaluation_wave_number(problem, standard_expansion(dim), scaled)
    inputs = [
        Estimate(wave_number, np.zeros(wave_number.size)),
        problem.two_point(wave_number, scalar_wave=scalar_wave),
    ]
    return problem.propagate(kernel, inputs)
