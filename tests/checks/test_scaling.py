import io
import pickle
import runpy
from dataclasses import fields
from functools import partial
from pathlib import Path

import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import example, given, settings
from hypothesis import strategies as st
from significance import assert_mostly
from sympy import I, log

import symcontrast as sc
from symcontrast import media
from symcontrast.checks.scaling.fit import Window
from symcontrast.symbols import k, q

PLANE, SPACE = (media.Debye(dim=dim, phi=0.25, length=1) for dim in (2, 3))


def once(function, key=lambda *arguments, **options: pickle.dumps((arguments, options))):
    """A pure function that computes each result once."""
    results = {}

    def remembered(*arguments, **options):
        if (name := key(*arguments, **options)) not in results:
            results[name] = function(*arguments, **options)
        return results[name]

    return remembered


@pytest.fixture(scope="module", autouse=True)
def shared_fits():
    """Most values here meet several claims, and the fit of one model does not depend on those."""

    def key(window, *model):
        return pickle.dumps([getattr(window, field.name) for field in fields(window)]), *model

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Window, "fit", once(Window.fit, key))
        yield


in_plane, in_space = (once(partial(sc.two_point, medium)) for medium in (PLANE, SPACE))
PERMITTIVITY = {m.dim: once(partial(sc.effective_permittivity, m, eps2=4)) for m in (PLANE, SPACE)}


def real_part(k):
    return in_plane(k).real


@pytest.mark.parametrize(
    ("form", "passed"),
    [
        (k**2, False),
        (k**2 * log(k), True),
        (k**2 * log(1 / k), True),
        (k**2 * log(k) ** 2, False),
        (3 * k**2 * (log(2 / k) - 1) / 16, True),
        (3 * k**2 * log(k) / 16, False),
        (-1.0 * k**2 * log(k), False),
        (sp.Symbol("c") * k**2 * log(k), True),
    ],
)
def test_the_logarithm_in_two_dimensions(form, passed):
    report = sc.check_scaling(real_part, form)
    assert report.passed is passed
    assert (report.exponent, report.log_power) == (pytest.approx(2, abs=1e-8), 1)
    assert report.coefficient == pytest.approx(-3 / 16, rel=1e-8)


@pytest.mark.filterwarnings("ignore:sum rule")
def test_a_fractional_exponent_in_high_precision():
    medium = media.from_spectral_density(sp.sqrt(q) / (1 + q**2) ** 3, 3, 0.25)
    before = mpmath.mp.dps
    report = sc.check_scaling(lambda k, dps: sc.two_point(medium, k, dps=dps).imag, k**3, dps=16)
    assert not report.passed
    assert report.exponent == pytest.approx(3.5, abs=1e-9)
    assert report.coefficient == pytest.approx(np.sqrt(2) / (2.5 * np.pi), rel=1e-8)
    assert mpmath.mp.dps == before


def test_digits_lost_to_cancellation_are_left_out():
    def remainder(k, dps=None):
        return (
            (sc.two_point(SPACE, k, dps=dps) if dps else in_space(k)) - 3 * k**2 / 8 - 0.75j * k**3
        )

    assert sc.check_scaling(lambda k: remainder(k), -1.5 * k**4).passed
    assert sc.check_scaling(lambda k: (1 + k**3) - 1, 1.0 * k**3).passed
    precise = sc.check_scaling(lambda k, dps: remainder(k, dps) + 1.5 * k**4, -3 * I * k**5, dps=22)
    assert precise.passed


@pytest.mark.parametrize(
    ("form", "passed"),
    [
        (k**2, True),
        (k**3, False),
        (I * k**2, False),
        (3 * k**2 / 8 + 3 * I * k**3 / 4, True),
        (3 * k**2 / 8 + I * k**3 / 4, False),
        (k**2 + I * k**4, False),
    ],
)
def test_a_complex_function(form, passed):
    assert sc.check_scaling(in_space, form).passed is passed


def test_toward_infinity():
    report = sc.check_scaling(partial(sc.two_point, SPACE), 3 * I * k / 16, toward=np.inf, dps=15)
    assert report.passed
    assert sc.check_scaling(lambda k: np.log(3 * k) / k, 1.0 * log(k) / k, toward=sp.oo).passed


@pytest.mark.parametrize(
    "function",
    [
        lambda k: k**3.01,
        lambda k: k**3 + 1e-10 * k**2,
        lambda k: k**3 * (1 - 5e-4 * np.log(k)),
        lambda k: k**3 * np.abs(np.log(k)) ** 0.7,
        lambda k: k**3 * np.sin(np.log(k)),
        lambda k: k**3 * (1 + 0.005 * np.sin(np.log(k))),
        lambda k: k**3 * (1 + 0.005 * np.sin(20 * np.log(k))),
        lambda k: k**3 * (2 + np.sin(1 / k)),
        lambda k: np.exp(-1 / k),
        lambda k: 0 * k,
        lambda k: np.nan,
    ],
)
def test_what_is_not_cubic_fails(function):
    assert not sc.check_scaling(function, k**3).passed


@pytest.mark.filterwarnings("ignore:sum rule")
def test_the_weak_logarithm_of_a_nearly_hyperuniform_medium():
    medium = media.from_spectral_density((q**2 + sp.Rational(1, 2000)) * sp.exp(-q), 2, 0.25)
    report = sc.check_scaling(lambda k: sc.two_point(medium, k).real, k**2)
    assert not report.passed
    assert report.log_power == 1
    assert report.coefficient == pytest.approx(-1 / (4000 * np.pi), rel=1e-3)


def test_a_series_as_the_form_and_a_table_as_the_data():
    points = np.geomspace(1e-3, 0.1, 8)
    for table in (np.c_[points, 2 * points**3], np.array([points, 2 * points**3])):
        assert sc.check_scaling(table, 2 * k**3 + sp.O(k**4)).passed


@settings(max_examples=5)
@example(3, 2, 2, 3)
@given(st.integers(-4, 12), st.sampled_from([-1, 0, 1, 2]), st.integers(-6, 9), st.integers(-3, 3))
def test_any_law_in_any_units(halves, log_power, decades, correction):
    unit, exponent = 10.0**decades, halves / 2

    def function(k):
        return 7 * k**exponent * np.log(k / unit / 3) ** log_power * (1 + correction * k / unit)

    form = 7 * k ** sp.Rational(halves, 2) * log(k) ** log_power
    report = sc.check_scaling(function, form, k_range=(1e-7 * unit, 1e-2 * unit))
    assert report.passed
    assert report.log_power == log_power


@pytest.mark.parametrize("error_bars", [False, True])
@pytest.mark.parametrize(
    ("law", "exponent", "right", "wrong"),
    [
        (lambda x: 2 * x**3 / (1 + 4 * x**2), 3, 2 * k**3, k**3 * log(k)),
        (lambda x: x**2 * (np.log(2 / x) - 1), 2, k**2 * log(k), k**2),
        (lambda x: x**3.5, 3.5, k**3.5, k**3),
    ],
)
@pytest.mark.statistical
def test_noisy_data(law, exponent, right, wrong, error_bars):
    """False alarms: 1e-6. The check works at three standard errors, so some draws must miss."""

    def holds(random):
        points = random.permutation(np.geomspace(1e-3, 0.1, 30))
        data = points, law(points) * (1 + 0.03 * random.standard_normal(30))
        errors = 0.03 * law(points) if error_bars else None
        report = sc.check_scaling(data, right, stderr=errors)
        return (
            report.passed
            and abs(report.exponent - exponent) < 3 * report.exponent_error < 0.45
            and not sc.check_scaling(data, wrong, stderr=errors).passed
        )

    assert_mostly(holds, misses=0.03, lead=2)


@pytest.mark.statistical
def test_data_that_sink_into_their_error_bars():
    """False alarms: 1e-6, as in `test_noisy_data`."""
    points = np.geomspace(1e-4, 0.3, 80)

    def holds(random):
        data = points, points**3 + 1e-8 * random.standard_normal(80)
        return (
            sc.check_scaling(data, 1.0 * k**3, stderr=1e-8).passed
            and not sc.check_scaling(data, k**3, stderr=1).passed
        )

    assert_mostly(holds, misses=0.03, lead=2)


@pytest.mark.statistical
def test_data_too_short_to_tell_do_not_pass():
    """False alarms: 1e-6. Ten points may by chance show a third of their true scatter."""
    points = np.linspace(1, 1.1, 10)

    def holds(random):
        values = points**3 * (1 + 0.05 * random.standard_normal(10))
        return not sc.check_scaling((points, values), k**3).passed

    assert_mostly(holds, misses=0.03, lead=2)


def test_clean_data_on_an_even_grid_from_zero():
    points = np.linspace(0, 0.2, 21)
    assert sc.check_scaling((points, sc.two_point(SPACE, points).imag), 0.75 * k**3).passed
    assert sc.check_scaling((points, real_part(points)), k**2 * log(k)).passed


@pytest.mark.parametrize("function", [sp.sin(k) - k, lambda k: 0.0])
def test_the_report_prints_and_plots(function):
    report = sc.check_scaling(function, -(k**3) / 6)
    verdict = "passed" if isinstance(function, sp.Expr) else "inconclusive"
    assert verdict in str(report)
    assert verdict in report._repr_markdown_()
    report.plot().savefig(io.BytesIO())


def change(k, dim=3, static=10 / 7):
    return PERMITTIVITY[dim](k) - static


WIDE = np.geomspace(1e-12, 0.1, 60)


@pytest.mark.parametrize(
    "subject",
    [
        change,
        lambda k: abs(change(k)),
        partial(change, static=1.428571428571),
        partial(change, static=1.42857143),
        (WIDE, change(WIDE)),
        (WIDE, np.abs(change(WIDE))),
    ],
)
def test_a_real_part_that_rounds_to_zero_still_leads(subject):
    """eps(k) - eps(0) = 180 k**2 / 343 + O(k**3), from the closed A_2 of the Debye medium."""
    assert sc.check_scaling(subject, 180 * k**2 / 343).passed
    assert sc.check_scaling(subject, k**3).verdict == "failed"


def test_the_logarithm_survives_a_cancellation():
    subject = partial(change, dim=2, static=23 / 17)
    assert sc.check_scaling(subject, k**2 * log(k)).passed
    assert sc.check_scaling(subject, k**2).verdict == "failed"


@pytest.mark.parametrize(
    ("subject", "k_range", "reason"),
    [
        (change, (1e-12, 1e-7), "rounding"),
        (change, (1e-12, 1e-9), "rounding"),
        (partial(change, static=1.428571), None, "levels off at 4.3e-07"),
        ((WIDE, change(WIDE, static=1.428571)), None, "levels off at 4.3e-07"),
    ],
)
def test_too_few_digits_are_inconclusive(subject, k_range, reason):
    report = sc.check_scaling(subject, k**2, k_range=k_range)
    assert report.verdict == "inconclusive" and reason in report.reason and not report


def test_a_true_constant_is_no_rounding_error():
    assert sc.check_scaling(lambda k: 1e-12 + k**2, k**2).verdict == "failed"


@pytest.mark.parametrize("weight", [5, -30])
def test_a_close_second_power(weight):
    report = sc.check_scaling(lambda k: k**3 + weight * k**3.1, 1.0 * k**3)
    assert report.passed and abs(report.exponent - 3) < 3 * report.exponent_error + 1e-10
    assert sc.check_scaling(lambda k: k**3 + weight * k**3.1, k**3.1).verdict == "failed"


def test_noise_hides_a_close_second_power():
    points = np.geomspace(1e-3, 0.1, 40)
    values = (points**3 + 5 * points**3.1) * (1 + 0.01 * np.sin(np.arange(40) ** 2))
    report = sc.check_scaling((points, values), k**3)
    assert report.verdict == "inconclusive"
    assert abs(report.exponent - 3) < 3 * report.exponent_error


@pytest.mark.parametrize("kind", ["function", "function, cancelled", "table", "table, cancelled"])
@settings(max_examples=1)
@given(seed=st.integers(0, 2**32))
def test_seeded_laws_never_get_the_wrong_verdict(kind, seed):
    trial = runpy.run_path(str(Path(__file__).parents[1] / "benchmarks/bench_scaling.py"))["trial"]
    _, true, false = trial(kind, seed)
    assert true.verdict != "failed" and not false.passed


GRID = np.geomspace(0.01, 0.1, 10)


@pytest.mark.parametrize(
    ("function", "form", "options", "error", "message"),
    [
        (np.square, "k**2", {}, TypeError, "form"),
        (np.square, sp.exp(-1 / k), {}, ValueError, "form"),
        (np.square, k ** sp.Symbol("n"), {}, ValueError, "form"),
        (np.square, k**2, {"toward": 1}, ValueError, "toward"),
        (np.square, k**2, {"k_range": (1, 0.1)}, ValueError, "k_range"),
        (np.square, k**2, {"dps": 30}, ValueError, "dps"),
        (np.square, k**2, {"stderr": 1}, ValueError, "stderr"),
        (lambda k: [k, k], k**2, {}, TypeError, "function"),
        (3, k**2, {}, TypeError, "function"),
        ((GRID, GRID[1:]), k, {}, ValueError, "one length"),
        ((GRID[:3], GRID[:3]), k, {}, ValueError, "6 different"),
        ((GRID, GRID * np.nan), k, {}, ValueError, "values"),
        ((GRID, GRID), k, {"stderr": -1}, ValueError, "stderr"),
    ],
)
def test_refusals(function, form, options, error, message):
    with pytest.raises(error, match=message):
        sc.check_scaling(function, form, **options)
