"""Each notebook runs without an error or a warning, and is stored so that it reads unrun."""

import re
import sys
from pathlib import Path

import nbformat
import pytest
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError

FOLDER = Path(__file__).parents[1] / "notebooks"
NOTEBOOKS = sorted(FOLDER.glob("*.ipynb"))
NEEDS_MEEP = "**Needs Meep**"

# What a notebook's text claims, as a last cell in its own variables. A seed gives other packings on
# another processor, so each claim must hold for any draw. A ± is the scatter of ten draws of 250.
CLAIMS = {
    "01_first_results": """
assert all(np.isclose(curve[0], 10 / 7) for curve in eps.values())
assert 3.5 < eps["maxwell-garnett"][10].imag / eps["scaled"][10].imag < 4.5
assert sp.simplify(exact - (3 + 2 * sp.I) / 104) == 0
with mpmath.workdps(60):
    assert abs(integrated * 104 / mpmath.mpc(3, 2) - 1) < 1e-50
""",
    "03_asymptotic_scalings": """
assert all(r.passed and abs(r.exponent - 3 - power) < 1e-4 for power, r in reports.items())
assert not rayleigh.passed and abs(rayleigh.exponent - 3.5) < 1e-6
assert logarithm.passed and not square.passed
assert sc.check_scaling(lambda x: sc.two_point(uniform, x).real, k**2).passed
assert sp.expand(sc.small_k(spheres) - sc.small_k(spheres, local=True)) == 0
""",
    "04_kramers_kronig": """
assert grains.passed and grains.residual < 1e-8 and about_pores.passed
assert not pores.passed and pores.residual > 0.1 and pores.residual_with_poles < 1e-8
assert abs(pores.poles[0] - complex(pole)) < 1e-10
in_gap = (run.k > low - 0.05) & (run.k < high + 0.05)
assert run.eps.imag[in_gap].max() > 0.1 and abs(run.eps.imag[~in_gap]).max() < 0.005
assert run.converged.all() and simulated.passed and simulated.residual < 0.03
for loss in spoilt.values():
    assert sc.check_kramers_kronig(run.k, run.eps.real + 1j * loss).verdict == "failed"
""",
    "05_results_of_the_paper": """
fine = np.linspace(0, 4, 40_001)  # resolves the edge of the stealthy gap
for name, medium in models[3].items():
    integral = np.trapezoid(fine * medium.spectral_density(fine), fine)
    assert np.isclose(F[name][100].imag, -integral / (2 * np.pi) ** 1.5, rtol=1e-3)  # at k = 2

def ranked(curves, where):
    run = curves["Meep"]
    misses = {m: (eps / run.eps - 1)[where] for m, eps in curves.items() if m != "Meep"}
    return sorted((np.sqrt(np.mean(abs(miss) ** 2)), m) for m, miss in misses.items())

for x, curves in lattices.values():
    assert ranked(curves, x <= 2)[0][1] == "scaled"
    assert curves["Meep"].eps.imag[curves["scaled"].imag.argmax()] > 0.1  # resonance in the gap
for x, curves in packings.values():
    error, best = ranked(curves, x > 0)[0]
    assert best == "scaled" and error < 0.02  # stealthy: 1.17 ± 0.02%, ahead by 0.72 ± 0.04%

rows = exact[np.isin(exact["k1"], coherent.k)]  # ten draws miss these by 0.59 ± 0.08%
assert abs(coherent.eps / (rows["eps_real"] + 1j * rows["eps_imag"]) - 1).max() < 0.02
assert plane["stealthy disks"][1]["scaled"][92].imag > 3 * rows["eps_imag"][-1]

for dim in models:
    # Polydisperse over equilibrium is at most 0.10 ± 0.012 in 3D, and 0.41 ± 0.024 in 2D.
    for curves, where in (four[dim], slice(1, 51)), (sweeps[f"{dim}D"][1], slice(1, None)):
        assert (np.diff([curve[where].imag for curve in curves.values()], axis=0) < 0).all()
    stealthy = models[dim]["stealthy"]
    stated = q_upper[dim] / 2 / np.sqrt(four[dim]["equilibrium"][0].real)
    _, end = sc.transparency_interval(stealthy, eps1=1, eps2=10)
    loss = four[dim]["stealthy"].imag
    assert stated <= end < 1.02 * stated  # the box's first wave vector past Q_U sets the end
    assert (loss[k1 < stated] == 0).all() and (loss[k1 > end] > 0).all()
assert (speeds[0] < speeds[1]).all() and ends[0] > ends[1]

symmetric, packing = eps.values()
static = symmetric[0]
assert abs(0.75 * (1 - static) / (1 + 2 * static) + 0.25 * (4 - static) / (4 + 2 * static)) < 1e-12
assert (symmetric.imag > packing.imag)[1:].all()
""",
    "07_resummation": """
assert abs(solved / rayleigh(5, 0.4) - 1) < 3e-3
assert sp.expand(three.B(4) - three.C(4)) == difference and abs(A.value[0]) < 1e-10
sum_two, resummed_two, sum_three, resummed_three = (abs(e[-1]) for e in errors.values())
assert 2 * resummed_three < resummed_two < min(sum_three, sum_two / 2)
""",
}

each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def execute(notebook):
    """Run the cells in this interpreter, whatever kernels the user has installed."""
    kernels = KernelSpecManager(kernel_dirs=[])  # leaves ipykernel's own
    manager = AsyncKernelManager(kernel_name="python3", kernel_spec_manager=kernels)
    client = NotebookClient(notebook, manager, timeout=900, startup_timeout=300)
    return client.execute(cwd=FOLDER, cleanup_kc=True)


def outputs(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def complaints(notebook):
    """Errors, warnings and progress bars."""
    return [o for o in outputs(notebook) if o.output_type == "error" or o.get("name") == "stderr"]


def test_the_notebooks_are_found():
    assert len(NOTEBOOKS) >= 7
    assert set(CLAIMS) <= {path.stem for path in NOTEBOOKS}


def test_cells_run_in_this_interpreter_and_an_error_is_noticed():
    sources = [
        "import sys, warnings; print(sys.prefix)",
        "warnings.warn('doubtful')",
        "assert 1 + 1 == 3",
    ]
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(s) for s in sources])
    with pytest.raises(CellExecutionError, match="AssertionError"):
        execute(notebook)
    assert outputs(notebook)[0].text.strip() == sys.prefix
    assert len(complaints(notebook)) == 2


@each_notebook
def test_notebook_runs(path, request):
    notebook = nbformat.read(path, as_version=4)
    if NEEDS_MEEP in notebook.cells[0].source:
        request.getfixturevalue("meep")
    notebook.cells.append(nbformat.v4.new_code_cell(CLAIMS.get(path.stem, "")))
    assert complaints(execute(notebook)) == []


@each_notebook
def test_notebook_is_stored_with_clean_outputs(path):
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    counts = [cell.execution_count for cell in notebook.cells if cell.cell_type == "code"]
    assert counts == list(range(1, len(counts) + 1))
    assert complaints(notebook) == []
    assert any("image/png" in output.get("data", {}) for output in outputs(notebook))
    text = re.sub(r'"image/png": ".*"', "", path.read_text("utf-8"))
    assert not re.search(r"/(tmp|home|Users|work|root)/", text)
    assert path.stat().st_size < 600_000
