import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

import symcontrast as sc

settings.register_profile(
    "quick",
    max_examples=25,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")

TESTS = Path(__file__).parent
DATA_FOLDERS = [TESTS / "data", TESTS.parents[1] / "shared" / "data"]


def pytest_addoption(parser):
    parser.addoption(
        "--seed", type=int, default=0, help="replace every seeded NumPy stream by another one"
    )


def pytest_configure(config):
    """Mixes ``--seed`` into each integer seed of this process, whoever passes it to NumPy."""
    shift, unshifted = config.getoption("seed"), np.random.default_rng
    if shift < 0:
        raise pytest.UsageError(f"--seed must not be negative, but is {shift}")

    def default_rng(seed=None):
        if isinstance(seed, int | np.integer | list):
            seed = np.random.SeedSequence(seed, spawn_key=(shift,))
        return unshifted(seed)

    if shift:
        patch = pytest.MonkeyPatch()
        patch.setattr(np.random, "default_rng", default_rng)
        config.add_cleanup(patch.undo)


@pytest.fixture(scope="session")
def data_file():
    """Path of a third-party file that is not distributed with the project; skips without it."""
    named = os.environ.get("SYMCONTRAST_TEST_DATA")
    if named and not Path(named).is_dir():
        pytest.fail(f"SYMCONTRAST_TEST_DATA names {named}, which is not a folder", pytrace=False)

    def find(name):
        for folder in [Path(named)] if named else DATA_FOLDERS:
            if (folder / name).exists():
                return (folder / name).absolute()
        pytest.skip(f"the third-party file {name} is missing; see CONTRIBUTING.md")

    return find


@pytest.fixture
def few_modes(monkeypatch):
    """Short sums over small samples, for a test that does not depend on their accuracy."""
    monkeypatch.setattr("symcontrast.media.samples.modes.FEWEST_MODES", 5000)


@pytest.fixture(scope="session")
def meep():
    """Skips a test that needs Meep where that does not run. In CI the test fails instead."""
    try:
        sc.fullwave.bands(sc.media.Lattice(dim=2, phi=0.25), 0.1, eps2=4, resolution=8)
    except sc.fullwave.MeepError as error:
        if os.environ.get("CI", "").lower() in ("true", "1"):
            pytest.fail(f"CI must run Meep: {error}", pytrace=False)
        pytest.skip(f"MEEP WAS NOT TESTED: {error}")
