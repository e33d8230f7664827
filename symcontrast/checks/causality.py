"""Is a permittivity causal? docs/causality.md describes the method."""

from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from symcontrast.checks.causality_data import check_data
from symcontrast.checks.causality_report import CausalityReport


def _check_result(result: Any, stderr: Any, tolerance: float | None) -> CausalityReport:
    """Check a run. Wave numbers at which it has no value are left out."""
    k, eps, notes = np.asarray(result.k), np.asarray(result.eps), []
    if stderr is None and (stderr := getattr(result, "stderr", None)) is not None:
        stderr = np.where(np.isnan(stderr), 0, stderr)  # one sample has no standard error
    if k.shape == eps.shape and not (known := np.isfinite(eps)).all():
        notes.append(
            f"{(~known).sum()} of {known.size} wave numbers have no value, and were left out"
        )
        k, eps = k[known], eps[known]
        stderr = np.asarray(stderr)[known] if np.shape(stderr) == known.shape else stderr
    converged = getattr(result, "converged", None)
    if converged is not None and (doubtful := np.size(converged) - np.count_nonzero(converged)):
        notes.append(f"the run did not converge at {doubtful} of {np.size(converged)} wave numbers")
    return replace(check_data(k, eps, stderr, tolerance), notes=tuple(notes))


def check_kramers_kronig(
    subject: Any,
    eps: Any = None,
    /,
    stderr: Any = None,
    *,
    tolerance: float | None = None,
) -> CausalityReport:
    """Check a permittivity against the Kramers-Kronig relations."""
    if tolerance is not None:
        if isinstance(tolerance, bool) or not isinstance(tolerance, Real):
            raise TypeError(f"tolerance must be a number, not {tolerance!r}")
        if not 0 < float(tolerance) < 1:
            raise ValueError(f"tolerance is a fraction between 0 and 1, not {tolerance!r}")
        tolerance = float(tolerance)
    if eps is not None:
        return check_data(subject, eps, stderr, tolerance)
    if hasattr(subject, "k") and hasattr(subject, "eps"):
        return _check_result(subject, stderr, tolerance)
    if isinstance(subject, tuple | list) and len(subject) == 2:
        return check_data(subject[0], subject[1], stderr, tolerance)
    raise TypeError("give a function of k, the arrays k and eps, or a result with .k and .eps")
