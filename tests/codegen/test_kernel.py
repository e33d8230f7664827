"""The interface of kernels, their branches, and their digits."""

from unittest import mock

import mpmath
import numpy as np
import pytest
import sympy as sp
from flint import acb, arb, ctx
from hypothesis import given
from hypothesis import strategies as st
from sympy import I, Rational, cos, exp, oo, pi, sin, sqrt
from sympy.functions.special.bessel import hn1, hn2

import symcontrast as sc
from symcontrast.codegen import generate
from symcontrast.numerics.balls import working_precision

x, y, t = sp.symbols("x y t")
HALF, THIRD = Rational(1, 2), Rational(1, 3)


def as_arrays():
    """A context in which a few points take the way of many."""
    return mock.patch("symcontrast.codegen.double.FEW_POINTS", 0)


def exact(value):
    return Rational(str(value.real)) + I * Rational(str(value.imag))


def assert_digits(value, expected, dps):
    with mpmath.workdps(dps + 20):
        parts = sp.N(expected, dps + 15, maxn=2000).as_real_imag()
        for part, wanted in zip((value.real, value.imag), map(mpmath.mpf, parts), strict=True):
            assert abs(part - wanted) <= abs(wanted) * mpmath.mpf(10) ** -dps


def test_scalars_arrays_and_types():
    f = generate(x * y + 1, [x, y])
    assert isinstance(f(1, 2), np.float64)
    assert f([[1], [2]], [3, 4, 5]).tolist() == [[4, 5, 6], [7, 9, 11]]
    assert f(1j, 2) == 1 + 2j
    assert f(HALF, mpmath.mpf(3)) == 2.5
    assert f([], 1).shape == (0,)
    assert f(np.array([2**62]), 10**30) == pytest.approx(2.0**62 * 1e30)
    assert generate(3, [x])([1, 2]).tolist() == [3, 3]
    assert generate(pi, [])() == np.pi
    assert np.isnan(f(np.nan, 1))


def test_results_do_not_share_memory_with_arguments():
    points = np.arange(3.0)
    assert not np.shares_memory(generate(x, [x])(points), points)


@pytest.mark.parametrize("shapes", [((20001,), ()), ((300, 1), (70,)), ((2, 1, 9000), (3, 1))])
def test_large_arrays_broadcast_in_chunks(shapes):
    u, v = (np.random.default_rng(1).uniform(0, 3, shape) for shape in shapes)
    values = generate(sin(x * y) / x + sqrt(2.9 - x), [x, y])(u, v)
    np.testing.assert_allclose(values, np.sin(u * v) / u + np.sqrt(2.9 - u + 0j), atol=1e-13)


def test_matrices_and_tuples():
    matrix, scalar = generate([sp.Matrix([[1, x, 0], [y, sin(x) / x, 2]]), x + y], [x, y])(
        [0, 1], 5
    )
    assert matrix.shape == (2, 2, 3)
    assert matrix[0].tolist() == [[1, 0, 0], [5, 1, 2]]
    assert scalar.tolist() == [5, 6]


def test_matrix_symbols():
    A, B = sp.MatrixSymbol("A", 3, 3), sp.MatrixSymbol("B", 3, 3)
    expression = (sp.Identity(3) + x * A * B).inv() * B.T - A**2 * sp.Trace(B) + A[0, 1] * A**-1
    f = generate((expression, sp.Determinant(A)), [A, B, x])
    a, b = np.random.default_rng(0).normal(size=(2, 4, 3, 3))
    b = b[0] + 1j * b[1]
    expected = np.linalg.solve(np.eye(3) + 0.5 * a @ b, b.T) - a @ a * np.trace(b)
    expected += a[:, :1, 1:2] * np.linalg.inv(a)
    np.testing.assert_allclose(f(a, b, 0.5)[0], expected, rtol=1e-11)
    np.testing.assert_allclose(f(a, b, 0.5)[1], np.linalg.det(a), rtol=1e-11)
    np.testing.assert_allclose(f(a, b, 0.5, dps=20)[0].astype(complex), expected, rtol=1e-11)
    with pytest.raises(ValueError, match="A must have shape"):
        f(np.eye(2), b, 1)


def test_any_symbol_is_an_argument():
    symbols = [sp.IndexedBase("A")[2], sp.Function("F")(t), sp.Symbol("lambda"), sp.Dummy("t0")]
    assert generate(sum(10**n * s for n, s in enumerate(symbols)), symbols)(1, 2, 3, 4) == 4321


def test_assumptions_do_not_restrict_arguments():
    k = sp.Symbol("k", positive=True)
    assert generate(sqrt(k) * sp.jn(0, k), [k])(2j) == pytest.approx((1 + 1j) * np.sinh(2) / 2)


ONE_ARGUMENT = """sqrt log exp sin tan cot sec sinh tanh coth asin acos atan acot asec acsc asinh
acosh atanh acoth Abs sign arg re im conjugate floor ceiling sinc erf erfc erfi gamma loggamma
digamma factorial Ei Si Ci Shi Chi li fresnels fresnelc airyai airybiprime zeta LambertW
elliptic_k elliptic_e"""
FUNCTIONS = [getattr(sp, name)(x) for name in ONE_ARGUMENT.split()]
FUNCTIONS += [
    f(n, x)
    for f in (sp.besselj, sp.bessely, sp.besseli, sp.besselk, sp.hankel1, sp.hankel2)
    for n in (0, 1, 3, THIRD, -3 * HALF)
]
FUNCTIONS += [f(n, x) for f in (sp.jn, sp.yn, hn1, hn2) for n in (0, 1, 2, 4, 7, -2, -3)]
FUNCTIONS += [
    x**THIRD,
    x ** (-5 * HALF),
    x**x,
    sp.besselj(I, x),
    sp.besselj(x, 2),
    sp.uppergamma(THIRD, x),
    sp.lowergamma(THIRD, x),
    sp.expint(1, x),
    sp.expint(3, x),
    sp.polygamma(2, x),
    sp.polylog(3, x),
    sp.beta(x, THIRD),
    sp.binomial(x, THIRD),
    sp.elliptic_f(THIRD, x),
    sp.elliptic_pi(THIRD, x / 50),
    sp.hyper([THIRD, 1], [2], x),
    sp.hyper([HALF], [2, 3 * HALF], x),
    sp.meijerg([[], []], [[0], [THIRD]], x),
    sp.legendre(THIRD, x / 50),
]
POINTS = [0.3, 2.7, 11.3, -0.6, -2.3, 0.4 + 0.2j, -3.1 + 2j, 2 - 5j, -1.5 - 0.1j, 1.7j, -1.7j]
EXACT_POINTS = [exact(point) for point in POINTS]


@pytest.mark.parametrize("expression", FUNCTIONS, ids=str)
def test_functions_agree_with_sympy_on_both_sides_of_cuts(expression):
    f = generate(expression, [x])
    plain = expression.replace(hn1, lambda n, z: sp.jn(n, z) + I * sp.yn(n, z))
    plain = plain.replace(hn2, lambda n, z: sp.jn(n, z) - I * sp.yn(n, z))
    if plain.has(sp.jn, sp.yn):  # sines and cosines, which have no cuts
        function = sp.lambdify(x, sp.expand_func(plain), "mpmath")
        with mpmath.workdps(50):
            expected = [complex(function(mpmath.mpmathify(p.evalf(50)))) for p in EXACT_POINTS]
    else:
        expected = [complex(plain.xreplace({x: p}).evalf(20)) for p in EXACT_POINTS]
    np.testing.assert_allclose([f(p) for p in POINTS], expected, rtol=2e-13)
    for points in (POINTS[:5], np.conj(np.conj(POINTS) + 0j)):
        np.testing.assert_allclose(f(points), expected[: len(points)], rtol=2e-13)
        with as_arrays():
            np.testing.assert_allclose(f(points), expected[: len(points)], rtol=2e-13)
    np.testing.assert_allclose(f(POINTS, dps=20).astype(complex), expected, rtol=1e-15)
    assert np.iscomplexobj(f(0.3)) == (expected[0].imag != 0)


def test_piecewise_is_quiet_and_stays_real():
    pieces = sp.Piecewise((sqrt(-x), x < 0), (7, sp.Eq(x, 0) | (x >= 4)), (sp.log(x), x < 3))
    f = generate(pieces, [x])
    np.testing.assert_array_equal(f([-4, 0, 1, 3, 4]), [2, 7, 0, np.nan, 7])
    assert f([-4, 1]).dtype == float
    assert f([-4, 0, 1, 4], dps=20).tolist() == [2, 7, 0, 7]
    assert np.isnan(f(1 + 1j))
    steps = generate((sp.Heaviside(x), sp.Max(x, y, 1), sp.Min(x, y)), [x, y])
    assert np.array(steps([-1, 0, 3], 2)).tolist() == [[0, 0.5, 1], [2, 2, 3], [-1, 0, 2]]


@pytest.mark.parametrize(
    "expression",
    [
        sp.Piecewise((sqrt(x - y) / x, x > y), (sp.log(y) * sp.Max(x, 0), True)),
        (1 - cos(x)) / x**2 * (sin(x / 2) - x / 2) / x**3 + (exp(x * y) - 1) / x,
        (sin(x) - x * cos(x) + y * (1 - cos(x)) * x) / x**3 / (2 + sp.Abs(x) ** y),
        (sqrt(x**2 + 1) - sp.Abs(x)) ** 2 * (exp(y) - 1 - y),
        sp.Matrix([[1 + x * y, x], [y, 2]]).inv() * sp.atan(y) / (1 + exp(I * x)),
    ],
    ids=lambda _: "",
)
def test_any_number_and_order_of_points(expression):
    rng, f = np.random.default_rng(0), generate(expression, [x, y])
    points = np.r_[0, np.geomspace(1e-9, 40, 29)] * np.resize([1, 1, -1], 30)
    second = rng.uniform(0.1, 0.6)
    expected = f(points + 0.0, second, dps=17).astype(complex)
    shuffled = rng.permutation(30)
    for index in (np.arange(30), shuffled, shuffled.reshape(5, 6), shuffled[:9], [7], 20, [3] * 40):
        for other in (second, np.full(np.shape(index), second)):
            np.testing.assert_allclose(f(points[index], other), expected[index], rtol=1e-12)


def test_a_difference_that_rounds_to_zero_is_not_taken_as_exact():
    gap = sqrt(x**2 + 1) - x
    f = generate((gap**2, gap * (sqrt(x**2 + 3) - x), y * gap + 1e-13, sin(gap)), [x, y])
    for points in (1e12, np.full(30, 1e12)):
        found = np.transpose(f(points, 2.0))
        np.testing.assert_allclose(found / [2.5e-25, 7.5e-25, 1.1e-12, 5e-13], 1, rtol=1e-13)


def test_ties_are_decided_exactly():
    f = generate((sp.Piecewise((1, 3 * x <= 0.3), (2, True)), sp.floor(10 * x)), [x])
    assert f(0.1, dps=30) == (1, 1)


@pytest.mark.parametrize(
    "product",
    [
        sp.besselj(0, x) * sp.hankel1(1, x),
        sp.besselj(1, x) / x * (sp.hankel1(0, x) - sp.hankel1(1, x) / x),
        sp.jn(2, x) * hn1(1, x),
        sin(x) * exp(I * x) / x,
        sp.besseli(0, -I * x) * sp.besselk(1, -I * x),
    ],
    ids=str,
)
def test_growth_cancels_decay_without_arb(product, monkeypatch):
    points = np.array([1e-3j, 2 + 1j, 3 + 49j, -3 + 51j, 5 + 800j, 300 + 1e5j])
    f = generate(product, [x])
    expected = f(points, dps=20).astype(complex)
    monkeypatch.setattr("symcontrast.codegen.double.Double._repair", None)
    np.testing.assert_allclose(f(points), expected, rtol=1e-12)


@pytest.mark.parametrize("kind", [float, complex])
def test_each_part_of_a_hankel_function_is_accurate(kind):
    points = np.geomspace(1e-12, 0.5, 9).astype(kind)
    for f in generate(sp.hankel1(2, x), [x]), generate(hn1(2, x), [x]):
        expected = f(points, dps=20).astype(complex)
        np.testing.assert_allclose(f(points).real, expected.real, rtol=1e-13)
        np.testing.assert_allclose(f(points).imag, expected.imag, rtol=1e-13)


@pytest.mark.parametrize(
    ("expression", "point"),
    [
        (sp.Add(sp.UnevaluatedExpr(1 + x), -1), 1e-200),
        (sqrt(1 + x) - 1, 1e-200),
        (0.1 * x, 0.3),
        (exp(I * x) - 1, 1e-100),
        (sp.log(1 + exp(-x)), 1000),
        (sin(x), 1e300),
        (sp.hankel1(THIRD + 3, x), 1e-20),
    ],
)
def test_every_digit_is_right(expression, point):
    before = mpmath.mp.dps, ctx.prec
    value = generate(expression, [x])(point, dps=50)
    assert (mpmath.mp.dps, ctx.prec) == before
    with mpmath.workdps(220 if expression.has(sp.hankel1) else 700):
        function = sp.lambdify(x, sp.nsimplify(expression.doit(), rational=True), "mpmath")
        expected = function(mpmath.mpf(str(point)))
        assert abs(value.real / expected.real - 1) < 1e-50
        assert abs(value.imag - expected.imag) <= 1e-50 * abs(expected.imag)


def test_exact_zeros_end_and_tiny_values_do_not_become_zero():
    assert generate(sin(x) ** 2 + cos(x) ** 2 - 1, [x])(0.7, dps=30) == 0
    assert generate(sin(pi * x), [x])(3, dps=30) == 0
    assert generate(sqrt(x * sp.conjugate(x) - 5), [x])(0.6 + 0.8j, dps=30) == 2j
    assert_digits(generate(sqrt(1 + exp(-x)) - 1, [x])(20000, dps=30), exp(-20000) / 2, 30)


@given(st.floats(-50, 50), st.integers(5, 80))
def test_digits_of_a_difference(point, dps):
    value = generate(exp(x) - 1 - x, [x])(point, dps=dps)
    with mpmath.workdps(800):
        number = mpmath.mpf(str(point))
        expected = mpmath.expm1(number) - number
        assert abs(value - expected) <= abs(expected) * mpmath.mpf(10) ** -dps


def test_balls():
    f = generate(((1 - cos(x)) / x**2, sqrt(x - 1)), [x])
    with working_precision(100):
        versine, root = f._balls(arb(2) ** -200)
        assert abs(versine - 0.5) < 1e-29 and abs(root - acb(0, 1)) < 1e-29
        assert f._balls(0.0)[0] == 0.5
        assert ctx.prec == 100


@pytest.mark.parametrize(
    ("expression", "name"),
    [
        (x + y, "y"),
        (sp.Function("g")(x), "g"),
        (sp.Function("sin")(x), "sin"),
        (sp.DiracDelta(x), "DiracDelta"),
        (sp.mathieuc(1, 2, x), "mathieuc"),
        (sp.Sum(x**t, (t, 0, oo)), "Sum"),
        (sp.Integral(exp(x**3), x), "Integral"),
        (sp.Integral(y * t, (t, 0, x)), "y"),
        (x + sp.O(x**2), "Order"),
        (sp.MatrixSymbol("M", 2, 2), "M"),
    ],
)
def test_refusals_name_the_cause(expression, name):
    with pytest.raises(ValueError, match=name):
        generate(expression, [x])


def test_bad_input():
    f = generate(x + y, [x, y])
    for call, error, message in [
        (lambda: generate("x + 1", [x]), TypeError, "expression"),
        (lambda: generate(x, ["x"]), TypeError, "arguments"),
        (lambda: generate(x, {x}), TypeError, "arguments"),
        (lambda: generate(x, [x, x]), ValueError, "twice"),
        (lambda: f(1), TypeError, r"\(x, y\)"),
        (lambda: f(1, "2"), TypeError, "y must be"),
        (lambda: f(None, 2, dps=20), TypeError, "x must be"),
        (lambda: f(t, 2), TypeError, "x must be"),
        (lambda: f([1, 2], [1, 2, 3]), ValueError, "broadcast"),
        (lambda: f(1, 2, dps=0), ValueError, "dps"),
    ]:
        with pytest.raises(error, match=message):
            call()


def test_display():
    f = generate(sin(x) / y, [x, y])
    assert repr(f) == "<Kernel (x, y) -> sin(x)/y>"
    assert sp.latex(sin(x) / y) in f._repr_latex_()


def test_doubtful_values_keep_their_imaginary_parts():
    t, p = sp.symbols("t p")
    near = 1 - np.geomspace(1e-7, 1e-5, 200)  # the last digit of each is worth up to 1e-9
    found = sc.generate(1 / sp.sqrt(t - 2 * p), [t, p])(near, 0.5)
    np.testing.assert_allclose(found, -1j / np.sqrt(1 - near), rtol=1e-8)
