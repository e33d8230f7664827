"""Poles in the upper half-plane.

For a meromorphic function, the misfit of the relations on the real axis is twice the sum of the
principal parts of those poles, however far up they lie. A rational fit of the misfit therefore
says where to look. Each pole is then confirmed, and its place and principal part are measured,
by integrals of the function itself around small circles.
"""

import warnings
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import mpmath
import numpy as np

from symcontrast.checks.causality.probe import OutOfTime, Probe, nearly

_MAX_POLES = 24  # a misfit that needs more is that of a branch cut, or of noise
_MAX_ORDER = 4  # of one pole, or poles within one circle
_MAX_FALSE_LEADS = 4


class _Refused(Exception):
    """The function has no value on a circle."""


@dataclass(frozen=True)
class Pole:
    """The principal part ``sum(coefficients[n] / (k - place)**(n + 1))``."""

    place: Any
    coefficients: tuple[Any, ...]

    def __call__(self, k: np.ndarray) -> np.ndarray:
        return np.polyval(np.array([*self.coefficients[::-1], 0]), 1 / (k - self.place))

    def snapped(self, error: float) -> "Pole":
        """On the imaginary axis, if it is within ``error`` of it."""
        return replace(self, place=1j * self.place.imag) if abs(self.place.real) < error else self


def _moments(probe: Probe, center: Any, radius: float) -> tuple[np.ndarray, float]:
    """The Laurent coefficients of ``(radius / (k - center))**n`` from n = 1, and their noise."""
    count = max(40, 2 * (probe.dps or 0))
    if probe.dps:
        turns = np.array([mpmath.expjpi(mpmath.mpf(2 * n + 1) / count) for n in range(count)])
    else:
        turns = np.exp(1j * np.pi * (2 * np.arange(count) + 1) / count)
    values = probe(radius * turns + center)
    if not np.isfinite(nearly(values)).all():
        raise _Refused
    moments = np.array([(values * turns**n).sum() / count for n in range(1, 2 * _MAX_ORDER + 2)])
    return moments, 1e4 * probe.roundoff * float(np.abs(nearly(values)).max())


def _group(points: np.ndarray, within: np.ndarray) -> list[np.ndarray]:
    """The points in clusters, each of those ``within`` a distance of its first."""
    groups, left = [], np.ones(points.size, dtype=bool)
    for i in range(points.size):
        if left[i]:
            near = left & (np.abs(points - points[i]) <= within[i])
            groups.append(points[near])
            left &= ~near
    return groups


def _measure(probe: Probe, center: Any, radius: float, order: int) -> Pole | None:
    """The pole near ``center``, if two circles agree on it. They do not if f is not analytic."""
    leading = []
    for size in (radius, radius / 2):
        moments, noise = _moments(probe, center, size)
        if abs(moments[order - 1]) <= noise:
            return None
        shift = size * moments[order] / (order * moments[order - 1])
        if abs(shift) > size / 10:
            return None
        center = center + shift
        coefficients = tuple(moments[n] * size * probe.exact([size])[0] ** n for n in range(order))
        leading.append(coefficients[-1])
    if abs(leading[1] - leading[0]) > 1e-3 * abs(leading[1]):
        return None
    pole = Pole(center if probe.dps else complex(center), coefficients)
    return pole.snapped(size * noise / abs(moments[order - 1]))


def _poles_within(probe: Probe, center: complex, radius: float) -> list[Pole]:
    """The poles inside a circle, by Prony's method on its moments."""
    exact, noise = _moments(probe, center, radius)
    moments, steps = nearly(exact), np.arange(_MAX_ORDER)
    sizes = np.linalg.svd(moments[steps[:, None] + steps], compute_uv=False)
    if not (count := int((sizes > max(noise, 1e-7 * sizes[0])).sum())):
        return []
    hankel = moments[steps[:count, None] + np.arange(count + 1)]
    roots = np.roots([1, *np.linalg.lstsq(hankel[:, :-1], -hankel[:, -1])[0][::-1]])
    poles = []
    for group in _group(roots, np.full(count, 3e-3)):
        if abs(middle := group.mean()) < 1:
            room = min([2.0, *(abs(x - middle) for x in roots if x not in group)])
            start = probe.exact([center + radius * middle])[0]
            poles.append(_measure(probe, start, radius * room / 4, group.size))
    return [pole for pole in poles if pole]


def _rational_fit(k: np.ndarray, misfit: np.ndarray, terms: int, rtol: float) -> list[Pole]:
    """The simple poles in Im k > 0 that make up a misfit given at k > 0, strongest first."""
    from scipy.interpolate import AAA

    scale = np.average(k, weights=np.abs(np.gradient(misfit)) / k + 1e-300)
    x, half = np.append(-k, k) / scale, np.append(misfit.conj(), misfit) / 2
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", RuntimeWarning)  # that it did not reach rtol
        fit = AAA(x, half, rtol=rtol, max_terms=min(terms, k.size), clean_up=False)
        places, residues = fit.poles(), fit.residues()
        strength = np.abs(residues) / np.abs(places[:, None] - x).min(axis=1)
    if fit.errors[-1] > 0.05 * np.abs(half).max():
        return []
    likely = (places.imag > 0) & (np.abs(places) < 30 * x[-1])
    likely &= strength > 10 * max(rtol * np.abs(half).max(), fit.errors[-1])
    return [
        Pole(complex(places[i] * scale), (residues[i] * scale,))
        for i in np.argsort(-strength)
        if likely[i]
    ]


def _confirm(probe: Probe, leads: list[Pole], known: list[Pole]) -> list[Pole]:
    """The new poles that the function has where a rational fit put some."""
    places = np.array([lead.place for lead in leads], dtype=complex)
    found: list[Pole] = []
    false_leads = 0
    for group in _group(places, 0.05 * places.imag):
        center = complex(group.mean())
        others = [x for x in places if x not in group] + [complex(pole.place) for pole in known]
        room = max(min([center.imag, *(abs(x - center) for x in others)]), 0.2 * center.imag)
        new = [
            pole
            for pole in _poles_within(probe, center, room / 3)
            if all(abs(pole.place - old.place) > 1e-6 * center.imag for old in known + found)
        ]
        found += new
        false_leads += not new
        if false_leads >= _MAX_FALSE_LEADS:
            break
    return found


def pole_on_axis(probe: Probe, low: float, high: float) -> list[Pole]:
    """The first pole on the imaginary axis between two heights, found without the relations.

    There eps is real, and crossing a pole it jumps against its own trend.
    """
    heights: list[float] = []
    values: list[float] = []
    with suppress(_Refused, OutOfTime):
        for height in low * 2.0 ** np.arange(int(np.log2(high / low)) + 1):
            heights.append(height)
            values.append(complex(probe.at(1j * height)).real)
            if not np.isfinite(values[-1]):
                break
            steps = np.diff(values[-4:])
            if steps.size < 3 or (steps[1] * steps[::2] >= 0).any():
                continue
            if abs(steps[1]) <= 1e4 * probe.roundoff * abs(values[-1]):
                continue
            height, value = heights[-3], values[-3]
            for factor in (2**0.5, 2**0.25):
                if ((ahead := complex(probe.at(1j * height * factor)).real) - value) * steps[1] < 0:
                    height, value = height * factor, ahead
            if poles := _poles_within(probe, 1j * height * 2**0.125, height / 3):
                return poles
    return []


def find_poles(
    probe: Probe, k: np.ndarray, misfit: np.ndarray, negligible: float
) -> tuple[list[Pole] | None, bool]:
    """The poles behind the ``misfit`` of the relations at ``k``, and whether they are confirmed.

    They are not if the function refuses complex k. Then they are those of the rational fit, or None
    if a few poles do not explain the misfit. Below ``negligible`` only a plain signal is followed.
    """
    poles: list[Pole] = []
    points, left = nearly(k).real, misfit
    faintest = negligible * (1e-2 if probe.dps else 1e-4)  # a false lead costs two circles
    try:
        while len(poles) < _MAX_POLES and (size := np.abs(nearly(left)).max()) > faintest:
            terms = _MAX_POLES + 2 if size > negligible else 5
            if not (
                new := _confirm(probe, _rational_fit(points, nearly(left), terms, 1e-6), poles)
            ):
                break
            poles += new
            left = left - 2 * sum(pole(k) for pole in new)
    except _Refused:
        size = np.abs(misfit := nearly(misfit)).max()
        if size <= negligible:
            return [], False
        poles = _rational_fit(points, misfit, 10, max(1e-10, negligible / size / 100))
        left = misfit - 2 * sum(pole(points) for pole in poles)
        if np.abs(left).max() > max(negligible, 1e-6 * size):
            return None, False
        return [pole.snapped(1e-8 * pole.place.imag) for pole in poles], False
    return poles, True
