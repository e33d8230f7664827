"""The coherent wave of an ensemble: the wave in the mean field, with errors by the jackknife."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from symcontrast.fullwave.extraction import extract_mean
from symcontrast.fullwave.slab import SlabCell


class Mean(NamedTuple):
    """(k_e / k1)**2 at each wave number; ``without`` has a row for each sample left out in turn."""

    value: np.ndarray
    without: np.ndarray
    converged: np.ndarray


class _MeanField(NamedTuple):
    """One sample's mean E at one wave number. Those of one ``kind`` can be added."""

    kind: tuple[Any, ...]
    now: np.ndarray
    earlier: np.ndarray


@dataclass
class Runs:
    """The runs of all samples at one resolution. ``each`` is every sample's own (k_e / k1)**2."""

    slabs: Sequence[SlabCell]
    _fields: dict[tuple[int, int], _MeanField] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.each = np.empty((len(self.slabs), self.slabs[0].static.size), dtype=complex)
        self.converged = np.zeros(self.each.shape, dtype=bool)

    def receive(self, row: int, group: np.ndarray, job: Any, result: Any) -> None:
        """Take what the worker made of the ``job`` for one of a slab's groups."""
        slab = self.slabs[row]
        squared, self.converged[row, group] = slab.solve(group, result)
        self.each[row, group] = squared / slab.k_squared[0, group]
        if slab.period(group) is None:  # otherwise it is the sample's own Bloch wave
            # These fix the incident wave, and the planes on which the field is known.
            lengths = (job[name] for name in ("thickness", "planes", "absorber", "bandwidth"))
            kind = tuple(f"{x:.9g}" for x in (slab.cell.step, job["shape"][0], *lengths))
            for column, *fields in zip(group, result["field"], result["earlier"], strict=True):
                self._fields[row, column] = _MeanField(kind, *fields)

    def _pooled(self, rows: list[int], column: int) -> tuple[complex, np.ndarray, bool]:
        """The wave in the mean field of samples of one kind, as the members of a `Mean`."""
        slab, fields = self.slabs[rows[0]], [self._fields[row, column] for row in rows]
        omega = slab.omega[column]
        eps, without, converged = extract_mean(
            np.array([one.now for one in fields]),
            np.array([one.earlier for one in fields]),
            omega,
            slab.static[column] / omega**2,
            slab.tolerance,
        )
        scale = omega**2 / slab.k_squared[0, column]
        return eps * scale, without * scale, converged

    def mean(self, used: np.ndarray) -> Mean:
        """The mean over the samples that are ``used`` at each wave number.

        Fields are averaged among samples of one kind, and permittivities among the kinds.
        """
        value, without = np.zeros(used.shape[1], dtype=complex), np.zeros(used.shape, dtype=complex)
        converged = np.ones(value.shape, dtype=bool)
        for column, chosen in enumerate(used.T):
            kinds = defaultdict(list)
            for row in np.flatnonzero(chosen).tolist():
                known = self._fields.get((row, column))
                kinds[known.kind if known else row].append(row)
            total, lost = 0j, np.zeros(chosen.shape, dtype=complex)
            for rows in kinds.values():
                whole, rest, solved = self.each[rows[0], column], np.zeros(1), True
                if len(rows) > 1:
                    whole, rest, solved = self._pooled(rows, column)
                total += len(rows) * whole
                lost[rows] = len(rows) * whole - (len(rows) - 1) * rest
                converged[column] &= solved
            value[column] = total / chosen.sum()
            without[:, column] = (total - lost) / max(chosen.sum() - 1, 1)
        return Mean(value, without, converged)


class EnsembleWave(NamedTuple):
    """(k_e / k1)**2 of an ensemble. All but ``value`` and ``converged`` have a row for each sample.

    The covariance of any two parts of ``value`` is the sum of the products of their ``deviations``.
    """

    value: np.ndarray
    deviations: np.ndarray
    converged: np.ndarray
    each: np.ndarray
    extracted: np.ndarray
    used: np.ndarray


def grid_weights(levels: Sequence[Runs]) -> np.ndarray:
    """The weights of one resolution, or of two that cancel an error in the square of the step."""
    if len(levels) == 1:
        return np.ones(1)
    fine, coarse = (np.mean([slab.cell.step**2 for slab in runs.slabs]) for runs in levels)
    if coarse < 2 * fine:
        raise ValueError(
            "extrapolate needs a coarser grid at half the resolution, but a voxel takes at least "
            "one step; raise the resolution"
        )
    return np.array([coarse, -fine]) / (coarse - fine)


def ensemble_wave(levels: Sequence[Runs], weights: np.ndarray) -> EnsembleWave:
    """The weighted sum over the resolutions, without the samples whose extraction failed.

    It has converged if most samples are used. If none could be, the value is that of all.
    """
    extracted = np.logical_and.reduce([runs.converged for runs in levels])
    used = extracted | ~extracted.any(axis=0)
    values, withouts, solved = zip(*(runs.mean(used) for runs in levels), strict=True)
    value, without, each = (
        np.tensordot(weights, np.array(x), 1)
        for x in (values, withouts, [runs.each for runs in levels])
    )
    count = used.sum(axis=0)
    deviations = np.where(used, without.mean(axis=0, where=used) - without, 0)
    converged = np.all(solved, axis=0) & (extracted.mean(axis=0) > 0.5)
    return EnsembleWave(
        value, deviations * np.sqrt(1 - 1 / count), converged, each, extracted, used
    )
