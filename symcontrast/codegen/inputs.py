"""The values that a kernel is called with, as the numbers and arrays that it computes on."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from symcontrast._base.labels import plain
from symcontrast.codegen.precise import constant_parts, to_double
from symcontrast.numerics.balls import to_ball, working_precision

_SCALARS = {float, np.float64, complex, np.complex128}


class OutOfRange(Exception):
    """A number is too large or too small for a double."""


def unpacked(symbols: tuple[Any, ...], values: Any) -> Iterator[Any]:
    """One value for each symbol. A list of symbols takes a sequence, or an array's first axis."""
    for symbol, value in zip(symbols, values, strict=True):
        if not isinstance(symbol, tuple):
            yield value
        elif (
            hasattr(value, "__len__")
            and getattr(value, "ndim", None) != 0
            and len(value) == len(symbol)
        ):
            yield from unpacked(symbol, value)
        else:
            raise ValueError(f"the argument {symbol} takes {len(symbol)} values, not {value!r}")


def usual_doubles(args: Sequence[Any]) -> tuple[list[Any], tuple[int, ...]] | None:
    """Doubles that need no checks, and their common shape; None for any other arguments."""
    inputs: list[Any] = []
    shape: tuple[int, ...] = ()
    for x in args:
        kind = type(x)
        if kind is np.ndarray and x.dtype.char in "dD":
            if not x.ndim:
                x = x.item()
            elif not shape:
                shape = x.shape
            elif x.shape != shape:
                try:
                    shape = np.broadcast(*inputs, x).shape
                except ValueError:
                    return None
        elif kind is int and abs(x) < 2**53:
            x = float(x)
        elif kind not in _SCALARS:
            return None
        inputs.append(x)
    return inputs, shape


def as_array(value: Any, symbol: Any, exact: bool) -> Any:
    """Float64 or complex128, or with ``exact`` the numbers as they were given."""
    if type(value) is np.ndarray and value.dtype.char in "dD":
        return value
    value = plain(value, symbol)
    try:
        if np.ma.is_masked(value):
            raise TypeError("it has masked elements")
        keep = exact and not isinstance(value, np.ndarray | np.generic)
        array = np.asarray(value, object if keep else None)
        if array.dtype.kind == "O":
            with working_precision(80):
                balls = [to_ball(x) for x in array.flat]
            if not exact:
                array = np.array([to_double(z) for z in balls]).reshape(array.shape)
                if any(abs(constant_parts(z)[1]) > 1020 for z in balls):
                    raise OutOfRange
        elif array.dtype.kind not in "biufc":
            raise TypeError(f"{value!r} is not a number")
    except (TypeError, ValueError) as error:
        raise TypeError(f"{symbol} must be a number or an array of numbers: {error}") from None
    return (
        array if exact else array.astype(complex if array.dtype.kind == "c" else float, copy=False)
    )
