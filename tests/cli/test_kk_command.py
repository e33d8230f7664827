import json
import shlex

import numpy as np
import pytest

import symcontrast as sc
from symcontrast.cli import main

K = np.linspace(0.1, 3, 120)
EPS = 2 + 1 / (1 - K**2 - 0.3j * K)


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    index = np.sqrt(EPS)
    np.savetxt("nk.txt", np.column_stack([1 / K, index.real, index.imag]), header="wl n k")
    np.savetxt("bare.txt", np.column_stack([K, EPS.real, EPS.imag]))
    sc.io.save("run.npz", sc.io.Result(K, EPS))

    def run(line):
        return main(shlex.split(line)), *capsys.readouterr()

    return run


@pytest.mark.parametrize(
    ("line", "status", "verdict"),
    [
        ("nk.txt", 0, "passed"),
        ("run.npz", 0, "passed"),
        ("bare.txt --against energy --values eps", 0, "passed"),
        ("bare.txt --against wavelength --values eps", 1, "failed"),
        ("nk.txt --columns wl,k,n", 1, "failed"),
        ("nk.txt --band 3,10", 3, "inconclusive"),
        ("run.npz --band 0,0.2", 3, "inconclusive"),
        ("debye --phi 0.25 --eps2 4", 0, "passed"),
        ("debye --phi 0.25 --eps2 4 --k1 0:5:101", 0, "passed"),
    ],
)
def test_the_status_is_the_verdict(run, line, status, verdict):
    found, out, _ = run(f"kk {line}")
    assert found == status and out.startswith(f"Kramers-Kronig: {verdict};")


def test_json_and_plot(run, tmp_path):
    line = "kk debye --phi 0.25 --eps2 0.25 --method unscaled -o pole.json --plot pole.png"
    assert run(line) == (1, "", "")
    document = json.loads((tmp_path / "pole.json").read_text())
    assert document["poles"] == [{"real": 0, "imag": pytest.approx(4.78603894091695, rel=1e-12)}]
    assert document["verdict"] == "failed" and document["settings"]["method"] == "unscaled"
    assert (tmp_path / "pole.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("name", ["eps.csv", "eps.json"])
def test_it_reads_what_predict_writes(run, name):
    assert run(f"predict debye --phi 0.25 --eps2 4 --k1 0:5:101 -o {name}")[0] == 0
    status, out, _ = run(f"kk {name} --format json")
    assert status == 0 and json.loads(out)["settings"]["columns"] == ["k1", "eps_real", "eps_imag"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("bare.txt", "--against"),
        ("debye --phi 0.25", "needs --eps2"),
        ("debey --phi 0.25 --eps2 4", "did you mean debye"),
        ("debye --phi 0.25 --eps2 4 --band 1,2", "--band"),
        ("nk.txt --method unscaled", "--method"),
        ("nk.txt --time-limit 5", "--time-limit"),
        ("nk.txt --band 100,200", "holds no row"),
        ("nk.txt --tolerance 3", "tolerance"),
        ("nk.txt -o nk.txt", "overwrite"),
        ("run.npz --values nk", "saved result"),
        ("absent.csv", "absent.csv"),
    ],
)
def test_bad_input(run, line, message):
    status, out, err = run(f"kk {line}")
    assert (status, out) == (2, "") and message in err and err.count("\n") == 1


def test_a_model_that_runs_out_of_time_is_inconclusive(run):
    status, out, _ = run("kk debye --phi 0.25 --eps2 4 --time-limit 0.001")
    assert status == 3 and "too slow" in out


def test_a_band_of_a_run_with_a_dispersive_phase_1(run):
    eps1 = 1 + K**2
    sc.io.save("run.npz", sc.io.Result(K * eps1**0.5, EPS, settings={"eps1": eps1.tolist()}))
    status, out, _ = run("kk run.npz --band 0.3,5 --format json")
    assert status == 0 and json.loads(out)["residual"] < 0.003
