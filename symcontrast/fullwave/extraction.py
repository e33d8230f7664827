r"""The effective permittivity of a field: the paper's second step.

With :math:`\tilde E(q) = \int_V E e^{-iqx}` and likewise for D, the effective wave number solves

.. math:: \tilde D(q) / \tilde E(q) = (q / \omega)^2 ,

and either side is the permittivity. Lengths are in grid steps, so that q on the right stands for
the grid's 2 sin(q / 2). Averaged over a plane, Maxwell's equations on the grid are exactly
:math:`-\Delta^2 E = \omega^2 D`. D comes from there, because Meep's own D lacks the conduction
current. With the grid's own dispersion, a homogeneous slab is exact at any resolution.
"""

from typing import Any, NamedTuple

import numpy as np

from symcontrast._base.estimate import Estimate
from symcontrast.numerics.roots import Roots, find_roots, secant

LEAST_PERIODS = 3  # from which the reflected Bloch wave is removed
_LEAST_COHERENCE = 0.3
_MAX_DECAY = 30  # of the wave across V, in nepers


class PlaneWave(NamedTuple):
    """A solution, the share of the field that its plane wave holds, and the equation's misfit."""

    eps: complex
    q: complex
    coherence: float
    misfit: float


def _solve(fields: np.ndarray, omega: float, period: int | None, q: complex) -> PlaneWave:
    """The root that is found from ``q``, or else the nearest miss, for ``fields`` = (E, D)."""
    x = np.arange(fields.shape[1] - (period or 0))

    def evaluate(q: complex) -> tuple[complex, PlaneWave]:
        # A wave that gains exp(-i q period) in each period, the reflected one, drops out.
        forward = fields
        if period:
            forward = fields[:, period:] - np.exp(-1j * q * period) * fields[:, :-period]
        waves = forward * np.exp(-1j * q * x)
        electric, displacement = waves.mean(axis=1)
        eps = displacement / electric
        mismatch = eps - (2 * np.sin(q / 2) / omega) ** 2
        coherence = abs(electric) ** 2 / np.mean(np.abs(waves[0]) ** 2)
        return mismatch, PlaneWave(eps, q, coherence, abs(mismatch / eps))

    tried = []
    longest = min(1 / x.size, abs(q) / 4)  # a longer step could reach a side lobe of the transform

    def residual(point: np.ndarray, _: Any = None) -> Estimate:
        tried.append(evaluate(complex(point[0])))
        return Estimate(np.where(abs(point.imag) * x.size > _MAX_DECAY, np.nan, tried[-1][0]))

    def short_secant(*history: Any) -> tuple[np.ndarray, ...]:
        step, slope, _ = secant(*history)
        return step * np.minimum(1, longest / abs(step)), slope, np.minimum(abs(slope), 1)

    slope = (evaluate(q + 1e-6 * longest)[0] - evaluate(q)[0]) / (1e-6 * longest)
    find_roots(
        residual,
        Roots.near(q, slope),
        lambda left, q: abs(left) < 1e-13 * abs(q),
        np.inf,
        80,
        short_secant,
    )
    return min(tried, key=lambda found: np.nan_to_num(abs(found[0]), nan=np.inf))[1]


def _starts(electric: np.ndarray, period: int | None, static: complex) -> list[complex]:
    """Wave numbers to start from: the static one, and those that the field itself suggests.

    The equation has further roots on the side lobes of the transform.
    """
    if period:
        # Any sum of the two Bloch waves has E(x + period) + E(x - period) = 2 cos(q period) E(x).
        middle, sides = electric[period:-period], electric[2 * period :] + electric[: -2 * period]
        phase = np.arccos(np.vdot(middle, sides) / np.vdot(middle, middle) / 2)
        if not np.isfinite(phase):
            return [static]
        phase = max(
            (phase, -phase),
            key=lambda p: np.linalg.norm(electric[period:] - np.exp(-1j * p) * electric[:-period]),
        )
        zone = round((static.real * period - phase.real) / (2 * np.pi))
        harmonics = ((phase + 2 * np.pi * (zone + n)) / period for n in (-1, 0, 1))
        return [q for q in harmonics if q.real > 0.01 * static.real]
    spectrum = np.abs(np.fft.fft(electric, 16 * electric.size))[1 : 8 * electric.size]
    peak = 2 * np.pi * (1 + np.argmax(spectrum)) / (16 * electric.size)
    front, back = (np.linalg.norm(half) for half in np.array_split(electric, 2))
    return [static, peak, peak + 2j * np.log(front / back) / electric.size]


def _is_root(root: PlaneWave) -> bool:
    return bool(root.misfit < 1e-6 and root.q.real > 0)


def _with_displacement(field: np.ndarray, omega: float) -> np.ndarray:
    return np.array([field[1:-1], -np.diff(field, 2) / omega**2])


def _best_wave(
    field: np.ndarray,
    earlier: np.ndarray,
    omega: float,
    static: complex,
    period: int | None,
    tolerance: float,
) -> tuple[PlaneWave, bool]:
    now, before = _with_displacement(field, omega), _with_displacement(earlier, omega)
    with np.errstate(all="ignore"):
        guess = omega * np.sqrt(complex(static))
        roots = [_solve(now, omega, period, q) for q in _starts(now[0], period, guess)]
        coherent = [root for root in roots if root.coherence > _LEAST_COHERENCE]
        best = max(
            [root for root in coherent if _is_root(root)] or roots,
            key=lambda root: np.nan_to_num(root.coherence),
        )
        checks = [(before, tolerance)]
        if period:
            checks += [(now[:, period:], 10 * tolerance), (now[:, :-period], 10 * tolerance)]
        agree = all(
            abs(_solve(fields, omega, period, best.q).eps / best.eps - 1) < allowed
            for fields, allowed in checks
        )
    return best, agree and _is_root(best) and best.coherence > _LEAST_COHERENCE


def extract(
    field: np.ndarray,
    earlier: np.ndarray,
    omega: float,
    static: complex,
    period: int | None,
    tolerance: float,
) -> tuple[complex, bool]:
    """The permittivity, and whether it converged.

    ``field`` is the mean E on the planes of V and on one more at each end, and ``earlier`` is the
    same from a shorter run. ``static`` is the Hashin-Shtrikman permittivity. ``period`` is given if
    V holds `LEAST_PERIODS` or more copies of the sample.

    It has converged if the equation is solved, its plane wave holds much of the field, the shorter
    run agrees to ``tolerance``, and, with a ``period``, the front and the back of V agree too.
    With a ``period`` the root is the Bloch wave number, also in a gap, and four cells do the work
    of a long slab.
    """
    best, converged = _best_wave(field, earlier, omega, static, period, tolerance)
    return complex(best.eps), converged


def extract_mean(
    fields: np.ndarray, earlier: np.ndarray, omega: float, static: complex, tolerance: float
) -> tuple[complex, np.ndarray, bool]:
    """`extract` for the mean of two or more rows, and between its results the jackknife's values.

    Those are the permittivities of the same root with each row left out in turn.
    """
    total = fields.sum(axis=0)
    best, converged = _best_wave(total, earlier.sum(axis=0), omega, static, None, tolerance)
    with np.errstate(all="ignore"):
        rests = [_solve(_with_displacement(total - e, omega), omega, None, best.q) for e in fields]
    return complex(best.eps), np.array([rest.eps for rest in rests]), converged
