"""How Sphinx builds the manual: `make docs`. The site needs no network, to build or to search."""

project = "riskjobs"
extensions = ["myst_parser"]
myst_heading_anchors = 3
html_theme = "furo"
html_title = "riskjobs"
html_show_copyright = False
html_copy_source = False
