"""Several series at once, with the cache to fall back on. A download outlasts a caller who stops waiting for it."""

import os
import threading
import time
from collections.abc import Callable, Iterable
from concurrent.futures import Future, as_completed
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import partial
from hashlib import sha256
from typing import TypeVar

import pandas as pd
from cachetools import TTLCache

from mspllar.errors import InputError
from mspllar.sources.downloads.cache import cached, store
from mspllar.sources.downloads.series import (
    BOARD,
    CBS,
    EMPTY,
    FDIC,
    FRED,
    FRED_API,
    GOV_UK,
    NOT_DATA,
    TOO_SLOW,
    UNDER_WAY,
    Fetched,
    Listing,
    any_id,
    service_of,
)

Outcome = TypeVar("Outcome")

DEADLINE_SECONDS = 40.0
PAGE_SECONDS = 5.0  # that a page waits
FRESH_FOR = timedelta(days=1)
MAX_CONNECTIONS = 12

# Those that nobody waited for, by `_place`, until someone asks again.
_LATE: TTLCache[tuple[str, ...], Future[Fetched]] = TTLCache(maxsize=200, ttl=600)
_LATE_LOCK = threading.Lock()


def key_in_use(api_key: str | None) -> str:
    return (api_key or "").strip() or os.environ.get("FRED_API_KEY", "").strip()


def _place(series_id: str, api_key: str) -> tuple[str, ...]:
    return series_id, sha256(api_key.encode()).hexdigest(), service_of(series_id).url("", "")


def is_under_way(series_id: str, api_key: str | None = None) -> bool:
    with _LATE_LOCK:
        late = _LATE.get(_place(series_id, key_in_use(api_key)))
    return late is not None and not late.done()


def fetch_many(
    ids: Iterable[str],
    *,
    api_key: str | None = None,
    refresh: bool = False,
    progress: Callable[[int, int], None] | None = None,
    wait: float | None = None,
) -> dict[str, Fetched]:
    """Every id, spelled as given, mapped to its series or to the reason there is none.

    `progress(done, total)` is called in this thread, first for what needs no download and then per series. After
    `wait` seconds the downloads go on in the background, and a later call takes them up.
    """
    known = {text: _without_network(text) for text in ids}
    results = {fetched.id: fetched for fetched in known.values()}
    wanted = [each for each in results.values() if each.problem is None and (refresh or not _is_fresh(each))]
    key = key_in_use(api_key)
    turns = len(wanted) * FRED_API.seconds_apart if key else 0.0
    seconds = DEADLINE_SECONDS + turns
    connections = threading.Semaphore(MAX_CONNECTIONS)
    downloads = {_started(each, key, time.monotonic() + seconds, connections, refresh): each.id for each in wanted}
    report = progress or (lambda done, total: None)
    report(len(results) - len(downloads), len(results))
    with suppress(TimeoutError):
        for download in as_completed(list(downloads), seconds if wait is None else wait + turns):
            results[downloads.pop(download)] = download.result()
            report(len(results) - len(downloads), len(results))
    for download, series_id in downloads.items():
        results[series_id] = _settle(results[series_id], TOO_SLOW if wait is None else UNDER_WAY)
        if wait is not None:
            with _LATE_LOCK:
                _LATE[_place(series_id, key)] = download
    return {text: results[fetched.id] for text, fetched in known.items()}


def _started(
    previous: Fetched, api_key: str, deadline: float, connections: threading.Semaphore, refresh: bool
) -> Future[Fetched]:
    with _LATE_LOCK:
        late = _LATE.pop(_place(previous.id, api_key), None)
    if late and not refresh:
        return late
    download = Future[Fetched]()

    def work() -> None:
        try:
            with connections:
                download.set_result(_settle(previous, _attempt(partial(_download, previous.id, api_key, deadline))))
        except BaseException as error:
            download.set_exception(error)

    # A daemon thread, not an executor: one stuck in a name lookup must hold up neither us nor the exit.
    threading.Thread(target=work, name="mspllar-download", daemon=True).start()
    return download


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


def _download(series_id: str, api_key: str, deadline: float) -> pd.Series | str:
    # Imported late, to keep requests and pandas-datareader out of the dashboard's start-up.
    from mspllar.sources.downloads import board, cbs, fdic, fred, insolvency_service

    keyless = {BOARD: board, FDIC: fdic, CBS: cbs, GOV_UK: insolvency_service}.get(service_of(series_id))
    values = keyless.download(series_id, deadline) if keyless else fred.download(series_id, api_key, deadline)
    return EMPTY if values.isna().all(axis=None) or values.empty else values


def _attempt(request: Callable[[], Outcome]) -> Outcome | str:
    """What it gives, or the reason for failure."""
    from mspllar.sources.downloads.transport import DownloadError

    try:
        return request()
    except DownloadError as error:
        return str(error)
    except (ValueError, KeyError, TypeError):
        return NOT_DATA
    except Exception as error:
        # Left uncaught, its text would be printed, and that may hold the URL with the key.
        return f"The download failed unexpectedly ({type(error).__name__})."


def fred_listings(words: str, api_key: str, is_id: bool = False) -> list[Listing] | str:
    """FRED's best matches for some words, or its entry for an id; or the reason for failure."""
    from mspllar.sources.downloads import fred

    found = _attempt(partial(fred.listings, words, api_key, time.monotonic() + PAGE_SECONDS, is_id))
    return FRED.says(found) if isinstance(found, str) else found
