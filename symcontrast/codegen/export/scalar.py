"""Statements on doubles that are known beforehand to be real or complex."""

import math
import re
from collections.abc import Sequence
from typing import ClassVar, Self

from symcontrast.codegen.export.routine import Integrands, Routine
from symcontrast.codegen.graph import BESSEL, Node, may_be_complex
from symcontrast.codegen.precise import constant_value
from symcontrast.codegen.statements import Statements

ELEMENTARY = (
    *("sqrt", "exp", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh"),
    *("asin", "acos", "atan", "asinh", "acosh", "atanh"),
)
# Functions that leave the real axis somewhere.
_BRANCHED = {"sqrt", "log", "pow", "asin", "acos", "acosh", "atanh"}


class ScalarStatements(Statements):
    """Tracks which names are complex, and takes the side of a branch cut that SymPy takes.

    ``complexes`` are the inputs that are complex. Unless ``is_complex``, a root or logarithm of a
    real number stays real.
    """

    language: ClassVar[str]
    # Templates, by function, for real and for complex arguments.
    real_calls: ClassVar[dict[str, str]]
    complex_calls: ClassVar[dict[str, str]]
    first_index: ClassVar[int] = 1
    # Targets add entry (of a matrix), pair (of parts), widen (to complex), inf and nan.
    forms: ClassVar[dict[str, str]] = Statements.forms | {
        "digits": "{}",
        "undecided": "{} != 0",
        "choose": "({0} ? {1} : {2})",
        "both": "{0} && {1}",
    }

    def __init__(
        self, inputs: list[str], complexes: set[str], is_complex: bool, integrands: Integrands
    ) -> None:
        super().__init__(inputs)
        self.complexes, self.is_complex, self.integrands = complexes, is_complex, integrands
        self._nonnegative: set[str] = set()

    @classmethod
    def of(cls, routine: Routine, stem: str = "") -> tuple[Self, list[list[str]]]:
        """The statements of a routine, and the entries of each result."""
        is_complex = any(may_be_complex(node, routine.complexes) for node in routine.outputs)
        code = cls(
            routine.inputs(cls.forms["entry"], cls.first_index),
            {name for name, _, real in routine.parameters() if not real},
            is_complex or not any(routine.real),
            Integrands(stem + routine.name),
        )
        results = [code.value(node) for node in routine.outputs]
        code.is_complex |= any(map(code.holds_complex, results))
        return code, routine.grouped(results)

    def notes(self) -> list[str]:
        note = "The arithmetic is real: it fails or gives NaN where a value is complex."
        return [] if self.is_complex else [note]

    def quadrature(self, node: Node, args: Sequence[str]) -> str:
        raise NotImplementedError

    def holds_complex(self, text: str) -> bool:
        return text in self.complexes or not self.complexes.isdisjoint(re.findall(r"\w+", text))

    def assign(self, name: str, text: str) -> None:
        literals = (c for c in self.complexes if not c.isidentifier())
        if self.holds_complex(text) or any(literal in text for literal in literals):
            self.complexes.add(name)
        super().assign(name, text)

    def typed(self, text: str, is_complex: bool) -> str:
        """`let`, for a text whose type does not follow from the names in it."""
        name = self.let(text)
        (self.complexes.add if is_complex else self.complexes.discard)(name)
        return name

    def _real(self, value: float) -> str:
        if math.isnan(value):
            return self.form("nan")
        text = self.form("inf") if math.isinf(value) else self.form("digits", repr(abs(value)))
        if value < 0:
            return f"(-{text})"
        self._nonnegative.add(text)
        return text

    def constant(self, node: Node) -> str:
        value = constant_value(node)
        if not isinstance(value, complex):
            return self._real(value)
        text = self.form("pair", self._real(value.real), self._real(value.imag))
        self.complexes.add(text)
        return text

    def _compute(self, node: Node) -> str:
        name = super()._compute(node)
        factors = node.op == "mul" and node.coefficient > 0
        if node.op == "abs" or (
            factors and self._nonnegative.issuperset(map(self.value, node.args))
        ):
            self._nonnegative.add(name)
        return name

    def part(self, name: str, z: str) -> str:
        """The real part, the imaginary part or the modulus."""
        if self.holds_complex(z):
            return self.typed(self.complex_calls[name].format(z), False)
        return {"re": z, "im": self._real(0.0)}.get(name) or self.let(
            self.real_calls[name].format(z)
        )

    def call(self, name: str, args: Sequence[str], node: Node | None = None) -> str:
        zero, z = self._real(0.0), args[-1]
        if node and name == "quadrature":
            return self.quadrature(node, args)
        if name in ("re", "im", "abs"):
            return self.part(name, z)
        if name == "conjugate":
            return self.let(self.complex_calls[name].format(z)) if self.holds_complex(z) else z
        if name == "arg":
            imag = self.part("im", z)
            imag = self.form("choose", f"{imag} == {zero}", zero, imag)
            return self.let(self.real_calls["atan2"].format(imag, self.part("re", z)))
        if name == "least":
            text = self.part("re", z)
            for size in [self.part("re", size) for size in args[:-1]]:
                text = self.let(self.form("choose", f"{size} < {text}", size, text))
            return text
        if name == "step":
            return self._step(args[0], self.part("re", z))
        if name in ("hankel1", "hankel2") and name not in self.real_calls:
            regular, singular = (self._library(f, args, node, name) for f in ("besselj", "bessely"))
            imag = singular if name == "hankel1" else f"(-{singular})"
            return self.typed(self.form("pair", regular, imag), True)
        return self._library(name, args, node, name)

    def _step(self, z: str, at_zero: str) -> str:
        zero, one, nan, x = self._real(0.0), self._real(1.0), self.form("nan"), self.part("re", z)
        text = self.let(self.form("choose", f"{x} == {zero}", at_zero, nan))
        text = self.form("choose", f"{x} < {zero}", zero, text)
        text = self.let(self.form("choose", f"{x} > {zero}", one, text))
        if self.holds_complex(z):
            return self.let(self.form("choose", f"{self.part('im', z)} == {zero}", text, nan))
        return text

    def _library(self, name: str, operands: Sequence[str], node: Node | None, shown: str) -> str:
        args, refusal = list(operands), f"{self.language} source cannot express {shown}"
        if name not in self.real_calls or (name not in (*BESSEL, "pow", "atan2") and args[1:]):
            raise ValueError(refusal)
        if node and name in BESSEL:
            whole = node.args[0].integer
            if self.holds_complex(args[0]) or (whole is None and name not in self.complex_calls):
                raise ValueError(f"{refusal} of an order that is not a whole number")
            args[0] = args[0] if whole is None else str(whole)
        place = 0 if name == "pow" else -1
        stays_real = name in ("sqrt", "pow", "log") and args[place] in self._nonnegative
        widened = self.is_complex and name in _BRANCHED and not stays_real
        if not (widened or any(map(self.holds_complex, args))):
            result = self.typed(self.real_calls[name].format(*args), name.startswith("hankel"))
            if stays_real and name != "log":
                self._nonnegative.add(result)
            return result
        if name not in self.complex_calls:
            raise ValueError(f"{refusal} of a complex argument; real= declares arguments real")
        if name in _BRANCHED or name in BESSEL or name in ("atan", "asinh"):
            args[place] = self.on_side(name, args[place])
        return self.typed(self.complex_calls[name].format(*args), True)

    def on_side(self, name: str, z: str) -> str:
        """``z`` with the sign of a zero part set, since the libraries choose the side by that."""
        zero, one = self._real(0.0), self._real(1.0)
        x, y = self.part("re", z), self.part("im", z)
        if not self.holds_complex(z):
            z = self.typed(self.form("widen", z), True)
        elif name in ("atan", "asinh"):
            z = self.let(self.form("choose", f"{x} == {zero}", self.form("pair", zero, y), z))
        else:
            z = self.let(self.form("choose", f"{y} == {zero}", self.form("widen", x), z))
        mirrored = self.complex_calls["conjugate"].format(z)
        if name in ("asin", "acos", "atanh"):
            cut = self.form("both", f"{y} == {zero}", f"{x} > {one}")
            return self.let(self.form("choose", cut, mirrored, z))
        if name in ("atan", "asinh"):
            cut = self.form("both", f"{x} == {zero}", f"{y} < -{one}")
            return self.let(self.form("choose", cut, f"-{mirrored}", z))
        return z

    def near(self, node: Node) -> str:
        w, radius = map(self.value, node.args[:2])
        return f"{self.part('abs', w)} <= {self.part('re', radius)}"
