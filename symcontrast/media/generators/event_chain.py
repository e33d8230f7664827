"""Straight event chains of hard spheres, compiled by Numba.

One sphere moves along an axis until it hits another, which moves on in its place, until the moves
add up to the chain's length. That leaves the uniform distribution over packings unchanged.
Disks are spheres in a plane, so every array has three coordinates.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import njit


def jitted(function: Callable[..., Any]) -> Any:
    try:
        return njit(cache=True)(function)
    except RuntimeError:  # no folder for the cache can be written, so each process compiles
        return njit(function)


@jitted
def _slot(cell: np.ndarray, shape: np.ndarray) -> int:
    return (cell[0] * shape[1] + cell[1]) * shape[2] + cell[2]


@jitted
def _neighbour(index: int, cells: int, side: float) -> tuple[int, float]:
    """A cell's index brought into the box, and the shift of the image that it stands for."""
    if index < 0:
        return index + cells, -side
    if index >= cells:
        return index - cells, side
    return index, 0.0


@jitted
def run_chains(
    centers: np.ndarray,
    travel: np.ndarray,
    box: np.ndarray,
    shape: np.ndarray,
    dim: int,
    radii: np.ndarray,
    axis: int,
    starts: np.ndarray,
    lengths: np.ndarray,
) -> None:
    """Run one chain from each of ``starts`` along ``axis``, adding each move to ``travel``.

    ``shape`` counts the cells along each side; none is narrower than a sphere. A neighbouring
    cell is visited once for each of its images, so a side may have a single cell.
    """
    count = len(centers)
    across, third = (1 - axis, 2) if dim == 2 else ((axis + 1) % 3, (axis + 2) % 3)
    reach = dim - 2
    stride = (shape[1] * shape[2], shape[2], 1)
    width = box[axis] / shape[axis]

    cells = np.empty((count, 3), np.int64)
    head = np.full(shape[0] * shape[1] * shape[2], -1, np.int64)
    following = np.empty(count, np.int64)
    for i in range(count):
        for c in range(3):
            cells[i, c] = min(int(centers[i, c] / box[c] * shape[c]), shape[c] - 1)
        slot = _slot(cells[i], shape)
        following[i], head[slot] = head[slot], i

    for chain in range(len(starts)):
        i, left = starts[chain], lengths[chain]
        while left > 0:
            to_wall = max((cells[i, axis] + 1) * width - centers[i, axis], 0.0)
            step, hit = min(left, to_wall), -1
            for du in range(2):
                u, shift_u = _neighbour(cells[i, axis] + du, shape[axis], box[axis])
                for dv in range(-1, 2):
                    v, shift_v = _neighbour(cells[i, across] + dv, shape[across], box[across])
                    for dw in range(-reach, reach + 1):
                        w, shift_w = _neighbour(cells[i, third] + dw, shape[third], box[third])
                        j = head[u * stride[axis] + v * stride[across] + w * stride[third]]
                        while j >= 0:
                            x = centers[j, axis] + shift_u - centers[i, axis]
                            y = centers[j, across] + shift_v - centers[i, across]
                            z = centers[j, third] + shift_w - centers[i, third]
                            contact = radii[i] + radii[j]
                            chord = contact * contact - y * y - z * z
                            if chord > 0 and x > 0 and j != i:
                                free = max(x - np.sqrt(chord), 0.0)
                                if free < step:
                                    step, hit = free, j
                            j = following[j]
            centers[i, axis] += step
            travel[i, axis] += step
            left -= step
            if hit >= 0:
                i = hit
            elif step == to_wall:
                slot = _slot(cells[i], shape)
                if head[slot] == i:
                    head[slot] = following[i]
                else:
                    j = head[slot]
                    while following[j] != i:
                        j = following[j]
                    following[j] = following[i]
                cells[i, axis] = (cells[i, axis] + 1) % shape[axis]
                centers[i, axis] = cells[i, axis] * width
                slot = _slot(cells[i], shape)
                following[i], head[slot] = head[slot], i
