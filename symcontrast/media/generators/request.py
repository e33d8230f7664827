"""What is asked of a generator: checked arguments, the box, and the test of the answer."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import expm1, log1p
from typing import Any, TypeAlias

import numpy as np

from symcontrast._base.arguments import (
    check_dim,
    check_positive,
    lengths,
    real_array,
    real_number,
    whole_number,
)
from symcontrast._base.warnings import warn
from symcontrast.media.models.sphere_fluids import CLOSE_PACKING
from symcontrast.media.samples.geometry import unit_surface
from symcontrast.media.samples.packing import Packing

MAX_COUNT = 1_000_000
_SPECIES_ROUNDING = 0.02  # relative shift of a fraction that would show in the permittivity

Seed: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None
Aspect: TypeAlias = Sequence[float] | None


def unit_volume(dim: int) -> float:
    return unit_surface(dim) / dim


def random_source(seed: Seed) -> np.random.Generator:
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"seed must be an integer from 0 up, a NumPy Generator or None, not {seed!r}"
        ) from None


def progress_bar(progress: bool, label: str, total: float) -> Any:
    from tqdm import tqdm

    layout = "{l_bar}{bar}| {elapsed}"
    return tqdm(
        desc=label, total=total, disable=not progress, delay=1, leave=False, bar_format=layout
    )


def wrap(centers: np.ndarray, box: np.ndarray) -> np.ndarray:
    """The periodic images in [0, box)."""
    return centers % box % box  # the first may round up to box


def close_pairs(
    centers: np.ndarray, box: np.ndarray, distance: float
) -> tuple[np.ndarray, np.ndarray]:
    """The two indices of each pair whose nearest images are within ``distance``."""
    from scipy.spatial import KDTree

    pairs = KDTree(wrap(centers, box), boxsize=box).query_pairs(distance, output_type="ndarray")
    return pairs[:, 0].copy(), pairs[:, 1].copy()


def nearest_image(offsets: np.ndarray, box: np.ndarray) -> np.ndarray:
    return offsets - box * np.rint(offsets / box)


def crowding(centers: np.ndarray, radii: np.ndarray, box: np.ndarray) -> float:
    """The largest sum of two radii over the distance of their centres, if that is above 1.

    Otherwise nothing overlaps, not even a sphere and its own image, and the result is at most 1.
    """
    first, second = close_pairs(centers, box, 2 * radii.max())
    distances = np.linalg.norm(nearest_image(centers[first] - centers[second], box), axis=1)
    ratios = (radii[first] + radii[second]) / np.maximum(distances, 1e-300)
    return float(ratios.max(initial=2 * radii.max() / box.min()))


@dataclass(frozen=True, eq=False)
class Recipe:
    """Checked arguments. Generators work in units of ``radius``, and ``box`` is in those units.

    A mixture has the ``species`` of each sphere, from 0, and the ``species_radii``. Spheres of
    one species that differ in size have their radii over ``radius``, the largest, as ``spread``.
    """

    dim: int
    phi: float
    count: int
    radius: float
    box: np.ndarray
    species: np.ndarray | None = None
    species_radii: np.ndarray | None = None
    spread: np.ndarray | float = 1.0

    @property
    def sizes(self) -> np.ndarray:
        """The radius of each sphere, over the largest."""
        if self.species_radii is None:
            return np.ones(self.count) * self.spread
        return self.species_radii[self.species] / self.radius

    def scatter(self, random: np.random.Generator) -> np.ndarray:
        """Independent, uniformly distributed centres."""
        return wrap(random.random((self.count, self.dim)) * self.box, self.box)

    def require_room(self, diameter: float = 2) -> None:
        """Refuse a box in which a sphere meets its own image."""
        if self.box.min() <= diameter:
            raise ValueError(
                f"the box would be {self.box.min() * self.radius:.4g} wide, and a sphere needs "
                f"more than {diameter * self.radius:.4g}: raise count, or even out aspect"
            )

    def require_below_close_packing(self) -> None:
        if self.phi > CLOSE_PACKING[self.dim]:
            raise ValueError(
                f"phi = {self.phi} is an impossible packing fraction: identical spheres fill at "
                f"most {CLOSE_PACKING[self.dim]:.4f} in {self.dim} dimensions"
            )

    def overlapping(self, centers: np.ndarray) -> Packing:
        """The union of the spheres, in the user's units."""
        return Packing(centers * self.radius, self.radius, self.box * self.radius, overlapping=True)

    def packing(self, centers: np.ndarray, radii: np.ndarray | float = 1.0) -> Packing:
        """The packing in the user's units, once it is seen to have ``phi`` and no overlap."""
        box = self.box * self.radius
        centers = wrap(centers * self.radius, box)
        radii = np.full(self.count, self.radius) * radii
        if self.species_radii is not None:
            radii = self.species_radii[self.species]
        if not crowding(centers, radii, box) <= 1:
            raise ValueError(f"no packing was found at phi = {self.phi}: spheres overlap")
        species = None if self.species is None else self.species + 1
        packing = Packing(centers, radii, box, species=species)
        if not abs(packing.phi / self.phi - 1) < 1e-9:
            raise ValueError(f"no packing was found at phi = {self.phi}: it came to {packing.phi}")
        return packing


def make_request(
    dim: int, phi: float, count: int, radius: float, aspect: Aspect, *, overlapping: bool = False
) -> Recipe:
    check_dim(dim, (2, 3), "a generated packing")
    phi, radius = real_number(phi, "phi"), real_number(radius, "radius")
    if not 0 < phi < 1:
        raise ValueError(f"phi must lie strictly between 0 and 1 for a packing, not {phi}")
    check_positive(radius, "radius")
    dim, count = int(dim), whole_number(count, "count", 1, MAX_COUNT)
    if aspect is not None and np.shape(aspect) != (dim,):
        raise ValueError(f"aspect must be {dim} numbers, one for each side, not {aspect!r}")
    ratios = lengths(1 if aspect is None else aspect, "aspect", dim)
    share = -expm1(log1p(-phi) / count) if overlapping else phi / count  # of the box, by one sphere
    box = ratios / np.exp(np.log(ratios).mean()) * (unit_volume(dim) / share) ** (1 / dim)
    request = Recipe(dim, phi, count, radius, box)
    request.require_room()
    return request


def mixture_request(dim: int, phi: Any, count: int, radius: Any, aspect: Aspect) -> Recipe:
    """Species in the whole numbers that come nearest to their fractions, with the exact total."""
    shares = real_array(phi, "phi")
    if shares.ndim != 1 or not shares.size or shares.min() <= 0:
        raise ValueError(f"phi must list a positive fraction for each species, not be {phi!r}")
    radii = lengths(radius, "radius", shares.size)
    request = make_request(dim, shares.sum(), count, radii.max(), aspect)
    volumes = (radii / radii.max()) ** request.dim
    wanted = request.count * (shares / volumes) / (shares / volumes).sum()
    counts = np.diff(np.rint(np.cumsum(wanted)), prepend=0).astype(int)
    if not counts.all():
        raise ValueError(
            f"count = {count} leaves a species without a sphere; "
            f"it takes at least {int(request.count / wanted.min()) + 1}"
        )
    found = counts * volumes * shares.sum() / (counts @ volumes)
    if np.abs(found / shares - 1).max() > _SPECIES_ROUNDING:
        listed = ", ".join(f"{share:.4g}" for share in found)
        warn(
            f"whole numbers of spheres give the species phi = {listed}; a larger count comes nearer"
        )
    box = request.box * (counts @ volumes / request.count) ** (1 / request.dim)
    species = np.repeat(np.arange(shares.size), counts)
    request = replace(request, box=box, species=species, species_radii=radii)
    request.require_room()
    return request
