"""The terms of A_2 at small or at large k."""

from functools import lru_cache
from math import floor
from typing import Any

import sympy as sp

from symcontrast._base.warnings import warn
from symcontrast.algebra.asymptotic_series import NoSeriesError
from symcontrast.algebra.end_terms import Term
from symcontrast.asymptotics.kernel_transforms import kernel_transform
from symcontrast.asymptotics.oscillations import waves_from_breakpoints, waves_from_tail
from symcontrast.asymptotics.residues import expand_medium, residues
from symcontrast.asymptotics.statistic import Statistic, x
from symcontrast.media.medium import Medium
from symcontrast.media.statistics import ClosedForm
from symcontrast.symbols import k
from symcontrast.theory.kernels import Component, forward_scattering

_LAST_START = 20  # the highest power at which the first term of a statistic is looked for


def two_point_terms(
    medium: Medium,
    component: Component,
    order: Any,
    positive: dict[Any, sp.Symbol],
    large: bool = False,
) -> tuple[list[Term], sp.Expr]:
    """A_2 through k**order, or through k**-order at ``large`` k, as `expand_medium` gives it."""

    def expand(statistic: Statistic, form: ClosedForm) -> tuple[Term, ...]:
        if not form.convergent:
            _check_convergence(statistic, component)
        terms = _terms(statistic, component, order, large)
        if not large:
            _check_symbolic_exponents(statistic)
        return terms

    return expand_medium(medium, positive, expand)


def _check_convergence(statistic: Statistic, component: Component) -> None:
    """The transform is continued past any divergence, so that must be ruled out first."""
    dim = component.dim
    small, large = (min(1 - dim, -1), 2 - dim) if statistic.spectral else (-min(dim, 2), -1)
    statistic.refuse_power(small, large=False, result="A_2")
    statistic.refuse_power(large, large=True, result="A_2")


def _check_symbolic_exponents(statistic: Statistic) -> None:
    """A symbol in an exponent counts as zero, which drops no larger term only if it adds to it."""
    function = statistic.pieces[0 if statistic.spectral else -1].function
    if not any(power.has(x) and not power.exp.is_number for power in function.atoms(sp.Pow)):
        return
    attempts = (statistic.terms(order, not statistic.spectral) for order in range(_LAST_START))
    for term in next(filter(None, attempts), []):
        symbolic = term.exponent.as_independent(sp.Symbol, as_Add=True)[1]
        if not (symbolic if statistic.spectral else -symbolic).is_nonnegative:
            warn(
                f"in the exponent {term.exponent} a symbol lowers the power of k, and order counts "
                "it as zero: terms that were left out may exceed those that were kept"
            )
            return


@lru_cache(maxsize=256)
def _terms(statistic: Statistic, component: Component, order: Any, large: bool) -> tuple[Term, ...]:
    dim, first = component.dim, min(component.dim, 2)  # the lowest power at small k
    powers = range(-floor(order), first) if large else range(first, floor(order) + 1)
    kernel = kernel_transform(component, statistic.spectral)
    found = residues(statistic, kernel, powers, order, large)
    if (forward := forward_scattering(component)) and (large or order >= 1):
        found.append(Term(forward / k * _at_origin(statistic), sp.S.One, sp.S.Zero, sp.S.Zero))
    if large and statistic.spectral:
        found += [
            wave._replace(coefficient=statistic.scale**dim * wave.coefficient)
            for wave in waves_from_tail(statistic.terms(order + dim, True), component, order)
        ]
    elif large:
        found += waves_from_breakpoints(statistic.pieces, x, component, order)
    return tuple(found)


def _at_origin(statistic: Statistic) -> sp.Expr:
    """The spectral density of layers at q = 0, over the length that is the unit of the terms."""
    if not statistic.spectral:
        return 2 * statistic.regular_part(sp.S.One, 0, large=True)
    terms = [term for term in statistic.terms(0, large=False) if not term.exponent.is_positive]
    if any(term[1:3] != (0, 0) for term in terms):
        raise NoSeriesError("it is not finite at q = 0, so A_2 of layers diverges")
    return statistic.scale * sp.Add(*(term.coefficient for term in terms))
