"""The one place that decides how a file becomes a medium."""

import os
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import fields
from typing import Any

from symcontrast._base.arguments import check_flag
from symcontrast._base.units import check_unit
from symcontrast.io import formats, frames, images, points
from symcontrast.io.curves import TableOptions, is_curve, medium_from_table
from symcontrast.io.formats import arrays, xyz
from symcontrast.io.point_columns import LAYOUTS, PointOptions, names_spheres
from symcontrast.io.source import Source, open_sources, refuse_others
from symcontrast.io.storage import load
from symcontrast.io.table import Table, parse_table
from symcontrast.media.medium import Medium
from symcontrast.media.samples.sample import Sample
from symcontrast.media.tables.measured import KINDS, check_kind
from symcontrast.predict.result import Result

_TABLE_OPTIONS = tuple(field.name for field in fields(TableOptions))
_POINT_OPTIONS = tuple(field.name for field in fields(PointOptions))
_BINARY_SUFFIXES = (".bin", ".dat", ".raw", *(f".{layout}" for layout in LAYOUTS))


def _saved(name: str, given: dict[str, Any]) -> Sample:
    sample = load(name)
    if isinstance(sample, Result):
        raise ValueError(f"{name} holds a saved result, not a medium")
    if given.get("dim") == sample.dim:
        del given["dim"]
    refuse_others(given, (), name, f"a saved {sample.dim}D sample")
    return sample


def _points(found: list[Callable[[], frames.Frame]], name: str, given: dict[str, Any]) -> Sample:
    refuse_others(given, _POINT_OPTIONS, name, "a point file")
    if given.get("kind", "xyz") not in LAYOUTS:
        raise ValueError(f"kind must be one of {', '.join(LAYOUTS)} for the points of {name}")
    return points.sample_from_frames(found, name, PointOptions(**given))


def _asks_for_image(given: dict[str, Any]) -> bool:
    return given.get("kind") in images.KINDS or bool(images.OWN_OPTIONS & given.keys())


def _asks_for_points(given: dict[str, Any]) -> bool:
    return given.get("kind") in LAYOUTS or bool({"box", "radius", "species", "core"} & given.keys())


def _table(table: Table, given: dict[str, Any]) -> Medium:
    refuse_others(given, _TABLE_OPTIONS, table.source, "a table")
    return medium_from_table(table, TableOptions(**given))


def _particles_or_curves(source: Source, given: dict[str, Any]) -> Medium | None:
    """The medium of a file whose contents show one of the formats of particles or of curves."""
    name = source.name
    with ExitStack() as stack:
        for read_frames in formats.PARTICLES:
            if found := read_frames(source, stack):
                return _points(found, name, given)
        for read_curves in formats.CURVES:
            if curves := read_curves(source, stack):
                listed = ", ".join(
                    f"{n} {title[:60]}" for n, (title, _) in enumerate(curves[:8], 1)
                )
                fault = f"{name} holds {len(curves)} curve(s); give frame, the number of one: "
                fault += listed + ", ..." * (len(curves) > 8)
                return _table(frames.pick(curves, given.pop("frame", None), fault)[1](), given)
    if source.format == "npy" and (found := arrays.npy_frames(source, _asks_for_points(given))):
        return _points(found, name, given)
    return None


def _columns(source: Source, given: dict[str, Any]) -> Medium:
    """A file with no signature: text, or bare doubles."""
    name, wanted = source.name, _asks_for_points(given)
    tabular = given.get("kind") in KINDS and not wanted
    named = source.suffix[1:] in LAYOUTS and not tabular
    spelled = named and source.suffix != ".xyz" and "columns" not in given
    ending = {"kind": source.suffix[1:]} if spelled else {}
    if (wanted or source.suffix in _BINARY_SUFFIXES) and not tabular and arrays.is_binary(source):
        table = arrays.binary_table(source, (ending | given).get("kind", "xyzd"))
    else:
        likely = wanted or (source.suffix in (".xyz", ".extxyz") and not tabular)
        if found := xyz.frames(source, likely):
            return _points(found, name, ending | given)
        table = parse_table(source.text(), name, words="species" in given)
        named = named and not (source.suffix == ".xy" and is_curve(table))
        if not (wanted or named or ("kind" not in given and names_spheres(table))):
            return _table(table, given)
    if not names_spheres(table):  # headings outrank the file's ending
        given = ending | given
    table, cell = (table, None) if "box" in given else arrays.with_sidecar(table, name)
    found = frames.table_frames(table, cell, given.get("species"), "frame" in given)
    return _points(found, name, given)


def _checked_kind(kind: Any) -> str:
    others = (*images.KINDS, *LAYOUTS)
    if isinstance(kind, str) and kind.lower() in others:
        return kind.lower()
    try:
        return check_kind(kind)
    except ValueError as error:
        raise ValueError(f"{error}; for a sample it is one of {', '.join(others)}") from None


def read_medium(
    path: str | os.PathLike[str],
    *,
    kind: str | None = None,
    dim: int | None = None,
    phi: float | None = None,
    columns: Sequence[int | str] | None = None,
    spacing: float | Sequence[float] | None = None,
    label: float | str | Sequence[float | str] | None = None,
    labels: Sequence[Any] | None = None,
    threshold: float | None = None,
    invert: bool = False,
    periodic: bool | None = None,
    mask: Any = None,
    outside: float | str | Sequence[float | str] | None = None,
    crop: str | Sequence[Any] | None = None,
    dataset: str | int | None = None,
    axes: str | None = None,
    channel: int | str | None = None,
    shape: Sequence[int] | None = None,
    dtype: Any = None,
    radius: float | Sequence[float] | None = None,
    box: float | Sequence[float] | None = None,
    overlapping: bool = False,
    frame: int | str | None = None,
    species: int | str | None = None,
    core: float | Sequence[float] | None = None,
    unit: str | None = None,
    beam_wavelength: float | None = None,
    slit_length: float | None = None,
) -> Medium:
    """Read a measured table, an image, a point file or a saved sample as a medium.

    An option is needed only where the file leaves it open, and the error then asks for it. The
    medium's ``notes`` report each choice that was made. docs/file-formats.md has the formats.

    ``unit`` is the unit of length of the medium and of the other options, such as "nm". A file's
    own unit is converted to it, and a file that states none is taken to be in it.

    Tables (text, canSAS XML, NXcanSAS)
        ``kind``, ``dim``, ``phi`` and ``slit_length`` are those of `symcontrast.media.from_table`.
        ``columns`` names the abscissa and then the values, by heading or by number from 1; several
        columns of values are averaged. With no r column, ``spacing`` is the distance between rows
        (1 unless given). ``beam_wavelength`` turns a column of angles into q, and ``frame`` is the
        number of one of several canSAS curves.
    Images (TIFF, PNG, NPY, MAT, HDF5, MRC, NRRD, raw; a folder or ZIP archive of slices)
        Phase 2 is the voxels with a ``label``, or above ``threshold``, or else the higher of two
        values; ``invert`` takes the rest instead. ``spacing`` and ``periodic`` are those of
        `symcontrast.media.Voxels`. ``labels`` lists the values of the phases 1, 2, 3, ..., and
        with ``kind="permittivity"`` the values are those of a `symcontrast.media.GradedImage`.
        Only voxels count that are in the ``crop``, as "10:90,:,5:-5", in the ``mask``, which may be
        a file, and not of a value ``outside``. ``dataset``, ``frame`` and ``channel`` choose among
        a file's images, ``axes`` names its axes, as "tzyx", and a raw file has ``shape`` (slices,
        rows, columns) and ``dtype``.
    Point files (XYZ, LAMMPS dumps and data, GSD, and text, NPY or binary columns)
        ``radius`` sets the radii, or ``phi`` scales them. ``box`` has the sides of the periodic
        cell, and ``overlapping`` allows overlaps. ``columns`` picks the coordinates and the size,
        and ``kind`` spells what they are, as "xyzd" or "xyr". ``frame`` is a number from 1, -1 for
        the last, or "all" for an ensemble. ``species`` names a column whose values are phases,
        and ``core`` is that of `symcontrast.media.Packing`.
    """
    options = {key: value for key, value in locals().items() if key != "path"}
    for flag in ("invert", "overlapping"):
        options[flag] = check_flag(options[flag], flag) or None
    given = {key: value for key, value in options.items() if value is not None}
    if unit is not None:
        given["unit"] = check_unit(unit)
    if kind is not None:
        given["kind"] = _checked_kind(kind)
    name = os.fspath(path)
    with open_sources(name) as sources:
        if sources is None:
            return _saved(name, given)
        first = sources[0]
        is_image = len(sources) > 1 or _asks_for_image(given)
        undecided = not is_image and "dataset" not in given
        if undecided and (found := _particles_or_curves(first, given)) is not None:
            return found
        if is_image or images.knows(first):
            return images.read_image(sources, name, given)
        return _columns(first, given)
