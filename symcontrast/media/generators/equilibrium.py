"""Hard spheres in thermal equilibrium."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from symcontrast._base.warnings import warn
from symcontrast.media.generators.relaxation import SoftCore, attempts, descend
from symcontrast.media.generators.request import (
    Aspect,
    Recipe,
    Seed,
    make_request,
    mixture_request,
    progress_bar,
    random_source,
    wrap,
)
from symcontrast.media.models.sphere_fluids import _FREEZING
from symcontrast.media.samples.packing import Packing

_MELTING = {2: 0.72, 3: 0.545}
_DIAMETER = 2 + 2e-8  # in radii; the excess keeps rounding from making an overlap
_START_DIAMETER = 2.002
_MIN_ROUNDS, _MAX_ROUNDS = 12, 4000
_MIN_CHAINS = 40  # a round, along each axis
_ESCAPE = 2 * _DIAMETER  # a sphere that has moved so far has left the cage of its first neighbours


def _separated(request: Recipe, random: np.random.Generator) -> np.ndarray:
    """Random centres pushed apart, so that no crystal is there from the start to be remembered."""
    request.require_room(_START_DIAMETER)
    margin = (_START_DIAMETER - _DIAMETER) * request.sizes.min()
    target = margin**2 / 8  # no pair is then halfway to an overlap
    for _ in range(attempts(request.count)):
        core = SoftCore(request.box, _START_DIAMETER, request.sizes)
        centers, energy = descend(core, request.scatter(random), target)
        if energy <= target:
            return wrap(centers, request.box)
    raise ValueError(
        f"no way was found to fit count = {request.count} spheres into this box at "
        f"phi = {request.phi} without overlaps: lower phi, or change count or aspect"
    )


class Fluid:
    """Hard spheres, the largest of radius 1, under event-chain Monte Carlo.

    A round is one chain for each sphere and axis. A chain reaches about halfway across the box, so
    the longest density wave relaxes in a few rounds, whatever the size and shape of the box.
    """

    def __init__(self, request: Recipe, random: np.random.Generator) -> None:
        self._request, self._random = request, random
        self._radii = request.sizes * _DIAMETER / 2
        missing = 3 - request.dim
        self._centers = np.pad(_separated(request, random), ((0, 0), (0, missing)))
        self._travel = np.zeros_like(self._centers)
        self._box = np.pad(request.box, (0, missing), constant_values=1)
        width = _DIAMETER
        while np.maximum(request.box // width, 1).prod() > 3 * request.count:
            width *= 1.1
        self._shape = np.maximum(self._box // width, 1).astype(np.int64)

    @property
    def centers(self) -> np.ndarray:
        return wrap(self._centers[:, : self._request.dim], self._request.box)

    def advance(self) -> None:
        """Run one round."""
        from symcontrast.media.generators.event_chain import run_chains

        dim, count = self._request.dim, self._request.count
        free_share = (1 - self._request.phi) ** dim  # about how much of a chain's reach is motion
        chains = max(count, _MIN_CHAINS) // 4
        for axis in list(range(dim)) * 4:
            starts = self._random.integers(count, size=chains)
            lengths = self._random.random(chains) * self._box[axis] * free_share
            state = self._centers, self._travel, self._box, self._shape
            run_chains(*state, dim, self._radii, axis, starts, lengths)

    def mixing(self) -> float:
        """Reaches 1 when half of the spheres of each species have moved by two diameters."""
        if self._request.count == 1:
            return 1.0
        relative = self._travel - self._travel.mean(axis=0)
        squares = (relative**2).sum(axis=1)
        kinds = np.zeros(squares.size) if self._request.species is None else self._radii
        medians = (np.median(squares[kinds == kind]) for kind in np.unique(kinds))
        return float(min(medians)) / _ESCAPE**2


def equilibrate(fluid: Fluid, progress: bool) -> np.ndarray:
    """Run until the start is forgotten, and as long again: when to stop must not bias the state."""
    rounds = 0
    with progress_bar(progress, "hard spheres", 2) as bar:
        while (done := min(fluid.mixing(), rounds / _MIN_ROUNDS)) < 1 and rounds < _MAX_ROUNDS:
            bar.update(max(0, done - bar.n))
            fluid.advance()
            rounds += 1
        for extra in range(rounds):
            bar.update(max(0, 1 + extra / rounds - bar.n))
            fluid.advance()
    if done < 1:
        warn(
            "the hard spheres cannot pass each other in this box, so they may remember their "
            "start; a lower phi, or a larger or wider box, frees them"
        )
    return fluid.centers


def hard_spheres(
    *,
    dim: int,
    phi: float | Sequence[float],
    count: int,
    radius: float | Sequence[float] = 1,
    aspect: Aspect = None,
    seed: Seed = None,
    progress: bool = True,
) -> Packing:
    """Hard spheres or disks in equilibrium, by event-chain Monte Carlo.

    The run starts from a disordered packing and sets its own length. A warning says if a small,
    dense box keeps the spheres from passing each other. The first call compiles the Monte Carlo
    loop, which takes a few seconds and is then cached.

    Args:
        dim: 2 or 3.
        phi: the covered fraction, or a list with that of each species of a mixture. The fluid is
            stable up to a total of 0.70 in 2D and 0.494 in 3D. Up to melting (0.72 and 0.545) it
            comes with a warning, and beyond that it is refused.
        count: the number of spheres, up to a million.
        radius: that of the spheres, or a list with that of each species.
        aspect: the ratios of the box's sides, such as ``(4, 1)``; equal unless given.
        seed: an integer, or a NumPy ``Generator`` or ``SeedSequence``.
        progress: whether a run of more than a second shows a bar.

    Returns:
        A `Packing` with exactly the total ``phi``. The ``species`` of a mixture are 1, 2, ..., and
        a warning says if whole numbers of spheres move the fraction of one by more than 2%.

    >>> packing = hard_spheres(dim=2, phi=0.25, count=64, aspect=(4, 1), seed=1)
    >>> packing.box.round(2)
    array([56.72, 14.18])
    """
    make: Any = mixture_request if np.ndim(phi) or np.ndim(radius) else make_request
    return in_equilibrium(make(dim, phi, count, radius, aspect), random_source(seed), progress)


def in_equilibrium(request: Recipe, random: np.random.Generator, progress: bool) -> Packing:
    dim, phi = request.dim, request.phi
    request.require_below_close_packing()
    if request.phi > _MELTING[dim]:
        raise ValueError(
            f"phi = {phi} is past the fluid's range: in {dim} dimensions hard spheres freeze at "
            f"{_FREEZING[dim]}, and above {_MELTING[dim]} their equilibrium is a crystal"
        )
    if request.phi > _FREEZING[dim]:
        warn(
            f"hard spheres freeze near phi = {_FREEZING[dim]} in {dim} dimensions; at phi = {phi} "
            "the packing is a metastable fluid or partly ordered, and not in equilibrium"
        )
    return request.packing(equilibrate(Fluid(request, random), progress), request.spread)
