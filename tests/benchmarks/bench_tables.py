"""Accuracy of media made from clean tables, and the time of a cold ``symcontrast predict``."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import symcontrast as sc
from symcontrast import media

K, Q, R = np.geomspace(0.02, 2.5, 12), np.geomspace(0.02, 60, 300), np.linspace(0, 20, 401)
MODELS = {
    "Debye, 2D": media.Debye(dim=2, phi=0.25, length=1),
    "Debye, 3D": media.Debye(dim=3, phi=0.25, length=1),
    "overlapping spheres, 3D": media.OverlappingSpheres(dim=3, phi=0.25, radius=1),
    "hard spheres, 3D": media.HardSpheres(dim=3, phi=0.25, radius=1),
}

print("| Model | spectral density | intensity | S₂ |\n|---|---|---|---|")
for name, model in MODELS.items():
    exact, spectrum = sc.two_point(model, K), model.spectral_density(Q)
    s2 = model.autocovariance(R) + 0.25**2
    errors = []
    for kind, x, y in (
        ("spectral-density", Q, spectrum),
        ("intensity", Q, spectrum),
        ("S2", R, s2),
    ):
        found = sc.two_point(media.from_table(x, y, kind=kind, dim=model.dim, phi=0.25), K)
        errors.append(np.abs(np.r_[found.real / exact.real, found.imag / exact.imag] - 1).max())
    print(f"| {name} |", " | ".join(f"{error:.0e}" for error in errors), "|")

with tempfile.TemporaryDirectory() as folder:
    path = Path(folder) / "S2.txt"
    np.savetxt(path, np.c_[R, s2])
    for medium in ("debye", "hard-spheres", str(path)):
        options = ["--dim", "3", "--phi", "0.25", "--eps2", "4", "--k1", "0:1:11"]
        command = [sys.executable, "-m", "symcontrast", "predict", medium, *options]
        wall, cpu = time.perf_counter(), sum(os.times()[2:4])
        subprocess.run(command, check=True, capture_output=True)
        wall, cpu = time.perf_counter() - wall, sum(os.times()[2:4]) - cpu
        print(f"cold predict, {Path(medium).name}: {wall:.2f} s ({cpu:.2f} s of CPU)")
