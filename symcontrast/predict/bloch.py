"""The permittivity of a periodic sample's Bloch wave, from the series at every order."""

from typing import Any

import numpy as np

from symcontrast._base.arguments import (
    check_flag,
    check_waves,
    number_between,
    unit_vector,
    whole_number,
)
from symcontrast._base.estimate import Estimate, Uncertain, average
from symcontrast._base.labels import elementwise
from symcontrast._base.warnings import warn
from symcontrast.integrals.cell.grid import Grid
from symcontrast.integrals.cell.refinement import Refinement, extrapolate
from symcontrast.media.samples.ensemble import check_sample
from symcontrast.media.statistics import Cell
from symcontrast.numerics.arithmetic import DOUBLE
from symcontrast.predict.choice import check_reference
from symcontrast.predict.dispersion import BlochRoot, BlochWave, Branch, zone_boundary
from symcontrast.predict.higher import diverges
from symcontrast.predict.problem import Problem, pose_problem
from symcontrast.theory.expansion import MAX_ORDER
from symcontrast.theory.phases import Comparison
from symcontrast.theory.waves.dielectric import Dielectric
from symcontrast.theory.waves.electromagnetic import Electromagnetic
from symcontrast.theory.waves.polarization import polarized_wave

BEYOND_ZONE = (
    "K lies beyond the cell's first Brillouin zone at some wave numbers: the result is the "
    "Bloch wave that continues the lowest band, and others may propagate beside it"
)
_TOLERANCE = {2: 1e-3, 3: 3e-3}  # what the default grids reach up to a contrast of about 10
_MARGIN = 0.4  # grids are refined until the error is this share of the tolerance
_MAX_WORK = 3 * 10**7  # pixels times steps on one grid, past which no finer one is tried
_MAX_WORK_AT_EDGE = 2 * 10**6  # at a band edge, finer grids gain too little for their cost
_HOPELESS = 0.3  # a relative error at which there is no result


@elementwise("k1", "k0", "eps1", "eps2")
def bloch_permittivity(
    sample: Any,
    k1: Any = None,
    eps1: Any = 1,
    eps2: Any = None,
    *,
    k0: Any = None,
    order: int | None = None,
    reference: int | None = None,
    direction: Any = None,
    polarization: Any = None,
    tolerance: float | None = None,
    grid: int | None = None,
    return_error: bool = False,
) -> Any:
    r"""The permittivity :math:`(K / k_0)^2` of the Bloch wave in a periodic sample.

    The paper takes the A_n at the wave vector of the reference phase. Here the wave vector K is
    kept free, and solves

    .. math:: K^2 = k_0^2\, \varepsilon_T(K, k_0) ,

    with :math:`\varepsilon_T` the part of the series' tensor that a wave along K feels. The sum of
    all orders is exact. K is continued from 0: it is complex in a gap, with Im K > 0, and is not
    folded back in the bands above. A `SymcontrastWarning` says where ``tolerance`` is missed, and
    where the result is NaN because the sum diverges or no root is found.

    The tolerance is missed right at a band edge. The result is NaN at a resonance of the cell, such
    as a lossless metal near eps2 = -eps1, and may be at a contrast beyond 1000 either way or
    several bands up. A disordered sample counts as a crystal's cell, and has no scattering loss.

    Args:
        sample: a `Lattice`, `Packing` or `Voxels`, as one cell of a crystal; or an ensemble.
        k1, eps1, eps2, k0, direction: as in `effective_permittivity`.
        order: the last A_n that is kept. The default sums all, as a continued fraction.
        reference: the reference phase. It matters only with ``order``, and is then 1 by default.
        polarization: in 2D, ``"TE"`` (the default, with the electric field in the plane) or
            ``"TM"``. In 3D a vector or the name of an axis, ``"y"`` by default: of two waves, the
            one nearer to it is taken.
        tolerance: the relative error to reach; the default is 1e-3 in 2D and 3e-3 in 3D.
        grid: pixels along the longest edge of the finest grid. The default refines as needed.
        return_error: return ``(value, error, stderr)``. ``error`` is the modulus of the distance
            from the exact result, the orders left out included; ``stderr`` is an ensemble's.

    Returns:
        The complex permittivity, in the shape to which the wave numbers and permittivities
        broadcast; with ``return_error``, three such arrays in a named tuple.

    >>> from symcontrast import media
    >>> eps = bloch_permittivity(media.Lattice(dim=2, phi=0.25), 1.6037, eps1=1, eps2=4)
    >>> print(f"{eps.real:.2f}")
    1.38
    """
    sample = check_sample(sample)
    cells, waves = sample.periodic_cells(), check_waves(k1, k0, eps1, eps2)
    order = None if order is None else whole_number(order, "order", 1, MAX_ORDER)
    tolerance = check_tolerance(tolerance, sample.dim)
    check_flag(return_error, "return_error")
    problem = pose_problem(sample, waves, check_reference(reference), direction=direction)(DOUBLE)
    frame, wave = wave_frame(unit_vector(direction, sample.dim), polarization)
    if not all(cell.periodic for cell in cells):
        warn("sample is not periodic; the result is that of a crystal with the image as its cell")

    def solve(order: int | None) -> Uncertain:
        return average([_solve(c, problem, frame, wave, order, tolerance, grid) for c in cells])

    result = solve(order)
    warn_of_misses(result, problem, tolerance, order)
    if return_error and order is not None:
        whole = solve(None)
        result = result._replace(error=np.abs(result.value - whole.value) + whole.error)
    result = Uncertain(*(part.reshape(waves["eps1"].shape)[()] for part in result))
    return result if return_error else result.value


def check_tolerance(tolerance: Any, dim: int) -> float:
    """The relative error to reach on a grid; None gives the default."""
    return (
        _TOLERANCE[dim] if tolerance is None else number_between(tolerance, "tolerance", 1e-5, 0.1)
    )


def wave_frame(axis: np.ndarray, polarization: Any) -> tuple[np.ndarray, Dielectric]:
    """Unit vectors with the polarization first and ``axis`` last; and the wave."""
    if axis.size == 2:
        return np.array([[-axis[1], axis[0]], axis]), polarized_wave(2, polarization)
    if isinstance(polarization, str) and polarization in ("x", "y", "z"):
        polarization = np.eye(3)["xyz".index(polarization)]
    elif polarization is None or isinstance(polarization, str):
        if polarization not in (None, "TE"):
            raise ValueError(
                f"polarization={polarization!r} does not fit dim=3, which takes a vector, 'x', 'y' "
                "or 'z'; 'TM' needs dim=2"
            )
        polarization = (0, 1, 0) if abs(axis[1]) < 0.9 else (0, 0, 1)
    third = np.cross(axis, unit_vector(polarization, 3, "polarization"))
    if np.linalg.norm(third) < 1e-6:
        raise ValueError("polarization must not be parallel to direction")
    third = unit_vector(third, 3)
    return np.array([np.cross(third, axis), third, axis]), Electromagnetic()


def _solve(
    cell: Cell,
    problem: Problem,
    frame: np.ndarray,
    wave: Dielectric,
    order: int | None,
    tolerance: float,
    grid: int | None,
) -> Estimate:
    """One sample at every point of the problem."""
    result = Estimate(problem.eps[int(cell.phi)].copy(), problem.k.real * 0)
    if cell.phi in (0, 1):
        return result
    refinement, boundary = Refinement(cell, grid), zone_boundary(cell.periods, frame[-1])
    vacuum = problem.raw_wave_number(np.ones_like(problem.k))
    for i in np.flatnonzero(problem.eps[0] != problem.eps[1]):
        eps = problem.eps[:, i].tolist()
        comparison = problem.comparison if order else _best_comparison(eps)
        if eps[comparison.q - 1] == 0:
            raise ValueError(f"eps{comparison.q} = 0 cannot be the reference phase")
        phases = comparison.values(eps, cell.phi)
        bloch = BlochWave(complex(vacuum[i]), *phases, comparison, frame, wave, order)
        result.value[i], result.bound[i] = converge(bloch, refinement, tolerance)
    if (np.abs((vacuum * np.sqrt(result.value)).real) > 1.02 * boundary).any():
        warn(BEYOND_ZONE)
    return result


def _best_comparison(eps: list[complex]) -> Comparison:
    """The dielectric with the longer waves, whose Bragg poles lie above the lowest band."""
    ranks = [(value.real <= 0, not value, abs(value)) for value in eps]
    return Comparison.about(1 + ranks.index(min(ranks)))


def converge(wave: Any, refinement: Refinement, tolerance: float) -> tuple[complex, float]:
    """The root in the limit of small pixels, or NaN."""
    branch, failure = Branch(wave), (complex("nan"), np.inf)
    if wave.order is not None and not wave.inverse_beta:
        return failure
    grids: list[Grid] = []
    roots: list[BlochRoot | None] = []

    def compute(grid: Grid) -> Estimate:
        grids.append(grid)
        wave.work.clear()
        roots.append(root := branch.solve(grid))
        value, error = failure if root is None else (root.eps, root.error)
        return Estimate(np.array(value), np.array(error))

    def allowed(eps: np.ndarray) -> Any:
        affordable = _MAX_WORK_AT_EDGE if branch.at_edge else _MAX_WORK
        futile = sum(wave.work) > affordable
        return np.inf if futile else _MARGIN * tolerance * np.abs(eps)

    limit = extrapolate(levels := refinement.levels(wave.largest_wave_number), compute, allowed)
    value, error = complex(limit.value), float(limit.bound)
    if len(roots) > 1 and roots[-2] and roots[-1]:
        ratio = levels[len(roots) - 2].step / levels[len(roots) - 1].step
        error = max(error, _error_at_edge(value, roots[-2], roots[-1], ratio))
    if not error <= _HOPELESS * abs(value):
        return failure
    if wave.order is not None:
        terms = wave.operator(grids[-1], value).coefficients(wave.order)
        sizes = np.abs(terms).max(axis=(1, 2)) / abs(wave.inverse_beta) ** np.arange(1, wave.order)
        if diverges(sizes / wave.phi, tolerance):
            return failure
    if branch.root is not None and (
        not branch.root.eps.imag or value.imag * branch.root.eps.imag < 0
    ):
        value = complex(value.real)  # extrapolating across a band edge must not make gain
    return value, error


def _error_at_edge(value: complex, coarse: BlochRoot, fine: BlochRoot, ratio: float) -> float:
    """The error of ``value`` if finer grids may bring the root to a band edge, and otherwise 0.

    There eps is linear in the slope, and it is the slope's square that is smooth in the pixel size.
    That is continued as if it converged at first order only.
    """
    rest = (fine.slope**2 - coarse.slope**2) / (ratio - 1)
    if abs(fine.slope) > 0.5 or abs(rest) <= 0.3 * abs(fine.slope) ** 2:
        return 0.0
    slope = fine.slope * np.sqrt(1 + rest / (fine.slope**2 or 1) + 0j)
    rate = (fine.eps - coarse.eps) / (fine.slope - coarse.slope)
    return abs(fine.eps + rate * (slope - fine.slope) - value)


def warn_of_misses(result: Uncertain, problem: Any, tolerance: float, order: int | None) -> None:
    """Say where a Bloch wave is NaN, and where its error exceeds the tolerance."""
    if (failed := np.isnan(result.value)).any():
        advice = "The cell may be resonant, or the contrast or wave number too large"
        advice = "Leave out order to sum the whole series" if order else advice
        warn(
            f"the series diverges, or its sum has no root that settles, "
            f"{problem.where(failed)}; the result there is NaN. {advice}"
        )
    if (missed := result.error > tolerance * np.abs(result.value)).any():
        worst = (result.error[missed] / np.abs(result.value[missed])).max()
        warn(
            f"the Bloch wave misses the tolerance {tolerance:g} "
            f"{problem.where(missed)}: its relative error may be {worst:.1e}. "
            "A larger grid may help"
        )
