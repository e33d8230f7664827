"""The strong-contrast expansion at any order, and what is derived from it."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cache
from typing import Any, ClassVar

import sympy as sp

from symcontrast._base.arguments import check_flag, whole_number
from symcontrast.algebra.display import in_rising_powers
from symcontrast.symbols import beta, d, eps_p, eps_q, phi
from symcontrast.theory import npoint, resummation
from symcontrast.theory.exclusion import Exclusion
from symcontrast.theory.phases import Comparison
from symcontrast.theory.power_series import MAX_POWER, power_coefficient
from symcontrast.theory.series import Series
from symcontrast.theory.waves.electromagnetic import Electromagnetic

MAX_ORDER = 100
MAX_KERNEL_ORDER = 10
_SOLVED: dict[int, tuple[sp.Expr, Expansion]] = {}


@dataclass(frozen=True)
class Expansion:
    r"""The strong-contrast expansion, truncated after the ``order``-point coefficient:

    .. math:: \phi^2\beta^2\,
              \frac{\varepsilon_e + (d-1)\varepsilon_q}{\varepsilon_e - \varepsilon_q}
              = \phi\beta - \sum_{n=2}^{M} A_n \beta^n

    for a spherical ``exclusion`` region; another region changes the fraction on the left and the
    meaning of ``beta``.

    Where the region's depolarization is a matrix, so is ``beta``, and there is no ``B(n)`` or
    ``C(n)``. From order 3, such a region's own diagrams have beta between the Green's functions,
    which the sphere's A_n do not determine. The series is then the sphere's, regrouped in powers of
    beta to the right of each coefficient. It is exact through the power M of the contrast, and its
    truncation error is symmetric only if the depolarization commutes with the A_n.

    Args:
        dim: an integer or a symbol.
        order: M, up to 100.
        exclusion: the `Exclusion` region.
        tensor: whether the ``A(n)`` are matrix symbols, which do not commute.
        reference: the phase, 1 or 2, that is phase q.
        wave, comparison, n_phases, form: with any of these, the result is the series of any wave
            and phases; `help` on it lists its members.

    >>> series = Expansion(order=3)
    >>> series.B(2)
    A_2*d + d*phi**2
    >>> series.first_difference
    (4, A_4*d)
    """

    dim: Any = d
    order: int = 2
    exclusion: Exclusion = field(default_factory=Exclusion.sphere)
    tensor: bool = False
    reference: int = 1
    wave: Any = field(default=None, kw_only=True, repr=False)
    comparison: Any = field(default=None, kw_only=True, repr=False)
    n_phases: int = field(default=2, kw_only=True, repr=False)
    form: Any = field(default=None, kw_only=True, repr=False)

    #: The subclass that serves the four keywords.
    _general: ClassVar[Any]

    def __new__(cls, *args: Any, **keywords: Any) -> Any:
        named = any(keywords.get(name) is not None for name in ("wave", "comparison", "form"))
        general = cls is Expansion and (named or keywords.get("n_phases", 2) != 2)
        return super().__new__(cls._general if general else cls)

    def __post_init__(self) -> None:
        if not isinstance(self.exclusion, Exclusion):
            raise TypeError(
                f"exclusion must be an Exclusion such as Exclusion.sphere(), not {self.exclusion!r}"
            )
        object.__setattr__(self, "tensor", check_flag(self.tensor, "tensor"))
        object.__setattr__(self, "dim", self.exclusion._dim(self.dim))
        object.__setattr__(self, "order", whole_number(self.order, "order", 1, MAX_ORDER))
        object.__setattr__(self, "reference", Comparison.about(self.reference).q)
        if self._series.is_anisotropic and not self.tensor:
            raise ValueError(
                f"{self.exclusion!r} has a depolarization tensor for dim={self.dim}, "
                "so it needs tensor=True"
            )
        if self.tensor and self._series.wave != Electromagnetic():
            raise ValueError(
                f"{self.exclusion!r} gives a scalar wave for dim={self.dim}; "
                "tensor=True needs dim=3"
            )

    def A(self, n: int) -> Any:
        """The symbol of the n-point coefficient.

        Args:
            n: at least 2.

        Returns:
            ``A_n`` for the sphere, ``Aprime_n`` for another region, ``Ahat_n`` for a scalar wave.
        """
        return self._series.symbol(whole_number(n, "n", 2))

    def B(self, n: int) -> Any:
        """The coefficient of ``beta**n`` in the exact ``eps_e/eps_q``, whatever the order.

        Args:
            n: the power. The result may have 30,000 terms: n = 31, or 15 for tensors.

        Returns:
            A polynomial in the ``A(n)``.
        """
        n = whole_number(n, "n", 0, MAX_POWER)
        return self._power_coefficient(n, n)

    def C(self, n: int) -> Any:
        """The coefficient of ``beta**n`` in the ``eps_e/eps_q`` of this truncation.

        Args:
            n: the power, as in `B`.

        Returns:
            A polynomial in the ``A(n)`` that are kept. The paper's C_n are those of ``order=2``.
        """
        n = whole_number(n, "n", 0, MAX_POWER)
        return self._power_coefficient(n, min(n, self.order))

    @property
    def first_difference(self) -> tuple[int, Any]:
        """The first n at which ``B(n) - C(n)`` is not zero, and that difference.

        A_n first enters at ``beta**n``, alone and linearly, so this is the first one left out.
        """
        return self.order + 1, self.dim * self.A(self.order + 1)

    @property
    def parameter(self) -> Any:
        """``beta`` in terms of ``eps_p`` and ``eps_q``."""
        return self.exclusion.parameter(self.dim)

    @property
    def phases(self) -> dict[sp.Symbol, sp.Symbol]:
        """The substitution that turns the labels p and q into the phase numbers."""
        return Comparison.about(self.reference).numbered

    @property
    def equation(self) -> sp.Eq:
        """The truncated series, in ``beta``."""
        left = self._series.left_hand_side
        if self._series.is_anisotropic:
            parameter = sp.MatrixSymbol(beta.name, self.dim, self.dim)
            right = phi * parameter
            for n in self._series.kept:
                right -= parameter * self.A(n) * parameter ** (n - 1)
            equation = sp.Eq(phi**2 * parameter * left * parameter, right, evaluate=False)
            return self._in_order(equation)
        right = self._subtract(phi * beta, [(beta**n, self.A(n)) for n in self._series.kept])
        return self._in_order(sp.Eq(phi**2 * beta**2 * left, right, evaluate=False), last=beta)

    @property
    def remainder(self) -> sp.Expr:
        """R_M, the terms left out: the exact right-hand side is that of ``equation`` minus R_M."""
        n = sp.Symbol("n", integer=True)
        stem = self.A(2).name.removesuffix("_2")
        if self._series.is_anisotropic:
            parameter = sp.Symbol(beta.name, commutative=False)
            term = parameter * sp.Symbol(f"{stem}_n", commutative=False) * parameter ** (n - 1)
        else:
            term = sp.IndexedBase(stem)[n] * beta**n
        return sp.Sum(term, (n, self.order + 1, sp.oo))

    @property
    def permittivity(self) -> Any:
        """``equation`` solved for ``eps_e``, in ``beta``, ``eps_q``, ``phi`` and the ``A(n)``.

        As a ``method`` it keeps this expansion's ``beta`` and reference phase. An expression that
        is made from it does not.
        """
        if self.tensor:
            return self._in_order(
                sp.MatMul(eps_q, sp.MatAdd(self._series.one, self._susceptibility))
            )
        return _solution(self)

    @property
    def self_energy(self) -> Any:
        r""":math:`\Sigma = L_e (1 - D L_e)^{-1}`, which is ``eps_e - eps_q``."""
        return self._in_order((sp.MatMul if self.tensor else sp.Mul)(eps_q, self._susceptibility))

    def pade(self, m: int, n: int) -> sp.Expr:
        """The [m/n] Padé approximant of ``eps_e`` in this expansion's parameter, for scalars.

        Args:
            m: the degree of the numerator.
            n: that of the denominator. m + n is at most the order, and at most 12.

        Returns:
            An expression in the sphere's symbols, which serves as a ``method``. With
            ``reference=2`` it is written in `phases`, so that it keeps its reference.
        """
        return self._in_order(self._numbered(resummation.pade(self._series, m, n)), last=beta)

    def weak_contrast(self, order: int | None = None) -> Any:
        """The Taylor polynomial of ``permittivity`` in ``(eps_p - eps_q)/eps_q``.

        Args:
            order: its degree, up to 12, or 8 for tensors. The default is the expansion's order,
                through which the polynomial is exact.

        Returns:
            An expression in the symbols of `pade`.
        """
        order = self.order if order is None else order
        return self._in_order(self._numbered(resummation.weak_contrast(self._series, order)))

    def phase_inversion(self, static: bool = False) -> sp.Eq:
        """The sum of this series and the one with the phases exchanged.

        Args:
            static: take the limit k = 0 of an isotropic medium, where the two-point terms are known
                and the three-point terms hold ``zeta``. At order 2 that is Bruggeman's equation.

        Returns:
            An equation for ``eps_e``. ``Abar_n`` in it is the other series' ``A(n)``: that of
            phase q, at the wave number of phase p.
        """
        series = self._series
        degrees = {series.symbol(n, stem): n for n in series.kept for stem in (None, "Abar")}
        return in_rising_powers(resummation.phase_inversion(series, static), degrees)

    def determinant(self, n: int) -> sp.Expr:
        """Delta_n, the determinant of correlation functions in A_n.

        Args:
            n: at least 2. Delta_2 is the autocovariance.

        Returns:
            The determinant, which ``doit`` expands up to n = 16.
        """
        return npoint.determinant(whole_number(n, "n", 2, MAX_ORDER))

    def integral(self, n: int) -> sp.Expr:
        """``A(n)`` as a formal integral over n - 1 points outside the exclusion region.

        Args:
            n: at least 2.

        Returns:
            An expression in the Green's function H and in Delta_n, to be read and not evaluated.
        """
        n = whole_number(n, "n", 2, MAX_ORDER)
        if n > 2:
            self._series.require_scalar_parameter("integral(n) for n > 2")
        components = 1 if self.tensor else self._series.wave.components(self.dim)
        return npoint.integral(n, self.dim, components)

    def fourier_kernel(self, n: int) -> sp.Expr:
        r"""The kernel K_n of the scalar ``A(n)`` in Fourier space.

        .. math:: A_n = (-\phi)^{2-n} \int K_n\, \tilde\Delta_n(q_1 + k, \dots, q_{n-1} + k)
                  \prod_i d^dq_i/(2\pi)^d

        The transform of the determinant is taken over the steps r_i - r_(i+1) of the chain.

        Args:
            n: from 2 to 10.

        Returns:
            K_n, in the wave numbers ``q_i`` and the cosines ``c_ij`` between their wave vectors.
        """
        n = whole_number(n, "n", 2, MAX_KERNEL_ORDER)
        self._series.require_scalar_parameter("fourier_kernel")
        return npoint.fourier_kernel(n, self.dim, self._series.factor, self._series.wave)

    @property
    def zeta(self) -> sp.Expr:
        """The static three-point parameter A_3(0) / ((d - 1) phi (1 - phi)), as an integral."""
        if not self._series.wave.static_three_point(self.dim, phi, 1):
            raise ValueError("zeta is not defined for a scalar wave or for dim=1")
        return npoint.zeta(self.dim)

    @property
    def _series(self) -> Series:
        return Series(self.dim, self.order, self.exclusion, self.tensor)

    @property
    def _susceptibility(self) -> Any:
        """eps_e/eps_q - 1."""
        screened = self.dim * self._series.factor * phi
        if self._series.is_anisotropic:
            parameter = sp.MatrixSymbol(beta.name, self.dim, self.dim)
            denominator = phi * self._series.one - phi * screened * parameter
            for n in self._series.kept:
                denominator -= self.A(n) * parameter ** (n - 1)
        else:
            parameter, terms = beta, [(beta ** (n - 1), self.A(n)) for n in self._series.kept]
            denominator = self._subtract(phi * (1 - screened * beta), terms)
        if self.tensor:
            return sp.MatMul(self.dim * phi**2, parameter, sp.Inverse(denominator))
        return self.dim * phi**2 * parameter / denominator

    def _in_order(self, expression: Any, last: sp.Symbol | None = None) -> Any:
        """The same expression, which prints in rising powers of beta or of the contrast."""
        contrasts = ((eps_p - eps_q).xreplace(Comparison.about(n).numbered) for n in (1, 2))
        small = (beta, sp.MatrixSymbol(beta.name, self.dim, self.dim), eps_p - eps_q, *contrasts)
        return in_rising_powers(expression, dict.fromkeys(small, 1), last)

    def _numbered(self, expression: Any) -> Any:
        return expression.xreplace(self.phases) if self.reference == 2 else expression

    def _subtract(self, first: sp.Expr, terms: list[tuple[sp.Expr, Any]]) -> Any:
        """``first`` minus the products; a matrix term keeps its sign apart, to typeset well."""
        if self.tensor and terms:
            return sp.MatAdd(first * self._series.one, *(sp.MatMul(-1, *term) for term in terms))
        return (first - sum(power * coefficient for power, coefficient in terms)) * self._series.one

    def _power_coefficient(self, n: int, last: int) -> Any:
        self._series.require_scalar_parameter("a series in powers of beta")
        kept = {m: self.A(m) for m in range(2, last + 1)}
        return power_coefficient(n, kept, self.dim, self._series.factor, self.tensor)

    def _latex(self, printer: Any) -> str:
        label = f"(p, q) = {tuple(Comparison.about(self.reference))}"
        equation, parameter = printer._print(self.equation), printer._print(self.parameter)
        return rf"{equation},\qquad \beta = {parameter},\qquad {label}"

    def _repr_latex_(self) -> str:
        return rf"$\displaystyle {sp.latex(self)}$"


def series_of(expansion: Expansion, dim: Any, tensor: bool = False) -> Series:
    """An expansion's series for a medium of dimension ``dim``; a matrix if its beta is one."""
    exclusion = expansion.exclusion
    if isinstance(expansion.dim, sp.Symbol):
        exclusion = exclusion._substitute({expansion.dim: sp.S(dim)})
    elif dim != expansion.dim:
        raise ValueError(
            f"method is an expansion for dim={expansion.dim}, the medium has dim={dim}"
        )
    return Series(dim, expansion.order, exclusion, tensor or expansion._series.is_anisotropic)


@cache
def _solution(expansion: Expansion) -> sp.Expr:
    """``permittivity``, as an object of its own that `full_meaning` knows again."""
    solution = expansion._in_order(eps_q * (1 + expansion._susceptibility))
    if expansion.exclusion.shape != "sphere" or expansion.reference != 1:
        _SOLVED[id(solution)] = solution, expansion
    return solution


def full_meaning(expression: sp.Expr) -> sp.Expr:
    """An expression, or for an expansion's ``permittivity`` one that says what its symbols mean.

    The symbols alone cannot: they are the same for both reference phases, and for any beta.
    """
    if id(expression) not in _SOLVED:
        return expression
    expansion = _SOLVED[id(expression)][1]
    return expansion._numbered(expansion._series.cleared())


# Help and editors show the arguments of __init__.
Expansion.__new__.__wrapped__ = Expansion.__init__  # type: ignore[attr-defined]
