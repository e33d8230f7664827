"""Models of several phases or sizes: mixtures, Schulz radii and coated spheres."""

import pickle
from dataclasses import dataclass
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy import special
from significance import assert_mean

import symcontrast as sc
from symcontrast import media
from symcontrast.media import generators
from symcontrast.symbols import q

Q = np.r_[0, np.geomspace(1e-5, 300, 60)]
MIXTURE = media.SphereMixture(dim=3, phi=[0.1, 0.2], radius=[1, 0.5])
COATED = media.HardSpheres(dim=3, phi=0.3, radius=1, core=0.6)
SCHULZ = media.HardSpheres(dim=3, phi=0.3, radius=1, polydispersity=0.2)
BOTH = media.HardSpheres(dim=3, phi=0.3, radius=1, polydispersity=0.3, core=0.6)


def ball(radius, wave_numbers):
    size = wave_numbers * radius
    return 4 * np.pi * radius**3 * special.spherical_jn(1, size) / size


def schulz_species(phi, spread, count=90):
    """A mixture at the nodes of SciPy's Gauss-Laguerre rule."""
    nodes, weights = special.roots_genlaguerre(count, spread**-2 - 1)
    volumes = weights * nodes**3
    return phi * volumes / volumes.sum(), nodes * spread**2


@pytest.mark.parametrize(
    ("phi", "radius"), [([0.1, 0.2], [1, 0.5]), ([0.25, 0.02, 0.1, 0.08], [3, 0.2, 1, 1.1])]
)
def test_cross_spectra_agree_with_mixscatter(phi, radius):
    mixscatter = pytest.importorskip("mixscatter")
    wave_numbers, radius = np.linspace(0.3, 12, 40), np.array(radius, float)
    numbers = phi / (4 * np.pi / 3 * radius**3)
    fluid = mixscatter.PercusYevick(wave_numbers, mixscatter.Mixture(radius, +numbers), sum(phi))
    partial = numbers.sum() * fluid.number_weighted_partial_structure_factor
    mixture = media.SphereMixture(phi=phi, radius=radius)
    for i, j in zip(*np.triu_indices(len(phi)), strict=True):
        expected = partial[i, j] * ball(radius[i], wave_numbers) * ball(radius[j], wave_numbers)
        found = mixture.spectral_density(wave_numbers, phases=(i + 2, j + 2))
        np.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-12)


@given(st.floats(0.01, 0.24), st.floats(0.01, 0.24), st.floats(1e-7, 1e3))
def test_equal_radii_are_randomly_labelled_hard_spheres(first, second, radius):
    mixture = media.SphereMixture(phi=[first, second], radius=radius)
    spheres, at = media.HardSpheres(dim=3, phi=mixture.phi, radius=radius), Q[1:40] / radius
    np.testing.assert_allclose(mixture.spectral_density(at), spheres.spectral_density(at), 1e-10)
    pairs = (spheres.structure_factor(at) - 1) * ball(radius, at) ** 2 / (4 * np.pi / 3 * radius**3)
    found = mixture.spectral_density(at, phases=(2, 3))
    np.testing.assert_allclose(found, first * second / mixture.phi * pairs, 1e-8, 1e-12 * radius**3)


def test_equal_radii_have_the_coefficients_of_hard_spheres():
    mixture = media.SphereMixture(phi=[0.1, 0.2], radius=[1, 1])
    spheres, k = media.HardSpheres(dim=3, phi=0.3, radius=1), [1e-3, 0.5, 2 + 0.1j, 9]
    np.testing.assert_allclose(sc.two_point(mixture, k), sc.two_point(spheres, k), 1e-10)
    assert mixture.identical_spheres().radius == 1 and MIXTURE.identical_spheres() is None


def test_relabelling_and_splitting_species_change_nothing():
    other = media.SphereMixture(phi=[0.15, 0, 0.1, 0.05], radius=[0.5, 7, 1, 0.5])
    found, expected = other.weighted([2, -1, 9, 0.5, -1]), MIXTURE.weighted([2, 0.5, -1])
    np.testing.assert_allclose(found.spectral_density(Q), expected.spectral_density(Q), 1e-11)
    assert other.weighted([1, 1, 5, 1, 1]).is_pure and not found.is_pure
    assert MIXTURE.weighted([0, 1, 0]) is MIXTURE.weighted([0, 1, 0])
    assert MIXTURE.weighted([1, 0, 0]) is MIXTURE == pickle.loads(pickle.dumps(MIXTURE))


@pytest.mark.parametrize("medium", [MIXTURE, COATED, BOTH], ids=repr)
def test_the_sum_rule_holds_for_each_pair_of_phases(medium):
    shares = np.array(medium.fractions, float)
    found = [[medium.autocovariance(0, phases=(i, j)) for j in (1, 2, 3)] for i in (1, 2, 3)]
    np.testing.assert_allclose(found, np.diag(shares) - np.outer(shares, shares), atol=1e-9)


def test_a_core_is_further_from_other_spheres_than_its_shell_is_thick():
    assert COATED.autocovariance(0.39, phases=(1, 3)) == pytest.approx(-0.7 * 0.3 * 0.6**3, 1e-8)


@pytest.mark.parametrize("dim", [2, 3])
def test_cores_are_small_spheres_at_the_same_centres(dim):
    coated = media.HardSpheres(dim=dim, phi=0.3, radius=2, core=0.6)
    plain, at = media.HardSpheres(dim=dim, phi=0.3, radius=2), Q[1:]
    transform = ball if dim == 3 else lambda a, x: 2 * np.pi * a * special.j1(a * x) / x
    inner, outer = transform(1.2, at), transform(2, at)
    centres = plain.spectral_density(at) / outer**2
    found = coated.spectral_density(at, phases=(2, 3))
    np.testing.assert_allclose(found, centres * inner * (outer - inner), 1e-8)
    assert np.array_equal(coated.spectral_density(at), plain.spectral_density(at))


def test_schulz_radii_give_the_values_of_mixscatter():
    found = SCHULZ.spectral_density([0.5, 1.5, 3])
    np.testing.assert_allclose(found, [0.22913986, 0.26515221, 0.13275876], atol=1e-8)
    assert SCHULZ.identical_spheres() is None


@pytest.mark.parametrize("spread", [0.1, 0.45, 1])
def test_schulz_radii_are_the_limit_of_many_species(spread):
    phi, radius = schulz_species(0.4, spread)
    at = np.linspace(0, 1.2 / spread, 40)
    expected = media.SphereMixture(phi=phi, radius=radius).spectral_density(at)
    found = media.HardSpheres(dim=3, phi=0.4, radius=1, polydispersity=spread).spectral_density(at)
    np.testing.assert_allclose(found, expected, 1e-10)


@pytest.mark.parametrize("spread", [1e-3, 1e-9])
def test_a_tiny_polydispersity_changes_little(spread):
    k, plain = [0.01, 1, 3], media.HardSpheres(dim=3, phi=0.3, radius=1)
    nearly = media.HardSpheres(dim=3, phi=0.3, radius=1, polydispersity=spread)
    change = np.abs(sc.two_point(nearly, k) / sc.two_point(plain, k) - 1)
    assert change.max() < 20 * spread**2 + 1e-10
    assert change.max() > spread**2 - 1e-10


@pytest.mark.parametrize(
    "field",
    [MIXTURE.weighted([0, 1, 0]), COATED.weighted([0, 1, 0]), SCHULZ, BOTH.weighted([0, 0, 1])],
    ids=["species", "shell", "schulz", "schulz cores"],
)
def test_double_precision_agrees_with_more_digits(field):
    precise = field.spectral_density(Q, dps=20).astype(float)
    np.testing.assert_allclose(field.spectral_density(Q), precise, 1e-10)
    found, expected = sc.two_point(field, 0.7), complex(sc.two_point(field, 0.7, dps=12))
    np.testing.assert_allclose([found.real, found.imag], [expected.real, expected.imag], 1e-10)


def test_digits_and_fractions_are_those_of_the_parameters():
    mixture = media.SphereMixture(phi=[Fraction(1, 7), 0.2], radius=1)
    assert mixture.fractions == (sp.Rational(23, 35), Fraction(1, 7), 0.2)
    assert media.Debye(dim=3, phi=0.7, length=1).fractions == (0.3, 0.7)
    spheres = media.HardSpheres(dim=3, phi=sp.Rational(12, 35), radius=1)
    with mpmath.workdps(40):
        terms = [mixture.spectral_density(2, 35, phases=x) for x in [(2, 2), (2, 3), (3, 3)]]
        assert abs(terms[0] + 2 * terms[1] + terms[2] - spheres.spectral_density(2, 35)) < 1e-34


def test_symbols_give_expressions():
    a = sp.Symbol("a", positive=True)
    for symbolic, numeric, value, phases in (
        (media.SphereMixture(phi=[0.1, 0.2], radius=[1, a]), MIXTURE, 0.5, (2, 3)),
        (media.HardSpheres(dim=3, phi=0.3, radius=1, core=a), COATED, 0.6, (1, 3)),
        (media.HardSpheres(dim=3, phi=0.3, radius=1, polydispersity=a), SCHULZ, 0.2, None),
    ):
        expression = symbolic.spectral_density(q, phases=phases)
        found = sp.lambdify([q, a], expression, cse=True, docstring_limit=0)(1.5, value)
        assert found == pytest.approx(numeric.spectral_density(1.5, phases=phases), 1e-10)
        with pytest.raises(ValueError, match="symbols a"):
            sc.transport(symbolic, 1, eps2=4)


def test_two_phase_models_take_the_same_questions():
    debye = media.Debye(dim=3, phi=0.25, length=1)
    assert debye.weighted([0, 1]) is debye.weighted([1, 0]) is debye
    assert debye.weighted([1, 1]).is_pure and debye.phase_values is None
    assert debye.autocovariance(1, phases=(1, 2)) == -debye.autocovariance(1)
    assert debye.spectral_density(q, phases=(1, 1)) == debye.spectral_density(q)


def test_subclasses_keep_fields_with_the_names_of_new_members():
    @dataclass(frozen=True, kw_only=True)
    class Mine(media.HardSpheres):
        core: float
        polydispersity: float
        fractions: float
        weighted: float

        def structure_factor_expr(self, q):
            return super().structure_factor_expr(q) * self.core * self.fractions / self.weighted

    mine = Mine(dim=3, phi=0.3, radius=1, core=3, polydispersity=5, fractions=4, weighted=6)
    plain = media.HardSpheres(dim=3, phi=0.3, radius=1)
    assert mine.spectral_density(1.0) == pytest.approx(2 * plain.spectral_density(1.0))
    with pytest.raises(TypeError, match="fractions"):
        Mine(dim=3, phi=0.3, radius=1, core=3, polydispersity=5, weighted=6)
    assert repr(plain) == "HardSpheres(dim=3, phi=0.3, radius=1)"
    assert repr(BOTH) == "HardSpheres(dim=3, phi=0.3, radius=1, polydispersity=0.3, core=0.6)"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: media.SphereMixture(dim=2, phi=[0.1], radius=[1]), "dim must be 3"),
        (lambda: media.SphereMixture(phi=[0.1, 0.1], radius=[1, 2, 3]), "hold 2 and 3"),
        (lambda: media.SphereMixture(phi=[], radius=1), "1 to 100"),
        (lambda: media.SphereMixture(phi=[0.6, 0.5], radius=[1, 9]), "sum to less than 1"),
        (lambda: media.SphereMixture(phi=[0.4, 0.4], radius=1), "impossible packing"),
        (lambda: media.SphereMixture(phi=[0.1, -0.1], radius=1), "volume fraction"),
        (lambda: media.SphereMixture(phi=[0.1, 0.1], radius=[1, 0]), "radius must be positive"),
        (lambda: media.HardSpheres(dim=2, phi=0.1, radius=1, polydispersity=0.1), "dim must be 3"),
        (lambda: media.HardSpheres(dim=3, phi=0.1, radius=1, polydispersity=-1), "polydispersity"),
        (lambda: media.HardSpheres(dim=3, phi=0.1, radius=1, core=1.2), "core is a ratio"),
        (lambda: SCHULZ.structure_factor(1), "polydispersity"),
        (lambda: MIXTURE.autocovariance(1, phases=(0, 1)), "phases must be at least 1"),
        (lambda: MIXTURE.autocovariance(1, phases=(1, 4)), "phases must be at most 3"),
        (lambda: MIXTURE.autocovariance(1, phases=2), "two numbers"),
        (lambda: MIXTURE.weighted([0, 1]), "3 numbers"),
        (
            lambda: generators.hard_spheres(dim=3, phi=[0.1, 0.1], radius=[9, 1], count=20),
            "at least 731",
        ),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.statistical
def test_generated_mixtures_agree_with_the_model():
    """Percus-Yevick is allowed 3% of the geometric mean of the two species' spectra."""
    pairs, edges = [(2, 2), (2, 3), (3, 3)], [0.5, 1.2, 2, 3, 4]
    request = {"dim": 3, "phi": [0.1, 0.1], "radius": [1, 0.5]}
    model, random, found = media.SphereMixture(**request), np.random.default_rng(0), []
    for _ in range(24):
        packing = generators.hard_spheres(**request, count=270, seed=random).smoothed()
        spectra = [packing.spectrum(edges[-1], phases=pair) for pair in pairs]
        lengths = np.linalg.norm(spectra[0][0], axis=1)
        found.append([np.histogram(lengths, edges, weights=x)[0] for _, x in spectra])
    np.testing.assert_allclose(packing.fractions, model.fractions)
    spectra = [model.spectral_density(lengths, phases=pair) for pair in pairs]
    expected = np.array([np.histogram(lengths, edges, weights=x)[0] for x in spectra])
    scale = np.array([expected[0], np.sqrt(expected[0] * expected[2]), expected[2]])
    assert_mean(found / scale, expected / scale, model_error=0.03)


def test_the_small_k_form_of_a_shell_is_the_limit_of_its_quadrature():
    shell = COATED.weighted([0, 1, 0])
    form = complex(sc.small_k(shell, order=3, quantity="A_2").subs(sc.symbols.k, 1e-3))
    found = sc.two_point(shell, 1e-3)
    np.testing.assert_allclose([form.real, form.imag], [found.real, found.imag], 1e-5)
