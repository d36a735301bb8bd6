"""Where compiled kernels are kept between runs. A file that is damaged, or cannot be written, costs only time."""

import hashlib
import os
import pickle
import sys
import tempfile
from collections.abc import Hashable
from contextlib import suppress
from pathlib import Path

import numba
from numba.core import serialize

_DIGEST_BYTES = hashlib.sha256().digest_size


class CheckedFiles:
    """One kernel's machine code: a file for each signature and processor, led by its checksum.

    It stands in for numba's own files, which are loaded unchecked and share an index that two processes can
    overwrite.
    """

    def __init__(self, folder: Path, kernel: str) -> None:
        self._folder = folder
        self._kernel = kernel

    def _path(self, key: Hashable) -> Path:
        return self._folder / f"{self._kernel}-{hashlib.sha256(repr(key).encode()).hexdigest()[:16]}.kernel"

    def load(self, key: Hashable) -> object:
        """None unless the file is there and whole."""
        try:
            content = self._path(key).read_bytes()
        except OSError:
            return None
        checksum = content[:_DIGEST_BYTES]
        code = content[_DIGEST_BYTES:]
        return pickle.loads(code) if hashlib.sha256(code).digest() == checksum else None

    def save(self, key: Hashable, compiled: object) -> None:
        code = serialize.dumps(compiled)
        path = self._path(key)
        draft = path.with_suffix(f".{os.getpid()}")
        with suppress(OSError):
            draft.write_bytes(hashlib.sha256(code).digest() + code)
            draft.replace(path)

    def flush(self) -> None:
        for path in self._folder.glob(f"{self._kernel}-*.kernel"):
            path.unlink(missing_ok=True)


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
