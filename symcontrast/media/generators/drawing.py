"""Periodic samples of the model media.

A model's two-point statistics do not fix its higher ones, so each model is drawn as the process
that it is named for. A Debye medium has no such process, and is drawn as `leaves`. A subclass
may have changed the statistics, and is not drawn.

Hard spheres fill exactly ``phi``. The fraction of any other sample scatters about it.
"""

from collections.abc import Callable
from dataclasses import replace
from math import expm1, log1p
from typing import Any

import numpy as np
from scipy.special import gammaincinv

from symcontrast._base.arguments import check_positive, real_number
from symcontrast.media.generators.equilibrium import hard_spheres, in_equilibrium
from symcontrast.media.generators.overlapping import overlapping_spheres
from symcontrast.media.generators.request import Seed, make_request, random_source, unit_volume
from symcontrast.media.medium import Medium
from symcontrast.media.models.mixture import SphereMixture
from symcontrast.media.models.random_media import Debye, OverlappingSpheres
from symcontrast.media.models.sphere_fluids import HardSpheres
from symcontrast.media.samples.geometry import grid_shape
from symcontrast.media.samples.packing import Packing
from symcontrast.media.samples.voxels import Voxels

_VOXELS_PER_LENGTH = {2: 8, 3: 4}


def _mean_volume(medium: Any) -> float:
    """Of one sphere, over the Schulz distribution."""
    variance = float(getattr(medium, "polydispersity", 0)) ** 2
    spread = np.prod(1 + variance * np.arange(medium.dim))
    return float(unit_volume(medium.dim) * float(medium.radius) ** medium.dim * spread)


def _species(medium: Any) -> tuple[np.ndarray, np.ndarray]:
    return np.array(medium.fractions[1:], float), np.array(medium.radius, float)


def _number(medium: Any, size: float) -> float:
    """How many spheres a cube holds, or how many correlation volumes of a Debye medium."""
    volume, phi = size**medium.dim, float(medium.phi)
    if isinstance(medium, Debye):
        return float(volume * phi * (1 - phi) / medium.spectral_density(0.0))
    if isinstance(medium, SphereMixture):
        shares, radii = _species(medium)
        return float(volume * (shares / radii**3).sum() / unit_volume(3))
    if isinstance(medium, OverlappingSpheres):
        return log1p(-phi) / log1p(-min(_mean_volume(medium) / volume, 0.99))
    return phi * volume / _mean_volume(medium)


def side_holding(medium: Any, count: float) -> float:
    """The ``size`` at which `draw` gives ``count`` spheres, or correlation volumes."""
    if isinstance(medium, OverlappingSpheres):
        volume = _mean_volume(medium) / -expm1(log1p(-float(medium.phi)) / count)
    else:
        volume = count / _number(medium, 1.0)
    return float(volume ** (1 / medium.dim))


def _common(medium: Any, size: float) -> dict[str, Any]:
    count = max(round(_number(medium, size)), 1)
    return {"dim": medium.dim, "phi": float(medium.phi), "count": count}


def _overlapping(medium: Any, size: float, random: np.random.Generator, _: Any) -> Packing:
    return overlapping_spheres(**_common(medium, size), radius=float(medium.radius), seed=random)


def _hard(medium: Any, size: float, random: np.random.Generator, _: Any) -> Packing:
    radius = (_mean_volume(medium) / unit_volume(medium.dim)) ** (1 / medium.dim)
    variance = float(medium.polydispersity) ** 2
    radius = radius if variance else float(medium.radius)
    request = make_request(**_common(medium, size), radius=radius, aspect=None)
    if variance:  # one radius from each of as many equally likely ranges
        ranks = (np.arange(request.count) + random.random(request.count)) / request.count
        radii = gammaincinv(1 / variance, ranks)
        radii *= radius / np.mean(radii**3) ** (1 / 3)
        box = request.box * radius / radii.max()
        request = replace(request, radius=radii.max(), box=box, spread=radii / radii.max())
    packing = in_equilibrium(request, random, progress=False)
    if medium.core is None:
        return packing
    return Packing(packing.centers, packing.radii, packing.box, core=float(medium.core))


def _mixture(medium: Any, size: float, random: np.random.Generator, _: Any) -> Packing:
    shares, radii = _species(medium)
    arguments: dict[str, Any] = _common(medium, size) | {"phi": shares, "radius": radii}
    return hard_spheres(**arguments, seed=random, progress=False)


def _debye(medium: Any, size: float, random: np.random.Generator, spacing: float | None) -> Voxels:
    from symcontrast.media.generators.leaves import dead_leaves

    length = float(medium.length)
    count = max(round(size / (spacing or length / _VOXELS_PER_LENGTH[medium.dim])), 1)
    shape = grid_shape(count, np.ones(medium.dim))
    image = dead_leaves(shape, float(medium.phi), length * count / size, random)
    return Voxels(image, size / count, periodic=True)


_DRAWINGS: dict[type, Callable[..., Packing | Voxels]] = {
    HardSpheres: _hard,
    SphereMixture: _mixture,
    OverlappingSpheres: _overlapping,
    Debye: _debye,
}
DRAWABLE = ", ".join(kind.__name__ for kind in _DRAWINGS) + " with dim=2 or 3"


def can_draw(medium: Medium) -> bool:
    """Whether `draw` serves this kind of medium."""
    return type(medium) in _DRAWINGS and medium.dim > 1


def draw(medium: Medium, size: float, seed: Seed, spacing: float | None = None) -> Packing | Voxels:
    """One periodic sample of a model, in a cube whose side is about ``size``.

    The side is the same for every seed. ``spacing`` is about the side of a voxel, if the sample is
    an image; by default an eighth of the correlation length in 2D, and a quarter in 3D.

    >>> draw(HardSpheres(dim=2, phi=0.25, radius=1), 20, seed=1).centers.shape
    (32, 2)
    """
    if not can_draw(medium):
        raise ValueError(
            f"no samples can be drawn of a {type(medium).__name__}, only of {DRAWABLE}: two-point "
            "statistics do not fix a geometry. Give samples, such as those of media.generators"
        )
    medium.require_numbers()
    size, random = real_number(size, "size"), random_source(seed)
    check_positive(size, "size")
    if medium.is_pure:
        return Voxels(np.full((1,) * medium.dim, bool(medium.phi)), size, periodic=True)
    return _DRAWINGS[type(medium)](medium, size, random, spacing)
