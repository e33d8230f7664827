"""A medium with a user's spectral density that depends on the direction of the wave vector."""

from collections.abc import Callable, Sequence
from itertools import product
from typing import Any

import numpy as np
import sympy as sp

from symcontrast._base.arguments import check_dim, numeric_fraction, real_array
from symcontrast._base.caching import cached_property
from symcontrast._base.warnings import warn
from symcontrast.algebra.gauges import centres
from symcontrast.codegen import generate
from symcontrast.codegen.landmarks import Landmarks
from symcontrast.media.cache import Memory
from symcontrast.media.medium import Medium
from symcontrast.media.samples import geometry
from symcontrast.media.samples.sample import refuse_dps
from symcontrast.media.statistics import Directional
from symcontrast.numerics.profile import locate_features
from symcontrast.numerics.roots import bisect


class AnisotropicMedium(Medium, Memory):
    """What `from_anisotropic_spectral_density` returns."""

    def __init__(
        self, function: Callable[..., Any], dim: int, phi: float, axes: tuple[int, ...]
    ) -> None:
        self.dim, self.phi, self.axes, self._function = dim, phi, axes, function

    def spectral_density(self, q: Any, dps: int | None = None, *, phases: Any = None) -> Any:
        """The spectral density at wave vectors ``q``, whose last axis runs over ``axes``.

        ``phases=(i, j)``, numbered from 1, gives the cross-spectrum of two phases. It is in double
        precision, and ``dps`` is refused.
        """
        refuse_dps(dps)
        vectors = real_array(q, "q")
        if vectors.shape[-1:] != (len(self.axes),):
            raise ValueError(
                f"q must hold wave vectors, with a last axis of length {len(self.axes)}; "
                f"its shape is {vectors.shape}"
            )
        sign = 1 if phases is None else float(sum(x for x, _ in self._polarized(phases)))
        return sign * self._density(*np.moveaxis(vectors, -1, 0))[()]

    def __repr__(self) -> str:
        return f"<AnisotropicMedium: dim={self.dim}, phi={self.phi:.6g}, axes={self.axes}>"

    def two_point_statistics(self) -> Directional:
        span, variance = np.eye(self.dim)[list(self.axes)], self.phi * (1 - self.phi)
        return Directional(self._density, span, *self._features, variance, self._remember_recent)

    def _raw(self, *components: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            values = np.broadcast_to(self._function(*components), components[0].shape)
        if np.iscomplexobj(values) and (np.abs(values.imag) > 1e-12 * np.abs(values.real)).any():
            raise ValueError("the spectral density must be real")
        return np.asarray(values.real, dtype=float)

    def _density(self, *components: np.ndarray) -> np.ndarray:
        values = self._raw(*components)
        if values.size and not (values.min() >= 0 and np.isfinite(values.max())):
            wrong = ~np.isfinite(values) | (values < -1e-12 * self._peak)
            if wrong.any():
                place = ", ".join(f"{part[wrong][0]:.4g}" for part in components)
                raise ValueError(
                    "a spectral density must be finite and not negative, but it is "
                    f"{values[wrong][0]:.4g} at q = ({place})"
                )
            return np.maximum(values, 0)
        return values

    def _rays(self, count: int) -> np.ndarray:
        rank = len(self.axes)
        return np.ones((1, 1)) if rank == 1 else geometry.even_directions(rank, count)

    @cached_property
    def _features(self) -> tuple[float, float]:
        """The wave number of the main feature, and that beyond which the density only decays."""

        def mean(q: np.ndarray) -> np.ndarray:
            values = self._raw(*(self._rays(31)[..., None] * q))
            return np.asarray(np.abs(np.nan_to_num(values, posinf=0.0)).mean(axis=0))

        try:
            return locate_features(mean, len(self.axes), [])
        except ValueError as cause:
            raise ValueError(
                f"the spectral density cannot be used: {cause}".split(";")[0]
            ) from None

    @cached_property
    def _probes(self) -> np.ndarray:
        return np.asarray(
            self._rays(101)[..., None] * self._features[0] * np.geomspace(0.03, 30, 50)
        )

    @cached_property
    def _peak(self) -> float:
        return float(np.nanmax(np.abs(self._raw(*self._probes))))

    def _check_even(self) -> None:
        ahead, behind = self._density(*self._probes), self._density(*-self._probes)
        if np.abs(ahead - behind).max() > 1e-9 * self._peak:
            raise ValueError("a spectral density is the same at q and -q, and this one is not")

    def stealthy_limit(self) -> float:
        """The least wave number, in any direction, at which the density is not zero."""
        rays = np.hstack([self._rays(20001), np.eye(len(self.axes))])
        low = 0.0
        for high in self._features[0] * 2 ** np.arange(-12, 1, 1 / 16):
            if self._density(*(rays * high)).any():
                break
            low = high
        return low and bisect(lambda q: not self._density(*(rays * q)).any(), low, high)


def _checked_axes(axes: Any, dim: int) -> tuple[int, ...]:
    chosen = np.atleast_1d(range(dim) if axes is None else axes)
    valid = chosen.dtype.kind in "iu" and chosen.ndim == 1 and set(chosen) <= set(range(dim))
    if not valid or len(set(chosen)) < chosen.size:
        raise ValueError(f"axes must be different integers from 0 to {dim - 1}, not {axes!r}")
    return tuple(map(int, chosen))


def _compiled(expression: sp.Expr, variables: Any, count: int) -> Callable[..., Any]:
    if not isinstance(variables, Sequence) or len(variables) != count:
        raise ValueError(f"variables must list the {count} symbols of the wave vector's components")
    if unknown := sorted(map(str, expression.free_symbols - set(variables))):
        raise ValueError(f"the spectral density holds {', '.join(unknown)}, which need numbers")
    if any(isinstance(x, sp.Symbol) and (x.is_nonnegative or x.is_nonpositive) for x in variables):
        raise ValueError("variables take both signs, so they must not be declared positive")
    return generate(expression, list(variables))


def _narrow_feature(expression: sp.Expr, variables: Sequence[sp.Symbol]) -> float | None:
    """The |q| of a narrow ring or spot, sought parallel to each axis through 0 and the centres."""
    for t in variables:
        others = [x for x in variables if x != t]
        places = (
            {0, *(c for c in centres(expression, x) if c.is_real and c.is_number)} for x in others
        )
        lines = np.array(list(product(*places)), dtype=float)
        landmarks = Landmarks(expression, t, others, generate)
        marks, _ = landmarks.find(-np.inf, np.inf, list(lines.T), len(lines))
        narrow = marks.narrow()
        if narrow.row.size:
            finest = narrow.step.argmin()
            return float(np.linalg.norm([narrow.place[finest], *lines[narrow.row[finest]]]))
    return None


def _vectorized(function: Callable[..., Any], count: int) -> Callable[..., Any]:
    """``function`` itself if it takes arrays, or else a loop over it."""
    try:
        with np.errstate(all="ignore"):
            function(*np.linspace(0.5, 1.5, 4 * count).reshape(count, 2, 2))
    except (TypeError, ValueError):
        try:
            function(*np.linspace(0.5, 1.5, count).tolist())
        except TypeError as cause:
            raise TypeError(
                f"the spectral density must take the wave vector's {count} components: {cause}"
            ) from None
        return np.vectorize(function, otypes=[float])
    return function


def from_anisotropic_spectral_density(
    spectral_density: sp.Expr | Callable[..., Any],
    variables: Sequence[sp.Symbol] | None = None,
    *,
    dim: int,
    phi: float,
    axes: Sequence[int] | None = None,
) -> AnisotropicMedium:
    r"""A medium whose spectral density depends on the direction of the wave vector.

    That is :math:`\int \chi(r)\, e^{-i q \cdot r}\, d^d r`. A ring or spot that is narrower than
    about 1% of its wave number may be missed; for an expression a warning tells of it.

    Args:
        spectral_density: an expression in ``variables``, or a callable such as ``f(qx, qy, qz)``.
        variables: the symbols of the components, for an expression.
        dim: 2 or 3.
        phi: the volume fraction of phase 2.
        axes: those along which the medium varies, if not all: one for a laminate, two for aligned
            fibres. The density then takes those components, and is the transform over them.

    Returns:
        The medium, which serves double precision only.

    >>> layers = from_anisotropic_spectral_density(
    ...     lambda q: 0.42 / (1 + q**2), dim=3, phi=0.3, axes=[2]
    ... )
    >>> float(layers.spectral_density([1.0]))
    0.21
    """
    check_dim(dim, (2, 3), "an anisotropic medium")
    fraction, chosen = numeric_fraction(phi, "an anisotropic medium"), _checked_axes(axes, dim)
    if isinstance(spectral_density, sp.Lambda):
        spectral_density, variables = spectral_density.expr, spectral_density.variables
    if isinstance(spectral_density, sp.Expr):
        function = _compiled(spectral_density, variables, len(chosen))
    elif not callable(spectral_density):
        raise TypeError(
            f"spectral_density must be a SymPy expression or a callable, not {spectral_density!r}"
        )
    elif variables is not None:
        raise TypeError("variables is for a SymPy expression; a callable takes the components")
    else:
        function = _vectorized(spectral_density, len(chosen))
    medium = AnisotropicMedium(function, int(dim), fraction, chosen)
    if not medium.is_pure:
        is_formula = isinstance(spectral_density, sp.Expr)
        if is_formula and (place := _narrow_feature(spectral_density, variables or ())):
            warn(
                f"the spectral density has a ring or spot near |q| = {place:.4g} that is narrower "
                "than about 1% of that, and the quadrature of an anisotropic A_2 may miss it; "
                "from_spectral_density resolves an isotropic ring of any width"
            )
        medium._check_even()
    return medium
