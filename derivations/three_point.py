"""The three-point term: its kernel in Fourier space, and its static limit zeta."""

import sympy as sp

from symcontrast import Expansion
from symcontrast.symbols import beta, d, eps_e, eps_p, eps_q, k, phi, r
from symcontrast.theory.approximations import hashin_shtrikman
from symcontrast.theory.kernels import solid_angle

series = Expansion(order=3)
q1, q2, s = sp.symbols("q_1 q_2 s", positive=True)
c12, c = sp.symbols("c_12 c", real=True)

kernel = series.fourier_kernel(3)
printed = (d - 1) ** 2 * k**4 + q1**2 * q2**2 * (d * c12**2 - 1)
assert sp.cancel(kernel - printed / ((q1**2 - k**2) * (q2**2 - k**2))) == 0
assert sp.cancel(kernel.subs(k, 0)) == d * c12**2 - 1

# In direct space the static link d eps_q H is d times the second derivatives of the potential.
for dim in (2, 3):
    x = sp.symbols(f"x:{dim}", real=True)
    distance = sp.sqrt(sum(component**2 for component in x))
    gradient = -sp.Matrix(x) / (solid_angle(dim) * distance**dim)
    link = dim * gradient.jacobian(x)
    first = link.subs(dict(zip(x, [r, 0, 0], strict=False)))
    second = link.subs(dict(zip(x, [s * c, s * sp.sqrt(1 - c**2), 0], strict=False)))
    S2, S3 = sp.Function("S_2"), sp.Function("S_3")
    integrand = -(first * second).trace() / dim / phi * (S2(r) * S2(s) - phi * S3(r, s, c))
    zeta = Expansion(dim).zeta.replace(sp.Integral, lambda function, *_: function)
    assert sp.simplify(integrand / zeta) == (dim - 1) * phi * (1 - phi)

# The normalisation: coated spheres have zeta = 0 with cores of phase p, and 1 with shells of it.
cores = hashin_shtrikman(d)
shells = cores.xreplace({eps_p: eps_q, eps_q: eps_p, phi: 1 - phi})
(in_beta,) = sp.solve(series.parameter - beta, eps_p)
for exact, zeta in (cores, 0), (shells, 1):
    left = sp.cancel(series.equation.lhs.subs(eps_e, exact).subs(eps_p, in_beta))
    assert left.diff(beta, 2).subs(beta, 0).cancel() == 0  # A_2
    assert sp.cancel(-left.diff(beta, 3).subs(beta, 0) / 6 - (d - 1) * phi * (1 - phi) * zeta) == 0

print("A_3 =", sp.latex(series.integral(3)))
print("K_3 =", sp.latex(kernel))
print(r"\zeta =", sp.latex(series.zeta))
