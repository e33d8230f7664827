"""What the headings of a table of optical constants say about its columns."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

_LENGTH = r"(?:[nuμmc]?m|mic\w*|nanomet\w+|å|a|angstroms?)"
_AXES = {  # a quantity's names, and its units
    "wavelength": (r"wave ?len\w*|\bwl\b|\bwvl\b|\blam(?:bda)?0?\b|λ", rf"(?<![/\w]){_LENGTH}\W*$"),
    "frequency": (
        r"freq\w*|energy|wave ?(?:number|vector)|omega|[ων]|^(?:f|nu|k ?[01])\b",
        rf"\b[km]?ev\b|\b[kmgtp]?hz\b|rad/s|1/{_LENGTH}\b|\b{_LENGTH}\^?\W?[-−]1",
    ),
}
_ERROR = r"std ?err\w*|\berr(?:ors?)?\b|uncert\w*|\bstd\b|\bsd\b|±|^[dδ] ?(?=[nk]$|eps|ε)"
_PERMITTIVITY = r"eps|ε|permittiv|dielectric|^e ?(?:[12]\b|')|^meep\b"
_INDEX = r"\b[nkκ]\b|kappa|refract|extinction|(?:real|imag\w*) index"
_IMAGINARY = r"\bim(?:ag\w*)?\b|''|\"|(?:eps\w*?|ε|\be) ?[2i]\b|\b[kκ]\b|kappa|extinction|loss"
_REAL = r"\bre(?:al)?\b|'|(?:eps\w*?|ε|\be) ?[1r]\b|\bn\b|refract"


@dataclass(frozen=True)
class Heading:
    """Each field is None where the heading leaves it open."""

    against: str | None = None  # "frequency" or "wavelength"
    values: str | None = None  # "eps", "nk" or "other"
    part: str | None = None  # "real" or "imag"
    is_error: bool = False


def interpret(name: str, *, abscissa: bool = False) -> Heading:
    """Read a heading. Only for the ``abscissa`` is a bare k a wave number.

    >>> interpret("Energy (eV)").against, interpret("ε″").part, interpret("k").values
    ('frequency', 'imag', 'nk')
    """
    text = (
        re.sub("[′’]", "'", unicodedata.normalize("NFKC", name)).lower().replace("_", " ").strip()
    )
    axes = [axis for axis, patterns in _AXES.items() if any(re.search(p, text) for p in patterns)]
    if abscissa and re.match(r"k(?: ?[al])?\b", text):
        axes = ["frequency"]
    if axes and not re.search(f"{_PERMITTIVITY}|^[nκ]\\b", text):
        return Heading(against=axes[0] if len(axes) == 1 else None)
    text, errors = re.subn(_ERROR, "", text)
    values = "eps" if re.search(_PERMITTIVITY, text) else "nk" if re.search(_INDEX, text) else None
    part = "imag" if re.search(_IMAGINARY, text) else "real" if re.search(_REAL, text) else None
    if re.search(r"\btan|absor|conductiv", text):  # neither Im eps nor k
        return Heading(values="other")
    return Heading(values=values, part=part, is_error=errors > 0)


def with_abscissa(headings: list[Heading], names: Sequence[str]) -> list[Heading]:
    """These headings, of which the first is read as the abscissa if no other is one."""
    if any(heading.against for heading in headings):
        return headings
    return [interpret(names[0], abscissa=True), *headings[1:]]
