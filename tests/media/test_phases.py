"""Samples of several phases, and images of a continuous permittivity."""

from itertools import product

import numpy as np
import pytest
from scipy import ndimage, special

import symcontrast as sc
from symcontrast import media

K = [0, 0.3, 0.9]
RANDOM = np.random.default_rng(5)
NOISE = ndimage.gaussian_filter(RANDOM.normal(size=(2, 96, 80)), (0, 1.2, 1.6), mode="wrap")
LABELS = (NOISE[0] > 0) * (1 + (NOISE[1] > 0.05))
DISKS = media.generators.hard_spheres(dim=2, phi=[0.2, 0.2], radius=[1, 0.5], count=200, seed=2)
COATED = media.Packing(DISKS.centers, DISKS.radii, DISKS.box, species=DISKS.species, core=0.6)


def tensor(medium):
    return sc.two_point(medium, K, "tensor")


def assert_alike(found, expected, factor=1):
    np.testing.assert_allclose(tensor(found), factor * tensor(expected), 1e-9, 1e-12)


@pytest.mark.parametrize(("seed", "periodic"), list(product(range(3), [True, False])))
def test_cross_covariances_of_images_are_counts_of_pairs(seed, periodic):
    labels = np.random.default_rng(seed).integers(4, size=(7, 6))
    image = media.Voxels(labels, 0.5, periodic=periodic, labels=[2, 0, 3, 1])
    for (i, a), (j, b) in product(enumerate([2, 0, 3, 1], 1), repeat=2):
        for lag in (0, 2):
            here, there = labels, np.roll(labels, -lag, axis=1)
            both = ((here == a) & (there == b)) / 2 + ((here == b) & (there == a)) / 2
            expected = both[:, : 6 if periodic else 6 - lag].mean()
            expected -= (labels == a).mean() * (labels == b).mean()
            found = image.discrete() if periodic else image
            found = found.autocovariance(lag / 2, direction=[0, 1], phases=(i, j))
            assert found == pytest.approx(expected, abs=1e-13)


def test_cross_spectra_of_coated_disks_are_sums_over_them():
    vectors, found = COATED.spectrum(3, phases=(2, 5))
    q = np.linalg.norm(vectors, axis=1)

    def disks(species, radius):
        centres = np.exp(-1j * vectors @ COATED.centers[COATED.species == species].T).sum(axis=1)
        return centres * 2 * np.pi * radius * special.j1(q * radius) / q

    expected = ((disks(1, 1) - disks(1, 0.6)) * disks(2, 0.3).conj()).real / COATED.box.prod()
    np.testing.assert_allclose(found, expected, atol=1e-11)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("core", [0.5, 0.97])
def test_the_sum_rule_holds_for_coated_lattices(dim, core):
    lattice = media.Lattice(dim=dim, phi=0.3, core=core)
    shares = np.array([0.7, 0.3 * (1 - core**dim), 0.3 * core**dim])
    np.testing.assert_allclose(lattice.fractions, shares)
    expected = np.diag(shares) - np.outer(shares, shares)
    for i, j in (0, 2), (1, 1), (1, 2):
        along = lattice.autocovariance(0, direction=np.ones(dim), phases=(i + 1, j + 1))
        assert along == pytest.approx(expected[i, j], abs=1e-13)
        summed = lattice.autocovariance(0, phases=(i + 1, j + 1))
        assert summed == pytest.approx(expected[i, j], abs=5e-5)


def test_an_image_of_a_packing_has_its_phases():
    image, r = COATED.voxels(1024), [0.2, 0.7, 2]
    np.testing.assert_allclose(image.fractions, COATED.fractions, atol=1e-3)
    assert np.array_equal(image.array, DISKS.voxels(1024).array)
    assert np.array_equal(image.voxels(2048).phase_map[::2, ::2], image.phase_map)
    for pair in (2, 4), (1, 5), (3, 3):
        found, expected = (
            x.autocovariance(r, direction=[1, 0], phases=pair) for x in (image, COATED)
        )
        np.testing.assert_allclose(found, expected, atol=1e-3)


@pytest.mark.parametrize("treat", [lambda x: x, lambda x: x.discrete(0.05)])
def test_a_union_is_the_plain_sample(treat, few_modes):
    image = treat(media.Voxels(LABELS, labels=[0, 1, 2]))
    for weights in [0, 0, 1], [1, 1, 0]:
        assert_alike(image.weighted(weights), treat(media.Voxels(LABELS == 2)))
    assert_alike(image, treat(media.Voxels(LABELS > 0)))
    small = COATED.species == 2
    for weights, ratio in ([0, 0, 1, 0, 1], 1), ([1, 1, 1, 1, 0], 0.6):
        plain = media.Packing(COATED.centers[small], 0.5 * ratio, COATED.box)
        assert_alike(treat(COATED).weighted(weights), treat(plain))


def test_a_field_is_treated_as_the_whole_is():
    species = np.arange(len(DISKS.radii)) < 3
    packing = media.Packing(DISKS.centers, DISKS.radii, DISKS.box, species=species)
    assert not packing.weighted([0, 0, 1]).is_discrete
    assert packing.discrete(0.1).weighted([0, 0, 1]).broadening == 0.1
    assert not media.Lattice(dim=2, phi=0.2, core=0.5).smoothed().weighted([0, 1, 0]).is_discrete
    no_matrix = media.Voxels(LABELS, labels=[7, 0, [1, 2]])
    assert no_matrix.is_pure and no_matrix.weighted([0, 1, 1]).is_pure
    assert_alike(no_matrix.weighted([5, 0, 1]), media.Voxels(LABELS > 0))


@pytest.mark.parametrize(
    "sample",
    [
        media.Voxels(LABELS[:24, :20], labels=[0, 1, 2], periodic=True).discrete(),
        media.Lattice(dim=2, phi=0.4, core=0.7),
    ],
    ids=repr,
)
def test_a_discrete_sum_is_quadratic_in_the_weights(sample):
    shell, core, both = (tensor(sample.weighted(w)) for w in ([0, 1, 0], [0, 0, 1], [0, 1, 1]))
    expected = 4 * shell + 9 * core - 6 * (both - shell - core)
    np.testing.assert_allclose(tensor(sample.weighted([1, 3, -2])), expected, 1e-7, 1e-9)


@pytest.mark.statistical
def test_a_smoothed_shell_holds_its_variance():
    assert COATED.weighted([0, 1, 1, 0, 0]).isotropic().sum_rule == pytest.approx(1, abs=0.02)
    ratios = RANDOM.uniform(0.3, 0.9, len(DISKS.radii))
    varied = media.Packing(DISKS.centers, DISKS.radii, DISKS.box, core=ratios)
    assert varied.weighted([0, 1, 0]).isotropic().sum_rule == pytest.approx(1, abs=0.02)


def test_cells_have_the_phases():
    lattice = media.Lattice(
        dim=2, basis=[[0, 0], [0.5, 0.5]], radii=[0.3, 0.2], species=["b", "a"], core=[0, 0.5]
    )
    for sample in lattice, lattice.packing(2), media.Ensemble([lattice, lattice]):
        layers = sample.periodic_cells()[0].layers
        found = [(outer, inner, *np.unique(cell.radii)) for outer, inner, cell in layers]
        assert found == [(0, 1, 0.2), (0, 2, 0.3), (1, 3, 0.1)]
        np.testing.assert_allclose(sample.fractions[1:], np.pi * np.array([0.03, 0.09, 0.01, 0]))
    assert np.array_equal(media.Voxels(LABELS, labels=[0, 1, 2]).periodic_cells()[0].labels, LABELS)
    assert media.Voxels(LABELS, labels=[0, [1, 2]]).periodic_cells()[0].labels is None
    assert media.Lattice(dim=2, phi=0.2).periodic_cells()[0].layers == ()


@pytest.mark.parametrize("treat", [lambda x: x, lambda x: x.discrete(0.05)])
def test_ensembles_pool_each_union(treat, few_modes):
    arrays = [LABELS, (LABELS.T + 1) % 3]
    ensemble = treat(media.Ensemble(media.Voxels(x, labels=[0, 1, 2]) for x in arrays))
    plain = treat(media.Ensemble(media.Voxels(x == 2) for x in arrays))
    assert_alike(ensemble.weighted([0, 0, 1]), plain)
    assert_alike(ensemble.weighted([1, 1, 4]), plain, 9)
    lacking = [media.Voxels(x, labels=[0, 1, 2]) for x in (LABELS, LABELS.clip(0, 1))]
    found = tensor(treat(media.Ensemble(lacking)).weighted([0, 0, 1]))
    whole = tensor(treat(media.Voxels(LABELS == 2)))
    assert np.abs(found - whole / 2).max() < 0.05 * np.abs(whole).max()


@pytest.mark.parametrize("periodic", [True, False])
def test_a_graded_image_of_two_values_is_a_binary_one(periodic):
    graded = media.GradedImage(np.where(LABELS == 1, 4 + 1j, 2), 0.5, periodic=periodic)
    plain = media.Voxels(LABELS == 1, 0.5, periodic=periodic)
    assert graded.phase_values.tolist() == [2, 4 + 1j]
    np.testing.assert_allclose(graded.fractions, plain.fractions)
    assert_alike(graded.weighted(graded.phase_values.real), plain, 4)
    assert graded.weighted([3, 3]).is_pure
    assert np.array_equal(graded.periodic_cells()[0].labels, LABELS == 1)


def test_a_graded_laminate_has_the_static_term_of_its_variance():
    profile = 3 + np.sin(np.arange(16) * np.pi / 8)
    graded = media.GradedImage(profile[:, None] * np.ones(4))
    assert graded.is_discrete
    static = sc.two_point(graded.weighted(graded.phase_values), 0, "tensor")
    np.testing.assert_allclose(static, np.diag([-0.5, 0.5]), atol=1e-9)


def test_graded_ensembles_share_their_values():
    images = [media.GradedImage(3 + x) for x in NOISE]
    ensemble = media.Ensemble(images)
    assert not ensemble.is_discrete
    assert ensemble.fractions @ ensemble.phase_values == pytest.approx(3 + NOISE.mean())
    for cell, image in zip(ensemble.periodic_cells(), images, strict=True):
        assert np.array_equal(ensemble.phase_values[cell.labels], image.values)
    found = ensemble.weighted(ensemble.phase_values).autocovariance(0)
    assert found == pytest.approx(NOISE.var(), rel=0.02)
    assert np.array_equal(ensemble.voxels((48, 40))[1].values, 3 + NOISE[1, 1::2, 1::2])


@pytest.mark.parametrize(
    "ask",
    [
        lambda x: x.phi,
        lambda x: x.specific_surface,
        lambda x: x.autocovariance(1),
        lambda x: x.spectral_density(1),
        lambda x: sc.two_point(x, 0.5),
        lambda x: sc.effective_permittivity(x, 0.5, eps2=4),
        lambda x: sc.effective_permittivity(x, 0, eps2=4, method="hashin-shtrikman"),
        lambda x: sc.transparency_interval(x, eps1=1, eps2=4),
        lambda x: sc.bloch_permittivity(x, 0.1, eps2=4),
        lambda x: sc.zeta(x),
        lambda x: sc.effective_permittivity(x, k0=0.5, eps1=2),
    ],
)
def test_a_graded_image_is_no_two_phase_medium(ask):
    image = media.GradedImage(3 + NOISE[0])
    for medium in image, media.Ensemble([image, image]):
        with pytest.raises(ValueError, match="not a two-phase medium"):
            ask(medium)


TWO = [[0, 0], [2, 2]], 0.5, 4


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: media.Voxels(LABELS), "labels"),
        (lambda: media.Voxels(LABELS, labels=[0, 1]), "leaves out 2"),
        (lambda: media.Voxels(LABELS, labels=[0, 1, [2, 1]]), "lists 1 twice"),
        (lambda: media.Voxels(LABELS, labels=[[0, 1, 2]]), "from 2 to 255"),
        (lambda: media.GradedImage([[1, np.nan]]), "finite"),
        (lambda: media.GradedImage([1, 2]), "2 or 3 axes"),
        (lambda: media.Packing(*TWO, species=[1, 2], overlapping=True), "overlap"),
        (lambda: media.Packing(*TWO, core=0.5, overlapping=True), "overlap"),
        (lambda: media.Packing(*TWO, species=[1]), "each of the 2"),
        (lambda: media.Packing(*TWO, species=[1, 1.5]), "whole numbers"),
        (lambda: media.Packing(*TWO, core=2), "core is a ratio"),
        (lambda: media.Lattice(dim=2, phi=1, core=0.5), "impossible"),
        (lambda: media.Ensemble([DISKS, COATED]), "same phases"),
        (lambda: media.Ensemble([DISKS, media.Packing(*TWO, species=[1, 3])]), "same species"),
        (lambda: media.Ensemble([DISKS, media.GradedImage(NOISE[0])]), "GradedImage"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
