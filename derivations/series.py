"""The series from the integral equation, and the sign of its remainder.

On a ring of sites the equation F = E_0 + H P, P = L F is a linear system, which is solved here
exactly. The ensemble is all translations of one pattern, and h = d eps_q H is left arbitrary.
"""

from itertools import accumulate, product

import sympy as sp

from symcontrast import Expansion
from symcontrast.symbols import beta, phi

ORDER = 5
pattern = [1, 1, 0, 1, 0]
size = len(pattern)
fraction = sp.Rational(sum(pattern), size)
h = sp.symbols(f"h:{size}")

# Where the pattern is 1, P = beta F in units of d eps_q. Iterating gives <P> order by order.
link = sp.Matrix(size, size, lambda i, j: h[(j - i) % size])
term, mean_p = sp.Matrix(pattern), 0
for n in range(1, ORDER + 1):
    mean_p += sum(term) / size * beta**n
    term = (sp.diag(*pattern) * link * term).expand()
mean_f = 1 + sum(h) * mean_p


def correlation(*sites):
    hits = sum(all(pattern[(x + site) % size] for site in sites) for x in range(size))
    return sp.Rational(hits, size)


series = Expansion(order=ORDER)
coefficients = {}
for n in range(2, ORDER + 1):
    names = {f"S_{j}": correlation for j in range(2, n + 1)}
    delta = sp.lambdify([*sp.symbols(f"rbm_1:{n + 1}"), phi], series.determinant(n).doit(), [names])
    chains = (
        sp.prod(h[step] for step in steps) * delta(0, *accumulate(steps), fraction)
        for steps in product(range(size), repeat=n - 1)
    )
    coefficients[series.A(n)] = (-1 / fraction) ** (n - 2) * sp.Add(*chains)


def first_wrong_power(right):
    """The lowest power of beta in phi**2 beta**2 <F> - right <P>."""
    right = right.xreplace(coefficients | {phi: fraction})
    left = sp.Poly(fraction**2 * beta**2 * mean_f, beta, *h)
    residual = left - sp.Poly(right, beta, *h) * sp.Poly(mean_p, beta, *h)
    return min(powers[0] for powers in residual.monoms())


# The left-hand side of the series is phi**2 beta**2 <F>/<P>; <P> adds one power of beta.
assert first_wrong_power(series.equation.rhs) == ORDER + 2

# The remainder is subtracted. Adding it, as printed, leaves the truncation's error in place.
truncated = Expansion(order=2)
((n, first, _),) = truncated.remainder.limits
remainder = sum(truncated.remainder.function.subs(n, j) for j in range(first, ORDER + 1))
remainder = remainder.replace(sp.Indexed, lambda _, j: series.A(j))
assert first_wrong_power(truncated.equation.rhs - remainder) == ORDER + 2
assert first_wrong_power(truncated.equation.rhs + remainder) == 4

print(sp.latex(series.equation))
print("A_4 =", sp.latex(series.integral(4)))
print(r"\Delta_4 =", sp.latex(series.determinant(4)))
