"""Parameters of media: numbers, or SymPy expressions that stand for them."""

from fractions import Fraction
from math import isfinite
from numbers import Integral, Real
from typing import Any, TypeAlias

import sympy as sp

Parameter: TypeAlias = Any  # a real number of any type, or a SymPy expression


def is_parameter(value: object) -> bool:
    return isinstance(value, Real | sp.Expr) and not isinstance(value, bool)


def numeric_value(value: Parameter, name: str) -> float | None:
    """A parameter as a float, or None if it holds symbols."""
    if not is_parameter(value):
        raise TypeError(f"{name} must be a real number or a SymPy expression, not {value!r}")
    if isinstance(value, sp.Expr) and value.free_symbols:
        return None
    try:
        number = float(value)
    except TypeError:
        raise ValueError(f"{name} must be real and finite, not {value}") from None
    if not isfinite(number):
        raise ValueError(f"{name} must be finite, not {value}")
    return number


def exact(value: Parameter) -> sp.Expr:
    """A parameter as a SymPy expression, with each float read as the decimal that it prints as."""
    if isinstance(value, sp.Expr):
        return value.xreplace({x: sp.Rational(str(x)) for x in value.atoms(sp.Float)})
    if hasattr(value, "_mpf_"):
        return sp.Rational(sp.Float._new(value._mpf_, max(value._mpf_[3], 53)))
    return sp.Rational(Fraction(str(value)))


def check_dim(dim: object, allowed: tuple[int, ...], owner: str) -> None:
    choices = " or ".join(map(str, allowed))
    if isinstance(dim, bool) or not isinstance(dim, Integral | float):
        raise TypeError(f"dim must be the integer {choices}, not {dim!r}")
    if not isinstance(dim, Integral) or dim not in allowed:
        raise ValueError(f"dim must be {choices} for {owner}; dimension {dim} is not supported")


def check_fraction(phi: Parameter) -> float | None:
    number = numeric_value(phi, "phi")
    if number is not None and not 0 <= number <= 1:
        raise ValueError(f"phi is a volume fraction and must lie in [0, 1], not {phi}")
    return number


def check_positive(value: Parameter, name: str) -> float | None:
    number = numeric_value(value, name)
    if (number is not None and number <= 0) or (number is None and value.is_positive is False):
        raise ValueError(f"{name} must be positive, not {value}")
    return number
