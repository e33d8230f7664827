"""HDF5, with the ways in which Fiji, ilastik, NeXus and MATLAB describe an array."""

import json
import re
from typing import Any

import numpy as np

from symcontrast.io.images.axes import axis_letter
from symcontrast.io.images.pixels import (
    MAX_METADATA,
    SPACE,
    FormatOptions,
    Pixels,
    Refusal,
    as_text,
    calibration,
    check_size,
    chosen_dataset,
    stated_sizes,
)
from symcontrast.io.source import Source


def knows(source: Source) -> bool:
    """The signature stands first, or after a user block."""
    head = source.head()
    return any(head.startswith(b"\x89HDF\r\n\x1a\n", n) for n in (0, *(512 << i for i in range(7))))


def _is_numeric(dataset: Any) -> bool:
    is_text = as_text(dataset.attrs.get("MATLAB_class", "")) == "char"
    numeric = dataset.dtype.kind in "biufc" or dataset.dtype.names == ("real", "imag")
    return numeric and not is_text and dataset.shape is not None


def _names(stated: Any) -> list[str]:
    """The names in an attribute that lists axes, as "zyx", "theta:y:x" or an array."""
    names = [as_text(x) for x in np.ravel(stated)]
    if len(names) != 1:
        return names
    return (
        list(names[0]) if re.fullmatch("[tczyx]+", names[0], re.I) else re.split("[:,]", names[0])
    )


def _axis_names(dataset: Any) -> list[str]:
    attributes = dataset.attrs
    found = [_names(x.attrs["axes"]) for x in (dataset, dataset.parent) if "axes" in x.attrs]
    if "axistags" in attributes:
        found.append([axis["key"] for axis in json.loads(as_text(attributes["axistags"]))["axes"]])
    if as_text(attributes.get("IMAGE_SUBCLASS", "")) == "IMAGE_TRUECOLOR":
        by_plane = as_text(attributes.get("INTERLACE_MODE", "")) == "INTERLACE_PLANE"
        found.append(list("SYX" if by_plane else "YXS"))
    found.append(
        [x.label or (x[0].name.rpartition("/")[2] if len(x) else "") for x in dataset.dims]
    )
    return next(names for names in found if len(names) == dataset.ndim)


def _step(dataset: Any, axis: int, name: str) -> tuple[float | None, str]:
    """The step and the unit of an axis's coordinates: a dimension scale, or a NeXus axis."""
    scales = dataset.dims[axis]
    scale: Any = scales[0] if len(scales) else dataset.parent.get(name) if name else None
    count = dataset.shape[axis]
    if getattr(scale, "shape", None) not in ((count,), (count + 1,)) or count < 2:
        return None, ""
    if scale.dtype.kind not in "iuf" or axis_letter(name) in "TCA":
        return None, ""
    points = scale[()].astype(float)
    step = (points[-1] - points[0]) / (len(points) - 1)
    if np.ptp(np.diff(points)) > 0.01 * abs(step):
        raise Refusal(f"its coordinates {scale.name} are not in equal steps; resample it")
    digits = np.finfo(scale.dtype).precision if scale.dtype.kind == "f" else 15
    return float(f"{step:.{digits}g}"), as_text(
        scale.attrs.get("units", scale.attrs.get("unit", ""))
    )


def _entries(dataset: Any, datasets: dict[str, Any]) -> dict[str, Any]:
    """The attributes of a dataset and its groups, and the short datasets beside it."""
    group, entries = dataset.parent, dict(dataset.file.attrs)
    for path, other in datasets.items():
        if other.parent == group and 0 < (other.size or 0) <= MAX_METADATA and not other.external:
            name, value = path.rpartition("/")[2], other[()]
            is_text = as_text(other.attrs.get("MATLAB_class", "")) == "char"
            entries[name] = "".join(map(chr, value.ravel())) if is_text else value
            if "units" in other.attrs:
                entries[f"{name}_unit"] = other.attrs["units"]
    own = dict(dataset.attrs)
    return entries | dict(group.attrs) | own


def read(source: Source, options: FormatOptions) -> Pixels:
    try:
        import h5py
    except ImportError:
        raise Refusal("HDF5 needs h5py: pip install 'symcontrast[formats]'") from None

    datasets: dict[str, Any] = {}

    def collect(path: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset) and not path.startswith("#"):  # MATLAB's own
            datasets[path] = item

    with source.open() as stream, h5py.File(stream, "r") as file:
        file.visititems(collect)
        wanted, of_matlab = options.dataset, source.head(6) == b"MATLAB"
        if isinstance(wanted, str):
            wanted = wanted.replace(".", "/") if of_matlab else wanted
            if isinstance(file.get(wanted, getlink=True), h5py.SoftLink | h5py.HardLink):
                collect(wanted.strip("/"), file[wanted])  # a second name is not visited
        order = slice(None, None, -1 if of_matlab else 1)
        shapes = {path: x.shape[order] for path, x in datasets.items() if _is_numeric(x)}
        dataset = datasets[name := chosen_dataset(shapes, wanted)]
        if dataset.is_virtual or dataset.external:
            raise Refusal(f"the values of {name} are in other files; name the file that holds them")
        check_size(dataset.shape, dataset.dtype.itemsize)
        check_size(dataset.chunks or (), dataset.dtype.itemsize)
        values = dataset[()]
        if values.dtype.names:
            values = values["real"] + 1j * values["imag"]
        names = _axis_names(dataset)
        axes = "".join("S" if x == "S" else axis_letter(x) for x in names)
        space = [i for i, letter in enumerate(axes) if letter in SPACE]
        sizes, notes = stated_sizes(_entries(dataset, datasets), len(space))
        if not sizes:  # the axes of length 1 may go uncounted
            space = [i for i in space if values.shape[i] > 1]
            sizes, notes = stated_sizes(_entries(dataset, datasets), len(space))
        sizes = {space[i]: size for i, size in sizes.items()} or calibration(
            *zip(*(_step(dataset, *pair) for pair in enumerate(names)), strict=True)
        )
    values = values.T if of_matlab else values
    return Pixels(values, axes, sizes, (f"The image is the dataset {name}.", *notes))
