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
_SYNONYMS = {"python": "numpy", "c99": "c"}


def source(routine: Routine, language: Any, name: Any) -> str:
    """The text of one function, with names that the language allows."""
    key = _SYNONYMS.get(language.lower(), language.lower()) if isinstance(language, str) else ""
    if key not in _WRITERS:
        raise ValueError(f"language must be one of {', '.join(_WRITERS)}, not {language!r}")
    return _WRITERS[key](named(routine, key, name, _WRITERS[key]))
