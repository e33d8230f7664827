"""What the commands print and write: messages, tables of results and plots."""

import argparse
import json
import math
import os
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from symcontrast import __version__
from symcontrast._base.archive import atomic_write, check_writable, readable
from symcontrast._base.warnings import warn
from symcontrast.cli.values import material_files

JSON_VERSION = 1
_PLOT_FORMATS = ("png", "pdf", "svg")

Columns = Mapping[str, Sequence[Any]]


def tell(label: str, message: str) -> None:
    """Print a note, warning or error as one line on standard error."""
    line = "".join(c if c.isprintable() else "?" for c in " ".join(message.split()))
    print(f"symcontrast: {label}: {line}", file=sys.stderr)


@contextmanager
def collecting() -> Iterator[list[str]]:
    """Hold warnings back. After the block, the list has each one's message once."""
    messages: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        yield messages
    messages += dict.fromkeys(str(warning.message) for warning in caught)


@contextmanager
def dispensable(what: str) -> Iterator[None]:
    """Turn the failure of a step that follows the main work into a warning."""
    try:
        yield
    except Exception as error:
        warn(f"{what} is left out: {str(error) or type(error).__name__}")


def tell_all(notes: Sequence[str], doubts: Sequence[str]) -> None:
    """Print the notes and then the warnings; a sentence that is both comes once, as a warning."""
    for note in notes:
        if note not in doubts:
            tell("note", note)
    for doubt in doubts:
        tell("warning", doubt)


def add_output_arguments(
    parser: argparse.ArgumentParser,
    formats: Sequence[str] = ("csv", "json", "table"),
    meaning: str = "csv (the default, unless --output ends in .json), json, or a rounded table "
    "to read",
    *,
    plot: bool = True,
) -> None:
    """Add ``--format``, ``--output`` and ``--plot``."""
    group = parser.add_argument_group("output")
    group.add_argument("--format", choices=formats, help=meaning)
    group.add_argument("-o", "--output", metavar="FILE", help="write here, not to standard output")
    if plot:
        group.add_argument("--plot", metavar="FILE", help="also save a plot: .png, .pdf or .svg")


def wants_json(arguments: argparse.Namespace) -> bool:
    """Whether ``--format`` says so, or else the name of the output."""
    named = str(arguments.output).lower().endswith(".json")
    return arguments.format == "json" if arguments.format else named


def _same_file(first: str, second: str) -> bool:
    if os.path.exists(first) and os.path.exists(second):
        return os.path.samefile(first, second)
    return os.path.realpath(first) == os.path.realpath(second)


def check_destinations(arguments: argparse.Namespace, source: str | None) -> None:
    """Refuse, before any work, outputs that cannot be written or would replace ``source``."""
    if arguments.output == "-":
        arguments.output = None
    taken = {"the input file": source} if source else {}
    if (mask := getattr(arguments, "mask", None)) and os.path.exists(mask):
        taken["the mask"] = mask
    taken |= {f"the material {path}": path for path in material_files(arguments)}
    for option, path in (("--output", arguments.output), ("--plot", arguments.plot)):
        if path is None:
            continue
        if not os.path.basename(path) or os.path.isdir(path):
            raise ValueError(f"{option} needs the name of a file, not the folder {path!r}")
        if not Path(path).parent.is_dir():
            raise ValueError(f"{option}: the folder {Path(path).parent} does not exist")
        folder = str(Path(path).parent)
        if os.path.exists(path) and any(_same_file(folder, other) for other in taken.values()):
            raise ValueError(f"{option} {path} would overwrite a file of the input folder")
        for role, other in taken.items():
            if _same_file(path, other):
                raise ValueError(f"{option} {path} would overwrite {role}; choose another name")
        checkpoint = getattr(arguments, "checkpoint", None)
        if checkpoint and Path(os.path.realpath(checkpoint)).is_relative_to(os.path.realpath(path)):
            raise ValueError(f"{option} {path} is needed as a folder for --checkpoint")
        check_writable(path)
        taken[f"the {option} file"] = path
    if arguments.plot and Path(arguments.plot).suffix[1:].lower() not in _PLOT_FORMATS:
        raise ValueError(f"--plot must end in .png, .pdf or .svg, not {arguments.plot!r}")


def parts(name: str, array: Any) -> dict[str, list[Any]]:
    """The two columns of a complex array."""
    numbers = array.tolist()
    return {f"{name}_real": [z.real for z in numbers], f"{name}_imag": [z.imag for z in numbers]}


def _digits(value: Any, dps: int | None) -> str:
    """A real number in full: the shortest text that gives a float back, or ``dps`` digits."""
    if dps is None or isinstance(value, float):
        return repr(float(value) + 0.0)
    import mpmath

    return str(mpmath.nstr(value, dps))


def _csv(columns: Columns, dps: int | None) -> Iterator[str]:
    yield ",".join(columns) + "\n"
    for row in zip(*columns.values(), strict=True):
        yield ",".join([_digits(value, dps) for value in row]) + "\n"


def _table(columns: Columns, dps: int | None) -> Iterator[str]:
    cells = [
        [name, *(_digits(x, dps) if dps else f"{x + 0.0:.6g}" for x in values)]
        for name, values in columns.items()
    ]
    widths = [max(map(len, column)) for column in cells]
    for row in zip(*cells, strict=True):
        yield "  ".join(map(str.rjust, row, widths)) + "\n"


def json_number(value: Any, dps: int | None = None) -> str | float | None:
    """A real number for JSON, which has no NaN."""
    if dps:  # as text, since JSON readers round numbers to doubles
        return _digits(value, dps)
    return float(value) + 0.0 if math.isfinite(value) else None


def _readable(value: Any) -> Any:
    """Settings and notes whose text is valid Unicode, whatever bytes a file name has."""
    if isinstance(value, Mapping):
        return {key: _readable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_readable(item) for item in value]
    return readable(value) if isinstance(value, str) else value


def json_lines(details: Mapping[str, Any]) -> Iterator[str]:
    """A JSON document of the versions and ``details``."""
    document = {"format_version": JSON_VERSION, "symcontrast_version": __version__, **details}
    yield from json.JSONEncoder(indent=2, allow_nan=False).iterencode(_readable(document))
    yield "\n"


def table_lines(
    arguments: argparse.Namespace,
    columns: Columns,
    details: Mapping[str, Any],
    dps: int | None = None,
) -> Iterator[str]:
    """Real ``columns`` in the format that the options say; JSON adds ``details``."""
    if wants_json(arguments):
        listed = {name: [json_number(x, dps) for x in values] for name, values in columns.items()}
        return json_lines({**details, "columns": listed})
    return (_table if arguments.format == "table" else _csv)(columns, dps)


def write(
    arguments: argparse.Namespace, lines: Iterable[str], draw: Callable[[], Any] | None = None
) -> None:
    """Write the text and then the figure that ``draw`` returns, where the options say.

    The failure of one does not cost the other, and text that its file cannot take is printed.
    """
    lines, failure = list(lines), None
    try:
        if arguments.output:
            with atomic_write(arguments.output) as text:
                text.writelines(line.encode() for line in lines)
        else:
            sys.stdout.writelines(lines)
            sys.stdout.flush()
    except OSError as error:
        failure = error
        if arguments.output and not isinstance(error, BrokenPipeError):
            tell("warning", f"{arguments.output} cannot be written; its text is printed instead")
            sys.stdout.writelines(lines)
    if draw and arguments.plot:
        try:
            figure = draw()
            with atomic_write(arguments.plot) as image:
                figure.savefig(image, format=Path(arguments.plot).suffix[1:].lower(), dpi=150)
        except Exception as error:
            raise RuntimeError(f"the plot {arguments.plot} could not be made: {error}") from error
    if failure:
        raise failure
