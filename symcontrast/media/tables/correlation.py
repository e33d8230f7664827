"""From a tabulated autocovariance to a non-negative spectral density."""

from collections.abc import Callable

import numpy as np

from symcontrast.media.tables.curve import (
    MAX_KNOTS,
    SHELL,
    Array,
    PorodTail,
    SmallQ,
    SpectralCurve,
    scatter,
    thin,
)
from symcontrast.media.tables.notes import Notes
from symcontrast.media.transforms import radial_kernel
from symcontrast.numerics.rules import gauss_rule

_NEGLIGIBLE = 1e-11  # of the autocovariance at r = 0
_MAX_ROWS = 3000
_MAX_PHASE = 1e4  # the largest q r in the transform, which bounds its cost


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _noise_floor(r: Array, chi: Array) -> float:
    """The size of the outer half of the table if it no longer decays there, otherwise 0."""
    outer = np.interp(np.linspace(r[-1] / 2, r[-1], 600), r, chi)
    near, middle, far = (_rms(part) for part in np.split(outer, 3))
    falling = (np.diff(chi) <= 0).all() and chi[-1] >= 0
    if (far < 0.3 * near and far < middle < near) or (falling and far < 0.9 * near):
        return 0.0
    return _rms(outer)


def _ending(r: Array, chi: Array, notes: Notes) -> tuple[Array, Array, Callable[[Array], Array]]:
    """The rows to transform, cut or continued to where they vanish, and a window for them."""
    noise = _noise_floor(r, chi)
    last = int(np.flatnonzero(np.abs(chi) > _NEGLIGIBLE * chi[0])[-1])
    if last < len(r) - 1 and (noise < _NEGLIGIBLE * chi[0] or last < len(r) - 5):
        notes.add(f"The autocovariance vanishes from r = {r[last + 1]:.4g} on.")
        return r[: last + 2], chi[: last + 2], np.ones_like
    outer = chi[r >= min(r[-1] / 2, r[-3])] * np.sign(chi[-1])
    if not noise and outer[-1] > 0 and (np.diff(outer) < 0).all():
        length = (r[-1] - r[-3]) / np.log(chi[-3] / chi[-1])
        if length < 2 * r[-1]:
            notes.add(
                f"Beyond r = {r[-1]:.4g}, where it is {chi[-1] / chi[0]:.2g} of its first value, "
                f"the autocovariance is continued as exp(-r/{length:.4g}).",
                doubtful=abs(chi[-1]) > 0.02 * chi[0],
            )
            steps = np.arange(1, 201) / 8
            return (
                np.r_[r, r[-1] + length * steps],
                np.r_[chi, chi[-1] * np.exp(-steps)],
                np.ones_like,
            )
    if noise:
        # The signal ends at the first row after which it stays in the noise for as long again.
        # A running mean over the decay length lets it be followed below row-to-row scatter.
        reach = int(np.argmax(chi < chi[0] / 2)) // 2
        smooth = np.convolve(np.pad(chi, reach, "reflect"), np.ones(2 * reach + 1), "valid")
        loud = r[np.abs(smooth) >= min(3 * _rms(smooth[r >= r[-1] / 2]), smooth[0] / 2)]
        start = loud[np.argmax(np.r_[loud[1:], np.inf] > 2 * np.maximum(loud, r[2]))]
        start = min(max(1.2 * start, r[2]), 0.7 * r[-1])
        stop = min(2 * start, r[-1])
        why = f"The tail of the table is noise of {noise / chi[0]:.2g} times the variance"
    else:
        start, stop = 0.7 * r[-1], r[-1]
        noise = _rms(chi[r >= start])
        why = f"The table ends while the autocovariance is {noise / chi[0]:.2g} of its first value"
    notes.add(
        f"{why}; it is faded out between r = {start:.4g} and {stop:.4g}. Results for k below "
        f"about {1 / stop:.2g} depend on this choice.",
        doubtful=noise > 0.03 * chi[0],
    )
    count = max(int(np.searchsorted(r, stop)) + 1, 4)

    def window(x: Array) -> Array:
        return (1 + np.cos(np.pi * np.clip((x - start) / (stop - start), 0, 1))) / 2

    return r[:count], chi[:count], window


def _initial_length(r: Array, chi: Array) -> float:
    """Where the initial slope of the autocovariance would take it to zero."""
    i = int(np.argmax(chi < 0.8 * chi[0]))
    if i == 0:
        raise ValueError(
            "the table does not decay: an autocovariance falls from phi(1 - phi) to 0, and S2 "
            "from phi to phi^2; check kind and phi"
        )
    return float(r[i] / (1 - chi[i] / chi[0]))


def transform_correlation(r: Array, chi: Array, dim: int, notes: Notes) -> SpectralCurve:
    """The spectral density of an autocovariance given at increasing ``r`` from 0.

    A spline through the rows is transformed up to the wave number that their spacing and noise
    support. Negative values become zero, and the Porod tail takes what is left of chi(0).
    """
    from scipy.interpolate import CubicSpline

    length = _initial_length(r, chi)
    if len(r) > _MAX_ROWS:
        r, chi = thin(r, chi, length, _MAX_ROWS)
    # Rounding makes the end of a table constant, which says nothing of the noise before it.
    noise, rows = scatter(chi[: np.flatnonzero(chi != chi[-1])[-1] + 2]), r
    r, chi, window = _ending(r, chi, notes)
    step = float(np.median(np.diff(r[: max(int(np.searchsorted(r, length)), 2) + 1])))
    top = min(np.pi / step, 50 / length, _MAX_PHASE / r[-1])

    # Row-to-row noise hides the Porod decay, P = chi(0) / (length SHELL) roughly, from some q on.
    measured = r[r <= rows[-1]]
    spread = noise * np.gradient(measured) * window(measured)
    for trial in np.geomspace(min(3 / length, top), top, 30):
        porod = chi[0] / (length * SHELL[dim]) * trial ** -(dim + 1)
        if porod < 2 * np.linalg.norm(spread * radial_kernel(dim, inverse=False)(trial, measured)):
            top = trial
            break

    nodes, weights = gauss_rule(np.union1d(r, np.arange(0, r[-1], 2 / top)))
    weighted = weights * CubicSpline(r, chi)(nodes) * window(nodes)
    bend = min(1 / length, 20 / r[-1])
    q = bend * np.sinh(np.linspace(0, np.arcsinh(top / bend), MAX_KNOTS))
    values = np.array([radial_kernel(dim, inverse=False)(each, nodes) @ weighted for each in q])

    size = SHELL[dim] * values * q ** (dim - 1) * np.gradient(q)
    lost = -size[values < 0].sum()
    if (values < -1e-6 * values.max()).any():
        at_start = values[0] < -1e-3 * values.max()
        notes.add(
            f"The transform was negative in places ({lost / chi[0]:.2g} of the variance), and was "
            "set to zero there so that the medium stays passive."
            + " That includes the smallest q, so losses at small k may be too low."
            * int(at_start),
            doubtful=bool(at_start or lost > 0.02 * chi[0]),
        )
    if not (values[1:] > 0).any():
        raise ValueError("the table is not an autocovariance: its transform is nowhere positive")
    values = np.maximum(values, 0)
    within = SpectralCurve(dim, q, values, SmallQ(), PorodTail(0)).variance()[1]
    rest = max(chi[0] - (within - lost), 0)
    notes.add(
        f"The table was transformed up to q = {top:.4g}; a Porod tail q^-{dim + 1} continues it "
        "and completes the sum rule."
    )
    curve = SpectralCurve(dim, q, values, SmallQ(), PorodTail(float(rest * top / SHELL[dim])))
    return curve.scaled(float(chi[0] / (within + rest)))
