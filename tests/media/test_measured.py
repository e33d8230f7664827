import warnings
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from significance import assert_near, parts

import symcontrast as sc
from symcontrast import media

PHI, VARIANCE = 0.25, 0.1875
K = np.array([0.02, 0.3, 1.0, 2.5])
Q = np.geomspace(0.02, 60, 300)
R = np.linspace(0, 20, 401)


def debye(q):
    return 8 * np.pi * VARIANCE / (1 + q**2) ** 2


def debye_two_point(k):
    return 2 * VARIANCE * k**2 / (1 - 2j * k)


def table(x, y, kind="spectral-density", **options):
    return media.from_table(x, y, kind=kind, **{"dim": 3, "phi": PHI, **options})


def assert_parts_close(found, expected, rtol):
    assert_allclose(found.real, expected.real, rtol=rtol)
    assert_allclose(found.imag, expected.imag, rtol=rtol)


@cache
def statistics_of(name, dim, size):
    model = getattr(media, name)(dim=dim, phi=PHI, **{size: 1})
    return model.autocovariance(R), model.spectral_density(Q), sc.two_point(model, K)


@pytest.mark.parametrize("kind", ["spectral density", "intensity", "autocovariance", "S2"])
@pytest.mark.parametrize(
    ("name", "dim", "size"),
    [("Debye", 2, "length"), ("OverlappingSpheres", 3, "radius"), ("HardSpheres", 3, "radius")],
)
def test_a_clean_table_reproduces_its_model(name, dim, size, kind):
    autocovariance, density, two_point = statistics_of(name, dim, size)
    if kind in ("autocovariance", "S2"):
        x, y = R, autocovariance + PHI**2 * (kind == "S2")
    else:
        x, y = Q, density * (1e7 if kind == "intensity" else 1)
    assert_parts_close(sc.two_point(table(x, y, kind, dim=dim), K), two_point, 1e-3)


@pytest.mark.parametrize("unit", [1e-9, 1e6])
def test_the_unit_of_length_does_not_matter(unit):
    for medium in (
        table(Q / unit, debye(Q) * unit**3),
        table(Q / unit, debye(Q) + 1e-4, "intensity"),
        table(R * unit, np.exp(-R), "autocovariance"),
    ):
        assert_parts_close(sc.two_point(medium, K / unit), debye_two_point(K), 1e-4)


@pytest.mark.parametrize("level", [1e-3, 1e-5, -1e-5])
@pytest.mark.statistical
def test_a_flat_background_is_removed_from_noisy_intensities(level):
    """At 1e-6, with the scatter of other draws. The highest background leaves a bias of 0.4%."""
    noise = 1 + 0.02 * np.random.default_rng(1).normal(size=Q.size)
    medium = table(Q, 40 * (debye(Q) + level) * noise, "intensity")
    ratios = parts(sc.two_point(medium, K)) / parts(debye_two_point(K))
    if level > 1e-4:
        scatter = np.array([3.4, 3.8, 2.8, 2.4, 6.7, 4.6, 3.3, 3.0]) * 1e-3
        assert_near(ratios, 1, scatter, draws=29, model_error=0.004)
    else:
        scatter = np.array([1.8, 2.2, 1.7, 0.8, 6.9, 3.3, 2.0, 1.4]) * 1e-3
        assert_near(ratios, 1, scatter, draws=148, model_error=0.001)
    assert medium.autocovariance(0) == pytest.approx(VARIANCE, rel=1e-6)


def test_long_unsorted_and_repeated_rows():
    q = np.random.default_rng(0).uniform(0.01, 50, 20_000).round(3)
    medium = table(q, debye(q))
    assert len(medium.curve.breakpoints) < 500
    assert_parts_close(sc.two_point(medium, K), debye_two_point(K), 1e-4)


@pytest.mark.parametrize("exponent", [0.5, 1, 2, 4])
def test_hyperuniform_data_are_continued_by_their_power(exponent):
    def shape(q):
        return q**exponent / (1 + q**2) ** (2 + exponent / 2)

    medium = table(Q, shape(Q), "intensity")
    ratio = medium.spectral_density(1e-4) / medium.spectral_density(1.0)
    assert ratio == pytest.approx(shape(1e-4) / shape(1.0), rel=1e-3)


@pytest.mark.parametrize("rows", [301, 3001])
@pytest.mark.parametrize("zero", [0, 1e-22])
def test_a_stealthy_gap_stays_exactly_lossless(rows, zero):
    q = np.linspace(0, 30, rows)[1:]
    medium = table(q, np.where(q < 1.501, zero, debye(q)), "intensity")
    losses = sc.two_point(medium, [0.01, 0.4, 0.749, 0.85]).imag
    assert losses[:3].tolist() == [0, 0, 0]
    assert losses[3] > 0
    assert medium.stealthy_limit() == pytest.approx(1.5)


@settings(max_examples=20)
@given(st.sampled_from(["S2", "intensity"]), st.floats(-4, -1.5), st.integers(0, 99), st.booleans())
def test_no_noisy_table_shows_gain(kind, log_noise, seed, drifting):
    rng = np.random.default_rng(seed)
    noise = 10**log_noise * rng.normal(size=100)
    noise = np.cumsum(noise) / 10 if drifting else noise
    x = np.arange(100) / 5
    y = PHI**2 + VARIANCE * (np.exp(-x) + noise * (x > 0)) if kind == "S2" else debye(x) + noise
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sc.SymcontrastWarning)
        medium = table(x, y, kind)
    assert medium.spectral_density(np.geomspace(1e-4, 1e3, 3000)).min() >= 0
    assert sum(medium.curve.variance()) == pytest.approx(VARIANCE)
    assert sc.two_point(medium, K).imag.min() >= 0


def test_s2_of_the_other_phase_is_the_same_medium():
    medium = table(R, (1 - PHI) ** 2 + VARIANCE * np.exp(-R), "S2")
    assert medium.phi == PHI
    assert_parts_close(sc.two_point(medium, K), debye_two_point(K), 1e-5)


@pytest.mark.parametrize(
    ("x", "y", "kind", "message"),
    [
        (Q, 2 * debye(Q), "spectral-density", "2 times phi"),
        (Q[Q > 1], debye(Q[Q > 1]), "intensity", "still rises"),
        (R[:40], np.exp(-R[:40]), "autocovariance", "continued as exp"),
    ],
)
def test_doubtful_choices_warn(x, y, kind, message):
    with pytest.warns(sc.SymcontrastWarning) as caught:
        medium = table(x, y, kind)
    assert any(message in str(warning.message) for warning in caught)
    assert any(message in note for note in medium.notes)


@pytest.mark.parametrize(
    ("x", "y", "options", "message"),
    [
        (Q, np.where(Q[100] == Q, -0.01, debye(Q)), {}, "cannot be negative"),
        (Q, -debye(Q), {}, "negative throughout"),
        (Q, np.where(Q > 1, np.nan, 1), {}, "y is NaN"),
        (-Q, debye(Q), {}, "x is a distance"),
        (Q, debye(Q)[1:], {}, "same length"),
        (Q[:3], debye(Q[:3]), {}, "at least 8"),
        (Q, Q / (1 + Q), {"kind": "intensity"}, "does not fall off"),
        (Q, debye(Q), {"kind": "saxs"}, "kind must be"),
        (Q, debye(Q), {"dim": 4}, "dim must be"),
        (Q, debye(Q), {"phi": None}, "phi is needed"),
        (Q, debye(Q), {"phi": 1.5}, "phi is a volume fraction"),
        (R, 0.01 + 0.09 * np.exp(-R), {"kind": "S2"}, "does not fit S2"),
        (R, VARIANCE * np.exp(-R), {"kind": "S2", "phi": None}, "kind='autocovariance'"),
        (R, PHI**2 + VARIANCE * np.exp(-R), {"kind": "autocovariance"}, "check phi and kind"),
    ],
)
def test_bad_tables_are_refused(x, y, options, message):
    with pytest.raises(ValueError, match=message):
        table(x, y, **options)


@pytest.mark.parametrize(("phi", "top"), [(0.02, 20), (0.02, 12), (0.1, 16)])
def test_fringes_are_not_taken_for_background(phi, top):
    spheres, q = media.HardSpheres(dim=3, phi=phi, radius=1), np.linspace(0.03, top, 400)
    spectrum = spheres.spectral_density(q)
    medium = table(q, spectrum + 0.003 * spectrum.max(), "intensity", phi=phi)
    assert_allclose(sc.two_point(medium, K[:3]), sc.two_point(spheres, K[:3]), rtol=0.03)


def test_a_table_saved_with_four_decimals():
    r = np.linspace(0, 20, 201)
    medium = table(r, np.round(PHI**2 + VARIANCE * np.exp(-r), 4), "S2")
    assert_allclose(sc.two_point(medium, K), debye_two_point(K), rtol=5e-3)


def test_zeros_behind_a_beam_stop_warn():
    with pytest.warns(sc.SymcontrastWarning, match="beam stop"):
        table(Q, debye(Q) * (Q > 0.1), "intensity")


@pytest.mark.parametrize("level", [0, 1e-3])
@pytest.mark.parametrize(("phi", "top"), [(0.001, 7.3), (0.001, 8), (0.25, 8), (0.25, 9)])
def test_a_curve_that_ends_within_its_first_fringes(phi, top, level):
    q = np.linspace(top / 100, top, 100)
    spectrum = media.HardSpheres(dim=3, phi=phi, radius=1).spectral_density(q)
    medium = table(q, spectrum + level * spectrum.max(), "intensity", phi=phi)
    assert_allclose(medium.spectral_density(q[:30]), spectrum[:30], rtol=0.02)


@pytest.mark.parametrize(
    "shadow",
    [
        lambda q: 1 / (1 + np.exp((0.2 - q) / 0.03)),
        lambda q: np.minimum(q / 0.3, 1),
        lambda q: np.where(q < 0.2, 0.02, 1),
        lambda q: np.where(q == q[0], 0.6, 1),
    ],
)
def test_the_shadow_of_a_beam_stop_is_not_hyperuniformity(shadow):
    q = np.linspace(0.05, 20, 400)
    with pytest.warns(sc.SymcontrastWarning, match="beam stop, so the first"):
        medium = table(q, debye(q) * shadow(q), "intensity")
    assert_parts_close(sc.two_point(medium, K), debye_two_point(K), 0.01)
    with pytest.warns(sc.SymcontrastWarning, match="beam stop"):
        table(Q, debye(Q) * shadow(Q), "intensity")


@pytest.mark.parametrize("slit", [0.3, 3, 100, np.where(Q < 1, 20, 1e-3)], ids=range(4))
def test_a_slit_s_smearing_is_undone(slit):
    """The mean of (a^2 + u^2)^-2 over the slit has a closed form."""
    a = np.hypot(1, Q)
    smeared = 1 / (a**2 * (a**2 + slit**2)) + np.arctan(slit / a) / (slit * a**3)
    medium = table(Q, smeared + 1e-7, "intensity", slit_length=slit)
    assert_parts_close(sc.two_point(medium, K), debye_two_point(K), 2e-3)
