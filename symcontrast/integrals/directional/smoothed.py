"""The dynamic part of A_2 for a spectrum that is a radial curve times a factor for each band."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from symcontrast._base.warnings import warn
from symcontrast.integrals.directional.incidence import Incidence
from symcontrast.integrals.directional.rays import Hemisphere, RadialRule, real_or_complex
from symcontrast.media.samples.directions import Anisotropy
from symcontrast.media.statistics import Smoothed
from symcontrast.numerics.rules import graded_rule

_ELEVATIONS = 16  # between two splits
_TABLE = np.linspace(0, np.pi / 2, 65)
_AZIMUTHS = 24
_KNOTS = 4  # of the radial curve between two splits
_WIDEST = 0.08  # of a radial panel between knots, in ln q
_UNRESOLVED = 0.1  # share of a band's intensity that clipping may add


class BandedSpectrum:
    """``curve`` times ``anisotropy``, ready to be integrated for one wave.

    The integral over the elevation is split where a ray's pole meets one of the ``splits``.
    """

    def __init__(
        self,
        curve: Callable[[np.ndarray], np.ndarray],
        anisotropy: Anisotropy,
        rule: RadialRule,
        splits: np.ndarray,
        span: np.ndarray,
        incidence: Incidence,
    ) -> None:
        self.curve, self.anisotropy, self.rule = curve, anisotropy, rule
        self.splits, self.incidence = splits, incidence
        self.hemisphere = Hemisphere(span, incidence, _AZIMUTHS)
        # The splits follow a pole that reflects. Any other gets even pieces.
        pieces = 2 if incidence.reflects or incidence.local else 8
        self.edges = np.r_[np.linspace(0, np.pi / 2, pieces + 1), self.hemisphere.kinks(incidence)]
        self.radial = self._bands(rule.q)
        rays = self.hemisphere.rays(_TABLE)
        factors = anisotropy.factors(rays @ span.T)
        clipped = np.maximum(factors, 0)
        solid = self.hemisphere.measure(_TABLE) * np.r_[0.5, np.ones(_TABLE.size - 2), 0.5]
        growth = (solid @ clipped.sum(axis=1)) / (solid @ factors.sum(axis=1))
        variance = rule.weights @ self.radial
        self.unresolved = bool((growth - 1) @ variance > _UNRESOLVED * variance.sum())
        shares = clipped / growth
        self.moments = np.einsum("eab,eac->ebc", shares, incidence.basis(rays))
        weights = shares @ variance * solid[:, None] * _TABLE[1]
        self.static = np.einsum("ea,eac->c", weights, incidence.static(rays))

    def _bands(self, q: np.ndarray) -> np.ndarray:
        return np.asarray(self.curve(q)[..., None] * self.anisotropy.shares(q))

    def _moments_at(self, elevation: np.ndarray) -> np.ndarray:
        """Sums of the basis [..., band, entry] over the azimuth. Those of m m stay semidefinite."""
        if not self.anisotropy.harmonics:
            rays = self.hemisphere.rays(elevation.ravel())
            few = (
                rays[:, :: _AZIMUTHS // (3 if self.incidence.size < 11 else 6)]
                if self.rule.rank == 3
                else rays
            )
            moments = self.incidence.basis(few).mean(axis=1) * rays.shape[1]
            return moments.reshape(*elevation.shape, 1, -1)
        part, index = np.modf(np.minimum(elevation / _TABLE[1], _TABLE.size - 1 - 1e-9))
        below, above = (self.moments[index.astype(int) + step] for step in (0, 1))
        return np.asarray(below + part[..., None, None] * (above - below))

    def _elevations(self, largest_pole: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Nodes and weights [k, elevation]."""
        sine = self.splits[self.splits < largest_pole.max()] / largest_pole[:, None]
        fixed = np.tile(self.edges, (len(sine), 1))
        edges = np.sort(np.hstack([fixed, np.arcsin(np.minimum(sine, 1))]))
        (nodes, weights), width = (
            graded_rule(_ELEVATIONS, 3 + bool(self.incidence.kinks)),
            np.diff(edges)[..., None],
        )
        elevation = edges[:, :-1, None] + width * nodes
        return elevation.reshape(len(edges), -1), (width * weights).reshape(len(edges), -1)

    def __call__(self, k: np.ndarray) -> np.ndarray:
        """The summed pole at wave numbers in the first quadrant, without 0."""
        self.hemisphere.require_scattering(self.incidence)
        largest = np.abs(self.incidence.pole_ratio(self.hemisphere.axis))
        if largest * np.abs(k).max() > self.rule.edges[-1] / 30:
            raise ValueError(
                f"k = {np.abs(k).max():g} is too large for this sample; check its units"
            )
        result = np.zeros((k.size, self.incidence.size), dtype=complex)
        panels = int((self.splits < largest * np.abs(k).max()).sum()) + self.edges.size - 1
        size = panels * _ELEVATIONS * self.rule.q.size
        for index, values in real_or_complex(k, size):
            elevation, weight = self._elevations(largest * np.abs(values))
            weight = weight * self.hemisphere.measure(elevation) * values[:, None] ** 2
            rays = np.sin(elevation)[..., None] * self.hemisphere.axis
            pole = values[:, None] * self.incidence.pole_ratio(rays)
            radial: Any = self.rule.resolvent(pole.ravel()) @ self.radial
            radial = radial.reshape(*pole.shape, -1)
            if not np.iscomplexobj(pole):
                radial = radial + 1j * np.pi * self.rule.residue(pole)[..., None] * self._bands(
                    pole
                )
            terms = weight[..., None] * radial
            rings = np.einsum("keb,kebc->kec", terms, self._moments_at(elevation))
            result[index] = self.incidence.mix(rays @ self.incidence.direction, rings).sum(axis=1)
        return self.incidence.finish(result)


def _prepare(sample: Smoothed, incidence: Incidence) -> BandedSpectrum:
    curve, anisotropy, span = sample.bands()
    knots = np.union1d(curve.q, [curve.gap] if curve.gap else [])
    below = [0] if curve.gap else np.r_[0, knots[0] * 1.5 ** np.arange(-16.0, 0)]
    pieces = (np.geomspace(a, b, int(np.log(b / a) / _WIDEST) + 2)[1:] for a, b in pairwise(knots))
    edges = np.r_[below, knots[0], *pieces, knots[-1] * 1.5 ** np.arange(1, 20)]
    rule = RadialRule(edges, 4, len(span))
    splits = np.union1d(knots[::_KNOTS], curve.q[curve.values == 0])
    spectrum = BandedSpectrum(curve, anisotropy, rule, splits, span, incidence)
    if spectrum.unresolved:
        warn(
            "the sample scatters into directions narrower than its smoothed spectrum resolves, so "
            "results at k > 0 are rough; if it is ordered, use its discrete sum"
        )
    return spectrum


def smoothed_parts(
    sample: Smoothed, k: np.ndarray, incidence: Incidence
) -> tuple[np.ndarray, np.ndarray]:
    """The static sums and the pole, of the disordered medium that ``sample`` is a piece of."""
    spectrum = sample.remember(("smoothed", incidence), lambda: _prepare(sample, incidence))
    return spectrum.static, spectrum(k)
