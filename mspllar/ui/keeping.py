"""On one's own computer, work is written to disk as it changes. See docs/saved-analyses.md.

Each version of a series' work is a new file, which replaces only the one that this copy of mspllar last saw. So two
copies need no lock, and if both change the same series, both versions are kept.
"""

import hashlib
import os
import re
import secrets
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import NamedTuple

import msgspec

from mspllar.analysis.covariate_store import CovariateStore
from mspllar.errors import InputError
from mspllar.exports.plain_data import from_plain, to_bytes
from mspllar.exports.saved import reopened_series
from mspllar.locations import write_privately
from mspllar.sources.catalogue import Covariate, is_offline_original
from mspllar.text import unused
from mspllar.ui.work import Record, Work

FORMAT = "mspllar-work"
VERSION = 1
_FILES = "files of covariates"  # in place of a series' key


@dataclass
class _Stored:
    """One series' work, or else the files of covariates that all series share."""

    format: str = FORMAT
    version: int = VERSION
    replaces: str = ""  # a file that outlives this one's writing only if mspllar is killed in between
    work: Work | None = None
    files: dict[str, dict[str, Covariate]] = field(default_factory=dict)


class _Written(NamedTuple):
    path: Path
    parts: list[object]  # which were written, to tell cheaply that nothing has changed
    digest: str


def _parts(value: object) -> Iterator[object]:
    """The values within what can be changed in place. Everything else is replaced as a whole."""
    if isinstance(value, _Stored | Work | Record):
        value = {each.name: getattr(value, each.name) for each in fields(value)}
    if isinstance(value, dict):
        for key, each in value.items():
            yield key
            yield from _parts(each)
    else:
        yield value


def _are_same(one: list[object], other: list[object]) -> bool:
    return len(one) == len(other) and all(
        left is right or (isinstance(left, str) and left == right) for left, right in zip(one, other, strict=True)
    )


def _read(path: Path) -> _Stored:
    try:
        document = msgspec.json.decode(path.read_bytes(), type=dict)
        if document["format"] == FORMAT and document["version"] > VERSION:
            raise InputError("It was written by a newer mspllar.")
        stored = from_plain(document, _Stored)
        if work := stored.work:
            work.series = reopened_series(work.series)
            work.series.within(work.settings.window)
    except (msgspec.DecodeError, KeyError, TypeError, RecursionError):
        raise InputError("It is damaged.") from None
    return stored


def _to_store(work: Work, store: CovariateStore) -> _Stored:
    """With the downloads that its model was fitted on, as a saved analysis has them."""
    used = {key: each for key, each in store.loaded.items() if key in work.settings.keys}
    downloads = {key: each for key, each in used.items() if not is_offline_original(each)}
    records = {key: each for key, each in sorted(work.records.items()) if each.has_studies}
    return _Stored(work=replace(work, covariates=downloads | work.covariates, records=records))


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _as_read(path: Path, stored: _Stored) -> _Written:
    return _Written(path, list(_parts(stored)), _digest(to_bytes(stored)))


class Keeper:
    """For one browser. `problem` says why the latest change could not be written."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.problem = ""
        self._written: dict[str, _Written] = {}
        self._in_view = ""
        self._lock = threading.Lock()

    def restore(self, works: dict[str, Work], store: CovariateStore) -> list[str]:
        """Fills these, with the series that was last in view first. Returns a sentence on each file that failed."""
        found = {}
        problems = []
        with suppress(OSError):
            for path in sorted(self.folder.glob("*.json"), key=lambda each: -each.stat().st_mtime_ns):
                try:
                    found[path] = _read(path)
                except (InputError, OSError) as error:
                    problems.append(f"The work kept in {path} could not be opened, and was left there. {error}")
        replaced = {each.replaces for each in found.values()}
        for path, stored in found.items():
            if path.name in replaced:
                path.unlink(missing_ok=True)
            elif work := stored.work:
                work.key = unused(work.key, works)
                work.name = unused(work.name, [each.name for each in works.values()])
                if work.series.origin:
                    note = f"These counts are as you left them ({work.series.origin})."
                    work.series = replace(work.series, note=note)
                works[work.key] = work
                self._written[work.key] = _as_read(path, _to_store(work, store))
            else:
                key = unused(_FILES, self._written)
                store.files |= {unused(name, store.files): columns for name, columns in stored.files.items()}
                self._written[key] = _as_read(path, _Stored(files=stored.files))
        return problems

    def keep(self, works: Mapping[str, Work], store: CovariateStore, in_view: str) -> None:
        """Writes what has changed, and removes what has been closed."""
        with self._lock:
            worth_keeping = [each for each in works.values() if each.is_changed or each.key != each.series.key]
            wanted = {each.key: _to_store(each, store) for each in worth_keeping}
            if store.files:
                wanted[_FILES] = _Stored(files=store.files)
            try:
                changed = [key for key, stored in wanted.items() if self._write(key, stored)]
                for key in self._written.keys() - wanted.keys():
                    self._written.pop(key).path.unlink(missing_ok=True)
                if in_view in self._written and (changed or in_view != self._in_view):
                    with suppress(FileNotFoundError):
                        os.utime(self._written[in_view].path, ns=(time.time_ns(),) * 2)
                self._in_view = in_view
                self.problem = ""
            except OSError as error:
                self.problem = (
                    f"Your latest changes could not be kept in {self.folder}: {error.strerror}. Until they are, "
                    "download the saved analysis under Export before you stop mspllar."
                )

    def _write(self, key: str, stored: _Stored) -> bool:
        """Whether it had changed."""
        before = self._written.get(key)
        parts = list(_parts(stored))
        if before and _are_same(before.parts, parts):
            return False
        content = to_bytes(stored)
        digest = _digest(content)
        if before and before.digest == digest:
            self._written[key] = before._replace(parts=parts)
            return False
        path = self.folder / f"{secrets.token_hex(8)}.json"
        naming = f'"replaces":"{before.path.name if before else ""}"'
        write_privately(path, content.replace(b'"replaces":""', naming.encode(), 1))
        self._written[key] = _Written(path, parts, digest)
        if before:
            before.path.unlink(missing_ok=True)
        return True

    def delete_all(self) -> None:
        """What is open is written again only if it changes."""
        with self._lock:
            try:
                for path in self.folder.glob("*"):
                    if re.fullmatch(r"[0-9a-f]{16}(\.json|.*\.part)", path.name):
                        path.unlink(missing_ok=True)
            except OSError as error:
                raise InputError(f"The work in {self.folder} could not be deleted: {error.strerror}.") from None
