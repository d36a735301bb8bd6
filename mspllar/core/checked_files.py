"""Cached machine code that cannot be loaded damaged. A file that cannot be read or written costs only time."""

import hashlib
import os
import pickle
from collections.abc import Hashable
from contextlib import suppress
from pathlib import Path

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
