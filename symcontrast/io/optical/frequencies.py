"""Wavelengths, frequencies and photon energies as wave numbers in vacuum."""

import re
import unicodedata
from math import tau
from typing import Any, NamedTuple

import numpy as np

from symcontrast._base.units import METRES, length_ratio, length_unit
from symcontrast._base.warnings import warn
from symcontrast.io.optical.quantities import interpret

SPEED_OF_LIGHT = 299_792_458  # m/s
_HERTZ_PER_EV = 1.602176634e-19 / 6.62607015e-34
_HERTZ = {
    **{f"{prefix}Hz": 1e3**n for n, prefix in enumerate(["", *"kMGTP"])},
    **{f"{prefix}eV": _HERTZ_PER_EV * size for prefix, size in (("m", 1e-3), ("", 1), ("k", 1e3))},
    "rad/s": 1 / tau,
}
_INVERSE = re.compile(r"(?:1|(rad))/(\w+)|([^\W\d]+)\^?\{?[-−]1\}?")
_ANGULAR = re.compile(r"^k(?:[ _]?0)?(?![a-z0-9])|vector|angular", re.IGNORECASE)


class Axis(NamedTuple):
    """k0 is ``scale`` over a wavelength, or else ``scale`` times the abscissa."""

    unit: str
    scale: float
    is_wavelength: bool = False

    def to_k0(self, x: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore"):
            return self.scale / x if self.is_wavelength else self.scale * x

    def from_k0(self, k0: np.ndarray) -> np.ndarray:
        return np.asarray(self.to_k0(k0) if self.is_wavelength else k0 / self.scale)


def _axis(word: str, unit: str | None, source: str, angular: bool = False) -> Axis | None:
    """The axis that has this word as its unit. An inverse length is 1 / wavelength by default."""
    word = unicodedata.normalize("NFKC", word)  # cm⁻¹
    frequency = next((name for name in _HERTZ if name.lower() == word.lower()), None)
    inverse = _INVERSE.fullmatch(word)
    length = length_unit(inverse[2] or inverse[3] if inverse else word)
    if not frequency and not length:
        return None
    if unit is None:
        raise ValueError(
            f"{source} is in {word}: give unit (--unit), the unit of length of the medium"
        )
    if frequency:
        return Axis(frequency, tau * _HERTZ[frequency] / SPEED_OF_LIGHT * METRES[unit])
    ratio = length_ratio(unit, length)
    if inverse:
        return Axis(f"per {length}", ratio * (1 if angular or inverse[1] else tau))
    return Axis(str(length), tau * ratio, is_wavelength=True)


def axis_of_unit(stated: Any, unit: str | None, source: str) -> Axis:
    """The axis that a user names."""
    if stated == "k0":
        return Axis("in k0", 1)
    if not isinstance(stated, str) or not (axis := _axis(stated.strip(), unit, source)):
        raise ValueError(
            f"axis_unit must be a unit of length, {', '.join(_HERTZ)}, 1/cm or k0, not {stated!r}"
        )
    return axis


def axis_of_heading(heading: str, above: list[str], unit: str | None, source: str) -> Axis:
    """The axis by its heading, or by a row of units that is the last of the lines ``above``."""
    kind = interpret(heading, abscissa=True).against
    last = next((line for line in reversed(above) if re.search(r"\w", line)), "")
    words = re.findall(r"[^\s,;|_()\[\]\"#]+", unicodedata.normalize("NFKC", heading))
    words += [word.partition("/")[2] for word in words if not _INVERSE.fullmatch(word)]  # f/GHz
    if heading not in last or not heading:
        words += re.findall(r"[^\s,;|()\[\]\"#]+", last)[:1]
    angular = bool(_ANGULAR.search(heading))
    words = ["micron" if word.lower() == "mic" else word for word in words if word.lower() != "in"]
    found = {axis for word in words if (axis := _axis(word, unit, source, angular))}
    if len(found) == 1 and kind == ("wavelength" if max(found).is_wavelength else "frequency"):
        if re.search("omega|ω|angular", heading.lower()) and max(found).unit.endswith("Hz"):
            raise ValueError(f"{source}: {heading!r} leaves a factor 2 pi open; write f, or rad/s")
        return found.pop()
    if not found and heading.strip() == "wl":  # the database's own CSV
        return axis_of_unit("µm", unit, source)
    if not found and re.fullmatch(r"k[ _]?0", heading.strip()):
        return axis_of_unit("k0", unit, source)
    if not found and kind == "wavelength" and not re.search(r"[(\[/]", heading):
        warn(
            f"{source} does not state the unit of its wavelengths, which is taken to be "
            f"{unit or 'that of the medium'}; a heading like 'wavelength (nm)' settles it"
        )
        return Axis(unit or "in wavelength", tau, is_wavelength=True)
    raise ValueError(
        f"the headings of {source} do not say what it is tabulated against: write one like "
        "'wavelength (nm)', 'energy (eV)' or 'f (GHz)', or give read_material an axis_unit"
    )
