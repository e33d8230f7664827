"""The self-energy is L_e (1 - D L_e)**-1 = eps_e - eps_q, for any exclusion region."""

import sympy as sp

from symcontrast import Exclusion, Expansion
from symcontrast.symbols import beta, d, eps_e, eps_q, phi

series = Expansion(order=3, exclusion=Exclusion.spheroid(sp.Symbol("N")))
D = series.exclusion.depolarization() / eps_q

# <P> = L_e <F> and <F> = <E> + D <P>. The self-energy is <P> over <E>.
L, E, P = sp.symbols("L_e E P")
(polarization,) = sp.solve(sp.Eq(P, L * (E + D * P)), P)
ours, printed = L / (1 - D * L), 1 / L / (1 - D / L)
assert sp.cancel(polarization / E - ours) == 0

effective = d * eps_q / series.exclusion.left_hand_side()
assert sp.cancel(ours.subs(L, effective) - (eps_e - eps_q)) == 0
assert sp.cancel(printed.subs(L, effective) - (eps_e - eps_q)) != 0

# Without contrast nothing scatters, yet the printed form does not vanish.
assert sp.cancel(printed).subs(L, 0) == -1 / D

from_series = d * eps_q * phi**2 * beta**2 / series.equation.rhs
assert sp.cancel(ours.subs(L, from_series) - series.self_energy) == 0

print(r"\Sigma =", sp.latex(Expansion(order=3).self_energy))
