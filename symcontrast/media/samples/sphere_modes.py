"""The spectrum of spheres in a periodic cell."""

from collections.abc import Iterator, Sequence
from functools import cache, partial
from typing import Any

import numpy as np
import sympy as sp
from numpy.polynomial import chebyshev
from scipy import fft, special

from symcontrast._base.arguments import real_array
from symcontrast.codegen import Kernel, generate
from symcontrast.media.phases import MAX_SPECIES, field_moments
from symcontrast.media.samples import geometry, modes, sphere_tail
from symcontrast.media.samples.modes import Modes
from symcontrast.media.samples.plane import COORDINATES, Disks, Plane, cut_spheres
from symcontrast.media.samples.sample import Sample
from symcontrast.media.shapes import common_volume
from symcontrast.media.statistics import Cell

_MODES_PER_SPHERE = 50
_DIRECT_SUM = 4  # so few points are summed without a transform
_FEW_SPHERES = 8  # so few are the basis of a crystal, and no sample of a disordered packing
_UNION_GRID = {2: 2**20, 3: 2**22}
_MAX_UNION_GRID = 2**27


@cache
def _common_volume(dim: int) -> Kernel:
    arguments = sp.symbols("large small apart", real=True)
    return generate(common_volume(dim, *arguments), arguments)


def point_sums(
    reduced: np.ndarray, strengths: np.ndarray, indices: np.ndarray, tolerance: float
) -> Iterator[np.ndarray]:
    """For each row of ``strengths``, the sum of strength exp(-i G.x) at these Miller indices."""
    if len(reduced) <= _DIRECT_SUM:
        phases = np.exp(-2j * np.pi * (reduced @ indices))
        yield from (row @ phases for row in strengths)
        return
    import finufft

    low, high = indices.min(axis=1), indices.max(axis=1)
    counts = high - low + 1
    middle = low + counts // 2  # the transform is centred on the indices that are wanted
    # Rounding of the positions limits the accuracy of a long transform.
    attainable = 1e-15 * counts.max()
    coarse = tolerance > 1e4 * attainable
    plan = finufft.Plan(
        1,
        tuple(map(int, counts)),
        eps=max(tolerance, attainable),
        isign=-1,
        nthreads=1,
        upsampfac=1.25 if coarse and tolerance >= 1e-8 else 2.0,
    )
    plan.setpts(*np.ascontiguousarray(2 * np.pi * (reduced.T - 0.5)))
    shift = np.exp(-2j * np.pi * ((reduced - 0.5) @ middle))
    place = np.ravel_multi_index(tuple(indices - low[:, None]), tuple(counts))
    sign = 1 - 2 * (indices.sum(axis=0) % 2)
    for row in strengths:
        yield plan.execute(row * shift).ravel()[place] * sign


def _radius_rule(radii: np.ndarray, limit: float) -> tuple[np.ndarray, np.ndarray]:
    """A few radii, and each sphere's share in each, that give every form factor up to ``limit``."""
    distinct = np.unique(radii)
    middle, half = (distinct[-1] + distinct[0]) / 2, np.ptp(distinct) / 2
    orders = np.arange(int(limit * half) + 2, 2 * int(limit * half) + 40)
    count = orders[np.argmax(np.abs(special.jv(orders, limit * half)) < 1e-11)]
    if len(distinct) <= count:
        return distinct, radii == distinct[:, None]
    nodes = chebyshev.chebpts1(count)
    basis = chebyshev.chebvander((radii - middle) / half, count - 1)
    return middle + half * nodes, np.linalg.solve(chebyshev.chebvander(nodes, count - 1).T, basis.T)


def _checked_species(species: Any, count: int) -> np.ndarray:
    array = np.array(species)
    if array.dtype.kind == "O" and all(isinstance(name, str) for name in array.flat):
        array = array.astype(str)
    if array.dtype.kind != "U":
        numbers = real_array(array + 0 if array.dtype == bool else species, "species")
        if (numbers % 1).any() or (np.abs(numbers) > 2**53).any():
            raise ValueError("species must be whole numbers or names")
        array = numbers.astype(np.int64)
    if array.shape != (count,):
        raise ValueError(f"species must have an entry for each of the {count} spheres")
    if (found := np.unique(array).size) > MAX_SPECIES:
        raise ValueError(f"species holds {found} different values, and the limit is {MAX_SPECIES}")
    array.flags.writeable = False
    return array


class Spheres(Sample):
    """Spheres at ``centers``, with ``radii``, in the periodic cell ``_cell``."""

    centers: np.ndarray
    radii: np.ndarray
    overlapping: bool = False
    species: np.ndarray | None = None
    core: np.ndarray | None = None
    _is_exact = False  # whether it is the medium itself, and not one draw
    _steps: sphere_tail.Steps | None = None  # if it is a field of weights

    def structure_factor(self, q_max: float) -> tuple[np.ndarray, np.ndarray]:
        r"""The structure factor of the centres, :math:`S(G) = |\sum_j e^{-i G \cdot x_j}|^2 / N`.

        Args:
            q_max: the greatest length of a wave vector.

        Returns:
            The wave vectors of `spectrum`, and S at each.
        """
        indices, vectors, q = self._all_indices(self._checked_limit(q_max))
        (sums,) = point_sums(self._reduced_centers, np.ones((1, len(self.radii))), indices, 1e-14)
        order = np.argsort(q, kind="stable")
        return vectors.T[order], np.abs(sums[order]) ** 2 / len(self.radii)

    def periodic_cells(self) -> tuple[Cell, ...]:
        if self._steps is not None:
            return ()
        spheres = (self.centers, self.radii, self.overlapping)
        cell = Cell(self._cell, self.phi, lambda: self.specific_surface, *spheres)
        return (cell._replace(layers=self._layers(), is_exact=self._is_exact),)

    def _set_phases(self, species: Any, core: Any) -> None:
        count = len(self.radii)
        if self.overlapping and (species is not None or core is not None):
            raise ValueError(
                "species and core need spheres that do not overlap: with overlapping=True it is "
                "open to which phase a shared volume belongs"
            )
        if species is not None:
            self.species = _checked_species(species, count)
        if core is not None:
            ratios = real_array(core, "core")
            if ratios.shape not in ((), (1,), (count,)):
                raise ValueError(f"core must be one number or {count}, not of shape {ratios.shape}")
            if (wrong := ratios[(ratios < 0) | (ratios > 1)]).size:
                raise ValueError(
                    f"core is a ratio of radii and must lie in [0, 1], not {wrong[0]:g}"
                )
            self.core = real_array(np.broadcast_to(ratios, count), "core")

    @property
    def _shell_phases(self) -> np.ndarray:
        """The phase, from 0, just inside each sphere. The cores follow all shells in this order."""
        if (species := self.species) is None:
            return np.ones(len(self.radii), int)
        return self._remember("species", lambda: np.unique(species, return_inverse=True)[1] + 1)

    def _phase_fractions(self) -> Sequence[float]:
        volumes, parts = self.radii**self.dim, [np.ones(1)]
        if self.core is not None:
            parts = [1 - self.core**self.dim, self.core**self.dim]
        sums = np.concatenate([np.bincount(self._shell_phases, volumes * x)[1:] for x in parts])
        return 1 - self.phi, *(self.phi * (sums / (sums.sum() or 1))).tolist()

    def _layers(self) -> tuple[tuple[int, int, Cell], ...]:
        shells, volume = self._shell_phases, modes.cell_volume(self._cell)
        count = int(shells.max())
        if count == 1 and self.core is None:
            return ()

        def plain(radii: np.ndarray) -> Cell:
            kept = radii > 0
            volumes = geometry.sphere_volumes(self.dim, radii[kept]) / volume
            surface = partial(float, self.dim * (volumes / radii[kept]).sum())
            spheres = self.centers[kept], radii[kept]
            return Cell(
                self._cell, float(volumes.sum()), surface, *spheres, is_exact=self._is_exact
            )

        layers = [(0, n, plain(self.radii * (shells == n))) for n in range(1, count + 1)]
        if self.core is not None:
            inner = self.radii * self.core
            layers += [(n, n + count, plain(inner * (shells == n))) for n in range(1, count + 1)]
        return tuple(layer for layer in layers if layer[2].radii.size)

    def _field(self, weights: np.ndarray) -> "Spheres":
        field, shells = self._blank_copy(), self._shell_phases
        field.species = field.core = None
        field.phi, variance = field_moments(self._phase_fractions(), weights)
        if self.overlapping and variance:
            raise ValueError("the weights of overlapping spheres must differ by 0 or 1")
        core = np.zeros(shells.size) if self.core is None else self.core
        shell = weights[shells]
        inner = shell if self.core is None else weights[shells + shells.max()]
        shell, inner = np.where(core == 1, inner, shell), np.where(core == 0, shell, inner)
        step, core_step = shell - weights[0], inner - shell
        # A core in a shell that is like the matrix is a plain sphere.
        bare = (step == 0) & (core_step != 0)
        radii = np.where(bare, core, 1) * self.radii
        step, core_step = np.where(bare, core_step, step), np.where(bare, 0, core_step)
        kept = (step != 0) | (not step.any())
        field.centers, field.radii = self.centers[kept], radii[kept]
        field._steps = sphere_tail.Steps(
            step[kept], (core * (core_step != 0))[kept], core_step[kept]
        )
        field._moments = float((weights - weights[0]) @ np.array(self._phase_fractions())), variance
        return field

    def _concentric(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The spheres and then their cores: the index of the centre, the radius, and the step."""
        every = np.arange(len(self.radii))
        if self._steps is None:
            return every, self.radii, np.ones(every.size)
        step, core, core_step = self._steps
        coated = np.flatnonzero(core_step)
        radii = np.r_[self.radii, (self.radii * core)[coated]]
        return np.r_[every, coated], radii, np.r_[step, core_step[coated]]

    @property
    def _reduced_centers(self) -> np.ndarray:
        """The centres in units of the cell's vectors."""
        return self.centers @ np.linalg.inv(self._cell)

    def _all_indices(self, limit: float) -> list[np.ndarray]:
        batches = zip(*modes.mode_indices(self._cell, limit), strict=True)
        return [np.concatenate(parts, axis=-1) for parts in batches]

    def _modes(self, limit: float) -> Iterator[Modes]:
        if self.overlapping:
            yield from self._union_modes(limit)
            return
        indices, vectors, q = self._all_indices(limit)
        owners, sizes, steps = self._concentric()
        radii, shares = _radius_rule(sizes, limit)
        strengths = shares * (steps * geometry.sphere_volumes(self.dim, sizes))
        tolerance = 1e-8 if self.dim == 3 and limit >= self._reach else 1e-13
        sums = point_sums(self._reduced_centers[owners], strengths, indices, tolerance)
        total = np.zeros(q.size, dtype=complex)
        for radius, part in zip(radii, sums, strict=True):
            total += part * sphere_tail.amplitude(self.dim)(q * radius)
        yield Modes(vectors, q, (total.real**2 + total.imag**2) / modes.cell_volume(self._cell))

    @property
    def _union_step(self) -> float:
        """The spacing of the grid on which a union of overlapping spheres is transformed."""
        volume = modes.cell_volume(self._cell)
        typical = (self.radii**self.dim).sum() / (self.radii ** (self.dim - 1)).sum()
        return float(min((volume / _UNION_GRID[self.dim]) ** (1 / self.dim), typical / 4))

    def _union_modes(self, limit: float) -> Iterator[Modes]:
        box = np.diag(self._cell)
        step = min(self._union_step, 2 / limit)
        if np.prod(box / step) > _MAX_UNION_GRID:
            raise ValueError(
                f"the union of overlapping spheres needs a grid of {np.prod(box / step):.2g} "
                f"points here, and the limit is {_MAX_UNION_GRID}; use a smaller packing"
            )
        shape = tuple(fft.next_fast_len(int(n) + 1, real=True) for n in box / step)
        transform = fft.rfftn(geometry.coverage(self.centers, self.radii, box, shape))
        scale = box.prod() / np.prod(shape, dtype=float) ** 2
        for indices, vectors, q in modes.mode_indices(self._cell, limit):
            # The coverage is a mean along the last axis and a point value along the others.
            amplitude = np.abs(transform[tuple(indices)]) / np.sinc(indices[-1] / shape[-1])
            yield Modes(vectors, q, scale * amplitude**2)

    @property
    def _reach(self) -> float:
        if self.overlapping:
            return 2 / self._union_step
        count = np.clip(
            _MODES_PER_SPHERE * len(self.radii), modes.FEWEST_MODES, modes.MAX_MODES / 4
        )
        return modes.limit_for(self._cell, count)

    def _interface(self) -> float:
        _, radii, steps = self._concentric()
        areas = geometry.unit_surface(self.dim) * radii ** (self.dim - 1) * steps**2
        if self.overlapping:
            areas = areas * self._remember(
                "exposed", lambda: geometry.exposed_shares(self.centers, self.radii, self._cell)
            )
        return float(areas.sum() / modes.cell_volume(self._cell))

    @property
    def _sizes(self) -> sphere_tail.SizeClasses:
        def classes() -> sphere_tail.SizeClasses:
            return sphere_tail.size_classes(self.dim, self.radii, self._steps)

        return self._remember("sizes", classes)

    def _tail(self, q: np.ndarray) -> np.ndarray:
        if self.overlapping:
            return super()._tail(q)
        return sphere_tail.density(self.dim, self._sizes, q) / modes.cell_volume(self._cell)

    def _tail_marks(self) -> np.ndarray:
        return super()._tail_marks() if self.overlapping else sphere_tail.marks(self._sizes)

    def _autocovariance(self, r: np.ndarray, axis: np.ndarray | None) -> np.ndarray:
        if axis is None or self.overlapping:
            return super()._autocovariance(r, axis)
        owners, radii, steps = (np.tile(column, 2) for column in self._concentric())
        count, shared = len(radii) // 2, np.zeros(r.size)
        for n, distance in enumerate(r):
            moved = (
                (self._reduced_centers + distance * axis @ np.linalg.inv(self._cell))
                % 1
                @ self._cell
            )
            both = np.vstack([self.centers[owners[:count]], moved[owners[count:]]])
            for i, j, vectors in geometry.overlapping_pairs(both, radii, self._cell):
                apart = np.linalg.norm(vectors, axis=1)
                weight = ((i < count) != (j < count)) / (1 + (radii[i] == radii[j]))
                volumes = _common_volume(self.dim)(radii[i], radii[j], apart).real
                shared[n] += (weight * steps[i] * steps[j]) @ volumes
        mean = self._moments[0] if self._moments else self.phi
        return shared / modes.cell_volume(self._cell) - mean**2

    def _plane(self, normal: str, position: float | None) -> Plane:
        window, across = self._window(), COORDINATES.index(normal)
        if self.dim == 3:
            if position is None:
                heights = self.centers[:, across]
                position = float(
                    heights[np.abs(heights - self._cell[:, across].sum() / 2).argmin()]
                )
            window[across] = position
        radii, phases = self.radii, self._shell_phases + 1
        if self.core is not None:
            radii, phases = (
                np.r_[radii, radii * self.core],
                np.r_[phases, phases + phases.max() - 1],
            )
        centers = np.resize(self.centers, (radii.size, self.dim))
        index, places, sizes = cut_spheres(centers, radii, self._cell, window)
        content = Disks(places, sizes, phases[index], background=2 if self.phi == 1 else 1)
        limits = window[np.arange(self.dim) != across]
        return Plane(content, limits, normal, position, self._phase_names())

    def _window(self) -> np.ndarray:
        """The two ends, along each axis, of what `plot` shows."""
        return np.outer(np.diag(self._cell), [0, 1])

    def _phase_names(self) -> list[str]:
        kinds = [""] if self.species is None else [f" {x}" for x in np.unique(self.species)]
        parts = ["species"] if self.core is None else ["shell", "core"]
        what = ["matrix", *(part + kind for part in parts for kind in kinds)]
        return [f"{name}: {x}" for name, x in zip(super()._phase_names(), what, strict=True)]

    def _looks_ordered(self) -> bool:
        return len(self.radii) <= _FEW_SPHERES or self._repeats_itself()

    def _sphere_radius(self) -> float | None:
        same = self._steps is None and np.ptp(self.radii) <= 1e-9 * self.radii[0]
        return float(self.radii[0]) if same else None

    def _is_packing(self) -> bool:
        return not self.overlapping
