"""Exported quadrature and special functions, against closed forms, mpmath and the library."""

import re

import mpmath
import numpy as np
import pytest
import sympy as sp
from exported import python_function, run
from sympy import I, Integral, cos, exp, log, oo, pi, sin, sqrt

import symcontrast as sc
from symcontrast._base.warnings import SymcontrastWarning
from symcontrast.codegen import generate
from symcontrast.symbols import eps_p, k, phi

a, x, t, u = sp.symbols("a x t u", positive=True)
z = sp.Symbol("z")
DOUBLES = ["numpy", "c", "fortran"]
KNOWN = {
    Integral(t ** sp.Rational(-4, 5), (t, 0, x)): 5 * x ** sp.Rational(1, 5),
    Integral(1 / sqrt(x**2 - t**2), (t, -x, x)): pi,
    Integral(t**2 / sqrt(x**3 - t**3), (t, 0, x)): 2 * x * sqrt(x) / 3,
    Integral(1 / sqrt(x - t), (t, 3 * x, 0)): -2 * sqrt(x) + 2 * I * sqrt(2 * x),
    Integral(log(sp.Abs((t + x) / (t - x))) / t, (t, 0, oo)): pi**2 / 2,
    Integral(exp(-1e12 * (t / x - 3) ** 2), (t, -oo, oo)): sqrt(pi) * x / 10**6,
    Integral(sp.Piecewise((t, abs(t - x) < x / 1024), (0, True)), (t, 0, oo)): x**2 / 512,
    Integral(sin(x * t) / t, (t, -oo, 0)): pi / 2,
    Integral(sp.besselj(1, x * t) ** 2 / t**2, (t, 0, oo)): 4 * x / (3 * pi),
    Integral(exp((40 * I - 60) * t / x) * sin((40 + 59 * I) * t / x), (t, 0, oo)): (
        x * (40 + 59 * I) / ((60 - 40 * I) ** 2 + (40 + 59 * I) ** 2)
    ),
    Integral(t * u, (u, 0, t), (t, 0, x)): x**4 / 8,
}
DIVERGENT = [
    Integral(x / t, (t, 0, 1)),
    Integral(1 / (t - x) ** 2, (t, 0, 3 * x)),
    Integral(1 / sqrt(t + x), (t, 0, oo)),
    Integral(1 / (cos(t) - t * x), (t, 0, 9)),
    Integral(sin(x * t), (t, 0, oo)),
]


@pytest.mark.parametrize("language", DOUBLES)
def test_integrals_in_any_unit(language, tmp_path, unmeasured):
    sizes = [3e-9, 0.5, 2e7]
    kernel = generate(sp.Matrix(list(KNOWN)), [x])
    values = run(kernel, language, [(size,) for size in sizes], tmp_path, real=True)
    exact = [[complex(value.subs(x, size)) for value in KNOWN.values()] for size in sizes]
    np.testing.assert_allclose(values, exact, rtol=1e-10)


@pytest.mark.parametrize("language", DOUBLES)
def test_divergent_integrals_are_nan(language, tmp_path, unmeasured):
    """The last two use up all their panels, which takes seconds in NumPy."""
    kernel = generate(sp.Matrix(DIVERGENT[: 3 if language == "numpy" else None]), [x])
    assert np.isnan(run(kernel, language, [(0.7,)], tmp_path, real=True).real).all()


def test_mpmath_integrals_have_its_precision():
    chosen = [list(KNOWN)[n] for n in (1, 3, 4)]
    function = python_function(generate((*chosen, DIVERGENT[0]), [x]).source("mpmath"))
    with mpmath.workdps(25):
        *values, divergent = function(0.5)
        for value, integral in zip(values, chosen, strict=True):
            exact = KNOWN[integral].subs(x, sp.S.Half).evalf(30)._to_mpmath(100)
            assert abs(value / exact - 1) < 1e-24
    assert mpmath.isnan(divergent)


@pytest.mark.parametrize("language", ["c", "fortran"])
def test_special_functions_of_complex_arguments(language, tmp_path, unmeasured):
    calls = [sp.besselj(0, z), sp.besselj(3, z), sp.hankel1(0, z), sp.hankel1(3, z)]
    calls += [sp.hankel2(1, z), sp.bessely(2, z), sp.elliptic_k(z), sp.elliptic_e(z)]
    sizes, turns = (1e-9, 2.4, 2.6, 5.1, 24, 26, 300), (1, 1j, -1, 0.8 + 0.6j, -0.6 - 0.8j)
    points = [(size * turn,) for size in sizes for turn in turns]
    kernel = generate(sp.Matrix(calls), [z])
    exact = [kernel(*point, dps=16).astype(complex).ravel() for point in points]
    np.testing.assert_allclose(run(kernel, language, points, tmp_path), exact, rtol=1e-12)
    product = generate(sp.besselj(2, z) * sp.hankel1(2, z), [z])
    assert run(product, language, [(3 + 900j,)], tmp_path) == pytest.approx(product(3 + 900j))


@pytest.mark.parametrize(
    ("model", "dim", "languages"),
    [("HardSpheres", 3, DOUBLES), ("HardSpheres", 2, ["c"]), ("OverlappingSpheres", 2, ["c"])],
)
def test_media_agree_with_the_library(model, dim, languages, tmp_path, unmeasured):
    def permittivity(k, phi, a, eps2):
        medium = getattr(sc.media, model)(dim=dim, phi=phi, radius=a)
        return sc.effective_permittivity(medium, k, eps2=eps2)

    kernel, points, expected = generate(permittivity(k, phi, a, eps_p), [k, phi, a, eps_p]), [], []
    sizes = np.geomspace(1e-4, 10, 11 if dim == 3 else 4)
    for fraction, radius, eps2 in [(0.01, 1.0, 3 + 1j), (0.49, 1e-6, 9.0), (0.49, 2.0, 3 + 1e-5j)]:
        points += [(size / radius, fraction, radius, eps2) for size in sizes]
        expected += list(permittivity(sizes / radius, fraction, radius, eps2))
    for language in languages:
        values = run(kernel, language, points, tmp_path, real=[k, phi, a])[:, 0]
        for part in (np.real, np.imag):
            np.testing.assert_allclose(part(values), part(expected), rtol=1e-9)


def header(source):
    return " ".join(re.findall(r"(?m)^# (.*)", source))


def test_the_header_states_what_was_measured():
    kernel = generate(sqrt(x**2 + 1) - x, [x])
    text = header(kernel.source("numpy", ranges={x: (0.1, 2)}))
    assert "Range: x from 0.1 to 2." in text and "below 1e-13" in text
    with pytest.warns(SymcontrastWarning, match="less exact"):
        source = kernel.source("numpy", ranges={x: (1, 1e6)})
    bound, points = (
        float(re.search(r"below (1e-\d+)", header(source))[1]),
        np.geomspace(1, 1e6, 999),
    )
    assert bound / 1000 < abs(python_function(source)(points) / kernel(points) - 1).max() < bound


def test_the_header_counts_points_without_a_value():
    with pytest.warns(SymcontrastWarning, match="nan"):
        kernel = generate(Integral(exp(-x * t), (t, 0, 1)) + exp(x) / sp.cosh(x), [x])
        assert "no finite value" in header(kernel.source("numpy", ranges={x: (1, 900)}))


def test_a_medium_is_tried_only_where_it_makes_sense():
    medium = sc.media.Debye(dim=2, phi=phi, length=a)
    kernel = generate(sc.effective_permittivity(medium, k, eps2=eps_p), [k, phi, a, eps_p])
    text = header(kernel.source("numpy"))
    assert "phi from 0.01 to 0.49" in text and "imaginary parts alone: below" in text
