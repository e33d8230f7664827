import mpmath
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

from symcontrast.algebra import mellin
from symcontrast.algebra.asymptotic_series import NoSeriesError, series_terms
from symcontrast.algebra.end_terms import end_terms
from symcontrast.algebra.pieces import smooth_pieces

t = sp.Symbol("t", positive=True)
R = sp.Rational


@pytest.mark.parametrize(
    "function",
    [
        (sp.sin(t) - t * sp.cos(t)) ** 2 / t**6,
        t**t,
        sp.acos(1 - t),
        sp.bessely(1, 2 * t),
        sp.besselk(0, t),
        sp.besselk(3, t) + sp.bessely(2, t) + sp.asin(1 + t),
        sp.besselj(R(3, 2), t),
        sp.gamma(t - 2),
        sp.exp(-(t ** sp.sqrt(2))),
        sp.atan(1 / t) + sp.erf(1 / t) + 1 / (1 + sp.exp(1 / t)),
        sp.besselj(1, 1 / t) ** 2,
        sp.log(2 * sp.sinc(t)) / sp.tanh(t),
    ],
    ids=str,
)
def test_the_remainder_is_beyond_the_order(function):
    point = R(1, 10**12)
    found = sum(c * t**n for n, c in series_terms(function, t, 5).items())
    assert (
        abs(
            (function.replace(sp.sinc, lambda x: sp.sin(x) / x) - found)
            .subs(t, point)
            .evalf(10, maxn=300)
        )
        < point**5.2
    )


@given(st.lists(st.integers(-4, 4), min_size=1, max_size=4), st.fractions(-3, 3, max_denominator=3))
def test_powers_undo_each_other(coefficients, power):
    base = 1 + sum(c * t ** (n + 1) for n, c in enumerate(coefficients))
    first, second = (
        sum(c * t**n for n, c in series_terms(base ** R(p), t, 5).items()) for p in (power, -power)
    )
    assert sp.rem(sp.expand(first * second), t**6, t) == 1


@pytest.mark.parametrize("function", [sp.exp(1 / t), sp.Function("f")(t), sp.sin(sp.log(t))])
def test_what_has_no_series_is_refused(function):
    with pytest.raises(NoSeriesError):
        end_terms(function, t, 2)


@pytest.mark.parametrize(
    "function",
    [
        t * sp.exp(1 - 2 * t**2),
        sp.exp(-t) * sp.cos(2 * t + 1) * sp.sin(t),
        t / (2 + 3 * t**3) ** R(5, 2),
        1 / (1 + t**2) ** 2 / (4 + t**2),
        t * sp.besselk(1, 3 * t),
    ],
    ids=str,
)
def test_the_table_of_transforms(function):
    found = mellin.closed_transform(function, t, 0, sp.oo).subs(mellin.s, R(3, 2))
    integrand = sp.lambdify(t, function * sp.sqrt(t), "mpmath")
    expected = mpmath.quad(integrand, [0, 1, 3, 6, 12, 30, mpmath.inf])
    assert float(found) == pytest.approx(float(expected), rel=1e-9)


@pytest.mark.parametrize(
    ("function", "point", "expected"),
    [(sp.besselj(1, 2 * t), 1, R(1, 2)), (sp.besselj(1, t) ** 2, -1, 4 / (3 * sp.pi))],
)
def test_transforms_of_bessel_functions(function, point, expected):
    assert mellin.closed_transform(function, t, 0, sp.oo).subs(mellin.s, point) == expected


def test_pieces():
    found = smooth_pieces(sp.Max(1 - t / 3, 0), t)
    assert found == ((0, 3, 1 - t / 3), (3, sp.oo, 0))
    first, second = sp.symbols("a b", positive=True)
    with pytest.raises(NoSeriesError, match="order"):
        smooth_pieces(sp.Heaviside(first - t) + sp.Heaviside(second - t) * t, t)
