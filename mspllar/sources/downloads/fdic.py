"""The FDIC's records of bank failures, counted by month and state."""

import re
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

import pandas as pd

from mspllar.sources.downloads.series import (
    CUT_OFF,
    EMPTY,
    FDIC,
    last_month_before,
    observations_by_name,
)
from mspllar.sources.downloads.transport import DownloadError, get_json

_PAGE = 10_000  # the most that the API gives at once
_KNOWN_FAILURE = pd.Period("2024-04", "M")  # the last in the bundled series


def _built(meta: dict[str, Any]) -> datetime | None:
    """When the records were compiled, which can be months before they are served."""
    with suppress(KeyError, TypeError, ValueError):
        moment = datetime.fromisoformat(meta["index"]["createTimestamp"])
        return moment if moment.tzinfo else moment.replace(tzinfo=UTC)
    return None


def _records(deadline: float) -> tuple[list[dict[str, str]], datetime | None]:
    url = FDIC.url("api.fdic.gov", "/banks/failures")
    records = list[dict[str, str]]()
    query = {"fields": "FAILDATE,RESTYPE,CITYST", "sort_by": "FAILDATE", "sort_order": "ASC", "format": "json"}
    while True:
        reply = get_json(url, deadline, query | {"limit": str(_PAGE), "offset": str(len(records))})
        records += [row["data"] for row in reply["data"]]
        if len(records) >= reply["meta"]["total"]:
            return records, _built(reply["meta"])
        if not reply["data"]:
            raise DownloadError(CUT_OFF)


def _state(place: str | None) -> str:
    """From such as "SAC CITY, IA"."""
    found = re.search(r"\b([A-Z]{2})\s*$", place or "")
    return found[1] if found else "Unknown"


def download(series_id: str, deadline: float) -> pd.DataFrame:
    """Up to the last month that the records cover in full, or without their date, to that of the last failure.

    Assistance cases are left out, and a month without a record is zero.
    """
    records, built = _records(deadline)
    if not (failures := [row for row in records if row["RESTYPE"] == "FAILURE"]):
        raise DownloadError(EMPTY)
    months = pd.to_datetime([row["FAILDATE"] for row in failures], format="mixed").to_period("M")
    # Records that stop early would be read as months in which no bank failed.
    if months.hasnans or months.max() < _KNOWN_FAILURE:
        raise DownloadError("{service}'s records are incomplete.")
    covered = max(last_month_before(built), months.max() - 1) if built else months.max()
    span = pd.period_range(months.min(), min(covered, last_month_before(datetime.now(UTC))))
    table = pd.crosstab(months, pd.Index([_state(row.get("CITYST")) for row in failures]))
    return observations_by_name(span.to_timestamp(), dict(table.reindex(span, fill_value=0).items()))
