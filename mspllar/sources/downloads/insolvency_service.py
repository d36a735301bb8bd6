"""The Insolvency Service's monthly company insolvencies in England and Wales. Its file moves every month."""

import re
from io import BytesIO
from urllib.parse import urlsplit

import pandas as pd

from mspllar.sources.downloads.series import CUT_OFF, GOV_UK, PROVISIONAL, TOTAL, monthly_counts
from mspllar.sources.downloads.transport import DownloadError, get, get_json

_RELEASES = "/government/collections/company-insolvency-statistics-releases"
_RELEASE = re.compile(r"/government/statistics/company-insolvenc[a-z-]*-([a-z]+-\d{4})")
_ATTACHMENT = "long-run series in csv format"
_MOVED = "The Insolvency Service's long-run file is not where it used to be on {service}. Download it, and upload it."
# Not seasonally adjusted, since those are the counts.
_COLUMNS = {
    "total_ew_nsa": TOTAL,
    "compliq_ew_nsa": "Compulsory liquidations",
    "cvl_ew_nsa": "Creditors' voluntary liquidations",
    "admin_ew_nsa": "Administrations",
    "cva_ew_nsa": "Voluntary arrangements",
    "rec_ew_nsa": "Receiverships",
}


def _file_path(deadline: float) -> str:
    """Only the path is taken from the reply, so that it cannot send us to another host."""
    collection = get_json(GOV_UK.url("www.gov.uk", f"/api/content{_RELEASES}"), deadline, {})
    paths = [each["base_path"] for each in collection["links"]["documents"] if not each.get("withdrawn")]
    months = {found[0]: found[1] for found in map(_RELEASE.fullmatch, paths) if found}
    dates = pd.to_datetime(pd.Series(months, dtype=str), format="%B-%Y", errors="coerce").dropna()
    if dates.empty:
        raise DownloadError(_MOVED)
    release = get_json(GOV_UK.url("www.gov.uk", f"/api/content{dates.idxmax()}"), deadline, {})
    for attachment in release["details"]["attachments"]:
        path = str(urlsplit(attachment.get("url", "")).path)
        if attachment["title"].lower().startswith(_ATTACHMENT) and path.startswith("/"):
            return path
    raise DownloadError(_MOVED)


def download(series_id: str, deadline: float) -> pd.DataFrame:
    """The file marks no month, so the latest counts as the provisional one."""
    body = get(GOV_UK.url("assets.publishing.service.gov.uk", _file_path(deadline)), deadline)
    table = pd.read_csv(BytesIO(body), index_col="period", na_values=["[x]", "[z]"])[list(_COLUMNS)]
    if not body.endswith(b"\n"):
        raise DownloadError(CUT_OFF)
    table.insert(1, PROVISIONAL, table.index == table.index.max())
    return monthly_counts(table.rename(columns=_COLUMNS))
