"""The quadrature of exported code. ``quadrature.c`` and ``quadrature.f90`` take the same steps.

Marks cut the range into pieces, and each piece has two spans, from within it to either end. A span
is covered in u = -log(distance to the end), panel after panel, with steps that adapt as in an ODE
solver. That absorbs any integrable singularity at a mark, and finds a narrow peak there.

Beyond all marks and scales, each octave of an infinite range is a span. Cutting the integral off
smoothly there leaves of an oscillating tail only its mean. That is a sum of powers, so the
integrals up to successive octaves can be extrapolated.

The state is a few numbers, so the steps suit arrays and JAX as well as a plain loop.
"""

import math
from collections import namedtuple
from collections.abc import Callable
from typing import Any

import numpy as np

TOLERANCE = 1e-12  # of a panel, relative to the integral of the modulus so far
MOST_PANELS = 5000
LEVELS = 4  # of the extrapolation, the plain sum included
SHARE = 0.47  # of a piece's first span; not a half, where an integrand may well be 0/0

# mass: the integral of the modulus; scale: the largest guess at it; error: the sum of the misfits.
# Of this octave, cut is what the smooth cutoff removes and bulk the mass; before is the last bulk.
Walk = namedtuple(
    "Walk", "going result panels span u stride total mass scale error cut bulk before history"
)


def chebyshev_rule(n: int, cos: Callable[[Any], Any], pi: Any) -> list[list[Any]]:
    """Clenshaw-Curtis nodes and weights on [0, 1], and weights for the last two coefficients."""
    rows = []
    for j in range(n + 1):
        angle, share = pi * j / n, pi / pi / (n if 0 < j < n else 2 * n)
        waves = sum(
            (2 - (2 * m == n)) * cos(2 * m * angle) / (4 * m * m - 1) for m in range(1, n // 2 + 1)
        )
        last = share * (-1) ** j
        rows.append([(1 - cos(angle)) / 2, share * (1 - waves), last, 2 * last * cos(angle)])
    return [list(column) for column in zip(*rows, strict=True)]


def first_state(span: Any, zero: Any, nothing: Any, levels: int) -> Walk:
    """``zero`` is real, and ``nothing`` is a zero of the integrand's type."""
    unknown = nothing + math.nan
    sums = [nothing, zero, zero, zero, nothing, zero, zero]
    return Walk(
        span >= 0, unknown, 0 * span, span, zero, zero + 4, *sums, *[[unknown] * 2 * levels]
    )


def panel_width(s: Walk, tail: int) -> Any:
    """``tail`` is the number of the first span that is an octave."""
    return np.minimum(s.stride, np.where(s.span < tail, 32, np.minimum(1 - s.u, 0.5)))


def extrapolated(estimate: Any, history: list[Any], allowed: Any) -> tuple[Any, list[Any]]:
    """Aitken's rule, repeated: the limit, or NaN before it is settled; and the new history."""
    limit, new = estimate * math.nan, []
    for old, earlier in zip(history[::2], history[1::2], strict=True):
        change = estimate - old
        new += [estimate, change]
        settled = (abs(change) <= 10 * allowed) & (abs(earlier) <= 1e4 * allowed)
        limit = np.where(settled, estimate, limit)
        shrinks = abs(change) < 0.9 * abs(earlier)
        ratio = change / np.where(shrinks, earlier - change, 1)
        estimate = np.where(shrinks, estimate + change * ratio, estimate)
    return limit, new


def advanced(s: Walk, tail: int, endless: Any, depth: Any, tolerance: Any, sums: Any) -> Walk:
    """Take a panel or try a smaller one. A span may end once u has reached ``depth``."""
    value, cut, size, misfit, last = sums
    width, in_tail = panel_width(s, tail), s.span >= tail
    scale = np.where((s.mass + size > s.scale) & (size < math.inf), s.mass + size, s.scale)
    allowed = tolerance * scale + 1e-300
    good = misfit <= allowed
    u, total, mass, error, cut, bulk = (
        np.where(good, old + new, old)
        for old, new in zip(
            (s.u, s.total, s.mass, s.error, s.cut, s.bulk),
            (width, value, size, misfit, cut, size),
            strict=True,
        )
    )
    factor = np.minimum(0.9 * (allowed / (misfit + 1e-20 * allowed)) ** 0.0625, 3)
    stride = np.where(good, np.minimum(s.stride, 32) * factor, 0.4 * width)

    ends = good & np.where(in_tail, u > 1 - tolerance / 1000, (u >= depth) & (last <= allowed))
    limit, history = extrapolated(total - cut, s.history, allowed)
    fades = (bulk <= 1.95 * s.before) & ((mass > 0) | (s.span > tail + 60))
    done = ends & np.where(endless, in_tail & fades & (limit == limit), s.span == tail - 1)
    trusted = done & (error <= 1e4 * tolerance * mass + 1e-290)
    stuck = (stride < tolerance / 1000) | (u > 20 * depth + 50) | (s.span > tail + 200)
    return Walk(
        going=np.where(done | stuck, False, s.panels < MOST_PANELS),
        result=np.where(trusted, np.where(endless, limit, total), math.nan),
        panels=s.panels + 1,
        span=s.span + ends,
        u=np.where(ends, 0, u),
        stride=np.where(ends, np.where(in_tail, stride / 2, 4), stride),
        total=total,
        mass=mass,
        scale=scale,
        error=error,
        cut=np.where(ends, 0, cut),
        bulk=np.where(ends, 0, bulk),
        before=np.where(ends, bulk, s.before),
        history=[np.where(ends & in_tail, *pair) for pair in zip(history, s.history, strict=True)],
    )


# On arrays of doubles, whose last axis counts marks, edges or nodes

NODES, WEIGHTS, LAST, BEFORE_LAST = np.array(chebyshev_rule(32, math.cos, math.pi))


def pieces(lower: Any, upper: Any, marks: Any, scales: Any, fixed: Any) -> tuple[Any, Any]:
    """The edges; and the first span that counts, the least scale, and whether there is a tail."""
    inside = (lower < marks) & (marks < upper)
    edges = np.concatenate([lower, np.sort(np.where(inside, marks, lower))], -1)
    sizes = abs(fixed(np.concatenate([edges, scales], -1)))
    usable = (sizes > 0) & (sizes < math.inf)
    near, far = np.where(usable, sizes, math.inf).min(-1), np.where(usable, sizes, 0).max(-1)
    end = np.where(upper == math.inf, np.where(far > 0, 2.47 * far, 1)[..., None], upper)
    return np.concatenate([edges, end], -1), (
        2 * (~inside).sum(-1),
        near,
        upper[..., 0] == math.inf,
    )


def piece_of(span: Any, edges: Any) -> list[Any]:
    """The two edges of a span's piece; in the tail, those of the last piece."""
    number = np.minimum(span // 2, edges.shape[-1] - 2)
    return [np.take_along_axis(edges, number + side, -1) for side in (0, 1)]


def density(integrand: Any, span: Any, u: Any, edges: Any, parameters: Any) -> Any:
    """The integrand for a unit of u. It takes a point as a base and an offset from that."""
    (left, right), octave = piece_of(span, edges), span - 2 * (edges.shape[-1] - 1)
    base = np.where(octave >= 0, 0, np.where(span % 2 == 1, right, left))
    reach = (right - left) * np.where(span % 2 == 1, SHARE - 1, SHARE)
    offset = np.where(octave >= 0, right * 2.0**octave * 2**u, reach * np.exp(-u))
    slope = np.where(octave >= 0, math.log(2), 1 - 2 * (span % 2)) * offset
    return integrand(base, offset, *parameters) * slope


def tried(s: Walk, function: Any, edges: Any, near: Any, endless: Any, erfc: Any) -> Walk:
    """The state after one panel of ``function``, the density at a span and u."""
    tail, span = 2 * (edges.shape[-1] - 1), s.span[..., None]
    width, (left, right) = panel_width(s, tail), piece_of(span, edges)
    u = s.u[..., None] + width[..., None] * NODES
    values = function(span, u)
    values = np.where((left == right) & ~np.isfinite(values), 0, values)
    sums = (
        width * (values * WEIGHTS).sum(-1),
        width * (values * erfc(6 - 12 * u) * WEIGHTS).sum(-1) / 2,
        width * (abs(values) * WEIGHTS).sum(-1),
        width * (abs((values * LAST).sum(-1)) + abs((values * BEFORE_LAST).sum(-1))),
        abs(values[..., -1]),
    )
    depth = 30 + np.log(np.clip((right - left)[..., 0] / near, 1, 1e40))
    return advanced(s, tail, endless, depth, TOLERANCE, sums)
