"""The strong-contrast expansion at any order."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from sympy import Add, Eq, Expr, MatrixBase, MatrixSymbol, S, Symbol, binomial

from ..symbols import beta, d, eps_p, eps_q, phi
from ._arguments import whole_number
from .exclusion import Exclusion

MAX_ORDER = 100


@dataclass(frozen=True)
class Expansion:
    """The expansion truncated after ``A(order)``."""

    dim: Any = d
    order: int = 2
    exclusion: Exclusion = field(default_factory=Exclusion.sphere)
    tensor: bool = False
    reference: int = 1

    def __post_init__(self) -> None:
        if not isinstance(self.exclusion, Exclusion):
            raise TypeError(
                f"exclusion must be an Exclusion such as Exclusion.sphere(), not {self.exclusion!r}"
            )
        if not isinstance(self.tensor, bool):
            raise TypeError(f"tensor must be True or False, not {self.tensor!r}")
        object.__setattr__(self, "dim", self.exclusion._dim(self.dim))
        object.__setattr__(self, "order", whole_number(self.order, "order", 1, MAX_ORDER))
        object.__setattr__(self, "reference", whole_number(self.reference, "reference", 1, 2))

    def A(self, n: int) -> Any:
        """The symbol of the n-point coefficient."""
        n = whole_number(n, "n", 2)
        stem = (
            "Ahat" if self._scalar_wave else "A" if self.exclusion.shape == "sphere" else "Aprime"
        )
        name = f"{stem}_{n}"
        return MatrixSymbol(name, self.dim, self.dim) if self.tensor else Symbol(name)

    @property
    def parameter(self) -> Any:
        """``beta`` in terms of ``eps_p`` and ``eps_q``."""
        return self.exclusion.parameter(self.dim)

    @property
    def equation(self) -> Eq:
        """The truncated series."""
        series = Add(*(self.A(n) * beta**n for n in range(2, self.order + 1)))
        left = phi**2 * beta**2 * self.exclusion.left_hand_side(self.dim)
        return Eq(left, phi * beta - series, evaluate=False)

    @property
    def permittivity(self) -> Any:
        """The equation solved for ``eps_e``."""
        screened = self.dim * self.exclusion.depolarization(self.dim)
        series = Add(*(self.A(n) * beta ** (n - 1) for n in range(2, self.order + 1)))
        denominator = phi * (1 - screened * phi * beta) - series
        return eps_q * (1 + self.dim * phi**2 * beta / denominator)

    @property
    def _scalar_wave(self) -> bool:
        """Whether the A_n are integrals over the scalar Helmholtz Green's function."""
        return self.exclusion._is_scalar_wave(self.dim)

    def _static(self, dim: int) -> Expr:
        """The permittivity whose wave number the scaled formula uses."""
        base = self.exclusion if self._scalar_wave else Exclusion.sphere()
        return Expansion(dim, 1, base)._formula(dim)

    def _formula(self, dim: int, scaled: bool = False) -> Expr:
        """Scalar eps_e in eps_p, eps_q, phi and the sphere's A_n, with denominators cleared."""
        if not isinstance(self.dim, Symbol) and dim != self.dim:
            raise ValueError(f"method is an expansion for dim={self.dim}, the medium has dim={dim}")
        factor = self.exclusion.depolarization(dim)
        if isinstance(factor, MatrixBase):
            raise ValueError("method has a depolarization tensor, so eps_e is not a scalar")
        shift = S.Zero if self._scalar_wave else dim * factor - 1
        weight = eps_q / self._static(dim) if scaled and self._scalar_wave else S.One
        given = {n: Symbol(f"A_{n}") * weight ** (n - 1) for n in range(2, self.order + 1)}
        contrast, screening = eps_p - eps_q, self.exclusion._screening(eps_p, dim)
        two_point = given[2] + shift * phi * (1 - phi) if self.order > 1 else S.Zero
        denominator = phi * screening - (dim * factor * phi**2 + two_point) * contrast
        for n in range(3, self.order + 1):
            own = Add(
                *(binomial(n - 3, m - 3) * shift ** (n - m) * given[m] for m in range(3, n + 1))
            )
            denominator = denominator * screening - own * contrast ** (n - 1)
        numerator = dim * phi**2 * contrast * screening ** max(self.order - 2, 0)
        return eps_q + eps_q * numerator / denominator
