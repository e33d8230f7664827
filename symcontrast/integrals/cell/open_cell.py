r"""The Green's function of a cell that stands for an infinite, disordered medium, at all orders.

In a periodic cell a scattered wave comes back from the images, and the modes with |K + G| near a
wave number kappa are sharp resonances. They become a continuum if each pole of Gamma is spread,

.. math:: \frac{1}{p^2 - \kappa^2} \to \Big\langle \frac{1}{p^2 - (\kappa + t)^2} \Big\rangle_t ,

over a normal distribution of t with the deviation sigma. That fades the scattered wave out as
exp(-sigma**2 r**2 / 2). Unlike a damping it absorbs nothing away from the pole, so a stealthy gap
stays clear, and its error is of the order of sigma**2 and not of sigma. The poles must be where
the scattered waves are: the comparison medium has to be the effective one.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
import sympy as sp
from scipy import special
from sympy.codegen.cfunctions import expm1
from sympy.utilities.lambdify import implemented_function

from symcontrast.integrals.cell.any_wave import at_modes
from symcontrast.integrals.cell.grid import Grid
from symcontrast.media.models.triples import Function, plain_kernel

_FAR = 20  # spreads from a pole, past which two terms of a series are good to 2e-5
_CLEAR = 3 * 2**0.5  # spreads from kappa = 0, past which no states are lost


@cache
def _spread_kernels() -> tuple[Function, Function, Function]:
    """The spread pole, its series in the sharp ``pole``, and what is to be added in the plane.

    There, the part of the spread that passes kappa = 0 would take states away.
    """
    p, kappa, sigma, pole = sp.symbols("p kappa sigma pole")
    w = implemented_function("faddeeva", special.wofz)  # exp(-z**2) erfc(-i z), without overflow
    unit, height = sp.sqrt(2) * sigma, sp.I * sp.sqrt(sp.pi / 8) / sigma
    near = height * (w((kappa - p) / unit) - w((kappa + p) / unit)) / p
    sharp = 1 / (p**2 - kappa**2)
    far = (sharp + sigma**2 / 2 * sharp.diff(kappa, 2)).subs(p**2, kappa**2 + 1 / pole)
    middle, q = sp.Max(abs(sp.re(kappa)) / unit, 1e-4), abs(p) / unit
    states = -sp.exp(-((q - middle) ** 2)) * expm1(-4 * q * middle) / abs(p)
    lost = height * states * (1 / sp.erf(middle) - 1) * (1 - 2 * sp.arg(kappa) / sp.pi)
    return (
        plain_kernel(near, [p, kappa, sigma]),
        plain_kernel(sp.horner(far.expand(), wrt=pole), [pole, kappa, sigma]),
        plain_kernel(lost, [p, kappa, sigma]),
    )


def spread_pole(square: np.ndarray, kappa: complex, sigma: float, dim: int) -> np.ndarray:
    """The mean of 1 / (p**2 - (kappa + t)**2) at p**2 = ``square``, for Im kappa >= |Im p|."""
    near, far, lost = _spread_kernels()
    shell = np.flatnonzero(square.real < (abs(kappa) + _FAR * sigma) ** 2)
    apart, p = square - kappa**2, np.sqrt(square[shell])
    apart[shell] = 1
    result = far(1 / apart, kappa, sigma)
    result[shell] = near(p, kappa, sigma)
    if dim == 2 and abs(kappa) < _CLEAR * sigma:
        result[shell] += lost(p, kappa, sigma)
    return result


class Green(NamedTuple):
    """Gamma as the sum of ``numerator[i]`` p**``powers[i]``, over the product of p**2 - kappa**2.

    The components of p are taken along the rows of ``frame``. ``D`` is the singular part.
    """

    numerator: np.ndarray
    powers: np.ndarray
    kappas: np.ndarray
    D: np.ndarray
    frame: np.ndarray

    def _sum(self, vectors: np.ndarray, radial: np.ndarray) -> np.ndarray:
        """With ``radial[n]`` for the denominator of the powers of degree 2 n and 2 n + 1."""
        components = self.frame @ vectors.T
        terms = np.empty((len(self.powers), len(vectors)), dtype=complex)
        for term, powers in zip(terms, self.powers, strict=True):
            term[:] = radial[powers.sum() // 2]
            for axis in np.repeat(np.arange(powers.size), powers):
                term *= components[axis]
        return np.moveaxis(np.tensordot(self.numerator, terms, axes=(0, 0)), -1, 0)

    def static_link(self, normals: np.ndarray) -> np.ndarray:
        """H at infinity along unit vectors."""
        return self.D - self._sum(normals, np.eye(self.kappas.size + 1)[-1])

    def spread(self, vectors: np.ndarray, sigma: float, static: bool = True) -> np.ndarray:
        """Gamma at complex wave vectors [mode, axis], with its ``static`` part or without."""
        square, poles = (vectors.T**2).sum(axis=0, dtype=complex), self.kappas**2
        # Where p . p is about to vanish there is no direction, and no pole to spread either.
        plain = np.flatnonzero(np.abs(square) < np.abs(poles).min() / 4)
        plain = plain[np.abs(square[plain]) <= (np.abs(vectors[plain]) ** 2).sum(axis=1) / 4]
        unspread = 1 / (square[plain, None] - poles).prod(axis=1)
        square[plain] = poles[0]
        radial = np.zeros((poles.size + 1, square.size), dtype=complex)
        radial[-1] = static
        for n, kappa in enumerate(self.kappas):
            residues = poles[n] ** np.arange(len(radial)) / np.prod(poles[n] - np.delete(poles, n))
            radial += residues[:, None] * spread_pole(square, kappa, sigma, len(self.frame))
        for n in range(1, len(radial)):
            radial[n:] /= square
        radial[:, plain] = unspread
        return self._sum(vectors, radial)

    def link(self, grid: Grid, wave_vector: np.ndarray, sigma: float) -> np.ndarray:
        """H [row, column, mode] of a cell, in single precision.

        G = 0 is the mean field. The forward scattering that it stands for goes to its neighbours.
        """
        link = at_modes(
            grid, wave_vector, lambda p: (self.D - self.spread(p, sigma)).astype(np.complex64)
        )
        link[..., 0] = self.D
        shape, steps = grid.fraction.shape, np.eye(grid.dim, dtype=int)
        steps = steps[np.array(shape) > 1]
        forward = self.spread(wave_vector[None], sigma, static=False)[0] / (2 * len(steps))
        for step in (*steps, *-steps):
            link[..., np.ravel_multi_index(step, shape, mode="wrap")] -= forward
        return link
