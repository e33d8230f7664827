"""``symcontrast derive MODEL``: the effective permittivity of a named model, as one function."""

import argparse
from fractions import Fraction
from typing import Any

import sympy as sp

import symcontrast as sc
from symcontrast.cli import options, values
from symcontrast.cli.options import MODELS, PARAMETERS
from symcontrast.predict.methods import METHODS

OPTIONS = (
    *("k1", "phi", *PARAMETERS, "eps1", "eps2", "method", "projection"),
    *("free", "derivatives", "range"),
)
_EXACT = 1  # as the digits of `values.at_precision`, it keeps numbers exact
_WAVES = ("k1", "eps1", "eps2", "eps3")
_LENGTHS = {"radius": (0.5, 2), "length": (0.5, 2), "period": (2, 8)}
_RATIOS = {"polydispersity": (0.05, 0.5), "core": (0.1, 0.9), "stickiness": (0.15, 2)}


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def _range(text: str) -> tuple[str, tuple[Any, ...]]:
    name, _, ends = text.partition("=")
    if ends.count(":") != 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not NAME=LOW:HIGH, such as k1=0.01:2")
    numbers = map(values.complex_number, ends.split(":"))
    return name.strip(), tuple(values.at_precision(x, None) for x in numbers)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options in `OPTIONS`."""
    add = parser.add_argument_group("model (what is not given is an argument)").add_argument
    add("--k1", type=values.real, metavar="X", help="wave number in phase 1")
    add("--phi", type=values.reals, help="volume fraction of phase 2, or of each species")
    for name, meaning in PARAMETERS.items():
        add(f"--{name}", type=values.reals, metavar="X", help=meaning.partition(" (default")[0])
    add("--eps1", type=values.complex_number, metavar="EPS", help="of phase 1 (default 1)")
    add("--eps2", type=values.complex_number, metavar="EPS", help="of phase 2")
    add("--method", choices=list(METHODS), metavar="NAME", help="as in predict (default scaled)")
    add("--projection", choices=("trace", "transverse", "longitudinal"), help="as in predict")
    add(
        "--free",
        type=_names,
        metavar="NAMES",
        help="make arguments of eps1, polydispersity or core too",
    )
    add(
        "--derivatives",
        type=_names,
        nargs="?",
        const=[],
        metavar="NAMES",
        help="also give the derivatives in these arguments, such as phi,radius, or in all",
    )
    add(
        "--range",
        type=_range,
        action="append",
        metavar="NAME=LOW:HIGH",
        help="over which the header's accuracy is measured; may be repeated",
    )


def _parameters(model: str, arguments: argparse.Namespace) -> dict[str, Any]:
    """Each parameter that is in use, as exact numbers or as symbols."""
    defaults = {"k1": None, "phi": None, **MODELS[model][1], "eps1": ..., "eps2": None}
    options.refuse(
        arguments, (x for x in PARAMETERS if x not in defaults), f"does not apply to {model}"
    )
    given, free = options.given(arguments, defaults), arguments.free or []
    if "core" in (*given, *free):
        defaults["eps3"] = None
    for name in free:
        if name not in defaults or name in given:
            reason = "has a value" if name in given else f"is not one of {', '.join(defaults)}"
            raise ValueError(f"--free lists {name}, which {reason}")
    counts = {name: len(x) for name, x in given.items() if isinstance(x, list)}
    several = ("phi", "radius") if model == "sphere-mixture" else ()
    options.refuse(
        arguments, (x for x in counts if x not in several), f"takes one number for {model}"
    )
    parameters = {}
    for name, default in defaults.items():
        if name in given:
            parameters[name] = values.at_precision(given[name], _EXACT)
        elif name in several:
            labels = range(1, max(counts.values(), default=2) + 1)
            parameters[name] = [sp.Symbol(f"{name}{n}", positive=True) for n in labels]
        elif default is not ... or name in free:
            parameters[name] = sp.Symbol(name, positive=None if name.startswith("eps") else True)
    return parameters


def _ranges(parameters: dict[str, Any]) -> dict[sp.Symbol, Any]:
    """Defaults in the unit of a length or wave number that is given."""
    lengths = [x for name in _LENGTHS for x in sp.flatten([parameters.get(name, [])])]
    sizes = (float(x) for x in (*lengths, 1 / parameters["k1"]) if x.is_number and x.is_finite)
    unit = next(sizes, 1)
    by_name: dict[str, Any] = {
        name: (low * unit, high * unit) for name, (low, high) in _LENGTHS.items()
    }
    by_name |= _RATIOS | {"k1": (1e-4 / unit, 10 / unit)}
    by_name["phi"] = 0.01, Fraction(49, 100) / len(sp.flatten([parameters["phi"]]))
    return {
        x: ends
        for name, ends in by_name.items()
        for x in sp.flatten([parameters.get(name, [])])
        if x.is_Symbol
    }


def _chosen(names: Any, symbols: dict[str, sp.Symbol], option: str) -> list[sp.Symbol]:
    for name in names:
        if name not in symbols:
            raise ValueError(f"{option} names {name}, but the arguments are {', '.join(symbols)}")
    return [symbols[name] for name in names]


def derived(model: str, arguments: argparse.Namespace) -> tuple[Any, ...]:
    """The permittivity, its derivative in each chosen symbol, the arguments and their ranges."""
    if model == "lattice":
        raise ValueError("a lattice is a sum over its Bragg peaks, and has no formula; use predict")
    parameters = _parameters(model, arguments)
    symbols = {x.name: x for x in sp.flatten(parameters.values()) if x.is_Symbol}
    wanted = [] if arguments.derivatives is None else arguments.derivatives or symbols
    varied, stated = _chosen(wanted, symbols, "--derivatives"), dict(arguments.range or [])
    ranges = _ranges(parameters)
    ranges |= zip(_chosen(stated, symbols, "--range"), stated.values(), strict=True)
    waves = {name: parameters.pop(name) for name in _WAVES if name in parameters}
    dim = 3 if arguments.dim is None else arguments.dim
    medium = getattr(sc.media, MODELS[model][0])(dim=dim, **parameters)
    if "eps3" in waves:
        waves["eps"] = [waves.pop(f"eps{n}", 1) for n in (1, 2, 3)]
    settings = options.given(arguments, ("method", "projection", "reference"))
    value = sp.S(sc.effective_permittivity(medium, **waves, **settings))
    return value, {x: value.diff(x) for x in varied}, list(symbols.values()), ranges
