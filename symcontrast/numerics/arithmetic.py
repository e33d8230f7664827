"""The two arithmetics that quadrature runs in: NumPy floats, and object arrays of Arb balls.

Errors and magnitudes are floats in both. For a complex quantity they are *partwise*: the real
part speaks of its real part, and the imaginary part of its imaginary part.
"""

from functools import cache
from math import ceil
from typing import Any

import numpy as np
from flint import acb, acb_mat, arb, arb_poly
from scipy import special

from symcontrast._base.caching import cached_property
from symcontrast.numerics.balls import bits_for, to_ball
from symcontrast.numerics.rules import gauss_legendre


class Arithmetic:
    """Double precision."""

    digits: int | None = None
    tolerance = 1e-12  # relative error that quadrature aims at
    roundoff = float(np.finfo(float).eps)
    order = 24  # nodes on a panel
    max_panels = 2**17  # in an octave

    def numbers(self, values: Any) -> np.ndarray:
        """Floats as an array of this arithmetic, unrounded."""
        return np.asarray(values, dtype=float)

    def exact(self, value: Any) -> Any:
        """A user's number, as nearly as this arithmetic holds it."""
        return float(value)

    def zeros(self, shape: Any) -> np.ndarray:
        """Complex zeros."""
        return np.zeros(shape, dtype=complex)

    def approximate(self, values: np.ndarray) -> np.ndarray:
        """The nearest floats."""
        return values

    def midpoint(self, values: np.ndarray) -> np.ndarray:
        """The values without their radii, so that a difference of equal ones is exactly zero."""
        return values

    def real(self, values: np.ndarray) -> np.ndarray:
        return values.real

    def conjugate(self, values: np.ndarray) -> np.ndarray:
        return np.conjugate(values)

    def apply(self, name: str, values: np.ndarray) -> np.ndarray:
        """An elementary function or ``erf``, elementwise."""
        return special.erf(values) if name == "erf" else getattr(np, name)(values)

    def polynomial(self, coefficients: np.ndarray, values: np.ndarray) -> np.ndarray:
        """The real polynomial with these rising coefficients, elementwise."""
        return np.polyval(coefficients[::-1], values)

    def evaluate(self, kernel: Any, *arguments: Any) -> np.ndarray:
        """A generated kernel, elementwise. One of matrices takes a vector of them."""
        return kernel(*arguments)

    def solve(self, matrices: np.ndarray, right: np.ndarray) -> np.ndarray:
        """The inverse of each matrix of a stack, times that of another; NaN where it has none."""
        try:
            return np.linalg.solve(matrices, right)
        except np.linalg.LinAlgError:
            singular = (np.linalg.slogdet(matrices)[0] == 0)[..., None, None]
            return np.linalg.solve(np.where(singular, np.nan, matrices), right)

    @property
    def pi(self) -> Any:
        return np.pi

    def magnitude(self, values: np.ndarray) -> np.ndarray:
        """Partwise absolute values, as floats."""
        values = self.approximate(values)
        if np.iscomplexobj(values):
            return np.abs(np.ascontiguousarray(values).view(float)).view(complex)
        return np.abs(values)

    @cached_property
    def gauss(self) -> tuple[np.ndarray, np.ndarray]:
        """Gauss-Legendre nodes and weights on [-1, 1]."""
        return gauss_legendre(self.order)

    @cached_property
    def analysis(self) -> np.ndarray:
        """Maps values at the nodes to their Legendre coefficients, one row a degree."""
        nodes, weights = self.gauss
        legendre = [nodes * 0 + 1, nodes]
        for n in range(1, self.order - 1):
            legendre.append(((2 * n + 1) * nodes * legendre[n] - n * legendre[n - 1]) / (n + 1))
        return np.array([(n + 0.5) * weights * p for n, p in enumerate(legendre)])

    @cached_property
    def probes(self) -> np.ndarray:
        """Maps values at the nodes to their last two Legendre coefficients and both end values."""
        analysis, signs = self.analysis, (-1.0) ** np.arange(self.order)
        return np.array([analysis[-2], analysis[-1], signs @ analysis, analysis.sum(axis=0)]).T


class Balls(Arithmetic):
    """Any precision. Use it inside ``working_precision(self.bits)``; radii are not used."""

    max_panels = 2**12

    def __init__(self, digits: int) -> None:
        self.digits = digits
        self.tolerance = 10.0**-digits
        self.bits = bits_for(1.4 * digits + 8)  # extrapolating a tail costs digits
        self.roundoff = 2.0 ** (4 - self.bits)
        self.order = ceil(1.5 * digits) + 6

    def numbers(self, values: Any) -> np.ndarray:
        return _each(arb, np.asarray(values, dtype=float))

    def exact(self, value: Any) -> Any:
        return to_ball(value).mid()

    def zeros(self, shape: Any) -> np.ndarray:
        return np.full(shape, acb(0), dtype=object)

    def approximate(self, values: np.ndarray) -> np.ndarray:
        return values.astype(complex if acb in set(map(type, values.flat)) else float)

    def midpoint(self, values: np.ndarray) -> np.ndarray:
        return _each(lambda value: value.mid(), values)

    def real(self, values: np.ndarray) -> np.ndarray:
        return _each(lambda value: value.real, values)

    def conjugate(self, values: np.ndarray) -> np.ndarray:
        return _each(lambda value: acb(value).conjugate(), values)

    def apply(self, name: str, values: np.ndarray) -> np.ndarray:
        return _each(lambda value: getattr(value.mid(), name)(), values)

    def polynomial(self, coefficients: np.ndarray, values: np.ndarray) -> np.ndarray:
        return _each(arb_poly(list(coefficients)), values)

    def evaluate(self, kernel: Any, *arguments: Any) -> np.ndarray:
        shape = getattr(kernel.expression, "shape", None)
        if shape is None:
            return _each(kernel._balls, *arguments)
        entries = []
        for symbol, value in zip(kernel.arguments, arguments, strict=True):
            indices = np.ndindex(symbol.shape) if symbol.is_Matrix else None
            entries += [value] if indices is None else [value[..., i, j] for i, j in indices]
        rows = [kernel._balls(*point) for point in zip(*np.broadcast_arrays(*entries), strict=True)]
        return np.array(rows, dtype=object).reshape(-1, *shape)

    def solve(self, matrices: np.ndarray, right: np.ndarray) -> np.ndarray:
        stack = np.broadcast_shapes(matrices.shape[:-2], right.shape[:-2])
        result = self.zeros(stack + right.shape[-2:])
        pair = [np.broadcast_to(x, stack + x.shape[-2:]) for x in (matrices, right)]
        for index in np.ndindex(stack):
            left, given = (acb_mat(x[index].tolist()).mid() for x in pair)
            result[index] = left.solve(given, nonstop=True, algorithm="approx").tolist()
        return result

    @property
    def pi(self) -> Any:
        return arb.pi()

    @cached_property
    def gauss(self) -> tuple[np.ndarray, np.ndarray]:
        return gauss_legendre(self.order, self.bits)


def _each(function: Any, *arrays: Any) -> np.ndarray:
    with np.errstate(all="ignore"):  # Arb may leave floating-point flags raised
        return np.asarray(np.frompyfunc(function, len(arrays), 1)(*arrays), dtype=object)


DOUBLE = Arithmetic()


@cache
def balls(digits: int) -> Balls:
    """The arithmetic that aims at this many digits."""
    return Balls(digits)


def within(error: np.ndarray, allowed: np.ndarray) -> np.ndarray:
    """Whether both parts of a partwise error are allowed."""
    return (error.real <= allowed.real) & (error.imag <= allowed.imag)


def larger(first: Any, second: Any) -> np.ndarray:
    """The partwise maximum."""
    real = np.maximum(np.real(first), np.real(second))
    return real + 1j * np.maximum(np.imag(first), np.imag(second))


def scaled_bound(bound: np.ndarray, factor: np.ndarray, arithmetic: Arithmetic) -> np.ndarray:
    """The partwise bound of a product, from that of one factor."""
    size = arithmetic.magnitude(factor + arithmetic.zeros(1))
    return np.asarray(bound * size.real + 1j * np.conj(bound) * size.imag)
