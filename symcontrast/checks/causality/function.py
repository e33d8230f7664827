"""The verdict on a permittivity that is given as a function of k."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import mpmath
import numpy as np

from symcontrast._base.warnings import warn
from symcontrast.checks.causality.contour import Contour
from symcontrast.checks.causality.poles import Pole, find_poles, pole_on_axis
from symcontrast.checks.causality.probe import OutOfTime, Probe, Survey, Unresolved, nearly, survey
from symcontrast.checks.causality.report import CausalityReport, Curves, show_pole

_TOLERANCE = 1e-6  # what the integrals reach for the rippling tail of spheres, with a margin
_TIME_LIMIT, _TIME_LIMIT_WITH_DPS = 60, 600
_RESERVE = 0.25  # share of the time limit that is kept for when the integral is given up
_GUARD_DIGITS = 5


def _largest_part(values: np.ndarray) -> np.ndarray:
    values = nearly(values)
    return np.maximum(np.abs(values.real), np.abs(values.imag))


def _parity(probe: Probe, k: np.ndarray, values: np.ndarray, scale: np.ndarray) -> float:
    """The largest departure from eps(-k) = conj(eps(k)) on a few of ``k``; NaN if refused."""
    few = slice(None, None, k.size // (8 if probe.dps else 24) + 1)
    errors = np.abs(nearly(probe(-k[few]) - np.conj(values[few]))) / scale[few]
    return float(errors.max()) if np.isfinite(errors).all() else np.nan


def _gain(k: np.ndarray, values: np.ndarray, scale: np.ndarray) -> tuple[float, float]:
    """The largest of -Im(k eps)/|k| over ``scale``, which is -Im eps at real k, and its place."""
    gain = -(values * k / np.abs(k)).imag / scale
    return max(0.0, float(gain.max())), float(k[gain.argmax()].real)


def _symmetry_faults(parity: float, gain: float, where: float, noise: float) -> list[str]:
    faults = []
    if parity > noise:
        faults.append("eps(-k) is not the conjugate of eps(k), so the response is not real")
    if gain > noise:
        faults.append(f"Im eps is negative at k = {where:.4g}, which is gain")
    return faults


def _without_integral(probe: Probe, seen: Survey, tolerance: float, why: str) -> CausalityReport:
    """What the survey alone can say of a function whose relations cannot be evaluated."""
    scale = np.maximum(np.abs(seen.values), 1e-300)
    cheap, parity = slice(seen.k.size * 2 // 3 + 1), np.nan
    probe.deadline = max(probe.time_limit, probe.spent + _RESERVE * probe.time_limit)
    with suppress(OutOfTime):
        parity = _parity(
            probe, probe.exact(seen.k[cheap]), probe.exact(seen.values[cheap]), scale[cheap]
        )
    gain, where = _gain(seen.k, seen.values, scale)
    faults = _symmetry_faults(parity, gain, where, max(tolerance, 1e-3))  # it may be noisy
    report = CausalityReport(
        "inconclusive", why, tolerance=tolerance, parity=parity, passivity=gain
    )
    if seen.constant and seen.settles_above and seen.settles_below:
        if not faults and abs(seen.values[0].imag) <= tolerance * scale[0]:
            reason = "eps is a real constant"
            zeros: dict[str, Any] = dict.fromkeys(("residual", "residual_with_poles", "swing"), 0.0)
            return replace(report, verdict="passed", reason=reason, poles=(), **zeros)
        faults.insert(0, "Im eps is a constant, and a loss needs dispersion")
    elif seen.grows:
        hint = "a kernel such as A_2 obeys them once it is divided by k**2"
        faults.insert(0, f"eps grows without limit, so the relations do not converge ({hint})")
    elif poles := _places(pole_on_axis(probe, seen.k[0], seen.k[-1])):
        faults.insert(0, _describe(poles))
        note = f"only the imaginary axis was searched, and there is no residual, since {why}"
        report = replace(report, poles=poles, notes=(note,))
    return replace(report, verdict="failed", reason="; ".join(faults)) if faults else report


def _describe(poles: tuple[Any, ...]) -> str:
    count = "a pole" if len(poles) == 1 else f"{len(poles)} poles"
    listed = ", ".join(map(show_pole, poles[:4])) + (", ..." if len(poles) > 4 else "")
    return f"eps has {count} in the upper half-plane, at k = {listed}"


def _places(poles: list[Pole]) -> tuple[Any, ...]:
    places = [pole.place for pole in poles for _ in pole.coefficients]
    return tuple(sorted(places, key=lambda z: (float(f"{float(abs(z)):.7g}"), z.real)))


def _judge(contour: Contour, tolerance: float) -> CausalityReport:
    probe, limit, notes = contour.probe, contour.limit, []
    k = probe.exact(contour.test_points())
    values = probe(k)
    if not (finite := np.isfinite(eps := nearly(values))).all():
        raise Unresolved(f"the function has no finite value at k = {float(k[~finite][0]):.6g}")
    implied, error = contour.implied(k, values)

    cap = 10 * max(abs(limit), 1) if contour.singularities else np.inf
    ordinary = np.append(eps[np.abs(eps - limit) < cap], limit)
    swing = float(max(np.ptp(ordinary.real), np.ptp(ordinary.imag))) or contour.survey.size

    def scale_at(values: np.ndarray) -> np.ndarray:
        return np.maximum(
            swing, np.abs(values - limit) if contour.singularities else 0 * values.real
        )

    error = (error + 100 * probe.roundoff * np.abs(eps)) / scale_at(eps)
    sound = error <= max(tolerance, 3 * np.median(error))  # the others lie beside a singularity
    k, values, eps, implied, error = (x[sound] for x in (k, values, eps, implied, error))
    scale = scale_at(eps)
    misfit = _largest_part(values - implied) / scale
    residual = float(misfit.max())

    poles, confirmed = find_poles(probe, k, values - implied, tolerance * swing)
    restored = implied + 2 * sum(pole(k) for pole in poles or ())
    left = _largest_part(values - restored) / scale
    parity = _parity(probe, k, values, scale)
    nodes, _, samples = map(nearly, contour.gather(0, np.inf))
    gain, where = _gain(nodes, samples - limit, scale_at(samples))

    faults = [_describe(_places(poles))] if poles else []
    if ((left > tolerance) & (left > 10 * error)).any():
        miss = f"the relations miss by {left.max():.2g} of the swing"
        faults.append(
            f"with their terms {miss}, so there are more poles or other singularities"
            if poles
            else f"{miss}, and no pole was found: eps is not analytic in Im k > 0, or grows there"
        )
    faults += _symmetry_faults(parity, gain, where, max(tolerance, 3 * np.median(error)))
    if contour.singularities:
        listed = ", ".join(f"{x:.6g}" for x in sorted(contour.singularities))
        notes.append(
            f"eps is singular or noisy at k = {listed}, taken as k + i0; the swing leaves out the "
            "divergence, and beside it the misfit is measured against eps itself"
        )
    if not confirmed and poles != []:
        notes.append("the function refuses complex k, so poles can only be inferred from real k")
    if np.isnan(parity):
        notes.append("the function refuses k < 0, so parity is assumed")
    report = CausalityReport(
        "passed",
        "both relations hold, and eps is passive",
        residual=residual,
        tolerance=tolerance,
        swing=swing,
        poles=None if poles is None else _places(poles),
        residual_with_poles=float(left.max()),
        parity=parity,
        passivity=gain,
        notes=tuple(notes),
        _comparison=Curves(
            nearly(k).real, eps, nearly(implied), nearly(restored) if poles else None
        ),
    )
    if faults:
        return replace(report, verdict="failed", reason="; ".join(faults))
    if residual > tolerance:
        reason = (
            f"the integrals may be off by {error.max():.1g}, more than the tolerance, as from noise"
        )
        return replace(report, verdict="inconclusive", reason=reason)
    return report


def _check(probe: Probe, seen: Survey | None, tolerance: float) -> CausalityReport:
    if seen is None:
        reason = "the function has no finite value at any k that was tried"
        reason = str(probe.too_slow) if probe.spent > probe.deadline else reason
        return CausalityReport("inconclusive", reason, tolerance=tolerance)
    try:
        if seen.cut_short:
            raise probe.too_slow
        if not seen.settles_above or seen.constant or seen.k.size < 4:
            raise Unresolved(
                f"the function has not reached a limit by k = {seen.k[-1]:.3g}, the last at which "
                f"it was finite{probe.last_refusal()}; check a band of its values as data"
            )
        contour = Contour(probe, seen, tolerance)
        contour.build()
        return _judge(contour, tolerance)
    except Unresolved as trouble:
        return _without_integral(probe, seen, tolerance, str(trouble))


def check_function(
    function: Callable[..., Any], dps: int | None, tolerance: float | None, time_limit: float | None
) -> CausalityReport:
    """Check ``function(k)``; see `check_kramers_kronig`."""
    probe = Probe(function, dps, time_limit or (_TIME_LIMIT_WITH_DPS if dps else _TIME_LIMIT))
    probe.deadline *= 1 - _RESERVE
    with mpmath.workdps(dps + _GUARD_DIGITS if dps else mpmath.mp.dps):
        seen = survey(probe)
        if dps and probe.gave_floats:
            warn(
                f"dps={dps} is ignored, since the function returns floats; "
                "let it take a dps keyword, or compute in mpmath numbers"
            )
        else:
            default = min(_TOLERANCE, 10.0 ** -(2 * (dps or 0) // 3))
            report = _check(probe, seen, tolerance or default)
            if probe.warned:
                note = f"the function warned {len(probe.warned)} times, first: {probe.warned[0]}"
                return replace(report, notes=(*report.notes, note))
            return report
    return check_function(function, None, tolerance, time_limit)
