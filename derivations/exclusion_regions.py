"""From the sphere's A_n to those of any exclusion region, and how far the regions agree."""

import sympy as sp

from symcontrast import Exclusion, Expansion
from symcontrast.symbols import beta, d, eps_p, eps_q, phi

ORDER = 5
N, x = sp.symbols("N x")
region = Exclusion.spheroid(N)
sphere = Expansion(order=ORDER)

# The inverse parameter and the left-hand side both move by the same constant.
shift = d * N - 1
assert sp.cancel(1 / region.parameter() - 1 / sphere.parameter - shift) == 0
assert sp.cancel(region.left_hand_side() - sphere.exclusion.left_hand_side() - shift) == 0

# Both series give the same eps_e, and the sphere's parameter is beta / (1 - shift beta).
old = sum(shift**j * beta ** (j + 1) for j in range(ORDER))
tail = sum(sphere.A(n) * old ** (n - 2) for n in range(2, ORDER + 1))
own = sp.expand(tail + shift * phi * (1 - phi))
for n in range(2, ORDER + 1):
    assert sp.expand(own.coeff(beta, n - 2) - region.from_sphere(n)) == 0
    print(f"A'_{n} =", sp.latex(region.from_sphere(n)))


def fraction(order, exclusion):
    """eps_e at eps_q = 1, eps_p = 1 + x, as two polynomials; the second is not zero at x = 0."""
    series = Expansion(order=order, exclusion=exclusion)
    values = {series.A(n): exclusion.from_sphere(n) for n in range(2, order + 1)}
    parameter = series.parameter.subs({eps_q: 1, eps_p: 1 + x})
    field = sp.QQ.frac_field(x, N, d, phi, *map(sphere.A, range(2, order + 1)))
    value = field.from_sympy(series.permittivity.xreplace(values | {beta: parameter, eps_q: 1}))
    return value.numer, value.denom


# Truncated at order M, every region agrees with the sphere through x**M, for any N, d and phi.
for order in range(1, ORDER + 1):
    (a, b), (c, e) = fraction(order, region), fraction(order, Exclusion.sphere())
    assert min(powers[0] for powers in (b * e).monoms()) == 0
    difference = a * e - c * b
    if order == 2:
        assert difference == 0  # the two-point formula does not depend on the region at all
    else:
        assert min(powers[0] for powers in difference.monoms()) == order + 1

for exclusion in Exclusion.disk(), Exclusion.needle(), region:
    print(sp.latex(Expansion(exclusion=exclusion)))
