"""The last good download of each series, one JSON file apiece."""

import json
import os
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import pandas as pd

from mspllar.locations import cache_folder, write_privately
from mspllar.sources.downloads.series import Fetched, any_id, observations, observations_by_name

MAX_CACHE_BYTES = 64 * 2**20
# Keeps ids like CON and NUL usable on Windows, and marks the files that eviction may delete.
_PREFIX = "series-"


def _is_on() -> bool:
    return os.environ.get("MSPLLAR_DOWNLOAD_CACHE", "").strip().lower() not in ("off", "0", "no", "false")


def cached(series_id: str) -> Fetched | None:
    """The stored copy, however old, or None where there is none or it is damaged."""
    series_id = any_id(series_id)
    if not _is_on():
        return None
    try:
        entry = json.loads(_path(series_id).read_bytes())
        dates = entry["dates"]
        saved = entry["values"]
        values = (
            observations_by_name(dates, saved) if isinstance(saved, dict) else observations(series_id, dates, saved)
        )
        retrieved = datetime.fromisoformat(entry["retrieved"]).astimezone(UTC)
    except (OSError, RuntimeError, ValueError, KeyError, TypeError):
        return None
    return Fetched(series_id, values, "cache", retrieved) if values.notna().any(axis=None) else None


def store(series_id: str, values: pd.Series, retrieved: datetime) -> None:
    """Replace the entry in one step. A cache that cannot be written is done without."""
    if not _is_on():
        return
    entry = {
        "retrieved": retrieved.isoformat(),
        "dates": values.index.strftime("%Y-%m-%d").tolist(),
        "values": values.to_dict("list") if values.ndim == 2 else values.tolist(),
    }
    # platformdirs raises RuntimeError for a user without a home folder.
    with suppress(OSError, RuntimeError):
        path = _path(series_id)
        write_privately(path, json.dumps(entry).encode())
        _evict_oldest(path.parent)


def _path(series_id: str) -> Path:
    return cache_folder() / "fred" / f"{_PREFIX}{series_id}.json"


def _evict_oldest(folder: Path) -> None:
    files = {path: path.stat() for path in folder.glob(f"{_PREFIX}*")}
    total = 0
    for path in sorted(files, key=lambda path: files[path].st_mtime_ns, reverse=True):
        total += files[path].st_size
        if total > MAX_CACHE_BYTES:
            path.unlink(missing_ok=True)
