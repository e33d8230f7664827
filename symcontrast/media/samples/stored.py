"""Samples as archives. `symcontrast.io.save` specifies the format."""

from typing import Any

import numpy as np

from symcontrast._base.archive import Archive
from symcontrast._base.arguments import whole_number
from symcontrast.media.phases import MAX_PHASES
from symcontrast.media.samples.ensemble import Ensemble, check_sample
from symcontrast.media.samples.graded import GradedImage
from symcontrast.media.samples.lattice import Lattice
from symcontrast.media.samples.packing import Packing
from symcontrast.media.samples.sample import Sample
from symcontrast.media.samples.voxels import Voxels

# For each kind, its class, and the attributes that are stored as arrays and as settings.
SAMPLE_KINDS: dict[str, tuple[type[Sample], tuple[str, ...], tuple[str, ...]]] = {
    "packing": (Packing, ("centers", "radii", "box"), ("overlapping",)),
    "graded": (GradedImage, ("values", "spacing"), ("periodic",)),
    "voxels": (Voxels, ("array", "spacing"), ("periodic",)),
    "lattice": (Lattice, ("cell", "basis", "radii"), ("phi",)),
}


def _phases_to_archive(sample: Any) -> tuple[dict[str, np.ndarray], dict[str, Any]]:
    """The arrays and settings of version 2: more than two phases, and a mask."""
    arrays: dict[str, np.ndarray] = {}
    settings: dict[str, Any] = {}
    if getattr(sample, "species", None) is not None:
        settings["species"], arrays["species"] = np.unique(sample.species, return_inverse=True)
    if getattr(sample, "core", None) is not None:
        arrays["core"] = sample.core
    if isinstance(sample, Voxels) and sample._count > 2:
        arrays["phases"], settings["phases"] = sample.phase_map, sample._count
    if getattr(sample, "mask", None) is not None:
        arrays["mask"] = sample.mask
    return arrays, settings


def _phases_from_archive(archive: Archive) -> dict[str, Any]:
    """The keywords that restore them."""
    arrays, settings = archive.arrays, archive.settings
    keywords: dict[str, Any] = {}
    if archive.version == 1:
        return keywords
    if "species" in arrays or "species" in settings:
        if (arrays["species"] < 0).any():
            raise ValueError("species holds a negative index")
        keywords["species"] = np.array(settings["species"])[arrays["species"]]
    keywords |= {name: arrays[name] for name in ("core", "mask") if name in arrays}
    if "phases" in arrays or "phases" in settings:
        count = whole_number(settings["phases"], "phases", 3, MAX_PHASES)
        keywords |= {"array": arrays["phases"], "labels": range(1, count + 1)}
    return keywords


def sample_to_archive(sample: Any) -> Archive:
    sample = check_sample(sample, "thing, unless it is a Result,", graded=True)
    settings = {
        "discrete": getattr(sample, "_discrete", None),
        "broadening": sample.broadening,
        "notes": sample.notes,
    }
    if isinstance(sample, Ensemble):
        members = [sample_to_archive(member) for member in sample]
        arrays = {f"{i}/{name}": a for i, m in enumerate(members) for name, a in m.arrays.items()}
        listed = [{"kind": member.kind, "settings": member.settings} for member in members]
        version = max(member.version for member in members)
        return Archive("ensemble", arrays, {"samples": listed, **settings}, version)
    for kind, (cls, stored, flags) in SAMPLE_KINDS.items():
        if isinstance(sample, cls):
            more_arrays, more_settings = _phases_to_archive(sample)
            arrays = {name: getattr(sample, name) for name in stored} | more_arrays
            settings = {name: getattr(sample, name) for name in flags} | more_settings | settings
            return Archive(kind, arrays, settings, 2 if more_arrays or kind == "graded" else 1)
    raise TypeError(f"a {type(sample).__name__} cannot be saved")


def _lattice(archive: Archive) -> Lattice:
    cell, basis, radii = (archive.arrays[name] for name in SAMPLE_KINDS["lattice"][1])
    phi, phases = archive.settings["phi"], _phases_from_archive(archive)
    if phi in (0, 1):
        return Lattice(cell=cell, basis=basis, phi=phi, **phases)
    lattice = Lattice(cell=cell, basis=basis, radii=radii, **phases)
    if not abs(lattice.phi - phi) < 1e-12:
        raise ValueError(f"phi = {phi} does not fit the radii")
    lattice.phi = phi  # as it was given, to the last digit
    return lattice


def _members(archive: Archive) -> list[Archive]:
    members = [
        Archive(m["kind"], {}, m["settings"], archive.version) for m in archive.settings["samples"]
    ]
    for path, array in archive.arrays.items():
        index, _, name = path.partition("/")
        if index.isdecimal():
            members[int(index)].arrays[name] = array
    return members


def sample_from_archive(archive: Archive) -> Sample:
    settings = archive.settings
    sample: Sample
    if archive.kind == "ensemble":
        sample = Ensemble([sample_from_archive(member) for member in _members(archive)])
    elif archive.kind == "lattice":
        sample = _lattice(archive)
    else:
        cls, stored, flags = SAMPLE_KINDS[archive.kind]
        arguments = {name: archive.arrays[name] for name in stored} | _phases_from_archive(archive)
        sample = cls(**arguments, **{name: settings[name] for name in flags})
    if settings["discrete"] is not None:
        sample = (
            sample.discrete(settings["broadening"]) if settings["discrete"] else sample.smoothed()
        )
    sample.notes = tuple(map(str, settings["notes"]))
    return sample
