"""Numbers as they are typed in options. They stay exact until the precision is known."""

import os
import re
from argparse import ArgumentTypeError, Namespace
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from symcontrast._base.units import METRES, length_unit
from symcontrast.io.images.phases import COLOUR

_UNSIGNED = r"(?:\d+/[1-9]\d*|(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,3})?)"
_REAL = re.compile(rf"[+-]?{_UNSIGNED}")
_COMPLEX = re.compile(rf"(?:([+-]?{_UNSIGNED})(?=[+-]))?([+-]?)({_UNSIGNED})?[ij]")


def real(text: str) -> Fraction:
    """A finite decimal or a ratio, such as ``2.5e-7`` or ``1/3``."""
    cleaned = text.strip().replace("−", "-")
    if not _REAL.fullmatch(cleaned):
        hint = "; write a decimal point" if re.fullmatch(r"-?\d+,\d+", cleaned) else ""
        raise ArgumentTypeError(f"{text!r} is not a finite real number{hint}")
    value = Fraction(cleaned)
    if value and not 1e-300 < abs(value) < 1e300:
        raise ArgumentTypeError(f"{text!r} is outside the range 1e-300 to 1e300")
    return value


def double(text: str) -> float:
    """A real number for which double precision always does."""
    return float(real(text))


def reals(text: str) -> Fraction | list[Fraction]:
    """One real number, or several separated by commas."""
    values = [real(part) for part in text.split(",")]
    return values if values[1:] else values[0]


def number_or_word(text: str) -> int | str:
    """A whole number, which counts from the end if it is negative, or else the text."""
    return int(text) if text.removeprefix("-").isdecimal() else text


def labels(text: str, nan: bool = False) -> list[Fraction | str]:
    """Values, ``#rrggbb`` colours and perhaps ``nan``, separated by commas."""
    parts = [part.strip() for part in text.split(",")]
    return [x if COLOUR.fullmatch(x) or (nan and x.lower() == "nan") else real(x) for x in parts]


def sides(text: str) -> list[int]:
    """Whole numbers, separated by commas. With an x between them, the width comes first."""
    if not re.fullmatch(r"\d+((,\d+)+|(x\d+)+)", cleaned := text.replace(" ", "")):
        raise ArgumentTypeError(f"{text!r} is not SLICES,ROWS,COLUMNS or WIDTHxHEIGHTxDEPTH")
    return [int(side) for side in re.split("[,x]", cleaned)][:: -1 if "x" in cleaned else 1]


@dataclass(frozen=True)
class Complex:
    """A complex number with exact parts, and the text that gave it."""

    real: Fraction
    imag: Fraction
    text: str


def complex_number(text: str) -> Complex:
    """A number such as ``4``, ``4+0.5i`` or ``-5+1e-2j``."""
    cleaned = re.sub(r"\s*([+-])\s*", r"\1", text.replace("−", "-").strip("() "))
    if _REAL.fullmatch(cleaned):
        return Complex(real(cleaned), Fraction(0), cleaned)
    if parts := _COMPLEX.fullmatch(cleaned):
        return Complex(real(parts[1] or "0"), real(parts[2] + (parts[3] or "1")), cleaned)
    raise ArgumentTypeError(f"{text!r} is not a finite number such as 4 or 2.25+0.1i")


@dataclass(frozen=True)
class MaterialFile:
    """A file of optical constants, which is read once ``--unit`` is known."""

    path: str

    @property
    def text(self) -> str:
        return "".join(c if c.isprintable() else "\ufffd" for c in os.path.basename(self.path))


def permittivity(text: str) -> Complex | MaterialFile:
    """A number, or else the name of a file."""
    try:
        return complex_number(text)
    except ArgumentTypeError as error:
        if not os.path.exists(text):
            raise ArgumentTypeError(f"{error}, nor a file of optical constants") from None
    return MaterialFile(text)


def permittivities(text: str) -> list[Complex | MaterialFile]:
    return [permittivity(part.strip()) for part in text.split(",")]


def material_files(arguments: Namespace) -> list[str]:
    """The paths of all the materials that the options name."""
    lists = (value if isinstance(value, list) else [value] for value in vars(arguments).values())
    return [x.path for listed in lists for x in listed if isinstance(x, MaterialFile)]


def length(text: str) -> str:
    """A unit of length."""
    if (name := length_unit(text)) is None:
        raise ArgumentTypeError(f"{text!r} is not a unit of length: {', '.join(METRES)}")
    return name


def at_precision(value: Any, dps: int | None) -> Any:
    """A float or complex for double precision, and an exact SymPy number for ``dps`` digits."""
    if isinstance(value, list):
        return [at_precision(item, dps) for item in value]
    if dps is None:
        return complex(value.real, value.imag) if value.imag else float(value.real)
    import sympy as sp

    return sp.Rational(value.real) + sp.I * sp.Rational(value.imag)


@dataclass(frozen=True)
class Sweep:
    """``count`` wave numbers from ``start`` to ``stop``, in equal steps or equal ratios."""

    start: Fraction
    stop: Fraction
    count: int = 1
    log: bool = False

    def values(self, dps: int | None) -> list[Any]:
        """The wave numbers; 0:1:11 gives 0.3, not 0.30000000000000004."""
        steps = max(self.count - 1, 1)
        if self.log:
            start, stop = float(self.start), float(self.stop)
            ratios = (start ** (1 - i / steps) * stop ** (i / steps) for i in range(self.count))
            return [float(f"{k:.13g}") for k in ratios]
        denominator = self.start.denominator * self.stop.denominator
        first, last = int(self.start * denominator), int(self.stop * denominator)
        numerators = (first * (steps - i) + last * i for i in range(self.count))
        if dps is None:
            return [n / (denominator * steps) for n in numerators]
        return [at_precision(Fraction(n, denominator * steps), dps) for n in numerators]


def sweeps(text: str) -> list[Sweep]:
    """Wave numbers and ranges ``START:STOP:COUNT[:log]``, separated by commas."""
    found = []
    for item in re.split(r"[,\s]+", text.strip(", ")):
        parts = item.split(":")
        if len(parts) == 1:
            sweep = Sweep(real(item), real(item))
        elif len(parts) >= 3 and parts[2].isdecimal() and parts[3:] in ([], ["log"]):
            sweep = Sweep(real(parts[0]), real(parts[1]), int(parts[2]), log=len(parts) == 4)
            if sweep.count < 2:
                raise ArgumentTypeError(f"the range {item!r} needs a COUNT of at least 2")
        else:
            raise ArgumentTypeError(
                f"{item!r} is not START:STOP:COUNT or START:STOP:COUNT:log, with a whole COUNT"
            )
        if min(sweep.start, sweep.stop) < 0:
            raise ArgumentTypeError(
                f"wave numbers, wavelengths and frequencies cannot be negative: {item!r}"
            )
        if sweep.log and not (sweep.start and sweep.stop):
            raise ArgumentTypeError(f"the logarithmic range {item!r} cannot reach 0")
        found.append(sweep)
    return found
