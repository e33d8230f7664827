"""How a disordered sample's spectral density depends on direction, without its speckle."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from symcontrast.media.samples.shells import Shells, cell_directions, merge

# The harmonics that are kept. Those of odd degree vanish, as G and -G scatter alike.
_DEGREES = {2: (2, 4, 6, 8, 10, 12, 14, 16), 3: (2, 4, 6, 8)}
_FEWEST = 100  # modes in a band, several for each coefficient of the highest harmonic
_RATIO = 1.3  # least width of a band
_CHANCE = 0.001  # that speckle passes for a harmonic


def _zonal(dim: int, degree: int, cosine: np.ndarray) -> np.ndarray:
    """The zonal harmonic that is 1 on its axis."""
    return (special.eval_chebyt if dim == 2 else special.eval_legendre)(degree, cosine)


@dataclass(frozen=True)
class Anisotropy:
    """The spectral density over its radial average, in bands about the wave numbers ``q``.

    ``harmonics`` maps a degree to the weights [cell, band] of its zonal harmonics.
    """

    dim: int
    q: np.ndarray
    harmonics: dict[int, np.ndarray]

    def factors(self, directions: np.ndarray) -> np.ndarray:
        """The ratio [..., band] along ``directions`` [..., dim]. It may dip below zero."""
        total = np.ones((*directions.shape[:-1], self.q.size))
        for degree, weights in self.harmonics.items():
            total += _zonal(self.dim, degree, directions @ cell_directions(self.dim)) @ weights
        return total

    def shares(self, q: np.ndarray) -> np.ndarray:
        """The weights [..., band] that interpolate between the bands."""
        place = np.interp(np.log(q), np.log(self.q), np.arange(self.q.size))
        return np.maximum(1 - np.abs(place[..., None] - np.arange(self.q.size)), 0)


def isotropy(dim: int) -> Anisotropy:
    return Anisotropy(dim, np.ones(1), {})


def measure_anisotropy(dim: int, samples: Sequence[Shells], gap: float) -> Anisotropy:
    """The harmonics of each band above ``gap`` that stand out from the scatter of its modes."""
    q, count, excess, noise = (
        np.concatenate([getattr(shells, name) for shells in samples])
        for name in ("band_q", "band_count", "excess", "noise")
    )
    order = np.argsort(q)
    order = order[q[order] >= gap]
    if not order.size:
        return isotropy(dim)
    starts = merge(q[order], count[order], _FEWEST, _RATIO)
    q, count, excess, noise = (
        np.add.reduceat(values[order], starts) for values in (q * count, count, excess, noise)
    )
    cosines, harmonics = cell_directions(dim).T @ cell_directions(dim), {}
    for degree in _DEGREES[dim]:
        freedom = 2 if dim == 2 else 2 * degree + 1
        power = ((excess @ _zonal(dim, degree, cosines)) * excess).sum(axis=1)
        threshold = noise * special.chdtri(freedom, _CHANCE) / freedom
        kept = 1 - (threshold / np.maximum(power, np.maximum(threshold, 1e-300))) ** 4
        if kept.any():
            harmonics[degree] = excess.T * (freedom * kept / count)
    return Anisotropy(dim, q / count, harmonics) if harmonics else isotropy(dim)
