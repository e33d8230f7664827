"""Hyperuniform packings from Voronoi cells that are all filled alike."""

from dataclasses import replace
from itertools import product
from math import ceil, floor

import numpy as np

from symcontrast.media.generators.equilibrium import Fluid, equilibrate
from symcontrast.media.generators.request import (
    Aspect,
    Recipe,
    Seed,
    crowding,
    make_request,
    progress_bar,
    random_source,
    unit_volume,
)
from symcontrast.media.samples.packing import Packing

_PROGENITOR_PHI = 0.45


def _with_images(centers: np.ndarray, box: np.ndarray, margin: float) -> np.ndarray:
    """The centres, followed by their periodic images within ``margin`` of the box."""
    points = [centers]
    for shift in product(*(range(-ceil(margin / side), ceil(margin / side) + 1) for side in box)):
        if any(shift):
            images = centers + box * shift
            points.append(images[((images > -margin) & (images < box + margin)).all(axis=1)])
    return np.concatenate(points)


def voronoi_volumes(centers: np.ndarray, box: np.ndarray, progress: bool = False) -> np.ndarray:
    """The volume of each centre's Voronoi cell in the periodic box.

    A missing image can only enlarge a cell, so the volumes are right once they add up to the box's.
    """
    from scipy.spatial import ConvexHull, Voronoi

    count, dim = centers.shape
    margin = 1.7 * (box.prod() / count) ** (1 / dim)
    while margin < 10 * np.linalg.norm(box):
        diagram = Voronoi(_with_images(centers, box, margin))
        regions = [diagram.regions[i] for i in diagram.point_region[:count]]
        if all(-1 not in region for region in regions):
            volumes = np.empty(count)
            with progress_bar(progress, "Voronoi cells", count) as bar:
                for i, region in enumerate(regions):
                    volumes[i] = ConvexHull(diagram.vertices[region] - centers[i]).volume
                    bar.update()
            if abs(volumes.sum() / box.prod() - 1) < 1e-11:
                return volumes
        margin *= 2
    raise ValueError("the Voronoi cells do not fill the box; try another seed")


def progenitor(request: Recipe, seed: Seed) -> Fluid:
    """The hard spheres whose centres are kept, in a box of the shape of the request's."""
    shrink = (request.phi / _PROGENITOR_PHI) ** (1 / request.dim)
    dense = replace(
        request, phi=_PROGENITOR_PHI, radius=request.radius / shrink, box=request.box * shrink
    )
    return Fluid(dense, random_source(seed))


def fill_cells(request: Recipe, centers: np.ndarray, progress: bool = False) -> Packing:
    """Spheres at the ``centers`` of the `progenitor` that each fill phi of their Voronoi cell."""
    dim, phi = request.dim, request.phi
    centers = centers / (phi / _PROGENITOR_PHI) ** (1 / dim)
    radii = (phi * voronoi_volumes(centers, request.box, progress) / unit_volume(dim)) ** (1 / dim)
    if (excess := crowding(centers, radii, request.box)) > 1:
        largest = floor(1000 * phi / excess**dim) / 1000
        raise ValueError(
            f"at phi = {phi} the resized spheres overlap; these centres allow phi up to {largest}"
        )
    return request.packing(centers, radii)


def polydisperse(
    *,
    dim: int,
    phi: float,
    count: int,
    radius: float = 1,
    aspect: Aspect = None,
    seed: Seed = None,
    progress: bool = True,
) -> Packing:
    r"""A hyperuniform packing of unequal spheres, with :math:`\tilde\chi \sim q^4` at small q.

    The centres are those of equilibrium hard spheres at a packing fraction of 0.45. Each sphere
    is then resized to ``phi`` times the volume of its Voronoi cell, as in Torquato and Kim,
    Phys. Rev. X 11, 021002 (2021).

    Args:
        dim: 2 or 3.
        phi: the covered fraction. Above about 0.35 the spheres overlap, and the error then gives
            the limit for this seed.
        count: the number of spheres, up to a million.
        radius: that of the sphere of mean volume.
        aspect: the ratios of the box's sides, such as ``(4, 1)``; equal unless given.
        seed: an integer, or a NumPy ``Generator`` or ``SeedSequence``.
        progress: whether a run of more than a second shows a bar.

    Returns:
        A `Packing` with exactly ``phi``.

    >>> packing = polydisperse(dim=2, phi=0.25, count=100, seed=1)
    >>> print(f"{(packing.radii**2).mean():.6f}")
    1.000000
    """
    request = make_request(dim, phi, count, radius, aspect)
    return fill_cells(request, equilibrate(progenitor(request, seed), progress), progress)
