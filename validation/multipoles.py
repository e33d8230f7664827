"""The coherent wave of hard disks from exact multiple scattering, without the package's solvers.

    python validation/multipoles.py [ROW ...]

The disks have radius 1, eps1 is 1, and the electric field lies in the plane. Slabs of two depths
are cut from one long packing, which is periodic across the wave. The field of each disk is a sum
of cylindrical waves. The ratio of the slabs' mean transmissions is free of the faces' effect, and
gives K. Every angle of incidence that the period allows, up to 37 degrees, adds an estimate.

Rows are counted from 0, and are written to results/multipoles.csv as they are finished.
"""

import sys
from pathlib import Path

import numpy as np
from scipy import linalg, special, stats

from symcontrast.media import generators

TABLE = Path(__file__).parent / "results" / "multipoles.csv"
HEADING = "model,dim,phi,eps2,k1,eps_real,eps_imag,stderr_real,stderr_imag"
ROWS = [  # phi, eps2, k1, slabs of each depth; for long waves, a scale of the slabs and an order
    (0.25, 4, 0.48, 64),  # is in tests/reference/disordered.csv too
    (0.25, 0.25, 0.5, 32),
    (0.25, 0.25, 1.0, 32),
    (0.25, 10, 0.3, 20, 1.8, 3),
    (0.25, 10, 0.6, 64),
    (0.1, 4, 0.5, 96),
    (0.45, 4, 0.5, 20),
    (0.45, 4, 0.9, 16),
    (0.45, 0.25, 0.8, 8),
]
WIDTH, DEPTHS = 65, (12, 36)
IMAGES = 10  # on each side


def disk_coefficients(k, eps2, orders):
    """The outgoing wave H_n over the regular wave J_n that meets one disk."""
    index = np.sqrt(eps2 + 0j)
    inner = special.jvp(orders, index * k) / special.jv(orders, index * k) / index
    regular = inner * special.jv(orders, k) - special.jvp(orders, k)
    return regular / (special.h1vp(orders, k) - inner * special.hankel1(orders, k))


def row_sums(offsets, k, width, most):
    """H_n(k r) exp(i n theta) for n from -``most`` to ``most``, summed over the images along y.

    ``offsets`` are x + i y. With k ``width`` an odd multiple of pi the terms alternate in sign, and
    Euler's transformation sums them.
    """
    offsets = offsets - 1j * width * np.round(offsets.imag / width)
    sums = np.zeros((2 * most + 1, offsets.size), complex)
    for image in range(-IMAGES, IMAGES + 1):
        z = k * (offsets + 1j * width * image)
        weight = stats.binom.sf(abs(image) - 3, IMAGES - 2, 0.5) * (z != 0)
        z[z == 0] = 1
        x = abs(z)
        wave = weight * (special.j0(x) + 1j * special.y0(x))
        following = weight * (special.j1(x) + 1j * special.y1(x))
        step, turn = z / x, 1
        sums[most] += wave
        for n in range(1, most + 1):
            wave, following, turn = following, 2 * n / x * following - wave, turn * step
            sums[most + n] += wave * turn
            sums[most - n] += wave * turn.conj() * (-1) ** n
    return sums


def transmission(centers, k, eps2, width, order):
    """The amplitude that each propagating plane wave keeps, over that in empty space.

    ``centers`` are x + i y. The waves are those of `sines`. Raises unless energy is conserved.
    """
    orders, count = np.arange(-order, order + 1), centers.size
    first, second = np.triu_indices(count)
    sums = row_sums(centers[first] - centers[second], k, width, 2 * order)
    links = np.empty((len(sums), count, count), np.complex64)
    links[:, second, first] = sums * (-1.0) ** np.arange(len(sums))[:, None]
    links[:, first, second] = sums
    root = np.sqrt(disk_coefficients(k, eps2, orders)).astype(np.complex64)  # balances the matrix
    matrix = np.block(
        [
            [-a * b * links[2 * order + n - m] for n, b in enumerate(root)]
            for m, a in enumerate(root)
        ]
    )
    matrix[np.diag_indices_from(matrix)] += 1

    def plane_waves(angles):
        phases = np.exp(1j * k * np.outer(centers, np.exp(-1j * angles)).real)
        turns = np.exp(1j * np.outer(orders, np.pi / 2 - angles))
        return (turns[:, None] * phases).reshape(-1, angles.size)

    angles, root = np.arcsin(sines(k, width)), np.repeat(root, count)[:, None]
    sources = (root * plane_waves(angles)).astype(np.complex64)
    scattered = root * linalg.lu_solve(linalg.lu_factor(matrix), sources)
    flux = np.tile(k * width * np.cos(angles) / 2, 2)
    leaving = plane_waves(np.r_[angles, np.pi - angles]).conj().T @ scattered
    leaving = leaving / np.sqrt(np.outer(flux, flux[: angles.size])) + np.eye(*leaving.shape)
    energy = (abs(leaving) ** 2).sum(axis=0)
    np.testing.assert_allclose(energy[abs(np.sin(angles)) < 0.6], 1, atol=1e-3)
    return leaving.diagonal()


def sines(k, width):
    """Those of the angles at which plane waves have the period ``width`` along y."""
    most = int(k * width / (2 * np.pi))
    return np.arange(-most, most + 1) * 2 * np.pi / (k * width)


def permittivity(amplitudes, depths, k, sine, guess):
    """That of two uniform slabs with these transmissions [depth, angle], as a mean over angles."""
    outside, eps = k * np.sqrt(1 - sine**2), np.full(sine.shape, guess + 0j)
    for _ in range(20):
        inside = k * np.sqrt(eps - sine**2)
        echo = ((eps * outside - inside) / (eps * outside + inside)) ** 2
        expected = np.exp(1j * np.outer(depths, inside - outside))
        expected /= 1 - echo * np.exp(2j * np.outer(depths, inside))
        thin, thick = amplitudes / expected
        inside -= 1j * np.log(thick / thin) / (depths[1] - depths[0])
        eps = (inside / k) ** 2 + sine**2
    return eps.mean()


def coherent_wave(phi, eps2, k, slabs, scale=1, order=4):
    """(K / k)**2 from multipoles through ``order``, and the jackknife's errors of its parts."""
    width = (
        np.pi / k * (2 * int(k * scale * WIDTH / (2 * np.pi)) + 1)
    )  # midway between Wood's anomalies
    per_depth = phi / np.pi * width
    count = round(per_depth * scale * DEPTHS[1] * slabs)
    aspect = (count / per_depth, width)
    packing = generators.hard_spheres(
        dim=2, phi=phi, count=count, aspect=aspect, seed=0, progress=False
    )
    (x, y), length = packing.centers.T, packing.box[0]
    amplitudes, depths = [], []
    for start in np.arange(slabs) * length / slabs:
        points = (x - start) % length + 1j * y
        pair = [points[points.real < scale * depth] for depth in DEPTHS]
        amplitudes.append([transmission(centers, k, eps2, width, order) for centers in pair])
        depths.append([centers.size / per_depth for centers in pair])
    beta, sine = phi * (eps2 - 1) / (eps2 + 1), sines(k, width)
    steep = abs(sine) < 0.6

    def of(chosen):
        mean = np.array(amplitudes)[chosen].mean(axis=0)[:, steep]
        depth = np.array(depths)[chosen].mean(axis=0)
        return permittivity(mean, depth, k, sine[steep], (1 + beta) / (1 - beta))

    rests = np.array([of(np.arange(slabs) != n) for n in range(slabs)])
    return of(np.s_[:]), np.sqrt(slabs - 1) * complex(rests.real.std(), rests.imag.std())


def main(chosen):
    stored = TABLE.read_text().splitlines()[1:] if TABLE.exists() else []
    lines = {line.rsplit(",", 4)[0]: line for line in stored}
    names = [f"hard_spheres,2,{phi},{eps2},{k}" for phi, eps2, k, *_ in ROWS]
    for n in chosen:
        eps, error = coherent_wave(*ROWS[n])
        numbers = (f"{x:.4f}" for x in (eps.real, eps.imag, error.real, error.imag))
        lines[names[n]] = ",".join([names[n], *numbers])
        print(lines[names[n]], flush=True)
        TABLE.write_text("\n".join([HEADING, *(lines[x] for x in names if x in lines), ""]))


if __name__ == "__main__":
    main([int(word) for word in sys.argv[1:]] or range(len(ROWS)))
