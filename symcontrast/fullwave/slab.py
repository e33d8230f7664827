"""The plan of one configuration's run: a slab of the sample, the region V in it, and the pulse."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from symcontrast._base.caching import cached_property
from symcontrast._base.warnings import warn
from symcontrast.fullwave.extraction import LEAST_PERIODS, extract
from symcontrast.fullwave.meep_cell import GridCell
from symcontrast.fullwave.process import Job

_LEAST_K = 1e-3  # times the distance between particles
_BYTES_PER_POINT = {2: 130, 3: 200}
_BYTES_PER_EDGE = 160  # while spheres of high contrast are smoothed
_BYTES_OF_PYTHON = 2e8


@dataclass(frozen=True)
class SlabCell:
    """A cell that is continued periodically along x, with ``repeats`` copies in the region V.

    ``k_squared`` holds the squared wave numbers of the two phases in two rows, and ``static`` those
    of the Hashin-Shtrikman medium, all in grid units. Maxwell's equations depend on nothing else.
    """

    cell: GridCell
    k_squared: np.ndarray
    static: np.ndarray
    repeats: int
    field_axis: int
    tolerance: float
    transits: float

    @property
    def omega(self) -> np.ndarray:
        """The frequencies that make the lesser real permittivity 1."""
        return np.sqrt(self.k_squared.real.min(axis=0))

    @property
    def _margin(self) -> int:
        """The depth of the layers at the slab's faces, which V leaves out. V has the cell's phi."""
        return math.ceil(max(1.75 * self.cell.length, self.cell.radii.max(initial=0) + 4))

    @property
    def _absorber(self) -> int:
        return math.ceil(max(self.cell.length, 12))

    @property
    def shape(self) -> tuple[int, ...]:
        """The size of the whole grid."""
        gap = math.ceil(self.cell.radii.max(initial=0) + self.cell.length / 2 + 4)
        half = math.ceil(self.repeats * self.cell.shape[0] / 2) + self._margin
        return (2 * (half + gap + self._absorber), *self.cell.shape[1:])

    @cached_property
    def memory(self) -> float:
        """The bytes that a run takes, about."""
        points = math.prod(self.shape) / 2 ** len(self.cell.mirrors)
        spectra = 100 * self.shape[0] * self.static.size
        smoothing = 8 * math.prod(2 * n + 9 for n in self.shape) * bool(self.k_squared.imag.any())
        if any(map(self._high_contrast, self.k_squared.T)):
            smoothing = _BYTES_PER_EDGE * math.prod(n + 9 for n in self.shape)
        return _BYTES_PER_POINT[len(self.shape)] * points + smoothing + spectra + _BYTES_OF_PYTHON

    def check_wavelength(self) -> None:
        """Refuse a wave that the grid cannot carry, and warn of one that it carries badly."""
        if np.sqrt(np.abs(self.k_squared[0]).min()) * self.cell.length < _LEAST_K:
            raise ValueError(
                f"k1 times the distance between particles must be at least {_LEAST_K}, where the "
                "medium is static already; check that k1 is in the sample's unit of length"
            )
        points = 2 * np.pi / np.sqrt(np.abs(self.k_squared).max())
        message = f"the shortest wavelength is only {points:.2g} grid steps; raise the resolution"
        if points < 4:
            raise ValueError(f"{message}, or check that k1 is in the sample's unit of length")
        if points < 10:
            warn(message)

    def groups(self) -> list[np.ndarray]:
        """The wave numbers that share a run: those of lossless phases with one contrast.

        A conductivity gives the right loss at one frequency only, so a lossy run has one.
        """
        eps = self.k_squared / self.omega**2
        found: dict[tuple[Any, ...], list[int]] = {}
        for index, pair in enumerate(eps.T):
            contrast = tuple(np.round(np.log(pair), 11))
            key = (*contrast, self.omega[index]) if pair.imag.any() else contrast
            found.setdefault(key, []).append(index)
        return [np.array(indices) for indices in found.values()]

    def period(self, group: np.ndarray) -> int | None:
        """The period, if V holds enough of them to tell the two Bloch waves apart."""
        uniform = self.cell.phi in (0, 1) or np.array_equal(*self.k_squared[:, group])
        return self.cell.shape[0] if self.repeats >= LEAST_PERIODS and not uniform else None

    def _high_contrast(self, eps: np.ndarray) -> bool:
        """Whether spheres need the worker's scalar smoothing.

        Short of this, a tensor is stable with room to spare, and good to 1% at resolution 32.
        """
        if self.cell.voxels is not None or self.field_axis == len(self.shape):  # no tensor acts
            return False
        ratio = max(eps[1] / eps[0], eps[0] / eps[1], key=abs)
        if not eps.imag.any():
            return bool(abs(ratio) > 16.001)
        return bool(abs(ratio) > 10 or abs(ratio.imag) > max(3, ratio.real))

    def job(self, group: np.ndarray) -> Job:
        """What the worker needs for one of the `groups`."""
        omega, depth = self.omega[group], self.repeats * self.cell.shape[0]
        eps = self.k_squared[:, group[0]] / omega[0] ** 2
        index = math.sqrt(np.abs(eps) @ [1 - self.cell.phi, self.cell.phi])
        thickness = depth + 2 * self._margin
        transit = index * self.shape[0]
        time_limit = self.transits * transit
        if eps.imag.any():  # charge relaxes on the scale of a period, however thin the slab
            time_limit = max(time_limit, self.transits / omega[0])
        sensitivity = np.ones(group.size)
        if period := self.period(group):  # removing the reflected wave takes a difference
            sensitivity = np.minimum(0.2, omega * period)
        return {
            **self.cell.geometry(thickness),
            **({"high_contrast": True} if self._high_contrast(eps) else {}),
            "shape": self.shape,
            "mirrors": self.cell.mirrors,
            "thickness": thickness,
            "absorber": self._absorber,
            "first_plane": -(depth // 2) - 1,
            "planes": depth + 2,
            "field_axis": self.field_axis,
            "eps": [(value.real, value.imag) for value in eps.tolist()],
            "omega": omega,
            "bandwidth": float(max(np.ptp(omega) / 3, 4 / transit)),
            "time_step": 0.97 / math.sqrt(len(self.shape)),
            "transit": transit,
            "time_limit": float(time_limit),
            "tolerance": self.tolerance * sensitivity,
            "memory": self.memory,
        }

    def solve(self, group: np.ndarray, result: Any) -> tuple[np.ndarray, np.ndarray]:
        """The squared effective wave numbers of a group, and which of them converged."""
        omega, period = self.omega[group], self.period(group)
        rows = zip(result["field"], result["earlier"], omega, self.static[group], strict=True)
        found = [
            extract(field, earlier, w, static / w**2, period, self.tolerance)
            for field, earlier, w, static in rows
        ]
        eps, converged = (np.array(column) for column in zip(*found, strict=True))
        return eps * omega**2, converged
