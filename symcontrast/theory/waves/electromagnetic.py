"""Maxwell's equations."""

from itertools import combinations
from typing import Any

import sympy as sp

from symcontrast._base.arguments import check_choice, whole_number
from symcontrast.symbols import d
from symcontrast.theory.green import Dyadic
from symcontrast.theory.waves.dielectric import Dielectric


class Electromagnetic(Dielectric):
    """The electric field in phases with the moduli ``eps`` and ``mu`` (default 1); c = 1.

    In two dimensions it lies in the plane (TE), and in one it lies in the layers.
    """

    coefficient = "A"

    def B(self, p: sp.Matrix, omega: sp.Symbol) -> sp.Matrix:
        unit, planes = sp.eye(len(p)), combinations(range(len(p)), 2)
        curl = [p[i] * unit.row(j) - p[j] * unit.row(i) for i, j in planes] or [p]
        return sp.Matrix.vstack(*curl, omega * unit)

    def components(self, dim: Any) -> Any:
        return dim

    def rescaling(self, permittivity: sp.Expr) -> sp.Expr:
        return sp.S.One  # the paper's scaled formula keeps the prefactor 1 / eps_q

    def static_three_point(self, dim: Any, fraction: sp.Expr, zeta: Any) -> sp.Expr:
        return (dim - 1) * fraction * (1 - fraction) * zeta


def green_function(dim: sp.Expr | int = d, space: str = "direct") -> Dyadic:
    r"""The field of a point polarization, :math:`G = (k^2 I + \nabla\nabla) g / \varepsilon_q`.

    Waves are outgoing for the time dependence exp(-i omega t).

    Args:
        dim: the dimension, an integer or a symbol.
        space: ``"direct"`` for H, the part of G outside the exclusion region, at the distance ``r``
            along n; or ``"fourier"`` for the whole of G at the wave vector ``q`` along n.

    Returns:
        The tensor ``identity * I + dyad * n n``, with those two members.

    >>> from symcontrast.symbols import d
    >>> green_function(d, "fourier").identity
    k**2/(varepsilon_q*(-k**2 + q**2))
    """
    if not isinstance(dim, sp.Expr) or dim.is_Integer:
        dim = whole_number(dim, "dim", 1)
    elif dim.is_number:
        raise ValueError(f"dim must be a positive integer, not {dim}")
    return Electromagnetic().green(dim, check_choice(space, "space", ("direct", "fourier")))
