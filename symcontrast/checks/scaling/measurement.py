"""What `check_scaling` returns."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import sympy as sp

from symcontrast.checks.report import Report, Verdict

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Curve:
    """One part of the values, and the leading law that was fitted to it."""

    label: str
    k: np.ndarray
    values: np.ndarray
    fitted: np.ndarray
    claimed: np.ndarray  # the claimed form, up to a factor


@dataclass(frozen=True)
class ScalingReport(Report):
    """The measured law, ``coefficient * k**exponent * log(k)**log_power``, and the verdict.

    Errors are one standard deviation. For a power of the logarithm that is not whole, read
    ``abs(log(k))``. The figures are NaN where no such law is found.

    Attributes:
        verdict: ``"passed"``, ``"failed"`` or ``"inconclusive"``.
        reason: why, with the law of each part.
        form: the claim.
        exponent: the measured power of k.
        exponent_error: its error.
        log_power: the power of the logarithm that fits best.
        log_power_error: how far that moves when it is set free.
        coefficient: the factor of the leading term.
        coefficient_error: its error.
        k_range: the smallest and largest k on which the law was measured.
    """

    verdict: Verdict
    reason: str
    form: sp.Expr
    exponent: float
    exponent_error: float
    log_power: float
    log_power_error: float
    coefficient: float | complex
    coefficient_error: float
    k_range: tuple[float, float]
    _curves: tuple[Curve, ...] = field(default=(), repr=False, compare=False)

    def _title(self, typeset: bool) -> str:
        return f"Scaling as ${sp.latex(self.form)}$" if typeset else f"Scaling as {self.form}"

    def _rows(self) -> list[tuple[str, str]]:
        return [
            ("exponent", f"{self.exponent:.6g} ± {self.exponent_error:.1g}"),
            ("log power", f"{self.log_power:.3g} ± {self.log_power_error:.1g}"),
            ("coefficient", f"{self.coefficient:.6g} ± {self.coefficient_error:.1g}"),
            ("measured on", f"{self.k_range[0]:.3g} ≤ k ≤ {self.k_range[1]:.3g}"),
        ]

    def plot(self) -> "Figure":
        """The values with the measured law, and below their ratio to the claimed form.

        Returns:
            A Matplotlib figure.
        """
        figure = self._figure(5.5)
        above, below = figure.subplots(2, sharex=True, height_ratios=(3, 2))
        for curve in self._curves:
            size = np.abs(curve.values)
            (dots,) = above.loglog(curve.k, size, "o", markersize=4, label=curve.label)
            above.loglog(curve.k, curve.fitted, color=dots.get_color(), label="measured law")
            ratio = size / np.abs(curve.claimed)
            below.semilogx(curve.k, ratio / ratio[0], "o-", markersize=4, color=dots.get_color())
        below.axhline(1, color="gray", linewidth=0.8)
        lower, upper = below.get_ylim()
        if upper > 10 or (self._curves and lower < 0.1):
            below.set_yscale("log")
        else:
            below.set_ylim(min(lower, 0.9), max(upper, 1.1))
        above.set(title=f"{self._title(True)}: {self.verdict}", ylabel="magnitude")
        below.set(xlabel="$k$", ylabel="over the claimed form,\nrelative to the limit's end")
        if self._curves:
            above.legend()
        return figure
