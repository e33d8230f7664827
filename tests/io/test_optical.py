import numpy as np
import pytest

from symcontrast.io.optical import read_permittivity

ROWS = "1,2,0.5\n2,3,0.25\n4,1.5,0\n"
X, PARTS = np.array([1, 2, 4]), np.array([2 + 0.5j, 3 + 0.25j, 1.5])
DATABASE = """\
REFERENCES: "Vol. 12, 345 (2001)"
DATA:
  - type: tabulated {}
    data: |
{}
CONDITIONS:
    temperature: 293
"""


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        (tmp_path / "table").write_text(text, encoding)
        return read_permittivity(tmp_path / "table", **options)

    return read


def indented(rows):
    return "\n".join(" " * 8 + row.replace(",", " ") for row in rows.split())


@pytest.mark.parametrize(
    ("heading", "wavelength", "index"),
    [
        ("wl,n,k", True, True),
        ("λ (µm),n,κ", True, True),
        ("Wavelength [nm],Refractive index,Extinction coefficient", True, True),
        ("lambda_nm,eps_re,eps_im", True, False),
        ("nm,e1,e2", True, False),
        ("Energy (eV),ε₁,ε₂", False, False),
        ("E (eV),n,k", False, True),
        ("f (GHz),eps',eps''", False, False),
        ("omega,Re(eps),Im(eps)", False, False),
        ("Wavenumber (cm-1),n,k", False, True),
        ("wave number (1/um),ε′,ε″", False, False),
        ("k,eps_real,eps_imag", False, False),
        ("k (1/nm),n_real,n_imag", False, True),
        ("frequency,epsilon1,epsilon2", False, False),
    ],
)
def test_headings_settle_the_meaning(read, heading, wavelength, index):
    table = read(f"{heading}\n{ROWS}")
    assert table.k == pytest.approx(2 * np.pi / X if wavelength else X)
    assert table.eps == pytest.approx(PARTS**2 if index else PARTS)


def test_columns_in_any_order_as_a_spreadsheet_saves_them(read):
    table = read("Run 3\r\nk;Energy (eV);T;n\r\n0,5;1;300;2\r\n0,25;2;300;3\r\n", "utf-16")
    assert table.k.tolist() == [1, 2] and table.eps == pytest.approx(PARTS[:2] ** 2)


def test_errors_of_n_and_k_become_those_of_eps(read):
    table = read("wl,n,k,dn,dk\n1,2,0,0.1,0.01\n2,0,3,0.1,0.01\n")
    assert table.stderr == pytest.approx([0.4 + 0.04j, 0.06 + 0.6j])
    table = read("1,2,0,0.1\n2,0,3,0.2\n", against="energy", values="eps", columns=[1, 2, 3, 4])
    assert table.stderr == pytest.approx([0.1 + 0.1j, 0.2 + 0.2j])


def test_the_layouts_of_the_refractive_index_database(read):
    n, k = "1,2\n2,3\n4,1.5\n8,1\n", "1,0.5\n2,0.25\n4,0\n"
    apart = f"{indented(n)}\n  - type: tabulated k\n    data: |\n{indented(k)}"
    for text in (
        DATABASE.format("nk", indented(ROWS)),
        DATABASE.format("n", apart),
        f"wl,n\n{n}\nwl,k\n{k}",
    ):
        table = read(text)
        assert table.k == pytest.approx(2 * np.pi / X) and table.eps == pytest.approx(PARTS**2)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (ROWS, {}, "--against.*--values"),
        (f"x,n,k\n{ROWS}", {}, "--against"),
        (f"wavelength (eV),n,k\n{ROWS}", {}, "--against"),
        (f"freq,Re,Im\n{ROWS}", {}, "--values"),
        (f"freq,eps',tan delta\n{ROWS}", {}, "--columns"),
        (f"wl,n,absorption (1/cm)\n{ROWS}", {}, "--columns"),
        ("wl,n_o,k_o,n_e,k_e\n1,2,3,4,5\n2,2,3,4,5\n", {}, "--columns"),
        ("wl,n\n1,2\n2,3\n", {}, "needs three"),
        ("wl,n,k\n1,2,3\n0,2,3\n", {}, "line 3"),
        ("wl,n,k\n1,2,3\n2,,3\n3,2,1\n", {}, "line 3"),
        (f"wl,n,k\n{ROWS}", {"columns": [1, 2]}, "columns must list"),
        (f"wl,n,k\n{ROWS}", {"columns": [1, 2, 2]}, "twice"),
        (f"wl,n,k\n{ROWS}", {"against": "time"}, "against must be"),
        ("DATA:\n  - type: formula 1\n    coefficients: 0 1 2\n", {}, "both n and k"),
        ("DATA:\n  - 1\n", {}, "list of entries"),
        ("DATA:\n  - type: [\n", {}, "not valid YAML"),
        ('{"columns": 1}', {}, "JSON"),
    ],
)
def test_what_is_open_or_wrong_is_named(read, text, options, message):
    with pytest.raises(ValueError, match=message):
        read(text, **options)


def test_a_run_keeps_its_converged_column(tmp_path):
    path, head = tmp_path / "run.csv", "k1,converged,meep_real,meep_imag\n"
    path.write_text(head + "1,1,2,0\n2,0,nan,nan\n3,0,2,1\n")
    run = read_permittivity(path)
    assert run.converged.tolist() == [True, False, False] and np.isnan(run.eps[1])
    path.write_text(head + "1,0,2,0\n2,1,nan,nan\n")
    with pytest.raises(ValueError, match="line 3"):
        read_permittivity(path)
