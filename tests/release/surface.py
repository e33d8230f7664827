"""The public surface as plain data: names, arguments, members and command-line flags.

    python tests/release/surface.py > tests/release/surface.json

records it. Do that at a release, and never to make a test pass.
"""

import argparse
import dataclasses
import functools
import inspect
import itertools
import json
import typing
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import sympy as sp

import symcontrast as sc
from symcontrast import cli, media
from symcontrast.io.optical.material import Material
from symcontrast.media.medium import Medium
from symcontrast.media.samples.radial_average import RadialAverage
from symcontrast.media.samples.sample import Sample
from symcontrast.media.tables.measured import Measured
from symcontrast.theory.general import GeneralExpansion, _papers_own
from symcontrast.theory.waves.dielectric import Dielectric
from symcontrast.theory.waves.wave import Wave


def arguments(function):
    """Each argument as "name" or "name=default", with "*" before the keyword-only ones."""
    listed = []
    for parameter in inspect.signature(function).parameters.values():
        if parameter.name.startswith("_") or parameter.name in ("self", "cls"):
            continue
        stars = {parameter.VAR_POSITIONAL: "*", parameter.VAR_KEYWORD: "**"}.get(parameter.kind, "")
        if parameter.kind is parameter.KEYWORD_ONLY and "*" not in listed:
            listed.append("*")
        default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
        listed.append(stars + parameter.name + default)
    return listed


def _is_promised(cls, name):
    of_samples = issubclass(cls, Sample) and name in ("broadening", "is_discrete")
    return (
        name == "fractions"
        or of_samples
        or (name == "notes" and issubclass(cls, Sample | Measured))
    )


def members(thing):
    """The public members of a class or an object: a method's arguments, or None for a value."""
    cls = thing if inspect.isclass(thing) else type(thing)
    names = set(dir(thing)) - set(dir(tuple if issubclass(cls, tuple) else BaseException))
    if dataclasses.is_dataclass(cls):
        names |= {field.name for field in dataclasses.fields(cls)}
    if issubclass(cls, Medium):  # what the other packages ask of a medium is internal
        names -= {name for name in dir(Medium) if not _is_promised(cls, name)}
    if issubclass(cls, Dielectric):  # a wave is its two matrices
        names &= set(dir(Wave))
    if issubclass(cls, GeneralExpansion):  # it refuses the members that only the paper's series has
        names -= {name for name, x in vars(cls).items() if getattr(x, "fget", 0) is _papers_own}
    if issubclass(cls, Material):
        names -= {"tabulated"}
    special = ("__bool__", "__call__", "__getitem__", "__iter__", "__len__")
    found = {}
    for name in sorted(names):
        if not name.startswith("_") or name in special:
            member = getattr(cls, name, None)
            is_method = inspect.isroutine(member) and callable(member)
            found[name] = arguments(member) if is_method else None
    return found


def objects():
    """One of each kind of object that the public functions return."""
    x, r = sp.Symbol("x"), np.linspace(0, 20, 201)
    packing = media.Packing([[0, 0], [2, 2.1]], radii=1, box=4.2)
    lattice = media.Lattice(dim=2, phi=0.25)
    with TemporaryDirectory() as folder:
        (path := Path(folder, "glass.csv")).write_text("wavelength (nm),n\n400,1.5\n800,1.4\n")
        material = sc.io.read_material(path, "nm")
    return {
        "Packing": packing,
        "Lattice": lattice,
        "Voxels": packing.voxels(16),
        "Ensemble": media.Ensemble([packing]),
        "Packing.isotropic": packing.isotropic(),
        "from_autocovariance": media.from_autocovariance(0.16 * sp.exp(-x), 3, 0.2),
        "from_table": media.from_table(r, 0.16 * np.exp(-r), kind="autocovariance", dim=3, phi=0.2),
        "from_anisotropic_spectral_density": media.from_anisotropic_spectral_density(
            lambda q: 0.42 / (1 + q**2), dim=3, phi=0.3, axes=[2]
        ),
        "generate": sc.generate(x, [x]),
        "GeneralExpansion": sc.Expansion(2, wave=sc.waves.Scalar()),
        "transport": (transport := sc.transport(media.Debye(dim=3, phi=0.2, length=1), 0.1, 1, 2)),
        "slab": transport.slab(1),
        "read_material": material,
        "green_function": sc.green_function(3),
        "zeta": sc.zeta(lattice, grid=15),
        "check_convergence": sc.check_convergence(lattice, 0, 1, 2, order=2, grid=15),
        "check_scaling": sc.check_scaling(lambda k: k**2, sc.symbols.k**2),
        "check_kramers_kronig": sc.check_kramers_kronig(r[1:], 2 + 1 / (1 - 1j * r[1:])),
    }


def exported(module, prefix=""):
    for name in module.__all__:
        member = getattr(module, name)
        if inspect.ismodule(member):
            yield from exported(member, f"{prefix}{name}.")
        else:
            yield prefix + name, member


def described_members(cls):
    """The public methods and properties of a class, which have docstrings of their own."""
    names = [name for name in members(cls) if name == "__call__" or not name.startswith("_")]
    found = {name: inspect.getattr_static(cls, name, None) for name in names}
    return {n: x for n, x in found.items() if inspect.isroutine(x) or isinstance(x, property)}


def returned_by(function):
    """The package's own classes in the annotation of a function's result."""
    function = inspect.unwrap(function)
    result = getattr(function, "__annotations__", {}).get("return")
    if isinstance(result, str):
        result = function.__globals__.get(result)
    classes = [cls for cls in typing.get_args(result) or [result] if inspect.isclass(cls)]
    return [cls for cls in classes if cls.__module__.startswith("symcontrast.")]


@functools.cache
def returned_classes():
    """The classes that users meet though they are not exported."""
    public = [thing for _, thing in exported(sc)]
    found = [GeneralExpansion, RadialAverage]  # their makers are annotated with a base class
    for thing in itertools.chain(public, found):
        calls = described_members(thing).values() if inspect.isclass(thing) else [thing]
        found += {cls for call in calls for cls in returned_by(call)} - {*found, *public}
    return sorted(found, key=lambda cls: cls.__name__)


def flags(command):
    parser = argparse.ArgumentParser()
    import_module(f"symcontrast.cli.{command}").add_arguments(parser)
    return {
        flag: {
            "nargs": action.nargs,
            "required": action.required,
            "default": list(action.default) if type(action.default) is tuple else action.default,
            "choices": action.choices and list(action.choices),
        }
        for action in parser._actions
        for flag in action.option_strings or [action.dest]
    }


def surface():
    calls, classes = {}, {}
    for name, member in exported(sc):
        is_class = inspect.isclass(member)
        plain = isinstance(member, sp.Basic) or (is_class and issubclass(member, BaseException))
        calls[name] = None if plain else arguments(member)
        if is_class:
            classes[name] = members(member)
    classes |= {f"{name}()": members(thing) for name, thing in objects().items()}
    commands = {command: flags(command) for command in cli.COMMANDS}
    return {"names": calls, "members": flattened(classes), "flags": flattened(commands)}


def flattened(groups):
    return {f"{group} {name}": x for group, inner in groups.items() for name, x in inner.items()}


def spelled(name, listed):
    return name if listed is None else f"{name}({', '.join(listed)})"


def on_instances(names):
    """The members of a class of media, from those of its objects: "media.Packing box"."""
    return {"media." + name.replace("() ", " ", 1) for name in names}


if __name__ == "__main__":
    sections = []
    for section, entries in surface().items():
        lines = ",\n".join(f"  {json.dumps(key)}: {json.dumps(x)}" for key, x in entries.items())
        sections.append(f' "{section}": {{\n{lines}\n }}')
    print("{\n" + ",\n".join(sections) + "\n}")
