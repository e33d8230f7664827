"""The effective permittivity of samples from Maxwell's equations, by the paper's three steps."""

import math
import os
import warnings
from collections.abc import Sequence
from concurrent.futures import Executor
from typing import Any

import numpy as np

from symcontrast._base.arguments import (
    check_flag,
    check_waves,
    is_function,
    number_between,
    whole_number,
)
from symcontrast._base.estimate import in_quadrature
from symcontrast._base.jobs import check_checkpoint, check_executor
from symcontrast._base.warnings import warn
from symcontrast.fullwave import meep_cell
from symcontrast.fullwave.averaging import Runs, ensemble_wave, grid_weights
from symcontrast.fullwave.process import check_memory, find_python
from symcontrast.fullwave.schedule import MEEP_RUNS, run_jobs
from symcontrast.fullwave.slab import SlabCell
from symcontrast.media.samples.ensemble import check_sample
from symcontrast.media.statistics import Cell
from symcontrast.predict.problem import phase_kernel
from symcontrast.predict.result import Result
from symcontrast.theory.approximations import hashin_shtrikman

MAX_WAVE_NUMBERS = 10_000
_LEAST_DEPTH = 4  # of V, in distances between particles
_ROUNDING = 1e-12
_LEAST_NOISE = 1e-3  # of Im eps over |eps|: the extraction leaves this much, however long the run
_RESOLUTION, _TOLERANCE, _TRANSITS = 32, 1e-3, 200


def _waves(k1: Any, k0: Any, eps1: Any, eps2: Any) -> list[np.ndarray]:
    """The checked k1, eps1 and eps2, in their common shape."""
    given = check_waves(k1, k0, eps1, eps2)
    name = next(iter(given))
    k, first, second = (np.atleast_1d(array).astype(complex) for array in given.values())
    if k.ndim > 1:
        raise ValueError(f"{name}, eps1 and eps2 must be numbers or lists, not of shape {k.shape}")
    if not 0 < k.size <= MAX_WAVE_NUMBERS:
        raise ValueError(f"{name} must hold 1 to {MAX_WAVE_NUMBERS:,} wave numbers, not {k.size:,}")
    if (k.real <= 0).any():
        raise ValueError(
            f"{name} must be positive for a wave to be sent; it holds {k.real.min():g}"
        )
    for label, eps in (("eps1", first), ("eps2", second)):
        if (eps.real <= 0).any():
            raise ValueError(f"{label} must have a positive real part: metals are not supported")
        if (eps.imag < 0).any():
            raise ValueError(f"Im {label} < 0 is gain; loss is a positive imaginary part")
    return [k * np.sqrt(first) if k1 is None else k, first, second]


def _as_given(eps: Any, values: np.ndarray) -> np.ndarray:
    """A permittivity for the record: of a function, its values."""
    return values if is_function(eps) else np.asarray(eps, dtype=complex)


def _squares(k1: np.ndarray, contrast: np.ndarray) -> np.ndarray:
    """The squared wave numbers of the two phases, in two rows."""
    squares = np.array([k1**2, k1**2 * contrast])
    squares.imag[np.abs(squares.imag) < _ROUNDING * np.abs(squares)] = 0
    if (squares.imag < 0).any() or (squares.real <= 0).any():
        raise ValueError(
            "these wave numbers mean a complex frequency, at which a phase would have gain; "
            "give the real wave numbers in vacuum as k0 in place of k1"
        )
    return squares


def _slabs(
    cells: Sequence[Cell],
    k1: np.ndarray,
    contrast: np.ndarray,
    resolution: float,
    polarization: str = "TE",
    repeats: int | None = None,
    tolerance: float = _TOLERANCE,
    transits: float = _TRANSITS,
) -> list[SlabCell]:
    """The plan of each sample's run, with the arguments checked."""
    squares = _squares(k1, contrast)
    choices: dict[str, Any] = {
        "field_axis": meep_cell.field_axis(polarization, cells[0].dim),
        "tolerance": number_between(tolerance, "tolerance", 1e-9, 0.1),
        "transits": number_between(transits, "transits", 1, 1e5),
    }
    repeats = None if repeats is None else whole_number(repeats, "repeats", 1)
    phases = squares / np.abs(squares[0])
    slabs = []
    for sample in cells:
        cell = meep_cell.on_grid(sample, resolution)
        static = phase_kernel(hashin_shtrikman(sample.dim))(phases[1], phases[0], sample.phi)
        scaled = squares * cell.step**2
        depth = repeats or math.ceil(_LEAST_DEPTH * cell.length / cell.shape[0] - 1e-9)
        slabs.append(SlabCell(cell, scaled, static * np.abs(scaled[0]), depth, **choices))
    max(slabs, key=lambda slab: slab.cell.step).check_wavelength()
    return slabs


def _levels(
    cells: Sequence[Cell],
    k1: np.ndarray,
    contrast: np.ndarray,
    resolution: float = _RESOLUTION,
    extrapolate: bool = False,
    **choices: Any,
) -> list[Runs]:
    """The planned runs at the resolution, and to ``extrapolate`` those at half of it."""
    levels = [Runs(_slabs(cells, k1, contrast, resolution, **choices))]
    if check_flag(extrapolate, "extrapolate"):
        coarse = number_between(resolution, "resolution, with extrapolate,", 8, np.inf) / 2
        with warnings.catch_warnings():  # that this grid is coarse is intended
            warnings.filterwarnings("ignore", ".*; raise the resolution$")
            levels.append(Runs(_slabs(cells, k1, contrast, coarse, **choices)))
    return levels


def check_run(
    sample: Any, *, eps1: Any, eps2: Any, k1: Any = None, k0: Any = None, **options: Any
) -> None:
    """Raise whatever `simulate` would before it starts Meep on this machine."""
    check_checkpoint(options.pop("checkpoint", None), MEEP_RUNS)
    k, first, second = _waves(k1, k0, eps1, eps2)
    levels = _levels(sample.periodic_cells(), k, second / first, **options)
    check_memory(levels[0].slabs[0].memory)
    find_python()


def _shows_gain(found: np.ndarray, static: np.ndarray, tolerance: float) -> np.ndarray:
    """Where squared wave numbers have a negative imaginary part that noise does not explain.

    Noise explains it only if it could also hide all the loss of the ``static`` medium.
    """
    noise = max(tolerance, _LEAST_NOISE) * np.abs(found)
    return found.imag < np.minimum(0, static.imag - noise)


def simulate(
    samples: Any,
    k1: Any = None,
    eps1: Any = 1,
    eps2: Any = None,
    resolution: float = _RESOLUTION,
    *,
    k0: Any = None,
    polarization: str = "TE",
    repeats: int | None = None,
    tolerance: float = _TOLERANCE,
    transits: float = _TRANSITS,
    extrapolate: bool = False,
    checkpoint: str | os.PathLike[str] | None = None,
    executor: Executor | None = None,
    progress: bool = True,
) -> Result:
    r"""The effective permittivity for waves along x, from Meep.

    A pulse crosses a slab of each sample. The fields are averaged over the samples, and their
    transforms over a region V in the slab give the permittivity as the root of

    .. math:: \varepsilon_* = \tilde D(k_e) / \tilde E(k_e) = (c k_e / \omega)^2 .

    Samples whose own extraction fails are left out. Loss is Im eps > 0. Fields can be added only
    if their samples share the grid along x and the pulse, as packings of one depth, density and
    phi do. Otherwise, and for the Bloch waves of three or more periods, the permittivities are
    averaged.

    Args:
        samples: a `Lattice`, `Packing` or `Voxels`, or an ensemble or list of them.
        k1: positive wave numbers in phase 1, in the inverse of the samples' unit of length.
        eps1, eps2: permittivities with positive real parts. They broadcast with ``k1``, or are
            functions of k0. Lossless phases of one contrast share a run for all wave numbers;
            lossy or dispersive ones take a run for each.
        resolution: the least number of grid steps in the mean distance between particles,
            (volume / count)**(1 / dim), which is the spacing of a square or cubic lattice. For an
            image that distance is the mean length of two successive chords, or the side if less,
            and a voxel takes a whole number of steps.
        k0: vacuum wave numbers, in place of ``k1``. Use them when phase 1 is lossy.
        polarization: ``"TE"`` has E along y, as in the paper; ``"TM"``, in 2D, along z.
        repeats: copies of a sample along x in V; by default enough for four particle distances.
        tolerance: the relative change of the transformed fields at which a run ends.
        transits: a run ends anyway after the time that the wave needs to cross this often.
        extrapolate: also run at half the resolution, and remove the error that goes as the square
            of the grid step.
        checkpoint: a folder that keeps each finished run, and from which a later call resumes.
        executor: a `concurrent.futures.Executor` or Dask client; by default local processes.
        progress: whether a call of more than a second shows a progress bar.

    Returns:
        A `Result` with ``k`` (k1), ``eps``, ``stderr`` and ``converged``, one for each wave
        number, and ``settings`` with Meep's version, the grid and the arguments.

        ``stderr`` holds the jackknife's errors of both parts as one complex number: 0 for a
        `Lattice`, and NaN for any other single sample. ``converged`` is False, with a warning,
        where the extraction failed for the mean field or for half of the samples, or where ``eps``
        shows gain beyond the noise of the run.

        ``arrays`` has a row for each sample in ``"eps"``, ``"converged"``, ``"used"`` and
        ``"deviations"``. A sample that only shows gain is used, since leaving it out would raise
        the loss; if all extractions fail, all are used. With d either part of the deviations,
        ``d.T @ d`` is the covariance of that part of ``eps`` between wave numbers.
    """
    cells = check_sample(samples, "samples").periodic_cells()
    k, first, second = _waves(k1, k0, eps1, eps2)
    choices = {"polarization": polarization, "tolerance": tolerance, "transits": transits}
    levels = _levels(cells, k, second / first, resolution, extrapolate, repeats=repeats, **choices)
    slabs, weights = levels[0].slabs, grid_weights(levels)
    executor, folder = check_executor(executor), check_checkpoint(checkpoint, MEEP_RUNS)
    if executor is None:  # otherwise each worker checks its own machine
        check_memory(max(slab.memory for slab in slabs))

    runs = [
        (level, row, group, slab.job(group))
        for level in levels
        for row, slab in enumerate(level.slabs)
        for group in slab.groups()
    ]
    versions = set()

    def receive(index: int, result: dict[str, Any]) -> None:
        level, row, group, job = runs[index]
        level.receive(row, group, job, result)
        versions.add(str(result["version"]))

    run_jobs([job for *_, job in runs], receive, executor, folder, progress)
    wave = ensemble_wave(levels, weights)

    # Speckle gives the members of an ensemble gain that cancels, so the mean is judged by itself.
    static = np.array([slab.static / slab.cell.step**2 for slab in slabs])
    failed = ~wave.converged
    gain = ~failed & _shows_gain(wave.value * k**2, static.mean(axis=0), slabs[0].tolerance)
    converged = wave.extracted & ~_shows_gain(wave.each * k**2, static, slabs[0].tolerance)
    deviations = first * wave.deviations
    stderr = in_quadrature(deviations)
    if len(cells) > 1 or not cells[0].is_exact:
        stderr[wave.used.sum(axis=0) == 1] = complex(np.nan, np.nan)
    if left_out := np.count_nonzero(~wave.used[:, ~failed]):
        warn(f"{left_out} of {wave.used.size} extractions did not converge, and are left out")
    k = k if k.imag.any() else k.real
    for where, what in (
        (failed, "the extraction did not converge"),
        (gain, "passive phases show gain, a sign of too few or too small samples,"),
    ):
        if where.any():
            warn(
                f"{what} at {where.sum()} of {where.size} wave numbers, "
                f"first at k1 = {k[where][0]:.4g}; they are marked as not converged"
            )
    settings = {
        "program": f"Meep {', '.join(sorted(versions))}",
        "dim": cells[0].dim,
        "phi": float(np.mean([slab.cell.phi for slab in slabs])),
        "samples": len(slabs),
        "eps1": np.real_if_close(_as_given(eps1, first)).tolist(),
        "eps2": np.real_if_close(_as_given(eps2, second)).tolist(),
        "resolution": float(resolution),
        "polarization": polarization,
        "repeats": slabs[0].repeats,
        "tolerance": slabs[0].tolerance,
        "transits": slabs[0].transits,
        "extrapolate": bool(extrapolate),
        "grid": list(slabs[0].shape),
        "grid_step": slabs[0].cell.step,
    }
    return Result(
        k.copy(),
        first * wave.value,
        stderr,
        converged=np.asarray(~(failed | gain)),
        settings=settings,
        arrays={
            "eps": first * wave.each,
            "converged": converged,
            "used": wave.used,
            "deviations": deviations,
        },
    )
