"""Spheres placed with no regard for each other."""

from symcontrast.media.generators.request import Aspect, Seed, make_request, random_source
from symcontrast.media.samples.packing import Packing


def overlapping_spheres(
    *,
    dim: int,
    phi: float,
    count: int,
    radius: float = 1,
    aspect: Aspect = None,
    seed: Seed = None,
    progress: bool = True,
) -> Packing:
    """The union of ``count`` spheres with independent, uniformly distributed centres.

    The box's volume V makes the mean covered fraction, :math:`1 - (1 - v_1/V)^N`, equal to ``phi``.

    Args:
        dim: 2 or 3.
        phi: the mean of the covered fraction over all seeds.
        count: the number of spheres, up to a million.
        radius: that of each sphere.
        aspect: the ratios of the box's sides, such as ``(4, 1)``; equal unless given.
        seed: an integer, or a NumPy ``Generator`` or ``SeedSequence``.
        progress: has no effect, since this generator is too quick for a bar.

    Returns:
        A `Packing`, whose own ``phi`` scatters about the one that was asked for.

    >>> overlapping_spheres(dim=2, phi=0.4, count=100, seed=1).centers.shape
    (100, 2)
    """
    request = make_request(dim, phi, count, radius, aspect, overlapping=True)
    return request.overlapping(request.scatter(random_source(seed)))
