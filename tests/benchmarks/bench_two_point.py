"""Speed, accuracy and memory of eps_e and A_2 for 3D hard spheres, beside SMRT's implementation."""

import resource
import subprocess
import sys
import time
from pathlib import Path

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
    start = time.process_time()
    result = function(*arguments)
    return time.process_time() - start, result


def spheres(phi):
    return media.HardSpheres(dim=3, phi=phi, radius=1.0)


def smrt(phi, points):
    medium = StickyHardSpheres({"frac_volume": phi, "radius": 1.0, "stickiness": np.inf})
    return np.array([compute_A2_nonlocal(k, medium) for k in points])


def beside_smrt():
    """The whole eps_e against SMRT's A_2 alone. Each call builds a new medium.

    At one wave number the generated code is a quarter of the profile, and the quadrature a tenth.
    No other function has 5%: they check arguments and results, with NumPy on one element.
    """
    cases = {
        "one wave number, ka = 0.1": (0.1, 3.18 + 0.003j, 200),
        "one wave number, ka = 0.5": (0.5, 3.18 + 0.003j, 200),
        "one wave number, ka = 1": (1.0, 3.18 + 0.003j, 200),
        "a sweep of 1,000": (K, 4, 7),
        "the same with a lossy, dispersive phase": (K, 4 + K + 0.3j * K, 5),
    }
    for name, (k, eps2, count) in cases.items():
        calls = (
            lambda phi, k=k, eps2=eps2: sc.effective_permittivity(spheres(phi), k, eps2=eps2),
            lambda phi, k=k: smrt(phi, np.atleast_1d(k)),
        )
        runs = [
            [timed(call, phi)[0] for call in calls] for phi in np.linspace(0.1, 0.4, count).tolist()
        ]
        ours, theirs = np.median(runs, axis=0)
        print(f"{name}: {1e3 * ours:.2f} ms, {theirs / ours:.2f} times faster than SMRT")


def errors():
    """Against 20 digits of the Fourier integral, which a subclass takes."""
    by_fourier = type("ByFourier", (media.HardSpheres,), {})(dim=3, phi=0.25, radius=1)
    exact = sc.two_point(by_fourier, K[CHECKED], dps=20).astype(complex)
    found = {"symcontrast": sc.two_point(spheres(0.25), K)[CHECKED], "SMRT": smrt(0.25, K[CHECKED])}
    for name, values in found.items():
        for label, part in (("Re", np.real), ("Im", np.imag)):
            relative = ", ".join(f"{x:.0e}" for x in np.abs(part(values) / part(exact) - 1))
            print(f"{name}, error of {label} A_2 at ka = {K[CHECKED].round(2)}: {relative}")


def in_new_process(command):
    start = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - start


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
    for k in (0.5, 50):
        own = timed(sc.two_point, spheres(0.25), k, "trace", 30)[0]
        print(f"30 digits, hard spheres by their own route, ka = {k}: {own:.3f} s")


if __name__ == "__main__":
    cold_runs()
    beside_smrt()
    errors()
    thirty_digits()
