"""Points as arrays: NPY files, and the bare doubles of PackingGeneration."""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from symcontrast._base.archive import npy_header
from symcontrast.io.frames import Frame, LazyFrame, check_count
from symcontrast.io.source import Source, on_disk
from symcontrast.io.table import Table


def _table(values: np.ndarray, name: str) -> Table:
    rows = np.arange(1, len(values) + 1)
    return Table(name, values.astype(float), ("",) * values.shape[1], rows)


def npy_frames(source: Source, wanted: bool) -> list[LazyFrame]:
    """The frames of an array N x columns or frames x N x columns; none for an image.

    Unless points are ``wanted``, they have at most four columns, and more values than a mask has.
    """
    with source.open() as file:
        try:
            shape, dtype = npy_header(file, source.size)
        except ValueError as error:
            raise ValueError(f"{source.name}: {error}") from None
        shaped = len(shape) in (2, 3) and dtype.kind in "iuf"
        if wanted and not shaped:
            raise ValueError(f"{source.name} must have a row of real numbers for each point")
        narrow = shaped and shape[-1] <= 4 and (len(shape) == 2 or dtype.kind == "f")
        if not wanted and not (narrow and (len(shape) == 2 or shape[-1] > 1)):
            return []
        check_count(shape[-2], source.name)
        values = np.lib.format.read_array(file, allow_pickle=False)
    if not wanted and (
        np.isin(values, (0, 1, 255)).all() if values.ndim == 2 else np.unique(values[:1]).size < 3
    ):
        return []

    def frame(rows: np.ndarray) -> Frame:
        return Frame(_table(rows, source.name))

    return [partial(frame, rows) for rows in (values if values.ndim == 3 else [values])]


def is_binary(source: Source) -> bool:
    """Whether a file is raw numbers. Round ones are mostly zero bytes, as UTF-16 is half."""
    if re.search(r'[0-9][\s,;|"]+[-+.]?[0-9]', source.start()):  # among words of any script
        return False
    head = source.head()
    rest = head.replace(b"\0", b"")
    legible = len(re.findall(rb"[\t-\r -~]", rest))
    return legible < 0.7 * len(rest) or (rest != head and not re.search(rb"[\r\n]", rest))


def could_be_lengths(doubles: np.ndarray) -> bool:
    """Whether numbers have sizes that a length in some unit has, as other bytes rarely do."""
    sizes = np.abs(doubles[doubles != 0])
    return bool(((sizes > 1e-60) & (sizes < 1e60)).all())


def binary_table(source: Source, layout: str) -> Table:
    """Bare little-endian doubles, with one for each letter of ``layout`` in a row."""
    row = 8 * len(layout)
    expected = f"{source.name} is not rows of little-endian float64 {', '.join(layout)}"
    check_count(source.size // row, source.name)
    if source.size % row or not source.size:
        raise ValueError(f"{expected}: it has {source.size} bytes, and a row has {row}")
    values = np.frombuffer(source.head(source.size), "<f8").reshape(-1, len(layout))
    if not could_be_lengths(values):
        raise ValueError(f"{expected}: read that way, it holds NaN or absurd values")
    note = f"The file is read as float64 {', '.join(layout)}; kind names other columns."
    return replace(_table(values, source.name), notes=(note,))


def with_sidecar(table: Table, path: str) -> tuple[Table, np.ndarray | None]:
    """The box from the .nfo file that PackingGeneration writes beside its .xyzd file."""
    sidecar = Path(path).with_suffix(".nfo")
    text = on_disk(str(sidecar)).text() if sidecar.is_file() else ""
    number = r"[ \t]+(\d+\.?\d*(?:[eE][+-]?\d+)?)"
    count, sides = re.search(r"\bN:\s*(\d+)", text), re.search(rf"Dimensions:{number * 3}\s", text)
    if not count or not sides:
        return table, None
    if int(count[1]) != len(table.values):
        raise ValueError(
            f"{sidecar} describes {count[1]} spheres, and {table.source} holds "
            f"{len(table.values)}; give box if they do not belong together"
        )
    note = f"The box is that of {sidecar.name}."
    if porosity := re.search(rf"Final Porosity:{number}", text):
        note += f" It states phi = {1 - float(porosity[1]):.6g}; giving phi rescales the diameters."
    noted = replace(table, notes=(*table.notes, note))
    return noted, np.diag([float(side) for side in sides.groups()])
