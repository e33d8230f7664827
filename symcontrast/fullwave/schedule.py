"""Meep's runs as jobs: each is a process, on which a thread of the executor waits."""

import hashlib
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from operator import itemgetter
from pathlib import Path
from typing import Any

from symcontrast._base import jobs
from symcontrast.fullwave.process import Job, find_python, run_job, split_job

_KIND = "meep-fields-1"  # a change in what the worker computes needs a new name


def _digest(job: Job) -> str:
    settings, arrays = split_job({name: job[name] for name in job.keys() - {"memory"}})
    digest = hashlib.sha256((_KIND + settings).encode())
    for name in sorted(arrays):
        digest.update(f"{name}{arrays[name].shape}".encode() + arrays[name].tobytes())
    return digest.hexdigest()


MEEP_RUNS = jobs.Work("Meep", _KIND, run_job, _digest, itemgetter("memory"), find_python)


def run_jobs(
    runs: Sequence[Job],
    receive: Callable[[int, dict[str, Any]], None],
    executor: Executor | None,
    folder: Path | None,
    progress: bool,
) -> None:
    """Call ``receive(index, result)`` for each run, from ``folder`` if it is there."""
    with jobs.progress_bar(MEEP_RUNS, progress) as bar:
        jobs.run_jobs(MEEP_RUNS, runs, receive, executor, folder, bar)
