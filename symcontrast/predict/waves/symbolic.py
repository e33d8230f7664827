"""The wave number of any wave in a medium with a formula, as one SymPy expression."""

from collections import defaultdict
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import sympy as sp
from sympy.polys.matrices.exceptions import DMNonInvertibleMatrixError

from symcontrast._base.formulas import each_expression, upper_half_plane, value_at
from symcontrast.algebra.simplification import at_arbitrary_values, tidy
from symcontrast.integrals.symbolic.two_point import multipole_sum, require_formula
from symcontrast.media.medium import Medium
from symcontrast.predict.fields import Parts
from symcontrast.predict.waves.moduli import (
    AMPLIFIES,
    LACKS_A_WAVE,
    fluid_error,
    has_gain,
    require_phases,
)
from symcontrast.symbols import omega
from symcontrast.theory.mixing import Algebra, divide_exactly
from symcontrast.theory.waves.green_matrix import GreenMatrix, green_matrix
from symcontrast.theory.waves.wave import Wave, phase_moduli

Moduli = dict[sp.Symbol, sp.Expr]


class _Block(NamedTuple):
    """A wave's matrices on the few strains that one mode reaches in an isotropic medium.

    Attributes:
        multipoles: by mode and degree, the factor of M_l in Sigma.
        kappas: the symbols of the modes' wave numbers in those factors.
        columns: the factor of K in B, and its rest over ``rate``; ``rows`` are their transposes.
    """

    C: sp.ImmutableMatrix
    D: sp.ImmutableMatrix
    multipoles: dict[tuple[int, int], sp.ImmutableMatrix]
    kappas: tuple[sp.Symbol, ...]
    columns: sp.ImmutableMatrix
    rows: sp.ImmutableMatrix
    rate: sp.Expr


def _rate(green: GreenMatrix) -> sp.Expr:
    """The one factor through which B holds omega, or 1."""
    first, *others = filter(None, green.B.xreplace(dict.fromkeys(green.p, 0)))
    alike = not any(sp.cancel(other / first).has(omega) for other in others)
    return first.as_coeff_Mul()[1] if alike else sp.S.One


@lru_cache(maxsize=64)
def _block(green: GreenMatrix, mode: int) -> _Block:
    kappas = sp.symbols(f"kappa:{len(green.modes)}", cls=sp.Dummy)
    K, rate, own = kappas[mode], _rate(green), green.modes[mode]
    parts = green.multipoles([kappa / K for kappa in kappas], K)
    parts = {(j, n): matrix * K**2 * (kappas[j] / K) ** n for (j, n), matrix in parts.items()}
    gradient, rest = green.B.diff(green.p[0]), green.B.xreplace(dict.fromkeys(green.p, 0)) / rate
    columns = sp.Matrix.hstack(gradient[:, own.component], rest[:, own.component])
    C, *others = at_arbitrary_values(sp.Tuple(green.C, green.singular_part, *parts.values()))
    basis, size = at_arbitrary_values(columns), 0
    while size < basis.cols:
        size, images = basis.cols, (matrix * basis for matrix in (C, *others))
        reduced, pivots = sp.Matrix.hstack(basis, *images).T.rref()
        basis = reduced[: len(pivots), :].T
    reached = (sp.Matrix.hstack(gradient, rest).T * basis).tolist()
    if any(any(row) for n, row in enumerate(reached) if n % gradient.cols != own.component):
        raise ValueError(f"the {own.name} mode has several components, and takes numbers only")
    # Where C is diagonal the result is shortest.
    vectors, values = (basis.pinv() * C * basis).diagonalize()
    basis = basis * vectors if all(value.is_Rational for value in values) else basis
    left = basis.pinv()

    def project(matrix: Any) -> sp.ImmutableMatrix:
        return (left * matrix * basis).applyfunc(sp.factor).as_immutable()

    return _Block(
        project(green.C),
        project(green.singular_part),
        {key: project(matrix) for key, matrix in parts.items()},
        kappas,
        (left * columns).as_immutable(),
        (columns.T * basis).as_immutable(),
        rate,
    )


def _forward_root(
    green: GreenMatrix, block: _Block, frequency: sp.Expr, static: Any, whole: Any
) -> sp.Expr:
    """The K that carries energy along the axis of a medium with the C ``whole``.

    It solves a K**2 + 2 b K + c = 0. For passive phases an inertia and a compliance each lie in the
    upper half-plane, and the compliance continues from that of the ``static`` C.
    """
    # The moduli and the frequency may hold the symbol omega themselves, so only B gets its value.
    rows, columns, rate = (
        x.xreplace({omega: frequency}) for x in (block.rows, block.columns, block.rate)
    )
    (a, b), (_, c) = (green.sign * rows * whole * columns).tolist()
    at_rest = (green.sign * rows * static * columns)[0, 0]
    slowness = sp.sqrt(b**2 / a - c) * sp.sqrt(1 / at_rest) / sp.sqrt(a / at_rest)
    return rate * (slowness - b / a)


def wave_number_expression(
    medium: Medium,
    frequency: Any,
    wave: Wave,
    phases: Any,
    mode: int,
    method: str,
    dps: Any,
    comparison: Any,
    form: str | None,
) -> Any:
    """`wave_number`, for arguments that hold symbols."""
    require_formula(medium)
    require_phases(medium, phases)
    if method not in ("static", "unscaled"):
        raise ValueError(f"method {method!r} has no explicit formula, and takes numbers only")
    if isinstance(comparison, str):
        raise ValueError("Bruggeman's moduli have no closed form; give symbols as comparison")
    if form is None and method != "static" and (comparison is not None or len(phases) > 2):
        raise ValueError("the default form depends on the moduli's values; with symbols, give form")
    green = green_matrix(wave, medium.dim)
    listed = {f"phase {n}": phase for n, phase in enumerate(phases, 1)}
    listed["comparison"] = phases[0] if comparison is None else comparison
    given = {"omega": frequency}
    for owner, phase in listed.items():
        given |= phase_moduli(wave, phase, owner, lambda value, name: (name, value))

    def build(values: dict[str, Any]) -> sp.Expr:
        at = upper_half_plane(values["omega"], "omega")
        *own, about = (
            {x: value_at(values[name := f"{x} of {owner}"], name, at) for x in green.moduli}
            for owner in listed
        )
        if not at:
            return at
        _examine(green, mode, at, own, about)
        try:
            found = _wave_number(medium, green, mode, at, own, about, method, form)
        except DMNonInvertibleMatrixError:
            found = sp.nan
        if found is sp.nan or found.has(sp.zoo):
            raise ValueError(
                "the moduli lie on a pole of this method, as a void or a resonance does"
            )
        return found

    return each_expression(build, given, dps)


def _examine(
    green: GreenMatrix, mode: int, frequency: sp.Expr, phases: list[Moduli], about: Moduli
) -> None:
    """Refuse what is refused for numbers, as far as the symbols let it be seen."""
    for n, phase in enumerate(phases, 1):
        lost = [x.name for x in green.modes if x.square.xreplace(phase).has(sp.zoo, sp.nan)]
        if 0 < len(lost) < len(green.modes):
            raise fluid_error(n, lost[0])
    for one in green.modes:
        square = one.square.xreplace(about | {omega: frequency})
        if square == 0 or square.has(sp.zoo, sp.nan):
            raise ValueError(LACKS_A_WAVE)
    K = _own_root(green, mode, frequency if frequency.is_number else sp.S.One, about)
    if K.is_number and has_gain(np.array(complex(K))):
        raise ValueError(AMPLIFIES)


def _own_root(green: GreenMatrix, mode: int, frequency: sp.Expr, moduli: Moduli) -> sp.Expr:
    """A mode's wave number in a uniform medium."""
    block = _block(green, mode)
    C = block.C.xreplace(moduli)
    return _forward_root(green, block, frequency, C, C)


def _wave_number(
    medium: Medium,
    green: GreenMatrix,
    mode: int,
    frequency: sp.Expr,
    phases: list[Moduli],
    about: Moduli,
    method: str,
    form: str | None,
) -> sp.Expr:
    block = _block(green, mode)
    algebra = Algebra(sp.eye(block.C.rows), divide=divide_exactly)
    meanings: dict[sp.Expr, sp.Expr] = defaultdict(sp.Dummy)

    def hidden(matrix: Any) -> Any:
        """With a letter for each entry, which keeps inverses short."""
        return matrix.applyfunc(lambda x: x if x.is_Rational else meanings[x])

    def spelled(matrix: Any) -> Any:
        return matrix.xreplace({letter: x for x, letter in meanings.items()})

    def exactly(operation: Any, *matrices: Any) -> Any:
        return spelled(operation(*map(hidden, matrices))).applyfunc(tidy)

    parts = Parts(medium, np.array([list(phase.values()) for phase in phases]))
    C, D = block.C.xreplace(about), block.D.xreplace(about | {omega: frequency})
    parameters = np.empty(len(parts.groups), dtype=object)
    for n, entry in enumerate(parts.entries):
        parameters[n] = exactly(algebra.parameter, block.C.xreplace(phases[entry]) - C, D)
    mean = sum((x * share for x, share in zip(parameters, parts.exact_shares, strict=True)), 0 * C)
    mean = mean.applyfunc(tidy)
    contrast = static = exactly(algebra.contrast, mean, D)
    if method == "unscaled" and form == "direct":
        terms = _two_point(parts, parameters, green, mode, frequency, about, algebra.one)
        whole = algebra.resummed(mean, terms, form)
        contrast = spelled(algebra.contrast(hidden(whole), hidden(D)))
    elif method == "unscaled":
        # The same series, with the static contrast in the place of the mean of L
        present = sp.diag(*(int(not any(mean.row(i))) for i in range(mean.rows))) + mean
        inverse = exactly(algebra.divide, present, algebra.one)
        sigma = hidden(_two_point(parts, parameters, green, mode, frequency, about, inverse))
        contrast = spelled(algebra.contrast(hidden(static), sigma).applyfunc(sp.factor))
    return _forward_root(green, block, frequency, C + static, C + contrast)


def _two_point(
    parts: Parts,
    parameters: np.ndarray,
    green: GreenMatrix,
    mode: int,
    frequency: sp.Expr,
    about: Moduli,
    around: Any,
) -> sp.Matrix:
    """The two-point term, with the matrix ``around`` on both of its sides."""
    block, values = _block(green, mode), about | {omega: frequency}
    for n, kappa in enumerate(block.kappas):
        values[kappa] = _own_root(green, n, frequency, about)
    total = sp.zeros(block.C.rows)
    for field, factors in parts.correlation(parameters):
        sides = [[x.applyfunc(tidy) for x in (around * a, b * around)] for a, b in factors]
        weights: Mapping[Any, dict[int, sp.Expr]] = defaultdict(dict)
        for (j, degree), matrix in block.multipoles.items():
            enclosed = sum((a * matrix.xreplace(values) * b for a, b in sides), 0 * matrix)
            for place, weight in enclosed.todok().items():
                weights[place, j][degree] = tidy(weight)
        for (place, j), shares in weights.items():
            common = shares[min(shares)]
            shares = {degree: tidy(weight / common) for degree, weight in shares.items()}
            K, kappa = values[block.kappas[mode]], values[block.kappas[j]]
            total[place] += common * multipole_sum(field.medium, shares, K, kappa)
    return total
