"""Intermediates beyond the range of doubles, against mpmath, whose exponents have no limit."""

from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy as sp
from scipy import stats
from sympy import I, cos, cosh, exp, gamma, log, sin, sqrt

from symcontrast.codegen import generate
from symcontrast.codegen.precise import Precise

x, y, z = sp.symbols("x y z")


def reference(expression, *point):
    with mpmath.workdps(900 if expression.has(sp.im, sqrt(x)) else 40):
        numbers = [mpmath.mpmathify(str(v).strip("()")) for v in point]
        return complex(sp.lambdify([x, y], expression, "mpmath")(*numbers))


def test_schulz_distribution():
    f = generate(x ** (z - 1) * exp(-x / y) / (gamma(z) * y**z), [x, y, z])
    radii = np.linspace(1, 200, 300)
    for width in (120, 175, 400):
        expected = stats.gamma.pdf(radii, width, scale=50 / width)
        np.testing.assert_allclose(f(radii, 50 / width, width), expected, rtol=1e-11, atol=1e-320)


@pytest.mark.parametrize(
    ("expression", "first", "second"),
    [
        (exp(-x) * cosh(y), 740, 700),
        (exp(-x) * cosh(y), 750, 700),
        (exp(-x) * y, 730, 1e15),
        (exp(-x) * sp.sinh(y), 1500, -800),
        (x**2 * y**3, 1e-160, 1e100),
        (y / x**2, 1e160, 1e300),
        (y / (1 + x**2), 1e160, 1e300),
        (sqrt(x**2 + y**2), 3e-170, 4e-170),
        (log(x * y), 1e-160, 1e-160),
        (x**y * 1e300, 0.1, 320.5),
        ((x * y) ** sp.Rational(1, 3), 1e-200, 1e-200),
        (sin(x * y) / x**2, 1e-100, 1e-220),
        (sp.atan(x * y) * y, 1e200, 1e200),
        (y / gamma(x), 180, 1e300),
        (y * gamma(x), -180.5, 1e300),
        (sp.erfc(x) * y, 27, 1e300),
        (sp.erfc(x) * y, 27.5, 1e30),
        (sp.besselk(1, x) * y, 760, 1e300),
        (sp.besselk(1, x) * y, 760, 1e30),
        (y / sp.besseli(0, x), 760, 1e30),
        (sp.besselj(100, x) * y, 0.01, 1e300),
        (sp.besselk(0, x) * y, 760 + 3j, 1e30),
        (sp.airyai(x) * y, 110, 1e40),
        (sp.Ei(-x) * y, 750, 1e40),
        (sp.expint(3, x) * y, 750, 1e40),
        (sp.uppergamma(x, y), 2.5, 730),
        (sp.uppergamma(x, y), 100, 1150),
        (sp.lowergamma(x, y), 170, 1),
        (sp.beta(x, x) * y, 600, 1e300),
        (x * x * y, 1e-160 + 2e-160j, 1e200j),
        (sp.im(1 / (1 + I * x**2)) * y, 1e-170, 1e300),
        (sqrt(-1 - I * x * y), 1e-200, 1e-200),
        (exp(-800) * x + y, 1e300, 0),
        (x / sp.factorial(200) + y, 1e300, 0),
        (sp.Piecewise((1, x * y > 0), (2, True)), 1e-200, 1e-200),
        ((exp(-x) - exp(-y)) * 1e30, 760, 760.0009765625),
    ],
    ids=str,
)
def test_intermediates_out_of_range(expression, first, second):
    f, expected = generate(expression, [x, y]), reference(expression, first, second)
    assert expected != 0
    among_others = f([*np.linspace(1, 2, 60), first], second)[-1]
    np.testing.assert_allclose([f(first, second), among_others], expected, rtol=1e-12, atol=2e-323)


def test_cancellation_is_seen_through_an_underflow():
    expression = (sqrt(x**2 + 1) - x) * exp(-y) * z
    found = generate(expression, [x, y, z])(np.full(30, 1e7), 800.0, 1e100)
    expected = np.exp(-400) * 1e100 * np.exp(-400) / (np.hypot(1e7, 1) + 1e7)
    np.testing.assert_allclose(found, expected, rtol=1e-12)


def test_arguments_out_of_range():
    f = generate(log(x), [x])
    assert f(10**400) == pytest.approx(400 * np.log(10), 1e-15)
    np.testing.assert_allclose(f([Fraction(1, 10**400), 1]), [-400 * np.log(10), 0], rtol=1e-15)


def test_a_few_spoilt_elements_among_many_true_zeros():
    points = np.linspace(800, 5000, 3000)
    scales = np.where(np.arange(3000) == 1234, points, 1)
    values = generate(exp(-x) * cosh(y), [x, y])(points, scales)
    assert values[1234] == 0.5 and np.count_nonzero(values) == 1


@pytest.mark.parametrize(
    "expression",
    [
        x**2 * exp(-x),
        exp(-x) * sin(3 * x) / x,
        exp(-(x**2)) * (1 + x**2) + exp(-x) * cos(x),
        x**3 / (exp(x) - 1),
        1 - exp(-x),
        x / cosh(x) ** 2,
        x * sp.erfc(x),
        x * sp.besselk(0, x),
        x * sp.hankel1(0, (1 + I) * x),
        sin(exp(-x)),
        x / gamma(x + 1),
        x * exp(x),
    ],
    ids=str,
)
def test_tails_stay_out_of_ball_arithmetic(expression, monkeypatch):
    f, points = generate(expression, [x]), np.linspace(1, 3000, 20000)
    expected = f(points[::125], dps=17).astype(complex)
    calls, evaluate = [], Precise.evaluate
    monkeypatch.setattr(Precise, "evaluate", lambda *a, **k: calls.append(1) or evaluate(*a, **k))
    np.testing.assert_allclose(f(points)[::125], expected, rtol=1e-10, atol=2e-323)
    assert len(calls) < 30
