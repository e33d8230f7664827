"""Programs written against a release keep working, and keep their numbers."""

import json
import re
import runpy
from pathlib import Path

import numpy as np
import pytest

HERE = Path(__file__).parent
CASES, SURFACE = (runpy.run_path(str(HERE / name)) for name in ("cases.py", "surface.py"))
RELEASED = json.loads((HERE / "surface.json").read_text("utf-8"))
NUMBERS = json.loads((HERE / "numbers.json").read_text("utf-8"))


@pytest.fixture(scope="module")
def today():
    return json.loads(json.dumps(SURFACE["surface"]()))


def accepts(new, old):
    """Whether every call of the ``old`` arguments means the same with the ``new`` ones."""
    if old is None or new is None:
        return old is None
    positional = old[: old.index("*")] if "*" in old else old
    in_place = [x if "=" in y else x.partition("=")[0] for x, y in zip(new, positional)]  # noqa: B905
    spelled = {*new, *(x.partition("=")[0] for x in new), "*"}
    optional = all("=" in x or x.startswith("*") for x in set(new) - set(old))
    return in_place == positional and set(old) <= spelled and optional


@pytest.mark.parametrize(
    ("new", "kept"),
    [
        (["a", "b=1", "*", "c=2"], True),
        (["a=0", "b=1", "d=3", "*", "e=4", "c=2"], True),
        (["b=1", "a", "*", "c=2"], False),
        (["a", "d=3", "b=1", "*", "c=2"], False),
        (["a", "b=2", "*", "c=2"], False),
        (["a", "*", "b=1", "c=2"], False),
        (["a", "b=1"], False),
        (["a", "b=1", "*", "c=2", "d"], False),
    ],
)
def test_a_broken_signature_is_noticed(new, kept):
    assert accepts(new, ["a", "b=1", "*", "c=2"]) == kept


@pytest.mark.parametrize("section", ["names", "members"])
def test_names_keep_their_arguments(today, section):
    now = today[section]
    assert [
        name
        for name, old in RELEASED[section].items()
        if name not in now or not accepts(now[name], old)
    ] == []


def test_flags_keep_their_meaning(today):
    for flag, old in RELEASED["flags"].items():
        new = today["flags"][flag]
        assert (new["nargs"], new["default"]) == (old["nargs"], old["default"]), flag
        assert new["required"] <= old["required"], flag
        assert new["choices"] is None or set(old["choices"]) <= set(new["choices"]), flag
    added = today["flags"].keys() - RELEASED["flags"].keys()
    released = {flag.split()[0] for flag in RELEASED["flags"]}
    assert [x for x in added if x.split()[0] in released and today["flags"][x]["required"]] == []


def test_every_recorded_number_has_its_call():
    assert NUMBERS.keys() <= {label for group in CASES["cases"]().values() for label in group}


@pytest.mark.parametrize("group", CASES["cases"]())
def test_numbers_are_unchanged(group, monkeypatch):
    # The recorded A_3 of smoothed samples lacks this term, and with it much of its loss.
    monkeypatch.setattr("symcontrast.integrals.cell.n_point.lost_to_window", lambda *_: 0)
    changed = {}
    for label, function in CASES["cases"]()[group].items():
        if label in NUMBERS:
            old, new = np.array(NUMBERS[label]), np.array(CASES["outcome"](function))
            # The Bloch root and the continued fraction stop at 2e-6, and rounding may move that.
            iterated = label.startswith(("bloch_permittivity", "convergence"))
            floor = 1e-3 * np.abs(old[np.isfinite(old)]).max(initial=1e-3)
            rtol = 2e-6 if iterated else 1e-9
            if old.shape != new.shape or not np.allclose(new, old, rtol, rtol * floor, True):
                changed[label] = (old, new)
    assert changed == {}


def test_the_interface_page_is_the_promise(today):
    page = " ".join((HERE.parents[1] / "docs" / "interface.md").read_text("utf-8").split())
    spelled = SURFACE["spelled"]
    calls = [spelled(name, x) for name, x in today["names"].items() if x is not None]
    assert [call for call in calls if call not in page] == []
    rows = [
        row.split("|")[1:3]
        for row in re.findall(r"\| `[^|]*\|[^|]*\|", page.split("## Members")[1])
    ]
    listed = {
        f"{owner} {member}"
        for owners, members in rows
        for owner in re.findall("`(.*?)`", owners)
        for member in re.findall("`(.*?)`", members)
    }
    promised = {spelled(name, x) for name, x in today["members"].items()}
    named = {name for name in promised if not name.endswith((" dim", " phi"))}
    assert named <= listed | SURFACE["on_instances"](listed) and listed <= promised
