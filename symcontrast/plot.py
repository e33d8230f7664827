"""Figures of results. Each is a plain Matplotlib figure that pyplot does not know of."""

from collections.abc import Mapping
from io import BytesIO
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike, NDArray

__all__ = ["permittivity"]

_LINE_STYLES = ("-", "--", "-.", ":")
_FEW_POINTS = 12


class _NotebookFigure(Figure):
    """A figure that shows in a notebook even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        image = BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


def _curve(values: Any, name: str, length: int | None = None) -> NDArray[np.complex128]:
    try:
        curve = np.atleast_1d(np.asarray(values, dtype=complex))
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be a sequence of numbers") from None
    if curve.ndim != 1 or not curve.size or length not in (None, curve.size):
        raise ValueError(f"{name} must have one value for each k1, not the shape {curve.shape}")
    return curve


def _draw(
    axes: Axes, k: NDArray[Any], values: NDArray[Any], errors: NDArray[Any] | None, index: int
) -> Any:
    colour = f"C{index}"
    if errors is not None:
        return axes.errorbar(k, values, np.abs(errors), fmt="o", color=colour, ms=3.5, capsize=2)
    style, marker = _LINE_STYLES[index % len(_LINE_STYLES)], "o" if len(k) <= _FEW_POINTS else ""
    return axes.plot(k, values, color=colour, linestyle=style, marker=marker, markersize=3.5)[0]


def permittivity(
    k1: ArrayLike,
    eps: ArrayLike | Mapping[str, ArrayLike],
    *,
    stderr: ArrayLike | Mapping[str, ArrayLike] | None = None,
    title: str | None = None,
    log: bool = False,
) -> Figure:
    """Plot the real and imaginary parts of the effective permittivity against ``k1``.

    ``eps`` is one curve, or a mapping from labels to curves. A curve that has a ``stderr`` (under
    its label, for a mapping) is drawn as points with error bars: a complex ``stderr`` holds the
    errors of the two parts, and a real one serves both. ``log`` makes the k axis logarithmic, and
    that of the losses too if they are all positive.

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

    figure = _NotebookFigure(figsize=(6.4, 5.6), layout="constrained")
    upper, lower = figure.subplots(2, sharex=True)
    order, handles, lossy = np.argsort(k), [], True
    for index, (label, curve) in enumerate(curves.items()):
        values = _curve(curve, "eps", len(k))[order]
        real_error = imag_error = None
        if errors.get(label) is not None:
            error = _curve(errors[label], "stderr", len(k))[order]
            real_error = error.real
            imag_error = error.imag if np.iscomplexobj(errors[label]) else error.real
        handles.append(_draw(upper, k[order], values.real, real_error, index))
        _draw(lower, k[order], values.imag, imag_error, index)
        lossy &= bool((values.imag[k[order] > 0] > 0).all())
    upper.set_ylabel(r"Re $\varepsilon_e$")
    lower.set_ylabel(r"Im $\varepsilon_e$")
    lower.set_xlabel(r"wave number $k_1$")
    for axes in (upper, lower):
        axes.grid(alpha=0.25)
        axes.ticklabel_format(useOffset=False)
    if log and (k > 0).any():
        lower.set_xscale("log")
        lower.set_yscale("log" if lossy else "linear")
    if isinstance(eps, Mapping):
        upper.legend(handles, [str(label) for label in curves], frameon=False)
    if title:
        upper.set_title(title, fontsize="medium", wrap=True)
    return figure
