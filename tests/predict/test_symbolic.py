"""eps_e and K as expressions, against the numeric route."""

import warnings

import numpy as np
import pytest
import sympy as sp

import symcontrast as sc
from symcontrast import media, waves
from symcontrast.symbols import eps_p, eps_q, k, omega, phi

a = sp.Symbol("a", positive=True)
K = np.array([1e-3, 0.3, 1.1])
EPS = np.array([4, -5 + 0.5j, -5, 100, 0.25])[:, None]


def debye(phi, a, dim=3):
    return media.Debye(dim=dim, phi=phi, length=a)


def spheres(phi, a):
    return media.HardSpheres(dim=3, phi=phi, radius=a)


def plane(phi, a):
    return debye(phi, a, 2)


def numbers(function, *arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter(
            "ignore", sc.SymcontrastWarning
        )  # the formulas are compared as they are
        return function(*arguments, **options)


@pytest.mark.parametrize(
    ("medium", "options"),
    [
        *((spheres, {"method": x}) for x in ("scaled", "local", "maxwell-garnett", "qca")),
        *((debye, {"method": x}) for x in ("unscaled", "hashin-shtrikman")),
        (debye, {"method": sc.Expansion(exclusion=sc.Exclusion.needle()), "scaled": True}),
        (debye, {"method": sc.Expansion(dim=3).permittivity}),
        (debye, {"reference": 2, "method": "unscaled"}),
        (debye, {"projection": "tensor", "direction": [1, 2, 0]}),
        (debye, {"zeta": 0.2}),
        (debye, {"three_point": lambda k: 0.1 + k**2}),
        (debye, {"comparison": "bruggeman"}),
        (debye, {"comparison": 2}),
        (debye, {"comparison": 2, "form": "inverted", "method": "unscaled"}),
        (plane, {"polarization": "TM"}),
        (plane, {"polarization": "TM", "comparison": "bruggeman"}),
    ],
)
def test_permittivity_has_the_numeric_values(medium, options):
    expression = sc.effective_permittivity(medium(phi, a), k0=k, eps1=eps_q, eps2=eps_p, **options)
    found = sc.generate(expression, [k, phi, a, eps_p, eps_q])(K, 0.25, 1.3, EPS, 1.5)
    arguments = {"k0": K, "eps1": 1.5, "eps2": EPS, **options}
    expected = numbers(sc.effective_permittivity, medium(0.25, 1.3), **arguments)
    np.testing.assert_allclose(found, expected, rtol=1e-10, atol=1e-13)


@pytest.mark.parametrize("scaled", [False, True])
def test_symmetric_root_is_the_continued_one_or_nan(scaled):
    options = {"method": "symmetric", "scaled": scaled}
    expression = sc.effective_permittivity(debye(0.25, 1), k, eps2=eps_p, **options)
    points, eps = np.linspace(0, 1.2, 13), np.array([4, 0.1, -5 + 0.5j, 100, 67])[:, None]
    found = sc.generate(expression, [k, eps_p])(points, eps)
    expected = numbers(sc.effective_permittivity, debye(0.25, 1), points, eps2=eps, **options)
    known = np.isfinite(found)
    assert known[: 3 if scaled else 4].all()  # at 100 the principal root jumps near k = 0.39
    assert not known.all()
    np.testing.assert_allclose(found[known], expected[known], rtol=1e-10)


def test_gradient_agrees_with_differences_at_thirty_digits():
    expression = sc.effective_permittivity(spheres(phi, a), k, eps2=eps_p)
    point = [sp.Rational(7, 10), sp.Rational(2, 5), sp.Rational(6, 5), 3 + sp.I / 4]
    symbols, step = [k, phi, a, eps_p], sp.Rational(1, 10**10)
    found = sc.generate([expression.diff(x) for x in symbols], symbols)(0.7, 0.4, 1.2, 3 + 0.25j)
    for n, slope in enumerate(found):
        ends = []
        for shift in (step, -step):
            at, fraction, radius, eps = (x + shift * int(m == n) for m, x in enumerate(point))
            ends.append(sc.effective_permittivity(spheres(fraction, radius), at, eps2=eps, dps=30))
        assert slope == pytest.approx(complex(ends[0] - ends[1]) / (2 * float(step)), rel=1e-10)


def test_a_phase_may_depend_on_the_wave_number():
    def metal(k0):
        return 1 - 1 / (k0**2 + 1j * k0 / 8)

    expected = sc.effective_permittivity(debye(0.1, 1), K[1:], eps1=4, eps2=metal)
    for eps2 in (metal, metal(k / 2)):
        expression = sc.effective_permittivity(debye(0.1, 1), k, eps1=4, eps2=eps2)
        np.testing.assert_allclose(sc.generate(expression, [k])(K[1:]), expected, rtol=1e-10)


def test_three_phases():
    coated = media.HardSpheres(dim=3, phi=0.25, radius=1, core=0.5)
    expression = sc.effective_permittivity(coated, 0.5, eps=[1, 4, eps_p], method="unscaled")
    expected = sc.effective_permittivity(coated, 0.5, eps=[1, 4, 9], method="unscaled")
    assert sc.generate(expression, [eps_p])(9) == pytest.approx(expected, rel=1e-10)


x, y = sp.symbols("x y")
FLUIDS = [{"density": 1, "bulk": 2}, {"density": x, "bulk": y}]
SOLIDS = [{"density": 1, "bulk": 2, "shear": 1}, {"density": 3, "bulk": 7, "shear": y}]


@pytest.mark.parametrize(
    ("medium", "wave", "phases", "options"),
    [
        (debye(0.25, 1), waves.Acoustic(), FLUIDS, {}),
        (debye(0.25, 1), waves.Elastic(), SOLIDS, {"method": "static"}),
        (
            media.OverlappingSpheres(dim=3, phi=0.25, radius=1),
            waves.Elastic(),
            [SOLIDS[0], SOLIDS[1] | {"shear": 5}],
            {"mode": "transverse"},
        ),
        (spheres(0.25, 1), waves.Electromagnetic(), [{"eps": 1}, {"eps": x}], {}),
        (
            debye(0.25, 1),
            waves.Scalar(),
            [{"eps": 1}, {"eps": x}],
            {"form": "direct", "comparison": {"eps": 2}},
        ),
    ],
    ids=["acoustic", "static", "elastic", "light", "direct"],
)
def test_wave_number_has_the_numeric_values(medium, wave, phases, options):
    kernel = sc.generate(sc.wave_number(medium, omega, wave, phases, **options), [omega, x, y])
    for values in ({x: 3, y: 5}, {x: -9 + 0.5j, y: 5 - 0.2j}):
        own = [{name: values.get(one, one) for name, one in phase.items()} for phase in phases]
        expected = numbers(sc.wave_number, medium, K, wave, own, **options)
        np.testing.assert_allclose(kernel(K, *values.values()), expected, rtol=1e-9)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "self-consistent"}, "takes numbers only"),
        ({"order": 3}, "takes zeta or three_point"),
        ({"eps2": -2, "method": "unscaled", "zeta": 0.3, "order": 2}, "are for order=3"),
        ({"eps2": -3}, "pole of this method"),
        ({"eps2": np.cos}, "does not take symbols"),
    ],
)
def test_permittivity_refuses(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        sc.effective_permittivity(debye(0.25, 1), k, **{"eps2": 4} | options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "all-orders"}, "takes numbers only"),
        ({"comparison": "bruggeman"}, "no closed form"),
        ({"comparison": {"density": 2, "bulk": 3}}, "give form"),
    ],
)
def test_wave_number_refuses(options, message):
    with pytest.raises(ValueError, match=message):
        sc.wave_number(debye(0.25, 1), 0.5, waves.Acoustic(), FLUIDS, **options)
