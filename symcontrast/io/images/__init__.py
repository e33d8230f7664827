"""Images and volumes. A format is a module with ``knows`` and ``read``, and a line in `FORMATS`."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from types import ModuleType
from typing import Any

from symcontrast._base.warnings import SymcontrastWarning
from symcontrast.io.images import hdf5, mat, mrc, npy, nrrd, picture, raw, tiff
from symcontrast.io.images.axes import in_space, voxel_size
from symcontrast.io.images.phases import graded_from_pixels, voxels_from_pixels
from symcontrast.io.images.pixels import FormatOptions, Pixels, Refusal
from symcontrast.io.images.region import cropped
from symcontrast.io.images.stack import read_stack
from symcontrast.io.source import Source, open_sources, refuse_others
from symcontrast.media.samples.ensemble import Ensemble
from symcontrast.media.samples.sample import Sample

# For each format, its module and the options that it reads. The first that knows a file has it.
FORMATS: dict[str, tuple[ModuleType, tuple[str, ...]]] = {
    "TIFF": (tiff, ("dataset",)),
    "picture": (picture, ()),
    "NPY": (npy, ()),
    "MAT": (mat, ("dataset",)),
    "HDF5": (hdf5, ("dataset",)),
    "NRRD": (nrrd, ()),
    "MRC": (mrc, ()),
    "raw": (raw, ("shape", "dtype")),
}
KINDS = ("image", "permittivity")
_OF_FORMATS = ("dataset", "shape", "dtype")
_OF_PHASES = ("label", "labels", "threshold", "invert")
_OF_ALL = ("dim", "spacing", "periodic", "axes", "frame", "channel", "crop", "mask", "outside")
#: The options of `read_medium` that show that a file is meant as an image.
OWN_OPTIONS = {
    "label",
    "labels",
    "threshold",
    "shape",
    "dtype",
    "axes",
    "channel",
    "crop",
    "mask",
    "outside",
}


def _format(source: Source) -> str | None:
    return next((name for name, (module, _) in FORMATS.items() if module.knows(source)), None)


def knows(source: Source) -> bool:
    """Whether a file is an image or a volume by its signature, or a raw one by its name."""
    return _format(source) is not None


def _stored(source: Source, options: FormatOptions) -> Pixels:
    name = _format(source)
    if name is None and options.shape is None and source.suffix not in (".raw", ".vol"):
        raise ValueError(
            f"{source.name} is not a TIFF, PNG, NPY, MAT, HDF5, MRC or NRRD image; "
            "a raw volume needs shape and dtype"
        )
    module, accepted = FORMATS[name := name or "raw"]
    for option in _OF_FORMATS:
        if getattr(options, option) is not None and option not in accepted:
            raise ValueError(f"{option} does not apply to {source.name}, which is a {name} file")
    try:
        pixels: Pixels = module.read(source, options)
    except Refusal as error:
        raise ValueError(f"{source.name}: {error}") from None
    except (MemoryError, ImportError, SymcontrastWarning):
        raise
    except Exception as error:  # decoders report damage by errors of every class
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise ValueError(f"{source.name} is damaged or not an image: {cause}") from None
    return pixels


def _images(sources: Sequence[Source], name: str, given: Mapping[str, Any]) -> list[Pixels]:
    """The image that the options choose, or that of each frame."""
    axes, frame, channel = (given.get(key) for key in ("axes", "frame", "channel"))
    options = FormatOptions(
        given.get("dataset"), given.get("shape"), given.get("dtype"), axes is not None
    )
    try:
        if sources[1:]:
            pixels = read_stack(sources, lambda one: _stored(one, replace(options, is_slice=True)))
        else:
            pixels = _stored(sources[0], options)
        return in_space(pixels, name, axes, frame, channel)
    except Refusal as error:
        raise ValueError(f"{name}: {error}") from None


def _mask(mask: Any) -> Any:
    """A mask as `Voxels` takes it; a path names the file of one."""
    if not isinstance(mask, str | os.PathLike) or mask in ("auto", "cylinder"):
        return mask
    if not os.path.exists(name := os.fspath(mask)):
        raise ValueError(f"mask must be 'cylinder', 'auto' or an image, and {name} is no file")
    with open_sources(name) as sources:
        if sources is None:
            raise ValueError(f"mask must be an image, and {name} is a saved sample or result")
        (pixels,) = _images(sources, name, {})
    return pixels.values.any(axis=-1) if pixels.coloured else pixels.values


def read_image(sources: Sequence[Source], name: str, given: Mapping[str, Any]) -> Sample:
    """The sample in a file or in the files of its slices, for the options of `read_medium`."""
    graded = given.get("kind") == "permittivity"
    own_kind = ("kind",) if given.get("kind") in KINDS else ()
    allowed = (*own_kind, *_OF_FORMATS, *_OF_ALL, *(() if graded else _OF_PHASES))
    refuse_others(given, allowed, name, "an image" + " of the permittivity" * graded)
    options = {
        key: given[key] for key in ("dim", "periodic", "outside", *_OF_PHASES) if key in given
    }
    convert: Any = graded_from_pixels if graded else voxels_from_pixels
    mask, samples = _mask(given.get("mask")), []
    for whole in _images(sources, name, given):
        if len(whole.shape) not in (2, 3) or not whole.values.size:
            raise ValueError(
                f"{name} must be an image with 2 or 3 axes, but has the shape {whole.values.shape}"
                + "; axes names them, as in 'tzyx' or 'zyxc'" * (whole.values.ndim > 3)
            )
        pixels, inside = cropped(whole, given.get("crop"), mask)
        spacing, scale = voxel_size(pixels, name, given.get("spacing"), given.get("unit"))
        samples.append(sample := convert(pixels, name, spacing=spacing, mask=inside, **options))
        sample.notes = (*pixels.notes, *sample.notes, scale)
    if given.get("frame") != "all":
        return sample
    ensemble = Ensemble(samples)
    ensemble.notes = (
        f"The {len(samples)} frames are an ensemble; this is the last.",
        *sample.notes,
    )
    return ensemble
