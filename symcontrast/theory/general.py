"""The series of any wave and any phases, about any comparison medium."""

from collections import defaultdict
from functools import cache
from itertools import product
from typing import Any

import numpy as np
import sympy as sp

from symcontrast._base.arguments import check_choice, dimension, exact_complex, whole_number
from symcontrast._base.caching import cached_property
from symcontrast.algebra.display import in_rising_powers
from symcontrast.algebra.simplification import vanishes
from symcontrast.symbols import eps_p, eps_q, q
from symcontrast.theory import multipoles
from symcontrast.theory.exclusion import Exclusion
from symcontrast.theory.expansion import Expansion
from symcontrast.theory.kernels import fourier_measure
from symcontrast.theory.mixing import FORMS, Algebra, divide_exactly, matrices
from symcontrast.theory.power_series import as_matrices
from symcontrast.theory.waves.green_matrix import GreenMatrix, green_matrix
from symcontrast.theory.waves.wave import phase_moduli

_MAX_POWER, _MAX_PHASES = 12, 20
_MAX_FACTORED = 5  # symbols; with more, one fraction is slow to find and too long to read


def _papers_own(expansion: Any) -> Any:
    raise AttributeError("this member belongs to the paper's series, of two permittivities")


class GeneralExpansion(Expansion):
    r"""What `Expansion` gives with a ``wave``, a ``comparison`` medium or ``n_phases``.

    Each phase has the parameter :math:`L = \delta C\,(1 + D\,\delta C)^{-1}`, with the mean
    :math:`\bar L`, and the effective medium has :math:`L_e`. A_n is of order n in L, and the two
    values of ``form`` are

    .. math:: \bar L\, L_e^{-1} \bar L = \bar L - \sum_{n \ge 2} A_n \quad\text{(inverted)}, \qquad
              L_e = \bar L + \sum_{n \ge 2} A_n \quad\text{(direct)} .

    Without a ``wave`` these are scalars for the permittivity, with beta in the place of L.

    Args:
        wave: the wave equation; it needs ``dim`` 1, 2 or 3.
        comparison: a permittivity or a dictionary of moduli, as numbers or symbols, or
            ``"bruggeman"``. The default is the phase ``reference``.
        n_phases: from 2 to 20.
        form: ``"inverted"``, which is the default about a phase, or ``"direct"``.

    >>> from symcontrast import waves
    >>> sound = Expansion(dim=3, wave=waves.Acoustic())
    >>> sound.static["bulk"]
    bulk_1*bulk_2/(bulk_1*phi_2 - bulk_2*phi_2 + bulk_2)
    >>> sound.B(2)
    A_2 + Lbar*D*Lbar
    """

    def __post_init__(self) -> None:
        count = whole_number(self.n_phases, "n_phases", 2, _MAX_PHASES)
        dim = dimension(self.dim) if self.wave else self.exclusion._dim(self.dim)
        if self.wave is not None:
            if isinstance(dim, sp.Symbol):
                raise ValueError("an expansion with a wave needs dim=1, 2 or 3")
            green_matrix(self.wave, dim)
        spherical = (
            self.exclusion == Exclusion.sphere() if self.wave else self.exclusion._is_spherical(dim)
        )
        if self.tensor or not spherical:
            raise ValueError(
                "wave, comparison, n_phases and form need a sphere as exclusion, and no tensor"
            )
        about_phase = self.comparison is None
        form = check_choice(self.form or FORMS[not about_phase], "form", FORMS)
        if self.comparison == "bruggeman" and form == "inverted":
            raise ValueError(
                "about Bruggeman's medium the inverted form is void; use form='direct'"
            )
        for name, value in {
            "dim": dim,
            "order": whole_number(self.order, "order", 1, _MAX_POWER),
            "reference": whole_number(self.reference, "reference", 1, count if about_phase else 1),
            "form": form,
        }.items():
            object.__setattr__(self, name, value)
        squares = [mode.square for mode in self._green.modes] if self.wave else [eps_q]
        if any(x.is_zero or x.has(sp.zoo, sp.nan) for x in map(self._about, squares)):
            raise ValueError(
                "the comparison medium lacks one of the waves, as a void or a fluid does"
            )

    # The phases

    @cached_property
    def moduli(self) -> tuple[dict[str, Any], ...]:
        """The symbols of each phase, by its number. Entry 0 is the comparison medium."""
        names = self.wave.moduli if self.wave else ["eps"]
        phases = [
            {name: sp.Symbol(f"{'varepsilon' if name == 'eps' else name}_{n}") for name in names}
            for n in range(self.n_phases + 1)
        ]
        if self.comparison is None:
            phases[0] = phases[self.reference]
        elif isinstance(self.comparison, str):
            check_choice(self.comparison, "comparison", ["bruggeman"])
        elif self.wave:
            values = phase_moduli(self.wave, self.comparison, "comparison", exact_complex)
            phases[0] = dict(zip(names, values, strict=True))
        else:
            phases[0] = {"eps": exact_complex(self.comparison, "comparison")}
        return tuple(phases)

    @property
    def fractions(self) -> tuple[sp.Expr, ...]:
        """The volume fractions of phases 1, 2, ..."""
        others = [sp.Symbol(f"phi_{n}", positive=True) for n in range(2, self.n_phases + 1)]
        return 1 - sum(others), *others

    @cached_property
    def parameter(self) -> Any:
        """The parameter of phases 1, 2, ..., as a tuple."""
        if not self.wave:
            return tuple(
                self._about(self._series.parameter.xreplace({eps_p: x["eps"]}))
                for x in self.moduli[1:]
            )
        contrasts = (
            self._of(self._green.C, x) - self._about(self._green.C) for x in self.moduli[1:]
        )
        return tuple(_tidy(self._exact.parameter(x, self.singular_part)) for x in contrasts)

    @property
    def mean(self) -> Any:
        """What the symbol of the mean parameter stands for. Bruggeman's medium makes it zero."""
        first, *others = (
            x * share for x, share in zip(self.parameter, self.fractions, strict=True)
        )
        return sum(others, first)

    @cached_property
    def static(self) -> dict[str, sp.Expr]:
        """The effective moduli with no A_n: about a phase, those of Hashin and Shtrikman."""
        if self.comparison == "bruggeman":
            return self.moduli[0]
        if not self.wave:
            contrast = Algebra().contrast(self.mean, self._singular)
            return {"eps": self._about(eps_q) * (1 + self.dim * contrast)}
        green = self._green
        # A letter for each distinct entry keeps the inverse quick, however many the phases.
        letters: dict[sp.Expr, sp.Expr] = defaultdict(sp.Dummy)
        mean, singular = (
            x.applyfunc(lambda entry: entry and letters[entry])
            for x in (self.mean, self.singular_part)
        )
        spelled = {letter: entry for entry, letter in letters.items()}
        contrast = self._exact.contrast(mean, singular)
        effective = self._about(green.C) + contrast.xreplace(spelled)
        matrix, moduli = green.moduli_of
        entries = {matrix[x]: green.C[x] + contrast[x] for x in np.ndindex(contrast.shape)}
        values = (self._about(sp.factor(x.xreplace(entries))).xreplace(spelled) for x in moduli)
        found = {
            name: sp.factor(x) if len(x.free_symbols) <= _MAX_FACTORED else x
            for name, x in zip(self.moduli[0], values, strict=True)
        }
        left = self._of(green.C, found) - effective
        if moduli.has(*green.moduli) or not all(map(vanishes, left)):
            raise ValueError(
                f"no one phase of {self.wave!r} has the effective C; static needs a modulus for "
                "each independent entry of C, and no more"
            )
        return found

    # The comparison medium's Green's function

    @property
    def green(self) -> Any:
        """Gamma, in ``omega`` and the components p_x, p_y, p_z of a wave vector."""
        return self._about(self._green.matrix)

    @property
    def singular_part(self) -> Any:
        """D. Outside a small sphere the Green's function is H = D - Gamma."""
        return self._about(self._green.singular_part)

    @property
    def wave_numbers(self) -> dict[sp.Symbol, sp.Expr]:
        """The symbol of each mode's wave number in the comparison medium, and its value."""
        modes = self._green.modes
        names = ["k"] if len(modes) == 1 else [f"k_{mode.name}".replace(" ", "_") for mode in modes]
        return {
            sp.Symbol(n, positive=True): sp.sqrt(self._about(x.square))
            for n, x in zip(names, modes, strict=True)
        }

    def kernel(self, mode: str | None = None, space: str = "fourier") -> sp.ImmutableMatrix:
        """The radial kernel of Sigma, for an isotropic medium and a wave along x.

        Args:
            mode: the wave's mode, as in `wave_number`.
            space: ``"fourier"`` or ``"direct"``. For layers, the Fourier form needs Im omega > 0.

        Returns:
            A matrix in the `wave_numbers`. Sigma is its integral from 0 to infinity with the
            spectral density over ``q``, or with the autocovariance over ``r``.
        """
        check_choice(space, "space", ("direct", "fourier"))
        dim, kappas = self.dim, list(self.wave_numbers)
        K, total = kappas[self._green.mode(mode)], sp.zeros(*self._green.C.shape)
        for (j, degree), matrix in self._green.multipoles([x / K for x in kappas], K).items():
            kappa = kappas[j]
            if space == "direct":
                radial = multipoles.direct_multipole(dim, degree, K, kappa)
            else:
                values = multipoles.variables(
                    q, K, kappa, q - kappa + K, q + kappa - K, q - kappa - K
                )
                given = dict(zip((multipoles.y, multipoles.u, multipoles.rho), values, strict=True))
                radial = fourier_measure(dim) * multipoles.spectral_multipole(dim, degree).xreplace(
                    given
                )
            total += _tidy(self._about(matrix)) * radial
        return total.as_immutable()

    # The series

    def A(self, n: int) -> Any:
        """The symbol of the n-point term, n >= 2."""
        return self._symbol(f"A_{whole_number(n, 'n', 2)}")

    @property
    def two_point(self) -> Any:
        """What A(2) stands for: the parameters around Sigma_ij, the integral over the
        cross-covariance of phases i and j. Those of phase 1 follow from the others."""
        first, *others = self.parameter
        numbered = list(enumerate((x - first for x in others), 2))
        terms = [
            left * self._symbol(f"Sigma_{min(i, j)}_{max(i, j)}") * right
            for (i, left), (j, right) in product(numbered, repeat=2)
        ]
        return sum(terms[1:], terms[0])

    @property
    def equation(self) -> sp.Eq:
        """The truncated series."""
        own, mean = self._symbol("L_e" if self.wave else "beta_e"), self._mean
        if self.form == "direct":
            return self._in_order(sp.Eq(own, mean + self._terms, evaluate=False))
        return self._in_order(sp.Eq(mean * own**-1 * mean, mean - self._terms, evaluate=False))

    @property
    def self_energy(self) -> Any:
        """The effective C or eps, less that of the comparison medium."""
        algebra = matrices(self._green.C.rows) if self.wave else Algebra()
        whole = algebra.resummed(self._mean, self._terms, self.form if self.order > 1 else "direct")
        unit = 1 if self.wave else self.dim * self._about(eps_q)
        return self._in_order(algebra.contrast(whole, self._singular) * unit)

    @property
    def effective(self) -> Any:
        """The effective C, or without a wave eps_e, in the symbols of the series."""
        return self._in_order(self._about(self._green.C if self.wave else eps_q) + self.self_energy)

    @property
    def permittivity(self) -> Any:
        """eps_e in the phases' symbols, with ``two_point`` in the place of A(2)."""
        if self.wave:
            raise AttributeError(
                "permittivity belongs to an expansion without a wave; see effective"
            )
        return self.effective.xreplace(
            {self._symbol("betabar"): self.mean, self.A(2): self.two_point}
        )

    def B(self, n: int) -> Any:
        """The term of order n >= 1 in the exact C_e - C_0, or in eps_e / eps_0."""
        return self._term(n, n)

    def C(self, n: int) -> Any:
        """The term of order ``n`` that this truncation has in the place of `B`."""
        return self._term(n, self.order)

    @property
    def first_difference(self) -> tuple[int, Any]:
        return self.order + 1, self.A(self.order + 1) * (1 if self.wave else self.dim)

    @property
    def remainder(self) -> sp.Expr:
        """The sum of the A_n that are left out."""
        n = sp.Symbol("n", integer=True)
        return sp.Sum(sp.IndexedBase("A")[n], (n, self.order + 1, sp.oo))

    phases = pade = weak_contrast = phase_inversion = property(_papers_own)
    determinant = integral = fourier_kernel = zeta = property(_papers_own)

    def _in_order(self, expression: Any, last: sp.Symbol | None = None) -> Any:
        degrees = {self._mean: 1} | {self.A(n): n for n in range(2, self.order + 1)}
        return in_rising_powers(expression, degrees, last)

    def _term(self, n: int, last: int) -> Any:
        n, last = whole_number(n, "n", 1, _MAX_POWER), min(n, last)
        given = [self._mean, self._singular, *map(self.A, range(2, last + 1))]
        mean, singular, *A = letters = [_letter(x) for x in given]
        own = [mean, *A, *[0] * (n - last)]
        whole: list[Any] = []
        for m in range(n):  # entry m is of order m + 1
            if self.form == "inverted":
                own[m] += sum(A[j] * mean**-1 * own[m - 1 - j] for j in range(min(m - 1, len(A))))
            whole.append(
                sp.expand(own[m] + sum(own[j] * singular * whole[m - 1 - j] for j in range(m)))
            )
        if not self.wave:
            return sp.expand(self.dim * whole[-1])
        size = self._green.C.rows
        if not whole[-1]:
            return sp.ZeroMatrix(size, size)
        return as_matrices(whole[-1], dict(zip(letters, given, strict=True)), size)

    @property
    def _green(self) -> GreenMatrix:
        if not self.wave:
            raise AttributeError(
                "this member needs an expansion with a wave; see also green_function"
            )
        return self._derived

    @cached_property
    def _derived(self) -> GreenMatrix:
        return green_matrix(self.wave, self.dim)

    @property
    def _exact(self) -> Algebra:
        return Algebra(sp.eye(self._green.C.rows), divide=divide_exactly)

    @property
    def _mean(self) -> Any:
        symbol = self._symbol("Lbar" if self.wave else "betabar")
        return 0 * symbol if self.comparison == "bruggeman" else symbol

    @property
    def _singular(self) -> Any:
        return self._symbol("D") if self.wave else self.dim * self._series.factor

    @property
    def _terms(self) -> Any:
        return sum(map(self.A, range(2, self.order + 1)), 0 * self.A(2))

    def _symbol(self, name: str) -> Any:
        return sp.MatrixSymbol(name, *self._green.C.shape) if self.wave else sp.Symbol(name)

    def _of(self, formula: Any, moduli: dict[str, Any]) -> Any:
        symbols = self._green.moduli if self.wave else [eps_q]
        return formula.xreplace(dict(zip(symbols, moduli.values(), strict=True)))

    def _about(self, formula: Any) -> Any:
        return self._of(formula, self.moduli[0])

    def __hash__(self) -> int:
        return hash((self.dim, self.order, self.wave, self.n_phases, self.form))

    def __repr__(self) -> str:
        names = ("dim", "order", "reference", "wave", "comparison", "n_phases", "form")
        return f"Expansion({', '.join(f'{name}={getattr(self, name)!r}' for name in names)})"

    def _latex(self, printer: Any) -> str:
        meaning = sp.Eq(self._symbol("Lbar" if self.wave else "betabar"), self.mean, evaluate=False)
        rule = r"L = \delta C\,(1 + D\,\delta C)^{-1},\qquad D = "
        tail = rule + printer._print(self.singular_part) if self.wave else printer._print(meaning)
        return rf"{printer._print(self.equation)},\qquad {tail}"


def _letter(symbol: Any) -> Any:
    """A matrix symbol as a scalar that does not commute, which expands far faster."""
    if not symbol.is_Matrix:
        return symbol
    return sp.S.Zero if symbol.is_ZeroMatrix else sp.Dummy(commutative=False)


def _tidy(matrix: Any) -> Any:
    return matrix.applyfunc(cache(sp.factor)).as_immutable()


Expansion._general = GeneralExpansion
