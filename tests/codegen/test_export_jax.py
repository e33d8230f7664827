"""JAX source: its values, and its derivatives against SymPy's."""

import numpy as np
import pytest
import sympy as sp
from exported import python_function
from sympy import I, Integral, cos, exp, oo, sin, sqrt

import symcontrast as sc
from symcontrast.codegen import generate
from symcontrast.symbols import k, phi

jax = pytest.importorskip("jax")

a, t = sp.symbols("a t", positive=True)
x, y, z = sp.symbols("x y z")


@pytest.fixture(autouse=True)
def doubles(unmeasured):
    with jax.enable_x64():
        yield


def quickly(function):
    """Compiling takes nearly all of these tests' time."""
    options = {"xla_backend_optimization_level": 0, "xla_cpu_use_fusion_emitters": False}
    return jax.jit(function, compiler_options=options)


def exported(expression, arguments, **options):
    return python_function(generate(expression, arguments).source("jax", **options))


def test_single_precision_is_refused():
    with jax.enable_x64(False), pytest.raises(RuntimeError, match="jax_enable_x64"):
        exported(x**2, [x])(1.0)


def test_branches_and_matrices():
    A = sp.MatrixSymbol("A", 2, 2)
    functions = (sqrt, sp.log, sp.asin, sp.acos, sp.atan, sp.asinh, sp.acosh, sp.atanh)
    expression = sp.Matrix([*(f(z) for f in functions), sp.hankel1(1, z), sp.elliptic_k(z)]), z * A
    points = np.array([2.5, -2.5, complex(-2.5, -0.0), 2.5j, -2.5j, 0.3 - 0.4j])
    kernel, matrix = generate(expression, [z, A]), np.array([[1, 2], [3, 4]])
    values = quickly(exported(expression, [z, A]))(points, matrix)
    for value, expected in zip(values, kernel(points, matrix), strict=True):
        np.testing.assert_allclose(value, expected, rtol=1e-12)


def test_gradients_beside_singularities_and_branches():
    pieces = sp.Piecewise((sqrt(x) * y, x > 1), (sp.log(2 - x), True))
    expression = (1 - cos(x * y)) / x**2 + sin(x) / x + pieces
    f, points = (
        exported(expression, [x, y], real=True),
        np.array([0, 1e-200, 1e-7, 3e-3, -0.9, 2, 5]),
    )
    slopes = quickly(jax.vmap(jax.grad(f, (0, 1)), (0, None)))(points, 1.5)
    curvature = quickly(jax.vmap(jax.grad(jax.grad(f)), (0, None)))(points, 1.5)
    exact = generate([expression.diff(*by) for by in ([x], [y], [x, x])], [x, y])(points, 1.5)
    np.testing.assert_allclose([*slopes, curvature], exact, rtol=1e-9)


def test_gradient_of_a_modulus_in_a_complex_argument():
    f = exported(sp.Abs(exp(I * z) + z) ** 2, [z])
    plain = jax.grad(lambda z: abs(jax.numpy.exp(1j * z) + z) ** 2)
    for point in (0.7 + 0j, 0.7 + 0.2j):
        np.testing.assert_allclose(jax.grad(lambda z: f(z).real)(point), plain(point), rtol=1e-12)


def test_gradients_follow_jumps_and_singular_points():
    switching = sp.Piecewise((1 / sqrt(a - t), t < a), (a**2 / t**2, True))
    f = exported(Integral(switching, (t, 0, oo)), [a], real=True)
    values, slopes = quickly(jax.vmap(jax.value_and_grad(f)))(points := np.array([1e-3, 1, 4]))
    np.testing.assert_allclose(values, 2 * points**0.5 + points, rtol=1e-11)
    np.testing.assert_allclose(slopes, points**-0.5 + 1, rtol=1e-10)


def test_a_change_that_is_only_rounding_converges():
    f = exported(Integral(sin(t / a) / a, (t, 0, a)), [a], real=True)
    assert abs(quickly(jax.grad(f))(0.3)) < 1e-13


def test_hard_spheres_have_the_derivatives_of_sympy():
    value = sc.effective_permittivity(
        sc.media.HardSpheres(dim=3, phi=phi, radius=1), k, eps2=4, method="unscaled"
    )
    f, points = exported(value, [k, phi], real=True), np.array([[1e-4, 0.7, 10], [0.01, 0.3, 0.49]])
    slopes = quickly(jax.vmap(jax.grad(lambda k, phi: f(k, phi).imag, 1)))(*points)
    np.testing.assert_allclose(slopes, generate(value.diff(phi), [k, phi])(*points).imag, rtol=1e-8)
