"""Several series at once, within a deadline, with the cache to fall back on."""

import os
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from queue import Empty, SimpleQueue

import pandas as pd

from mspllar.errors import InputError
from mspllar.sources.downloads.cache import cached, store
from mspllar.sources.downloads.series import (
    BOARD,
    EMPTY,
    FDIC,
    FRED_API,
    NOT_DATA,
    TOO_SLOW,
    Fetched,
    any_id,
    service_of,
)

DEADLINE_SECONDS = 8.0
FRESH_FOR = timedelta(days=1)
MAX_CONNECTIONS = 12


def fetch_many(
    ids: Iterable[str],
    *,
    api_key: str | None = None,
    refresh: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> dict[str, Fetched]:
    """Every id, spelled as given, mapped to its series or to the reason there is none.

    `progress(done, total)` is called in this thread, first for what needs no download and then per series.
    """
    deadline = time.monotonic() + DEADLINE_SECONDS
    known = {text: _without_network(text) for text in ids}
    results = {fetched.id: fetched for fetched in known.values()}
    wanted = [
        fetched.id for fetched in results.values() if fetched.problem is None and (refresh or not _is_fresh(fetched))
    ]
    key = (api_key or "").strip() or os.environ.get("FRED_API_KEY", "").strip()
    if key:  # a long list would not be through its turns in time
        deadline += max(len(wanted) - MAX_CONNECTIONS, 0) * FRED_API.seconds_apart
    report = progress or (lambda done, total: None)
    ready = len(results) - len(wanted)
    report(ready, len(results))
    for done, (series_id, outcome) in enumerate(_download_all(wanted, key, deadline), ready + 1):
        results[series_id] = _settle(results[series_id], outcome)
        report(done, len(results))
    return {text: results[fetched.id] for text, fetched in known.items()}


def _without_network(text: str) -> Fetched:
    try:
        series_id = any_id(text)
    except InputError as error:
        return Fetched(text, None, "none", problem=str(error))
    return cached(series_id) or Fetched(series_id, None, "none")


def _is_fresh(fetched: Fetched) -> bool:
    return fetched.retrieved is not None and timedelta(0) <= datetime.now(UTC) - fetched.retrieved < FRESH_FOR


def _last_event(counts: pd.Series) -> pd.Timestamp:
    return pd.DataFrame(counts).sum(axis=1).cumsum().idxmax()


def _settle(previous: Fetched, outcome: pd.Series | str) -> Fetched:
    """Store a good download; answer a bad one with what there was before."""
    service = service_of(previous.id)
    if isinstance(outcome, str):
        return replace(previous, problem=service.says(outcome))
    # A reply cut at the end of a line is well formed: only the earlier copy gives it away.
    if previous.values is not None and outcome.last_valid_index() < previous.values.last_valid_index():
        return _settle(previous, "{service}'s reply ends before the cached copy, so it was probably cut off.")
    if service is FDIC and previous.values is not None and _last_event(outcome) < _last_event(previous.values):
        return _settle(previous, "{service}'s reply lacks the latest failures of the cached copy.")
    now = datetime.now(UTC)
    store(previous.id, outcome, now)
    return Fetched(previous.id, outcome, service.name, now)


def _download_all(ids: list[str], api_key: str, deadline: float) -> Iterator[tuple[str, pd.Series | str]]:
    """Each id with its values or the reason for failure, as they come in."""
    waiting: SimpleQueue[str] = SimpleQueue()
    finished: SimpleQueue[tuple[str, pd.Series | str]] = SimpleQueue()
    for series_id in ids:
        waiting.put(series_id)

    def work() -> None:
        with suppress(Empty):
            while True:
                series_id = waiting.get_nowait()
                finished.put((series_id, _download(series_id, api_key, deadline)))

    # Daemon threads, not an executor: one stuck in a name lookup must hold up neither us nor the exit.
    for _ in ids[:MAX_CONNECTIONS]:
        threading.Thread(target=work, name="mspllar-download", daemon=True).start()
    pending = set(ids)
    with suppress(Empty):
        while pending:
            series_id, outcome = finished.get(timeout=max(deadline - time.monotonic(), 0))
            pending.remove(series_id)
            yield series_id, outcome
    for series_id in pending:
        yield series_id, TOO_SLOW


def _download(series_id: str, api_key: str, deadline: float) -> pd.Series | str:
    # Imported late, to keep requests and pandas-datareader out of the dashboard's start-up.
    from mspllar.sources.downloads import board, fdic, fred
    from mspllar.sources.downloads.transport import DownloadError

    keyless = {BOARD: board.download, FDIC: fdic.download}.get(service_of(series_id))
    try:
        values = keyless(series_id, deadline) if keyless else fred.download(series_id, api_key, deadline)
        return EMPTY if values.isna().all(axis=None) else values
    except DownloadError as error:
        return str(error)
    except (ValueError, KeyError, TypeError):
        return NOT_DATA
    except Exception as error:
        # Left uncaught, its text would be printed, and that may hold the URL with the key.
        return f"The download failed unexpectedly ({type(error).__name__})."
