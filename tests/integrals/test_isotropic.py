import csv
from pathlib import Path

import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate

import symcontrast as sc
from symcontrast import media
from symcontrast.integrals.radial import radial_two_point
from symcontrast.numerics.arithmetic import DOUBLE
from symcontrast.symbols import q, r
from symcontrast.theory.kernels import Component
from symcontrast.theory.waves.scalar import Scalar

with (Path(__file__).parents[1] / "reference" / "two_point.csv").open() as table:
    ROWS = list(csv.DictReader(table))
PROJECTIONS = ["trace", "transverse", "longitudinal"]
VARIANCE = 0.1875
fractions = st.floats(0.001, 0.49)
sizes = st.floats(-5, np.log10(50)).map(lambda exponent: 10**exponent)


def model(name, dim, phi=0.25, length=1):
    if name == "debye":
        return media.Debye(dim=dim, phi=phi, length=length)
    kind = media.HardSpheres if name == "hard-spheres" else media.OverlappingSpheres
    return kind(dim=dim, phi=phi, radius=length)


def assert_parts_agree(found, expected, tolerance=1e-10):
    np.testing.assert_allclose(np.real(found), np.real(expected), rtol=tolerance, atol=0)
    np.testing.assert_allclose(np.imag(found), np.imag(expected), rtol=tolerance, atol=0)


def debye_3d(k, variance=VARIANCE):
    return 2 * variance * k**2 / (1 - 2j * k)


def label(row):
    return "-".join(row[key] for key in ("model", "dim", "k", "projection"))


@pytest.mark.parametrize("row", ROWS, ids=label)
def test_reference_values_in_any_unit(row):
    for length in (1, 2.5e-7, 250):
        medium = model(row["model"], int(row["dim"]), length=length)
        found = sc.two_point(medium, float(row["k"]) / length, row["projection"])
        assert_parts_agree(found, complex(float(row["re"]), float(row["im"])))


@pytest.fixture(scope="module")
def shared_media():
    return {(row["model"], row["dim"]): model(row["model"], int(row["dim"])) for row in ROWS}


@pytest.mark.parametrize("row", ROWS, ids=label)
def test_reference_values_to_thirty_digits(row, shared_media):
    medium = shared_media[row["model"], row["dim"]]
    found = sc.two_point(medium, float(row["k"]), row["projection"], dps=30)
    assert mpmath.mp.dps == 15
    with mpmath.workdps(40):
        assert abs(found.real / mpmath.mpf(row["re"]) - 1) < 1e-29
        assert abs(found.imag / mpmath.mpf(row["im"]) - 1) < 1e-29


@pytest.mark.parametrize("k", [0.5, 40])
def test_an_oscillating_tail_to_many_digits(k):
    # At vanishing density, hard spheres have the spectrum of the overlapping ones' single sphere.
    hard, overlapping = (model(name, 2, 1e-30) for name in ("hard-spheres", "overlapping-spheres"))
    found, expected = (sc.two_point(medium, k, dps=18) for medium in (hard, overlapping))
    assert abs((found - expected).real / expected.real) < 1e-18
    assert abs((found - expected).imag / expected.imag) < 1e-18


def test_a_users_formula_with_half_integer_powers_in_its_tail():
    disks = model("hard-spheres", 2)
    own = media.from_spectral_density(disks.spectral_density(q), dim=2, phi=0.25)
    assert_parts_agree(sc.two_point(own, [0.5, 300]), sc.two_point(disks, [0.5, 300]))


def test_sixty_digits_at_a_complex_decimal():
    found = sc.two_point(model("debye", 3, phi=0.1), 0.3 + 0.1j, dps=60)
    with mpmath.workdps(70):
        expected = debye_3d(mpmath.mpc("0.3", "0.1"), mpmath.mpf("0.09"))
        assert abs(found / expected - 1) < mpmath.mpf(10) ** -60


@given(fractions, sizes, st.sampled_from([0, 1e-25, 1e-9, 1e-3, 0.3, 1.5, 2.5, np.pi - 1e-6]))
def test_debye_closed_form_in_the_upper_half_plane(phi, size, angle):
    k = size * np.exp(1j * angle)
    assert_parts_agree(sc.two_point(model("debye", 3, phi), k), debye_3d(k, phi * (1 - phi)))


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("projection", PROJECTIONS)
def test_direct_and_fourier_routes_agree(dim, projection):
    k = np.array([1e-5, 0.02, 0.7, 9, 50, 0.4 + 0.2j, 1e-3j, 2000j, -3 + 1j])
    for closed in (model("debye", dim), media.TeubnerStrey(dim=dim, phi=0.25, length=1, period=2)):
        direct = media.from_autocovariance(closed.autocovariance(r), dim=dim, phi=0.25)
        assert_parts_agree(sc.two_point(direct, k, projection), sc.two_point(closed, k, projection))


@pytest.mark.parametrize(("dim", "local"), [(1, False), (1, True), (2, True), (3, True)])
def test_routes_agree_where_the_kernel_has_a_pole(dim, local):
    from symcontrast.media.shapes import exponential_transform

    k = np.array([1e-4, 0.25, 0.7, 1, 9, 0.4 + 1e-12j, 0.4 + 0.2j, 3j])
    found = [
        radial_two_point(
            medium.two_point_statistics(), k, Component(dim, "trace", local, Scalar()), DOUBLE
        ).value
        for medium in (
            media.from_autocovariance(VARIANCE * sp.exp(-r), dim=dim, phi=0.25),
            media.from_spectral_density(
                VARIANCE * exponential_transform(dim, q), dim=dim, phi=0.25
            ),
        )
    ]
    np.testing.assert_allclose(*found, rtol=1e-10)
    if dim == 3:
        np.testing.assert_allclose(found[0], 3 * VARIANCE * k**2 / (1 - 1j * k) ** 2, rtol=1e-10)


@pytest.mark.parametrize("name", ["overlapping-spheres", "hard-spheres"])
@pytest.mark.parametrize(("phi", "k"), [(1e-9, 1e-5), (0.49, 1e-5), (0.49, 1.73), (0.1, 50)])
def test_double_precision_agrees_with_more_digits(name, phi, k):
    medium = model(name, 3, phi)
    for projection in ("trace", "transverse"):
        expected = complex(sc.two_point(medium, k, projection, dps=14))
        assert_parts_agree(sc.two_point(medium, k, projection), expected)


@pytest.mark.parametrize("dim", [2, 3])
@given(sizes)
def test_oscillating_tails_agree_with_direct_space(dim, size):
    # At vanishing density, hard spheres and overlapping ones are the same single sphere.
    hard, overlapping = (
        model(name, dim, 1e-13) for name in ("hard-spheres", "overlapping-spheres")
    )
    assert_parts_agree(sc.two_point(hard, size), sc.two_point(overlapping, size))


@pytest.mark.parametrize("name", ["debye", "overlapping-spheres", "hard-spheres"])
@pytest.mark.parametrize("phase", [1, np.exp(0.2j)])
def test_a_sweep_equals_its_single_points(name, phase):
    medium, k = model(name, 3, 0.4), np.geomspace(1e-5, 20, 3000) * phase
    shuffled = np.random.default_rng(0).permutation(k)
    assert_parts_agree(sc.two_point(medium, shuffled)[:40], sc.two_point(medium, shuffled[:40]))


def shell(dim, inner=1.3, outer=2.9):
    """The height at which a spectral density between two wave numbers meets the sum rule."""
    volume = {2: np.pi, 3: 4 * np.pi / 3}[dim] * (outer**dim - inner**dim)
    return VARIANCE * (2 * np.pi) ** dim / volume


def shell_two_point(dim, k, inner=1.3, outer=2.9):
    def primitive(q):
        if dim == 2:
            return k**2 / (2 * np.pi) * np.conj(np.arccosh(q / (2 * k) + 0j))
        logarithm = np.log((q + 2 * k) / (q - 2 * k) + 0j)
        return k / (4 * np.pi**2) * ((q**2 - 4 * k**2) / 2 * logarithm + 2 * k * q)

    return shell(dim) * (primitive(outer) - primitive(inner))


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("as_expression", [False, True])
def test_jumps_and_a_stealthy_gap(dim, as_expression):
    height = shell(dim)
    density = sp.Piecewise((height, (q > 1.3) & (q < 2.9)), (0, True))
    medium = media.from_spectral_density(
        density if as_expression else lambda q: height * ((q > 1.3) & (q < 2.9)), dim=dim, phi=0.25
    )
    k = np.append(np.linspace(0.011, 1.4, 400), [0.6499, 0.6501])
    found = sc.two_point(medium, k)
    assert not found[k < 0.65].imag.any()
    assert_parts_agree(found, shell_two_point(dim, k))


@pytest.mark.parametrize("alpha", [0.5, 1, 4])
def test_loss_of_hyperuniform_media(alpha):
    amplitude = VARIANCE * 2 * np.pi**2 / float(sp.gamma(alpha + 3))
    medium = media.from_spectral_density(amplitude * q**alpha * sp.exp(-q), dim=3, phi=0.25)
    for k in (1e-5, 0.3):
        expected = k / (4 * np.pi) * amplitude * float(mpmath.gammainc(alpha + 2, 0, 2 * k))
        assert sc.two_point(medium, k).imag == pytest.approx(expected, rel=1e-10, abs=0)


def test_an_autocovariance_with_a_power_law_tail():
    # (1 + r**2)**-2 is the transform of pi**2 exp(-q).
    direct = media.from_autocovariance(VARIANCE / (1 + r**2) ** 2, dim=3, phi=0.25)
    spectral = media.from_spectral_density(VARIANCE * sp.pi**2 * sp.exp(-q), dim=3, phi=0.25)
    k = [1e-5, 0.01, 1, 5]
    assert_parts_agree(sc.two_point(direct, k), sc.two_point(spectral, k))


def test_an_autocovariance_with_a_fractional_power_tail():
    medium = media.from_autocovariance(VARIANCE * (1 + r) ** -1.5, dim=3, phi=0.25)
    k = 0.03
    # The integral of (1 + r)**-1.5 is 2, and with exp(2 i k r) an exponential integral.
    expected = -1j * k * VARIANCE * (np.exp(-2j * k) * complex(mpmath.expint(1.5, -2j * k)) - 2)
    assert_parts_agree(sc.two_point(medium, k), expected)


def test_a_users_oscillating_spectral_density():
    built_in = model("hard-spheres", 3)
    own = media.from_spectral_density(built_in.spectral_density, dim=3, phi=0.25)
    assert_parts_agree(sc.two_point(own, [1e-3, 1, 7]), sc.two_point(built_in, [1e-3, 1, 7]))


def test_noise_in_a_callable_is_reported():
    def rounded(q):
        return (1.5 * np.pi / (1 + q**2) ** 2).astype(np.float32)

    medium = media.from_spectral_density(rounded, dim=3, phi=0.25)
    with pytest.warns(sc.SymcontrastWarning, match="quadrature"):
        assert sc.two_point(medium, 0.5) == pytest.approx(debye_3d(0.5), rel=1e-6)


@pytest.mark.parametrize("dim", [2, 3])
def test_attenuation_function_has_the_papers_imaginary_part(dim):
    medium, k = model("hard-spheres", dim), 0.8
    if dim == 2:
        integral = integrate.quad(
            lambda a: medium.spectral_density(2 * k * np.cos(a)), 0, np.pi / 2
        )
        expected = -(k**2) / np.pi**2 * integral[0]
    else:
        integral = integrate.quad(lambda q: q * medium.spectral_density(q), 0, 2 * k)
        expected = -k / (2 * (2 * np.pi) ** 1.5) * integral[0]
    assert sc.attenuation_function(medium, k).imag == pytest.approx(expected, rel=1e-10)


def test_tensor_is_uniaxial_about_the_wave_vector():
    medium, along = model("debye", 3), np.array([2, 3, 6]) / 7
    tensor = sc.two_point(medium, [0.4], "tensor", direction=[2, 3, 6])[0]
    assert tensor @ along == pytest.approx(sc.two_point(medium, 0.4, "longitudinal") * along)
    assert np.trace(tensor) / 3 == pytest.approx(debye_3d(0.4))


def test_shapes_and_edge_values():
    medium = model("hard-spheres", 3)
    assert sc.two_point(medium, 0) == 0
    assert np.ndim(sc.two_point(medium, 1)) == 0
    assert sc.two_point(medium, np.ones((2, 3))).shape == (2, 3)
    assert sc.two_point(medium, []).shape == (0,)
    assert sc.two_point(model("overlapping-spheres", 3, phi=1), 0.5) == 0
    assert sc.two_point(medium, 1e-40) == pytest.approx(21 / 320 * 1e-80, rel=1e-10, abs=0)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"k1": np.nan}, "k1"),
        ({"k1": [1, np.inf]}, "k1"),
        ({"k1": 1 - 0.1j}, "k1"),
        ({"k1": "1"}, "k1"),
        ({"k1": 1e9}, "too large"),
        ({"k1": 1, "projection": "te"}, "projection"),
        ({"k1": 1, "dps": 0}, "dps"),
        ({"k1": 1, "dps": 1000}, "dps"),
        ({"k1": 1, "direction": [0, 0, 0]}, "direction"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        sc.two_point(model("hard-spheres", 3), **arguments)
