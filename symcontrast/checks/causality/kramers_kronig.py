"""Is a permittivity causal? `contour` has the method for a function, and `band` that for data."""

from dataclasses import replace
from typing import Any

import numpy as np
import sympy as sp

from symcontrast._base.arguments import real_number, whole_number
from symcontrast.checks.causality.data import check_data
from symcontrast.checks.causality.function import check_function
from symcontrast.checks.causality.report import CausalityReport
from symcontrast.codegen import Kernel, generate

_MAX_DPS = 60


def _positive(value: Any, name: str, limit: float, meaning: str) -> float | None:
    if value is not None and not 0 < (value := real_number(value, name)) < limit:
        raise ValueError(f"{name} is {meaning}, not {value!r}")
    return value


def _kernel(expression: sp.Expr) -> Kernel:
    """A formula in one symbol, which may then be negative or complex."""
    if len(free := expression.free_symbols) > 1:
        names = ", ".join(sorted(map(str, free)))
        raise ValueError(f"the expression must hold one symbol, the wave number, not {names}")
    k = sp.Symbol("k")
    return generate(expression.xreplace(dict.fromkeys(free, k)), [k])


def _frequencies(result: Any) -> np.ndarray:
    """A run's k, which is k1; or k0, where a lossy or dispersive phase 1 makes k1 no frequency."""
    k, settings = np.asarray(result.k), getattr(result, "settings", None)
    eps1 = np.asarray(settings.get("eps1") if isinstance(settings, dict) else None)
    if eps1.dtype.kind not in "iufc" or eps1.size not in (1, k.size) or not eps1.size:
        return k
    if (eps1 == eps1.real.flat[0]).all():
        return k
    k0 = k / np.sqrt(eps1 + 0j)
    return k0.real if (np.abs(k0.imag) <= 1e-12 * np.abs(k0)).all() else k


def _deviations(result: Any, stderr: Any) -> np.ndarray:
    """A run's covariance, as a row for each sample; no rows unless it goes with ``stderr``."""
    arrays = getattr(result, "arrays", None)
    rows = np.asarray(arrays.get("deviations", ()) if isinstance(arrays, dict) else ())
    if rows.ndim == 2 and rows.shape[1:] == np.shape(stderr) == np.shape(result.eps):
        own = np.linalg.norm(rows.real, axis=0) + 1j * np.linalg.norm(rows.imag, axis=0)
        if np.allclose(own, stderr, rtol=1e-3, atol=0):
            return rows
    return np.empty((0, np.size(result.eps)))


def _check_result(result: Any, stderr: Any, tolerance: float | None) -> CausalityReport:
    """Check a run. Wave numbers at which it has no value are left out."""
    k, eps, notes = _frequencies(result), np.asarray(result.eps), []
    if stderr is None and (own := getattr(result, "stderr", None)) is not None:
        stderr = np.where(np.isnan(own), 0, own)  # one sample has no standard error
    deviations = _deviations(result, stderr)
    if k.shape == eps.shape and not (known := np.isfinite(eps)).all():
        notes.append(
            f"{(~known).sum()} of {known.size} wave numbers have no value, and were left out"
        )
        k, eps, deviations = k[known], eps[known], deviations[:, known]
        stderr = np.asarray(stderr)[known] if np.shape(stderr) == known.shape else stderr
    converged = getattr(result, "converged", None)
    if converged is not None and (doubtful := np.size(converged) - np.count_nonzero(converged)):
        notes.append(f"the run did not converge at {doubtful} of {np.size(converged)} wave numbers")
    return replace(check_data(k, eps, stderr, tolerance, deviations), notes=tuple(notes))


def check_kramers_kronig(
    subject: Any,
    /,
    eps: Any = None,
    stderr: Any = None,
    *,
    dps: int | None = None,
    tolerance: float | None = None,
    time_limit: float | None = None,
) -> CausalityReport:
    r"""Check that a permittivity is causal. Time goes as exp(-i omega t), so loss is Im eps > 0.

    .. math:: \varepsilon(k) - \varepsilon(\infty) = \frac{1}{i\pi}\,\mathrm P\!
              \int_{-\infty}^\infty \frac{\varepsilon(x) - \varepsilon(\infty)}{x - k}\,dx

    A function is held to both parts of this on the whole axis, to parity and to passivity, and its
    poles in Im k > 0 are located. Data is held to the real part on its band, with one subtraction
    and a few lines for the loss outside. It passes only if wrong values would have failed.

    A function may have 12 poles on the real axis, which are taken as k + i0. A pole goes unseen if
    its term is below the error of the integrals, or if it lies within 1e-4 k of a real pole. The
    search ends at 24 poles, and the sampling at 60,000 values. If the function refuses complex k,
    poles are inferred from the real axis, less accurately, and a real pole leaves it inconclusive.
    If it refuses k < 0, parity is assumed.

    Data has 12 to 100,000 points, on any grid. It fails if the residual or one point is off by more
    than the errors and the scatter explain, if Im eps is clearly negative, or if Re eps fits
    significantly better once Im eps is scaled, offset or moved along k. A full-wave ensemble brings
    its covariance, and also fails if a stretch of k misses by more than that explains. A run whose
    phase 1 is lossy or dispersive is checked against k0.

    Args:
        subject: a function of k, scalar or vectorised, in any unit; or a SymPy expression in one
            symbol; or the wave numbers (or frequencies) of data, in any order; or the pair
            ``(k, eps)``; or a result with ``k``, ``eps`` and ``stderr``; or a material from
            `io.read_material`, which is checked as data.
        eps: the values of data.
        stderr: the standard error of each part of ``eps``, or a complex number with that of each.
        dps: decimal digits, from 10 to 60. The function gets mpmath numbers, and ``dps`` if it has
            that keyword.
        tolerance: the largest residual that passes, as a fraction of the swing. The default is
            0.03 for data and 1e-6 for a function; with ``dps``, two thirds of the digits.
        time_limit: the seconds of processor time that a function may take, 60 by default and 600
            with ``dps``. Past it the verdict is inconclusive, unless a fault shows without the
            integral. Time spent waiting counts a tenth. A call is never interrupted, so the check
            may end later by one call, of a few values.

    Returns:
        A `CausalityReport`, which is true if its verdict is "passed".

    >>> check_kramers_kronig(lambda k: 1 + 1 / (1 - k**2 - 0.1j * k)).passed
    True
    >>> report = check_kramers_kronig(lambda k: 1 - 1 / (1 + 0.5j * k))
    >>> report.verdict, [f"{pole.imag:.9f}" for pole in report.poles]
    ('failed', ['2.000000000'])
    """
    tolerance = _positive(tolerance, "tolerance", 1, "a fraction between 0 and 1")
    time_limit = _positive(time_limit, "time_limit", np.inf, "a positive, finite number of seconds")
    if isinstance(subject, sp.Expr) and not isinstance(subject, sp.Lambda):
        subject = _kernel(subject)
    if hasattr(subject, "tabulated"):  # a material from a file, which is known on a band only
        subject = subject.tabulated()
    if callable(subject):
        if eps is not None or stderr is not None:
            raise TypeError("eps and stderr go with data, not a function; give dps as a keyword")
        dps = None if dps is None else whole_number(dps, "dps", 10, _MAX_DPS)
        return check_function(subject, dps, tolerance, time_limit)
    if dps is not None:
        raise ValueError("dps is for a function; data is checked in double precision")
    if time_limit is not None:
        raise ValueError("time_limit is for a function, not for data")
    if eps is not None:
        return check_data(subject, eps, stderr, tolerance)
    if hasattr(subject, "k") and hasattr(subject, "eps"):
        return _check_result(subject, stderr, tolerance)
    if isinstance(subject, tuple | list) and len(subject) == 2:
        return check_data(subject[0], subject[1], stderr, tolerance)
    raise TypeError("give a function of k, the arrays k and eps, or a result with .k and .eps")
