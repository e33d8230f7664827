"""Samples: their arguments, their spectra against brute force, and their radial averages."""

import io
import pickle
import zipfile

import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import j1, spherical_jn

import symcontrast as sc
from symcontrast import SymcontrastWarning, media
from symcontrast.media import Ensemble, Lattice, Packing, Voxels, generators

BOX = 20.0823593086113


def jittered(dim, side, seed, radii=0.25):
    """Spheres moved at random about the sites of a lattice, which is hyperuniform as q**2."""
    sites = np.indices((side,) * dim).reshape(dim, -1).T
    shifts = np.random.default_rng(seed).uniform(-0.2, 0.2, sites.shape)
    return Packing(sites + shifts, radii, side)


@pytest.fixture(scope="module")
def jammed(data_file):
    rows = np.fromfile(data_file("packing.xyzd")).reshape(-1, 4)
    return Packing(rows[:, :3], 0.5, BOX)  # in contact, within rounding


@pytest.fixture(scope="module")
def ketton(data_file):
    with zipfile.ZipFile(data_file("ketton.zip")) as archive:
        name = next(name for name in archive.namelist() if ".tif" in name)
        return Voxels(tifffile.imread(io.BytesIO(archive.read(name))) == 0)


def test_jammed_packing_has_its_authors_structure_factor(jammed, data_file):
    table = np.loadtxt(data_file("packing_structure_factor.txt"), skiprows=1)
    vectors, values = jammed.structure_factor(table[:, 0].max() * 1.001)
    q = np.linalg.norm(vectors, axis=1)
    shells = np.rint((table[:, 0] * BOX / (2 * np.pi)) ** 2)
    ours = np.rint((q * BOX / (2 * np.pi)) ** 2)
    for shell in np.unique(shells):
        ratios = table[shells == shell, 1, None] / values[ours == shell]
        assert np.abs(ratios - 1).min(axis=1).max() < 1e-8


def test_jammed_packing_obeys_the_sum_rule(jammed):
    assert not jammed.is_discrete
    assert jammed.isotropic().sum_rule == pytest.approx(1, abs=0.01)
    assert jammed.specific_surface == pytest.approx(6 * jammed.phi)


def test_ketton_image_has_its_authors_s2(ketton, data_file):
    table = np.loadtxt(data_file("ketton_pore_S2.csv"), delimiter=",", skiprows=1)
    assert ketton.phi == pytest.approx(0.126862, abs=5e-7)
    assert not ketton.periodic
    for column, axis in zip(table.T, np.eye(3)[[0, 2, 1]], strict=True):
        s2 = ketton.autocovariance(np.arange(256), direction=axis) + ketton.phi**2
        assert np.abs(s2 - column).max() < 1e-9
    assert sc.two_point(ketton.isotropic(), 0.1) == pytest.approx(0.035 + 0.036j, abs=0.003)


@given(st.sampled_from([2, 3]), st.integers(2, 4), st.integers(0, 99))
def test_spectrum_of_unequal_spheres_is_the_direct_sum(dim, side, seed):
    packing = jittered(dim, side, seed, np.random.default_rng(seed).uniform(0.02, 0.3, side**dim))
    vectors, density = packing.spectrum(15)
    x = np.outer(np.linalg.norm(vectors, axis=1), packing.radii)
    form = 2 * np.pi * j1(x) / x if dim == 2 else 4 * np.pi * spherical_jn(1, x) / x
    total = (form * packing.radii**dim * np.exp(-1j * vectors @ packing.centers.T)).sum(axis=1)
    assert density == pytest.approx(np.abs(total) ** 2 / side**dim, rel=1e-8, abs=1e-13)


@given(st.lists(st.integers(1, 5), min_size=2, max_size=3), st.integers(0, 99))
def test_spectrum_of_voxels_has_the_form_factor_of_a_cube(shape, seed):
    rng = np.random.default_rng(seed)
    array, spacing = rng.random(shape) < 0.4, rng.uniform(0.5, 2, len(shape))
    image = Voxels(array, spacing, periodic=True)
    vectors, density = image.spectrum(13)
    total = np.exp(-1j * vectors @ (np.argwhere(array) * spacing).T).sum(axis=1)
    cube = (spacing * np.sinc(vectors * spacing / (2 * np.pi))).prod(axis=1)
    assert density == pytest.approx(np.abs(total * cube) ** 2 / image.box.prod(), abs=1e-11)


def test_union_of_disks_that_overlap_their_images():
    radius = 0.6
    union = Packing([[0.3, 0.8]], radius, 1, overlapping=True)
    angle = np.arccos(0.5 / radius)
    assert union.phi == pytest.approx(radius**2 * (np.pi - 4 * angle + 2 * np.sin(2 * angle)))
    assert union.specific_surface == pytest.approx(radius * (2 * np.pi - 8 * angle), rel=2e-3)


@pytest.mark.parametrize("dim", [2, 3])
def test_union_of_separate_spheres_is_the_packing(dim):
    packing = jittered(dim, 3, 0)
    union = Packing(packing.centers, packing.radii, packing.box, overlapping=True)
    assert union.phi == pytest.approx(packing.phi, rel=1e-4)
    exact = packing.spectrum(8)[1]
    assert union.spectrum(8)[1] == pytest.approx(exact, abs=5e-3 * exact.max())


@pytest.mark.parametrize("dim", [2, 3])
def test_autocovariance_of_spheres_is_that_of_their_image(dim):
    packing = jittered(dim, 2, 1, np.linspace(0.1, 0.3, 2**dim))
    image, r = packing.voxels(1024 if dim == 2 else 128), [0, 0.1, 0.37, 1.0, 2.3]
    for direction in (None, [1, 2, 2][:dim]):
        expected = image.autocovariance(r, direction=direction)
        assert packing.autocovariance(r, direction=direction) == pytest.approx(expected, abs=5e-4)


def test_edges_of_an_image_do_not_bias_it():
    whole = generators.overlapping_spheres(dim=2, phi=0.4, count=4000, seed=0).voxels(768)
    tiles = whole.array.reshape(12, 64, 12, 64).swapaxes(1, 2).reshape(-1, 64, 64)
    r = np.array([1.0, 2.0, 4.0])

    def slope(image):
        return image.autocovariance(0, direction=[1, 0]) - image.autocovariance(r, direction=[1, 0])

    expected = slope(Voxels(whole.array))
    assert slope(Ensemble([Voxels(x, periodic=False) for x in tiles])) == pytest.approx(
        expected, 0.01
    )
    assert slope(Ensemble([Voxels(x, periodic=True) for x in tiles]))[0] > 1.03 * expected[0]


def test_specific_surface_of_an_image_is_that_of_the_smooth_shape():
    for dim in (2, 3):
        lattice = Lattice(dim=dim, phi=0.3)
        assert lattice.voxels(100).specific_surface == pytest.approx(lattice.specific_surface, 0.02)


def test_periodicity_is_seen_from_the_faces(data_file):
    image = jittered(2, 12, 0).voxels(200)
    assert Voxels(image.array).periodic
    assert not Voxels(image.array[:141, :141]).periodic
    assert not Voxels(np.load(data_file("sandstone_resized.npy"))).periodic


def test_hyperuniformity_exponent():
    average = Ensemble([jittered(2, 40, seed) for seed in range(24)]).isotropic()
    assert average.hyperuniformity_stderr < 0.1
    assert abs(average.hyperuniformity_exponent - 2) < 3 * average.hyperuniformity_stderr
    q = np.array([0.3, 0.6])
    assert average.spectral_density(q) == pytest.approx(
        average.phi**2 * 0.4**2 / 12 * q**2, rel=0.25
    )


@pytest.mark.parametrize("q_lower", [0, 0.7])
def test_nothing_leaks_into_a_stealthy_gap(q_lower):
    samples = [
        generators.stealthy(dim=2, phi=0.25, count=count, q_lower=q_lower, q_upper=1.3, seed=count)
        for count in (120, 150)
    ]
    for medium in (samples[0], Ensemble(samples)):
        assert not medium.spectral_density(np.linspace(q_lower + 1e-3, 1.3, 500)).any()
        assert medium.spectral_density(1.45) > 0.05
        assert medium.isotropic().sum_rule == pytest.approx(1, abs=0.05)  # 60 modes in the peak
        _, end = sc.transparency_interval(medium, eps2=4)
        if q_lower:
            assert end == 0
            continue
        assert 1.3 <= 2 * end * np.sqrt(23 / 17) < 1.36
        for form in (medium, medium.isotropic()):
            eps = sc.effective_permittivity(form, end * np.array([0.1, 0.999, 1.02]), eps2=4)
            assert list(eps.imag > 0) == [False, False, True] and not eps.imag[:2].any()


def test_radial_average_of_a_lattice_is_its_powder_pattern():
    lattice = Lattice(dim=2, phi=0.25)
    average = lattice.isotropic()
    assert not average.spectral_density([1, 6.28, 7]).any()
    assert average.sum_rule == pytest.approx(1, abs=2e-3)
    assert sc.two_point(average, 0.1) == pytest.approx(sc.two_point(lattice, 0.1), rel=3e-3)


def test_standard_errors_cover_the_model():
    samples = [generators.hard_spheres(dim=2, phi=0.25, count=100, seed=s) for s in range(12)]
    ensemble, model, k = Ensemble(samples), media.HardSpheres(dim=2, phi=0.25, radius=1), [0.4, 0.8]
    error = ensemble.stderr(lambda medium: sc.effective_permittivity(medium, k, eps2=4))
    miss = sc.effective_permittivity(samples, k, eps2=4) - sc.effective_permittivity(
        model, k, eps2=4
    )
    assert (np.abs(miss.imag) < 4 * error.imag).all() and (np.abs(miss.real) < 4 * error.real).all()
    assert np.abs(error).max() < 3e-3
    average = ensemble.isotropic()
    scores = ((average.values - model.spectral_density(average.q)) / average.stderr)[average.q < 3]
    assert 0.6 < scores.std() < 1.7


def test_treatment_follows_the_sample():
    crystal, random = Lattice(dim=2, phi=0.25).packing(6), jittered(2, 10, 0)
    assert Packing(crystal.centers, crystal.radii, crystal.box).is_discrete
    assert Voxels(Lattice(dim=2, phi=0.25).voxels(32).array).is_discrete
    assert not random.is_discrete and not random.voxels(64).is_discrete
    assert random.discrete().is_discrete and not random.is_discrete
    assert pickle.loads(pickle.dumps(random.discrete(0.1))).voxels(8).broadening == 0.1
    with pytest.warns(SymcontrastWarning, match="hardly larger"):
        Lattice(dim=2, phi=0.25).smoothed().isotropic()


def test_arrays_are_copied():
    array, centers = np.eye(4, dtype=bool), np.zeros((1, 2))
    image, packing = Voxels(array), Packing(centers, 0.2, 1)
    array[:], centers[:] = False, 0.5
    assert image.array.sum() == 4 and not packing.centers.any()
    assert Voxels(np.eye(4, dtype=np.uint8) * 255).phi == Voxels(np.eye(4)).phi == 0.25


ONE = Packing([[0, 0]], 0.2, 1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Packing([[0, 0], [3.5, 0]], 0.3, 4), "sphere . overlaps sphere"),
        (lambda: Packing([[0, 0], [0, 0]], 0.3, 4), "overlaps sphere"),
        (lambda: Packing([[0, 0]], 0.6, 1), "periodic image"),
        (lambda: Packing([[0, 0]], 600, 1), "units"),
        (lambda: Packing([[0, np.nan]], 0.1, 1), "centers must be finite"),
        (lambda: Packing([0, 0], 0.1, 1), "centers must have the shape"),
        (lambda: Packing([[0, 0]], -1, 1), "radii must be positive"),
        (lambda: Packing([[0, 0]], 0.1, [1, 1, 1]), "box must be one number or 2"),
        (lambda: Voxels([[1, 2], [2, 1]]), "which voxels are phase 2"),
        (lambda: Voxels([[0, 1], [255, 1]]), "which voxels are phase 2"),
        (lambda: Voxels([[0, 1], [np.nan, 1]]), "which voxels are phase 2"),
        (lambda: Voxels([0, 1]), "2 or 3 axes"),
        (lambda: Voxels(np.eye(3), periodic=False).discrete(), "periodic"),
        (lambda: Voxels(np.eye(3), periodic=False).autocovariance(3, direction=[1, 0]), "not fit"),
        (lambda: Lattice(dim=3, phi=0.6), "impossible packing fraction"),
        (lambda: Lattice(dim=4, phi=0.1), "dim"),
        (lambda: Lattice(cell=[[1, 0], [2, 0]], phi=0.1), "independent"),
        (lambda: Lattice(cell=[[1, 0], [0.5, 1]], phi=0.1).packing(), "rectangular"),
        (lambda: Ensemble([]), "empty"),
        (lambda: Ensemble([ONE, Lattice(dim=3, phi=0.1)]), "same dim"),
        (lambda: Ensemble([ONE]).stderr(len), "two samples"),
        (lambda: ONE.discrete(-0.1), "broadening"),
        (lambda: ONE.spectrum(1e6), "limit"),
        (lambda: ONE.voxels(10**6), "more than"),
        (lambda: sc.two_point(ONE, 1, dps=20), "double precision"),
        (lambda: sc.two_point(ONE, 1e7), "too large"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize(("dim", "side"), [(2, 256), (3, 48)])
@pytest.mark.parametrize("padding", ["cylinder", "margin", "inverted"])
def test_a_specimen_that_does_not_fill_its_image_comes_with_a_warning(dim, side, padding):
    grains = generators.overlapping_spheres(dim=dim, phi=0.4, count=3000, seed=1).voxels(side)
    assert not grains._is_padded()
    x, y = np.indices((side, side)) / side - 0.5
    array = grains.array & (x < 0.3 if padding == "margin" else x**2 + y**2 < 0.24)
    with pytest.warns(SymcontrastWarning, match="crop the image"):
        sc.two_point(Voxels(~array if padding == "inverted" else array), 0.05)


@pytest.mark.parametrize(("dim", "side", "shift"), [(2, 4, 0.02), (2, 7, 0.15), (3, 4, 0.03)])
def test_smoothing_keeps_the_area_of_bragg_peaks(dim, side, shift):
    """Far below the first pole, the real part is the same however the spectrum is treated."""
    sites = np.indices((side,) * dim).reshape(dim, -1).T
    shifts = np.random.default_rng(0).uniform(-shift, shift, sites.shape)
    crystal = Packing(sites + shifts, 0.28, side)
    smooth, exact = (sc.two_point(x, 0.1).real for x in (crystal.smoothed(), crystal.discrete()))
    assert smooth == pytest.approx(exact, rel=0.04)
    assert crystal.isotropic().sum_rule == pytest.approx(1, abs=0.02)


def test_a_gap_survives_positions_with_three_decimals():
    exact = generators.stealthy(dim=2, phi=0.25, count=100, q_upper=1.3, seed=1)
    rounded = Packing(exact.centers.round(3), 1, exact.box)
    assert sc.transparency_interval(rounded, eps2=4) == sc.transparency_interval(exact, eps2=4)
    assert sc.effective_permittivity(rounded, 0.55, eps2=4).imag == 0


def test_a_crystal_cut_at_no_period_comes_with_a_warning():
    image = Lattice(dim=2, phi=0.25).packing(7).voxels(200)
    with pytest.warns(SymcontrastWarning, match="whole periods"):
        Voxels(image.array[:180, :157]).isotropic()


def test_a_lattice_does_not_turn_disordered_samples_into_crystals():
    packing = media.generators.overlapping_spheres(dim=2, phi=0.25, count=30, seed=0)
    with pytest.raises(ValueError, match="must not mix"):
        media.Ensemble([media.Lattice(dim=2, phi=0.25), packing])
