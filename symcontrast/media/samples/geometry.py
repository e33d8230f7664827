"""Spheres in a periodic cell: their overlaps, and the chords of their union."""

from collections.abc import Iterator
from functools import cache
from itertools import product
from typing import Any

import numpy as np
import sympy as sp

from symcontrast.codegen import Kernel, generate
from symcontrast.media.shapes import sphere_overlap
from symcontrast.theory.kernels import solid_angle

CONTACT_TOLERANCE = 1e-3  # overlap, over the sum of two radii, that counts as touching
MAX_VOXELS = 2**30
_CHORDS_AT_ONCE = 2**20
_UNION_CHORDS = 2e6  # from which the fraction of a union of spheres is found


def grid_shape(shape: Any, box: np.ndarray) -> tuple[int, ...]:
    """Voxels along each axis; one number is that along the longest side."""
    array = np.asarray(shape)
    if array.dtype.kind not in "iu" or array.shape not in ((), box.shape) or (array < 1).any():
        raise ValueError(f"shape must be one positive integer or {box.size}, not {shape!r}")
    counts = array if array.ndim else np.maximum(np.rint(array * box / box.max()), 1)
    if np.prod(counts, dtype=float) > MAX_VOXELS:
        raise ValueError(f"shape={shape!r} asks for more than {MAX_VOXELS} voxels")
    return tuple(int(count) for count in counts)


@cache
def unit_surface(dim: int) -> float:
    """Surface area of the unit sphere; its volume is that over ``dim``."""
    return float(solid_angle(dim))


def sphere_volumes(dim: int, radii: np.ndarray) -> np.ndarray:
    return unit_surface(dim) / dim * radii**dim


def overlapping_pairs(
    centers: np.ndarray, radii: np.ndarray, cell: np.ndarray, tolerance: float = 0.0
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Batches of spheres i, spheres j no larger that overlap them, and vectors from i to j.

    The rows of ``cell`` are the periods, and ``centers`` lie inside it. Periodic images count, a
    sphere's own too. Two equal spheres appear in both orders.
    """
    from scipy.spatial import KDTree

    inverse = np.linalg.inv(cell)
    margin = 2 * radii.max() * np.linalg.norm(inverse, axis=0)
    if np.prod(2 * np.ceil(margin) + 1) > 1e4:
        raise ValueError("radii are far larger than the periodic cell; check their units")
    fractions, images, owners = centers @ inverse, [], []
    for shift in product(*(range(-n, n + 1) for n in np.ceil(margin).astype(int))):
        near = np.flatnonzero((np.abs(fractions + shift - 0.5) <= 0.5 + margin).all(axis=1))
        images.append(centers[near] + shift @ cell)
        owners.append(near)
    points, owner = np.concatenate(images), np.concatenate(owners)
    itself = np.concatenate([(x == centers[i]).all(1) for x, i in zip(images, owners, strict=True)])
    tree, order = KDTree(points), np.argsort(radii, kind="stable")
    start, step = 0, 16
    while start < len(order):
        batch = order[start : start + step]
        batch = batch[radii[batch] <= 1.3 * radii[batch[0]]]
        reach = 2 * radii[batch].max() * (1 - tolerance)
        found = KDTree(centers[batch]).sparse_distance_matrix(tree, reach, output_type="ndarray")
        i, image = batch[found["i"]], found["j"]
        j = owner[image]
        keep = (found["v"] < (radii[i] + radii[j]) * (1 - tolerance)) & (radii[j] <= radii[i])
        keep &= ~((i == j) & itself[image])
        if keep.any():
            yield i[keep], j[keep], points[image[keep]] - centers[i[keep]]
        start, step = start + len(batch), min(4 * step, 4096)


def refuse_overlaps(centers: np.ndarray, radii: np.ndarray, cell: np.ndarray, cure: str) -> None:
    """Raise if two spheres overlap by more than rounding explains."""
    for i, j, vectors in overlapping_pairs(centers, radii, cell, CONTACT_TOLERANCE):
        depth = 1 - np.linalg.norm(vectors, axis=1) / (radii[i] + radii[j])
        worst = depth.argmax()
        other = "its periodic image" if i[worst] == j[worst] else f"sphere {j[worst]}"
        raise ValueError(
            f"sphere {i[worst]} overlaps {other} by {depth[worst]:.2%} of the sum of their radii; "
            + cure
        )


def _expand(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each index ``counts`` times, and the running number of each repetition."""
    index = np.repeat(np.arange(counts.size), counts)
    return index, np.arange(index.size) - (np.cumsum(counts) - counts)[index]


def union_chords(
    centers: np.ndarray, radii: np.ndarray, box: np.ndarray, lines: tuple[int, ...]
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Where lines along the last axis lie inside the union of the spheres.

    The lines pass through the centres of a grid of the shape ``lines``. Yields batches of the
    line's flat index and the two ends of a chord, as fractions of the box. Chords are disjoint.
    """
    step = box[:-1] / lines

    def crossings(axis: int, sphere: np.ndarray, squared: np.ndarray) -> tuple[np.ndarray, ...]:
        middle, half = centers[sphere, axis] / step[axis] - 0.5, np.sqrt(squared) / step[axis]
        first = np.ceil(middle - half).astype(int)
        index, offset = _expand(np.floor(middle + half).astype(int) - first + 1)
        place = first[index] + offset
        rest = squared[index] - ((place - middle[index]) * step[axis]) ** 2
        return index, place % lines[axis], np.maximum(rest, 0)

    spheres, planes, sections = crossings(0, np.arange(len(radii)), radii**2)
    work = len(spheres) if len(lines) == 1 else (2 * np.sqrt(sections) / step[1] + 1).sum()
    batches = int(min(work // _CHORDS_AT_ONCE + 1, lines[0]))
    batch_of = planes * batches // lines[0]
    for batch in range(batches):
        chosen = np.flatnonzero(batch_of == batch)
        sphere, line, squared = spheres[chosen], planes[chosen], sections[chosen]
        if len(lines) == 2:
            index, row, squared = crossings(1, sphere, squared)
            sphere, line = sphere[index], line[index] * lines[1] + row
        if not line.size:
            continue
        half = np.minimum(np.sqrt(squared) / box[-1], 0.5)
        start = (centers[sphere, -1] / box[-1] - half) % 1
        end = start + 2 * half
        wraps = end > 1
        line = np.r_[line, line[wraps]]
        start, end = np.r_[start, np.zeros(wraps.sum())], np.r_[np.minimum(end, 1), end[wraps] - 1]
        # With the lines laid end to end, one sort merges the chords of them all.
        shift = 2.0 * (line - line.min())
        order = np.argsort(start + shift)
        line, start, shift = line[order], start[order], shift[order]
        covered = np.maximum.accumulate(end[order] + shift)
        opens = np.flatnonzero(np.r_[True, (start + shift)[1:] > covered[:-1]])
        closes = np.r_[opens[1:] - 1, line.size - 1]
        yield line[opens], start[opens], covered[closes] - shift[opens]


def rasterize(
    centers: np.ndarray, radii: np.ndarray, box: np.ndarray, shape: tuple[int, ...]
) -> np.ndarray:
    """True where the centre of a voxel lies in a sphere."""
    changes = np.zeros((int(np.prod(shape[:-1])), shape[-1] + 1), dtype=np.int8)
    for line, start, end in union_chords(centers, radii, box, shape[:-1]):
        for place, sign in ((start, 1), (end, -1)):
            np.add.at(changes, (line, np.ceil(place * shape[-1] - 0.5).astype(int)), sign)
    return (np.cumsum(changes, axis=1, dtype=np.int8)[:, :-1] > 0).reshape(shape)


def union_fraction(centers: np.ndarray, radii: np.ndarray, box: np.ndarray) -> float:
    """The volume fraction of the union, from exact chords on a fine grid of lines."""
    across = box.size - 1
    shadow = sphere_volumes(across, radii).sum()
    step = min((shadow / _UNION_CHORDS) ** (1 / across), np.median(radii) / 3)
    lines = tuple(int(n) for n in np.ceil(box[:-1] / step))
    total = sum((end - start).sum() for _, start, end in union_chords(centers, radii, box, lines))
    fraction = float(total / np.prod(lines, dtype=float))
    return 1.0 if fraction > 1 - 1e-9 else fraction


def coverage(
    centers: np.ndarray, radii: np.ndarray, box: np.ndarray, shape: tuple[int, ...]
) -> np.ndarray:
    """The share of each voxel's central line, along the last axis, that lies in a sphere."""
    changes = np.zeros((int(np.prod(shape[:-1])), shape[-1] + 2))
    for line, start, end in union_chords(centers, radii, box, shape[:-1]):
        for place, sign in ((start, 1), (end, -1)):
            part, voxel = np.modf(place * shape[-1])
            np.add.at(changes, (line, voxel.astype(int)), sign * (1 - part))
            np.add.at(changes, (line, voxel.astype(int) + 1), sign * part)
    return np.cumsum(changes, axis=1, out=changes)[:, :-2].reshape(shape)


def even_directions(dim: int, count: int) -> np.ndarray:
    """Unit vectors, as columns, that cover the circle or the sphere evenly."""
    place = (np.arange(count) + 0.5) / count
    if dim == 2:
        return np.array([np.cos(2 * np.pi * place), np.sin(2 * np.pi * place)])
    height, turn = 2 * place - 1, np.pi * (3 - np.sqrt(5)) * np.arange(count)
    across = np.sqrt(1 - height**2)
    return np.array([across * np.cos(turn), across * np.sin(turn), height])


def exposed_shares(centers: np.ndarray, radii: np.ndarray, cell: np.ndarray) -> np.ndarray:
    """The share of each sphere's surface that no other covers, from points spread over it."""
    points = even_directions(len(cell), int(np.clip(4e5 / len(radii), 32, 2e4)))
    covered = np.zeros((len(radii), points.shape[1]), dtype=bool)
    for large, small, apart in overlapping_pairs(centers, radii, cell):
        for i, j, vectors in ((large, small, apart), (small, large, -apart)):
            squared = (vectors**2).sum(axis=1)
            level = (squared + radii[i] ** 2 - radii[j] ** 2) / (2 * radii[i])
            level[(squared == 0) & (level == 0) & (i > j)] = -1  # one of two copies is hidden
            pair, point = np.nonzero(vectors @ points > level[:, None])
            covered[i[pair], point] = True
    return 1 - covered.mean(axis=1)


@cache
def overlap_kernel(dim: int) -> Kernel:
    """`sphere_overlap` at any separation; below 0 it is twice the share of a large cap."""
    x = sp.Symbol("separation", real=True)
    return generate(sp.Piecewise((sphere_overlap(dim, x), x < 1), (0, True)), [x])
