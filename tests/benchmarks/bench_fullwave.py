"""Error and CPU time of Meep against the reference bands (phi = 0.25, eps2 = 4, bloch <= 0.4)."""

import os
from pathlib import Path

import numpy as np

from symcontrast import fullwave, media

BANDS = Path(__file__).parents[1] / "reference" / "bands.csv"


def main():
    table = np.genfromtxt(BANDS, delimiter=",", names=True, dtype=None, encoding="utf-8")
    for dim, polarization, resolution in ((2, "TE", 16), (2, "TE", 32), (3, "y", 10), (3, "y", 32)):
        chosen = (table["polarization"] == polarization) & (table["eps2"] == 4)
        rows = table[chosen & (table["bloch"] <= 0.4)]
        start = sum(os.times()[:4])
        run = fullwave.simulate(media.Lattice(dim=dim, phi=0.25), rows["k1"], 1, 4, resolution)
        error, seconds = np.abs(run.eps / rows["eps"] - 1).max(), sum(os.times()[:4]) - start
        print(f"{dim}D, resolution {resolution}: largest error {error:.1e}, {seconds:.1f} s")


if __name__ == "__main__":
    try:
        main()
    except fullwave.MeepError as error:
        print(f"skipped: {error}")
