"""Where the dashboard scripts and example data live, in a checkout or an installed copy, and the cache."""

import os
from pathlib import Path

import platformdirs

_PACKAGE = Path(__file__).resolve().parent
_BUNDLED = _PACKAGE / "_bundled"

ROOT = _BUNDLED if _BUNDLED.is_dir() else _PACKAGE.parent
APP = ROOT / "app.py"
PAGES = ROOT / "pages"
DATA = ROOT / "data"
GLOSSARY = ROOT / "docs" / "glossary.md"


def cache_folder() -> Path:
    """Raises RuntimeError for a user without a home folder."""
    return Path(os.environ.get("MSPLLAR_CACHE_DIR") or platformdirs.user_cache_dir("mspllar", appauthor=False))
