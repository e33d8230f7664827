"""A_2 as an expression: its values against the numeric route, its slopes against differences."""

import pickle
import warnings

import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import symcontrast as sc
from symcontrast import media
from symcontrast.symbols import k, phi, q, r

a = sp.Symbol("a", positive=True)
K = np.array([1e-4, 0.7, 4, 0.5 + 0.2j, 2j])


def gap(dim):
    def make(phi, a):
        density = sp.Piecewise((0, q < 1 / a), (phi * a**dim / (1 + (q * a) ** 2) ** 2, True))
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "sum rule")
            return media.from_spectral_density(density, dim, phi)

    return make


def damped(dim):
    def make(phi, a):
        shape = sp.exp(-r / a) * (1 + r / (3 * a)) * sp.cos(r / (4 * a))
        return media.from_autocovariance(phi * (1 - phi) * shape, dim, phi)

    return make


def gaussian(phi, a):
    return media.from_autocovariance(phi * (1 - phi) * sp.exp(-((r / a) ** 2)), 3, phi)


CLOSED = {
    "debye-3": lambda phi, a: media.Debye(dim=3, phi=phi, length=a),
    "debye-2": lambda phi, a: media.Debye(dim=2, phi=phi, length=a),
    "teubner-3": lambda phi, a: media.TeubnerStrey(dim=3, phi=phi, length=a, period=5 * a),
    "teubner-2": lambda phi, a: media.TeubnerStrey(dim=2, phi=phi, length=a, period=5 * a),
    "damped-1": damped(1),
}
INTEGRALS = {
    "hard-3": lambda phi, a: media.HardSpheres(dim=3, phi=phi, radius=a),
    "overlapping-3": lambda phi, a: media.OverlappingSpheres(dim=3, phi=phi, radius=a),
    "overlapping-2": lambda phi, a: media.OverlappingSpheres(dim=2, phi=phi, radius=a),
    "gaussian": gaussian,
    "gap-3": gap(3),
    "gap-2": gap(2),
    "gap-1": gap(1),
}
MEDIA = CLOSED | INTEGRALS
PARTS = {"trace": {}, "transverse": {"projection": "transverse"}, "local": {"local": True}}


@pytest.mark.parametrize(
    ("name", "part"),
    [(name, part) for name in MEDIA for part in PARTS if name[-1] + part != "1transverse"],
)
def test_expression_has_the_numeric_values(name, part):
    expression = sc.two_point(MEDIA[name](phi, a), k, **PARTS[part])
    assert expression.has(sp.Integral) == (name in INTEGRALS and name + part != "hard-3local")
    found = sc.generate(expression, [k, phi, a])(K, 0.3, 1.25)
    expected = sc.two_point(MEDIA[name](0.3, sp.Rational(5, 4)), K, **PARTS[part])
    np.testing.assert_allclose(found, expected, rtol=1e-10)
    if not name.startswith("gap"):  # there it is zero, but for the rounding of the whole
        np.testing.assert_allclose(found.imag[:3], expected.imag[:3], rtol=1e-10)


def test_debye_is_the_known_form():
    found = sc.two_point(CLOSED["debye-3"](phi, a), k)
    assert found == 2 * phi * (1 - phi) * (k * a) ** 2 / (1 - 2 * sp.I * k * a)
    local = sc.attenuation_function(CLOSED["debye-3"](phi, a), k, local=True)
    direct = -sp.sqrt(2 / sp.pi) * k**2 * phi * (1 - phi) / (1 / a - sp.I * k) ** 2
    assert sp.simplify(local - direct) == 0


@pytest.mark.parametrize("name", ["debye-2", "hard-3", "overlapping-3", "gap-3", "gap-2"])
@pytest.mark.parametrize("wave_number", [0.75, 0.5 + 0.25j])
def test_derivatives_agree_with_differences(name, wave_number):
    expression = sc.two_point(MEDIA[name](phi, a), k)
    slopes = [expression.diff(x) for x in (k, phi, a)]
    found = sc.generate(slopes, [k, phi, a])(wave_number, 0.25, 1.25)
    point, step = np.array([wave_number, 0.25, 1.25]), 2.0**-10
    for slope, shift in zip(found, np.eye(3) * step, strict=True):
        values = []
        for n in (-2, -1, 1, 2):
            at, fraction, size = point + n * shift
            values.append(sc.two_point(MEDIA[name](fraction.real, sp.Rational(size.real)), at))
        assert slope == pytest.approx(np.dot(values, [1, -8, 8, -1]) / (12 * step), rel=1e-8)


def test_second_derivative_passes_the_singular_point():
    """Debye's density takes the Fourier route, and its autocovariance has a closed form."""
    density = 8 * sp.pi * phi * (1 - phi) * a**3 / (1 + (q * a) ** 2) ** 2
    both = media.from_spectral_density(density, 3, phi), CLOSED["debye-3"](phi, a)
    slopes = [sc.two_point(medium, k).diff(k, 2).diff(a) for medium in both]
    found, expected = sc.generate(slopes, [k, phi, a])(0.7, 0.3, 1.2)
    assert found == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("dim", [1, 2])
def test_hard_rods_and_disks(dim):
    medium, points = media.HardSpheres(dim=dim, phi=0.25, radius=1), [0.5, 3.3]
    found = sc.generate(sc.two_point(medium, k), [k])(points)
    np.testing.assert_allclose(found, sc.two_point(medium, points), rtol=1e-10)


class ByFourier(media.HardSpheres):
    """A subclass may have changed S(q), so it takes the integral over the spectral density."""


class StickyByFourier(media.StickyHardSpheres):
    pass


@settings(max_examples=12, deadline=None, derandomize=True)
@given(st.floats(0.01, 0.49), st.floats(-4, 1.3), st.sampled_from([0, 0.01, 1.5]), st.booleans())
def test_chord_agrees_with_the_fourier_integral(fraction, exponent, angle, sticky):
    kinds = (media.StickyHardSpheres, StickyByFourier) if sticky else (media.HardSpheres, ByFourier)
    options = {"dim": 3, "phi": fraction, "radius": 0.8} | ({"stickiness": 0.2} if sticky else {})
    at = 10**exponent * np.exp(1j * angle)
    found, expected = (sc.two_point(kind(**options), at, "transverse") for kind in kinds)
    assert found == pytest.approx(expected, rel=1e-10, abs=0)
    assert found.imag == pytest.approx(expected.imag, rel=1e-10, abs=0)


def test_expression_is_ordinary_sympy():
    expression = sc.two_point(INTEGRALS["hard-3"](phi, a), k)
    assert str(expression) == "2*a**2*k**2*Integral(PercusYevick(2*_t*a*k, phi), (_t, 0, 1))"
    assert r"T_\mathrm{PY}" in sp.latex(expression)
    assert pickle.loads(pickle.dumps(expression)) == expression
    assert sp.expand_func(expression).has(sp.sin)
    point = {k: sp.S.Half, phi: sp.Rational(1, 4), a: 1}
    expected = sc.two_point(INTEGRALS["hard-3"](0.25, 1), 0.5, dps=25)
    with mpmath.workdps(25):
        assert abs(expression.subs(point).evalf(25)._to_mpmath(90) / expected - 1) < 1e-23
        local = sc.two_point(INTEGRALS["hard-3"](phi, a), k, local=True)
        own = sp.lambdify([k, phi, a], local, "mpmath")(mpmath.mpf(0.5), mpmath.mpf(0.25), 1)
    assert complex(local.subs(point)) == pytest.approx(complex(own), rel=1e-14)


def test_tensor_arrays_and_pure_phases():
    medium = CLOSED["debye-3"](phi, 1)
    tensor = sc.two_point(medium, 0.5, "tensor", direction=[1, 2, 2])
    expected = sc.two_point(CLOSED["debye-3"](0.3, 1), 0.5, "tensor", direction=[1, 2, 2])
    np.testing.assert_allclose(sc.generate(tensor, [phi])(0.3), expected, rtol=1e-10)
    assert list(sc.two_point(medium, [0, k])) == [0, sc.two_point(medium, k)]
    assert sc.two_point(CLOSED["debye-3"](0, a), k) == 0


@pytest.mark.parametrize(
    ("medium", "options", "message"),
    [
        (media.Lattice(dim=2, phi=0.25), {"k1": k}, "takes numbers only"),
        (CLOSED["debye-3"](phi, 1), {"k1": 1, "dps": 20}, "dps needs numbers"),
        (CLOSED["debye-3"](phi, 1), {"k1": 1 - 1j}, "Im k1 >= 0"),
        (CLOSED["debye-3"](phi, 1), {"k1": np.ones(5000)}, "the limit is 1000"),
    ],
)
def test_refusals(medium, options, message):
    with pytest.raises(ValueError, match=message):
        sc.two_point(medium, **options)


@pytest.mark.parametrize("name", ["teubner-3", "overlapping-3"])
def test_a_parameter_may_be_named_like_a_variable_of_integration(name):
    expression = sc.two_point(MEDIA[name](q, r), k)
    found = sc.generate(expression, [k, q, r])(0.4, 0.2, 1.5)
    assert found == pytest.approx(sc.two_point(MEDIA[name](0.2, 1.5), 0.4), rel=1e-10)
