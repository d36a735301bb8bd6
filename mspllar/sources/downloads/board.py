"""The Federal Reserve Board's file of the Gilchrist-Zakrajšek spread and the excess bond premium."""

import csv

import pandas as pd

from mspllar.sources.downloads.series import BOARD, CUT_OFF, NOT_DATA, observations
from mspllar.sources.downloads.transport import DownloadError, get


def download(series_id: str, deadline: float) -> pd.Series:
    """The whole history, which the Board revises each month."""
    url = BOARD.url("www.federalreserve.gov", "/econres/notes/feds-notes/ebp_csv.csv")
    text = get(url, deadline).decode("utf-8-sig")
    column = series_id.partition("-")[2]
    table = csv.DictReader(text.splitlines())
    if not {"date", column} <= set(table.fieldnames or ()):
        raise DownloadError(NOT_DATA)
    rows = list(table)
    # Only the last column can be cut with no cell missing, and that one is not used.
    if any(None in row.values() for row in rows):
        raise DownloadError(CUT_OFF)
    values = [None if row[column].strip() in ("", ".", "NA") else float(row[column]) for row in rows]
    return observations(series_id, pd.to_datetime([row["date"] for row in rows], format="mixed"), values)
