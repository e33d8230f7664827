"""A_2 of a medium whose spectral density is a function of the wave vector.

The product rule in wave number, elevation and azimuth is refined until A_2 stops changing.
"""

import numpy as np

from symcontrast._base.warnings import warn
from symcontrast.integrals.directional.incidence import Incidence
from symcontrast.integrals.directional.rays import BATCH, Hemisphere, RadialRule, real_or_complex
from symcontrast.media.statistics import Directional
from symcontrast.numerics.rules import graded_rule

_AIM, _PROMISED = 1e-7, 1e-6
_BUDGET = 2e7  # values of the spectral density in one rule
_POLE_COST = 40  # azimuths that cost as much as the poles of a sweep
_MAX_LEVEL = 6
_SUM_RULE_TOLERANCE = 0.01

Levels = tuple[int, ...]  # doublings of the radial panels, the elevations and the azimuths


class _ProductRule:
    def __init__(self, spectrum: Directional, incidence: Incidence, levels: Levels) -> None:
        self.spectrum, self.incidence = spectrum, incidence
        scale, reach = spectrum.scale, spectrum.reach
        last = int(np.log2(reach / scale)) + 7
        fine = np.arange(-5, last, 0.5 ** levels[0])
        octaves = np.r_[
            np.arange(-19, -5), fine, np.arange(last, last + 8), last + np.arange(8, 36, 2)
        ]
        rank = len(spectrum.span)
        self.rule = RadialRule(np.r_[0, scale * 2.0**octaves], 10, rank)
        self.hemisphere = Hemisphere(spectrum.span, incidence, 6 * 2 ** levels[2])
        edges = np.r_[0, self.hemisphere.kinks(incidence), np.pi / 2]
        nodes, weights = graded_rule(24 * 2 ** levels[1], 3 if edges.size == 2 else 4)
        elevation = (edges[:-1, None] + np.outer(np.diff(edges), nodes)).ravel()
        weights = np.outer(np.diff(edges), weights).ravel()
        if rank == 1:
            elevation, weights = np.array([np.pi / 2]), np.ones(1)
        self.rays = self.hemisphere.rays(elevation)
        weights = (weights * self.hemisphere.measure(elevation))[:, None, None]
        self.scattered = weights * incidence.basis(self.rays)
        moments, self.static = [], np.zeros(1)
        for i, straight in enumerate(weights * incidence.static(self.rays)):
            density = self._density(i, self.rule.q)
            moments.append(density @ self.scattered[i])
            self.static = self.static + self.rule.weights @ density @ straight
        self.moments = incidence.mix(self.rays[:, :1] @ incidence.direction, np.array(moments))
        self.variance = self.static[: incidence.dim**2 : incidence.dim + 1].sum()
        self.size = elevation.size * self.rule.q.size * max(self.rays.shape[1], _POLE_COST)

    def _density(self, elevation: int, q: np.ndarray) -> np.ndarray:
        """The spectral density [q, azimuth]."""
        components = self.spectrum.span @ self.rays[elevation].T
        return self.spectrum.density(*(q[:, None] * part for part in components))

    def dynamic(self, k: np.ndarray) -> np.ndarray:
        size, ratios = self.incidence.size, self.incidence.pole_ratio(self.rays[:, 0])
        total = np.zeros((k.size, size), dtype=complex)
        for index, values in real_or_complex(k, self.moments[..., 0].size):
            weights = self.rule.resolvent(np.outer(values, ratios).ravel())
            total[index] = weights.reshape(index.size, -1) @ self.moments.reshape(-1, size)
        real = np.flatnonzero((k.imag == 0) & np.isrealobj(ratios))
        for part in np.array_split(real, real.size * self.rays.shape[1] // BATCH + 1):
            for i, ratio in enumerate(ratios if part.size else ()):
                pole = ratio * k[part].real
                on_shell = self._density(i, pole) @ self.scattered[i]
                total[part] += 1j * np.pi * self.rule.residue(pole)[:, None] * on_shell
        if self.rule.rank == 1 and self.incidence.reflects:
            # On a line the wave that goes straight on is a pole of its own, at q = 0.
            straight = self.incidence.basis(np.zeros(self.incidence.dim))
            forward = self._density(0, self.rule.q[:1])[0, 0] * straight
            total += 1j * self.rule.residue(ratios[0] * k)[:, None] * forward
        return self.incidence.finish(k[:, None] ** 2 * total)


def _change(first: list[np.ndarray], second: list[np.ndarray], variance: float) -> float:
    """The largest relative difference of the static part, the dynamic part and the loss."""
    worst = float(np.abs(first[0] - second[0]).max() / variance)
    least = 1e-25 * np.abs(second[1]).max(initial=0) + 1e-300  # less is a pole's stand-in for i0
    for one, other in ((first[1], second[1]), (first[1].imag, second[1].imag)):
        axes = tuple(range(1, one.ndim))
        errors = np.abs(one - other).max(axis=axes) / (np.abs(other).max(axis=axes) + least)
        worst = max(worst, min(errors.max(initial=0), 1))
    return worst


def _refined(
    spectrum: Directional, incidence: Incidence, probes: np.ndarray
) -> tuple[_ProductRule, float]:
    """A rule that has converged at the wave numbers ``probes``, and its relative error."""
    results: dict[Levels, list[np.ndarray]] = {}

    def rule(levels: Levels) -> _ProductRule:
        return spectrum.remember(
            (incidence, levels), lambda: _ProductRule(spectrum, incidence, levels)
        )

    def result(levels: Levels) -> list[np.ndarray]:
        if levels not in results:
            results[levels] = [rule(levels).static, rule(levels).dynamic(probes)]
        return results[levels]

    levels: Levels = (0, 0, 0)
    errors = dict.fromkeys(range(len(spectrum.span)), np.inf)
    best = levels
    while True:
        open_axes = [axis for axis in errors if levels[axis] < _MAX_LEVEL and errors[axis] > _AIM]
        if not open_axes or 2 * rule(levels).size > _BUDGET:
            return rule(best), max(errors.values())
        axis = max(open_axes, key=lambda axis: (errors[axis], axis))
        best = tuple(level + (i == axis) for i, level in enumerate(levels))
        errors[axis] = _change(result(levels), result(best), rule(best).variance)
        if errors[axis] > _AIM:
            levels = best


def directional_parts(
    spectrum: Directional, k: np.ndarray, incidence: Incidence
) -> tuple[np.ndarray, np.ndarray]:
    """The variance-weighted static sums, and the summed pole for ``k`` in the first quadrant."""
    if k.size:
        Hemisphere(spectrum.span, incidence, 1).require_scattering(incidence)
        if np.abs(k).max() > 1e4 * spectrum.reach:
            raise ValueError(
                f"k = {np.abs(k).max():g} is too large for this medium; check its units"
            )
    picks = np.unique(np.linspace(0, k.size - 1, min(k.size, 5)).astype(int))
    rule, error = _refined(spectrum, incidence, k[np.argsort(np.abs(k))[picks]])
    if error > _PROMISED:
        warn(
            f"the quadrature of this anisotropic A_2 misses {_PROMISED:g}: its relative error may "
            f"be {error:.0e}. The spectral density has jumps, rings or very narrow lobes"
        )
    variance, expected = rule.variance, spectrum.variance
    if abs(variance / expected - 1) > _SUM_RULE_TOLERANCE + error:
        warn(
            f"sum rule: the spectral density integrates to {variance:.6g}, but phi (1 - phi) is "
            f"{expected:.6g}; the function is used as given"
        )
    # Where the two agree within the error, the exact one is the better.
    exact = abs(variance / expected - 1) <= 3 * error + _AIM
    return rule.static * (expected / variance if exact else 1), rule.dynamic(k)
