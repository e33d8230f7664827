"""Signs that a method does not hold where it was used."""

from contextlib import suppress
from typing import Any

import numpy as np

from symcontrast._base.warnings import warn
from symcontrast.predict.anisotropy import anisotropy
from symcontrast.predict.evaluation import static_value, wave_number_of
from symcontrast.predict.higher import NOTICEABLE, ThreePoint
from symcontrast.predict.method import Formula, Terms
from symcontrast.predict.problem import Problem, phase_kernel
from symcontrast.symbols import eps_e
from symcontrast.theory.approximations import hashin_shtrikman
from symcontrast.theory.bounds import anisotropic_bounds, isotropic_bounds

STEEP = 0.5  # d ln eps_e / d ln k, which a Bragg pole causes about one gap's width away
_STEP = 1e-4


def warn_of_doubts(
    problem: Problem, formula: Formula, given: ThreePoint | None, eps: np.ndarray
) -> None:
    """Check the result ``eps`` of a problem, both in double precision."""
    _warn_of_amplifying(problem, eps)
    anisotropic, static = False, None
    with suppress(ValueError):  # a static estimate serves samples that are too small for a spectrum
        anisotropic, static = anisotropy(problem, formula.wave)
    if anisotropic and problem.projection == "trace":
        warn(
            "the medium is anisotropic, and no wave feels the trace of its tensor; use "
            "projection='transverse' with a direction, or projection='tensor'"
        )
    series = formula.series
    is_a_bound = series and series.is_spherical and series.order <= 2
    if problem.has_two_phases and not is_a_bound:
        isotropic = not (anisotropic if problem.projection == "trace" else static is not None)
        _warn_of_bounds(problem, formula, given, isotropic)
    if problem.medium.is_discrete and any(terms.material != 0 for terms in formula.terms):
        _warn_of_bragg_poles(problem, formula, eps)


def _warn_of_amplifying(problem: Problem, eps: np.ndarray) -> None:
    loss = eps.imag if eps.ndim == 1 else np.einsum("nii->ni", eps.imag).min(axis=1)
    if not (loss < 0).any():
        return
    frequency = problem.raw_wave_number(np.ones_like(problem.k))
    passive = (problem.eps.imag >= 0).all(axis=0) & (frequency.real > 0)
    steady = np.abs(frequency.imag) <= 1e-14 * frequency.real
    size = np.abs(eps).reshape(loss.size, -1).max(axis=1)
    if (gain := passive & steady & (loss < -1e-13 * size)).any():
        warn(
            f"this method gives gain (Im eps_e < 0) for passive phases {problem.where(gain)}: "
            "it does not hold there"
        )


def _outside(value: np.ndarray, first: np.ndarray, second: np.ndarray, *arcs: np.ndarray) -> Any:
    """Whether values are farther from the chord of a lens than its arcs are."""
    chord = second - first
    along = np.clip(np.nan_to_num(((value - first) / chord).real), 0, 1)
    angles = np.nan_to_num([np.abs(np.angle((point - first) / (second - point))) for point in arcs])
    height = np.abs(chord) / 2 * np.tan(angles.max(axis=0) / 2)
    return np.abs(value - first - along * chord) > height + NOTICEABLE * np.abs(value)


def _warn_of_bounds(
    problem: Problem, formula: Formula, given: ThreePoint | None, isotropic: bool
) -> None:
    if given and given.zeta is None:  # a user's A_3 is known at its own wave numbers alone
        if problem.k.all():
            return
        counted = problem.k == 0
    else:
        problem = problem.take(np.unique(problem.eps, axis=1, return_index=True)[1])
        counted = np.ones(problem.k.size, dtype=bool)
    static = static_value(problem, formula, given)
    static = static[None] if static.ndim == 1 else np.einsum("nii->in", static)
    bounds = (isotropic_bounds if isotropic else anisotropic_bounds)(
        formula.wave, problem.medium.dim
    )
    lens = problem.evaluate(phase_kernel(bounds))
    with np.errstate(all="ignore"):
        axes, points = np.nonzero(_outside(static, *lens) & counted)
    if points.size:
        value, *ends = np.real_if_close([static[axes[0], points[0]], *np.sort(lens[:2, points[0]])])
        warn(
            f"at k = 0 this method gives {value:.6g}, outside the rigorous bounds "
            f"{ends[0]:.6g} and {ends[1]:.6g}: it does not hold at this contrast"
        )


def _warn_of_bragg_poles(problem: Problem, formula: Formula, eps: np.ndarray) -> None:
    """The two-point formula has a pole where the crystal has a gap, and is steep beside it."""
    wave, near = formula.wave, np.zeros(problem.k.size, dtype=bool)
    kernel = problem.series_kernel(wave, problem.projection == "tensor")
    # The method's own poles, and the crystal's, which lie where the scaled formula has its own.
    materials = {terms.material: terms for terms in formula.terms}
    if not problem.eps.imag.any() and (problem.eps.real > 0).all():
        static = hashin_shtrikman(problem.medium.dim, wave)
        materials.setdefault(static, Terms((), static))
    for terms in materials.values():
        own = terms.material == eps_e
        k = (
            problem.raw_wave_number(np.nan_to_num(eps))
            if own
            else wave_number_of(problem, formula, terms)
        )
        k = np.abs(k.real) + 1j * np.abs(k.imag)
        if (real := np.flatnonzero(k.imag < 0.1 * k.real)).size:
            here = problem.take(np.repeat(real, 2))
            pairs = np.outer(k[real], [1 - _STEP / 2, 1 + _STEP / 2]).ravel()
            values = here.evaluate(kernel, here.two_point(pairs, wave, terms.local).value)
            below, above = values.reshape(real.size, 2, -1).swapaxes(0, 1)
            near[real] |= np.abs(above - below).max(axis=1) > STEEP * _STEP * np.abs(below).max(
                axis=1
            )
    if near.any():
        warn(
            f"the result lies beside a Bragg pole {problem.where(near)}, where a truncated series "
            "can be far off; bloch_permittivity gives the crystal's own wave"
        )
