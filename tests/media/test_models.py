"""Laws that every model obeys, and what is known of each."""

import pickle
from dataclasses import dataclass
from math import gamma, pi

import mpmath
import numpy as np
import pytest
import sympy as sp
from scipy import integrate, special

import symcontrast as sc
from symcontrast import media
from symcontrast.cli import main
from symcontrast.symbols import phi, q, r

MODELS = [
    *(media.Debye(dim=dim, phi=0.3, length=0.7) for dim in (2, 3)),
    *(media.TeubnerStrey(dim=dim, phi=0.3, length=2, period=3) for dim in (2, 3)),
    *(media.OverlappingSpheres(dim=dim, phi=0.3, radius=0.7) for dim in (2, 3)),
    *(media.HardSpheres(dim=dim, phi=0.3, radius=0.7) for dim in (2, 3)),
    media.StickyHardSpheres(phi=0.3, radius=0.7, stickiness=0.2),
]
every_model = pytest.mark.parametrize("medium", MODELS, ids=repr)


@every_model
def test_variance_is_that_of_an_indicator(medium):
    if isinstance(medium, media.HardSpheres) and medium.dim == 2:
        # Rosenfeld's disks overlap a little; the manual states by how much that shows.
        assert medium.autocovariance(0) / 0.21 - 1 == pytest.approx(0.0067, abs=1e-4)
    else:
        assert medium.autocovariance(0) == pytest.approx(0.21, rel=1e-9)


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_a_checkerboard_has_the_mean_over_directions(dim):
    index = np.arange(100_000) + 0.5  # evenly spread directions
    height, angle = index / index.size, pi * (1 + 5**0.5) * index
    ring = np.sqrt(1 - height**2)
    directions = {
        1: [[1]],
        2: [np.cos(pi * height), np.sin(pi * height)],
        3: [height, ring * np.cos(angle), ring * np.sin(angle)],
    }[dim]
    medium = media.RandomCheckerboard(dim=dim, phi=0.3, length=2)
    for x in (0, 0.4, 0.99, 1.2, 1.4, 1.5, 1.8):
        overlap = np.maximum(1 - x * np.abs(directions), 0).prod(axis=0).mean()
        assert medium.autocovariance(2 * x) == pytest.approx(0.21 * overlap, rel=1e-3, abs=1e-15)
    assert medium.spectral_density(0) == pytest.approx(0.21 * 2**dim, rel=1e-12)


def test_the_command_line_has_the_checkerboard(capsys):
    options = "--phi 0.3 --length 2 --dim 1 --eps2 2 --k1 0.1"
    assert main(["predict", "random-checkerboard", *options.split()]) == 0
    printed = float(capsys.readouterr().out.splitlines()[-1].split(",")[1])
    medium = media.RandomCheckerboard(dim=1, phi=0.3, length=2)
    assert printed == pytest.approx(sc.effective_permittivity(medium, 0.1, eps2=2).real)


def test_rods_are_exact():
    rods, wave_number = media.HardSpheres(dim=1, phi=0.8, radius=0.5), np.array([0.3, 5.5, 12])
    step = np.exp(1j * wave_number) / (1 - 0.25j * wave_number)  # over a rod and a gap
    assert rods.structure_factor(wave_number) == pytest.approx(((1 + step) / (1 - step)).real)
    assert rods.autocovariance(0) == pytest.approx(0.16, rel=1e-9)
    closed = sc.two_point(rods, q)
    assert not closed.has(sp.Integral)
    assert complex(closed.subs(q, 0.7)) == pytest.approx(sc.two_point(rods, 0.7), rel=1e-10)
    overlapping = media.OverlappingSpheres(dim=1, phi=0.8, radius=0.5)
    assert overlapping.autocovariance(0.3) == pytest.approx(0.2**1.3 - 0.2**2, rel=1e-13)
    with pytest.raises(ValueError, match="dim=2 or 3"):
        sc.effective_permittivity(rods, 0.1, eps2=2, order=3)
    with pytest.raises(ValueError, match="2 or 3"):
        sc.coherent_permittivity(rods, 0.1, eps2=2)


@every_model
def test_spectral_density_is_the_transform_of_the_autocovariance(medium):
    nodes, weights = np.polynomial.legendre.leggauss(24)
    radii = 1.4 * (np.arange(14 if hasattr(medium, "radius") else 30)[:, None] + (nodes + 1) / 2)
    for wave_number in (0.5, 2.0):
        phase = wave_number * radii
        shell = 2 * pi * radii * special.j0(phase)
        if medium.dim == 3:
            shell = 4 * pi * radii**2 * np.sin(phase) / phase
        expected = 0.7 * np.sum(weights * shell * medium.autocovariance(radii))
        assert medium.spectral_density(wave_number) == pytest.approx(expected, rel=2e-5)


@every_model
def test_spectral_density_is_not_negative(medium):
    assert (medium.spectral_density(np.linspace(0, 40, 101)) >= 0).all()


@every_model
def test_survives_pickling_after_use(medium):
    value = sc.two_point(medium, 0.3)
    assert sc.two_point(pickle.loads(pickle.dumps(medium)), 0.3) == pytest.approx(value, rel=1e-12)


@pytest.mark.parametrize("dim", [2, 3])
def test_overlapping_spheres_obey_porods_law_at_the_origin(dim):
    medium = media.OverlappingSpheres(dim=dim, phi=0.3, radius=2)
    surface = -np.log(0.7) * 0.7 * dim / 2
    slope = gamma(dim / 2) / (2 * np.sqrt(pi) * gamma((dim + 1) / 2)) * surface
    assert (0.21 - medium.autocovariance(1e-6)) / 1e-6 == pytest.approx(slope, rel=1e-5)


def test_hard_spheres_hold_twelve_digits_from_zero_upward():
    medium = media.HardSpheres(dim=3, phi=0.4, radius=1)
    assert medium.structure_factor(0) == pytest.approx(0.6**4 / 1.8**2, rel=1e-14)
    points = np.append(0, np.geomspace(1e-9, 4, 60))
    exact = medium.spectral_density(points, dps=25).astype(float)
    assert medium.spectral_density(points) == pytest.approx(exact, rel=1e-12)


def test_sticky_spheres_have_baxters_limits():
    points = np.linspace(0, 9, 10)
    loose = media.StickyHardSpheres(phi=0.3, radius=1, stickiness=1e12)
    plain = media.HardSpheres(dim=3, phi=0.3, radius=1)
    assert loose.structure_factor(points) == pytest.approx(plain.structure_factor(points), rel=1e-9)
    # The second virial coefficient is that of hard spheres times 1 - 1/(4 tau).
    dilute = media.StickyHardSpheres(phi=1e-7, radius=1, stickiness=0.15)
    assert (1 - dilute.structure_factor(0)) / 8e-7 == pytest.approx(1 - 1 / 0.6, rel=1e-4)


def test_sticky_spheres_match_the_transform_of_baxters_function():
    eta, tau, size = 0.2, 0.15, 1.3
    adhesion = np.roots([eta / 12, -tau - eta / (1 - eta), (1 + eta / 2) / (1 - eta) ** 2]).min()
    mu = adhesion * eta * (1 - eta)
    a, b = (1 + 2 * eta - mu) / (1 - eta) ** 2, (mu - 3 * eta) / (2 * (1 - eta) ** 2)

    def integrand(x):
        return (a * (x**2 - 1) / 2 + b * (x - 1) + adhesion / 12) * np.exp(2j * size * x)

    factor = 1 - 12 * eta * integrate.quad(integrand, 0, 1, complex_func=True)[0]
    medium = media.StickyHardSpheres(phi=eta, radius=1, stickiness=tau)
    assert medium.structure_factor(size) == pytest.approx(abs(factor) ** -2, rel=1e-12)


def test_dilute_disks_have_the_exact_pair_term():
    medium = media.HardSpheres(dim=2, phi=1e-7, radius=1)
    expected = -4 * special.j1(2 * 0.8) / 0.8
    assert (medium.structure_factor(0.8) - 1) / 1e-7 == pytest.approx(expected, rel=1e-5)


def test_transform_at_high_precision():
    medium = media.from_autocovariance(phi * (1 - phi) * sp.exp(-r), dim=3, phi=0.1)
    with mpmath.workdps(40):
        expected = 8 * mpmath.pi * mpmath.mpf("0.09") / (1 + mpmath.mpf("0.09")) ** 2
        assert abs(medium.spectral_density(0.3, dps=30) / expected - 1) < 1e-30


def test_symbols_give_expressions():
    length = sp.Symbol("ell", positive=True)
    medium = media.Debye(dim=3, phi=phi, length=length)
    assert medium.autocovariance(r) == phi * (1 - phi) * sp.exp(-r / length)
    assert media.Debye(dim=3, phi=0.25, length=1).spectral_density(q).subs(q, 0) == 3 * sp.pi / 2
    with pytest.raises(ValueError, match="ell, phi"):
        sc.transport(medium, 1, eps2=4)
    with pytest.raises(ValueError, match="no closed form"):
        media.OverlappingSpheres(dim=3, phi=0.2, radius=1).spectral_density(q)


def test_a_model_of_ones_own_needs_only_its_definition():
    @dataclass(frozen=True, kw_only=True)
    class Gaussian(media.IsotropicMedium):
        width: float

        def autocovariance_expr(self, r):
            return self.phi * (1 - self.phi) * sp.exp(-((r / self.width) ** 2))

    for width in (2, 3e-9):
        expected = 0.16 * (pi * width**2) ** 1.5 * np.exp(-1 / 4)
        found = Gaussian(dim=3, phi=0.2, width=width).spectral_density(1 / width)
        assert found == pytest.approx(expected, rel=1e-11, abs=0)


def test_new_parameters_need_no_symbolic_work(monkeypatch):
    sc.two_point(media.HardSpheres(dim=3, phi=0.2, radius=1), [0.01, 1])
    monkeypatch.setattr(sp.Basic, "__new__", None)
    assert sc.two_point(media.HardSpheres(dim=3, phi=0.31, radius=1.3), [0.02, 1]).imag.all()


@pytest.mark.parametrize(
    ("model", "arguments", "message"),
    [
        (media.Debye, {"dim": 3, "phi": 1.1, "length": 1}, "phi"),
        (media.Debye, {"dim": 3, "phi": -0.1, "length": 1}, "phi"),
        (media.Debye, {"dim": 3, "phi": float("nan"), "length": 1}, "phi"),
        (media.Debye, {"dim": 3, "phi": "0.2", "length": 1}, "phi"),
        (media.Debye, {"dim": 3, "phi": 0.2j, "length": 1}, "phi"),
        (media.Debye, {"dim": 4, "phi": 0.2, "length": 1}, "dim"),
        (media.Debye, {"dim": 2.5, "phi": 0.2, "length": 1}, "dim"),
        (media.Debye, {"dim": 3, "phi": 0.2, "length": 0}, "length"),
        (media.OverlappingSpheres, {"dim": 3, "phi": 0.2, "radius": np.inf}, "radius"),
        (media.HardSpheres, {"dim": 3, "phi": 0.75, "radius": 1}, "packing fraction"),
        (media.HardSpheres, {"dim": 2, "phi": 0.91, "radius": 1}, "packing fraction"),
        (media.StickyHardSpheres, {"dim": 2, "phi": 0.2, "radius": 1, "stickiness": 1}, "dim"),
        (media.StickyHardSpheres, {"phi": 0.15, "radius": 1, "stickiness": 0.05}, "stickiness"),
    ],
)
def test_bad_parameters_are_named(model, arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        model(**arguments)


def test_a_fluid_beyond_freezing_warns():
    with pytest.warns(sc.SymcontrastWarning, match="freeze"):
        media.HardSpheres(dim=3, phi=0.6, radius=1)


@pytest.mark.parametrize("point", [-1, 1j, np.nan, "1"])
def test_bad_points_are_named(point):
    with pytest.raises((ValueError, TypeError), match="q must"):
        MODELS[0].spectral_density(point)


def test_no_spheres_are_an_ideal_gas():
    assert media.HardSpheres(dim=3, phi=0, radius=1).structure_factor(2.0) == 1
