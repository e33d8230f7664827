"""The effective wave number of any wave."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from symcontrast._base.arguments import check_choice, unit_vector
from symcontrast._base.estimate import Estimate
from symcontrast._base.formulas import has_symbols
from symcontrast._base.labels import elementwise
from symcontrast._base.warnings import warn
from symcontrast.media.medium import Medium
from symcontrast.media.samples.ensemble import check_medium
from symcontrast.numerics.arithmetic import DOUBLE, Arithmetic, scaled_bound
from symcontrast.numerics.precision import compute_to
from symcontrast.predict.anisotropy import is_clearly_anisotropic, static_two_point
from symcontrast.predict.bloch import check_tolerance, wave_frame
from symcontrast.predict.choice import check_form
from symcontrast.predict.coherent.supply import Supply
from symcontrast.predict.coherent.waves import Run, check_coherent_tolerance, coherent_waves
from symcontrast.predict.doubts import STEEP
from symcontrast.predict.fields import Parts
from symcontrast.predict.implicit import solve_implicit
from symcontrast.predict.waves.all_orders import all_orders, fastest
from symcontrast.predict.waves.mixed import WaveProblem
from symcontrast.predict.waves.moduli import check_phases, examine, pose
from symcontrast.predict.waves.symbolic import wave_number_expression
from symcontrast.predict.waves.tables import tables_of
from symcontrast.theory.waves.green_matrix import green_matrix
from symcontrast.theory.waves.wave import Wave

_CHUNK = 2**14  # frequencies at a time, each of which holds several matrices
_STEP = 1e-4


@elementwise("omega")
def wave_number(
    medium: Medium,
    omega: Any,
    wave: Wave,
    phases: Any,
    mode: str | None = None,
    method: str = "unscaled",
    dps: int | None = None,
    *,
    comparison: Any = None,
    form: str | None = None,
    direction: Any = None,
    polarization: Any = None,
    tolerance: float | None = None,
    grid: int | None = None,
) -> Any:
    r"""The wave number K of the mean field, which goes as exp(i K x - i omega t). Loss is Im K > 0.

    It solves :math:`\det B(K)^T C_e\, B(K) = 0`, with the effective moduli of the method.

    Args:
        medium: the microstructure, with two phases or more.
        omega: angular frequencies, with Im omega >= 0.
        wave: one of `symcontrast.waves`, or your own `Wave`.
        phases: a dictionary of moduli for each phase, the matrix first. They may be complex, and
            broadcast with ``omega`` or are functions of it. For a continuous image, a function
            from its values to one dictionary.
        mode: ``"longitudinal"`` or ``"transverse"``; by default the first that the wave has.
        method: one of

            - ``"static"``: the Hashin-Shtrikman moduli about the comparison medium;
            - ``"unscaled"``: with the two-point term at the mode's wave number in that medium;
            - ``"self-consistent"``: with that term at K itself, on the branch from omega = 0;
            - ``"all-orders"``: the Bloch wave of a sample that `is_discrete`. Of any other sample,
              or a model that can be drawn, it is the coherent wave of `coherent_permittivity`.
        dps: decimal digits, for an mpmath result.
        comparison: the comparison medium, as moduli or ``"bruggeman"``; by default phase 1.
        form: ``"inverted"`` or ``"direct"``, as in `effective_permittivity`.
        direction: of the wave vector; the default is the x axis.
        polarization: of a transverse wave in 3D, a vector or the name of an axis. In an anisotropic
            medium, the wave that is nearer to it is taken.
        tolerance, grid: for ``"all-orders"``, as in `bloch_permittivity` or
            `coherent_permittivity`.

    Returns:
        K, in the broadcast shape of ``omega`` and the moduli. If these or the medium hold a symbol,
        ``"static"`` and ``"unscaled"`` give a SymPy expression.

    >>> from symcontrast import media, waves
    >>> solids = [dict(density=1, bulk=2, shear=1), dict(density=3, bulk=7, shear=5)]
    >>> K = wave_number(media.Debye(dim=3, phi=0.25, length=1), 0.5, waves.Elastic(), solids)
    >>> print(f"{K:.4f}")
    0.2933+0.0096j
    """
    medium = check_medium(medium, symbolic=True)
    green = green_matrix(wave, medium.dim)
    number = green.mode(mode)
    check_choice(method, "method", [*_METHODS, "all-orders"])
    form = check_form(form)
    if polarization is not None and (medium.dim < 3 or str(polarization) in ("TE", "TM")):
        raise ValueError("polarization is a direction, for dim=3; the wave of TM light is Scalar()")
    axis = unit_vector(direction, medium.dim)
    if method != "all-orders" and (tolerance is not None or grid is not None):
        raise ValueError("tolerance and grid belong to method='all-orders'")
    frame = np.roll(wave_frame(axis, polarization)[0], 1, axis=0) if medium.dim > 1 else axis[None]
    if has_symbols(medium, omega, phases, comparison):
        options = number, method, dps, comparison, form
        return wave_number_expression(medium, omega, wave, phases, *options)
    tables = tables_of(green)
    frequencies, moduli, own = check_phases(medium, wave, omega, phases, comparison, dps)
    parts = Parts(medium, moduli.swapaxes(0, 1))
    problem = partial(pose, tables, parts, frame, number, form)
    if method == "all-orders":
        if dps is not None or comparison is not None or form:
            raise ValueError("dps, comparison and form do not fit method='all-orders'")
        supply = Supply(medium, 0, grid)
        directed = direction is not None or polarization is not None
        run = Run(check_coherent_tolerance(tolerance), grid, directed, progress=None)
        tolerance = check_tolerance(tolerance, medium.dim)

    def compute(arithmetic: Arithmetic) -> Estimate:
        flat = frequencies.ravel()
        result = Estimate.exact(arithmetic.zeros(flat.size))
        moving = np.flatnonzero(flat.astype(complex))
        for start in range(0, moving.size, _CHUNK):
            points = moving[start : start + _CHUNK]
            some = points if moduli.shape[-1] > 1 else [0]
            at, table = flat[points], moduli[..., some]
            about = own if isinstance(own, str) else own[..., some]
            uniform = examine(tables, parts, at.astype(complex), table.astype(complex))
            if method == "all-orders" and not medium.is_discrete:
                waves = coherent_waves(problem, parts, supply, at, table, uniform, run)
                found = Estimate.exact(np.array([one.K for one in waves]))
            elif method == "all-orders":
                about = fastest(table[:, parts.entries], uniform)
                found = all_orders(
                    problem(at, table, about, DOUBLE), supply.given, uniform, tolerance, grid
                )
            else:
                here = problem(at, table, about, arithmetic)
                here = (
                    replace(here, double=problem(at, table, about, DOUBLE))
                    if arithmetic.digits
                    else here
                )
                found = _METHODS[method](here)
                _warn_of_doubts(
                    here.in_double(), method, arithmetic.approximate(found.value) + 0j, uniform
                )
            result.put(points, found)
        return result

    return compute_to(dps, compute, frequencies.shape, "result")


def _times_k(problem: WaveProblem, ratio: Estimate) -> Estimate:
    return Estimate(
        ratio.value * problem.k, scaled_bound(ratio.bound, problem.k, problem.arithmetic)
    )


def _static(problem: WaveProblem) -> Estimate:
    return Estimate.exact(problem.root() * problem.k)


def _unscaled(problem: WaveProblem) -> Estimate:
    return _times_k(problem, problem.two_point_root(problem.k))


def _self_consistent(problem: WaveProblem) -> Estimate:
    def update(here: WaveProblem, K: np.ndarray, squared: np.ndarray) -> Estimate:
        ratio = here.two_point_root(K, here.arithmetic.apply("sqrt", squared))
        return Estimate(
            ratio.value**2, 2 * np.abs(here.arithmetic.approximate(ratio.value)) * ratio.bound
        )

    squared = solve_implicit(problem, lambda here: here.root() ** 2 + 0 * here.k, update)
    ratio = problem.arithmetic.apply("sqrt", squared.value)
    nearly = problem.arithmetic.approximate(ratio) + 0j
    ahead = (nearly * problem.in_double().root().conj()).real >= 0
    return _times_k(
        problem, Estimate(np.where(ahead, ratio, -ratio), squared.bound / np.abs(nearly))
    )


_METHODS = {"static": _static, "unscaled": _unscaled, "self-consistent": _self_consistent}


def _warn_of_doubts(problem: WaveProblem, method: str, K: np.ndarray, uniform: np.ndarray) -> None:
    if method != "self-consistent" and not np.isfinite(K).all():
        warn("the moduli lie on a pole of this method: some results are not finite")
    passive = (np.nan_to_num(uniform).imag >= 0).all(axis=(0, 2))
    if (gain := passive & (K.imag < -1e-12 * np.abs(K))).any():
        warn(
            f"this method gives gain (Im K < 0) for passive phases {problem.where(gain)}: "
            "it does not hold there"
        )
    fields = [field for field, _ in problem.parts.correlation(problem.parameters)]
    if method == "static":
        if any(
            is_clearly_anisotropic(field, static_two_point(field, problem.frame[0]))
            for field in fields
        ):
            warn("the medium is anisotropic, and method='static' leaves that out; use 'unscaled'")
    elif problem.parts.medium.is_discrete and fields:
        at = problem.k if method == "unscaled" else np.where(np.isfinite(K), K, problem.k)
        at = at.real + 1j * np.abs(at.imag)
        below, above = (
            problem.two_point_root(at * (1 + step)).value ** 2 for step in (-_STEP / 2, _STEP / 2)
        )
        if (
            near := (np.abs(above / below - 1) > STEEP * _STEP) & (at.imag < 0.1 * np.abs(at.real))
        ).any():
            warn(
                f"the result lies beside a Bragg pole {problem.where(near)}, where a truncated "
                "series can be far off; method='all-orders' gives the crystal's own wave"
            )
