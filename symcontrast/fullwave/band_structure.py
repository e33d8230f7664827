"""Band structures from MPB."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from symcontrast._base.arguments import (
    is_function,
    known_range,
    permittivity_at,
    real_array,
    whole_number,
)
from symcontrast.fullwave import meep_cell
from symcontrast.fullwave.process import run_job
from symcontrast.fullwave.simulation import MAX_WAVE_NUMBERS
from symcontrast.media.samples.ensemble import check_sample

_MAX_RUNS, _SETTLED = 20, 1e-5  # for one band of dispersive phases


@dataclass(frozen=True, eq=False)
class Bands:
    """Bloch waves along x.

    Attributes:
        bloch: K L / 2 pi, as it was given.
        k: the wave numbers in phase 1, with one more axis for the bands, lowest first.
        eps: the lowest band's ``eps1 * (K / k1)**2``.
    """

    bloch: np.ndarray
    k: np.ndarray
    eps: np.ndarray


def _lossless(eps: Any, name: str, k0: float = 0.0) -> float:
    if eps is None:
        raise TypeError(f"{name}, the permittivity of phase {name[-1]}, is required")
    array = permittivity_at(eps, name, {"k0": np.array(k0)}).astype(complex)
    if array.ndim or array.imag or array.real <= 0:
        found = f"{array:.6g} at k0 = {k0:.6g}" if is_function(eps) else repr(eps)
        raise ValueError(f"{name} must be one real, positive number for MPB, not {found}")
    return float(array.real)


def bands(
    sample: Any,
    bloch: Any,
    eps1: Any = 1,
    eps2: Any = None,
    resolution: float = 32,
    *,
    polarization: str = "TE",
    count: int = 2,
) -> Bands:
    """The ``count`` lowest bands of a periodic sample for Bloch waves along x, from MPB.

    Where the sample has mirror planes, only bands with the symmetry of the incident wave are
    listed; a 3D sample without them has those of both polarizations. An oblique lattice is solved
    in its smallest rectangular cell, which folds further bands in. For an image, MPB's error falls
    only in proportion to the grid step.

    Args:
        sample: a `Lattice`, `Packing` or `Voxels`.
        bloch: K L / 2 pi in (0, 0.5], with K the Bloch wave number and L the period along x.
        eps1, eps2: real, positive permittivities, or functions of k0. With a function, each band
            at each ``bloch`` takes a few runs, until its frequency and the permittivities agree.
        resolution, polarization: as in `simulate`.
        count: the number of bands.

    Returns:
        `Bands`. At ``bloch=0.5`` the first gap runs from ``k[..., 0]`` to ``k[..., 1]``.
    """
    found = check_sample(sample).periodic_cells()
    if len(found) != 1:
        raise ValueError(f"sample must be one sample, not an ensemble of {len(found)}")
    wave = real_array(bloch, "bloch").copy()
    if not ((wave > 0) & (wave <= 0.5)).all():
        raise ValueError("bloch, which is K L / 2 pi, must be above 0 and at most 0.5")
    if not 0 < wave.size <= MAX_WAVE_NUMBERS:
        raise ValueError(f"bloch must hold 1 to {MAX_WAVE_NUMBERS:,} values, not {wave.size:,}")
    dispersive = is_function(eps1) or is_function(eps2)
    phases = None if dispersive else (_lossless(eps1, "eps1"), _lossless(eps2, "eps2"))
    count = whole_number(count, "count", 1)
    cell = meep_cell.on_grid(found[0], resolution)
    job = {
        **cell.geometry(),
        "shape": cell.shape,
        "mirrors": cell.mirrors,
        "field_axis": meep_cell.field_axis(polarization, found[0].dim),
        "count": count,
        "memory": math.prod(cell.shape) * 200.0 * (2 + count),
    }

    def run(points: np.ndarray, first: float, second: float) -> np.ndarray:
        """k1 [point, band]."""
        varied = {"eps": [(1.0, 0.0), (second / first, 0.0)], "bloch": points.ravel()}
        return run_job(job | varied)["omega"].reshape(*points.shape, count) / cell.step

    def settle(point: np.ndarray, band: int) -> tuple[float, float]:
        """k1 and eps1 of one band, at the frequency that the permittivities there give back."""
        limits = known_range(eps1, eps2)
        k0, last = np.pi * (band + point) / (cell.shape[0] * cell.step), None
        k0 = float(np.clip(k0, *limits))
        for _ in range(_MAX_RUNS):
            first = _lossless(eps1, "eps1", k0)
            k1 = run(point, first, _lossless(eps2, "eps2", k0))[band]
            if abs(miss := k1 / np.sqrt(first) - k0) < _SETTLED * k0:
                return k1, first
            step = miss if last is None else miss * (k0 - last[0]) / (last[1] - miss)
            last, k0 = (k0, miss), float(np.clip(max(k0 + step, k0 / 2), *limits))
            if k0 == last[0]:
                break
        raise ValueError(
            f"band {band + 1} at bloch={point:g} has no frequency at which eps1 and eps2 are "
            f"known and give it back; the search ended at k0 = {k0:.6g}"
        )

    if phases:
        k, first = run(wave, *phases), np.array(phases[0])
    else:
        pairs = [[settle(np.array(x), band) for band in range(count)] for x in wave.flat]
        table = np.reshape(pairs, (*wave.shape, count, 2))
        k, first = table[..., 0], table[..., 0, 1]
    wave_number = 2 * np.pi * wave / (cell.shape[0] * cell.step)
    return Bands(wave[()], k, first * (wave_number / k[..., 0]) ** 2)
