"""From the arguments that choose an approximation to its formula."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from symcontrast._base.arguments import check_choice, check_flag, whole_number
from symcontrast.integrals.two_point import check_projection
from symcontrast.media.medium import Medium
from symcontrast.predict.higher import ThreePoint
from symcontrast.predict.method import Formula, Method, Request
from symcontrast.predict.methods import METHODS
from symcontrast.predict.own_methods import from_expansion, from_expression, numbered_comparison
from symcontrast.theory.expansion import MAX_ORDER, Expansion, full_meaning
from symcontrast.theory.general import GeneralExpansion
from symcontrast.theory.mixing import FORMS
from symcontrast.theory.phases import Comparison
from symcontrast.theory.waves.polarization import polarized_wave


class Choice(NamedTuple):
    method: Method
    request: Request
    polarized: bool = False  # the user named the wave

    def in_form(self, form: str | None) -> "Choice":
        """The same, for more phases or another comparison medium."""
        if not self.method.any_phases or self.request.order > 2:
            others = ", ".join(name for name, other in METHODS.items() if other.any_phases)
            raise ValueError(
                f"more than two phases, comparison and form fit {others} at order 2; "
                "wave_number sums all orders"
            )
        return self._replace(request=self.request._replace(form=form))

    @property
    def formula(self) -> Formula:
        return _formula(self.method, self.request)

    def formula_for(self, medium: Medium) -> Formula:
        """The formula, if the medium has all that it needs."""
        if complaint := self.method.complaint(medium, self.request):
            raise ValueError(complaint)
        formula = self.formula
        if medium.dim == 1 and formula.wave != self.request.wave:
            raise ValueError(
                "method does not fit a layered medium; use Exclusion.slab() with dim=1"
            )
        if self.polarized and formula.wave != self.request.wave:
            raise ValueError("polarization contradicts method, which is that of another wave")
        check_projection(self.request.projection, medium.dim, formula.wave)
        return formula


class Options(NamedTuple):
    """The arguments of `effective_permittivity` that say how to approximate, as they were given."""

    method: Any
    projection: str
    reference: Any = None
    scaled: Any = False
    polarization: Any = None
    comparison: Any = None
    form: Any = None
    order: Any = None
    three_point: Any = None
    zeta: Any = None

    def is_blend(self, medium: Medium, eps: Sequence[Any]) -> bool:
        """Whether this is anything but two phases about one of them, and needs a `MixedSeries`."""
        _, second, *others = eps
        return (
            any(given is not None for given in (self.comparison, self.form, medium.phase_values))
            or any(np.any(other != second) for other in others)
            or (bool(others) and self.reference not in (None, 1))
        )

    def choose(self, dim: int, is_blend: bool) -> Choice:
        higher = ThreePoint.is_given(self.three_point, self.zeta)
        rest = None if is_blend else self.reference, self.scaled, self.order, higher
        choice = choose(dim, self.method, self.projection, *rest, self.polarization)
        return choice.in_form(check_form(self.form)) if is_blend else choice


def check_form(form: Any) -> str | None:
    return None if form is None else check_choice(form, "form", FORMS)


def comparison_medium(eps: Sequence[Any], comparison: Any, reference: Any) -> Any:
    """The permittivity of the reference phase, or ``comparison``, which may be ``"bruggeman"``."""
    if comparison is None:
        return eps[
            whole_number(1 if reference is None else reference, "reference", 1, len(eps)) - 1
        ]
    if reference is not None:
        raise TypeError("give either reference, a phase, or comparison")
    if isinstance(comparison, str):
        return check_choice(comparison, "comparison", ["bruggeman"])
    return comparison


@lru_cache(maxsize=256)
def _formula(method: Method, request: Request) -> Formula:
    formula = method.formula(request)
    return formula._replace(wave=formula.wave or request.wave)


def choose(
    dim: int,
    method: Any,
    projection: Any = "trace",
    reference: Any = None,
    scaled: Any = False,
    order: Any = None,
    three_point: bool = False,
    polarization: Any = None,
) -> Choice:
    """Check these arguments of `effective_permittivity`. ``three_point`` says that A_3 is given."""
    wave, scaled = polarized_wave(dim, polarization), check_flag(scaled, "scaled")
    check_projection(projection, dim, wave)
    order = None if order is None else whole_number(order, "order", 1, MAX_ORDER)
    own = None
    if isinstance(method, Expansion):
        if isinstance(method, GeneralExpansion):
            raise ValueError(
                "an Expansion with a wave, a comparison medium or more phases is not a method; "
                "use wave_number, or a named method with eps= and comparison="
            )
        if order not in (None, method.order):
            raise ValueError(f"order={order} contradicts method, of order={method.order}")
        found = from_expansion(method, scaled)
        own = Comparison.about(method.reference) if method.reference != 1 else None
    elif isinstance(method, sp.Expr) and not method.is_Matrix:
        if order:
            raise ValueError("order does not fit an expression as method, which has its own")
        method = full_meaning(method)
        found, own = from_expression(method, scaled), numbered_comparison(method)
    elif not isinstance(method, str):
        raise TypeError(
            f"method must be a name, an Expansion or a scalar expression, not {method!r}"
        )
    else:
        found = METHODS[check_choice(method, "method", METHODS)]
        if scaled and not found.scalable:
            raise ValueError(
                f"scaled=True is for an Expansion, expression or 'symmetric', not method={method!r}"
            )
        if not found.any_order and (three_point or order not in (None, 2)):
            others = ", ".join(name for name, other in METHODS.items() if other.any_order)
            raise ValueError(
                f"order, three_point and zeta do not fit method={method!r}; "
                f"use {others} or an Expansion"
            )
    comparison = check_reference(reference, own)
    request = Request(dim, wave, projection, order or 2 + three_point, comparison, scaled)
    return Choice(found, request, polarization is not None)


def check_reference(reference: Any, own: Comparison | None = None) -> Comparison:
    """The comparison medium that ``reference`` and a method's ``own`` agree on."""
    if reference is None:
        return own or Comparison.about(1)
    if isinstance(reference, bool) or reference not in (1, 2):
        raise ValueError(f"reference must be 1 or 2, not {reference!r}")
    if own and own.q != reference:
        raise ValueError(f"reference={reference} contradicts method, which has reference={own.q}")
    return Comparison.about(int(reference))
