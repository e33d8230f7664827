"""Writes docs/reference: a page for each public module, and one for the objects that come back.

What is public is decided in tests/release/surface.py.
"""

import inspect
import shutil
from pathlib import Path

from surface import described_members, exported, returned_by, returned_classes

import symcontrast as sc

RESULTS = """The objects that the functions return, and the classes that media have in common.
Their members are public. The names of the classes are not, and need no import."""


def modules(module):
    yield module
    for name in module.__all__:
        if inspect.ismodule(member := getattr(module, name)):
            yield from modules(member)


def entry(name, thing, names):
    """The directive for a function or class. ``names`` has the full name of each class shown."""

    def links(classes):
        return ", ".join(f":class:`~{names[cls]}`" for cls in classes if cls in names)

    if not inspect.isclass(thing):
        result = links(returned_by(thing))
        return f".. autofunction:: {name}\n" + (f"\n   :Result type: {result}\n" if result else "")
    bases = [base for base in thing.__mro__[1:] if base in names]
    inherited = {key: x for base in bases[::-1] for key, x in described_members(base).items()}
    own = [
        key
        for key, member in described_members(thing).items()
        if key not in inherited or member.__doc__ not in (None, inherited[key].__doc__)
    ]
    text = f".. autoclass:: {name}\n"
    if own:
        text += f"   :members: {', '.join(own)}\n"
    if "__call__" in own:
        text += "   :special-members: __call__\n"
    if bases := [base for base in bases if described_members(base)]:
        text += f"\n   It also has the members of {links(bases)}.\n"
    return text


def write_reference(app):
    folder = Path(app.srcdir, "docs", "reference")
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()

    def write(file, title, *parts):
        text = "\n\n".join([f"{title}\n{'=' * len(title)}", *parts])
        (folder / f"{file}.rst").write_text(text, "utf-8")

    results = {cls: f"{cls.__module__}.{cls.__name__}" for cls in returned_classes()}
    names = results | {x: f"symcontrast.{name}" for name, x in exported(sc) if inspect.isclass(x)}
    for module in modules(sc):
        things = {name: getattr(module, name) for name in sorted(module.__all__, key=str.lower)}
        entries = [
            entry(name, thing, names)
            for name, thing in things.items()
            if inspect.isclass(thing) or inspect.isfunction(thing)
        ]
        title = module.__name__.replace("symcontrast.", "sc.")
        write(module.__name__, title, f".. automodule:: {module.__name__}", *entries)
    entries = [entry(f"{c.__module__}::{c.__name__}", c, names) for c in results]
    write("symcontrast_results", "Returned objects", RESULTS, *entries)


def hide_constructor(app, kind, name, thing, options, signature, returned):
    """Users do not build a returned object, so it is shown with neither module nor arguments."""
    return ("", None) if kind == "class" and thing in returned_classes() else None


def link_by_short_name(app, env, link, text):
    """A docstring may write `name` for a public name of any module."""
    if link.get("refdomain") == "py":
        for module in modules(sc):
            target = f"{module.__name__}.{link['reftarget']}"
            domain = env.get_domain("py")
            if found := domain.resolve_xref(
                env, link["refdoc"], app.builder, "obj", target, link, text
            ):
                return found
    return None


def setup(app):
    app.connect("builder-inited", write_reference)
    app.connect("autodoc-process-signature", hide_constructor)
    app.connect("missing-reference", link_by_short_name)
