"""The oscillating terms of A_2 at large k, which come from the edges of particles."""

from math import ceil
from typing import Any

import sympy as sp

from symcontrast.algebra.asymptotic_series import NoSeriesError, weight
from symcontrast.algebra.bessel import hankel_terms
from symcontrast.algebra.end_terms import Term, end_terms
from symcontrast.algebra.pieces import Piece
from symcontrast.theory import kernels
from symcontrast.theory.kernels import Component


def _backscattering(component: Component, order: Any) -> list[Term]:
    """The terms of the direct kernel that oscillate at large z, through z**-order.

    They go as exp(2iz), and in the local kernel as exp(iz): the `Component.singular_ratio`.
    """
    z, count = kernels.z, max(ceil(order), 0) + 2
    kernel = kernels.direct_kernel(component)
    kernel = kernel.replace(sp.hankel1, lambda degree, _: hankel_terms(degree, z, count))
    kernel = kernel.replace(sp.besselj, lambda degree, _: hankel_terms(degree, z, count) / 2)
    return end_terms(kernel, z, order, large=True)


def waves_from_breakpoints(
    pieces: tuple[Piece, ...], t: sp.Symbol, component: Component, order: Any
) -> list[Term]:
    """The terms of A_2 at large k from the distances at which the autocovariance is not smooth."""
    offset, ratio, found = sp.Dummy("offset", positive=True), component.singular_ratio, []
    sides = [(piece.upper, -1, piece.function) for piece in pieces[:-1]]
    sides += [(piece.lower, 1, piece.function) for piece in pieces[1:]]
    for point, side, function in sides:
        for wave in _backscattering(component, order):
            local = (function * t ** (wave.exponent - 1)).xreplace({t: point + side * offset})
            for term in end_terms(local, offset, order + wave.exponent - 1):
                if term.log_power:
                    raise NoSeriesError("it has a logarithm at a breakpoint")
                power = term.exponent + 1
                phase = sp.exp(side * sp.I * sp.pi * power / 2).expand(complex=True)
                size = wave.coefficient * term.coefficient * sp.gamma(power) / ratio**power
                found.append(Term(size * phase, wave.exponent - power, sp.S.Zero, ratio * point))
    return found


def waves_from_tail(tail: list[Term], component: Component, order: Any) -> list[Term]:
    r"""The terms of A_2 at large k from the oscillating terms of the spectral density.

    A term in exp(i b q) makes the double integral over q and r stationary at q = 2k and r = b.
    There the amplitude g(q) h(r) gives :math:`2\pi \sum_n (-i)^n g^{(n)} h^{(n)} / n!`.
    """
    waves = [term for term in tail if term.frequency != 0 and not term.frequency.is_negative]
    if not waves:
        return []
    if any(term.log_power or not term.frequency.is_positive for term in waves):
        raise NoSeriesError("its oscillation at large q is not a plain wave of known sign")
    z, dim, ratio, found = kernels.z, component.dim, component.singular_ratio, []
    depth = order + dim + max(weight(term.exponent) for term in waves)
    incoming = kernels.standing_wave(dim, z).replace(
        sp.besselj, lambda degree, _: hankel_terms(degree, z, max(ceil(depth), 0) + 2, -1) / 2
    )
    measure = kernels.fourier_measure(dim).subs(kernels.q, 1)
    inward = end_terms(incoming, z, depth + 1, large=True)
    for outward in _backscattering(component, depth):
        for term, wave in ((term, wave) for term in waves for wave in inward):
            of_q = term.exponent + dim - 1 + wave.exponent
            of_r = wave.exponent + outward.exponent - 1
            size = 2 * sp.pi * measure * term.coefficient * wave.coefficient * outward.coefficient
            n = 0
            while weight(of_q + outward.exponent - n) >= -order:
                derivatives = sp.ff(of_q, n) * sp.ff(of_r, n) * (-sp.I) ** n / sp.factorial(n)
                scale = ratio ** (of_q - n) * term.frequency ** (of_r - n)
                exponent = of_q + outward.exponent - n
                found.append(
                    Term(size * derivatives * scale, exponent, sp.S.Zero, ratio * term.frequency)
                )
                n += 1
    return found
