"""What an effective permittivity means for a wave."""

from collections.abc import Callable
from functools import cache
from typing import Any

import mpmath
import numpy as np
import sympy as sp
from mpmath.libmp import prec_to_dps

from symcontrast._base.arguments import check_waves, is_function, known_range, number_array
from symcontrast._base.labels import elementwise
from symcontrast.codegen import Kernel, generate
from symcontrast.media.medium import Medium
from symcontrast.media.samples.ensemble import check_medium
from symcontrast.numerics.arithmetic import DOUBLE
from symcontrast.predict.choice import choose
from symcontrast.predict.evaluation import wave_number_of
from symcontrast.predict.problem import pose_problem
from symcontrast.symbols import eps_e
from symcontrast.theory.expansion import Expansion
from symcontrast.theory.kernels import Component

_INDEX = sp.sqrt(eps_e)
_QUANTITIES = {
    "index": _INDEX,
    "speed": sp.re(1 / _INDEX, evaluate=False),
    "attenuation": sp.im(1 / _INDEX, evaluate=False),
}


@cache
def _kernel(quantity: str) -> Kernel:
    return generate(_QUANTITIES[quantity], [eps_e])


def _own_digits(array: np.ndarray) -> int | None:
    """The digits that mpmath numbers hold, if there are any among these."""
    numbers = (x for x in array.flat if isinstance(x, mpmath.mpf | mpmath.mpc))
    bits = [part.bc for x in numbers for part in (x.real, x.imag)] if array.dtype == object else []
    return max(mpmath.mp.dps, prec_to_dps(max(bits)) + 1) if bits else None


def _evaluate(quantity: str, eps: Any, dps: int | None) -> Any:
    array = number_array(eps, "eps", finite=False)  # NaN marks a failed point, and passes through
    nearly = array.astype(complex) + 0j
    dps = _own_digits(array) if dps is None else dps
    if dps is None:
        return _kernel(quantity)(nearly)
    result = np.full(array.shape, mpmath.nan, dtype=object)
    known = np.isfinite(nearly)
    result[known] = _kernel(quantity)(array[known], dps=dps)
    return result[()]


@elementwise("eps")
def refractive_index(eps: Any, dps: int | None = None) -> Any:
    """The complex index n + i kappa = sqrt(eps), on the branch with n >= 0; loss is kappa > 0.

    The paper's "n_e" and "kappa_e" are other quantities: the reciprocals of `phase_speed` and
    `attenuation_coefficient`. In all three functions, mpmath numbers keep their digits.

    Args:
        eps: permittivities, real or complex; NaN passes through.
        dps: decimal digits, for an mpmath result.

    Returns:
        Complex numbers in the shape of ``eps``.

    >>> complex(refractive_index(3 + 4j))
    (2+1j)
    """
    return _evaluate("index", eps, dps)


@elementwise("eps")
def phase_speed(eps: Any, dps: int | None = None) -> Any:
    """The paper's effective phase speed over that of light, c_e / c = Re eps**(-1/2).

    Args:
        eps: permittivities, real or complex; NaN passes through.
        dps: decimal digits, for an mpmath result.

    Returns:
        Real numbers in the shape of ``eps``.
    """
    return _evaluate("speed", eps, dps)


@elementwise("eps")
def attenuation_coefficient(eps: Any, dps: int | None = None) -> Any:
    """The paper's attenuation coefficient, gamma_e / c = Im eps**(-1/2); loss makes it negative.

    The amplitude falls along the way as exp(-kappa k0 x), with kappa from `refractive_index`.

    Args:
        eps: permittivities, real or complex; NaN passes through.
        dps: decimal digits, for an mpmath result.

    Returns:
        Real numbers in the shape of ``eps``.
    """
    return _evaluate("attenuation", eps, dps)


def transparency_interval(
    medium: Medium,
    eps1: Any = 1,
    eps2: Any = None,
    method: str | Expansion = "scaled",
    *,
    reference: int | None = None,
    scaled: bool = False,
    polarization: str | None = None,
) -> tuple[float, float]:
    """The interval 0 <= k1 < end in which a stealthy medium has Im eps_e = 0, as (0, end).

    If the spectral density is zero below Q_U, nothing scatters until the wave number at which the
    method takes A_2 reaches Q_U / 2 (Q_U for ``"local"``). A medium with no such gap gives (0, 0).
    In an anisotropic medium the interval holds for waves in every direction.

    Args:
        medium: the microstructure.
        eps1, eps2: positive permittivities, or functions of k0 with such values.
        method: a two-point formula that takes A_2 at a wave number which the phases fix.
        reference, scaled, polarization: as in `effective_permittivity`.

    Returns:
        The two ends of the interval, as wave numbers in phase 1.
    """
    medium = check_medium(medium)
    projection = "tensor" if getattr(method, "tensor", False) else "trace"
    choice = choose(medium.dim, method, projection, reference, scaled, polarization=polarization)
    formula = choice.formula
    if formula.order != 2 or any(terms.material == eps_e for terms in formula.terms):
        raise ValueError(
            "method must be a two-point formula with A_2 at a wave number that the phases fix, "
            f"such as 'scaled' or an Expansion of order 2, not {method!r}"
        )

    def reach(k1: Any, k0: Any) -> tuple[float, float]:
        """The largest q that scatters this wave, and its k1."""
        waves = check_waves(k1, k0, eps1, eps2)
        for name in ("eps1", "eps2"):
            if (eps := waves[name].astype(complex)).shape or eps.imag or eps.real <= 0:
                place = (
                    f", and is {complex(eps):.6g} at k0 = {k0:.6g}" if k0 and not eps.shape else ""
                )
                raise ValueError(
                    f"{name} must be one real, positive number{place}: lossy phases always absorb"
                )
        if medium.is_pure:
            return 0.0, 0.0
        problem = pose_problem(medium, waves, choice.request.comparison)(DOUBLE)
        return max(
            wave_number_of(problem, formula, terms, largest=True)[0].real
            * Component(medium.dim, local=terms.local).singular_ratio
            for terms in formula.terms
        ), float(problem.raw_wave_number(problem.eps[0])[0].real)

    dispersive = is_function(eps1) or is_function(eps2)
    ratio = None if dispersive else reach(1, None)[0]
    if medium.is_pure:
        return 0.0, float("inf")
    limit = medium.stealthy_limit()
    if ratio or not limit:
        return 0.0, float(limit / (ratio or 1))
    low, high = known_range(eps1, eps2)
    end = _first_root(lambda k0: reach(None, k0)[0] - limit, max(low, 1e-3 * limit), high)
    return 0.0, reach(None, end)[1]


def _first_root(excess: Callable[[float], float], start: float, stop: float) -> float:
    """The lowest k0 at which ``excess`` reaches zero. Little beyond it is looked at."""
    from scipy.optimize import brentq

    below = None
    for k0 in np.unique(np.minimum(start * 1.03 ** np.arange(500), stop)):
        if excess(k0) < 0:
            below = k0
        elif below is None:
            break
        else:
            return float(brentq(excess, below, k0, xtol=1e-14 * k0))
    raise ValueError(
        f"the interval ends {'below' if below is None else 'above'} k0 = {k0:.6g}, "
        "outside the range in which eps1 and eps2 are known"
    )
