"""One call's wave, phases and comparison medium, and the two-point estimate of K."""

from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from symcontrast._base.estimate import Estimate
from symcontrast.integrals.moments import Moments
from symcontrast.numerics.arithmetic import Arithmetic
from symcontrast.predict.fields import Factors, Parts
from symcontrast.predict.waves.plane_wave import is_forward, pencil, symmetric_root
from symcontrast.predict.waves.tables import Tables
from symcontrast.theory.mixing import Algebra

_MAX_ITERATIONS = 5000
_BY_POINT = ("k", "omega", "ratios", "unit", "gradient", "rest", "C", "D", "numerator", "inverted")


@dataclass(frozen=True)
class WaveProblem:
    """Arrays have a first axis of points, which is of length 1 where all points are alike.

    Wave vectors are in units of ``k``, the mode's wave number in the comparison medium. So all but
    ``k`` itself stays the same when the frequency is scaled.

    Attributes:
        ratios: each mode's wave number over ``k``.
        omega, unit: the frequency at which the arrays were computed, and ``k`` there.
        numerator: the distinct values of `Tables.numerator`.
        parameters: L [part, point, row, column].
    """

    tables: Tables
    parts: Parts
    frame: np.ndarray
    mode: int
    arithmetic: Arithmetic
    k: np.ndarray
    omega: np.ndarray
    ratios: np.ndarray
    unit: np.ndarray
    gradient: np.ndarray
    rest: np.ndarray
    C: np.ndarray
    D: np.ndarray
    numerator: np.ndarray
    inverted: np.ndarray
    parameters: np.ndarray
    double: "WaveProblem | None" = None

    @property
    def algebra(self) -> Algebra:
        return stacks(self.arithmetic, self.C.shape[-1])

    @property
    def is_uniform(self) -> bool:
        return len(self.C) == 1

    def take(self, index: np.ndarray) -> "WaveProblem":
        """The problem at some of its points."""
        if self.is_uniform:
            return self.at(self.k[index])
        arrays = {name: getattr(self, name)[index] for name in _BY_POINT}
        points = index if self.parameters.shape[1] > 1 else [0]
        return replace(self, **arrays, parameters=self.parameters[:, points])

    def at(self, k: np.ndarray) -> "WaveProblem":
        return replace(self, k=k)

    def in_double(self) -> "WaveProblem":
        return self.double or self

    def where(self, points: np.ndarray) -> str:
        return f"at {points.sum()} of {points.size} frequencies"

    def raw_wave_number(self, squared_ratio: np.ndarray) -> np.ndarray:
        return self.k * self.arithmetic.apply("sqrt", squared_ratio)

    def green(self, monomials: np.ndarray) -> np.ndarray:
        """The sum of G times values [point, monomial] that stand for those over the poles."""
        places = self.tables.numerator.places
        degrees = np.sum(self.tables.powers, axis=1) - 2 * self.ratios.shape[1]
        exponents = degrees.astype(object if self.arithmetic.digits else int)
        scaled = monomials * self.unit[:, None] ** exponents
        if self.is_uniform:
            return np.tensordot(scaled, self.numerator[0, places], axes=1)
        total = self.arithmetic.zeros((len(scaled), *places.shape[1:]))
        for n, i, j in zip(*np.nonzero(places), strict=True):
            total[:, i, j] += scaled[:, n] * self.numerator[:, places[n, i, j]]
        return total

    def root(self, terms: Any = 0) -> np.ndarray:
        """K / k, if the series of L_e has these ``terms`` after the mean of L."""
        algebra, mean = self.algebra, self.parts.mean(self.parameters, self.arithmetic.exact)
        effective = algebra.resummed(mean, terms, "direct")
        if np.ndim(terms) and self.inverted.any():
            nearly = self.arithmetic.approximate
            ridge = ridge_for(nearly(mean), nearly(self.C), self.arithmetic.roundoff)
            inverted = algebra.resummed(mean, terms, "inverted", ridge)
            effective = np.where(self.inverted[:, None, None], inverted, effective)
        moduli = self.C + algebra.contrast(effective, self.D)
        factors = pencil(self.gradient, self.rest, (moduli @ self.gradient, moduli @ self.rest))
        component = self.tables.green.modes[self.mode].component
        with np.errstate(all="ignore"):
            return symmetric_root(factors, component, self.is_forward, self.arithmetic)

    def is_forward(self, ratio: np.ndarray, stiffness: np.ndarray) -> np.ndarray:
        """Whether K / k belongs to a wave that goes along the axis."""
        unit, omega = map(self.arithmetic.approximate, (self.unit, self.omega))
        return is_forward(ratio * unit, stiffness * self.tables.green.sign, omega)

    def two_point_root(self, K: np.ndarray, scale: Any = 1) -> Estimate:
        """K / k with the two-point term at the wave number ``K``, which is ``scale`` times ``k``.

        The parts of B that have no static field keep their prefactor, as in the scaled TM formula.
        """
        arithmetic, powers = self.arithmetic, self.tables.powers
        ratios = np.broadcast_to(self.ratios, (K.size, self.ratios.shape[1]))
        rows = np.where(self.tables.green.near_rows, 1, 1 / np.reshape(scale, (-1, 1)))
        fields = self.parts.correlation(self.parameters)
        statistics = (field.medium.two_point_statistics() for field, _ in fields)
        found = [Moments(x, self.frame, powers, arithmetic)(K, ratios) for x in statistics]

        def enclosed(moments: np.ndarray, factors: Factors) -> Any:
            sigma = -self.green(moments) * rows[:, :, None] * rows[:, None, :]
            return sum(left @ sigma @ right for left, right in factors)

        terms = sum(
            enclosed(one.value, factors) for one, (_, factors) in zip(found, fields, strict=True)
        )
        result = Estimate.exact(self.root(terms) + arithmetic.zeros(K.size))
        for one, (_, factors) in zip(found if arithmetic.digits else (), fields, strict=False):
            for n, unit in product(np.flatnonzero(one.bound.any(axis=0)), (1, 1j)):
                shift = (one.bound / unit).real * unit * (np.arange(one.bound.shape[1]) == n)
                moved = self.root(terms + enclosed(shift + arithmetic.zeros(1), factors))
                result.bound[:] += arithmetic.magnitude(moved - result.value)
        return result


def stacks(arithmetic: Arithmetic, size: int) -> Algebra:
    """The algebra of stacks of numeric matrices."""
    return Algebra(np.eye(size), np.matmul, arithmetic.solve)


def ridge_for(mean: np.ndarray, C: np.ndarray, share: float) -> np.ndarray:
    """A diagonal matrix that is this share of the size of ``mean``, in the units of each row."""
    units = np.abs(np.einsum("...ii->...i", C))
    units = np.where(units, units, units.max())
    relative = np.abs(mean / np.sqrt(units[..., None] * units[..., None, :]))
    size = relative.max(axis=(-2, -1), keepdims=True)
    return np.asarray(share * np.where(size, size, 1) * units[..., None] * np.eye(units.shape[-1]))


def bruggeman_moduli(
    tables: Tables, parts: Parts, moduli: np.ndarray, arithmetic: Arithmetic
) -> np.ndarray:
    """The comparison medium [modulus, point] in which L has no mean: its own static estimate.

    Where a modulus has both signs, as with a metal, repeated estimates circle around that medium.
    There they start from a lossy one, which leads to the passive root, and take half steps.
    """
    phases, zero = tables.C(arithmetic, *moduli), arithmetic.zeros(1)
    algebra = stacks(arithmetic, phases.shape[-1])
    nearly = arithmetic.approximate(moduli) + 0j
    both_signs = (nearly.real.min(axis=1) < 0) & (nearly.real.max(axis=1) > 0)
    signs = np.array(tables.green.loss_signs)[:, None]
    signs = np.where(signs * nearly.imag.sum(axis=1) < 0, -signs, signs)  # phases with gain
    current = np.array([parts.mean(x, arithmetic.exact) for x in moduli])
    current = current + 1j * signs * both_signs * np.abs(nearly).max(axis=1)
    for _ in range(_MAX_ITERATIONS):
        C, D = tables.C(arithmetic, *current), tables.D(arithmetic, *current)
        step = algebra.contrast(parts.mean(algebra.parameter(phases - C, D), arithmetic.exact), D)
        estimate = arithmetic.evaluate(tables.moduli_of, C + step, *current)[..., 0].T + zero
        estimate = arithmetic.midpoint(estimate)
        left = np.abs(arithmetic.approximate(D @ step)).max()
        if left < 1e-2 * arithmetic.tolerance:
            found = arithmetic.approximate(estimate) + 0j
            real = np.abs(found.imag) < 10 * arithmetic.tolerance * np.abs(found)
            real &= ~nearly.imag.any(axis=(0, 1))
            return np.where(real, arithmetic.real(estimate) + zero, estimate)
        current = arithmetic.midpoint(np.where(both_signs, (current + estimate) / 2, estimate))
        if not np.isfinite(left):
            break
    raise ValueError(
        "Bruggeman's comparison medium was not found for these phases; it may have no stiffness "
        "or be resonant. Give the comparison medium's moduli"
    )
