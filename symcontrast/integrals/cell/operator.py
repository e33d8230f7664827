r"""The operator of a periodic cell, whose powers are the n-point coefficients.

On a grid that holds the fraction f of phase p in each pixel, the operator is

.. math:: T = \sqrt f\, h\, \sqrt f + (1 - f)\, h_n .

h multiplies each Fourier mode by the interaction. The second term is the interaction within a
pixel, taken as a laminate about the normal n of the interface: it leaves an error of second order
in the pixel size, not of first. With the source :math:`s = \sqrt f` and the projection Q that
removes s,

.. math:: A_n = \langle s\, T\, (Q T)^{n-2}\, s \rangle ,

which inverts the series of the moments :math:`\langle s T^n s \rangle` without cancellation.

If h is real and the cell is centrosymmetric, every field is its own conjugate at -x. The sum of its
real and imaginary parts then holds all of it, and Hartley's transform of that real array is the
field's Fourier transform. That halves the work.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy import fft
from scipy.linalg import blas, lapack

from symcontrast.codegen import Kernel, generate
from symcontrast.integrals.cell import symbolic
from symcontrast.integrals.cell.grid import Grid, inverted
from symcontrast.integrals.directional.incidence import link_coefficients
from symcontrast.symbols import k
from symcontrast.theory.phases import Comparison
from symcontrast.theory.waves.dielectric import Dielectric

_RESIDUAL = 2e-4  # of the continued fraction; its error is about the square of this
_MAX_STEPS = 300  # past which the cell counts as resonant
_CACHE_BYTES = 2**19  # a larger field transforms faster a component at a time
_MAX_PAIRED_PIXELS = 2**23  # beyond, memory is too dear to hold a field for each column at once
_ROUNDING = 1e-13


class BraggPoleError(ValueError):
    """A mode of the cell propagates freely in the reference phase."""


class Patch(NamedTuple):
    """The symmetric tensor ``tensors[:, :, i]`` for the mode with the indices ``modes[i]``."""

    modes: np.ndarray
    tensors: np.ndarray


class Multiplier(NamedTuple):
    """The tensor ``identity I + dyad (p p + diag(edge))`` at each Fourier mode.

    A mode at the edge of an even grid stands for both signs of its wave number, and ``edge`` is
    what the mean of the two adds to p p. A scalar wave has no ``vector``. The modes with the flat
    indices ``patched`` take the tensors ``patch`` instead.
    """

    wave: Dielectric
    identity: np.ndarray
    dyad: np.ndarray
    vector: Sequence[np.ndarray]
    edge: Sequence[np.ndarray]
    patched: np.ndarray
    patch: np.ndarray

    def conjugate(self) -> "Multiplier":
        return self._replace(
            identity=self.identity.conj(),
            dyad=self.dyad.conj(),
            vector=[part.conj() for part in self.vector],
            patch=self.patch.conj(),
        )

    @property
    def is_real(self) -> bool:
        return not any(map(np.iscomplexobj, (self.identity, self.dyad, self.patch, *self.vector)))

    def apply(self, modes: np.ndarray) -> np.ndarray:
        """Multiply a field's Fourier modes, in place."""
        flat = modes.reshape(len(modes), -1)
        patched = (self.patch * flat[:, self.patched]).sum(axis=1)
        if self.vector:
            along, work = self.vector[0] * modes[0], np.empty_like(modes[0])
            for p, mode in zip(self.vector[1:], modes[1:], strict=True):
                along += np.multiply(p, mode, out=work)
            along *= self.dyad
            for p, edge, mode in zip(self.vector, self.edge, modes, strict=True):
                mode *= self.identity + self.dyad * edge if edge.any() else self.identity
                mode += np.multiply(p, along, out=work)
        else:
            modes *= self.identity
        flat[:, self.patched] = patched
        return modes


@cache
def _multiplier_kernel(wave: Dielectric, dim: int) -> Kernel:
    return generate(symbolic.multiplier(wave, dim), [symbolic.q_squared, k])


def real_if_exact(value: np.ndarray | complex) -> np.ndarray:
    """The real part, if nothing is lost."""
    array = np.asarray(value)
    return array if array.imag.any() else array.real


def interaction_at(
    wave: Dielectric, dim: int, square: np.ndarray, wave_number: complex
) -> tuple[np.ndarray, np.ndarray]:
    """The a and b in h = a I + b p p, where p . p is ``square``."""
    identity, dyad = _multiplier_kernel(wave, dim)(square, real_if_exact(wave_number))
    return real_if_exact(identity), real_if_exact(dyad)


def cell_multiplier(
    grid: Grid,
    wave_vector: np.ndarray,
    wave_number: complex,
    wave: Dielectric,
    patch: Patch | None = None,
) -> Multiplier:
    """The interaction at each K + G for the reference wave number k, and zero at G = 0.

    A ``patch``, which holds G = 0, replaces the interaction at its own modes.
    """
    if patch is None:
        size = wave.components(grid.dim)
        patch = Patch(np.zeros((1, grid.dim), dtype=int), np.zeros((size, size, 1)))
    held = (2 * np.abs(patch.modes) < grid.fraction.shape).all(axis=1)
    patched = np.ravel_multi_index(tuple(patch.modes[held].T), grid.fraction.shape, mode="wrap")
    reciprocal, edge = grid.modes
    vector = [g + shift for g, shift in zip(reciprocal, real_if_exact(wave_vector), strict=True)]
    square = np.asarray(sum(p * p + e for p, e in zip(vector, edge, strict=True)))
    square.flat[patched] = 2 * abs(wave_number) ** 2 + np.abs(grid.cell).max() ** -2  # off the pole
    if np.abs(square - wave_number**2).min() <= 1e-12 * abs(wave_number) ** 2:
        raise BraggPoleError(
            f"the wave number {real_if_exact(wave_number):.6g} lies on a Bragg pole of the cell; "
            "move it, or broaden the poles with sample.discrete(broadening)"
        )
    identity, dyad = interaction_at(wave, grid.dim, square, wave_number)
    vector = vector if wave.components(grid.dim) > 1 else []
    return Multiplier(wave, identity, dyad, vector, edge, patched, patch.tensors[:, :, held])


class Resummed(NamedTuple):
    """The sum of A_n beta**(n - 2) over n >= 2, applied to a vector, and what it may still miss."""

    value: np.ndarray
    error: float


class CellOperator:
    """Q T on fields of shape ``(components, *grid.shape)``.

    ``steps`` measures the work so far, in powers of the operator that were taken on one field.
    """

    def __init__(self, grid: Grid, multiplier: Multiplier, comparison: Comparison) -> None:
        self.components = multiplier.wave.components(grid.dim)
        self.steps = 0
        self.hermitian = multiplier.is_real
        self._multipliers = (multiplier, multiplier if self.hermitian else multiplier.conjugate())
        fraction = comparison.share(grid.fraction)
        self._real = self.hermitian and grid.is_centrosymmetric
        self._source = np.sqrt(fraction).astype(float if self._real else complex)
        self._phi = fraction.mean()
        self._interface = grid.interface
        identity, dyad = link_coefficients(multiplier.wave, grid.dim, resonant=False)
        self._within = None
        if (identity or dyad) and grid.interface.size:
            link = identity * np.eye(grid.dim)[:, :, None] + dyad * grid.normals
            self._within = (1 - fraction.ravel()[grid.interface]) * link

    def source(self, vector: np.ndarray) -> np.ndarray:
        """A uniform polarization of phase p, along a real vector."""
        return np.multiply.outer(vector, self._source)

    def step(self, field: np.ndarray, adjoint: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """Q T field, and the mean <s T field> that Q takes out."""
        self.steps += 1
        modes = _transform(np.multiply(field, self._source, order="C"), inverse=False)
        result = _transform(self._multipliers[adjoint].apply(modes), inverse=True)
        result *= self._source
        flat = result.reshape(self.components, -1)
        if self._within is not None:
            cut = field.reshape(self.components, -1)[:, self._interface]
            flat[:, self._interface] += (self._within * cut).sum(axis=1)
        mean = np.array([_dot(self._source, row) for row in flat]) / flat.shape[1]
        for component, amount in zip(flat, mean / self._phi, strict=True):
            _subtract(component, amount, self._source)
        return result, mean

    def coefficients(self, order: int) -> np.ndarray:
        """The tensors A_2 ... A_order."""
        result = np.empty((order - 1, self.components, self.components), dtype=complex)
        if self.hermitian and self._source.size <= _MAX_PAIRED_PIXELS:
            self._in_pairs(result)
        else:
            for column, vector in enumerate(np.eye(self.components)):
                field = self.source(vector)
                for n in range(order - 1):
                    field, result[n, :, column] = self.step(field)
        if self.hermitian:
            result = (result + result.conj().swapaxes(1, 2)) / 2
            sizes = np.abs(result).max(axis=(1, 2), keepdims=True)
            result.imag[np.abs(result.imag) < _ROUNDING * np.maximum(sizes, 1)] = 0
        return result

    def _in_pairs(self, result: np.ndarray) -> None:
        """Two tensors from each step of a Hermitian T: A_(i+j+1) is <(Q T)**i s, (Q T)**j s>."""
        fields = [self.source(vector) for vector in np.eye(self.components)]
        for n in range(0, len(result), 2):
            for column in range(self.components):
                ahead, mean = self.step(fields[column])
                for row in range(column, self.components):  # whose fields are a step behind
                    result[n, row, column] = _inner(fields[row], ahead) if n else mean[row]
                    result[n, column, row] = result[n, row, column].conjugate()
                fields[column] = ahead
            if n + 1 < len(result):
                result[n + 1] = [[_inner(left, right) for right in fields] for left in fields]
                self.steps += self.components

    def resum(self, vector: np.ndarray, inverse_beta: complex, sharper: float = 1) -> Resummed:
        """Sum the whole series as a continued fraction, by the two-sided Lanczos recursion.

        m steps give the Padé approximant that matches 2 m terms after A_2. It converges wherever
        the cell has no resonance, also outside the circle in which the power series does. Where
        it does not, the result is NaN. The sum is made ``sharper`` times more accurate than usual,
        if the steps suffice.
        """
        right, first = self.step(self.source(vector))
        left = right if self.hermitian else self.step(self.source(vector), adjoint=True)[0]
        weight = _inner(left, right)
        if _norm(right) < _ROUNDING or _norm(left) < _ROUNDING:
            return Resummed(first, 0.0)
        start = np.sqrt(weight)
        right *= 1 / start
        left = right if self.hermitian else left * (1 / start.conjugate())
        scale, before = _norm(right), (right, left)
        diagonal, couplings, means = [], [0.0], []
        for steps in range(1, _MAX_STEPS + 1):
            ahead, mean = self.step(right)
            means.append(mean)
            diagonal.append(_inner(left, ahead))
            _subtract(ahead, diagonal[-1], right)
            _subtract(ahead, couplings[-1], before[0])
            amplitudes = _resolvent_column(inverse_beta, diagonal, couplings)
            residual = abs(amplitudes[-1]) * _norm(ahead) / scale
            if residual < _RESIDUAL / (sharper if steps < _MAX_STEPS else 1):
                value = first + start * (amplitudes @ np.array(means))
                return Resummed(value, float(residual * np.abs(value - first).max()))
            behind = ahead
            if not self.hermitian:
                behind = self.step(left, adjoint=True)[0]
                _subtract(behind, np.conj(diagonal[-1]), left)
                _subtract(behind, np.conj(couplings[-1]), before[1])
            couplings.append(np.sqrt(_inner(behind, ahead)))
            if couplings[-1] == 0:
                break
            ahead *= 1 / couplings[-1]
            if not self.hermitian:
                behind *= 1 / np.conj(couplings[-1])
            before, right, left = (right, left), ahead, behind
        return Resummed(np.full(first.shape, complex("nan")), np.inf)


def _resolvent_column(z: complex, diagonal: list[Any], couplings: list[Any]) -> np.ndarray:
    """The first column of the inverse of z minus a symmetric tridiagonal matrix."""
    middle, beside = z - np.array(diagonal), -np.array(couplings[1:] or [0j])
    *_, column, singular = lapack.zgtsv(beside, middle, beside, np.eye(1, middle.size)[0])
    return column * np.nan if singular else column


def _transform(field: np.ndarray, inverse: bool) -> np.ndarray:
    """Each component's transform, in place: Fourier's if it is complex, and else Hartley's."""
    axes = range(1 - field.ndim, 0)
    for part in field if field.nbytes > _CACHE_BYTES else [field]:
        if field.dtype != complex:
            _hartley(part, axes, inverse)
            continue
        result = (fft.ifftn if inverse else fft.fftn)(part, axes=axes, overwrite_x=True)
        if not np.may_share_memory(result, part):
            part[...] = result
    return field


def _hartley(values: np.ndarray, axes: range, inverse: bool) -> None:
    """Overwrite a real array with Re less Im of its Fourier transform along its last axes."""
    half = fft.rfftn(values, axes=axes, norm="forward" if inverse else "backward")
    kept, missing = half.shape[-1], values.shape[-1] - half.shape[-1]
    np.subtract(half.real, half.imag, out=values[..., :kept])
    others = half.real[..., missing:0:-1] + half.imag[..., missing:0:-1]
    values[..., kept:] = inverted(others, axes[:-1])


def _subtract(field: np.ndarray, factor: complex, other: np.ndarray) -> None:
    """``field -= factor * other`` in one pass, for a contiguous field."""
    axpy = blas.zaxpy if field.dtype == complex else blas.daxpy
    axpy(other.ravel(), field.ravel(), a=-factor)


def _dot(left: np.ndarray, right: np.ndarray) -> Any:
    # NumPy's BLAS has threads of its own, which would compete with those of `_subtract`.
    return (blas.zdotc if left.dtype == complex else blas.ddot)(left.ravel(), right.ravel())


def _inner(left: np.ndarray, right: np.ndarray) -> Any:
    """The mean over the pixels, in the fields' own type."""
    product = _dot(left, right) / left[0].size
    return type(product)(product.real) if left is right else product


def _norm(field: np.ndarray) -> float:
    return float(_inner(field, field).real ** 0.5)
