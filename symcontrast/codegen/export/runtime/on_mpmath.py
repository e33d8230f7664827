"""What mpmath source calls."""

from functools import cache
from typing import Any

import mpmath as mp

from symcontrast.codegen.export.runtime.marching import (
    SHARE,
    advanced,
    chebyshev_rule,
    first_state,
    panel_width,
)


def _step(x: Any, at_zero: Any) -> Any:
    if mp.im(x) or mp.isnan(x):
        return mp.nan
    return at_zero if x == 0 else mp.mpf(mp.re(x) > 0)


def _spherical(cylindrical: Any, n: Any, z: Any) -> Any:
    if z == 0 and cylindrical is mp.besselj:
        return mp.mpf(n == 0)
    value = cylindrical(n + mp.mpf(0.5), z) * mp.sqrt(mp.pi / 2) / mp.sqrt(z)
    return mp.re(value) if mp.im(z) == 0 and cylindrical in (mp.besselj, mp.bessely) else value


def _ratio(a: Any, b: Any) -> Any:
    return a / b if b else a * mp.inf


def _number(x: Any) -> Any:
    """A float is the decimal that it prints as."""
    if isinstance(x, complex):
        return mp.mpc(str(x.real), str(x.imag))
    return mp.mpf(str(x)) if isinstance(x, float) else mp.mpmathify(x)


def _converged(function: Any, *args: Any) -> Any:
    """Double the precision until two results agree, or until one shrinks with it to zero."""
    bits, old = mp.mp.prec, None
    for doubling in range(1, 8):
        with mp.workprec((bits + 20) << doubling):
            new = function(*args)
            pairs = list(zip(new, old or new, strict=True))
            if old and all(a == b or abs(a - b) <= abs(a) / 2**bits for a, b in pairs):
                break
        old = new
    else:
        new = [
            0 * a if abs(a) < abs(b) / 2**bits else a if abs(a - b) <= abs(a) / 2**bits else mp.nan
            for a, b in pairs
        ]
    return [+a for a in new]


def _guarded(function: Any, *args: Any) -> Any:
    """Compute once, with the bits that `_quadrature` expects."""
    with mp.workprec(2 * mp.mp.prec + 40):
        values = function(*args)
    return [+a for a in values]


def _where(condition: Any, a: Any, b: Any) -> Any:
    return a if condition else b


def _minimum(a: Any, b: Any) -> Any:
    return mp.mpf(b if b < a else a)


@cache
def _rule(bits: int) -> Any:
    return chebyshev_rule(2 * max(bits // 3, 16), mp.cos, mp.pi)


def _quadrature(integrand: Any, limits: Any, marks: Any, scales: Any, parameters: Any) -> Any:
    """An integral to half the working precision, less 20 bits; NaN if it does not converge."""
    lower, upper = limits
    if not lower < upper:
        if lower > upper:
            return -_quadrature(integrand, limits[::-1], marks, scales, parameters)
        return mp.mpf(0) if lower == upper else mp.nan
    bits, endless = mp.mp.prec // 2 - 20, upper == mp.inf
    edges = [lower, *sorted({x for x in marks if lower < x < upper})]
    sizes = [abs(x) for x in (*edges, *scales) if 0 < abs(x) < mp.inf] or [1]
    edges.append(2.47 * max(sizes) if endless else upper)
    nodes, weights, *highest = _rule(bits)
    tail, steepness, zero = 2 * (len(edges) - 1), mp.sqrt(0.7 * bits + 5), mp.mpf(0)
    s = first_state(0, zero, zero, 4 + bits // 32)
    while s.going:
        left, right = edges[min(s.span, tail - 1) // 2 :][:2]
        width = panel_width(s, tail)
        us = [s.u + width * x for x in nodes]
        if s.span < tail:
            base, share = (right, 1 - mp.mpf(SHARE)) if s.span % 2 else (left, SHARE)
            offsets = [(-1) ** s.span * (right - left) * share * mp.exp(-u) for u in us]
            values = [width * abs(x) * integrand(base, x, *parameters) for x in offsets]
        else:
            offsets = [right * 2 ** (s.span - tail + u) for u in us]
            values = [width * mp.ln2 * x * integrand(zero, x, *parameters) for x in offsets]
        cutoff = (mp.erfc(steepness * (1 - 2 * u)) / 2 if s.span >= tail else 0 for u in us)
        sums = (
            mp.fdot(weights, values),
            mp.fdot(weights, (x * y for x, y in zip(values, cutoff, strict=True))),
            mp.fdot(weights, map(abs, values)),
            sum(abs(mp.fdot(row, values)) for row in highest),
            abs(values[-1]) / width,
        )
        depth = 0.7 * bits + mp.log(max((right - left) / min(sizes), 1))
        s = advanced(s, tail, endless, depth, mp.ldexp(1, -bits - 3), sums)
    return mp.mpmathify(s.result)
