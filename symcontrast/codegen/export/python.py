"""Python source, on NumPy and SciPy or on mpmath."""

import ast
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
from sympy.utilities.lambdify import MPMATH_TRANSLATIONS

from symcontrast.codegen.array_code import ArrayStatements
from symcontrast.codegen.export.excerpts import definitions, with_helpers
from symcontrast.codegen.export.preparation import Integrand
from symcontrast.codegen.export.routine import Integrands, Routine
from symcontrast.codegen.export.scalar import ELEMENTARY
from symcontrast.codegen.graph import BESSEL, SPHERICAL, Node, may_be_complex
from symcontrast.codegen.precise import constant_value
from symcontrast.codegen.statements import Statements


def function(name: str, parameters: Sequence[str], body: Sequence[str]) -> str:
    return "\n    ".join([f"def {name}({', '.join(parameters)}):", *body])


def rows(values: list[str], shape: tuple[int, ...]) -> str:
    split = (values[n * shape[1] : (n + 1) * shape[1]] for n in range(shape[0]))
    return "[" + ", ".join(f"[{', '.join(row)}]" for row in split) + "]"


def stacked(module: str, values: list[str], shape: tuple[int, ...]) -> str:
    """A scalar result, or a matrix along the last two axes."""
    if not shape:
        return values[0]
    return f"{module}.moveaxis({module}.array({rows(values, shape)}), (0, 1), (-2, -1))"


def integrand_inputs(node: Node) -> list[str]:
    return ["base", "offset", *(f"p[{n}]" for n in range(len(node.data.split(node.args)[3])))]


def integrand_function(name: str, code: Statements, integrand: Integrand, *first: str) -> str:
    result = code.value(integrand.output)
    return function(name, [*first, "base", "offset", "*p"], [*code.lines, f"return {result}"])


def operands(node: Node, args: Sequence[str]) -> str:
    """The lists that a quadrature takes after its integrand."""
    return ", ".join(f"[{', '.join(group)}]" for group in node.data.split(args))


class _NumPy(ArrayStatements):
    def __init__(self, inputs: list[str], complexes: int, integrands: Integrands) -> None:
        super().__init__(inputs, 0)
        self._complexes, self._integrands = complexes, integrands

    def constant(self, node: Node) -> str:
        value = constant_value(node)
        if not np.isfinite(value):
            return f"np.{type(np.array(value)[()]).__name__}('{value}')"
        return f"({value!r})" if repr(value)[0] == "-" else repr(value)

    def restricted(self, node: Node, args: Sequence[str]) -> str:
        if node.op == "quadrature":
            code = _NumPy(integrand_inputs(node), node.data.complexes, self._integrands)
            name = self._integrands.add(node.data, lambda x: integrand_function(x, code, node.data))
            return f"quadrature({name}, {operands(node, args)})"
        refusal, bessel = f"NumPy source cannot express {node.op}", node.op in BESSEL
        table = definitions("numpy")["REAL_FUNCTIONS"].value
        functions = dict(zip(map(ast.literal_eval, table.keys), table.values, strict=True))
        if not bessel and (node.op, len(args)) not in functions:
            raise ValueError(refusal)
        if any(may_be_complex(x, self._complexes) for x in node.args[: 1 if bessel else None]):
            part = "order" if bessel else "argument"
            raise ValueError(f"{refusal} of a complex {part}; real= declares arguments real")
        if bessel:
            return self.call(node.op, args)
        return ast.unparse(ast.Call(functions[node.op, len(args)], [*map(ast.Name, args)], []))


def numpy_source(routine: Routine) -> str:
    integrands = Integrands(f"_{routine.name}")
    code = _NumPy(routine.inputs("{}[..., {}, {}]"), routine.complexes, integrands)
    values = [code.value(x) for x in routine.outputs]
    body = [
        f'{name} = np.asarray({name}).astype(float, casting="same_kind")'
        if real
        else f"{name} = np.asarray({name}, complex if np.iscomplexobj({name}) else float)"
        for name, _, real in routine.parameters()
    ]
    shapes = [f"{n}.shape[:-2]" if s else f"{n}.shape" for n, s, _ in routine.parameters()]
    blank = code.temporary()
    body += [f"{blank} = np.zeros(np.broadcast_shapes({', '.join(shapes)}))"]
    body += ['with np.errstate(all="ignore"):', *(f"    {line}" for line in code.lines or ["pass"])]
    groups = routine.grouped([f"{x} + {blank}" for x in values])
    results = [stacked("np", *pair) for pair in zip(groups, routine.shapes, strict=True)]
    main = function(routine.name, routine.names, [*body, f"return {routine.returned(results)}"])
    header = routine.header("#", "Arguments broadcast.")
    return with_helpers("numpy", header, [*integrands.texts, main])


_SAME_IN_MPMATH = """erf erfc erfi erfinv gamma loggamma besselj bessely besseli besselk hankel1
hankel2 airyai airybi fresnels fresnelc expint li zeta polylog beta binomial floor re im arg
legendre hermite gegenbauer jacobi lerchphi betainc atan2"""
_TRANSLATED = """Ei Si Ci Shi Chi conjugate elliptic_k elliptic_e elliptic_f elliptic_pi
RisingFactorial FallingFactorial"""
# By name, or by name and number of arguments.
_MPMATH: dict[Any, str] = {
    **{name: f"mp.{name}({{}})" for name in (*ELEMENTARY, *_SAME_IN_MPMATH.split())},
    **{name: f"mp.{MPMATH_TRANSLATIONS[name]}({{}})" for name in _TRANSLATED.split()},
    **{name: f"_spherical(mp.{other}, {{}})" for name, other in SPHERICAL.items()},
    "abs": "abs({})",
    "pow": "mp.power({})",
    "polygamma": "mp.psi({})",
    "uppergamma": "mp.gammainc({})",
    "airyaiprime": "mp.airyai({}, derivative=1)",
    "airybiprime": "mp.airybi({}, derivative=1)",
    ("LambertW", 1): "mp.lambertw({})",
    "step": "_step({})",
    "least": "min(map(abs, [{}]))",
}


class _Mpmath(Statements):
    forms: ClassVar[dict[str, str]] = Statements.forms | {"divide": "_ratio({}, {})"}

    def __init__(self, inputs: list[str], integrands: Integrands) -> None:
        super().__init__(inputs)
        self._integrands = integrands

    def constant(self, node: Node) -> str | None:
        if node.op in ("number", "rounded"):
            text = f"mp.mpf({node.data.numerator})"
            return text if node.data.denominator == 1 else f"({text} / {node.data.denominator})"
        return None if node.args else "mp.j" if node.op == "I" else f"(+mp.{node.op})"

    def call(self, name: str, args: Sequence[str], node: Node | None = None) -> str:
        if node and name == "quadrature":
            code = _Mpmath(integrand_inputs(node), self._integrands)
            name = self._integrands.add(node.data, lambda x: integrand_function(x, code, node.data))
            return f"_quadrature({name}, {operands(node, args)})"
        if node and name == "hyper":
            upper = node.data[0]
            return (
                f"mp.hyper([{', '.join(args[:upper])}], [{', '.join(args[upper:-1])}], {args[-1]})"
            )
        if name == "lowergamma":
            return f"mp.gammainc({args[0]}, 0, {args[1]})"
        template = _MPMATH.get(name) or _MPMATH.get((name, len(args)))
        if template is None:
            raise ValueError(f"mpmath source cannot express {name}")
        return template.format(", ".join(args))

    def near(self, node: Node) -> str:
        """The radius holds for 52 bits, and shrinks for more."""
        w, radius = map(self.value, node.args[:2])
        return f"abs({w}) <= mp.ldexp({radius}, (52 - mp.mp.prec) // {len(node.args) - 5})"


def mpmath_source(routine: Routine) -> str:
    integrands = Integrands(f"_{routine.name}")
    code = _Mpmath(routine.inputs("{}[{}][{}]"), integrands)
    values = [code.value(node) for node in routine.outputs]
    numbers = [
        f"{name} = [list(map(_number, _row)) for _row in getattr({name}, 'tolist', {name}.copy)()]"
        if shape
        else f"{name} = _number({name})"
        for name, shape, _ in routine.parameters()
    ]
    inner, names = f"_{routine.name}_entries", routine.names
    entries = routine.grouped([f"_values[{n}]" for n in range(len(values))])
    results = [
        f"mp.matrix({rows(group, shape)})" if shape else group[0]
        for shape, group in zip(routine.shapes, entries, strict=True)
    ]
    control = "_guarded" if integrands.texts else "_converged"
    body = [f"_values = {control}({', '.join([inner, *names])})"]
    functions = [
        function(inner, names, [*numbers, *code.lines, f"return [{', '.join(values)}]"]),
        function(routine.name, names, [*body, f"return {routine.returned(results)}"]),
    ]
    return with_helpers("mpmath", routine.header("#"), [*integrands.texts, *functions])
