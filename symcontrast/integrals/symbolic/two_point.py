"""A_2, and the integrals M_l of `theory.multipoles`, by the best route that a medium has.

In turn: a closed form; a finite integral of the medium's one-sided transform; an integral of the
autocovariance; an integral of the spectral density.
"""

from collections.abc import Mapping
from typing import Any

import sympy as sp

from symcontrast._base.arguments import exact_complex
from symcontrast.algebra.asymptotic_series import series_terms
from symcontrast.algebra.simplification import tidy
from symcontrast.integrals.symbolic.exponentials import (
    closed_multipole,
    closed_on_a_line,
    exponentials,
)
from symcontrast.integrals.symbolic.integral import RadialIntegral
from symcontrast.media.medium import Medium
from symcontrast.media.statistics import ClosedForm
from symcontrast.symbols import r
from symcontrast.theory import multipoles
from symcontrast.theory.kernels import Component, fourier_measure

# The variables of integration, which no symbol of a user can be mistaken for
_Q, _R, _T = sp.symbols("q r t", cls=sp.Dummy, positive=True)
_K, _KAPPA = sp.symbols("K kappa", cls=sp.Dummy, positive=True)

#: The factor of M_l, by degree.
Weights = Mapping[int, sp.Expr]


def require_formula(medium: Medium) -> None:
    if not medium.closed_forms(_Q):
        raise ValueError(
            "symbols need an isotropic medium that is given by a SymPy formula; a table, a sample "
            "or a callable takes numbers only"
        )


def two_point_expression(
    medium: Medium, k: sp.Expr, component: Component, direction: Any = None
) -> Any:
    """A_2 at one wave number: an expression, or for the tensor a matrix."""
    if component.projection == "tensor":
        parts = ("longitudinal", "transverse")
        return uniaxial(
            direction,
            *(two_point_expression(medium, k, component._replace(projection=x)) for x in parts),
        )
    if medium.is_pure or k == 0:
        return sp.S.Zero
    own = sp.S.Zero if component.local else k
    weights = component.multipole_weights()
    common = weights[0]
    shares = {degree: weight / common for degree, weight in weights.items()}
    return common * k**2 * multipole_sum(medium, shares, own, k)


def uniaxial(direction: Any, along: sp.Expr, across: sp.Expr) -> sp.ImmutableMatrix:
    """The tensor with these values along a vector of numbers, and across it."""
    vector = sp.ImmutableMatrix([exact_complex(x, "direction") for x in direction.tolist()])
    projector = vector * vector.T / vector.dot(vector)
    return along * projector + across * (sp.eye(vector.rows) - projector)


def multipole_sum(medium: Medium, weights: Weights, K: sp.Expr, kappa: sp.Expr) -> sp.Expr:
    """The weighted sum of M_l, for a wave of number ``K`` that scatters into one of ``kappa``."""
    require_formula(medium)
    dim, form = medium.dim, min(medium.closed_forms(_Q), key=lambda form: form.spectral)
    if dim == 1:
        ends = {p: _on_a_line(form, p) for p in (kappa - K, kappa + K)}
        parts = (w * multipoles.on_a_line(n, K, kappa, ends.get) for n, w in weights.items())
        return sp.Add(*parts)
    if not form.spectral and (terms := exponentials(form.expression, _Q)):
        closed = {n: closed_multipole(terms, dim, n, K, kappa) for n in weights}
        if None not in closed.values():
            return sp.Add(*(weights[n] * value for n, value in closed.items()))
    if form.transform is not None:
        chords = {n: multipoles.chord(n, K, kappa, _T) for n in weights}
        p, weight = chords[min(weights)][0], sp.Add(*(w * chords[n][1] for n, w in weights.items()))
        weight = sp.expand(weight) if weight.free_symbols <= {_T} else weight
        integrand = weight * form.transform.xreplace({_Q: p})
        return _integral(integrand, _T, 1) if K else integrand
    if not form.spectral:
        kernel = sum(w * _direct_kernel(dim, n, K, kappa) for n, w in weights.items())
        return _over_distance(form.expression.xreplace({_Q: _R}), kernel)
    if K == 0:
        return weights[0] * _over_pole(form.expression * _measure(dim), kappa)
    kernel = sum(w * _spectral_kernel(dim, n, K, kappa) for n, w in weights.items())
    found = _integral(form.expression * _measure(dim) * kernel, _Q, sp.oo)
    if (kappa - K).is_real:
        return found
    # Real q do not serve a wave that decays faster than the one that it scatters into.
    return sp.Piecewise((found, sp.im(kappa - K, evaluate=False) >= 0), (sp.nan, True))


def value_at_zero(function: sp.Expr, variable: sp.Symbol) -> sp.Expr:
    """The limit of a statistic at 0 from above."""
    while isinstance(function := sp.piecewise_fold(function), sp.Piecewise):
        holds = (test.xreplace({variable: sp.S.Zero}) for _, test in function.args)
        first = next(n for n, test in enumerate(holds) if test is not sp.false)
        function = function.args[first].expr
    return tidy(sp.S(series_terms(function, variable, 0).get(sp.S.Zero, 0)))


def _integral(integrand: sp.Expr, variable: sp.Symbol, end: Any) -> sp.Expr:
    switching = integrand.rewrite([sp.Heaviside, sp.Abs, sp.sign, sp.Min, sp.Max], sp.Piecewise)
    constant, rest = switching.as_independent(variable, as_Add=False)
    return constant * RadialIntegral(rest, (variable, 0, end)) if constant else sp.S.Zero


def _measure(dim: int) -> sp.Expr:
    return fourier_measure(dim).replace(lambda x: x.is_Symbol, lambda _: _Q)


def _on_a_line(form: ClosedForm, p: sp.Expr) -> sp.Expr:
    """The integral of the autocovariance times exp(i p r) over r > 0."""
    if not form.spectral:
        if terms := exponentials(form.expression, _Q):
            return closed_on_a_line(terms, p)
        return _over_distance(form.expression.xreplace({_Q: _R}), sp.exp(sp.I * p * _R))
    if p == 0:
        return value_at_zero(form.expression, _Q) / 2
    if form.transform is not None:
        return form.transform.xreplace({_Q: p})
    return -sp.I * p * _over_pole(form.expression * _measure(1), p)


def _over_distance(autocovariance: sp.Expr, kernel: sp.Expr) -> sp.Expr:
    """An autocovariance that ends at some distance is integrated in units of that."""
    if isinstance(autocovariance, sp.Piecewise) and len(autocovariance.args) == 2:
        (inside, test), (outside, _) = autocovariance.args
        if outside == 0 and getattr(test, "lts", None) == _R and not test.gts.has(_R):
            return test.gts * _integral((inside * kernel).xreplace({_R: test.gts * _T}), _T, 1)
    return _integral(autocovariance * kernel, _R, sp.oo)


def _over_pole(function: sp.Expr, p: sp.Expr) -> sp.Expr:
    """The integral of a function over q**2 - p**2, by parts so that a real p is no obstacle."""
    logarithm = sp.log(_Q / (_Q - _K)) - sp.log((_Q + _K) / _Q)
    return _integral(function * logarithm, _Q, sp.oo).diff(_K).xreplace({_K: p}) / (2 * p)


def _direct_kernel(dim: int, degree: int, K: sp.Expr, kappa: sp.Expr) -> sp.Expr:
    kernel = multipoles.wave_product(dim, degree, K and _K, _KAPPA)
    if dim == 3:
        z = sp.Wild("z")
        regular, outgoing = (
            (sp.jn(degree, z), sp.hn1(degree, z))
            if degree
            else (sp.sin(z) / z, sp.exp(sp.I * z) / (sp.I * z))
        )
        for cylindrical, spherical in ((sp.besselj, regular), (sp.hankel1, outgoing)):
            kernel = kernel.replace(
                cylindrical(degree + sp.S.Half, z), sp.sqrt(2 * z / sp.pi) * spherical
            )
    return kernel.xreplace({r: _R, _K: K, _KAPPA: kappa})


def _spectral_kernel(dim: int, degree: int, K: sp.Expr, kappa: sp.Expr) -> sp.Expr:
    gaps = _Q - (kappa - K), _Q + (kappa - K), _Q - (kappa + K)
    y, u, rho = multipoles.variables(_Q, K, kappa, *gaps)
    given = {multipoles.y: y, multipoles.u: u, multipoles.rho: rho}
    given[1 - multipoles.rho] = -4 * _Q * K / gaps[1] / gaps[2]  # without cancellation
    return multipoles.spectral_multipole(dim, degree).xreplace(given) / (
        K**2 * (kappa / K) ** degree
    )
