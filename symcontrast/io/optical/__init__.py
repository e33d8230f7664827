"""Tables of the permittivity, or of n and k, against frequency or wavelength."""

import json
import os
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from symcontrast._base.arguments import check_choice
from symcontrast.io.optical.database import Curve, Tabulated, common_nodes, database_curves
from symcontrast.io.optical.quantities import Heading, interpret, with_abscissa
from symcontrast.io.source import on_disk
from symcontrast.io.storage import load
from symcontrast.io.table import Table, parse_table
from symcontrast.predict.result import Result

ABSCISSAS = ("frequency", "wave-number", "energy", "wavelength")
VALUES = ("eps", "nk")


def _joined(n: Curve | None, k: Curve | None, source: str) -> Table:
    """One table of wavelength, n and k, where both are known."""
    if n is None or not n.nodes.size or (k is None and isinstance(n, Tabulated)):
        raise ValueError(f"{source} does not give both n and k over a range of wavelengths")
    wavelength = common_nodes([n, k] if k else [n], source)
    notes = () if k else ("The file has no k, which is taken as 0.",)
    if k and not np.array_equal(wavelength, k.nodes):
        notes = ("k was interpolated to the wavelengths of n.",)
    values = np.column_stack(
        [wavelength, n(wavelength).real, k(wavelength) if k else 0 * wavelength]
    )
    return Table(source, values, ("wl", "n", "k"), np.arange(1, len(values) + 1), notes)


def _json_table(text: str, source: str) -> Table:
    """The columns that the commands write as JSON."""
    try:
        columns = json.loads(text)["columns"]
        values = np.array(list(columns.values()), dtype=float).T
        rows, _ = values.shape
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise ValueError(f"{source} is not the JSON that a symcontrast command writes") from None
    return Table(source, values, tuple(columns), np.arange(1, rows + 1))


def plain_table(text: str, source: str) -> Table:
    return (_json_table if text.lstrip().startswith("{") else parse_table)(text, source)


def _table(text: str, source: str) -> Table:
    curves = database_curves(text, source)
    return _joined(*curves, source) if curves else plain_table(text, source)


def find_columns(table: Table, headings: list[Heading], values: str | None) -> list[int]:
    """The abscissa, the two parts, and the errors that the headings name."""
    axes = [i for i, heading in enumerate(headings) if heading.against]
    others = [i for i in range(len(headings)) if i not in (axes or [0])]

    def matching(kinds: tuple[str | None, ...], part: str | None, error: bool) -> list[int]:
        wanted = [Heading(None, kind, part, error) for kind in kinds]
        return [i for i in others if headings[i] in wanted]

    for kind in [values] if values else VALUES:
        real, imag = (matching((kind,), part, False) for part in ("real", "imag"))
        if len(real) == len(imag) == 1 and (axes or 0 in (real[0] - 1, imag[0] - 1)):
            errors = [matching((kind, None), part, True) for part in ("real", "imag", None)]
            paired = errors[0] + errors[1] if len(errors[0]) == len(errors[1]) == 1 else None
            return [(axes or [0])[0], *real, *imag, *(paired or errors[2][:2])]
        if len(real) > 1 or len(imag) > 1:
            break
    else:
        if len(others) == 2 and not any(h.is_error or h.values == "other" for h in headings):
            swapped = headings[others[0]].part == "imag" or headings[others[1]].part == "real"
            return [(axes or [0])[0], *(others[::-1] if swapped else others)]
    raise ValueError(
        f"cannot tell which columns of {table.source} to take ({table.listing}): give columns "
        "(--columns), as the abscissa, the real part, the imaginary part, and their errors if any"
    )


def _meaning(
    table: Table, chosen: list[Heading], against: str | None, values: str | None
) -> tuple[str, str]:
    """What the abscissa and the values are. A wrong guess would give a wrong verdict."""
    kinds = {heading.values for heading in chosen[1:3]} - {None}
    against = against or chosen[0].against
    values = values or (kinds.pop() if len(kinds) == 1 else None)
    if against and values and values in VALUES:
        return against, values
    missing = [] if against else [f"against (--against), one of {', '.join(ABSCISSAS)}"]
    missing += [] if values in VALUES else ["values (--values), eps or nk"]
    raise ValueError(
        f"the headings of {table.source} do not say what it holds: give {'; and '.join(missing)}"
    )


def _from_table(
    table: Table, against: str | None, values: str | None, columns: Sequence[int | str] | None
) -> Result:
    if len(table.names) < 3:
        raise ValueError(
            f"{table.source} has {len(table.names)} columns of numbers, but needs three: the "
            "frequency or wavelength, and Re eps and Im eps, or n and k"
        )
    headings = with_abscissa([interpret(name) for name in table.names], table.names)
    if columns is None:
        indices = find_columns(table, headings, values)
    elif isinstance(columns, str) or not 3 <= len(columns) <= 5:
        raise ValueError(
            "columns must list the abscissa, the real part, the imaginary part, and up to two "
            f"standard errors, not {columns!r}"
        )
    elif len(set((indices := table.indices(columns))[:3])) < 3:
        raise ValueError(f"columns names a column twice: {columns!r}")
    headings[indices[0]] = interpret(table.names[indices[0]], abscissa=True)
    against, values = _meaning(table, [headings[i] for i in indices], against, values)

    abscissa, converged = table.column(indices[0]), None
    real, imag = table.values[:, indices[1:3]].T
    if "converged" in table.names:  # as in a full-wave run, where such a row may have no value
        converged = table.column(table.names.index("converged")) != 0
    trusted = slice(None) if converged is None else converged
    for index in indices[1:3]:
        replace(table, values=table.values[trusted], lines=table.lines[trusted]).column(index)
    bad = abscissa <= 0 if against == "wavelength" else abscissa < 0
    table.refuse(bad, f"a {against} of {abscissa[bad.argmax()]:g} is not possible")
    eps, stderr = real + 1j * imag, None
    if indices[3:]:
        first, second = np.nan_to_num(table.values[:, [indices[3], indices[-1]]].T)
        table.refuse(np.minimum(first, second) < 0, "the error is negative")
        if values == "nk":
            first, second = (
                2 * np.hypot(real * first, imag * second),
                2 * np.hypot(imag * first, real * second),
            )
        stderr = first + 1j * second
    used = [table.names[i] or str(i + 1) for i in indices]
    notes = [*table.notes]
    if len(indices) < len(table.names):
        notes.append(f"The columns taken are {', '.join(used)}.")
    return Result(
        2 * np.pi / abscissa if against == "wavelength" else abscissa,
        eps**2 if values == "nk" else eps,
        stderr,
        converged=converged,
        settings={"against": against, "values": values, "columns": used, "notes": notes},
        arrays={"abscissa": abscissa},
    )


def read_permittivity(
    path: str | os.PathLike[str],
    *,
    against: str | None = None,
    values: str | None = None,
    columns: Sequence[int | str] | None = None,
) -> Result:
    """Read a spectrum: a text table, a refractiveindex.info file, or a saved result.

    The CSV and JSON that the commands write are such tables, and a dispersion formula is sampled
    across its range. Headings such as ``wl,n,k`` settle the options, and one that they leave open
    is asked for, never guessed.

    Args:
        path: the file.
        against: ``"frequency"``, ``"wave-number"``, ``"energy"`` or ``"wavelength"``, in any unit.
        values: ``"eps"`` for Re eps and Im eps, or ``"nk"``.
        columns: the abscissa, the two parts, and one or two standard errors if there are any; by
            heading, or by number from 1.

    Returns:
        A `Result`. Its ``k`` is the table's frequency, wave number or energy in its own unit, or
        else 2 pi / wavelength. For a table of n and k, its ``eps`` is the square of n + ik.
    """
    for name, value, allowed in (("against", against, ABSCISSAS), ("values", values, VALUES)):
        if value is not None:
            check_choice(value, name, allowed)
    file = on_disk(source := os.fspath(path))
    if file.format != "zip" or file.suffix in (".xlsx", ".ods") or not os.path.isfile(source):
        return _from_table(_table(file.text(), source), against, values, columns)
    if against or values or columns:
        raise ValueError(f"against, values and columns do not apply to {source}, a saved result")
    if not isinstance(result := load(source), Result):
        raise ValueError(f"{source} holds a sample, not a permittivity")
    return result
