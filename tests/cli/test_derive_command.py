import re
import shlex
from pathlib import Path

import pytest
from exported import python_function

import symcontrast as sc
from symcontrast.cli import derive, main

MANUAL = Path(__file__).parents[2] / "docs" / "command-line.md"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda line: (main(["derive", *shlex.split(line)]), *capsys.readouterr())


def test_text(run):
    assert run("B 2 --dim 3")[:2] == (
        0,
        "B_2 = 3*A_2 + 3*phi**2\nbeta = (eps_p - eps_q)/(eps_p + 2*eps_q)\n",
    )
    assert run("A 4 --exclusion disk --dim 3")[1] == "Aprime_4 = 2*A_3 + A_4\n"


def test_reference_numbers_the_phases(run):
    assert "beta = (eps_1 - eps_2)/(eps_1 + eps_2)" in run("--dim 2 --reference 2")[1]


@pytest.mark.parametrize("options", ["", "--tensor --reference 1", "--aspect-ratio 2 --dim 3"])
@pytest.mark.parametrize("result", derive.RESULTS)
def test_every_result_typesets(run, result, options):
    if result == "pade" and "tensor" in options:
        options = "--exclusion slab"
    indices = ["", "3", "2 1"][derive.RESULTS[result]]
    status, out, err = run(f"{result} {indices} {options} --format latex")
    assert (status, err) == (0, "")
    assert out and all(re.fullmatch(r"\\\[ .+ = .+ \\\]", line) for line in out.splitlines())


@pytest.mark.parametrize("result", ["", "pade 1 1", "--exclusion needle"])
def test_source_gives_the_two_point_formula(run, result):
    assert run(f"{result} --dim 3 --format numpy -o formula.py") == (0, "", "")
    namespace = {}
    exec(Path("formula.py").read_text(), namespace)
    A2 = 0.01 + 0.002j
    expected = 1 + 1.5 * 0.25**2 / (0.25 * (1 - 0.125) - 0.5 * A2)
    assert namespace["permittivity"](4, 1, 0.25, A2) == pytest.approx(expected, rel=1e-14)


def test_examples_run(run):
    text = run("--help")[1] + MANUAL.read_text(encoding="utf-8")
    examples = re.findall(r"^ *symcontrast derive (.*)$", text, re.MULTILINE)
    assert len(examples) > 6
    for example in examples:
        assert run(example)[::2] == (0, ""), example


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("everything", "invalid choice"),
        ("B", "needs one number"),
        ("permittivity 3", "takes no number"),
        ("B 90", "too large"),
        ("--order 0", "order"),
        ("--depolarization 2", "[0, 1]"),
        ("--exclusion disk --aspect-ratio 2", "spheroid"),
        ("--exclusion slab --dim 3", "tensor"),
        ("--aspect-ratio 2 --format c", "--dim"),
        ("--tensor --format c", "--tensor"),
        ("phase-inversion --format c", "latex"),
        ("--phi 0.2", "applies to a model"),
        ("debye --order 3", "does not apply to debye"),
        ("debye --radius 1", "does not apply to debye"),
        ("debye --phi 2", "phi"),
        ("debye --phi 0.1,0.2", "one number"),
        ("debye --phi 0.1 --derivatives phi", "the arguments are k1, length, eps2"),
        ("debye --free core", "not one of"),
        ("debye --range k1=3 --format c", "LOW:HIGH"),
        ("debye --range k1=3:1 --format c", "rise"),
        ("lattice", "no formula"),
        ("-o missing/series.txt", "does not exist"),
    ],
)
def test_errors_are_one_line(run, line, message):
    status, out, err = run(line)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err


def exported(run, line):
    status, out, err = run(f"{line} --format numpy")
    assert (status, err) == (0, "")
    return python_function(out, "permittivity"), out


def test_a_model_takes_what_is_not_given(run):
    f, _ = exported(run, "overlapping_spheres --radius 1e-7 --free eps1 --method unscaled")
    medium = sc.media.OverlappingSpheres(dim=3, phi=0.3, radius=1e-7)
    expected = sc.effective_permittivity(medium, 6e6, 1.2, 4 + 1j, "unscaled")
    assert f(k1=6e6, phi=0.3, eps1=1.2, eps2=4 + 1j) == pytest.approx(expected, rel=1e-10)


def test_a_model_with_derivatives(run):
    f, text = exported(run, "debye --dim 2 --eps2 4+1i --derivatives length,phi --range k1=0.1:2")
    assert "k1 from 0.1 to 2," in text and "derivatives in length, phi" in text

    def library(phi, length):
        medium = sc.media.Debye(dim=2, phi=phi, length=length)
        return sc.effective_permittivity(medium, 0.5, eps2=4 + 1j)

    h = 1e-5
    slopes = [
        (library(0.3 + p, 1 + a) - library(0.3 - p, 1 - a)) / 2 / h for p, a in ((0, h), (h, 0))
    ]
    assert f(0.5, 0.3, 1) == pytest.approx([library(0.3, 1), *slopes], rel=1e-7)


def test_a_model_typesets(run):
    assert run("hard-spheres")[1].startswith("eps_e = ")
    assert len(run("debye --derivatives --format latex")[1].splitlines()) == 5
