"""The errors that the manual quotes follow from the stored exact values and today's formulas."""

import re
from pathlib import Path
from runpy import run_path

import numpy as np
import pytest

import symcontrast as sc

ROOT = Path(__file__).parents[2]
#: The first cell of each row of the manual's table, and its formula and projection.
QUOTED = {
    '`"scaled"`, the default': ("scaled", "trace"),
    '`"scaled"`, transverse': ("scaled", "transverse"),
    '`"unscaled"`': ("unscaled", "trace"),
    '`"symmetric"`, scaled, transverse': ("symmetric, scaled", "transverse"),
    "About Bruggeman, transverse": ("about Bruggeman", "transverse"),
    "About Hashin–Shtrikman, transverse": ("about Hashin–Shtrikman", "transverse"),
    "Local field, transverse": ("local field", "transverse"),
}


@pytest.fixture(scope="module")
def validity():
    return run_path(str(ROOT / "validation" / "validity.py"))


def test_the_manual_quotes_the_measured_errors(validity):
    page, table = (ROOT / "docs" / "methods.md").read_text("utf-8"), validity["stored"]()
    measured = [
        validity["line"](label, *validity["overview"](table, validity["errors"](table, *choice)))
        for label, choice in QUOTED.items()
    ]
    assert re.findall(r"^\|.*%; .*", page, re.MULTILINE) == measured


def test_the_local_field_form_scatters_as_dipoles_in_the_effective_medium(validity):
    """Each has the polarizability d beta R**2 there, since R acts on its field and its moment."""
    spheres, k, beta = sc.media.HardSpheres(dim=3, phi=0.25, radius=1), 1e-3, 0.5
    R = 1 / (1 - 0.25 * beta)
    index = np.sqrt(1 + 3 * 0.25 * beta * R)
    loss = (3 * beta * R**2) ** 2 * spheres.spectral_density(0.0) * index * k**3 / (6 * np.pi)
    found = sc.effective_permittivity(spheres, k, 1, 4, **validity["FORMULAS"]["local field"])
    assert found.imag == pytest.approx(loss, rel=1e-4, abs=0)
