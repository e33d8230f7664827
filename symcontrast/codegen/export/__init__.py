"""Stand-alone source code for a kernel."""

from typing import Any

from symcontrast.codegen.export.compiled import C, Fortran, Julia
from symcontrast.codegen.export.python import mpmath_source, numpy_source
from symcontrast.codegen.export.routine import Routine, named

_WRITERS = {
    "numpy": numpy_source,
    "mpmath": mpmath_source,
    "c": C.source,
    "fortran": Fortran.source,
    "julia": Julia.source,
}


def source(routine: Routine, language: Any, name: Any) -> str:
    """The text of one function, with names that the language allows."""
    if not isinstance(language, str) or language.lower() not in _WRITERS:
        raise ValueError(f"language must be one of {', '.join(_WRITERS)}, not {language!r}")
    write = _WRITERS[language.lower()]
    return write(named(routine, language.lower(), name, write))
