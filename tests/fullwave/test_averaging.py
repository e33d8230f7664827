"""The mean over samples, with fields in closed form in place of Meep's."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import symcontrast as sc
from symcontrast import fullwave, media
from symcontrast.fullwave import simulation
from symcontrast.predict.result import Result

K = [0.3, 0.5]
EPS = 1.4 + 0.03j
DISKS = media.Lattice(dim=2, phi=0.25, spacing=3.5).packing((8, 2))


def wave(job, eps):
    """The grid's plane wave of permittivity ``eps`` at each frequency, and x from 0 to 1."""
    x = np.arange(job["planes"])
    q = 2 * np.arcsin(job["omega"] * np.sqrt(eps) / 2)
    return np.exp(1j * np.outer(q, x)), x / x[-1]


@pytest.fixture
def simulate(monkeypatch):
    """`fullwave.simulate`, where ``field(index, job)`` is the field, or it and an earlier one."""

    def run(field, samples, resolution=16, **options):
        def run_jobs(jobs, receive, *_):
            for index, job in enumerate(jobs):
                found = field(index, job)
                now, earlier = found if isinstance(found, tuple) else (found, found)
                receive(index, {"version": "", "field": now, "earlier": earlier})

        monkeypatch.setattr(simulation, "run_jobs", run_jobs)
        return fullwave.simulate(samples, K, eps2=4, resolution=resolution, **options)

    return run


def speckled(strengths):
    def field(index, job):
        coherent, x = wave(job, EPS)
        return coherent * (1 + strengths[index] * x**2)

    return field


def test_speckle_cancels_in_the_field_and_not_in_the_permittivity(simulate):
    run = simulate(speckled([0.4j, -0.4j]), [DISKS] * 2)
    np.testing.assert_allclose(run.eps, EPS, rtol=1e-9)
    assert run.converged.all()
    assert (abs(run.arrays["eps"].mean(axis=0) - EPS) > 5e-3).all()


def test_the_covariance_is_that_of_runs_without_each_sample(simulate):
    strengths = np.random.default_rng(0).uniform(-0.15, 0.15, (4, 2)) @ [1, 1j]
    run = simulate(speckled(strengths), [DISKS] * 4)
    rests = np.array(
        [simulate(speckled(np.delete(strengths, n)), [DISKS] * 3).eps for n in range(4)]
    )
    expected = 3 * np.cov(rests.view(float).T, ddof=0)
    deviations = run.arrays["deviations"].view(float)
    np.testing.assert_allclose(deviations.T @ deviations, expected, atol=1e-12)
    np.testing.assert_allclose(run.stderr.view(float) ** 2, np.diag(expected), atol=1e-12)


def test_flagged_extractions_are_left_out(simulate):
    def field(index, job):
        return (wave(job, EPS)[0] if index else wave(job, 2)[0]), wave(job, EPS)[0]

    with pytest.warns(sc.SymcontrastWarning, match="2 of 6 extractions .* left out"):
        run = simulate(field, [DISKS] * 3)
    np.testing.assert_allclose(run.eps, EPS, rtol=1e-9)
    assert run.converged.all()
    assert run.arrays["used"].tolist() == [[False] * 2, [True] * 2, [True] * 2]
    with pytest.warns(sc.SymcontrastWarning, match="marked as not converged"):
        run = simulate(field, [DISKS] * 2)
    assert not run.converged.any()
    assert np.isnan(run.stderr).all()


def test_samples_on_other_grids_count_by_their_permittivities(simulate):
    other = media.Lattice(dim=2, phi=0.25, spacing=3).packing((6, 2))
    values = np.array([EPS, EPS, EPS + 0.03])
    run = simulate(lambda index, job: wave(job, values[index])[0], [DISKS, DISKS, other])
    np.testing.assert_allclose(run.eps, EPS + 0.01, rtol=1e-9)
    np.testing.assert_allclose(run.stderr, 0.01, atol=1e-9)


def test_an_error_in_the_square_of_the_step_is_removed(simulate):
    def field(_, job):
        return wave(job, EPS + job["omega"] ** 2)[0]

    assert (abs(simulate(field, [DISKS] * 2).eps - EPS) > 4e-3).all()
    np.testing.assert_allclose(simulate(field, [DISKS] * 2, extrapolate=True).eps, EPS, rtol=1e-9)
    image = media.Voxels(np.indices((32, 32)).sum(axis=0) % 32 < 8, 0.1)
    with pytest.raises(ValueError, match="a voxel takes at least one step"):
        simulate(field, image, extrapolate=True)


@pytest.mark.parametrize("seed", range(3))
def test_the_covariance_decides_what_the_error_bars_cannot(seed):
    """Each sample is causal, and has a constant of its own that exceeds the dispersion."""
    k, rng = np.linspace(0.025, 1, 40), np.random.default_rng(seed)
    strength, constant = rng.uniform(0.9, 1.1, (12, 1)), rng.permutation(np.linspace(-1, 1, 12))
    each = 2 + 0.1 * constant[:, None] + 0.01 * strength / (0.36 - k**2 - 0.2j * k)
    eps = each.mean(axis=0)
    deviations = (each - eps) / np.sqrt(12 * 11)
    stderr = (each.real.std(axis=0) + 1j * each.imag.std(axis=0)) / np.sqrt(11)
    run = Result(k, eps, stderr, arrays={"deviations": deviations})
    assert sc.check_kramers_kronig(run).passed
    for wrong in (eps.real, eps.conj()):
        assert sc.check_kramers_kronig(replace(run, eps=wrong)).verdict == "failed"
    assert sc.check_kramers_kronig(k, eps, stderr).verdict == "inconclusive"
    assert sc.check_kramers_kronig(run, stderr=2 * stderr).verdict == "inconclusive"


@pytest.mark.parametrize("name", ["equilibrium-2d", "stealthy-2d"])
def test_the_stored_packings_are_causal_and_wrong_losses_are_not(name):
    run = sc.io.load(Path(__file__).parents[2] / "validation" / "results" / f"{name}.npz")
    assert sc.check_kramers_kronig(run).passed
    for wrong in (run.eps.real, run.eps.conj()):
        assert sc.check_kramers_kronig(replace(run, eps=wrong)).verdict == "failed"


def test_the_stored_spheres_fail_with_their_loss_reversed():
    run = sc.io.load(Path(__file__).parents[2] / "validation" / "results" / "equilibrium-3d.npz")
    assert run.converged.all()
    assert sc.check_kramers_kronig(run).verdict != "failed"
    assert sc.check_kramers_kronig(replace(run, eps=run.eps.conj())).verdict == "failed"
