"""Statistics Netherlands' monthly bankruptcies of companies and institutions."""

import re
from typing import Any

import pandas as pd

from mspllar.sources.downloads.series import CBS, CUT_OFF, PROVISIONAL, TOTAL, monthly_counts
from mspllar.sources.downloads.transport import DownloadError, get_json

_TABLE = "/odata/v1/CBS/82242NED"
_COMPANIES = "A047597"
_BANKRUPTCIES = "M001327"
_MONTH = re.compile(r"\d{4}MM\d\d")  # quarters and years are mixed in


def _rows(part: str, deadline: float) -> list[dict[str, Any]]:
    reply = get_json(CBS.url("datasets.cbs.nl", f"{_TABLE}/{part}"), deadline, {})
    if "@odata.nextLink" in reply:  # the whole table is a thirtieth of a page
        raise DownloadError(CUT_OFF)
    return list(reply["value"])


def download(series_id: str, deadline: float) -> pd.DataFrame:
    wanted = _COMPANIES, _BANKRUPTCIES
    counts = {
        row["Perioden"]: row["Value"]
        for row in _rows("Observations", deadline)
        if (row["TypeGefailleerde"], row["Measure"]) == wanted and _MONTH.fullmatch(row["Perioden"])
    }
    final = {row["Identifier"] for row in _rows("PeriodenCodes", deadline) if row["Status"] == "Definitief"}
    table = pd.DataFrame({TOTAL: counts, PROVISIONAL: {month: month not in final for month in counts}})
    return monthly_counts(table.rename(lambda month: month.replace("MM", "-")))
