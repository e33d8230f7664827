"""B_n and C_n, and the order of the factors in the tensor B_4."""

import sympy as sp

from symcontrast import Expansion
from symcontrast.symbols import beta, d, phi

LAST = 8
series = Expansion(tensor=True)
letters = {series.A(n): sp.Symbol(f"A_{n}", commutative=False) for n in range(2, LAST + 1)}


def words(expression):
    """A polynomial in matrix symbols, in non-commuting symbols, which SymPy expands faster."""
    if isinstance(expression, sp.Identity):
        return sp.S.One
    operation = {sp.MatAdd: sp.Add, sp.MatMul: sp.Mul, sp.MatPow: sp.Pow}.get(type(expression))
    if operation is None:
        return letters.get(expression, expression)
    return operation(*map(words, expression.args))


def solves(coefficients, order):
    """Whether sum B_n beta**n = eps_e/eps_q satisfies the series cleared of its inverse."""
    right = words(Expansion(order=order, tensor=True).equation.rhs)
    excess = sum(B * beta**n for n, B in enumerate(coefficients)) - 1
    residual = sp.expand(phi**2 * beta**2 * (excess + d) - right * excess)
    return all(residual.coeff(beta, n) == 0 for n in range(len(coefficients) + 1))


exact = [words(series.B(n)) for n in range(LAST + 1)]
assert solves(exact, LAST)
for order in (2, 3, 4):
    truncated = [words(Expansion(order=order, tensor=True).C(n)) for n in range(order + 3)]
    assert solves(truncated, order)
    assert truncated[: order + 1] == exact[: order + 1]
    assert sp.expand(exact[order + 1] - truncated[order + 1]) == d * letters[series.A(order + 1)]

A2, A3, A4 = (letters[series.A(n)] for n in (2, 3, 4))
rest = A2**3 + 3 * phi**2 * A2**2 + phi**2 * A4 + 2 * phi**3 * A3 + 3 * phi**4 * A2 + phi**6
printed = d / phi**2 * (rest + 2 * phi * A2 * A3)
corrected = d / phi**2 * (rest + phi * (A2 * A3 + A3 * A2))
assert not solves([*exact[:4], printed], 4)
assert sp.expand(corrected) == exact[4]

for n in range(5):
    print(rf"B_{n} = {sp.latex(series.B(n))}, \qquad C_{n} = {sp.latex(series.C(n))}")
