"""What a curve is plotted against: wave numbers or distances in some unit, or an angle."""

import re

import numpy as np

from symcontrast._base.arguments import lengths
from symcontrast._base.units import length_ratio, length_unit
from symcontrast._base.warnings import warn
from symcontrast.io.headings import bare_name, length_power, remarked_unit, split_unit
from symcontrast.io.table import Table
from symcontrast.media.tables.curve import Array

WAVE_NUMBER = re.compile(r"[qk]( .*)?|wave ?(number|vector).*|scattering vector.*")
DISTANCE = re.compile(r"r( .*)?|lag.*|dist.*|separation.*")
_TWO_THETA = re.compile(r"((2|two|t) ?(th|theta|θ|ϑ)|2 ?[tè])( .*)?")  # è is θ in Windows-1253
_SCATTERING_ANGLE = re.compile(r"(scattering )?angle( .*)?")
_ANY_ANGLE = re.compile(f"{_TWO_THETA.pattern}|{_SCATTERING_ANGLE.pattern}|(theta|θ|ϑ|th)( .*)?")
_MEASURE = re.compile(r"(?<=[\W_])(deg(?:ree)?|[muµμ]?rad(?:ian)?|arcsec|arcmin)s?\b(?! ?/)")
_NO_WAVE_NUMBER = re.compile(  # the other axes of a detector and of a reduction program
    r"(radi(us|al)|pix(el)?s?|px|chan(nel)?s?|bins?|d|chi|azim\w*|psi|tof|time|energy|wavelength"
    r"|lambda|(spatial )?freq\w*|arcsinh)( .*)?"
)
_BEAM = re.compile(
    r"(?:wave ?length|lambda|λ)\s*(?:[(\[]([^)\]]*)[)\]])?[\s:=,;]*"
    r"(\d*[.,]?\d+(?:e[+-]?\d+)?)(?![\d.]*\s*(?:-|>|to)\s*\d)[\s,;]*([^\s,;]*)",
    re.IGNORECASE,
)
_CONVERT = "convert it (q = 4 pi sin(theta) / wavelength)"


def is_angle(label: str) -> bool:
    """Whether a heading names an angle, or has the unit of one."""
    quantity = bare_name(label)
    measured = "°" in label or _MEASURE.search(label.lower())
    return bool(
        _ANY_ANGLE.fullmatch(quantity) or (measured and not WAVE_NUMBER.fullmatch(quantity))
    )


def axis_label(table: Table, column: int) -> str:
    """A column's heading, or else a remark that names the axis, as in Fit2D's files."""
    if bare_name(table.names[column]) not in ("", "x"):
        return table.label(column)
    remarks = [re.sub(r"(?i)^\W*(x[- ]?axis\W*)?", "", line) for line in table.header[::-1]]
    remarks = [x for x in remarks if not re.search(r"(?i)[\s:=][-+]?\d[\d.]*(\s|$)|size", x)]
    for axis in (WAVE_NUMBER, _ANY_ANGLE, re.compile(r"(r mm|pixels?|radial distance)( .*)?")):
        if found := next((x for x in remarks if axis.fullmatch(bare_name(x))), None):
            return found if axis is _ANY_ANGLE else re.split(r"[,;|\t]|\s+I\b", found)[0]
    return table.label(column)


def stated_unit(table: Table, label: str, *, inverse: bool) -> str:
    """The unit of wave numbers, if ``inverse``, or of distances; "" if the file has none."""
    quantity, stated = split_unit(label)
    direct = (length_power(stated) or ("", 0))[1] > 0 or stated.lower().startswith(("px", "pix"))
    other = DISTANCE.fullmatch(quantity) or _NO_WAVE_NUMBER.fullmatch(quantity) or direct
    if inverse and other and not WAVE_NUMBER.fullmatch(quantity):
        raise ValueError(
            f"{table.source} has the column {label!r}, where the wave number q is needed; "
            f"{_CONVERT}, or choose other columns"
        )
    return stated or remarked_unit(table.remarks.values(), inverse=inverse)


def _beam_wavelength(table: Table, unit: str | None) -> tuple[float | None, str]:
    """The one wavelength that the remarks give, in ``unit``; or else what to ask for."""
    stated = set()
    for before, number, after in _BEAM.findall("\n".join(table.header)):
        value = float(number.replace(",", "."))
        own = length_unit(before) or length_unit(after) or ("m" if value < 1e-6 else None)
        if own and value:
            stated.add((value, own))
    if len(stated) != 1:
        return None, "beam_wavelength, in the unit that lengths shall have"
    value, own = stated.pop()
    ask = f"unit, such as nm, to use its wavelength of {value:g} {own}, or beam_wavelength"
    return (value * length_ratio(own, unit) if unit else None), ask


def from_angles(
    table: Table, label: str, x: Array, wavelength: float | None, unit: str | None
) -> tuple[Array, str]:
    """The wave numbers at the scattering angles ``x``, and a note."""
    named, quantity = _MEASURE.search(re.sub("[°º]", " deg", label.lower())), bare_name(label)
    if not (_TWO_THETA.fullmatch(quantity) or (named and _SCATTERING_ANGLE.fullmatch(quantity))):
        raise ValueError(
            f"{table.source} has the column {label!r}; head it 2theta (deg) or 2theta (rad) if it "
            f"is the whole scattering angle, or {_CONVERT}"
        )
    if wavelength is None:
        wavelength, ask = _beam_wavelength(table, unit)
        if wavelength is None:
            raise ValueError(f"{table.source} has the angle {label!r}; give {ask}, or {_CONVERT}")
    (wavelength,) = lengths(wavelength, "beam_wavelength", 1)
    measure = re.sub("ree|ian", "", named[1]) if named else "deg"
    if not named and (other := split_unit(label)[1]):
        warn(
            f"{table.source} gives its angles in {other!r}, which is taken for degrees; "
            "the units that are known are deg, rad, mrad, urad, arcmin and arcsec"
        )
    degrees = {"deg": 1, "arcmin": 1 / 60, "arcsec": 1 / 3600}.get(measure)
    angles = np.radians(x * degrees) if degrees else x * {"rad": 1, "mrad": 1e-3}.get(measure, 1e-6)
    if angles.max() > np.pi * (1 + 1e-6):
        raise ValueError(f"{table.source} has angles above 180 degrees in the column {label!r}")
    note = f"The angles are 2 theta in {measure}, and the beam's wavelength is {wavelength:.6g}"
    return 4 * np.pi / wavelength * np.sin(angles / 2), f"{note} {unit or ''}".strip() + "."
