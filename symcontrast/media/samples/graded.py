"""An image of a permittivity that varies continuously."""

from typing import Any, NoReturn

import numpy as np

from symcontrast._base.arguments import number_array
from symcontrast._base.caching import cached_property
from symcontrast.media.samples import voxel_modes
from symcontrast.media.samples.sample import Sample
from symcontrast.media.samples.segmentation import image_array
from symcontrast.media.samples.voxels import Voxels
from symcontrast.media.statistics import Cell


def refuse_two_phases() -> NoReturn:
    raise ValueError(
        "a GradedImage holds a permittivity for each voxel and is not a two-phase medium: it "
        "has no phi, takes no eps2, and has no statistics of phase 2; "
        "Voxels(image.values.real > threshold) divides it into two phases"
    )


class GradedImage(Voxels):
    """An image that holds the permittivity of each voxel, and so has no ``phi`` and no phase 2.

    Each distinct value counts as a phase, in rising order of the real and then the imaginary part.

    Args:
        values: real or complex numbers with 2 or 3 axes. Axis i is coordinate i.
        spacing: the side of a voxel, or its length along each axis.
        periodic: whether the image continues across its faces, with the default of `Voxels`.
        mask: as for `Voxels`. Outside it, the attribute ``values`` repeats a value from inside.

    >>> GradedImage(2 + np.sin(np.arange(8) * np.pi / 4) * np.ones((4, 1)), spacing=0.5)
    <GradedImage: dim=2, 4 x 8, periodic>
    """

    def __init__(
        self, values: Any, spacing: Any = 1, *, periodic: bool | None = None, mask: Any = None
    ) -> None:
        array = self._within(image_array(values, "values", "iufc"), mask, spacing)
        if self.mask is not None:
            array = np.where(self.mask, array, array.flat[self.mask.argmax()])
        array = number_array(array, "values")
        complex_valued = np.iscomplexobj(array) and array.imag.any()
        self.values = np.array(array, complex) if complex_valued else np.array(array.real, float)
        self.values.flags.writeable = False
        self._place(self.values, spacing, self._unless_padded(self.values, periodic, mask))

    phi = array = specific_surface = property(
        lambda _: refuse_two_phases(), doc="Refused: only an image of separate phases has it."
    )

    @property
    def is_pure(self) -> bool:
        """False: even a uniform image has a permittivity of its own, and not eps1 or eps2."""
        return False

    def periodic_cells(self) -> tuple[Cell, ...]:
        (cell,) = self._telling().periodic_cells()
        labels = self._labels[self._inner_box]
        return (cell._replace(phi=np.nan, image=labels > 0, labels=labels),)

    def __repr__(self) -> str:
        return f"<GradedImage: dim={self.dim}, {self._layout}>"

    @cached_property
    def _distinct(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        inside = self.values if self.mask is None else self.values[self.mask]
        values, counts = np.unique(inside, return_counts=True)
        labels = np.empty(self.values.shape, np.min_scalar_type(values.size))
        for rows in voxel_modes.slabs(len(labels), labels.size):
            slab, places = np.unique(self.values[rows], return_inverse=True)
            labels[rows] = np.searchsorted(values, slab)[places].reshape(labels[rows].shape)
        found = values, labels, counts / inside.size
        for array in found:
            array.flags.writeable = False
        return found

    def _phase_values(self) -> np.ndarray:
        return self._distinct[0]

    @property
    def _labels(self) -> np.ndarray:  # type: ignore[override]
        return self._distinct[1]

    def _phase_fractions(self) -> Any:
        return self._distinct[2]

    def _part(self, picks: Any, spacing: np.ndarray) -> Voxels:
        values = self.values[picks]
        mask = np.ones(values.shape, bool) if self.mask is None else self.mask[picks]
        return GradedImage(values, spacing, periodic=self.periodic, mask=mask)

    @property
    def _shape(self) -> tuple[int, ...]:
        return self.values.shape

    def _shown(self, picks: Any) -> tuple[np.ndarray, str]:
        values = self.values[picks]
        if values.imag.var() > values.real.var():
            return values.imag, r"Im $\varepsilon$"
        return values.real, "Re " * np.iscomplexobj(values) + r"$\varepsilon$"

    def _telling(self) -> Sample:
        def varied_part() -> Sample:
            part = max(self.values.real, self.values.imag, key=np.var)
            field = np.empty(part.shape, voxel_modes.precision(part.size, self.periodic))
            np.subtract(part, part.min(), out=field)
            field /= np.ptp(part) or 1
            return self._like(field, self.spacing, self.mask)

        return self._remember("telling", varied_part)
