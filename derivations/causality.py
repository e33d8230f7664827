"""The two-point formula obeys the Kramers-Kronig relations only for beta > 0.

For a Debye medium in three dimensions it is a rational function, so the relations can be summed.
"""

import mpmath
import sympy as sp

from symcontrast import Expansion
from symcontrast.symbols import beta, eps_p, eps_q, phi, r

k, kappa = sp.Symbol("k"), sp.Symbol("kappa", positive=True)
series = Expansion(3)

# A_2 = 2 k int chi(r) exp(i k r) sin(k r) dr, taken on the imaginary axis and continued.
integrand = -kappa * phi * (1 - phi) * (sp.exp(-r) - sp.exp(-(1 + 2 * kappa) * r))
A2 = sp.factor(sp.integrate(sp.expand(integrand), (r, 0, sp.oo))).subs(kappa, -sp.I * k)
assert sp.cancel(A2 - 2 * phi * (1 - phi) * k**2 / (1 - 2 * sp.I * k)) == 0


def check(contrast):
    """Upper poles, and the residual of the relation for eps_e(0) without and with their terms."""
    values = {eps_p: contrast, eps_q: 1, phi: sp.Rational(1, 4)}
    eps = series.permittivity.subs({series.A(2): A2, beta: series.parameter}).subs(values)
    above, below = sp.fraction(sp.cancel(eps))
    poles = [pole for pole in sp.solve(below, k) if sp.im(pole) > 0]
    function = sp.lambdify(k, eps, "mpmath")
    relation = 1 + 2 / mpmath.pi * mpmath.quad(
        lambda x: function(x).imag / x, [0, 1, 10, mpmath.inf]
    )
    terms = sum(-2 * above.subs(k, pole) / below.diff(k).subs(k, pole) / pole for pole in poles)
    residual = float(relation) - float(eps.subs(k, 0))
    return poles, residual, residual + complex(terms)


poles, residual, _ = check(sp.S(4))
assert not poles and abs(residual) < 1e-12

(pole,), residual, mended = check(sp.Rational(1, 4))
assert abs(complex(pole) - 4.78603894091695j) < 1e-13
assert abs(residual - (1.19089 - 10 / 13)) < 1e-5
assert abs(mended) < 1e-12

print("A_2 =", sp.latex(sp.factor(A2)))
print(
    r"k_\text{pole} =", sp.latex(pole), r"\qquad (\varepsilon_p/\varepsilon_q = 1/4,\ \phi = 1/4)"
)
