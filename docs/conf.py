"""How Sphinx builds the manual: `make docs`. The site needs no network, to build or to search."""

import re

from sphinx.application import Sphinx

project = "riskjobs"
extensions = ["myst_parser"]
myst_heading_anchors = 3
html_theme = "furo"
html_title = "riskjobs"
html_show_copyright = False
html_copy_source = False


def setup(app: Sphinx) -> None:
    app.connect("source-read", _add_side_bar)


def _add_side_bar(app: Sphinx, page: str, source: list[str]) -> None:
    """It lists the pages in the order of the contents, so that the index stays plain Markdown."""
    if page == "index":
        pages = dict.fromkeys(re.findall(r"\]\(([\w/-]+)\.md\)", source[0]))
        source[0] += "\n".join(["", "```{toctree}", ":hidden:", "", *pages, "```"])
