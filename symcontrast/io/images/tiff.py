"""TIFF, with the axes and voxel sizes that ImageJ and OME add to it."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from xml.etree import ElementTree

import numpy as np

from symcontrast._base.warnings import warn
from symcontrast.io.images.pixels import (
    FormatOptions,
    Pixels,
    Refusal,
    calibration,
    check_size,
    chosen_dataset,
)
from symcontrast.io.source import Source

_MOST_CHANNELS = 8  # that ImageJ shows at once
_RGB, _YCBCR, _JPEG = 2, 6, (6, 7)
_ALPHA = ((1,), (2,))

Sizes = dict[str, tuple[Any, str]]


def knows(source: Source) -> bool:
    return source.format == "tiff"


@contextmanager
def _errors_raised() -> Iterator[None]:
    """tifffile logs a broken stack and goes on with the slices that it has; stop instead."""
    faults = []

    def collect(record: logging.LogRecord) -> bool:
        message = record.getMessage()
        if re.search(r"corrupt|invalid (page )?offset|failed to re|missing|truncat", message, re.I):
            faults.append(re.sub(r"<[^>]*> ", "", message))
        return False

    logger = logging.getLogger("tifffile")
    logger.addFilter(collect)
    try:
        yield
    finally:
        logger.removeFilter(collect)
    if faults:
        raise ValueError(faults[0])


def _ome_images(page: Any) -> list[tuple[str, dict[str, str]]]:
    """The name of each image in the OME metadata, and the attributes of its pixels."""
    root = ElementTree.fromstring(page.description)
    return [
        (image.get("Name", ""), pixels.attrib)
        for image in root.iterfind("{*}Image")
        for pixels in image.iterfind("{*}Pixels")
    ]


def _ome_sizes(stated: dict[str, str]) -> Sizes:
    return {
        x: (stated.get(f"PhysicalSize{x}"), stated.get(f"PhysicalSize{x}Unit", "µm")) for x in "ZYX"
    }


def _imagej_sizes(stated: dict[str, Any], page: Any, is_slice: bool) -> Sizes:
    """ImageJ leaves out the spacing of a stack if it is 1, and that of a slice always."""
    if "unit" not in stated:
        return {}
    x, y = (1 / count if count else None for count in page.resolution)
    sizes = {"Z": stated.get("spacing", None if is_slice else 1), "Y": y, "X": x}
    return {
        axis: (size, str(stated.get(f"{axis.lower()}unit", stated["unit"])))
        for axis, size in sizes.items()
    }


def _axes(tiff: Any, series: Any, name: str) -> str:
    page, axes = series.keyframe, str(series.axes).replace("I", "Q")
    colours = page.photometric == _RGB or (page.photometric == _YCBCR and page.compression in _JPEG)
    if not colours and not (page.samplesperpixel == 2 and tuple(page.extrasamples) in _ALPHA):
        axes = axes.replace("S", "C")
    by_default = (tiff.imagej_metadata or {}).get("ImageJ") == "1.11a" and axes in ("CYX", "CYXS")
    if by_default and series.shape[0] > _MOST_CHANNELS:  # tifffile's name for an unnamed axis
        warn(
            f"the {series.shape[0]} channels (axis C) of {name} are read as slices, as tifffile "
            "writes a volume in this way; axes='zyx' confirms that, and axes='cyx' denies it"
        )
        return "Z" + axes[1:]
    return axes


def read(source: Source, options: FormatOptions) -> Pixels:
    import tifffile

    # A slice's OME metadata may describe the whole set of files.
    flags: dict[str, Any] = {"is_ome": False} if options.is_slice else {}
    with (
        source.open() as file,
        _errors_raised(),
        tifffile.TiffFile(file, name="", **flags) as tiff,
    ):
        parts, page = tiff.series, tiff.pages.first
        ome, number = _ome_images(page) if page.is_ome else [], 0
        alike = all(
            (x.shape, x.axes, x.dtype) == (parts[0].shape, parts[0].axes, parts[0].dtype)
            for x in parts
        )
        if options.dataset is not None or not alike or (ome and parts[1:]):
            names = [str(x.name or "") for x in parts]
            if len(set(names) - {""}) < len(parts):
                names = [str(n) for n in range(1, len(parts) + 1)]
            shapes = {name: part.shape for name, part in zip(names, parts, strict=True)}
            number = names.index(chosen_dataset(shapes, options.dataset))
            parts = [parts[number]]
        first = parts[0]
        check_size((len(parts), *first.shape), first.dtype.itemsize)
        values = np.stack([x.asarray() for x in parts]) if parts[1:] else first.asarray()[None]
        axes = "Q" + (first.axes if options.named_axes else _axes(tiff, first, source.name))
        if ome:
            stated = ome[min(number, len(ome) - 1)][1]
            sizes = _ome_sizes(stated)
            if options.is_slice and not options.named_axes:
                for letter, what in (("T", "time"), ("C", "channel")):
                    if int(stated.get(f"Size{letter}", 1)) > (
                        letter == "T" or page.samplesperpixel
                    ):
                        raise Refusal(
                            f"it is one of a set of files with a {what} axis ({letter}); keep only "
                            "the slices of one volume in the folder, and give axes='zyx'"
                        )
        else:
            sizes = _imagej_sizes(tiff.imagej_metadata or {}, page, options.is_slice)
    if "Z" not in axes:  # it is the first axis in length, whatever the file calls it
        longer = (i for i, n in enumerate(values.shape) if n > 1 and axes[i] not in "YXS")
        depth = next(longer, 0)
    else:
        depth = axes.index("Z")
    each = [sizes.get("Z" if i == depth else x, (None, "")) for i, x in enumerate(axes)]
    return Pixels(values, axes, calibration(*zip(*each, strict=True)))
