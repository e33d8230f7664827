"""The permittivity that the coherent wave of a disordered medium has."""

import os
from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np

from symcontrast._base.arguments import (
    check_dim,
    check_flag,
    check_waves,
    unit_vector,
    whole_number,
)
from symcontrast._base.jobs import check_checkpoint, check_executor
from symcontrast.media.medium import Medium
from symcontrast.media.samples.ensemble import check_medium
from symcontrast.numerics.arithmetic import DOUBLE
from symcontrast.predict.bloch import wave_frame
from symcontrast.predict.coherent.search import ERRORS, Coherent, error_times
from symcontrast.predict.coherent.supply import Supply
from symcontrast.predict.coherent.visit import VISITS
from symcontrast.predict.coherent.waves import Run, check_coherent_tolerance, coherent_waves
from symcontrast.predict.fields import Parts
from symcontrast.predict.permittivity import phase_permittivities
from symcontrast.predict.result import Result
from symcontrast.predict.waves.all_orders import all_orders, fastest
from symcontrast.predict.waves.moduli import examine, pose
from symcontrast.predict.waves.tables import tables_of
from symcontrast.theory.waves.green_matrix import green_matrix

_STILL = 1e-6  # a wave number that stands for 0, times the radius of a grain
_ROUNDING = 1e-12


def coherent_permittivity(
    medium: Medium,
    k1: Any = None,
    eps1: Any = 1,
    eps2: Any = None,
    *,
    k0: Any = None,
    eps: Any = None,
    direction: Any = None,
    polarization: Any = None,
    tolerance: float | None = None,
    grid: int | None = None,
    seed: int = 0,
    checkpoint: str | os.PathLike[str] | None = None,
    executor: Executor | None = None,
    progress: bool = True,
) -> Result:
    r"""The permittivity :math:`(K / k_0)^2` of the mean field, at all orders. Loss is Im eps > 0.

    Maxwell's equations are solved in each sample, as a piece of an infinite medium, for a mean
    field that goes as exp(i K x). The mean response gives the complex K as the root of

    .. math:: K^2 = k_0^2\, \varepsilon_T(K, k_0) .

    Args:
        medium: a `Packing`, `Voxels`, or an ensemble or list of them, which are all used; or
            `HardSpheres`, `SphereMixture`, `OverlappingSpheres` or `Debye`, of which samples are
            drawn. A sample that `is_discrete` is a crystal, and gives its Bloch wave.
        k1, eps1, eps2, k0, eps: as in `effective_permittivity`, but numbers or lists only.
        direction: of the wave vector. The default is the mean over directions, unless the samples
            are anisotropic; then it is the x axis.
        polarization: in 2D, ``"TE"`` (the default, with the electric field in the plane) or
            ``"TM"``. In 3D a vector or the name of an axis, as in `bloch_permittivity`.
        tolerance: the standard error to reach, over ``abs(eps)``; by default 0.0025. Samples are
            also drawn until the loss has a relative error of 20 times this.
        grid: pixels along the longest edge of the finest grid. The default refines as needed.
        seed: of the samples that are drawn.
        checkpoint: a folder that keeps each finished run, and from which a later call resumes.
        executor: a `concurrent.futures.Executor` or Dask client; by default local threads.
        progress: whether a call of more than a second shows a progress bar.

    Returns:
        A `Result` with ``k`` (k1, or k0 for a continuous image), ``eps``, ``stderr`` and
        ``converged``, one for each wave number. ``stderr`` holds the errors of both parts as one
        complex number; ``arrays`` has its shares ``"statistics"``, ``"grid"`` and
        ``"extrapolation"``, the numbers of ``"samples"`` and of ``"directions"`` in each, and
        their least ``"side"``.
        ``converged`` is False, with a warning, where no single coherent wave exists.

    >>> from symcontrast import media
    >>> disks = media.generators.hard_spheres(dim=2, phi=0.25, count=150, seed=1)
    >>> result = coherent_permittivity(disks, 0.4, eps1=1, eps2=4, tolerance=0.01, progress=False)
    >>> print(f"{result.eps[0]:.1f}", result.converged)
    1.4+0.0j [ True]
    """
    medium = check_medium(medium)
    check_dim(medium.dim, (2, 3), "the coherent wave")
    shown, omega, table = _waves(medium, k1, k0, eps1, eps2, eps)
    frame, wave = wave_frame(unit_vector(direction, medium.dim), polarization)
    run = Run(
        check_coherent_tolerance(tolerance),
        grid,
        direction is not None or (medium.dim == 3 and polarization not in (None, "TE")),
        check_executor(executor),
        check_checkpoint(checkpoint, VISITS),
        check_flag(progress, "progress"),
    )
    supply = Supply(medium, seed := whole_number(seed, "seed", 0), grid)
    if not omega.size:
        return Result(shown, omega, omega, converged=np.zeros(0, bool))
    moduli = np.array([table, np.ones(table.shape)])  # eps and mu
    tables, parts = tables_of(green_matrix(wave, medium.dim)), Parts(medium, table)
    posed = partial(pose, tables, parts, np.roll(frame, 1, axis=0), 0, None)
    if (still := omega == 0).any():
        omega = np.where(still, _STILL / supply.radius / np.abs(table).max() ** 0.5, omega)
    uniform = examine(tables, parts, omega, moduli)
    if medium.is_discrete:
        problem = posed(omega, moduli, fastest(moduli[:, parts.entries], uniform), DOUBLE)
        K, bound, _ = all_orders(problem, supply.given, uniform, run.tolerance, grid)
        errors = np.outer(2 * np.abs(K * bound), np.equal(ERRORS, "grid")) * (1 + 1j)
        waves = [Coherent(x**2, e, bool(np.isfinite(x))) for x, e in zip(K, errors, strict=True)]
    else:
        waves = coherent_waves(posed, parts, supply, omega, moduli, uniform, run)

    def column(name: str, kind: type) -> np.ndarray:
        return np.array([getattr(one, name) for one in waves], dtype=kind)

    found = column("square", complex) / omega**2
    found.imag[still & ~table.imag.any(axis=0)] = 0
    shares = error_times(column("errors", complex).reshape(-1, len(ERRORS)).T, omega**-2)
    arrays = dict(zip(ERRORS, shares, strict=True))
    arrays |= {name: column(name, int) for name in ("samples", "directions")}
    return Result(
        shown,
        found,
        error_times(column("error", complex), omega**-2),
        converged=column("single", bool),
        settings={
            "method": "coherent",
            "dim": medium.dim,
            "tolerance": run.tolerance,
            "seed": seed,
        },
        arrays=arrays | {"side": column("side", float)},
    )


def _waves(medium: Medium, k1: Any, k0: Any, *phases: Any) -> tuple[np.ndarray, ...]:
    """The wave numbers to list, those in vacuum, and the permittivities [phase, point]."""
    given = check_waves(k1, k0, *phase_permittivities(medium, k1, *phases))
    k, *listed = (np.atleast_1d(array).astype(complex) for array in given.values())
    if k.ndim > 1:
        raise ValueError(f"{', '.join(given)} must be numbers or lists, not of shape {k.shape}")
    if medium.phase_values is not None:
        return np.real_if_close(k), k, medium.phase_values[:, None] + 0j
    if k1 is not None and not listed[0].all():
        raise ValueError("eps1 is 0, so k1 does not fix the frequency; give k0")
    index = np.sqrt(listed[0])
    shown, omega = (k * index, k) if k1 is None else (k, k / index)
    omega.imag[np.abs(omega.imag) < _ROUNDING * np.abs(omega)] = 0
    if (omega.imag < 0).any():
        raise ValueError(
            "these wave numbers mean a complex frequency, at which a phase would have gain; "
            "give the real wave numbers in vacuum as k0 in place of k1"
        )
    return (shown if shown.imag.any() else shown.real), omega, np.array(listed)
