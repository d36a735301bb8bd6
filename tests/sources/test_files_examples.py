"""Whole files as people save them."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mspllar.errors import DataWarning, InputError
from mspllar.sources.files import ReadOptions, preview, read_counts, read_table
from tests.shared_files import shared_file

INPUTS = Path(__file__).parents[1] / "inputs"
CLEAN = pd.Series(
    pd.read_csv(INPUTS / "clean.csv")["defaults"].to_numpy(dtype=float),
    index=pd.period_range("1985-01", "2017-09", freq="M"),
)


@pytest.mark.parametrize(
    "file",
    [
        "clean.csv",
        "day_first.csv",
        "german_excel.csv",
        "newest_first_with_total.csv",
        "unicode_text.txt",
        "year_month_columns.csv",
    ],
)
def test_same_series_however_saved(file):
    table = read_table(INPUTS / file)
    assert table.counts.equals(CLEAN)
    assert table.covariates.shape == (393, 0)
    again = read_table(INPUTS / file, table.options)
    assert again.counts.equals(CLEAN)
    assert again.options == table.options == preview(INPUTS / file).options


def test_detected_options_are_reported():
    assert read_table(INPUTS / "german_excel.csv").options == ReadOptions(
        encoding="cp1252",
        separator=";",
        decimal=",",
        thousands="",
        header_row=3,
        date_column="Monat",
        date_order="DMY",
        kind="counts",
        count_column="Ausfälle",
        exposure_column="",
        frequency="M",
    )


def test_events_start_at_the_first_filing():
    table = read_table(INPUTS / "events.csv")
    assert table.counts.equals(CLEAN["1985-03":])
    assert read_table(INPUTS / "events.csv", table.options).counts.equals(table.counts)


def test_gaps_are_missing_and_told():
    with pytest.warns(DataWarning, match="3 months are missing .* 1993-05, 1993-06, 1993-07"):
        counts = read_counts(INPUTS / "gaps.csv")
    assert counts.equals(CLEAN.mask((CLEAN.index >= "1993-05") & (CLEAN.index <= "1993-07")))


@pytest.mark.parametrize(
    ("file", "message"),
    [
        ("negative.csv", "Row 52: the count -1 .* negative"),
        ("fractional.csv", "Row 52: the count 2.5 .* not a whole number"),
        ("duplicate_month.csv", "1989-03 appears more than once, in rows 52, 53"),
    ],
)
def test_faults_are_named_but_can_be_previewed(file, message):
    with pytest.raises(InputError, match=f"^upload: .*{message}"):
        read_table(INPUTS / file, name="upload")
    shown = preview(INPUTS / file)
    assert shown.columns == ("month", "defaults")
    assert shown.rows.shape == (20, 2)
    assert shown.options.count_column == "defaults"


def test_old_excel_format():
    table = read_table(INPUTS / "old_excel.xls")
    assert table.counts.rename(index=str).to_dict() == {"2020-01": 4, "2020-02": 0, "2020-03": 7}
    assert table.covariates["x"].tolist() == [1.125, 2.125, 3.125]


def test_every_kind_of_source():
    path = INPUTS / "clean.csv"
    upload = io.BytesIO(path.read_bytes())
    for source in (str(path), path.read_bytes(), upload, upload, io.StringIO(path.read_text())):
        assert read_counts(source).equals(CLEAN)


def test_wide_case_table():
    rng = np.random.default_rng(0)
    filed = CLEAN.index.repeat(CLEAN.astype(int)).to_timestamp() + pd.to_timedelta(rng.integers(0, 28, 1065), "D")

    def later(days):
        return pd.Series((filed + pd.to_timedelta(rng.integers(*days, 1065), "D")).strftime("%m/%d/%Y"))

    columns = {
        "NameCorp": [f"Total Société {number}, Inc." for number in range(1065)],
        "Date10kBefore": later((-400, -10)),
        "DateConfirm": later((30, 900)).mask(rng.random(1065) < 0.02, "9/9/9999"),
        "DateFiled": later((0, 1)),
        "DateRefile": later((900, 2000)).mask(rng.random(1065) < 0.8, "9/9/9999"),
        "YearFiled": filed.year,
        "NumberFiling": rng.integers(1, 4, 1065),
        "Claims": rng.integers(0, 99, 1065),
        "Comment": "First line\nsecond; “line”",
    }
    columns |= {f"Field{at}": rng.integers(0, 9999, 1065) if at % 2 else "not applicable" for at in range(209)}
    table = read_table(pd.DataFrame(columns).sample(frac=1, random_state=0).to_csv(index=False).encode("cp1252"))
    assert (table.options.date_column, table.options.encoding) == ("DateFiled", "cp1252")
    assert table.counts.equals(CLEAN["1985-03":])


@pytest.mark.parametrize(
    ("file", "frequency", "covariates"),
    [
        ("campy", None, ["shift_84", "spike_100"]),
        ("earthquakes", "Y", []),
        ("influenza", "W", []),
        ("measles", "W", []),
        ("meningococcal", "W", ["influenza", "sin52", "cos52"]),
        ("polio", "M", ["Trend", "CosAnnual", "SinAnnual", "CosSemiAnnual", "SinSemiAnnual"]),
        ("seatbelts_vankilled", "M", ["PetrolPrice", "linearTrend", "law", "kms"]),
        ("traffic_spain", "D", ["Temp", "Prec"]),
    ],
)
def test_published_series(file, frequency, covariates):
    path = shared_file(f"series/{file}.csv")
    table, expected = read_table(path), pd.read_csv(path)
    assert table.options.frequency == frequency
    assert list(table.covariates) == covariates
    np.testing.assert_array_equal(table.counts, expected["count"])
    np.testing.assert_allclose(table.covariates, expected[covariates])


@pytest.mark.parametrize("saved", ["2020-02", "2026-05"])
def test_fred_downloads(saved):
    path = shared_file(f"fred/wire/fredgraph_{saved}_DGS10_first40lines.csv")
    table = read_table(path, ReadOptions(kind="covariates"))
    assert table.counts is None
    assert table.covariates.index.equals(pd.period_range("1962-01-02", "1962-02-23"))
    assert table.covariates["DGS10"].count() == 37
