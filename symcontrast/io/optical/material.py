"""A material's permittivity as a function of k0, from a file of optical constants."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from symcontrast._base.arguments import check_choice, number_array, real_number
from symcontrast._base.labels import elementwise
from symcontrast._base.units import check_unit
from symcontrast._base.warnings import warn
from symcontrast.io.optical import VALUES, find_columns, plain_table
from symcontrast.io.optical.database import (
    Curve,
    IndexFormula,
    Tabulated,
    common_limits,
    common_nodes,
    database_curves,
)
from symcontrast.io.optical.frequencies import Axis, axis_of_heading, axis_of_unit
from symcontrast.io.optical.quantities import Heading, interpret, with_abscissa
from symcontrast.io.source import on_disk
from symcontrast.io.table import Table
from symcontrast.predict.result import Result

_ROUNDING = 1e-12  # by which a k0 may miss the end of the range
_LOSS_TANGENT = re.compile(r"(?<![a-z])tan(?:gent|d|delta|δ)?(?![a-z])", re.IGNORECASE)


@dataclass(frozen=True, eq=False, repr=False)
class Material:
    """Call it with k0, in the inverse of ``unit``, for the permittivity.

    ``k0_range`` is where it is known, and ``notes`` lists the choices made in reading it.
    """

    _source: str
    unit: str | None
    notes: tuple[str, ...]
    _axis: Axis
    _curves: tuple[Curve, ...]
    _parts: tuple[Curve | float, Curve | float]
    _is_index: bool

    @property
    def k0_range(self) -> tuple[float, float]:
        """The least and the greatest k0 at which the permittivity is known."""
        low, high = sorted(self._axis.to_k0(np.array(common_limits(self._curves, self._source))))
        return float(low), float(high)

    @elementwise("k0")
    def __call__(self, k0: Any) -> Any:
        """The permittivity.

        Args:
            k0: real wave numbers in vacuum, within ``k0_range``.

        Returns:
            Complex numbers in the shape of ``k0``.
        """
        given = number_array(k0, "k0").astype(complex)
        if given.imag.any():
            raise ValueError(
                f"{self._source} is known at real frequencies only, not at k0 = "
                f"{given[given.imag != 0][0]:.6g}; if phase 1 is lossy, give k0 in place of k1"
            )
        size, (low, high) = np.abs(given), self.k0_range
        x = self._axis.from_k0(size)
        outside = (size < low * (1 - _ROUNDING)) | (size > high * (1 + _ROUNDING)) | np.isinf(x)
        if outside.any():
            first, last = common_limits(self._curves, self._source)
            raise ValueError(
                f"{self._source} covers {first:.6g} to {last:.6g} {self._axis.unit}, and is not "
                f"extrapolated to {x[outside][0]:.6g} (k0 = {size[outside][0]:.6g}"
                f"{f' per {self.unit}' if self.unit else ''})"
            )
        real, imag = (part(x) if callable(part) else part for part in self._parts)
        eps = np.asarray((real + 1j * imag) ** (2 if self._is_index else 1))
        return np.where(given.real < 0, eps.conj(), eps)[()]

    def tabulated(self) -> Result:
        """The permittivity against k0, at the file's own rows or across a formula's range."""
        if not (nodes := common_nodes(self._curves, self._source)).size:
            raise ValueError(f"{self._source} states no range of wavelengths")
        k0 = np.sort(self._axis.to_k0(nodes))
        return Result(k0, self(k0))

    def __repr__(self) -> str:
        low, high = self.k0_range
        return (
            f"<Material {self._source}: k0 from {low:.6g} to {high:.6g} per {self.unit or 'unit'}>"
        )


def _choose_columns(table: Table, values: str | None, columns: Any) -> list[int]:
    """The abscissa, the real part, and the imaginary part or loss tangent if there is one."""
    if columns is not None:
        indices = table.indices(columns)
        if len(indices) not in (2, 3) or len(set(indices)) < len(indices):
            raise ValueError(
                "columns must list the abscissa, the real part and, if there is one, the "
                f"imaginary part, not {columns!r}"
            )
        return indices
    if len(table.names) < 2:
        raise ValueError(f"{table.source} has one column of numbers, and needs two or three")
    headings = [
        Heading(None, "eps", "imag") if _LOSS_TANGENT.search(name) else interpret(name)
        for name in table.names
    ]
    if sum(heading == Heading(None, "eps", "imag") for heading in headings) > 1:
        headings = [interpret(name) for name in table.names]  # Im eps itself is there
    headings = with_abscissa(headings, table.names)
    if len(headings) == 2:
        return [1, 0] if headings[1].against and not headings[0].against else [0, 1]
    indices = find_columns(table, headings, values)[:3]
    if table.names[indices[2]] and headings[indices[2]].part != "imag" and values is None:
        raise ValueError(
            f"cannot tell whether the column {table.names[indices[2]]!r} of {table.source} is the "
            "loss: call it k or Im eps if so, or give read_material the columns to take"
        )
    return indices


def _from_table(
    table: Table, indices: list[int], values: str | None
) -> tuple[Curve | None, Curve | None, bool]:
    """The two parts, and whether they are n and k."""
    names = [table.names[i] for i in indices[1:]]
    tangent = len(names) == 2 and bool(_LOSS_TANGENT.search(names[1]))
    headings = [interpret(name) for name in names[: 2 - tangent]]
    kinds = {heading.values for heading in headings} - {None} | ({"eps"} if tangent else set())
    if (values := values or (kinds.pop() if len(kinds) == 1 else None)) not in VALUES:
        raise ValueError(
            f"the headings of {table.source} do not say what it holds: write them like "
            "'wavelength (nm), n, k', or give read_material values='nk' or 'eps'"
        )
    parts = [table.column(i) for i in indices[1:]]
    if tangent:
        parts[1] = parts[0] * parts[1]
    curves = [Tabulated.of(table, indices[0], part) for part in parts]
    if len(curves) == 2:
        return curves[0], curves[1], values == "nk"
    if headings[0].part == "imag":
        return None, curves[0], values == "nk"
    return curves[0], None, values == "nk"


def read_material(
    path: str | os.PathLike[str],
    unit: str | None = None,
    *,
    axis_unit: str | None = None,
    values: str | None = None,
    columns: Sequence[int | str] | None = None,
    n: float | None = None,
    kappa: float | None = None,
) -> Material:
    """Read a refractiveindex.info file or a plain table, as a function from k0 to the permittivity.

    The database's YAML may hold one of its formulas 1 to 9 or a table of n, each with or without a
    table of k, or a table of both. Its CSV has ``wl,n`` above ``wl,k``. A plain table has the
    abscissa; n or Re ε; and k, Im ε or tan δ if there is loss.

    The abscissa is a wavelength in vacuum, a frequency (Hz to PHz, or rad/s), a photon energy (meV,
    eV or keV) or a wave number. ``cm-1`` and the like are 1/λ, but 2π/λ under the heading ``k0``. A
    bare ``wl`` is in µm; another wavelength with no unit is taken in ``unit``, with a warning.

    Args:
        path: the file.
        unit: your unit of length, such as ``"nm"``. The function takes k0 in its inverse.
        axis_unit: the unit of a plain table's abscissa, if its heading has none: a length,
            ``"eV"``, ``"GHz"`` and the like, ``"rad/s"``, ``"1/cm"`` for 1/λ, or ``"k0"``.
        values: ``"nk"`` or ``"eps"``, likewise.
        columns: the abscissa, the real part and the imaginary part if any; by heading, or by
            number from 1.
        n: a constant in place of the file's n. A file with k alone needs it.
        kappa: a constant in place of the file's k. A file without k is taken as lossless.

    Returns:
        A function that serves wherever a permittivity is asked for. It interpolates tables linearly
        in their own quantities. Its ``k0_range`` is where both n and k are known, and a k0 outside
        it is an error. Its ``notes`` list the choices that were made.
    """
    unit = None if unit is None else check_unit(unit)
    values = None if values is None else check_choice(values, "values", VALUES)
    text, notes = on_disk(source := os.fspath(path)).text(), []
    if curves := database_curves(text, source):
        if axis_unit or values or columns is not None:
            raise ValueError(
                f"axis_unit, values and columns do not apply to {source}, which has its own"
            )
        (real, imag), is_index, axis = curves, True, axis_of_unit("µm", unit, source)
    else:
        table = plain_table(text, source)
        indices = _choose_columns(table, values, columns)
        real, imag, is_index = _from_table(table, indices, values)
        if axis_unit is None:
            above = text.split("\n")[: table.lines[0] - 1]
            axis = axis_of_heading(table.names[indices[0]], above, unit, source)
        else:
            axis = axis_of_unit(axis_unit, unit, source)
        table.refuse(axis.is_wavelength & (table.column(indices[0]) == 0), "a wavelength is 0")
        notes += [f"{source}: {note}" for note in table.notes]
    if not is_index and (n is not None or kappa is not None):
        raise ValueError(f"n and kappa do not apply to {source}, which holds the permittivity")
    first = real if n is None else real_number(n, "n")
    second = imag if kappa is None else real_number(kappa, "kappa")
    if first is None:
        raise ValueError(f"{source} gives the loss alone, and no n; give read_material one, as n=")
    if second is None:
        notes.append(f"{source} gives no loss, so the material is taken as lossless.")
    if not (kept := tuple(part for part in (first, second) if isinstance(part, Curve))):
        raise ValueError(
            f"n and kappa leave nothing of {source}; give a number as the permittivity"
        )
    if common_limits(kept, source)[1] == np.inf and isinstance(first, IndexFormula):
        warn(f"{source} states no wavelength_range, so its formula may be used where it is wrong")
    return Material(source, unit, tuple(notes), axis, kept, (first, second or 0.0), is_index)
