"""The options and columns that ``symcontrast predict`` has for radiative transfer."""

import argparse
from typing import Any

import numpy as np

from symcontrast.cli import options, values
from symcontrast.predict.transport import Transport, transport

_COLUMNS = ("scattering", "absorption", "anisotropy", "scattering_length", "transport_length")
_MAX_ANGLES = 3601


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("transport")
    group.add_argument(
        "--transport",
        action="store_true",
        default=None,
        help="add the scattering and absorption coefficients, the mean cosine g and the mean free "
        "paths, and plot these with the phase function; the projection is then transverse",
    )
    group.add_argument(
        "--angles",
        type=values.sweeps,
        metavar="DEGREES",
        help="also the phase function at these scattering angles, such as 0:180:19",
    )
    group.add_argument(
        "--thickness",
        type=values.double,
        metavar="L",
        help="also the coherent reflectance and transmittance of a slab in vacuum",
    )


def is_wanted(arguments: argparse.Namespace) -> bool:
    """Whether any of these options is given. They are checked here, before any work."""
    if not options.given(arguments, ("transport", "angles", "thickness")):
        return False
    options.refuse(arguments, ["dps"], "does not apply to transport, which is in double precision")
    angles = arguments.angles or []
    if sum(x.count for x in angles) > _MAX_ANGLES or any(
        max(x.start, x.stop) > 180 for x in angles
    ):
        raise ValueError(f"--angles takes up to {_MAX_ANGLES} angles from 0 to 180 degrees")
    if arguments.thickness is not None and arguments.thickness < 0:
        raise ValueError(f"--thickness cannot be negative: {arguments.thickness:g}")
    return True


def solve(medium: Any, problem: dict[str, Any]) -> Transport:
    """``problem`` holds the keywords of `effective_permittivity`."""
    return transport(medium, **{name: x for name, x in problem.items() if name != "dps"})


def columns(arguments: argparse.Namespace, found: Transport) -> dict[str, list[Any]]:
    table = {name: getattr(found, name) for name in _COLUMNS}
    if arguments.thickness is not None:
        table |= found.slab(arguments.thickness)._asdict()
    if arguments.angles:
        degrees = [angle for sweep in arguments.angles for angle in sweep.values(None)]
        rows = found.phase_function(np.radians(degrees)).T
        table |= {f"phase_function_{x:.10g}": row for x, row in zip(degrees, rows, strict=True)}
    return {name: column.tolist() for name, column in table.items()}
