"""Kernels do what `sympy.lambdify` does, and agree with it and with ``evalf``."""

import math
import pickle
import random

import mpmath
import numpy as np
import pytest
import sympy as sp
from sympy import Rational, exp, sin
from sympy.codegen import cfunctions, numpy_nodes, scipy_nodes
from sympy.tensor.array.expressions import ArraySymbol, ArrayTensorProduct
from sympy.utilities.lambdify import implemented_function

from symcontrast._base.warnings import SymcontrastWarning
from symcontrast.codegen import generate
from symcontrast.codegen.precise import Precise

x, y, z = sp.symbols("x y z")
i, j, n = sp.symbols("i j n", integer=True)


def assert_digits(value, expected, dps):
    with mpmath.workdps(dps + 10):
        assert abs(sp.S(value) - expected) <= Rational(1, 10**dps) * abs(expected)


SURVEY = [
    sp.Sum(x**i, (i, 0, n)),
    sp.Sum(x**i / (j + 1), (j, 0, i), (i, 1, n)),
    sp.Sum(sp.Sum(sin(i * x) * j, (j, i, n + 2)), (i, 1, 3)),
    sp.Sum(sp.KroneckerDelta(i, 2) * x, (i, n - 3, 2 * n)),
    sp.Sum(x / i**2, (i, 1, 10_001)),
    x < n,
    sp.Eq(n, 4) | (x > 0.5) & sp.Ne(n, 2),
    sp.Not((x > 0.5) & (n > 2)),
    sp.Piecewise((x, sp.ITE(x > 0.5, n > 2, n < 2)), (0, True)),
    sp.Mod(7 * x, n),
    sp.Max(x, 1 / n) + sp.Heaviside(n - 4) + sp.sinc(x),
    *(f(n, x) for f in (sp.legendre, sp.chebyshevt, sp.chebyshevu, sp.hermite, sp.laguerre)),
    sp.gegenbauer(n, 1.5, x) + sp.jacobi(n, 0.5, 2, x) + sp.assoc_laguerre(n, 2, x),
    sp.assoc_legendre(n, 1, x),
    sp.betainc_regularized(n, 2.5, 0, x),
    sp.bernoulli(n) + x,
    sp.fibonacci(n) + x,
    sp.catalan(n) + x,
    cfunctions.log1p(x) + cfunctions.hypot(x, n) + cfunctions.exp2(x),
    cfunctions.expm1(x) + cfunctions.log10(x) + cfunctions.log2(x),
    numpy_nodes.logaddexp(x, n) + numpy_nodes.logaddexp2(x, n),
    scipy_nodes.cosm1(x) + scipy_nodes.powm1(x, n),
    sp.Sum(sp.Matrix([x**i, 1]), (i, 0, n)),
    sp.GoldenRatio * x + sp.Catalan,
    sp.Array([[[x, 1], [n, x * n]], [[0, sin(x)], [2, 3]]]),
]


@pytest.mark.parametrize("expression", SURVEY, ids=lambda e: str(e)[:40])
def test_what_lambdify_takes(expression):
    def plain(*point):
        try:
            return sp.lambdify([x, n], expression)(*point)
        except (NameError, NotImplementedError):
            return float(sp.lambdify([x, n], expression, "sympy")(*map(sp.S, point)))

    f, first, second = generate(expression, [x, n]), [0.3, 0.8], [1, 4]
    expected = np.array([[plain(a, b) for a in first] for b in second])
    values = f(first, np.c_[second])
    assert (values.dtype == bool) == (expected.dtype == bool)
    np.testing.assert_allclose(values, expected.astype(float), rtol=1e-12)
    np.testing.assert_allclose(np.array(f(0.8, 4, dps=25), float), 1.0 * expected[1, 1], rtol=1e-12)


@pytest.mark.parametrize(
    "expression",
    [
        sp.Product(1 + x / i, (i, 1, n)),
        sp.Sum(x**i, (i, n, 1)),
        sp.Product(x + i, (i, n, 1)),
        sp.Derivative(sin(x) * sp.besselj(n, x), x, 2),
        sp.Ynm(n, 1, x, 2 * x),
        sp.subfactorial(n) + sp.Li(x + 2) + sp.SingularityFunction(x, 0, 2),
        sp.dirichlet_eta(x),
        x * sp.euler(n) + sp.lucas(n) + sp.totient(n),
        sp.CRootOf(y**5 - y - 1, 0) * x,
        sp.Piecewise((x, sp.Contains(x, sp.Interval(0, 1))), (0, True)),
    ],
    ids=lambda e: str(e)[:40],
)
def test_what_sympy_can_evaluate(expression):
    f = generate(expression, [x, n])
    expected = expression.subs(n, 4).doit().subs(x, Rational(4, 5)).evalf(40)
    np.testing.assert_allclose(f([0.8, 0.8], 4), complex(expected), rtol=1e-12)
    assert_digits(f(0.8, 4, dps=30), expected, 30)


def test_sums_keep_their_digits_and_their_range():
    f = generate(sp.Sum(x**i / sp.factorial(i), (i, 0, n)), [x, n])
    np.testing.assert_allclose(f([-60, 0.5, 90], 400), np.exp([-60, 0.5, 90]), rtol=1e-12)
    assert f(2, -1) == 0
    product = generate(sp.Product(exp(n - 2 * i) * x, (i, 0, n)), [x, n])
    assert product(1.5, 100) == pytest.approx(1.5**101, 1e-13)
    with pytest.raises(ValueError, match="must be whole"):
        f(1, 2.5)


def test_implemented_functions():
    vectorised = implemented_function("g", lambda t: np.exp(-t))
    scalar = implemented_function("sin", lambda t, k: sum(math.cos(t) for _ in range(k)))
    precise = implemented_function("h(); 1 / 0", mpmath.exp)
    points = np.array([[0.5], [2.0]])
    f = generate(vectorised(2 * x) + scalar(x, n) * precise(x), [x, n])
    expected = np.exp(-2 * points) + np.cos(points) * [1, 3] * np.exp(points)
    np.testing.assert_allclose(f(points, [1, 3]), expected, rtol=1e-14)
    before = mpmath.mp.prec
    assert_digits(generate(precise(x), [x])(1, dps=40), sp.E.evalf(50), 40)
    assert mpmath.mp.prec == before
    for coarse in (vectorised(x), scalar(x, 2)):
        with pytest.warns(SymcontrastWarning, match="double precision"):
            generate(coarse, [x])(0.5, dps=30)
    with pytest.raises(ZeroDivisionError):
        generate(implemented_function("faulty", lambda t: 1 // 0)(x), [x])(1)


def test_nested_arguments_and_results():
    f = generate({"a": [x, (y * z,)], "b": x > y}, [x, (y, [z])])
    assert f(1, (2, [3])) == {"a": (1, (6,)), "b": False}
    g = generate(x + 10 * y + 100 * z, [sp.Matrix([x, y]), z])
    assert g(np.array([[1, 2], [3, 4]]), z=5).tolist() == [531, 542]
    assert generate(sin(x) + y, [sin(x), y])(y=1, **{"sin(x)": 2}) == 3
    with pytest.raises(ValueError, match="takes 2 values"):
        g([1, 2, 3], 4)
    with pytest.raises(TypeError, match="names w"):
        g([1, 2], w=4)


def test_arguments_of_any_size():
    c, v, A = sp.IndexedBase("c"), sp.DeferredVector("v"), sp.MatrixSymbol("A", n, n)
    f = pickle.loads(pickle.dumps(generate(sp.Sum(c[i] * x**i, (i, 0, n)), [c, x, n])))
    for table in ([1, 2, 3], [4, 0, 1, 7]):
        assert f(table, [2, 3], len(table) - 1).tolist() == np.polyval(table[::-1], [2, 3]).tolist()
    assert np.isnan(f([1, 2], 1, 2))
    assert generate(c[1, 0] * c[i, j], [c, i, j])([[1, 2], [3, 4]], 0, 1) == 6
    assert generate(v[0] - v[2], [v])([5, 0, 1]) == 4
    matrix = np.array([[1.0, 2], [3, 5]])
    square, trace = generate((A * A.T, sp.Sum(A[i, i], (i, 0, n - 1))), [A])(matrix)
    assert square.tolist() == (matrix @ matrix.T).tolist() and trace == 6
    B = ArraySymbol("B", (2,))
    assert generate(ArrayTensorProduct(B, B), [B])([2, 3]).tolist() == [[4, 6], [6, 9]]


def test_an_inverse_by_elimination(monkeypatch):
    size = 5
    monkeypatch.setattr("symcontrast.codegen.matrices.MAX_MINORS", size - 1)
    matrix = sp.ImmutableMatrix(size, size, lambda a, b: x if a == b else int(abs(a - b) == 1))
    f = generate((sp.Inverse(matrix), sp.Determinant(matrix)), [x])
    for point in (3, 1.25):
        numbers = np.array(matrix.subs(x, point), float)
        np.testing.assert_allclose(f(point)[0], np.linalg.inv(numbers), rtol=1e-11)
        assert f(point)[1] == pytest.approx(np.linalg.det(numbers), 1e-11)


@pytest.mark.parametrize("twin", [sp.Symbol("x", positive=True), sp.Dummy("x")])
def test_a_symbol_of_the_same_name(twin):
    with pytest.raises(ValueError, match=r"same name.*assumptions"):
        generate(sp.Sum(x**i, (i, 0, n)), [twin, n])
    with pytest.raises(ValueError, match=r"same name.*assumptions"):
        generate(x, [x]).source("c", real=[twin])


def spread(low, high):
    return lambda rng, size: np.exp(rng.uniform(np.log(low), np.log(high), size))


def between(low, high):
    return lambda rng, size: rng.uniform(low, high, size)


def whole(low, high):
    return lambda rng, size: rng.integers(low, high, size).astype(float)


VECTORISED = [
    (sp.LambertW(x), spread(1e-30, 1e30)),
    (sp.LambertW(-x), spread(1e-9, 0.367)),
    (sp.LambertW(-x, -1), spread(1e-30, 0.367)),
    (sp.binomial(x + y, y), whole(0, 500), whole(0, 500)),
    (sp.binomial(x, y), spread(1e-3, 30), between(-5, 30)),
    (sp.binomial(x, y), spread(30, 1e7), between(0, 30)),
    (sp.rf(x, y), spread(1e-3, 1e8), between(-0.5, 30)),
    (sp.rf(x, y), between(-50, 50), whole(-9, 40)),
    (sp.ff(x, y), spread(1, 1e6), between(0, 20)),
    (sp.beta(x, y), spread(1e-3, 1e7), spread(1e-3, 30)),
    (sp.beta(x, y), between(20, 400), between(20, 400)),
    (sp.harmonic(x), spread(0.02, 1e12)),
    (sp.harmonic(x, y), whole(0, 1000), between(1.1, 9)),
    (sp.zeta(x, y), spread(1.001, 30), spread(1e-3, 1e6)),
    (sp.betainc(x, y, 0, z), spread(0.01, 100), spread(0.01, 100), between(0.01, 1)),
    (sp.factorial2(x), whole(-1, 290)),
    (sp.expint(x, y), whole(0, 40), spread(1e-5, 600)),
    (sp.li(x), spread(2, 1e30)),
    (sp.legendre(x, y), whole(0, 300), between(-1, 1.5)),
    (sp.hermite(x, y), whole(0, 100), between(-20, 20)),
    (sp.assoc_laguerre(x, y, z), whole(0, 90), between(0, 20), between(0, 100)),
    (sp.gegenbauer(x, y, z), whole(0, 90), between(0, 20), between(-1, 1)),
    (sp.jacobi(x, y, 2, z), whole(0, 90), between(0, 20), between(-1, 1)),
    (sp.assoc_legendre(x + y, y, z), whole(0, 40), whole(0, 40), between(-1, 1)),
]


@pytest.mark.parametrize("case", VECTORISED, ids=lambda case: str(case[0]))
def test_vectorised_functions_are_accurate(case, monkeypatch):
    expression, *ranges = case
    f, rng = generate(expression, [x, y, z][: len(ranges)]), np.random.default_rng(0)
    points = [draw(rng, 20) for draw in ranges]
    expected = f(*points, dps=17).astype(complex)
    monkeypatch.setattr(Precise, "evaluate", None)
    np.testing.assert_allclose(f(*points), expected, rtol=2e-12)


UNARY = [sp.exp, sp.log, sp.sqrt, sp.sin, sp.cos, sp.atan, sp.tanh, sp.cosh, sp.sinh, sp.asinh]
UNARY += [sp.erf, sp.erfc, sp.Abs, sp.gamma, sp.LambertW]
UNARY += [lambda u: sp.besselj(1, u), lambda u: sp.besselk(0, u), lambda u: exp(-u)]
BINARY = [sp.Add, sp.Mul, sp.Mul, lambda a, b: a / b, lambda a, b: a - b]
MODERATE = [0.37, 1.9, 7.3]
EXTREME = [1e-300, 3e-162, 1e-20, 1e-7, 27.1, 173.5, 711.3, 742.1, 2e162, 1e300]


def random_expression(rng, depth):
    """Functions are applied to monomials only, so that every exponent has a size."""
    if depth:
        return rng.choice(BINARY)(*(random_expression(rng, depth - 1) for _ in range(2)))
    monomial = rng.choice([x, y, x, y, x * y, x / y, x**2, y / 3])
    return rng.choice(UNARY)(monomial) if rng.random() < 0.7 else monomial ** rng.choice([1, 3, -2])


@pytest.mark.parametrize("seed", range(40))
def test_random_expressions(seed):
    rng = random.Random(seed)
    expression = random_expression(rng, rng.choice([1, 2]))
    f = generate(expression, [x, y])
    first, second = np.meshgrid(MODERATE, np.add(MODERATE, 0.1))
    with np.errstate(all="ignore"):
        plain = sp.lambdify([x, y], expression)(first, second)
    np.testing.assert_allclose(f(first, second), plain, rtol=1e-7, atol=1e-14)
    exact = expression.subs({x: Rational(19, 10), y: Rational(47, 100)}).evalf(35)
    assert_digits(f(1.9, 0.47, dps=30), exact, 30)

    inner = [g.args[-1] for g in expression.atoms(sp.Function)]
    function, sizes = (sp.lambdify([x, y], e, "mpmath") for e in (expression, inner))
    points, expected = [], []
    for _ in range(12):
        point = rng.choice(EXTREME), 1.01 * rng.choice(EXTREME + MODERATE)
        numbers = [mpmath.mpf(str(number)) for number in point]
        if all(size < 1e4 for size in sizes(*numbers)):  # beyond, the last digit decides
            with mpmath.workdps(60):
                rough = function(*(mpmath.mpf(str(number)) for number in point))
            if rough and abs(rough / (function(*numbers) or 2 * rough) - 1) < 1e-6:
                points.append(point)
                expected.append(complex(rough))
    if points:
        np.testing.assert_allclose(f(*np.transpose(points)), expected, rtol=1e-10, atol=1e-322)
