"""Quadrature rules: Gauss-Legendre for smooth integrands, double-exponential for singular ends."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from flint import arb
from scipy import special

from symcontrast.numerics.balls import working_precision


@cache
def gauss_legendre(order: int, bits: int | None = None) -> tuple[np.ndarray, np.ndarray]:
    """Rising nodes and their weights on [-1, 1]: floats, or with ``bits`` Arb balls."""
    if bits is None:
        return np.polynomial.legendre.leggauss(order)
    with working_precision(bits):
        roots = [arb.legendre_p_root(order, i, weight=True) for i in reversed(range(order))]
    nodes, weights = np.array(roots, dtype=object).T
    return nodes, weights


def gauss_rule(edges: np.ndarray, order: int = 6) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights of Gauss's rule on each interval between ``edges``, in one vector."""
    (nodes, weights), half = gauss_legendre(order), np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (1 + nodes)).ravel(), (half * weights).ravel()


@cache
def graded_rule(count: int, power: int = 3) -> tuple[np.ndarray, np.ndarray]:
    """A rule on (0, 1) whose nodes crowd toward both ends, where logarithms may sit.

    They do so as this ``power``; an even one serves inverse square roots too.
    """
    u, weights = gauss_rule(np.arange(2.0), count)
    density = (u * (1 - u)) ** (power - 1) / special.beta(power, power)
    return special.betainc(power, power, u), weights * density


def double_exponential(
    t: Any, apply: Callable[[str, Any], Any], rate: Any, finite: bool = True
) -> tuple[Any, Any]:
    """The map from the real line onto (0, 1), or onto (0, infinity), and its derivative.

    The trapezoidal rule in ``t`` then integrates a singularity at an end like a smooth function.
    A node near 0 keeps its digits. ``apply`` takes the name of a function and its argument.
    """
    growth = apply("exp", apply("sinh", t) * rate)
    slope = apply("cosh", t) * rate * growth
    return (growth / (1 + growth), slope / (1 + growth) ** 2) if finite else (growth, slope)
