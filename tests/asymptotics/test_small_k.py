import pickle
from dataclasses import dataclass

import mpmath
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import symcontrast as sc
from symcontrast import media
from symcontrast.media.isotropic import IsotropicMedium
from symcontrast.symbols import k, phi, q, r

pytestmark = pytest.mark.filterwarnings("ignore:sum rule")
R = sp.Rational
a, c, alpha = sp.symbols("a c alpha", positive=True)
VARIANCE = phi * (1 - phi)


@dataclass(frozen=True, kw_only=True)
class Gaussian(IsotropicMedium):
    width: float

    def autocovariance_expr(self, r):
        return self.phi * (1 - self.phi) * sp.exp(-0.5 * (r / self.width) ** 2)


def spectral(expression):
    return lambda dim: media.from_spectral_density(expression, dim, 0.25)


def direct(expression):
    return lambda dim: media.from_autocovariance(R(3, 16) * expression, dim, 0.25)


MEDIA = {
    "debye": lambda dim: media.Debye(dim=dim, phi=0.3, length=0.7),
    "teubner-strey": lambda dim: media.TeubnerStrey(dim=dim, phi=0.4, length=1, period=3),
    "overlapping": lambda dim: media.OverlappingSpheres(dim=dim, phi=0.3, radius=1.5),
    "hard": lambda dim: media.HardSpheres(dim=dim, phi=0.3, radius=0.8),
    "sticky": lambda dim: media.StickyHardSpheres(phi=0.3, radius=1.2, stickiness=0.4),
    "subclass": lambda dim: Gaussian(dim=dim, phi=0.25, width=2),
    "alpha=1/2": spectral(sp.sqrt(q) / (1 + q**2) ** 3),
    "alpha=1": spectral(q / (1 + q + q**6)),
    "alpha=2": spectral(q**2 / (1 + q**2) ** 2 / (4 + q**2)),
    "alpha=4": spectral(q**4 * sp.exp(-(q**2))),
    "q log q": spectral(q * sp.log(1 + 1 / q) * sp.exp(-q)),
    "stealthy": spectral(sp.Piecewise((0, q < 1.5), (1 / (1 + q**2) ** 2, True))),
    "band": spectral(sp.Heaviside(q - 1) * sp.Heaviside(2 - q) * q),
    "power tail": direct(1 / (1 + r**2) ** 2),
    "sech": direct(1 / sp.cosh(r)),
    "board": lambda dim: media.RandomCheckerboard(dim=dim, phi=0.3, length=1.5),
}
IN_SPACE = ["debye", "overlapping", "hard", "sticky", "alpha=1/2", "alpha=2", "q log q", "band"]
IN_PLANE = ["teubner-strey", "overlapping", "hard", "subclass", "alpha=1", "alpha=4", "stealthy"]
CASES = [(name, 3) for name in IN_SPACE] + [(name, 2) for name in (*IN_PLANE, "power tail", "sech")]


def same(first, second):
    return sp.simplify(sp.expand(first - second)) == 0


def test_debye_in_three_dimensions():
    closed = 2 * VARIANCE * (k * a) ** 2 / (1 - 2 * sp.I * k * a)
    medium = media.Debye(dim=3, phi=phi, length=a)
    assert same(sc.small_k(medium, order=12), closed.series(k, 0, 13).removeO())
    assert same(sc.large_k(medium, order=4), closed.series(k, sp.oo, 5).removeO())


def test_debye_in_two_dimensions():
    known = VARIANCE * (k * a) ** 2 * (sp.log(2 / (k * a)) - 1 + sp.I * sp.pi / 2)
    assert same(sc.small_k(media.Debye(dim=2, phi=phi, length=a)), known)


def test_matern_has_one_series_from_either_statistic():
    direct = media.from_autocovariance(c * r * sp.besselk(1, r), 3, phi)
    spectral = media.from_spectral_density(6 * sp.pi**2 / (1 + q**2) ** R(5, 2), 3, 0.25)
    found = sc.small_k(direct, 6).subs(c, 1)
    assert found == sc.small_k(spectral, 6)
    value = complex(found.subs(k, R(1, 200)))
    assert value == pytest.approx(sc.two_point(spectral, 0.005), rel=1e-9, abs=0)


def test_debye_layers():
    closed = sp.I * VARIANCE * k * a * (1 + 1 / (1 - 2 * sp.I * k * a)) / 2
    medium = media.Debye(dim=1, phi=phi, length=a)
    assert same(sc.small_k(medium, order=5), closed.series(k, 0, 6).removeO())
    assert same(sc.large_k(medium, order=2), closed.series(k, sp.oo, 3).removeO())


@pytest.mark.parametrize("name", ["hard", "overlapping", "board", "alpha=1/2"])
def test_layers_at_both_ends(name):
    medium = MEDIA[name](1)
    small, large = sc.small_k(medium, 6), sc.large_k(medium, 3)
    assert not small.has(sp.Integral) and not large.has(sp.Integral)
    value = complex(small.subs(k, R(1, 200)))
    assert value == pytest.approx(sc.two_point(medium, 0.005), rel=1e-9, abs=0)
    assert abs(complex(large.subs(k, 100)) - sc.two_point(medium, 100)) < 0.1 / 100**4


@pytest.mark.parametrize("dim", [2, 3])
def test_the_checkerboard_starts_in_closed_form(dim):
    medium = MEDIA["board"](dim)
    found = sc.small_k(medium, 3)
    assert not found.has(sp.Integral)
    value = complex(found.subs(k, R(1, 10**5)))
    assert value == pytest.approx(sc.two_point(medium, 1e-5), rel=1e-9, abs=0)


def test_the_local_function_of_a_debye_medium():
    closed = -2 * VARIANCE * (k * a / (1 - sp.I * k * a)) ** 2 / sp.sqrt(2 * sp.pi)
    medium, options = media.Debye(dim=3, phi=phi, length=a), {"quantity": "F", "local": True}
    assert same(sc.small_k(medium, 5, **options), closed.series(k, 0, 6).removeO())
    assert same(sc.large_k(medium, 2, **options), closed.series(k, sp.oo, 3).removeO())


def test_the_local_term_rings_at_half_the_frequency():
    closed = sp.I * VARIANCE * (sp.I + (1 - sp.exp(sp.I * k * a)) / (k * a))
    direct = media.RandomCheckerboard(dim=1, phi=phi, length=a)
    spectral = media.from_spectral_density(direct.spectral_density(q), 1, phi)
    assert all(same(sc.large_k(x, 2, local=True), closed) for x in (direct, spectral))


def test_hard_spheres_at_one_quarter():
    found = sc.small_k(media.HardSpheres(dim=3, phi=0.25, radius=1))
    assert found == R(21, 320) * k**2 + 3 * sp.I * k**3 / 128


@pytest.mark.parametrize("power", [0, R(1, 2), 1, 2, 4, alpha])
def test_loss_of_a_power_law(power):
    medium = media.from_spectral_density(c * q**power * sp.exp(-(q**2)), 3, phi)
    found = sc.small_k(medium, 3 if power is alpha else 3 + power)
    assert same(found.expand().coeff(sp.I), c * 2**power * k ** (3 + power) / sp.pi / (power + 2))


@pytest.mark.parametrize(("name", "dim"), CASES)
def test_each_truncation_errs_by_its_first_omitted_term(name, dim):
    medium = MEDIA[name](dim)
    value = sc.two_point(medium, 0.005)
    sums = [complex(sc.small_k(medium, order).subs(k, R(1, 200))) for order in (2, 3, 4, 6)]
    for truncated in sums[:-1]:
        assert abs(value - sums[-1]) < 0.01 * abs(value - truncated) + 1e-12 * abs(value)
    assert abs(value - sums[-1]) < 1e-8 * abs(value)


@pytest.mark.parametrize(
    ("name", "dim", "order", "omitted"),
    [
        ("debye", 3, 3, k**4),
        ("debye", 2, 2, k**4 * sp.log(k)),
        ("hard", 3, 3, k**4),
        ("alpha=1/2", 3, 3, k**3.5),
    ],
)
def test_the_order_of_the_error_in_high_precision(name, dim, order, omitted):
    medium = MEDIA[name](dim)
    truncated = sc.small_k(medium, order)
    ratios = [
        complex(
            (sc.two_point(medium, x, dps=22) - truncated.subs(k, x).evalf(30)) / omitted.subs(k, x)
        )
        for x in (R(1, 10**5), R(1, 10**6))
    ]
    assert ratios[0] == pytest.approx(ratios[1], rel=0.05)


@pytest.mark.parametrize(
    ("name", "dim"),
    [
        *((name, 3) for name in ("sticky", "q log q")),
        *((name, 2) for name in ("teubner-strey", "alpha=1", "power tail", "overlapping")),
    ],
)
def test_large_k_errs_by_less_than_its_last_term(name, dim):
    medium, point = MEDIA[name](dim), 150
    error = complex(sc.large_k(medium, 2).evalf(subs={k: point})) - sc.two_point(medium, point)
    assert abs(error) < 0.2 / point**2.5


@pytest.mark.parametrize("name", ["overlapping", "hard"])
def test_spheres_ring_at_large_k(name):
    medium = MEDIA[name](3)
    found = sc.large_k(medium, 4)
    smooth = found.replace(lambda node: isinstance(node, sp.exp) and node.has(k), lambda _: 0)
    for point in (30, 31):
        errors = [
            abs(complex(x.subs(k, point)) - sc.two_point(medium, point)) for x in (found, smooth)
        ]
        assert errors[0] < 1e-3 * errors[1]


@pytest.mark.parametrize("projection", ["transverse", "longitudinal"])
@pytest.mark.parametrize(("name", "dim"), [("debye", 2), ("hard", 3), ("alpha=1/2", 2)])
def test_projections(name, dim, projection):
    medium = MEDIA[name](dim)
    found = complex(sc.small_k(medium, 7, projection=projection).subs(k, R(1, 200)))
    assert found == pytest.approx(sc.two_point(medium, 0.005, projection), rel=1e-9, abs=0)


@pytest.mark.parametrize("dim", [2, 3])
def test_attenuation_function(dim):
    medium = MEDIA["debye"](dim)
    for expand, point in ((sc.small_k, R(1, 100)), (sc.large_k, 100)):
        found = complex(expand(medium, 7, quantity="F").subs(k, point))
        assert found == pytest.approx(sc.attenuation_function(medium, point), rel=1e-9, abs=0)


@settings(max_examples=3)
@given(st.fractions(R(1, 50), R(9, 20), max_denominator=60), st.integers(-9, 3))
def test_symbols_are_kept_in_any_units(fraction, decades):
    radius = R(10) ** decades
    general = sc.small_k(media.HardSpheres(dim=3, phi=phi, radius=a), 6)
    value = general.subs({phi: fraction, a: radius, k: 1 / (200 * radius)})
    medium = media.HardSpheres(dim=3, phi=fraction, radius=radius)
    assert complex(value) == pytest.approx(
        sc.two_point(medium, 1 / (200 * radius)), rel=1e-9, abs=0
    )


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("shape", [sp.exp(-q), sp.exp(-q) / (1 + q**2)], ids=["closed", "integral"])
def test_a_symbolic_exponent_may_be_given_later(dim, shape):
    general = sc.small_k(media.from_spectral_density(q**alpha * shape, dim, 0.25), 6)
    value = complex(general.subs({alpha: 0.7, k: 0.005}))
    expected = sc.two_point(media.from_spectral_density(q**0.7 * shape, dim, 0.25), 0.005)
    assert value == pytest.approx(expected, rel=1e-9, abs=0)


def test_symbolic_breakpoints_without_signs():
    lower, upper, height = sp.symbols("Q_L Q_U h")
    band = sp.Piecewise((0, q < lower), (height, q < upper), (0, True))
    found = sc.small_k(media.from_spectral_density(band, 3, phi))
    assert same(found, height * (upper - lower) * k**2 / sp.pi**2)


def test_an_integral_has_the_digits_asked_for():
    found = sc.small_k(media.OverlappingSpheres(dim=3, phi=phi, radius=1), 2)
    assert found.has(sp.Integral)
    with mpmath.workdps(50):
        free = mpmath.mpf(3) / 4
        moment = mpmath.quad(lambda x: x * (free ** (1 + 3 * x / 4 - x**3 / 16) - free**2), [0, 2])
        assert abs(found.subs({phi: R(1, 4), k: 1}).evalf(40) / (2 * moment) - 1) < 1e-39


def test_an_integral_over_an_oscillating_tail():
    @dataclass(frozen=True, kw_only=True)
    class Unrecognised(media.HardSpheres):
        pass

    found = sc.small_k(Unrecognised(dim=3, phi=0.25, radius=1), 4)
    exact = sc.small_k(media.HardSpheres(dim=3, phi=0.25, radius=1), 4)
    assert found.has(sp.Integral)
    assert abs(sp.N(found.coeff(k, 2), 28) - exact.coeff(k, 2)) < 1e-28
    assert abs(sp.N(found.coeff(k, 4)) - exact.coeff(k, 4)) < 1e-16


@pytest.mark.parametrize("place", [R(1, 500), 37, 4000])
def test_an_integral_finds_a_distant_narrow_peak(place):
    peaks = sp.exp(-50 * (q - 1) ** 2) + sp.exp(-((300 * (q / place - 1)) ** 2))
    found = sc.small_k(media.from_spectral_density(peaks, 3, 0.25), 2)
    area = sp.sqrt(sp.pi) * (1 / sp.sqrt(50) + place / R(300))
    assert float(found.coeff(k, 2)) == pytest.approx(float(area / sp.pi**2), rel=1e-13)


def test_a_breakpoint_between_two_powers():
    found = sc.small_k(media.from_spectral_density(sp.Min(q**2, q**-4), 3, 0.25), 2)
    assert found == 2 * k**2 / (3 * sp.pi**2)


def test_a_symbol_that_lowers_an_exponent_comes_with_a_warning():
    with pytest.warns(sc.SymcontrastWarning, match="left out"):
        sc.small_k(media.from_spectral_density(q ** (2 - alpha) * sp.exp(-q), 3, phi), 4)


def test_integrals_survive_algebra_and_floats():
    medium = media.from_spectral_density(sp.exp(-c * q) / (1 + q**2), 3, 0.25)
    found = sc.small_k(medium, 4)
    expected = complex(found.subs({c: R(3, 10), k: R(1, 10)}))
    for form in (
        found.doit(),
        found.expand(),
        sp.simplify(found),
        pickle.loads(pickle.dumps(found)),
    ):
        assert complex(form.subs({c: 0.3, k: 0.1})) == pytest.approx(expected, rel=1e-13)
    assert complex(found.evalf(subs={c: 0.3, k: 0.1})) == pytest.approx(expected, rel=1e-13)
    assert r"\int" in sp.latex(found)


def test_order_zero_and_pure_phases():
    assert sc.small_k(MEDIA["debye"](3), 1) == 0
    assert sc.small_k(media.Debye(dim=3, phi=0, length=1)) == 0
    assert sc.small_k(media.Debye(dim=3, phi=1, length=1), eps2=4) == 4


@pytest.mark.parametrize(
    ("medium", "options", "message"),
    [
        (lambda: media.from_autocovariance(lambda r: 0.1875 * 2.0**-r, 3, 0.25), {}, "formula"),
        (lambda: MEDIA["debye"](1), {"quantity": "F"}, "dim=2 or 3"),
        (lambda: MEDIA["debye"](1), {"projection": "transverse"}, "scalar wave"),
        (lambda: media.from_spectral_density(c * sp.exp(-q) / sp.sqrt(q), 1, phi), {}, "diverges"),
        (lambda: MEDIA["debye"](3), {"eps2": 4, "local": True}, "method='local'"),
        (lambda: media.from_spectral_density(c * q**alpha, 3, 0.25), {}, "diverges"),
        (lambda: media.from_spectral_density(sp.exp(-(q**alpha)), 3, 0.25), {}, "cannot be"),
        (lambda: media.Debye(dim=3, phi=0.25, length=k), {}, "named k"),
        (lambda: MEDIA["debye"](3), {"order": -1}, "order"),
        (lambda: MEDIA["debye"](3), {"order": 1000}, "order"),
        (lambda: MEDIA["debye"](3), {"projection": "tensor"}, "projection"),
        (lambda: MEDIA["debye"](3), {"quantity": "A"}, "quantity"),
        (lambda: MEDIA["debye"](3), {"quantity": "F", "eps2": 4}, "eps2"),
    ],
)
def test_refusals(medium, options, message):
    with pytest.raises(ValueError, match=message):
        sc.small_k(medium(), **options)
