"""The effective permittivity of a medium with a formula, as one SymPy expression."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from symcontrast._base.arguments import check_choice, exact, exact_real, whole_number
from symcontrast._base.formulas import upper_half_plane, value_at
from symcontrast.algebra.abbreviation import Abbreviation
from symcontrast.algebra.simplification import tidy, vanishes
from symcontrast.integrals.symbolic.two_point import (
    require_formula,
    two_point_expression,
    uniaxial,
    value_at_zero,
)
from symcontrast.media.medium import Medium
from symcontrast.media.shapes import sphere_volume
from symcontrast.predict.choice import Choice
from symcontrast.predict.fields import LEAST_MEAN, Parts
from symcontrast.predict.method import FORWARD, ROOT, SIZE, Formula, Request, SquareRoot
from symcontrast.predict.methods import METHODS
from symcontrast.predict.problem import warn_of_gain
from symcontrast.symbols import eps_e, eps_p, eps_q, k, phi
from symcontrast.theory.kernels import Component
from symcontrast.theory.mixing import FORMS
from symcontrast.theory.phases import PHASES
from symcontrast.theory.waves.electromagnetic import Electromagnetic

# The shares of k through which a root continues
_WAYPOINTS = [sp.Rational(n, 16) for n in (0, 1, 2, 4, 6, 9, 12, 16)]
_LOSS = sp.Rational(1, 10**9)  # decides the static root of a lossless metal


class NearRoot(Abbreviation):
    """The square root of a ratio that has turned by less than a right angle, and otherwise NaN.

    A path that turns more between two waypoints may have passed a branch point on either side.
    """

    @classmethod
    def definition(cls, *args: Any) -> sp.Expr:
        (ratio,) = args
        is_near = sp.Gt(sp.re(ratio, evaluate=False), 0, evaluate=False)
        return sp.Piecewise((sp.sqrt(ratio), is_near), (sp.nan, True), evaluate=False)

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return self / (2 * self.args[0])


class Mixture(NamedTuple):
    """What the symbols of a method's formula stand for.

    Attributes:
        phases: the values of eps_p, eps_q and phi.
        sources: fields, and the weights of their two-point terms.
        inverts: for more phases or another comparison medium, the condition under which the
            inverted form is the default; else None.
    """

    phases: dict[sp.Symbol, sp.Expr]
    sources: list[tuple[Medium, sp.Expr]]
    inverts: Any = None

    @classmethod
    def of(cls, medium: Medium, request: Request, eps: Sequence[sp.Expr]) -> "Mixture":
        """Two phases, one of which is the reference."""
        values = request.comparison.values(eps, exact(medium.phi))
        return cls(dict(zip(PHASES, values, strict=True)), [(medium, sp.S.One)])

    @classmethod
    def blend(
        cls, medium: Medium, request: Request, eps: Sequence[sp.Expr], about: sp.Expr | str
    ) -> "Mixture":
        """For a `MixedSeries` about a permittivity, or about ``"bruggeman"``."""
        parts, series = Parts(medium, np.array(eps)), request._replace(form="direct").series()
        is_own = isinstance(about, str)
        about = _bruggeman(parts, request, eps) if isinstance(about, str) else about
        parameter = series.parameter.xreplace({eps_q: _ABOUT})
        parameters = np.array([tidy(parameter.xreplace({eps_p: x, _ABOUT: about})) for x in eps])
        parameters = parameters[parts.entries]
        mean = sp.S.Zero if is_own else tidy(parts.mean(parameters, exact))
        static = about if vanishes(mean) else series.permittivity(_ABOUT)  # type: ignore[attr-defined]
        static = static if vanishes(mean) else tidy(static.xreplace({eps_q: about, _ABOUT: mean}))
        sources = [
            (field.medium, tidy(sum(left * right for left, right in factors)))
            for field, factors in parts.correlation(parameters)
        ]
        size = 0 if is_own else parts.mean(np.array(list(map(sp.Abs, parameters))), exact)
        inverts = sp.Abs(mean) > exact(LEAST_MEAN) * size
        return cls({eps_p: static, eps_q: about, phi: sp.S.One}, sources, inverts)


_ABOUT = sp.Dummy()


def _bruggeman(parts: Parts, request: Request, eps: Sequence[sp.Expr]) -> sp.Expr:
    values = np.array(eps)[parts.entries]
    if request.wave != Electromagnetic() or len(values) == 1:
        return parts.mean(values, exact)
    if len(values) > 2:
        raise ValueError(
            "Bruggeman's value of more than two phases has no closed form; give a symbol"
        )
    formula = METHODS["symmetric"].formula(request._replace(scaled=True))
    phases = dict(zip(PHASES, (*values[::-1], parts.mean(np.arange(2), exact)), strict=True))
    return formula.terms[0].material.xreplace(phases | {ROOT: static_root(formula, phases)})


def static_root(formula: Formula, phases: dict[sp.Symbol, sp.Expr]) -> sp.Expr:
    """A formula's square root at k = 0. It is written so that principal roots give its branch."""
    assert formula.root is not None
    at_rest = dict.fromkeys((x for terms in formula.terms for x in terms.symbols), sp.S.Zero)
    square, side = (part.xreplace(at_rest) for part in formula.root)
    own = tidy(square.xreplace(phases))
    if all(phases[eps].is_positive for eps in (eps_p, eps_q)):
        return sp.sqrt(own)
    lossy = phases | {x: phases[x] + sp.I * _LOSS * sp.sqrt(phases[x] ** 2) for x in (eps_p, eps_q)}
    near = _continued(side.xreplace(lossy), square.xreplace(lossy))
    if not near.is_number:
        return _continued(near, own)
    return sp.sqrt(own) * (1 if (complex(sp.sqrt(own)) / complex(near)).real >= 0 else -1)


def _continued(near: sp.Expr, square: sp.Expr) -> sp.Expr:
    """The root of ``square`` that lies toward ``near``."""
    return near * sp.sqrt(square / near**2)


def comparison_medium(eps: Sequence[sp.Expr], comparison: Any, reference: Any) -> sp.Expr | str:
    """A permittivity, or ``"bruggeman"``."""
    if comparison is None:
        return eps[whole_number(reference or 1, "reference", 1, len(eps)) - 1]
    if reference is not None:
        raise TypeError("give either reference, a phase, or comparison")
    if isinstance(comparison, str):
        return check_choice(comparison, "comparison", ["bruggeman"])
    return comparison


def forward_structure_factor(medium: Any) -> sp.Expr:
    """S(0) of identical spheres."""
    q, radius = sp.Dummy(positive=True), exact(medium.identical_spheres().radius)
    share = exact(medium.phi) * sphere_volume(medium.dim, radius)
    return tidy(value_at_zero(medium.closed_forms(q)[-1].expression, q) / share)


class Call(NamedTuple):
    """The arguments of `effective_permittivity` that do not broadcast."""

    medium: Medium
    choice: Choice
    direction: np.ndarray
    is_blend: bool
    options: dict[str, Any]  # reference, form, zeta, and comparison unless it is a permittivity

    def permittivity(self, given: dict[str, Any]) -> Any:
        """eps_e for one value of ``k1`` or ``k0``, of ``eps1``, ``eps2``, ... and of the rest."""
        medium, choice, options = self.medium, self.choice, self.options
        require_formula(medium)
        name = "k1" if "k1" in given else "k0"
        wave_number = upper_half_plane(given[name], name)
        medium_of_k = given["eps1"] if name == "k1" else sp.S.One
        if medium_of_k == 0:
            raise ValueError("eps1 = 0 leaves k1 without a meaning; give k0")
        k0 = wave_number / sp.sqrt(medium_of_k)
        named = {key: value_at(x, key, k0) for key, x in given.items() if key.startswith("eps")}
        for key, value in named.items():
            if value.is_number and complex(value).imag < 0:
                warn_of_gain(key)
        eps, unit = list(named.values()), 1
        if choice.request.projection == "tensor":
            unit = sp.ImmutableMatrix(sp.eye(medium.dim))
        if medium.is_pure and len(eps) == 2:
            return eps[int(medium.phi)] * unit

        def result(mixture: Mixture, choice: Choice) -> Any:
            formula = _Evaluation(self, choice, mixture, wave_number, medium_of_k)
            found = formula.value(given.get("three_point"))
            if found.has(sp.nan, sp.zoo):
                raise ValueError("eps1 and eps2 lie on a pole of this method")
            return found

        if not self.is_blend:
            return result(Mixture.of(medium, choice.request, eps), choice)
        comparison = value_at(given.get("comparison", options["comparison"]), "comparison", k0)
        about = comparison_medium(eps, comparison, options["reference"])
        mixture = Mixture.blend(medium, choice.request, eps, about)
        inverts = sp.S(options["form"] == FORMS[0]) if options["form"] else mixture.inverts
        if inverts in (sp.true, sp.false):
            return result(mixture, choice.in_form(FORMS[not inverts]))
        inverted, direct = (result(mixture, choice.in_form(form)) for form in FORMS)
        either = np.frompyfunc(lambda *x: sp.Piecewise((x[0], inverts), (x[1], True)), 2, 1)
        return (
            sp.ImmutableMatrix(either(inverted, direct)) if unit != 1 else either(inverted, direct)
        )


class _Evaluation:
    """One formula, with an expression for each of its inputs."""

    def __init__(
        self, call: Call, choice: Choice, mixture: Mixture, k: sp.Expr, eps_k: sp.Expr
    ) -> None:
        self.call, self.request, self.mixture = call, choice.request, mixture
        self.formula, self.k, self.eps_k = choice.formula_for(call.medium), k, eps_k
        if any(terms.material == eps_e for terms in self.formula.terms):
            raise ValueError(
                f"method {choice.method.name!r} is an equation for eps_e, and takes numbers only"
            )

    def value(self, three_point: Any) -> Any:
        formula, medium, phases = self.formula, self.call.medium, self.mixture.phases
        expression = exact(formula.small_k or formula.expression)
        inputs = phases | self._two_point_terms(sp.S.One)
        if formula.terms:
            inputs[k] = self._wave_number(formula.terms[0].material)
        inputs |= self._three_point_term(three_point, inputs.get(k))
        if formula.root:
            inputs[ROOT] = self._root(formula.root)
        if expression.has(SIZE):
            spheres: Any = medium.identical_spheres()
            inputs[SIZE] = self._wave_number(eps_q) * exact(spheres.radius)
        if expression.has(FORWARD):
            inputs[FORWARD] = forward_structure_factor(medium)
        if not expression.is_Matrix:
            found = expression.xreplace(inputs)
            return uniaxial(self.call.direction, found, found) if self._is_tensor else found
        # A letter for each of a tensor's two values keeps its inverse short.
        meanings, matrices = {}, {}
        for symbol in expression.atoms(sp.MatrixSymbol):
            letters = sp.symbols("L T", cls=sp.Dummy)
            meanings |= zip(letters, inputs.pop(symbol), strict=True)
            matrices[symbol] = uniaxial(self.call.direction, *letters)
        explicit = expression.xreplace(matrices).doit().as_explicit()
        return explicit.applyfunc(sp.factor).xreplace(inputs | meanings)

    @property
    def _is_tensor(self) -> bool:
        return self.request.projection == "tensor"

    def _wave_number(self, material: sp.Expr) -> sp.Expr:
        """In a material that is an expression in the phases."""
        values = self.mixture.phases
        if material.has(ROOT):
            values = values | {ROOT: static_root(self.formula, values)}
        eps = material.xreplace(values)
        eps = tidy(eps) if eps.is_number else eps
        if eps == self.eps_k:
            return self.k
        found = self.k * sp.sqrt(eps) / sp.sqrt(self.eps_k)
        if found.is_number and found.is_finite and complex(found).imag < 0:
            raise ValueError(
                f"A_2 would be taken at k = {complex(found):.6g}, and it needs Im k >= 0. "
                "Loss is Im eps > 0; and a lossy phase 1 has a complex k1, so give k0 instead"
            )
        return found

    def _two_point_terms(self, share: sp.Expr) -> dict[Any, Any]:
        """At this share of the wave number. A tensor is its values along the wave and across."""
        found: dict[Any, Any] = {}
        for (symbol, *_), material, local in self.formula.terms:
            at, values = share * self._wave_number(material), []
            for name in ("longitudinal", "transverse") if self._is_tensor else (None,):
                projection = name or self.request.projection
                component = Component(self.request.dim, projection, local, self.formula.wave)
                terms = (
                    w * two_point_expression(x, at, component) for x, w in self.mixture.sources
                )
                values.append(sp.Add(*terms))
            found[symbol] = values if self._is_tensor else values[0]
        return found

    def _three_point_term(self, given: Any, at: Any) -> dict[Any, Any]:
        zeta, order, wave = self.call.options["zeta"], self.formula.order, self.formula.wave
        if given is None and zeta is None:
            if order > 2:
                raise ValueError(
                    f"order={order} needs numbers, since its A_n come from samples; with symbols, "
                    "order=3 takes zeta or three_point"
                )
            return {}
        if order != 3:
            raise ValueError(f"three_point and zeta are for order=3, not order={order}")
        if zeta is not None:
            share = self.request.comparison.share(exact_real(zeta, "zeta"))
            if not wave.static_three_point(self.request.dim, phi, 1):
                raise ValueError("zeta does not fit a scalar wave, whose static A_3 is zero")
            given = wave.static_three_point(self.request.dim, self.mixture.phases[phi], share)
        value = value_at(given, "three_point", at)
        return {self.formula.terms[0].symbols[1]: [value] * 2 if self._is_tensor else value}

    def _root(self, root: SquareRoot) -> sp.Expr:
        """From k = 0 through the waypoints, between which each linear factor turns but little."""
        phases, factors = self.mixture.phases, _factors(root.square, self.formula.terms[-1].symbols)
        path = [phases | self._two_point_terms(share) for share in _WAYPOINTS]
        ratios = (
            x.xreplace(end) / x.xreplace(start) for start, end in pairwise(path) for x in factors
        )
        return static_root(self.formula, phases) * sp.Mul(*map(NearRoot, ratios))


@lru_cache(maxsize=16)
def _factors(square: sp.Expr, symbols: tuple[sp.Symbol, ...]) -> list[sp.Expr]:
    """The two linear factors of a quadratic in A_2."""
    a, b, c = map(sp.factor, sp.Poly(square, symbols[0]).all_coeffs())
    return [
        2 * a * symbols[0] + b + sign * sp.sqrt(sp.factor(b**2 - 4 * a * c)) for sign in (1, -1)
    ]
