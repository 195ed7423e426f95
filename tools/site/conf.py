"""Sphinx's settings. The site mirrors the repository, so that a relative link works in both."""

import sys
from pathlib import Path

import detdfo

sys.path.append(str(Path(__file__).parent))

project = "detdfo"
release = detdfo.__version__
extensions = ["myst_parser", "sphinx_copybutton", "plain_markdown"]

root_doc = "docs/index"
include_patterns = ["*.md", "docs/**.md", "config/README.md"]
exclude_patterns = [".*", "build", "results", "studies"]  # large folders that hold no page

myst_heading_anchors = 4
smartquotes = False  # they would turn the -- of an option into a dash
highlight_language = "text"
suppress_warnings = ["misc.highlighting_failure"]  # Pygments does not know CSV

html_theme = "furo"
html_title = f"detdfo {release}"
html_static_path = ["static"]
html_css_files = ["manual.css"]
html_extra_path = ["index.html"]
html_copy_source = html_show_sourcelink = html_show_copyright = html_use_index = False
html_show_search_summary = False  # a page that is opened from a file may not fetch others
copybutton_exclude = ".linenos, .gp, .go"  # neither prompts nor output
