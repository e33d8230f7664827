"""Bare values, with their shape and type in the file's name or in the options."""

import re
from math import prod
from pathlib import PurePath
from typing import Any

import numpy as np

from symcontrast._base.arguments import whole_number
from symcontrast._base.warnings import warn
from symcontrast.io.formats.arrays import could_be_lengths
from symcontrast.io.images.pixels import FormatOptions, Pixels, Refusal, read_block
from symcontrast.io.source import Source

_SUFFIXES = (".raw", ".vol", ".img", ".bin", ".dat")
_SHAPE = re.compile(r"(?<![\d.])\d+(?:[x×]\d+){1,2}(?![\d]|[x×]\d|\.\d|[nuµm]m(?![a-z]))", re.I)
_C_TYPES = {
    "uchar": "u1",
    "ubyte": "u1",
    "ushort": "u2",
    "short": "i2",
    "float": "f4",
    "double": "f8",
}
_TYPE = re.compile(
    r"(?<![a-z])(?:(?P<kind>uint|int|float|complex|[uif])(?P<bits>8|16|32|64|128)"
    r"|(?<![\dx])(?P<depth>8|16)[-_ ]?bits?(?:[-_ ]?(?P<sign>signed|unsigned))?"
    rf"|(?P<word>{'|'.join(_C_TYPES)}))(?:le|be)?(?![a-z\d])"
)
_BIG_ENDIAN = re.compile(r"(?<![a-z])(be|msb|big[-_ ]?endian)(?![a-z])")
_SMOOTHER = 0.7  # of the differences between rows, which shows that a width is the true one


def _name(source: Source) -> str:
    return PurePath(source.name.lower().removesuffix(".gz")).stem


def _named_shape(source: Source) -> tuple[int, ...] | None:
    """A name gives width x height x depth. Of several such, that which fits the size counts."""
    shapes = [tuple(map(int, re.findall(r"\d+", x)))[::-1] for x in _SHAPE.findall(_name(source))]
    return max(
        shapes,
        key=lambda x: (source.size in [prod(x) << i for i in range(5)], prod(x)),
        default=None,
    )


def _spelled_type(text: str) -> np.dtype | None:
    if not (found := _TYPE.search(text)):
        return None
    if found["word"]:
        code = _C_TYPES[found["word"]]
    else:
        kind = found["kind"] or ("i" if found["sign"] == "signed" else "u")
        code = f"{kind[0]}{int(found['bits'] or found['depth']) // 8}"
    try:
        return np.dtype((">" if _BIG_ENDIAN.search(text) else "<") + code)
    except TypeError:
        return None


def _is_neither_text_nor_points(head: bytes) -> bool:
    doubles = np.frombuffer(head, "<f8", len(head) // 8)
    are_points = (doubles != 0).any() and could_be_lengths(doubles)
    return not are_points and not re.search(rb"\d\0?\r?\0?\n", head[:4096]) and b"\0" in head


def knows(source: Source) -> bool:
    """By a name that fits its size. Tables and points share these endings."""
    if source.suffix not in _SUFFIXES:
        return False
    shape, dtype = _named_shape(source), _spelled_type(_name(source))
    if shape and source.size == prod(shape) * (1 if dtype is None else dtype.itemsize):
        return True
    own_ending = source.suffix in (".raw", ".vol")
    return own_ending and bool(
        (shape and dtype is not None) or _is_neither_text_nor_points(source.head())
    )


def _given_type(dtype: Any) -> np.dtype:
    found = None
    if isinstance(dtype, np.dtype | type) or re.fullmatch(
        r"[<>=|]?[uifc](1|2|4|8)|bool", str(dtype)
    ):
        try:
            found = np.dtype(dtype)
        except TypeError:
            found = None
    elif isinstance(dtype, str):
        found = _spelled_type(dtype.lower())
    if found is None or found.kind not in "biufc":
        raise Refusal(f"dtype must be a type such as uint8, int16be, float32 or >u2, not {dtype!r}")
    return np.dtype(np.uint8) if found.kind == "b" else found


def _given_shape(shape: Any) -> tuple[int, ...]:
    if isinstance(shape, str) or not np.iterable(shape) or len(list(shape)) not in (2, 3, 4):
        raise Refusal(f"shape must list the slices, rows and columns, not be {shape!r}")
    try:
        return tuple(whole_number(side, "shape", 1) for side in shape)
    except (TypeError, ValueError) as error:
        raise Refusal(str(error)) from None


def _is_reversed(values: np.ndarray) -> bool:
    """Whether neighbouring rows are much more alike if the first side is the width."""
    middle = values.ravel()[max(values.size // 2 - 2**19, 0) :][: 2**20].real.astype(float)
    widths = values.shape[0], values.shape[-1]
    if (
        max(widths) >= middle.size // 2
        or not np.isfinite(middle).all()
        or widths[0] % widths[1] == 0
    ):
        return False
    along, other, own = (np.abs(middle[n:] - middle[:-n]).mean() for n in (1, *widths))
    return bool(other < _SMOOTHER * own and along < _SMOOTHER * own and other < 3 * along)


def read(source: Source, options: FormatOptions) -> Pixels:
    shape = _named_shape(source) if options.shape is None else _given_shape(options.shape)
    dtype = _spelled_type(_name(source)) if options.dtype is None else _given_type(options.dtype)
    if shape is None:
        raise Refusal("a raw volume needs shape and dtype, or a name like a_300x200x100_uint8.raw")
    if dtype is None:
        if source.size > prod(shape) and source.size % prod(shape) == 0:
            raise Refusal(f"it has {source.size // prod(shape)} bytes for each voxel; give dtype")
        dtype = np.dtype(np.uint8)
    with source.open() as file:
        values = read_block(file, source.size, shape, dtype)
    if _is_reversed(values):
        if options.shape is None:
            values = values.reshape(shape[::-1])
        warn(
            f"the rows of {source.name} join up in the shape {shape[::-1]} (slices, rows, columns) "
            f"and not in {shape}; it is read as {values.shape}, and shape chooses"
        )
    order = (
        "" if dtype.itemsize == 1 else "big-endian " if dtype.str[0] == ">" else "little-endian "
    )
    note = f"The file is read as {order}{dtype.name}, with {values.shape[-1]} values in a row."
    return Pixels(values, "Q" * len(shape), notes=(note,))
