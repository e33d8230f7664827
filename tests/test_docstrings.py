"""The docstrings that make the reference describe every argument, result and member."""

import inspect
import re
import runpy
from pathlib import Path
from types import SimpleNamespace

import symcontrast as sc

surface = SimpleNamespace(**runpy.run_path(str(Path(__file__).parent / "release" / "surface.py")))
PUBLIC = dict(surface.exported(sc))
FUNCTIONS = {name: x for name, x in PUBLIC.items() if inspect.isfunction(x)}
CLASSES = {name: x for name, x in PUBLIC.items() if inspect.isclass(x)}
RETURNED = {cls.__name__: cls for cls in surface.returned_classes()}


def argument_names(function):
    return {x.lstrip("*").partition("=")[0] for x in surface.arguments(function)} - {""}


def section(thing, title):
    found = re.search(rf"^{title}:\n((?: .*\n?|\n)+)", inspect.getdoc(thing) or "", re.MULTILINE)
    return found[1] if found else ""


def entries(thing, title):
    """The names that head the entries of a section, where one entry may be "a, b: text"."""
    heads = re.findall(r"^    ([\w*][\w*, ]*):\s+\S", section(thing, title), re.MULTILINE)
    return {name.strip("* ") for head in heads for name in head.split(",")}


def words(thing):
    return set(re.findall(r"\w+", inspect.getdoc(thing) or ""))


def test_functions_and_classes_list_exactly_their_arguments():
    calls = FUNCTIONS | {n: cls for n, cls in CLASSES.items() if not issubclass(cls, Exception)}
    gaps = {name: argument_names(x) ^ entries(x, "Args") for name, x in calls.items()}
    assert [(name, gap) for name, gap in gaps.items() if gap] == []


def test_functions_describe_their_results():
    giving = [name for name, x in FUNCTIONS.items() if x.__annotations__["return"] is not None]
    assert [name for name in giving if not section(FUNCTIONS[name], "Returns")] == []


def test_members_are_described_and_methods_name_their_arguments():
    gaps = set()
    for cls in (CLASSES | RETURNED).values():
        described = surface.described_members(cls)
        of_class = set().union(*map(words, cls.__mro__))
        for name, arguments in surface.members(cls).items():
            if name in described:
                member = getattr(cls, name, described[name])
                wanted = argument_names(member) if arguments else set()
                if not words(member) or wanted - words(member):
                    gaps.add(f"{cls.__name__}.{name}")
            elif not name.startswith("_") and name not in of_class:
                gaps.add(f"{cls.__name__}.{name}")
    assert gaps == set()
