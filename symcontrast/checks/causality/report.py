"""What `check_kramers_kronig` returns."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from symcontrast.checks.report import Report, Verdict

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Curves:
    """The values at real wave numbers, beside what the relations make of their other part.

    A part of ``implied`` is NaN if its relation was not used.
    """

    k: np.ndarray
    eps: np.ndarray
    implied: np.ndarray
    with_poles: np.ndarray | None = None


def show_pole(pole: Any) -> str:
    """A pole to 12 digits.

    >>> show_pole(2j), show_pole(-1 + 0.5j)
    ('2i', '-1+0.5i')
    """
    z = complex(pole)
    return f"{z.real:.12g}{z.imag:+.12g}i" if z.real else f"{z.imag:.12g}i"


@dataclass(frozen=True)
class CausalityReport(Report):
    """The verdict on a permittivity, and the figures behind it.

    Every figure is a fraction of ``swing``, and NaN where it does not apply or was not reached.

    Attributes:
        verdict: ``"passed"``, ``"failed"`` or ``"inconclusive"``.
        reason: why, in a sentence.
        residual: for a function, the largest misfit of either relation. For data, the root mean
            square misfit of Re eps.
        tolerance: the largest residual that passes, apart from error bars.
        swing: max Re eps - min Re eps. For a function, the larger swing of the two parts.
        poles: those of a function in Im k > 0, by rising modulus; a double pole comes twice.
            None if they could not be looked for, as in data.
        residual_with_poles: the residual once the terms of ``poles`` are added to the relations.
        parity: the largest ``|eps(-k) - conj(eps(k))|``.
        passivity: the largest gain, ``-Im eps`` at k > 0; it is 0 for a passive medium.
        notes: what was assumed or left out.
    """

    verdict: Verdict
    reason: str
    residual: float = np.nan
    tolerance: float = np.nan
    swing: float = np.nan
    poles: tuple[Any, ...] | None = None
    residual_with_poles: float = np.nan
    parity: float = np.nan
    passivity: float = np.nan
    notes: tuple[str, ...] = ()
    _comparison: Curves | None = field(default=None, repr=False, compare=False)

    def _title(self, typeset: bool) -> str:
        return "Kramers–Kronig" if typeset else "Kramers-Kronig"

    def _rows(self) -> list[tuple[str, str]]:
        rows = []
        if not np.isnan(self.residual):
            scale = f"of the swing, {self.swing:.4g} (tolerance {self.tolerance:.2g})"
            rows.append(("residual", f"{self.residual:.2g} {scale}"))
        if self.poles is not None:
            rows.append(("poles, Im k > 0", ", ".join(map(show_pole, self.poles)) or "none"))
        for name, value in (
            ("with their terms", self.residual_with_poles if self.poles else np.nan),
            ("parity error", self.parity),
            ("largest gain", self.passivity),
        ):
            if not np.isnan(value):
                rows.append((name, f"{value:.2g}"))
        return rows + [("note", note) for note in self.notes]

    def plot(self) -> "Figure":
        """Both parts of eps beside what the relations make of the other, and the misfit.

        Returns:
            A Matplotlib figure.
        """
        figure = self._figure(6.5)
        *panels, below = figure.subplots(3, sharex=True, height_ratios=(3, 3, 2))
        panels[0].set_title(f"Kramers–Kronig: {self.verdict}")
        below.set(xlabel="$k$", ylabel="misfit / swing")
        if (curves := self._comparison) is None:
            return figure
        for axes, part, name, other, line in zip(
            panels, (np.real, np.imag), ("Re", "Im"), ("Im", "Re"), ("-", "--"), strict=True
        ):
            axes.plot(curves.k, part(curves.eps), color="0.7", linewidth=3.5, label="given")
            axes.set_ylabel(rf"{name} $\varepsilon$")
            for values, label, color in (
                (curves.implied, rf"from {other} $\varepsilon$", "C0"),
                (curves.with_poles, "with the poles' terms", "C1"),
            ):
                if values is None or np.isnan(part(values)).all():
                    continue
                axes.plot(curves.k, part(values), color=color, linewidth=1.2, label=label)
                misfit = np.abs(part(values) - part(curves.eps)) / (self.swing or 1)
                named = name if values is curves.implied else None
                below.plot(curves.k, misfit, line, color=color, linewidth=1, label=named)
            axes.legend()
        of_data = np.isnan(np.imag(curves.implied)).all()
        limit = "tolerance of the rms" if of_data else "tolerance"
        below.axhline(self.tolerance, color="black", linestyle=":", label=limit)
        below.set_yscale("log", nonpositive="mask")
        below.legend(ncols=3, fontsize="small")
        if curves.k[-1] > 5 * np.median(curves.k):
            below.set_xscale("log")
        return figure
