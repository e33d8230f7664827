"""What is refused before Meep starts, and what happens without it."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from symcontrast import fullwave, media
from symcontrast.fullwave import process

SQUARE = media.Lattice(dim=2, phi=0.25)


@pytest.fixture(autouse=True)
def without_meep(monkeypatch, tmp_path):
    monkeypatch.setenv(process.VARIABLE, str(tmp_path / "no-python"))


@pytest.mark.parametrize(
    ("change", "error", "words"),
    [
        ({"samples": media.Debye(dim=2, phi=0.2, length=1)}, TypeError, "need the geometry"),
        ({"samples": []}, ValueError, "samples is empty"),
        ({"k1": [0, 1]}, ValueError, "k1 must be positive"),
        ({"k1": []}, ValueError, "k1 must hold 1 to"),
        ({"k1": np.nan}, ValueError, "k1 must be finite"),
        ({"k1": np.ones((2, 2))}, ValueError, "numbers or lists"),
        ({"k1": 1e6}, ValueError, "unit of length"),
        ({"k1": 1e-6}, ValueError, "unit of length"),
        ({"eps2": None}, TypeError, "eps2.*required"),
        ({"samples": media.Lattice(dim=3, phi=0.1), "polarization": "TM"}, ValueError, "dim=2"),
        ({"k0": 1}, TypeError, "either k1"),
        ({"eps2": [1, 2, 3], "k1": [1, 2]}, ValueError, "do not broadcast"),
        ({"eps2": -5 + 1j}, ValueError, "eps2 must have a positive real part"),
        ({"eps2": 4 - 1j}, ValueError, "gain"),
        ({"eps1": 2 + 1j}, ValueError, "as k0"),
        ({"resolution": 0}, ValueError, "resolution"),
        ({"resolution": "32"}, TypeError, "resolution"),
        ({"repeats": 1.5}, TypeError, "repeats"),
        ({"tolerance": np.nan}, ValueError, "tolerance"),
        ({"transits": 0}, ValueError, "transits"),
        ({"polarization": "s"}, ValueError, "polarization"),
        ({"executor": 4}, TypeError, "executor"),
        ({"checkpoint": __file__}, ValueError, "checkpoint must be a folder"),
        (
            {"samples": media.Lattice(dim=3, phi=0.25), "resolution": 1e4},
            ValueError,
            "GB of memory",
        ),
    ],
)
def test_simulate_refuses(change, error, words):
    with pytest.raises(error, match=words):
        fullwave.simulate(**{"samples": SQUARE, "k1": 1, "eps2": 4, **change})


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"bloch": 0.6}, "bloch"),
        ({"eps2": 4 + 1j}, "eps2"),
        ({"count": 0}, "count"),
        ({"sample": [SQUARE, SQUARE]}, "one sample"),
        ({"sample": media.Lattice(dim=3, phi=0.25), "resolution": 1e4}, "GB of memory"),
    ],
)
def test_bands_refuses(change, words):
    with pytest.raises(ValueError, match=words):
        fullwave.bands(**{"sample": SQUARE, "bloch": 0.1, "eps2": 4, **change})


def test_the_error_without_meep_gives_the_install_line():
    with pytest.raises(fullwave.MeepError, match=r"no-python.*apt-get install python3-meep"):
        fullwave.simulate(SQUARE, 1, eps2=4)


def python_with(folder, monkeypatch, files):
    """Name a Python that finds a package ``meep`` made of these files."""
    (folder / "meep").mkdir()
    for name, text in files.items():
        (folder / "meep" / name).write_text(text)
    python = folder / "python"
    python.write_text(f'#!/bin/sh\nPYTHONPATH="{folder}" exec "{sys.executable}" "$@"\n')
    python.chmod(0o755)
    monkeypatch.setenv(process.VARIABLE, str(python))


def test_another_package_of_that_name_is_not_taken_or_run(tmp_path, monkeypatch):
    python_with(tmp_path, monkeypatch, {"__init__.py": f"open(r'{tmp_path}/ran', 'w')"})
    with pytest.raises(fullwave.MeepError, match="has no Meep"):
        fullwave.simulate(SQUARE, 1, eps2=4)
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("import absent_library", "absent_library.*apt-get install"),
        ("import os; print('last words'); os.kill(os.getpid(), 9)", "signal 9.*\nlast words"),
    ],
)
def test_a_broken_installation_says_what_is_wrong(tmp_path, monkeypatch, text, words):
    python_with(tmp_path, monkeypatch, {"__init__.py": text, "_meep.so": ""})
    with pytest.raises(fullwave.MeepError, match=words):
        fullwave.simulate(SQUARE, 1, eps2=4)


@pytest.mark.parametrize(("ci", "status", "words"), [("", 0, "NOT TESTED"), ("true", 1, "CI must")])
def test_a_missing_meep_skips_loudly_but_fails_in_ci(monkeypatch, ci, status, words):
    monkeypatch.setenv("CI", ci)
    test = f"{Path(__file__).with_name('test_lattices.py')}::test_the_gap_is_found"
    command = [sys.executable, "-m", "pytest", "-p", "no:cacheprovider", test]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, words in done.stdout) == (status, True)
