import csv
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import symcontrast as sc
from symcontrast import media

SQUARE = media.Lattice(dim=2, phi=0.25)
LAYERS = np.array([1, 0, 0, 0])


def rows():
    for name in ("bands.csv", "bands_contrast.csv"):
        with (Path(__file__).parents[1] / "reference" / name).open() as file:
            for row in csv.DictReader(file):
                slow = (row["dim"], row["phi"], row["eps2"]) == ("3", "0.5", "10")  # a benchmark
                if float(row["bloch"]) <= 0.4 and not slow:
                    yield pytest.param(row, id="-".join(list(row.values())[:5]))


@pytest.mark.parametrize("row", list(rows()))
def test_matches_mpb(row):
    dim, expected = int(row["dim"]), float(row["eps"])
    found = sc.bloch_permittivity(
        media.Lattice(dim=dim, phi=float(row["phi"])),
        float(row["k1"]),
        eps2=float(row["eps2"]),
        polarization=row["polarization"],
        return_error=True,
    )
    assert found.value == pytest.approx(expected, rel=1e-3 if dim == 2 else 3e-3)
    assert found.value.imag == 0
    assert abs(found.value - expected) < found.error + 2 * float(row["eps_error"]) + 1e-6


@pytest.mark.parametrize(
    ("phi", "expected"), [(0.1, 1.1782), (0.3, 1.652), (0.5, 2.4155), (0.7, 4.0617)]
)
def test_static_multipole_values_and_duality(phi, expected):
    lattice = media.Lattice(dim=2, phi=phi)
    direct, dual = sc.bloch_permittivity(lattice, 0, [1, 10], [10, 1])
    assert direct == pytest.approx(expected, abs=1e-3)
    assert direct * dual == pytest.approx(10, rel=5e-4)


@settings(max_examples=6)
@given(st.integers(0, 10**6), st.floats(1.5, 6))
def test_duality_of_images_with_square_symmetry(seed, contrast):
    array = np.random.default_rng(seed).random((4, 4)) < 0.15
    array[0, 0], array[1:3, 1:3] = True, False
    image = media.Voxels(sum(np.rot90(array, n) for n in range(4)) > 0, periodic=True)
    direct, dual = sc.bloch_permittivity(image, 0, [1, contrast], [contrast, 1])
    assert direct * dual == pytest.approx(contrast, rel=1e-3)


def test_checkerboard_has_the_geometric_mean():
    board = media.Voxels(np.eye(2), periodic=True)
    assert sc.bloch_permittivity(board, 0, 1, 10) == pytest.approx(10**0.5, rel=1e-3)


def half_trace(k0, eps1, eps2):
    """cos K of layers with a quarter of phase 2, from their transfer matrix."""
    n1, n2 = np.sqrt(eps1 + 0j), np.sqrt(eps2 + 0j)
    a, b = 0.75 * k0 * n1, 0.25 * k0 * n2
    return np.cos(a) * np.cos(b) - (n1 / n2 + n2 / n1) / 2 * np.sin(a) * np.sin(b)


class TestLayers:
    sample = media.Voxels(LAYERS[:, None], 0.25, periodic=True)

    @pytest.mark.parametrize("polarization", ["TE", "TM"])
    @pytest.mark.parametrize(
        ("k0", "eps1", "eps2"),
        [(1, 1, 4), (2.0, 1, 4), (2.4, 1, 4), (2.4, 1, 4 + 0.2j), (1, 3 + 1j, 1), (1 + 0.5j, 2, 9)],
    )
    def test_band_gap_and_loss(self, k0, eps1, eps2, polarization):
        eps = sc.bloch_permittivity(self.sample, None, eps1, eps2, k0=k0, polarization=polarization)
        phase = np.arccos(half_trace(k0, eps1, eps2))
        expected = min(phase, 2 * np.pi - phase, key=lambda x: (x.imag < 0, x.real))
        assert eps == pytest.approx((expected / k0) ** 2, rel=1e-3)

    def test_second_band_is_unfolded(self):
        with pytest.warns(sc.SymcontrastWarning, match="Brillouin zone"):
            eps = sc.bloch_permittivity(self.sample, 3.5, 1, 4)
        expected = 2 * np.pi - np.arccos(half_trace(3.5, 1, 4))
        assert eps == pytest.approx((expected / 3.5) ** 2, rel=1e-3)

    def test_oblique_static_wave_eliminates_the_longitudinal_field(self):
        across, along = 1 / (0.75 + 0.25 / 4), 1.75
        eps = sc.bloch_permittivity(self.sample, 0, 1, 4, direction=[3, 4])
        assert 1 / eps == pytest.approx(0.36 / along + 0.64 / across)

    def test_polarization_picks_a_mode_in_3d(self):
        sample = media.Voxels(LAYERS[None, :, None], periodic=True)
        found = [
            sc.bloch_permittivity(sample, 0, 1, 4, polarization=vector)
            for vector in (None, "z", [1, 0.3, 1], [0, 1, 0.3])
        ]
        np.testing.assert_allclose(found, [16 / 13, 1.75, 1.75, 16 / 13])


def test_primitive_and_rectangular_cells_agree():
    height = 3**0.5
    primitive = media.Lattice(phi=0.5, cell=[[1, 0], [0.5, height / 2]])
    double = media.Lattice(phi=0.5, cell=[[1, 0], [0, height]], basis=[[0.1, 0.2], [0.6, 0.7]])
    first, second = (
        sc.bloch_permittivity(one, 1.2, 1, 6, direction=[1, 0.3]) for one in (primitive, double)
    )
    assert first == pytest.approx(second, rel=5e-4)


def test_truncations_approach_the_band_and_know_their_error():
    expected = {2: 1e-2, 3: 4e-3, 4: 3e-3, 6: 1e-3}
    for order, size in expected.items():
        found = sc.bloch_permittivity(SQUARE, 2.112137, 1, 4, order=order, return_error=True)
        miss = abs(found.value - 1.4159097)
        assert miss / 1.4159097 == pytest.approx(size, rel=0.15)
        assert found.error == pytest.approx(miss, abs=5e-4)


def test_a_divergent_truncation_is_not_returned():
    lattice = media.Lattice(dim=2, phi=0.5)
    with pytest.warns(sc.SymcontrastWarning, match="diverges"):
        assert np.isnan(sc.bloch_permittivity(lattice, 0, 1, -1.2 + 0.5j, order=10, grid=45))


def test_a_resonance_is_not_returned():
    with pytest.warns(sc.SymcontrastWarning, match="NaN|misses"):
        found = sc.bloch_permittivity(SQUARE, 0.5, 1, -1, grid=21, return_error=True)
    assert not found.error < 0.01


def test_a_coarse_grid_warns():
    with pytest.warns(sc.SymcontrastWarning, match="misses the tolerance"):
        sc.bloch_permittivity(media.Lattice(dim=2, phi=0.7), 0.5, 1, 10, grid=15)


def test_an_image_that_is_not_periodic_warns():
    with pytest.warns(sc.SymcontrastWarning, match="not periodic"):
        sc.bloch_permittivity(media.Voxels(LAYERS[:, None], periodic=False), 0, 1, 4)


def test_broadcasting_pure_phases_and_ensembles():
    found = sc.bloch_permittivity(SQUARE, [[0], [1]], 2, [2, 8])
    assert found.shape == (2, 2)
    assert (found[:, 0] == 2).all()
    assert found[1, 1] == pytest.approx(2 * sc.bloch_permittivity(SQUARE, 1, 1, 4))
    assert sc.bloch_permittivity(media.Lattice(dim=2, phi=1), 1, 1, 4) == 4
    both = [media.Lattice(dim=2, phi=phi) for phi in (0.1, 0.3)]
    mean = sc.bloch_permittivity(both, 0, 1, 10, return_error=True)
    assert (mean.value, mean.stderr) == pytest.approx((1.4151, 0.2369), abs=1e-3)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"sample": media.Debye(dim=2, phi=0.2, length=1)}, TypeError, "sample must be"),
        ({"eps2": None}, TypeError, "eps2"),
        ({"k0": 1}, TypeError, "either"),
        ({"k1": np.nan}, ValueError, "k1"),
        ({"order": 0}, ValueError, "order"),
        ({"tolerance": 0}, ValueError, "tolerance"),
        ({"return_error": "yes"}, TypeError, "return_error"),
        ({"polarization": [0, 1]}, ValueError, "polarization"),
        ({"sample": media.Lattice(dim=3, phi=0.2), "polarization": "TM"}, ValueError, "dim=2"),
        (
            {"sample": media.Lattice(dim=3, phi=0.2), "polarization": [2, 0, 0]},
            ValueError,
            "parallel",
        ),
    ],
)
def test_bad_arguments(arguments, error, message):
    with pytest.raises(error, match=message):
        sc.bloch_permittivity(**{"sample": SQUARE, "k1": 1, "eps2": 4, **arguments})


@pytest.mark.parametrize("k1", [2.4703713, 2.84335])
def test_the_error_holds_at_the_edges_of_the_gap(k1):
    with pytest.warns(sc.SymcontrastWarning, match="misses the tolerance"):
        found = sc.bloch_permittivity(SQUARE, k1, 1, 4, return_error=True)
    assert abs(found.value - (np.pi / k1) ** 2) < found.error < 0.01


@pytest.mark.parametrize("contrast", [80, 300])
def test_holes_of_high_contrast_meet_the_tolerance(contrast):
    lattice = media.Lattice(dim=2, phi=0.45)
    holes, rods = sc.bloch_permittivity(lattice, 0, [contrast, 1], [1, contrast])
    assert holes * rods == pytest.approx(contrast, rel=1e-3)


def test_the_search_for_a_root_is_bounded(monkeypatch):
    assert sc.bloch_permittivity(SQUARE, 2.6, 1, 4, grid=33, tolerance=0.1).imag > 0
    monkeypatch.setattr("symcontrast.predict.dispersion._MAX_PATH_WORK", 0)
    monkeypatch.setattr("symcontrast.predict.dispersion._MAX_OPERATOR_STEPS", 100)
    with pytest.warns(sc.SymcontrastWarning, match="wave number too large"):
        assert np.isnan(sc.bloch_permittivity(SQUARE, 2.6, 1, 4, grid=33, tolerance=0.1))
