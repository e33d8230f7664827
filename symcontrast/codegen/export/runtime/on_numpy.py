"""Integrals in NumPy source."""

from functools import partial
from typing import Any

import numpy as np
from scipy import special

from symcontrast.codegen.export.runtime.marching import (
    LEVELS,
    Walk,
    density,
    first_state,
    pieces,
    tried,
)


def marched(integrand: Any, edges: Any, plan: Any, parameters: Any) -> Any:
    """A row for each integral. Those that are finished drop out."""
    span, near, endless = plan
    zero, rows = np.zeros(span.size), np.arange(span.size)
    s, results = first_state(span, zero, zero, LEVELS), zero + 0j
    while rows.size:
        function = partial(density, integrand, edges=edges, parameters=parameters)
        s = tried(s, function, edges, near, endless, special.erfc)
        if not (going := s.going).all():
            results[rows] = s.result
            rows, edges, near, endless = (x[going] for x in (rows, edges, near, endless))
            parameters = [x[going] if x.ndim else x for x in parameters]
            s = Walk._make([*(x[going] for x in s[:-1]), [x[going] for x in s.history]])
    return results


def quadrature(integrand: Any, limits: Any, marks: Any, scales: Any, parameters: Any) -> Any:
    """Integrals between limits that broadcast with the rest; NaN where they do not converge."""
    shape = np.broadcast_shapes(*map(np.shape, (*limits, *marks, *scales, *parameters)))

    def column(x: Any) -> Any:
        return np.broadcast_to(x, shape).reshape(-1, 1)

    start, stop = map(column, limits)
    marks, scales = (np.hstack([start[:, :0], *map(column, xs)]) for xs in (marks, scales))
    parameters = [column(x) if np.ndim(x) else np.asarray(x)[()] for x in parameters]
    lower, upper = np.minimum(start, stop), np.maximum(start, stop)
    results = np.zeros(start.size, complex)
    for first in range(0, start.size, 512):
        rows = slice(first, first + 512)
        edges, plan = pieces(lower[rows], upper[rows], marks[rows], scales[rows], np.asarray)
        chosen = [x[rows] if x.ndim else x for x in parameters]
        results[rows] = marched(integrand, edges, plan, chosen)
    results = np.where(start[:, 0] > stop[:, 0], -results, results).reshape(shape)
    return (results if results.imag.any() else results.real)[()]
