r"""The variance of the volume fraction in a spherical window of radius R.

.. math:: \sigma^2(R) = \frac{1}{v(R)} \int \chi(r)\, \alpha(r / 2R)\, d^d r
                      = \int \tilde\chi(q)\, A(qR)^2\, \frac{d^d q}{(2\pi)^d} ,

where v is the window's volume, alpha its `sphere_overlap` and A its `sphere_amplitude`.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import sympy as sp

from symcontrast._base.arguments import Parameter, exact, numeric_value
from symcontrast._base.estimate import Estimate
from symcontrast._base.warnings import warn
from symcontrast.algebra.antiderivatives import closed_integral
from symcontrast.algebra.asymptotic_series import NoSeriesError, series_terms
from symcontrast.algebra.pieces import Piece, smooth_pieces
from symcontrast.algebra.simplification import tidy
from symcontrast.codegen import Kernel, generate
from symcontrast.media.moment import Moment
from symcontrast.media.shapes import sphere_amplitude, sphere_overlap
from symcontrast.media.statistics import Radial
from symcontrast.numerics.arithmetic import Arithmetic
from symcontrast.numerics.halfline import Integrand, integrate
from symcontrast.numerics.mesh import TooManyPanelsError
from symcontrast.numerics.singular import Singularity
from symcontrast.symbols import q, r
from symcontrast.theory.kernels import fourier_measure

_R = sp.Dummy("R", positive=True)
_VARIABLES = {
    "autocovariance": sp.Dummy("r", positive=True),
    "spectral_density": sp.Dummy("q", positive=True),
}
_ACCURACY = 1e-8  # below which a result in double precision passes without a warning


def _window(dim: int, separation: sp.Expr) -> sp.Expr:
    """What multiplies the autocovariance and dr / r, at a ``separation`` r / 2R below 1."""
    return dim * (2 * separation) ** dim * sphere_overlap(dim, separation)


def _weight(dim: int, spectral: bool) -> sp.Expr:
    """What multiplies the spectral density at ``q``, or the autocovariance at ``r`` < 2 R."""
    if spectral:
        return fourier_measure(dim) * sphere_amplitude(dim, q * _R) ** 2
    return _window(dim, r / (2 * _R)) / r


@cache
def _kernel(dim: int, spectral: bool) -> Kernel:
    if spectral:
        return generate(_weight(dim, spectral), [_R, q])
    return generate(sp.Piecewise((_window(dim, r), r < 1), (0, True)), [r])


@cache
def window_form_factor(dim: int) -> Kernel:
    """The share of a mode's variance that a window keeps, given q R."""
    return generate(sphere_amplitude(dim, q) ** 2, [q])


def variance_expression(medium: Any, radius: Parameter) -> sp.Expr:
    """The variance of an `IsotropicMedium` that has a formula.

    Each smooth piece has an integral of its own, so that the derivative by a breakpoint is right.
    """
    if numeric_value(radius, "R") is not None and radius < 0:
        raise ValueError("R must be real and not negative")
    for spectral, (name, variable) in enumerate(_VARIABLES.items()):
        if (statistic := medium._expression(name, variable)) is not None:
            if exact(radius) == 0:
                return _at_a_point(statistic, variable, bool(spectral), medium.dim)
            found = _integrated(statistic, variable, bool(spectral), medium.dim)
            return found.xreplace({_R: exact(radius)})
    raise ValueError("this medium has no formula, so R and its parameters must be numbers")


def _at_a_point(statistic: sp.Expr, variable: sp.Symbol, spectral: bool, dim: int) -> sp.Expr:
    if spectral:
        return Moment(statistic * fourier_measure(dim).subs(q, variable), (variable, 0, sp.oo))
    return series_terms(smooth_pieces(statistic, variable)[0].function, variable, 0)[0]


def _integrated(statistic: sp.Expr, variable: sp.Symbol, spectral: bool, dim: int) -> sp.Expr:
    positive = {x: sp.Dummy(x.name, positive=True) for x in statistic.free_symbols - {variable}}
    positive = {old: new for old, new in positive.items() if old.is_positive is None}
    try:
        pieces: Sequence[Piece] = smooth_pieces(statistic.xreplace(positive), variable)
    except NoSeriesError:
        pieces = [Piece(sp.S.Zero, sp.oo, statistic)]
    weight = _weight(dim, spectral).xreplace({q: variable, r: variable})

    def part(lower: sp.Expr, upper: sp.Expr, function: sp.Expr) -> sp.Expr:
        closed = None if spectral else closed_integral(function * weight, variable, lower, upper)
        if closed is not None:
            return _gathered(closed)
        factor, rest = (function * weight).as_independent(variable, as_Add=False)
        return factor and factor * Moment(rest, (variable, lower, upper))

    if spectral:
        total = sp.Add(*(part(*piece) for piece in pieces))
    else:
        passed = [part(*piece) for piece in pieces[:-1]]
        total = sp.Piecewise(
            *(
                (sp.Add(*passed[:n], part(lower, 2 * _R, function)), upper / 2 > _R)
                for n, (lower, upper, function) in enumerate(pieces)
            )
        )
    return total.xreplace({new: old for old, new in positive.items()})


def _gathered(expression: sp.Expr) -> sp.Expr:
    """A closed form with one tidy coefficient for each product of functions of the radius."""
    calls = {call: sp.Dummy() for call in expression.atoms(sp.Function) if call.has(_R)}
    groups: dict[sp.Expr, sp.Expr] = {}
    for term in sp.Add.make_args(sp.expand_mul(expression.xreplace(calls))):
        coefficient, shape = term.as_independent(*calls.values(), as_Add=False)
        groups[shape] = groups.get(shape, sp.S.Zero) + coefficient
    total = sp.factor_terms(sp.Add(*(tidy(x) * shape for shape, x in groups.items())))
    return total.xreplace({name: call for call, name in calls.items()})


def variance_estimate(medium: Any, radii: np.ndarray, arithmetic: Arithmetic) -> Estimate:
    """The variance of an `IsotropicMedium` at a vector of radii."""
    result, points = Estimate.exact(radii.copy()), arithmetic.approximate(radii) == 0
    if points.any():
        result.put(points, medium._autocovariance(radii[points], arithmetic))
    if not points.all():
        profile = medium._direct or medium._spectral
        statistic = Radial(profile, profile is medium._spectral)
        result.put(~points, _quadrature(statistic, medium.dim, radii[~points], arithmetic))
    return result


def _quadrature(statistic: Radial, dim: int, radii: np.ndarray, arithmetic: Arithmetic) -> Estimate:
    def kernel(*arguments: np.ndarray) -> np.ndarray:
        return arithmetic.real(arithmetic.evaluate(_kernel(dim, statistic.spectral), *arguments))

    def inside(diameter: np.ndarray, t: np.ndarray) -> np.ndarray:
        return kernel(arithmetic.midpoint(t / diameter)) / t

    if statistic.spectral:
        integrand, points = Integrand(kernel, frequency=2, tail_power=dim + 2), radii
    else:
        edge = Singularity(inside, near=lambda t, distance, _: inside(t - distance, t))
        integrand, points = Integrand(lambda p, t: 0 * p * t, singularity=edge), 2 * radii
    try:
        value, error, _ = integrate(statistic.profile, integrand, points, arithmetic)
    except TooManyPanelsError as cause:
        raise ValueError(
            f"R = {arithmetic.approximate(radii).max():g} is too large for this medium: it needs "
            f"{cause}; hyperuniformity gives the law at large R"
        ) from None
    value, error = arithmetic.real(value), error.real
    if not arithmetic.digits and (missed := error > _ACCURACY * np.abs(value)).any():
        warn(
            f"the variance may be off by {error[missed][0]:.0e} at R = {radii[missed][0]:g}, "
            f"where it is {value[missed][0]:.1e}"
        )
    return Estimate(value, error)
