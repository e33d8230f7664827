"""What packings, voxel images, lattices and ensembles have in common."""

from copy import copy
from typing import Any, Self

from symcontrast.media.base import Medium
from symcontrast.media.geometry import real_array


class Sample(Medium):
    """A microstructure that is given point by point."""

    phi: float
    periodic: bool = True
    broadening: float = 0.0
    _discrete: bool | None = None

    def discrete(self, broadening: float = 0.0) -> Self:
        """This sample as one cell of a crystal, with A_2 as the exact sum over its modes."""
        result = copy(self)
        result._discrete, result.broadening = True, float(real_array(broadening, "broadening"))
        return result

    def voxels(self, shape: Any) -> "Sample":
        raise NotImplementedError
