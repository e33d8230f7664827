from . import generators as generators
from .isotropic import IsotropicMedium as IsotropicMedium
from .models.anisotropic import (
    from_anisotropic_spectral_density as from_anisotropic_spectral_density,
)
from .models.custom import from_autocovariance as from_autocovariance
from .models.custom import from_spectral_density as from_spectral_density
from .models.mixture import SphereMixture as SphereMixture
from .models.random_media import Debye as Debye
from .models.random_media import OverlappingSpheres as OverlappingSpheres
from .models.random_media import RandomCheckerboard as RandomCheckerboard
from .models.random_media import TeubnerStrey as TeubnerStrey
from .models.sphere_fluids import HardSpheres as HardSpheres
from .models.sphere_fluids import StickyHardSpheres as StickyHardSpheres
from .samples.ensemble import Ensemble as Ensemble
from .samples.graded import GradedImage as GradedImage
from .samples.lattice import Lattice as Lattice
from .samples.packing import Packing as Packing
from .samples.voxels import Voxels as Voxels
from .tables.measured import from_table as from_table
