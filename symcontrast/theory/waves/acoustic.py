"""Sound in fluids."""

from typing import Any

import sympy as sp

from symcontrast.theory.waves.wave import Wave


class Acoustic(Wave):
    """The displacement in fluids with the moduli ``density`` and ``bulk``."""

    def B(self, p: sp.Matrix, omega: sp.Symbol) -> sp.Matrix:
        return sp.Matrix.vstack(p.T, omega * sp.eye(len(p)))

    def C(self, dim: int, density: Any, bulk: Any) -> sp.Matrix:
        """The matrix of a fluid in ``dim`` dimensions: ``bulk``, then minus the ``density``."""
        return sp.diag(bulk, -density * sp.eye(dim))
