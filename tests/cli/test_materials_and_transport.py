import json
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

import symcontrast as sc
from symcontrast.cli import main, output

PAINT = "hard-spheres --phi 0.3 --radius 100 --unit nm --eps1 1.77 --eps2 phase.yml"
SPHERES = sc.media.HardSpheres(dim=3, phi=0.3, radius=100)
WAVELENGTH = np.array([400, 600, 800])
PHASES = {
    "k0": 2 * np.pi / WAVELENGTH,
    "eps1": 1.77,
    "eps2": (2 + 2e4 / WAVELENGTH**2 + 10j / WAVELENGTH) ** 2,
}


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """The status, the columns or the error, and the figure of a command."""
    monkeypatch.chdir(tmp_path)
    shutil.copy(Path(__file__).parents[1] / "io" / "phase_a.yml", "phase.yml")
    figures, write = [None], output.write
    monkeypatch.setattr(output, "write", lambda *a: (write(*a), figures.append(a[2])))

    def command(line):
        status, (out, err) = main([*shlex.split(line), "--format", "json"]), capsys.readouterr()
        return status, json.loads(out) if out else err, figures[-1]

    return command


def column(document, name):
    columns = document["columns"]
    return np.array(columns[f"{name}_real"], float) + 1j * np.array(columns[f"{name}_imag"], float)


def test_wavelengths_and_a_material(run):
    status, found, draw = run(f"predict {PAINT} --wavelength 400:800:3")
    assert status == 0 and list(found["columns"])[:3] == ["wavelength", "k0", "k1"]
    assert column(found, "eps") == pytest.approx(sc.effective_permittivity(SPHERES, **PHASES), 1e-5)
    assert (found["settings"]["unit"], found["settings"]["eps2"]) == ("nm", "phase.yml")
    lower = draw().axes[1]
    assert "(nm)" in lower.get_xlabel() and list(lower.lines[0].get_xdata()) == list(WAVELENGTH)


def test_a_material_as_matrix_and_among_several(run):
    mixture = sc.media.SphereMixture(dim=3, phi=[0.1, 0.2], radius=[50, 20])
    line = "sphere-mixture --phi 0.1,0.2 --radius 50,20 --unit nm --wavelength 400:800:3"
    _, found, _ = run(f"predict {line} --eps phase.yml,1,2 --comparison phase.yml")
    expected = sc.effective_permittivity(mixture, k0=PHASES["k0"], eps=[PHASES["eps2"], 1, 2])
    assert column(found, "eps") == pytest.approx(expected, 1e-5)
    assert found["columns"]["k1"] == pytest.approx(
        PHASES["k0"] * np.sqrt(PHASES["eps2"]).real, 1e-5
    )


@pytest.mark.parametrize("digits", ["", "--dps 20"])
def test_gigahertz(run, digits):
    line = "predict debye --phi 0.3 --eps2 3 --unit cm --frequency 29.9792458"
    _, found, draw = run(f"{line} --method hashin-shtrikman {digits}")
    assert str(found["columns"]["k0"][0]).startswith(
        "6.2831853071795864769" if digits else "6.28318530717958"
    )
    assert "GHz" in draw().axes[1].get_xlabel()


@pytest.mark.filterwarnings("ignore:the phase shift across a sphere")
def test_transport_is_printed_and_plotted(run):
    _, found, draw = run(f"predict {PAINT} --wavelength 400:800:3 --angles 0,90 --thickness 500")
    expected, columns = sc.transport(SPHERES, **PHASES), found["columns"]
    for name in ("scattering", "absorption", "anisotropy", "scattering_length", "transport_length"):
        assert columns[name] == pytest.approx(getattr(expected, name), rel=1e-3)
    assert column(found, "eps") == pytest.approx(expected.eps, 1e-5)
    assert columns["phase_function_90"] == pytest.approx(
        expected.phase_function(np.pi / 2), rel=1e-3
    )
    assert columns["transmittance"] == pytest.approx(expected.slab(500).transmittance, rel=1e-3)
    panels = {axes.get_ylabel(): axes for axes in draw().axes}
    assert list(panels["mean free path (nm)"].lines[1].get_ydata()) == columns["transport_length"]
    assert panels["phase function (1/(nm sr))"].lines[0].get_ydata()[0] == pytest.approx(
        columns["phase_function_0"][0]
    )


def test_kk_checks_a_material_on_a_band(run):
    _, found, draw = run(f"kk {PAINT} --wavelength 400:800:41")
    k0 = 2 * np.pi / np.linspace(400, 800, 41)
    eps = sc.effective_permittivity(
        SPHERES, k0=k0, eps1=1.77, eps2=sc.io.read_material("phase.yml", "nm")
    )
    assert found["residual"] == pytest.approx(sc.check_kramers_kronig(k0, eps).residual)
    assert any("(1/nm)" in axes.get_xlabel() for axes in draw().axes)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"predict {PAINT} --wavelength 300", "not extrapolated to 0.3"),
        (f"predict {PAINT} --wavelength 0", "positive"),
        (f"predict {PAINT} --wavelength 500 -o phase.yml", "overwrite the material"),
        (f"predict {PAINT} --wavelength 500 --transport --dps 20", "--dps"),
        (f"predict {PAINT} --wavelength 500 --angles 200", "--angles"),
        (f"predict {PAINT} --k1 0.01 --eps1 phase.yml", "give k0"),
        (f"predict {PAINT} --k1 0.01 --eps1 none.yml", "nor a file"),
        (f"predict {PAINT} --k1 0.01 --unit px", "unit of length"),
        (f"kk {PAINT}", "--wavelength"),
        ("predict debye --phi 0.3 --eps2 phase.yml --k1 0.01", "--unit"),
        ("predict debye --phi 0.3 --eps2 4 --frequency 10", "--unit"),
    ],
)
def test_refusals(run, line, message):
    status, error, _ = run(line)
    assert status == 2 and message in error


def test_a_coherent_wave_that_did_not_converge_is_drawn_hollow(run, monkeypatch):
    counts = {"samples": np.array([4, 4])}
    result = sc.io.Result([1, 2], [1.4, 1.5], [0.1, 0.1], converged=[True, False], arrays=counts)
    monkeypatch.setattr(sc, "coherent_permittivity", lambda *_, **__: result)
    _, _, draw = run("predict debye --phi 0.2 --eps2 4 --wavelength 6,3 --method coherent")
    hollow = draw().axes[0].lines[-1]
    assert (hollow.get_xydata().tolist(), hollow.get_markerfacecolor()) == ([[3, 1.5]], "white")
