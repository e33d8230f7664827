"""Checks of arguments. Each returns the value in the form that is used, or raises naming it."""

import cmath
from collections.abc import Collection, Mapping
from contextlib import suppress
from fractions import Fraction
from math import isfinite
from numbers import Complex, Integral, Number, Real
from typing import Any, TypeAlias

import numpy as np
import sympy as sp

from symcontrast._base.labels import plain
from symcontrast._base.warnings import warn

Parameter: TypeAlias = Any  # a real number of any type, or a SymPy expression

_MAX_DPS = 10_000
_PARAMETERS = (float, int, Real, sp.Expr)  # the first two are quick to test

# Options


def check_flag(value: Any, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def check_choice(value: Any, name: str, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
    return value


def whole_number(value: Any, name: str, least: int, most: int | None = None) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    if int(value) < least:
        raise ValueError(f"{name} must be at least {least}, not {value}")
    if most is not None and int(value) > most:
        raise ValueError(f"{name} must be at most {most}, not {value}")
    return int(value)


def check_dps(dps: Any) -> int:
    return whole_number(dps, "dps", 1, _MAX_DPS)


def dimension(dim: Any) -> int | sp.Symbol:
    """The dimension of a formula: a positive int or a symbol."""
    return dim if isinstance(dim, sp.Symbol) else whole_number(dim, "dim", 1)


def check_dim(dim: object, allowed: tuple[int, ...], owner: str) -> None:
    choices = " or ".join(map(str, allowed))
    if isinstance(dim, bool) or not isinstance(dim, Integral | float):
        raise TypeError(f"dim must be the integer {choices}, not {dim!r}")
    if not isinstance(dim, Integral) or dim not in allowed:
        raise ValueError(f"dim must be {choices} for {owner}; dimension {dim} is not supported")


# Parameters: numbers, or expressions that stand for them


def is_parameter(value: object) -> bool:
    return isinstance(value, _PARAMETERS) and not isinstance(value, bool)


def numeric_value(value: Parameter, name: str) -> float | None:
    """A parameter as a float, or None if it holds symbols."""
    if type(value) is float and isfinite(value):
        return value
    if not is_parameter(value) or getattr(value, "is_Matrix", False):
        plain(value, name)  # which names a unit
        raise TypeError(f"{name} must be a real number or a SymPy expression, not {value!r}")
    if isinstance(value, sp.Expr) and value.free_symbols:
        return None
    try:
        number = float(value)
    except TypeError:
        number = float("nan")
    if not isfinite(number):
        raise ValueError(f"{name} must be real and finite, not {value}")
    return number


def exact(value: Parameter) -> sp.Expr:
    """A parameter as a SymPy expression, with each float read as the decimal that it prints as."""
    if isinstance(value, sp.Basic):
        return value.xreplace({x: sp.Rational(str(x)) for x in value.atoms(sp.Float)})
    if hasattr(value, "_mpf_"):
        return sp.Rational(sp.Float._new(value._mpf_, max(value._mpf_[3], 53)))
    return sp.Rational(Fraction(str(value)))


def exact_real(value: Parameter, name: str) -> sp.Expr:
    """`exact`, for a parameter that has not been checked."""
    if numeric_value(value, name) is None and value.is_real is False:
        raise ValueError(f"{name} must be real and finite, not {value}")
    return exact(value)


def exact_complex(value: Any, name: str) -> sp.Expr:
    """`exact`, for one number or expression that may be complex."""
    if is_function(value):
        raise TypeError(f"{name} cannot be a function of k0 in a formula; give its value")
    if (
        isinstance(value, bool)
        or not isinstance(value, Complex | sp.Expr)
        or getattr(value, "is_Matrix", False)
    ):
        plain(value, name)
        raise TypeError(f"{name} must be one number or a SymPy expression, not {value!r}")
    if not isinstance(value, sp.Expr):
        return exact_real(value.real, name) + sp.I * exact_real(value.imag, name)
    if value.has(sp.nan, sp.zoo, sp.oo, -sp.oo):
        raise ValueError(f"{name} must be finite, not {value}")
    return exact(value)


def check_positive(value: Parameter, name: str) -> float | None:
    number = numeric_value(value, name)
    if (number is not None and number <= 0) or (number is None and value.is_positive is False):
        raise ValueError(f"{name} must be positive, not {value}")
    return number


def check_fraction(phi: Parameter) -> float | None:
    number = numeric_value(phi, "phi")
    if number is not None and not 0 <= number <= 1:
        raise ValueError(f"phi is a volume fraction and must lie in [0, 1], not {phi}")
    return number


def numeric_fraction(phi: Parameter, owner: str) -> float:
    if (number := check_fraction(phi)) is None:
        raise ValueError(f"phi must be a number for {owner}, not {phi}")
    return number


# Numbers and arrays


def _is_number(value: Any) -> bool:
    if isinstance(value, sp.Basic):
        return bool(value.is_number)
    return (isinstance(value, Number) or hasattr(value, "_mpf_")) and not isinstance(value, bool)


def number_array(values: Any, name: str, *, finite: bool = True) -> np.ndarray:
    """``values`` as an array of numbers, each still as exact as it was given."""
    if type(values) in (float, complex) and cmath.isfinite(values):
        return np.asarray(values)
    values = plain(values, name)
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(f"{name} must be a number or a rectangular array of numbers") from None
    if array.dtype.kind not in "iufc":
        for value in array.ravel().tolist():
            if not _is_number(value):
                raise TypeError(f"{name} must be a number or an array of numbers, not {value!r}")
    if np.ma.is_masked(values):
        raise ValueError(f"{name} has masked entries")
    wrong = ~np.isfinite(array.astype(complex) if array.dtype == object else array)
    if finite and wrong.any():
        raise ValueError(f"{name} must be finite, but holds {array[wrong].flat[0]}")
    return array


def real_array(values: Any, name: str) -> np.ndarray:
    """A read-only copy of ``values``, as finite floats."""
    array = number_array(values, name)
    if array.dtype.kind in "cO":
        array = array.astype(complex)
        if array.imag.any():
            raise ValueError(f"{name} must be real")
    result = np.array(array.real, dtype=float)
    result.flags.writeable = False
    return result


def real_number(value: Any, name: str) -> float:
    if (array := real_array(value, name)).ndim:
        raise ValueError(f"{name} must be one number, not {value!r}")
    return float(array)


def number_between(value: Any, name: str, low: float, high: float) -> float:
    if not low <= (number := real_number(value, name)) <= high:
        raise ValueError(f"{name} must lie from {low:g} to {high:g}, not {value}")
    return number


def lengths(values: Any, name: str, count: int) -> np.ndarray:
    """``count`` positive numbers, from as many or from one."""
    array = real_array(values, name)
    if array.shape not in ((), (1,), (count,)):
        raise ValueError(f"{name} must be one number or {count}, not of shape {array.shape}")
    if (array <= 0).any():
        raise ValueError(f"{name} must be positive, but holds {array.min():g}")
    return real_array(np.broadcast_to(array, (count,)), name)


def distances(values: Any, name: str) -> np.ndarray:
    array = real_array(values, name)
    if (array < 0).any():
        raise ValueError(f"{name} must be real and not negative")
    return array


# Waves


def check_direction(direction: Any, dim: int, name: str = "direction") -> np.ndarray:
    """A vector as exact as it was given, or the x axis."""
    if direction is None:
        return np.eye(dim)[0]
    array = number_array(direction, name)
    nearly = array.astype(complex)
    if array.shape != (dim,) or nearly.imag.any() or not nearly.any():
        raise ValueError(f"{name} must be a real, non-zero vector of {dim} components")
    return array


def unit_vector(direction: Any, dim: int, name: str = "direction") -> np.ndarray:
    vector = real_array(check_direction(direction, dim, name), name)
    vector = vector / np.abs(vector).max()
    return vector / np.linalg.norm(vector)


def check_wave_numbers(values: Any, name: str) -> np.ndarray:
    """Wave numbers in the closed upper half-plane."""
    array = number_array(values, name)
    if array.dtype.kind in "cO" and (array.astype(complex).imag < 0).any():
        raise ValueError(f"{name} must have Im {name} >= 0, as time goes as exp(-i omega t)")
    return array


def named_waves(k1: Any, k0: Any, eps1: Any, eps2: Any, *more: Any) -> dict[str, Any]:
    """The wave numbers that were given, and then the permittivities, by name."""
    if (k1 is None) == (k0 is None):
        raise TypeError("give either k1, the wave number in phase 1, or k0, that in vacuum")
    if eps2 is None:
        raise TypeError("eps2, the permittivity of phase 2, is required")
    if k0 is None and is_function(eps1):
        raise TypeError("eps1 depends on k0, which k1 does not fix; give k0 in place of k1")
    phases = {f"eps{n}": eps for n, eps in enumerate((eps1, eps2, *more), 1)}
    return ({"k0": k0} if k1 is None else {"k1": k1}) | phases


def check_waves(
    k1: Any, k0: Any, eps1: Any, eps2: Any, *more: Any, dps: int | None = None
) -> dict[str, np.ndarray]:
    """`named_waves` as numbers of one shape. A function of k0 is evaluated here."""
    (name, k), *phases = named_waves(k1, k0, eps1, eps2, *more).items()
    given = {name: check_wave_numbers(k, name)}
    for name, eps in phases:
        given[name] = permittivity_at(eps, name, given, dps)
    return broadcast(given)


def broadcast(given: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    if len({array.shape for array in given.values()}) == 1:
        return dict(given)
    try:
        return dict(zip(given, np.broadcast_arrays(*given.values()), strict=True))
    except ValueError:
        shapes = ", ".join(str(array.shape) for array in given.values())
        raise ValueError(
            f"{', '.join(given)} have the shapes {shapes}, which do not broadcast"
        ) from None


def is_function(value: Any) -> bool:
    return callable(value) and (isinstance(value, sp.Lambda) or not isinstance(value, sp.Basic))


def known_range(*phases: Any) -> tuple[float, float]:
    """The k0 at which all these permittivities are known. A material from a file has limits."""
    lows, highs = zip(*(getattr(x, "k0_range", (0.0, np.inf)) for x in phases), strict=True)
    return max(lows), min(highs)


def _k_and_eps(waves: Mapping[str, np.ndarray]) -> list[np.ndarray]:
    """Wave numbers, and the permittivity in which they are meant."""
    if "k0" in waves:
        return [waves["k0"], np.ones(waves["k0"].shape, dtype=int)]
    if not waves["eps1"].astype(complex).all():
        raise ValueError("eps1 = 0 leaves k1 without a meaning; give k0")
    return list(broadcast({name: waves[name] for name in ("k1", "eps1")}).values())


def vacuum_wave_numbers(waves: Mapping[str, np.ndarray]) -> np.ndarray:
    """k0 in double precision from the result of `check_waves`; of a real type if it is real."""
    k, eps = (array.astype(complex) for array in _k_and_eps(waves))
    k0 = np.asarray(k / np.sqrt(eps + 0j))
    return k0.real if (np.abs(k0.imag) <= 1e-14 * np.abs(k0)).all() else k0


def permittivity_at(
    eps: Any, name: str, waves: Mapping[str, np.ndarray], dps: int | None = None
) -> np.ndarray:
    """A permittivity as numbers. A function gets k0 as an array, or else one at a time.

    For ``dps`` it gets SymPy's exact numbers, if it takes them.
    """
    if not is_function(eps):
        return number_array(eps, name)
    k0 = vacuum_wave_numbers(waves)
    if dps is not None:
        with suppress(TypeError, AttributeError):
            pairs = zip(*(array.ravel().tolist() for array in _k_and_eps(waves)), strict=True)
            found = [
                eps(exact_complex(k, "k") / sp.sqrt(exact_complex(x, "eps1"))) for k, x in pairs
            ]
            if all(isinstance(x, int | sp.Expr) and not sp.S(x).has(sp.Float) for x in found):
                return number_array(found, f"{name}(k0)").reshape(k0.shape)
        if check_dps(dps) > 15:
            warn(f"{name}(k0) is known in double precision only, and dps takes it as exact")
    try:
        values = eps(k0.copy()[()])
    except (TypeError, ValueError):
        values = None
    if values is None:
        values = np.reshape([eps(x) for x in k0.ravel().tolist()], k0.shape)
    array = number_array(values, f"{name}(k0)")
    if array.shape not in ((), k0.shape):
        raise ValueError(f"{name}(k0) has the shape {array.shape}, and k0 {k0.shape}")
    return array


def listed_phases(eps1: Any, eps2: Any, eps: Any, count: int) -> list[Any]:
    """The permittivities of two phases, or with ``eps`` those of all ``count``."""
    if eps is None:
        return [eps1, eps2]
    if eps2 is not None or np.ndim(eps1) or eps1 not in (None, 1):
        raise TypeError("give either eps, a list for all phases, or eps1 and eps2")
    if not isinstance(eps, list | tuple) and not (isinstance(eps, np.ndarray) and eps.ndim):
        raise TypeError(f"eps must be a list with an entry for each phase, not {eps!r}")
    if len(eps) not in (2, count):
        raise ValueError(f"eps has {len(eps)} entries, and the medium has {count} phases")
    return list(eps)
