"""The ``symcontrast`` command.

Each command is a module with ``DESCRIPTION``, ``EXAMPLES``, ``add_arguments(parser)`` and
``run(arguments) -> int``, and a line in `COMMANDS`. Only the command that is called is imported.
"""

import argparse
import os
import re
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Any, NoReturn

from symcontrast import __version__
from symcontrast._base.warnings import SymcontrastWarning
from symcontrast.cli.output import tell

COMMANDS = {
    "predict": "effective permittivity of a named model or a measured file",
    "derive": "an expansion or a model as text, LaTeX or source code",
    "kk": "Kramers-Kronig check of a model, a saved run or a table",
    "validate": "compare the approximations with a Meep run, and check its causality",
}

_FAILED, _BAD_INPUT, _INTERRUPTED, _PIPE_CLOSED = 1, 2, 130, 141


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        formatter = argparse.RawDescriptionHelpFormatter
        super().__init__(**settings, formatter_class=formatter, allow_abbrev=False)

    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see {self.prog} --help)")


def _attach_negative_values(words: Sequence[str]) -> list[str]:
    """Turn ``--eps2 -5+1i`` into ``--eps2=-5+1i``, which argparse does not take for an option."""
    joined: list[str] = []
    for word in words:
        if joined and re.fullmatch(r"--[\w-]+", joined[-1]) and re.match(r"-\.?\d", word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def _run(words: Sequence[str]) -> int:
    parser = _Parser(
        prog="symcontrast",
        description="Effective permittivity of composites from the strong-contrast expansion.",
        epilog="examples:\n  symcontrast predict hard-spheres --phi 0.25 --eps2 4 --k1 0:1:11\n"
        "  symcontrast predict --help",
    )
    parser.add_argument("--version", action="version", version=f"symcontrast {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary)
        if name in words[:1]:
            module = import_module(f"{__name__}.{name}")
            command.description, command.epilog = module.DESCRIPTION, module.EXAMPLES
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    try:
        arguments = parser.parse_args(_attach_negative_values(words))
    except SystemExit:  # after --help or --version
        return 0
    return int(arguments.run(arguments))


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    tell("warning", str(message))


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status. An error is one line on standard error."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", SymcontrastWarning)
            warnings.showwarning = _show_warning
            status = _run(sys.argv[1:] if argv is None else argv)
        sys.stdout.flush()
    except KeyboardInterrupt:
        tell("error", "interrupted")
        return _INTERRUPTED
    except BrokenPipeError:
        # Python flushes standard output again at exit, and would report the same error then.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _PIPE_CLOSED
    except OSError as error:
        named = error.filename is not None and error.strerror
        tell("error", f"{error.filename}: {error.strerror}" if named else str(error))
        return _BAD_INPUT
    except (ValueError, TypeError) as error:
        tell("error", str(error))
        return _BAD_INPUT
    except Exception as error:
        tell("error", f"{type(error).__name__}: {error}")
        return _FAILED
    return status
