"""What follows from the Fourier modes of a sample's cell, whatever the cell holds."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

import numpy as np

from symcontrast._base.arguments import lengths
from symcontrast._base.warnings import warn
from symcontrast.codegen import Kernel, generate
from symcontrast.media.cache import Memory
from symcontrast.media.medium import Medium
from symcontrast.media.samples import modes, radial_average
from symcontrast.media.samples.modes import Modes
from symcontrast.media.samples.shells import Shells, sort_modes
from symcontrast.media.statistics import Crystal
from symcontrast.media.tables.curve import SHELL, SpectralCurve
from symcontrast.numerics.rules import gauss_rule
from symcontrast.symbols import q as wave_number
from symcontrast.theory.kernels import standing_wave

# With more than this share of its variance in the longest waves, a cell has too few modes that
# matter for an average: it is a unit cell, and no piece of a disordered medium.
_SMALL_CELL = 0.4
_CRYSTAL = 0.45  # share of empty modes; a cell that holds two periods has a half
_SUM_RULE = 0.15  # by which a smoothed spectrum may miss the variance before a warning
_BRAGG = 0.2  # share of the variance in the peaks of a perturbed lattice
_FAR = 1e5  # r times the limit of a sum, beyond which its remainder is nothing
_RINGS = 25.0  # q times radius up to which a radial average follows the form factor


@cache
def mean_wave(dim: int) -> Kernel:
    """A plane wave at q r, averaged over its directions."""
    return generate(standing_wave(dim, wave_number), [wave_number])


class ModeSums(Medium, Memory):
    """The part of `Sample` that sums modes, up to `_reach`, and integrates the `_tail` beyond."""

    phi: float
    _cell: np.ndarray  # its rows are the periods

    # What each kind of sample supplies

    def _modes(self, limit: float) -> Iterator[Modes]:
        """The modes up to the wave number ``limit``, in batches."""
        raise NotImplementedError

    @property
    def _reach(self) -> float:
        """The wave number up to which modes are summed; beyond it `_tail` stands for them."""
        raise NotImplementedError

    def _interface(self) -> float:
        """The specific surface that sets the Porod tail."""
        raise NotImplementedError

    def _tail(self, q: np.ndarray) -> np.ndarray:
        """The mean spectral density at large wave numbers."""
        return modes.porod_amplitude(self.dim) * self._interface() / q ** (self.dim + 1)

    def _tail_marks(self) -> np.ndarray:
        """Wave numbers that resolve the oscillations of `_tail`."""
        return np.zeros(0)

    def _sphere_radius(self) -> float | None:
        """The radius, if phase 2 consists of identical spheres."""
        return None

    def _is_packing(self) -> bool:
        """Whether phase 2 consists of spheres that do not overlap."""
        return False

    def _is_padded(self) -> bool:
        """Whether the material fills only a part of the sample."""
        return False

    @property
    def _members(self) -> Sequence["ModeSums"]:
        """The samples whose modes are pooled."""
        raise NotImplementedError

    # Sums

    def _crystal(self) -> Crystal:
        sums = (self._modes, self._reach, self._remainder, self._tail_marks())
        return Crystal(self._cell, self._field_variance, *sums, self._remember_recent)

    def _checked_limit(self, q_max: Any) -> float:
        limit = float(lengths(q_max, "q_max", 1)[0])
        if (count := modes.mode_count(self._cell, limit)) > modes.MAX_MODES:
            raise ValueError(
                f"q_max = {limit:g} holds about {count:.2g} modes; the limit is {modes.MAX_MODES}"
            )
        if next(modes.mode_indices(self._cell, limit), None) is None:
            raise ValueError(f"q_max = {limit:g} is below the cell's smallest wave vector")
        return limit

    @property
    def _shells(self) -> Shells:
        return self._remember(
            "shells", lambda: sort_modes(self._modes(self._reach), self._cell, self._reach)
        )

    def _direction_moments(self) -> np.ndarray:
        """The variance-weighted sum of G G / G**2, up to a multiple of the identity."""
        return self._shells.moments

    def _is_small(self) -> bool:
        return self._shells.longest > _SMALL_CELL * self._field_variance

    def _looks_ordered(self) -> bool:
        return self._is_small() or self._repeats_itself()

    def _repeats_itself(self) -> bool:
        return self._shells.extinct > _CRYSTAL

    def _variances(self) -> Iterator[Modes]:
        """The modes of all members, with their share of the mean variance as the density."""
        for member in self._members:
            share = 2 / modes.cell_volume(member._cell) / len(self._members)
            for batch in member._modes(member._reach):
                yield batch._replace(density=batch.density * share)

    def _radial_average(self, surface: float) -> radial_average.RadialAverage:
        members = self._members
        if self.is_discrete:
            reach = min(member._reach for member in members)
            bins = radial_average.powder_pattern(self.dim, self._variances(), reach)
        else:
            bins = radial_average.bin_shells(self.dim, [member._shells for member in members])
        curve = self._curve(bins)
        sum_rule = sum(curve.variance()) / self._field_variance
        if not self.is_discrete and (doubt := self._doubt(sum_rule, bins)):
            warn(doubt)
        return radial_average.RadialAverage(
            dim=self.dim,
            phi=self.phi,
            curve=curve,
            notes=radial_average.describe(bins, curve, sum_rule, surface),
            q=bins.q,
            values=bins.values,
            stderr=bins.stderr,
            sum_rule=sum_rule,
            specific_surface=surface,
            hyperuniformity_exponent=bins.exponent,
            hyperuniformity_stderr=bins.exponent_error,
            _radius=self._sphere_radius(),
            _packed=self._is_packing(),
            _variance=self._field_variance,
        )

    def _doubt(self, sum_rule: float, bins: radial_average.Bins) -> str | None:
        """Why the smoothed spectrum may mislead."""
        if any(member._is_padded() for member in self._members):
            return (
                "the image has blank corners or a blank margin. As part of the material they "
                "change phi and add much scattering at small k; if they are padding, "
                "give a mask, or crop the image to a box inside the specimen"
            )
        if len(self._members) == 1 and self._is_small():
            return (
                "the sample is hardly larger than its features, so its smoothed spectrum is "
                "rough; if it is the cell of a periodic medium, use its discrete sum"
            )
        if abs(sum_rule - 1) > _SUM_RULE:
            return (
                f"the smoothed spectrum holds {sum_rule:.2f} times the variance phi (1 - phi), so "
                "results at k > 0 are rough; if the sample is ordered, crop it to whole periods "
                "and use its discrete sum"
            )
        ordered = sum(variance for _, variance in bins.peaks) > _BRAGG * self._field_variance
        flat = not (bins.small_q.exponent or bins.small_q.gap)
        if ordered and flat and bins.exponent + 4 * bins.exponent_error > 2:
            return (
                "the sample has Bragg peaks, and too few long waves to tell whether its spectrum "
                "vanishes at q = 0, as a perturbed lattice's does. It is continued flat, which may "
                "overstate A_2 and the loss at small k; use more samples, or the discrete sum"
            )
        return None

    def _curve(self, bins: radial_average.Bins) -> SpectralCurve:
        marks = self._members[0]._tail_marks()
        if marks.size:  # the first is the inverse of the largest radius
            rings = marks[0] * np.arange(0.4, _RINGS, 0.4)
            end = marks[-1] / marks[0] * _RINGS / modes.RINGING
            slow = np.geomspace(min(bins.q[-1], rings[0]), rings[0], 20)
            rest = np.geomspace(_RINGS, end, 40 if end > 1.2 * _RINGS else 1) * marks[0]
            marks = np.unique(np.r_[slow[slow < 0.99 * rings[0]], rings, rest[1:]])
        porod = modes.porod_amplitude(self.dim) * self._interface()
        return radial_average.continued_curve(self.dim, bins, self._tail, marks, porod)

    def _remainder(self, q: np.ndarray, limit: float) -> np.ndarray:
        """The spectral density that a windowed sum up to ``limit`` leaves out."""
        beyond = np.maximum(q, modes.EXACT_SHARE * limit)
        return (1 - modes.window(q, limit)) * self._tail(beyond)

    def _remainder_at(self, r: float, limit: float, wave: Kernel) -> float:
        """`_remainder` integrated with wave(q r). A second window ends it once that oscillates."""
        if r * limit > _FAR:
            return 0.0
        start, end = (
            modes.EXACT_SHARE * limit,
            min(max(3 * limit, 300 / (r or 1e-300)), 1e12 * limit),
        )
        marks = self._members[0]._tail_marks()
        edges = np.r_[
            np.geomspace(start, end, 400),
            np.linspace(start, end, int(end * r / 2) + 2),
            marks[(marks > start) & (marks < end)],
        ]
        q, weights = gauss_rule(np.unique(edges))
        weights = weights * SHELL[self.dim] * q ** (self.dim - 1) * modes.window(q, end)
        return float(weights @ (self._remainder(q, limit) * wave(q * r)))

    def _mode_sum(self, r: np.ndarray, radial: Kernel, axis: Any = None) -> np.ndarray:
        """The sum of each mode's variance times radial(q r), or times its wave along ``axis``."""
        limit = self._reach
        total = np.array([self._remainder_at(distance, limit, radial) for distance in r])
        for vectors, q, variance in self._variances():
            weights = variance * modes.window(q, limit)
            phases, group = np.unique(q if axis is None else axis @ vectors, return_inverse=True)
            wave = radial if axis is None else np.cos
            weights = np.bincount(group, weights)
            total = total + [weights @ wave(phases * distance) for distance in r]
        return np.asarray(total)
