"""Compiled C for 3D hard spheres at 1,000 different (k, phi, a, eps2), beside SMRT's A_2."""

import ctypes
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time

import numpy as np
import sympy as sp
from smrt.emmodel.sce_common import compute_A2_nonlocal
from smrt.microstructure_model.sticky_hard_spheres import StickyHardSpheres

import symcontrast as sc
from symcontrast.symbols import eps_p, k, phi

LOOP = """
void each(int n, const double complex (*x)[4], double complex *y)
{
    for (int i = 0; i < n; i++) y[i] = eps(x[i][0], x[i][1], x[i][2], x[i][3]);
}
"""


def permittivity(k, phi, a, eps2):
    return sc.effective_permittivity(sc.media.HardSpheres(dim=3, phi=phi, radius=a), k, eps2=eps2)


def smrt(k, phi, a):
    medium = StickyHardSpheres({"frac_volume": phi, "radius": a, "stickiness": np.inf})
    return compute_A2_nonlocal(k, medium)


symbols = [k, phi, sp.Symbol("a", positive=True), eps_p]
start = process_time()
source = sc.generate(permittivity(*symbols), symbols).source("c", name="eps", real=symbols[:3])
print(f"export: {process_time() - start:.1f} s")
with TemporaryDirectory() as folder:
    Path(folder, "eps.c").write_text(source + LOOP)
    command = ["gcc", "-O2", "-shared", "-fPIC", "eps.c", "-o", "eps.so", "-lm"]
    subprocess.run(command, cwd=folder, check=True)
    each = ctypes.CDLL(str(Path(folder, "eps.so"))).each

rng, count = np.random.default_rng(0), 1000
radii, losses = rng.uniform(0.5, 2, count), rng.choice([0, 1e-4, 1], count)
sizes, fractions = 10 ** rng.uniform(-4, 1, count), rng.uniform(0.01, 0.49, count)
points = np.c_[sizes / radii, fractions, radii, rng.uniform(1.5, 10, count) + 1j * losses]
values = np.empty(count, complex)
start = process_time()
each(count, points.ctypes, values.ctypes)
ours, start = process_time() - start, process_time()
for point in points:
    smrt(*point[:3].real)
print(
    f"1,000 points: {ours * 1e3:.0f} ms, {(process_time() - start) / ours:.1f} times SMRT's speed"
)

expected = np.array([permittivity(*point[:3].real, point[3]) for point in points[:200]])
for name, part in (("Re", np.real), ("Im", np.imag)):
    error = abs(part(values[:200]) / part(expected) - 1).max()
    print(f"largest relative difference of {name} from the library, at 200 of them: {error:.0e}")
