"""The phase-inversion formula, on the root that continues from the static one."""

from dataclasses import replace
from functools import cache

import numpy as np
import sympy as sp

from symcontrast.codegen import Kernel
from symcontrast.numerics.halfline import Estimate
from symcontrast.predict.problem import Problem, phase_kernel
from symcontrast.theory.approximations import phase_inversion_quadratic

_AT_P, _AT_Q, _SIGN = sp.symbols("A_p A_q sign")
_PATH = np.append(0, np.geomspace(1e-4, 1, 20))  # first samples, as fractions of the way
_MAX_BISECTIONS = 45
_LOSS = 1e-9  # decides the branch where the two roots of a lossless medium meet


@cache
def _kernels(dim: int) -> tuple[Kernel, Kernel]:
    """The discriminant, and the root that has its principal square root with a given sign."""
    a, b, c = phase_inversion_quadratic(dim, _AT_P, _AT_Q)
    discriminant = b**2 - 4 * a * c
    root = _SIGN * sp.sqrt(discriminant)
    permittivity = sp.Piecewise(  # the form that does not cancel
        ((root - b) / (2 * a), sp.Abs(root - b) >= sp.Abs(root + b)), (-2 * c / (root + b), True)
    )
    return phase_kernel(discriminant, _AT_P, _AT_Q), phase_kernel(permittivity, _AT_P, _AT_Q, _SIGN)


def _two_points(problem: Problem) -> list[Estimate]:
    return [
        problem.two_point(problem.wave_number(permittivity, f"phase {phase}"))
        for permittivity, phase in (
            (problem.eps_p, 3 - problem.reference),
            (problem.eps_q, problem.reference),
        )
    ]


def _continued_square_root(problem: Problem) -> np.ndarray:
    """The square root of the discriminant, followed from k = 0 along a straight line."""
    size = np.abs(problem.k)
    heading = np.exp(1j * np.round(np.angle(problem.k), 12))
    # Points with the same permittivities and direction share a path.
    uniform = all((v == v[0]).all() for v in (heading, problem.eps1, problem.eps2))
    owner = np.zeros(size.size, dtype=int) if uniform else np.arange(size.size)
    ends = problem.take(np.array([size.argmax()])) if uniform else problem
    loss = 1j * _LOSS * np.maximum(np.abs(ends.eps1), np.abs(ends.eps2))
    loss[ends.k.real < 0] *= -1
    lossy = replace(ends, eps1=ends.eps1 + loss, eps2=ends.eps2 + loss)

    def discriminant(path: np.ndarray, fraction: np.ndarray) -> np.ndarray:
        terms = _two_points(ends.take(path).at(ends.k[path] * fraction))
        return lossy.take(path).evaluate(_kernels(problem.medium.dim)[0], *(t.value for t in terms))

    targets = size / np.maximum(np.abs(ends.k[owner]), 1e-300)
    path = np.concatenate([owner, np.repeat(np.arange(ends.k.size), _PATH.size)])
    fraction = np.concatenate([targets, np.tile(_PATH, ends.k.size)])
    values = discriminant(path, fraction)
    for _ in range(_MAX_BISECTIONS):
        order = np.lexsort((fraction, path))
        left, right = order[:-1], order[1:]
        smaller = np.minimum(np.abs(values[left]), np.abs(values[right]))
        coarse = (path[left] == path[right]) & (np.abs(values[right] - values[left]) > smaller / 3)
        if not coarse.any():
            break
        new = path[left[coarse]], (fraction[left[coarse]] + fraction[right[coarse]]) / 2
        values = np.append(values, discriminant(*new))
        path, fraction = np.append(path, new[0]), np.append(fraction, new[1])

    order = np.lexsort((fraction, path))
    roots, path = np.sqrt(values[order]), path[order]
    flips = np.cumsum(np.append(False, (roots[1:] * roots[:-1].conj()).real < 0))
    start = np.searchsorted(path, np.arange(ends.k.size))
    # The static root lies in the wedge between the two permittivities, and the other opposite it.
    bisector = np.sqrt(lossy.eps1) * np.sqrt(lossy.eps2)
    first_flip = (roots[start] * bisector.conj()).real < 0
    continued = np.empty_like(roots)
    continued[order] = roots * (-1.0) ** (flips - flips[start][path] + first_flip[path])
    return continued[: size.size]


def symmetric(problem: Problem) -> Estimate:
    """eps_e from the sum of the two-point expansions about both phases."""
    discriminant, permittivity = _kernels(problem.medium.dim)
    terms = _two_points(problem)
    arithmetic = problem.arithmetic
    squared = problem.evaluate(discriminant, *(term.value for term in terms))
    principal = np.sqrt(arithmetic.approximate(squared) + 0j)
    agree = (_continued_square_root(problem.in_double()) * principal.conj()).real >= 0
    sign = Estimate(arithmetic.zeros(1) + np.where(agree, 1.0, -1.0), np.zeros(agree.size))
    value, error = problem.propagate(permittivity, [*terms, sign])
    uniform = arithmetic.approximate(problem.eps1 - problem.eps2) == 0  # rounding would add a loss
    return Estimate(np.where(uniform, problem.eps1, value), np.where(uniform, 0, error))
