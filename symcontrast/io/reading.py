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

    An option is needed only where the file leaves it open, and the error then asks for it.

    **Text** may be UTF-8, UTF-16, UTF-32 or a legacy code page, with any line ending. Cells are
    separated by commas, semicolons, tabs, bars or spaces, and may be quoted. Numbers may look like
    ``0,25``, ``1.5D-03``, ``1.5-103`` or ``1,234.5``. Free text above or below the rows, lines
    that start with ``#``, ``%``, ``!`` or ``//``, and columns of text are remarks. A damaged row, a
    second table, or an empty cell in a column that is used is an error that names the line.

    **Tables** are such text, canSAS XML or NXcanSAS. A heading such as ``S2`` or ``I(q)`` tells
    their kind, and so do values that fit only one kind. An intensity, or a table with a column for
    each of three axes, is taken as 3D. Without headings the first two columns are used, and
    columns with the same value at r = 0 are averaged. Intensities that are missing, masked or have
    a shadow factor below 0.95 are left out. Headings such as ``2theta``, ``2th_rad`` and
    ``angle (deg)`` are the scattering angle, in degrees unless they say otherwise. Those such as
    ``theta``, ``r_mm``, ``pixel``, ``q^2`` and ``log I`` are refused.

    **Images** are TIFF, PNG, BMP, GIF, JPEG, NPY, MAT, HDF5, MRC, NRRD or raw files, or a folder or
    ZIP archive of slices. Pictures must be opaque, and NRRD data must be in one file. A TIFF counts
    by its stored values, whatever its look-up table or orientation tag, and a PNG with a palette by
    its colours. The slices of MRC, NRRD and raw files are along their z axis, and a MAT file keeps
    MATLAB's order of indices. Without ``unit``, axes in different units get that of the last; an
    axis with no stated size gets that of the last, with a warning.

    **Point files** are XYZ, LAMMPS dumps and data, GSD, and text, NPY or binary columns. Text is
    read as points if its headings name x, y and a size, if its ending is a ``kind`` of points, or
    if that or ``box``, ``radius``, ``species`` or ``core`` is given. A size is a radius, a
    diameter, the ``volume`` or ``surface area`` of a sphere, or the ``area`` of a disk. Centres
    with one common z are disks, unless ``dim`` is 3. A column such as ``frame`` or ``time``, or
    remarks such as ``# frame 7``, divide the rows into frames. Equal blocks between empty lines,
    or of repeated ids, are frames if ``frame`` is given, and otherwise one packing with a warning.

    Args:
        path: a file or a folder. A file may be packed with gzip, or alone in a ZIP archive.
        kind: for a table, that of `symcontrast.media.from_table`. For points, what the columns
            hold: "xyzd", "xyzr", "xyz", "xyd", "xyr" or "xy", with d for the diameter and r for the
            radius. "image" marks an NPY file as one, and "permittivity" an image of that quantity.
        dim: 2 or 3.
        phi: the fraction of phase 2. For points, all radii are scaled to it; they are equal if the
            file has none.
        columns: the abscissa and then the values, of which several are averaged; or the
            coordinates and then the size. Each is a heading, or a number from 1.
        spacing: the size of a voxel, or one for each axis; or the distance between the rows of a
            table with no r column. It is 1 unless the file states it.
        label: the value or "#rrggbb" colour of phase 2, or a list of those that are all phase 2.
            The default is the higher of two grey values.
        labels: in place of ``label``, such an entry for each of the phases 1, 2, 3, ...
        threshold: phase 2 is the values above it. A colour counts as 0.299 R + 0.587 G + 0.114 B.
        invert: phase 2 is the other voxels.
        periodic: whether an image repeats, as for `symcontrast.media.Voxels`.
        mask: "cylinder", "auto", or an array or image file that is 0 where there is no material
            and fits the image before the ``crop``.
        outside: the values, colours or "nan" that mark where there is no material.
        crop: a range for each axis as in Python, such as "10:90,:,5:-5", or a list of pairs.
        dataset: one of the images in a MAT, HDF5 or TIFF file, by name or by number from 1.
        axes: what the stored axes longer than 1 are: z, y and x, t for time, c for channels and s
            for red, green and blue.
        channel: a number from 1, -1 for the last, or "red", "green" or "blue".
        shape: the slices, rows and columns of a raw file, unless its name has them.
        dtype: likewise its type, such as "uint16" or "float32be".
        radius: that of all spheres, or of each.
        box: the side of the periodic box, or one for each axis.
        overlapping: phase 2 is the union of the spheres. Otherwise an overlap is an error.
        frame: one frame or canSAS curve, as a number from 1 or -1 for the last; or "all" frames.
        species: a column of whole numbers or names, whose values in rising order are the phases
            2, 3, ... Columns of text then count in all column numbers.
        core: the radius of a core over that of its sphere, as for `symcontrast.media.Packing`.
        unit: the unit of length of the medium and of the other options, such as "nm". A file's own
            unit is converted to it, and a file that states none is taken to be in it.
        beam_wavelength: that of the X-rays or neutrons, for a curve against the angle. With
            ``unit``, a remark above the rows may give it.
        slit_length: that of `symcontrast.media.from_table`, or 0 for none. The default is a column
            ``dQl``, or a negative resolution as in NIST's fourth column.

    Returns:
        The medium of a table, a `Voxels`, `GradedImage` or `Packing`, an `Ensemble` of all frames,
        or the saved sample. Its ``notes`` report each choice that was made.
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
