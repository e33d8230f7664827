"""Longitudinal and transverse waves in solids."""

from itertools import combinations
from typing import Any

import sympy as sp

from symcontrast.theory.waves.wave import Wave


def _shears(dim: int) -> list[tuple[int, int]]:
    """The planes of the shear strains. Layers can also slide along each other."""
    return list(combinations(range(max(dim, 2)), 2))


class Elastic(Wave):
    """The displacement in isotropic solids with the moduli ``density``, ``bulk`` and ``shear``.

    ``bulk`` is lambda + 2 mu / d: in 2D the planar modulus, and for layers that of a longitudinal
    wave. The strains are in Voigt's notation.
    """

    def B(self, p: sp.Matrix, omega: sp.Symbol) -> sp.Matrix:
        unit, padded = sp.eye(max(len(p), 2)), [*p, 0]
        normal = [p[i] * unit.row(i) for i in range(len(p))]
        shear = [padded[i] * unit.row(j) + padded[j] * unit.row(i) for i, j in _shears(len(p))]
        return sp.Matrix.vstack(*normal, *shear, omega * unit)

    def C(self, dim: int, density: Any, bulk: Any, shear: Any) -> sp.Matrix:
        """The stiffness of ``bulk`` and ``shear`` in ``dim`` dimensions, then minus ``density``."""
        normal = bulk * sp.ones(dim) + 2 * shear * (sp.eye(dim) - sp.ones(dim) / dim)
        return sp.diag(normal, shear * sp.eye(len(_shears(dim))), -density * sp.eye(max(dim, 2)))
