"""A method's formula, evaluated on a medium."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from symcontrast._base.arguments import unit_vector
from symcontrast._base.estimate import Estimate
from symcontrast._base.warnings import warn
from symcontrast.media.samples.sample import refuse_dps
from symcontrast.numerics.roots import Roots, follow
from symcontrast.predict.anisotropy import across, static_tensor
from symcontrast.predict.higher import (
    NOTICEABLE,
    ThreePoint,
    check_source,
    coefficients,
    warn_of_growth,
)
from symcontrast.predict.implicit import solve_implicit
from symcontrast.predict.method import FORWARD, ROOT, SIZE, Formula, SquareRoot, Terms
from symcontrast.predict.problem import Problem, phase_kernel
from symcontrast.symbols import eps_e, k
from symcontrast.theory.approximations import hashin_shtrikman

_SIGN = sp.Dummy("sign")
TIE_LOSS = 1e-9  # decides the branch where the two roots of a lossless medium meet
_LEAST_STEP = 1e-11
_MAX_CORRECTION = 0.15  # of a square root, in one step along its path


def wave_number_of(
    problem: Problem, formula: Formula, terms: Terms, largest: bool = False
) -> np.ndarray:
    """Where the A_n are taken.

    In an anisotropic medium the static estimate is the one that this wave feels, or the ``largest``
    that a wave in any direction does.
    """
    dim, wave = problem.medium.dim, formula.wave
    place = problem.places.get(terms.material)
    if formula.root and ROOT in _symbols(terms.material):
        square = formula.root.square.xreplace(dict.fromkeys(terms.symbols, sp.S.Zero))
        double = problem.in_double()
        signs = _signs(double.permittivity(square), static_root(formula, *double.phases, double.k))
        kernel = phase_kernel(_with_root(terms.material, square), _SIGN)
        return problem.wave_number(
            problem.evaluate(kernel, problem.arithmetic.zeros(1) + signs), "Bruggeman's medium"
        )
    permittivity = problem.permittivity(terms.material)
    if (
        terms.material == hashin_shtrikman(dim, wave)
        and (tensors := static_tensor(problem, wave)) is not None
    ):
        refuse_dps(problem.arithmetic.digits)
        permittivity = (
            np.linalg.eigvalsh(tensors)[:, -1] + 0j
            if largest
            else across(tensors, unit_vector(problem.direction, dim))
        )
    return problem.wave_number(permittivity, place or "the Hashin-Shtrikman medium")


def _inputs(
    problem: Problem, formula: Formula, given: ThreePoint | None, static: bool = False
) -> dict[Any, Estimate]:
    """The value of each symbol of a formula, but for the phases and its root."""
    arithmetic, held = problem.arithmetic, _symbols(formula.expression)
    inputs: dict[Any, Estimate] = {}
    for terms in formula.terms:
        wave_number = problem.k if static else wave_number_of(problem, formula, terms)
        if k in held:
            inputs.setdefault(k, Estimate.exact(wave_number))
        inputs |= zip(
            terms.symbols, coefficients(problem, formula, terms, wave_number, given), strict=True
        )
    if held & {SIZE, FORWARD}:
        spheres: Any = problem.medium.identical_spheres()
        size = problem.wave_number(problem.eps[0], "phase 1") * arithmetic.exact(spheres.radius)
        inputs[SIZE] = Estimate.exact(size)
    if FORWARD in held:
        inputs[FORWARD] = Estimate.exact(0 * size + spheres.forward_structure_factor(arithmetic))
    return inputs


@lru_cache(maxsize=256)
def _symbols(expression: Any) -> set[Any]:
    return expression.free_symbols


def _with_loss(eps: np.ndarray, k: Any = 0) -> np.ndarray:
    return eps + 1j * TIE_LOSS * np.abs(eps).max(axis=0) * np.where(np.real(k) < 0, -1, 1)


def static_root(formula: Formula, p: Any, q: Any, fraction: Any, k: Any = 0) -> np.ndarray:
    """A formula's square root at k = 0, for these values of eps_p, eps_q and phi."""
    symbols = [symbol for terms in formula.terms for symbol in terms.symbols]
    phases = *_with_loss(np.array([p, q]), k), fraction
    square, side = phase_kernel(formula.root, *symbols)(*phases, *[0.0] * len(symbols))
    return np.sqrt(square + 0j) * _signs(square, side)


def _signs(square: np.ndarray, near: np.ndarray) -> np.ndarray:
    """What turns the principal root of ``square`` toward ``near``."""
    return np.where((np.sqrt(square + 0j) * np.conj(near)).real >= 0, 1.0, -1.0)


def _continued_root(problem: Problem, formula: Formula, root: SquareRoot) -> np.ndarray:
    """Roughly the formula's square root, followed from k = 0 along a straight line."""
    size, heading = np.abs(problem.k), np.round(np.angle(problem.k), 12)
    # Points with the same permittivities and direction share a path.
    shared = all((v == v[0]).all() for v in (heading, *problem.eps))
    ends = problem.take(np.array([size.argmax()])) if shared else problem
    lossy = replace(ends, eps=_with_loss(ends.eps, ends.k))
    start = static_root(formula, *ends.phases, ends.k)
    path = {0.0: start[0]}

    def correct(t: np.ndarray, guess: Roots, index: np.ndarray) -> Roots:
        inputs = _inputs(ends.take(index).at(ends.k[index] * t**2), formula, None)
        values = (estimate.value for estimate in inputs.values())
        square = lossy.take(index).evaluate(phase_kernel(root.square, *inputs), *values)
        found = np.sqrt(square) * _signs(square, guess.value)
        near = np.abs(found - guess.value) <= _MAX_CORRECTION * np.abs(found)
        near |= t - reached[index] < 4 * _LEAST_STEP  # a pole or a branch point is on the path
        reached[index[near]] = t[near]
        if near[0]:
            path[t[0] ** 2] = found[0]
        return Roots(found, guess.slope, np.where(near, 0, np.inf))

    reached = np.zeros(start.size)
    last = follow(correct, Roots.near(start), _LEAST_STEP).value
    return np.interp(size / (size.max() or 1), list(path), list(path.values())) if shared else last


def evaluate(problem: Problem, formula: Formula, given: ThreePoint | None = None) -> Estimate:
    """eps_e at each point of the problem."""
    check_source(problem, formula.order, given)
    if formula.terms and formula.terms[0].material == eps_e:
        return _self_consistent(problem, formula)
    arithmetic, inputs = problem.arithmetic, _inputs(problem, formula, given)
    expression, values = formula.expression, [estimate.value for estimate in inputs.values()]
    if root := formula.root:
        square = arithmetic.approximate(
            problem.evaluate(phase_kernel(root.square, *inputs), *values)
        )
        signs = _signs(square, _continued_root(problem.in_double(), formula, root))
        inputs[_SIGN] = Estimate.exact(arithmetic.zeros(1) + signs)
        expression = _with_root(expression, root.square)
    kernel = phase_kernel(expression, *inputs)
    result = problem.propagate(kernel, list(inputs.values()))
    if root:  # for equal phases, rounding would add a loss
        uniform = arithmetic.approximate(problem.eps[0] - problem.eps[1]) == 0
        result.put(uniform, Estimate.exact(problem.eps[0, uniform]))
    if not np.isfinite(arithmetic.approximate(result.value)).all():
        warn("eps1 and eps2 lie on a pole of this method: some results are not finite")
    if any(estimate.drift is not None for estimate in inputs.values()):
        if formula.series:
            warn_of_growth(problem, formula.series, formula.terms[0], values)
        drifted = (value if drift is None else value + drift for value, _, drift in inputs.values())
        _warn_of_drift(problem.evaluate(kernel, *drifted) - result.value, result.value)
    return result


def _self_consistent(problem: Problem, formula: Formula) -> Estimate:
    (terms,) = formula.terms
    kernel = phase_kernel(formula.expression, eps_e, *terms.symbols)

    def static(here: Problem) -> np.ndarray:
        value = here.evaluate(kernel, 1.0, 0.0)
        here.wave_number(value, "the Hashin-Shtrikman medium")  # refuses gain
        return value

    def update(here: Problem, wave_number: np.ndarray, eps: np.ndarray) -> Estimate:
        two_point = here.two_point(wave_number, formula.wave, terms.local)
        return here.propagate(kernel, [Estimate.exact(eps), two_point])

    return solve_implicit(problem, static, update)


def static_value(problem: Problem, formula: Formula, given: ThreePoint | None) -> np.ndarray:
    """What the formula gives at k = 0, in double precision."""
    problem = problem.at(0 * problem.k)
    inputs = {
        symbol: x.value for symbol, x in _inputs(problem, formula, given, static=True).items()
    }
    if formula.root:
        inputs[ROOT] = static_root(formula, *problem.phases)
    return problem.evaluate(phase_kernel(formula.expression, *inputs), *inputs.values())


@lru_cache(maxsize=64)
def _with_root(expression: sp.Expr, square: sp.Expr) -> sp.Expr:
    return expression.xreplace({ROOT: _SIGN * sp.sqrt(square)})


def _warn_of_drift(change: np.ndarray, value: np.ndarray) -> None:
    error, size = (np.abs(x).reshape(len(x), -1).max(axis=1) for x in (change, value))
    if (error > NOTICEABLE * size).any():
        warn(
            f"the sample's grid leaves a relative error of up to {np.nanmax(error / size):.0e} "
            "through A_3 and beyond, with the scatter of any samples drawn of a model; "
            "n_point reports the error of each"
        )
