"""The two-point coefficient A_2 and the attenuation function F, for any medium."""

from functools import cache
from typing import Any

import numpy as np
import sympy as sp

from symcontrast._base.arguments import (
    check_choice,
    check_direction,
    check_flag,
    check_wave_numbers,
    unit_vector,
)
from symcontrast._base.estimate import Estimate
from symcontrast._base.formulas import each_expression, has_symbols, upper_half_plane
from symcontrast._base.labels import elementwise
from symcontrast.codegen import Kernel, generate
from symcontrast.integrals.directional.tensor import tensor_two_point
from symcontrast.integrals.radial import radial_two_point
from symcontrast.integrals.symbolic.two_point import two_point_expression
from symcontrast.media.medium import Medium
from symcontrast.media.samples.ensemble import check_medium
from symcontrast.media.samples.sample import refuse_dps
from symcontrast.media.statistics import Radial
from symcontrast.numerics.arithmetic import Arithmetic
from symcontrast.numerics.precision import compute_to, flatten
from symcontrast.theory.kernels import Component, attenuation_factor
from symcontrast.theory.waves.dielectric import Dielectric
from symcontrast.theory.waves.polarization import polarized_wave

PROJECTIONS = ("trace", "transverse", "longitudinal", "tensor")


def check_projection(projection: Any, dim: int, wave: Dielectric) -> None:
    check_choice(projection, "projection", PROJECTIONS)
    if wave.components(dim) == 1 and projection != "trace":
        raise ValueError(
            f"projection={projection!r} does not fit a scalar wave: TM, or that of a layered medium"
        )


def two_point_estimate(
    medium: Medium,
    k: np.ndarray,
    component: Component,
    direction: np.ndarray,
    arithmetic: Arithmetic,
) -> Estimate:
    """A_2 at a vector of wave numbers, by the route that the medium's statistics call for."""
    if medium.is_pure or not k.size:
        axes = (medium.dim, medium.dim) if component.projection == "tensor" else ()
        return Estimate.exact(arithmetic.zeros((k.size, *axes)))
    statistics = medium.two_point_statistics()
    if not isinstance(statistics, Radial):
        refuse_dps(arithmetic.digits)
        return tensor_two_point(statistics, k, component, unit_vector(direction, medium.dim))
    if component.projection != "tensor":
        return _passive(k, radial_two_point(statistics, k, component, arithmetic), arithmetic)
    vector = arithmetic.real(flatten(direction, arithmetic))
    along = np.outer(vector, vector) / (vector @ vector)
    value, error = 0, 0
    for name, projector in (("longitudinal", along), ("transverse", np.eye(medium.dim) - along)):
        part = two_point_estimate(
            medium, k, component._replace(projection=name), vector, arithmetic
        )
        value = value + part.value[:, None, None] * projector
        error = error + part.bound[:, None, None] * arithmetic.magnitude(projector)
    return Estimate(np.asarray(value), error)


def _passive(k: np.ndarray, found: Estimate, arithmetic: Arithmetic) -> Estimate:
    """A_2 of a whole medium, which has no gain at real k. Rounding must not look like it."""
    k = arithmetic.approximate(k)
    gain = -arithmetic.approximate(found.value).imag * np.sign(k.real) * (k.imag == 0)
    if gain.max() <= 0:
        return found
    if (wrong := gain > found.bound.imag).any():
        raise ValueError(
            f"Im A_2 < 0 at k = {abs(k[wrong][0]):.6g}: the medium's spectral density is negative "
            "somewhere, so no passive medium has this autocovariance"
        )
    found.value[gain > 0] = arithmetic.real(found.value[gain > 0]) + arithmetic.zeros(1)
    return found


@elementwise("k1")
def two_point(
    medium: Medium,
    k1: Any,
    projection: str = "trace",
    dps: int | None = None,
    *,
    direction: Any = None,
    local: bool = False,
) -> Any:
    r"""The two-point coefficient of the expansion about phase 1,

    .. math:: A_2(k) = d\,\varepsilon_1 \int H(r)\, e^{-i k \cdot r}\, \chi(r)\, d^d r .

    Args:
        medium: the microstructure. For layers (``dim=1``) the result is that of a wave across them.
            A sample is summed as its ``is_discrete`` says, in double precision only.
        k1: wave numbers in phase 1, with Im k1 >= 0. A real one stands for k1 + i0.
        projection: ``"trace"`` for the paper's Tr A_2 / d, ``"transverse"`` or ``"longitudinal"``
            to the wave vector, or ``"tensor"``, which adds two axes of length d to the result.
        dps: decimal digits, for an mpmath result. Without it each of the real and imaginary
            parts is good to 1e-10. A `SymcontrastWarning` says where either is missed.
        direction: of the wave vector; the default is the x axis.
        local: leave out the phase exp(-i k.r) of the wave, as the quasistatic expansion does.

    Returns:
        Complex numbers in the shape of ``k1``. If ``k1`` or the medium holds a symbol, a SymPy
        expression: a closed form where one is known, and otherwise one with an integral.

    >>> from symcontrast import media
    >>> print(f"{two_point(media.Debye(dim=3, phi=0.25, length=1), 1):.6f}")
    0.075000+0.150000j
    >>> from symcontrast.symbols import k
    >>> two_point(media.Debye(dim=3, phi=0.25, length=1), k)
    3*k**2/(8*(-2*I*k + 1))
    """
    return _evaluate(medium, k1, projection, dps, direction, local, 1)


@elementwise("k1")
def attenuation_function(
    medium: Medium, k1: Any, dps: int | None = None, *, direction: Any = None, local: bool = False
) -> Any:
    r"""The paper's nonlocal attenuation function,

    .. math:: F = -\frac{2^{d/2}\,\Gamma(d/2)}{(d - 1)\,\pi}\, \frac{\mathrm{Tr}\,A_2}{d} .

    Loss is Im F < 0. With ``local=True`` it is the local attenuation function of Rechtsman and
    Torquato.

    Args:
        medium, k1, dps, direction, local: as in `two_point`; the medium has 2 or 3 dimensions.

    Returns:
        Complex numbers in the shape of ``k1``, or for symbols an expression.
    """
    medium = check_medium(medium, symbolic=True)
    if medium.dim == 1:
        raise ValueError("the attenuation function needs a medium with dim=2 or 3; use two_point")
    return _evaluate(medium, k1, "trace", dps, direction, local, attenuation_factor(medium.dim))


@cache
def _quotient(divisor: sp.Expr) -> Kernel:
    a2 = sp.Symbol("A_2")
    return generate(a2 / divisor, [a2])


def _evaluate(
    medium: Medium,
    k1: Any,
    projection: str,
    dps: int | None,
    direction: Any,
    local: bool,
    divisor: Any,
) -> Any:
    medium = check_medium(medium, symbolic=True)
    local, wave = check_flag(local, "local"), polarized_wave(medium.dim)
    component = Component(medium.dim, projection, local, wave)
    check_projection(projection, medium.dim, component.wave)
    axis = check_direction(direction, medium.dim)
    if has_symbols(medium, k1):

        def build(given: dict[str, Any]) -> Any:
            k = upper_half_plane(given["k1"], "k1")
            return two_point_expression(medium, k, component, axis) / divisor

        return each_expression(build, {"k1": k1}, dps)
    k = check_wave_numbers(k1, "k1")

    def compute(arithmetic: Arithmetic) -> Estimate:
        result = two_point_estimate(medium, flatten(k, arithmetic), component, axis, arithmetic)
        if divisor == 1:
            return result
        rescale = _quotient(divisor)
        value = arithmetic.evaluate(rescale, result.value) + arithmetic.zeros(1)
        return Estimate(value, None if result.bound is None else result.bound * abs(rescale(1.0)))

    return compute_to(dps, compute, k.shape, "quadrature")
