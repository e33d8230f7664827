from dataclasses import dataclass

import numpy as np
import pytest
import sympy as sp

import symcontrast as sc
from symcontrast import media
from symcontrast.symbols import beta, eps_q, k, phi

R = sp.Rational
DEBYE = {dim: media.Debye(dim=dim, phi=0.25, length=2) for dim in (1, 2, 3)}
SPHERES = {dim: media.HardSpheres(dim=dim, phi=0.3, radius=2) for dim in (2, 3)}
NEEDLE = sc.Exclusion.needle()
OWN = eps_q * (1 + 3 * phi * beta / (1 - phi * beta) + 3 * beta**2 * sc.Expansion().A(2) * (1 + k))


@pytest.mark.parametrize(
    ("medium", "options"),
    [
        (DEBYE[3], {"eps1": 2, "eps2": 5 + 1j, "reference": 2}),
        (DEBYE[2], {"eps2": 4, "projection": "transverse"}),
        (DEBYE[3], {"eps2": 0.25, "method": "unscaled"}),
        (DEBYE[2], {"eps2": 4, "method": "local"}),
        (DEBYE[3], {"eps1": 2, "eps2": 9, "method": "self-consistent"}),
        (DEBYE[2], {"eps2": 4, "method": "self-consistent"}),
        (DEBYE[3], {"eps2": -5 + 0.5j, "method": "symmetric"}),
        (DEBYE[2], {"eps2": 4, "method": "symmetric"}),
        (DEBYE[3], {"eps2": 4, "method": sc.Expansion(exclusion=NEEDLE), "scaled": True}),
        (DEBYE[2], {"eps2": 4, "method": sc.Expansion(2, exclusion=NEEDLE), "scaled": True}),
        (DEBYE[3], {"eps2": 4, "method": OWN}),
        (SPHERES[3], {"eps1": 2, "eps2": 7, "method": "maxwell-garnett"}),
        (SPHERES[2], {"eps2": 4, "method": "maxwell-garnett"}),
        (SPHERES[3], {"eps1": 2 + 0.1j, "eps2": -7 + 1j, "method": "maxwell-garnett"}),
        (SPHERES[2], {"eps2": 4 + 1j, "method": "maxwell-garnett"}),
        (DEBYE[1], {"eps2": 1.5 + 0.1j}),
    ],
)
def test_the_error_falls_faster_than_the_last_power_kept(medium, options):
    found = sc.small_k(medium, 4, **options).evalf(25)
    points = (R(1, 50), R(1, 200))
    values = sc.effective_permittivity(medium, points, **options)
    coarse, fine = (abs(complex(found.subs(k, x) - y)) for x, y in zip(points, values, strict=True))
    assert coarse / fine > 4**4.6


def test_qca_and_maxwell_garnett_differ_in_loss_by_the_structure_factor():
    eps2, radius = sp.symbols("epsilon a", positive=True)
    medium = media.HardSpheres(dim=3, phi=phi, radius=radius)
    qca, single = (sc.small_k(medium, eps2=eps2, method=m) for m in ("qca", "maxwell-garnett"))
    dressed = 1 / ((eps2 + 2) / (eps2 - 1) - phi)
    loss = 2 * sp.I * phi * radius**3 * dressed**2
    assert sp.cancel(single.coeff(k, 3) - loss) == 0
    assert sp.cancel(qca.coeff(k, 3) - loss * (1 - phi) ** 4 / (1 + 2 * phi) ** 2) == 0
    static = sc.small_k(medium, eps2=eps2, method="hashin-shtrikman")
    assert sp.cancel(static - 1 - 3 * phi * dressed) == sp.cancel(qca.subs(k, 0) - static) == 0


def test_a_complex_permittivity_gives_plain_complex_coefficients():
    found = sc.small_k(SPHERES[3], 3, eps2=4 + 1j, method="maxwell-garnett")
    general = sc.small_k(SPHERES[3], 3, eps2=eps_q, method="maxwell-garnett")
    for power in range(4):
        expected = general.coeff(k, power).subs(eps_q, 4 + sp.I).expand(complex=True)
        assert found.coeff(k, power) == expected


@dataclass(frozen=True, kw_only=True)
class Mosaic(media.Debye):
    """Cells of three phases at random: each union is a Debye medium, here of another length."""

    def _phase_fractions(self):
        return 0.75, 0.1, 0.15

    def _field(self, weights):
        share = float(weights @ self._phase_fractions())
        return media.Debye(dim=self.dim, phi=round(share, 2), length=self.length * (1 + weights[1]))


@pytest.mark.parametrize(
    ("medium", "densities", "form"),
    [
        (DEBYE[1], [1, 3], None),
        (DEBYE[1], [1, 3], "direct"),
        (Mosaic(dim=1, phi=0.25, length=1), [1, 3, 2], None),
        (Mosaic(dim=1, phi=0.25, length=1), [1, 2, 0.5], None),  # the mean of L nearly cancels
    ],
)
def test_a_wave_in_any_phases_errs_by_its_next_term(medium, densities, form):
    phases = [{"density": x, "bulk": 1} for x in densities]
    found = sc.small_k(medium, 3, wave=sc.waves.Acoustic(), phases=phases, form=form)
    omega = np.array([0.002, 0.001])
    values = sc.wave_number(medium, omega, sc.waves.Acoustic(), phases, form=form)
    errors = [abs(complex(found.subs(k, x)) - y) for x, y in zip(omega, values, strict=True)]
    assert errors[0] / errors[1] == pytest.approx(2**4, rel=0.01)


def test_symbolic_permittivities_take_complex_values_later():
    eps1, eps2 = sp.symbols("e1 e2")
    found = sc.small_k(DEBYE[3], 5, eps1=eps1, eps2=eps2).subs({eps1: 2, eps2: -1 + sp.I, k: 0.001})
    expected = sc.effective_permittivity(DEBYE[3], 0.001, 2, -1 + 1j)
    assert complex(found) == pytest.approx(expected, rel=1e-13)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"quantity": "eps_e"}, TypeError, "eps2"),
        ({"eps2": [1, 2]}, TypeError, "eps2"),
        ({"eps2": "4"}, TypeError, "eps2"),
        ({"eps2": float("nan")}, ValueError, "eps2"),
        ({"eps2": 4 + k}, ValueError, "independent of k"),
        ({"eps2": 4, "method": "qca"}, ValueError, "spheres"),
        ({"eps2": 4, "method": "exact"}, ValueError, "method"),
        ({"eps2": 4, "method": sc.Expansion(order=3)}, ValueError, "order=3"),
        ({"eps2": -3}, ValueError, "pole"),
        ({"eps2": -3, "method": "unscaled"}, ValueError, "pole"),
    ],
)
def test_refusals(options, error, message):
    with pytest.raises(error, match=message):
        sc.small_k(DEBYE[3], **options)
