"""The manual as a site: `uv run --group docs sphinx-build docs docs/_build`."""

import sys
from pathlib import Path

import ppskit

sys.path.insert(0, str(Path(__file__).parent))

project = "ppskit"
release = ppskit.__version__
extensions = ["myst_parser", "_site"]
exclude_patterns = ["_build"]
nitpicky = True
smartquotes = False  # they would turn the -- of an option into a dash
highlight_language = "text"

myst_heading_anchors = 4

html_theme = "furo"
html_title = f"ppskit {release}"
html_static_path = ["_site/static"]
html_css_files = ["manual.css"]
html_show_copyright = False
html_copy_source = False
html_use_index = False
