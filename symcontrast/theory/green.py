"""The parts of a Green's function: tensors about one direction, and outgoing waves."""

from dataclasses import dataclass

import sympy as sp

from symcontrast.symbols import k, r


@dataclass(frozen=True)
class Dyadic:
    """The tensor ``identity * I + dyad * n n`` about a unit vector n."""

    identity: sp.Expr
    dyad: sp.Expr

    def matrix(self, vector: sp.Matrix) -> sp.Matrix:
        """The components, for n along ``vector``."""
        column = sp.Matrix(vector)
        projector = column * column.T / (column.T * column)[0]
        return self.identity * sp.eye(column.rows) + self.dyad * projector

    def component(self, cosine_squared: sp.Expr) -> sp.Expr:
        """e.T.e for a unit vector e with (e.n)**2 = ``cosine_squared``; 1/d gives trace / d."""
        return self.identity + self.dyad * cosine_squared

    def subs(self, *args: object) -> "Dyadic":
        """Substitute in both coefficients, with the ``args`` of SymPy's ``subs``."""
        return Dyadic(self.identity.subs(*args), self.dyad.subs(*args))

    def _repr_latex_(self) -> str:
        return (
            rf"$\displaystyle \left[{sp.latex(self.identity)}\right]\mathbf{{I}}"
            rf" + \left[{sp.latex(self.dyad)}\right]\hat{{\mathbf{{n}}}}\hat{{\mathbf{{n}}}}$"
        )


def outgoing_wave(dim: sp.Expr | int, degree: int = 0) -> sp.Expr:
    """Radial part of an outgoing multipole. Degree 0 is g, with (laplacian + k**2) g = -delta."""
    order = sp.S.Half * dim - 1
    return sp.I / 4 * (k / (2 * sp.pi * r)) ** order * sp.hankel1(order + degree, k * r)
