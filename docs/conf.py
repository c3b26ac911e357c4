"""Sphinx settings."""

import sys
from pathlib import Path

import sm_whitenoise

sys.path.insert(0, str(Path(__file__).parent / "_ext"))

project = "sm_whitenoise"
author = "the sm_whitenoise developers"
copyright = f"2026, {author}"
release = sm_whitenoise.__version__
extensions = ["sphinx.ext.autodoc", "numpydoc", "run_example"]
exclude_patterns = ["_build"]
default_role = "py:obj"
autodoc_typehints = "none"
numpydoc_show_class_members = False
html_theme = "pydata_sphinx_theme"
html_title = project
html_show_sourcelink = False
html_sidebars = {"**": []}
html_theme_options = {"header_links_before_dropdown": 4}
