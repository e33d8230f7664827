"""Microstructures. ``phi`` is always the volume fraction of phase 2."""

from symcontrast.media.base import IsotropicMedium
from symcontrast.media.custom import from_autocovariance, from_spectral_density
from symcontrast.media.measured import from_table
from symcontrast.media.random_media import Debye, OverlappingSpheres, TeubnerStrey
from symcontrast.media.sphere_fluids import HardSpheres, StickyHardSpheres

__all__ = [
    "Debye",
    "HardSpheres",
    "IsotropicMedium",
    "OverlappingSpheres",
    "StickyHardSpheres",
    "TeubnerStrey",
    "from_autocovariance",
    "from_spectral_density",
    "from_table",
]
