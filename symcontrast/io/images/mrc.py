"""MRC2014 and CCP4 maps, with the further modes and the unsigned bytes of IMOD."""

from math import prod
from typing import Any

import numpy as np

from symcontrast._base.warnings import warn
from symcontrast.io.images.pixels import (
    FormatOptions,
    Pixels,
    Refusal,
    calibration,
    check_size,
    read_block,
)
from symcontrast.io.source import Source

_HEADER = 1024
_SUFFIXES = (".mrc", ".mrcs", ".rec", ".map", ".ccp4", ".st", ".ali")
_RGB, _NIBBLES = 16, 101
_IMOD = 1146047817
_VOLUME_STACKS = range(401, 631)  # space groups


def knows(source: Source) -> bool:
    """Files from before 2000 have no signature."""
    head = source.head(_HEADER)
    marked = head[208:211] == b"MAP" or source.suffix in _SUFFIXES
    return marked and head[12:16].count(0) >= 3 and head[:4].count(0) >= 1  # the mode, and nx


def _header(head: bytes) -> tuple[Any, str]:
    """In the byte order that gives small numbers, since the machine stamp is often wrong."""
    from mrcfile.dtypes import HEADER_DTYPE

    order = min("<>", key=lambda x: np.frombuffer(head, f"{x}u4", 4).sum(dtype=float))
    return np.frombuffer(head, HEADER_DTYPE.newbyteorder(order), 1)[0], order


def _dtype(header: Any, head: bytes, order: str) -> np.dtype:
    from mrcfile.utils import dtype_from_mode

    mode = int(header["mode"])
    stamp, flags = np.frombuffer(head, f"{order}i4", 2, 152)
    unsigned = not flags & 1 if stamp == _IMOD else header["dmax"] > 127
    if mode in (_RGB, _NIBBLES) or (mode == 0 and unsigned):
        return np.dtype(np.uint8)
    return np.dtype(dtype_from_mode(mode)).newbyteorder(order)


def read(source: Source, options: FormatOptions) -> Pixels:
    head = source.head(_HEADER)
    header, order = _header(head)
    nx, ny, nz, mode, mz, group = (int(header[x]) for x in ("nx", "ny", "nz", "mode", "mz", "ispg"))
    check_size((nz, ny, nx), 1)
    shape = (nz, ny, (nx + 1) // 2 if mode == _NIBBLES else nx, 3 if mode == _RGB else 1)
    dtype, start = _dtype(header, head, order), _HEADER + max(int(header["nsymbt"]), 0)
    length, needed = max(source.size - start, 0), prod(shape) * dtype.itemsize
    with source.open() as file:
        file.seek(start)
        values = read_block(file, min(length, needed), shape, dtype)
    if length > needed:
        warn(f"{source.name} has {length - needed:,} bytes more than its header declares")
    if mode == _NIBBLES:
        values = np.concatenate([values & 15, values >> 4], -1).reshape(nz, ny, -1, 1)[:, :, :nx]
    if any(angle and abs(angle - 90) > 1e-3 for angle in header["cellb"].tolist()):
        raise Refusal("its cell is oblique; resample it on a rectangular grid")

    stored = [int(header[x]) for x in ("maps", "mapr", "mapc")]
    places = (
        [stored.index(axis) for axis in (3, 2, 1)] if sorted(stored) == [1, 2, 3] else [0, 1, 2]
    )
    counts = (int(header[f"m{x}"]) for x in "zyx")
    sizes = [
        n > 0 and float(f"{header['cella'][x] / n:.7g}") for x, n in zip("zyx", counts, strict=True)
    ]
    # Many tomograms have the space group 0 of a stack of images, but a cell that spans them.
    stacked = source.suffix in (".mrcs", ".st", ".ali") or (group == 0 and mz == 1)
    volumes = nz // mz if group in _VOLUME_STACKS and mz > 0 else 1
    values = values.reshape(volumes, -1, *values.shape[1:]).transpose(
        0, *(1 + i for i in places), 4
    )
    axes = "QTYXS" if stacked and volumes == 1 else "TZYXS"
    return Pixels(values, axes, calibration([None, *sizes, None], ["Å"] * 5))
