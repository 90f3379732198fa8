"""Sphinx's settings for the manual. `make docs` builds it in site/."""

import sys
from pathlib import Path

import endvalue

sys.path.insert(0, str(Path(__file__).parents[1]))

project = "endvalue"
release = endvalue.__version__
html_title = f"endvalue {release}"
html_theme = "furo"
html_show_copyright = False
html_copy_source = False
html_static_path = ["_static"]
html_css_files = ["manual.css"]

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "scripts.manual"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
html_math_renderer = "mathml"
# Typographic dashes would turn the two hyphens of a flag into one sign.
smartquotes = False

# Docstrings mark code with single backticks, and tell each argument's type in words.
default_role = "literal"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_use_ivar = True
napoleon_custom_sections = [("Columns", "params_style")]
toc_object_entries_show_parents = "hide"
