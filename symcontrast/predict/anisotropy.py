"""A medium's anisotropy at k = 0, and the static permittivity that a wave feels in it."""

import numpy as np

from symcontrast.integrals.two_point import two_point_estimate
from symcontrast.media.statistics import Radial, Smoothed
from symcontrast.numerics.arithmetic import DOUBLE
from symcontrast.predict.fields import Field
from symcontrast.predict.problem import Problem
from symcontrast.theory.kernels import Component
from symcontrast.theory.waves.dielectric import Dielectric

#: A static A_2 of this share of phi (1 - phi) is more than a disordered sample has by chance.
#: Grains that are stretched by about a third have it.
_CLEAR = 0.15


def static_two_point(field: Field, direction: np.ndarray) -> np.ndarray:
    """The tensor A_2 at k = 0, which vanishes in a macroscopically isotropic medium."""
    medium, origin = field.medium, np.zeros(1, dtype=complex)
    if isinstance(medium.two_point_statistics(), Radial):
        return np.zeros((medium.dim, medium.dim))
    return (
        two_point_estimate(medium, origin, Component(medium.dim, "tensor"), direction, DOUBLE)
        .value[0]
        .real
    )


def is_clearly_anisotropic(field: Field, static: np.ndarray) -> bool:
    return bool(static.any() and np.linalg.norm(static, 2) > _CLEAR * field.variance)


def anisotropy(problem: Problem, wave: Dielectric) -> tuple[bool, np.ndarray | None]:
    """Whether it is clear; and the static two-point term [point], or None if that vanishes."""
    fields = problem.fields if wave.components(problem.medium.dim) > 1 else []
    if all(isinstance(field.medium.two_point_statistics(), Radial) for field, _ in fields):
        return False, None
    found = [(field, static_two_point(field, problem.direction), x) for field, x in fields]
    if not any(static.any() for _, static, _ in found):
        return False, None
    clear = any(is_clearly_anisotropic(field, static) for field, static, _ in found)
    return clear, np.sum([np.multiply.outer(x, static) for _, static, x in found], axis=0)


def static_tensor(problem: Problem, wave: Dielectric) -> np.ndarray | None:
    """The static estimate at each point, unless the medium is isotropic or may be so."""
    clear, static = anisotropy(problem := problem.in_double(), wave)
    if static is None or (
        not clear and isinstance(problem.fields[0][0].medium.two_point_statistics(), Smoothed)
    ):
        return None
    return problem.evaluate(problem.series_kernel(wave, tensor=True), static)


def across(tensors: np.ndarray, axis: np.ndarray) -> np.ndarray:
    """The permittivity of a wave along ``axis``, whose D has no part along it; in 3D the mean."""
    column, row = tensors @ axis, axis @ tensors
    total = np.einsum("...ii", tensors) - (column * row).sum(axis=-1) / (column @ axis)
    return np.asarray(total / (axis.size - 1))
