"""Is a permittivity causal? docs/causality.md describes the method."""

from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from symcontrast.checks.causality_data import check_data
from symcontrast.checks.causality_function import check_function
from symcontrast.checks.causality_report import CausalityReport
from symcontrast.codegen.numbers import check_dps

MAX_DPS = 60


def _check_result(result: Any, stderr: Any, tolerance: float | None) -> CausalityReport:
    """Check a run. Wave numbers at which it has no value are left out."""
    k, eps, notes = np.asarray(result.k), np.asarray(result.eps), []
    if stderr is None and (own := getattr(result, "stderr", None)) is not None:
        stderr = np.where(np.isnan(own), 0, own)  # one sample has no standard error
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
    dps: int | None = None,
    tolerance: float | None = None,
) -> CausalityReport:
    r"""Check that a permittivity is causal. Time goes as exp(-i omega t), so loss is Im eps > 0.

    .. math:: \varepsilon(k) - \varepsilon(\infty) = \frac{1}{i\pi}\,\mathrm P\!
              \int_{-\infty}^\infty \frac{\varepsilon(x) - \varepsilon(\infty)}{x - k}\,dx

    A function is held to both parts of this on the whole axis, to parity and to passivity, and its
    poles in Im k > 0 are located. Data is held to the real part on its band, with one subtraction
    and a few lines for the loss outside. It passes only if wrong values would have failed.

    Args:
        subject: a function of k, scalar or vectorised, in any unit; or the wave numbers (or
            frequencies) of data, in any order; or the pair ``(k, eps)``; or a result with ``k``,
            ``eps`` and ``stderr``.
        eps: the values of data.
        stderr: the standard error of each part of ``eps``, or a complex number with that of each.
        dps: decimal digits. The function gets mpmath numbers, and ``dps`` if it has that keyword.
        tolerance: the largest residual that passes, as a fraction of the swing. The default is
            0.03 for data and 1e-6 for a function; with ``dps``, two thirds of the digits.

    >>> check_kramers_kronig(lambda k: 1 + 1 / (1 - k**2 - 0.1j * k)).passed
    True
    >>> report = check_kramers_kronig(lambda k: 1 - 1 / (1 + 0.5j * k))
    >>> report.verdict, [f"{pole.imag:.9f}" for pole in report.poles]
    ('failed', ['2.000000000'])
    """
    if tolerance is not None:
        if isinstance(tolerance, bool) or not isinstance(tolerance, Real):
            raise TypeError(f"tolerance must be a number, not {tolerance!r}")
        if not 0 < float(tolerance) < 1:
            raise ValueError(f"tolerance is a fraction between 0 and 1, not {tolerance!r}")
        tolerance = float(tolerance)
    if callable(subject):
        if eps is not None or stderr is not None:
            raise TypeError("eps and stderr go with data, not a function; give dps as a keyword")
        if dps is not None and not 10 <= (dps := check_dps(dps)) <= MAX_DPS:
            raise ValueError(f"dps must be from 10 to {MAX_DPS} for this check, not {dps}")
        return check_function(subject, dps, tolerance)
    if dps is not None:
        raise ValueError("dps is for a function; data is checked in double precision")
    if eps is not None:
        return check_data(subject, eps, stderr, tolerance)
    if hasattr(subject, "k") and hasattr(subject, "eps"):
        return _check_result(subject, stderr, tolerance)
    if isinstance(subject, tuple | list) and len(subject) == 2:
        return check_data(subject[0], subject[1], stderr, tolerance)
    raise TypeError("give a function of k, the arrays k and eps, or a result with .k and .eps")
