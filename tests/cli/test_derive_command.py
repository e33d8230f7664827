import re
import shlex
from pathlib import Path

import pytest

from symcontrast.cli import derive, main

MANUAL = Path(__file__).parents[2] / "docs" / "expansions.md"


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
        ("-o missing/series.txt", "does not exist"),
    ],
)
def test_errors_are_one_line(run, line, message):
    status, out, err = run(line)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err
