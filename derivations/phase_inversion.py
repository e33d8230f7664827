"""The phase-inversion series, its two-point solution, and its static limits."""

import sympy as sp

from symcontrast import Expansion
from symcontrast.symbols import beta, d, eps_e, eps_p, eps_q, phi

exchange = {eps_p: eps_q, eps_q: eps_p, phi: 1 - phi}


def residual(equation):
    return equation.lhs - equation.rhs


# It is the sum of the series for the two reference phases.
series = Expansion(order=4)
one = (residual(series.equation) / (phi * beta**2)).subs(beta, series.parameter)
other = one.xreplace(exchange | {series.A(n): sp.Symbol(f"Abar_{n}") for n in (2, 3, 4)})
difference = one + other - residual(series.phase_inversion())
field = sp.QQ.frac_field(*difference.free_symbols)
assert field.from_sympy(difference) == 0

# At two points it is a quadratic, which the paper's formula solves.
two_point, total = Expansion(), sp.Symbol("a")
equation = two_point.phase_inversion()
assert sp.expand(1 - equation.rhs - (d - 1 + two_point.A(2) / phi)).equals(
    sp.Symbol("Abar_2") / (1 - phi)
)
linear = (eps_p + eps_q) * total - d * (phi * eps_q + (1 - phi) * eps_p)
root = (linear + sp.sqrt(4 * total * (d - total) * eps_p * eps_q + linear**2)) / (2 * total)
quadratic = sp.numer(sp.cancel(equation.lhs - (1 - total)))
assert sp.expand(quadratic.subs(eps_e, root)) == 0

# Its static limit is Bruggeman's equation.
term = phi * (eps_p - eps_e) / (eps_p + (d - 1) * eps_e)
bruggeman = term + term.xreplace(exchange)
static = two_point.phase_inversion(static=True)
assert not sp.cancel(sp.numer(sp.cancel(residual(static))) / sp.numer(sp.cancel(bruggeman))).has(
    eps_e, eps_p, eps_q
)

# At three points, the checkerboard in the plane (phi = zeta = 1/2) keeps its exact geometric mean.
three_point = Expansion(2, order=3).phase_inversion(static=True)
half = {phi: sp.S.Half, sp.Symbol("zeta", real=True): sp.S.Half}
assert (
    sp.expand(sp.numer(sp.cancel(residual(three_point).subs(half))) / (eps_e**2 - eps_p * eps_q))
    .cancel()
    .is_number
)

print(sp.latex(series.phase_inversion()))
print(r"\varepsilon_e =", sp.latex(root), r",\qquad a =", sp.latex(1 - equation.rhs))
print(sp.latex(static))
