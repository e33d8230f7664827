"""The radial average of samples, as an isotropic medium."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from symcontrast._base.caching import cached_property
from symcontrast.media.samples import geometry
from symcontrast.media.samples.modes import Modes
from symcontrast.media.samples.shells import ROUNDING, Shells, merge
from symcontrast.media.statistics import IdenticalSpheres
from symcontrast.media.tables.curve import SHELL, PorodTail, SmallQ, SpectralCurve, main_feature
from symcontrast.media.tables.measured import Measured
from symcontrast.numerics.arithmetic import Arithmetic
from symcontrast.numerics.roots import bisect

# Modes in a bin, which leave 18% of noise. An ensemble of n samples takes sqrt(n) times as many,
# so that more samples buy both finer bins and less noise.
_FEWEST = 32
_RATIO = 1.025  # least width of a bin; finer ones would only add knots to the curve
_STRIDE = 0.08  # widest step in ln q between the knots of the curve
_JUMP = 1e4  # by which the density rises at the edge of a gap
# The least exponent that is continued to q = 0, and its least size in standard errors. A power law
# that is taken in error would understate the loss at small k without bound.
_HYPERUNIFORM, _CERTAIN = 0.7, 3
_SAME = 1e-9  # relative difference of wave numbers that are one
_STEEP = 1e-6  # relative width of the edge of a gap
_LINES, _LINE = 40, 0.002  # Bragg peaks that are kept apart, and their relative half-width
_BRAGG = 20.0  # times the diffuse density on either side, that a shell has if it holds a peak
_BRAGG_SHARE = 1e-3  # of the variance, below which such a peak is left in its bin
_BRAGG_LINE = 0.02  # the relative half-width that it is given
_BESIDE = 8  # shells that show the level on one side of another
_FAINT = 1e-6  # of the largest density: what positions with few decimals leave in a gap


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
    _variance: float = field(repr=False)

    @property
    def _field_variance(self) -> float:
        return self._variance

    @cached_property
    def _parameters(self) -> dict[str, Any]:
        return {"phi": self.phi}

    def _formula(self, name: str) -> None:
        return None

    def identical_spheres(self) -> IdenticalSpheres | None:
        forward = self._forward_structure_factor if self._packed else None
        return None if self._radius is None else IdenticalSpheres(self._radius, forward)

    def _forward_structure_factor(self, arithmetic: Arithmetic) -> float:
        self._require_precision(arithmetic)
        volume = geometry.sphere_volumes(self.dim, np.array(self._radius))
        return float(self.curve(0.0) / (self.phi * volume))


@dataclass(frozen=True)
class Bins:
    """A binned spectrum, its power law at small q, and the wave number and variance of peaks."""

    q: np.ndarray
    values: np.ndarray
    stderr: np.ndarray
    small_q: SmallQ
    exponent: float
    exponent_error: float
    peaks: tuple[tuple[float, float], ...] = ()


class _Rows(NamedTuple):
    """Thin shells as in `Shells`, the sample that each is from, and whether it lies in a gap."""

    q: np.ndarray
    number: np.ndarray
    total: np.ndarray
    first: np.ndarray
    owner: np.ndarray
    empty: np.ndarray

    def take(self, index: Any) -> "_Rows":
        return _Rows(*(column[index] for column in self))


def _faint_runs(density: np.ndarray, share: float) -> list[tuple[int, int, float]]:
    """The start, stop and level of each run below ``share`` of the peak that something follows."""
    faint = np.abs(density) <= share * density.max()
    edges = np.flatnonzero(np.diff(np.r_[False, faint, False])).reshape(-1, 2)
    return [(a, b, np.abs(density[a:b]).max()) for a, b in edges if b < density.size]


def _empty_rows(density: np.ndarray) -> np.ndarray:
    """The shells in a gap: runs at the level of rounding, beside which the density jumps.

    A run at the level of a file's decimals must end in a broad rise, and not in a Bragg peak.
    """
    empty = np.zeros(density.size, dtype=bool)
    for start, stop, level in _faint_runs(density, ROUNDING):
        if start == 0 or stop - start > 2:
            empty[start:stop] = density[stop : stop + 3].mean() >= _JUMP * level
    for start, stop, level in _faint_runs(density, _FAINT):
        if stop - start > 3 and np.median(density[stop : stop + _BESIDE]) >= _JUMP * level:
            empty[start:stop] = True
    return empty


def _without_peaks(shells: Shells) -> tuple[Shells, np.ndarray]:
    """The diffuse part, and rows of the wave number and variance of Bragg peaks above it.

    A curve through wide bins would not keep the area of a peak.
    """
    density = shells.total / shells.count
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(density, _BESIDE, "reflect"), _BESIDE)
    medians = np.median(windows, axis=1)
    below, above = medians[: density.size], medians[_BESIDE + 1 :]
    level = np.maximum(below, above)
    excess = shells.total - level * shells.count
    peaks = (density > _BRAGG * level) & (excess > _BRAGG_SHARE * shells.total.sum())
    peaks &= np.minimum(below, above) > ROUNDING**2 * density.max()
    gaps_nearby = np.convolve(_empty_rows(density), np.ones(2 * _BESIDE + 1))[_BESIDE:-_BESIDE]
    peaks &= gaps_nearby == 0
    diffuse = replace(shells, total=shells.total - excess * peaks)
    return diffuse, np.c_[shells.q, excess * shells.share][peaks]


def _power_law(q: np.ndarray, count: np.ndarray, density: np.ndarray) -> tuple[float, float]:
    """The likeliest exponent and its standard error, as each mode's density is exponential."""
    x = np.log(q) - np.average(np.log(q), weights=count)
    information = float((count * x**2).sum())
    if information < 1e-6 or not (density > 0).any():
        return float("nan"), float("inf")
    weights = count * np.maximum(density, 0) * x
    return bisect(lambda power: weights @ np.exp(-power * x) > 0, -20, 20), information**-0.5


def _pooled_rows(samples: Sequence[Shells]) -> _Rows:
    """The shells of all samples by wave number, as far as every sample reaches."""
    owner = np.repeat(np.arange(len(samples)), [shells.q.size for shells in samples])
    q, count, total, first = (
        np.concatenate([getattr(shells, name) for shells in samples])
        for name in ("q", "count", "total", "first")
    )
    empty = np.concatenate([_empty_rows(shells.total / shells.count) for shells in samples])
    order = np.argsort(q, kind="stable")
    order = order[q[order] <= min(shells.q[-1] for shells in samples) * (1 + _SAME)]
    return _Rows(q, count, np.where(empty, 0, total), first, owner, empty).take(order)


def _stretches(rows: _Rows) -> list[_Rows]:
    """The rows between the gaps. A shell is in a gap only if it is empty in every sample."""
    filled = np.flatnonzero(~rows.empty)
    wide = rows.first[filled[1:]] > _RATIO**2 * rows.q[filled[:-1]]
    cuts = np.flatnonzero(wide & (np.diff(filled) > 3)) + 1
    return [rows.take(slice(part[0], part[-1] + 1)) for part in np.split(filled, cuts)]


def _average(rows: _Rows, power: float) -> np.ndarray:
    """Wave numbers, means and standard errors of bins, placed rightly for the law q**power."""
    owners = np.unique(rows.owner)
    starts = merge(rows.q, rows.number, _FEWEST * np.sqrt(owners.size), _RATIO)

    def sums(values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, starts)

    number, unit = sums(rows.number), rows.q[0]
    middles = unit * (sums((rows.q / unit) ** power * rows.number) / number) ** (1 / power)
    values = sums(rows.total) / number
    # The unbiased estimate for an image with edges can dip below zero, which is not a gap.
    values = np.where(values > 0, values, sums(np.abs(rows.total)) / number**1.5)
    owned = [rows.owner == owner for owner in owners]
    counts = np.array([sums(rows.number * own) for own in owned])
    residuals = np.array([sums(rows.total * own) for own in owned]) - values * counts
    present = np.count_nonzero(counts, axis=0)
    scatter = np.sqrt((residuals**2).sum(axis=0) * present / np.maximum(present - 1, 1))
    return np.array(
        [middles, values, np.where(present > 1, scatter / number, values / number**0.5)]
    )


def _small_q_exponent(dim: int, rows: _Rows, samples: int) -> tuple[float, float]:
    """`_power_law` of the longest waves: 30 a sample, or more well below the main feature."""
    middles, values, _ = _average(rows, 1)
    scale = main_feature(middles, values, dim) if middles.size > 1 else 0
    before = (np.cumsum(rows.number) - rows.number) / samples
    fitted = (before < 30) | ((rows.q < scale / 4) & (before < 1000))
    low = rows.take(rows.q <= rows.q[fitted].max() * (1 + _SAME))
    return _power_law(low.q, low.number, low.total / low.number)


def bin_shells(dim: int, samples: Sequence[Shells]) -> Bins:
    """Bins wide enough to average the speckle. A gap reaches to the nearest modes that scatter."""
    diffuse, found = zip(*map(_without_peaks, samples), strict=True)
    peaks = tuple((q, variance / len(samples)) for q, variance in np.vstack(found))
    rows = _pooled_rows(diffuse)
    stretches = _stretches(rows)
    lowest = float(stretches[0].first.min())
    if lowest > rows.q[0] * (1 + _SAME):
        small_q, exponent, error = SmallQ(gap=lowest), float("inf"), 0.0
    else:
        exponent, error = _small_q_exponent(dim, stretches[0], len(samples))
        small_q = SmallQ(exponent if exponent > max(_HYPERUNIFORM, _CERTAIN * error) else 0.0)
    table = _average(stretches[0], small_q.exponent or 1)
    for below, above in pairwise(stretches):
        bins, start, end = _average(above, 1), below.q[-1], above.first.min()
        steps = np.array([table[:, -1], (0, 0, 0), (0, 0, 0), bins[:, 0]]).T
        steps[0] = start, start * (1 + _STEEP), end * (1 - _STEEP), end
        table = np.hstack([table, steps, bins])
    q, values, stderr = table[:, np.r_[True, np.diff(table[0]) > _SAME * table[0, 1:]]]
    return Bins(q, values, stderr, small_q, exponent, error, peaks)


def powder_pattern(dim: int, batches: Iterable[Modes], reach: float) -> Bins:
    """Bragg peaks, whose ``density`` is their variance, as narrow lines of the same area."""
    pairs = [(batch.q, batch.density) for batch in batches]
    q, variance = (np.concatenate(parts) for parts in zip(*pairs, strict=True))
    peaks = variance > ROUNDING * variance.max()
    q, variance = q[peaks], variance[peaks]
    gap = float(q.min())
    lines = np.unique(np.round(q / gap, 9))[:_LINES, None] * (1 + _LINE * np.arange(-1, 2))
    rest = np.geomspace(lines.max(), max(reach / gap, lines.max()), 2 * _LINES)
    knots = gap * np.unique(np.round(np.r_[lines.ravel()[1:], rest], 9))
    part, index = np.modf(np.interp(q, knots, np.arange(knots.size)))
    inside = variance * (q <= knots[-1])
    areas = sum(
        np.bincount(index.astype(int) + step, inside * share, knots.size + 1)[:-1]
        for step, share in ((0, 1 - part), (1, part))
    )
    widths = np.convolve(np.diff(knots), [0.5, 0.5])
    values = areas / (SHELL[dim] * knots ** (dim - 1) * widths)
    return Bins(knots, values, np.zeros(knots.size), SmallQ(gap=gap), float("inf"), 0.0)


def _filled_in(q: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The bins, joined by power laws where a spline between them would overshoot."""
    points = [np.array([[q[0], values[0]]])]
    for start, end in pairwise(np.c_[q, values]):
        count = int(np.log(end[0] / start[0]) / _STRIDE) if min(start[1], end[1]) > 0 else 0
        points.append(np.geomspace(start, end, count + 2)[1:] if count else end[None])
    table = np.vstack(points)
    return table[:, 0], table[:, 1]


def _with_peaks(
    dim: int, q: np.ndarray, values: np.ndarray, peaks: Sequence[tuple[float, float]]
) -> tuple[np.ndarray, np.ndarray]:
    """The curve plus a narrow bell of the right area for each peak."""
    step = _BRAGG_LINE / 4
    places = np.rint(np.log([place for place, _ in peaks]) / step)
    added = np.exp(step * np.unique(places[:, None] + np.arange(-6, 7)))
    kept = np.abs(np.log(q)[:, None] / step - places).min(axis=1) > 6.5
    knots = np.union1d(q[kept], added)
    total = np.interp(knots, q, values)
    for place, variance in peaks:
        bell = np.cos(np.pi / 2 * np.minimum(np.abs(np.log(knots / place)) / _BRAGG_LINE, 1)) ** 2
        total += bell * variance / (SHELL[dim] * knots**dim * _BRAGG_LINE)
    return knots, total


def continued_curve(
    dim: int, bins: Bins, tail: Callable[[np.ndarray], np.ndarray], marks: np.ndarray, porod: float
) -> SpectralCurve:
    """The bins, then ``tail`` at the wave numbers ``marks`` above them, then Porod's law."""
    marks = marks[marks > bins.q[-1] * _RATIO]
    q, values = _filled_in(bins.q, bins.values)
    q, values = np.r_[q, marks], np.r_[values, tail(marks)]
    if bins.peaks:
        q, values = _with_peaks(dim, q, values, bins.peaks)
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
        f"The modes were averaged in {bins.q.size} bins up to q = {bins.q[-1]:.4g}"
        + ("; Bragg peaks were kept apart, as narrow lines." if bins.peaks else "."),
        small,
        f"The specific surface is {surface:.5g}. Above q = {curve.q[-1]:.4g} the spectral density "
        f"is the Porod tail {curve.tail.amplitude:.4g} q^-{curve.dim + 1}.",
        f"The sum rule gives {sum_rule:.4f} times phi(1 - phi).",
    )
