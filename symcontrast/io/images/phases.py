"""An image as a sample: which voxels belong to which phase."""

import re
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from symcontrast._base.arguments import lengths, real_number
from symcontrast._base.warnings import warn
from symcontrast.io.images.pixels import Pixels
from symcontrast.media.samples.graded import GradedImage
from symcontrast.media.samples.specimen import checked_mask
from symcontrast.media.samples.voxels import Voxels

COLOUR = re.compile("#([0-9a-fA-F]{6}){1,2}")  # with 8 or 16 bits for each of red, green and blue
_LISTED = 8
_LUMA = (0.299, 0.587, 0.114)  # of red, green and blue, by ITU-R BT.601


class _Image(NamedTuple):
    """One number for each voxel. A colour has ``bits`` for each of red, green and blue."""

    name: str
    values: np.ndarray
    bits: int = 0
    inside: np.ndarray | None = None

    @property
    def counted(self) -> np.ndarray:
        return self.values if self.inside is None else self.values[self.inside]


def _as_labels(pixels: Pixels, name: str) -> _Image:
    if not pixels.coloured:
        return _Image(name, pixels.values)
    if pixels.values.dtype.kind != "u" or pixels.values.itemsize > 2:
        raise ValueError(f"{name} has colours of {pixels.values.dtype}; give threshold or channel")
    bits = 8 * pixels.values.itemsize
    packed = np.zeros(pixels.values.shape[:-1], np.uint32 if bits == 8 else np.uint64)
    for channel in np.moveaxis(pixels.values, -1, 0):
        packed <<= bits
        packed |= channel
    return _Image(name, packed, bits)


def _brightness(pixels: Pixels) -> np.ndarray:
    if not pixels.coloured:
        return pixels.values
    channels = zip(_LUMA, np.moveaxis(pixels.values, -1, 0), strict=True)
    grey = reduce(np.add, (np.float32(weight) * channel for weight, channel in channels))
    return np.asarray(grey if pixels.values.dtype.kind == "f" else np.rint(grey))


def _spell(value: Any, image: _Image) -> str:
    return f"#{int(value):0{image.bits * 3 // 4}x}" if image.bits else f"{float(value):.10g}"


def _labels(values: np.ndarray) -> list[Any]:
    """The distinct values, in order; the search ends when there are too many to list."""
    low, high = values.min(), values.max()
    found, rest = {low, high}, values[(values != low) & (values != high)]
    while rest.size and len(found) <= _LISTED:
        found.add(rest[0])
        rest = rest[rest != rest[0]]
    return sorted(found)


def _describe(image: _Image) -> str:
    labels = _labels(values := image.counted)
    if len(labels) <= _LISTED:
        shares = (f"{_spell(x, image)} ({np.mean(values == x):.1%})" for x in labels)
        return f"the label{'s' * (len(labels) > 1)} {', '.join(shares)}"
    if image.bits:
        return "many colours"
    return f"many values from {_spell(labels[0], image)} to {_spell(labels[-1], image)}"


def _label_value(label: Any, image: _Image, option: str) -> float:
    if isinstance(label, str) and COLOUR.fullmatch(label):
        wide = image.bits == 16 and len(label) == 7
        value = int(re.sub("(..)", r"\1\1", label[1:]) if wide else label[1:], 16)
        return value if image.bits else value / 0x010101
    return real_number(int(label) if isinstance(label, bool | np.bool_) else label, option)


def _listed(label: Any) -> list[Any]:
    return list(label) if np.iterable(label) and not isinstance(label, str) else [label]


def _label_values(image: _Image, label: Any, option: str = "label") -> tuple[list[float], str]:
    """The values that one label or a list stands for, and those in words."""
    if not (labels := _listed(label)):
        raise ValueError(f"{option} is an empty list")
    values = [_label_value(one, image, option) for one in labels]
    for one, value in zip(labels, values, strict=True):
        if not (image.values == value).any():
            raise ValueError(f"{option} {one} is not in {image.name}, which has {_describe(image)}")
    return values, f"labelled {' or '.join(_spell(value, image) for value in values)}"


def _holds(image: _Image, values: list[float]) -> np.ndarray:
    return reduce(np.logical_or, (image.values == value for value in values))


def _material(pixels: Pixels, name: str, mask: Any, outside: Any, dim: int | None) -> Any:
    """The voxels that count, if a mask or the values ``outside`` say so before any phase does."""
    shape = pixels.shape
    if len(shape) < 2:
        raise ValueError(f"crop must leave 2 or 3 axes of {name}, and leaves the shape {shape}")
    if dim not in (None, len(shape)):
        raise ValueError(f"dim is {dim}, but {name} is an image of shape {shape}")
    inside = None if isinstance(mask, str) else mask
    if outside is not None:
        if isinstance(mask, str):
            raise ValueError(f"give outside or mask={mask!r}, not both")
        image, marks = _as_labels(pixels, name), _listed(outside)
        numbers = [mark for mark in marks if str(mark).lower() != "nan"]
        blank = np.isnan(image.values) if len(numbers) < len(marks) else np.zeros(shape, bool)
        if numbers or not marks:
            blank |= _holds(image, _label_values(image, numbers, "outside")[0])
        inside = ~blank if inside is None else inside & ~blank
        if not inside.any():
            raise ValueError(f"outside leaves no voxel of {name}")
    if pixels.values.dtype.kind in "fc":
        finite = np.isfinite(pixels.values).reshape(*shape, -1).all(axis=-1)
        if not finite.all(where=True if inside is None else inside):
            raise ValueError(
                f"{name} holds NaN or infinite values; give outside='nan' if they mark where there "
                "is no material, or crop them away, or fill them in"
            )
    return inside


def _phase_two(image: _Image, label: Any, threshold: Any) -> tuple[np.ndarray, str]:
    if label is not None and threshold is not None:
        raise ValueError("give label or threshold, not both")
    if label is not None:
        values, rule = _label_values(image, label)
        chosen = _holds(image, values)
        if len(values) > 1 and chosen.all(where=True if image.inside is None else image.inside):
            warn(
                f"label lists every value of {image.name}, so all of it is one phase; "
                "to make each value a phase of its own, give labels (--labels)"
            )
        return chosen, rule
    if threshold is not None:
        level = real_number(threshold, "threshold")
        above = image.values > level
        where = True if image.inside is None else image.inside
        if above.all(where=where) or not above.any(where=where):
            raise ValueError(
                f"threshold {level:g} leaves only one phase: {image.name} has {_describe(image)}"
            )
        return above, f"above {level:g}"
    labels = _labels(image.counted)
    if len(labels) == 1:
        raise ValueError(f"{image.name} is uniform: it has only {_describe(image)}")
    if len(labels) > 2 or image.bits:
        raise ValueError(
            f"{image.name} has {_describe(image)}; say which is phase 2 with label, or with "
            "threshold; labels lists more phases, and outside a value that is no material"
        )
    return image.values == labels[1], f"labelled {_spell(labels[1], image)}"


def _shape_note(sample: Voxels, shape: tuple[int, ...], inside: Any, asked: bool) -> str:
    kind = "periodic" if sample.periodic else "not periodic"
    note = f"The image has {' x '.join(map(str, shape))} voxels, and is taken as {kind}."
    if inside is None:
        return note + " No padding was found to mask." * asked
    return note + f" Only the {np.mean(inside):.1%} of them inside the mask count."


def _found(mask: str, values: np.ndarray, spacing: Any) -> np.ndarray | None:
    """The material within padding of one value, in the shape that ``mask`` names."""
    return checked_mask(mask, values, lengths(spacing, "spacing", values.ndim))


def voxels_from_pixels(
    pixels: Pixels,
    name: str,
    *,
    spacing: Any,
    mask: Any,
    outside: Any = None,
    dim: int | None = None,
    label: Any = None,
    labels: Any = None,
    threshold: float | None = None,
    invert: bool = False,
    periodic: bool | None = None,
) -> Voxels:
    """The sample that an image shows, with the choices in its ``notes``."""
    if pixels.values.dtype.kind == "c":
        raise ValueError(f"{name} must be a real image; it is {pixels.values.dtype}")
    inside = _material(pixels, name, mask, outside, dim)
    image = _as_labels(pixels, name) if threshold is None else _Image(name, _brightness(pixels))
    if isinstance(mask, str):
        inside = _found(mask, image.values, spacing)
    image = image._replace(inside=inside)
    guessed = label is None and threshold is None and not invert
    if labels is None:
        array, rule = _phase_two(image, label, threshold)
        if isinstance(mask, str) and inside is None:  # the padding may be noisy
            inside = _found(mask, array, spacing)
        sample = Voxels(~array if invert else array, spacing, periodic=periodic, mask=inside)
        rule += " in brightness" * (pixels.coloured and threshold is not None)
        notes = [
            f"Phase 2 is the voxels {'not ' * invert}{rule}, so phi = {sample.phi:.6g}"
            + ("; label or invert chooses the other phase." if guessed else ".")
        ]
    else:
        if not guessed:
            raise ValueError(
                "labels gives every phase, so label, threshold and invert do not apply"
            )
        if not np.iterable(labels) or isinstance(labels, str):
            raise TypeError(f"labels must list the value of each phase, not be {labels!r}")
        groups = [_label_values(image, one) for one in labels]
        try:
            sample = Voxels(
                image.values, spacing, periodic=periodic, labels=[x for x, _ in groups], mask=inside
            )
        except ValueError as error:
            raise ValueError(f"{name}, which has {_describe(image)}: {error}") from None
        notes = [
            f"Phase {n} is the voxels {rule}, and fills {share:.6g}."
            for n, ((_, rule), share) in enumerate(zip(groups, sample.fractions, strict=True), 1)
        ]
    sample.notes = (*notes, _shape_note(sample, image.values.shape, inside, mask is not None))
    return sample


def graded_from_pixels(
    pixels: Pixels,
    name: str,
    *,
    spacing: Any,
    mask: Any,
    outside: Any = None,
    dim: int | None = None,
    periodic: bool | None = None,
) -> GradedImage:
    """The sample whose permittivity is an image's stored values."""
    if pixels.coloured or pixels.values.dtype == bool:
        raise ValueError(f"{name} holds colours or single bits, which are no permittivities")
    inside = _material(pixels, name, mask, outside, dim)
    if isinstance(mask, str):
        inside = _found(mask, pixels.values, spacing)
    sample = GradedImage(pixels.values, spacing, periodic=periodic, mask=inside)
    low, high = sample.values.real.min(), sample.values.real.max()
    sample.notes = (
        f"The stored values are the permittivity, with real parts from {low:.6g} to {high:.6g}.",
        _shape_note(sample, pixels.values.shape, inside, mask is not None),
    )
    return sample
