"""A job's phases as Meep's materials, smoothed at the interfaces. It is part of `worker`.

``mp`` is the module ``meep``, and lengths are in grid steps.
"""

from __future__ import annotations

import cmath
import itertools
import math
from typing import Any

import numpy as np

_REACH = 3  # steps by which the current under a surface may be moved


def _conductivity(job: dict[str, Any], loss_tangent: float) -> float:
    """Meep's ``D_conductivity`` that gives this Im eps / Re eps at the job's one frequency.

    It is omega times the tangent, with the omega that Meep's time steps make of it.
    """
    if not loss_tangent:
        return 0.0
    step = job["time_step"]
    return 2 / step * math.tan(math.asin(job["omega"][0] * step / 2)) * loss_tangent


def spheres(mp: Any, job: dict[str, Any], material: Any) -> list[Any]:
    shape = mp.Sphere if len(job["shape"]) == 3 else mp.Cylinder
    return [
        shape(radius=radius, center=mp.Vector3(*center), material=material)
        for center, radius in zip(job["centers"].tolist(), job["radii"].tolist(), strict=True)
    ]


def _voxel_function(job: dict[str, Any], mixtures: list[Any]) -> Any:
    """The medium at a point: ``mixtures[n]`` if n of the 2**dim corners around it are phase 2.

    Voxel faces lie on grid planes, so E is tangential to every face that it touches, and the plain
    mean of the permittivities is the right one.
    """
    array, fine = job["voxels"].astype(np.uint8), job["voxel"].tolist()

    def medium(point: Any) -> Any:
        sides = [
            (math.floor((x - 0.25) / side) % n, math.floor((x + 0.25) / side) % n)
            for x, side, n in zip((point.x, point.y, point.z), fine, array.shape, strict=False)
        ]
        return mixtures[sum(map(array.item, itertools.product(*sides)))]

    return medium


def _nearest_surfaces(job: dict[str, Any]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """On a grid of half steps: its origin, the distance to phase 2, and the sphere that gives it.

    The distance is negative inside, and is cut off at 1.
    """
    origin = np.array(job["shape"]) + 4
    distance = np.ones(2 * origin + 1, dtype=np.float32)
    owner = np.zeros(distance.shape, dtype=np.int32)
    # A surface that is blurred over one step holds the sphere's volume if it is this much smaller.
    radii = job["radii"] - (len(origin) - 1) / (24 * np.maximum(job["radii"], 0.5))
    for index, (center, radius) in enumerate(zip(job["centers"], radii, strict=True)):
        low, high = (
            np.clip(np.ceil(2 * (center + side * (radius + 1))) + origin, 0, distance.shape)
            for side in (-1, 1)
        )
        near = tuple(slice(int(a), int(b)) for a, b in zip(low, high, strict=True))
        offsets = zip(np.ogrid[near], origin, center, strict=True)
        own = np.sqrt(sum(((n - zero) / 2 - x) ** 2 for n, zero, x in offsets)) - radius
        owner[near][own < distance[near]] = index
        distance[near] = np.minimum(distance[near], own)
    return origin, distance, owner


def _lossy_sphere_function(mp: Any, job: dict[str, Any], pure: tuple[Any, Any]) -> Any:
    """The medium at a point, smoothed over one step: Meep itself leaves conductivity a staircase.

    The permittivity is the harmonic mean across a surface and the plain mean along it. A
    conductivity gives both the same phase. That phase is their mean, weighted by the energies of
    the normal and tangential fields on a sphere with a uniform field inside.
    """
    eps1, eps2 = (complex(*pair) for pair in job["eps"])
    origin, distance, owner = _nearest_surfaces(job)
    zeros, dim = origin.tolist(), len(origin)
    normal_share = 0 if job["field_axis"] == dim else 1 / dim

    def medium(point: Any) -> Any:
        position = (point.x, point.y, point.z)[:dim]
        index = tuple(round(2 * x) + zero for x, zero in zip(position, zeros, strict=True))
        fill = 0.5 - distance.item(index)
        if not 0 < fill < 1:
            return pure[fill > 0]
        along, across = eps1 + fill * (eps2 - eps1), 1 / ((1 - fill) / eps1 + fill / eps2)
        weights = (1 - normal_share) * abs(along), normal_share * abs(eps2**2 / across)
        phase = (weights[0] * cmath.phase(along) + weights[1] * cmath.phase(across)) / sum(weights)
        tangential, normal = (max(abs(eps) * math.cos(phase), 1) for eps in (along, across))
        x, y, z = [*(position - job["centers"][owner[index]]).tolist(), 0.0][:3]
        excess = (normal - tangential) / (x * x + y * y + z * z or 1)
        return mp.Medium(
            epsilon_diag=mp.Vector3(*(tangential + excess * n * n for n in (x, y, z))),
            epsilon_offdiag=mp.Vector3(excess * x * y, excess * x * z, excess * y * z),
            D_conductivity=_conductivity(job, math.tan(phase)),
        )

    return medium


def _covered(axes: list[np.ndarray], along: int, centers: Any, radii: Any) -> np.ndarray:
    """The share in spheres of a step along an axis, centred on each point of the grid ``axes``."""
    share = np.zeros([x.size for x in axes])
    for center, radius in zip(centers, radii, strict=True):
        offsets = [x - middle for x, middle in zip(axes, center, strict=True)]
        near = tuple(slice(*np.searchsorted(x, (-radius - 1, radius + 1))) for x in offsets)
        across = list(np.ix_(*(x[part] for x, part in zip(offsets, near, strict=True))))
        x = across.pop(along)
        half_chord = np.sqrt(np.maximum(radius**2 - sum(y**2 for y in across), 0))
        share[near] += np.maximum(
            np.minimum(half_chord - x, 0.5) + np.minimum(half_chord + x, 0.5), 0
        )
    return np.minimum(share, 1)


def edge_permittivities(
    nodes: list[np.ndarray], axis: int, centers: Any, radii: Any, eps1: complex, eps2: complex
) -> np.ndarray:
    """One permittivity for each edge of the grid that leaves one of the ``nodes`` along ``axis``.

    At high contrast a smoothed tensor couples the field's components so strongly that the grid's
    operator is no longer positive: it shows gain, or grows without bound. These scalars are
    positive combinations of passive values, so they cannot.

    The field runs around pores, and an edge takes the plain mean over the face that it pierces.
    The field stands normal on a sphere of high permittivity, and an edge takes the harmonic mean
    along itself. That misses the current just under the surface, which is given to the nearest
    edge in the same plane that lies wholly inside. Both are of second order at infinite contrast.
    """
    from scipy.ndimage import distance_transform_edt

    unit = np.eye(len(nodes))

    def covered(along: int, shift: Any = 0) -> np.ndarray:
        return _covered(nodes, along, centers - unit[axis] / 2 - shift, radii)

    first, *second = (n for n in range(len(nodes)) if n != axis)
    strips = [x * unit[n] for n in second for x in (-0.375, -0.125, 0.125, 0.375)] or [0]
    face = sum(covered(first, shift) for shift in strips) / len(strips)
    plain = np.asarray((1 - face) * eps1 + face * eps2)
    if abs(eps2) < abs(eps1):
        return plain
    line = covered(axis)
    inside = line == 1
    eps = np.where(inside, eps2, eps1)
    cut = ~inside & (line > 0)
    eps[cut] = 1 / ((1 - line[cut]) / eps1 + line[cut] / eps2)
    if inside.any():
        steps = 1 + _REACH * unit[axis]  # puts the other planes out of reach
        distance, nearest = distance_transform_edt(~inside, steps, return_indices=True)
        giving = (plain != eps) & (distance <= _REACH)
        missed = ((plain - eps)[giving] / eps2).real
        gained = np.zeros(eps.shape)
        np.add.at(gained, tuple(nearest[:, giving]), missed)
        eps += eps2 * np.maximum(gained, 0)
    return eps


def _edge_function(mp: Any, job: dict[str, Any], pure: tuple[Any, Any]) -> Any:
    """The medium at a point, from `edge_permittivities`."""
    eps1, eps2 = (complex(*pair) for pair in job["eps"])
    dim = len(job["shape"])
    origin = [n // 2 + 4 for n in job["shape"]]
    nodes = [np.arange(-n, n + 1) for n in origin]
    edges = [
        edge_permittivities(nodes, axis, job["centers"], job["radii"], eps1, eps2)
        for axis in range(dim)
    ]

    def medium(point: Any) -> Any:
        halves = [round(2 * x) for x in (point.x, point.y, point.z)[:dim]]
        odd = [n % 2 for n in halves]
        if sum(odd) != 1:  # not the middle of an edge, so no E is here
            return pure[0]
        index = tuple(n // 2 + zero for n, zero in zip(halves, origin, strict=True))
        eps = edges[odd.index(1)].item(index)
        return pure[eps == eps2] if eps in (eps1, eps2) else _medium(mp, job, eps)

    return medium


def _medium(mp: Any, job: dict[str, Any], eps: complex) -> Any:
    return mp.Medium(epsilon=eps.real, D_conductivity=_conductivity(job, eps.imag / eps.real))


def materials(mp: Any, job: dict[str, Any]) -> tuple[Any, Any, list[Any]]:
    """Phase 1, phase 2 or a function of position that gives the medium, and all media used."""
    eps1, eps2 = (complex(*pair) for pair in job["eps"])
    corners = 2 ** len(job["shape"])
    media = [_medium(mp, job, eps) for eps in np.linspace(eps1, eps2, corners + 1).tolist()]
    if "voxels" in job:
        return media[0], _voxel_function(job, media), media
    if job.get("high_contrast"):
        return media[0], _edge_function(mp, job, (media[0], media[-1])), media
    if eps1.imag or eps2.imag:
        return media[0], _lossy_sphere_function(mp, job, (media[0], media[-1])), media
    return media[0], media[-1], media
