import mpmath
import numpy as np
import pytest
from flint import arb
from hypothesis import given
from hypothesis import strategies as st

from symcontrast.numerics.arithmetic import DOUBLE
from symcontrast.numerics.balls import working_precision
from symcontrast.numerics.bessel import bessel_j
from symcontrast.numerics.rules import gauss_rule
from symcontrast.numerics.tails import TailFit

END = 256.0
T, WEIGHTS = gauss_rule(np.linspace(END / 16, END, 121), 24)


def beyond(power, frequency):
    """The integral of cos(frequency t) / t**power from the end to infinity."""
    return END ** (1 - power) * float(mpmath.expint(power, -1j * frequency * END).real)


@given(st.floats(1.5, 4), st.sampled_from([0.5, 1, 2]), st.floats(1.5, 3))
def test_a_window_adds_the_tail_of_a_mean_and_of_an_oscillation(first, step, frequency):
    values = (1 + 5 * np.cos(frequency * T)) * T**-first + 3 * T ** -(first + step)
    expected = beyond(first, 0) + 5 * beyond(first, frequency) + 3 * beyond(first + step, 0)
    found = (WEIGHTS * values) @ TailFit(DOUBLE, T, END, first, step, 5).window()
    np.testing.assert_allclose(found, [expected, 0, 0], atol=1e-9 * beyond(first, 0))


def test_a_power_that_the_series_lacks_shows_in_the_changes():
    found, *changes = (WEIGHTS * T**-2.5) @ TailFit(DOUBLE, T, END, 2, 1, 5).window()
    assert 1e-4 * found < abs(found - beyond(2.5, 0)) < 10 * np.abs(changes).sum()


def test_a_slowly_converging_kernel_takes_no_part_in_the_fit():
    def kernel(t):
        return 1 / np.sqrt(1 - (0.3 * END / t) ** 2)

    values = T**-2 + (1 + 40 * np.sin(2 * T)) * T**-2.5
    inside, further, factors = TailFit(DOUBLE, T, END, 2, 0.5, 4).mean_rule(
        WEIGHTS, WEIGHTS * values
    )
    # The binomial series of the kernel, integrated term by term.
    expected = sum(
        float(mpmath.binomial(-0.5, n))
        * (-((0.3 * END) ** 2)) ** n
        * (
            beyond(2 + 2 * n, 0)
            + beyond(2.5 + 2 * n, 0)
            + 40 * END ** (-1.5 - 2 * n) * float(mpmath.expint(2.5 + 2 * n, -2j * END).imag)
        )
        for n in range(14)
    )
    assert kernel(np.r_[T[inside], further]) @ factors[:, 0] == pytest.approx(expected, rel=1e-10)


@given(
    st.sampled_from([-3, 0, 1, 2, 4, 30, 0.5]),
    st.floats(0.5, 5.1).map(lambda exponent: 10**exponent) | st.sampled_from([8.0, 12.0]),
    st.sampled_from([53, 224, 1024]),
    st.sampled_from([0, 1e-9, 5]),
)
def test_the_ball_of_a_bessel_function_holds_its_value(order, x, bits, radius):
    with working_precision(bits):
        found = bessel_j(arb(order), arb(x, radius))
    with working_precision(2 * bits + 100):
        assert not found.is_finite() or found.contains((arb(x) + radius).bessel_j(order))
        assert radius or found.rad() < arb(2) ** (24 - bits)
