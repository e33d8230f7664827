"""C99, Fortran 2008 and Julia."""

import textwrap
from collections.abc import Iterator, Sequence
from string import Template
from typing import ClassVar

from symcontrast.codegen.export.excerpts import text_of
from symcontrast.codegen.export.routine import Routine, entries
from symcontrast.codegen.export.runtime import marching
from symcontrast.codegen.export.scalar import ELEMENTARY, ScalarStatements
from symcontrast.codegen.graph import Node


def _result_names(routine: Routine) -> list[str]:
    return [f"result{n + 1}" for n in range(len(routine.shapes))] if routine.many else ["result"]


def _returns(routine: Routine) -> bool:
    return not routine.many and not routine.shapes[0]


def _indented(lines: list[str], depth: int = 1) -> list[str]:
    return ["    " * depth + line if line else "" for line in lines]


def _calls(*names: str, prefix: str = "") -> dict[str, str]:
    """Templates for the elementary functions and for these, under their own names."""
    return {name: f"{prefix}{name}({{0}})" for name in (*ELEMENTARY, "abs", *names)}


class _Declaring(ScalarStatements):
    """A target that declares its variables, and fills in results that are not one scalar."""

    types: ClassVar[tuple[str, str]]  # real, complex
    suffix: ClassVar[str]
    # Targets add the forms element (of a vector) and break (of a line).

    def locals(self) -> Iterator[tuple[str, str]]:
        """Types and lists of temporaries."""
        for is_complex, kind in enumerate(self.types):
            names = [t for t in self.temporaries if (t in self.complexes) == is_complex]
            yield from ((kind, line.rstrip(",")) for line in textwrap.wrap(", ".join(names), 72))

    def stores(
        self, routine: Routine, results: list[list[str]]
    ) -> Iterator[tuple[str, tuple[int, ...], str]]:
        """Each entry of a result, the shape of that result, and the value of the entry."""
        for name, shape, values in zip(
            _result_names(routine), routine.shapes, results, strict=True
        ):
            places = entries(name, shape, self.forms["entry"], self.first_index)
            for entry, value in zip(places, values, strict=True):
                yield entry, shape, value

    def integrand(self, name: str, result: str) -> list[str]:
        """The lines of a function of base, offset, and the real and complex vectors pr and pc."""
        raise NotImplementedError

    def vector(self, is_complex: bool, items: Sequence[str], counted: bool) -> str:
        raise NotImplementedError

    def quadrature(self, node: Node, args: Sequence[str]) -> str:
        limits, marks, scales, parameters = node.data.split(args)
        kinds = tuple(map(self.holds_complex, parameters))
        vectors: tuple[list[str], list[str]] = [], []
        inputs = ["base", "offset"]
        for parameter, kind in zip(parameters, kinds, strict=True):
            index = str(len(vectors[kind]) + self.first_index)
            inputs.append(self.form("element", "pc" if kind else "pr", index))
            vectors[kind].append(parameter)
        code = type(self)(inputs, {"pc"}, self.is_complex, self.integrands)
        result = code.value(node.data.output)
        name = self.integrands.add(
            (node.data, kinds), lambda name: "\n".join(code.integrand(name, result))
        )
        listed = [name, *(self.part("re", x) for x in limits)]
        listed += [
            self.vector(False, [self.part("re", x) for x in v], True) for v in (marks, scales)
        ]
        listed += [self.vector(kind, vectors[kind], False) for kind in (False, True)]
        value = self.typed(f"{self.integrands.stem}_quadrature({', '.join(listed)})", True)
        return value if code.holds_complex(result) else self.part("re", value)

    def helpers(self) -> list[str]:
        """The lines of the quadrature and of the integrands, if there are any."""
        if not self.integrands.texts:
            return []

        def listed(numbers: Sequence[float]) -> str:
            lines = textwrap.wrap(", ".join(self._real(float(x)) for x in numbers), 84)
            return f"{self.form('break')}\n        ".join(lines)

        text = Template(text_of(f"export/runtime/quadrature.{self.suffix}")).substitute(
            name=self.integrands.stem,
            nodes=listed(marching.NODES),
            weights=listed(marching.WEIGHTS),
            tolerance=listed([marching.TOLERANCE]),
            share=listed([marching.SHARE]),
            panels=marching.MOST_PANELS,
            levels=marching.LEVELS,
        )
        return [*"\n\n".join([text.rstrip(), *self.integrands.texts]).splitlines(), ""]


class C(_Declaring):
    language = "C"
    types = ("double", "double complex")
    suffix = "c"
    first_index = 0
    real_calls = _calls("erf", "erfc", "floor") | {
        "abs": "fabs({0})",
        "gamma": "tgamma({0})",
        "pow": "pow({0}, {1})",
        "atan2": "atan2({0} + 0.0, {1})",
        "besselj": "jn({0}, {1})",
        "bessely": "yn({0}, {1})",
    }
    complex_calls = _calls(prefix="c") | {
        "pow": "cpow({0}, {1})",
        "re": "creal({0})",
        "im": "cimag({0})",
        "conjugate": "conj({0})",
    }
    forms = ScalarStatements.forms | {
        "entry": "{}[{}][{}]",
        "element": "{}[{}]",
        "break": "",
        "assign": "{} = {};",
        "if": "if ({}) {{",
        "elif": "}} else if ({}) {{",
        "else": "}} else {{",
        "end": "}}",
        "pair": "({0} + {1} * I)",
        "widen": "(double complex) {0}",
        "inf": "INFINITY",
        "nan": "NAN",
    }

    def vector(self, is_complex: bool, items: Sequence[str], counted: bool) -> str:
        text = f"({self.types[is_complex]}[]) {{{', '.join(items) or 0}}}"
        return f"{len(items)}, {text}" if counted else text

    def body(self, *ending: str) -> list[str]:
        lines = [*(f"{kind} {names};" for kind, names in self.locals()), "", *self.lines, *ending]
        return ["{", *(_wrapped(line, "") for line in _indented(lines)), "}"]

    def integrand(self, name: str, result: str) -> list[str]:
        return [
            f"static double complex {name}(",
            "    double base, double offset, const double *pr, const double complex *pc)",
            *self.body("(void) base, (void) offset, (void) pr, (void) pc;", f"return {result};"),
        ]

    @classmethod
    def source(cls, routine: Routine) -> str:
        (code, values), returns = cls.of(routine), _returns(routine)
        kind = cls.types[code.is_complex]

        def declared(kind: str, name: str, shape: tuple[int, ...]) -> str:
            return f"{kind} {name}" + "".join(f"[{size}]" for size in shape)

        parameters = [declared(cls.types[not r], name, s) for name, s, r in routine.parameters()]
        if returns:
            ending = [f"return {values[0][0]};"]
        else:
            results = zip(_result_names(routine), routine.shapes, strict=True)
            parameters += [declared(kind, n if s else f"*{n}", s) for n, s in results]
            stores = code.stores(routine, values)
            ending = [f"{'' if s else '*'}{entry} = {value};" for entry, s, value in stores]
        functions = [
            *code.helpers(),
            f"{kind if returns else 'void'} {routine.name}({', '.join(parameters) or 'void'})",
            *code.body(*ending),
        ]
        bessel = any(f" {name}(" in line for line in functions for name in ("jn", "yn"))
        posix = ["#ifndef _XOPEN_SOURCE", "#define _XOPEN_SOURCE 600 // for jn and yn", "#endif"]
        lines = [
            *routine.header("//", *code.notes(), "C99; link with -lm, and avoid -ffast-math."),
            "",
            *(posix if bessel else []),
            "#include <complex.h>",
            "#include <math.h>",
            "",
            *functions,
        ]
        return "\n".join(lines) + "\n"


class Fortran(_Declaring):
    language = "Fortran"
    types = ("real(dp)", "complex(dp)")
    suffix = "f90"
    real_calls = _calls("erf", "erfc", "gamma") | {
        "floor": "aint({0}) - merge(1, 0, aint({0}) > {0})",
        "pow": "{0} ** {1}",
        "atan2": "atan2(merge(0.0_dp, {0}, {0} == 0), {1})",
        "besselj": "bessel_jn({0}, {1})",
        "bessely": "bessel_yn({0}, {1})",
    }
    complex_calls = _calls() | {
        "pow": "{0} ** {1}",
        "re": "real({0}, dp)",
        "im": "aimag({0})",
        "conjugate": "conjg({0})",
    }
    forms = ScalarStatements.forms | {
        "entry": "{}({}, {})",
        "element": "{}({})",
        "break": " &",
        "digits": "{}_dp",
        "undecided": "{} /= 0",
        "if": "if ({}) then",
        "elif": "else if ({}) then",
        "else": "else",
        "end": "end if",
        "pair": "cmplx({0}, {1}, dp)",
        "widen": "cmplx({0}, 0, dp)",
        "choose": "merge({1}, {2}, {0})",
        "both": "{0} .and. {1}",
        "inf": "ieee_value(1.0_dp, ieee_positive_inf)",
        "nan": "ieee_value(1.0_dp, ieee_quiet_nan)",
    }

    def vector(self, is_complex: bool, items: Sequence[str], counted: bool) -> str:
        return f"[{self.types[is_complex]} :: {', '.join(items)}]"

    def body(self, declarations: list[str], ending: list[str]) -> list[str]:
        own = [f"{kind} :: {names}" for kind, names in self.locals()]
        lines = [*declarations, *own, "", *self.lines, *ending]
        ieee = ["use, intrinsic :: ieee_arithmetic"] * any("ieee_" in line for line in lines)
        return "\n".join(_wrapped(x, " &") for x in _indented([*ieee, *lines])).split("\n")

    def integrand(self, name: str, result: str) -> list[str]:
        declarations = [
            "real(dp), intent(in) :: base, offset, pr(:)",
            "complex(dp), intent(in) :: pc(:)",
            "complex(dp) :: result",
        ]
        return [
            f"pure function {name}(base, offset, pr, pc) result(result)",
            *self.body(declarations, [f"result = {result}"]),
            f"end function {name}",
        ]

    @classmethod
    def source(cls, routine: Routine) -> str:
        (code, values), name, returns = cls.of(routine), routine.name, _returns(routine)
        kind, results = cls.types[code.is_complex], _result_names(routine)
        intent = "" if returns else ", intent(out)"
        variables = [(f"{cls.types[not r]}, intent(in)", n, s) for n, s, r in routine.parameters()]
        variables += [(kind + intent, n, s) for n, s in zip(results, routine.shapes, strict=True)]
        scalars = routine.names and not any([*routine.shapes, *routine.argument_shapes])
        purity, unit = "elemental" if scalars else "pure", "function" if returns else "subroutine"
        listed = ", ".join(routine.names if returns else [*routine.names, *results])
        functions = [
            *code.helpers(),
            _wrapped(f"{purity} {unit} {name}({listed})" + " result(result)" * returns, " &"),
            *code.body(
                [f"{kind} :: {name}{shape or ''}" for kind, name, shape in variables],
                [f"{entry} = {value}" for entry, _, value in code.stores(routine, values)],
            ),
            f"end {unit} {name}",
        ]
        lines = [
            *routine.header("!", *code.notes(), "Fortran 2008, free form; avoid -ffast-math."),
            "",
            f"module {name}_module",
            *_indented(["implicit none", "private", f"public :: {name}"]),
            "    integer, parameter :: dp = kind(1.0d0)",
            "contains",
            *_indented(functions),
            f"end module {name}_module",
        ]
        return "\n".join(lines) + "\n"


def _wrapped(line: str, continuation: str) -> str:
    """Within Fortran's limit on the length of a line."""
    indent = " " * min(len(line) - len(line.lstrip()), 40)
    pieces = textwrap.wrap(
        line.strip(),
        100,
        initial_indent=indent,
        subsequent_indent=indent + "    ",
        break_long_words=False,
        break_on_hyphens=False,
    )
    return f"{continuation}\n".join(pieces)


_SPECIAL_FUNCTIONS = {
    **{name: f"{name}({{0}})" for name in ("erf", "erfc", "erfi", "gamma", "airyai", "airybi")},
    **{f"bessel{kind}": f"bessel{kind}({{0}}, {{1}})" for kind in "jyik"},
    "hankel1": "hankelh1({0}, {1})",
    "hankel2": "hankelh2({0}, {1})",
}


class Julia(ScalarStatements):
    language = "Julia"
    _generic = _calls() | _SPECIAL_FUNCTIONS | {"pow": "{0} ^ {1}"}
    real_calls = _generic | {"floor": "floor({0})", "atan2": "atan({0} + 0.0, {1})"}
    complex_calls = _generic | {"re": "real({0})", "im": "imag({0})", "conjugate": "conj({0})"}
    forms = ScalarStatements.forms | {
        "entry": "{}[{}, {}]",
        "if": "if {}",
        "elif": "elseif {}",
        "else": "else",
        "end": "end",
        "pair": "complex({0}, {1})",
        "widen": "complex({0})",
        "inf": "Inf",
        "nan": "NaN",
    }

    @classmethod
    def source(cls, routine: Routine) -> str:
        code, entries = cls.of(routine)
        kind = "ComplexF64" if code.is_complex else "Float64"
        body = [
            f"{name} = {'Float64' if real else 'ComplexF64'}{'.' if shape else ''}({name})"
            for name, shape, real in routine.parameters()
        ]
        results = []
        for shape, values in zip(routine.shapes, entries, strict=True):
            if shape:
                by_column = [x for column in range(shape[1]) for x in values[column :: shape[1]]]
                results.append(f"reshape({kind}[{', '.join(by_column)}], {shape[0]}, {shape[1]})")
            else:
                results.append(f"{kind}({values[0]})")
        calls = [template.partition("{")[0] for template in _SPECIAL_FUNCTIONS.values()]
        special = any(f" {call}" in line for line in code.lines for call in calls)
        lines = [
            *routine.header("#", *code.notes()),
            "",
            *(["using SpecialFunctions", ""] if special else []),
            f"function {routine.name}({', '.join(routine.names)})",
            *_indented([*body, *code.lines, f"return {routine.returned(results)}"]),
            "end",
        ]
        return "\n".join(lines) + "\n"
