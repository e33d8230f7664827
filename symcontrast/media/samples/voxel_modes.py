"""Two-point statistics of an image whose voxels are uniform cubes."""

from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np
import sympy as sp
from scipy import fft

from symcontrast.codegen import Kernel, generate
from symcontrast.media.samples import modes
from symcontrast.media.samples.modes import Modes
from symcontrast.media.shapes import layer_amplitude

_SLAB = 2**21  # numbers that are transformed at once
_LARGE = 2**22  # voxels, beyond which single precision is far below the statistical error
_ALIASES = 12
_NARROW = 1 / 150  # t / h**2 below which a Gaussian reaches the next voxel only
_STEP = 0.25  # of the trapezoidal rule in `direction_moments`


def lags(count: int) -> np.ndarray:
    """Signed indices in the order of a Fourier transform."""
    return (np.arange(count) + count // 2) % count - count // 2


def slabs(count: int, size: int) -> list[slice]:
    """Slices of an axis of length ``count`` in an array of ``size`` numbers."""
    step = max(_SLAB * count // size, 1)
    return [slice(start, start + step) for start in range(0, count, step)]


def precision(size: int, periodic: bool) -> type:
    """The type in which an image of ``size`` voxels is transformed."""
    return np.float32 if size > _LARGE and not periodic else np.float64


def changes(array: np.ndarray, axis: int, mask: np.ndarray | None = None) -> np.ndarray:
    """The share of voxels that differ from the next slice; the last entry wraps around.

    For the floats of a field, it is the mean square of the difference. With a ``mask``, the mean
    of all entries but the last is that share among the neighbours inside it.
    """
    count, others = array.shape[axis], tuple(i for i in range(array.ndim) if i != axis)
    total, pairs = np.zeros(count), np.intp(0)
    for rows in slabs(len(array), array.size):
        if axis:
            following, own = (lambda x, rows=rows: np.roll(x[rows], -1, axis)), slice(None)
        else:
            after = (np.arange(count)[rows] + 1) % count
            following, own = (lambda x, rows=after: x[rows]), rows
        if array.dtype.kind in "fc":
            differs = np.abs(array[rows] - following(array)) ** 2
        else:
            differs = array[rows] != following(array)
        if mask is not None:
            both = mask[rows] & following(mask)
            differs *= both
            pairs += np.count_nonzero(both)
        total[own] += differs.sum(axis=others, dtype=float if differs.dtype != bool else np.int32)
    if mask is None or count == 1:
        return total * (count / array.size)
    pairs -= np.count_nonzero(mask.take(0, axis) & mask.take(-1, axis))
    if not pairs:
        raise ValueError(f"mask holds no two voxels that are neighbours along axis {axis}")
    return np.r_[total[:-1] * (count - 1) / pairs, 0]


def _lag_sums(
    array: np.ndarray, level: float, counts: Sequence[int], dtype: type, mask: np.ndarray | None
) -> np.ndarray:
    """The sum of (I(x) - level)(I(x + r) - level) over the pairs inside an image and its mask."""
    shape = array.shape
    kept = [lags(count) for count in counts]
    padded = [fft.next_fast_len(n + m // 2, real=True) for n, m in zip(shape, counts, strict=True)]
    sides = padded[-1] // 2 + 1, *np.maximum(shape, counts)[:-1]
    half = np.empty(sides, np.result_type(dtype, np.complex64))
    wanted = half[(slice(None), *map(slice, counts[:-1]))]
    inside = (slice(None), *map(slice, shape[:-1]))
    for rows in slabs(shape[0], array.size):
        part = np.subtract(array[rows], level, dtype=dtype)
        part = fft.rfft(part if mask is None else part * mask[rows], padded[-1])
        half[inside][:, rows] = np.moveaxis(part, -1, 0)
    for planes in slabs(len(half), len(half) * int(np.prod(padded[:-1]))):
        part = half[planes][inside]
        for axis in range(array.ndim - 1, 0, -1):
            part = fft.fft(part, padded[axis - 1], axis)
        part = part.real**2 + part.imag**2
        for axis in range(1, array.ndim):
            part = fft.ifft(part, axis=axis).take(kept[axis - 1], axis)
        wanted[planes] = part
    result: np.ndarray = np.empty(counts, dtype)
    for rows in slabs(len(result), result.size):
        result[rows] = fft.irfft(np.moveaxis(wanted[:, rows], 0, -1), padded[-1])[..., kept[-1]]
    return result


def lag_products(
    array: np.ndarray,
    level: float,
    counts: Sequence[int],
    mask: np.ndarray | None = None,
    dtype: type = np.float64,
    fade: bool = False,
) -> np.ndarray:
    """The mean of (I(x) - level)(I(x + r) - level) over the pairs inside a non-periodic image.

    Dividing by the number of pairs at each lag removes the bias of the edges and of a ``mask``.
    Each axis has its entry of ``counts`` lags, in the order of `lags`. A lag with no pair is NaN,
    unless those with few are to ``fade`` to zero, so that their noise stays out of a spectrum.
    """
    result = _lag_sums(array, level, counts, dtype, mask)
    for axis, lag in enumerate(np.ix_(*map(lags, counts))):
        if mask is not None and (mask != (first := mask.take([0], axis))).any():
            continue
        result /= array.shape[axis] - np.abs(lag)
        mask = None if mask is None else first  # a prism's pairs follow from its cross-section
    if mask is not None:
        across = [count if side > 1 else 1 for count, side in zip(counts, mask.shape, strict=True)]
        pairs = _lag_sums(mask, 0, across, dtype, None)
        if fade:  # below half of the fewest pairs that voxels scattered over the box would have
            fewest = pairs.flat[0] * mask.mean() / 2 ** (mask.squeeze().ndim + 1)
            np.maximum(pairs, fewest, out=pairs)
        else:
            pairs[pairs < 0.5] = np.nan
        result /= pairs
    return result


def at_distances(table: np.ndarray, r: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """The mean of a ``table`` of lags at each distance times the columns of ``steps``.

    Between whole lags the autocovariance of uniform cubes is linear along each axis.
    """
    from scipy.ndimage import map_coordinates

    return np.array(
        [map_coordinates(table, x * steps, order=1, mode="grid-wrap").mean() for x in r]
    )


def products_along(
    array: np.ndarray, mask: np.ndarray | None, r: np.ndarray, steps: np.ndarray
) -> np.ndarray:
    """The mean of I(x) I(x + r) in a non-periodic image, along the one column of ``steps``."""
    longest, last = np.abs(steps[:, 0]) * r.max(), np.array(array.shape) - 1
    if (longest > last * (1 + 1e-12)).any():
        raise ValueError(f"r = {r.max():g} does not fit in this image along direction")
    reach = np.minimum(np.ceil(longest).astype(int), last)
    table = lag_products(array, 0.0, (2 * reach + 1).tolist(), mask)
    if mask is not None:
        if (unknown := at_distances(np.isnan(table) * 1.0, r, steps) > 1e-9).any():
            raise ValueError(f"r = {r[unknown][0]:g} does not fit in the mask along direction")
        table = np.nan_to_num(table)
    return at_distances(table, r, steps)


def mode_powers(
    array: np.ndarray, mean: float, variance: float, periodic: bool, mask: np.ndarray | None = None
) -> np.ndarray:
    """Each discrete mode's share of the array's ``variance``, in the layout of ``rfftn``."""
    if periodic:
        powers = np.abs(fft.rfftn(array - mean))
        powers **= 2
    else:
        dtype = precision(array.size, periodic)
        powers = fft.rfftn(lag_products(array, mean, array.shape, mask, dtype, fade=True))
        powers = powers.real.astype(float)
    powers.flat[0] = 0
    total = (powers @ _multiplicity(array.shape[-1])).sum()
    powers *= variance / total if total else 0
    return powers


def _multiplicity(count: int) -> np.ndarray:
    """How many modes each entry on the last axis of ``rfftn`` stands for."""
    index = np.arange(count // 2 + 1)
    return np.where((index == 0) | (2 * index == count), 1.0, 2.0)


@cache
def form_factor() -> Kernel:
    """A voxel's form factor along one axis, given the turns of the wave across the voxel."""
    turns = sp.Symbol("turns", real=True)
    return generate(layer_amplitude(sp.pi * turns) ** 2, [turns])


def cube_modes(
    powers: np.ndarray, shape: tuple[int, ...], box: np.ndarray, limit: float
) -> Iterator[Modes]:
    """The modes up to ``limit`` of an image with these `mode_powers`, aliases included."""
    cell, sides = np.diag(box), np.array(shape)
    bounds = modes.index_bounds(cell, limit).astype(int)
    form = [form_factor()(lags(2 * bound + 1) / n) for bound, n in zip(bounds, sides, strict=True)]
    for indices, vectors, q in modes.mode_indices(cell, limit):
        place = indices
        if (2 * bounds > sides).any():  # aliases; the transform holds half of the last axis
            mirrored = indices[-1] % sides[-1] > sides[-1] // 2
            place = np.where(mirrored, -indices, indices) % sides[:, None]
        density = powers[tuple(place)] * box.prod()
        for factor, index in zip(form, indices, strict=True):
            density *= factor[index]
        yield Modes(vectors, q, density)


def _alias_sums(count: int, step: float, t: np.ndarray) -> np.ndarray:
    """Sums of G**n sinc(G step / 2)**2 exp(-t G**2) over a mode's aliases, as [n, mode, t]."""
    turns, width = lags(count)[:, None] / count, t / step**2
    wide = np.zeros((3, count, t.size))
    for alias in range(-_ALIASES, _ALIASES + 1):
        phase = 2 * np.pi * (turns + alias)
        term = form_factor()(turns + alias) * np.exp(-width * phase**2)
        wide += [term, term * phase, term * phase**2]
    # A narrow Gaussian is summed in direct space instead.
    difference, spread = 4 * np.sin(np.pi * turns) ** 2, np.sqrt(width / np.pi)
    narrow = np.broadcast_arrays(
        1 - difference * spread, np.sin(2 * np.pi * turns), difference / (2 * np.pi * spread)
    )
    return np.where(width < _NARROW, narrow, wide) / step ** np.arange(3)[:, None, None]


def direction_moments(
    powers: np.ndarray, shape: tuple[int, ...], spacing: np.ndarray
) -> np.ndarray:
    """The sum of G G / G**2 over all modes and all their aliases, weighted by their variance.

    With 1 / G**2 as the integral of exp(-t G**2) over t, the sums separate by axis.
    """
    dim, start = len(shape), spacing.min() ** 2 / 50
    u = np.arange(-4.3, np.log((spacing * shape).max() ** 2 / start) + 2, _STEP)
    t = start * np.exp(u - np.exp(-u))
    weights = _STEP * t * (1 + np.exp(-u))
    sums = [_alias_sums(count, step, t) for count, step in zip(shape, spacing, strict=True)]
    last = sums[-1][:, : powers.shape[-1]] * _multiplicity(shape[-1])[:, None]
    moments = np.zeros((dim, dim))
    for rows in slabs(shape[0], powers.size // powers.shape[-1] * t.size):
        partial = [powers[rows] @ factor for factor in last]
        for i, j in zip(*np.triu_indices(dim), strict=True):
            orders = np.bincount([i, j], minlength=dim)
            part = partial[orders[-1]]
            if dim == 3:
                part = np.einsum("abt,bt->at", part, sums[1][orders[1]])
            moments[i, j] += (part * sums[0][orders[0], rows]).sum(axis=0) @ weights
    return moments + np.triu(moments, 1).T
