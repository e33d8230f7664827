"""Panels on which a profile is a polynomial, built an octave at a time and kept."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import ceil, log2
from typing import Any

import numpy as np
from flint import arb

from symcontrast._base.caching import cached_property
from symcontrast.numerics.arithmetic import Arithmetic
from symcontrast.numerics.balls import to_ball, working_precision
from symcontrast.numerics.profile import Profile

# A relative misfit this small that bisection does not lower is a callable's rounding noise.
_FLOAT_NOISE, _BALL_NOISE = 1e-6, 1e-14
_UNDERFLOW = 1e-290
# Gauss's rule is exact to twice the degree that a panel's fit has. This share of those further
# degrees is counted on; the rest is for an oscillating kernel, and for what a tail's fit magnifies.
_SPARE_DEGREES = 0.4
_SMALL_ARGUMENT_PANELS = 2**9
_SLIVER = 2.0**-12  # relative width of a panel in which the rounding of a node shows


class TooManyPanelsError(ValueError):
    """An integrand oscillates too often to be integrated."""


@dataclass(frozen=True)
class Panels:
    """Adjoining intervals, with the profile at their Gauss nodes; one row a panel."""

    arithmetic: Arithmetic
    lower: np.ndarray
    upper: np.ndarray
    nodes: np.ndarray
    values: np.ndarray
    misfit: np.ndarray  # how far the profile is from a polynomial

    @cached_property
    def widths(self) -> np.ndarray:
        return self.arithmetic.approximate(self.upper - self.lower)

    @cached_property
    def weights(self) -> np.ndarray:
        return ((self.upper - self.lower) / 2)[:, None] * self.arithmetic.gauss[1]

    @cached_property
    def weighted(self) -> np.ndarray:
        """Weight times value at every node."""
        return (self.weights * self.values).ravel()

    @cached_property
    def bounds(self) -> np.ndarray:
        """Size and uncertainty of `weighted`, as two columns of floats."""
        size = self.arithmetic.magnitude(self.weighted)
        misfit = self.arithmetic.approximate(self.weights) * self.misfit[:, None]
        return np.stack([size, misfit.ravel() + 4 * self.arithmetic.roundoff * size], axis=1)


class Mesh:
    """The panels of one profile in one arithmetic. Octave j spans 2**j to 2**(j + 1)."""

    def __init__(self, profile: Profile, arithmetic: Arithmetic) -> None:
        self.profile = profile
        self.arithmetic = arithmetic
        points = {float(point): point for point in (*profile.landmarks, *profile.breakpoints)}
        self.breakpoints = [points[place] for place in sorted(points)]
        self.tail_rules: dict[Any, Any] = {}  # kept for `halfline`
        # Whether nothing faint is expected to hide below a polynomial that fits to many digits.
        self._plain = bool(arithmetic.digits) and not (profile.unfamiliar or profile.landmarks)
        self._marks = np.array([float(point) for point in self.breakpoints])
        self._octaves: dict[tuple[int, int], Panels] = {}
        self._heads: dict[int, Panels] = {}

    @classmethod
    def of(cls, profile: Profile, arithmetic: Arithmetic) -> "Mesh":
        if arithmetic.digits not in profile.meshes:
            profile.meshes[arithmetic.digits] = cls(profile, arithmetic)
        return profile.meshes[arithmetic.digits]

    def head(self, exponent: int) -> Panels:
        """The single panel from 0 to 2**exponent, however well it fits."""
        if exponent not in self._heads:
            lower, upper = self.arithmetic.numbers([[0.0], [2.0**exponent]])
            first = upper * (self.arithmetic.tolerance if self._plain else 2.0**-30)
            self._heads[exponent] = self._fit(lower, upper, first)
        return self._heads[exponent]

    def octaves(self, requests: Iterable[tuple[int, float]]) -> list[Panels]:
        """For each (octave, width): that octave in panels no wider, bisected until they fit."""
        keys = [(octave, self._level(octave, width)) for octave, width in requests]
        missing = [key for key in keys if key not in self._octaves]
        if missing:
            self._octaves.update(zip(missing, self._resolve(missing), strict=True))
        return [self._octaves[key] for key in keys]

    def _level(self, octave: int, width: float) -> int:
        """How often the octave is halved before the profile is looked at."""
        profile, start = self.profile, 2.0**octave
        if profile.period:
            width = min(width, profile.period * self.arithmetic.order / 18)
        if profile.unfamiliar and profile.scale / 64 < start < 16 * profile.scale:
            width = min(width, start * self.arithmetic.order / 256)
        level = ceil(log2(start / width)) if width < start else 0
        if 2**level > self.arithmetic.max_panels:
            raise TooManyPanelsError(f"more than {self.arithmetic.max_panels} panels an octave")
        return level

    def _edges(self, octave: int, level: int) -> np.ndarray:
        even = 2.0**octave * (1 + np.arange(2**level + 1) / 2**level)
        inside = np.flatnonzero((self._marks > even[0]) & (self._marks < even[-1]))
        inside = inside[~np.isin(self._marks[inside], even)]
        marks = [self.arithmetic.exact(self.breakpoints[i]) for i in inside]
        places = np.searchsorted(even, self._marks[inside])
        return np.insert(self.arithmetic.numbers(even), places, marks)

    def _fit(self, lower: np.ndarray, upper: np.ndarray, first: np.ndarray) -> Panels:
        """Sample panels. Their ends (``first`` is the lower one) reveal a jump beside an edge."""
        arithmetic = self.arithmetic
        nodes = lower[:, None] + ((upper - lower) / 2)[:, None] * (1 + arithmetic.gauss[0])
        last = upper - upper * (2 * arithmetic.roundoff)
        sampled = self.profile.sample(np.column_stack([nodes, first, last]), arithmetic)
        for i in np.flatnonzero(self._is_sliver(lower, upper)):
            sampled[i] = self._sample_exactly(lower[i], upper[i])
        values = sampled[:, :-2]
        probed = values @ arithmetic.probes
        probed[:, 2:] = (probed[:, 2:] - sampled[:, -2:]) / 8
        misfit = arithmetic.magnitude(probed).max(axis=1)
        if self._plain:  # the Legendre coefficients go on falling as their last half did
            middle = arithmetic.analysis[arithmetic.order // 2 :][:2]
            halfway = arithmetic.magnitude(values @ middle.T).max(axis=1)
            fall = misfit / np.maximum(np.maximum(halfway, misfit), _UNDERFLOW)
            misfit *= fall ** (2 * _SPARE_DEGREES)
        return Panels(arithmetic, lower, upper, nodes, values, misfit)

    def _is_sliver(self, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
        """Whether a panel in floats may lie on the flank of a very narrow feature."""
        if self.arithmetic.digits or not self.profile.landmarks:
            return np.zeros(lower.size, bool)
        return (upper - lower < _SLIVER * upper) & (lower < 2 * max(self.profile.landmarks))

    def _sample_exactly(self, lower: float, upper: float) -> np.ndarray:
        """The profile at a panel's nodes and ends, as if neither were rounded."""
        assert self.profile.precise is not None
        exact = {float(point): point for point in self.profile.breakpoints}
        with working_precision(128):
            a, b = (to_ball(exact[x]) if x in exact else arb(x) for x in (lower, upper))
            half, inside = (b - a) / 2, 1 - 2.0**-50
            points = [a + half + half * x for x in [*self.arithmetic.gauss[0], -inside, inside]]
            stretch = (b - a) / (upper - lower)
            return np.array([float(self.profile.precise(t) * stretch) for t in points])

    def _resolve(self, keys: list[tuple[int, int]]) -> list[Panels]:
        """Bisect the panels of several octaves together, so that the profile is seldom called."""
        arithmetic = self.arithmetic
        edges = [self._edges(*key) for key in keys]
        lower = np.concatenate([edge[:-1] for edge in edges])
        upper = np.concatenate([edge[1:] for edge in edges])
        owner = np.repeat(np.arange(len(keys)), [edge.size - 1 for edge in edges])
        start = 2.0 ** np.array([octave for octave, _ in keys], dtype=float)
        # Far below its scale a profile cannot oscillate; a callable may be mere noise there.
        budget = np.where(
            start < self.profile.scale / 64, _SMALL_ARGUMENT_PANELS, arithmetic.max_panels
        )
        noise = self.profile.noise * (start > self.profile.scale) * (arithmetic.digits is None)
        stall = _BALL_NOISE * self.profile.unfamiliar if arithmetic.digits else _FLOAT_NOISE
        settled_mass = np.zeros(len(keys))
        parent_misfit = np.full(owner.size, np.inf)
        settled: list[list[np.ndarray]] = []
        while owner.size:
            panels = self._fit(lower, upper, lower + lower * (2 * arithmetic.roundoff))
            values, widths, misfit = (
                arithmetic.approximate(panels.values),
                panels.widths,
                panels.misfit,
            )
            peak = np.abs(values).max(axis=1)
            mass = np.abs(values).mean(axis=1) * widths
            octave_mass = settled_mass + np.bincount(owner, mass, len(keys))
            resolution = 16 * arithmetic.roundoff * start[owner]
            rounding = resolution * np.ptp(values, axis=1) * ~self._is_sliver(lower, upper)
            done = (
                (misfit <= arithmetic.tolerance * peak + noise[owner] + _UNDERFLOW)
                | (misfit * widths <= rounding)  # t itself is rounded
                | (misfit * widths <= arithmetic.tolerance / 100 * octave_mass[owner])
                | (widths <= resolution)
            )
            stalled = (misfit < stall * peak) & (misfit > parent_misfit / 2)
            if settled:  # a jump stalls in one half, noise in both
                done |= np.tile(stalled.reshape(2, -1).all(axis=0), 2)
            done |= (2 * np.bincount(owner[~done], minlength=len(keys)) > budget)[owner]
            columns = (owner, lower, upper, panels.nodes, panels.values, misfit)
            settled.append([column[done] for column in columns])
            settled_mass += np.bincount(owner[done], mass[done], len(keys))
            lower, upper = lower[~done], upper[~done]
            middle = (lower + upper) / 2
            lower, upper = np.concatenate([lower, middle]), np.concatenate([middle, upper])
            owner, parent_misfit = np.tile(owner[~done], 2), np.tile(misfit[~done], 2)
        owner, *fields = (np.concatenate(column) for column in zip(*settled, strict=True))
        return [
            Panels(arithmetic, *(field[owner == index] for field in fields))
            for index in range(len(keys))
        ]
