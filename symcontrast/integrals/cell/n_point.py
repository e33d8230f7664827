"""A_n of a sample at any order or of a model to the third, and the three-point parameter."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np

from symcontrast._base.arguments import check_wave_numbers, unit_vector, whole_number
from symcontrast._base.estimate import Estimate, Uncertain, average
from symcontrast._base.warnings import warn
from symcontrast.codegen import Kernel, generate
from symcontrast.integrals.cell.grid import Grid
from symcontrast.integrals.cell.operator import CellOperator, cell_multiplier
from symcontrast.integrals.cell.refinement import Refinement, extrapolate
from symcontrast.integrals.cell.symbolic import zeta_from_coefficients
from symcontrast.integrals.cell.window import least_width, window_patch
from symcontrast.integrals.projection import project
from symcontrast.integrals.three_point.model import model_three_point
from symcontrast.integrals.three_point.smoothed import lost_to_window, warn_of_few_wavelengths
from symcontrast.integrals.two_point import check_projection, two_point_estimate
from symcontrast.media.generators.drawing import DRAWABLE, can_draw
from symcontrast.media.medium import Medium
from symcontrast.media.samples.ensemble import check_medium, check_sample
from symcontrast.media.statistics import Cell
from symcontrast.numerics.arithmetic import DOUBLE
from symcontrast.symbols import phi
from symcontrast.theory.exclusion import coefficient_symbol
from symcontrast.theory.expansion import MAX_ORDER
from symcontrast.theory.kernels import Component
from symcontrast.theory.phases import Comparison
from symcontrast.theory.waves.polarization import polarized_wave

# The errors aimed at, in units of zeta. A disordered sample has a larger statistical one.
_AIM = {2: 3e-4, 3: 2e-3}
_DISORDERED_AIM = 5e-3
_ROUNDING = 1e-13
_MAX_WORK = 15 * 10**6  # pixels times steps on one grid, past which no finer one is tried
_LEAST_GRAINS = 6  # across a smoothed cell; a grain is about the radius of a sphere


def _is_narrow(cell: Cell) -> bool:
    if cell.phi in (0, 1):
        return False
    grain = cell.dim * cell.phi * (1 - cell.phi) / cell.specific_surface()
    return least_width(cell.periods) < _LEAST_GRAINS * grain


@dataclass(frozen=True)
class CellSeries:
    """A_2 ... A_order of a medium's cells, for a wave along the unit vector ``axis``.

    ``beta`` is the largest modulus of the sphere's parameter that they will be summed with.
    ``extra`` computes one more tensor from the operator. It comes last, and is projected and
    extrapolated with the others, which are then that operator's own even in a smoothed cell.
    """

    medium: Medium
    order: int
    component: Component
    axis: np.ndarray
    comparison: Comparison
    grid: Any = None
    beta: float = 0.0
    extra: Callable[[CellOperator], Estimate] | None = None

    def of_each(self, k: np.ndarray) -> list[Estimate]:
        """For each cell, the coefficients along the second axis at a vector of wave numbers."""
        cells = self.medium.periodic_cells()
        if k.any() and not self.medium.is_discrete and any(map(_is_narrow, cells)):
            warn(
                "the cell is too narrow for its grains to stand for a disordered medium, so that "
                "the smoothed A_n are biased; use a larger sample, or sample.discrete()"
            )
        elif self.order > 3 and self.extra is None and not self.medium.is_discrete:
            warn_of_few_wavelengths(cells, k)
        return [self._of(cell, k) for cell in cells]

    def mean(self, k: np.ndarray) -> Estimate:
        """The mean of `of_each` over the cells."""
        return Estimate._make(np.mean(part, axis=0) for part in zip(*self.of_each(k), strict=True))

    def _of(self, cell: Cell, k: np.ndarray) -> Estimate:
        (_, projection, local, wave), axis = self.component, self.axis
        order, extra = self.order, self.extra
        dim, count = cell.dim, order - 1 + (extra is not None)
        shape = (k.size, count, *((dim, dim) if projection == "tensor" else ()))
        result = Estimate(np.zeros(shape, complex), np.zeros(shape), np.zeros(shape, complex))
        if cell.phi in (0, 1):
            return result
        refinement, discrete = Refinement(cell, self.grid), self.medium.is_discrete
        # The static operator's norm is d - 1, so that A_n is at most its power times the variance.
        # Where beta times that norm exceeds 1, the sum magnifies the errors of the late terms.
        growth = max(1, (dim - 1) / max(1, (dim - 1) * self.beta))
        scale = cell.phi * (1 - cell.phi) * np.r_[1, (dim - 1.0) * growth ** np.arange(order - 2)]
        scale = np.r_[scale, scale[:1]][:count].reshape(-1, *[1] * (len(shape) - 2))
        aim = _AIM[dim] if discrete else _DISORDERED_AIM

        def at(wave_number: complex) -> Estimate:
            wave_number += 1j * self.medium.broadening * abs(wave_number.real) * discrete
            wave_vector = wave_number * axis * (not local)
            levels, patch = refinement.levels(abs(wave_number)), None
            if wave_number and not discrete:
                patch = window_patch(cell.periods, wave_vector, wave_number, wave)
            work = [0]

            def compute(pixels: Grid) -> Estimate:
                multiplier = cell_multiplier(pixels, wave_vector, wave_number, wave, patch)
                operator = CellOperator(pixels, multiplier, self.comparison)
                value = operator.coefficients(order)
                error = np.zeros(value.shape)
                if patch is not None and order > 2 and extra is None:
                    lost = lost_to_window(pixels, wave_vector, wave_number, wave)
                    value[1] += self.comparison.share(cell.phi) * lost
                if extra is not None:
                    more = extra(operator)
                    value, error = np.r_[value, [more.value]], np.r_[error, [more.bound]]
                work.append(operator.steps * pixels.fraction.size)
                return Estimate(
                    project(value, projection, axis), project(error, projection, axis, True)
                )

            def allowed(value: np.ndarray) -> Any:
                return np.inf if work[-1] > _MAX_WORK else aim * (scale + np.abs(value))

            return extrapolate(levels, compute, allowed)

        distinct, places = np.unique(k, return_inverse=True)
        for place, wave_number in enumerate(distinct):
            value, error, drift = at(complex(wave_number))
            result.drift[places == place] = drift
            result.value[places == place] = value
            error = error + _ROUNDING * (scale + np.abs(value))
            result.bound[places == place] = error + cell.seam * np.abs(value)
        return result


def check_geometry(medium: Medium, order: int) -> None:
    """Raise unless a medium without cells has its coefficients through ``order``."""
    if order > 3 or not can_draw(medium):
        others = f", one of the models {DRAWABLE}, or give three_point or zeta"
        raise ValueError(
            f"order={order} needs more than the {'three' if can_draw(medium) else 'two'}-point "
            f"statistics of medium: use a sample{others if order == 3 else ''}"
        )


def _checked(sample: Any) -> Medium:
    return check_medium(sample) if can_draw(sample) else check_sample(sample, models=DRAWABLE)


def _of_model(
    medium: Medium,
    k: np.ndarray,
    order: int,
    component: Component,
    axis: np.ndarray,
    comparison: Comparison,
    grid: Any,
) -> Uncertain:
    """A_2, and A_3 if ``order`` is 3, along the second axis."""
    check_geometry(medium, order)
    value, bound, _ = two_point_estimate(medium, k, component, axis, DOUBLE)
    terms = [Uncertain(value, np.abs(bound), np.full(value.shape, np.nan))]
    if order == 3:
        terms.append(model_three_point(medium, k, component, axis, comparison, grid))
    return Uncertain(*(np.stack(part, axis=1) for part in zip(*terms, strict=True)))


def n_point(
    sample: Any,
    k: Any,
    order: Any = 3,
    projection: str = "trace",
    *,
    reference: int = 1,
    direction: Any = None,
    polarization: str | None = None,
    grid: int | None = None,
) -> Uncertain:
    r"""A_n of a sample or a model, for n = ``order``, as ``(value, error, stderr)``.

    With I the indicator of the phase p that is not the reference, h the interaction
    :math:`d\varepsilon_q H` and :math:`M_n = \langle I (h I)^{n-1} \rangle`,

    .. math:: \phi_p^2 \beta^2 \Big(\sum_{n \ge 1} M_n \beta^n\Big)^{-1}
              = \phi_p \beta - \sum_{n \ge 2} A_n \beta^n .

    The pixel size is extrapolated to zero, in double precision. By default a grid has at most
    1215**2 or 135**3 pixels, or an image's own voxels; none may have more than 2**25.

    A discrete sample is one cell of a crystal, with a pole wherever the modulus of K + G is k;
    ``sample.discrete(b)`` gives k the imaginary part b times its real one. In a smoothed sample h
    is faded out over the cell, which removes those poles. That holds while correlations die out
    within a quarter of the cell. From A_3 on the cell must also span several wavelengths, or else
    the loss is too small. `two_point` smooths by a radial average instead, so the two A_2 agree
    only within their statistical errors.

    Voxels are exact cubes. An image too large to be cut into finer pixels takes its error from
    coarser copies. That is usually 2 to 20 times the true error, but can fall short of it on a
    ``grid`` coarser than the image's features. An image that is not periodic is wrapped, and the
    seam's share of the interface is added to the relative error.

    A model has A_2 and A_3; a subclass of one needs a sample. `OverlappingSpheres` and `Debye` have
    them by quadrature, with its ``error``. `Debye` stands for dead leaves: spheres of random size
    fall until they cover space, each of phase 2 with the probability phi, and in 2D it is their
    plane section. `HardSpheres` and `SphereMixture` draw packings, the same each time, and keep
    them; a sweep is interpolated. Their errors leave out the packings' finite width, and the
    approximation in the model's structure factor.

    Args:
        sample: a `Lattice`, `Packing`, `Voxels` or an ensemble; or one of those models.
        k: wave numbers in the reference phase, with Im k >= 0.
        order: n, from 2 to 100; or a list of them, which adds a first axis to the results.
        projection: as in `two_point`.
        reference: the reference phase, 1 or 2. A_n depends on it for n >= 3.
        direction: of the wave vector; the default is the x axis.
        polarization: in 2D, ``"TE"`` (the default, with the field in the plane) or ``"TM"``.
        grid: pixels along the longest edge of the finest grid. The default refines as needed.

    Returns:
        A named tuple of arrays in the shape of ``k``, with two more axes for a tensor. ``error``
        estimates what the grid leaves. ``stderr`` is the standard error of an ensemble or of a
        model's packings, and otherwise NaN.

    >>> from symcontrast import media
    >>> a3 = n_point(media.Lattice(dim=2, phi=0.25), 1.0, 3, "transverse")
    >>> print(f"{a3.value.real:.3f}")
    0.002
    """
    sample = _checked(sample)
    component = Component(sample.dim, projection, wave=polarized_wave(sample.dim, polarization))
    check_projection(projection, sample.dim, component.wave)
    several = isinstance(order, list | tuple | range) or np.ndim(order) == 1
    orders = [whole_number(n, "order", 2, MAX_ORDER) for n in (order if several else [order])]
    if not orders:
        raise ValueError("order is empty")
    waves = check_wave_numbers(k, "k")
    axis, comparison = unit_vector(direction, sample.dim), Comparison.about(reference)
    numbers, settings = waves.astype(complex).ravel(), (component, axis, comparison, grid)
    if can_draw(sample):
        terms = _of_model(sample, numbers, max(orders), *settings)
    else:
        terms = average(CellSeries(sample, max(orders), *settings).of_each(numbers))

    def arrange(part: np.ndarray) -> Any:
        chosen = np.moveaxis(part, 1, 0)[np.array(orders) - 2]
        chosen = chosen.reshape(len(orders), *waves.shape, *part.shape[2:])
        return chosen if several else chosen[0]

    return Uncertain(*map(arrange, terms))


@cache
def _zeta_kernel(dim: int) -> Kernel:
    a2, a3 = (coefficient_symbol("A", n, dim) for n in (2, 3))
    return generate(zeta_from_coefficients(dim, a2, a3), [phi, a2, a3])


def zeta(sample: Any, *, reference: int = 1, grid: int | None = None) -> Uncertain:
    r"""The static three-point parameter of phase 2, as ``(value, error, stderr)``:

    .. math:: \zeta_2 = \frac{\mathrm{Tr}\,(A_3 + A_2^2 / \phi_2)}{d\,(d - 1)\,\phi_1 \phi_2}
              \quad (k = 0).

    A_2 vanishes for a macroscopically isotropic medium; with it, an anisotropic one has the zeta
    of its randomly oriented pieces. The methods and their limits are those of `n_point`.

    Args:
        sample: a `Lattice`, `Packing`, `Voxels` or an ensemble; or a model that `n_point` takes.
        reference: the reference phase. 2 gives the zeta of phase 1, which is 1 - zeta_2.
        grid: pixels along the longest edge of the finest grid. The default refines as needed.

    Returns:
        A named tuple of three floats, with the errors of `n_point`.

    >>> from symcontrast import media
    >>> print(f"{zeta(media.Lattice(dim=2, phi=0.5)).value:.3f}")
    0.038
    >>> print(f"{zeta(media.OverlappingSpheres(dim=3, phi=0.4, radius=1)).value:.3f}")
    0.230
    """
    sample, comparison, results = _checked(sample), Comparison.about(reference), []
    cells, dim = sample.periodic_cells(), sample.dim
    if pure := [float(x.phi) for x in cells or [sample] if float(x.phi) in (0, 1)]:
        raise ValueError(f"sample is a pure phase (phi = {pure[0]:g}), which has no zeta")
    if not cells:
        a3 = n_point(sample, 0, reference=reference, grid=grid)
        kernel = partial(_zeta_kernel(dim), comparison.share(float(sample.phi)), 0 * np.eye(dim))
        unit = float(kernel(np.eye(dim)))
        value, error, stderr = (unit * float(part.real) for part in a3)
        return Uncertain(min(max(value, 0.0), 1.0), error, stderr)
    series = CellSeries(sample, 3, Component(dim, "tensor"), np.eye(dim)[0], comparison, grid)
    for cell, terms in zip(cells, series.of_each(np.zeros(1)), strict=True):
        kernel = partial(_zeta_kernel(dim), comparison.share(cell.phi))
        tensors = terms.value[0].real
        error = kernel(*(np.abs(tensors) + terms.bound[0])) - kernel(*np.abs(tensors))
        results.append(Estimate(kernel(*tensors), error))
    return Uncertain(*map(float, average(results)))
