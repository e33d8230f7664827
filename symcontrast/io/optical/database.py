"""The files of the refractiveindex.info database: n and k against the wavelength in micrometres."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from symcontrast.codegen import Kernel, generate
from symcontrast.io.table import Table, parse_table
from symcontrast.theory.materials import COEFFICIENTS, squared_index, wavelength

_DATABASE = re.compile(r"(?:^|[{,])\s*[\"']?DATA[\"']?\s*:\s*(?:#.*\s*)*[-\[]", re.MULTILINE)
_SECOND_BLOCK = re.compile(r"^\W*wl\W+k\W*$", re.MULTILINE | re.IGNORECASE)
_FORMULA_NODES = 201


@dataclass(frozen=True, eq=False)
class Tabulated:
    """Values at rising ``nodes``, with straight lines between."""

    nodes: np.ndarray
    values: np.ndarray

    @classmethod
    def of(cls, table: Table, abscissa: int, values: np.ndarray) -> "Tabulated":
        """From rows in any order. Those of one abscissa, where two ranges meet, are averaged."""
        table.refuse(table.column(abscissa) < 0, "a wavelength or frequency cannot be negative")
        nodes, place = np.unique(table.column(abscissa), return_inverse=True)
        return cls(nodes, np.bincount(place, values) / np.bincount(place))

    @property
    def limits(self) -> tuple[float, float]:
        return self.nodes[0], self.nodes[-1]

    def __call__(self, x: np.ndarray) -> np.ndarray:
        return np.asarray(np.interp(x, self.nodes, self.values))


@lru_cache(maxsize=64)
def _kernel(number: int, present: tuple[bool, ...]) -> Kernel:
    """Absent terms are dropped, as their poles would give 0 / 0."""
    symbols = sp.symbols(f"C1:{len(present) + 1}")
    kept = [symbol if there else sp.S.Zero for symbol, there in zip(symbols, present, strict=True)]
    return generate(squared_index(number, kept), [wavelength, *symbols])


@dataclass(frozen=True, eq=False)
class IndexFormula:
    """n by one of the database's formulas."""

    number: int
    coefficients: tuple[float, ...]
    limits: tuple[float, float]

    @property
    def nodes(self) -> np.ndarray:
        bounded = np.isfinite(self.limits[1])
        return np.geomspace(*self.limits, _FORMULA_NODES) if bounded else np.empty(0)

    def __call__(self, x: np.ndarray) -> np.ndarray:
        kernel = _kernel(self.number, tuple(map(bool, self.coefficients)))
        return np.asarray(np.sqrt(kernel(x, *self.coefficients) + 0j * x))


Curve = Tabulated | IndexFormula


def common_limits(curves: Sequence[Curve], source: str) -> tuple[float, float]:
    lows, highs = zip(*(curve.limits for curve in curves), strict=True)
    if max(lows) > min(highs):
        raise ValueError(f"{source}: n and k have no wavelengths in common")
    return float(max(lows)), float(min(highs))


def common_nodes(curves: Sequence[Curve], source: str) -> np.ndarray:
    """The nodes of the first curve at which all are known; of the last, if there are none."""
    low, high = common_limits(curves, source)
    found = [x[(low <= x) & (x <= high)] for x in (curve.nodes for curve in curves)]
    return found[0] if found[0].size else found[-1]


def _columns(text: str, source: str, parts: str) -> list[tuple[str, Curve]]:
    table = parse_table(text, source)
    if len(table.names) != 1 + len(parts):
        raise ValueError(f"{source} must have {1 + len(parts)} columns, not {len(table.names)}")
    table.refuse(table.column(0) <= 0, "a wavelength must be positive")
    return [(part, Tabulated.of(table, 0, table.column(i))) for i, part in enumerate(parts, 1)]


def _numbers(value: Any, name: str, source: str) -> tuple[float, ...]:
    words = value if isinstance(value, list) else str(value).split()
    try:
        numbers = tuple(float(word.replace("−", "-")) for word in words)
    except (ValueError, AttributeError):
        numbers = ()
    if not numbers or not np.isfinite(numbers).all():
        raise ValueError(f"{source}: {name} must be numbers with spaces between, not {value!r:.80}")
    return numbers


def _formula(number: int, entry: dict[str, Any], source: str) -> IndexFormula:
    coefficients = _numbers(entry.get("coefficients"), "coefficients", source)
    if any(coefficients[COEFFICIENTS[number] :]):
        raise ValueError(
            f"{source}: formula {number} has at most {COEFFICIENTS[number]} coefficients, "
            f"not {len(coefficients)}"
        )
    coefficients = coefficients[: COEFFICIENTS[number]]
    if (stated := entry.get("wavelength_range", entry.get("range"))) is None:
        return IndexFormula(number, coefficients, (0, np.inf))
    limits = sorted(_numbers(stated, "wavelength_range", source))
    if len(limits) != 2 or limits[0] <= 0:
        raise ValueError(f"{source}: wavelength_range must be two positive numbers, not {stated!r}")
    return IndexFormula(number, coefficients, (limits[0], limits[1]))


def _from_yaml(text: str, source: str) -> list[tuple[str, Curve]]:
    import yaml

    try:  # this loader leaves every value as text
        entries = yaml.load(text.expandtabs(2), yaml.BaseLoader)["DATA"]
        kinds = [" ".join(entry["type"].lower().split()) for entry in entries]
    except yaml.YAMLError as error:
        raise ValueError(f"{source} is not valid YAML: {error}") from None
    except (KeyError, TypeError, AttributeError, RecursionError):
        raise ValueError(f"{source}: DATA must be a list of entries, each with a type") from None
    found: list[tuple[str, Curve]] = []
    for kind, entry in zip(kinds, entries, strict=True):
        if formula := re.fullmatch("formula ([1-9])", kind):
            found.append(("n", _formula(int(formula[1]), entry, source)))
        elif not (table := re.fullmatch("tabulated (nk|n|k)", kind)):
            raise ValueError(
                f"{source}: the type {kind!r} is none of formula 1 to 9 and tabulated n, k or nk"
            )
        elif isinstance(rows := entry.get("data"), str):
            found += _columns(rows, f"the {table[1]} data of {source}", table[1])
        else:
            raise ValueError(f"{source}: the entry {kind!r} needs data, as rows of text")
    return found


def database_curves(text: str, source: str) -> tuple[Curve | None, Curve | None] | None:
    """n and k, if the text is the database's YAML, or its CSV with k below n."""
    if _DATABASE.search(spaced := text.replace("\xa0", " ")):
        found = _from_yaml(spaced, source)
    elif second := _SECOND_BLOCK.search(text):
        above = text[: second.start()]
        found = _columns(above, source, "n") if re.search(r"\d\W+\d", above) else []
        found += _columns("\n" * above.count("\n") + text[second.start() :], source, "k")
    else:
        return None
    if len(curves := dict(found)) < len(found):
        raise ValueError(f"{source} gives n or k twice; keep one entry for each")
    return curves.get("n"), curves.get("k")
