"""The radial integrals J_l of `theory.multipoles`, for an isotropic medium."""

from functools import cache, partial
from typing import Any

import numpy as np
import sympy as sp

from symcontrast._base.estimate import Estimate
from symcontrast.codegen import Kernel, generate
from symcontrast.integrals.radial import radial_two_point
from symcontrast.media.statistics import Radial
from symcontrast.numerics.arithmetic import Arithmetic
from symcontrast.numerics.halfline import Integrand, integrate
from symcontrast.numerics.mesh import TooManyPanelsError
from symcontrast.numerics.profile import Profile
from symcontrast.numerics.singular import Singularity
from symcontrast.numerics.sweep import sweep
from symcontrast.symbols import q, r
from symcontrast.theory import multipoles
from symcontrast.theory.kernels import Component, fourier_measure
from symcontrast.theory.waves.scalar import Scalar

#: Beyond these values of |u + 1| + |u - 1|, a continued fraction of this depth is exact in floats.
_DEPTHS = {2.5: 27, 10.1: 8}
_OFFSET = sp.Dummy("offset")


@cache
def _spectral_kernel(dim: int, degree: int, far: bool = False, depth: int = 0) -> Kernel:
    variables = [multipoles.inverse] if far else [multipoles.u, multipoles.rho]
    own, lowest = (multipoles.spectral_multipole(dim, n, far, depth) for n in (degree, 0))
    return generate(
        (own + _OFFSET * lowest) * fourier_measure(dim), [_OFFSET, q, multipoles.y, *variables]
    )


@cache
def _direct_kernel(dim: int, degree: int) -> Kernel:
    K, kappa = sp.symbols("K kappa")
    own, lowest = (multipoles.direct_multipole(dim, n, K, kappa) for n in (degree, 0))
    return generate(own + _OFFSET * lowest, [_OFFSET, r, K, kappa])


def _offset(degree: int, ratio: Any) -> float:
    """How much of J_0 is integrated with J_l, whose parts alone may vanish and change sign."""
    return float(np.ceil(2 * max(1, abs(complex(ratio))) ** degree)) * bool(degree)


def _spectral(
    profile: Profile, dim: int, degree: int, ratio: Any, arithmetic: Arithmetic, K: np.ndarray
) -> Estimate:
    """The kernel is singular at q = kappa + K, and at whichever of +-(kappa - K) lies toward it."""
    share, own = (ratio - 1) / (ratio + 1), complex(ratio) == 1
    turn = 1 if (complex(share) * complex((K[0]) * (ratio + 1))).real >= 0 else -1

    def kernel(p: np.ndarray, t: np.ndarray, known: dict[int, Any] | None = None) -> np.ndarray:
        gaps = dict(enumerate((t - p * share, t + p * share, t - p))) | (known or {})
        own_k = p / (ratio + 1)
        with np.errstate(all="ignore"):
            y, u, rho = multipoles.variables(t, own_k, own_k * ratio, *gaps.values())
        t, nearly = np.broadcast_to(t, u.shape), arithmetic.approximate(u)
        depths = {2.5: 0} if arithmetic.digits or dim < 3 or not degree else _DEPTHS
        tier = np.searchsorted(list(depths), np.abs(nearly + 1) + np.abs(nearly - 1))
        values = arithmetic.zeros(u.shape)
        for n, depth in enumerate([0, *depths.values()]):
            if (here := tier == n).any():
                rest = (1 / u[here],) if n else (u[here], rho[here])
                form = _spectral_kernel(dim, degree, bool(n), depth)
                values[here] = arithmetic.evaluate(
                    form, _offset(degree, ratio), t[here], y[here], *rest
                )
        return values

    outer = Singularity(kernel, lambda t, gap, _: kernel(t - gap, t, {2: gap}))
    inner = Singularity(
        kernel,
        lambda t, gap, _: kernel((t - gap) / (turn * share), t, {turn < 0: gap}),
        ratio=turn * share,
    )
    integrand = Integrand(
        kernel, singularity=outer, inner=None if own else inner, mean_decay=dim + 1
    )
    return integrate(profile, integrand, K * (ratio + 1), arithmetic)


def _direct(
    profile: Profile, dim: int, degree: int, ratio: Any, arithmetic: Arithmetic, K: np.ndarray
) -> Estimate:
    kernel, own = _direct_kernel(dim, degree), complex(ratio) == 1
    integrand = Integrand(
        lambda p, t: arithmetic.evaluate(kernel, _offset(degree, ratio), t, p, p * ratio),
        frequency=1 + abs(complex(ratio)),
        tail_power=max(profile.decay - 1, 0.01) if profile.decay else 1,
        damped=own,
    )
    return integrate(profile, integrand, K, arithmetic)


def _on_a_line(
    statistic: Radial, degree: int, K: np.ndarray, ratio: Any, arithmetic: Arithmetic
) -> Estimate:
    """Two directions are all there are, and each is a term of the local expansion."""
    total = Estimate.exact(arithmetic.zeros(K.size))
    for sign, step in ((1, ratio - 1), ((-1) ** degree, ratio + 1)):
        if complex(step):
            s = K * step
            s = np.where(arithmetic.approximate(s).imag < 0, arithmetic.real(s) + 0j, s)  # rounding
            part = radial_two_point(
                statistic, s, Component(1, local=True, wave=Scalar()), arithmetic
            )
        else:
            forward = 0.5j * statistic.profile.sample(arithmetic.numbers([0.0]), arithmetic)
            part, step = Estimate.exact(K * forward), 1
        factor = sign * ratio ** (degree - 1) / (2 * step)
        total = Estimate(
            total.value + factor * part.value, total.bound + abs(complex(factor)) * part.bound
        )
    return total


def radial_multipoles(
    statistic: Radial, dim: int, count: int, K: np.ndarray, ratio: Any, arithmetic: Arithmetic
) -> Estimate:
    """J_l [point, degree] below ``count``, for K in the first quadrant and kappa = ``ratio`` K.

    A spectral density needs Im kappa >= Im K.
    """
    statistic.require_precision(arithmetic)
    route, found = _spectral if statistic.spectral else _direct, []
    for degree in range(count):
        if statistic.spectral and dim == 1:
            found.append(_on_a_line(statistic, degree, K, ratio, arithmetic))
            continue
        compute = partial(route, statistic.profile, dim, degree, ratio, arithmetic)
        try:
            value, bound, _ = compute(K) if arithmetic.digits else sweep(compute, K)
        except TooManyPanelsError as cause:
            largest = np.abs(arithmetic.approximate(K)).max()
            raise ValueError(
                f"K = {largest:g} is too large for this medium: it needs {cause}"
            ) from None
        if offset := _offset(degree, ratio):
            value, bound = value - offset * found[0].value, bound + offset * found[0].bound
        found.append(Estimate(value, bound))
    return Estimate(np.array([x.value for x in found]).T, np.array([x.bound for x in found]).T)
