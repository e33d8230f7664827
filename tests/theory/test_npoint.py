from itertools import product

import numpy as np
import pytest
import sympy as sp

from symcontrast.symbols import d, eps_q, k, phi
from symcontrast.theory.exclusion import Exclusion
from symcontrast.theory.expansion import Expansion


@pytest.mark.parametrize("n", [3, 4, 5])
def test_determinant_gives_the_inverted_moment_series(n):
    """On a ring of sites, the sum over Delta_n equals the coefficient from plain linear algebra."""
    indicator, link = np.array([1, 1, 0, 1, 0.0]), np.array([0.3, -1.1, 0.4, 0.9, -0.5])
    size, fraction = len(indicator), indicator.mean()
    operator = np.array([np.roll(link, shift) for shift in range(size)]) * indicator
    moments = [np.mean(indicator * np.linalg.matrix_power(operator, j).sum(1)) for j in range(n)]
    toeplitz = [[moments[i - j] if i >= j else 0 for j in range(n)] for i in range(n)]
    expected = -(fraction**2) * np.linalg.inv(toeplitz)[n - 1, 0]

    def correlation(*sites):
        return np.prod([np.roll(indicator, -site) for site in sites], axis=0).mean()

    names = {f"S_{j}": correlation for j in range(2, n + 1)}
    points = sp.symbols(f"rbm_1:{n + 1}")
    delta = sp.lambdify(points, Expansion().determinant(n).doit().subs(phi, fraction), [names])
    total = 0
    for steps in product(range(size), repeat=n - 1):
        total += link[list(steps)].prod() * delta(0, *np.cumsum(steps))
    integral = Expansion(tensor=True).integral(n)
    prefactor = integral.replace(sp.Integral, lambda *_: 1) / (d * eps_q) ** (n - 1)
    assert float(prefactor.subs(phi, fraction)) * total == pytest.approx(expected)


@pytest.mark.parametrize("factor", [sp.Rational(1, 3), sp.S.One])
@pytest.mark.parametrize("n", [2, 3, 4, 5])
def test_fourier_kernel_is_a_trace_of_matrices(n, factor):
    vectors = np.random.default_rng(n).normal(size=(n - 1, 3))
    lengths = np.linalg.norm(vectors, axis=1)
    chain = np.eye(3)
    for p in vectors:
        green = (0.49 * np.eye(3) - np.outer(p, p)) / (p @ p - 0.49)
        chain = chain @ (3 * green + 3 * float(factor) * np.eye(3))
    cosines = vectors @ vectors.T / np.outer(lengths, lengths)
    values = {f"c_{i + 1}{j + 1}": x for (i, j), x in np.ndenumerate(cosines)}
    values |= {f"q_{i + 1}": x for i, x in enumerate(lengths)} | {"k": 0.7}
    kernel = Expansion(3, exclusion=Exclusion.spheroid(factor)).fourier_kernel(n)
    result = kernel.subs({x: values[x.name] for x in kernel.free_symbols})
    assert float(result) == pytest.approx(np.trace(chain) / 3)


def test_scalar_wave_kernel_is_the_helmholtz_resolvent():
    q1 = sp.Symbol("q_1", positive=True)
    kernel = Expansion(exclusion=Exclusion.cylinder()).fourier_kernel(2)
    assert sp.cancel(kernel - 2 * k**2 / (q1**2 - k**2)) == 0


def test_two_point_determinant_is_the_autocovariance():
    assert Expansion().determinant(2) == sp.Function("S_2")(*sp.symbols("rbm_1:3")) - phi**2


def test_determinant_expands_as_elimination_does():
    determinant = Expansion().determinant(6)
    assert determinant.doit() == determinant.arg.det(method="laplace").expand()
    assert len(Expansion().determinant(10).doit().args) == 2**8
    assert r"\begin{matrix}" in sp.latex(determinant)
    with pytest.raises(ValueError, match="at most"):
        Expansion().determinant(20).doit()


def test_zeta_needs_a_vector_wave():
    with pytest.raises(ValueError, match="scalar wave"):
        Expansion(exclusion=Exclusion.slab()).zeta  # noqa: B018
