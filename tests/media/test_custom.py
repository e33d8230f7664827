import math

import mpmath
import numpy as np
import pytest
import sympy as sp

import symcontrast as sc
from symcontrast import media
from symcontrast.symbols import q, r

DEBYE = media.Debye(dim=3, phi=0.25, length=1)
x = sp.Symbol("x")


@pytest.mark.parametrize(
    "definition",
    [
        0.1875 * sp.exp(-x),
        sp.Lambda(x, 3 * sp.exp(-x) / 16),
        lambda r: 0.1875 * np.exp(-r),
        lambda r: 0.1875 * math.exp(-r) if r < 700 else 0,
        lambda r: (0.1875 * np.exp(-r) + 0.3 - 0.2) - 0.1,  # tends to a rounding error
        sc.generate(3 * sp.exp(-x) / 16, [x]),
    ],
)
def test_every_way_to_give_an_autocovariance(definition):
    medium = media.from_autocovariance(definition, dim=3, phi=0.25)
    assert sc.two_point(medium, 0.4) == pytest.approx(sc.two_point(DEBYE, 0.4), rel=1e-11)


@pytest.mark.parametrize("length", [1e-9, 1, 1e6])
def test_any_unit_of_length(length):
    medium = media.from_spectral_density(
        lambda q: 1.5 * np.pi * length**3 / (1 + (q * length) ** 2) ** 2, dim=3, phi=0.25
    )
    assert sc.two_point(medium, 0.4 / length) == pytest.approx(sc.two_point(DEBYE, 0.4), rel=1e-11)
    radii = np.array([0, 1e-4, 1, 12])
    assert medium.autocovariance(radii * length) == pytest.approx(
        0.1875 * np.exp(-radii), abs=1e-10
    )


def test_a_callable_that_works_in_mpmath_gives_digits():
    medium = media.from_autocovariance(lambda r: 3 * mpmath.exp(-r) / 16, dim=3, phi=0.25)
    assert abs(sc.two_point(medium, 0.5, dps=20) - (0.046875 + 0.046875j)) < 1e-21


@pytest.mark.parametrize("exp", [np.exp, math.exp])
def test_a_callable_in_floats_refuses_digits(exp):
    medium = media.from_autocovariance(lambda r: 0.1875 * exp(-r), dim=3, phi=0.25)
    with pytest.raises(ValueError, match="dps"):
        sc.two_point(medium, 0.5, dps=30)


def test_a_missed_sum_rule_warns():
    with pytest.warns(sc.SymcontrastWarning, match="sum rule"):
        media.from_spectral_density(1 / (1 + q**2) ** 2, dim=3, phi=0.25)
    with pytest.warns(sc.SymcontrastWarning, match="sum rule"):
        media.from_autocovariance(sp.exp(-r), dim=3, phi=0.25)


@pytest.mark.parametrize(
    ("make", "definition", "message"),
    [
        (media.from_spectral_density, (q**2 - 0.01) * sp.exp(-q), "negative"),
        (media.from_spectral_density, lambda q: -np.exp(-q), "negative"),
        (media.from_spectral_density, lambda q: np.where(q < 2, 1, np.nan), "not finite"),
        (media.from_spectral_density, 1j * sp.exp(-q), "not real"),
        (media.from_spectral_density, 1 / (1 + q**2), "decay"),
        (media.from_spectral_density, lambda q: 0 * q, "zero"),
        (media.from_spectral_density, sp.exp(-x * sp.Symbol("y")), "one variable"),
        (media.from_spectral_density, "exp(-q)", "expression or a callable"),
        (media.from_autocovariance, 0.1875 * sp.exp(-r) + 0.0625, "S2 - phi"),
        (media.from_autocovariance, 0.1875 * sp.Max(1 - r, 0), "negative"),
    ],
)
def test_impossible_functions_are_refused(make, definition, message):
    with pytest.raises((ValueError, TypeError), match=message):
        make(definition, dim=3, phi=0.25)


def percus_yevick_with_floats(phi, radius):
    s = 2 * q * radius
    a1, a2 = (1 + 2 * phi) ** 2 / (1 - phi) ** 4, -((1 + phi / 2) ** 2) / (1 - phi) ** 4
    sin, cos = sp.sin(s), sp.cos(s)
    direct = (
        a1 * s**3 * (sin - s * cos)
        + 6 * phi * a2 * s**2 * (2 * s * sin + (2 - s**2) * cos - 2)
        + phi * a1 / 2 * (4 * ((3 * s**2 - 6) * cos + (s**3 - 6 * s) * sin + 6) - s**4 * cos)
    )
    form = (3 * (sp.sin(s / 2) - s / 2 * sp.cos(s / 2)) / (s / 2) ** 3) ** 2
    return phi * 4 * sp.pi / 3 * radius**3 * form / (1 + 24 * phi * direct / s**6)


@pytest.mark.parametrize("radius", [0.7, 5.3e-8 / 7])
def test_rounded_floats_keep_a_singularity_removable(radius):
    medium = media.from_spectral_density(percus_yevick_with_floats(0.3, radius), dim=3, phi=0.3)
    spheres = media.HardSpheres(dim=3, phi=0.3, radius=radius)
    points = np.array([0, 1e-6, 1e-3, 1]) / radius
    np.testing.assert_allclose(
        medium.spectral_density(points), spheres.spectral_density(points), rtol=1e-12
    )
    assert "chi" in medium._repr_latex_()
    with pytest.raises(ValueError, match="dps needs exact coefficients"):
        sc.two_point(medium, 0.5 / radius, dps=20)
    with pytest.raises(ValueError, match="needs exact coefficients"):
        sc.small_k(medium, order=3)


def test_digits_from_a_rounded_float_warn():
    medium = media.from_autocovariance(0.1875 * sp.exp(-r / 3.0), dim=3, phi=0.25)
    with pytest.warns(sc.SymcontrastWarning, match="rounded"):
        medium.autocovariance(1, dps=30)


def test_a_callable_written_in_sympy_is_a_formula():
    medium = media.from_autocovariance(lambda r: 0.1875 * sp.exp(-r), dim=3, phi=0.25)
    assert medium.autocovariance(x) == 3 * sp.exp(-x) / 16


def test_a_callable_of_limited_range_is_explained():
    with pytest.raises(ValueError, match=r"from 0 to infinity.*from_table"):
        media.from_autocovariance(lambda r: math.sqrt(1 - r), dim=3, phi=0.25)
    with pytest.raises(ValueError, match="negative"):
        media.from_spectral_density(sp.exp(-q) - 0.01, dim=3, phi=0.25)
