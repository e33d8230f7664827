import mpmath
import numpy as np
import pytest
import sympy as sp
from scipy import special
from sympy import I, Integral, cos, exp, log, oo, pi, sin, sqrt

from symcontrast import SymcontrastWarning, generate

t, u, v, x, m, s = sp.symbols("t u v x m s")
R = sp.Rational
WIDTH = R(1, 10**5)


def line(z, width=WIDTH):
    return exp(-(z**2) / (2 * width**2)) / (width * sqrt(2 * pi))


SMOOTH = [
    (exp(-x * t**2), -oo, oo, sqrt(pi / x)),
    (1 / sqrt(t * (x - t)), 0, x, pi),
    (1 / (x**2 + t**2), 0, oo, pi / (2 * x)),
    (abs(t - 1), x, 0, -1),
    (exp(I * t), 0, x, sin(x) + I * (1 - cos(x))),
    (t ** R(-9, 10), 0, x, 10 * x ** R(1, 10)),
    (t ** R(-11, 10), x, oo, 10 * x ** R(-1, 10)),
    (1 / sqrt(abs(t**2 - x)), 0, 2, pi / 2 + sp.acosh(sqrt(2))),
    (t / (exp(t - 100 * x) + 1), 0, oo, 5000 * x**2 + pi**2 / 6),
    (t, x, 2, 0),
]
OSCILLATING = [
    (exp(-t) * sin(15 * x * t), 0, oo, 15 * x / (1 + 225 * x**2)),
    (exp((10**6 * I * x - 1) * t), 0, oo, 1 / (1 - 10**6 * I * x)),
    (sin(x * t) / t, -oo, 0, pi / 2),
    (sin(x * t) ** 2 / t**2, 0, oo, pi * x / 2),
    (cos(x * t + 1) / (1 + t**2), -oo, oo, pi * exp(-x) * cos(1)),
]
NARROW = [
    (exp(-t) + line(t - 1000 * x), 0, oo, 2),
    (line(t + 10**6 * x) + line(t - x) + line(t), -oo, oo, 3),
    (WIDTH / ((t - 50 * x) ** 2 + WIDTH**2), -oo, oo, pi),
    (1 - sp.sech((t - x) / WIDTH) ** 2, 0, 5, 5 - 2 * WIDTH),
    (1 + sp.tanh((t - x) / WIDTH + 1) - sp.tanh((t - x) / WIDTH - 1), 0, 5, 5 + 4 * WIDTH),
    (1 + sp.Piecewise((1, (t - x) ** 2 < WIDTH**2), (0, True)), 0, 5, 5 + 2 * WIDTH),
    (1 + 2 * t * line(t**2 - x), 0, 5, 6),
    (1 + abs(cos(t)) * line(sin(t)), x, 10, 11),
    (1 + sp.Sum(line(t - u * x), (u, 1, 3)), 0, 7, 10),
    (1 + 10**12 * exp(-(10**12) * t / x), 0, 1, 1 + x),
    (exp(-t) + line(log(t) - 20 * x, R(1, 2)) / t, 0, oo, 2),
    (1 + cos(t - x) ** 20000, 1, 3, 2 + pi * sp.binomial(20000, 10000) / 2**20000),
]


@pytest.mark.parametrize(
    ("integrand", "lower", "upper", "value", "error"),
    [(*case, 1e-14) for case in SMOOTH] + [(*case, 1e-12) for case in OSCILLATING + NARROW],
    ids=lambda _: "",
)
def test_closed_forms(integrand, lower, upper, value, error):
    f = generate(Integral(integrand, (t, lower, upper)), [x])
    expected = sp.S(value).subs(x, 2).evalf(40)
    assert f(2) == pytest.approx(complex(expected), rel=error, abs=0)
    assert np.iscomplexobj(f(2)) == expected.has(I)
    with mpmath.workdps(40):
        assert abs(f(2, dps=30) - mpmath.mpmathify(expected)) <= 1e-30 * abs(complex(expected))


@pytest.mark.parametrize(
    ("shape", "primitive"),
    [
        (exp(-(u**2)), lambda z: np.sqrt(np.pi) / 2 * special.erf(z)),
        (1 / (1 + u**2), np.arctan),
        (sp.sech(u) ** 2, np.tanh),
        (sp.Heaviside(1 - abs(u)), lambda z: np.clip(z, -1, 1)),
    ],
)
def test_peaks_of_random_place_and_width(shape, primitive):
    random = np.random.default_rng(1)
    place, width = random.uniform(-3, 7, 60), 10 ** random.uniform(-4, 1, 60)
    f = generate(Integral(1 + shape.subs(u, (t - m) / s) / s, (t, -3, 7)), [m, s])
    expected = 10 + primitive((7 - place) / width) - primitive((-3 - place) / width)
    np.testing.assert_allclose(f(place, width), expected, rtol=1e-11)


@pytest.mark.parametrize(
    ("integrand", "primitive"),
    [
        ((sin(x * t) - x * t * cos(x * t)) / t**2, -sin(x * t) / t),
        ((exp(x * t) * (1 - x * t) - 1) / (exp(x * t) - 1) ** 2, t / (exp(x * t) - 1)),
        (9 + cos(x * t) / (1.3 + sin(x * t)) ** 2, 9 * t - 1 / (x * (1.3 + sin(x * t)))),
        (abs(t) * exp(I * x * t**2), sp.sign(t) * (exp(I * x * t**2) - 1) / (2 * I * x)),
    ],
    ids=lambda _: "",
)
def test_smooth_integrands_need_no_search(integrand, primitive, monkeypatch):
    monkeypatch.setattr("symcontrast.codegen.quadrature.DefiniteIntegral._searched", None)
    rng = np.random.default_rng(0)
    rate, lower, upper = 10 ** rng.uniform(-3, 1, 150), -rng.uniform(0.5, 1, 150), np.full(150, 0.2)
    lower[::3], upper[::3] = upper[::3], lower[::3]
    found = generate(Integral(integrand, (t, m, s)), [x, m, s])(rate, lower, upper)
    difference = generate(primitive.subs(t, s) - primitive.subs(t, m), [x, m, s])
    np.testing.assert_allclose(found, difference(rate, lower, upper), rtol=1e-11)


def test_peaks_at_the_ends_among_smooth_integrands():
    width = np.geomspace(1e-30, 10, 32)
    f = generate(Integral(1 + s * t / (t**3 + s**2 * t), (t, 0, 1)), [s])
    np.testing.assert_allclose(f(width), 1 + np.arctan(1 / width), rtol=1e-11)


def test_an_integrand_that_is_singular_in_its_parameters():
    f = generate(Integral((sin(x * t) - sin(m * t)) / (x - m), (t, 0, 1)), [x, m])
    found = f(2 + np.array([0, 1e-14, 1e-13]), 2)
    np.testing.assert_allclose(found, np.sin(2) / 2 - (1 - np.cos(2)) / 4, rtol=1e-12)


def test_a_peak_where_huge_and_tiny_factors_balance():
    schulz = x**x / sp.gamma(x) * t ** (x - 1) * exp(-x * t)
    assert generate(Integral(1 + schulz, (t, 0, 300)), [x])(1e6) == pytest.approx(301, rel=1e-11)


def test_bessel_functions_of_any_frequency():
    w = np.array([0, 1e-9, 0.5, 40, 1e4, 1e15])
    f = generate(Integral(exp(-t) * sp.besselj(0, x * t), (t, 0, oo)), [x])
    np.testing.assert_allclose(f(w), 1 / np.hypot(1, w), rtol=1e-12)


@pytest.mark.parametrize(
    ("integral", "value"),
    [
        (Integral(t * u, (u, 0, t), (t, 0, x)), 2),
        (Integral(t * u * v, (v, 0, u), (u, 0, t), (t, 0, x)), 4 / 3),
        (Integral(exp(-(t**2) - x * u**2), (u, -oo, oo), (t, -oo, oo)), np.pi / np.sqrt(2)),
        (Integral(1, (u, 0, sqrt(x - t**2)), (t, 0, sqrt(x))), np.pi / 2),
        (Integral(exp(-t) * Integral(sin(u), (u, 0, x * t)), (t, 0, oo)), 0.8),
        (Integral(1 + line(t - x, R(1, 999)) * line(u - 1, R(1, 999)), (u, 0, 3), (t, 0, 3)), 10),
        (Integral(x, (x, 0, x), (x, 0, x)), 4 / 3),
    ],
    ids=lambda _: "",
)
def test_multiple_integrals(integral, value):
    assert generate(integral, [x])(2) == pytest.approx(value, rel=1e-12)


def test_a_multiple_integral_gives_digits():
    assert abs(generate(Integral(t * u, (u, 0, t), (t, 0, x)), [x])(2, dps=20) - 2) < 1e-20


def test_every_kind_of_argument():
    matrix, entry, call = sp.MatrixSymbol("M", 2, 2), sp.IndexedBase("a")[0], sp.Function("F")(x)
    integral = Integral(exp(-entry * t) * sp.Trace(matrix) * matrix[0, 1] * call, (t, 0, m))
    f = generate(integral, [matrix, entry, call, m])
    found = f([[1, 2], [3, 4]], np.array([[1 + 1j], [2]]), 3, np.array([1, np.inf]))
    rate = np.array([[1 + 1j], [2]])
    np.testing.assert_allclose(found, 30 * (1 - np.exp(-rate) * [1, 0]) / rate, rtol=1e-13)


@pytest.mark.parametrize(
    ("integrand", "lower", "upper"),
    [
        (1 / t, x, oo),
        (sin(t), x, oo),
        (sin(t) ** 2 / t, x, oo),
        (exp(t), x, oo),
        (exp(-t) + R(1, 10**20), x, oo),
        (1 / t**2, 0, x),
        (1 / (t - 1), 0, x),
        (sp.tan(t), 0, x),
    ],
)
def test_integrals_that_do_not_converge_say_so(integrand, lower, upper):
    with pytest.raises(ValueError, match="does not converge"):
        generate(Integral(integrand, (t, lower, upper)), [x])(2)


def test_a_divergent_integral_may_stand_in_a_branch_that_is_not_taken():
    f = generate(sp.Piecewise((Integral(t**-x, (t, 0, 1)), x < 1), (0, True)), [x])
    np.testing.assert_allclose(f([0.5, 2]), [2, 0], rtol=1e-14)


def test_what_cannot_be_resolved_warns():
    with pytest.warns(SymcontrastWarning, match="narrower than"):
        generate(Integral(1 + line(t - x, R(1, 10**20)), (t, 0, 3)), [x])(2)
    with pytest.warns(SymcontrastWarning, match="converges slowly"):
        found = generate(Integral(sin(x / t), (t, 0, 1)), [x])(1)
    assert found == pytest.approx(np.sin(1) - special.sici(1)[1], rel=1e-3)
