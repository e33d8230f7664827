"""The phases of a medium that differ, and the real fields whose spectra give their cross terms."""

import logging
from collections.abc import Callable
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from symcontrast._base.arguments import exact
from symcontrast._base.warnings import warn
from symcontrast.media.medium import Medium
from symcontrast.numerics.arithmetic import DOUBLE
from symcontrast.theory.mixing import FORMS

#: Products of a left and a right factor, each to enclose the two-point term of one field.
Factors = list[tuple[Any, Any]]

_LOG = logging.getLogger("symcontrast")
LEAST_MEAN = 0.5  # of the mean modulus of L; below it the inverted form is too near its pole


class Field(NamedTuple):
    """A real function of position, as a medium that has its statistics; and its variance."""

    medium: Medium
    variance: float


class Parts:
    """The phases that a medium holds, with those of equal ``properties`` [phase, ...] as one."""

    def __init__(self, medium: Medium, properties: np.ndarray) -> None:
        self.medium, fractions = medium, medium.fractions
        if medium.phase_values is None:  # a symbol stands for a phase that is there
            fractions = [np.nan if getattr(x, "free_symbols", None) else x for x in fractions]
        self.shares = np.array(fractions, dtype=float)
        self.groups: list[list[int]] = []
        if medium.phase_values is not None:
            return
        # Two entries for more phases are those of the matrix, and of all the others.
        self._entries = np.minimum(np.arange(self.shares.size), len(properties) - 1)
        found: dict[Any, list[int]] = {}
        for phase in np.flatnonzero(self.shares):
            own = tuple(np.ravel(properties[self._entries[phase]]))
            found.setdefault(own, []).append(int(phase))
        self.groups = list(found.values())

    @property
    def entries(self) -> Any:
        """For each part, where its properties stand."""
        return [self._entries[group[0]] for group in self.groups] if self.groups else slice(None)

    @property
    def of_each_phase(self) -> Any:
        """For each phase, the part that it belongs to."""
        parts = {phase: n for n, group in enumerate(self.groups) for phase in group}
        return [parts.get(phase, 0) for phase in range(self.shares.size)] if parts else slice(None)

    def mean(self, values: np.ndarray, number: Callable[[Any], Any] = float) -> Any:
        """The mean over the volume of values [part, ...]; ``number`` converts a fraction."""
        if not self.groups:
            return np.tensordot(self.shares, values, axes=1)
        return sum(value * share for share, value in zip(self._shares(number), values, strict=True))

    @property
    def exact_shares(self) -> list[Any]:
        """The volume fraction of each part."""
        return self._shares(exact)

    def _shares(self, number: Callable[[Any], Any]) -> list[Any]:
        others = [number(fraction) for fraction in self.medium.fractions[1:]]
        every = [1 - sum(others), *others]
        return [sum(every[phase] for phase in group) for group in self.groups]

    def correlation(self, values: np.ndarray) -> list[tuple[Field, Factors]]:
        """The sum of values_i X_ij values_j, for an X that is linear in the cross-covariance.

        A cross term follows from the spectra of two fields and of their sum.
        """
        if not self.groups:
            return self._continuous(values)
        terms: dict[tuple[int, ...], Factors] = {}
        for (i, first), (j, second) in combinations(enumerate(self.groups), 2):
            step = values[i] - values[j]
            for sign, union in ((1, first), (1, second), (-1, first + second)):
                inside = np.isin(np.arange(self.shares.size), union)
                weights = (inside != inside[self.groups[0][0]]) & (self.shares != 0)
                if weights.any():
                    terms.setdefault(tuple(weights.astype(int)), []).append((sign * step / 2, step))
        return [(self._field(np.array(weights)), factors) for weights, factors in terms.items()]

    def _continuous(self, values: np.ndarray) -> list[tuple[Field, Factors]]:
        """Values [part, 1, ...] that span few real functions of position."""
        flat = (values - self.mean(values)).reshape(len(values), -1).view(float)
        sizes = np.abs(flat).max(axis=0)
        rounding = 1e-14 * np.repeat(np.abs(values).max(axis=0).ravel(), 2)
        sizes = np.where(sizes > rounding, sizes, np.inf)
        fields, strengths, rows = np.linalg.svd(flat / sizes, full_matrices=False)
        kept = np.flatnonzero(strengths > 1e-12 * strengths[0])
        basis = strengths[:, None] * rows * np.where(np.isinf(sizes), 0, sizes)
        basis = np.ascontiguousarray(basis).view(complex).reshape(-1, *values.shape[1:])
        terms: dict[tuple[Any, ...], Factors] = {(a,): [(basis[a], basis[a])] for a in kept}
        for a, b in combinations(kept, 2):
            terms[a, b] = [(basis[a] / 2, basis[b]), (basis[b] / 2, basis[a])]
            for one in (a, b):
                terms[one,] += [(-left, right) for left, right in terms[a, b]]
        return [(self._field(fields[:, list(key)].sum(axis=1)), terms[key]) for key in terms]

    def _field(self, weights: np.ndarray) -> Field:
        variance = float(self.shares @ (weights - self.shares @ weights) ** 2)
        if self.groups and weights[1:].all() and not weights[0]:
            return Field(self.medium, variance)
        return Field(self.medium.weighted(weights.tolist() if self.groups else weights), variance)

    def suits_inversion(self, parameters: np.ndarray, ridge: Any = 0) -> np.ndarray:
        """Whether the mean of L [part, point, ...] keeps half the size of its terms, in doubles."""
        mean = self.mean(parameters)
        if parameters.ndim == 2:
            return np.abs(mean) > LEAST_MEAN * self.mean(np.abs(parameters))
        if not mean.any() or not np.isfinite(mean).all():
            return np.zeros(len(mean), dtype=bool)
        ratios = np.linalg.eigvals(np.nan_to_num(DOUBLE.solve(mean + ridge, parameters)))
        return LEAST_MEAN * self.mean(np.abs(ratios).max(axis=-1)) < 1


def choose_forms(suited: np.ndarray, form: str | None, quiet: bool = False) -> np.ndarray:
    """Whether each point takes the inverted form. The choice is logged, and a mixed one warns."""
    inverted = suited if form is None else np.full(suited.shape, form == "inverted")
    if quiet:
        return inverted
    if inverted.any() and not inverted.all():
        warn(
            f"{inverted.sum()} of {inverted.size} points take the inverted form of the series and "
            "the others the direct one, so the result has a step; form= chooses one for all"
        )
    else:
        _LOG.info("The series is taken in its %s form.", FORMS[not inverted.any()])
    return inverted
