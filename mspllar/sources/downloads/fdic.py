"""The FDIC's records of bank failures, counted by month."""

from datetime import UTC, datetime, timedelta

import pandas as pd

from mspllar.sources.downloads.series import CUT_OFF, EMPTY, FDIC, observations
from mspllar.sources.downloads.transport import DownloadError, get_json

_PAGE = 10_000  # the most that the API gives at once
_BEHIND_UTC = timedelta(hours=10)  # a month is over when it is over in Hawaii
_KNOWN_FAILURE = pd.Period("2024-04", "M")  # the last in the bundled series


def _records(deadline: float) -> list[dict[str, str]]:
    url, records = FDIC.url("api.fdic.gov", "/banks/failures"), list[dict[str, str]]()
    query = {"fields": "FAILDATE,RESTYPE", "sort_by": "FAILDATE", "sort_order": "ASC", "format": "json"}
    while True:
        reply = get_json(url, deadline, query | {"limit": str(_PAGE), "offset": str(len(records))})
        records += [row["data"] for row in reply["data"]]
        if len(records) >= reply["meta"]["total"]:
            return records
        if not reply["data"]:
            raise DownloadError(CUT_OFF)


def download(series_id: str, deadline: float) -> pd.Series:
    """Up to the last complete month. Assistance cases are left out, and a month without a record is zero."""
    days = [row["FAILDATE"] for row in _records(deadline) if row["RESTYPE"] == "FAILURE"]
    if not days:
        raise DownloadError(EMPTY)
    months = pd.to_datetime(days, format="mixed").to_period("M")
    # Records that stop early would be read as months in which no bank failed.
    if months.hasnans or months.max() < _KNOWN_FAILURE:
        raise DownloadError("{service}'s records are incomplete.")
    span = pd.period_range(months.min(), pd.Period(f"{datetime.now(UTC) - _BEHIND_UTC:%Y-%m}", "M") - 1)
    return observations(series_id, span.to_timestamp(), months.value_counts().reindex(span, fill_value=0))
