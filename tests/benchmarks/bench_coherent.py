"""CPU time and memory of one coherent wave number (hard spheres, phi = 0.25, eps2 = 4).

    python tests/benchmarks/bench_coherent.py [2] [3] [volume]

Meep's time at equal error is scaled, not run: it is that of one sample of the stored comparison,
times the samples that the stored scatter calls for. Those runs give 40 wave numbers at once.
"""

import os
import resource
import runpy
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import symcontrast as sc

VALIDATION = Path(__file__).parents[2] / "validation"


def timed(label, medium, k1, **options):
    """Returns the error that was reached."""
    start = time.process_time()
    result = sc.coherent_permittivity(medium, k1, eps2=4, progress=False, **options)
    seconds, error = time.process_time() - start, abs(result.stderr[0] / result.eps[0])
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(
        f"{label}, k1 = {k1}: {result.eps[0]:.4f} +- {result.stderr[0]:.4f} ({error:.2%}), "
        f"{result.arrays['samples'][0]} samples, {seconds:.1f} s, {memory:.1f} GB so far",
        flush=True,
    )
    return error


def meep_at_equal_error(name, errors):
    """``errors`` maps wave numbers to relative errors. Meep's is the statistical one alone."""
    cases = runpy.run_path(str(VALIDATION / "cases.py"))
    with TemporaryDirectory() as folder:
        samples = cases["samples"](name, 1, Path(folder))
        start = sum(os.times()[:4])
        cases["simulate"](name, samples, Path(folder), None)
        seconds = sum(os.times()[:4]) - start
    stored = sc.io.load(VALIDATION / "results" / f"{name}.npz")
    for k1, error in errors.items():
        n = np.abs(stored.k - k1).argmin()
        scatter = abs(stored.stderr[n] / stored.eps[n]) * stored.arrays["used"][:, n].sum() ** 0.5
        count = (scatter / error) ** 2
        print(
            f"  Meep, k1 = {k1}: {seconds:.0f} s and {scatter:.2%} a sample, "
            f"so {count:.0f} samples and {count * seconds:.0f} s for {error:.2%}"
        )


def main(parts):
    for dim in (2, 3):
        if str(dim) in parts:
            medium = sc.media.HardSpheres(dim=dim, phi=0.25, radius=1)
            errors = {k1: timed(f"{dim}D", medium, k1) for k1 in (0.5, 1)}
            try:
                meep_at_equal_error(f"equilibrium-{dim}d", errors)
            except sc.fullwave.MeepError as error:
                print(f"  Meep is skipped: {error}")
    if "volume" in parts:
        for count, grid in ((125, 243), (125, 243), (500, 486), (2000, 972)):  # the first warms up
            disks = sc.media.generators.hard_spheres(dim=2, phi=0.25, count=count, seed=0)
            timed(f"{count} disks", disks, 0.5, tolerance=0.05, grid=grid)


if __name__ == "__main__":
    main(sys.argv[1:] or ["2", "3", "volume"])
