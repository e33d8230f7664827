import csv
from pathlib import Path

import numpy as np
import pytest


@pytest.fixture(scope="session")
def band():
    """The columns of the reference band for a polarization (TE, TM, or y in 3D) at eps2 = 4."""
    with open(Path(__file__).parents[1] / "reference" / "bands.csv") as file:
        table = [row for row in csv.DictReader(file) if row["eps2"] == "4"]

    def columns(polarization):
        rows = [row for row in table if row["polarization"] == polarization]
        names = ("bloch", "k1", "eps", "k1_second_band")
        return {name: np.array([float(row[name]) for row in rows]) for name in names}

    return columns
