"""The only code that imports Meep: ``python worker.py JOB.npz RESULT.npz CALLER_ID``.

It runs under whichever Python has Meep, so it uses nothing of the package and keeps to NumPy 1.24.
Lengths are in grid steps, and the speed of light is 1.
"""

from __future__ import annotations

import ctypes
import json
import math
import os
import signal
import sys
import threading
import time
from contextlib import suppress
from importlib.machinery import ModuleSpec
from typing import Any

import numpy as np

if __name__ != "__main__":
    from symcontrast.fullwave.worker_materials import materials, spheres
else:
    from worker_materials import materials, spheres  # type: ignore[no-redef]

NO_MEEP = 3  # exit status

_PULSE_WIDTHS = 6.5  # on each side of the peak, in time and in frequency
_SEGMENTS = 4
_PR_SET_PDEATHSIG = 1


def _end_with(caller: int) -> None:
    """End this process when the caller ends, even if that is killed."""
    parent = os.getppid()  # a script that wraps Python may stand between the two

    def watch() -> None:
        with suppress(ProcessLookupError):
            while os.getppid() == parent:
                os.kill(caller, 0)  # only asks whether it exists
                time.sleep(0.5)
        os._exit(1)

    if sys.platform == "linux":  # this also works while Meep holds the interpreter's lock
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))
    threading.Thread(target=watch, daemon=True).start()


class _NoPlots:
    """An importer of empty stand-ins for Matplotlib, which would take most of Meep's start."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        loader: Any = self
        wanted = name.partition(".")[0] in ("matplotlib", "mpl_toolkits")
        return ModuleSpec(name, loader, is_package=True) if wanted else None

    def create_module(self, _: ModuleSpec) -> None:
        return None

    def exec_module(self, module: Any) -> None:
        def anything(name: str) -> type:
            if name.startswith("__"):
                raise AttributeError(name)
            return type(name, (), {"__init__": lambda *_, **__: None})

        module.__getattr__ = anything


def _slab(mp: Any, job: dict[str, Any], pulse: Any) -> Any:
    """A slab between two perfectly matched layers, periodic across, lit by a sheet of current."""
    matrix, inside, media = materials(mp, job)
    if callable(inside):
        overhang = 2 * job["radii"].max() + 2 if "radii" in job else 0.5
        size = mp.Vector3(job["thickness"] + overhang, mp.inf, mp.inf)
        geometry = [mp.Block(size=size, material=inside)]
    else:
        geometry = spheres(mp, job, inside)
    axis = job["field_axis"]
    source = mp.Source(
        pulse,
        component=(mp.Ex, mp.Ey, mp.Ez)[axis],
        center=mp.Vector3(job["absorber"] + 2 - job["shape"][0] / 2),
        size=mp.Vector3(0, *job["shape"][1:]),
    )
    return mp.Simulation(
        cell_size=mp.Vector3(*job["shape"]),
        resolution=1,
        Courant=job["time_step"],
        geometry=geometry,
        default_material=matrix,
        extra_materials=media,
        sources=[source],
        boundary_layers=[mp.PML(job["absorber"], direction=mp.X)],
        k_point=mp.Vector3(),
        ensure_periodicity=False,  # the job lists every image
        symmetries=[
            mp.Mirror((mp.X, mp.Y, mp.Z)[m], phase=-1 if m == axis else 1) for m in job["mirrors"]
        ],
        eps_averaging=not callable(inside),
        subpixel_tol=1e-2 if len(job["shape"]) == 3 else 1e-4,  # 3D is slow to integrate
    )


def _mean_field_reader(mp: Any, simulation: Any, job: dict[str, Any]) -> Any:
    """A function that gives E on the job's planes, averaged over each plane."""
    count, first = job["planes"], job["first_plane"]
    spans = [(first + 0.5, first + count - 0.5)]  # Meep reports fields at the centres of the cells
    for axis, n in enumerate(job["shape"][1:], start=1):
        spans.append((0.5 if axis in job["mirrors"] else 0.5 - n // 2, n - n // 2 - 0.5))
    volume = mp.Volume(
        center=mp.Vector3(*[(low + high) / 2 for low, high in spans]),
        size=mp.Vector3(*[high - low for low, high in spans]),
        dims=len(spans),
    )
    # Meep may return more points than were asked for.
    axes = simulation.get_array_metadata(vol=volume)[: len(spans)]
    wanted = [
        (np.array(x) > low - 0.25) & (np.array(x) < high + 0.25)
        for x, (low, high) in zip(axes, spans, strict=True)
    ]
    if [int(w.sum()) for w in wanted] != [round(high - low + 1) for low, high in spans]:
        raise RuntimeError("Meep's grid is not the one that was planned")
    component, index = (mp.Ex, mp.Ey, mp.Ez)[job["field_axis"]], np.ix_(*wanted)

    def read() -> np.ndarray:
        field = simulation.get_array(component, vol=volume).reshape([w.size for w in wanted])
        return field[index].reshape(count, -1).mean(axis=1)

    return read


def _transform(history: np.ndarray, phases: np.ndarray, flat: float) -> np.ndarray:
    """Fourier transform in time, faded out after the fraction ``flat`` of the record.

    The fade keeps what still rings at one frequency from leaking into the others.
    """
    steps = np.arange(len(history))
    late = np.clip((steps / len(history) - flat) / (1 - flat), 0, 1)
    faded = history * (1 - late + np.sin(2 * np.pi * late) / (2 * np.pi))[:, None]
    blocks = np.array_split(phases, 1 + len(phases) // 256)
    return np.concatenate([np.exp(1j * np.outer(block, steps)) @ faded for block in blocks])


def _change(new: np.ndarray, old: np.ndarray) -> np.ndarray:
    """For each frequency, the largest relative change of E or of its curvature in any segment."""
    changes = []
    for order in (0, 2):
        size, step = (np.diff(field, order, axis=1) for field in (new, new - old))
        for part in np.array_split(np.arange(size.shape[1]), _SEGMENTS):
            scale = np.linalg.norm(size[:, part], axis=1)
            changes.append(np.linalg.norm(step[:, part], axis=1) / np.maximum(scale, 1e-300))
    return np.max(changes, axis=0)


def time_domain(mp: Any, job: dict[str, Any]) -> dict[str, Any]:
    """Send a pulse through the slab until the mean field has decayed at every frequency."""
    step, width = job["time_step"], job["bandwidth"]
    # Stepping in time at these frequencies solves the grid's equations at exactly the job's.
    omega = 2 / step * np.arcsin(job["omega"] * step / 2)
    middle, delay = (omega.min() + omega.max()) / 2, _PULSE_WIDTHS / width

    def current(t: float) -> float:
        return math.exp(-((width * (t - delay)) ** 2) / 2) * math.cos(middle * (t - delay))

    simulation = _slab(mp, job, mp.CustomSource(current, start_time=0, end_time=2 * delay))
    simulation.init_sim()
    read = _mean_field_reader(mp, simulation, job)
    stride = max(1, int(2 * np.pi / (omega.max() + middle + _PULSE_WIDTHS * width) / step))
    stride = min(stride, max(1, int(job["transit"] / step / 2)))
    passed = 1.6 * delay + job["transit"]
    history: list[np.ndarray] = []
    end, limit = passed + job["transit"], passed + job["time_limit"]
    earlier = None
    while True:
        while len(history) * stride * step < end:
            history.append(read())
            for _ in range(stride):
                simulation.fields.step()
        field = _transform(np.array(history), omega * stride * step, max(passed / end, 0.4))
        if not np.isfinite(field).all():
            raise RuntimeError("the fields grew without bound")
        if earlier is not None:
            settled = _change(field, earlier) < job["tolerance"]
            if settled.all() or end >= limit:
                return {"field": field, "earlier": earlier, "time": end}
        earlier, end = field, max(1.25 * end, end + job["transit"])
        if 1.2 * end > limit:
            end = max(end, limit)


def band_structure(mp: Any, job: dict[str, Any]) -> dict[str, Any]:
    """The lowest angular frequencies at each Bloch wave vector."""
    from meep import mpb

    matrix, inside, _ = materials(mp, job)
    dim = len(job["shape"])
    parity = mp.NO_PARITY
    for axis, even, odd in ((1, mp.EVEN_Y, mp.ODD_Y), (2, mp.EVEN_Z, mp.ODD_Z)):
        if axis in job["mirrors"] or axis == dim:
            parity += odd if axis == job["field_axis"] else even
    solver = mpb.ModeSolver(
        geometry_lattice=mp.Lattice(size=mp.Vector3(*job["shape"])),
        geometry=[] if callable(inside) else spheres(mp, job, inside),
        default_material=inside if callable(inside) else matrix,
        k_points=[mp.Vector3(x) for x in job["bloch"].tolist()],
        resolution=1,
        num_bands=job["count"],
        tolerance=1e-9,
        deterministic=True,
        optimize_grid_size=False,
    )
    solver.run_parity(parity, True)
    return {"omega": 2 * np.pi * np.array(solver.all_freqs)}


def main(job_path: str, result_path: str, caller: str) -> int:
    """Do the job in the first file and write the second."""
    _end_with(int(caller))
    with np.load(job_path, allow_pickle=False) as arrays:
        job = dict(arrays)
    job.update(json.loads(str(job.pop("settings"))))
    sys.meta_path.insert(0, _NoPlots())
    try:
        import meep as mp

        if "bloch" in job:
            import meep.mpb
    except ImportError as error:
        print(error)
        return NO_MEEP
    mp.verbosity(0)
    result = (band_structure if "bloch" in job else time_domain)(mp, job)
    np.savez(result_path, version=mp.__version__, **result)
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
