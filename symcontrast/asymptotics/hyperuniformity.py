"""The variance of the volume fraction in a large window, and the class that it puts a medium in.

Like A_2, the variance is a Mellin convolution of the medium's statistic, with 1 / R as k.
"""

from fractions import Fraction
from functools import cache
from typing import NamedTuple

import sympy as sp

from symcontrast.algebra import mellin
from symcontrast.algebra.asymptotic_series import NoSeriesError
from symcontrast.algebra.end_terms import Term, as_expression, merged
from symcontrast.algebra.simplification import at_arbitrary_values
from symcontrast.asymptotics.kernel_transforms import standing_wave_transform
from symcontrast.asymptotics.residues import (
    check_formula,
    expand_medium,
    residues,
    restore,
    signed_symbols,
)
from symcontrast.asymptotics.statistic import Statistic, x
from symcontrast.media.medium import Medium
from symcontrast.media.moment import with_integrals
from symcontrast.symbols import q, r
from symcontrast.theory.kernels import fourier_measure, standing_wave

_CANCELLED = 1e-10  # share of its parts below which a sum of integrals is zero


class Hyperuniformity(NamedTuple):
    """What `hyperuniformity` returns.

    Attributes:
        kind: ``"I"``, ``"II"`` or ``"III"`` for the class of a hyperuniform medium, and otherwise
            ``"ordinary"`` or ``"anti-hyperuniform"``. It is None if a symbol leaves it open.
        variance: the leading power of the variance at large R, with its coefficient.
    """

    kind: str | None
    variance: sp.Expr


def hyperuniformity(medium: Medium, R: sp.Symbol = r) -> Hyperuniformity:
    r"""The law of ``medium.volume_fraction_variance(R)`` at large R, and the medium's class.

    If the spectral density goes as :math:`q^\alpha` at small q, they are

    =======================  ======================  ========================
    ``kind``                 :math:`\alpha`          :math:`\sigma^2(R)`
    =======================  ======================  ========================
    ``"I"``                  above 1, or a gap       :math:`R^{-d-1}`
    ``"II"``                 1                       :math:`R^{-d-1} \ln R`
    ``"III"``                between 0 and 1         :math:`R^{-d-\alpha}`
    ``"ordinary"``           0                       :math:`R^{-d}`
    ``"anti-hyperuniform"``  below 0                 :math:`R^{-d-\alpha}`
    =======================  ======================  ========================

    A logarithm comes with the constant that stands beside it. If alpha is a symbol, the law is the
    sum of the terms of classes I and III, which holds for every alpha but 1.

    Args:
        medium: an isotropic medium with a formula for either statistic, as for `small_k`.
        R: the symbol of the window's radius.

    Returns:
        The pair ``kind`` and ``variance``.

    >>> from symcontrast import media
    >>> hyperuniformity(media.Debye(dim=3, phi=0.25, length=1), sp.Symbol("R"))
    Hyperuniformity(kind='ordinary', variance=9/(8*R**3))
    """
    if not isinstance(R, sp.Symbol):
        raise TypeError(f"R must be a SymPy symbol, not {R!r}")
    medium = check_formula(medium, R)
    if medium.is_pure:
        return Hyperuniformity("I", sp.S.Zero)
    positive, dim = signed_symbols(medium), medium.dim
    terms, length = expand_medium(medium, positive, lambda found, _: _leading_terms(found, dim))
    radius = sp.Dummy(positive=True)
    flipped = [Term(c * (-1) ** m, -n, m, w) for c, n, m, w in terms]
    law = restore(as_expression(flipped, radius, 1 / length), positive)
    return Hyperuniformity(_kind(terms, dim), law.xreplace({radius: R}))


@cache
def _window_transform(dim: int, spectral: bool) -> sp.Expr:
    """The counterpart of `kernel_transform` for the variance."""
    transform = mellin.closed_transform(standing_wave(dim + 2, x) ** 2, x, sp.S.Zero, sp.oo)
    if spectral:
        return fourier_measure(dim).subs(q, 1) * transform
    return transform / standing_wave_transform(dim)


def _leading_terms(statistic: Statistic, dim: int) -> list[Term]:
    """The terms in 1 / R of the lowest power, and of those that a symbol may make the lowest."""
    _check_tails(statistic, dim)
    kernel = _window_transform(dim, statistic.spectral)
    for order in (dim, dim + 1):
        terms = merged(residues(statistic, kernel, range(dim, order + 1), order))
        found = [term for term in terms if not _cancels(term.coefficient, statistic)]
        if any((order - term.exponent).is_nonnegative for term in found):
            break
    return [x for x in found if not any((x.exponent - y.exponent).is_positive for y in found)]


def _check_tails(statistic: Statistic, dim: int) -> None:
    """The transform would be continued past a divergence, and knows nothing of Bragg rings."""
    if statistic.spectral:
        statistic.refuse_power(-dim, large=False, result="the variance")
        statistic.refuse_power(1, large=True, result="the variance")
        return
    statistic.refuse_power(0, large=True, result="the variance")
    if any(term.frequency != 0 for term in statistic.terms(Fraction(dim - 1, 2), large=True)):
        raise NoSeriesError("it rings at large r as a crystal's does, and so does the variance")


def _cancels(coefficient: sp.Expr, statistic: Statistic) -> bool:
    """Whether its integrals add up to zero, as those of a hyperuniform autocovariance do."""
    if statistic.spectral or statistic.is_closed:
        return False
    terms = sp.Add.make_args(at_arbitrary_values(with_integrals(sp.expand_mul(coefficient))))
    values = [complex(term) for term in terms]
    return abs(sum(values)) <= _CANCELLED * sum(map(abs, values))


def _kind(terms: list[Term], dim: int) -> str | None:
    if len({term.exponent for term in terms}) != 1:
        return None
    alpha, logarithm = terms[0].exponent - dim, any(term.log_power for term in terms)
    if alpha == 1:
        return "II" if logarithm else "I"
    if alpha == 0 and not logarithm:
        return "ordinary"
    return "III" if alpha.is_positive else "anti-hyperuniform" if alpha.is_nonpositive else None
