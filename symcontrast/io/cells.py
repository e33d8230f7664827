"""How one line of a table splits into cells, and how a cell spells a number."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass

_PLAIN = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?", re.ASCII)
_FORTRAN = re.compile(
    r"([+-]?(?:\d+\.\d*|\.\d+))(?:[dDqQ]([+-]?\d+)|([+-]\d{3}))|(\d+)[dD]([+-]\d+)"
)
_MISSING = re.compile(r"|-{1,3}|[–—?]|[+-]?nan|na|#?n/a|null|none|[+-]?inf(inity)?", re.IGNORECASE)
_TOUCHING = re.compile(r"(?<=[eEdD][+-]\d\d)(?=-[\d.])")  # fixed-width fields with no space left
_TRAILING_COMMENT = re.compile(r"\s[#!](?![A-Z/0]{3,}).*")  # but not a spreadsheet's #VALUE!
_SPELLINGS = str.maketrans({"−": "-", "–": "-", "\u200b": None, "\u200e": None, "\u200f": None})
_SPELLINGS |= {code + 0xFEE0: chr(code) for code in range(0x21, 0x7F)}  # full-width forms
# One group alone, as in 1,234, could be a decimal fraction, so it is never taken for thousands.
_GROUPED = {
    decimal: re.compile(
        rf"[+-]?[1-9]\d{{0,2}}(?:(?:[ '’\xa0\u202f]\d{{3}})+(?:[{decimal}]\d+)?"
        rf"|(?:[{group}]\d{{3}})+[{decimal}]\d+|(?:[{group}]\d{{3}}){{2,}})"
    )
    for decimal, group in (".,", ",.")
}


@dataclass(frozen=True)
class Dialect:
    """A cell separator (None for any white space) and a decimal mark."""

    separator: str | None
    decimal: str

    def split(self, line: str) -> list[str]:
        """The cells of a line, without padding, quotes or a trailing comment."""
        if "#" in line or "!" in line:
            line = _TRAILING_COMMENT.sub("", line)
        if self.separator is None:
            return [cell.strip('"') for cell in _TOUCHING.sub(" ", line).split()]
        if '"' in line and len(line) < csv.field_size_limit():
            cells = next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))
        else:
            cells = line.split(self.separator)
        return [cell.strip() for cell in cells]

    def number(self, cell: str) -> float | None:
        """The value of a cell: NaN if it marks a missing value, None if it is other text."""
        if self.decimal == "." and _PLAIN.fullmatch(cell):
            return float(cell)
        if _MISSING.fullmatch(cell):
            return float("nan")
        cell = cell.translate(_SPELLINGS).strip("'=\" ")
        if _GROUPED[self.decimal].fullmatch(cell):
            cell = re.sub(rf"[^\d{self.decimal}+-]", "", cell)
        if self.decimal == ",":
            if ("." in cell and "e" not in cell.lower()) or cell.endswith(","):
                return None
            cell = cell.replace(",", ".")
        if fortran := _FORTRAN.fullmatch(cell):
            cell = "e".join(filter(None, fortran.groups()))
        return float(cell) if _PLAIN.fullmatch(cell) else None


_DIALECTS = [Dialect(separator, mark) for mark in ".," for separator in ("\t", ";", ",", "|", None)]


def detect_dialect(lines: Sequence[str]) -> Dialect:
    """The dialect in which the most digits of these lines belong to numbers."""
    sample = lines[:: len(lines) // 200 + 1]

    def merit(dialect: Dialect) -> tuple[int, int, bool]:
        rows = [dialect.split(line) for line in sample]
        numbers = [cell for row in rows for cell in row if dialect.number(cell) is not None]
        digits = [sum(map(str.isdigit, cell)) for cell in numbers]
        # Tabs that only align columns give rows of unequal length.
        aligning = dialect.separator == "\t" and any("\t\t" in line.strip() for line in sample)
        widths = {len(row) for row in rows if any(_PLAIN.fullmatch(cell) for cell in row)}
        return sum(digits), sum(map(bool, digits)), not (aligning and len(widths) > 1)

    return max(_DIALECTS, key=merit)
