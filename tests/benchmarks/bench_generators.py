"""Generators: speed and growth, and the statistics of their packings.

python tests/benchmarks/bench_generators.py [speed] [fluids] [freezing] [polydisperse]
"""

import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np

from symcontrast import media
from symcontrast.media import generators
from symcontrast.media.generators import equilibrium, tessellation
from symcontrast.media.generators.request import make_request


def structure_factor(centers, box, upper):
    """The lengths of the box's wave vectors up to ``upper``, and S(q) at each."""
    vectors, values = media.Packing(centers, 1, box).structure_factor(upper)
    return np.linalg.norm(vectors, axis=1), values


def timed(name, count, asked):
    make = getattr(generators, name)
    make(count=100, seed=0, progress=False, **asked)
    before, start = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.process_time()
    packing = make(count=count, seed=1, progress=False, **asked)
    seconds = time.process_time() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    line = f"{seconds:7.2f} s CPU, peak {peak / 1024:4.0f} MB (+{(peak - before) / 1024:.0f})"
    if "q_upper" in asked:
        gap = structure_factor(packing.centers, packing.box, asked["q_upper"])[1]
        line += f", largest S in the gap {gap.max():.0e}"
    return line


def speed():
    for name, asked, counts in (
        ("stealthy", {"dim": 3, "phi": 0.25, "q_upper": 1.5}, (1000, 10_000, 100_000)),
        ("stealthy", {"dim": 2, "phi": 0.25, "q_upper": 1.3}, (1000,)),
        ("hard_spheres", {"dim": 3, "phi": 0.25}, (1000,)),
    ):
        for count in counts:
            with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
                figures = fresh.submit(timed, name, count, asked).result()
            print(f"{name:13} {asked['dim']}D {count:7}: {figures}", flush=True)


def fluids():
    """The analytic S(q) over that of Monte Carlo, in shells of q."""
    edges = np.r_[0, np.arange(0.4, 6.05, 0.1)]
    for dim, phi in ((2, 0.1), (2, 0.25), (2, 0.4), (2, 0.5), (2, 0.6), (3, 0.25)):
        request = make_request(dim, phi, 500, 1, None)
        fluid, shells = equilibrium.Fluid(request, np.random.default_rng(1)), []
        for step in range(-50, 600 if dim == 2 else 200):
            fluid.advance()
            if step >= 0:
                q, values = structure_factor(fluid.centers, request.box, edges[-1])
                shells.append(np.histogram(q, edges, weights=values)[0])
        model = media.HardSpheres(dim=dim, phi=phi, radius=1).structure_factor(q)
        analytic = np.histogram(q, edges, weights=model)[0]
        used = analytic > 0
        blocks = np.reshape(shells, (20, -1, len(analytic))).mean(axis=1)[:, used]
        error = analytic[used] / blocks.mean(axis=0) - 1
        noise = blocks.std(axis=0, ddof=1) / blocks.mean(axis=0) / 20**0.5
        peak = np.argmax(analytic[used] / np.histogram(q, edges)[0][used])
        print(
            f"{dim}D phi = {phi:4}: qa < 0.4 {error[0]:+.1%} +- {noise[0]:.1%}, first peak "
            f"{error[peak]:+.1%} +- {noise[peak]:.1%}, rms {np.mean(error**2) ** 0.5:.1%} "
            f"(noise {np.mean(noise**2) ** 0.5:.1%})",
            flush=True,
        )


def freezing():
    """Near freezing, the returned packings against the same runs continued far longer."""
    for dim, phi, count, more in ((2, 0.69, 256, 2000), (3, 0.49, 200, 1000)):
        request, rows = make_request(dim, phi, count, 1, None), []
        for seed in range(8):
            fluid = equilibrium.Fluid(request, np.random.default_rng(seed))
            equilibrium.equilibrate(fluid, progress=False)
            for wait in (0, more):
                for _ in range(wait):
                    fluid.advance()
                seen = []
                for _ in range(20):
                    q, values = structure_factor(fluid.centers, request.box, 3.7)
                    seen.append([values[q < 1].mean(), values[q > 3.1].mean(), values.max()])
                    fluid.advance()
                rows.append(np.mean(seen, axis=0))
        for label, part in (("as returned", rows[::2]), (f"{more} rounds later", rows[1::2])):
            means, errors = np.mean(part, axis=0), np.std(part, axis=0, ddof=1) / 8**0.5
            cells = zip(("S(qa < 1)", "peak shell", "largest S"), means, errors, strict=True)
            figures = ", ".join(f"{name} {mean:.4g} +- {error:.2g}" for name, mean, error in cells)
            print(f"{dim}D phi = {phi}, {label}: {figures}", flush=True)


def polydisperse():
    """The exponent of the spectral density at small q, in states of one long box."""
    for aspect, count in (((30, 1), 600), ((20, 1, 1), 400)):
        request, spectra = make_request(len(aspect), 0.25, count, 1, aspect), []
        fluid = tessellation.progenitor(request, 1)
        equilibrium.equilibrate(fluid, progress=False)
        for _ in range(80):
            fluid.advance()
            vectors, density = tessellation.fill_cells(request, fluid.centers).spectrum(0.8)
            spectra.append(density)
        q = np.linalg.norm(vectors, axis=1)
        blocks = np.log(spectra).reshape(10, -1, q.size).mean(axis=1)
        for upper in (0.2, 0.4, 0.8):
            slopes = np.polyfit(np.log(q[q <= upper]), blocks.T[q <= upper], 1)[0]
            print(
                f"{request.dim}D, {q[0]:.3f} <= qa <= {upper}: exponent {slopes.mean():.2f} "
                f"+- {slopes.std(ddof=1) / 10**0.5:.2f}",
                flush=True,
            )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (speed, fluids, freezing, polydisperse)}
    for name in sys.argv[1:] or parts:
        print(f"-- {name}")
        parts[name]()
