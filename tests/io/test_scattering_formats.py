"""One Debye medium of length 5 nm, as instruments and reduction programs record it."""

from pathlib import Path

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose

import symcontrast as sc
from symcontrast.cli import main

CASES = Path(__file__).parent / "cases"
Q = np.geomspace(0.01, 6, 60)
SPECTRUM = 0.16 * 8 * np.pi * 125 / (1 + 25 * Q**2) ** 2
ANGLES = 2 * np.arcsin(0.154 * Q / (4 * np.pi))
# The mean of (a^2 + u^2)^-2 over 0 < u < 2, in closed form.
A = np.hypot(0.2, Q)
SMEARED = 1 / (A**2 * (A**2 + 4)) + np.arctan(2 / A) / (2 * A**3)


def text(header, *columns):
    return header + "\n" + "".join(" ".join(map(str, x)) + "\n" for x in np.transpose(columns))


def xml(*curves):
    data = "".join(
        "<SASdata>"
        + "".join(
            "<Idata>"
            + "".join(f"<{tag}>{x[i]}</{tag.split()[0]}>" for tag, x in fields.items())
            + "</Idata>"
            for i in range(len(Q))
        )
        + "</SASdata>"
        for fields in curves
    )
    entry = f"<SASentry><Title>gel</Title>{data}</SASentry>"
    return f'<?xml version="1.0"?>\n<SASroot xmlns="cansas1d/1.0">{entry}</SASroot>'


def read(folder, content, name="a.dat", **options):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return sc.io.read_medium(folder / name, **{"phi": 0.2, **options})


def assert_is_the_medium(medium):
    assert_allclose(medium.spectral_density(Q[:50]), SPECTRUM[:50], rtol=3e-3)


@pytest.mark.parametrize(
    ("name", "options", "k1", "loss"),
    [
        ("beamstop.dat", "--phi 0.2", 0.01, 1.13e-4),
        ("angle.dat", "--phi 0.2 --beam-wavelength 0.154", 0.01, 1.13e-4),
        ("slit.abs", "--phi 0.05", 5e-5, 1.64e-4),
        ("background.dat", "--phi 0.001", 0.002, 2.06e-6),
        ("cansas.xml", "--phi 0.2", 0.01, 1.13e-4),
        ("curve.xy", "--phi 0.2 --kind intensity", 0.01, 1.13e-4),
    ],
)
def test_files_that_were_misread(name, options, k1, loss, tmp_path, capsys):
    words = [*options.split(), "--eps2", "4", "--k1", str(k1), "-o", str(tmp_path / "a.csv")]
    assert main(["predict", str(CASES / name), *words]) == 0
    row = (tmp_path / "a.csv").read_text().split()[-1]
    assert float(row.split(",")[2]) == pytest.approx(loss, rel=0.01)
    assert ("warning" in capsys.readouterr().err) == (name == "beamstop.dat")


IN_NM = {"unit": "nm"}
IN_ANGSTROM = {'Q unit="1/A"': Q / 10, 'I unit="1/cm"': SPECTRUM}
MISSING = text("<X> <Y>", Q, SPECTRUM).replace("\n", "\n0 -1.#IND\n", 1)
FORMS = [
    (text("q_A^-1 I", Q / 10, SPECTRUM), IN_NM),
    (text("q(Å⁻¹) I", Q / 10, SPECTRUM), IN_NM),
    (text("q I\n1/um 1/cm", Q * 1000, SPECTRUM), IN_NM),
    (text("# a long run; q in 1/m", Q * 1e9, SPECTRUM), IN_NM),
    (text("q I", Q, SPECTRUM), IN_NM),
    (text("q/A^-1 chi", Q / 10, SPECTRUM * 1000), {**IN_NM, "kind": "spectral-density", "dim": 3}),
    (
        text("r(um) S2", r := np.arange(200) / 2000, 0.04 + 0.16 * np.exp(-200 * r)),
        {**IN_NM, "dim": 3},
    ),
    (text("# Wavelength: 1.54e-10\n# 2th_rad I", ANGLES, SPECTRUM), IN_NM),
    (text("lambda = 1.54 A\n2θ(°) counts", np.degrees(ANGLES), SPECTRUM), IN_NM),
    (text("2theta(rads) I", ANGLES, SPECTRUM), {"beam_wavelength": 0.154}),
    (text("angle[mrad] I", 1000 * ANGLES, SPECTRUM), {"beam_wavelength": 0.154}),
    (
        text("a.chi\n2-Theta Angle (Degrees)\nIntensity\n60", np.degrees(ANGLES), SPECTRUM),
        {"beam_wavelength": 0.154},
    ),
    (text("r_mm q I", 7 * Q, Q, SPECTRUM), {}),
    (text("q I", Q, SPECTRUM), {"name": "a.xy"}),
    (text("", Q, SPECTRUM), {"name": "a.xy"}),
    (MISSING, {}),
    (text("q I", Q, np.where(Q[30] == Q, np.nan, SPECTRUM)), {}),
    (text("q I", Q, SMEARED), {"slit_length": 2}),
    (text("", Q / 10, SMEARED, SMEARED, 0 * Q - 0.2).replace("\n", "# Q (1/A)\n", 1), IN_NM),
    (text("q I dI dQ", Q, SPECTRUM, Q, 0 * Q - 2), {"slit_length": 0}),
    (xml(IN_ANGSTROM), IN_NM),
    (xml(IN_ANGSTROM).replace('"?>', '" encoding="utf-16"?>').encode("utf-16"), IN_NM),
    (xml(IN_ANGSTROM, {"Q": Q, "I": SPECTRUM}), {"frame": 2}),
    (xml({'Q unit="1/nm"': Q, "I": SMEARED, 'dQl unit="1/A"': 0 * Q + 0.2}), {}),
    (xml({"Q": Q, "I": SPECTRUM * (lit := np.where(Q < 0.012, 0.5, 1)), "Shadowfactor": lit}), {}),
]


@pytest.mark.parametrize(("content", "options"), FORMS, ids=range(len(FORMS)))
def test_every_form_gives_the_same_medium(content, options, tmp_path):
    assert_is_the_medium(read(tmp_path, content, **options))


FAULTS = [
    *((text(f"{axis} I", Q, SPECTRUM), {}, "q is needed") for axis in ("r_mm", "pixel", "d_A")),
    (text("# r_mm I", Q, SPECTRUM, Q), {}, "q is needed"),
    (text("2th_deg I", Q, SPECTRUM), IN_NM, "give beam_wavelength"),
    (text("# Wavelength: 1.54e-10 m\n2th_deg I", Q, SPECTRUM), {}, "give unit"),
    (text("theta_deg I", Q, SPECTRUM), {"beam_wavelength": 1}, "whole scattering angle"),
    (text("Winkel(deg) I", Q, SPECTRUM), {}, "whole scattering angle"),
    (text("2th_rad I", Q, SPECTRUM), {"beam_wavelength": 1}, "above 180 degrees"),
    (text("q I", Q, SPECTRUM), {"beam_wavelength": 1}, "beam_wavelength is for"),
    (text("q I", Q, SPECTRUM), {"slit_length": -1}, "slit_length must be"),
    (xml(IN_ANGSTROM, IN_ANGSTROM), {}, "2 curve.*give frame.*1 gel, 2 gel"),
    (xml(IN_ANGSTROM)[:-40], {}, "damaged XML"),
    (xml(IN_ANGSTROM).replace("0.001<", "x<"), {}, "point 1: Q is 'x'"),
    (xml(IN_ANGSTROM).replace("\n", '<!DOCTYPE SASroot [<!ENTITY a "b">]>'), {}, "entities"),
    (xml(), {}, "no SASdata"),
    (b"\x89HDF\r\n\x1a\n" + bytes(99), {}, "damaged"),
]


@pytest.mark.parametrize(("content", "options", "message"), FAULTS, ids=range(len(FAULTS)))
def test_an_unclear_file_names_the_cause(content, options, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        read(tmp_path, content, **options)


def test_a_slit_that_is_only_spoken_of_warns(tmp_path):
    with pytest.warns(sc.SymcontrastWarning, match="give slit_length"):
        read(tmp_path, text("# SlitLength=0.03\nq I", Q, SPECTRUM))


def nxcansas(folder, fields, axes="Q", **options):
    with h5py.File(folder / "a.h5", "w") as file:
        group = file.create_group("entry/data")
        group.attrs.update(NX_class="NXdata", canSAS_class=np.bytes_("SASdata"), I_axes=axes)
        for key, values in {"Q": Q / 10, **fields}.items():
            if isinstance(values, tuple):
                group.create_dataset(key, values, float, chunks=True)
            else:
                group[key] = values
        group["Q"].attrs["units"] = "1/angstrom"
    return sc.io.read_medium(folder / "a.h5", phi=0.2, unit="nm", **options)


def test_nxcansas(tmp_path):
    hot = np.arange(60) == 20
    assert_is_the_medium(nxcansas(tmp_path, {"I": SPECTRUM + 1e4 * hot, "Mask": hot}))
    assert_is_the_medium(nxcansas(tmp_path, {"I": SMEARED, "dQl": 0.2}))
    assert_is_the_medium(nxcansas(tmp_path, {"I": [SMEARED, SPECTRUM]}, "Time,Q", frame=2))
    with pytest.raises(ValueError, match="over the azimuth"):
        nxcansas(tmp_path, {"I": np.ones((9, 9)), "Q": np.ones((9, 9))}, "Q,Q")
    with pytest.raises(ValueError, match="past the limit"):
        nxcansas(tmp_path, {"I": (10**10,)})
    with pytest.raises(ValueError, match="another file"):
        nxcansas(tmp_path, {"I": h5py.ExternalLink("b.h5", "I")})


def test_an_unknown_unit_of_angle_warns(tmp_path):
    with pytest.warns(sc.SymcontrastWarning, match="'gon', which is taken for degrees"):
        read(tmp_path, text("2theta(gon) I", np.degrees(ANGLES), SPECTRUM), beam_wavelength=0.154)


def test_a_byte_order_mark_outranks_a_stray_byte(tmp_path):
    content = xml(IN_ANGSTROM).encode("utf-8-sig").replace(b"gel", b"g\xe8l")
    assert_is_the_medium(read(tmp_path, content, **IN_NM))
