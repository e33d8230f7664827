"""Arguments that hold symbols, for which a function returns an expression."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import sympy as sp

from symcontrast._base.arguments import broadcast, exact_complex, is_function
from symcontrast._base.labels import plain

_MAX_EXPRESSIONS = 1000


def has_symbols(*values: Any) -> bool:
    """Whether any of these holds a symbol, also inside lists, dictionaries and media."""
    for value in values:
        if value is None or type(value) in (int, float, complex):
            continue
        if isinstance(value, np.ndarray):
            found = value.dtype == object and has_symbols(*value.flat)
        elif isinstance(value, list | tuple):
            found = has_symbols(*value)
        elif isinstance(value, sp.Basic):
            found = bool(value.free_symbols)
        elif isinstance(value, Mapping):
            found = has_symbols(*value.values())
        else:
            found = getattr(value, "is_symbolic", False) is True
        if found:
            return True
    return False


def each_expression(
    build: Callable[[dict[str, Any]], Any], given: Mapping[str, Any], dps: Any
) -> Any:
    """``build`` for each element of the arguments, which broadcast. It gets them exact.

    Functions are passed on as they are. Arrays give an array of expressions.
    """
    if dps is not None:
        raise ValueError("dps needs numbers; with symbols, give it to the function from generate")
    arrays = {name: np.asarray(plain(x, name), dtype=object) for name, x in given.items()}
    together = np.broadcast(*broadcast(arrays).values())
    if together.size > _MAX_EXPRESSIONS:
        raise ValueError(
            f"symbols beside arrays give an expression for each of {together.size} elements, and "
            f"the limit is {_MAX_EXPRESSIONS}; use a symbol in place of the array, and generate"
        )
    results = np.empty(together.size, dtype=object)
    for n, values in enumerate(together):
        pairs = zip(given, values, strict=True)
        results[n] = build(
            {key: x if is_function(x) else exact_complex(x, key) for key, x in pairs}
        )
    return results.reshape(together.shape)[()]


def value_at(value: Any, name: str, argument: sp.Expr) -> sp.Expr:
    """A constant, or what a function gives for a symbolic argument."""
    if not is_function(value):
        return value
    try:
        found = value(argument)
    except (TypeError, ValueError, AttributeError) as cause:
        raise TypeError(
            f"{name} is a function that does not take symbols; write it in SymPy, or give a symbol "
            "in its place"
        ) from cause
    return exact_complex(found, name)


def upper_half_plane(k: Any, name: str) -> sp.Expr:
    """A wave number that is not known to have gain."""
    k = exact_complex(k, name)
    if k.is_number and complex(k).imag < 0:
        raise ValueError(f"{name} must have Im {name} >= 0, as time goes as exp(-i omega t)")
    return k
