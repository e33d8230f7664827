"""The wave number of any wave at small k.

Each J_l of `theory.multipoles` is a series in the moments of the autocovariance. Those are read off
the series of the scalar wave's A_2.
"""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np
import sympy as sp
from sympy.polys.matrices import DomainMatrix
from sympy.polys.matrices.exceptions import DMNonInvertibleMatrixError

from symcontrast.algebra.end_terms import Term, as_expression, end_terms, merged
from symcontrast.algebra.simplification import tidy
from symcontrast.asymptotics.residues import restore, signed_symbols
from symcontrast.asymptotics.two_point_terms import two_point_terms
from symcontrast.media.medium import Medium
from symcontrast.predict.fields import Factors, Parts
from symcontrast.predict.waves.mixed import ridge_for
from symcontrast.predict.waves.moduli import require_phases
from symcontrast.symbols import k, omega, r
from symcontrast.theory import kernels
from symcontrast.theory.kernels import Component
from symcontrast.theory.mixing import Algebra, divide_exactly
from symcontrast.theory.multipoles import direct_multipole
from symcontrast.theory.waves.green_matrix import GreenMatrix, green_matrix
from symcontrast.theory.waves.scalar import Scalar
from symcontrast.theory.waves.wave import phase_moduli

#: By power, and power of the logarithm.
Coefficients = dict[tuple[sp.Expr, sp.Expr], sp.Expr]


def _by_power(terms: list[Term]) -> Coefficients:
    return {term[1:3]: term.coefficient for term in merged(terms)}


def _kernel_terms(kernel: sp.Expr, order: sp.Rational) -> Coefficients:
    def standing(degree: sp.Expr, z: sp.Expr) -> sp.Expr:
        half = (-1) ** (degree + sp.S.Half) * sp.besselj(-degree, z)
        return sp.besselj(degree, z) + sp.I * (sp.bessely(degree, z) if degree.is_integer else half)

    return _by_power(end_terms(kernel.replace(sp.hankel1, standing), kernels.z, order))


def _moments(two_point: Coefficients, dim: int, order: sp.Rational) -> Coefficients:
    """The integrals of the autocovariance times r**(n - 1) log(r)**m, by (n, m)."""
    kernel = _kernel_terms(kernels.direct_kernel(Component(dim, wave=Scalar())), order)
    if unknown := set(two_point) - set(kernel):
        raise ValueError(
            f"the spectral density is not smooth at q = 0, which gives a term in "
            f"k**{min(power for power, _ in unknown)}; for a wave, small_k needs one that is"
        )
    moments: Coefficients = {}
    for n in {power for power, _ in kernel}:
        plain, logarithmic = (two_point.get((n, sp.Integer(m)), sp.S.Zero) for m in (0, 1))
        if factor := kernel.get((n, sp.S.One)):
            moments[n, sp.S.Zero] = tidy(logarithmic / factor)
            moments[n, sp.S.One] = tidy(
                sp.expand(plain - kernel[n, sp.S.Zero] * logarithmic / factor) / factor
            )
        else:
            moments[n, sp.S.Zero] = tidy(plain / kernel[n, sp.S.Zero])
    return moments


def _multipole(
    moments: Coefficients, dim: int, degree: int, ratio: sp.Expr, order: sp.Rational
) -> sp.Expr:
    own = sp.Dummy(positive=True)
    kernel = direct_multipole(dim, degree, kernels.z, own * kernels.z).subs(r, 1)
    total = sp.S.Zero
    for (n, m), coefficient in _kernel_terms(kernel, order).items():
        moment = moments[n, sp.S.Zero] * sp.log(k) + moments[n, m] if m else moments[n, m]
        total += coefficient.xreplace({own: ratio}) * moment * k**n
    return total


def _two_point_matrix(
    green: GreenMatrix,
    matrix: dict[Any, sp.Expr],
    mode: int,
    sources: list[tuple[Medium, Factors]],
    order: sp.Rational,
    positive: dict[Any, sp.Symbol],
) -> tuple[list[tuple[Any, sp.Expr]], sp.Expr]:
    """The two-point term as constant matrices and their series; and the unit of length in those."""
    square, dim, found, lengths = green.modes[mode].square, len(green.p), [], []
    ratios = [sp.sqrt(sp.factor(x.square / square).xreplace(matrix)) for x in green.modes]
    multipoles = green.multipoles(ratios, sp.sqrt(square.xreplace(matrix)))
    for medium, factors in sources:
        terms, length = two_point_terms(medium, Component(dim, wave=Scalar()), order, positive)
        moments = _moments(_by_power(terms), dim, order)
        lengths.append(length)
        for (j, degree), part in multipoles.items():
            enclosed = (left * part.xreplace(matrix) * right for left, right in factors)
            series = _multipole(moments, dim, degree, ratios[j], order)
            found.append((sum(enclosed, 0 * part), series.xreplace({k: k * length / lengths[0]})))
    return found, lengths[0]


def _suits_inversion(parts: Parts, parameters: list[Any], C: Any) -> bool:
    """As `wave_number` decides it. With symbols it is taken to."""
    if sp.Tuple(*parameters, *parts.medium.fractions).free_symbols:
        return True
    numbers = np.array([x.tolist() for x in parameters], dtype=complex)[:, None]
    ridge = ridge_for(parts.mean(np.abs(numbers)), np.array([C.tolist()], dtype=complex), 1e-9)
    return bool(parts.suits_inversion(numbers, ridge)[0])


def _inverse_on_range(mean: Any, parameters: list[Any]) -> Any:
    """The inverse of the mean of L, within the components in which the phases differ."""
    pivots = list(DomainMatrix.from_Matrix(sp.Matrix.vstack(*parameters)).to_field().rref()[1])
    basis = sp.eye(mean.rows)[:, pivots]
    try:
        return basis * divide_exactly(basis.T * mean * basis, basis.T)
    except DMNonInvertibleMatrixError:
        raise ValueError("these phases lie on a pole of the inverted form; use 'direct'") from None


def small_k_of_wave(
    medium: Medium,
    order: sp.Rational,
    wave: Any,
    phases: Any,
    mode: Any,
    form: str | None,
    check: Callable[[Any, str], sp.Expr],
) -> sp.Expr:
    """K through k**order, by the unscaled two-point formula about phase 1.

    With S as the two-point term, the effective C is its static value plus
    R (S + S G S + ...) R'. Here R = (1 - mean D)**-1, and the link G is D R in the direct form.
    The inverted form adds the inverse of the mean of L to that.
    """
    green, positive = green_matrix(wave, medium.dim), signed_symbols(medium)
    require_phases(medium, phases)
    values = [phase_moduli(wave, x, f"phase {n}", check) for n, x in enumerate(phases, 1)]
    moduli = [{**dict(zip(green.moduli, x, strict=True)), omega: 1} for x in values]
    matrix, own = moduli[0], green.modes[green.mode(mode)]
    rest = green.B.xreplace(dict.fromkeys(green.p, 0))
    if any(sp.cancel(x**2 / own.square).has(omega) for x in rest):
        raise ValueError(f"the waves of {wave!r} do not all scale alike with omega")
    if any(x.square.xreplace(phase).has(sp.zoo) for x in green.modes for phase in moduli):
        raise ValueError("a fluid phase in a solid is not supported")

    parts, one = Parts(medium, np.array(values, dtype=object)), sp.eye(green.C.rows)
    algebra = Algebra(one, divide=divide_exactly)
    C, D = green.C.xreplace(matrix), green.singular_part.xreplace(matrix)
    parameters: Any = [algebra.parameter(green.C.xreplace(moduli[n]) - C, D) for n in parts.entries]
    shares = sp.Tuple(*parts.exact_shares).xreplace(positive)
    mean = sum((share * x for share, x in zip(shares, parameters, strict=True)), 0 * C)
    static = algebra.contrast(mean, D).applyfunc(tidy)
    unit = sp.sqrt(own.square.xreplace(matrix))
    both = sp.Matrix.hstack(green.B.diff(green.p[0]), rest.xreplace(matrix) / unit)
    columns = both[:, [own.component, green.B.cols + own.component]]
    if (
        sum(map(bool, both.T * (C + static) * columns * sp.Matrix([1, sp.pi]))) > 2
        or (columns.T * C * columns)[0, 1]
    ):
        raise ValueError(f"the {own.name} mode of {wave!r} has several components, or is one-way")

    pencil = _Pencil(columns.T * (C + static) * columns)
    sources = [(field.medium, factors) for field, factors in parts.correlation(parameters)]
    repeats, length = int(order - 1) // min(medium.dim, 2), sp.S.One  # S starts at that power
    if sources and repeats > 0:
        if len(parameters) == 2 and not any(parameters[0]) and form != "direct":  # L cancels
            sources, link, ends = (
                [(sources[0][0], [(shares[1] ** -2, 1)])],
                static,
                static * columns,
            )
        else:
            link, ends = D + D * static * D, (one + D * static) * columns
            if form == "inverted" or (form is None and _suits_inversion(parts, parameters, C)):
                link += _inverse_on_range(mean, parameters)
        term, length = _two_point_matrix(
            green, matrix, green.mode(mode), sources, order - 1, positive
        )
        pencil.add(term, link, ends, repeats)
    terms = [x._replace(coefficient=x.coefficient / length) for x in pencil.root(order)]
    return restore(as_expression(terms, k, length), positive)


class _Pencil:
    """The matrix [[a, b], [b, c]] of a K**2 + 2 b K + c = 0, as a series in k.

    It has a letter for each symbolic entry of its factors, which keeps their products short.
    """

    def __init__(self, static: Any) -> None:
        self.static = self.total = static
        self.letters: dict[sp.Expr, sp.Expr] = defaultdict(sp.Dummy)

    def add(self, term: list[tuple[Any, sp.Expr]], link: Any, ends: Any, repeats: int) -> None:
        """Add ends' (S + S link S + ...) ends, where S is the sum of the products in ``term``."""
        names, link, ends = [sp.Dummy() for _ in term], self._short(link), self._short(ends)
        products = (self._short(part) * name for (part, _), name in zip(term, names, strict=True))
        S, field = sum(products, 0 * link), ends
        for _ in range(repeats):
            polarization = (S * field).expand()
            self.total, field = self.total + ends.T * polarization, link * polarization
        self.total = self.total.xreplace(dict(zip(names, (x for _, x in term), strict=True)))

    def _short(self, matrix: Any) -> Any:
        return matrix.applyfunc(lambda x: self.letters[x] if x.free_symbols else tidy(x))

    def root(self, order: sp.Rational) -> list[Term]:
        """The terms of K, as k times the root over its static value."""
        spelled, meanings = {letter: x for x, letter in self.letters.items()}, {}

        def moving(entry: sp.Expr) -> sp.Expr:
            """The terms that depend on k, with a stand-in for each coefficient."""
            terms = {sp.Dummy(): x for x in end_terms(entry, k, order - 1) if x.exponent}
            for name, term in terms.items():
                meanings[name] = tidy(term.coefficient.xreplace(spelled))
            return sp.Add(*(x._replace(coefficient=name).at(k) for name, x in terms.items()))

        (a0, _), (_, c0) = self.static.tolist()
        speed = sp.sqrt(tidy(-c0 / a0))
        a = 1 + moving(self.total[0, 0] / a0)
        b = moving(self.total[0, 1] / a0 / speed)
        c = 1 + moving(self.total[1, 1] / c0)
        terms = end_terms(k * (sp.sqrt(b**2 + a * c) - b) / a, k, order)
        return [x._replace(coefficient=speed * x.coefficient.xreplace(meanings)) for x in terms]
