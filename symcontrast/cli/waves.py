"""The wave numbers that the options give in any of their forms, and materials from files."""

import argparse
from collections.abc import Mapping
from dataclasses import dataclass, field
from math import tau
from typing import Any

import sympy as sp

from symcontrast._base.arguments import exact
from symcontrast._base.units import METRES
from symcontrast.cli.values import Complex, MaterialFile, at_precision
from symcontrast.io.optical.frequencies import SPEED_OF_LIGHT
from symcontrast.io.optical.material import Material, read_material

MAX_WAVE_NUMBERS = 1_000_000
AXES = {  # the options, of which one is given
    "k1": ("K", "wave numbers in phase 1: 0.1,0.2,0.5 or START:STOP:COUNT or START:STOP:COUNT:log"),
    "k0": ("K", "wave numbers in vacuum, in place of --k1"),
    "wavelength": ("L", "wavelengths in vacuum, in the medium's unit of length, likewise"),
    "frequency": ("GHZ", "frequencies in GHz, likewise; they need --unit"),
}


@dataclass(frozen=True)
class WaveNumbers:
    """The values of k1 or k0, which is ``name``; ``log`` if a range was logarithmic.

    ``columns`` has the wavelengths or frequencies that they come from, if they do.
    """

    name: str
    values: list[Any]
    log: bool
    unit: str | None
    columns: dict[str, list[Any]] = field(default_factory=dict)

    def label(self, name: str) -> str:
        """That of a plot's axis, for one of `AXES`."""
        if name == "frequency":
            return "frequency (GHz)"
        if name == "wavelength":
            return "wavelength in vacuum" + (f" ({self.unit})" if self.unit else "")
        return f"wave number $k_{name[1]}$" + (f" (1/{self.unit})" if self.unit else "")


def wave_numbers(arguments: argparse.Namespace, dps: int | None = None) -> WaveNumbers:
    """The wave numbers that the options give, in their order."""
    name, unit = next(x for x in AXES if getattr(arguments, x) is not None), arguments.unit
    ranges = [sweep for word in getattr(arguments, name) for sweep in word]
    if (count := sum(sweep.count for sweep in ranges)) > MAX_WAVE_NUMBERS:
        raise ValueError(f"--{name} has {count:,} wave numbers; the limit is {MAX_WAVE_NUMBERS:,}")
    numbers, log = [x for sweep in ranges for x in sweep.values(dps)], any(x.log for x in ranges)
    if name in ("k1", "k0"):
        return WaveNumbers(name, numbers, log, unit)
    turn, number = (tau, float) if dps is None else (2 * sp.pi, exact)
    if name == "wavelength":
        if not all(numbers):
            raise ValueError("--wavelength must be positive, not 0")
        k0 = [turn / number(x) for x in numbers]
    elif unit is None:
        raise ValueError("--frequency needs --unit, the unit of length of the medium")
    else:
        k0 = [turn * number(x) * 10**9 * number(METRES[unit]) / SPEED_OF_LIGHT for x in numbers]
    return WaveNumbers("k0", k0, log, unit, {name: [float(x) for x in numbers]})


def phase_value(value: Any, unit: str | None, dps: int | None) -> Any:
    """An option's value, with each permittivity as a number or as a function of k0."""
    if isinstance(value, list):
        return [phase_value(item, unit, dps) for item in value]
    if isinstance(value, MaterialFile):
        return read_material(value.path, unit)
    return at_precision(value, dps) if isinstance(value, Complex) else value


def material_notes(keywords: Mapping[str, Any]) -> list[str]:
    """The notes of the materials among the keywords of a call."""
    phases = [*keywords.values(), *keywords.get("eps", ())]
    return list(dict.fromkeys(note for x in phases if isinstance(x, Material) for note in x.notes))


def has_constant_loss(*phases: Any) -> bool:
    return any(not isinstance(eps, Material) and complex(eps).imag for eps in phases)
