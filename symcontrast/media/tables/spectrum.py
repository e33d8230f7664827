"""From a table against wave number to a spectral density: background, Porod tail, small-q end."""

from collections.abc import Callable
from functools import partial

import numpy as np

from symcontrast.media.tables.beam_stop import behind, shadow
from symcontrast.media.tables.curve import (
    MAX_KNOTS,
    SIGNIFICANT,
    Array,
    PorodTail,
    SmallQ,
    SpectralCurve,
    fit,
    main_feature,
    scatter,
    thin,
)
from symcontrast.media.tables.fringes import sphere_tail
from symcontrast.media.tables.notes import Notes
from symcontrast.media.tables.slit import desmear, smear

MIN_ROWS = 8
_LONG = 1.25 * MAX_KNOTS  # rows, beyond which local fits save time and average some noise
# A slit's smearing counts as undone if the result, smeared again, is this near to the rows, and if
# its first value, which sets the loss at small k, is this certain.
_SLIT_MISFIT, _SLIT_ERROR = 0.15, 0.1
_MAX_FRINGES = 30  # the window of the tail's fit averages over more than this


def refuse_negative(q: Array, values: Array) -> None:
    """Raise for a negative spectral density that the noise around it does not explain."""
    for i in np.argsort(values)[:20]:
        noise = scatter(values[max(i - 20, 0) : i + 21])
        if values[i] < -max(10 * noise, 1e-9 * values.max()):
            raise ValueError(
                f"a spectral density cannot be negative, but the table has {values[i]:.4g} at "
                f"q = {q[i]:.4g}, which is more than its noise; for a scattering curve with too "
                "much background taken off, use kind='intensity'"
            )


def _ripples(x: Array, y: Array, trend: list[Array], weights: Array) -> list[Array]:
    """Columns for the fringes of identical particles on the Porod tail ``trend[0]``, if any."""
    if len(x) < 2 * MIN_ROWS:
        return []
    rows = slice(None, None, len(x) // MAX_KNOTS + 1)

    def columns(periods: float, rows: slice) -> list[Array]:
        phase = 2 * np.pi * periods * x[rows] / (x[-1] - x[0])
        waves = np.cos(phase), np.sin(phase)
        return [trend[0][rows] * wave / x[rows] ** n for n in (0, 1) for wave in waves]

    def misfit(extra: list[Array]) -> float:
        design = [column[rows] for column in trend] + extra
        model = fit(design, y[rows], weights[rows])[0] @ design
        return float(np.sum(((model - y[rows]) * weights[rows]) ** 2))

    if misfit([]) < np.sum((0.05 * (y - y.min()) * weights)[rows] ** 2):
        return []
    count = len(x[rows])
    trials = np.arange(1.25, min(count / 3, _MAX_FRINGES), 0.125)
    best = min(trials, key=lambda periods: misfit(columns(periods, rows)))
    significant = misfit([]) > misfit(columns(best, rows)) * (1 + 40 / (count - MIN_ROWS))
    return columns(best, slice(None)) if significant else []


def _power(q: Array, exponent: int, slit: Array | None) -> Array:
    """A falling power of q, as it is recorded."""
    return q**-exponent if slit is None else smear(lambda x: x**-exponent, q, slit)


def _fit_tail(
    q: Array, y: Array, dim: int, slit: Array | None, *, background: bool
) -> tuple[PorodTail, float, float]:
    """The Porod tail, the flat background (0 unless it is significant) and where the fit starts."""
    ending = y[-max(3, min(len(y) // 10, int(np.sum(q > q[-1] / 1.5)))) :]
    floor = np.median(np.abs(ending))
    smooth = np.median(np.lib.stride_tricks.sliding_window_view(y, 3), axis=1)
    high = np.flatnonzero(smooth > 3 * floor + 3 * scatter(ending))
    if not len(high):
        raise ValueError(
            "the table does not fall off at large q, as the spectrum of a two-phase medium does; "
            "it must reach past the main feature, and a structure factor S(q) must first be "
            "multiplied by the particles' form factor"
        )
    first = min(int(np.searchsorted(q, q[high[-1] + 1] / 1.5)), len(q) - 5)
    first = max(first, min(int(np.argmax(y)), len(q) - 3), 1)
    wide = max(min(first, int(np.searchsorted(q, q[-1] / 1.8))), int(np.argmax(y)), 1)
    if background and slit is None and (spheres := sphere_tail(q[wide:], y[wide:], dim)):
        return *spheres, float(q[wide])
    x, y = q[first:] / q[-1], y[first:]
    slit = None if slit is None else slit[first:] / q[-1]
    porod, steeper, flat = _power(x, dim + 1, slit), _power(x, dim + 3, slit), np.ones_like(x)
    # The window averages over the oscillations of a form factor, whatever their phase at the ends.
    place = (np.log(x / x[0]) + np.gradient(np.log(x))[0]) / np.log(
        x[-1] ** 2 / x[-2] / x[0] ** 2 * x[1]
    )
    window = np.sin(np.pi * place) * np.sqrt(np.gradient(np.log(x)))
    level = 0.0
    ripples: list[Array] = []
    if background and len(x) >= 5:
        weights = window / (flat + porod * max(y[0] / floor - 1, 1) / porod[0] if floor else porod)
        trend = [porod, steeper, flat]
        ripples = _ripples(x, y, trend, weights)
        (amplitude, _, offset, *_), errors = fit(trend + ripples, y, weights)
        (plain, plain_offset, *_), plain_errors = fit([porod, flat, *ripples], y, weights)
        agreed = amplitude > 0 and offset * plain_offset > 0
        if agreed and abs(offset) > max(SIGNIFICANT * errors[2], 0 if ripples else 0.2 * amplitude):
            level = offset
        elif plain > 0 and abs(plain_offset) > max(SIGNIFICANT * plain_errors[1], plain):
            level = plain_offset
        # What the fit cannot follow must not pass for a background, least of all a negative one.
        design = trend + ripples
        misfit = np.sqrt(
            np.average((fit(design, y, weights)[0] @ design - y) ** 2, weights=weights**2)
        )
        if level < 0 < y.min() and misfit > 2 * scatter(y) + 0.02 * abs(level):
            level = 0.0
    noise = scatter(y[-max(len(y) // 3, 5) :])
    amplitude = max(np.median((y - level)[: len(y) // 2 + 1] / porod[: len(y) // 2 + 1]), 0)
    expected = amplitude * porod + abs(level) + 10 * noise
    weights = window / (expected if expected.all() else porod)
    (amplitude, second, *_), errors = fit([porod, steeper, *ripples], y - level, weights)
    if not (SIGNIFICANT * errors[1] < abs(second) < 0.5 * amplitude and len(x) >= 5):
        amplitude, second = fit([porod, *ripples], y - level, weights)[0][0], 0.0
    correction = second / amplitude * q[-1] ** 2 if second else 0.0
    tail = PorodTail(float(max(amplitude, 0) * q[-1] ** (dim + 1)), float(correction))
    return tail, float(level), float(q[first])


def _desmeared(
    q: Array, y: Array, slit: Array, tail: Callable[[Array], Array], floor: float, notes: Notes
) -> tuple[Array, Array]:
    if len(q) > _LONG:
        fewer, y = thin(q, y, main_feature(q, y, 2), MAX_KNOTS)
        q, slit = fewer, slit[np.searchsorted(q, fewer)]
    y, misfit, error = desmear(q, y, slit, tail, max(floor, 1e-3 * y[y > 0].min(initial=y.max())))
    notes.add(
        f"The smearing by a slit of length {slit.max():.4g} was undone. Smeared again, the result "
        f"is within {misfit:.1%} of the rows (rms); its first value is uncertain by {error:.0%}.",
        doubtful=misfit > _SLIT_MISFIT or error > _SLIT_ERROR,
    )
    return q, y


def _continue_tail(
    q: Array, y: Array, dim: int, notes: Notes, slit: Array | None, *, background: bool
) -> tuple[Array, Array, PorodTail]:
    """The rows worth keeping, less their background, and the tail that follows them."""
    tail, level, start = _fit_tail(q, y, dim, slit, background=background)
    if level:
        notes.add(f"A flat background of {level:.4g} was fitted and subtracted.")
    elif background:
        notes.add("No significant flat background was found.")
    fitted = q >= start
    floor = max(abs(level), 2 * scatter(y[fitted][-max(int(fitted.sum()) // 3, 5) :]))
    usable = ~fitted | (tail.amplitude * _power(np.maximum(q, start), dim + 1, slit) >= floor)
    count = max(int(np.count_nonzero(usable)), min(MIN_ROWS, len(q)))
    if count < len(q):
        notes.add(
            f"The {len(q) - count} rows above q = {q[count - 1]:.4g} are lost in background or "
            "scatter, and were replaced by the tail."
        )
    if tail.correction < -0.9 * q[count - 1] ** 2:
        tail = PorodTail(tail.amplitude)
    notes.add(
        f"Above q = {q[count - 1]:.4g} the table is continued by a Porod tail q^-{dim + 1}, "
        f"fitted to the rows from q = {start:.4g} on."
    )
    q, y = q[:count], y[:count] - level
    if slit is not None:
        q, y = _desmeared(q, y, slit[:count], partial(tail, dim=dim), floor, notes)
    return q, y, tail


def _continue_small_q(q: Array, y: Array, notes: Notes, *, measured: bool) -> SmallQ:
    """A power law where the first rows clearly rise as one, otherwise a plateau.

    In a ``measured`` intensity, a short rise may be the instrument's.
    """
    if y[0] == 0:
        last = q[np.argmax(y > 0) - 1]
        notes.add(f"The table is zero up to q = {last:.4g}; this gap is kept exactly, from q = 0.")
        return SmallQ()
    if q[0] == 0:
        notes.add("The table starts at q = 0, so its small-q end needs no continuation.")
        return SmallQ()

    def first_rows(reach: float, least: int) -> tuple[Array, Array]:
        count = max(int(np.searchsorted(q, reach * q[0])), least)
        positive = y[:count] > 0
        return q[:count][positive] / q[0], np.log(y[:count][positive])

    # Even powers of q set a power law apart from a curved plateau, but only on smooth data.
    for powers in ((2, 4), (2,), ()):
        x, logarithm = first_rows(1.5, 4 + len(powers)) if powers else first_rows(3, 6)
        (_, exponent, *even), errors = fit([x**0, np.log(x), *(x**n for n in powers)], logarithm)
        curvature = sum(even)
        if errors[1] < 0.05 / 10 ** (len(powers) - 1) and abs(curvature) < 0.7:
            break
    if exponent > max(0.2, 3 * errors[1]):
        summit = int(np.argmax(y))
        x, logarithm = first_rows(4, 6)
        (_, _, bend), errors = fit([x**0, np.log(x), np.log(x) ** 2], logarithm)
        steepens = bend > 0.15 * exponent + SIGNIFICANT * errors[2]
        short = measured and bool(q[summit] < 4 * q[0] or summit < 6 or steepens)
        notes.add(
            f"Below q = {q[0]:.4g} the table is continued as q^{exponent:.3g}, as its first rows "
            "rise: the medium is taken to be hyperuniform."
            + " So short a power law does not prove it; remove any rows behind a beam stop."
            * short,
            doubtful=short,
        )
        return SmallQ(float(exponent), float(curvature))
    if exponent < -max(0.5, 3 * errors[1]):
        notes.add(
            f"The table still rises toward small q (as q^{exponent:.2g}) but is continued flat "
            f"below q = {q[0]:.4g}; results for k below about that are not supported by the data.",
            doubtful=True,
        )
        return SmallQ()
    (_, *even), errors = fit([x**0, *(x**n for n in powers or (2,))], logarithm)
    curvature = sum(even)
    if not SIGNIFICANT * errors[1] < abs(curvature) < 0.7:
        curvature = 0.0
    how = "levels off to" if curvature else "is continued flat, at"
    notes.add(
        f"Below q = {q[0]:.4g} the table {how} {np.exp(-curvature):.4g} times its first value."
    )
    return SmallQ(0.0, float(curvature))


def _lit_rows(q: Array, y: Array, dim: int, notes: Notes) -> tuple[Array, Array]:
    """The rows, of which those in the shadow of a beam stop are replaced or left out."""
    ending = y[-max(len(y) // 10, 3) :]
    signal = y - np.median(ending) - 2 * scatter(ending)  # a background must not count
    origin = int(q[0] == 0)
    count, doubt = shadow(q[origin:], y[origin:], main_feature(q, signal, dim))
    if doubt:
        notes.add(doubt, doubtful=True)
    if not count:
        return q, y
    count += origin
    if (guess := behind(q, y, count)) is None:
        return q[count:], y[count:]
    notes.add(f"The values below q = {q[count]:.4g} are extrapolated from the next rows.")
    return q, np.r_[guess, y[count:]]


def continue_spectrum(
    q: Array,
    values: Array,
    dim: int,
    notes: Notes,
    *,
    background: bool = False,
    slit: Array | None = None,
) -> SpectralCurve:
    """The curve through a table with increasing ``q``, in the table's own scale.

    ``background`` lets a flat background be fitted and subtracted, and a beam stop be looked for.
    ``slit`` has the length of the slit that smeared each row.
    """
    rows = len(q)
    if q[0] == 0 and values[1] > 0 and not 0.01 < values[0] / values[1] < 10:
        notes.add("The row at q = 0 does not continue its neighbours, and was left out.")
        q, values = q[1:], values[1:]
    values = np.where(np.abs(values) < 1e-100 * values.max(), 0, values)  # weights would overflow
    rise = int(np.argmax(np.abs(values) > 1e-10 * values.max()))
    if rise > 1 and np.abs(values[:rise]).max() < 1e-6 * values[rise]:
        values = np.r_[np.zeros(rise), values[rise:]]  # a gap that holds only rounding errors
    edge = q[np.argmax(values != 0)]
    if background and values[0] == 0 and edge < main_feature(q, values, dim) / 3:
        notes.add(
            "The intensity starts with zeros, which are taken for a stealthy gap with no loss; "
            "if a beam stop or a mask made them, remove those rows.",
            doubtful=True,
        )
    elif background and values[0] > 0:
        q, values = _lit_rows(q, values, dim if slit is None else dim - 1, notes)
    slit = None if slit is None else slit[rows - len(q) :]
    q, values, tail = _continue_tail(q, values, dim, notes, slit, background=background)
    if not (values[q > 0] > 0).any():
        raise ValueError("the table has no positive values above its background")
    if len(q) > _LONG:
        rows = len(q)
        q, values = thin(q, values, main_feature(q, values, dim), MAX_KNOTS)
        notes.add(f"The {rows} rows were reduced to {len(q)} points by local fits.")
    if (negative := values < 0).any():
        size = np.abs(values) * q ** (dim - 1) * np.gradient(q)
        notes.add(
            f"{np.count_nonzero(negative)} negative values were set to zero."
            + (
                " The first is one of them, so losses at small k may be too low." * int(negative[0])
            ),
            doubtful=bool(negative[0] or size[negative].sum() > 0.02 * size.sum()),
        )
        values = np.maximum(values, 0)
    small_q = _continue_small_q(q, values, notes, measured=background)
    return SpectralCurve(dim, q, values, small_q, tail)
