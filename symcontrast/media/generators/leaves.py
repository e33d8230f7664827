r"""A Debye medium as a pile of dead leaves.

Spheres fall at random until they cover space, and each is phase 2 with the probability phi. Two
points lie in the same leaf with the probability c / (2 - c), where c(r) is the share of the mean
leaf that its copy at the distance r covers. With :math:`c = 2 / (1 + e^{r})` that is exactly
:math:`e^{-r}`, and spheres have this c if the share of them that is wider than D goes as
:math:`c''(D) / D`. The medium treats its two phases alike, and in 2D it is a plane section.
"""

from functools import cache
from math import ceil

import numpy as np

from symcontrast.codegen import generate
from symcontrast.media.generators.event_chain import jitted
from symcontrast.media.shapes import wider_leaves
from symcontrast.symbols import r

_WIDEST, _STEP = 30, 0.002  # of the table of diameters, in correlation lengths
_BATCH = 4096


@cache
def _diameter_table(dim: int) -> tuple[np.ndarray, np.ndarray]:
    """Diameters in correlation lengths, and the share of the spheres that is no wider."""
    wider = generate(wider_leaves(r), [r])
    edges = np.arange(_STEP, _WIDEST, _STEP)
    shares = -np.diff(wider(edges).real) * (edges[:-1] + _STEP / 2) ** (3 - dim)  # met by a plane
    return edges, np.r_[0, shares.cumsum()] / shares.sum()


@jitted
def _within(center: float, reach: float, side: int) -> range:
    """The whole numbers within ``reach``, but one image of each at most."""
    reach = min(reach, side / 2)
    return range(ceil(center - reach), ceil(center + reach))


@jitted
def _cover(image: np.ndarray, centers: np.ndarray, radii: np.ndarray, phases: np.ndarray) -> None:
    """Slide leaves under the pile, in which -1 is bare. Lengths are in voxels."""
    a, b, c = image.shape
    for leaf in range(len(radii)):
        x, y, z = centers[leaf, 0], centers[leaf, 1], centers[leaf, 2]
        for i in _within(x, radii[leaf], a):
            for j in _within(y, radii[leaf], b):
                left = max(radii[leaf] ** 2 - (i - x) ** 2 - (j - y) ** 2, 0.0)
                row = image[i % a, j % b]
                for n in _within(z, np.sqrt(left), c):
                    if row[n % c] < 0:
                        row[n % c] = phases[leaf]


def dead_leaves(
    shape: tuple[int, ...], phi: float, length: float, random: np.random.Generator
) -> np.ndarray:
    """A periodic image with the correlation ``length``, in voxels.

    A finer image of the same box, from the same seed, shows the same leaves.
    """
    dim = len(shape)
    diameters, shares = _diameter_table(dim)
    image = np.full((1,) * (3 - dim) + shape, -1, np.int8)
    while image.min() < 0:
        centers = np.pad(random.random((_BATCH, dim)) * shape, ((0, 0), (3 - dim, 0)))
        radii = np.interp(random.random(_BATCH), shares, diameters) * length / 2
        if dim == 2:
            radii *= np.sqrt(1 - random.random(_BATCH) ** 2)
        _cover(image, centers, radii, random.random(_BATCH) < phi)
    return image.reshape(shape) > 0
