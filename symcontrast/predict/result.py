"""A table of effective permittivities, with the settings behind it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from symcontrast._base.archive import Archive
from symcontrast._base.arguments import number_array
from symcontrast._base.labels import plain

_COLUMNS = ("k", "eps", "stderr", "converged")


def _in_double(values: Any, name: str) -> np.ndarray:
    """Numbers of any type as floats, complex only if they were; NaN marks a missing value."""
    array = np.asarray(plain(values, name))
    if array.dtype.kind not in "iufc":
        array = number_array(values, name).astype(complex)
        array = array if array.imag.any() else array.real
    return np.array(array, dtype=complex if array.dtype.kind == "c" else float, ndmin=1)


@dataclass(frozen=True, eq=False)
class Result:
    """Effective permittivities ``eps`` at the wave numbers ``k`` in phase 1, in double precision.

    Args:
        k: the wave numbers.
        eps: one number or one tensor for each ``k``.
        stderr: standard errors in the shape of ``eps``, if known. Where they are complex, their
            real and imaginary parts are the errors of those of ``eps``.
        converged: if known, False at each ``k`` that is not to be trusted.
        settings: numbers, text, lists and dictionaries, by name.
        arrays: any further numeric arrays, by name.

    >>> Result([0.1, 0.2], [1.43, 1.44 + 0.001j], settings={"eps2": 4}).eps.imag
    array([0.   , 0.001])
    """

    k: np.ndarray
    eps: np.ndarray
    stderr: np.ndarray | None = None
    converged: np.ndarray | None = field(default=None, kw_only=True)
    settings: dict[str, Any] = field(default_factory=dict, kw_only=True)
    arrays: dict[str, np.ndarray] = field(default_factory=dict, kw_only=True, repr=False)

    def __post_init__(self) -> None:
        k = _in_double(number_array(self.k, "k"), "k")
        eps = _in_double(self.eps, "eps").astype(complex)
        stderr = None if self.stderr is None else _in_double(self.stderr, "stderr")
        converged = None if self.converged is None else np.array(self.converged, bool, ndmin=1)
        if k.ndim != 1:
            raise ValueError(f"k must be one-dimensional, not of shape {k.shape}")
        if len(eps) != len(k):
            raise ValueError(f"eps has {len(eps)} entries for {len(k)} wave numbers")
        if stderr is not None and stderr.shape != eps.shape:
            raise ValueError(f"stderr has the shape {stderr.shape}, and eps {eps.shape}")
        if converged is not None and converged.shape != k.shape:
            raise ValueError(f"converged has the shape {converged.shape}, and k {k.shape}")
        for name in ("settings", "arrays"):
            if not isinstance(getattr(self, name), Mapping):
                raise TypeError(f"{name} must be a dictionary, not {getattr(self, name)!r}")
            object.__setattr__(self, name, dict(getattr(self, name)))
        for name, column in zip(_COLUMNS, (k, eps, stderr, converged), strict=True):
            object.__setattr__(self, name, column)


def result_to_archive(result: Result) -> Archive:
    arrays = {name: column for name in _COLUMNS if (column := getattr(result, name)) is not None}
    arrays |= {f"arrays/{name}": array for name, array in result.arrays.items()}
    return Archive("result", arrays, result.settings)


def result_from_archive(archive: Archive) -> Result:
    arrays = archive.arrays
    return Result(
        arrays["k"],
        arrays["eps"],
        arrays.get("stderr"),
        converged=arrays.get("converged"),
        settings=archive.settings,
        arrays={n.removeprefix("arrays/"): a for n, a in arrays.items() if n.startswith("arrays/")},
    )
