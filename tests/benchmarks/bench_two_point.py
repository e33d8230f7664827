"""Speed, accuracy and memory of A_2 for 3D hard spheres, beside SMRT's implementation."""

import resource
import subprocess
import sys
import time
from pathlib import Path
from statistics import median

import numpy as np
from smrt.emmodel.sce_common import compute_A2_nonlocal
from smrt.microstructure_model.sticky_hard_spheres import StickyHardSpheres

import symcontrast as sc
from symcontrast import media
from symcontrast.integrals.radial import radial_two_point
from symcontrast.numerics.arithmetic import DOUBLE, balls
from symcontrast.numerics.balls import working_precision
from symcontrast.numerics.precision import flatten
from symcontrast.theory.kernels import Component

K = np.linspace(0.01, 1, 1000)
CHECKED = [0, 91, 495, 999]


def timed(function, *arguments):
    start = time.perf_counter()
    result = function(*arguments)
    return time.perf_counter() - start, result


def ours(phi):
    return sc.two_point(media.HardSpheres(dim=3, phi=phi, radius=1), K)


def theirs(phi):
    medium = StickyHardSpheres({"frac_volume": phi, "radius": 1.0, "stickiness": np.inf})
    return np.array([compute_A2_nonlocal(k, medium) for k in K])


def sweep():
    print(f"first call, with the symbolic work: {timed(ours, 0.1)[0]:.2f} s")
    fractions = (0.15, 0.2, 0.3, 0.35, 0.25)  # each call builds a new medium
    runs = {side: [] for side in (ours, theirs)}
    for phi in fractions:
        for side, results in runs.items():
            results.append(timed(side, phi))
    exact = sc.two_point(media.HardSpheres(dim=3, phi=0.25, radius=1), K[CHECKED], dps=20)
    exact = exact.astype(complex)
    seconds = {side: median(run[0] for run in results) for side, results in runs.items()}
    for side, name in ((ours, "symcontrast"), (theirs, "SMRT")):
        values = runs[side][-1][1][CHECKED]
        real, imag = (np.abs(part(values) / part(exact) - 1) for part in (np.real, np.imag))
        print(f"{name}: 1,000 wave numbers in {1e3 * seconds[side]:.1f} ms")
        for k, errors in zip(K[CHECKED], zip(real, imag, strict=True), strict=True):
            print(f"  ka = {k:.2f}: relative error of Re {errors[0]:.1e}, of Im {errors[1]:.1e}")
    print(f"ratio: {seconds[theirs] / seconds[ours]:.0f}")


def in_new_process(command):
    return timed(lambda: subprocess.run(command, check=True, capture_output=True))[0]


def cold_runs():
    script = Path(sys.executable).with_name("symcontrast")
    predict = [script, "predict", "hard-spheres", "--phi", "0.25", "--eps2", "4", "--k1", "0:1:101"]
    print(f"cold symcontrast predict: {in_new_process(predict):.2f} s")
    million = (
        "import numpy as np, symcontrast as sc\n"
        "medium = sc.media.HardSpheres(dim=3, phi=0.25, radius=1)\n"
        "sc.effective_permittivity(medium, np.linspace(0.01, 1, 10**6), eps2=4)"
    )
    seconds = in_new_process([sys.executable, "-c", million])
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
    print(f"a million wave numbers, cold: {seconds:.2f} s, {peak:.0f} MB")


def thirty_digits():
    """CPU time for a new medium. Each goes by its Fourier integral if it has a spectral density.

    Disks stay slower than spheres for two reasons. Each node takes three Bessel functions, which
    are 43% of the profile at ka = 0.5. And the mean of their tail holds half-integer powers, so its
    fit has 28 terms where that of spheres has 10; at ka = 50 it needs twice the range too.
    """

    def seconds(medium, k):
        arithmetic, start = balls(32), time.process_time()  # what dps=30 works with
        with working_precision(arithmetic.bits):
            wave = flatten(np.array([k]), arithmetic)
            statistic = medium.two_point_statistics()._replace(transform=None)  # not by the chord
            radial_two_point(statistic, wave, Component(medium.dim), arithmetic)
        return time.process_time() - start

    for kind, size in (
        (media.Debye, "length"),
        (media.OverlappingSpheres, "radius"),
        (media.HardSpheres, "radius"),
    ):
        for dim in (3, 2):  # the symbolic work is not timed
            statistic = kind(dim=dim, phi=0.2, **{size: 1}).two_point_statistics()
            wave = np.array([0.5 + 0j])
            radial_two_point(statistic._replace(transform=None), wave, Component(dim), DOUBLE)
        for k in (0.5, 50):
            space, plane = (seconds(kind(dim=dim, phi=0.25, **{size: 1}), k) for dim in (3, 2))
            print(
                f"30 digits, {kind.__name__}, ka = {k}: {space:.2f} s in 3D and {plane:.2f} s "
                f"in 2D, {plane / space:.1f} times as long"
            )


if __name__ == "__main__":
    cold_runs()
    sweep()
    thirty_digits()
