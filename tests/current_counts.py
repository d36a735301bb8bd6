"""The replies of Statistics Netherlands and GOV.UK, from a folder of the agencies' files or else SIMULATED."""

import json

import numpy as np
import pandas as pd

CBS = "/odata/v1/CBS/82242NED/"
RELEASE = "/government/statistics/company-insolvencies-"
FILE = "/media/1/Long-Run_Series_in_CSV_Format.csv"
MONTHS = pd.period_range("2016-01", "2026-05", freq="M")
PROCEDURES = ["compliq", "cvl", "admin", "cva", "rec"]


def _cbs(part, agencies):
    if agencies:
        name = {"Observations": "observations-page-1", "PeriodenCodes": "codes-Perioden"}[part]
        return (agencies / "cbs" / f"{name}.json").read_bytes()
    codes = [*MONTHS.strftime("%YMM%m"), "2025JJ00"]
    if part == "PeriodenCodes":
        rows = [{"Identifier": each, "Status": "Voorlopig" if each == "2026MM05" else "Definitief"} for each in codes]
    else:
        counts = np.random.default_rng(0).poisson(200, len(codes)).tolist()
        rows = [
            {"Measure": "M001327", "TypeGefailleerde": kind, "Perioden": code, "Value": count + more}
            for kind, more in (("A047597", 0), ("T001243", 50))
            for code, count in zip(codes, counts, strict=True)
        ]
    return json.dumps({"value": rows}).encode()


def _long_run_file(agencies):
    if agencies:
        table = pd.read_csv(agencies / "england_wales_insolvencies_monthly.csv", index_col=0)
    else:
        table = pd.DataFrame(np.random.default_rng(0).poisson(40, (len(MONTHS), 5)), MONTHS)
        table.insert(0, "total", table.sum(axis=1))
    table.columns = [f"{name}_ew_nsa" for name in ("total", *PROCEDURES)]
    return table.assign(total_ew_sa=1, mor_ew_nsa="[z]").to_csv(index_label="period").encode()


def reply_to(path, agencies):
    """The service that has this path and its reply, or two empty values."""
    if path.startswith(CBS):
        return "CBS", _cbs(path.removeprefix(CBS), agencies)
    if path.endswith("/collections/company-insolvency-statistics-releases"):
        releases = {"may-2026": False, "june-2026": False, "september-2025": False, "july-2026": True}
        documents = [{"base_path": RELEASE + month, "withdrawn": withdrawn} for month, withdrawn in releases.items()]
        return "GOV_UK", json.dumps({"links": {"documents": documents}}).encode()
    if path == f"/api/content{RELEASE}june-2026":
        titles = {"Commentary": "/commentary", "Long-Run Series in CSV Format - June 2026": f"https://a.invalid{FILE}"}
        attachments = [{"title": title, "url": url} for title, url in titles.items()]
        return "GOV_UK", json.dumps({"details": {"attachments": attachments}}).encode()
    return ("GOV_UK", _long_run_file(agencies)) if path == FILE else ("", b"")
