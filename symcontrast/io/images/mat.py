"""MATLAB's MAT files, whose arrays keep MATLAB's order of indices. Version 7.3 is HDF5."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from symcontrast.io.images import hdf5
from symcontrast.io.images.pixels import (
    MAX_METADATA,
    FormatOptions,
    Pixels,
    check_size,
    chosen_dataset,
    stated_sizes,
)
from symcontrast.io.source import Source

_BYTES = {"logical": 1, "single": 4, "double": 8, "sparse": 8} | {
    f"{sign}int{8 * size}": size for sign in ("", "u") for size in (1, 2, 4, 8)
}


def knows(source: Source) -> bool:
    head = source.head(128)
    is_version_4 = (
        source.suffix == ".mat" and b"\0" in head[:4] and not head[:2].strip(b"\0").isalpha()
    )
    return is_version_4 or (head[:6] == b"MATLAB" and head[126:] in (b"IM", b"MI"))


def _fields(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """A variable, or the fields of a struct as name/field."""
    if getattr(getattr(value, "dtype", None), "names", None) and value.size == 1:
        for field in value.dtype.names:
            yield from _fields(f"{name}/{field}", value.flat[0][field])
    else:
        yield name, value


def read(source: Source, options: FormatOptions) -> Pixels:
    from scipy.io import loadmat, whosmat

    if hdf5.knows(source):
        return hdf5.read(source, options)
    with source.open() as file:
        listed = whosmat(file)
        # A struct declares no size. The format keeps it below 4 GB.
        extras = [
            x
            for x, shape, kind in listed
            if kind in (*_BYTES, "char", "struct") and np.prod(shape, dtype=float) <= MAX_METADATA
        ]
        loaded = loadmat(file, variable_names=extras) if extras else {}
        variables = dict(pair for name in extras for pair in _fields(name, loaded[name]))
        shapes = {x: shape for x, shape, kind in listed if kind in _BYTES}
        shapes |= {x: value.shape for x, value in variables.items() if value.dtype.kind in "biufc"}
        wanted = options.dataset
        name = chosen_dataset(
            shapes, wanted.replace(".", "/") if isinstance(wanted, str) else wanted
        )
        if name not in variables:
            check_size(shapes[name], next(_BYTES[kind] for x, _, kind in listed if x == name))
            variables[name] = loadmat(file, variable_names=[name])[name]
    values = variables[name]
    check_size(values.shape, values.dtype.itemsize)
    values = values.toarray() if hasattr(values, "toarray") else values
    group = name.rpartition("/")[0]
    beside = {
        x.rpartition("/")[2]: v for x, v in variables.items() if x.rpartition("/")[0] == group
    }
    sizes, notes = stated_sizes(beside, values.ndim)
    return Pixels(values, "Q" * values.ndim, sizes, (f"The image is the variable {name}.", *notes))
