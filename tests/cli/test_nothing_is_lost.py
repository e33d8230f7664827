"""Refusals come before the work, and results outlive what fails after it."""

import errno
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import symcontrast as sc
from symcontrast._base.archive import atomic_write
from symcontrast.cli import main

DEBYE = "debye --phi 0.25 --eps2 4 --k1 0:5:41"
DISKS = "validate hard-spheres --dim 2 --phi 0.25 --eps2 4 --k1 0.5"
VALIDATE = "validate lattice --dim 2 --phi 0.25 --eps2 4 --k1 0.5,1 --method scaled"


def fail(*_, **__):
    raise ArithmeticError("out of order")


@pytest.fixture
def run(capsys, tmp_path, monkeypatch, few_modes):
    """Run a command line, with a fixed result in place of Meep's."""
    monkeypatch.chdir(tmp_path)
    result = sc.io.Result([0.5, 1], [1.35, 1.36], [0, 0], converged=[True, True])
    monkeypatch.setattr(sc.fullwave, "simulate", lambda *_, **__: result)
    return lambda line: (main(line.split()), *capsys.readouterr())


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--k1 0", "k1 must be positive"),
        ("--k1 500", "unit of length"),
        ("--eps2 4-1i", "gain"),
        ("--resolution 1", "resolution"),
        ("--resolution 50000", "GB of memory"),
        ("--tolerance 2", "tolerance"),
        ("--transits 0", "transits"),
        ("--repeats 0", "repeats"),
        ("--seed -1", "seed"),
        ("--checkpoint file/runs", "checkpoint must be a folder"),
        ("--checkpoint a/runs -o a", "--checkpoint"),
        ("-o dangling.csv", "absent"),
        (f"--plot {'a' * 300}.png", "too long"),
    ],
)
def test_validate_refuses_before_it_generates(run, monkeypatch, options, cause):
    monkeypatch.setattr("symcontrast.cli.validate.draw", fail)
    monkeypatch.setattr("symcontrast.media.samples.geometry._UNION_CHORDS", 1e4)
    Path("file").touch()
    Path("dangling.csv").symlink_to("absent/a.csv")
    status, out, err = run(f"{DISKS} {options}")
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err
    assert sorted(os.listdir()) == ["dangling.csv", "file"]


@pytest.mark.parametrize("line", [f"predict {DEBYE} -o", f"kk {DEBYE} --plot", f"{DISKS} -o"])
def test_a_read_only_folder_is_refused_first(run, monkeypatch, line):
    def refuse(dir):  # permissions would not stop root
        raise OSError(errno.EROFS, "Read-only file system")

    monkeypatch.setattr("symcontrast._base.archive.TemporaryFile", refuse)
    monkeypatch.setattr("symcontrast.cli.options.load_medium", fail)
    status, _, err = run(f"{line} a.png")
    assert (status, err) == (2, f"symcontrast: error: {os.getcwd()}: Read-only file system\n")


@pytest.mark.parametrize(
    ("line", "step", "status", "kept"),
    [
        (VALIDATE, "matplotlib.figure.Figure.savefig", 1, "meep_real"),
        (VALIDATE, "symcontrast.cli.validate.check_kramers_kronig", 0, "meep_real"),
        (VALIDATE, "symcontrast.cli.comparison.effective_permittivity", 0, "meep_real"),
        (f"predict {DEBYE}", "symcontrast.plot.permittivity", 1, "eps_real"),
        (f"predict {DEBYE}", "symcontrast.two_point", 0, "n_real"),
        (f"kk {DEBYE}", "matplotlib.figure.Figure.savefig", 1, "residual"),
    ],
)
def test_a_later_failure_leaves_the_results(run, monkeypatch, line, step, status, kept):
    monkeypatch.setattr(step, fail)
    found, _, err = run(f"{line} -o a.json --plot a.svg")
    assert (found, "out of order" in err) == (status, True)
    document = json.loads(Path("a.json").read_text())
    assert kept in document.get("columns", document)
    assert sorted(os.listdir()) == (["a.json"] if status else ["a.json", "a.svg"])


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_table_that_the_disk_cannot_take_is_printed(run):
    status, out, err = run(f"{VALIDATE} -o /dev/full")
    assert (status, "No space" in err) == (2, True)
    assert out.splitlines()[1].startswith("0.5,1.0,1.35,")


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such names")
@pytest.mark.parametrize("suffix", ["png", "svg", "pdf"])
def test_names_that_are_not_utf8(run, suffix):
    name = os.fsdecode(b"gr\xe8s$_$")
    np.save(f"{name}.npy", np.eye(4, dtype=bool))
    line = f"predict {name}.npy --periodic --eps2 4 --k1 0 --method hashin-shtrikman"
    assert run(f"{line} -o {name}.json --plot {name}.{suffix}")[0] == 0
    assert json.loads(Path(f"{name}.json").read_text())["settings"]["file"] == "gr\ufffds$_$.npy"
    assert Path(f"{name}.{suffix}").stat().st_size > 1000


@pytest.mark.skipif(sys.platform == "win32", reason="POSIX signals")
@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_a_signal_while_writing_leaves_the_old_file_alone(tmp_path, name):
    (tmp_path / "a").write_text("old")
    script = (
        "import signal; from symcontrast._base.archive import atomic_write\n"
        f"signal.signal(signal.{name}, signal.SIG_DFL)\n"
        f"with atomic_write('a') as file: file.write(b'new'); signal.raise_signal(signal.{name})"
    )
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path)
    assert done.returncode == -getattr(signal, name)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a": "old"}


@pytest.mark.parametrize("own", [signal.SIG_DFL, signal.SIG_IGN, fail])
def test_the_program_keeps_its_signal_handler(tmp_path, own):
    before = signal.signal(signal.SIGTERM, own)
    try:
        with atomic_write(tmp_path / "a"):
            assert (signal.getsignal(signal.SIGTERM) == own) == (own != signal.SIG_DFL)
        assert signal.getsignal(signal.SIGTERM) == own
    finally:
        signal.signal(signal.SIGTERM, before)


@pytest.mark.parametrize(
    ("mask", "output", "cause"),
    [("mask.png", "--plot mask.png", "the mask"), ("masks", "-o masks/1.png", "input folder")],
)
def test_a_mask_is_an_input_too(run, mask, output, cause):
    np.save("image.npy", np.eye(8, dtype=bool))
    os.mkdir("masks")
    for name in ("mask.png", "masks/1.png"):
        Path(name).write_text("kept")
    status, _, err = run(f"predict image.npy --mask {mask} --eps2 4 --k1 0 {output}")
    assert status == 2 and "would overwrite" in err and cause in err
    assert Path(output.split()[1]).read_text() == "kept"
