"""Sphinx settings. The API page imports the package, so it needs Firedrake."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))
# PETSc would take the options of Sphinx for its own.
del sys.argv[1:]

project = "voidpf"
html_title = "voidpf manual"
html_show_copyright = False
exclude_patterns = ["_build", "refresh"]
extensions = ["myst_parser", "sphinx-mathjax-offline", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

myst_enable_extensions = ["amsmath", "dollarmath"]
myst_heading_anchors = 3

autodoc_member_order = "bysource"
autodoc_typehints = "description"

html_theme = "furo"
