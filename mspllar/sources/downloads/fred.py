"""FRED: one series, from the keyless CSV endpoint or the official API."""

import re
from io import StringIO

import pandas as pd
from pandas_datareader.fred import FredReader

from mspllar.sources.downloads.series import CUT_OFF, EMPTY, FRED, FRED_API, NOT_DATA, observations
from mspllar.sources.downloads.transport import DownloadError, RefusedError, get, get_json

_CSV_HEADER = re.compile(r"(DATE|observation_date),\w+")
_CSV_ROW = re.compile(r"\d{4}-\d\d-\d\d,[-+.\deE]*")


def download(series_id: str, api_key: str, deadline: float) -> pd.Series:
    """The whole history, NaN where FRED has no value."""
    try:
        return _from_api(series_id, api_key, deadline) if api_key else _from_csv(series_id, deadline)
    except RefusedError as refusal:
        if refusal.about_key:
            raise DownloadError("FRED did not accept the API key. Correct it, or remove it to go without.") from None
        if refusal.status == 403:
            raise DownloadError("FRED refused the request (HTTP 403). Try later, or use a FRED API key.") from None
        raise DownloadError("FRED has no series with this id.") from None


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
    query = {"series_id": series_id, "api_key": api_key, "file_type": "json"}
    reply = get_json(FRED.url("api.stlouisfed.org", "/fred/series/observations"), deadline, query, FRED_API)
    rows = reply["observations"]
    if len(rows) < reply["count"]:
        raise DownloadError(CUT_OFF)
    values = [None if row["value"] == "." else float(row["value"]) for row in rows]
    return observations(series_id, [row["date"] for row in rows], values)
