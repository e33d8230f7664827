"""`coherent_permittivity` against exact multiple scattering, and the formulas against it in 3D.

    python validation/coherent.py [reference] [multipoles] [snow]

Each part prints the rows of a table in results/README.md or docs/coherent.md.
"""

import sys
import time
from functools import cache, partial
from pathlib import Path

import numpy as np

import symcontrast as sc

RESULTS = Path(__file__).parent / "results"
REFERENCE = Path(__file__).parents[1] / "tests" / "reference" / "disordered.csv"


def shown(value, error):
    return f"{value.real:.4f}({1e4 * error.real:.0f}) + {value.imag:.4f}({1e4 * error.imag:.0f})i"


def print_row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


@cache
def disks(model, phi):
    if model == "hard_spheres":
        return sc.media.HardSpheres(dim=2, phi=phi, radius=1)
    shape = {"dim": 2, "phi": phi, "count": 500, "q_upper": 1.3, "progress": False}
    return [sc.media.generators.stealthy(**shape, seed=n) for n in range(6)]


def against_multipoles(path):
    """Past two of a row's standard errors: eps within 0.5%, and the loss within 15% or 0.003."""
    passed = True
    for row in np.genfromtxt(path, delimiter=",", names=True, dtype=None, encoding="utf-8"):
        exact, error = (complex(row[f"{x}_real"], row[f"{x}_imag"]) for x in ("eps", "stderr"))
        medium, start = disks(row["model"], row["phi"]), time.process_time()
        result = sc.coherent_permittivity(medium, row["k1"], eps2=row["eps2"], progress=False)
        miss = result.eps[0] - exact
        holds = abs(miss) - 2 * abs(error) < 0.005 * abs(exact)
        holds &= abs(miss.imag) - 2 * error.imag < max(0.15 * exact.imag, 0.003)
        passed &= holds
        print_row(
            row["model"].removesuffix("_spheres"),
            *(f"{row[name]:g}" for name in ("phi", "eps2", "k1")),
            shown(exact, error),
            shown(result.eps[0], result.stderr[0]) + " FAILS" * (not holds),
            f"{time.process_time() - start:.0f}",
        )
    return passed


def snow():
    """The loss of hard spheres of ice, and each formula's over it."""
    medium = sc.media.HardSpheres(dim=3, phi=0.327, radius=1)
    start, k = time.process_time(), [0.3, 0.45, 0.6]
    result = sc.coherent_permittivity(medium, k, eps2=3.18, tolerance=0.003, progress=False)
    for k1, eps, error in zip(k, result.eps, result.stderr, strict=True):
        ratios = (
            sc.effective_permittivity(medium, k1, 1, 3.18, method, projection).imag / eps.imag
            for method in ("scaled", "unscaled")
            for projection in ("trace", "transverse")
        )
        print(
            f"| {k1} | {eps.real:.4f} ± {error.real:.4f} | {eps.imag:.5f} ± {error.imag:.5f} |",
            *(f"{ratio:.2f} |" for ratio in ratios),
        )
    print(f"{time.process_time() - start:.0f} s")
    return result.converged.all()


PARTS = {
    "reference": partial(against_multipoles, REFERENCE),
    "multipoles": partial(against_multipoles, RESULTS / "multipoles.csv"),
    "snow": snow,
}

if __name__ == "__main__":
    outcomes = [PARTS[name]() for name in sys.argv[1:] or PARTS]
    sys.exit(not all(outcomes))
