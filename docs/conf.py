"""The manual as a site, from the repository's root: sphinx-build -c docs . site"""

import re
import shutil
from pathlib import Path

from sphinx.application import Sphinx

import mspllar

project = html_title = "mspllar"
release = mspllar.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "numpydoc"]
root_doc = "README"
include_patterns = ["README.md", "docs/*.md", "docs/*.rst", "data/README.md"]
exclude_patterns = [".*", "site"]
default_role = "code"
myst_heading_anchors = 3
html_theme = "furo"
html_show_copyright = html_copy_source = False
autodoc_default_options = {"members": True, "inherited-members": "object, tuple, BaseException"}
autodoc_typehints = "none"  # the docstrings say it in words
numpydoc_show_class_members = False  # autodoc lists them
# Unknown sections or parameters, and a parameter or a returned value without its type and description.
numpydoc_validation_checks = {"GL06", "PR02", "PR04", "PR07", "RT03"}
smartquotes = False  # quoted values must paste into Python


def _add_contents(app: Sphinx, name: str, source: list[str]) -> None:
    """The lists in docs/index.md are the site's menu."""
    if name != root_doc:
        return
    source[0] += "\n```{toctree}\n:hidden:\n\nContents <docs/index>\n```\n"
    for section in Path(app.srcdir, "docs/index.md").read_text("utf-8").split("\n## ")[1:]:
        pages = re.findall(r"^- \[(.*?)\]\((\S*?)\.(?:md|rst)\)", section, re.MULTILINE)
        entries = "\n".join(f"{title} <docs/{path}>" for title, path in pages)
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {section.splitlines()[0]}\n\n{entries}\n```\n"


def _add_index(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        shutil.copy(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app: Sphinx) -> None:
    app.connect("source-read", _add_contents)
    app.connect("build-finished", _add_index)
