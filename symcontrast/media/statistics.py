"""The forms in which a medium describes itself to the other packages."""

from collections.abc import Callable, Hashable, Iterator
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from symcontrast._base.arguments import Parameter
from symcontrast.numerics.arithmetic import Arithmetic
from symcontrast.numerics.profile import Profile

#: remember(key, compute) keeps what was prepared from a medium for as long as the medium lives.
Remember = Callable[[Hashable, Callable[[], Any]], Any]


class Radial(NamedTuple):
    """An isotropic medium's ``spectral`` density or its autocovariance, as a `Profile`.

    ``require_precision`` raises unless the profile can be had in an arithmetic.
    ``transform`` is that of `ClosedForm`, for an array of an arithmetic, if it is known in 3D.
    """

    profile: Profile
    spectral: bool
    require_precision: Callable[[Arithmetic], None] = lambda arithmetic: None
    transform: Callable[[np.ndarray, Arithmetic], np.ndarray] | None = None


class Directional(NamedTuple):
    """A spectral density as a function of the wave vector's components along the rows of ``span``.

    ``scale`` is the wave number of its main feature, and beyond ``reach`` it only decays.
    """

    density: Callable[..., np.ndarray]
    span: np.ndarray
    scale: float
    reach: float
    variance: float
    remember: Remember


class Smoothed(NamedTuple):
    """A disordered sample's spectrum.

    ``moments`` is the variance-weighted sum of n n over its directions, up to a multiple of the
    identity. ``bands`` gives a radial curve, its dependence on direction, and the axes it spans.
    """

    moments: np.ndarray
    bands: Callable[[], tuple[Any, Any, np.ndarray]]
    remember: Remember


class Crystal(NamedTuple):
    """The modes of a cell whose edges are the rows of ``periods``, up to any wave number.

    A sum should go at least to ``reach``. ``remainder(q, limit)`` is the mean density that a
    windowed sum leaves out, and ``marks`` are wave numbers that resolve it.
    """

    periods: np.ndarray
    variance: float
    modes: Callable[[float], Iterator[Any]]
    reach: float
    remainder: Callable[[np.ndarray, float], np.ndarray]
    marks: np.ndarray
    remember: Remember


class Discrete(NamedTuple):
    """The mean of some crystals' spectra; ``moments`` are as in `Smoothed`."""

    moments: np.ndarray
    crystals: tuple[Crystal, ...]
    broadening: float


Statistics = Radial | Directional | Smoothed | Discrete


class ClosedForm(NamedTuple):
    """The ``spectral`` density or the autocovariance as an expression, with exact parameters.

    Attributes:
        scale: the natural unit of its variable, if that is known.
        convergent: A_2 is known to converge.
        baxter: phi and the adhesion, if it is the Percus-Yevick density with 1 / scale as radius.
        stand_ins: pairs of a long parameter and the positive symbol that stands for it.
        transform: the one-sided transform, if it is known: in 3D the integral of r chi(r)
            exp(i p r) over r > 0, and in 1D that without the factor r. The variable is p.
        moments: known integrals of it times x**(n - 1) log(x)**m / m! over x, which is its
            variable over ``scale``; as (n, m, value).
    """

    expression: sp.Expr
    spectral: bool
    scale: sp.Expr | None = None
    convergent: bool = False
    baxter: tuple[sp.Expr, sp.Expr] | None = None
    stand_ins: tuple[tuple[sp.Expr, sp.Symbol], ...] = ()
    transform: sp.Expr | None = None
    moments: tuple[tuple[int, int, sp.Expr], ...] = ()


class IdenticalSpheres(NamedTuple):
    """Spheres of one radius. Those that do not overlap have S(0) in any arithmetic."""

    radius: Parameter
    forward_structure_factor: Callable[[Arithmetic], Any] | None = None


class Cell(NamedTuple):
    """One configuration, in a cell whose edges are the rows of ``periods``: spheres or an image.

    Attributes:
        specific_surface: gives the area of the interface in a unit volume.
        seam: the share of the interface that comes from wrapping a cell that is not periodic.
        is_exact: it is the medium itself, and not one draw of many.
        labels: the phase of each voxel, from 0, if an image has more than two or is continuous.
        layers: for spheres of more than two phases, entries (outer, inner, cell): within the
            spheres of that two-phase cell, the phase ``outer`` gives way to ``inner``.
        doubt: a warning for those who compute with its image, if that is a part of the sample.
    """

    periods: np.ndarray
    phi: float
    specific_surface: Callable[[], float]
    centers: np.ndarray = np.empty(0)
    radii: np.ndarray = np.empty(0)
    overlapping: bool = False
    image: np.ndarray | None = None
    periodic: bool = True
    seam: float = 0.0
    is_exact: bool = False
    labels: np.ndarray | None = None
    layers: tuple[tuple[int, int, Any], ...] = ()  # a NamedTuple cannot name its own type
    doubt: str = ""

    @property
    def dim(self) -> int:
        return len(self.periods)
