"""The options that choose a medium, its permittivities and the wave numbers, for any command."""

import argparse
import os
from collections.abc import Iterable
from difflib import get_close_matches
from fractions import Fraction
from functools import partial
from typing import Any

from symcontrast import io, media
from symcontrast.cli import values
from symcontrast.cli.values import Complex, at_precision, real, reals
from symcontrast.cli.waves import AXES, phase_value
from symcontrast.predict.methods import METHODS

APPROXIMATION: dict[str, Any] = {"method": "scaled", "projection": "trace", "reference": 1}
_ONE = Fraction(1)
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")

# For each model, its class in symcontrast.media and its parameters with their defaults: None
# for one that is needed, and ... for one that may be left out.
MODELS: dict[str, tuple[str, dict[str, Any]]] = {
    "debye": ("Debye", {"length": _ONE}),
    "overlapping-spheres": ("OverlappingSpheres", {"radius": _ONE}),
    "hard-spheres": ("HardSpheres", {"radius": _ONE, "polydispersity": ..., "core": ...}),
    "sphere-mixture": ("SphereMixture", {"radius": None}),
    "sticky-hard-spheres": ("StickyHardSpheres", {"radius": _ONE, "stickiness": None}),
    "teubner-strey": ("TeubnerStrey", {"length": _ONE, "period": None}),
    "random-checkerboard": ("RandomCheckerboard", {"length": _ONE}),
    "lattice": ("Lattice", {"spacing": _ONE, "core": ...}),
}
PARAMETERS = {
    "radius": "radius of the spheres or disks (default 1 for a model)",
    "polydispersity": "relative standard deviation of the Schulz radii of hard-spheres",
    "core": "radius of a sphere's core over its own; the shell is phase 2 and the core phase 3",
    "length": "correlation length of debye and teubner-strey, or side of a checkerboard's "
    "cell (default 1)",
    "period": "domain period of teubner-strey",
    "stickiness": "Baxter's parameter of sticky-hard-spheres; smaller is stickier",
}
_FILE_GROUPS: dict[str, dict[str, dict[str, Any]]] = {  # keywords of symcontrast.io.read_medium
    "files (needed only where the file leaves it open)": {
        "kind": {
            "help": "for a table: spectral-density, intensity, autocovariance or S2; "
            "for points, their columns: xyzd, xyzr, xyz, xyd, xyr or xy; or image, "
            "or permittivity for an image of its values"
        },
        "columns": {
            "type": lambda text: text.split(","),
            "metavar": "X,Y",
            "help": "the abscissa and the values, or the coordinates and the size, "
            "by heading or by number from 1",
        },
    },
    "scattering curves": {
        "beam_wavelength": {
            "type": real,
            "metavar": "X",
            "help": "wavelength of the X-rays or neutrons, for a curve against 2theta",
        },
        "slit_length": {
            "type": real,
            "metavar": "Q",
            "help": "undo the smearing by a slit of this length in q (default: the file's)",
        },
    },
    "images": {
        "label": {
            "type": values.labels,
            "metavar": "L",
            "help": "values or '#rrggbb' colours that are all phase 2 (default: the higher of two)",
        },
        "labels": {
            "type": values.labels,
            "metavar": "L1,L2,L3",
            "help": "in place of --label, one value or colour for each of the phases 1, 2, 3, ...",
        },
        "threshold": {"type": real, "metavar": "T", "help": "phase 2 is the values above T"},
        "invert": {"action": "store_true", "help": "phase 2 is the other voxels"},
        "periodic": {
            "action": argparse.BooleanOptionalAction,
            "help": "whether the image repeats (default: if its opposite faces match)",
        },
        "mask": {"help": "cylinder, auto, or an image that is 0 where there is no material"},
        "outside": {
            "type": partial(values.labels, nan=True),
            "metavar": "L",
            "help": "values, colours or nan that mark where there is no material",
        },
        "crop": {"metavar": "A:B,C:D", "help": "start:stop along each axis, from 0: 10:90,:,5:-5"},
        "dataset": {"metavar": "NAME", "help": "which image of a MAT, HDF5 or OME-TIFF file"},
        "axes": {"help": "what the stored axes are: zyx, with t, c and s for time, channel, RGB"},
        "channel": {
            "type": values.number_or_word,
            "metavar": "N",
            "help": "a number from 1, or red, green or blue",
        },
        "shape": {
            "type": values.sides,
            "metavar": "Z,Y,X",
            "help": "slices, rows and columns of a raw file",
        },
        "dtype": {"metavar": "TYPE", "help": "of a raw file: uint8, uint16, float32, int16be, ..."},
    },
    "point files (--radius sets their radii, or --phi scales them)": {
        "box": {"type": reals, "metavar": "L", "help": "sides of the periodic box: 20 or 20,20,40"},
        "species": {
            "metavar": "COLUMN",
            "help": "heading or number of a column that tells the phases",
        },
        "overlapping": {"action": "store_true", "help": "phase 2 is the union of the spheres"},
        "frame": {
            "type": values.number_or_word,
            "metavar": "N",
            "help": "a frame or canSAS curve from 1, -1 for the last, or all for an ensemble",
        },
    },
}
_FILE_OPTIONS = ("spacing", *(name for group in _FILE_GROUPS.values() for name in group))


def add_medium_arguments(parser: argparse.ArgumentParser) -> None:
    """Add MEDIUM and the options that `load_medium` reads."""
    parser.add_argument("medium", metavar="MEDIUM", help=f"a file, or one of {', '.join(MODELS)}")
    group = parser.add_argument_group("medium")
    group.add_argument("--phi", type=reals, help="volume fraction of phase 2, or of each species")
    group.add_argument("--dim", type=int, help="2 or 3, or 1 for layers (default 3 for a model)")
    for name, meaning in PARAMETERS.items():
        group.add_argument(f"--{name}", type=reals, metavar="X", help=meaning)
    group.add_argument(
        "--spacing",
        type=reals,
        metavar="X",
        help="of a lattice, of voxels (one size, or one for each axis) or of a table's rows",
    )
    group.add_argument(
        "--broadening",
        type=real,
        metavar="B",
        help="sum a periodic sample as a crystal, with Bragg poles of relative width B >= 0",
    )
    for title, listed in _FILE_GROUPS.items():
        group = parser.add_argument_group(title)
        for name, details in listed.items():
            group.add_argument(f"--{name.replace('_', '-')}", default=None, **details)


def add_wave_arguments(
    parser: argparse.ArgumentParser, *, required: bool = True, any_phases: bool = False
) -> None:
    """Add the permittivities, and the options that `wave_numbers` reads."""
    group = parser.add_argument_group("waves")
    add = partial(group.add_argument, type=values.permittivity, metavar="EPS")
    add("--eps1", default="1", help="permittivity of phase 1 (default 1)")
    add(
        "--eps2",
        required=required and not any_phases,
        help="permittivity of phase 2, such as 4 or 2.25+0.1i; loss is a positive imaginary part. "
        "Any permittivity may be a refractiveindex.info file or a table of optical constants",
    )
    if any_phases:
        add(
            "--eps",
            type=values.permittivities,
            metavar="E1,E2,E3",
            help="permittivities of all phases",
        )
    group.add_argument(
        "--unit",
        type=values.length,
        help="of all lengths, such as nm, um or mm; those of files are converted to it",
    )
    either = group.add_mutually_exclusive_group(required=required)
    for name, (metavar, meaning) in AXES.items():
        either.add_argument(
            f"--{name}",
            type=values.sweeps,
            nargs="+",
            action="extend",
            metavar=metavar,
            help=meaning,
        )


def add_approximation_arguments(parser: argparse.ArgumentParser, *more: str) -> Any:
    """Add ``--dps`` and the options whose defaults are in `APPROXIMATION`; return their group."""
    group = parser.add_argument_group("approximation")
    methods = [*METHODS, *more]
    group.add_argument(
        "--method", choices=methods, metavar="NAME", help=f"{', '.join(methods)} (default scaled)"
    )
    group.add_argument(
        "--projection",
        choices=("trace", "transverse", "longitudinal"),
        help="part of the tensor A_2 (default trace)",
    )
    group.add_argument("--reference", type=int, choices=(1, 2), help="reference phase (default 1)")
    group.add_argument("--dps", type=int, help="compute this many correct digits")
    return group


def model_name(text: str) -> str | None:
    squeezed = text.lower().replace("-", "").replace("_", "")
    return next((name for name in MODELS if name.replace("-", "") == squeezed), None)


def input_file(arguments: argparse.Namespace) -> str | None:
    """The file that MEDIUM names, or None for a model. ``./debye`` is a file."""
    return None if model_name(arguments.medium) else str(arguments.medium)


def given(arguments: argparse.Namespace, names: Iterable[str]) -> dict[str, Any]:
    """Those of the named options that have a value."""
    return {name: x for name in names if (x := getattr(arguments, name)) is not None}


def refuse(arguments: argparse.Namespace, names: Iterable[str], reason: str) -> None:
    """Raise if one of the named options has a value; ``reason`` follows its flag."""
    for name in given(arguments, names):
        raise ValueError(f"--{name.replace('_', '-')} {reason}")


def permittivities(arguments: argparse.Namespace, dps: int | None = None) -> dict[str, Any]:
    """``eps1`` and ``eps2``, as keywords."""
    return {
        name: phase_value(x, arguments.unit, dps)
        for name, x in given(arguments, ("eps1", "eps2")).items()
    }


def title(arguments: argparse.Namespace, medium: Any) -> str:
    """The medium and its phases, for a plot."""
    name = model_name(arguments.medium) or os.path.basename(os.path.normpath(arguments.medium))
    name = "".join(c if c.isprintable() else "\ufffd" for c in name)
    parts = [name, f"d = {medium.dim}"]
    if medium.phase_values is None:
        listed = getattr(arguments, "eps", None) or (arguments.eps1, arguments.eps2)
        parts.append(f"φ = {float(medium.phi):.4g}")
        parts += [f"ε{str(n).translate(_SUBSCRIPTS)} = {x.text}" for n, x in enumerate(listed, 1)]
    return ", ".join(parts).replace("$", r"\$")


def setting(value: Any) -> Any:
    """An option's value for JSON: a number if a float holds it exactly, otherwise text."""
    if isinstance(value, values.MaterialFile):
        return value.path
    if isinstance(value, Complex):
        return value.text if value.imag else setting(value.real)
    if isinstance(value, Fraction):
        return float(value) if Fraction(repr(float(value))) == value else str(value)
    return [setting(item) for item in value] if isinstance(value, list) else value


def _floats(value: Any) -> Any:
    if isinstance(value, list):
        return [_floats(item) for item in value]
    return float(value) if isinstance(value, Fraction) else value


def load_medium(
    arguments: argparse.Namespace, dps: int | None = None
) -> tuple[Any, dict[str, Any]]:
    """The medium that the options describe, and the settings of it and its phases."""
    medium, settings = _model_or_file(arguments, dps)
    if not medium.periodic_cells():
        refuse(arguments, ["broadening"], "does not apply to a medium with a continuous spectrum")
    elif arguments.broadening is not None:
        medium = medium.discrete(float(arguments.broadening))
        settings["broadening"] = medium.broadening
    phases = given(arguments, ("eps1", "eps2", "unit"))
    return medium, settings | {name: setting(x) for name, x in phases.items()}


def _model_or_file(arguments: argparse.Namespace, dps: int | None) -> tuple[Any, dict[str, Any]]:
    if name := model_name(arguments.medium):
        model, defaults = MODELS[name]
        others = (x for x in (*PARAMETERS, *_FILE_OPTIONS) if x not in defaults)
        refuse(arguments, others, f"does not apply to {name}")
        wanted: dict[str, Any] = {"phi": None, **defaults}
        parameters = {
            key: x for key, x in (wanted | given(arguments, wanted)).items() if x is not ...
        }
        if name != "sphere-mixture":
            listed = (
                key for key, x in parameters.items() if isinstance(x, list) and key != "spacing"
            )
            refuse(arguments, listed, f"takes one number for {name}, with a decimal point")
        if missing := [key for key, value in parameters.items() if value is None]:
            raise ValueError(f"{name} needs --{missing[0]}")
        dim = 3 if arguments.dim is None else arguments.dim
        numbers = {
            key: at_precision(value, None if key == "spacing" and isinstance(value, list) else dps)
            for key, value in parameters.items()
        }
        settings = {key: setting(value) for key, value in parameters.items()}
        return getattr(media, model)(dim=dim, **numbers), {"model": name, "dim": dim, **settings}

    path = arguments.medium
    if not os.path.exists(path):
        close = get_close_matches(path.lower(), MODELS, 1)
        hint = f"did you mean {close[0]}?" if close else f"the models are {', '.join(MODELS)}"
        raise ValueError(f"{path} is neither a file nor a model; {hint}")
    refuse(
        arguments,
        (x for x in PARAMETERS if x not in ("radius", "core")),
        "does not apply to a file",
    )
    typed = given(arguments, ("dim", "phi", "radius", "core", *_FILE_OPTIONS))
    options = {key: _floats(value) for key, value in typed.items()}
    medium = io.read_medium(path, **options, unit=arguments.unit)
    fraction = {"phi": float(medium.phi)} if medium.phase_values is None else {}
    return medium, {"file": path, **options, "dim": medium.dim, **fraction}
