"""NRRD, with its header attached or detached. It lists the fastest axis first."""

import bz2
import gzip
import os
import re
from codecs import BOM_UTF8
from io import BytesIO
from typing import IO, Any

import numpy as np

from symcontrast.io.images.pixels import FormatOptions, Pixels, Refusal, calibration, check_size
from symcontrast.io.source import MAX_FILE_BYTES, Source, on_disk

_LONGEST_HEADER = 2**22
_PACKED: dict[str, Any] = {"gzip": gzip.open, "gz": gzip.open, "bzip2": bz2.open, "bz2": bz2.open}
_KINDS = {"domain": "Q", "space": "Q", "???": "Q", "none": "Q", "time": "T"}
_KINDS |= dict.fromkeys(("rgb-color", "rgba-color", "3-color", "4-color"), "S")


def knows(source: Source) -> bool:
    return source.head(7) == b"NRRD000" or source.suffix in (".nrrd", ".nhdr")


def _header(source: Source) -> tuple[dict[str, Any], int]:
    """The fields, and where they end. pynrrd gets text, or it would drop the µ of a unit."""
    import nrrd

    head = source.head(_LONGEST_HEADER)
    if not head.removeprefix(BOM_UTF8).startswith(b"NRRD000"):
        raise Refusal("it does not start with NRRD000, as a header in ASCII or UTF-8 does")
    blank = re.search(rb"\n\r?\n|\r\r", head)
    lines = []
    for line in head[: blank.start() if blank else None].splitlines():
        try:
            text = line.decode("utf-8-sig")
        except UnicodeDecodeError:
            text = line.decode("latin-1")
        field, colon, value = text.partition(":")
        field = re.sub("^(data|line|byte) ?(file|skip)$", r"\1 \2", field.lower())
        if field == "data file" and re.match(r"\s*(LIST\b|\S*%\d*d\S* -?\d)", value):
            raise Refusal("its data are in several files; join them with unu save")
        if not value.startswith("="):  # a writer's own key
            value = value.lower() if field in ("type", "encoding", "endian", "kinds") else value
            lines.append(field + colon + value if colon else text)
    return dict(nrrd.read_header(lines)), blank.end() if blank else len(head)


def _values(header: dict[str, Any], file: IO[bytes]) -> np.ndarray:
    """The array. It is unpacked here, so that no more is unpacked than the header declares."""
    import nrrd

    layout = {key: header[key] for key in ("type", "dimension", "sizes", "endian") if key in header}
    encoding, skip = header["encoding"], header.get("byte skip", 0)
    probe = layout | {
        "encoding": "raw",
        "endian": "little",
        "dimension": 1,
        "sizes": np.ones(1, int),
    }
    itemsize = nrrd.read_data(probe, BytesIO(bytes(8))).itemsize
    check_size(header["sizes"], itemsize)
    length = int(header["sizes"].prod()) * itemsize
    for _ in range(header.get("line skip", 0)):
        if not file.readline(_LONGEST_HEADER):
            break
    if not -1 <= skip <= MAX_FILE_BYTES:
        raise Refusal(f"it is damaged: its byte skip is {skip}")
    stream: Any = _PACKED[encoding](file) if encoding in _PACKED else file
    if skip < 0:
        stream.seek(max(stream.seek(0, os.SEEK_END) - length, 0))
    else:
        stream.seek(skip, os.SEEK_CUR)
    if encoding == "hex":
        data = bytes.fromhex("".join(stream.read().decode().split()))
    elif encoding == "raw" or encoding in _PACKED:
        data = stream.read(length)
        stream.read(1)  # at the end of a packed stream, this checks its sum
    else:
        return nrrd.read_data(layout | {"encoding": encoding}, BytesIO(stream.read()), None, "C")
    return nrrd.read_data(layout | {"encoding": "raw"}, BytesIO(data), None, "C")


def _calibration(header: dict[str, Any]) -> tuple[list[Any], list[str], list[str]]:
    """The step, the unit and the letter of each axis."""
    dim = header["dimension"]
    letters = [_KINDS.get(kind, "C") for kind in header.get("kinds", ["none"] * dim)]
    steps, units = list(header.get("spacings", [np.nan] * dim)), header.get("units", [""] * dim)
    low, high = (header.get(f"axis {x}", header.get(f"axis{x}")) for x in ("mins", "maxs"))
    if "spacings" not in header and low is not None and high is not None:
        centers = header.get("centerings") or header.get("centers", "cell " * dim).split()
        steps = list((high - low) / np.maximum(header["sizes"] - np.equal(centers, "node"), 1))
    if "space directions" in header:
        width = max(len(x) for x in header["space directions"] if x is not None)
        vectors = np.array(
            [[np.nan] * width if x is None else x for x in header["space directions"]]
        )
        space_units = header.get("space units", [""] * width)
        known = ~np.isnan(vectors).any(axis=1)
        directions = vectors[known] / np.linalg.norm(vectors[known], axis=1, keepdims=True)
        if np.abs(directions @ directions.T - np.eye(known.sum())).max() > 1e-3:
            raise Refusal("its axes are not at right angles; resample it on a rectangular grid")
        for axis, vector in enumerate(vectors):
            if not known[axis]:
                letters[axis] = letters[axis].replace("Q", "C")
                continue
            along = {unit for unit, x in zip(space_units, vector, strict=True) if x}
            if len(along) > 1:
                raise Refusal(f"its axis {axis} mixes the units {' and '.join(sorted(along))}")
            steps[axis], units[axis] = np.linalg.norm(vector), along.pop()
            if width == 4 and vector[3] and header.get("space", "").lower().endswith(("t", "time")):
                letters[axis] = "T"
    return steps, units, letters


def read(source: Source, options: FormatOptions) -> Pixels:
    header, start = _header(source)
    if "data file" in header:
        path = os.path.join(os.path.dirname(source.name), header["data file"])
        if not os.path.isfile(path):
            raise Refusal(f"its data file {path} is missing")
        source, start = on_disk(path), 0
    with source.open() as file:
        file.seek(start)
        values = _values(header, file)
    steps, units, letters = (x[::-1] for x in _calibration(header))
    return Pixels(values, "".join(letters), calibration(steps, units))
