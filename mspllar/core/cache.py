"""Where compiled kernels are kept between runs."""

import hashlib
import os
import sys
import tempfile
from pathlib import Path

import numba

_SOURCES = Path(__file__).resolve().parent


def _cache_folder() -> Path | None:
    """The first writable place for compiled kernels, or None to compile in every process.

    The folder is named after all the sources together, because a kernel holds the code of those it calls.
    """
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(_SOURCES.rglob("*.py"))))
    digest.update(f"{numba.__version__} {sys.implementation.cache_tag}".encode())
    parents = (
        os.environ.get("NUMBA_CACHE_DIR"),
        str(_SOURCES / "__pycache__"),
        os.environ.get("MSPLLAR_CACHE_DIR"),
        os.path.expanduser("~/.cache/mspllar"),  # noqa: PTH111 - Path.expanduser raises without a home
    )
    for parent in filter(None, parents):
        if parent.startswith("~"):
            continue
        folder = Path(parent) / f"kernels-{digest.hexdigest()[:16]}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


CACHE_FOLDER = _cache_folder()


def is_cached(kernel: str) -> bool:
    return CACHE_FOLDER is not None and any(CACHE_FOLDER.glob(f"{kernel}-*.kernel"))
