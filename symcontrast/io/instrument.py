"""What a table of intensities says about the instrument: its slit, beam stop and masks."""

import re

import numpy as np

from symcontrast._base.warnings import warn
from symcontrast.io.headings import bare_name, length_power, split_unit
from symcontrast.io.table import Table
from symcontrast.media.tables.curve import Array

_RESOLUTION = re.compile(r"d ?q\w?|(d ?)?sig(ma)? ?q|q ?(dev|res\w*|err\w*|sig\w*)|σ ?q|dx|res\w*")
_SLIT = re.compile(r"d ?q ?l|dxl|slit ?(length|height)")
_SMEARED = re.compile(r"slit[ _-]?(smear|length|height)|\bSMR_|line[ -]collimat", re.IGNORECASE)
_LIT = 0.95  # least shadow factor of a row that is kept; the beam stop has dimmed the others


def _headed(table: Table, pattern: re.Pattern[str]) -> list[int]:
    return [i for i, name in enumerate(table.names) if pattern.fullmatch(split_unit(name)[0])]


def measured_rows(table: Table, columns: list[int]) -> Table:
    """The rows that have a value in these columns, outside the beam stop's shadow."""
    missing = ~np.isfinite(table.values[:, columns]).any(axis=1)
    if missing.any():
        note = f"{missing.sum()} row(s) with no value were left out."
        table = table.rows(np.flatnonzero(~missing), note)
    for column in _headed(table, re.compile("shadow ?(factor)?")):
        shaded = table.values[:, column] < _LIT
        if shaded.any() and not shaded.all():
            note = f"{shaded.sum()} row(s) with a shadow factor below {_LIT} were left out."
            table = table.rows(np.flatnonzero(~shaded), note)
    return table


def slit_lengths(table: Table, abscissa: int, used: list[int]) -> tuple[Array, str] | None:
    """The slit length of each row, 0 for a pinhole, and its unit if that is its own.

    canSAS has it as dQl, and NIST as a negative resolution in the fourth column.
    """
    resolutions = _headed(table, _RESOLUTION)
    if not resolutions and abscissa == 0 and len(table.names) in (4, 6):
        name = bare_name(table.names[3])
        resolutions = [3] if 3 not in used and (not name or name.startswith("sig")) else []
    found = [(i, np.abs(table.values[:, i])) for i in _headed(table, _SLIT)]
    found += [(i, -table.values[:, i]) for i in resolutions]
    for column, values in found:
        slit = np.where(values > 0, values, 0)
        if slit.any() and (table.names[column] or np.unique(slit).size <= 2):
            stated = split_unit(table.label(column))[1]
            return slit, stated if length_power(stated) else ""
    text = "\n".join([*table.header, *table.names])
    denied = re.search(r"(?i)de-?smear|\bDSM_|slit[ _]?(length|height)\W*0(\.0*)?(?![.\d])", text)
    if _SMEARED.search(text) and not denied:
        warn(
            f"{table.source} speaks of a slit, but has no column of its length; give slit_length "
            "to undo the smearing, or 0 if there is none"
        )
    return None
