r"""Exclusion regions: the shapes cut out around the singularity of the Green's function.

The Green's function is :math:`G = -D\,\delta(r) + H`, with :math:`D = N/\varepsilon_q` and
:math:`N` the depolarization factor (or tensor) of the region. All else follows from :math:`N`.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import partial
from math import comb
from typing import Any

import sympy as sp

from symcontrast._base.arguments import dimension, exact_real, whole_number
from symcontrast.symbols import d, eps_e, eps_p, eps_q, phi
from symcontrast.theory.waves.dielectric import Dielectric
from symcontrast.theory.waves.electromagnetic import Electromagnetic
from symcontrast.theory.waves.scalar import Scalar

#: A medium of this dimension does not vary along the shape, and the field lies along it.
_ALIGNED = {"slab": 1, "cylinder": 2}

_ROUNDING = sp.Rational(1, 10**9)  # allowed in the entries of a depolarization tensor


def coefficient_symbol(stem: str, n: int, size: Any = None) -> Any:
    """The symbol of an n-point coefficient: a scalar, or a square matrix of that ``size``."""
    return sp.Symbol(f"{stem}_{n}") if size is None else sp.MatrixSymbol(f"{stem}_{n}", size, size)


@dataclass(frozen=True, repr=False)
class Exclusion:
    r"""The shape of an exclusion region. Build one with the class methods.

    Outside it the Green's function is H, and inside it is :math:`-N\,\delta(r) / \varepsilon_q`.

    Args:
        shape: the name of a class method that takes no argument.

    >>> Exclusion.needle().parameter(3)
    (varepsilon_p - varepsilon_q)/(3*varepsilon_q)
    >>> Exclusion.spheroid(aspect_ratio=3).depolarization(2)
    1/4
    """

    shape: str
    _factor: Any = None
    _aspect_ratio: Any = None
    _meant_for: Dielectric = field(default_factory=Electromagnetic)

    def __post_init__(self) -> None:
        fixed = self.shape in ("sphere", "disk", "needle", "slab", "cylinder")
        given = self._factor is not None or self._aspect_ratio is not None
        if not (fixed or (self.shape in ("spheroid", "tensor") and given)):
            raise ValueError(
                f"shape {self.shape!r} is not an exclusion region: use Exclusion.sphere(), "
                "disk(), needle(), spheroid(...), tensor(...), slab() or cylinder()"
            )

    @classmethod
    def sphere(cls) -> Exclusion:
        """A sphere, :math:`N = 1/d`: the strong-contrast expansion proper."""
        return cls("sphere")

    @classmethod
    def disk(cls) -> Exclusion:
        """A flat disk across the polarization, :math:`N = 1`."""
        return cls("disk")

    @classmethod
    def needle(cls) -> Exclusion:
        """A thin needle along the polarization, :math:`N = 0`."""
        return cls("needle")

    @classmethod
    def spheroid(cls, depolarization: Any = None, *, aspect_ratio: Any = None) -> Exclusion:
        """A spheroid whose axis lies along the polarization.

        Args:
            depolarization: N, in [0, 1].
            aspect_ratio: in its place, the semi-axis along the polarization over the one across
                it; above 1 is prolate. Either may be symbolic.

        Returns:
            The region.
        """
        if (depolarization is None) == (aspect_ratio is None):
            raise TypeError("give exactly one of depolarization and aspect_ratio")
        if aspect_ratio is not None:
            ratio = exact_real(aspect_ratio, "aspect_ratio")
            if ratio.is_positive is False:
                raise ValueError(f"aspect_ratio must be positive, not {aspect_ratio}")
            return cls("spheroid", None, ratio)
        factor = exact_real(depolarization, "depolarization")
        if factor.is_negative or (factor - 1).is_positive:
            raise ValueError(f"depolarization must lie in [0, 1], not {depolarization}")
        return cls("spheroid", factor)

    @classmethod
    def tensor(cls, depolarization: Any) -> Exclusion:
        """A region fixed in space, by its depolarization tensor.

        Args:
            depolarization: a symmetric, positive semidefinite matrix of trace 1. Its entries may be
                symbolic.

        Returns:
            The region, which serves ``Expansion(tensor=True)``.
        """
        rows = depolarization.tolist() if hasattr(depolarization, "tolist") else depolarization
        sequence = (list, tuple)
        if not (
            isinstance(rows, sequence)
            and rows
            and all(isinstance(row, sequence) and len(row) == len(rows) for row in rows)
        ):
            raise TypeError(f"depolarization must be a square matrix, not {depolarization!r}")
        matrix = sp.ImmutableMatrix(
            [[exact_real(x, "depolarization") for x in row] for row in rows]
        )
        if any(not x.is_number or abs(x) > _ROUNDING for x in (matrix - matrix.T).expand()):
            raise ValueError("depolarization must be a symmetric matrix")
        excess = (matrix.trace() - 1).expand()
        if excess.is_number and abs(excess) > _ROUNDING:
            raise ValueError(f"depolarization must have trace 1, not {float(excess + 1):g}")
        matrix = (matrix + matrix.T) / 2
        padded = matrix + _ROUNDING * sp.eye(matrix.rows)
        if not matrix.free_symbols and padded.evalf(30).is_positive_definite is False:
            raise ValueError("depolarization must have no negative eigenvalue")
        return cls("tensor", matrix)

    @classmethod
    def slab(cls) -> Exclusion:
        """A thin slab parallel to the layers of a layered medium.

        With ``dim=1`` the wave crosses the layers at normal incidence, its field lies in them,
        and :math:`N = 0`. With ``dim`` 2 or 3 it is the tensor with 1 along the last axis.
        """
        return cls("slab")

    @classmethod
    def cylinder(cls) -> Exclusion:
        """A thin cylinder along the axis of a two-dimensional medium.

        With ``dim=2`` the field lies along the axis (TM polarization) and :math:`N = 0`.
        With ``dim=3`` it is the tensor diag(1/2, 1/2, 0).
        """
        return cls("cylinder")

    def depolarization(self, dim: Any = d) -> Any:
        """The depolarization factor :math:`N`.

        Args:
            dim: the dimension, an integer or a symbol.

        Returns:
            A scalar, or a matrix for a region fixed in space.
        """
        dim = self._dim(dim)
        if self._is_spherical(dim):
            return self._wave(dim).depolarization(dim)
        if self.shape == "needle":
            return sp.S.Zero
        if self.shape == "disk":
            return sp.S.One
        if self.shape == "slab":
            return sp.ImmutableMatrix(sp.diag(*[0] * (dim - 1), 1))
        if self.shape == "cylinder":
            return sp.ImmutableMatrix(sp.diag(sp.S.Half, sp.S.Half, 0))
        if self._aspect_ratio is not None:
            return SpheroidFactor(self._aspect_ratio, dim)
        return self._factor

    def parameter(self, dim: Any = d) -> Any:
        r"""The expansion parameter, :math:`\beta = \delta\,[d\,(\varepsilon_q + N\delta)]^{-1}`.

        Here :math:`\delta = \varepsilon_p - \varepsilon_q`.

        Args:
            dim: the dimension, an integer or a symbol.

        Returns:
            An expression in ``eps_p`` and ``eps_q``; a matrix if N is one.
        """
        dim = self._dim(dim)
        factor = self.depolarization(dim)
        contrast, screening = eps_p - eps_q, self._screening(eps_p, dim)
        if not isinstance(factor, sp.MatrixBase):
            return contrast / screening
        if factor.is_diagonal():
            return sp.ImmutableMatrix(
                sp.diag(*(contrast / entry for entry in screening.diagonal()))
            )
        return contrast / screening.det(method="laplace") * screening.adjugate(method="laplace")

    def cavity_field(self, dim: Any = d) -> Any:
        r"""The cavity field over the electric field in phase p, :math:`1 + N\delta/\varepsilon_q`.

        In the reference phase the two fields are equal.

        Args:
            dim: the dimension, an integer or a symbol.

        Returns:
            An expression in ``eps_p`` and ``eps_q``; a matrix if N is one.
        """
        dim = self._dim(dim)
        return self._screening(eps_p, dim) / (dim * eps_q)

    def left_hand_side(self, dim: Any = d) -> Any:
        r"""The function of :math:`\varepsilon_e` that is expanded, without :math:`\phi^2\beta^2`.

        It is :math:`d\,[N + \varepsilon_q (\varepsilon_e - \varepsilon_q)^{-1}]`, the inverse
        of the expansion parameter with :math:`\varepsilon_e` in place of :math:`\varepsilon_p`.

        Args:
            dim: the dimension, an integer or a symbol.

        Returns:
            An expression in ``eps_e`` and ``eps_q``; a matrix if N is one.
        """
        dim = self._dim(dim)
        factor = self.depolarization(dim)
        if isinstance(factor, sp.MatrixBase):
            effective = sp.MatrixSymbol(eps_e.name, dim, dim)
            return dim * eps_q * sp.Inverse(effective - eps_q * sp.Identity(dim)) + dim * factor
        return self._screening(eps_e, dim) / (eps_e - eps_q)

    def from_sphere(self, n: int, dim: Any = d, tensor: bool = False) -> Any:
        r"""This region's :math:`A_n` in terms of the sphere's. With :math:`s = dN - 1`,

        .. math:: A'_2 = A_2 + s\,\phi(1 - \phi), \qquad
                  A'_n = \sum_{m=3}^n \binom{n-3}{m-3} A_m\, s^{n-m}.

        A scalar wave has coefficients of its own, which come back unchanged.

        Args:
            n: at least 2.
            dim: the dimension, an integer or a symbol.
            tensor: whether the A_n are matrices.

        Returns:
            An expression in the sphere's A_n and ``phi``.

        >>> Exclusion.disk().from_sphere(4, dim=3)
        2*A_3 + A_4
        """
        n, dim = whole_number(n, "n", 2), self._dim(dim)
        factor = self.depolarization(dim)
        size = dim if tensor or isinstance(factor, sp.MatrixBase) else None
        wave, fixed = self._wave(dim), isinstance(factor, sp.MatrixBase)
        A = partial(coefficient_symbol, wave.coefficient, size=size)
        spherical = dim * wave.depolarization(dim)
        shift = dim * factor - spherical * (sp.ImmutableMatrix(sp.eye(dim)) if fixed else 1)
        if n == 2:
            return A(2) + phi * (1 - phi) * shift * (
                1 if fixed or size is None else sp.Identity(dim)
            )
        return sum((comb(n - 3, m - 3) * A(m) * shift ** (n - m) for m in range(3, n)), A(n))

    def _screening(self, eps: sp.Expr, dim: Any) -> Any:
        return self._wave(dim).screening(eps, dim, self.depolarization(dim))

    def _substitute(self, values: dict[sp.Symbol, sp.Expr]) -> Exclusion:
        factor, ratio = (
            x if x is None else x.xreplace(values) for x in (self._factor, self._aspect_ratio)
        )
        return replace(self, _factor=factor, _aspect_ratio=ratio)

    def _wave(self, dim: Any) -> Dielectric:
        return Scalar() if _ALIGNED.get(self.shape) == dim else self._meant_for

    def _is_spherical(self, dim: Any) -> bool:
        """Whether it is a sphere within the ``dim`` axes along which the medium varies."""
        return self.shape == "sphere" or _ALIGNED.get(self.shape) == dim

    def _dim(self, dim: Any) -> Any:
        """Check ``dim``; a symbol gives way to the dimension that the region itself fixes."""
        dim = dimension(dim)
        if self.shape == "tensor":
            allowed = [self._factor.rows]
        elif self.shape in _ALIGNED:
            allowed = list(range(_ALIGNED[self.shape], 4))
        else:
            return dim
        if isinstance(dim, sp.Symbol):
            return allowed[0]
        if dim not in allowed:
            choices = " or ".join(map(str, allowed))
            raise ValueError(f"dim must be {choices} for this {self.shape} exclusion, not {dim}")
        return dim

    def __repr__(self) -> str:
        if self._aspect_ratio is not None:
            return f"Exclusion.spheroid(aspect_ratio={self._aspect_ratio})"
        if self.shape == "tensor":
            return f"Exclusion.tensor({self._factor.tolist()})"
        return f"Exclusion.{self.shape}({'' if self._factor is None else self._factor})"

    def _latex(self, printer: Any) -> str:
        factor, parameter = printer._print(self.depolarization()), printer._print(self.parameter())
        return rf"\text{{{self.shape}:}}\quad N = {factor},\quad \beta = {parameter}"

    def _repr_latex_(self) -> str:
        return rf"$\displaystyle {sp.latex(self)}$"


class SpheroidFactor(sp.Function):
    """Depolarization along the axis: 2F1(1, (d - 1)/2; d/2 + 1; 1 - ratio**2) / d.

    It stays unevaluated until the dimension is a number, and is elementary for 2 and 3.
    """

    @classmethod
    def eval(cls, ratio: sp.Expr, dim: sp.Expr) -> sp.Expr | None:
        if ratio == 1 or dim == 1:
            return 1 / dim
        if dim == 2:
            return 1 / (1 + ratio)
        flattening = 1 - ratio**2
        if dim == 3:
            prolate = flattening.is_negative
            angle = (
                sp.acosh(ratio) / sp.sqrt(-flattening)
                if prolate
                else sp.acos(ratio) / sp.sqrt(flattening)
            )
            return (1 - ratio * angle) / flattening
        return (
            sp.hyper([1, (dim - 1) / 2], [dim / 2 + 1], flattening) / dim if dim.is_number else None
        )

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        ratio, dim = map(printer._print, self.args)
        return rf"N_{{{dim}}}\left({ratio}\right)" + (f"^{{{exp}}}" if exp else "")
