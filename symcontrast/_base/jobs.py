"""Running many jobs on an executor, keeping each result, and stopping them all together."""

import os
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor, as_completed
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np

from symcontrast._base.archive import Archive, check_writable_folder, read_archive, write_archive
from symcontrast._base.memory import available_memory
from symcontrast._base.signals import unwinding_on_signals
from symcontrast._base.warnings import warn

_POLL_SECONDS = 0.1

_BAR_DELAY = 1  # seconds; shorter work shows no progress bar


class Work(NamedTuple):
    """A kind of job.

    Attributes:
        name: for the progress bar, and in lower case for the files of a checkpoint.
        kind: of those files. A change in what ``run`` computes needs a new one.
        run: takes a job and the name of a file, ends early once that exists, and returns a
            dictionary of arrays and texts.
        digest: a text that changes with anything in a job that the result depends on.
        memory: the bytes that a job takes.
        check_local: raises if this machine cannot run the jobs.
    """

    name: str
    kind: str
    run: Callable[[Any, str], dict[str, Any]]
    digest: Callable[[Any], str]
    memory: Callable[[Any], float]
    check_local: Callable[[], Any] = lambda: None


def check_executor(executor: Any) -> Executor | None:
    """An executor, or None for this machine. A Dask client gives its own."""
    if hasattr(executor, "get_executor"):
        return executor.get_executor(pure=False)
    if executor is not None and not callable(getattr(executor, "submit", None)):
        raise TypeError(f"executor must be a concurrent.futures.Executor, not {executor!r}")
    return executor


def check_checkpoint(checkpoint: Any, work: Work) -> Path | None:
    """The folder, which is not made yet. One that holds runs may be read-only, if they suffice."""
    if checkpoint is None:
        return None
    if not isinstance(checkpoint, str | os.PathLike):
        raise TypeError(f"checkpoint must be the path of a folder, not {checkpoint!r}")
    folder = Path(checkpoint)
    nearest = next(x for x in (folder, *folder.parents) if x.exists() or x.is_symlink())
    if not nearest.is_dir():
        raise ValueError(f"checkpoint must be a folder, and {nearest} is a file")
    if not any(folder.glob(f"{work.name.lower()}-*.npz")):
        check_writable_folder(nearest)
    return folder


def _load(path: Path) -> dict[str, Any] | None:
    if not path.exists():
        return None
    try:
        archive = read_archive(path)
    except ValueError as error:
        warn(f"{error}; that run is repeated")
        return None
    return {**archive.arrays, **archive.settings}


def _save(path: Path, kind: str, result: dict[str, Any]) -> None:
    every = {name: np.asarray(value) for name, value in result.items()}
    texts = {name: str(value) for name, value in every.items() if value.dtype.kind == "U"}
    arrays = {name: value for name, value in every.items() if name not in texts}
    try:
        write_archive(path, Archive(kind, arrays, texts))
    except OSError as error:
        warn(f"a finished run is used, but could not be kept in the checkpoint: {error}")


def _local_threads(memory: float) -> Executor:
    """As many threads as the cores allow, and the memory of which each job takes this much."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    room = int(available_memory() / memory)
    return ThreadPoolExecutor(max(1, min(cores or 1, room)))


def _stop(futures: Sequence[Future[Any]], stop_file: Path) -> None:
    """Cancel the jobs that wait, and let those that run see the file and end their processes."""
    for future in futures:
        future.cancel()
    stop_file.touch()
    time.sleep(10 * _POLL_SECONDS)  # Dask calls a job cancelled while it still runs
    deadline = time.monotonic() + 10
    while not all(future.done() for future in futures) and time.monotonic() < deadline:
        time.sleep(_POLL_SECONDS)


@contextmanager
def progress_bar(work: Work, shown: bool | None) -> Iterator[Any]:
    """One bar for any number of calls of `run_jobs`, each of which adds its jobs to the total."""
    from tqdm import tqdm

    hidden = None if shown is None else not shown  # None leaves it to whether there is a terminal
    with tqdm(total=0, desc=work.name, unit="run", disable=hidden, delay=_BAR_DELAY) as bar:
        yield bar


def run_jobs(
    work: Work,
    jobs: Sequence[Any],
    receive: Callable[[int, dict[str, Any]], None],
    executor: Executor | None,
    folder: Path | None,
    bar: Any,
) -> None:
    """Call ``receive(index, result)`` for each job, from ``folder`` if it is there."""
    paths = [folder and folder / f"{work.name.lower()}-{work.digest(job)[:24]}.npz" for job in jobs]
    waiting = []
    bar.total += len(jobs)
    for index, path in enumerate(paths):
        if path and (kept := _load(path)):
            receive(index, kept)
            bar.update()
        else:
            waiting.append(index)
    if not waiting:
        return
    if folder:
        folder.mkdir(parents=True, exist_ok=True)
        check_writable_folder(folder)
    futures: dict[Future[Any], int] = {}

    def keep(future: Future[Any]) -> None:
        if path := paths[futures[future]]:
            _save(path, work.kind, future.result())

    with unwinding_on_signals(), ExitStack() as stack:
        stop_file = Path(stack.enter_context(TemporaryDirectory(prefix="symcontrast-")), "stop")
        if executor is None:
            work.check_local()
            executor = stack.enter_context(_local_threads(max(map(work.memory, jobs))))
        try:
            for index in waiting:
                futures[executor.submit(work.run, jobs[index], str(stop_file))] = index
            for future in as_completed(futures):
                keep(future)
                receive(futures[future], future.result())
                del futures[future]
                bar.update()
        except BaseException:
            _stop(list(futures), stop_file)
            for future in futures:
                if future.done() and not future.cancelled() and not future.exception():
                    keep(future)
            raise
