"""How the expansions for several exclusion regions converge on one sample."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy as sp

from symcontrast._base.arguments import check_waves, unit_vector, whole_number
from symcontrast._base.estimate import Estimate
from symcontrast.checks.report import Report, Verdict
from symcontrast.codegen import Kernel
from symcontrast.integrals.cell.n_point import CellSeries
from symcontrast.integrals.cell.operator import CellOperator
from symcontrast.integrals.two_point import check_projection
from symcontrast.media.samples.ensemble import check_sample
from symcontrast.numerics.arithmetic import DOUBLE
from symcontrast.predict.bloch import check_tolerance
from symcontrast.predict.choice import check_reference
from symcontrast.predict.dispersion import inverse_parameter
from symcontrast.predict.higher import diverges, largest_parameter, terms_kernel
from symcontrast.predict.problem import phase_kernel, pose_problem, two_point_formula
from symcontrast.symbols import beta, phi
from symcontrast.theory.exclusion import Exclusion
from symcontrast.theory.expansion import Expansion
from symcontrast.theory.series import Series

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAX_ORDER = 30
_CAPTION = "Relative error (? where it may be the grid's)"
_COARSEST = 0.01  # a sum with a larger relative error is not the sample's
_NOTICEABLE = 0.1  # share of the tolerance below which an error or a term changes no verdict
_FLOOR = 1e-8  # the continued fraction resolves no smaller error


@dataclass(frozen=True, eq=False)
class ConvergenceReport(Report):
    """What `check_convergence` found.

    Each dictionary has an entry for each exclusion region, under its name. An error that may be
    the grid's has a ``?`` in the printed table. That happens in 3D past eps_p / eps_q = 4, where
    the sphere's late terms magnify the grid's error; a larger ``grid`` lowers it.

    Attributes:
        orders: 1, 2, ..., so that the two-point formula is the second entry.
        values: eps_e at each of the orders.
        grid_errors: what the grid leaves in `errors`.
        limit: the sum of all orders.
        limit_error: what the grid leaves in that sum.
        diverging: the regions whose terms grow by more than the grid explains.
        tolerance: the relative error that counts as converged.
    """

    orders: np.ndarray
    values: dict[str, np.ndarray]
    grid_errors: dict[str, np.ndarray]
    limit: complex
    limit_error: float
    diverging: tuple[str, ...]
    tolerance: float

    @property
    def errors(self) -> dict[str, np.ndarray]:
        """The relative distance of each of ``values`` from ``limit``."""
        with np.errstate(invalid="ignore"):  # the sum may be NaN
            return {name: np.abs(value / self.limit - 1) for name, value in self.values.items()}

    @property
    def orders_needed(self) -> dict[str, int | None]:
        """The order from which each expansion stays within ``tolerance``; None if there is none."""
        needed: dict[str, int | None] = {}
        for name, errors in self.errors.items():
            settled = np.logical_and.accumulate(errors[::-1] <= self.tolerance)[::-1]
            reached = settled[-1] and name not in self.diverging
            needed[name] = int(self.orders[settled][0]) if reached else None
        return needed

    @property
    def verdict(self) -> Verdict:  # type: ignore[override]
        """Whether the first expansion, the sphere's by default, comes within ``tolerance``.

        It is "failed" if that diverges, or misses by more than the grid explains. It is
        "inconclusive" if the grid's error could decide the matter, or if the sum is NaN or
        uncertain by more than both 1% and ``tolerance``.
        """
        return self._outcome(next(iter(self.values)))[0]

    @property
    def reason(self) -> str:  # type: ignore[override]
        """What the first expansion does."""
        return self._outcome(next(iter(self.values)))[1]

    def _outcome(self, name: str) -> tuple[Verdict, str]:
        if not np.isfinite([self.limit, self.limit_error]).all():
            return "inconclusive", "the sum of all orders has no value to compare with"
        if name in self.diverging:
            return "failed", "diverges"
        if np.isnan(self.errors[name][-1]):
            return "inconclusive", f"order {self.orders[-1]} has no value"
        if self.limit_error > max(self.tolerance, _COARSEST) * abs(self.limit):
            return "inconclusive", "the sum of all orders is not resolved; give a larger grid"
        order, error = self.orders_needed[name], self.errors[name][-1]
        grid_error = self.grid_errors[name][-1]
        if order is not None and grid_error <= self.tolerance:
            return "passed", f"within {self.tolerance:g} from order {order}"
        if error > max(self.tolerance + grid_error, 2 * grid_error):
            return "failed", f"not within {self.tolerance:g} at order {self.orders[-1]}"
        return "inconclusive", f"order {self.orders[-1]} is not resolved; give a larger grid"

    def _unresolved(self, name: str) -> np.ndarray:
        """Where an error that matters may be the grid's, not the truncation's."""
        errors = self.errors[name]
        noticeable = errors > _NOTICEABLE * self.tolerance
        return noticeable & (2 * self.grid_errors[name] > errors) & (name not in self.diverging)

    def _summary(self) -> list[str]:
        limit = f"{np.real_if_close(self.limit):.6g} ± {self.limit_error:.1g}"
        head = f"Convergence: {self.verdict}; all orders give {limit}"
        return [head, *(f"{name}: {self._outcome(name)[1]}" for name in self.values)]

    def _table(self) -> list[list[str]]:
        columns = [["order", *map(str, self.orders)]]
        for name, errors in self.errors.items():
            marked = zip(errors, self._unresolved(name), strict=True)
            columns.append([name, *(f"{'?' * int(mark)}{error:.1e}" for error, mark in marked)])
        return [list(row) for row in zip(*columns, strict=True)]

    def __str__(self) -> str:
        table = self._table()
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        rows = ("  ".join(map(str.rjust, row, widths)) for row in table)
        return "\n".join([*self._summary(), "", _CAPTION + ":", *rows])

    __repr__ = __str__
    _repr_markdown_ = None  # type: ignore[assignment]

    def _repr_html_(self) -> str:
        head, *body = ([escape(cell) for cell in row] for row in self._table())
        rows = ["<th>" + "</th><th>".join(head) + "</th>"]
        rows += ["<td>" + "</td><td>".join(row) + "</td>" for row in body]
        table = "".join(f"<tr>{row}</tr>" for row in rows)
        summary = "<br>".join(map(escape, self._summary()))
        return f"<p>{summary}</p><table><caption>{_CAPTION}</caption>{table}</table>"

    def plot(self) -> "Figure":
        """The error against the order for each region; hollow if it may be the grid's.

        Returns:
            A Matplotlib figure.
        """
        figure = self._figure(4)
        axes = figure.subplots()
        for i, (name, errors) in enumerate(self.errors.items()):
            label = name + " (diverges)" * (name in self.diverging)
            shown, marker, color = np.maximum(errors, _FLOOR), "os^Dv"[i % 5], f"C{i}"
            axes.semilogy(self.orders, shown, marker=marker, color=color, label=label)
            if (hollow := self._unresolved(name)).any():
                axes.plot(self.orders[hollow], shown[hollow], marker, color=color, mfc="white")
        axes.axhline(self.tolerance, color="black", linestyle=":", label="tolerance")
        axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
        axes.set(xlabel="order", ylabel=r"relative error of $\varepsilon_e$")
        axes.set_title("Convergence to the sum of all orders")
        figure.legend(loc="outside lower center", ncols=4, frameon=False)
        return figure


@lru_cache(maxsize=64)
def _partial_sum_kernel(exclusion: Exclusion, dim: int) -> Kernel:
    """eps_e from the sum of the terms that `terms_kernel` gives."""
    series, total = Expansion(dim, 2, exclusion), sp.Symbol("total")
    formula = series.permittivity.xreplace({series.A(2): total * phi / beta})
    return phase_kernel(formula.xreplace({beta: series.parameter}), total)


def _expansions(exclusions: Any, dim: int, order: int) -> dict[str, Series]:
    if exclusions is None:
        exclusions = (Exclusion.sphere(), Exclusion.disk(), Exclusion.needle())
    exclusions = [exclusions] if isinstance(exclusions, Exclusion) else exclusions
    listed = isinstance(exclusions, list | tuple) and exclusions
    if not listed or not all(isinstance(one, Exclusion) for one in exclusions):
        raise TypeError(f"exclusions must be a list of Exclusion regions, not {exclusions!r}")
    expansions = {}
    for one in exclusions:
        factor = one.depolarization(dim)
        if factor.is_Matrix or factor.free_symbols:
            raise ValueError(f"exclusions holds {one!r}, whose depolarization is not one number")
        name = one.shape + f" (N = {float(factor):.4g})" * (one.shape == "spheroid")
        expansions[name] = Series(dim, order, one)
    if len({series.wave for series in expansions.values()}) > 1:
        raise ValueError("exclusions must not mix the cylinder, for TM waves, with other regions")
    return expansions


def check_convergence(
    sample: Any,
    k1: Any = None,
    eps1: Any = 1,
    eps2: Any = None,
    *,
    k0: Any = None,
    order: int = 12,
    exclusions: Sequence[Exclusion] | None = None,
    projection: str = "trace",
    reference: int | None = None,
    direction: Any = None,
    tolerance: float = 1e-3,
    grid: int | None = None,
) -> ConvergenceReport:
    """Compare each truncation of the series on a sample with the sum of all orders.

    A truncation is what `effective_permittivity` gives with that `Expansion` as its method. The
    sum is a continued fraction on the same grids, and is the same for every exclusion region. At
    k1 = 0 it is the sample's exact permittivity, if that is isotropic.

    Each A_n is projected before it is summed. For an anisotropic sample the trace therefore
    converges to a mean over directions that no single wave feels; use ``"transverse"`` along a
    principal axis, or `bloch_permittivity`.

    Args:
        sample: a `Lattice`, `Packing`, `Voxels` or an ensemble.
        k1, eps1, eps2, k0, projection, reference, direction: as in `effective_permittivity`, for
            one wave number and a scalar projection.
        order: the highest order, from 2 to 30.
        exclusions: the regions; the default is sphere, disk and needle. The first decides
            ``passed``. ``Exclusion.cylinder()`` gives TM polarization in 2D.
        tolerance: the relative error that counts as converged.
        grid: pixels along the longest edge of the finest grid. The default refines as needed.

    Returns:
        A `ConvergenceReport`, which is true if its verdict is "passed".

    >>> from symcontrast import media
    >>> report = check_convergence(media.Lattice(dim=2, phi=0.5), 0, eps1=1, eps2=4, order=8)
    >>> report.passed, report.diverging
    (True, ('needle',))
    """
    medium = check_sample(sample)
    dim, order = medium.dim, whole_number(order, "order", 2, _MAX_ORDER)
    expansions, tolerance = _expansions(exclusions, dim, order), check_tolerance(tolerance, dim)
    wave = next(iter(expansions.values())).wave
    check_projection(projection, dim, wave)
    if projection == "tensor":
        raise ValueError(f"projection={projection!r} does not fit: the check compares scalars")
    waves, comparison = check_waves(k1, k0, eps1, eps2), check_reference(reference)
    if shape := waves["eps1"].shape:
        raise ValueError(f"the wave number, eps1 and eps2 must be one number each, not {shape}")
    problem = pose_problem(medium, waves, comparison, projection, direction)(DOUBLE)
    other, own, _ = problem.phases
    if medium.is_pure or other == own:
        raise ValueError("sample is homogeneous (phi is 0 or 1, or eps1 = eps2): it has no series")
    if own == 0:
        raise ValueError(f"eps{comparison.q} = 0 cannot be the reference phase")
    inverse = complex(problem.evaluate(inverse_parameter(wave, dim))[0])

    def all_orders(operator: CellOperator) -> Estimate:
        columns = [operator.resum(vector, inverse) for vector in np.eye(operator.components)]
        values, errors = zip(*columns, strict=True)
        return Estimate(np.array(values).T, np.diag(errors))

    settings = (problem.component(wave), unit_vector(direction, dim), comparison, grid)
    largest = largest_parameter(problem) if "sphere" in expansions else 0
    on_grid = CellSeries(medium, order, *settings, largest, all_orders)
    terms = on_grid.mean(problem.wave_number(own, f"phase {comparison.q}")).take(0)
    # The two columns are the terms, and the terms with the grid's drift.
    *coefficients, total = np.array([terms.value, terms.value + terms.drift]).T
    formula = two_point_formula(wave, dim)
    limit, moved = problem.evaluate(formula, total[0] + np.r_[0, terms.bound[-1]])
    values, grid_errors, diverging = {}, {}, []
    for name, series in expansions.items():
        each = problem.evaluate(terms_kernel(series), *coefficients)
        partial_sums = np.r_[[[0, 0]], each.cumsum(axis=0)]
        both = problem.evaluate(_partial_sum_kernel(series.exclusion, dim), partial_sums)
        ratios = both / problem.evaluate(formula, total)
        values[name], grid_errors[name] = both[:, 0], np.abs(ratios[:, 1] - ratios[:, 0])
        if diverges(np.abs(each[:, 0]), _NOTICEABLE * tolerance, np.abs(each[:, 1] - each[:, 0])):
            diverging.append(name)
    orders, error = np.arange(1, order + 1), float(abs(moved - limit))
    return ConvergenceReport(
        orders, values, grid_errors, complex(limit), error, tuple(diverging), tolerance
    )
