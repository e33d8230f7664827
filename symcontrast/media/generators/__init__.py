"""Random packings of spheres or disks in a periodic box.

The fraction ``phi``, the ``count`` and the ``radius`` together fix the volume of the box. With the
same machine and libraries a ``seed`` always gives the same packing. On another processor, rounding
leads to another packing of the same ensemble, except for `overlapping_spheres`.

A request that cannot be met is a ValueError that says why.
"""

from symcontrast.media.generators.collective import stealthy
from symcontrast.media.generators.equilibrium import hard_spheres
from symcontrast.media.generators.overlapping import overlapping_spheres
from symcontrast.media.generators.tessellation import polydisperse

__all__ = ["hard_spheres", "overlapping_spheres", "polydisperse", "stealthy"]
