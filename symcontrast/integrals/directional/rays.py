"""Rules for a sum over rays in Fourier space: their directions, and a pole along each."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from symcontrast._base.caching import cached_property
from symcontrast.integrals.directional.incidence import Incidence
from symcontrast.numerics.rules import gauss_legendre, gauss_rule

_NEAR = 2.5  # half-widths from a panel's middle within which a pole is subtracted
BATCH = 2**20  # numbers in a temporary array


class Hemisphere:
    """The rays of a medium that varies only along the orthonormal rows of ``span``.

    A ray has an elevation toward the wave's direction within that span, and an azimuth about it.
    """

    def __init__(self, span: np.ndarray, incidence: Incidence, azimuths: int) -> None:
        self.rank = len(span)
        inside = span @ incidence.direction
        self.blind = bool(np.linalg.norm(inside) < 1e-12)  # the wave runs where nothing varies
        frame = np.linalg.svd(np.eye(self.rank)[:1] if self.blind else inside[None])[2] @ span
        self.axis = frame[0]
        turn = 2 * np.pi * (np.arange(azimuths) + 0.37) / azimuths
        rings = {1: np.zeros((1, 0)), 2: np.array([[1.0], [-1.0]])}
        self._ring = rings.get(self.rank, np.c_[np.cos(turn), np.sin(turn)]) @ frame[1:]

    def rays(self, elevation: np.ndarray) -> np.ndarray:
        """Unit vectors [elevation, azimuth, dim]."""
        angle = elevation[:, None, None]
        return np.asarray(np.sin(angle) * self.axis + np.cos(angle) * self._ring)

    def measure(self, elevation: np.ndarray) -> np.ndarray:
        """Solid angle of one ray and its opposite, for a unit of elevation, over (2 pi)**rank."""
        ring = (
            2 * np.pi * np.cos(elevation) if self.rank == 3 else np.full_like(elevation, self.rank)
        )
        return 2 * ring / len(self._ring) / (2 * np.pi) ** self.rank

    def kinks(self, incidence: Incidence) -> np.ndarray:
        """The elevations at which a pole is singular."""
        sines = np.array(incidence.kinks) / max(abs(self.axis @ incidence.direction), 1e-300)
        return np.arcsin(sines[sines < 1])

    def require_scattering(self, incidence: Incidence) -> None:
        if self.blind and not incidence.local:
            raise ValueError(
                "direction runs along the layers or fibres of a disordered medium, where A_2 "
                "diverges for k > 0"
            )


@dataclass(frozen=True, eq=False)
class RadialRule:
    """Gauss's rule of an even ``order`` between ``edges``, in ``rank`` dimensions."""

    edges: np.ndarray
    order: int
    rank: int

    @cached_property
    def _panels(self) -> tuple[np.ndarray, np.ndarray]:
        return (self.edges[1:] + self.edges[:-1]) / 2, np.diff(self.edges) / 2

    @cached_property
    def q(self) -> np.ndarray:
        return gauss_rule(self.edges, self.order)[0]

    @cached_property
    def weights(self) -> np.ndarray:
        """For the integral of f(q) q**(rank - 1)."""
        return gauss_rule(self.edges, self.order)[1] * self.q ** (self.rank - 1)

    def residue(self, pole: np.ndarray) -> np.ndarray:
        """Of q**(rank - 1) / (q**2 - pole**2)."""
        return pole ** (self.rank - 2.0) / 2

    def resolvent(self, pole: np.ndarray) -> np.ndarray:
        """Weights [pole, node] for the integral of f(q) q**(rank - 1) / (q**2 - pole**2).

        Near a pole they are exact for the polynomial through a panel's nodes. Poles of a real type
        give the principal value.
        """
        (middle, half), (nodes, weights) = self._panels, gauss_legendre(self.order)
        result = self.q**2 - pole[:, None] ** 2
        np.divide(self.weights, result, out=result)
        by_panel = result.reshape(pole.size, -1, self.order)
        analysis = np.linalg.inv(legendre.legvander(nodes, self.order - 1))
        for place in (pole, -pole):
            close = np.flatnonzero(middle - _NEAR * half < place.real.max())
            row, panel = np.nonzero(np.abs(place[:, None] - middle[close]) < _NEAR * half[close])
            panel = close[panel]
            # On an edge, the logarithms of its two panels must cancel.
            upper, lower = (place[row] - self.edges[panel + end] for end in (1, 0))
            upper, lower = (np.where(x == 0, 1e-16 * place[row], x) for x in (upper, lower))
            ratio, z = upper / lower, (place[row] - middle[panel]) / half[panel]
            missed = np.log(ratio if np.iscomplexobj(pole) else np.abs(ratio))
            missed -= (1 / (nodes - z[:, None])) @ weights
            basis = legendre.legvander(z, self.order - 1) @ analysis
            by_panel[row, panel] += (self.residue(place[row]) * missed)[:, None] * basis
        return result


def real_or_complex(k: np.ndarray, size: int) -> list[tuple[np.ndarray, np.ndarray]]:
    """Indices and values of batches of ``k``; those on the real axis have a real type.

    Each wave number needs a temporary array of ``size`` numbers.
    """
    step, batches = max(BATCH // size, 1), []
    for chosen, values in ((k.imag == 0, k.real), (k.imag != 0, k)):
        index = np.flatnonzero(chosen)
        parts = (index[start : start + step] for start in range(0, index.size, step))
        batches += [(part, values[part]) for part in parts]
    return batches
