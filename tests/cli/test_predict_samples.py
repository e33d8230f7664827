import json
import shlex

import numpy as np
import pytest

import symcontrast as sc
from symcontrast.cli import main


@pytest.fixture
def predict(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def command(line):
        status = main(["predict", *shlex.split(line), "--eps2", "4", "--format", "json"])
        out, err = capsys.readouterr()
        return json.loads(out) if status == 0 else err

    return command


def column(document, name):
    columns = document["columns"]
    return np.array(columns[f"{name}_real"]) + 1j * np.array(columns[f"{name}_imag"])


def test_a_lattice_along_a_direction(predict):
    line = "lattice --dim 2 --phi 0.25 --k1 1.6037 --projection transverse"
    assert column(predict(line), "eps") == pytest.approx(1.37900, abs=1e-4)
    assert column(predict(f"{line} --direction y"), "eps") == pytest.approx(1.37900, abs=1e-4)
    lattice = sc.media.Lattice(dim=2, phi=0.25, spacing=(1, 1.2)).discrete(0.01)
    found = predict(f"{line} --direction -1,1 --spacing 1,1.2 --broadening 0.01")
    expected = sc.two_point(lattice, 1.6037, projection="transverse", direction=(-1, 1))
    assert column(found, "A2") == pytest.approx(expected, rel=1e-12)
    assert found["settings"]["direction"] == [-1, 1]


def test_a_higher_order_approaches_the_multipole_value(predict):
    line = "lattice --dim 2 --phi 0.25 --k1 0"
    second, fifth = (column(predict(f"{line} --order {n}"), "eps")[0].real for n in (2, 5))
    assert abs(fifth - 1.3531) < abs(second - 1.3531) / 2


def test_an_image_of_layers_gives_the_exact_means(predict):
    np.save("layers.npy", np.repeat([[7], [7], [9], [3]], 6, axis=1))
    line = "layers.npy --k1 0 --periodic --projection longitudinal"
    assert "label" in predict(line)
    across, along = (predict(f"{line} --label 3,9 --direction {axis}") for axis in "xy")
    assert column(across, "eps") == pytest.approx(1.6)
    assert column(along, "eps") == pytest.approx(2.5)
    assert predict(f"{line} --threshold 8 --invert")["settings"]["phi"] == 0.75


def test_a_saved_ensemble_has_standard_errors(predict, tmp_path):
    packings = [sc.media.generators.hard_spheres(dim=2, phi=0.25, count=99, seed=s) for s in (1, 2)]
    sc.io.save("disks.npz", packings)
    found = predict("disks.npz --k1 0.5 --plot eps.png")
    first, second = (sc.effective_permittivity(packing, 0.5, eps2=4) for packing in packings)
    assert column(found, "eps") == pytest.approx(sc.effective_permittivity(packings, 0.5, eps2=4))
    assert column(found, "stderr").imag == pytest.approx(abs((first - second).imag) / 2)
    assert (tmp_path / "eps.png").stat().st_size > 5000


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("lattice --phi 0.6", "impossible"),
        ("lattice --phi 0.2 --radius 1", "--radius does not apply"),
        ("lattice --phi 0.2 --dim 2 --direction z", "not an axis"),
        ("lattice --phi 0.2 --direction 0,0,0", "direction"),
        ("lattice --phi 0.2 --dps 20", "dps"),
        ("debye --phi 0.2 --box 3", "--box does not apply"),
        ("debye --phi 0.2 --broadening 0.1", "--broadening does not apply"),
    ],
)
def test_an_error_is_one_line(predict, line, message):
    error = predict(f"{line} --k1 0.1")
    assert message in error
    assert error.count("\n") == 1


def test_the_ketton_image_agrees_with_its_published_correlation(predict, data_file):
    image = predict(f"{data_file('ketton.zip')} --label 0 --k1 0.01,0.05,0.1")
    table = predict(f"{data_file('ketton_pore_S2.csv')} --k1 0.01,0.05,0.1")
    assert round(image["settings"]["phi"], 6) == 0.126862
    assert column(image, "eps") == pytest.approx(column(table, "eps"), rel=0.005)
    assert (column(image, "eps").imag > 0).all()
    assert column(image, "A2")[-1] == pytest.approx(0.035 + 0.036j, abs=0.003)
