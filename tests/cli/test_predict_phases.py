"""`predict` with more phases, other comparison media and TM waves gives the library's numbers."""

import json
import shlex

import numpy as np
import pytest
import tifffile

import symcontrast as sc
from symcontrast import media
from symcontrast.cli import main

LABELS = np.uint8(np.add.outer(np.arange(12) ** 2, 2 * np.arange(12)) // 9 % 3)
SITES = np.array([[0, 0], [2.3, 0.4], [0.5, 2.6], [2.9, 2.8]])
THREE = {"eps": [1, 4, 9 + 1j]}


@pytest.fixture
def run(capsys, tmp_path, monkeypatch, few_modes):
    monkeypatch.chdir(tmp_path)
    tifffile.imwrite("labels.tif", 100 * LABELS)
    np.save("graded.npy", 1.0 + LABELS)
    np.savetxt("sites.csv", np.c_[SITES, [7, 8, 8, 7]], "%g", ",", header="x,y,type", comments="")

    def command(line):
        return main(["predict", *shlex.split(line)]), *capsys.readouterr()

    return command


@pytest.mark.parametrize(
    ("line", "medium", "options"),
    [
        (
            "sphere-mixture --phi 0.1,0.2 --radius 1,0.5 --eps 1,4,9+1i --plot eps.png",
            media.SphereMixture(dim=3, phi=[0.1, 0.2], radius=[1, 0.5]),
            THREE,
        ),
        (
            "hard-spheres --phi 0.3 --core 0.6 --eps 1,4,9+1i --comparison 1.2 --form direct",
            media.HardSpheres(dim=3, phi=0.3, radius=1, core=0.6),
            THREE | {"comparison": 1.2, "form": "direct"},
        ),
        (
            "hard-spheres --phi 0.3 --polydispersity 0.2 --eps2 4 --comparison bruggeman",
            media.HardSpheres(dim=3, phi=0.3, radius=1, polydispersity=0.2),
            {"eps2": 4, "comparison": "bruggeman"},
        ),
        (
            "debye --phi 0.3 --eps2 4 --method symmetric --scaled",
            media.Debye(dim=3, phi=0.3, length=1),
            {"eps2": 4, "method": "symmetric", "scaled": True},
        ),
        (
            "lattice --dim 2 --phi 0.4 --core 0.6 --eps 1,4,9+1i --polarization TM",
            media.Lattice(dim=2, phi=0.4, core=0.6),
            THREE | {"polarization": "TM"},
        ),
        (
            "labels.tif --labels 0,200,100 --periodic --eps 1,4,9+1i --projection transverse "
            "--method unscaled",
            media.Voxels(LABELS, periodic=True, labels=[0, 2, 1]),
            THREE | {"projection": "transverse", "method": "unscaled"},
        ),
        (
            "graded.npy --kind permittivity --periodic --projection transverse --method unscaled "
            "--plot eps.png",
            media.GradedImage(1.0 + LABELS, periodic=True),
            {"projection": "transverse", "method": "unscaled"},
        ),
        *(
            (
                f"sites.csv --box 5 --radius 1 --species {column} --eps 1,4,9+1i --polarization TM",
                media.Packing(SITES, 1, 5, species=[7, 8, 8, 7]),
                THREE | {"polarization": "TM"},
            )
            for column in ("type", 3)
        ),
    ],
    ids=lambda x: x.split()[0] if isinstance(x, str) else "",
)
def test_the_numbers_are_the_librarys(run, line, medium, options):
    status, out, err = run(f"{line} --k0 0.05 --format json")
    assert status == 0, err
    columns = json.loads(out)["columns"]
    found = complex(columns["eps_real"][0], columns["eps_imag"][0])
    assert found == pytest.approx(sc.effective_permittivity(medium, k0=0.05, **options), rel=1e-10)


def test_the_form_is_named(run):
    assert "direct" in run("debye --phi 0.3 --eps2 4 --comparison bruggeman --k1 0.1")[2]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("debye --phi 0.3", "--eps2"),
        ("debye --phi 0.3 --eps 1,4,9", "3 entries"),
        ("debye --phi 0.3 --eps 1,4 --eps2 5", "eps"),
        ("debye --phi 0.3 --eps 1,4 --eps1 5", "eps"),
        ("debye --phi 0,3 --eps2 4", "decimal point"),
        ("debye --phi 0.3 --core 0.5 --eps2 4", "--core"),
        ("sphere-mixture --phi 0.1,0.2 --radius 1,2,3 --eps2 4", "radius"),
    ],
)
def test_refusals(run, line, message):
    status, out, err = run(f"{line} --k1 0.1")
    assert (status, out) == (2, "") and message in err


def test_the_last_channel_and_several_marks_of_the_outside(run):
    image = np.float32(LABELS)
    image[0, :3] = np.nan
    tifffile.imwrite("two.tif", np.stack([0 * image, image]), imagej=True, metadata={"axes": "CYX"})
    line = "two.tif --channel -1 --outside nan,2 --eps2 4 --k1 0 --method hashin-shtrikman"
    phi = json.loads(run(f"{line} --format json")[1])["settings"]["phi"]
    assert phi == pytest.approx(np.mean(image[image < 2]))


def test_label_in_place_of_labels_warns(run):
    assert "give labels (--labels)" in run("labels.tif --label 0,200,100 --eps2 4 --k1 0")[2]
