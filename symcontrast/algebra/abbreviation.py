"""A name for a long expression, which keeps a formula readable."""

from typing import Any

import sympy as sp


class Abbreviation(sp.Function):
    """A function that stands for its `definition`. ``sympy.expand_func`` spells it out."""

    @classmethod
    def definition(cls, *args: Any) -> sp.Expr:
        raise NotImplementedError

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        names = [sp.Dummy() for _ in self.args]
        slope = self.definition(*names).diff(names[argindex - 1])
        return slope.xreplace(dict(zip(names, self.args, strict=True)))

    def _eval_expand_func(self, **hints: Any) -> sp.Expr:
        return self.definition(*self.args)

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        return None if self.free_symbols else self.definition(*self.args).evalf(prec // 3)

    def _code(self, printer: Any) -> str:
        return f"({printer._print(self.definition(*self.args))})"

    _pythoncode = _numpycode = _mpmathcode = _lambdacode = _ccode = _fcode = _code


def spelled_out(expression: Any) -> Any:
    """An expression without its abbreviations."""
    found = expression.atoms(Abbreviation)
    meanings = {x: x.definition(*map(spelled_out, x.args)) for x in found}
    return expression.xreplace(meanings) if found else expression
