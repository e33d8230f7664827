"""A_3 and zeta of the models."""

import pickle

import numpy as np
import pytest
import sympy as sp
from scipy.stats import qmc

import symcontrast as sc
from symcontrast import media
from symcontrast.integrals.three_point import drawn
from symcontrast.integrals.three_point.triangles import over_triangles
from symcontrast.media.generators.drawing import draw
from symcontrast.media.models.triples import SIDES, plain_kernel, triple_overlap, triples
from symcontrast.numerics.rules import gauss_rule
from symcontrast.theory.kernels import Component
from symcontrast.theory.waves.scalar import Scalar

SPHERES = {dim: media.OverlappingSpheres(dim=dim, phi=0.3, radius=1) for dim in (2, 3)}


@pytest.fixture
def small_samples(monkeypatch):
    for name, value in (("_SIDE", 18), ("_SAMPLES", 10), ("_REFINED", 4)):
        monkeypatch.setitem(getattr(drawn, name), 2, value)


@pytest.mark.parametrize("dim", [2, 3])
def test_the_triple_overlap_against_counted_points(dim):
    points = qmc.Sobol(dim, seed=0).random(2**16) - 0.5
    points = points[np.linalg.norm(points, axis=1) < 0.5]
    overlap = plain_kernel(triple_overlap(dim, *SIDES), SIDES)
    for corners in np.random.default_rng(0).normal(0, 0.3, (40, 2, dim)):
        counted = (np.linalg.norm(points[:, None] - corners, axis=2) < 0.5).all(axis=1).mean()
        sides = np.linalg.norm([*corners, corners[0] - corners[1]], axis=1)
        assert overlap(*sides) == pytest.approx(counted, abs=3e-3)


def zeta_from_s3(dim, fractions):
    """The textbook integral of S_3 - S_2 S_2 / S_1 of the matrix, over dr/r, ds/s and a harmonic.

    Lengths are in diameters. The integrand vanishes unless the third side is less than 1.
    """
    x, dx = gauss_rule(np.array([0, 0.25, 0.5, 2 / 3, 1]), 16)
    t, dt = gauss_rule(np.array([0, 1]), 40)
    r, dr = (x / (1 - x))[:, None, None], (dx / (1 - x) ** 2)[:, None, None]
    s, ds = r - np.minimum(r, 1) * t[:, None], np.minimum(r, 1) * dt[:, None]
    widest = np.arccos(np.maximum((r**2 + s**2 - 1) / (2 * r * s), -1))
    angle = widest * t
    third = np.sqrt(r**2 + s**2 - 2 * r * s * np.cos(angle))
    harmonic = 4 / np.pi * np.cos(2 * angle)
    if dim == 3:
        harmonic = 9 / 4 * (3 * np.cos(angle) ** 2 - 1) * np.sin(angle)
    weight = 2 * dr / r * ds / s * widest * dt * harmonic

    def lens(d):
        d = np.minimum(d, 1)
        in_plane = 2 / np.pi * (np.arccos(d) - d * np.sqrt(1 - d**2))
        return in_plane if dim == 2 else 1 - 1.5 * d + 0.5 * d**3

    common = plain_kernel(triple_overlap(dim, *SIDES), SIDES)(*np.broadcast_arrays(r, s, third))
    for phi in fractions:
        excess = (1 - phi) ** (3 - lens(r) - lens(s)) * ((1 - phi) ** (common - lens(third)) - 1)
        yield 1 - (weight * excess).sum() / (phi * (1 - phi))


def zeta_from_multipoles(disks, reach=20):
    """The mean square, within a disk of radius 1, of the other disks' dipole fields 1 / z**2."""
    apart = (disks.centers[:, None] - disks.centers + disks.box / 2) % disks.box - disks.box / 2
    z = apart @ [1, 1j]
    inverse = np.divide(1, z, out=0 * z, where=(z != 0) & (abs(z) < reach))
    squares = sum((n - 1) * abs((inverse**n).sum(axis=1)) ** 2 for n in range(2, 12))
    return squares.mean() / (1 - disks.phi)


@pytest.mark.parametrize("dim", [2, 3])
def test_zeta_of_overlapping_spheres_against_the_integral_of_s3(dim):
    fractions = [0.1, 0.3, 0.5, 0.7, 0.9]
    for phi, expected in zip(fractions, zeta_from_s3(dim, fractions), strict=True):
        found = sc.zeta(media.OverlappingSpheres(dim=dim, phi=phi, radius=7))
        assert found.value == pytest.approx(expected, abs=1e-4)
        assert found.error < 1e-4
        assert np.isnan(found.stderr)


def test_the_cumulant_of_a_debye_medium_is_that_of_its_samples():
    model = media.Debye(dim=2, phi=0.2, length=4)
    fields = [draw(model, 256, seed, spacing=1).array - 0.2 for seed in range(24)]
    for x, y in ((1, 1), (3, 4)):
        found = np.array([np.mean(f * np.roll(f, x, 0) * np.roll(f, y, 1)) for f in fields])
        expected = triples(model).cumulant.function(*np.array([x, y, np.hypot(x, y)]))
        assert abs(found.mean() - expected) < 5 * found.std() / 24**0.5 < 0.3 * expected


def test_the_leaves_of_a_flat_triangle_give_the_autocovariance():
    model, r = media.Debye(dim=3, phi=0.2, length=2), np.array([0.01, 1, 5, 20])
    found = triples(model).cumulant.function(r, r, 0 * r + 1e-7)
    assert found == pytest.approx(0.6 * model.autocovariance(r), rel=1e-4)


@pytest.mark.parametrize(("dim", "polarization"), [(3, None), (2, None), (2, "TM")])
def test_a_symmetric_medium_against_a_fourier_integral(dim, polarization):
    """At phi = 1/2 the cumulant vanishes, and A_3 follows from the spectral density."""
    model, k = media.Debye(dim=dim, phi=0.5, length=1), 0.6 + 0.3j
    x, dx = gauss_rule(np.linspace(0, 1, 30), 10)
    angle, arc = gauss_rule(np.linspace(0, np.pi, 12), 10)
    p = (x / (1 - x))[:, None]
    density = (1 + p**2 - 2 * k * p * np.cos(angle) + k**2) ** (-(dim + 1) / 2)  # at p - k
    weight = (dx / (1 - x) ** 2)[:, None] * p ** (dim - 1) * arc * np.sin(angle) ** (dim - 2)
    weight = 0.25 * weight * density / (weight * density).sum()
    across = dim * k**2 / (p**2 - k**2) + (not polarization)
    along = across if polarization else 1 - dim
    share = np.cos(angle) ** 2
    shares = share, (1 - share) / (dim - 1)
    a2, squared = (
        np.array([(weight * (along**n * c + across**n * (1 - c))).sum() for c in shares])
        for n in (1, 2)
    )
    projection = "trace" if polarization else "tensor"
    found = sc.n_point(model, k, 3, projection, polarization=polarization).value
    found = found if polarization else found.diagonal()[:2]
    np.testing.assert_allclose(found, squared / 2 - 2 * a2**2, rtol=1e-6)


@pytest.mark.parametrize("dim", [2, 3])
def test_phase_exchange(dim):
    """The cumulant cancels between the two references, and the rest is linear in chi."""
    model, k = media.Debye(dim=dim, phi=0.2, length=1), 0.4

    def both(medium, phi):
        a2, a3 = sc.n_point(medium, k, [2, 3], "transverse").value
        other = sc.n_point(medium, k, 3, "transverse", reference=2).value
        return (a3 + other + a2**2 / (phi * (1 - phi))) / (phi * (1 - phi))

    assert both(model, 0.2) == pytest.approx(both(media.Debye(dim=dim, phi=0.7, length=1), 0.7))
    assert sc.zeta(SPHERES[dim]).value + sc.zeta(SPHERES[dim], reference=2).value == pytest.approx(
        1
    )


@pytest.mark.parametrize("dim", [2, 3])
def test_the_loss_at_long_waves_is_that_of_the_shifted_wave_number(dim):
    a2, a3 = sc.n_point(SPHERES[dim], 1e-3, [2, 3]).value
    assert a3.imag / a2.imag == pytest.approx(0.3 * (dim**2 / 2 + 2 - dim), rel=1e-3)


def test_units_directions_and_mirrored_waves():
    k = np.array([0, 0.8, -0.8, 0.5 + 0.2j])
    found = sc.n_point(SPHERES[3], k, 3, "tensor").value
    small = media.OverlappingSpheres(dim=3, phi=sp.Rational(3, 10), radius=1e-7)
    turned = sc.n_point(small, 1e7 * k, 3, "tensor", direction=[0, 0, 2]).value
    np.testing.assert_allclose(turned[:, ::-1, ::-1], found, atol=1e-9)
    np.testing.assert_allclose(found[2], found[1].conj(), atol=1e-12)
    assert sc.n_point(SPHERES[3], [], [2, 3], "tensor").value.shape == (2, 0, 3, 3)


def test_a_pure_model():
    pure = media.HardSpheres(dim=2, phi=0, radius=1)
    assert sc.n_point(pure, 1).value == 0
    with pytest.raises(ValueError, match="pure phase"):
        sc.zeta(pure)


@pytest.mark.usefixtures("small_samples")
def test_samples_agree_with_the_closed_form():
    model, k = SPHERES[2], np.array([0, 0.5 + 0j])
    for component in (Component(2), Component(2, wave=Scalar())):
        exact = over_triangles(triples(model), k, component, 0.2).value
        value, error, stderr = drawn.from_samples(model, triples(model), k, component)
        assert (np.abs(value - exact) <= error + 5 * np.abs(stderr) + 1e-9).all()
        assert (error + np.abs(stderr) < 0.01).all()


@pytest.mark.usefixtures("small_samples")
def test_hard_disks():
    model = media.HardSpheres(dim=2, phi=0.3, radius=1)
    value, error, stderr = sc.zeta(model)
    disks = media.generators.hard_spheres(dim=2, phi=0.3, count=1000, seed=0, progress=False)
    assert abs(value - zeta_from_multipoles(disks)) < error + 5 * stderr < 0.04
    assert sc.effective_permittivity(model, 0, 1, 3, order=3) == pytest.approx(
        sc.effective_permittivity(model, 0, 1, 3, zeta=value)
    )
    with pytest.warns(sc.SymcontrastWarning, match="samples drawn"):
        sc.effective_permittivity(model, 0, 1, 100, order=3, reference=2)
    k = np.geomspace(1e-3, 0.15, 30)
    swept, single = sc.n_point(model, k).value[[0, 28]], sc.n_point(model, k[[0, 28]]).value
    assert swept.real == pytest.approx(single.real, rel=1e-3)
    assert swept.imag == pytest.approx(single.imag, rel=1e-2)
    assert sc.zeta(pickle.loads(pickle.dumps(model))).value == value


@pytest.mark.parametrize("dim", [2, 3])
def test_a_sample_of_less_than_a_wavelength_has_that_loss_too(dim):
    """The cumulant cancels between the two references, so this holds for each sample by itself."""
    sample = media.Voxels(np.random.default_rng(0).random((15,) * dim) < 0.3, 1).smoothed()
    a2, a3 = sc.n_point(sample, 1e-3, [2, 3], "tensor", grid=15).value
    other = sc.n_point(sample, 1e-3, 3, "tensor", reference=2, grid=15).value
    both = a3 + other + a2 @ a2 / (sample.phi * (1 - sample.phi))
    assert both.trace().imag / a2.trace().imag == pytest.approx(dim**2 / 2 + 2 - dim, rel=1e-2)


def test_later_coefficients_of_such_a_sample_come_with_a_warning():
    sample = media.generators.overlapping_spheres(dim=2, phi=0.3, count=50, seed=0).voxels(27)
    with pytest.warns(sc.SymcontrastWarning, match="wavelengths wide, so that A_4"):
        sc.n_point(sample, 0.2, 4, grid=27)
    sc.n_point(sample, [0, 0.7], 4, grid=27)


def test_order_three_takes_the_models_own_coefficient():
    model, k = SPHERES[3], np.array([0, 0.5])
    for method in ("scaled", "unscaled"):
        found = sc.effective_permittivity(model, k, 1, 4, method, "transverse", order=3)
        given = sc.effective_permittivity(
            model, k, 1, 4, method, "transverse",
            three_point=lambda k: sc.n_point(model, k, 3, "transverse"),
        )  # fmt: skip
        np.testing.assert_allclose(found, given)
    (zeta,) = zeta_from_s3(3, [0.3])
    assert found[0] == pytest.approx(sc.effective_permittivity(model, 0, 1, 4, zeta=zeta), 1e-4)
    with pytest.raises(ValueError, match="dps"):
        sc.effective_permittivity(model, 0.5, 1, 4, order=3, dps=20)
