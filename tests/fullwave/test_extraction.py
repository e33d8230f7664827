"""The extraction on fields that are known in closed form, and the samples on the grid."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from symcontrast import SymcontrastWarning, media
from symcontrast.fullwave import meep_cell
from symcontrast.fullwave.extraction import extract

PERIOD = 20
X = np.arange(-1, 4 * PERIOD + 1)


def on_grid(sample, resolution):
    return meep_cell.on_grid(*sample.periodic_cells(), resolution)


def bloch_wave(q):
    turn = np.exp(2j * np.pi * X / PERIOD)
    return np.exp(1j * q * X) * (1 + 0.1 / turn + 0.03 * turn)


@given(
    phase=st.floats(0.05, 3) | st.floats(3.3, 5.5),
    decay=st.floats(0, 0.3),
    reflection=st.complex_numbers(max_magnitude=0.6),
)
def test_a_bloch_wave_is_told_from_its_reflection(phase, decay, reflection):
    q = (phase + 1j * decay * phase) / PERIOD
    backward = bloch_wave(q)[::-1] * np.exp(4j * q * PERIOD)
    field = bloch_wave(q) + reflection * backward
    omega = q.real / 1.3
    eps, converged = extract(field, field, omega, 1.5, PERIOD, 1e-6)
    assert converged
    assert eps == pytest.approx((2 * np.sin(q / 2) / omega) ** 2, rel=1e-8)


@given(q=st.floats(0.01, 0.5), loss=st.floats(0, 0.03), guess=st.floats(0.5, 2))
def test_a_plane_wave_is_found_from_a_poor_guess(q, loss, guess):
    wave = q * (1 + 1j * loss)
    field = np.exp(1j * wave * X) + 0.2 * np.exp(1j * wave * (2 * X[-1] - X))
    eps, converged = extract(field, field, q, guess, None, 1e-6)
    assert converged
    assert eps == pytest.approx((2 * np.sin(wave / 2) / q) ** 2, rel=1e-8)


@pytest.mark.parametrize("period", [None, PERIOD])
def test_noise_nothing_and_an_unsettled_field_do_not_converge(period):
    noise = np.random.default_rng(0).normal(size=(X.size, 2)) @ [1, 1j]
    assert not extract(noise, noise, 0.1, 1.5, period, 1e-3)[1]
    assert not extract(0 * noise, 0 * noise, 0.1, 1.5, period, 1e-3)[1]
    assert not extract(bloch_wave(0.1), bloch_wave(0.101), 0.08, 1.5, period, 1e-3)[1]


@given(seed=st.integers(0, 1000), unit=st.sampled_from([1e-9, 1, 1e4]), dim=st.sampled_from([2, 3]))
def test_a_slab_holds_the_periodic_medium(seed, unit, dim):
    rng = np.random.default_rng(seed)
    centers, radii = rng.uniform(0, 1, (3, dim)), rng.uniform(0.2, 0.45, 3)
    packing = media.Packing(centers * unit, radii * unit, unit, overlapping=True)
    packing.phi = 0.5  # that of the union takes long, and the geometry does not need it
    cell = on_grid(packing, 16)
    side = cell.shape[0]
    assert cell.step * side == pytest.approx(unit)
    assert cell.length >= 16
    slab = cell.geometry(3 * side)
    points = rng.uniform(-0.5, 0.5, (200, 1, dim)) * [2, 1, 1][:dim]
    nearest = (points + centers[0] - centers + 0.5) % 1 - 0.5
    expected = (np.linalg.norm(nearest, axis=2) < radii).any(axis=1)
    found = (np.linalg.norm(points * side - slab["centers"], axis=2) < slab["radii"]).any(axis=1)
    np.testing.assert_array_equal(found, expected)


def test_an_oblique_lattice_gets_a_rectangular_cell():
    fcc = media.Lattice(cell=[[0, 1, 1], [1, 0, 1], [1, 1, 0]], phi=0.3)
    cell = on_grid(fcc, 16)
    assert (len(cell.radii), cell.mirrors) == (4, (1, 2))
    assert cell.phi == pytest.approx(0.3)
    assert cell.shape[0] * cell.step == pytest.approx(2)
    with pytest.raises(ValueError, match="no small rectangular cell"):
        on_grid(media.Lattice(cell=[[1, 0], [1 / np.pi**0.5, 1]], phi=0.2), 16)


def test_a_box_that_fits_the_grid_badly_keeps_phi_and_warns():
    packing = media.Packing([[0, 0]], 0.4, [1, 1.07])
    with pytest.warns(SymcontrastWarning, match="strained"):
        cell = on_grid(packing, 6)
    assert np.pi * cell.radii[0] ** 2 / np.prod(cell.shape) == pytest.approx(packing.phi)
