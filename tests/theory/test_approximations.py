from functools import cache

import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

from symcontrast.codegen import generate
from symcontrast.symbols import beta, d, eps_p, eps_q, phi
from symcontrast.theory import approximations
from symcontrast.theory.expansion import Expansion

x = sp.Symbol("x", positive=True)


@cache
def kernel(expression):
    return generate(expression.subs({eps_q: 2, phi: sp.Rational(1, 4)}), [eps_p, x])


def value(expression, eps, size):
    return complex(kernel(expression)(complex(2 * eps), size)) / 2


def printed_polarizability(dim, m, size):
    if dim == 2:
        bracket = special.jvp(1, m * size) * special.hankel1(1, size)
        bracket -= m * special.jv(1, m * size) * special.h1vp(1, size)
        return 4 * (m**2 - 1) / (1j * size**2 * m) * special.jv(1, m * size) / bracket / (2 * np.pi)

    def riccati(bessel, z):
        return z * bessel(1, z), bessel(1, z) + z * bessel(1, z, derivative=True)

    inner, slope = riccati(special.spherical_jn, m * size)
    psi = np.array(riccati(special.spherical_jn, size))
    xi = psi + 1j * np.array(riccati(special.spherical_yn, size))
    ratio = (m * inner * psi[1] - psi[0] * slope) / (m * inner * xi[1] - xi[0] * slope)
    return 1.5j / size**3 * ratio


@given(
    st.sampled_from([2, 3]), st.sampled_from([4, 0.3, -5 + 0.5j, -7, 9 + 2j]), st.floats(0.05, 1)
)
def test_maxwell_garnett_is_the_printed_formula_and_passive(dim, eps, size):
    result = value(approximations.maxwell_garnett(dim, x), eps, size)
    assert result.imag > 0
    for m in np.sqrt(complex(eps)) * np.array([1, -1]):
        expected = 0.25 * printed_polarizability(dim, m, size)
        assert (result - 1) / (result + dim - 1) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("eps", [4, -5 + 0.5j, 1])
def test_static_limit_of_maxwell_garnett(dim, eps):
    static = value(approximations.hashin_shtrikman(dim), eps, 0)
    assert value(approximations.maxwell_garnett(dim, x), eps, 1e-7) == pytest.approx(static)


def test_hashin_shtrikman():
    expected = (eps_q * (1 + d * phi * beta / (1 - phi * beta))).subs(beta, Expansion().parameter)
    assert sp.cancel(approximations.hashin_shtrikman(d) - expected) == 0


@pytest.mark.parametrize("eps", [4, 0.25])
def test_dilute_quasicrystalline_loss_is_rayleigh_scattering(eps):
    dilute = sp.diff(approximations.quasicrystalline(x, sp.S.One), phi).subs(phi, 0)
    assert value(dilute, eps, 0.1).imag == pytest.approx(2e-3 * ((eps - 1) / (eps + 2)) ** 2)


def test_phase_inversion_root_is_the_printed_one():
    at_p, at_q = sp.symbols("at_p at_q")
    a, b, c = approximations.phase_inversion_quadratic(d, at_p, at_q)
    total = d - 1 + at_p / (1 - phi) + at_q / phi
    linear = (eps_p + eps_q) * total - d * (phi * eps_q + (1 - phi) * eps_p)
    assert sp.cancel(a - total) == 0
    assert sp.cancel(b + linear) == 0
    assert sp.cancel(c + (d - total) * eps_p * eps_q) == 0


def test_maxwell_garnett_needs_two_or_three_dimensions():
    with pytest.raises(ValueError, match="dim"):
        approximations.maxwell_garnett(1, x)
