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
    assert len(NOTEBOOKS) >= 6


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
