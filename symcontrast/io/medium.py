"""The one place that decides how a file becomes a medium."""

import os
from collections.abc import Sequence

from symcontrast.io.measured import medium_from_table
from symcontrast.io.table import read_table
from symcontrast.media.base import IsotropicMedium


def read_medium(
    path: str | os.PathLike[str],
    *,
    kind: str | None = None,
    dim: int | None = None,
    phi: float | None = None,
    columns: Sequence[int | str] | None = None,
    spacing: float | None = None,
) -> IsotropicMedium:
    """Read a measured table as a medium; its ``notes`` report each choice that was made.

    ``kind``, ``dim`` and ``phi`` are those of `symcontrast.media.from_table`. Each is taken from
    the file where the file settles it; otherwise the error asks for it. ``columns`` names the
    abscissa and then the values, by heading or by number from 1; several columns of values are
    averaged. In a table of S2 or autocovariance with no r column, ``spacing`` is the distance
    between rows (1 unless given).
    """
    return medium_from_table(
        read_table(path), kind=kind, dim=dim, phi=phi, columns=columns, spacing=spacing
    )
