"""The manual as a site, from the repository's root: sphinx-build -c docs . site"""

import inspect
import re
import shutil
from pathlib import Path

from sphinx.application import Sphinx

import mspllar

project = html_title = "mspllar"
release = mspllar.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "README"
include_patterns = ["README.md", "docs/*.md", "docs/*.rst", "data/README.md"]
exclude_patterns = [".*", "site"]
default_role = "code"
myst_heading_anchors = 3
html_theme = "furo"
html_show_copyright = html_copy_source = False
autodoc_default_options = {"members": True, "inherited-members": "object, tuple, BaseException"}
autodoc_typehints = "none"  # the docstrings say it in words
napoleon_use_param = napoleon_use_rtype = False
napoleon_custom_sections = [("Holds", "params_style")]
smartquotes = False  # quoted values must paste into Python


def _add_contents(app: Sphinx, name: str, source: list[str]) -> None:
    """The README's table of pages is the site's menu."""
    if name == root_doc:
        pages = re.findall(r"^\| \[(.*?)\]\((\S*?)\.\w+\)", source[0], re.MULTILINE)
        entries = "\n".join(f"{title} <{path}>" for title, path in [*pages, ("Data credits", "data/README")])
        source[0] += f"\n```{{toctree}}\n:hidden:\n\n{entries}\n```\n"


def _as_numpydoc(app: Sphinx, what: str, name: str, thing: object, options: object, lines: list[str]) -> None:
    """Our docstrings put a description after "name :", where numpydoc expects a type, and give results in prose."""
    text = inspect.cleandoc("\n".join(lines))
    text = re.sub(r"^([\w*]+(?:, [\w*]+)*) : ", r"\1\n    ", text, flags=re.MULTILINE)
    text = re.sub(r"^(Returns|Raises)\n-+\n", r"\n.. rubric:: \1\n\n", text, flags=re.MULTILINE)
    text = re.sub(r"^Attributes\n-+\n", "Holds\n-----\n", text, flags=re.MULTILINE)
    if what in ("property", "attribute") and text:
        text = f": {text}"  # or whatever stands before its first colon is taken for a type
    lines[:] = [*text.splitlines(), ""]


def _add_index(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        shutil.copy(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app: Sphinx) -> None:
    app.connect("source-read", _add_contents)
    app.connect("autodoc-process-docstring", _as_numpydoc, priority=100)
    app.connect("build-finished", _add_index)
