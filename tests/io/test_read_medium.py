import numpy as np
import pytest
from numpy.testing import assert_allclose

import symcontrast as sc
from symcontrast import media

R = np.arange(60) / 2
S2 = 0.04 + 0.16 * np.exp(-R / 2)
Q = np.geomspace(0.01, 30, 80)
SPECTRUM = 0.16 * 8 * np.pi * 8 / (1 + 4 * Q**2) ** 2


def save(folder, header, *columns):
    np.savetxt(folder / "t.csv", np.transpose(columns), delimiter=",", header=header, comments="")
    return folder / "t.csv"


@pytest.mark.parametrize(
    ("header", "columns", "options"),
    [
        ("", [R, S2], {"dim": 3}),
        ("x,y", [R[::-1], S2[::-1]], {"dim": 3}),
        ("S2(r),error,r", [S2, 0 * R, R], {"dim": 3}),
        ("x,y,z", [S2, S2, S2], {"spacing": 0.5}),
        ("x,y,z", [S2, S2, np.where(R < 20, S2, np.nan)], {"spacing": 0.5}),
        ("x,y,z", [S2, S2, S2], {"spacing": 0.5, "dim": 3, "columns": ["x", "z"]}),
        ("r,S2_x,S2_y,S2_z", [R, S2, S2, S2], {}),
        ("", [S2], {"spacing": 0.5, "dim": 3}),
        ("", [R, S2 - 0.04], {"dim": 3, "phi": 0.2}),
        ("q,spectral density", [Q, SPECTRUM], {"dim": 3, "phi": 0.2}),
        (",q (1/nm),dI,I(q)", [np.arange(80), Q, Q, SPECTRUM / 1e5], {"phi": 0.2}),
        ("dy,y,x", [Q, SPECTRUM, Q], {"phi": 0.2}),
        ("a,b,c", [SPECTRUM, R[0] * Q, Q], {"phi": 0.2, "columns": ["c", 1]}),
    ],
)
def test_layouts_of_one_debye_medium(tmp_path, header, columns, options):
    medium = sc.io.read_medium(save(tmp_path, header, *columns), **options)
    assert (medium.dim, medium.phi) == (3, pytest.approx(0.2))
    assert_allclose(medium.spectral_density(Q[:50]), SPECTRUM[:50], rtol=1e-3)


@pytest.mark.parametrize(
    ("header", "columns", "options", "message"),
    [
        ("", [Q, SPECTRUM / 100], {"phi": 0.2, "dim": 3}, "give kind"),
        ("", [R, S2], {}, "give dim"),
        ("q,I", [Q, SPECTRUM], {}, "phi is needed"),
        ("q,intensity 20C,intensity 30C", [Q, SPECTRUM, SPECTRUM], {}, "choose one with columns"),
        ("q,S(q)", [Q, 1 + 0 * Q], {"phi": 0.2}, "structure factor"),
        ("r,S2", [R, S2], {"spacing": 2}, "spacing is for"),
        ("I", [SPECTRUM], {"phi": 0.2}, "needs a column of q"),
        ("r,S2", [R, np.where(R == 2, np.nan, S2)], {"dim": 3}, "line 6"),
        ("r,S2", [R[:3], S2[:3]], {}, "at least 8 rows"),
    ],
)
def test_what_a_file_leaves_open_is_asked_for(tmp_path, header, columns, options, message):
    with pytest.raises(ValueError, match=message):
        sc.io.read_medium(save(tmp_path, header, *columns), **options)


def test_ketton_limestone_is_passive(data_file):
    medium = sc.io.read_medium(data_file("ketton_pore_S2.csv"))
    assert (medium.dim, round(medium.phi, 6)) == (3, 0.126862)
    assert (sc.two_point(medium, [0.001, 0.01, 0.05, 0.2, 1]).imag > 0).all()
    assert sc.two_point(medium, 0.1) == pytest.approx(0.035 + 0.036j, abs=1e-3)


def test_simulated_scattering_gives_its_spheres(data_file):
    medium = sc.io.read_medium(data_file("100nmPinholeSphere.txt"), phi=0.01)
    k1 = np.array([0.01, 0.1, 0.3, 0.5, 1]) / 500
    found = sc.two_point(medium, k1)
    spheres = sc.two_point(media.OverlappingSpheres(dim=3, phi=0.01, radius=500), k1)
    assert_allclose(found.real, spheres.real, rtol=0.15)
    assert_allclose(found.imag, spheres.imag, rtol=0.15)


@pytest.mark.parametrize(("name", "level"), [("Alumina_usaxs.csv", 0.11), ("ISIS_83404.TXT", 0.4)])
def test_measured_scattering_loses_its_background(data_file, name, level):
    with pytest.warns(sc.SymcontrastWarning, match="still rises toward small q"):
        medium = sc.io.read_medium(data_file(name), phi=0.1)
    (note,) = (note for note in medium.notes if note.startswith("A flat background"))
    assert float(note.split()[4]) == pytest.approx(level, rel=0.15)
    assert (sc.two_point(medium, np.geomspace(1e-4, 0.1, 7)).imag > 0).all()


@pytest.mark.parametrize(
    "header", ["2theta,I", "angle (deg),counts", "q^2,I", "q,I*q^4", "q,Iq²", "q,log(I)", "q,ln I"]
)
def test_angles_and_transformed_axes_are_refused(tmp_path, header):
    with pytest.raises(ValueError, match="convert it"):
        sc.io.read_medium(save(tmp_path, header, Q, SPECTRUM), kind="intensity", phi=0.2)


def test_an_angle_beside_the_wave_number_is_passed_over(tmp_path):
    medium = sc.io.read_medium(save(tmp_path, "2theta,q,I", 3 * Q, Q, SPECTRUM), phi=0.2)
    assert_allclose(medium.spectral_density(Q), SPECTRUM, rtol=1e-3)
