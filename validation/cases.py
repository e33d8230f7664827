"""The paper's six comparisons, at phi = 0.25 and eps2 / eps1 = 4, and their Meep runs."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from symcontrast import fullwave, io, media
from symcontrast.media import generators

PHI, EPS2 = 0.25, 4
LATTICE_K = np.linspace(0.1, 3.5, 137).round(6)  # the spacing is 1
PACKING_K = np.linspace(0.025, 1, 40).round(6)  # the radius is 1


@dataclass(frozen=True)
class Case:
    """A lattice, or packings from ``generator`` with the seeds 0, 1, ...

    The packings take the ``boxes`` in turn. Their sides are in distances between particles.
    """

    dim: int
    meep: dict[str, Any]
    generator: str | None = None
    boxes: tuple[tuple[int, ...], ...] = ()
    packing: dict[str, Any] = field(default_factory=dict)
    samples: int = 1


_PLANE = {"resolution": 16, "tolerance": 5e-3, "transits": 30, "extrapolate": True}
_SPACE = {"resolution": 10, "tolerance": 0.02, "transits": 3, "extrapolate": True}
_DISKS = ((8, 24),)
# A box scatters too little just below each wave number at which another sideways wave fits in, and
# too much just above. Several widths even that out. Even sides fit both grids without strain.
_SPHERES = ((8, 8, 10), (8, 6, 12), (8, 10, 8), (8, 6, 14), (8, 8, 8), (8, 12, 6))
CASES = {
    "square": Case(2, {"resolution": 48}),
    "cubic": Case(3, {"resolution": 24}),
    "equilibrium-2d": Case(2, _PLANE, "hard_spheres", _DISKS, samples=20),
    "stealthy-2d": Case(2, _PLANE, "stealthy", _DISKS, {"q_upper": 1.3}, samples=8),
    "equilibrium-3d": Case(3, _SPACE, "hard_spheres", _SPHERES, samples=6),
    "stealthy-3d": Case(3, _SPACE, "stealthy", _SPHERES, {"q_upper": 1.5}, samples=6),
}


def samples(name: str, count: int, folder: Path) -> list[Any]:
    """The first ``count`` samples of a case. Packings are kept in ``folder``."""
    case = CASES[name]
    if case.generator is None:
        return [media.Lattice(dim=case.dim, phi=PHI)]
    folder.mkdir(parents=True, exist_ok=True)
    found = []
    for seed in range(count):
        path = folder / f"{name}-{seed}.npz"
        if not path.exists():
            box = case.boxes[seed % len(case.boxes)]
            shape = {"dim": case.dim, "phi": PHI, "count": math.prod(box), "aspect": box}
            generate = getattr(generators, case.generator)
            io.save(path, generate(**shape, **case.packing, seed=seed, progress=False))
        found.append(io.load(path))
    return found


def simulate(name: str, configurations: list[Any], folder: Path, executor: Any) -> Any:
    """Run Meep on the configurations that ``folder`` does not hold yet."""
    case = CASES[name]
    k = PACKING_K if case.generator else LATTICE_K
    return fullwave.simulate(
        configurations, k, eps2=EPS2, checkpoint=folder, executor=executor, **case.meep
    )
