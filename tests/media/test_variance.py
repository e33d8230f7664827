"""The variance of the volume fraction in a window, and its law in large ones."""

import mpmath
import numpy as np
import pytest
import sympy as sp

import symcontrast as sc
from symcontrast import media
from symcontrast.symbols import phi, q, r

pytestmark = pytest.mark.filterwarnings("ignore:sum rule")
R, a, c, alpha = sp.symbols("R a c alpha", positive=True)
RADII = np.array([0.01, 0.3, 1, 2.5, 30])


def rods_by_counting(radius, fraction, half, windows=100_000):
    """The variance in equilibrium rods, whose gaps are exponential, and its standard error."""
    random = np.random.default_rng(1)
    gaps = random.exponential(2 * half * (1 - fraction) / fraction, windows)
    edges = np.cumsum(np.c_[gaps, np.full(windows, 2 * half)])
    covered = 2 * half * ((np.arange(edges.size) + 1) // 2)
    ends = np.arange(edges[0], edges[-1], 2 * radius + 20 * half)
    inside = np.diff(np.interp([ends[:-1], ends[:-1] + 2 * radius], edges, covered), axis=0)
    squares = (inside / (2 * radius) - fraction) ** 2
    return squares.mean(), squares.std() / np.sqrt(squares.size)


def test_debye_in_closed_form():
    x, medium = 2 * R / a, media.Debye(dim=1, phi=phi, length=a)
    known = 2 * phi * (1 - phi) * (x - 1 + sp.exp(-x)) / x**2
    assert sp.simplify(medium.volume_fraction_variance(R) - known) == 0
    assert medium.volume_fraction_variance(0) == phi * (1 - phi)
    found = media.Debye(dim=1, phi=0.25, length=2).volume_fraction_variance(3, dps=30)
    with mpmath.workdps(40):
        assert abs(found / known.subs({phi: sp.S(1) / 4, a: 2, R: 3}).evalf(40) - 1) < 1e-29


@pytest.mark.parametrize(
    ("medium", "is_closed"),
    [
        (media.Debye(dim=3, phi=0.3, length=0.7), True),
        (media.Debye(dim=2, phi=0.3, length=0.7), False),
        (media.TeubnerStrey(dim=3, phi=0.3, length=1, period=3), True),
        (media.OverlappingSpheres(dim=1, phi=0.3, radius=0.7), True),
        (media.RandomCheckerboard(dim=2, phi=0.3, length=1.6), False),
        (media.HardSpheres(dim=3, phi=0.3, radius=1), False),
        (media.from_autocovariance(sp.exp(-(r**2)) / 4, 3, 0.5), True),
    ],
    ids=lambda x: type(x).__name__,
)
def test_the_expression_gives_the_numbers(medium, is_closed):
    expression = medium.volume_fraction_variance(R)
    assert expression.has(sp.Integral) != is_closed
    found = medium.volume_fraction_variance([0, *RADII])
    assert found[0] == pytest.approx(medium.autocovariance(0), rel=1e-12)
    assert sc.generate(expression, [R])(RADII) == pytest.approx(found[1:], rel=1e-10, abs=0)


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_either_statistic_gives_the_same(dim):
    model = media.Debye(dim=dim, phi=0.25, length=1)
    spectral = media.from_spectral_density(model.spectral_density(q), dim, 0.25)
    found = spectral.volume_fraction_variance(RADII)
    assert found == pytest.approx(model.volume_fraction_variance(RADII), rel=1e-10, abs=0)


def test_a_table_gives_its_models():
    model, rows = media.Debye(dim=3, phi=0.25, length=1), np.linspace(0, 25, 251)
    table = media.from_table(
        rows, model.autocovariance(rows), kind="autocovariance", dim=3, phi=0.25
    )
    found = table.volume_fraction_variance(RADII)
    assert found == pytest.approx(model.volume_fraction_variance(RADII), rel=1e-5, abs=0)
    with pytest.raises(ValueError, match="no formula"):
        table.volume_fraction_variance(R)


def test_the_derivative_follows_the_edge_of_a_gap():
    def stealthy(edge):
        return media.from_spectral_density(sp.Piecewise((0, q < edge), (q**-4, True)), 3, 0.25)

    expression = stealthy(a).volume_fraction_variance(R)
    slopes = sc.generate([expression.diff(a), expression.diff(R)], [a, R])(1.5, 2)
    step = np.array([-1e-5, 1e-5])
    by_edge = [stealthy(1.5 + x).volume_fraction_variance(2) for x in step]
    by_radius = stealthy(1.5).volume_fraction_variance(2 + step)
    assert slopes == pytest.approx(np.diff([by_edge, by_radius]).ravel() / 2e-5, rel=1e-7)
    value = float(expression.subs({a: 1.5, R: 2}))
    assert value == pytest.approx(np.mean(by_radius), rel=1e-8)


@pytest.mark.parametrize("radius", [0.4, 3])
def test_hard_rods_against_counting(radius):
    counted, error = rods_by_counting(radius, 0.6, 1)
    found = media.HardSpheres(dim=1, phi=0.6, radius=1).volume_fraction_variance(radius)
    assert abs(found - counted) < 6 * error < 0.1 * found


def test_a_periodic_sample_against_counting():
    centers, box = np.array([[1, 1], [3.4, 2], [1.5, 4.2]]), 6
    packing = media.Packing(centers, radii=1, box=box)
    grid = (np.indices((300, 300)).reshape(2, -1).T + 0.5) * box / 300
    images = (centers[:, None] + box * (np.indices((3, 3)).reshape(2, -1).T - 1)).reshape(-1, 2)
    apart = np.linalg.norm(grid[:, None] - images, axis=-1)
    for radius in (0.5, 2.2):
        own = np.arccos(np.clip((apart**2 + 1 - radius**2) / (2 * apart), -1, 1))
        other = np.arccos(np.clip((apart**2 + radius**2 - 1) / (2 * apart * radius), -1, 1))
        lens = own - np.sin(2 * own) / 2 + radius**2 * (other - np.sin(2 * other) / 2)
        counted = np.var(lens.sum(axis=1) / (np.pi * radius**2))
        assert packing.volume_fraction_variance(radius) == pytest.approx(counted, rel=1e-5)


def test_an_image_of_a_checkerboard_has_the_models():
    image = media.Voxels(np.random.default_rng(1).random((256, 256)) < 0.3, 1, periodic=True)
    expected = media.RandomCheckerboard(dim=2, phi=image.phi, length=1).volume_fraction_variance(1)
    for sample in (image.discrete(), image.smoothed()):
        assert sample.volume_fraction_variance(1) == pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize(
    ("statistic", "dim", "kind"),
    [
        (sp.exp(-q) / sp.sqrt(q), 3, "anti-hyperuniform"),
        (1 / (1 + r**2), 3, "anti-hyperuniform"),
        (1 / (1 + r**2), 2, "anti-hyperuniform"),
        (sp.exp(-q), 2, "ordinary"),
        (sp.sqrt(q) * sp.exp(-q), 1, "III"),
        (q * sp.exp(-q), 3, "II"),
        (q**2 * sp.exp(-q), 2, "I"),
        (sp.Piecewise((0, q < 1), (q**-4, True)), 3, "I"),
        ((1 - r / 3) * sp.exp(-r), 3, "I"),
        ((1 - r**2) / (1 + r**2) ** 2, 1, "II"),
        ((1 - r * sp.tanh(r)) / sp.cosh(r), 1, "I"),  # its integral is zero, but not in closed form
    ],
)
def test_each_class_has_its_law(statistic, dim, kind):
    make = media.from_spectral_density if statistic.has(q) else media.from_autocovariance
    medium = make(statistic / 4, dim, 0.5)
    found = sc.hyperuniformity(medium, R)
    assert found.kind == kind
    laws = [float(found.variance.subs(R, x)) for x in (30, 480)]
    coarse, fine = abs(medium.volume_fraction_variance([30, 480]) / laws - 1)
    assert fine < min(coarse / 3, 0.06) or coarse < 1e-12


def test_laws_with_symbols():
    spheres = sc.hyperuniformity(media.HardSpheres(dim=3, phi=phi, radius=a), R)
    assert spheres == ("ordinary", phi * (a / R) ** 3 * (1 - phi) ** 4 / (1 + 2 * phi) ** 2)
    kind, law = sc.hyperuniformity(media.from_spectral_density(q**alpha * sp.exp(-q), 3, phi))
    assert kind is None
    for power in (sp.S.Half, 2):
        one = sc.hyperuniformity(media.from_spectral_density(q**power * sp.exp(-q), 3, phi))
        assert float((law / one.variance).subs({alpha: power, r: 10**20})) == pytest.approx(1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: media.Debye(dim=3, phi=0.2, length=1).volume_fraction_variance(-1), "negative"),
        (lambda: media.Debye(dim=3, phi=phi, length=1).volume_fraction_variance(-1), "negative"),
        (
            lambda: media.HardSpheres(dim=3, phi=0.2, radius=1).volume_fraction_variance(1e9),
            "large",
        ),
        (lambda: sc.hyperuniformity(media.Debye(dim=3, phi=0.2, length=R), R), "named R"),
        (lambda: sc.hyperuniformity(media.Lattice(dim=2, phi=0.2)), "check_scaling"),
        (lambda: sc.hyperuniformity(media.from_autocovariance(c * sp.sinc(r), 3, phi)), "rings"),
        (lambda: sc.hyperuniformity(media.from_spectral_density(c / q**4, 3, phi)), "diverges"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()
