"""Live runs of Meep and MPB against the reference bands and closed forms."""

import numpy as np
import pytest
from scipy.optimize import newton

import symcontrast as sc
from symcontrast import fullwave, media

pytestmark = pytest.mark.usefixtures("meep")

SQUARE = media.Lattice(dim=2, phi=0.25)


def layered(k0, eps1, eps2, phi):
    """Exact permittivity of layers of period 1 at normal incidence, from the transfer matrix."""
    n1, n2 = np.sqrt(eps1 + 0j), np.sqrt(eps2 + 0j)
    a, b = k0 * n1 * (1 - phi), k0 * n2 * phi
    trace = np.cos(a) * np.cos(b) - (n1 / n2 + n2 / n1) / 2 * np.sin(a) * np.sin(b)
    return (newton(lambda q: np.cos(q) - trace, a + b) / k0) ** 2


@pytest.fixture(scope="module")
def spectrum():
    return fullwave.simulate(SQUARE, np.linspace(0.3, 3.5, 129), eps2=4)


@pytest.mark.parametrize(
    ("dim", "polarization", "rows", "resolution", "tolerance"),
    [(2, "TE", "TE", 32, 3e-4), (2, "TM", "TM", 32, 3e-4), (3, "TE", "y", 16, 2e-3)],
)
def test_lattice_matches_the_reference_band(band, dim, polarization, rows, resolution, tolerance):
    k, eps = band(rows)["k1"][:-1], band(rows)["eps"][:-1]
    lattice = media.Lattice(dim=dim, phi=0.25)
    run = fullwave.simulate(lattice, k, eps2=4, resolution=resolution, polarization=polarization)
    np.testing.assert_allclose(run.eps, eps, rtol=tolerance)
    assert run.converged.all()
    assert not run.stderr.any()
    np.testing.assert_array_equal(run.k, k)


@pytest.mark.parametrize(
    ("dim", "polarization", "rows", "resolution"),
    [(2, "TE", "TE", 32), (2, "TM", "TM", 32), (3, "TE", "y", 16)],
)
def test_mpb_matches_the_reference_bands(band, dim, polarization, rows, resolution):
    expected = band(rows)
    lattice = media.Lattice(dim=dim, phi=0.25, spacing=2e-7)
    found = fullwave.bands(lattice, expected["bloch"], 3, 12, resolution, polarization=polarization)
    np.testing.assert_allclose(found.eps, 3 * expected["eps"], rtol=2e-3)
    np.testing.assert_allclose(found.k[-1, 1] * 2e-7, expected["k1_second_band"][-1], rtol=2e-3)


def test_the_gap_is_found(spectrum, band):
    low, high = band("TE")["k1"][-1], band("TE")["k1_second_band"][-1]
    inside = (low < spectrum.k) & (spectrum.k < high)
    assert spectrum.converged.all()
    assert (spectrum.eps.imag[inside] > 0.03).all()
    assert np.abs(spectrum.eps.imag[~inside]).max() < 1e-3
    bragg = (spectrum.k * np.sqrt(spectrum.eps)).real[inside]
    np.testing.assert_allclose(bragg, np.pi, rtol=1e-3)


def test_the_spectrum_through_the_gap_is_causal(spectrum):
    report = sc.check_kramers_kronig(spectrum)
    assert report.passed
    assert report.residual <= 0.03


@pytest.mark.parametrize(
    "spoil",
    [np.negative, np.zeros_like, lambda loss: np.roll(loss, 4), lambda loss: loss + 0.05],
    ids=["reversed", "zeroed", "moved", "raised"],
)
def test_a_spoilt_spectrum_is_not(spectrum, spoil):
    eps = spectrum.eps.real + 1j * spoil(spectrum.eps.imag)
    assert sc.check_kramers_kronig(spectrum.k, eps).verdict == "failed"


def test_a_run_is_saved_and_loaded(spectrum, tmp_path):
    sc.io.save(tmp_path / "run.npz", spectrum)
    loaded = sc.io.load(tmp_path / "run.npz")
    np.testing.assert_array_equal(loaded.eps, spectrum.eps)
    assert loaded.settings == spectrum.settings


@pytest.mark.parametrize(
    ("sample", "eps1", "eps2"),
    [
        (SQUARE, 2.25, 2.25),
        (media.Lattice(dim=3, phi=1), 1, 4),
        (media.Voxels(np.ones((4, 4), bool), 0.25), 1, 4 + 1j),
        (SQUARE, 2 + 0.5j, 2 + 0.5j),
    ],
)
def test_a_homogeneous_slab_is_recovered(sample, eps1, eps2):
    run = fullwave.simulate(sample, k0=[0.3, 2], eps1=eps1, eps2=eps2, resolution=16)
    np.testing.assert_allclose(run.eps, eps2, rtol=3e-4)
    np.testing.assert_allclose(run.k, np.array([0.3, 2]) * np.sqrt(eps1))


@pytest.mark.parametrize(("eps1", "eps2"), [(2, [5 + 2j, 7]), (4 + 0.5j, 0.5)])
def test_layers_match_their_transfer_matrix(eps1, eps2):
    image = np.zeros((4, 3, 2), bool)
    image[1] = True
    k0 = np.array([0.2, 1.2])
    run = fullwave.simulate(media.Voxels(image, 0.25), k0=k0, eps1=eps1, eps2=eps2)
    np.testing.assert_allclose(run.eps, layered(k0, eps1, np.array(eps2), 0.25), rtol=1e-3)


def test_layers_along_the_wave_give_the_harmonic_mean():
    image = media.Voxels([[0, 1, 0], [0, 1, 0]], (0.5, 1 / 3))
    run = fullwave.simulate(image, 0.05, eps2=4, resolution=15)
    assert run.eps[0] == pytest.approx(1 / (2 / 3 + 1 / 12), rel=3e-4)
    assert fullwave.bands(image, 0.01, eps2=4, resolution=60).eps == pytest.approx(
        run.eps[0], rel=5e-3
    )


@pytest.mark.parametrize(("dim", "phi", "resolution"), [(2, 0.25, 32), (3, 0.1, 16)])
def test_lossy_spheres_match_clausius_mossotti(dim, phi, resolution):
    beta = (3 + 1j) / (3 + 1j + dim)
    expected = 1 + dim * beta * phi / (1 - beta * phi)
    run = fullwave.simulate(media.Lattice(dim=dim, phi=phi), 0.1, 1, 4 + 1j, resolution)
    assert run.eps[0].real == pytest.approx(expected.real, rel=1e-3)
    assert run.eps[0].imag == pytest.approx(expected.imag, rel=1e-2)


@pytest.mark.parametrize(("dim", "rows", "tolerance"), [(2, "TE", 1e-3), (3, "y", 5e-3)])
def test_particles_cut_by_the_boundary_in_metres_and_in_glass(band, dim, rows, tolerance):
    """Two cells of the lattice, whose second sphere is cut by the sides; a nudge breaks mirrors."""
    spacing = 3e-7
    radius = media.Lattice(dim=dim, phi=0.25).radii[0]
    centers = np.array([[0.05, 0.9, 0.1], [0.05, 1.901, 0.101]])[:, :dim]
    box = np.array([1, 2, 1])[:dim]
    packing = media.Packing(centers * spacing, radius * spacing, box * spacing)
    k, eps = band(rows)["k1"][1:4], band(rows)["eps"][1:4]
    run = fullwave.simulate(packing, k / spacing, 2.25, 9, {2: 24, 3: 10}[dim])
    np.testing.assert_allclose(run.eps, 2.25 * eps, rtol=tolerance)
    assert np.isnan(run.stderr).all()


def test_a_random_cell_matches_mpb():
    """MPB makes its own periodic images. These disks overlap, and some cross the sides."""
    rng = np.random.default_rng(2)
    centers, radii = rng.uniform(0, 3, (9, 2)), rng.uniform(0.2, 0.4, 9)
    packing = media.Packing(centers, radii, 3, overlapping=True)
    expected = fullwave.bands(packing, [0.05, 0.2], eps2=4, resolution=24, count=1)
    run = fullwave.simulate(packing, expected.k[:, 0], eps2=4, resolution=24)
    np.testing.assert_allclose(run.eps, expected.eps, rtol=5e-3)


def test_a_cell_of_many_particles_takes_the_plain_extraction(band):
    run = fullwave.simulate(SQUARE.packing((12, 1)), band("TE")["k1"][1:4], eps2=4, resolution=24)
    assert run.settings["repeats"] == 1
    np.testing.assert_allclose(run.eps, band("TE")["eps"][1:4], rtol=2e-3)


def test_an_image_of_the_lattice_matches_it(band):
    image = SQUARE.voxels(51)
    run = fullwave.simulate(image, band("TM")["k1"][2], eps2=4, polarization="TM")
    assert run.eps[0] - 3 * (image.phi - 0.25) == pytest.approx(band("TM")["eps"][2], rel=1e-3)


def test_pores_on_a_triangular_lattice_match_mpb():
    lattice = media.Lattice(cell=[[1, 0], [0.5, 0.75**0.5]], phi=0.3)
    expected = fullwave.bands(lattice, [0.01, 0.3], 4, 1, 24)
    run = fullwave.simulate(lattice, expected.k[:, 0], 4, 1, 24)
    np.testing.assert_allclose(run.eps, expected.eps, rtol=1e-3)
    assert run.eps[0] == pytest.approx(4 * (1 - 0.18) / (1 + 0.18), rel=1e-3)


def test_wave_numbers_without_one_plane_wave_are_flagged():
    with pytest.warns(sc.SymcontrastWarning, match="did not converge at 1 of 2"):
        run = fullwave.simulate(SQUARE, [1, 4.7], eps2=4, resolution=16, transits=30)
    assert run.converged.tolist() == [True, False]


def test_a_run_that_is_cut_short_is_flagged():
    with pytest.warns(sc.SymcontrastWarning, match="did not converge"):
        run = fullwave.simulate(SQUARE, [2.46, 2.86], eps2=4, resolution=16, transits=1)
    assert not run.converged.any()
