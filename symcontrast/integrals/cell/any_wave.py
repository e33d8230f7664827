r"""The response of a periodic cell to a plane wave of any kind, at all orders.

The polarization P = dC F solves P = L (F_0 + H P) for a mean field F_0. H multiplies each Fourier
mode by D - Gamma, and the mean by D. A pixel that holds several phases is a laminate of them.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import fft

from symcontrast.integrals.cell.grid import Grid, sphere_grid
from symcontrast.media.statistics import Cell
from symcontrast.numerics.arithmetic import DOUBLE
from symcontrast.numerics.krylov import gmres
from symcontrast.theory.mixing import Algebra

_RESIDUAL = 1e-7
_CHUNK = 2**12  # modes at a time
_MAX_ENTRIES = 10**8  # pixels times entries of a matrix


def _shares(cell: Cell, grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    """The fraction [phase, pixel] of each phase, and the mean n n [pixel] of their interfaces."""
    layers = [(0, 1, grid)]
    if cell.layers:
        shape = grid.fraction.shape
        layers = [
            (
                a,
                b,
                sphere_grid(one.periods, shape, one.centers, one.radii, one.phi, one.overlapping),
            )
            for a, b, one in cell.layers
        ]
    shares = np.zeros((1 + max(inner for _, inner, _ in layers), grid.fraction.size))
    shares[0], normals = 1, np.zeros((grid.fraction.size, grid.dim, grid.dim))
    for outer, inner, layer in layers:
        fraction = layer.fraction.ravel()
        shares[outer] -= fraction
        shares[inner] += fraction
        cut = fraction[layer.interface]
        normals[layer.interface] += np.moveaxis(layer.normals * cut * (1 - cut), -1, 0)
    return shares, normals


def pixel_parameters(
    cell: Cell, grid: Grid, parameters: np.ndarray, laminate: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    """L [pixel, row, column], from that of each phase and the static H about any normals."""
    shape, size = grid.fraction.shape, parameters.shape[-1]
    if grid.fraction.size * size**2 > _MAX_ENTRIES:
        raise ValueError(
            f"a grid of {' x '.join(map(str, shape))} is too large; give a smaller grid"
        )
    if cell.labels is not None:
        if np.any(np.mod(shape, cell.labels.shape)):
            raise ValueError("an image of more than two phases needs a grid that holds each voxel")
        picks = (
            np.arange(new) * old // new for new, old in zip(shape, cell.labels.shape, strict=True)
        )
        return parameters[cell.labels[np.ix_(*picks)].ravel()]
    shares, normals = _shares(cell, grid)
    result = parameters[shares.argmax(axis=0)]
    if (mixed := np.flatnonzero(normals.any(axis=(1, 2)))).size:
        weights, axes = np.linalg.eigh(normals[mixed])
        weights /= weights.sum(axis=1, keepdims=True)
        link = sum(weights[:, n, None, None] * laminate(axes[..., n]) for n in range(grid.dim))
        algebra = Algebra(np.eye(size), np.matmul, DOUBLE.solve)
        layered = (
            share[mixed, None, None] * algebra.contrast(own, link)
            for share, own in zip(shares, parameters, strict=False)
        )
        result[mixed] = algebra.parameter(sum(layered), link)
    return result


def at_modes(grid: Grid, shift: np.ndarray, function: Callable[[np.ndarray], Any]) -> np.ndarray:
    """Matrices [row, column, mode], from a ``function`` of the vectors [mode, axis] G + shift.

    G = 0 is not asked, and gets zero. The last mode of an even axis stands for both signs.
    """
    vectors, edges = (
        np.array([np.broadcast_to(x, grid.fraction.shape).ravel() for x in part]).T
        for part in grid.modes
    )
    result = None
    for start in range(1, max(len(vectors), 2), _CHUNK):
        some = np.s_[start : start + _CHUNK]
        middle, edge = vectors[some] + shift, np.sqrt(edges[some])
        found = function(middle + edge)
        if (unsigned := edge.any(axis=1)).any():
            found[unsigned] = (found[unsigned] + function((middle - edge)[unsigned])) / 2
        if result is None:
            result = np.zeros((*found.shape[1:], len(vectors)), np.result_type(found, np.complex64))
        result[..., some] = np.moveaxis(found, 0, -1)
    assert result is not None
    return result


def times(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Matrices [row, column, point] times vectors [row, point]."""
    result = matrices[:, 0] * vectors[0]
    for column in range(1, len(vectors)):
        result += matrices[:, column] * vectors[column]
    return result


def solve_cell(
    parameters: np.ndarray,
    link: np.ndarray,
    shape: tuple[int, ...],
    field: np.ndarray,
    guess: np.ndarray | None,
    residual: float = _RESIDUAL,
) -> tuple[np.ndarray, int]:
    """P [row, pixel] for the mean ``field``, or NaN; and the steps that were taken.

    ``parameters`` and ``link`` are [row, column, pixel], and the latter sets the precision.
    """
    axes = tuple(range(1, len(shape) + 1))

    def apply(polarization: np.ndarray) -> np.ndarray:
        modes = fft.fftn(polarization.reshape(-1, *shape), axes=axes).reshape(len(link), -1)
        linked = fft.ifftn(times(link, modes).reshape(-1, *shape), axes=axes, overwrite_x=True)
        return polarization - times(parameters, linked.reshape(len(link), -1)).ravel()

    source = times(parameters, field.astype(link.dtype)).ravel()
    target = residual * float(np.linalg.norm(source))
    if guess is None or not np.isfinite(guess[0, 0]):
        found, steps = gmres(apply, source, target)
        return found.reshape(len(link), -1), steps
    source -= apply(guess.ravel())
    # However near the guess is, the change from it must show.
    target = np.clip(np.linalg.norm(source) / 3, target / 10, target)
    change, steps = gmres(apply, source, target)
    return guess + change.reshape(guess.shape), steps + 1
