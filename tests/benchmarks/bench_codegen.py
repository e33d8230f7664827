"""Time kernels beside plain lambdify, and the permittivity of hard spheres beside SMRT."""

import timeit
from functools import partial
from itertools import product
from time import process_time

import numpy as np
import sympy as sp
from flint import arb
from smrt.emmodel.sce_common import compute_A2_nonlocal
from smrt.microstructure_model.sticky_hard_spheres import StickyHardSpheres

import symcontrast as sc
from symcontrast.codegen import generate
from symcontrast.numerics.balls import working_precision


def best(call, repeats):
    return min(timeit.repeat(call, timer=process_time, number=repeats, repeat=5)) / repeats


def side_by_side(calls, repeats):
    """The best time of each. They take turns, so that a busy machine slows all alike."""
    rounds = [
        [timeit.timeit(f, timer=process_time, number=repeats) for f in calls] for _ in range(9)
    ]
    return np.min(rounds, axis=0) / repeats


q, a, phi = sp.symbols("q a phi", positive=True)
s, sin, cos = 2 * q * a, sp.sin(2 * q * a), sp.cos(2 * q * a)
a1, a2 = (1 + 2 * phi) ** 2 / (1 - phi) ** 4, -((1 + phi / 2) ** 2) / (1 - phi) ** 4
direct = (
    a1 * (sin - s * cos) / s**3
    + 6 * phi * a2 * (2 * s * sin + (2 - s**2) * cos - 2) / s**4
    + phi * a1 / 2 * ((4 * s**3 - 24 * s) * sin - (s**4 - 12 * s**2 + 24) * cos + 24) / s**6
)
form = 3 * (sp.sin(q * a) - q * a * sp.cos(q * a)) / (q * a) ** 3
density = form**2 / (1 + 24 * phi * direct)

start = process_time()
kernel = generate(density, [q, phi, a])
kernel(np.ones(2), 0.25, 1.0)
print(f"generate and first call: {process_time() - start:.3f} s")

plain = sp.lambdify([q, phi, a], density, "numpy", cse=True)
for grid, size in [*product([np.geomspace, np.linspace], [10, 100, 1000]), (np.geomspace, 10**5)]:
    points, repeats = grid(1e-3, 50, size), max(1, 30_000 // (size + 1000))
    ours, theirs = side_by_side([partial(f, points, 0.25, 1.0) for f in (kernel, plain)], repeats)
    print(f"{grid.__name__:9} {size:6}: {ours * 1e6:6.0f} us, {ours / theirs:.2f} times lambdify")

points = np.geomspace(1e-6, 50, 400)
exact = kernel(points, 0.25, 1, dps=20).astype(float)
for name, function in (("kernel", kernel), ("lambdify", plain)):
    with np.errstate(all="ignore"):
        error = np.nanmax(abs(function(points, 0.25, 1.0) / exact - 1))
    print(f"largest relative error, {name}: {error:.1e}")

print(f"one point, 30 digits: {best(lambda: kernel(0.3, 0.25, 1, dps=30), 100) * 1e6:.0f} us")
with working_precision(128):
    balls = arb("0.3"), arb(0.25), arb(1)
    print(f"one point on balls, 128 bits: {best(lambda: kernel._balls(*balls), 500) * 1e6:.0f} us")

simple = generate((a - q) / (a + 2 * q), [q, a])
for value in (1.0, np.ones(1), np.ones(100)):
    seconds = best(partial(simple, value, 2.0), 300)
    print(f"a small kernel on the shape {np.shape(value)}: {seconds * 1e6:.0f} us")


def smrt(*columns):
    """A_2 alone, at the wave number of the matrix."""
    for k, fraction, radius in zip(*columns, strict=True):
        spheres = {"frac_volume": fraction, "radius": radius, "stickiness": np.inf}
        compute_A2_nonlocal(k, StickyHardSpheres(spheres))


eps2, rng = sp.Symbol("eps2"), np.random.default_rng(0)
formula = sc.effective_permittivity(sc.media.HardSpheres(dim=3, phi=phi, radius=a), q, eps2=eps2)
media = [*rng.uniform([0.01, 0.05, 0.5], [1, 0.45, 1.5], (1000, 3)).T]
media.append(rng.uniform(1.5, 4, 1000) + 0.1j)
theirs = 10 * best(partial(smrt, *(column[:100] for column in media[:3])), 1)
print(f"SMRT, 1,000 different media: {theirs * 1e3:.0f} ms")
for name, expression in [("eps_e", formula), ("its derivative in phi", formula.diff(phi))]:
    start = process_time()
    kernel = generate(expression, [q, phi, a, eps2])
    kernel(*media)
    first, ours = process_time() - start, best(partial(kernel, *media), 1)
    one = best(partial(kernel, *(column[0] for column in media)), 5)
    print(
        f"{name}: first call {first:.1f} s, then {ours * 1e3:.0f} ms, {theirs / ours:.0f} times "
        f"faster than SMRT; one medium {one * 1e3:.1f} ms"
    )

x, n, k = sp.symbols("x n k")
reals, counts = np.linspace(0.1, 30, 10**4), np.arange(10**4) % 100 + 1.0
for expression, points in [
    (sp.LambertW(x), reals),
    (sp.binomial(x, 2.5), reals),
    (sp.rf(x, 2.5), reals),
    (sp.harmonic(x), reals),
    (sp.zeta(2.5, x), reals),
    (sp.betainc(2.5, 1.5, 0, x / 30), reals),
    (sp.factorial2(x), counts),
    (sp.legendre(x, 0.3), counts),
    (sp.Sum(sp.exp(-k * x) / k, (k, 1, n)), reals / 3),
    (x**2 * sp.exp(-x), reals),
    (x**2 * sp.exp(-x), 100 * reals),  # three quarters of it underflows
]:
    both = generate(expression, [x, n]), sp.lambdify([x, n], expression)
    points = points.astype(int) if points is counts else points
    ours, theirs = (best(lambda f=f, x=points: f(x, 20), 1) for f in both)
    print(
        f"{expression} to {points.max():g}: {ours * 1e3:.2f} ms, {ours / theirs:.1f} times lambdify"
    )
