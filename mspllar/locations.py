"""Where the dashboard scripts and example data live, in a checkout or an installed copy, and what is stored."""

import os
import tempfile
from pathlib import Path

import platformdirs

_PACKAGE = Path(__file__).absolute().parent  # resolved, a Windows network drive is a path that Streamlit refuses
_BUNDLED = _PACKAGE / "_bundled"

ROOT = _BUNDLED if _BUNDLED.is_dir() else _PACKAGE.parent
APP = ROOT / "app.py"
PAGES = ROOT / "pages"
DATA = ROOT / "data"
GLOSSARY = ROOT / "docs" / "glossary.md"


def cache_folder() -> Path:
    """Raises RuntimeError for a user without a home folder."""
    return Path(os.environ.get("MSPLLAR_CACHE_DIR") or platformdirs.user_cache_dir("mspllar", appauthor=False))


def work_folder() -> Path | None:
    """Where the dashboard keeps its user's work, unless that is switched off."""
    chosen = os.environ.get("MSPLLAR_WORK_DIR", "").strip()
    if chosen.lower() == "off":
        return None
    return Path(chosen) if chosen else platformdirs.user_data_path("mspllar", appauthor=False) / "work"


def write_privately(path: Path, content: bytes) -> None:
    """In one step, so that a failure leaves no half-written file, and for its owner's eyes alone."""
    path.parent.mkdir(0o700, parents=True, exist_ok=True)
    descriptor, draft = tempfile.mkstemp(".part", path.stem, path.parent)
    try:
        with os.fdopen(descriptor, "wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        Path(draft).replace(path)
    finally:
        Path(draft).unlink(missing_ok=True)
