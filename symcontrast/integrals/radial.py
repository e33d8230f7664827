"""A_2 of a statistically isotropic medium, by one radial integral.

The integral runs over the spectral density where that is known, since there the imaginary part has
a non-negative integrand and is exactly zero in a stealthy gap. Otherwise it runs in direct space.
A medium whose one-sided transform is known needs only a finite integral of that, which is smooth.
"""

from fractions import Fraction
from functools import cache, partial
from typing import Any

import numpy as np
import sympy as sp

from symcontrast._base.estimate import Estimate
from symcontrast._base.warnings import warn
from symcontrast.codegen import Kernel, generate
from symcontrast.media.statistics import Radial
from symcontrast.numerics.arithmetic import DOUBLE, Arithmetic, larger, within
from symcontrast.numerics.halfline import Integrand, integrate
from symcontrast.numerics.mesh import TooManyPanelsError
from symcontrast.numerics.precision import relative_error
from symcontrast.numerics.profile import Profile
from symcontrast.numerics.singular import Singularity
from symcontrast.numerics.smooth import integrate_smooth
from symcontrast.numerics.sweep import sweep
from symcontrast.symbols import k as wave_number
from symcontrast.symbols import q
from symcontrast.theory import kernels
from symcontrast.theory.kernels import Component
from symcontrast.theory.multipoles import chord

ACCURACY = 1e-10  # promised of each part in double precision
# k over the density's scale, for a chord: its real part cancels in proportion to that
_SHORT, _LONGEST = 0.35, 30


@cache
def _direct_kernel(component: Component) -> Kernel:
    return generate(kernels.direct_kernel(component), [kernels.z])


@cache
def _fourier_kernel(component: Component, below: bool, near: bool) -> Kernel:
    kernel = kernels.spectral_kernel(component, below, near)
    return generate(kernel, [kernels.gap if near else kernels.x])


@cache
def _measures(component: Component) -> tuple[Kernel, Kernel | None, Kernel | None]:
    """The weight of q; that times the kernel's residue, if it has a pole; and the forward term."""
    measure = kernels.fourier_measure(component.dim)
    residue, forward = kernels.pole_strength(component), kernels.forward_scattering(component)
    pole = generate(residue * q * measure, [q]) if residue else None
    return generate(measure, [q]), pole, generate(forward, [wave_number]) if forward else None


def _in_direct_space(
    profile: Profile, k: np.ndarray, component: Component, arithmetic: Arithmetic
) -> Estimate:
    kernel = _direct_kernel(component)
    integrand = Integrand(
        lambda p, r: arithmetic.evaluate(kernel, p * r) / r,
        frequency=component.singular_ratio,
        tail_power=max(profile.decay - 1, 0.01) if profile.decay else 1,
    )
    return integrate(profile, integrand, k, arithmetic)


def _in_fourier_space(
    profile: Profile, k: np.ndarray, component: Component, arithmetic: Arithmetic
) -> Estimate:
    def weighted(argument: np.ndarray, t: np.ndarray, below: bool, near: bool) -> np.ndarray:
        kernel = _fourier_kernel(component, below, near)
        return arithmetic.evaluate(kernel, argument) * arithmetic.evaluate(measure, t)

    measure, residue, forward = _measures(component)
    singularity = Singularity(
        below=lambda p, t: weighted(p / t, t, below=True, near=False),
        near=lambda t, distance, below: weighted(distance / t, t, below, near=True),
        residue=None if residue is None else lambda p: arithmetic.evaluate(residue, p),
    )
    integrand = Integrand(
        lambda p, t: weighted(p / t, t, below=False, near=False),
        singularity=singularity,
        mean_decay=component.dim + 1,  # Porod's law
    )
    value, error, _ = integrate(profile, integrand, k * component.singular_ratio, arithmetic)
    if forward:
        at_origin = profile.sample(arithmetic.numbers([0.0]), arithmetic)
        value = value + arithmetic.evaluate(forward, k) * at_origin
    return Estimate(value, error)


@cache
def _chord(component: Component) -> tuple[Fraction, Kernel | None]:
    """The transform's weight along the `chord`: a number, times a function unless that is 1."""
    t, own = sp.Dummy("t"), sp.Integer(not component.local)
    weights = component.multipole_weights().items()
    weight = sp.expand(sum(share * chord(n, own, sp.S.One, t)[1] for n, share in weights))
    return (Fraction(1), generate(weight, [t])) if weight.has(t) else (Fraction(weight), None)


def _along_a_chord(
    transform: Any, short: bool, k: np.ndarray, component: Component, arithmetic: Arithmetic
) -> Estimate:
    number, weight = _chord(component)
    factor, end = k * k * arithmetic.exact(number), k * component.singular_ratio
    if component.local:  # the chord is a point
        return Estimate.exact(factor * transform(end, arithmetic))
    if not (arithmetic.digits or end.imag.any()):
        end = end.real

    def integrand(rows: np.ndarray, t: np.ndarray) -> np.ndarray:
        values = factor[rows, None] * transform(end[rows, None] * t, arithmetic)
        return values * arithmetic.evaluate(weight, t) if weight else values

    return integrate_smooth(integrand, k.size, arithmetic, short)


def radial_two_point(
    statistic: Radial, k: np.ndarray, component: Component, arithmetic: Arithmetic
) -> Estimate:
    """A scalar projection of A_2 at a vector of wave numbers with Im k >= 0.

    It is linear in the statistic, which may have either sign.
    """
    result = Estimate.exact(arithmetic.zeros(k.size))
    moving = np.flatnonzero(arithmetic.approximate(k))
    if not moving.size:
        return result
    statistic.require_precision(arithmetic)
    k = k[moving]
    nearly = arithmetic.approximate(k)
    route = partial(
        _in_fourier_space if statistic.spectral else _in_direct_space, statistic.profile
    )
    if statistic.transform and (size := np.abs(nearly).max() / statistic.profile.scale) < _LONGEST:
        route = partial(_along_a_chord, statistic.transform, bool(size < _SHORT))

    def compute(points: np.ndarray) -> Estimate:
        value, error, _ = found = route(points, component, arithmetic)
        if not (imaginary := arithmetic.approximate(points).real == 0).any():  # there A_2 is real
            return found
        value[imaginary] = arithmetic.real(value[imaginary]) + arithmetic.zeros(1)
        return Estimate(value, np.where(imaginary, error.real, error))

    if (mirrored := np.flatnonzero(nearly.real < 0)).size:  # A_2(-conj k) = conj A_2(k)
        k[mirrored] = -arithmetic.conjugate(k[mirrored])
    try:
        found = compute(k) if arithmetic.digits else sweep(compute, k)
    except TooManyPanelsError as cause:
        largest = np.abs(nearly).max()
        raise ValueError(
            f"k = {largest:g} is too large for this medium: it needs {cause}"
        ) from None
    if arithmetic.digits is None:
        _warn_of_misses(k, found)
    found.value[mirrored] = arithmetic.conjugate(found.value[mirrored])
    result.put(moving, found)
    return result


def _warn_of_misses(k: np.ndarray, found: Estimate) -> None:
    value, error, _ = found
    if (error.view(float) <= ACCURACY * np.abs(value.view(float))).all():
        return
    # A part that can cross zero is measured against the whole there. The loss at real k cannot.
    whole = 0.05 * np.abs(value)
    size = larger(DOUBLE.magnitude(value), whole + 1j * whole * (k.imag != 0))
    missed = ~within(error, ACCURACY * size)
    if missed.any():
        warn(
            f"the quadrature of A_2 misses {ACCURACY:g} at {missed.sum()} of {k.size} points, "
            f"first at k = {np.real_if_close(k[missed][0]):.6g}: the relative error of a part may "
            f"be {relative_error(error[missed], size[missed]):.0e}"
        )
