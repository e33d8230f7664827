"""The radial average of samples, as an isotropic medium."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from symcontrast.media import geometry
from symcontrast.media.measured import Measured
from symcontrast.media.measured_curve import (
    MAX_KNOTS,
    SHELL,
    PorodTail,
    SmallQ,
    SpectralCurve,
    main_feature,
)
from symcontrast.media.modes import Modes
from symcontrast.media.shells import ROUNDING, Shells, merge
from symcontrast.numerics.arithmetic import Arithmetic

_FEWEST = 32  # modes in a bin
_RATIO = 1.025  # least width of a bin
_JUMP = 1e4  # by which the density rises at the edge of a gap
_HYPERUNIFORM = 0.7  # least exponent that is continued to q = 0
_POWDER_STEPS = 24  # below the first Bragg peak


@dataclass(frozen=True, kw_only=True)
class RadialAverage(Measured):
    """The isotropic medium that has a sample's spectral density, averaged over directions.

    Attributes:
        q, values, stderr: the bins. The standard error comes from the scatter between the samples
            of an ensemble, and from the number of modes in the bin for a single sample.
        sum_rule: the integral of the spectral density, over phi (1 - phi); ideally 1.
        specific_surface: area of the interface in a unit volume.
        hyperuniformity_exponent, hyperuniformity_stderr: alpha in a fit of q**alpha to the longest
            waves. It is infinite for a stealthy gap and for a crystal.
        notes: all this in sentences.
    """

    q: np.ndarray = field(repr=False, compare=False)
    values: np.ndarray = field(repr=False, compare=False)
    stderr: np.ndarray = field(repr=False, compare=False)
    sum_rule: float
    specific_surface: float
    hyperuniformity_exponent: float
    hyperuniformity_stderr: float
    _radius: float | None = field(repr=False)
    _packed: bool = field(repr=False)

    def _parameters(self) -> dict[str, Any]:
        return {"phi": self.phi}

    def _formula(self, name: str) -> None:
        return None

    def _sphere_radius(self) -> float | None:
        return self._radius

    def _forward_structure_factor(self, arithmetic: Arithmetic) -> Any:
        if self._radius is None or not self._packed:
            return None
        self._require_precision(arithmetic)
        volume = geometry.sphere_volumes(self.dim, np.array(self._radius))
        return float(self.curve(0.0) / (self.phi * volume))


@dataclass(frozen=True)
class Bins:
    """A binned spectrum, and its power law at small q."""

    q: np.ndarray
    values: np.ndarray
    stderr: np.ndarray
    small_q: SmallQ
    exponent: float
    exponent_error: float


def _empty_rows(density: np.ndarray) -> np.ndarray:
    """The shells in a gap: runs at the level of rounding, beside which the density jumps."""
    faint = np.abs(density) <= ROUNDING * density.max()
    edges = np.flatnonzero(np.diff(np.r_[False, faint, False]))
    empty = np.zeros(density.size, dtype=bool)
    for start, stop in zip(edges[::2], edges[1::2], strict=True):
        if stop < density.size and (start == 0 or stop - start > 2):
            level = np.abs(density[start:stop]).max()
            empty[start:stop] = density[stop : stop + 3].mean() >= _JUMP * level
    return empty


def _power_law(q: np.ndarray, count: np.ndarray, density: np.ndarray) -> tuple[float, float]:
    """The likeliest exponent and its standard error, as each mode's density is exponential."""
    x = np.log(q) - np.average(np.log(q), weights=count)
    information = float((count * x**2).sum())
    if information < 1e-6 or not (density > 0).any():
        return float("nan"), float("inf")
    low, high = -20.0, 20.0
    for _ in range(50):
        middle = (low + high) / 2
        score = (count * np.maximum(density, 0) * x * np.exp(-middle * x)).sum()
        low, high = (middle, high) if score > 0 else (low, middle)
    return low, information**-0.5


def bin_shells(dim: int, samples: Sequence[Shells]) -> Bins:
    """Bins wide enough to average the speckle. None mixes empty modes with others."""
    owner = np.repeat(np.arange(len(samples)), [shells.q.size for shells in samples])
    q, count, total, first = (
        np.concatenate([getattr(shells, name) for shells in samples])
        for name in ("q", "count", "total", "first")
    )
    empty = np.concatenate([_empty_rows(shells.total / shells.count) for shells in samples])
    order = np.argsort(q, kind="stable")
    order = order[q[order] <= min(shells.q[-1] for shells in samples) * (1 + 1e-9)]
    q, count, total, first, owner, empty = (
        values[order] for values in (q, count, np.where(empty, 0, total), first, owner, empty)
    )
    filled = np.flatnonzero(~empty)
    gap = float(first[filled].min()) if empty[0] and q[filled[0]] > q[0] * (1 + 1e-9) else 0.0
    # A run of empty shells keeps its two ends, and the curve is zero between them.
    edges = np.flatnonzero(np.diff(np.r_[False, empty, False])).reshape(-1, 2)
    holes = [(a, b) for a, b in edges if a > 0 and b < q.size and q[b - 1] > _RATIO**2 * q[a]]
    bounds = np.reshape([filled[0] if gap else 0, *np.ravel(holes), q.size], (-1, 2)).astype(int)
    groups = [a + merge(q[a:b], count[a:b], _FEWEST, _RATIO) for a, b in bounds]
    starts = np.unique(np.concatenate([*groups, *([a, b - 1] for a, b in holes)]))

    def sums(values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, starts)

    number = sums(count)
    middles, values = sums(q * count) / number, np.maximum(sums(total) / number, 0)
    for a, _ in holes:
        middles[starts == a] = q[a]
    exponent, error = float("inf"), 0.0
    if not gap:
        scale = main_feature(middles, values, dim) if starts.size > 1 else q[0]
        below = np.cumsum(count) / len(samples)
        fitted = (below - count / len(samples) < 30) | ((q < scale / 4) & (below < 1000))
        fitted = q <= q[fitted].max() * (1 + 1e-9)
        exponent, error = _power_law(q[fitted], count[fitted], (total / count)[fitted])
    small_q = SmallQ(gap=gap)
    if not gap and exponent > max(_HYPERUNIFORM, 3 * error):
        small_q = SmallQ(exponent)
        middles = q[0] * (sums((q / q[0]) ** exponent * count) / number) ** (1 / exponent)
    stderr = values / np.sqrt(number)
    if len(samples) > 1:
        own = [sums(total * (owner == i)) - values * sums(count * (owner == i)) for i in set(owner)]
        present = sum(sums(count * (owner == i)) > 0 for i in set(owner))
        scatter = np.sqrt(np.square(own).sum(axis=0) * present / np.maximum(present - 1, 1))
        stderr = np.where(present > 1, scatter / number, stderr)
    distinct = np.r_[True, np.diff(middles) > 1e-9 * middles[1:]]
    return Bins(middles[distinct], values[distinct], stderr[distinct], small_q, exponent, error)


def powder_pattern(dim: int, batches: Iterable[Modes], reach: float) -> Bins:
    """Bragg peaks, whose ``density`` is their variance, as narrow lines of the same area."""
    q, variance = (
        np.concatenate(x) for x in zip(*((b.q, b.density) for b in batches), strict=True)
    )
    peaks = variance > ROUNDING * variance.max()
    q, variance = q[peaks], variance[peaks]
    step = q.min() / _POWDER_STEPS
    count = int(min(reach / step, 0.75 * MAX_KNOTS))
    place = np.minimum(q / step - _POWDER_STEPS, count + 1)
    part, index = np.modf(np.maximum(place, 0))
    lines = np.bincount(index.astype(int), variance * (1 - part), count + 3)
    lines += np.bincount(index.astype(int) + 1, variance * part, count + 3)
    count = max(count - _POWDER_STEPS, 2)
    middles = step * (_POWDER_STEPS + np.arange(-1, count))
    values = np.r_[0, lines[:count]] / (SHELL[dim] * middles ** (dim - 1) * step)
    return Bins(middles, values, np.zeros(values.size), SmallQ(), float("inf"), 0.0)


def continued_curve(
    dim: int, bins: Bins, tail: Callable[[np.ndarray], np.ndarray], marks: np.ndarray, porod: float
) -> SpectralCurve:
    """The bins, then ``tail`` at the wave numbers ``marks`` above them, then Porod's law."""
    marks = marks[marks > bins.q[-1] * _RATIO]
    q, values = np.r_[bins.q, marks], np.r_[bins.values, tail(marks)]
    return SpectralCurve(dim, q, values, bins.small_q, PorodTail(porod))


def describe(bins: Bins, curve: SpectralCurve, sum_rule: float, surface: float) -> tuple[str, ...]:
    """What was measured and what was assumed, in sentences."""
    if curve.gap:
        small = f"The spectral density is exactly zero below q = {curve.gap:.6g}."
    else:
        how = "as that power" if bins.small_q.exponent else "flat"
        small = (
            f"The hyperuniformity exponent is {bins.exponent:.2f} +- {bins.exponent_error:.2f}; "
            f"below q = {bins.q[0]:.4g} the spectral density is continued {how}."
        )
    return (
        f"The modes were averaged in {bins.q.size} bins up to q = {bins.q[-1]:.4g}.",
        small,
        f"The specific surface is {surface:.5g}. Above q = {curve.q[-1]:.4g} the spectral density "
        f"is the Porod tail {curve.tail.amplitude:.4g} q^-{curve.dim + 1}.",
        f"The sum rule gives {sum_rule:.4f} times phi(1 - phi).",
    )
