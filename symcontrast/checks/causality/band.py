r"""The Kramers-Kronig relation for Re eps on a finite band of tabulated values.

.. math:: \mathrm{Re}\,\varepsilon(k) = c + \frac{2}{\pi}\,\mathrm P\!\int_\text{band}
          \frac{x\,\mathrm{Im}\,\varepsilon(x)}{x^2 - k^2}\,dx + \sum_j \frac{w_j}{x_j^2 - k^2}

The constant is the subtraction. The sum stands for the loss outside the band, as lines at fixed
places x_j. Loss is not negative, so neither are the w_j. The sum therefore only ever rises with k,
and cannot imitate the anomalous dispersion by which loss inside the band shows itself.

Conduction is a loss that grows as 1/x below the band, which a few lines cannot stand for. The sum
therefore also has the part of a few conductors' loss that lies outside the band.

The relation for Im eps is not used: it needs Re eps outside the band, which has no such sign.
"""

import numpy as np

_LINES = 6  # on each side of the band, besides one at 0 and one at infinity
_NEAREST = 0.004  # no line is closer to the band than this, in units of its width in log k, or 1
_DAMPINGS = 2.0 ** np.arange(-5, 1.1, 0.5)  # of the Drude terms, in units of the lowest k
_BLOCK = 200_000  # matrix elements held at once


def _margins(k: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distances in log k of the lines below the band, and of those above it."""
    reach = min(np.log(k[-1] / k[0]), 1.0)
    below, above = (
        np.geomspace(np.clip(step, _NEAREST * reach, reach / 8), reach, _LINES)
        for step in (np.log(k[1] / k[0]), np.log(k[-1] / k[-2]))
    )
    return below, above


def band_integral(k: np.ndarray, loss: np.ndarray, at: np.ndarray) -> np.ndarray:
    """The principal value at the points ``at``, for each column of ``loss``.

    It is exact for a loss that is linear between the points ``k``, and that falls to zero between
    each end of the band and the first line beyond it.
    """
    below, above = _margins(k)
    x = np.concatenate([[k[0] * np.exp(-below[0])], k, [k[-1] * np.exp(above[0])]])
    loss = np.pad(loss, ((1, 1), (0, 0)))
    width, rise = np.diff(x), np.diff(loss, axis=0)
    result = np.zeros((at.size, loss.shape[1]))
    rows = max(_BLOCK // x.size, 1)
    for start in range(0, at.size, rows):
        for sign in (1, -1):
            offset = x - sign * at[start : start + rows, None]
            offset[offset == 0] = np.nan
            logarithm = np.log1p(np.maximum(ratio := width / offset[:, :-1], -0.5))
            # The infinite logarithms of the two panels that meet at the pole cancel.
            near = np.nonzero(~(np.abs(ratio) < 0.5))
            left, right = (np.nan_to_num(offset[near[0], near[1] + i], nan=k[0]) for i in (0, 1))
            logarithm[near] = np.log(np.abs(right / left))
            lever = np.nan_to_num(offset[:, :-1]) / width
            result[start : start + rows] += logarithm @ loss[:-1] + (1 - lever * logarithm) @ rise
    return result / np.pi


def _lines(k: np.ndarray, at: np.ndarray) -> np.ndarray:
    """The contribution to Re eps of each line outside the band."""
    below, above = _margins(k)
    low, high = (k[0] / at[:, None]) ** 2, (at[:, None] / k[-1]) ** 2
    return np.hstack(
        [
            -low / (1 - low * np.append(np.exp(-2 * below), 0)),
            high / (1 - high * np.append(np.exp(-2 * above), 0)),
        ]
    )


def _conductors(k: np.ndarray, at: np.ndarray) -> np.ndarray:
    """What `band_integral` leaves of Re eps for a few conductors whose Re eps is known.

    That is their loss outside the band, and the error of the grid. So both cancel, however far the
    conduction exceeds the swing of Re eps. The losses are 1/k; 1/k bent to end at the top of the
    band, as a metal's falls off; and those of metals whose damping is near the band's lower end.
    """
    top, damping = k[-1], k[0] * _DAMPINGS
    metals = damping / (k[:, None] * (k[:, None] ** 2 + damping**2))
    losses = np.column_stack([1 / k, 1 / k - k / top**2, metals])
    x = at / top
    bent = -2 / (np.pi * top) * (1 + (1 - x**2) * np.arctanh(np.where(x < 1, x, 0)) / x)
    real = np.column_stack([0 * at, bent, -1 / (at[:, None] ** 2 + damping**2)])
    return real - band_integral(k, losses, at)


def outside_lines(k: np.ndarray, at: np.ndarray) -> np.ndarray:
    """What each kind of loss outside the band adds to Re eps, as columns of size 1 at most."""
    columns = np.hstack([_lines(k, at), _conductors(k, at)])
    return columns / np.abs(columns).max(axis=0)


def fit_outside(
    target: np.ndarray, lines: np.ndarray, error: np.ndarray, free: np.ndarray | None = None
) -> tuple[np.ndarray, float]:
    """Fit a constant, the lines with weights >= 0, and any multiple of the column ``free``.

    Returns what is left of ``target``, and the multiple.
    """
    from scipy.optimize import nnls

    weight = error.min() / error
    unbounded = np.column_stack([np.ones_like(target), *([] if free is None else [free])])
    columns = np.column_stack([lines, target]) * weight[:, None]
    shares = np.linalg.lstsq(unbounded * weight[:, None], columns)[0]
    rest = columns - (unbounded * weight[:, None]) @ shares
    sizes = np.linalg.norm(rest, axis=0)
    sizes[sizes == 0] = 1
    strengths = nnls(rest[:, :-1] / sizes[:-1], rest[:, -1] / sizes[-1], maxiter=1000)[0]
    mixture = np.append(-strengths * sizes[-1] / sizes[:-1], 1)
    return rest @ mixture / weight, float(shares[-1] @ mixture)
