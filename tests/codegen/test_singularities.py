"""Removable singularities, against mpmath with hundreds of digits."""

from functools import cache

import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from sympy import I, besselj, cos, exp, hankel1, jn, log, pi, sin, sqrt, yn

from symcontrast._base.warnings import SymcontrastWarning
from symcontrast.codegen import generate
from symcontrast.codegen.precise import Precise

x, y = sp.symbols("x y")
q, a, phi = sp.symbols("q a phi", positive=True)
OFFSETS = np.concatenate([[0, 1e-30], np.geomspace(1e-12, 0.1, 23), np.linspace(0.11, 4.2, 60)])


@cache
def kernel_of(expression, *symbols):
    return generate(expression, symbols)


def percus_yevick(q, phi, a):
    s = 2 * q * a
    a1, a2 = (1 + 2 * phi) ** 2 / (1 - phi) ** 4, -((1 + phi / 2) ** 2) / (1 - phi) ** 4
    c = (
        a1 * (sin(s) - s * cos(s)) / s**3
        + 6 * phi * a2 * (2 * s * sin(s) + (2 - s**2) * cos(s) - 2) / s**4
        + phi
        * a1
        / 2
        * ((4 * s**3 - 24 * s) * sin(s) - (s**4 - 12 * s**2 + 24) * cos(s) + 24)
        / s**6
    )
    return 1 / (1 + 24 * phi * c)


def form_factor(s):
    return (3 * (sin(s) - s * cos(s)) / s**3) ** 2


def mie(n, m, magnetic):
    z = sp.Dummy()
    psi, xi = z * jn(n, z), z * (jn(n, z) + I * yn(n, z))
    inner, slope = psi.subs(z, m * x), psi.diff(z).subs(z, m * x)
    u, v = (1, m) if magnetic else (m, 1)
    top, bottom = ((u * inner * f.diff(z) - v * f * slope).subs(z, x) for f in (psi, xi))
    return top / bottom


def reference(expression, symbols, points):
    """Each point is a tuple of floats; the first is moved off the singularity by 1e-80."""
    exact = expression.xreplace({c: sp.Rational(str(c)) for c in expression.atoms(sp.Float)})
    exact = exact.xreplace({call: sp.expand_func(call) for call in exact.atoms(jn, yn)})
    function = sp.lambdify(symbols, exact, "mpmath", cse=True)
    values = []
    for first, *rest in points:
        digits = 60 if expression.has(hankel1) else 700 if abs(first) < 1e-20 else 250
        with mpmath.workdps(digits):
            numbers = [mpmath.mpmathify(str(v).strip("()")) for v in (first, *rest)]
            values.append(complex(function(numbers[0] + mpmath.mpf("1e-80"), *numbers[1:])))
    return np.array(values)


@pytest.fixture
def no_arb(monkeypatch):
    """Leave the double-precision path to its series."""
    monkeypatch.setattr("symcontrast.codegen.double.Double._repair", lambda *args: None)


CASES = {
    "sinc": (sin(x) / x, 0),
    "shifted": (sin(x - 1) / (x - 1), 1),
    "shifted by a float": ((1 - cos(x - 0.5)) / (2 * x - 1) ** 2, 0.5),
    "versine": ((1 - cos(x)) / x**2, 0),
    "form factor": (form_factor(x), 0),
    "expanded form factor": (sp.expand(form_factor(x)), 0),
    "atanh": ((sp.atanh(x) / x - 1) / x**2, 0),
    "log": (log(x) / (x - 1), 1),
    "log1p": ((log(1 + x) - x) / x**2, 0),
    "planck": (x / (exp(x) - 1), 0),
    "langevin": ((sp.coth(x) - 1 / x) / x, 0),
    "root": ((sqrt(1 + x) - 1) / x, 0),
    "of a root": ((1 - cos(sqrt(x))) / x, 0),
    "two centres": (sin(pi * x) / (x * (x - 1)), 1),
    "airy pattern": ((2 * besselj(1, x) / x) ** 2, 0),
    "bessel difference": ((1 - besselj(0, x)) / x**2, 0),
    "half order": (besselj(sp.Rational(3, 2), 2 * x) ** 2 / x**3, 0),
    "half order and root": (besselj(sp.Rational(3, 2), 2 * x) / (2 * x) ** sp.Rational(3, 2), 0),
    "spherical": (jn(2, x) / x**2, 0),
    "hankel": (x * hankel1(1, x), 0),
    "wave": ((exp(I * x) * (1 - I * x) - 1) / x**2, 0),
    "erf": ((sp.erf(x) / x - 2 / sqrt(pi)) / x**2, 0),
    "polynomial": (((1 + x) ** 5 - 1) / x, 0),
    "hidden power": ((sin(x) - x + x**45) / x**3, 0),
    "branch of a root": ((sqrt((1 - x) ** 2) - exp(-x)) / x**2, 0),
    "mie a1": (mie(1, sp.Rational(3, 2), False) / x**3, 0),
    "mie b1": (mie(1, sp.Rational(3, 2), True) / x**5, 0),
}


@pytest.mark.parametrize("name", CASES)
def test_series_hold_from_the_point_upward(name, no_arb):
    expression, centre = CASES[name]
    points = centre + OFFSETS
    if name == "two centres":
        points = points[points < 1.9]
    expected = reference(expression, [x], [(p,) for p in points])
    np.testing.assert_allclose(kernel_of(expression, x)(points), expected, rtol=1e-12)


@pytest.mark.parametrize("name", CASES)
def test_digits_at_the_point(name):
    expression, centre = CASES[name]
    f = kernel_of(expression, x)
    beside = f(sp.Rational(centre) + sp.Rational(1, 10**60), dps=40)
    assert abs(f(centre, dps=40) - beside) < 1e-39 * abs(beside)


@pytest.mark.parametrize("radius", [1.0, 5e-10, 3e7])
@pytest.mark.parametrize("fraction", [1e-6, 0.25, 0.6])
def test_percus_yevick_in_any_unit(fraction, radius, no_arb):
    expression = percus_yevick(q, phi, a) * form_factor(q * a)
    points = OFFSETS / radius
    expected = reference(expression, [q, phi, a], [(p, fraction, radius) for p in points])
    values = kernel_of(expression, q, phi, a)(points, fraction, radius)
    np.testing.assert_allclose(values, expected, rtol=1e-12)


def test_percus_yevick_limit_for_arrays_of_parameters(no_arb):
    fractions = np.linspace(0, 0.6, 7)[:, None]
    values = generate(percus_yevick(q, phi, a), [q, phi, a])([0, 1e-200, 1e-9], fractions, 2)
    expected = (1 - fractions) ** 4 / (1 + 2 * fractions) ** 2
    np.testing.assert_allclose(values, np.tile(expected, 3), rtol=1e-13)


def test_a_pole_that_is_only_the_rounding_of_floats():
    f = generate(sp.expand(1 / percus_yevick(q, 0.3, 0.7)), [q])
    exact = generate(1 / percus_yevick(q, phi, a), [q, phi, a])
    np.testing.assert_allclose(f(OFFSETS), exact(OFFSETS, 0.3, 0.7), rtol=1e-12)
    with pytest.warns(SymcontrastWarning, match="rounding of its floats"):
        f(1e-5, dps=20)


@pytest.mark.parametrize("scale", [5e-7, 1e-15, 1e12])
def test_numeric_and_symbolic_scales(scale, no_arb):
    expected = np.sinc(OFFSETS / (2 * np.pi)) ** 2 / 2
    numeric = generate((1 - cos(scale * x)) / (scale * x) ** 2, [x])
    symbolic = generate((1 - cos(y * x)) / (y * x) ** 2, [x, y])
    np.testing.assert_allclose(numeric(OFFSETS / scale), expected, rtol=1e-12)
    np.testing.assert_allclose(symbolic(OFFSETS / scale, scale), expected, rtol=1e-12)
    assert symbolic(3.0, 0.0) == 0.5


@pytest.mark.parametrize("magnetic", [False, True])
def test_mie_coefficients_with_a_complex_index(magnetic, no_arb):
    expression = mie(2, y, magnetic)
    points = OFFSETS[2::3]
    f = generate(expression, [x, y])
    expected = reference(expression, [x, y], [(p, 1.5 + 0.1j) for p in points])
    np.testing.assert_allclose(f(points, 1.5 + 0.1j), expected, rtol=1e-12)
    assert f(0, 1.5) == 0
    assert f(0, 1.5, dps=30) == 0


def test_hankel_pole_subtracted(no_arb):
    expression = hankel1(1, x) / x + 2 * I / (pi * x**2)
    points = OFFSETS[2::4]
    values, expected = generate(expression, [x])(points), reference(expression, [x], zip(points))
    np.testing.assert_allclose(values.real, expected.real, rtol=1e-12)
    np.testing.assert_allclose(values.imag, expected.imag, rtol=1e-12)


def test_a_quotient_with_parameters_and_its_derivative(no_arb):
    expression = ((cos(x) / (exp(I * x) + y * sin(x) / x) - 1 / (1 + y)) / x).diff(x)
    points = OFFSETS[::3]
    expected = reference(expression, [x, y], [(p, 0.4) for p in points])
    np.testing.assert_allclose(generate(expression, [x, y])(points, 0.4), expected, rtol=1e-12)


def test_a_removable_singularity_of_a_matrix_function():
    A, one = sp.MatrixSymbol("A", 3, 3), sp.Identity(3)
    matrix = np.random.default_rng(0).normal(size=(3, 3))
    f = generate(sp.Inverse(one - sp.Inverse(one / x - A) / x**2) / x, [x, A])
    for point in (0, 1e-9, 0.3):
        inner = np.eye(3) - point * matrix
        expected = np.linalg.solve(point * inner - np.eye(3), inner)
        np.testing.assert_allclose(f(point, matrix), expected, rtol=1e-11, atol=1e-15)


def test_moving_centre_and_radial_distance(no_arb):
    assert generate((sin(x) - sin(y)) / (x - y), [x, y])(2.0, 2.0) == pytest.approx(
        np.cos(2), 1e-15
    )
    r = sqrt(x**2 + y**2)
    assert generate((1 - cos(r)) / r**2, [x, y])([0, 1e-9], 0).tolist() == [0.5, 0.5]
    assert generate(x * log(x), [x])(0) == 0


def test_exponential_minus_one_of_anything(no_arb):
    points = np.linspace(1.9, 2, 50)
    values = generate(exp(-((2 - x) ** 2) * log(1 - y)) - 1, [x, y])
    for fraction in (0.3, 1e-9):
        expected = np.expm1(-((2 - points) ** 2) * np.log1p(-fraction))
        np.testing.assert_allclose(values(points, fraction), expected, rtol=1e-13)


def test_series_do_not_cross_a_branch_cut():
    f = generate((sqrt(y + x) - sqrt(y)) / x, [x, y])
    assert f(-1e-3j, -1) == pytest.approx((np.sqrt(-1 - 1e-3j) - 1j) / -1e-3j, 1e-13)


def test_identities_of_a_half_plane_are_not_used():
    f = generate((exp(sqrt(y**2) * x) - exp(y * x)) / x, [x, y])
    assert f(1e-9, -2) == pytest.approx(4, 1e-13)
    assert f(1e-9, 2) == 0


@pytest.mark.parametrize(
    ("expression", "point", "limit"),
    [
        ((x**3 - 1) / (x**2 - 1), 1, 1.5),
        (x * sp.gamma(x), 0, 1),
        (sin(x) / sp.tan(2 * x), 0, 0.5),
        (
            besselj(sp.Rational(1, 3), x) ** 3 / x,
            0,
            float(1 / (2 * sp.gamma(sp.Rational(4, 3)) ** 3)),
        ),
    ],
)
def test_limits_without_a_series(expression, point, limit):
    f = generate(expression, [x])
    assert f(point) == pytest.approx(limit, 1e-14)
    assert complex(f(point, dps=30)) == pytest.approx(limit, 1e-14)
    assert f(point + 1e-14) == pytest.approx(limit, 1e-13)


def test_poles_and_jumps_get_no_limit():
    assert generate(1 / x, [x])(0) == np.inf
    assert not mpmath.isfinite(generate(sin(x) / x**2, [x])(0, dps=20))
    assert np.isnan(generate(x / sp.Abs(x), [x])(0))
    assert np.isnan(generate(x * y / (x**2 + y**2), [x, y])(0, 0))


def test_cancellation_without_a_series_is_redone():
    points = np.geomspace(1e3, 1e15, 70)
    values = generate(sqrt(x**2 + 1) - x, [x])(points)
    np.testing.assert_allclose(values, 1 / (np.hypot(points, 1) + points), rtol=1e-12)
    assert generate(exp(x) / (1 + exp(x)), [x])(1000) == 1


@pytest.mark.parametrize(
    ("expression", "points"),
    [
        (form_factor(x), 4.493409457909064 + np.linspace(-1e-6, 1e-6, 5000)),
        (x**2 - 2, np.sqrt(2) + np.linspace(-1e-9, 1e-9, 5000)),
        (sin(x) ** 2 + cos(x) ** 2 - 1, np.linspace(1, 2, 5000)),
        (sp.Piecewise((0, x < 3), (1 - cos(x), True)), np.linspace(-1, 1, 5000)),
        (1 / (sp.floor(x) - 1), np.linspace(1, 1.9, 5000)),
    ],
)
def test_zeros_and_poles_stay_on_the_fast_path(expression, points, monkeypatch):
    calls, evaluate = [], Precise.evaluate
    monkeypatch.setattr(Precise, "evaluate", lambda *a, **k: calls.append(1) or evaluate(*a, **k))
    generate(expression, [x])(points)
    assert len(calls) < 20


HARD_SPHERES = generate(percus_yevick(q, phi, a), [q, phi, a])


@given(st.floats(-12, 1), st.floats(0, 2 * np.pi), st.floats(0, 0.63))
def test_double_precision_agrees_with_digits(exponent, angle, fraction):
    point = 10**exponent * np.exp(1j * angle)
    expected = complex(HARD_SPHERES(point, fraction, 1, dps=20))
    assert abs(HARD_SPHERES(point, fraction, 1) - expected) <= 1e-12 * abs(expected)
