"""``symcontrast validate``, the manual's examples, and the stored comparisons."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

from symcontrast.cli import main
from symcontrast.fullwave.process import VARIABLE

ROOT = Path(__file__).parents[2]
LATTICE = "validate lattice --dim 2 --phi 0.25 --eps2 4"


def test_a_lattice_is_compared_checked_and_plotted(meep, band, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(f"{LATTICE} --k1 0.3:3.5:81 --resolution 16 -o a.json --plot a.png".split()) == 0
    record = json.loads(Path("a.json").read_text())
    columns = record["columns"]
    k, eps = band("TE")["k1"][1:4], band("TE")["eps"][1:4]
    np.testing.assert_allclose(np.interp(k, columns["k1"], columns["meep_real"]), eps, rtol=2e-3)
    assert record["kramers_kronig"]["verdict"] == "passed"
    errors = {label: error["median"] for label, error in record["errors"].items()}
    assert errors["scaled transverse"] < errors["scaled trace"] < errors["hashin-shtrikman"]
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")
    assert "Kramers-Kronig: passed" in capsys.readouterr().err


def test_extrapolation_removes_most_of_the_grids_error(meep, band, tmp_path, capsys):
    def error(flag):
        words = f"{LATTICE} --k1 {band('TE')['k1'][2]} --method local --resolution 16 {flag}"
        assert main([*words.split(), "--checkpoint", str(tmp_path)]) == 0
        row = np.genfromtxt(capsys.readouterr().out.splitlines(), delimiter=",", names=True)
        return abs(row["meep_real"] - band("TE")["eps"][2])

    assert error("--extrapolate") < error("") / 2


@pytest.mark.statistical
def test_packings_are_generated_for_a_model(meep, capsys):
    """False alarms: about 1e-6. Scaled from contrast 4, Meep is off by 0.3% +- 0.1%."""
    words = "validate hard-spheres --dim 2 --phi 0.25 --radius 50 --eps1 4 --eps2 8 --k0 0.001,5e-4"
    assert main(f"{words} --count 30 --samples 2 --resolution 10 --tolerance 0.01".split()) == 0
    printed = capsys.readouterr()
    table = np.genfromtxt(printed.out.splitlines(), delimiter=",", names=True)
    np.testing.assert_allclose(table["k1"], [0.002, 0.001])
    np.testing.assert_allclose(table["meep_real"], table["scaled_trace_real"], rtol=0.01)
    assert (table["stderr_real"] > 0).all()
    assert "Kramers-Kronig: inconclusive" in printed.err


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (f"{LATTICE} --k1 1", "apt-get install python3-meep"),
        (f"{LATTICE} --k1 0:1:3", "k1 must be positive"),
        (f"{LATTICE} --k1 1 --samples 3", "--samples applies only"),
        (f"{LATTICE} --k1 1 --resolution 6 --extrapolate", "with extrapolate"),
        ("validate debye --phi 0.2 --eps2 4 --k1 1", "no geometry"),
    ],
)
def test_errors_take_one_line_and_write_nothing(words, cause, tmp_path, monkeypatch, capsys):
    monkeypatch.setenv(VARIABLE, str(tmp_path / "no-python"))
    assert main([*words.split(), "-o", str(tmp_path / "a.csv")]) != 0
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert list(tmp_path.iterdir()) == []


def test_the_manual_runs(meep, tmp_path, monkeypatch):
    """Its examples need Meep, so they are marked ``py`` and run here."""
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs" / "full-wave.md").read_text("utf-8")
    blocks = re.findall(r"^```py\n(.*?)^```", page, re.DOTALL | re.MULTILINE)
    assert blocks
    namespace = {}
    for block in blocks:
        exec(block, namespace)


@pytest.mark.parametrize(("name", "rows"), [("square", "TE"), ("cubic", "y")])
def test_the_stored_lattice_runs_match_the_reference_bands(band, name, rows):
    path = ROOT / "validation" / "results" / f"{name}.csv"
    table = np.genfromtxt(path, delimiter=",", names=True)
    found = np.interp(band(rows)["k1"][1:-1], table["k1"], table["meep_real"])
    np.testing.assert_allclose(found, band(rows)["eps"][1:-1], rtol=1e-3)
