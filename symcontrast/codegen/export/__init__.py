"""Stand-alone source code for a kernel."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from symcontrast.codegen.export.accuracy import checked_ranges, measured
from symcontrast.codegen.export.compiled import C, Fortran, Julia
from symcontrast.codegen.export.differentiable import Jax, nonanalytic
from symcontrast.codegen.export.preparation import prepared
from symcontrast.codegen.export.python import mpmath_source, numpy_source
from symcontrast.codegen.export.routine import Routine, named

_WRITERS = {
    "numpy": numpy_source,
    "jax": Jax.source,
    "mpmath": mpmath_source,
    "c": C.source,
    "fortran": Fortran.source,
    "julia": Julia.source,
}
_SYNONYMS = {"python": "numpy", "c99": "c"}


def source(
    kernel: Any, language: Any, name: Any, real: list[bool], ranges: Mapping[Any, Any]
) -> str:
    """The text of one function, with names that the language allows."""
    key = _SYNONYMS.get(language.lower(), language.lower()) if isinstance(language, str) else ""
    if key not in _WRITERS:
        raise ValueError(f"language must be one of {', '.join(_WRITERS)}, not {language!r}")
    if any(len(shape) not in (0, 2) for shape in (*kernel._shapes, *kernel._argument_shapes)):
        raise ValueError(f"{key} source has scalars and matrices, but no other arrays")
    routine = Routine(
        outputs=[],
        expression=kernel.expression,
        arguments=kernel._symbols,
        argument_shapes=kernel._argument_shapes,
        shapes=kernel._shapes,
        real=real,
        many=kernel._many,
        nonanalytic=nonanalytic(kernel._outputs),
    )
    given = checked_ranges(routine, ranges)
    routine = replace(routine, outputs=prepared(kernel, key, routine.complexes))
    routine = named(routine, key, name, _WRITERS[key])
    return _WRITERS[key](replace(routine, notes=measured(kernel, routine, key, given)))
