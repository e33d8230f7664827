"""A medium known from a measured table of its two-point statistics."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from symcontrast._base.arguments import check_dim, check_fraction, distances
from symcontrast._base.labels import plain
from symcontrast.media.isotropic import IsotropicMedium
from symcontrast.media.tables.correlation import transform_correlation
from symcontrast.media.tables.curve import SHELL, Array, SpectralCurve, scatter
from symcontrast.media.tables.notes import Notes
from symcontrast.media.tables.spectrum import MIN_ROWS, continue_spectrum, refuse_negative
from symcontrast.numerics.profile import Profile

KINDS = ("spectral-density", "intensity", "autocovariance", "S2")
_MEASURED = 0.6  # least share of the sum rule in the rows, or the continuations set the result
_MATCH = 0.1  # how far, relatively, a measured variance may be from phi(1 - phi)


@dataclass(frozen=True, kw_only=True)
class Measured(IsotropicMedium):
    """A medium with a tabulated spectral density; `from_table` makes one.

    Attributes:
        curve: the completed spectral density, as a function of q.
        notes: a sentence for each choice that was made in completing the table.
    """

    curve: SpectralCurve
    notes: tuple[str, ...] = field(default=(), repr=False)

    def _spectral_profile(self) -> Profile:
        curve = self.curve
        return Profile(function=curve, scale=curve.scale, breakpoints=curve.breakpoints)

    def stealthy_limit(self) -> float:
        return self.curve.gap


def check_kind(kind: Any) -> str:
    """The entry of `KINDS` that ``kind`` spells, in any case and with any word separator."""
    for known in KINDS:
        if str(kind).lower().replace("_", "-").replace(" ", "-") == known.lower():
            return known
    raise ValueError(f"kind must be one of {', '.join(KINDS)}, not {kind!r}")


def table_fraction(phi: Any) -> float | None:
    """``phi`` as a float, if a medium with a table of fluctuations can have it; None stays None."""
    if phi is None:
        return None
    fraction = check_fraction(phi)
    if fraction is None or fraction in (0, 1):
        raise ValueError(f"phi must be a number strictly between 0 and 1 for a table, not {phi}")
    return fraction


def _numbers(values: ArrayLike, name: str) -> Array:
    if np.iscomplexobj(values := plain(values, name)):
        raise TypeError(f"{name} must be real")
    try:
        array: Array = np.ma.filled(np.ma.array(values, dtype=float), np.nan)
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be a sequence of numbers") from None
    if array.ndim != 1:
        raise ValueError(f"{name} must be one-dimensional, not of shape {array.shape}")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} is NaN or infinite at index {np.argmin(np.isfinite(array))}")
    return array


def _ordered_rows(x: ArrayLike, y: ArrayLike, notes: Notes) -> tuple[Array, Array]:
    """The rows by increasing x, with those of equal x averaged."""
    x, y = _numbers(x, "x"), _numbers(y, "y")
    if len(x) != len(y):
        raise ValueError(f"x and y must have the same length, not {len(x)} and {len(y)}")
    if (x < 0).any():
        raise ValueError(f"x is a distance or a wave number and cannot be negative: {x.min():g}")
    order = np.lexsort((y, x))
    x, y = x[order], y[order]
    starts = np.flatnonzero(np.diff(x, prepend=-np.inf) > 1e-9 * x)
    if len(starts) < MIN_ROWS:
        raise ValueError(f"a table needs at least {MIN_ROWS} different x, not {len(starts)}")
    if len(starts) < len(x):
        notes.add(f"Rows that repeat an abscissa were averaged: {len(x)} became {len(starts)}.")
    if not (y > 0).any():
        raise ValueError("y has no positive value: the table is zero or negative throughout")
    return x[starts], np.add.reduceat(y, starts) / np.diff(starts, append=len(x))


def _from_spectrum(
    q: Array, y: Array, kind: str, dim: int, phi: float, notes: Notes, slit: Array | None
) -> SpectralCurve:
    if kind == "spectral-density":
        refuse_negative(q, y)
    curve = continue_spectrum(q, y, dim, notes, background=kind == "intensity", slit=slit)
    below, within, above = curve.variance()
    total, variance = below + within + above, phi * (1 - phi)
    notes.add(
        f"The continuations hold {below / total:.1%} (small q) and {above / total:.1%} (tail) "
        "of the sum rule.",
        doubtful=within < _MEASURED * total,
    )
    if kind == "intensity":
        notes.add(
            f"The intensity was multiplied by {variance / total:.6g}, so that the sum rule gives "
            f"phi(1 - phi) = {variance:.6g}."
        )
        return curve.scaled(variance / total)
    doubtful = abs(total / variance - 1) > _MATCH
    notes.add(
        f"The sum rule gives {total / variance:.4g} times phi(1 - phi); the scale was kept."
        + " Check phi, dim and the units, or use kind='intensity' to rescale." * doubtful,
        doubtful=doubtful,
    )
    return curve


def _near(value: float, target: float, noise: float) -> bool:
    return abs(value - target) <= _MATCH * target + 4 * noise


def _centre_s2(r: Array, s2: Array, phi: float | None, notes: Notes) -> tuple[float, Array]:
    """The fraction of phase 2, and the autocovariance S2 - S2(0)^2."""
    if r[0] > 0:
        if phi is None:
            raise ValueError("phi is needed: this S2 table has no row at r = 0 to give it")
        own = min(phi, 1 - phi, key=lambda fraction: abs(s2[-1] - fraction**2))
    else:
        own = float(s2[0])
        if not 0 < own < 1:
            raise ValueError(f"S2 at r = 0 is a volume fraction, but the table has {own:g}")
    if phi is None:
        phi = own
        notes.add(f"phi = {phi:.6g} is S2 at r = 0: the table's phase is phase 2.")
    elif abs(own - (1 - phi)) < abs(own - phi):
        notes.add("The table is S2 of phase 1, which has the same autocovariance as phase 2.")
    given = min(phi, 1 - phi, key=lambda fraction: abs(own - fraction))
    if abs(own - given) > _MATCH * phi * (1 - phi) + 4 * scatter(s2):
        raise ValueError(
            f"phi = {phi:g} does not fit S2 at r = 0, which is {own:.6g}; leave phi out to use that"
        )
    outer = s2[r >= r[-1] / 2]
    own = min(own, given, key=lambda fraction: abs(np.median(outer) - fraction**2))
    if outer.max() < own**2 - 0.25 * own * (1 - own) or (np.abs(outer).max() < 0.02 * own**2):
        raise ValueError(
            f"S2 levels off at phi^2 = {own**2:.4g}, but this ends near {np.median(outer):.3g}; "
            "if phi^2 is already subtracted, use kind='autocovariance'"
        )
    notes.add(f"The autocovariance is S2 less {own:.6g} squared.")
    return phi, s2 - own**2


def _from_correlation(r: Array, chi: Array, dim: int, phi: float, notes: Notes) -> SpectralCurve:
    variance, noise = phi * (1 - phi), scatter(chi)
    # Without a row at r = 0, the first rows tell roughly where the table starts.
    start = chi[0] + max(chi[0] - chi[2], 0) * min(r[0] / (r[2] - r[0]), 2)
    if abs(start - 1) < (0.02 if r[0] == 0 else 0.3):
        chi, start, noise = chi * variance, start * variance, noise * variance
        notes.add("The table is normalised to 1 at r = 0, and was multiplied by phi(1 - phi).")
    if not _near(start, variance, noise + (start / 10 if r[0] else 0)):
        raise ValueError(
            f"an autocovariance starts at phi(1 - phi) = {variance:.6g}, or at 1 if it is "
            f"normalised, but the table starts at {chi[0]:.6g}; check phi and kind"
        )
    if r[0] > 0:
        r, chi = np.r_[0, r], np.r_[variance, chi]
        notes.add("The value phi(1 - phi) was added at r = 0.")
    elif abs(chi[0] / variance - 1) > 1e-4:
        notes.add(f"The table was scaled by {variance / chi[0]:.5g} to start at phi(1 - phi).")
    return transform_correlation(r, chi * variance / chi[0], dim, notes)


def _slit(length: Any, rows: ArrayLike, q: Array, kind: str) -> Array | None:
    """The slit length at each of the ordered ``q``, from one for all ``rows`` or for each."""
    if length is None or not (slit := distances(length, "slit_length")).any():
        return None
    if kind != "intensity":
        raise ValueError(f"a slit smears an intensity, not a table of {kind}")
    x = _numbers(rows, "x")
    if slit.shape not in ((), x.shape):
        raise ValueError(f"slit_length must be one number or {len(x)}, not of shape {slit.shape}")
    order = np.argsort(x)
    return np.broadcast_to(slit, x.shape)[order][np.searchsorted(x[order], q)]


def from_table(
    x: ArrayLike,
    y: ArrayLike,
    *,
    kind: str,
    dim: int,
    phi: float | None = None,
    slit_length: ArrayLike | None = None,
) -> Measured:
    r"""A statistically isotropic medium from a table of ``y`` against ``x``, in any order.

    ======================  =====  ==============================================================
    ``kind``                ``x``  ``y``
    ======================  =====  ==============================================================
    ``"spectral-density"``  q      :math:`\tilde\chi(q) = \int \chi(r) e^{-i q \cdot r} d^d r`
    ``"intensity"``         q      any multiple of it, perhaps on a flat background
    ``"autocovariance"``    r      :math:`\chi(r) = S_2(r) - \phi^2`, or that divided by χ(0)
    ``"S2"``                r      :math:`S_2(r)` of either phase
    ======================  =====  ==============================================================

    A table against q is continued to large q by a Porod tail, which also replaces rows that are
    lost in noise. Toward q = 0 it follows a power law if its first rows clearly rise as one, and
    otherwise a plateau. It is exactly zero between two zero rows, and below a first row that is
    zero. Negative values become zero, but in a spectral density one that the noise does not explain
    is an error. An intensity loses its flat background and the rows behind a beam stop, and is
    scaled to the sum rule χ(0) = φ(1 − φ). A spectral density keeps its scale.

    A table against r is faded out where it has sunk into its noise; a clean one that ends early is
    continued exponentially, unless it still oscillates. It is transformed up to the q that its
    spacing and noise support, and a Porod tail completes the sum rule.

    Args:
        x: at least eight different wave numbers or distances. Repeated ones are averaged.
        y: the values.
        kind: what they are, as above.
        dim: 2 or 3.
        phi: the fraction of phase 2. Only an S2 table can supply it.
        slit_length: L, for all rows or for each, if the intensity is the mean of
            :math:`I(\sqrt{q^2 + u^2})` over 0 < u < L. That smearing is then undone.

    Returns:
        A medium in double precision, whose spectral density is never negative. Its ``notes``
        report each choice, and the doubtful ones also come as warnings.

    >>> r = np.linspace(0, 20, 201)
    >>> medium = from_table(r, 0.04 + 0.16 * np.exp(-r), kind="S2", dim=3)
    >>> medium.notes[0]
    "phi = 0.2 is S2 at r = 0: the table's phase is phase 2."
    """
    kind = check_kind(kind)
    check_dim(dim, tuple(SHELL), "a table")
    fraction = table_fraction(phi)
    notes = Notes()
    rows = x
    x, y = _ordered_rows(x, y, notes)
    slit = _slit(slit_length, rows, x, kind)
    if kind == "S2":
        fraction, y = _centre_s2(x, y, fraction, notes)
    if fraction is None:
        raise ValueError(
            f"phi is needed: a table of {kind} does not tell the volume fraction of phase 2"
        )
    if kind in ("S2", "autocovariance"):
        curve = _from_correlation(x, y, dim, fraction, notes)
    else:
        curve = _from_spectrum(x, y, kind, dim, fraction, notes, slit)
    return Measured(dim=dim, phi=fraction, curve=curve, notes=notes.close())
