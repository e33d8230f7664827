"""Statistics inside a mask, and the padding that calls for one."""

from pathlib import Path

import numpy as np
import pytest
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter
from significance import assert_near

import symcontrast as sc
from symcontrast._base.warnings import SymcontrastWarning
from symcontrast.io import load, read_medium, save
from symcontrast.media import Ensemble, GradedImage, Lattice, Voxels
from symcontrast.media.samples import specimen, voxel_modes


def field(shape, seed, width=1.5):
    noise = gaussian_filter(np.random.default_rng(seed).normal(size=shape), width, mode="wrap")
    return noise / noise.std()


def disk(side, radius=0.5, shift=0.0):
    x, y = (np.indices((side, side)) + 0.5) / side - 0.5
    return (x - shift) ** 2 + y**2 < radius**2


def over_pairs(first, second, mask, axis, lag):
    """The mean of a symmetrized product over the pairs inside a mask, counted directly."""
    a, b, inside = (np.moveaxis(x, axis, 0) for x in (1.0 * first, 1.0 * second, mask))
    n = len(a) - lag
    return ((a[:n] * b[lag:] + b[:n] * a[lag:]) / 2)[inside[:n] & inside[lag:]].mean()


@settings(max_examples=10)
@given(st.integers(0, 10**6), st.sampled_from([(11, 8), (6, 9, 7)]), st.booleans())
def test_statistics_are_those_of_the_pairs_inside(seed, shape, prism):
    random = np.random.default_rng(seed)
    labels = random.integers(0, 3, shape)
    mask = np.broadcast_to(random.random(shape[-2:] if prism else shape) < 0.8, shape)
    image = Voxels(np.where(mask, labels, 99), 0.5, labels=[0, 1, 2], mask=mask)
    shares = np.bincount(labels[mask]) / mask.sum()
    assert image.fractions == pytest.approx(shares) and image.phi == pytest.approx(1 - shares[0])
    weights = np.array([2.0, -1, 0.5])
    values = (weights - weights @ shares)[labels]
    graded = GradedImage(np.where(mask, weights[labels], np.nan), 0.5, mask=mask)
    assert graded.fractions == pytest.approx(shares[np.argsort(weights)])
    for axis, direction in enumerate(np.eye(len(shape))):
        for lag in (0, 1, 3):
            found = image.autocovariance(lag / 2, direction=direction, phases=(2, 2))
            direct = over_pairs(labels == 1, labels == 1, mask, axis, lag) - shares[1] ** 2
            assert found == pytest.approx(direct, abs=1e-12)
            for weighted in (image.weighted(weights), graded.weighted(np.sort(weights))):
                found = weighted.autocovariance(lag / 2, direction=direction)
                assert found == pytest.approx(
                    over_pairs(values, values, mask, axis, lag), abs=1e-12
                )
    two = labels > 0
    crossings = sum(2 * over_pairs(two, ~two, mask, axis, 1) for axis in range(len(shape)))
    assert image.specific_surface == pytest.approx(
        crossings / 0.5 * {2: np.pi / 4, 3: 2 / 3}[len(shape)]
    )


@pytest.mark.parametrize("masked", [False, True])
def test_slabs_do_not_change_the_interface(masked, monkeypatch):
    array, mask = field((9, 12, 12), 0) > 0, disk(12) if masked else None
    whole = Voxels(array, mask=mask)
    monkeypatch.setattr(voxel_modes, "_SLAB", 300)
    assert np.allclose(
        np.concatenate(Voxels(array, mask=mask)._changes), np.concatenate(whole._changes)
    )


@pytest.mark.statistical
def test_a_masked_specimen_scatters_as_the_material_does():
    arrays = [field((256, 256), seed) > 0.5 for seed in range(8)]
    ring = disk(256) & ~disk(256, 0.2, 0.1)
    whole = Ensemble(Voxels(array, periodic=True) for array in arrays)
    masked = Ensemble(Voxels(array & ring, mask=ring) for array in arrays)
    q = np.linspace([0.2, 0.7], [0.7, 1.2], 50)  # two bands, since single shells have speckle
    found, expected = (medium.spectral_density(q).mean(axis=0) for medium in (masked, whole))
    assert_near(found / expected, 1, [0.0095, 0.0074], draws=40)
    assert masked.isotropic().sum_rule == pytest.approx(1, abs=0.03)
    found, expected = (sc.two_point(medium, 0.3) for medium in (masked, whole))
    assert found.imag == pytest.approx(expected.imag, rel=0.06)
    lowest = masked.isotropic().values[:5].mean()  # where the outline would scatter most
    assert lowest == pytest.approx(whole.isotropic().values[:20].mean(), rel=0.5)


def test_a_box_as_a_mask_is_a_crop():
    array, mask = field((20, 24), 1) > 0, np.zeros((20, 24), bool)
    mask[2:17, 5:] = True
    image = Voxels(array, mask=mask)
    assert image.mask is None and np.array_equal(image.array, array[2:17, 5:])


@pytest.mark.parametrize("shape", [(40, 30), (12, 16, 14)])
@given(seed=st.integers(0, 10**6))
def test_the_inner_box_is_inside(shape, seed):
    values = field(shape, seed, 3)
    mask = values > np.quantile(values, 0.2)
    assert mask[specimen.inner_box(mask)].all() and mask[specimen.inner_box(mask)].size


def test_higher_orders_take_a_box_inside_and_say_so():
    array = field((40, 40), 2) > 0
    image = Voxels(array, mask=disk(40))
    box = specimen.inner_box(disk(40))
    assert array[box].size > 0.95 * 40**2 / 2  # the inscribed square
    with pytest.warns(SymcontrastWarning, match="need a box, and take 6.%"):
        found = sc.zeta(image)
    assert found.value == sc.zeta(Voxels(array[box], periodic=False)).value


@pytest.mark.statistical
@pytest.mark.parametrize("level", [-0.8, 0.5])
@pytest.mark.parametrize("shape", [(256, 256), (40, 64, 64)])
def test_padding_is_noticed_and_found(shape, level):
    array, core = field(shape, 3, 1.2) > level, disk(shape[-1], 0.44, 0.03)
    truth = array[np.broadcast_to(core, shape)].mean()
    assert specimen.find_specimen(array) is None
    for turned in (array & core, np.moveaxis(array & core, 0, -1)):
        with pytest.warns(SymcontrastWarning, match="mask='cylinder'"):
            assert not Voxels(turned).periodic
        assert Voxels(turned, mask="cylinder").phi == pytest.approx(truth, rel=0.005)
        assert Voxels(turned, mask="auto").phi == pytest.approx(truth, rel=0.03)


def test_blank_faces_do_not_pass_as_periodic():
    array = field((32, 32, 32), 4, 1.2) > 0
    with pytest.warns(SymcontrastWarning, match="blank margin"):
        assert not Voxels(np.pad(array, 1)).periodic
    assert np.array_equal(Voxels(np.pad(array, 1), mask="auto").array, array)
    with pytest.warns(SymcontrastWarning, match="--mask"):
        read_medium(Path(__file__).parents[1] / "io" / "images" / "core_a.tif")


def test_unit_cells_are_not_padded():
    cell = Lattice(dim=2, phi=0.05).voxels(24).array
    cell = np.roll(cell, 12, (0, 1)) if cell[0, 0] else cell
    for array in (cell, np.tile(cell, (8, 8)), disk(64, 0.4) & ~disk(64, 0.36), ~disk(64, 0.3)):
        assert Voxels(array).periodic


@pytest.mark.parametrize(
    "make",
    [
        lambda x, mask: Voxels(x > 0, mask=mask),
        lambda x, mask: Voxels(np.digitize(x, [-1, 1]), (1, 2), labels=[2, 0, 1], mask=mask),
        lambda x, mask: GradedImage(x + 1j, mask=mask),
    ],
)
def test_a_masked_image_is_saved_as_version_2(make, tmp_path):
    image = make(field((16, 16), 5), disk(16, 0.4))
    save(tmp_path / "a.npz", image)
    with np.load(tmp_path / "a.npz") as archive:
        assert b'"version": 2' in archive["symcontrast.json"]
    back = load(tmp_path / "a.npz")
    for name in ("mask", "phase_map", "spacing", "fractions"):
        assert np.array_equal(getattr(back, name), getattr(image, name))
    assert not image.phase_map[~image.mask].any() and image.voxels(24).mask is not None


def test_every_way_to_mask_a_file_agrees(tmp_path):
    array, core = field((10, 24, 24), 6) > 0, disk(24)
    expected = Voxels(array, mask=core)
    tifffile.imwrite(path := tmp_path / "a.tif", np.uint8(core * (1 + array)))
    tifffile.imwrite(tmp_path / "mask.tif", 255 * np.uint8(core))
    np.save(tmp_path / "nan.npy", np.where(core, array, np.nan))
    for found in (
        read_medium(path, outside=0),
        read_medium(path, mask=core, threshold=1),
        read_medium(path, mask=tmp_path / "mask.tif", labels=[1, 2]),
        read_medium(path, mask="cylinder"),
        read_medium(tmp_path / "nan.npy", outside="nan"),
    ):
        assert np.array_equal(found.mask, expected.mask)
        assert np.array_equal(found.array, expected.array)
    for crop in (":, 5:-5, 5:19", [(0, 10), slice(5, -5), (5, 19)]):
        assert np.array_equal(read_medium(path, crop=crop).array, array[:, 5:19, 5:19])
    half = read_medium(path, crop="3:4,:12,:", mask=core)
    assert half.dim == 2 and half.phi == array[3, :12][core[:12]].mean()
    for crop, message in (("1:2", "1 ranges"), (":,:,:99", "at most 24"), (":,5:5,:", "nothing")):
        with pytest.raises(ValueError, match=message):
            read_medium(path, crop=crop)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mask": np.ones((4, 5))}, "shape"),
        ({"mask": np.zeros((16, 16))}, "no voxel"),
        ({"mask": np.arange(256).reshape(16, 16)}, "two values"),
        ({"mask": "disc"}, "cylinder"),
        ({"mask": disk(16), "periodic": True}, "cannot be periodic"),
        ({"mask": np.indices((16, 16))[0] % 2}, "neighbours along axis 0"),
    ],
)
def test_a_bad_mask_names_the_cause(options, message):
    with pytest.raises(ValueError, match=message):
        Voxels(field((16, 16), 7) > 0, **options)
