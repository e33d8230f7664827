"""Stealthy packings, as ground states of the collective coordinates."""

import numpy as np

from symcontrast._base.arguments import real_number
from symcontrast.media.generators.relaxation import SoftCore, attempts, descend
from symcontrast.media.generators.request import (
    Aspect,
    Recipe,
    Seed,
    make_request,
    progress_bar,
    random_source,
    unit_volume,
    wrap,
)
from symcontrast.media.samples.packing import Packing

MAX_STRUCTURE_FACTOR = 1e-18
_MAX_GRID = 20_000_000
_EDGE = 1 + 1e-12  # a wave vector on the rim of the gap is inside, however it is rounded


class Gap:
    r"""The box's wave vectors with lower < q <= upper, and the energy :math:`\sum S(q)/q^2`.

    Any positive weights give the same ground states. With these, all waves relax at one rate, so
    the number of steps hardly grows with the box.
    """

    def __init__(self, box: np.ndarray, lower: float, upper: float) -> None:
        self._box = box
        orders = np.floor(upper * _EDGE * box / (2 * np.pi))
        if (2 * orders + 1).prod() > _MAX_GRID:
            raise ValueError(
                f"q_upper spans more than the limit of {_MAX_GRID:,} wave vectors of this box"
            )
        axes = [
            2 * np.pi / side * np.arange(-n, n + 1) for n, side in zip(orders, box, strict=True)
        ]
        self._q = np.array(np.meshgrid(*axes, indexing="ij"))
        length = np.linalg.norm(self._q, axis=0)
        self._inside = (length > lower * _EDGE) & (length <= upper * _EDGE)
        self._weight = self._inside / np.where(self._inside, length, 1) ** 2
        self.constraints = int(self._inside.sum()) // 2  # q and -q are one

    def prepare(self, tolerance: float) -> None:
        """Plan the transforms. One thread adds in a fixed order, which a seed relies on."""
        import finufft

        shape = self._inside.shape
        self._density = finufft.Plan(1, shape, eps=tolerance, isign=-1, nthreads=1)
        self._field = finufft.Plan(2, shape, len(shape), eps=tolerance, isign=1, nthreads=1)

    def _angles(self, centers: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray((wrap(centers, self._box) * (2 * np.pi / self._box)).T)

    def _coordinates(self, angles: np.ndarray) -> np.ndarray:
        self._density.setpts(*angles)
        return self._density.execute(np.ones(angles.shape[1], complex))

    def largest_structure_factor(self, centers: np.ndarray) -> float:
        density = self._coordinates(self._angles(centers))
        return float(np.abs(density[self._inside]).max() ** 2 / len(centers))

    def __call__(self, centers: np.ndarray) -> tuple[float, np.ndarray]:
        angles = self._angles(centers)
        density = self._coordinates(angles)
        weighted = self._weight * density / len(centers)
        self._field.setpts(*angles)
        gradient = -2 * self._field.execute(self._q * weighted).imag.T
        return float((weighted * density.conj()).real.sum()), gradient


def _feasible_gap(request: Recipe, q_lower: float, q_upper: float) -> Gap:
    """The gap in units of the radius, unless it holds no wave vector or too many."""
    if not 0 <= q_lower < q_upper:
        raise ValueError(f"the gap needs 0 <= q_lower < q_upper, not {q_lower} and {q_upper}")
    dim, freedom = request.dim, request.dim * (request.count - 1)
    gap = Gap(request.box, q_lower * request.radius, q_upper * request.radius)
    if not gap.constraints:
        step = 2 * np.pi / (request.box.max() * request.radius)
        raise ValueError(
            f"no wave vector of the box lies between q_lower = {q_lower} and q_upper = {q_upper}; "
            f"the shortest is {step:.4g}: widen the gap or raise count"
        )
    if 2 * gap.constraints >= freedom:
        shell = dim * request.phi * (2 * np.pi / request.radius) ** dim / unit_volume(dim) ** 2
        raise ValueError(
            f"too many constraints: q_upper = {q_upper} puts {gap.constraints} on {freedom} "
            "degrees of freedom, and disordered ground states end at one half; in a large box at "
            f"phi = {request.phi}, that is at q_upper = {(shell + q_lower**dim) ** (1 / dim):.3g}"
        )
    return gap


def _core_range(request: Recipe, separation: float | None) -> float:
    """The soft core's range in radii, a little past what is asked: it is reached from inside."""
    request.require_below_close_packing()
    if separation is None:
        return 2.002
    if real_number(separation, "separation") < 2 * request.radius:
        raise ValueError(
            f"separation must be at least the diameter {2 * request.radius}, not {separation}"
        )
    return float(separation) / request.radius * (1 + 1e-7)


def stealthy(
    *,
    dim: int,
    phi: float,
    count: int,
    q_upper: float,
    q_lower: float = 0,
    radius: float = 1,
    separation: float | None = None,
    aspect: Aspect = None,
    seed: Seed = None,
    progress: bool = True,
) -> Packing:
    """A disordered packing of identical spheres with S(q) = 0 for ``q_lower`` < q <= ``q_upper``.

    From random centres, the sum of S(q) over the gap and a soft-core repulsion are brought to
    zero together. Disordered ground states end where the gap constrains half of the degrees of
    freedom, and a wider gap is refused. The soft core can end them sooner.

    Args:
        dim: 2 or 3.
        phi: the covered fraction.
        count: the number of spheres, up to a million.
        radius: that of each sphere.
        q_upper: the upper end of the gap, in the inverse unit of ``radius``.
        q_lower: its lower end.
        separation: the least distance of two centres; 1.001 diameters unless given.
        aspect: the ratios of the box's sides, such as ``(4, 1)``; equal unless given.
        seed: an integer, or a NumPy ``Generator`` or ``SeedSequence``.
        progress: whether a run of more than a second shows a bar.

    Returns:
        A `Packing` with S(q) < 1e-18 at each wave vector of its box in the gap.

    >>> stealthy(dim=2, phi=0.25, count=50, q_upper=1.0, seed=1).centers.shape
    (50, 2)
    """
    request = make_request(dim, phi, count, radius, aspect)
    random = random_source(seed)
    sigma = _core_range(request, separation)
    request.require_room(sigma)
    q_lower, q_upper = real_number(q_lower, "q_lower"), real_number(q_upper, "q_upper")
    gap = _feasible_gap(request, q_lower, q_upper)
    core = SoftCore(request.box, sigma)

    def energy(centers: np.ndarray) -> tuple[float, np.ndarray]:
        waves, pairs = gap(centers), core(centers)
        return waves[0] + pairs[0], waves[1] + pairs[1]

    target = MAX_STRUCTURE_FACTOR / max(1, q_upper * request.radius) ** 2 / 10
    for _ in range(attempts(request.count)):
        centers = request.scatter(random)
        with progress_bar(progress, "stealthy packing", 1) as bar:
            gap.prepare(1e-12)
            centers, left = descend(energy, centers, target, bar)
        gap.prepare(1e-14)
        reached = gap.largest_structure_factor(centers)
        if reached < MAX_STRUCTURE_FACTOR and left < 1e-15:
            return request.packing(centers)
    overlaps = " and spheres are too close" if core(centers)[0] >= 1e-15 else ""
    raise ValueError(
        f"no stealthy packing was found in {attempts(request.count)} starts: S(q) stalls at "
        f"{reached:.0e} in the gap{overlaps}; lower q_upper, phi or separation"
    )
