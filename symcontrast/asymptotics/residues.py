r"""The series of an integral over a medium's statistic, from the poles of its Mellin transform.

The integral is :math:`\frac{1}{2\pi i}\int W(s)\,M(s)\,k^s ds`, where W belongs to the kernel and M
to the medium. A pole of W gives a whole power of k times a moment of the medium. A pole of M comes
from a power in the medium's statistic. Where the two meet, there is a logarithm.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from typing import Any

import sympy as sp

from symcontrast._base.arguments import exact
from symcontrast.algebra.asymptotic_series import NoSeriesError, weight
from symcontrast.algebra.end_terms import Term
from symcontrast.asymptotics.statistic import Statistic, laurent, x
from symcontrast.media.medium import Medium
from symcontrast.media.moment import with_integrals
from symcontrast.media.samples.ensemble import check_medium
from symcontrast.media.statistics import ClosedForm

_statistic = lru_cache(maxsize=64)(Statistic.of)


def check_formula(medium: Any, variable: sp.Symbol) -> Medium:
    """A medium that can be expanded, and that has no parameter of the variable's name."""
    medium = check_medium(medium, symbolic=True)
    if not medium.closed_forms(x):
        raise ValueError(
            "medium must be isotropic and given by a SymPy formula; for a table, a sample or a "
            "callable, measure the leading term with check_scaling"
        )
    if variable.name in {symbol.name for symbol in _symbols(medium)}:
        raise ValueError(
            f"medium holds a symbol named {variable}, which is the result's variable; rename it"
        )
    return medium


def _symbols(medium: Medium) -> set[sp.Symbol]:
    found = set(exact(medium.phi).free_symbols)
    for form in medium.closed_forms(x):
        found |= form.expression.xreplace({new: old for old, new in form.stand_ins}).free_symbols
    return found - {x}


def signed_symbols(medium: Medium) -> dict[Any, sp.Symbol]:
    """A positive symbol for each of the medium's whose sign is open, and for long parameters."""
    positive = {s: _positive(s) for s in _symbols(medium) if s.is_positive is None}
    return positive | {old: new for form in medium.closed_forms(x) for old, new in form.stand_ins}


@lru_cache(maxsize=256)
def _positive(symbol: sp.Symbol) -> sp.Symbol:
    return sp.Dummy(symbol.name, positive=True)


def restore(expression: sp.Expr, positive: dict[sp.Symbol, sp.Symbol]) -> sp.Expr:
    """A result with its integrals, in the user's own symbols."""
    return with_integrals(expression).xreplace({new: old for old, new in positive.items()})


def expand_medium(
    medium: Medium,
    positive: dict[Any, sp.Symbol],
    expand: Callable[[Statistic, ClosedForm], Sequence[Term]],
) -> tuple[list[Term], sp.Expr]:
    """The terms of the first statistic that ``expand`` takes, and the length that is their unit.

    They are written in the symbols of ``positive``, from `signed_symbols`, and await `restore`.
    """
    failures, statistics = [], []
    for form in medium.closed_forms(x):
        label = "spectral density" if form.spectral else "autocovariance"
        function, scale, baxter, moments = (
            part and sp.Tuple(part).xreplace(positive)[0]
            for part in (form.expression, form.scale, form.baxter, form.moments)
        )
        try:
            statistic = _statistic(function, medium.dim, form.spectral, scale, baxter, moments)
            statistics.append((statistic, form, label))
        except NoSeriesError as cause:
            failures.append(f"{label}: {cause}")
    for statistic, form, label in sorted(
        statistics, key=lambda found: len(statistics) > 1 and not found[0].is_closed
    ):
        try:
            return list(expand(statistic, form)), statistic.scale ** (-1 if form.spectral else 1)
        except NoSeriesError as cause:
            failures.append(f"{label}: {cause}")
    raise ValueError(f"medium cannot be expanded, because of its {failures[0]}")


def residues(
    statistic: Statistic, kernel: sp.Expr, powers: Iterable[int], order: Any, large: bool = False
) -> list[Term]:
    """The terms that do not oscillate, through k**order, or through k**-order at ``large`` k.

    ``kernel`` is W, and ``powers`` holds the places of its poles on that side.
    """
    # The medium's own transform is taken at shift + turn * s.
    shift, turn = (statistic.dim, -1) if statistic.spectral else (0, 1)
    at_large_x = large == statistic.spectral
    tail = statistic.terms(order + shift if large else order - shift, at_large_x)

    poles: dict[sp.Expr, dict[int, sp.Expr]] = {sp.Integer(n): {} for n in powers}
    for coefficient, exponent, log_power, frequency in tail:
        if frequency == 0:
            strength = (-1) ** (log_power + at_large_x) * sp.factorial(log_power) * coefficient
            point = sp.expand(turn * (-exponent - shift))
            poles.setdefault(point, {})[-1 - int(log_power)] = strength

    found = []
    factor = (1 if large else -1) * statistic.scale**shift
    for point, own in poles.items():
        if weight(point) < -order if large else weight(point) > order:
            continue
        weights = laurent(kernel, point, -1 - min(own, default=0))
        for power in range(-int(min(weights, default=0))):
            own[power] = statistic.regular_part(shift + turn * point, power, at_large_x)
        for a, first in weights.items():
            for b, second in own.items():
                if (n := -1 - a - b) >= 0:
                    size = factor * first * second * sp.Integer(turn) ** b / sp.factorial(n)
                    found.append(Term(size, point, n, sp.S.Zero))
    return found
