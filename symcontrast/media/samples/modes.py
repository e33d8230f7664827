"""The Fourier modes of a periodic cell. Of each pair G and -G only one is listed."""

from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from symcontrast.media.shapes import porod_factor

FEWEST_MODES = 150_000  # that a sum over a small cell takes
MAX_MODES = 20_000_000  # which bounds the memory of one sum
EXACT_SHARE = 0.2  # of its limit, up to which the window is 1
RINGING = 300.0  # q times radius at which a form factor gives way to its mean
_BATCH = 2**18


class Modes(NamedTuple):
    """Wave vectors as columns, their lengths, and the spectral density at each."""

    vectors: np.ndarray
    q: np.ndarray
    density: np.ndarray


def cell_volume(cell: np.ndarray) -> float:
    return float(abs(np.linalg.det(cell)))


def index_bounds(cell: np.ndarray, limit: float | np.ndarray) -> np.ndarray:
    """The largest Miller index along each axis among the modes with |G| <= ``limit``."""
    return np.floor(limit * np.linalg.norm(cell, axis=1) / (2 * np.pi) * (1 + 1e-12))


def mode_count(cell: np.ndarray, limit: Any) -> Any:
    """Roughly how many modes have |G| <= ``limit``, which may be an array."""
    bounds = index_bounds(cell, np.expand_dims(limit, -1))
    return np.prod(2 * bounds + 1, axis=-1) * np.pi / (4 * len(cell))


def limit_for(cell: np.ndarray, count: float) -> float:
    """The wave number below which there are about ``count`` modes."""
    least = 2 * np.pi / np.linalg.norm(cell, axis=1).max() * 1.001
    steps = int(np.log(4 * count + 4) / np.log(1.02))  # the longest side alone has enough by then
    limits = np.cumprod(np.r_[least, np.full(steps, 1.02)])
    return float(limits[np.argmax(mode_count(cell, limits) >= count)])


def mode_indices(cell: np.ndarray, limit: float) -> Iterator[tuple[np.ndarray, ...]]:
    """Batches of Miller indices, wave vectors and wave numbers with 0 < |G| <= ``limit``.

    The last index that is not zero is positive.
    """
    bounds = index_bounds(cell, limit).astype(int)
    reciprocal = 2 * np.pi * np.linalg.inv(cell)
    ranges = [np.arange(-n, n + 1) for n in bounds[:-1]] + [np.arange(bounds[-1] + 1)]
    step = max(_BATCH // int(np.prod([len(values) for values in ranges[1:]])), 1)
    for start in range(0, len(ranges[0]), step):
        grids = np.ix_(ranges[0][start : start + step], *ranges[1:])
        parts = [sum(x * n for x, n in zip(row, grids, strict=True) if x) for row in reciprocal]
        squared = sum(part**2 for part in parts)
        positive = grids[0] > 0
        for grid in grids[1:]:
            positive = (grid > 0) | ((grid == 0) & positive)
        keep = positive & (squared <= limit**2 * (1 + 1e-12))
        if keep.any():
            indices = np.array([np.broadcast_to(grid, keep.shape)[keep] for grid in grids])
            yield indices, reciprocal @ indices, np.sqrt(np.asarray(squared)[keep])


def window(q: np.ndarray, limit: float) -> np.ndarray:
    """The share of a mode that is summed; the rest is integrated. It falls smoothly from 1 to 0.

    By Poisson's formula the error of the split falls faster than any power of ``limit`` when the
    particles do not touch.
    """
    middle, half = (1 + EXACT_SHARE) / 2, (1 - EXACT_SHARE) / 2
    return np.where(q < EXACT_SHARE * limit, 1, special.erfc(5 * (q / limit - middle) / half) / 2)


@cache
def porod_amplitude(dim: int) -> float:
    """The amplitude of the tail q**-(d + 1) for a unit specific surface."""
    return float(porod_factor(dim))
