"""A trial for the effective medium, as the comparison medium of the visits to the samples."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.constants import golden
from scipy.spatial.transform import Rotation

from symcontrast._base.caching import cached_property
from symcontrast.integrals.cell.open_cell import Green
from symcontrast.media.statistics import Cell
from symcontrast.numerics.arithmetic import DOUBLE
from symcontrast.predict.coherent.visit import Ray, Visit
from symcontrast.predict.waves.mixed import WaveProblem, ridge_for

_NO_CONTRAST = 1e-12


def _rotations(dim: int, index: int, count: int) -> np.ndarray:
    """Sets of perpendicular axes for one sample. Its static anisotropy cancels within each."""
    if dim == 3:
        return Rotation.random(count, np.random.default_rng(index)).as_matrix()
    angles = (np.arange(count) + index * golden % 1) * np.pi / (2 * count)
    return np.array([[[np.cos(x), np.sin(x)], [-np.sin(x), np.cos(x)]] for x in angles])


@dataclass(frozen=True)
class Trial:
    """One frequency about one comparison medium. ``pose`` gives the problem about any moduli."""

    problem: WaveProblem
    pose: Callable[[np.ndarray], WaveProblem]

    @property
    def k(self) -> complex:
        return complex(self.problem.k[0])

    @property
    def kappas(self) -> np.ndarray:
        """The wave numbers of all modes."""
        return self.k * self.problem.ratios[0].astype(complex)

    def _about(self, C: np.ndarray) -> "Trial":
        tables = self.problem.tables
        free = [1.0] * len(tables.green.moduli)  # any value serves for one that C does not fix
        moduli = DOUBLE.evaluate(tables.moduli_of, C[None], *free)[..., 0].T
        return replace(self, problem=self.pose(moduli))

    def static(self) -> "Trial":
        """About the Hashin-Shtrikman medium of the present one."""
        problem = self.problem
        mean = problem.parts.mean(problem.parameters)
        return self._about((problem.C + problem.algebra.contrast(mean, problem.D))[0])

    def moved(self, factor: complex) -> "Trial":
        """With all wave numbers times ``factor``, as far as that gives no gain."""
        angles = np.arctan2(np.abs(self.kappas.imag), self.kappas.real)
        turn = np.clip(np.angle(factor), -angles.min(), np.pi - angles.max())
        scale = np.where(self.problem.rest[0].any(axis=1), abs(factor) * np.exp(1j * turn), 1)
        return self._about(self.problem.C[0] * np.outer(scale, scale))

    @cached_property
    def _units(self) -> np.ndarray:
        """What makes the rows alike in size, whatever the units of the moduli."""
        units = np.sqrt(np.diag(ridge_for(self.problem.C, self.problem.C, 1)[0]))
        return units[:, None]

    @cached_property
    def _operator(self) -> dict[str, Any]:
        """The fields of a `Visit` that do not depend on the sample."""
        problem, scale = self.problem, self._units * self._units.T
        parameters = problem.parameters[problem.parts.of_each_phase, 0] / scale
        sizes = np.abs(parameters).max(axis=(0, 2))
        rows = np.flatnonzero(~(sizes < min(_NO_CONTRAST, sizes.max() / 2)))
        block = (..., *np.ix_(rows, rows))
        powers = np.array(problem.tables.powers)
        from_k = self.k ** (2 * self.kappas.size - powers.sum(axis=1))
        numerator = (problem.green(np.diag(from_k)) * scale)[block]
        used = numerator.any(axis=(1, 2))
        D = (problem.D[0] * scale)[block]
        return {
            "green": Green(numerator[used], powers[used], self.kappas, D, problem.frame),
            "C": problem.C[0] / scale,
            "rows": rows,
            "parameters": parameters[block],
            "k": self.k,
        }

    @property
    def contrast(self) -> float:
        """The mean square of L, in units of the comparison medium's moduli."""
        sizes = np.abs(self.problem.parameters[:, 0] / (self._units * self._units.T)).max((1, 2))
        return float(self.problem.parts.mean(sizes**2))

    def _along(self, axes: np.ndarray) -> Ray:
        """Along the first of these axes, which are given in the problem's frame."""
        green, rest = self.problem.tables.green, self.problem.rest[0]
        own, size = green.modes[self.problem.mode].component, rest.shape[1]
        u = (axes if size == len(axes) else np.eye(size))[own, :, None]
        gradient = np.tensordot(axes[0], self.problem.tables.gradients, axes=1)
        return Ray(
            axes[0] @ self.problem.frame, self._units * gradient @ u, self._units * rest @ u, 0
        )

    @cached_property
    def can_turn(self) -> bool:
        """Whether u is a scalar or a vector, so that a turned wave is a wave again."""
        ray = self._along(_rotations(len(self.problem.frame), 1, 1)[0])
        B = np.tensordot(self.problem.frame @ ray.axis, self.problem.tables.gradients, axes=1)
        B, field = self._units * (B + self.problem.rest[0]), ray.gradient + ray.rest
        force = B.T @ self._operator["C"] @ field
        return bool(np.linalg.norm(force) < 1e-8 * np.linalg.norm(B) * np.linalg.norm(field))

    def turned_rays(self, index: int, sets: int) -> tuple[Ray, ...]:
        """Waves along each of some sets of perpendicular axes."""
        rotations = _rotations(len(self.problem.frame), index, sets)
        return tuple(self._along(np.roll(x, -n, axis=0)) for x in rotations for n in range(len(x)))

    def ray(self, coupled: bool) -> tuple[Ray, ...]:
        """The wave that was asked for; if ``coupled``, with all the components of u."""
        problem = self.problem
        if not coupled:
            return (self._along(np.eye(len(problem.frame))),)
        own = problem.tables.green.modes[problem.mode].component
        parts = (self._units * part[0] for part in (problem.gradient, problem.rest))
        return (Ray(problem.frame[0], next(parts), next(parts), own),)

    def visit(self, cell: Cell, **settings: Any) -> Visit:
        """The job for one cell."""
        return Visit(cell=cell, **self._operator, **settings)
