"""The dyadic Green's function of the reference phase, in any dimension."""

from dataclasses import dataclass

import sympy as sp

from symcontrast.symbols import d, eps_q, k, q, r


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
        """e.T.e for a unit vector e with (e.n)**2 given; 1/d gives the trace over d."""
        return self.identity + self.dyad * cosine_squared

    def subs(self, *args: object) -> "Dyadic":
        """Substitute in both coefficients, as in SymPy."""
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


def green_function(dim: sp.Expr | int = d, space: str = "direct") -> Dyadic:
    r"""The field of a point polarization, :math:`G = (k^2 I + \nabla\nabla) g / \varepsilon_q`.

    With ``space="direct"`` the result is H, the part of G outside the exclusion region, at the
    distance ``r`` along n. With ``space="fourier"`` it is the whole of G at the wave vector ``q``
    along n. Waves are outgoing for the time dependence exp(-i omega t).

    >>> from symcontrast.symbols import d
    >>> green_function(d, "fourier").identity
    k**2/(varepsilon_q*(-k**2 + q**2))
    """
    if not isinstance(dim, int | sp.Expr) or isinstance(dim, bool):
        raise TypeError(f"dim must be an integer or a SymPy symbol, not {dim!r}")
    size = sp.S.One * dim
    if size.is_number and not (size.is_integer and size.is_positive):
        raise ValueError(f"dim must be a positive integer, not {dim}")
    if space == "fourier":
        denominator = eps_q * (q**2 - k**2)
        return Dyadic(k**2 / denominator, -(q**2) / denominator)
    if space == "direct":
        monopole, quadrupole = (k**2 * outgoing_wave(size, degree) / eps_q for degree in (0, 2))
        return Dyadic(((size - 1) * monopole - quadrupole) / size, quadrupole)
    raise ValueError(f"space must be 'direct' or 'fourier', not {space!r}")


def interaction(dim: sp.Expr | int, space: str, scalar_wave: bool = False) -> Dyadic:
    """d eps_q H, the operator that links two points of a diagram.

    The exclusion region is a sphere, whose singular part is I / (d eps_q). A scalar wave has its
    field along a direction in which the medium does not vary: neither dyad nor singular part acts.
    """
    green = green_function(dim, space)
    if scalar_wave:
        along = green.identity * eps_q if space == "fourier" else k**2 * outgoing_wave(dim)
        return Dyadic(dim * along, sp.S.Zero)
    singular = 1 if space == "fourier" else 0
    return Dyadic(dim * eps_q * green.identity + singular, dim * eps_q * green.dyad)
