"""JAX source. All branches are computed, and `runtime.on_jax` supplies the derivatives."""

from collections.abc import Iterable, Sequence
from functools import reduce
from itertools import islice
from math import prod
from operator import or_

from symcontrast.codegen.export.excerpts import with_helpers
from symcontrast.codegen.export.preparation import holds_i
from symcontrast.codegen.export.python import (
    function,
    integrand_function,
    integrand_inputs,
    operands,
    rows,
    stacked,
)
from symcontrast.codegen.export.routine import Routine
from symcontrast.codegen.export.scalar import ELEMENTARY, ScalarStatements
from symcontrast.codegen.graph import Node, walk
from symcontrast.codegen.real_axis import PARTS

_NOTE = (
    "JAX, with jax.config.update('jax_enable_x64', True). Arguments broadcast, and jit, vmap and "
    "grad work. If the formula has no I and no argument is complex, the arithmetic is real, and "
    "gives NaN where a value is complex."
)
_ANY_TYPE = {name: f"jnp.{name}({{0}})" for name in (*ELEMENTARY, "abs")}
_ANY_TYPE |= {"pow": "jnp.power({0}, {1})"}


def nonanalytic(outputs: Sequence[Node], integrated: bool = False) -> int:
    """The inputs that enter through a modulus or a part. Conditions count only in an integrand."""
    found = [0]
    for node in walk(outputs, lambda x: x.args if integrated or x.op != "step" else ()):
        if node.op in (*PARTS, "abs", "arg"):
            found.append(node.inputs)
        elif node.op == "Integral":
            inner = nonanalytic(node.data.kernel._outputs, integrated=True)
            found += [x.inputs for n, x in enumerate(node.args[2:], 1) if inner >> n & 1]
    return reduce(or_, found)


class Jax(ScalarStatements):
    """A name that counts as complex may still be real when the code is traced."""

    language = "JAX"
    first_index = 0
    real_calls = _ANY_TYPE | {
        **{name: f"special.{name}({{0}})" for name in ("erf", "erfc", "gamma")},
        "floor": "jnp.floor({0})",
        "atan2": "jnp.atan2(unsigned({0}), {1})",
    }
    complex_calls = _ANY_TYPE | {
        **{name: f"odd(jnp.{name}, {{0}})" for name in ("asin", "atan", "asinh", "atanh")},
        "acos": "acos({0})",
        "re": "jnp.real({0})",
        "im": "jnp.imag({0})",
        "conjugate": "jnp.conj({0})",
    }
    forms = ScalarStatements.forms | {
        "entry": "{}[{}][{}]",
        "choose": "jnp.where({0}, {1}, {2})",
        "pair": "complex({0}, {1})",
        "inf": "jnp.inf",
        "nan": "jnp.nan",
    }

    def needs(self, node: Node) -> Iterable[Node]:
        return node.args

    def on_side(self, name: str, z: str) -> str:
        return self.typed(f"above({z}, _kind)", True)

    def call(self, name: str, args: Sequence[str], node: Node | None = None) -> str:
        if name == "real_type":
            return self.typed(f"jnp.asarray(not jnp.iscomplexobj({args[0]}), float)", False)
        return super().call(name, args, node)

    def select(self, node: Node) -> str:
        return self.let(f"select({', '.join(map(self.value, node.args))})")

    def series(self, node: Node) -> str:
        w, _, far, *terms = map(self.value, node.args)
        return self.let(f"series({self.near(node)}, {far}, {w}, {', '.join(terms)})")

    def quadrature(self, node: Node, args: Sequence[str]) -> str:
        inputs, kinds = integrand_inputs(node), map(self.holds_complex, node.data.split(args)[3])
        complexes = {name for name, kind in zip(inputs[2:], kinds, strict=True) if kind}
        code = Jax(inputs, set(complexes), self.is_complex, self.integrands)
        is_complex = code.holds_complex(code.value(node.data.output))
        name = self.integrands.add(
            (node.data, frozenset(complexes)),
            lambda name: integrand_function(name, code, node.data, "_kind"),
        )
        return self.typed(f"quadrature(partial({name}, _kind), {operands(node, args)})", is_complex)

    @classmethod
    def source(cls, routine: Routine) -> str:
        code, values = cls.of(routine, "_")
        inner, inputs = f"_{routine.name}_entries", routine.inputs("{}[..., {}, {}]")
        entries = [x for group in values for x in group]
        analytic = [not routine.nonanalytic >> n & 1 for n in range(len(inputs))]
        groups = routine.grouped([f"_values[{n}]" for n in range(len(entries))])
        results = [stacked("jnp", *pair) for pair in zip(groups, routine.shapes, strict=True)]
        body = [
            *(f"{name} = double({name}, real={real})" for name, _, real in routine.parameters()),
            f"_values = evaluated({inner}, {tuple(analytic)}, {holds_i(routine.outputs)}, "
            f"[{', '.join(inputs)}])",
            f"return {routine.returned(results)}",
        ]
        # The inner function takes the entries of matrices one by one.
        slots = iter(f"_x[{n}]" for n in range(len(inputs)))
        unpacked = [
            f"{name} = {rows(list(islice(slots, prod(shape))), shape) if shape else next(slots)}"
            for name, shape, _ in routine.parameters()
        ]
        lines = [*unpacked, *code.lines, f"return [{', '.join(entries)}]"]
        functions = [
            *code.integrands.texts,
            function(inner, ["_kind", "*_x"], lines),
            "@jax.jit\n" + function(routine.name, routine.names, body),
        ]
        return with_helpers("jax", routine.header("#", _NOTE), functions)
