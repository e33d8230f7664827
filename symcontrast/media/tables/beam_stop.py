"""Telling the shadow of a beam stop from an intensity that really vanishes toward q = 0."""

from dataclasses import dataclass

import numpy as np

from symcontrast.media.tables.curve import Array, fit, scatter

_MAX_SHADED_ROWS = 12  # a longer rise may well be the structure's own, so it only warns


@dataclass(frozen=True)
class _Rise:
    """How a table starts: it rises up to the row ``knee``, and there levels off."""

    knee: int
    steepest: float  # the largest exponent before the knee that noise does not explain
    after: float  # the exponent beyond it
    is_power_law: bool


def _is_power_law(q: Array, y: Array, noise: float) -> bool:
    """Whether rows follow a power law over a range, and bend off it gently at their end."""
    early = (q <= q[-1] / 2) & (y > 0)
    if np.count_nonzero(early) < 4 or q[early][-1] < 3 * q[early][0]:
        return False
    x, logarithm = q[early] / q[-1], np.log(y[early])
    columns = [x**0, np.log(x), x**2]
    (_, exponent, bend), errors = found = fit(columns, logarithm)
    misfit = np.std(found[0] @ columns - logarithm)
    last = np.log(y[-1] / max(np.interp(q[-1] / 1.5, q, y), 1e-9 * y[-1])) / np.log(1.5)
    return bool(
        exponent > 0.2
        and misfit < 0.03 + 2 * noise
        and bend < 0.3 * exponent + 3 * errors[2]
        and last < 0.7 * exponent + 4 * noise
    )


def _first_rise(q: Array, y: Array, exponent: float) -> _Rise | None:
    """The first rows, as far as they grow faster than this power of q; None if within noise."""
    logarithm = np.log(np.maximum(y, y[0] / 100))
    noise = scatter(logarithm[:60])
    level = logarithm - exponent * np.log(q)
    top = np.maximum.accumulate(level)
    fallen = np.flatnonzero((level < top - 0.02 - 5 * noise) & (top > level[0] + 0.15 + 5 * noise))
    end = fallen[0] if fallen.size else 0
    knee = int(np.argmax(level[: end + 1] >= top[end] - 2 * noise))
    if not knee or (logarithm[:knee] < logarithm[0] - 0.5 - 5 * noise).any():
        return None
    rows = slice(knee + 1)
    ahead = np.searchsorted(q, 1.5 * q[rows]).clip(max=np.r_[[knee] * knee, len(q) - 1])
    gains, spans = logarithm[ahead] - logarithm[rows], np.log(q[ahead] / q[rows])
    steepest = np.max((gains - 4 * noise)[:-1] / spans[:-1])
    return _Rise(knee, steepest, gains[-1] / spans[-1], _is_power_law(q[rows], y[rows], noise))


def _is_foreign(rise: _Rise, place: float) -> bool:
    """A structure's own rise ends at a ``place`` near its main feature, or is gentle or smooth."""
    if rise.is_power_law:
        return bool(place < 0.17 * np.sqrt(np.clip(rise.steepest, 0, 2)))
    return place < 0.6 and (rise.steepest > 0.7 or rise.knee <= 3)


def shadow(q: Array, y: Array, feature: float) -> tuple[int, str]:
    """How many rows lie in a shadow, and a doubt to report; ``feature`` is the main one's q."""
    if y[0] <= 0:
        return 0, ""
    rises = [_first_rise(q, y, 0.1)]
    # Where the structure's own intensity grows, a shadow ends in a kink and not in a maximum.
    steep = None if rises[0] and rises[0].is_power_law else _first_rise(q, y, 0.6)
    if steep and steep.after < 0.4 * steep.steepest:
        rises.append(steep)
    if not (rise := next((x for x in rises if x and _is_foreign(x, q[x.knee] / feature)), None)):
        return 0, ""
    end, factor = q[rise.knee], y[rise.knee] / y[0]
    doubt = f"The intensity rises {factor:.3g}-fold up to q = {end:.4g}, as behind a beam stop"
    plain = factor > 10 or (np.diff(y[: rise.knee + 1]) > 0).all()
    if rise.is_power_law or not plain or rise.knee > min(_MAX_SHADED_ROWS, len(q) // 6):
        return 0, f"{doubt}. If one made that rise, remove those rows: the loss is far too low."
    count = int(np.searchsorted(q, 1.3 * end)) if rise.knee > 1 else 1 + int(y[0] < y[1] / 2)
    count = min(count, len(q) // 2)
    return count, f"{doubt}, so the first {count} row(s) were not used."


def behind(q: Array, y: Array, count: int) -> Array | None:
    """The first ``count`` values as the next rows suggest, unless that is a far guess.

    A power of I is linear in q^2: -1 for Ornstein and Zernike, -1/2 for Debye, 0 for Guinier.
    """
    rows = slice(count, max(int(np.searchsorted(q, 2 * q[count])), count + 5))
    x, level = q / q[count], y[rows] / y[count]
    if y[count] <= 0 or (level <= 0).any():
        return None
    columns, guesses = [x[rows] ** 0, x[rows] ** 2], []
    for power in (-1, -0.5, -0.25, -0.001):
        start, slope = fit(columns, level**power, level**-power)[0]
        if (line := start + slope * x[: rows.stop] ** 2).min() > 0:
            logarithm = np.log(line) / power
            guesses.append((np.std(logarithm[rows] - np.log(level)), logarithm[:count]))
    best = min(guesses, key=lambda guess: guess[0], default=(0, np.array([np.inf])))[1]
    return y[count] * np.exp(best) if np.abs(best).max() < np.log(3) else None
