"""Spheres of high contrast, and gain from passive phases."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import symcontrast as sc
from symcontrast import fullwave, media
from symcontrast.fullwave import simulation
from symcontrast.fullwave.slab import SlabCell
from symcontrast.fullwave.worker_materials import edge_permittivities

SQUARE = media.Lattice(dim=2, phi=0.25)
passive = st.builds(complex, st.floats(1, 1e4), st.floats(0, 1e4))


@pytest.mark.parametrize(
    ("k0", "eps1", "eps2", "polarization"),
    [
        (0.3, 1, 60 + 5j, "TE"),
        (0.6, 1, 80 + 10j, "TE"),
        (0.3, 1, 2 + 80j, "TE"),
        (0.4, 1, 80, "TE"),
        (0.1, 80 + 10j, 1, "TE"),
        (0.3, 1, 80 + 10j, "TM"),
    ],
)
def test_disks_match_the_bloch_wave(meep, k0, eps1, eps2, polarization):
    waves = {"k0": k0, "eps1": eps1, "eps2": eps2, "polarization": polarization}
    run = fullwave.simulate(SQUARE, **waves, resolution=24, repeats=3)
    expected = sc.bloch_permittivity(SQUARE, **waves)
    assert run.converged.all()
    assert run.eps[0] == pytest.approx(expected, rel=5e-3)
    assert run.eps[0].imag == pytest.approx(expected.imag, rel=0.05, abs=1e-4)


@pytest.mark.parametrize(("k0", "eps1", "eps2"), [(0.05, 1, 80 + 10j), (0.03, 60 + 5j, 1)])
def test_spheres_match_clausius_mossotti(meep, k0, eps1, eps2):
    beta, phi = (eps2 - eps1) / (eps2 + 2 * eps1), 0.15
    lattice = media.Lattice(dim=3, phi=phi)
    run = fullwave.simulate(lattice, k0=k0, eps1=eps1, eps2=eps2, resolution=12, repeats=3)
    assert run.converged.all()
    assert run.eps[0] == pytest.approx(eps1 * (1 + 3 * beta * phi / (1 - beta * phi)), rel=0.01)
    assert run.eps[0].imag > 0


@settings(max_examples=30)
@given(seed=st.integers(0, 1000), dim=st.sampled_from([2, 3]), eps1=passive, eps2=passive)
def test_every_edge_is_passive_and_no_faster_than_vacuum(seed, dim, eps1, eps2):
    rng = np.random.default_rng(seed)
    centers, radii = rng.uniform(-6, 6, (5, dim)), rng.uniform(0.2, 4, 5)
    eps = edge_permittivities([np.arange(-6, 7)] * dim, seed % dim, centers, radii, eps1, eps2)
    assert (eps.real > 1 - 1e-9).all()
    assert (eps.imag >= 0).all()


@pytest.mark.parametrize(
    ("eps2", "losses", "each", "mean"),
    [
        (4, [-1e-4], [True], True),
        (4, [-1e-2], [False], False),
        (4 + 1e-8j, [-1e-4], [True], True),
        (4 + 1j, [-1e-4], [False], False),
        (4, [-1e-2, 2e-2], [False, True], True),
        (4, [-2e-2, 1e-2], [False, True], False),
    ],
)
def test_gain_is_told_from_noise(monkeypatch, recwarn, eps2, losses, each, mean):
    """The extraction is made to report these imaginary parts as converged."""

    def run_jobs(jobs, receive, *_):
        for index, loss in enumerate(losses):
            receive(index, {"version": "", "eps": 1.4 + 1j * loss})

    monkeypatch.setattr(simulation, "run_jobs", run_jobs)
    monkeypatch.setattr(
        SlabCell, "solve", lambda s, _, result: (result["eps"] * s.k_squared[0], True)
    )
    run = fullwave.simulate([SQUARE] * len(losses), 0.3, eps2=eps2)
    assert (run.arrays["converged"][:, 0].tolist(), run.converged[0]) == (each, mean)
    assert any("show gain" in str(warning.message) for warning in recwarn) != mean
