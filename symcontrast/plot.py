"""Figures of results. Each is a plain Matplotlib figure that pyplot does not know of."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike, NDArray

from symcontrast._base.archive import readable
from symcontrast._base.arguments import real_number
from symcontrast._base.figure import NotebookFigure
from symcontrast._base.labels import plain
from symcontrast.predict.result import Result
from symcontrast.predict.transport import Transport

__all__ = ["permittivity", "transport"]

_LINE_STYLES = ("-", "--", "-.", ":")
_FEW_POINTS = 12
_PARTS = (np.real, np.imag)


def _curve(values: Any, name: str, length: int | None = None) -> NDArray[np.complex128]:
    values = plain(values, name)
    try:
        curve = np.atleast_1d(np.asarray(values, dtype=complex))
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be a sequence of numbers") from None
    if curve.ndim != 1 or not curve.size or length not in (None, curve.size):
        raise ValueError(f"{name} must have one value for each k1, not the shape {curve.shape}")
    return curve


def _table(k: NDArray[Any], curve: Any, stderr: Any) -> Result:
    """A curve in order of k. Its ``stderr`` is complex if it is drawn as points, or else None."""
    converged = None
    if isinstance(curve, Result):
        if stderr is None:
            stderr = np.zeros(len(curve.k)) if curve.stderr is None else curve.stderr
        k, converged, curve = curve.k.real, curve.converged, curve.eps
    order, values = np.argsort(k), _curve(curve, "eps", len(k))
    if stderr is not None:
        both_parts = 1 if np.iscomplexobj(stderr) else 1 + 1j
        stderr = both_parts * np.nan_to_num(_curve(stderr, "stderr", len(k)))[order]
    converged = np.ones(len(k), bool) if converged is None else converged[order]
    return Result(k[order], values[order], stderr, converged=converged)


def _draw(axes: Axes, table: Result, part: Any, colour: str, style: str) -> Any:
    k, values = table.k, part(table.eps)
    if table.stderr is None:
        marker = "o" if len(k) <= _FEW_POINTS else ""
        return axes.plot(k, values, color=colour, linestyle=style, marker=marker, markersize=3.5)[0]
    errors, doubtful = np.abs(part(table.stderr)), ~np.asarray(table.converged)
    bars = errors if errors.any() else None
    points = axes.errorbar(k, values, bars, fmt="o", color=colour, ms=3.5, elinewidth=0.8)
    if doubtful.any():
        axes.plot(k[doubtful], values[doubtful], "o", color=colour, ms=3.5, mfc="white", zorder=3)
    return points


def _keep_in_view(axes: Axes, eps: NDArray[Any], part: Any) -> None:
    """Cut the vertical axis to the surroundings of ``eps``, so that no pole sets the scale.

    An axis that other panels share is left alone.
    """
    if (eps := eps[np.isfinite(eps)]).size and axes.get_yscale() == "linear":
        room = max(np.ptp(part(eps)), 0.02 * np.abs(eps).max())
        low, high = axes.get_ylim()
        cut = max(low, part(eps).min() - room), min(high, part(eps).max() + room)
        if cut != (low, high) and len(axes.get_shared_y_axes().get_siblings(axes)) == 1:
            axes.set_ylim(cut)


def _panels(axes: Any) -> list[Axes]:
    if axes is None:
        return list(
            NotebookFigure(figsize=(6.4, 5.6), layout="constrained").subplots(2, sharex=True)
        )
    panels = list(axes) if np.iterable(axes) else []
    if len(panels) != 2 or not all(isinstance(panel, Axes) for panel in panels):
        raise TypeError("axes must be two Matplotlib axes, for the real and the imaginary part")
    return panels


def permittivity(
    k1: ArrayLike,
    eps: ArrayLike | Result | Mapping[str, ArrayLike | Result],
    *,
    stderr: ArrayLike | Mapping[str, ArrayLike] | None = None,
    title: str | None = None,
    xlabel: str = "wave number $k_1$",
    log: bool = False,
    axes: Sequence[Axes] | None = None,
) -> Figure:
    """Plot the real and imaginary parts of the effective permittivity against ``k1``.

    Args:
        k1: the values along the horizontal axis.
        eps: one curve, or a mapping from labels to curves. A `Result`, such as a full-wave run, is
            drawn as points at its own wave numbers, hollow where it did not converge; curves that
            stray far from it are cut off.
        stderr: draws a curve (that of the same label, for a mapping) as points with error bars.
            Complex values hold the errors of the two parts, and real ones serve both.
        title: of the figure.
        xlabel: the label of the horizontal axis.
        log: make the k axis logarithmic, and that of the losses too if they are all positive.
        axes: the panels of your own figure for the two parts, the real one first.

    Returns:
        The Matplotlib figure. A new one is unknown to pyplot; use its ``savefig``.

    >>> figure = permittivity([0, 0.5, 1], {"scaled": [1.43, 1.45 + 0.01j, 1.5 + 0.1j]})
    >>> len(figure.axes)
    2
    """
    k = _curve(k1, "k1").real
    if stderr is not None and isinstance(eps, Mapping) != isinstance(stderr, Mapping):
        raise TypeError("stderr must be a mapping if eps is one, and otherwise an array")
    curves: Mapping[str, Any] = eps if isinstance(eps, Mapping) else {"": eps}
    errors: Mapping[str, Any] = stderr if isinstance(stderr, Mapping) else {"": stderr}
    if not curves:
        raise ValueError("eps has no curve to plot")
    if stderr is not None and (unknown := [label for label in errors if label not in curves]):
        raise ValueError(f"stderr has the label {unknown[0]!r}, which eps has not")
    tables = {label: _table(k, curve, errors.get(label)) for label, curve in curves.items()}
    runs = [label for label, curve in curves.items() if isinstance(curve, Result)]

    upper, lower = panels = _panels(axes)
    coloured = [label for label in tables if label not in runs[:1]]
    handles = []
    for label, table in tables.items():
        index = coloured.index(label) if label in coloured else None
        colour = "black" if index is None else f"C{index}"
        style = _LINE_STYLES[(index or 0) % len(_LINE_STYLES)]
        handles.append(_draw(upper, table, np.real, colour, style))
        _draw(lower, table, np.imag, colour, style)
    log = log and any((table.k > 0).any() for table in tables.values())
    if log and all((table.eps.imag[table.k > 0] > 0).all() for table in tables.values()):
        lower.set_yscale("log")
    for panel, part, name in zip(panels, _PARTS, ("Re", "Im"), strict=True):
        panel.set_ylabel(rf"{name} $\varepsilon_e$")
        panel.grid(alpha=0.25)
        if log:
            panel.set_xscale("log")
        if panel.get_yscale() == "linear":
            panel.ticklabel_format(axis="y", useOffset=False)
        if runs:
            _keep_in_view(panel, np.concatenate([tables[label].eps for label in runs]), part)
    lower.set_xlabel(xlabel and readable(str(xlabel)))
    if isinstance(eps, Mapping):
        upper.legend(handles, [readable(str(label)) for label in curves], frameon=False)
    if title:
        upper.set_title(readable(str(title)), fontsize="medium", wrap=True)
    return cast(Figure, upper.figure.figure)


def _lines(axes: Axes, x: NDArray[Any], curves: Mapping[str, Any], ylabel: str, log: bool) -> None:
    """Curves in order of x. Zeros and infinities are left out of a logarithmic axis."""
    order, marker = np.argsort(x), "o" if len(x) <= _FEW_POINTS else ""
    shown = {label: np.ravel(y)[order] for label, y in curves.items()}
    if log:
        shown = {label: np.where((y > 0) & (y < np.inf), y, np.nan) for label, y in shown.items()}
    shown = {label: y for label, y in shown.items() if np.isfinite(y).any()}
    for (label, y), style in zip(shown.items(), cycle(_LINE_STYLES)):
        axes.plot(x[order], y, linestyle=style, marker=marker, markersize=3.5, label=label)
    if log and shown:
        axes.set_yscale("log")
    if any(shown):
        axes.legend(frameon=False, fontsize="small")
    axes.set_ylabel(ylabel)
    axes.grid(alpha=0.25)


def transport(
    x: ArrayLike,
    result: Transport,
    *,
    unit: str | None = None,
    thickness: float | None = None,
    title: str | None = None,
    xlabel: str = "wave number $k_1$",
    log: bool = False,
) -> Figure:
    """Plot the coefficients, the mean free paths, g and the phase function of a medium.

    The phase function is drawn for the first, the middle and the last wave.

    Args:
        x: the value of each wave along the horizontal axis, such as its wavelength.
        result: what `symcontrast.transport` returned.
        unit: the unit of length, for the labels.
        thickness: adds the coherent reflectance and transmittance of such a slab in vacuum.
        title: of the figure.
        xlabel: the label of the horizontal axis.
        log: make that axis logarithmic.

    Returns:
        A Matplotlib figure that is unknown to pyplot; use its ``savefig``.
    """
    if not isinstance(result, Transport):
        raise TypeError(f"result must come from symcontrast.transport, not be {result!r}")
    axis = _curve(x, "x").real
    if np.ndim(result.k0) > 1 or np.size(result.k0) != axis.size:
        raise ValueError(f"x has {axis.size} entries, and result the shape {np.shape(result.k0)}")
    length, inverse = (f" ({unit})", f" (1/{unit})") if unit else ("", "")
    panels = {
        f"coefficient{inverse}": {"scattering": result.scattering, "absorption": result.absorption},
        f"mean free path{length}": {
            "scattering": result.scattering_length,
            "transport": result.transport_length,
        },
        "mean cosine $g$": {"": result.anisotropy},
    }
    layout = [["0", "1"], ["2", "angles"]]
    if thickness is not None:
        slab = result.slab(real_number(thickness, "thickness"))
        panels[f"slab of {thickness:g} {unit or ''}".strip()] = {
            f"coherent {name}": share for name, share in slab._asdict().items()
        }
        layout.append(["3", "3"])
    figure = NotebookFigure(figsize=(9, 0.4 + 3 * len(layout)), layout="constrained")
    axes = figure.subplot_mosaic(cast(Any, layout))
    for number, (ylabel, curves) in enumerate(panels.items()):
        _lines(axes[str(number)], axis, curves, ylabel, log=number < 2)
        axes[str(number)].set_xlabel(readable(str(xlabel)))
        if log and (axis > 0).any():
            axes[str(number)].set_xscale("log")

    degrees, chosen = np.linspace(0, 180, 361), {}
    scatters = np.flatnonzero(np.ravel(result.scattering * (1 + result.anisotropy)) > 0)
    for point in scatters[[0, scatters.size // 2, -1]] if scatters.size else ():
        chosen[f"{axis[point]:.4g}"] = result._phase_function(np.radians(degrees), point[None])
    solid = "sr" if result._pattern.direction.size == 3 else "rad"
    ylabel = f"phase function (1/({unit} {solid}))" if unit else f"phase function (per {solid})"
    _lines(axes["angles"], degrees, chosen, ylabel, log=True)
    axes["angles"].set(xlabel="scattering angle (degrees)", xticks=range(0, 181, 45))
    if chosen:
        peaks = [values.max() for values in chosen.values()]  # a zero must not set the scale
        axes["angles"].set_ylim(
            max(axes["angles"].get_ylim()[0], 1e-5 * min(peaks)), 2 * max(peaks)
        )
        axes["angles"].legend(title=readable(str(xlabel)), frameon=False, fontsize="small")
    if title:
        figure.suptitle(readable(str(title)), fontsize="medium", wrap=True)
    return figure
