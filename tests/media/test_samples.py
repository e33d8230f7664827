"""Samples: their arguments, their spectra against brute force, and their radial averages."""

import io
import pickle
import zipfile
from dataclasses import replace

import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import j1, spherical_jn
from scipy.stats import sem
from significance import assert_mostly, assert_near, assert_scatter, assert_speckle, parts

import symcontrast as sc
from symcontrast import SymcontrastWarning, media
from symcontrast.media import Ensemble, Lattice, Packing, Voxels, generators
from symcontrast.media.samples import radial_average
from symcontrast.media.tables.curve import SmallQ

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


@pytest.mark.statistical
def test_edges_of_an_image_do_not_bias_it():
    """Strips at every offset lose each pair of voxels equally often, which leaves no noise."""
    whole = generators.overlapping_spheres(dim=2, phi=0.4, count=250, seed=0).voxels(192)
    strips = [np.roll(whole.array, offset, axis=0)[:64] for offset in range(192)]
    r = np.array([1.0, 2.0, 4.0])

    def slope(image):
        return image.autocovariance(0, direction=[1, 0]) - image.autocovariance(r, direction=[1, 0])

    expected = slope(Voxels(whole.array, periodic=True))
    assert slope(Ensemble([Voxels(x, periodic=False) for x in strips])) == pytest.approx(
        expected, 1e-3
    )
    assert slope(Ensemble([Voxels(x, periodic=True) for x in strips]))[0] > 1.03 * expected[0]


def test_specific_surface_of_an_image_is_that_of_the_smooth_shape():
    for dim in (2, 3):
        lattice = Lattice(dim=dim, phi=0.3)
        assert lattice.voxels(100).specific_surface == pytest.approx(lattice.specific_surface, 0.02)


def test_periodicity_is_seen_from_the_faces(data_file):
    image = jittered(2, 12, 0).voxels(200)
    assert Voxels(image.array).periodic
    assert not Voxels(image.array[:141, :141]).periodic
    assert not Voxels(np.load(data_file("sandstone_resized.npy"))).periodic


@pytest.mark.statistical
def test_hyperuniformity_exponent():
    """Each limit is at 1e-6. The form factors lower the exponent by 0.04, and the density by 1%."""
    average = Ensemble([jittered(2, 40, seed) for seed in range(24)]).isotropic()
    assert average.hyperuniformity_stderr < 0.04  # set by the wave vectors, and not by the draw
    assert_near(
        average.hyperuniformity_exponent, 2, average.hyperuniformity_stderr, model_error=0.04
    )
    q = np.array([0.3, 0.45, 0.6, 0.75])  # in different bins, each of 32 sqrt(24) modes or more
    ratios = average.spectral_density(q) / (average.phi**2 * 0.4**2 / 12 * q**2)
    assert_speckle(ratios, 156, model_error=0.02)
    assert_speckle(ratios.mean(), 4 * 156, model_error=0.02)


@pytest.mark.parametrize("q_lower", [0, 0.7])
@pytest.mark.statistical
def test_nothing_leaks_into_a_stealthy_gap(q_lower):
    samples = [
        generators.stealthy(dim=2, phi=0.25, count=count, q_lower=q_lower, q_upper=1.3, seed=count)
        for count in (120, 150)
    ]
    for medium in (samples[0], Ensemble(samples)):
        assert not medium.spectral_density(np.linspace(q_lower + 1e-3, 1.3, 500)).any()
        assert medium.spectral_density(1.45) > 0.05  # 32 modes with the mean 0.4: under 1e-12
        _, end = sc.transparency_interval(medium, eps2=4)
        if q_lower:
            assert end == 0
            continue
        assert 1.3 <= 2 * end * np.sqrt(23 / 17) < 1.36
        for form in (medium, medium.isotropic()):
            eps = sc.effective_permittivity(form, end * np.array([0.1, 0.999, 1.02]), eps2=4)
            assert list(eps.imag > 0) == [False, False, True] and not eps.imag[:2].any()


@pytest.mark.statistical
@pytest.mark.parametrize("q_lower", [0, 0.7])
def test_stealthy_packings_obey_the_sum_rule(q_lower):
    """False alarms: 1e-6. The bins lose 1 to 2% +- 0.4% at the gap, and more in 2% of the draws."""
    asked = {"dim": 2, "phi": 0.25, "q_lower": q_lower, "q_upper": 1.3}

    def holds(random):
        samples = [generators.stealthy(**asked, count=count, seed=random) for count in (120, 150)]
        sums = [medium.isotropic().sum_rule for medium in (samples[0], Ensemble(samples))]
        return sums == pytest.approx([1, 1], abs=0.02 + 0.015)

    assert_mostly(holds, misses=0.1, lead=1)


def test_radial_average_of_a_lattice_is_its_powder_pattern():
    lattice = Lattice(dim=2, phi=0.25)
    average = lattice.isotropic()
    assert not average.spectral_density([1, 6.28, 7]).any()
    assert average.sum_rule == pytest.approx(1, abs=2e-3)
    assert sc.two_point(average, 0.1) == pytest.approx(sc.two_point(lattice, 0.1), rel=3e-3)


@pytest.fixture(scope="module")
def disks():
    return Ensemble(generators.hard_spheres(dim=2, phi=0.25, count=100, seed=s) for s in range(24))


def assert_bins_have_honest_errors(ensemble, factor=1):
    """Exponential modes make the sum of (value / stderr)**2 over the bins their number.

    Variances from 24 samples raise its root by sqrt(23 / 21). The last bin's edge and correlations
    of the modes add 4%. The scatter is that of ensembles drawn from 288 packings.
    """
    average, modes = ensemble.isotropic(), len(ensemble) * len(ensemble[0].spectrum(3)[1])
    weight = np.sum((average.values / (factor * average.stderr))[average.q < 3] ** 2)
    assert_near(np.log(weight / modes) / 2, np.log(23 / 21) / 2, 0.03, draws=80, model_error=0.04)


@pytest.mark.statistical
class TestStandardErrors:
    """Each limit is at 1e-6, with the scatter and the offsets that 288 other packings show."""

    MODEL = media.HardSpheres(dim=2, phi=0.25, radius=1)
    SCATTER = np.array([3.3, 6.2, 4.2, 7.1]) * 1e-4  # of the permittivity of 24 packings

    @staticmethod
    def permittivity(medium):
        return sc.effective_permittivity(medium, [0.4, 0.8], eps2=4)

    def test_standard_errors_cover_the_model(self, disks):
        miss = parts(self.permittivity(disks) - self.permittivity(self.MODEL))
        model_error = np.array([3, 7, 3, 9.5]) * 1e-4  # up to 1.4% of Rosenfeld's loss
        assert_near(miss, 0, self.SCATTER, draws=80, model_error=model_error)
        average = disks.isotropic()
        scores = (average.values - self.MODEL.spectral_density(average.q)) / average.stderr
        spread = np.sqrt(23 / 21)  # of Student's t; the model and the skew of the bins add 0.04
        assert_near(scores[average.q < 3].std(), spread, 0.14, draws=80, model_error=0.04)

    def test_that_of_a_function_reaches_its_scatter_between_ensembles(self, disks):
        """F holds below only: a harmonic at its threshold makes the jackknife's error too large."""
        error = parts(disks.stderr(self.permittivity))
        assert_scatter(np.minimum(error, self.SCATTER), self.SCATTER, 24, draws=80)

    def test_that_of_the_spectrum_is_that_of_its_bins(self, disks):
        """A bin is a mean over the samples. Their own wider bins would give half of its error."""
        average = disks.isotropic()
        low = average.q < 2
        error = disks.stderr(lambda medium: medium.spectral_density(average.q[low]))
        assert np.median(error / average.stderr[low]) == pytest.approx(1, abs=0.02)

    def test_those_of_the_bins_follow_from_their_modes(self, disks):
        assert_bins_have_honest_errors(disks)

    @pytest.mark.parametrize("factor", [0.6, 1.6])
    def test_errors_that_are_too_small_or_too_large_are_caught(self, disks, factor):
        with pytest.raises(AssertionError, match="off by"):
            assert_bins_have_honest_errors(disks, factor)


@pytest.mark.parametrize("count", [2, 7, 32, 96])
def test_the_standard_error_of_a_mean_is_the_usual_one(count):
    """More than 32 samples are left out in groups, which bounds the work."""
    ensemble = Ensemble(Packing([[0, 0]], r, 1) for r in np.linspace(0.1, 0.4, count))
    means = np.reshape([sample.phi for sample in ensemble], (-1, min(count, 32))).mean(axis=0)
    assert ensemble.stderr(lambda medium: (1 - 2j) * medium.phi) == pytest.approx(
        (1 + 2j) * sem(means)
    )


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


def shaken(dim, side, shift, random):
    sites = np.indices((side,) * dim).reshape(dim, -1).T
    return Packing(sites + random.uniform(-shift, shift, sites.shape), 0.28, side)


@pytest.mark.statistical
@pytest.mark.filterwarnings("ignore:the sample has Bragg peaks")
@pytest.mark.parametrize(("dim", "side", "shift"), [(2, 4, 0.02), (2, 7, 0.15), (3, 4, 0.03)])
def test_smoothing_keeps_the_area_of_bragg_peaks(dim, side, shift):
    """False alarms: 1e-6. An imaginary k has no poles, and little weight below the first bin.

    Where that is continued flat, in a fifth of the draws of 7 x 7, it still adds 5%.
    """

    def holds(random):
        crystal = shaken(dim, side, shift, random)
        smooth, exact = (
            sc.two_point(x, 3j, direction=[4, 2, 1][:dim]).real  # where a cube looks isotropic
            for x in (crystal.smoothed(), crystal.discrete())
        )
        return abs(smooth / exact - 1) < 0.04 and abs(crystal.isotropic().sum_rule - 1) < 0.02

    assert_mostly(holds, misses=0.35, lead=1)


@pytest.mark.statistical
def test_a_small_perturbed_lattice_is_right_at_small_k_or_warns():
    """False alarms: 1e-6. In a fifth of the draws its q**2 is taken for flat, which adds 30%."""

    def holds(random):
        with pytest.raises(SymcontrastWarning, match="too few long waves"):
            for _ in range(200):
                crystal = shaken(2, 7, 0.15, random)
                smooth, exact = (sc.two_point(x, 0.1).real for x in (crystal, crystal.discrete()))
                if smooth != pytest.approx(exact, rel=0.1):
                    return False
        return True

    assert_mostly(holds, misses=0.05, lead=1)


@pytest.mark.statistical
def test_a_gap_survives_positions_with_three_decimals():
    """False alarms: 1e-6. In one draw of a thousand, rounding lifts a shell out of the gap."""

    def holds(random):
        exact = generators.stealthy(dim=2, phi=0.25, count=100, q_upper=1.3, seed=random)
        rounded = Packing(exact.centers.round(3), 1, exact.box)
        return (
            sc.transparency_interval(rounded, eps2=4) == sc.transparency_interval(exact, eps2=4)
            and sc.effective_permittivity(rounded, 0.55, eps2=4).imag == 0
        )

    assert_mostly(holds, misses=0.01, lead=1)


def test_a_crystal_cut_at_no_period_comes_with_a_warning():
    image = Lattice(dim=2, phi=0.25).packing(7).voxels(200)
    with pytest.warns(SymcontrastWarning, match="whole periods"):
        Voxels(image.array[:180, :157]).isotropic()


def test_a_lattice_does_not_turn_disordered_samples_into_crystals():
    packing = media.generators.overlapping_spheres(dim=2, phi=0.25, count=30, seed=0)
    with pytest.raises(ValueError, match="must not mix"):
        media.Ensemble([media.Lattice(dim=2, phi=0.25), packing])


def test_ensembles_keep_their_treatment_when_they_are_joined():
    rng = np.random.default_rng(0)
    plain = Ensemble([Packing(rng.random((20, 2)) * 99, 1e-3, 99) for _ in range(2)])
    crystal = plain.discrete(0.1)
    for joined in (Ensemble(crystal), Ensemble([crystal, crystal])):
        assert (joined.is_discrete, joined.broadening) == (True, 0.1)
    with pytest.raises(ValueError, match="must not mix"):
        Ensemble([crystal, plain.smoothed()])


def test_the_doubt_about_bragg_peaks_does_not_depend_on_the_scale_of_a_field():
    def doubt(scale):
        field = crystal.weighted([0, scale]).smoothed()
        bins = radial_average.bin_shells(2, [field._shells])
        unsure = replace(bins, small_q=SmallQ(), exponent=1, exponent_error=1)
        return field._doubt(1, unsure)

    crystal = shaken(2, 7, 0.05, np.random.default_rng(0))
    assert "Bragg peaks" in doubt(1) == doubt(0.01)
