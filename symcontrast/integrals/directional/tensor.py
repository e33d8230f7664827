"""The tensor A_2 of samples and anisotropic media."""

from typing import Any

import numpy as np

from symcontrast._base.estimate import Estimate
from symcontrast.integrals.directional.density import directional_parts
from symcontrast.integrals.directional.discrete import discrete_parts
from symcontrast.integrals.directional.incidence import Incidence, LocalReflection, Reflection
from symcontrast.integrals.directional.smoothed import smoothed_parts
from symcontrast.integrals.projection import project
from symcontrast.media.statistics import Directional, Discrete, Smoothed
from symcontrast.theory.kernels import Component


def ray_sums(spectrum: Any, k: np.ndarray, incidence: Incidence) -> tuple[np.ndarray, np.ndarray]:
    """The variance-weighted static sums, and the summed pole for ``k`` in the first quadrant."""
    routes: dict[type, Any] = {
        Directional: directional_parts,
        Discrete: discrete_parts,
        Smoothed: smoothed_parts,
    }
    return routes[type(spectrum)](spectrum, k, incidence)


def tensor_two_point(
    spectrum: Directional | Smoothed | Discrete,
    k: np.ndarray,
    component: Component,
    axis: np.ndarray,
) -> Estimate:
    """A_2 at a vector of wave numbers with Im k >= 0, in double precision. No bound is known."""
    incidence = (LocalReflection if component.local else Reflection)(
        tuple(axis.tolist()), component.wave
    )
    tensors = np.zeros((k.size, axis.size, axis.size), dtype=complex)
    moving = np.flatnonzero(k)
    # A_2(-conj k) = conj A_2(k)
    points, inverse = np.unique(np.abs(k[moving].real) + 1j * k[moving].imag, return_inverse=True)
    moments = getattr(spectrum, "moments", None)  # a sample's are exact
    if points.size or moments is None:
        summed, dynamic = ray_sums(spectrum, points, incidence)
        tensors[moving] = dynamic[inverse]
        moments = summed.reshape(axis.size, -1) if moments is None else moments
    tensors.imag *= np.sign(k.real)[:, None, None]
    # The static part has no trace, and a symmetry that makes it vanish must leave no rounding.
    static = incidence.finish(moments.ravel(), resonant=False) * (component.projection != "trace")
    static[np.abs(static) < 1e-13 * np.trace(moments)] = 0
    return Estimate(project(tensors + static, component.projection, axis) + 0j)
