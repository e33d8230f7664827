"""Drawing a plane through a sample. This loads Matplotlib, so `Sample.plot` imports it late."""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import EllipseCollection
from matplotlib.colors import Colormap, ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from symcontrast._base.archive import readable
from symcontrast._base.figure import NotebookFigure
from symcontrast.media.samples.plane import COORDINATES, Disks, Plane, Raster

_MATRIX, _OUTSIDE = "white", "0.8"
_COLOURS = [colormaps["tab10"](n) for n in (0, 1, 2, 3, 4, 5, 6, 8, 9)]  # grey is for masks
_THIN = 10  # ratio of the sides beyond which a picture to scale would be a mere line


def _colours(count: int) -> Colormap:
    """One colour for each phase, the matrix first."""
    few = count - 1 <= len(_COLOURS)
    rest = _COLOURS[: count - 1] if few else colormaps["turbo"](np.linspace(0, 1, count - 1))
    return ListedColormap([_MATRIX, *rest]).with_extremes(bad=_OUTSIDE)


def _colour_bar(axes: Axes, scale: ScalarMappable, label: str) -> Any:
    return axes.figure.colorbar(scale, axes.inset_axes((1.04, 0, 0.05, 1)), label=label)


def _key(axes: Axes, scale: ScalarMappable, names: Sequence[str], masked: bool) -> None:
    """Name the colours beside the picture. Two phases without a mask need no key."""
    if len(names) > len(_COLOURS) + 1:
        _colour_bar(axes, scale, "phase").locator.set_params(steps=[1, 2, 5, 10], integer=True)
    elif len(names) > 2 or masked:
        entries: list[tuple[str, Any]] = [(name, scale.cmap(n)) for n, name in enumerate(names)]
        entries += [("outside the mask", _OUTSIDE)] * masked
        patches = [
            Patch(fc=colour, ec="0.4", label=readable(name).replace("$", r"\$"))
            for name, colour in entries
        ]
        axes.legend(handles=patches, loc="upper left", bbox_to_anchor=(1.02, 1), frameon=False)


def _draw_phases(axes: Axes, plane: Plane, names: Sequence[str]) -> None:
    scale = ScalarMappable(Normalize(0.5, len(names) + 0.5), _colours(len(names)))
    content = plane.content
    if isinstance(content, Disks):
        sizes = 2 * content.radii
        disks = EllipseCollection(
            sizes, sizes, 0, units="xy", offsets=content.centers, offset_transform=axes.transData
        )
        disks.set(facecolor=scale.to_rgba(content.phases), edgecolor="none")
        axes.add_collection(disks, autolim=False)
        axes.set_facecolor(scale.cmap(content.background - 1))
    else:
        _draw_pixels(axes, plane, content, cmap=scale.cmap, norm=scale.norm)
    _key(axes, scale, names, isinstance(content, Raster) and np.ma.is_masked(content.values))


def _draw_pixels(axes: Axes, plane: Plane, pixels: Raster, **style: Any) -> ScalarMappable:
    # Colours are blended, and not the numbers of phases, where pixels are finer than the figure.
    extent = cast(Any, tuple(plane.limits.ravel()))
    return axes.imshow(
        pixels.values.T, origin="lower", extent=extent, interpolation_stage="rgba", **style
    )


def draw(plane: Plane, axes: Any, unit: str | None) -> Figure:
    """Draw ``plane`` into ``axes``, or into a new figure, and return the figure."""
    if axes is None:
        axes = NotebookFigure(figsize=(6, 4.6), layout="compressed").subplots()
    if not isinstance(axes, Axes):
        raise TypeError(f"axes must be one Matplotlib axes, not {axes!r}")
    if isinstance(plane.content, Raster) and isinstance(plane.key, str):
        colours = colormaps["viridis"].with_extremes(bad=_OUTSIDE)
        _colour_bar(axes, _draw_pixels(axes, plane, plane.content, cmap=colours), plane.key)
    else:
        _draw_phases(axes, plane, plane.key)
    x, y = (
        f"${name}$" + (f" ({unit})" if unit else "")
        for name in COORDINATES.replace(plane.normal, "")
    )
    sides = np.ptp(plane.limits, axis=1)
    axes.set(xlabel=x, ylabel=y, xlim=plane.limits[0], ylim=plane.limits[1])
    axes.set_aspect("equal" if sides.max() <= _THIN * sides.min() else "auto")
    title = [plane.title] if plane.title else []
    if plane.position is not None:
        title.append(f"section at ${plane.normal}$ = {plane.position:.4g} {unit or ''}".strip())
    if title:
        axes.set_title(", ".join(title), fontsize="medium")
    return cast(Figure, axes.figure.figure)
