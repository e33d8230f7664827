"""The site that `make docs` builds. Its source is the checkout, so links are those of GitHub."""

import sys
from pathlib import Path

HERE = Path(__file__).parent
sys.path[:0] = [str(HERE), str(HERE.parents[1] / "tests" / "release"), str(HERE.parents[1])]

project = html_title = "symcontrast"
extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.mathjax",
    "sphinx.ext.napoleon",
    "sphinx-mathjax-offline",
    "site_pages",
    "site_reference",
]

root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/**", "notebooks/*.ipynb"]
include_patterns += ["validation/**.md", "tests/**.md"]
exclude_patterns = [".*", "**/.*", "build"]

myst_enable_extensions = ["dollarmath", "html_image"]
myst_dmath_double_inline = True
myst_fence_as_directive = ["math"]
myst_heading_anchors = 4

nb_execution_mode = "off"
nb_render_markdown_format = "myst"
nb_merge_streams = True

default_role = "py:obj"
autodoc_typehints = "none"
add_module_names = False
autodoc_member_order = "groupwise"
napoleon_use_ivar = True
napoleon_use_param = False  # arguments that share a description stay together
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_static_path = ["style.css"]
html_css_files = ["style.css"]
html_copy_source = False
html_show_copyright = False
