"""The phases of a call as exact expressions, for eps_e as a formula and for its series."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from symcontrast._base.arguments import exact
from symcontrast.algebra.simplification import tidy, vanishes
from symcontrast.integrals.symbolic.two_point import value_at_zero
from symcontrast.media.medium import Medium
from symcontrast.media.shapes import sphere_volume
from symcontrast.predict.blend import RESONANT
from symcontrast.predict.choice import Choice, Options, comparison_medium
from symcontrast.predict.evaluation import TIE_LOSS
from symcontrast.predict.fields import LEAST_MEAN, Parts
from symcontrast.predict.method import ROOT, Formula, Request
from symcontrast.predict.methods import METHODS
from symcontrast.predict.problem import warn_of_gain
from symcontrast.symbols import eps_p, eps_q, phi
from symcontrast.theory.mixing import FORMS
from symcontrast.theory.phases import PHASES
from symcontrast.theory.waves.electromagnetic import Electromagnetic

_ABOUT = sp.Dummy()


class ExactPhases(NamedTuple):
    """What the symbols of a method's formula stand for.

    Attributes:
        values: those of eps_p, eps_q and phi.
        sources: fields, and the weights of their two-point terms. A uniform medium has none, and
            its permittivity is that of eps_p.
        inverts: for a blend, the condition under which it takes the inverted form; else None.
    """

    values: dict[sp.Symbol, sp.Expr]
    sources: list[tuple[Medium, sp.Expr]]
    inverts: Any = None


def pose_exactly(
    medium: Medium, eps: Sequence[sp.Expr], options: Options, dielectric: bool = False
) -> tuple[Choice, ExactPhases]:
    """The method and its phases. ``dielectric`` is as in `exact_static_root`."""
    for n, value in enumerate(eps, 1):
        if sp.im(value).is_negative:
            warn_of_gain(f"eps{n}")
    is_blend = options.is_blend(medium, eps)
    choice = options.choose(medium.dim, is_blend)
    if is_blend:
        about = comparison_medium(eps, options.comparison, options.reference)
        return choice, _blend(Parts(medium, np.array(eps)), choice.request, eps, about, dielectric)
    if medium.is_pure or eps[0] == eps[1]:
        return choice, ExactPhases({eps_p: eps[int(medium.is_pure and medium.phi)]}, [])
    values = choice.request.comparison.values(eps[:2], exact(medium.phi))
    return choice, ExactPhases(dict(zip(PHASES, values, strict=True)), [(medium, sp.S.One)])


def _blend(
    parts: Parts, request: Request, eps: Sequence[sp.Expr], about: Any, dielectric: bool
) -> ExactPhases:
    """For a `MixedSeries` about a permittivity, or about ``"bruggeman"``."""
    values, is_own = np.array(eps)[parts.entries], isinstance(about, str)
    if len(values) == 1:
        return ExactPhases({eps_p: values[0]}, [])
    series: Any = request._replace(form="direct").series()
    about = _bruggeman(parts, request, values, dielectric) if is_own else about
    parameters = np.array(
        [tidy(series.parameter.xreplace({eps_p: x, eps_q: about})) for x in values]
    )
    if about == 0 or sp.Tuple(*parameters).has(sp.zoo, sp.nan):
        raise ValueError(RESONANT)
    mean = sp.S.Zero if is_own else tidy(parts.mean(parameters, exact))
    static = about
    if not vanishes(mean):
        static = tidy(series.permittivity(_ABOUT).xreplace({eps_q: about, _ABOUT: mean}))
    sources = [
        (field.medium, tidy(sum(left * right for left, right in factors)))
        for field, factors in parts.correlation(parameters)
    ]
    inverts = sp.S(request.form == FORMS[0])
    if request.form is None and not vanishes(mean):
        size = parts.mean(np.array(list(map(sp.Abs, parameters))), exact)
        inverts = sp.Abs(mean) > exact(LEAST_MEAN) * size
    return ExactPhases({eps_p: static, eps_q: about, phi: sp.S.One}, sources, inverts)


def _bruggeman(parts: Parts, request: Request, values: np.ndarray, dielectric: bool) -> sp.Expr:
    if request.wave != Electromagnetic():
        return tidy(parts.mean(values, exact))
    if len(values) > 2:
        raise ValueError(
            "Bruggeman's value of more than two phases has no closed form; give a symbol"
        )
    formula = METHODS["symmetric"].formula(request._replace(scaled=True))
    phases = dict(zip(PHASES, (*values[::-1], parts.exact_shares[1]), strict=True))
    root = exact_static_root(formula, phases, dielectric)
    return tidy(formula.terms[0].material.xreplace(phases | {ROOT: root}))


def exact_static_root(
    formula: Formula, phases: dict[sp.Symbol, sp.Expr], dielectric: bool = False
) -> sp.Expr:
    """A formula's square root at k = 0. It is written so that principal roots give its branch.

    That is the plain root if both phases have Re eps > 0, which ``dielectric`` assumes of symbols.
    """
    assert formula.root is not None
    at_rest = dict.fromkeys((x for terms in formula.terms for x in terms.symbols), sp.S.Zero)
    square, side = (part.xreplace(at_rest) for part in formula.root)
    own, both = tidy(sp.expand(square.xreplace(phases))), (phases[eps_p], phases[eps_q])
    if all(complex(x).real > 0 if x.is_number else dielectric or x.is_positive for x in both):
        return sp.sqrt(own)
    loss = (
        sp.I * exact(TIE_LOSS) * sp.Add(*(abs(x) if x.is_number else sp.sqrt(x**2) for x in both))
    )
    lossy = phases | {x: phases[x] + loss for x in (eps_p, eps_q)}
    near = _continued(side.xreplace(lossy), square.xreplace(lossy))
    if not near.is_number:
        return _continued(near, own)
    return sp.sqrt(own) * (1 if (complex(sp.sqrt(own)) / complex(near)).real >= 0 else -1)


def _continued(near: sp.Expr, square: sp.Expr) -> sp.Expr:
    """The root of ``square`` that lies toward ``near``."""
    return near * sp.sqrt(square / near**2)


def forward_structure_factor(medium: Any) -> sp.Expr:
    """S(0) of identical spheres."""
    q, radius = sp.Dummy(positive=True), exact(medium.identical_spheres().radius)
    share = exact(medium.phi) * sphere_volume(medium.dim, radius)
    return tidy(value_at_zero(medium.closed_forms(q)[-1].expression, q) / share)
