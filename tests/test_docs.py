"""The Python examples of the README and the manual run, and their links lead somewhere."""

import inspect
import re
from pathlib import Path

import pytest

import symcontrast

ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLE = re.compile(r"^```python\n(.*?)^```", re.DOTALL | re.MULTILINE)
WITH_EXAMPLES = [page for page in PAGES if EXAMPLE.search(page.read_text("utf-8"))]


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "example"}
    for number, block in enumerate(EXAMPLE.findall(page.read_text("utf-8")), start=1):
        exec(compile(block, f"{page.name}, example {number}", "exec"), namespace)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    text = re.sub(r"```.*?```|`[^`]*`|\$\$.*?\$\$", "", page.read_text("utf-8"), flags=re.DOTALL)
    targets = re.findall(r"\]\((?!https?:|#)([^)#\s]+)", text)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def public_names(module):
    for name in module.__all__:
        yield name
        if inspect.ismodule(member := getattr(module, name)):
            yield from public_names(member)


def test_the_interface_page_lists_every_public_name():
    listed = re.findall(r"`(?:sc\.)?(\w+)", (ROOT / "docs" / "interface.md").read_text("utf-8"))
    assert set(public_names(symcontrast)) - set(listed) == set()
