import pickle
from pathlib import Path

import numpy as np
import pytest

import symcontrast as sc

PHASE = Path(__file__).with_name("phase_a.yml")
L = np.array([0.5, 0.8, 1.0])  # micrometres
K0 = 2 * np.pi / (1000 * L)
TABLE_OF_K = "  - type: tabulated k\n    data: |\n        0.4 0.04\n        0.9 0.09\n"


def formula(number, coefficients, limits="0.3 2.5"):
    return f"DATA:\n  - type: formula {number}\n    wavelength_range: {limits}\n" + (
        f"    coefficients: {coefficients}\n"
    )


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", unit="nm", **options):
        (tmp_path / "material").write_text(text, encoding)
        return sc.io.read_material(tmp_path / "material", unit, **options)

    return read


@pytest.mark.parametrize(("unit", "micron"), [("nm", 1000), ("um", 1), ("m", 1e-6)])
def test_a_table_of_the_database_in_any_unit(unit, micron):
    material = pickle.loads(pickle.dumps(sc.io.read_material(PHASE, unit=unit)))
    wavelength = np.linspace(0.4, 0.8, 41)
    index = np.sqrt(material(2 * np.pi / (micron * wavelength)))
    assert index == pytest.approx(2 + 0.02 / wavelength**2 + 0.01j / wavelength, abs=3e-4)
    k0 = 2 * np.pi / (micron * 0.5)
    assert material(k0) == pytest.approx((2.08 + 0.02j) ** 2) == np.conj(material(-k0))
    for outside in (0, k0 * 0.5 / 0.3999, k0 * 0.5 / 0.8001):
        with pytest.raises(ValueError, match=r"covers 0\.4 to 0\.8 µm, and is not extrapolated"):
            material([k0, outside])
    with pytest.raises(ValueError, match="real frequencies"):
        material(k0 + 1e-3j * k0)


RETRO = 0.4 + 0.1 * L**2 / (L**2 - 0.07) - 0.01 * L**2
POLE = 1 / (L**2 - 0.028)


@pytest.mark.parametrize(
    ("number", "coefficients", "squared"),
    [
        (1, "0.1 0.7 0.2 0.9 9", 1.1 + 0.7 / (1 - 0.04 / L**2) + 0.9 / (1 - 81 / L**2)),
        (2, "0.1 0.7 0.2 0.9 9", 1.1 + 0.7 / (1 - 0.2 / L**2) + 0.9 / (1 - 9 / L**2)),
        (2, "0 1.2", 2.2 + 0 * L),
        (3, "2.2 -0.01 2 1E-2 -2 3e-4 -4.5", 2.2 - 0.01 * L**2 + 0.01 / L**2 + 3e-4 / L**4.5),
        (4, "5.9 0.24 0 0.08 1 0 0 0 0", 5.9 + 0.24 / (L**2 - 0.08)),
        (
            4,
            "2 1 2 0.2 2 3 1 2 3 -0.1 2",
            2 + L**2 / (L**2 - 0.04) + 3 * L / (L**2 - 8) - L**2 / 10,
        ),
        (5, "1.5 0.01 -2 0.001 -4", (1.5 + 0.01 / L**2 + 0.001 / L**4) ** 2),
        (5, "1.5", 2.25 + 0 * L),
        (6, "0.1 5 238 2 57", (1.1 + 5 / (238 - L**-2) + 2 / (57 - L**-2)) ** 2),
        (
            7,
            "3 0.2 -0.1 0.3 0.4 0.5",
            (3 + 0.2 * POLE - 0.1 * POLE**2 + 0.3 * L**2 + 0.4 * L**4 + 0.5 * L**6) ** 2,
        ),
        (8, "0.4 0.1 0.07 -0.01", 3 / (1 - RETRO) - 2),
        (
            9,
            "2.5 0.02 0.03 0.4 1.5 0.9",
            2.5 + 0.02 / (L**2 - 0.03) + 0.4 / (L - 1.5 + 0.9 / (L - 1.5)),
        ),
    ],
)
def test_each_formula(read, number, coefficients, squared):
    assert read(formula(number, coefficients))(K0) == pytest.approx(squared, rel=1e-12)


def test_a_glass_has_its_catalogue_index(read):
    bk7 = "0 1.03961212 0.00600069867 0.231792344 0.0200179144 1.01046945 103.560653"
    assert np.sqrt(read(formula(2, bk7))(2 * np.pi / 587.56)) == pytest.approx(1.5168, abs=1e-5)


def test_n_and_k_from_different_entries(read, tmp_path):
    text = formula(5, "1.5 0.01 -2") + TABLE_OF_K
    index = 1.5 + 0.01 / L**2 + 0.1j * L
    assert read(text)(K0[:2]) == pytest.approx(index[:2] ** 2)
    with pytest.raises(ValueError, match=r"0\.4 to 0\.9"):
        read(text)(K0)
    spectrum = sc.io.read_permittivity(tmp_path / "material")
    assert spectrum.eps == pytest.approx(read(text, unit="µm")(spectrum.k))
    assert read(text, kappa=0)(K0) == pytest.approx(index.real**2)
    assert read("DATA:\n" + TABLE_OF_K, n=1.3)(K0[0]) == pytest.approx((1.3 + 0.05j) ** 2)
    lossless = read("DATA:\n" + TABLE_OF_K.replace("d k", "d n"))
    assert lossless(K0[0]) == pytest.approx(0.05**2) and "lossless" in lossless.notes[0]
    with pytest.warns(sc.SymcontrastWarning, match="no wavelength_range"):
        assert read("DATA: [{type: formula 5, coefficients: 1.5}]")(1) == 2.25


HERTZ = 299792458 / (1e-6 * L)


@pytest.mark.parametrize(
    ("heading", "abscissa"),
    [
        ("wl", L),
        ("Wavelength (nm)", 1000 * L),
        ("λ [Å]", 1e4 * L),
        ("wavelength_um", L),
        ("wavelength in microns", L),
        ("Energy (eV)", 1.239841984 / L),
        ("f（GHz）", HERTZ / 1e9),
        ("f/GHz", HERTZ / 1e9),
        ("frequency (THz)", HERTZ / 1e12),
        ("omega (rad/s)", 2 * np.pi * HERTZ),
        ("Wavenumber (cm⁻¹)", 1e4 / L),
        ("wavenumber (1/cm)", 1e4 / L),
        ("k0 (1/um)", 2 * np.pi / L),
        ("k0", K0),
    ],
)
def test_a_plain_table_against_any_abscissa(read, heading, abscissa):
    rows = "".join(f"{x:.12g},{n},{n / 10}\n" for x, n in zip(abscissa, (2, 3, 4), strict=True))
    assert read(f"{heading},n,k\n{rows}")(K0[1]) == pytest.approx((3 + 0.3j) ** 2, rel=1e-7)


@pytest.mark.parametrize(
    ("text", "options", "eps"),
    [
        ("wl;n;k\r\n0,4;2;0\r\n0,6;4;1\r\n", {"encoding": "utf-16"}, (3 + 0.5j) ** 2),
        ("wl,n\n0.6,4\n0.4,2\n\nwl,k\n0.3,0\n0.7,1\n", {}, (3 + 0.5j) ** 2),
        ("n\tλ (µm)\n2\t0.4\n4\t0.6\n", {"encoding": "utf-8-sig"}, 9),
        ("wavelength,n,k\nnm,-,-\n400,2,0\n600,4,1\n", {}, (3 + 0.5j) ** 2),
        ("nm,eps2,eps1\n400,0,2\n600,1,4\n", {}, 3 + 0.5j),
        ("wl,eps',tan δ\n0.4,2,0.1\n0.6,4,0.1\n", {}, 3 + 0.3j),
        ("wl,eps',tan delta,eps''\n0.4,2,0.1,0.2\n0.6,4,0.1,0.4\n", {}, 3 + 0.3j),
        ("400 2 0\n600 4 1\n", {"axis_unit": "nm", "values": "eps"}, 3 + 0.5j),
        ("wl,n_o,n_e\n0.4,2,5\n0.6,4,7\n", {"columns": ["wl", "n_e"]}, 36),
    ],
)
def test_other_layouts(read, text, options, eps):
    assert read(text, **options)(K0[0]) == pytest.approx(eps)


def test_a_wavelength_without_a_unit_is_not_guessed_silently(read):
    with pytest.warns(sc.SymcontrastWarning, match="taken to be nm"):
        assert read("wavelength,n\n400,2\n600,4\n")(K0[0]) == pytest.approx(9)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (formula(5, "1.5"), {"unit": None}, "--unit"),
        (formula(5, "1.5"), {"unit": "pixel"}, "unit must be"),
        (formula(5, "1.5"), {"values": "nk"}, "do not apply"),
        (formula(10, "1.5"), {}, "formula 10"),
        (formula(8, "1 2 3 4 5"), {}, "at most 4"),
        (formula(5, "1,5"), {}, "coefficients must be"),
        (formula(5, "1.5", "0.3"), {}, "wavelength_range"),
        (formula(5, "1.5", "1 2") + TABLE_OF_K, {}, "in common"),
        (formula(5, "1.5") + TABLE_OF_K * 2, {}, "twice"),
        ("DATA:\n" + TABLE_OF_K, {}, "n="),
        ("1 2 3\n2 3 4\n", {}, "values="),
        ("freq,n,k\n1,2,3\n2,3,4\n", {}, "axis_unit"),
        ("wavelength (eV),n,k\n1,2,3\n2,3,4\n", {}, "axis_unit"),
        ("omega (THz),n,k\n1,2,3\n2,3,4\n", {}, "2 pi"),
        ("wl,n_o,n_e\n1,2,3\n2,3,4\n", {}, "columns"),
        ("wl,n,T\n1,2,300\n2,3,300\n", {}, "columns"),
        ("wl,n,k\n1,2,3\n2,,4\n3,1,1\n", {}, "line 3"),
    ],
)
def test_what_is_open_or_wrong_is_named(read, text, options, message):
    with pytest.raises(ValueError, match=message):
        read(text, **options)


def test_a_material_is_checked_for_causality_on_its_band(read):
    energy = np.linspace(0.02, 6, 300)
    eps = 1 + 3 / (4 - energy**2 - 0.5j * energy)
    for shift, passed in ((0, True), (40, False)):
        rows = np.c_[energy, np.roll(eps.real, shift), eps.imag]
        text = "E (eV),eps1,eps2\n" + "\n".join(",".join(map(str, row)) for row in rows)
        assert sc.check_kramers_kronig(read(text)).passed == passed
