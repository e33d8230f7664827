"""The callable that `generate` returns."""

from collections.abc import Sequence
from typing import Any

import mpmath
import numpy as np
import sympy as sp
from flint import acb, ctx

from symcontrast.codegen.numbers import check_dps, to_ball, to_mpmath, working_precision


class Kernel:
    """A numeric function generated from a SymPy expression."""

    def __init__(self, expression: Any, arguments: Sequence[Any]) -> None:
        self.expression, self.arguments = expression, tuple(arguments)
        self._many = isinstance(expression, tuple | list | sp.Tuple)
        parts = [sp.sympify(e, strict=True) for e in (expression if self._many else [expression])]
        self._shapes = [getattr(e, "shape", ()) for e in parts]
        flat = [x for e, s in zip(parts, self._shapes, strict=True) for x in (e if s else [e])]
        flat = [e.xreplace({x: sp.Rational(str(x)) for x in e.atoms(sp.Float)}) for e in flat]
        for kind in (sp.jn, sp.yn, sp.hn1, sp.hn2):
            flat = [e.replace(kind, lambda n, z, f=kind: sp.expand_func(f(n, z))) for e in flat]
        self._double = sp.lambdify(self.arguments, flat, ["scipy", "numpy"], cse=True)
        self._mpmath = sp.lambdify(self.arguments, flat, "mpmath", cse=True)

    def _precise(self, args: Any, dps: int) -> list[Any]:
        digits = 4 * dps + 150
        with working_precision(4 * digits), mpmath.workdps(digits):
            point = [to_mpmath(to_ball(a), digits) for a in args]
            try:
                values = self._mpmath(*point)
            except ZeroDivisionError:
                values = self._mpmath(*[a or mpmath.mpf(10) ** (-dps - 5) for a in point])
            return [to_mpmath(to_ball(mpmath.mpmathify(v)), dps) for v in values]

    def _balls(self, *args: Any) -> Any:
        values = [to_ball(v) for v in self._precise([acb(a).mid() if isinstance(a, acb) else a.mid() for a in args], ctx.dps)]
        return tuple(values) if self._many else values[0]

    def __call__(self, *args: Any, dps: int | None = None) -> Any:
        if dps is None:
            arrays = [np.asarray(a, complex if np.iscomplexobj(a) else float) for a in args]
            shape = np.broadcast_shapes(*(a.shape for a in arrays))
            with np.errstate(all="ignore"):
                flat = [np.broadcast_to(v, shape) + 0.0 for v in self._double(*arrays)]
        else:
            digits = check_dps(dps)
            arrays = list(np.broadcast_arrays(*(np.asarray(a, object) for a in args)))
            shape = arrays[0].shape if arrays else ()
            rows = [self._precise([a[i] for a in arrays], digits) for i in np.ndindex(shape)]
            flat = [np.array(column, object).reshape(shape) for column in zip(*rows, strict=True)]
        results = []
        for s in self._shapes:
            n = s[0] * s[1] if s else 1
            results.append(np.stack(flat[:n], -1).reshape(shape + s)[()])
            flat = flat[n:]
        return tuple(results) if self._many else results[0]


def generate(expression: Any, arguments: Sequence[Any]) -> Kernel:
    """Turn a SymPy expression into a numeric function of ``arguments``."""
    return Kernel(expression, arguments)
