"""Exported source is run, or compiled and run, and compared with the kernel."""

import re
import warnings

import mpmath
import numpy as np
import pytest
import sympy as sp
from exported import compiled, python_function, run
from hypothesis import given
from hypothesis import strategies as st
from sympy import I, cos, exp, sin, sqrt
from sympy.functions.special.bessel import hn1, hn2

from symcontrast._base.warnings import SymcontrastWarning
from symcontrast.codegen import generate

x, y = sp.symbols("x y")
LANGUAGES = ["numpy", "mpmath", "c", "fortran"]
ANYWHERE = [
    (3 * (sin(x * y) - x * y * cos(x * y)) / (x * y) ** 3) ** 2,
    (1 - cos(x - 1)) / (x - 1) ** 2,
    (sp.atanh(x / 5) / x - sp.Rational(1, 5)) / x**2,
    (exp(I * x) * (1 - I * x) - 1) / x**2,
    (sqrt(y + x) - sqrt(y)) / x,
    sqrt(-x) + sp.log(x - 9) + (x - 8) ** sp.Rational(1, 3) + (x - 8) ** y,
    sp.asin(x) + 2 * sp.acos(-x) + sp.acosh(x) + sp.atan(x) + sp.asinh(x) + sp.atanh(x + 9),
    sqrt(sp.Abs(x) - 3) + sp.arg(x - 9) + sp.conjugate(x) * sp.re(x) + sp.im(x) + sp.pi,
    sp.Piecewise((x, (sp.re(x) < 0) | sp.Eq(x, 1)), (1 / x, sp.re(x) > 2), (3, True)),
    sp.jn(2, x) / x**2,
    sp.jn(8, x) + sp.jn(0, x) * x**8,
    sp.yn(2, x + 9) + hn1(1, x + 9) * sp.jn(1, x + 9) + hn2(3, x + 9),
    sp.tan(x) + sp.tanh(x) * sp.sinh(x) / sp.cosh(y),
    sp.S(7),
]
ON_THE_REAL_AXIS = [
    (1 - sp.besselj(0, x)) / x**2,
    sp.besselj(2, x) * sp.bessely(1, x + 9),
    sp.erf(x) + sp.erfc(y) * sp.gamma(x + 9),
    sp.Max(x, y) + sp.Heaviside(x) + sp.floor(x) + sp.atan2(x, y) + sp.sign(x),
    sp.Piecewise((sqrt(x), x > 0), (sp.log(1 - x), True)),
]
REAL = [0, 1e-200, 1e-9, 1e-3, 0.4, 1, 1 + 2**-20, 2.6, 3.9, 4.4, 8.5, -0.7, -2.5]
COMPLEX = [*REAL, 1e-6j, 0.3 + 0.4j, -2 - 1j, 2.5j, -2.5j, 1 + 6j]


less_exact = pytest.mark.filterwarnings("ignore:the .* source is less exact")


def compare(expression, language, points, folder, real=False, arguments=(x, y)):
    kernel = generate(expression, arguments)
    expected = np.array([np.ravel(kernel(*point)) for point in points])
    np.testing.assert_allclose(run(kernel, language, points, folder, real), expected, rtol=2e-12)


@less_exact
@pytest.mark.parametrize("language", LANGUAGES)
def test_complex_arithmetic_and_series(language, tmp_path):
    compare(sp.Matrix(7, 2, ANYWHERE), language, [(z, 1.5) for z in COMPLEX], tmp_path)


@less_exact
@pytest.mark.parametrize("language", LANGUAGES)
def test_real_arithmetic(language, tmp_path):
    expression = sp.Matrix([*ANYWHERE[:3], *ANYWHERE[9:11], *ON_THE_REAL_AXIS])
    compare(expression, language, [(z, 1.5) for z in REAL if z < 5], tmp_path, real=True)


@pytest.mark.parametrize("language", ["c", "fortran"])
def test_real_arithmetic_gives_nan_for_a_complex_value(language, tmp_path):
    assert np.isnan(run(generate(sqrt(x), [x]), language, [(-1.0,)], tmp_path, real=True))


@pytest.mark.parametrize("language", LANGUAGES)
def test_real_arguments_with_a_complex_result(language, tmp_path):
    expression = x * sp.hankel1(1, x) + sqrt(x - y) + sp.hankel2(0, y)
    compare(expression, language, [(z, 1.5) for z in REAL[:-2]], tmp_path, real=True)


@pytest.mark.parametrize("language", LANGUAGES)
def test_awkward_names(language, tmp_path):
    names = ["lambda", "double", "I", "np", "mp", "sin", "t0", "T1", "a", "A", "dp", "result", "f"]
    names += [r"\varepsilon_{1}", "ε₁", "*/ x", "a\nb = 1", "c\\", "??/", "2x", "_", "z" * 200]
    symbols = [
        *map(sp.Symbol, names),
        sp.Dummy("a"),
        sp.Symbol("a", positive=True),
        sp.Symbol("NAN"),
    ]
    expression = sum(sin(n * symbol) for n, symbol in enumerate(symbols, 1))
    compare(expression, language, [np.linspace(0.1, 1, len(symbols))], tmp_path, arguments=symbols)


@given(st.lists(st.text(max_size=12), min_size=1, max_size=4))
def test_any_name_stays_text(names):
    symbols = [sp.Dummy(name) for name in names]
    kernel = generate(sum(n * s for n, s in enumerate(symbols, 1)), symbols)
    for language in ("numpy", "mpmath"):
        value = python_function(kernel.source(language))(*[1] * len(names))
        assert value == len(names) * (len(names) + 1) / 2


@pytest.mark.parametrize("language", LANGUAGES)
def test_tuples_and_matrix_arguments(language, tmp_path):
    A = sp.MatrixSymbol("A", 2, 2)
    kernel = generate((x * A.inv(), sp.Trace(A)), [A, x])
    source, matrix = kernel.source(language, real=[A]), [[1.0, 2.0], [3.0, 5.0]]
    if language == "c":
        driver = """#include <stdio.h>
            int main(void) { double A[2][2] = {{1, 2}, {3, 5}}; double complex B[2][2], t;
            kernel(A, I, B, &t);
            printf("%g %g %g %g", creal(B[0][1]), cimag(B[0][1]), creal(t), 0.);
            }\n"""
        values = compiled(language, source, driver, tmp_path)
    elif language == "fortran":
        driver = """program main; use kernel_module; complex(8) :: B(2, 2), t
            call kernel(reshape([1d0, 3d0, 2d0, 5d0], [2, 2]), (0d0, 1d0), B, t)
            print '(4f8.3)', B(1, 2), t; end program\n"""
        values = compiled(language, source, driver, tmp_path)
    else:
        inverse, trace = python_function(source)(matrix, 1j)
        values = [inverse[0, 1], trace]
    assert list(values) == [2j, 6]


@pytest.mark.parametrize("point", [0, 1e-300, 1e-9, 1e-3, 0.1, 5])
def test_mpmath_source_keeps_its_digits(point):
    kernel = generate(ANYWHERE[0] + sp.jn(3, x) / x**3 + (1 - cos(x)) / x**2, [x, y])
    with mpmath.workdps(60):
        value = python_function(kernel.source("mpmath"))(point, 0.3)
        assert abs(value / kernel(point, 0.3, dps=60) - 1) < 1e-59


@less_exact
def test_numpy_source_has_special_functions_and_scaled_products():
    kernel = generate(sp.besselj(1, x) * sp.hankel1(0, x) + sp.Si(y) * sp.elliptic_k(y), [x, y])
    function, points = python_function(kernel.source("numpy", real=[y])), [0.5, 2 + 900j]
    np.testing.assert_allclose(function(points, 0.3), kernel(points, 0.3), rtol=1e-13)
    with pytest.raises(TypeError):
        function(1, 0.3j)


@less_exact
def test_julia_source_is_balanced_and_defines_what_it_uses():
    end = sp.Symbol("end")
    source = generate(sp.Matrix([*ANYWHERE, sp.besselk(0, end)]), [x, y, end]).source("julia")
    code = re.sub(r"(?m)^#.*", "", source)
    assert "function kernel(x, y, end_)" in code and "using SpecialFunctions" in code
    assert len(re.findall(r"(?m)^ *(if|function) ", code)) == len(re.findall(r"(?m)^ *end$", code))
    assert code.count("(") == code.count(")")
    assert set(re.findall(r"\bt\d+\b", code)) == set(re.findall(r"\b(t\d+) = ", code))


@pytest.mark.parametrize(
    ("expression", "language", "options", "message"),
    [
        (sp.besselj(9, x), "c", {}, "besselj of a complex argument"),
        (sp.hankel1(9, x), "fortran", {}, "hankel1 of a complex argument"),
        (sp.erf(x), "jax", {}, "erf of a complex argument"),
        (sp.besselk(0, x) * exp(x), "c", {"real": True}, "besselk"),
        (sp.besselk(0, x), "c", {"real": True}, "besselk"),
        (sp.besselj(sp.Rational(1, 3), x), "c", {"real": True}, "besselj of an order"),
        (sp.jn(12, x), "fortran", {}, "jn"),
        (sp.polylog(3, x), "numpy", {}, "polylog"),
        (sp.Integral(exp(-x * y**4), (y, 0, 1)), "julia", {}, "Integral"),
        (sp.Integral(sp.polylog(3, x * y), (y, 0, 1)), "c", {}, "polylog"),
        (x, "rust", {}, "language"),
        (x, "c", {"name": "a b"}, "name"),
        (x, "c", {"name": "gamma"}, "name"),
        (x, "numpy", {"name": "lambda"}, "name"),
        (x, "c", {"real": [y]}, "real lists y"),
        (x, "c", {"ranges": {y: (0, 1)}}, "ranges lists y"),
        (x, "c", {"ranges": {x: (1, 0)}}, "must be finite and rise"),
        (x, "c", {"ranges": {x: (0, 1j)}, "real": True}, "is complex"),
    ],
)
def test_refusals(expression, language, options, message):
    with pytest.raises(ValueError, match=message):
        generate(expression, [x]).source(language, **options)


def test_languages_answer_to_their_usual_names():
    f = generate(x**2, [x])
    assert f.source("Python") == f.source("numpy")
    assert f.source("C99") == f.source("c")


LINDHARD = sp.S.Half + (1 - x**2) / (4 * x) * sp.log(sp.Abs((1 + x) / (1 - x)))
THROUGH_PARTS = [
    (LINDHARD, 1),
    ((sp.re(exp(I * x)) - 1) / x**2, -0.5),
    ((sp.re(exp(I * x), evaluate=False) - 1) / x**2, -0.5),
    (sp.im(exp(I * x * y), evaluate=False) / x, 1.5),
    (sp.re((exp(I * x) - 1) / x**2, evaluate=False), -0.5),
    (sp.Abs(sin(x)) / sp.Abs(x), 1),
    (sp.Abs(exp(I * x) - 1) ** 2 / x**2, 1),
    ((1 - cos(sp.Abs(x))) / x**2, 0.5),
    ((sp.Abs(y + x) - sp.Abs(y)) / x, 1),
    ((sp.sign(1 + x) * exp(x) - 1) / x, 1),
    ((exp(sp.conjugate(x)) - 1) / x, 1),
    ((sp.Abs(1 + I * x) - 1) / x**2, 0.5),
]


@less_exact
@pytest.mark.parametrize(("language", "real"), [("numpy", False), ("numpy", True), ("c", True)])
def test_series_through_moduli_and_parts(language, real, tmp_path):
    expressions, limits = zip(*THROUGH_PARTS, strict=True)
    kernel = generate(sp.Matrix(expressions), [x, y])
    points = [(z, 1.5) for z in (0, 1e-17, -1e-12, 1e-6, -0.01, 0.12, -0.4, 0.9, 1, -1.3, -2.5)]
    values = run(kernel, language, points, tmp_path, real)
    np.testing.assert_allclose(values[0], limits, rtol=1e-14)
    expected = [kernel(*point, dps=17).astype(complex).ravel() for point in points[1:]]
    np.testing.assert_allclose(values[1:], expected, rtol=1e-12)


@less_exact
def test_real_series_are_not_used_off_the_real_axis(tmp_path):
    expression = sp.Matrix([e for e, _ in THROUGH_PARTS])
    compare(expression, "numpy", [(0.02 + 0.05j, 1.5), (0.3, 1.5j)], tmp_path)


@pytest.mark.parametrize(
    ("expression", "language"),
    [
        (sqrt(x**2 + 1) - x, "numpy"),
        (exp(-x) * sp.cosh(y), "c"),
        (x**y * exp(-x) / sp.gamma(y), "fortran"),
        (x * sp.gamma(x), "mpmath"),
        (sp.zeta(x, y), "numpy"),
    ],
)
def test_source_warns_where_it_is_less_exact(expression, language):
    with pytest.warns(SymcontrastWarning, match=f"{language} source is less exact.*at x = "):
        generate(expression, [x, y]).source(language, real=True)


@pytest.mark.parametrize("language", [*LANGUAGES, "julia"])
def test_source_that_is_as_exact_does_not_warn(language):
    for expression in (ANYWHERE[0], x**2 - y, sin(x) * exp(-(y**2))):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            generate(expression, [x, y]).source(language)
        assert not caught
