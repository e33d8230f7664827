"""The verdict on a tabulated permittivity."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from symcontrast.checks.causality.band import band_integral, fit_outside, outside_lines
from symcontrast.checks.causality.report import CausalityReport, Curves
from symcontrast.checks.inputs import check_curve
from symcontrast.checks.report import Verdict

_TOLERANCE = 0.03  # above the residual of good measured spectra, and below that of spoilt ones
_MAX_POINTS = 100_000
_MIN_POINTS = 12  # with fewer, the lines outside the band could fit anything
_MAX_TESTED = 4000  # all points enter the integral, but it is taken at so many at most
_SINGLE_POINT = 8  # one point may miss by this many tolerances
_SIGNIFICANT = 5  # standard deviations
_EDGE_ERROR = 0.003  # of the lines outside the band, as a share of the loss at its ends
_ROUGHEST = 50  # so many points are searched for hidden peaks
_UNRESOLVED = 0.25  # a roughness, as a share of the swing
_LEAST_FLOOR = 2  # in tolerances; a smaller loss throughout the band is not questioned
_FLOOR_POINTS = 12  # the floor is the least mean of so many neighbours
_DECOYS = {"zeroed": 0.0, "doubled": 2.0, "reversed": -1.0}
_LEAST_CHANGES = (
    5,
    1,
    5,
)  # in tolerances: a smaller error of scale, offset or position is no fault
_GAIN = 3  # in tolerances: a smaller negative Im eps may be a baseline's error
_STRETCH = 8  # the misfit is averaged over one part in so many of the points
_CHANCE = 1e-4  # that noise alone takes one stretch past its limit
_EXACT = 1e-5  # a smaller residual can come by chance, from how the lines happen to lie


def _rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def _roughness(k: np.ndarray, values: np.ndarray) -> np.ndarray:
    """How far the values near each point are from the chord of their neighbours.

    It measures noise and unresolved features alike.
    """
    share = (k[1:-1] - k[:-2]) / (k[2:] - k[:-2])
    off = np.abs(values[1:-1] - (1 - share) * values[:-2] - share * values[2:])
    off = np.pad(off, 2, mode="edge")
    return np.maximum.reduce([off[:-2], off[1:-1], off[2:]])


def _spread(k: np.ndarray, rough: np.ndarray, at: np.ndarray) -> np.ndarray:
    """The error of Re eps at ``at`` from peaks of loss that may hide between rough points."""
    step = np.gradient(k)
    worst = np.argsort(rough)[-_ROUGHEST:]
    reach = step[worst] / (np.abs(k[worst] - at[:, None]) + step[worst])
    hidden = rough[worst] * np.clip(4 * rough[worst] - 1, 0, 2)  # a slight bend hides nothing
    return np.maximum((hidden * reach).max(axis=1), np.interp(at, k, rough))


@dataclass(frozen=True)
class _Band:
    """The data at the tested points, in units of the swing of Re eps."""

    k: np.ndarray
    real: np.ndarray
    noise: np.ndarray  # standard error of both parts together
    rough_real: np.ndarray
    rough_imag: np.ndarray
    imag: np.ndarray
    losses: np.ndarray  # columns: Im eps less its conduction, 1, and the slope of the first
    integrals: np.ndarray  # of each of them, with the conduction
    lines: np.ndarray
    tolerance: float
    shifts: np.ndarray  # rows: what each sample's noise adds to Re eps less the integral

    @property
    def rough(self) -> np.ndarray:
        """The error that the scatter suggests; for white noise, about its standard deviation."""
        return np.hypot(self.rough_real, self.rough_imag) / 1.5

    @property
    def edge_error(self) -> float:
        """The error of standing in for the loss that goes on past the ends of the band."""
        return float(_EDGE_ERROR * np.abs(self.losses[[0, -1], 0]).max())

    def scaled(self, factor: float) -> "_Band":
        """The same data with Im eps multiplied by ``factor``."""
        factors = np.array([factor, 1, factor])
        return replace(
            self,
            imag=factor * self.imag,
            rough_imag=abs(factor) * self.rough_imag,
            losses=self.losses * factors,
            integrals=self.integrals * factors,
        )

    def misfit(self, error: np.ndarray | None = None, lowered: float = 0) -> np.ndarray:
        """Re eps less what the relation makes of Im eps, or of Im eps ``lowered`` by a constant."""
        error = np.hypot(self.tolerance, 2 * self.noise) if error is None else error
        return fit_outside(self.real - self.integrals @ [1, -lowered, 0], self.lines, error)[0]


def _independent_points(misfit: np.ndarray) -> float:
    """How many independent values a series holds, from the correlation of neighbours."""
    correlation = np.clip(misfit[1:] @ misfit[:-1] / (misfit @ misfit or 1), 0, 1)
    return float(max(misfit.size * (1 - correlation) / (1 + correlation), 4))


def _systematic_fault(band: _Band, swing: float) -> str | None:
    """An error of scale, offset or position in Im eps whose removal clearly improves the fit.

    Such errors are smooth, so the lines outside the band can hide much of them from the residual.
    """
    if (band.rough - 10 * band.noise).max() > _UNRESOLVED * max(1, np.ptp(band.losses[:, 0])):
        return None  # the grid misjudges the area of such a peak, which looks like these errors
    floor = band.tolerance / 100 + band.edge_error
    error = np.maximum(band.noise, band.rough) + floor
    # Error bars that exceed the scatter are errors common to neighbours, and do not average out.
    common = floor + 1.5 * np.maximum(band.noise - 2 * band.rough, 0) + band.rough / 10
    target, before = band.real - band.integrals[:, 0], band.misfit(error)
    faults = []
    for column, least in enumerate(_LEAST_CHANGES):
        after, amount = fit_outside(target, band.lines, error, band.integrals[:, column])
        change = np.abs(amount * band.losses[:, column]).max()
        if column == 0:  # Conduction is scaled too, and counts up to the size of the swing.
            change = max(change, abs(amount) * min(band.imag.max(), 1))
        if column == 1 and amount > 0:  # Any smooth flaw of Re eps can look like loss left out.
            change = min(change, -band.imag.min())
        left, removed = _rms(after / error), _rms((before - after) / error)
        if (
            change > least * band.tolerance
            and removed > _SIGNIFICANT * left / np.sqrt(_independent_points(after / error))
            and removed > _rms(common / error)
            and removed > 1.5 * _rms(_roughness(band.k, before - after) / error)  # not just noise
        ):
            mend = (
                f"multiplied by {1 + amount:.2g}",
                f"moved by the constant {amount * swing:+.2g}",
                f"moved along k by about {-amount * (band.k[-1] - band.k[0]):+.1g}",
            )[column]
            faults.append((left, f"Re eps fits far better with Im eps {mend}"))
    return min(faults)[1] if faults else None


def _wrong_stretch(band: _Band) -> str | None:
    """A range of k that misses by more than the tolerance and the samples' covariance allow.

    The noise of samples that are each causal cancels between Re eps and the integral, and what is
    left averages out among neighbours. So this sees faults that are well within the error bars.
    """
    from scipy.ndimage import uniform_filter1d
    from scipy.special import stdtrit

    if len(band.shifts) < 2:
        return None
    even, width = np.ones_like(band.k), max(band.k.size // _STRETCH, 3)
    misfit = band.misfit(even)
    if _rms(misfit) <= band.tolerance:
        return None
    moved = [replace(band, real=band.real + shift).misfit(even) - misfit for shift in band.shifts]
    mean, rough, *noise = uniform_filter1d([misfit, band.rough, *moved], width)
    chance = stdtrit(len(moved) - 1, 1 - _CHANCE / 2) * np.linalg.norm(noise, axis=0)
    excess = np.abs(mean) / np.sqrt(band.tolerance**2 + chance**2 + 4 * rough**2 / width)
    if excess[worst := excess.argmax()] <= 1:
        return None
    return (
        f"Re eps is off by {abs(mean[worst]):.1%} of its swing around k = {band.k[worst]:.4g}, "
        "which the scatter of the samples does not explain"
    )


def _judge(band: _Band, swing: float) -> tuple[Verdict, str]:
    """Whether the data agree with the relation, without asking whether others would too."""
    misfit, tolerance = band.misfit(), band.tolerance
    allowed = np.hypot(tolerance, band.noise)
    doubt = np.maximum(band.noise, band.rough) + band.edge_error
    figure = f"the residual is {100 * _rms(misfit):.2g}% of the swing of Re eps"
    faults = []
    if _rms(misfit / np.hypot(tolerance, 2 * doubt)) > 1:
        faults.append(figure)
    else:
        excess = np.abs(misfit) - _SINGLE_POINT * tolerance - _SIGNIFICANT * doubt
        if excess[worst := excess.argmax()] > 0:
            faults.append(
                f"Re eps is off by {abs(misfit[worst]):.0%} of its swing at k = {band.k[worst]:.4g}"
            )
    gain = -band.imag - _GAIN * tolerance - _SIGNIFICANT * doubt
    if gain[worst := gain.argmax()] > 0:
        faults.append(
            f"Im eps is negative at k = {band.k[worst]:.4g}, which is gain as time goes as "
            "exp(-i omega t)"
        )
    if systematic := _systematic_fault(band, swing) or _wrong_stretch(band):
        faults.append(systematic)
    if faults:
        return "failed", "; ".join(faults)
    if _rms(misfit / allowed) > 1:
        return "inconclusive", (
            f"{figure}, but the points are too few or too noisy to do better: "
            + ("refine or widen the grid" + ", or give stderr" * (not band.noise.any()))
        )
    if _rms(misfit) > tolerance:
        return "passed", f"{figure}, which the error bars account for"
    return "passed", figure


def _unconfirmed_floor(band: _Band, swing: float) -> str | None:
    """Why the part of Im eps that is common to the whole band may be an offset, if it may.

    The lines outside the band hide most of what an offset does to Re eps, and noise hides the rest.
    In noisy data such a floor therefore counts only if the fit is clearly worse without it.
    """
    blocks = np.array_split(band.imag, max(band.k.size // _FLOOR_POINTS, 4))
    floor = min(block.mean() for block in blocks)
    scatter = float(max(np.median(band.noise), np.median(band.rough)))
    if floor < _LEAST_FLOOR * band.tolerance or scatter < band.tolerance / 10:
        return None
    error = np.hypot(band.noise, scatter) / np.sqrt(2)
    given, lowered = (np.square(band.misfit(error, x) / error).sum() for x in (0, floor))
    # Quiet data is doubted only if it speaks against its floor.
    if lowered - given > (9 if scatter > band.tolerance / 2 else -1):
        return None
    return (
        f"Re eps fits as well with Im eps moved by the constant {-floor * swing:.2g}: "
        "the data is too noisy to tell that loss from an offset"
    )


def _stands_out(band: _Band) -> bool:
    """Whether precise data fit far better than the decoys do, although those may not fail."""
    own = np.hypot(_rms(band.misfit()), _rms(band.noise))
    others = min(_rms(band.scaled(factor).misfit()) for factor in (0.5, *_DECOYS.values()))
    return bool(others > (20 if own > _EXACT else 500) * own + 1e-8)


def _better_scale(band: _Band) -> str | None:
    """A factor in Im eps that improves the fit too much for a pass, if too little to fail."""
    error = np.hypot(band.tolerance, 2 * band.noise)
    before, integral = band.misfit(), band.integrals[:, 0]
    after, amount = fit_outside(band.real - integral, band.lines, error, integral)
    improves = _rms(after / error) < 0.6 * _rms(before / error) and _rms(before) > _EXACT / 10
    if improves and abs(amount) > 0.15:
        return f"Re eps fits better with Im eps multiplied by {1 + amount:.2g}; widen the band"
    return None


def _blind_spot(band: _Band, swing: float) -> str | None:
    """Why wrong values would not have failed, if that is so."""

    def unnoticed(band: _Band) -> list[str]:
        if _stands_out(band):
            return []
        verdicts = {name: _judge(band.scaled(x), swing)[0] for name, x in _DECOYS.items()}
        return [name for name, verdict in verdicts.items() if verdict != "failed"]

    if not (missed := unnoticed(band)):
        return _better_scale(band) or _unconfirmed_floor(band, swing)
    exact = replace(band, noise=0 * band.noise)
    if band.noise.any() and not unnoticed(exact):
        cause = "the error bars are too large"
    elif not unnoticed(replace(exact, rough_real=exact.noise, rough_imag=exact.noise)):
        cause = "the points are too few or too noisy"
    else:
        cause = "the band holds too little of a loss peak; widen it"
    return f"the data would not fail with Im eps {' or '.join(missed)} either: {cause}"


def _spectrum(k: Any, eps: Any, stderr: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Checked arrays by rising k > 0, with the values at a repeated k averaged."""
    k, eps, errors = check_curve(k, eps, stderr, "eps", _MAX_POINTS)
    distinct, group, count = np.unique(k, return_inverse=True, return_counts=True)
    real, imag, noise = (
        np.bincount(group, x, count.size) / count for x in (eps.real, eps.imag, np.abs(errors))
    )
    return distinct, real + 1j * imag, noise


def _swing(real: np.ndarray, noise: np.ndarray) -> float:
    """The range of Re eps, without points whose errors rival it, as beside a large conduction."""
    certain = (real - 3 * noise).max() - (real + 3 * noise).min()
    sound = noise <= certain / 5
    return float(np.ptp(real[sound] if sound.sum() >= _MIN_POINTS else real))


def _conduction(k: np.ndarray, imag: np.ndarray) -> np.ndarray:
    """The loss that falls as 1/k from the lowest point, if Im eps falls there.

    It adds nothing to Re eps and is integrated exactly, so its size and its curvature are no
    measure of any error.
    """
    falls = abs(imag[0]) > abs(imag[k.size // 10])
    return falls * imag[0] * k[0] / k


def check_data(
    k: Any, eps: Any, stderr: Any, tolerance: float | None, deviations: Any = ()
) -> CausalityReport:
    """Check the values ``eps`` at the wave numbers ``k``; see `check_kramers_kronig`.

    ``deviations`` has a row for each sample, whose products sum to the covariance of ``eps``.
    """
    rows = [_spectrum(k, row, None)[1] for row in deviations]
    k, eps, noise = _spectrum(k, eps, stderr)
    tolerance = tolerance or _TOLERANCE
    if k.size < _MIN_POINTS:
        reason = f"too few points: {k.size} distinct k > 0, where at least {_MIN_POINTS} are needed"
        return CausalityReport("inconclusive", reason, tolerance=tolerance)
    swing = _swing(eps.real, noise)
    if swing <= 1e-12 * np.abs(eps.real).max() + 1e-14 * np.abs(eps.imag).max():
        reason = "the band is featureless: Re eps is constant"
        return CausalityReport("inconclusive", reason, tolerance=tolerance, swing=swing)

    tested = np.linspace(0, k.size - 1, min(k.size, _MAX_TESTED)).round().astype(int)
    x, real, imag = k / k[-1], (eps.real - eps.real[0]) / swing, eps.imag / swing
    bound = imag - _conduction(x, imag)
    others = [np.ones_like(x), np.gradient(bound, x) * (1 - x[0])]
    noises = np.reshape(rows, (-1, k.size)).T / swing
    band = _Band(
        k=k[tested],
        real=real[tested],
        noise=noise[tested] / swing,
        rough_real=_spread(x, _roughness(x, real), x[tested]),
        rough_imag=_spread(x, _roughness(x, bound), x[tested]),
        imag=imag[tested],
        losses=np.column_stack([bound, *others])[tested],
        integrals=band_integral(x, np.column_stack([imag, *others]), x[tested]),
        lines=outside_lines(x, x[tested]),
        tolerance=tolerance,
        shifts=(noises.real[tested] - band_integral(x, noises.imag, x[tested])).T
        if rows
        else noises.T,
    )
    verdict, reason = _judge(band, swing)
    if verdict == "passed" and (blind := _blind_spot(band, swing)):
        verdict, reason = "inconclusive", blind
    misfit = band.misfit()
    implied = eps.real[tested] - swing * misfit + 0j
    implied.imag = np.nan
    return CausalityReport(
        verdict,
        reason,
        residual=_rms(misfit),
        tolerance=tolerance,
        swing=swing,
        passivity=max(0.0, float(-imag.min())),
        _comparison=Curves(band.k, eps[tested], implied),
    )
