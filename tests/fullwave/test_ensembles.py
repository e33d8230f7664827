"""Means over configurations, checkpoints, executors, and the life of the worker processes."""

import multiprocessing
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from significance import assert_near, parts

import symcontrast as sc
from symcontrast import fullwave, media
from symcontrast.fullwave import process

pytestmark = pytest.mark.usefixtures("meep")
needs_proc = pytest.mark.skipif(not Path("/proc/self").exists(), reason="reads Linux's /proc")

K = [0.1, 0.3]
SETTINGS = {"resolution": 10, "tolerance": 1e-2, "transits": 30}

# The first run is quick, and the second lasts for many minutes.
SCRIPT = """
from concurrent.futures import ThreadPoolExecutor
from symcontrast import fullwave, media
lattice = media.Lattice(dim=2, phi=0.25)
samples = [lattice, lattice.packing((3000, 1))]
fullwave.simulate(samples, 1, eps2=4, resolution=16, checkpoint="kept", executor={executor})
"""


class Counting(ThreadPoolExecutor):
    jobs = 0

    def submit(self, *arguments):
        self.jobs += 1
        return super().submit(*arguments)


def workers(scratch):
    """The live processes that work in a folder under ``scratch``."""
    found = []
    for entry in Path("/proc").glob("[0-9]*"):
        try:
            if os.readlink(entry / "cwd").startswith(f"{scratch}/symcontrast-"):
                found.append(entry.name)
        except OSError:
            continue
    return found


def wait_for(condition):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)


@pytest.fixture(scope="module")
def disks():
    options = {"dim": 2, "phi": 0.25, "count": 48, "progress": False}
    return [media.generators.hard_spheres(seed=seed, **options) for seed in range(3)]


@pytest.fixture(scope="module")
def kept(tmp_path_factory):
    return tmp_path_factory.mktemp("kept")


@pytest.fixture(scope="module")
def run(disks, kept):
    return fullwave.simulate(media.Ensemble(disks), K, eps2=4, checkpoint=kept, **SETTINGS)


@pytest.mark.statistical
def test_hard_disks_agree_with_the_scaled_formula(run):
    """At 1e-6, with the scatter of 11 packings. The formula and the grid make the model error."""
    expected = sc.effective_permittivity(media.HardSpheres(dim=2, phi=0.25, radius=1), K, eps2=4)
    scatter = np.array([0.0033, 0.0035, 0.0012, 0.0018]) / np.sqrt(3)
    model_error = [0.007, 0.007, 0.001, 0.003]
    each = run.arrays["eps"]
    assert each.shape == (3, 2)
    for eps in run.eps, each.mean(axis=0):  # of the mean field, and the mean of the samples' own
        assert_near(parts(eps / expected - 1), 0, scatter, draws=11, model_error=model_error)
    for part in (np.real, np.imag):
        spread = np.linalg.norm(part(run.arrays["deviations"]), axis=0)
        np.testing.assert_allclose(part(run.stderr), spread)
        assert spread.all()


def test_only_missing_or_damaged_runs_are_repeated(run, disks, kept, capsys, monkeypatch):
    monkeypatch.setattr("symcontrast._base.jobs._BAR_DELAY", 0)  # however fast the machine is
    with Counting(1) as executor:
        again = fullwave.simulate(
            disks[::-1], K, eps2=4, checkpoint=kept, executor=executor, **SETTINGS
        )
        assert executor.jobs == 0
        np.testing.assert_array_equal(again.arrays["eps"][::-1], run.arrays["eps"])
        damaged = next(kept.iterdir())
        damaged.write_bytes(damaged.read_bytes()[:100])
        with pytest.warns(sc.SymcontrastWarning, match="damaged.*repeated"):
            again = fullwave.simulate(
                disks, K, eps2=4, checkpoint=kept, executor=executor, progress=True, **SETTINGS
            )
        assert executor.jobs == 1
        assert "3/3" in capsys.readouterr().err
        np.testing.assert_allclose(again.eps, run.eps, rtol=1e-9)
        other = fullwave.simulate(disks[0], K, eps2=2, checkpoint=kept, **SETTINGS)
    assert other.eps[0].real < 1.2


def test_a_process_pool_gives_the_same(run, disks):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        found = fullwave.simulate(disks[0], K, eps2=4, executor=executor, **SETTINGS)
    np.testing.assert_allclose(found.eps, run.arrays["eps"][0], rtol=1e-9)


def test_dask_gives_the_same(run, disks):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        found = fullwave.simulate(disks[:2], K, eps2=4, executor=client, **SETTINGS)
    np.testing.assert_allclose(found.arrays["eps"], run.arrays["eps"][:2], rtol=1e-9)


@needs_proc
def test_a_failed_worker_shows_its_message_and_stops_the_others(tmp_path, monkeypatch):
    class Spoiling(Counting):
        def submit(self, function, job, stop_file):
            return super().submit(
                function, {**job, "absorber": 10**6} if self.jobs else job, stop_file
            )

    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    slow = media.Lattice(dim=2, phi=0.25).packing((3000, 1))
    with Spoiling(2) as executor, pytest.raises(fullwave.MeepError, match="invalid boundary"):
        fullwave.simulate([slow, slow], 1, eps2=4, resolution=16, executor=executor)
    assert workers(tmp_path) == []
    assert list(tmp_path.iterdir()) == []


@needs_proc
@pytest.mark.parametrize(
    ("ending", "executor"),
    [(signal.SIGINT, None), (signal.SIGTERM, None), (signal.SIGKILL, "ThreadPoolExecutor(1)")],
)
def test_an_interrupted_ensemble_leaves_no_process_and_resumes(tmp_path, ending, executor):
    restore = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    caller = subprocess.Popen(
        [sys.executable, "-c", restore + SCRIPT.format(executor=executor)],
        cwd=tmp_path,
        env={**os.environ, "TMPDIR": str(tmp_path)},
        stderr=subprocess.DEVNULL,
    )
    try:
        wait_for(lambda: list(tmp_path.glob("kept/meep-*.npz")) and workers(tmp_path))
        caller.send_signal(ending)
        assert caller.wait(60) == -ending
    finally:
        caller.kill()
        caller.wait()
    wait_for(lambda: not workers(tmp_path))
    if ending != signal.SIGKILL:
        assert [path.name for path in tmp_path.iterdir()] == ["kept"]
    with Counting(1) as counting:
        lattice = media.Lattice(dim=2, phi=0.25)
        run = fullwave.simulate(
            lattice, 1, eps2=4, resolution=16, checkpoint=tmp_path / "kept", executor=counting
        )
    assert counting.jobs == 0
    assert run.eps[0] == pytest.approx(1.363, abs=2e-3)


def test_the_variable_names_the_python_and_meep_stays_out_of_this_one(monkeypatch):
    monkeypatch.setenv(process.VARIABLE, process.find_python())
    assert fullwave.bands(media.Lattice(dim=2, phi=0), 0.25, eps2=4).eps == pytest.approx(1)
    assert "meep" not in sys.modules
    assert np.float64(5e-324) * 2 > 0
