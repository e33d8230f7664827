"""Bessel's J on real balls, from Taylor series that neighbouring arguments share.

Between 8 and a few thousand, Arb sums a long series that cancels, anew for every argument.
Quadrature asks for many close ones, and a polynomial serves those five to ten times faster.
"""

from functools import lru_cache
from itertools import count
from math import lgamma, log

from flint import arb, arb_poly, ctx

_RADIUS = 2  # of the interval that one polynomial serves
_LEAST, _MOST = 8, 2**16  # below, Arb is as fast; above, arguments are seldom close
_MAX_BITS = 1024  # more is asked for only to resolve a cancellation, at a single point


def bessel_j(order: arb, x: arb) -> arb:
    """``x.bessel_j(order)``: a ball that holds the true value, at the working precision."""
    nearly = float(x)
    if not (
        _LEAST <= nearly <= _MOST
        and ctx.prec <= _MAX_BITS
        and order.is_integer()
        and abs(order) <= nearly / 2  # J oscillates there, so it is small only near a zero
    ):
        return x.bessel_j(order)
    centre = 2 * _RADIUS * int(nearly / (2 * _RADIUS)) + _RADIUS
    if not abs(offset := x - centre) < 1.01 * _RADIUS:
        return x.bessel_j(order)
    return _taylor(int(order.unique_fmpz()), centre, ctx.prec)(offset)


@lru_cache(maxsize=1024)
def _taylor(order: int, centre: int, bits: int) -> arb_poly:
    """J about ``centre``, by Bessel's equation, with the remainder in the constant's radius.

    No derivative of J exceeds 1, so the remainder after n terms is below radius**n / n!.
    """
    terms = next(n for n in count(2) if lgamma(n + 1) - n * log(1.01 * _RADIUS) > bits * log(2))
    x, square = arb(centre), centre**2
    value = x.bessel_j(order)
    series = [arb(0), arb(0), value, x.bessel_j(order - 1) - order * value / x]
    for n in range(terms - 2):
        a, b, c, d = series[-4:]
        total = a + 2 * centre * b + (n * n + square - order**2) * c
        total += centre * (n + 1) * (2 * n + 1) * d
        series.append(total / (-square * (n + 1) * (n + 2)))
    return arb_poly([value + arb(0, 1) * arb(2) ** -bits, *series[3:]])
