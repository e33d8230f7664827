"""Finding the Python that has Meep, and running one job in a process under it.

Meep never enters this process: importing it turns subnormal floats into zero for good.
"""

import json
import os
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from symcontrast._base.memory import available_memory
from symcontrast._base.signals import unwinding_on_signals
from symcontrast.fullwave import worker

Job = dict[str, Any]

VARIABLE = "SYMCONTRAST_MEEP_PYTHON"
PACKAGES = "python3-meep python3-matplotlib python3-scipy python3-h5py"
INSTALL = (
    f"Install it with `apt-get install {PACKAGES}` or `conda install -c conda-forge pymeep` "
    f"(PyPI's `meep` is an unrelated program), and set {VARIABLE} to its Python if that is not "
    "found."
)
_POLL_SECONDS = 0.1

# Looks without importing, since a package of this name may be a stranger's.
_PROBE = """
import importlib.util, pathlib, sys
del sys.path[0]
folder = pathlib.Path(importlib.util.find_spec("meep").origin).parent
sys.exit(not any(folder.glob("_meep*")))
"""


class MeepError(RuntimeError):
    """Meep is missing, or its process failed; the message has what it said."""


def _candidates() -> list[str]:
    prefixes = [os.environ.get("CONDA_PREFIX", "")]
    with suppress(OSError, RuntimeError, UnicodeError):
        prefixes += (Path.home() / ".conda" / "environments.txt").read_text().splitlines()
    folders = [*os.get_exec_path(), "/usr/bin", *(f"{prefix}/bin" for prefix in prefixes if prefix)]
    found = (shutil.which("python3", path=folder) for folder in folders if os.path.isabs(folder))
    return list(dict.fromkeys([sys.executable, *filter(None, found)]))


def _has_meep(python: str) -> bool:
    try:
        probe = subprocess.run(
            [python, "-c", _PROBE], stdin=subprocess.DEVNULL, capture_output=True, timeout=60
        )
    except (OSError, subprocess.TimeoutExpired):
        return False
    return probe.returncode == 0


@cache
def _search(named: str) -> str:
    if named:
        python = shutil.which(os.path.expanduser(named))
        if python and _has_meep(python):
            return os.path.abspath(python)
        fault = "has no Meep" if python else "is not a program"
        raise MeepError(f"{VARIABLE} names {named}, which {fault}. {INSTALL}")
    if python := next(filter(_has_meep, _candidates()), None):
        return python
    raise MeepError(f"Meep was not found. {INSTALL}")


def find_python() -> str:
    """The Python that the variable names, or else the first one found that has Meep."""
    return _search(os.environ.get(VARIABLE, ""))


def check_memory(needed: float) -> None:
    """Refuse a run that needs more bytes than this machine has free."""
    if needed > (free := available_memory()):
        raise ValueError(
            f"this run needs about {needed / 1e9:.3g} GB of memory and {free / 1e9:.3g} GB are "
            "free; lower the resolution or use a smaller sample"
        )


def split_job(job: Job) -> tuple[str, dict[str, Any]]:
    """A job's plain values as JSON, and its arrays."""
    arrays = {name: value for name, value in job.items() if isinstance(value, np.ndarray)}
    return json.dumps({name: job[name] for name in sorted(job.keys() - arrays.keys())}), arrays


def _failure(python: str, status: int, log: Path) -> MeepError:
    lines = log.read_text(errors="replace").splitlines()
    noise = ("Elapsed run time", "subnormal", "setattr(self, word")
    said = "\n".join([x for x in lines if x.strip() and not any(n in x for n in noise)][-12:])
    if status == worker.NO_MEEP:
        return MeepError(f"Meep does not import under {python}: {said}. {INSTALL}")
    how = f"ended with status {status}"
    if status < 0:
        how = f"was ended by signal {-status} ({signal.strsignal(-status)})"
    return MeepError(f"Meep's process {how}" + (f":\n{said}" if said else ""))


def run_job(job: Job, stop_file: str | None = None) -> dict[str, np.ndarray]:
    """Run the worker on ``job``. Its process ends with this call, or once ``stop_file`` exists."""
    check_memory(job["memory"])
    python = find_python()
    settings, arrays = split_job(job)
    one_thread = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    with unwinding_on_signals(), TemporaryDirectory(prefix="symcontrast-") as folder:
        question, answer, log = (Path(folder, name) for name in ("job.npz", "result.npz", "log"))
        np.savez(question, settings=settings, **arrays)
        own = {"PYTHONSAFEPATH": "", "PYTHONUNBUFFERED": "1", "TMPDIR": folder}
        with log.open("wb") as output:
            process = subprocess.Popen(
                [python, worker.__file__, question, answer, str(os.getpid())],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                cwd=folder,
                env={**one_thread, **os.environ, **own},
                process_group=0,  # Ctrl-C reaches the caller alone, which then ends it
            )
        try:
            while process.poll() is None:
                if stop_file and os.path.exists(stop_file):
                    raise MeepError("the run was stopped")
                with suppress(subprocess.TimeoutExpired):
                    process.wait(_POLL_SECONDS)
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()
        if process.returncode or not answer.exists():
            raise _failure(python, process.returncode, log)
        with np.load(answer, allow_pickle=False) as result:
            return dict(result)
