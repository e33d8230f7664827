"""The coherent waves of a disordered medium at many frequencies, searched for side by side."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from symcontrast._base.arguments import number_between
from symcontrast._base.jobs import progress_bar, run_jobs
from symcontrast._base.warnings import warn
from symcontrast.numerics.arithmetic import DOUBLE
from symcontrast.predict.coherent.search import ERRORS, Coherent, Search, Steps
from symcontrast.predict.coherent.supply import Supply
from symcontrast.predict.coherent.trial import Trial
from symcontrast.predict.coherent.visit import VISITS, Visit
from symcontrast.predict.fields import Parts
from symcontrast.predict.waves.mixed import WaveProblem

_TOLERANCE = 2.5e-3


def check_coherent_tolerance(tolerance: Any) -> float:
    return _TOLERANCE if tolerance is None else number_between(tolerance, "tolerance", 1e-5, 0.1)


@dataclass(frozen=True)
class Run:
    """How a call is carried out. ``directed`` says that a direction or polarization was given."""

    tolerance: float
    grid: int | None
    directed: bool
    executor: Executor | None = None
    folder: Path | None = None
    progress: bool | None = False  # None shows the bar on a terminal only


def _side_by_side(searches: Sequence[Steps[Coherent]], run: Run) -> list[Coherent]:
    """In each round, the visits that all searches ask for go to the executor together."""
    done: dict[int, Coherent] = {}
    answers: dict[int, Any] = dict.fromkeys(range(len(searches)))
    with progress_bar(VISITS, run.progress) as bar:
        while answers:
            visits: list[tuple[int, Visit]] = []
            for n, answer in answers.items():
                try:
                    visits += [(n, visit) for visit in searches[n].send(answer)]
                except StopIteration as end:
                    done[n] = end.value
            found: dict[int, Any] = {}
            jobs = [visit for _, visit in visits]
            run_jobs(VISITS, jobs, found.__setitem__, run.executor, run.folder, bar)
            answers = {}
            for index, (n, _) in enumerate(visits):
                answers.setdefault(n, []).append(found[index])
    return [done[n] for n in range(len(searches))]


def coherent_waves(
    pose: Callable[..., WaveProblem],
    parts: Parts,
    supply: Supply,
    omega: np.ndarray,
    moduli: np.ndarray,
    uniform: np.ndarray,
    run: Run,
) -> list[Coherent]:
    """The wave at each ``omega``. ``uniform`` has the phases' wave numbers [part, point, mode].

    ``pose`` takes frequencies, the moduli [modulus, phase, point], a comparison and an arithmetic.
    """
    moduli = np.broadcast_to(moduli, (*moduli.shape[:2], omega.size))
    shares = parts.mean(np.eye(len(uniform))) if parts.groups else np.zeros(len(uniform))
    trials = []
    for n in range(omega.size):
        here = partial(pose, omega[n : n + 1], moduli[..., n : n + 1], arithmetic=DOUBLE)
        carries = (np.isfinite(uniform[:, n]) & (uniform[:, n] != 0)).all(axis=1)
        main = moduli[:, parts.entries, n][:, [np.argmax(shares + carries)]]
        trials.append(Trial(here(main if parts.groups else "bruggeman"), here))
    exact = np.zeros(len(ERRORS), complex)
    waves = [Coherent(trial.k**2, exact, True, near=trial.k) for trial in trials]
    if len(uniform) == 1:
        return waves
    fields = parts.correlation(trials[0].problem.parameters)
    isotropic = supply.is_isotropic([field for field, _ in fields])
    searches = {}
    for n, trial in enumerate(trials):
        parameters = trial.problem.parameters
        if (parameters != parameters[0]).any():  # the phases differ here
            static = trial.static()
            searches[n] = Search(
                static,
                supply,
                run.tolerance,
                largest=float(np.nan_to_num(np.abs(uniform[:, n]), posinf=0).max()),
                grid=run.grid,
                lossless=not np.nan_to_num(uniform[:, n]).imag.any(),
                turning=isotropic and not (run.directed and supply.given) and static.can_turn,
                coupled=not isotropic,
            ).run()
    for n, wave in zip(searches, _side_by_side(list(searches.values()), run), strict=True):
        waves[n] = wave
    _warn_of_misses(waves, run.tolerance, bool(supply.given))
    passive = (np.nan_to_num(uniform).imag >= 0).all(axis=(0, 2))
    return [_without_gain(x) if p else x for x, p in zip(waves, passive, strict=True)]


def _without_gain(wave: Coherent) -> Coherent:
    """Passive phases give none, but noise and the extrapolation can overshoot a loss of zero."""
    gain = -wave.square.imag * np.sign(wave.near.real)
    return (
        wave._replace(square=complex(wave.square.real)) if 0 < gain < 4 * wave.error.imag else wave
    )


def _warn_of_misses(waves: Sequence[Coherent], tolerance: float, given: bool) -> None:
    def where(count: int) -> str:
        return f"at {count} of {len(waves)} wave numbers"

    if lost := sum(not np.isfinite(wave.square) for wave in waves):
        warn(
            f"the field in the samples did not converge {where(lost)}, and the result is NaN; "
            "a phase with a negative modulus and little loss, such as a metal, has that effect"
        )
    if doubtful := sum(np.isfinite(wave.square) and not wave.single for wave in waves):
        warn(
            f"no single coherent wave exists {where(doubtful)}: it is scattered within a third of "
            "a wavelength, or a second one lies near. Neither the value nor its error holds there"
        )
    if missed := [x for x in waves if x.single and abs(x.error) > 1.5 * tolerance * abs(x.square)]:
        worst = max(missed, key=lambda wave: abs(wave.error / wave.square))
        cause = int(np.abs(worst.errors).argmax())
        cures = ("more samples", "a larger grid", "larger samples")
        cure = f"; give {cures[cause]}" if given or cause == 1 else ""
        warn(
            f"the result misses the tolerance {tolerance:g} {where(len(missed))}: its error is "
            f"up to {abs(worst.error / worst.square):.2g}, mostly from the {ERRORS[cause]}{cure}"
        )
