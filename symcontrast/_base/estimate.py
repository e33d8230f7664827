"""Values with what is known of their errors."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np


class Estimate(NamedTuple):
    """Values, and their errors in up to two forms. With neither, the error is unknown.

    Attributes:
        bound: how large the error may be, as far as the method can tell. It is *partwise*: its
            real part speaks of the value's real part, and its imaginary part of the other.
        drift: the signed error that the last grids suggest. It keeps the correlations between
            entries, so the error of a function is its change when the drift is added.
    """

    value: np.ndarray
    bound: Any = None
    drift: Any = None

    @classmethod
    def exact(cls, value: np.ndarray) -> "Estimate":
        """Values with no error but their rounding."""
        return cls(value, np.zeros(value.shape, dtype=complex))

    def take(self, index: Any) -> "Estimate":
        return Estimate._make(part if part is None else part[index] for part in self)

    def put(self, index: Any, other: "Estimate") -> None:
        """Overwrite some of the values and their bounds."""
        self.value[index], self.bound[index] = other.value, other.bound


class Uncertain(NamedTuple):
    """A result for a sample, with its errors.

    Attributes:
        value: the result.
        error: an estimate of the modulus of what the grid and the summation leave.
        stderr: the standard error of an ensemble's mean, and NaN for a single sample. Its real and
            imaginary parts are the errors of those parts.
    """

    value: Any
    error: Any
    stderr: Any


def standard_error(values: np.ndarray) -> np.ndarray:
    """The partwise standard error of the mean along the first axis; NaN for a single row."""
    if np.iscomplexobj(values):
        return standard_error(values.real) + 1j * standard_error(values.imag)
    if len(values) == 1:
        return np.full(values.shape[1:], np.nan)
    return values.std(axis=0, ddof=1) / np.sqrt(len(values))


def average(results: Sequence[Estimate]) -> Uncertain:
    """The mean over the members of an ensemble."""
    values, bounds = (np.array(column) for column in list(zip(*results, strict=True))[:2])
    spread = standard_error(values if len(values) > 1 else values.real)
    return Uncertain(values.mean(axis=0), bounds.mean(axis=0), spread)


def in_quadrature(errors: Any) -> Any:
    """The sum of independent errors along the first axis, for each part of a complex number."""
    return np.linalg.norm(np.real(errors), axis=0) + 1j * np.linalg.norm(np.imag(errors), axis=0)
