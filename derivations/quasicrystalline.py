"""The quasicrystalline approximation needs a factor beta that the printed formula lacks."""

import sympy as sp

from symcontrast import Expansion
from symcontrast.symbols import beta, eps_p, eps_q, phi
from symcontrast.theory.approximations import quasicrystalline

size, S0 = sp.symbols("x S_0", positive=True)
loss = 2 * sp.I * size**3 * S0 / 3


def solved(factor):
    """eps_e/eps_q from the paper's equation, with ``factor`` in the last term of its bracket."""
    right = phi - phi * loss * beta / (1 + factor * loss / (1 - beta * phi))
    ratio = phi**2 * beta / right
    return (1 + 2 * ratio) / (1 - ratio)


usual = 1 + 3 * beta * phi / (1 - beta * phi) * (1 + loss * beta / (1 - beta * phi))
printed, corrected = solved(1), solved(beta)
assert sp.cancel(corrected - usual) == 0
assert sp.cancel(printed - usual) != 0

ours = quasicrystalline(size, S0) / eps_q
assert sp.cancel(ours - usual.subs(beta, Expansion(3).parameter)) == 0
assert ours.subs(eps_p, eps_q) == 1

# Independent of the usual form: the term in S_0**2 is double scattering, so of third order in beta
# or higher. The printed form has it at second order.
double = [f.diff(S0, 2).subs(S0, 0).diff(beta, 2).subs(beta, 0) for f in (corrected, printed)]
assert sp.cancel(double[0]) == 0
assert sp.cancel(double[1]) != 0

print(r"\varepsilon_e/\varepsilon_q =", sp.latex(usual))
