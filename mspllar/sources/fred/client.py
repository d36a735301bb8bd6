"""Downloading one series, from the keyless CSV endpoint or the official API."""

import json
import os
import re
from io import StringIO

import pandas as pd
from pandas_datareader.fred import FredReader

from mspllar.sources.fred.series import observations
from mspllar.sources.fred.transport import CUT_OFF, DownloadError, get

_CSV_PATH = "/graph/fredgraph.csv"
_CSV_HEADER = re.compile(r"(DATE|observation_date),\w+")
_CSV_ROW = re.compile(r"\d{4}-\d\d-\d\d,[-+.\deE]*")
_NOT_DATA = "FRED's reply was not a data series. A proxy or a maintenance page may be in the way."
_EMPTY = "FRED has no values for this series."


def download(series_id: str, api_key: str, deadline: float) -> pd.Series:
    """The whole history, NaN where FRED has no value, or DownloadError."""
    try:
        values = _from_api(series_id, api_key, deadline) if api_key else _from_csv(series_id, deadline)
    except (ValueError, KeyError, TypeError):
        raise DownloadError(_NOT_DATA) from None
    if values.isna().all():
        raise DownloadError(_EMPTY)
    return values


def _url(host: str, path: str) -> str:
    base = os.environ.get("MSPLLAR_FRED_URL", "").strip() or f"https://{host}"
    if path == _CSV_PATH and base.endswith("fredgraph.csv"):
        return base
    return re.sub(r"(/graph)?/fredgraph\.csv$", "", base).rstrip("/") + path


class _CheckedReader(FredReader):
    """FredReader with our transport, which tells failures apart, and a check of the text before parsing."""

    def __init__(self, series_id: str, deadline: float) -> None:
        # The default span is the last five years, in which a discontinued series is empty.
        super().__init__(series_id, start="1000-01-01", end="2999-12-31")
        self.deadline = deadline

    @property
    def url(self) -> str:
        return _url("fred.stlouisfed.org", _CSV_PATH)

    def _read_url_as_StringIO(self, url: str, params: dict[str, str] | None = None) -> StringIO:
        text = get(url, self.deadline, params).decode("utf-8-sig")
        header, *rows = text.rstrip().splitlines() or [""]
        if not _CSV_HEADER.fullmatch(header):
            raise DownloadError(_NOT_DATA)
        # Without a Content-Length, an unfinished last line is the only sign of a dropped connection.
        if not text.endswith("\n"):
            raise DownloadError(CUT_OFF)
        if not rows:
            raise DownloadError(_EMPTY)
        if not all(map(_CSV_ROW.fullmatch, rows)):
            raise DownloadError(_NOT_DATA)
        return StringIO(text)


def _from_csv(series_id: str, deadline: float) -> pd.Series:
    column = _CheckedReader(series_id, deadline).read().iloc[:, 0]
    return observations(series_id, column.index, column)


def _from_api(series_id: str, api_key: str, deadline: float) -> pd.Series:
    query = {"series_id": series_id, "api_key": api_key, "file_type": "json"}
    body = get(_url("api.stlouisfed.org", "/fred/series/observations"), deadline, query)
    try:
        reply = json.loads(body)
    except ValueError:
        raise DownloadError(CUT_OFF if body.startswith(b"{") else _NOT_DATA) from None
    rows = reply["observations"]
    if len(rows) < reply["count"]:
        raise DownloadError(CUT_OFF)
    values = [None if row["value"] == "." else float(row["value"]) for row in rows]
    return observations(series_id, [row["date"] for row in rows], values)
