"""Accuracy and cost of the higher orders.

python tests/benchmarks/bench_orders.py [bands] [static] [disorder] [models] [scaling] [mpb]
"""

import csv
import resource
import sys
import time
from pathlib import Path

import numpy as np

import symcontrast as sc
from symcontrast import fullwave, media
from symcontrast.media import generators

REFERENCE = Path(__file__).parents[1] / "reference"


def timed(function, *args, **kwargs):
    """The result, and the CPU time of this process and its finished children."""

    def clock():
        children = resource.getrusage(resource.RUSAGE_CHILDREN)
        return time.process_time() + children.ru_utime + children.ru_stime

    start = clock()
    result = function(*args, **kwargs)
    return result, clock() - start


def band_rows(name):
    with (REFERENCE / name).open() as file:
        return [row for row in csv.DictReader(file) if float(row["bloch"]) <= 0.4]


def bands():
    """bloch_permittivity with default settings against the stored MPB rows."""
    for name in ("bands.csv", "bands_contrast.csv"):
        groups = {}
        for row in band_rows(name):
            dim = int(row["dim"])
            eps, seconds = timed(
                sc.bloch_permittivity,
                media.Lattice(dim=dim, phi=float(row["phi"])),
                float(row["k1"]),
                eps2=float(row["eps2"]),
                polarization=row["polarization"] if dim == 2 else None,
            )
            miss = abs(eps / float(row["eps"]) - 1)
            groups.setdefault(f"{dim}D {row['polarization']}", []).append((miss, seconds))
        for label, found in groups.items():
            misses, seconds = np.transpose(found)
            print(
                f"{name} {label}: {len(found)} rows, worst error {misses.max():.1e}, "
                f"median {np.median(seconds):.2f} s, slowest {seconds.max():.1f} s"
            )


def static():
    """The square lattice against its multipole solution."""
    for phi, expected in ((0.1, 1.1782), (0.3, 1.6520), (0.5, 2.4155), (0.7, 4.0617)):
        direct, dual = sc.bloch_permittivity(
            media.Lattice(dim=2, phi=phi), 0, [1, 10], [10, 1]
        ).real
        print(
            f"phi {phi}: {direct:.4f} for {expected}; duality off by {direct * dual / 10 - 1:.0e}"
        )
    second, first = (sc.zeta(media.Lattice(dim=2, phi=0.5), reference=q) for q in (1, 2))
    print(f"zeta {second.value:.5f} +- {second.error:.5f}; sum {first.value + second.value:.5f}")


def disorder():
    """Overlapping spheres: zeta, and the smoothed A_2 and A_3 beside the analytic A_2."""

    def ensemble(dim, phi, count, members):
        draw = generators.overlapping_spheres
        return [draw(dim=dim, phi=phi, count=count, seed=seed) for seed in range(members)]

    found = sc.zeta(ensemble(3, 0.4, 100, 20))
    print(f"zeta at phi 0.4: {found.value:.3f}, grid {found.error:.3f}, stderr {found.stderr:.3f}")
    for dim, count, members, grid in ((2, 60, 40, 99), (2, 240, 10, 189), (3, 120, 10, 49)):
        terms = sc.n_point(ensemble(dim, 0.25, count, members), 0.5, [2, 3], grid=grid)
        exact = sc.two_point(media.OverlappingSpheres(dim=dim, phi=0.25, radius=1), 0.5)
        print(f"{dim}D, {members} cells of {count}, ka = 0.5: analytic A_2 {exact:.4f}")
        for n, (value, error, stderr) in enumerate(zip(*terms, strict=True), 2):
            print(f"  A_{n} {value:.4f}, stderr {stderr:.4f}, grid {error:.4f}")


def models():
    """zeta and A_3 of the models at phi 0.25 and ka 0.5, with the times of the first calls."""
    for dim in (2, 3):
        common = {"dim": dim, "phi": 0.25}
        spheres = (
            kind(**common, radius=1) for kind in (media.OverlappingSpheres, media.HardSpheres)
        )
        for model in (*spheres, media.Debye(**common, length=1)):
            print(model)
            for name, arguments in (("zeta", ()), ("n_point", (0.5,))):
                (value, error, stderr), seconds = timed(getattr(sc, name), model, *arguments)
                print(f"  {name} {value:.5f}, error {error:.0e}, {stderr:.4f}, {seconds:.2f} s")


def scaling():
    """Time against order, and order 12 on 128**3 voxels."""
    packing = generators.overlapping_spheres(dim=3, phi=0.3, count=200, seed=0)
    image = packing.voxels(64).discrete()
    sc.n_point(image, 0.1, 2, grid=16)
    for order in (3, 6, 12, 24):
        _, seconds = timed(sc.n_point, image, 0.1, order, grid=64)
        print(f"64**3, order {order}: {seconds:.1f} s, {seconds / (order - 1):.2f} s a term")
    _, seconds = timed(sc.n_point, packing.voxels(128), 0.5, range(2, 13), "tensor")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(f"128**3, tensors through order 12: {seconds:.0f} s, peak {peak:.2f} GB")


def mpb():
    """The lattice sweep beside MPB, at its least resolution that is as accurate."""
    for dim, polarization, resolutions in (
        (2, "TE", (16, 24, 32, 48, 64, 96, 128)),
        (3, "y", (12, 16, 24, 32, 48)),
    ):
        key = (str(dim), polarization, "4")
        rows = [
            r for r in band_rows("bands.csv") if (r["dim"], r["polarization"], r["eps2"]) == key
        ]
        bloch, k1, expected = (
            np.array([float(r[c]) for r in rows]) for c in ("bloch", "k1", "eps")
        )
        lattice = media.Lattice(dim=dim, phi=0.25)
        sc.bloch_permittivity(lattice, 0.1, 1, 1.1)
        eps, own = timed(sc.bloch_permittivity, lattice, k1, 1, 4)
        ours = np.abs(eps / expected - 1).max()
        print(f"{dim}D, {len(rows)} wave numbers: {own:.2f} s, error {ours:.1e}")
        _, start = timed(fullwave.bands, lattice, 0.1, 1, 4, 8, count=1)
        for resolution in resolutions:
            found, seconds = timed(fullwave.bands, lattice, bloch, 1, 4, resolution, count=1)
            theirs = np.abs(found.eps / expected - 1).max()
            print(
                f"  MPB at resolution {resolution}: {seconds:.2f} s "
                f"({start:.2f} s to start), error {theirs:.1e}"
            )
            if theirs <= ours:
                print(f"  at equal error MPB takes {seconds / own:.1f} times as long")
                break


if __name__ == "__main__":
    parts = {part.__name__: part for part in (scaling, bands, static, disorder, models, mpb)}
    for name in sys.argv[1:] or parts:
        print(f"# {parts[name].__doc__}", flush=True)
        parts[name]()
