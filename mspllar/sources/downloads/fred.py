"""FRED: a series from the keyless CSV endpoint or the official API, and what that API says of its series."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from io import StringIO
from typing import Any

import pandas as pd
from pandas_datareader.fred import FredReader

from mspllar.sources.downloads.series import (
    CUT_OFF,
    DROPPED,
    EMPTY,
    FRED,
    FRED_API,
    NOT_DATA,
    Listing,
    observations,
    validate_id,
)
from mspllar.sources.downloads.transport import DownloadError, RefusedError, get, get_json

_CSV_HEADER = re.compile(r"(DATE|observation_date),\w+")
_CSV_ROW = re.compile(r"\d{4}-\d\d-\d\d,[-+.\deE]*")
_MOST_FOUND = 8


@contextmanager
def _in_freds_words(api_key: str) -> Iterator[None]:
    try:
        yield
    except RefusedError as refusal:
        if refusal.about_key:
            raise DownloadError("FRED did not accept the API key. Correct it, or remove it to go without.") from None
        if refusal.status == 403:
            advice = ", although it had your key. Try later." if api_key else ". Try later, or use a FRED API key."
            raise DownloadError(f"FRED refused the request (HTTP 403){advice}") from None
        raise DownloadError("FRED has no series with this id.") from None
    except DownloadError as error:
        if str(error) == DROPPED and not api_key:
            raise DownloadError(f"{DROPPED} It is known to do that without a key. Try later, or use one.") from None
        raise


def download(series_id: str, api_key: str, deadline: float) -> pd.Series:
    """The whole history, NaN where FRED has no value."""
    with _in_freds_words(api_key):
        return _from_api(series_id, api_key, deadline) if api_key else _from_csv(series_id, deadline)


def _ask(path: str, query: dict[str, str], api_key: str, deadline: float) -> Any:
    url = FRED.url("api.stlouisfed.org", f"/fred/{path}")
    return get_json(url, deadline, query | {"api_key": api_key, "file_type": "json"}, FRED_API)


def listings(words: str, api_key: str, deadline: float, is_id: bool) -> list[Listing]:
    """The best matches for some words, or the one series with an id."""
    with _in_freds_words(api_key):
        if is_id:
            reply = _ask("series", {"series_id": validate_id(words)}, api_key, deadline)
        else:
            reply = _ask("series/search", {"search_text": words, "limit": str(_MOST_FOUND)}, api_key, deadline)
    return [Listing(*(str(row[name]) for name in Listing._fields)) for row in reply["seriess"]]


class _CheckedReader(FredReader):
    """FredReader with our transport, which tells failures apart, and a check of the text before parsing."""

    def __init__(self, series_id: str, deadline: float) -> None:
        # The default span is the last five years, in which a discontinued series is empty.
        super().__init__(series_id, start="1000-01-01", end="2999-12-31")
        self.deadline = deadline

    @property
    def url(self) -> str:
        return FRED.url("fred.stlouisfed.org", "/graph/fredgraph.csv")

    def _read_url_as_StringIO(self, url: str, params: dict[str, str] | None = None) -> StringIO:
        text = get(url, self.deadline, params).decode("utf-8-sig")
        header, *rows = text.rstrip().splitlines() or [""]
        if not _CSV_HEADER.fullmatch(header):
            raise DownloadError(NOT_DATA)
        # Without a Content-Length, an unfinished last line is the only sign of a dropped connection.
        if not text.endswith("\n"):
            raise DownloadError(CUT_OFF)
        if not rows:
            raise DownloadError(EMPTY)
        if not all(map(_CSV_ROW.fullmatch, rows)):
            raise DownloadError(NOT_DATA)
        return StringIO(text)


def _from_csv(series_id: str, deadline: float) -> pd.Series:
    column = _CheckedReader(series_id, deadline).read().iloc[:, 0]
    return observations(series_id, column.index, column)


def _from_api(series_id: str, api_key: str, deadline: float) -> pd.Series:
    reply = _ask("series/observations", {"series_id": series_id}, api_key, deadline)
    rows = reply["observations"]
    if len(rows) < reply["count"]:
        raise DownloadError(CUT_OFF)
    values = [None if row["value"] == "." else float(row["value"]) for row in rows]
    return observations(series_id, [row["date"] for row in rows], values)
