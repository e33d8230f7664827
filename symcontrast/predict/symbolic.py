"""The effective permittivity of a medium with a formula, as one SymPy expression."""

from functools import lru_cache, partial
from itertools import pairwise
from typing import Any

import numpy as np
import sympy as sp

from symcontrast._base.arguments import (
    check_direction,
    exact,
    exact_real,
    named_waves,
    number_between,
)
from symcontrast._base.formulas import each_expression, has_symbols, upper_half_plane, value_at
from symcontrast.algebra.abbreviation import Abbreviation
from symcontrast.algebra.display import in_rising_powers
from symcontrast.algebra.simplification import tidy
from symcontrast.integrals.symbolic.two_point import require_formula, two_point_expression, uniaxial
from symcontrast.media.medium import Medium
from symcontrast.predict.choice import Choice, Options
from symcontrast.predict.exact_phases import (
    ExactPhases,
    exact_static_root,
    forward_structure_factor,
    pose_exactly,
)
from symcontrast.predict.higher import require_third_order, static_three_point, without_errors
from symcontrast.predict.method import FORWARD, ROOT, SIZE, SquareRoot
from symcontrast.symbols import eps_e, eps_p, eps_q, k, phi
from symcontrast.theory.kernels import Component
from symcontrast.theory.mixing import FORMS

# The shares of k through which a root continues
_WAYPOINTS = [sp.Rational(n, 16) for n in (0, 1, 2, 4, 6, 9, 12, 16)]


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


def permittivity_expression(
    medium: Medium, k1: Any, k0: Any, eps: list[Any], options: Options, direction: Any, dps: Any
) -> Any:
    """`effective_permittivity`, for arguments that hold symbols."""
    require_formula(medium)
    named, axis = named_waves(k1, k0, *eps), check_direction(direction, medium.dim)
    if options.projection == "tensor" and np.ndim(without_errors(options.three_point)):
        raise ValueError(
            "with symbols, a tensor takes one three_point, as the factor of the identity"
        )
    if (zeta := without_errors(options.zeta)) is not None:
        if not has_symbols(zeta):
            number_between(zeta, "zeta", 0, 1)
        options = options._replace(zeta=exact_real(np.asarray(zeta, dtype=object)[()], "zeta"))
    for name in ("comparison", "three_point"):
        if (value := getattr(options, name)) is not None and not isinstance(value, str):
            named[name] = without_errors(value)
    return each_expression(partial(_permittivity, medium, options, axis), named, dps)


def _permittivity(medium: Medium, options: Options, axis: np.ndarray, given: dict[str, Any]) -> Any:
    """For one value of ``k1`` or ``k0``, of ``eps1``, ``eps2``, ... and of the rest."""
    name = "k1" if "k1" in given else "k0"
    wave_number = upper_half_plane(given[name], name)
    if (eps_k := given["eps1"] if name == "k1" else sp.S.One) == 0:
        raise ValueError("eps1 = 0 leaves k1 without a meaning; give k0")
    k0 = wave_number / sp.sqrt(eps_k)
    eps = [value_at(x, key, k0) for key, x in given.items() if key.startswith("eps")]
    options = options._replace(
        comparison=value_at(given.get("comparison", options.comparison), "comparison", k0),
        three_point=given.get("three_point"),
    )
    choice, phases = pose_exactly(medium, eps, options)
    is_tensor = options.projection == "tensor"
    if not phases.sources:
        return phases.values[eps_p] * (sp.ImmutableMatrix(sp.eye(medium.dim)) if is_tensor else 1)

    def result(choice: Choice) -> Any:
        found = _Evaluation(medium, axis, choice, phases, wave_number, eps_k).value(options)
        if found.has(sp.nan, sp.zoo):
            raise ValueError("eps1 and eps2 lie on a pole of this method")
        small = wave_number.free_symbols | exact(medium.phi).free_symbols
        return in_rising_powers(found, dict.fromkeys(small, 1))

    if (inverts := phases.inverts) is None:
        return result(choice)
    if inverts in (sp.true, sp.false):
        return result(choice.in_form(FORMS[not inverts]))
    either = np.frompyfunc(lambda *x: sp.Piecewise((x[0], inverts), (x[1], True)), 2, 1)
    found = either(*(result(choice.in_form(form)) for form in FORMS))
    return sp.ImmutableMatrix(found) if is_tensor else found


class _Evaluation:
    """One formula, with an expression for each of its inputs. ``k`` is meant in ``eps_k``."""

    def __init__(
        self,
        medium: Medium,
        axis: np.ndarray,
        choice: Choice,
        phases: ExactPhases,
        k: sp.Expr,
        eps_k: sp.Expr,
    ) -> None:
        self.medium, self.axis, self.request = medium, axis, choice.request
        self.phases, self.sources = phases.values, phases.sources
        self.formula, self.k, self.eps_k = choice.formula_for(medium), k, eps_k
        if any(terms.material == eps_e for terms in self.formula.terms):
            raise ValueError(
                f"method {choice.method.name!r} is an equation for eps_e, and takes numbers only"
            )

    def value(self, options: Options) -> Any:
        formula, medium, phases = self.formula, self.medium, self.phases
        is_a_limit = self.k == 0 and formula.expression.has(SIZE)  # which has a case of its own
        expression = exact(
            formula.expression if is_a_limit else formula.small_k or formula.expression
        )
        inputs = phases | self._two_point_terms(sp.S.One)
        if formula.terms:
            inputs[k] = self._wave_number(formula.terms[0].material)
        inputs |= self._three_point_term(options.three_point, options.zeta, inputs.get(k))
        if formula.root:
            inputs[ROOT] = self._root(formula.root)
        if expression.has(SIZE):
            spheres: Any = medium.identical_spheres()
            inputs[SIZE] = self._wave_number(eps_q) * exact(spheres.radius)
        if expression.has(FORWARD):
            inputs[FORWARD] = forward_structure_factor(medium)
        if not expression.is_Matrix:
            found = expression.xreplace(inputs)
            return uniaxial(self.axis, found, found) if self._is_tensor else found
        # A letter for each of a tensor's two values keeps its inverse short.
        meanings: dict[sp.Symbol, sp.Expr] = {}
        matrices = {}
        for symbol in expression.atoms(sp.MatrixSymbol):
            letters = sp.symbols("L T", cls=sp.Dummy)
            meanings |= zip(letters, inputs.pop(symbol), strict=True)
            matrices[symbol] = uniaxial(self.axis, *letters)
        explicit = expression.xreplace(matrices).doit().as_explicit()
        return explicit.applyfunc(sp.factor).xreplace(inputs | meanings)

    @property
    def _is_tensor(self) -> bool:
        return self.request.projection == "tensor"

    def _wave_number(self, material: sp.Expr) -> sp.Expr:
        """In a material that is an expression in the phases."""
        values = self.phases
        if material.has(ROOT):
            values = values | {ROOT: exact_static_root(self.formula, values)}
        eps = material.xreplace(values)
        eps = tidy(eps) if eps.is_number else eps
        if eps == self.eps_k:
            return self.k
        found = self.k * sp.sqrt(eps) / sp.sqrt(self.eps_k)
        sample = found / self.k if self.k.is_positive and not self.k.is_number else found
        if (
            sample.is_number
            and sample.is_finite
            and complex(sample).imag < -1e-14 * abs(complex(sample))
        ):
            raise ValueError(
                f"A_2 would be taken at k = {found.evalf(6)}, and it needs Im k >= 0. "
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
                terms = (w * two_point_expression(x, at, component) for x, w in self.sources)
                values.append(sp.Add(*terms))
            found[symbol] = values if self._is_tensor else values[0]
        return found

    def _three_point_term(self, given: Any, zeta: Any, at: Any) -> dict[Any, Any]:
        order, wave = self.formula.order, self.formula.wave
        if given is None and zeta is None:
            if order > 2:
                raise ValueError(
                    f"order={order} needs numbers, since its A_n come from samples; with symbols, "
                    "order=3 takes zeta or three_point"
                )
            return {}
        require_third_order(order)
        if zeta is not None:
            share = self.request.comparison.share(zeta)
            given = static_three_point(wave, self.request.dim, self.phases[phi], share)
        value = value_at(given, "three_point", at)
        return {self.formula.terms[0].symbols[1]: [value] * 2 if self._is_tensor else value}

    def _root(self, root: SquareRoot) -> sp.Expr:
        """From k = 0 through the waypoints, between which each linear factor turns but little."""
        phases, factors = self.phases, _factors(root.square, self.formula.terms[-1].symbols)
        path = [phases | self._two_point_terms(share) for share in _WAYPOINTS]
        ratios = (
            x.xreplace(end) / x.xreplace(start) for start, end in pairwise(path) for x in factors
        )
        return exact_static_root(self.formula, phases) * sp.Mul(*map(NearRoot, ratios))


@lru_cache(maxsize=16)
def _factors(square: sp.Expr, symbols: tuple[sp.Symbol, ...]) -> list[sp.Expr]:
    """The two linear factors of a quadratic in A_2."""
    a, b, c = map(sp.factor, sp.Poly(square, symbols[0]).all_coeffs())
    return [
        2 * a * symbols[0] + b + sign * sp.sqrt(sp.factor(b**2 - 4 * a * c)) for sign in (1, -1)
    ]
