"""Where an expression could part from the numeric route, and what both must refuse."""

import numpy as np
import pytest
import sympy as sp

import symcontrast as sc
from symcontrast import media, waves
from symcontrast._base.estimate import Uncertain
from symcontrast.symbols import eps_p, k, omega, phi

pytestmark = pytest.mark.filterwarnings("ignore::symcontrast.SymcontrastWarning")

DEBYE = media.Debye(dim=3, phi=0.25, length=1)
COATED = media.HardSpheres(dim=3, phi=0.25, radius=1, core=0.5)


@pytest.mark.parametrize("method", ["static", "unscaled"])
@pytest.mark.parametrize("frequency", [omega / 3, sp.Rational(1, 5)])
def test_the_symbol_omega_keeps_the_meaning_that_the_user_gave_it(method, frequency):
    phases = [{"eps": 1}, {"eps": 4 + omega}]
    expression = sc.wave_number(DEBYE, frequency, waves.Scalar(), phases, method=method)
    expected = sc.wave_number(DEBYE, 0.2, waves.Scalar(), [{"eps": 1}, {"eps": 4.6}], method=method)
    assert complex(expression.subs(omega, 0.6)) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize(
    "options",
    [
        {"eps2": 0, "comparison": "bruggeman"},
        {"eps2": 0, "method": "symmetric", "scaled": True},
        {"eps2": 1, "method": "symmetric"},
        {"eps2": 1, "form": "inverted"},
        {"eps1": 2 + 1j, "eps2": -5 + 0.5j, "comparison": "bruggeman"},
        {"eps1": 2, "eps2": 5, "reference": 2, "zeta": Uncertain(np.float64(0.3), 0.01, None)},
        {"eps2": 5, "comparison": 2, "projection": "tensor"},
    ],
    ids=str,
)
def test_numbers_beside_a_symbolic_wave_number(options):
    expression = sc.effective_permittivity(DEBYE, k0=k, **options)
    found = np.array(expression.subs(k, 0.3).evalf(), dtype=complex)
    expected = sc.effective_permittivity(DEBYE, k0=0.3, **options)
    np.testing.assert_allclose(found, expected, rtol=1e-10, atol=1e-14)


def test_equal_phases_are_one_phase():
    found = sc.effective_permittivity(COATED, k, eps=[1, eps_p, eps_p], method="qca")
    whole = media.HardSpheres(dim=3, phi=0.25, radius=1)
    assert found == sc.effective_permittivity(whole, k, eps2=eps_p, method="qca")


def test_maxwell_garnett_of_disks_at_rest():
    disks = media.HardSpheres(dim=2, phi=0.25, radius=1)
    found = sc.effective_permittivity(disks, 0, eps2=eps_p, method="maxwell-garnett")
    assert found.subs(eps_p, 4) == sp.Rational(23, 17)


def test_small_k_keeps_the_passive_root_of_a_metal_for_every_fraction():
    medium = media.Debye(dim=3, phi=phi, length=1)
    static = sc.small_k(medium, 0, eps2=-5 + 0.5j, method="symmetric")
    for fraction in (0.1, 0.5, 0.9):
        own = media.Debye(dim=3, phi=fraction, length=1)
        expected = sc.effective_permittivity(own, 0, eps2=-5 + 0.5j, method="symmetric")
        assert complex(static.subs(phi, fraction)) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("k1", [k, 0.3])
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"zeta": 2}, "zeta must lie"),
        ({"zeta": 0.3, "order": 2, "comparison": 2}, "are for order=3"),
        ({"reference": 0, "form": "direct"}, "reference must be"),
        ({"form": ""}, "form must be"),
        ({"comparison": ""}, "comparison must be"),
        ({"comparison": -2}, "resonant"),
        ({"comparison": 0}, "is zero"),
        ({"eps1": 2 + 1j}, "Im k >= 0"),
    ],
    ids=str,
)
def test_both_routes_refuse(k1, options, message):
    with pytest.raises(ValueError, match=message):
        sc.effective_permittivity(DEBYE, k1, **{"eps2": 4} | options)


def test_a_tensor_is_not_taken_for_an_array_of_three_point_terms():
    with pytest.raises(ValueError, match="one three_point"):
        sc.effective_permittivity(DEBYE, k, eps2=4, projection="tensor", three_point=np.eye(3))


def test_transport_takes_a_three_point_term_with_its_errors():
    values, at = np.array([0.1, 0.11, 0.12]), [0.1, 0.2, 0.3]
    found = sc.transport(DEBYE, at, eps2=2, three_point=Uncertain(values, 0 * values, None))
    assert (found.eps == sc.transport(DEBYE, at, eps2=2, three_point=values).eps).all()


def test_it_prints_in_rising_powers():
    medium = media.Debye(dim=3, phi=phi, length=1)
    found = sc.effective_permittivity(medium, k, eps2=4, method="unscaled")
    assert str(found).startswith("1 + ")
    assert "1 - 2*I*k" in str(found)


@pytest.mark.parametrize("frequency", [omega, 0.3])
@pytest.mark.parametrize(("eps", "message"), [(1 - 1j, "has gain"), (0, "lacks one of the waves")])
def test_both_routes_refuse_a_comparison_medium(frequency, eps, message):
    with pytest.raises(ValueError, match=message):
        sc.wave_number(DEBYE, frequency, waves.Scalar(), [{"eps": eps}, {"eps": 2}])


def test_a_fluid_in_a_solid_and_a_resonance_are_named():
    phases = [{"density": 1, "bulk": 2, "shear": shear} for shear in (1, 0)]
    with pytest.raises(ValueError, match="fluid phase in a solid"):
        sc.wave_number(DEBYE, omega, waves.Elastic(), phases)
    with pytest.raises(ValueError, match="pole of this method"):
        sc.wave_number(DEBYE, omega, waves.Electromagnetic(), [{"eps": 1}, {"eps": -2}])


def test_small_k_about_bruggemans_medium_of_a_lossy_metal():
    options = {"eps2": -5 + 0.5j, "comparison": "bruggeman"}
    expected = sc.effective_permittivity(DEBYE, 1e-3, **options)
    found = sc.small_k(DEBYE, 3, **options).subs(k, 1e-3)
    assert complex(found) == pytest.approx(expected, rel=1e-10)
