"""Makes a site of pages written for GitHub: a sidebar, a front page and folder listings."""

import re
import shutil
from html import escape
from pathlib import Path
from urllib.parse import quote

from docutils import nodes
from sphinx.addnodes import pending_xref

linked_folders = set()


def add_sidebar(app, name, source):
    """The manual in the order of the README's table. Pages that it does not list come last."""
    if name != app.config.root_doc:
        return
    left = sorted(app.env.found_docs - {name})
    sections = {
        "Manual": re.findall(r"^\| *\[.*?\]\((docs/[\w-]+)\.md\)", source[0], re.MULTILINE),
        "Notebooks": [page for page in left if page.startswith("notebooks/")],
        "Reference": [page for page in left if page.startswith("docs/reference/")],
    }
    sections["More"] = [page for page in left if not any(page in s for s in sections.values())]
    for caption, pages in sections.items():
        entries = "\n".join(pages)
        source[0] += f"\n\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{entries}\n```\n"


def link_folders(app, tree):
    page = app.env.docname
    for link in list(tree.findall(pending_xref)):
        if link["reftype"] != "myst" or link.get("refdomain") == "doc":
            continue
        folder, path = app.env.relfn2path(link["reftarget"], page)
        if Path(path).is_dir():
            linked_folders.add(folder)
            address = app.builder.get_relative_uri(page, f"{folder}/index")
            link.replace_self(
                nodes.reference("", "", *link.children, refuri=address, internal=True)
            )


def list_folders(app):
    """A page for each folder that a link leads to, with its pages by title and its other files."""
    for folder in sorted(linked_folders):
        (copies := Path(app.outdir, folder)).mkdir(parents=True, exist_ok=True)
        items = ""
        for path in sorted(Path(app.srcdir, folder).glob("[!.]*.*")):
            if (page := f"{folder}/{path.stem}") == app.env.path2doc(
                path
            ) and page in app.env.titles:
                address, text = f"{path.stem}.html", app.env.titles[page].astext()
            else:
                shutil.copy(path, copies)
                address = text = path.name
            items += f'<li><a href="{quote(address)}">{escape(text)}</a></li>'
        body = f"<h1>{escape(folder)}/</h1><ul>{items}</ul>"
        yield f"{folder}/index", {"title": folder, "body": body}, "page.html"


def make_front_page(app, error):
    if error is None:
        shutil.copy(app.outdir / f"{app.config.root_doc}.html", app.outdir / "index.html")


def setup(app):
    app.connect("source-read", add_sidebar)
    app.connect("doctree-read", link_folders)
    app.connect("html-collect-pages", list_folders)
    app.connect("build-finished", make_front_page)
