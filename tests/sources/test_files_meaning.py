"""Kinds, column roles, frequencies, workbooks, refusals and limits."""

import io
import zipfile

import numpy as np
import pandas as pd
import pytest

from mspllar.errors import AmbiguousFileError, InputError
from mspllar.limits import MAX_FILE_BYTES, MAX_OBSERVATIONS, MAX_ROWS
from mspllar.sources.files import ReadOptions, preview, read_counts, read_table

NAN = np.nan


def read(text, **options):
    return read_table(text.encode(), ReadOptions(**options))


def dated(start, spacing, **columns):
    frame = pd.DataFrame(columns)
    return frame.set_axis(pd.date_range(start, periods=len(frame), freq=spacing, name="date"))


def test_roles_and_names():
    text = "year,defaults,Firms at risk,a,a,<b>x</b>,region\n2020,3,100,1,2,0.5,N\n2021,4,110,3,4,1.5,N"
    table = read(text)
    assert table.counts.tolist() == [3, 4]
    assert table.exposure.tolist() == [100, 110]
    assert table.covariates.to_dict("list") == {"a": [1, 3], "a (2)": [2, 4], "<b>x</b>": [0.5, 1.5]}
    overruled = read(text, count_column="A", exposure_column="", date_column="")
    assert overruled.counts.equals(pd.Series([1.0, 3.0]))
    assert list(overruled.covariates)[:2] == ["defaults", "Firms at risk"]


@pytest.mark.parametrize(
    ("text", "option", "answer", "expected"),
    [
        ("year,apples,pears\n2020,3,9\n2021,7,2", "count_column", "pears", [9, 2]),
        ("opened,closed\n2020-01-05,2020-03-09\n2020-01-20,2020-05-01", "date_column", "closed", [1, 0, 1]),
        ("date,sales\n2020-01-03,5\n2020-01-04,1\n2020-01-19,2\n2020-02-27,2", "kind", "events", [3, 1]),
        ("year,rate,slump\n2020,1.5,0\n2021,2.5,1\n2022,0.5,0", "kind", "counts", [0, 1, 0]),
    ],
)
def test_questions_can_be_answered(text, option, answer, expected):
    with pytest.raises(AmbiguousFileError) as caught:
        read(text)
    assert caught.value.option == option
    assert answer in caught.value.choices
    assert getattr(preview(text.encode()).options, option) is None
    assert (
        read(text, **{"kind": "events" if option == "date_column" else None, option: answer}).counts.tolist()
        == expected
    )


EVENTS = "date,firm,jobs\n2020-01-05,A,10\n2020-03-09,B,5\n9/9/9999,C,1\n2020-01-05,D,1\n2020-04-30,E,2\n,F,3"
EVENTS += "\n2020-01-05,G,0"


def test_events():
    table = read(EVENTS)
    assert table.counts.tolist() == [3, 0, 1, 1]
    assert table.notes[0] == "Rows with an unknown date were left out: rows 4, 7."
    assert read(EVENTS, frequency="Q").counts.tolist() == [4, 1]
    assert read(EVENTS, kind="events", count_column="jobs").counts.tolist() == [11, 0, 5, 2]
    assert read("filed\nJan 5, 2020\nJan 5, 2020\nJan 5, 2020\nMar 9, 2020").counts.tolist() == [3, 0, 1]


def test_scattered_events_with_a_column_named_like_a_count():
    days = pd.Timestamp("2020") + pd.to_timedelta([0, 0, 3, 3, *np.arange(3, 30) ** 2], "D")
    frame = pd.DataFrame({"filed": days, "claims": 2, "firm": "A"})
    with pytest.raises(AmbiguousFileError, match=r"Dates repeat .* or none to count the rows"):
        read(frame.to_csv(index=False))
    case_table = frame.assign(**{f"remark {at}": "text" for at in range(12)})
    assert read(case_table.to_csv(index=False)).counts.sum() == len(frame)


def test_coarser_frequency_sums_whole_periods_only():
    frame = dated("2020-02-01", "MS", n=[1, 2] * 6, exposure=10, x=np.arange(12) + 0.5)
    table = read(frame.drop(frame.index[6]).to_csv(), frequency="Q")
    np.testing.assert_array_equal(table.counts, [NAN, 4, NAN, 4, NAN])
    np.testing.assert_array_equal(table.exposure, [10] * 5)
    assert table.covariates["x"].tolist() == [1, 3.5, 6.5, 9.5, 11.5]


@pytest.mark.parametrize(("spacing", "rows", "expected"), [("B", 45, [23, 20, NAN]), ("W-MON", 9, [NAN, 4, 4])])
def test_weekdays_and_weeks_sum_to_months(spacing, rows, expected):
    text = dated("2020-01-01" if spacing == "B" else "2020-01-27", spacing, n=[1] * rows).to_csv()
    np.testing.assert_array_equal(read(text, frequency="M").counts, expected)


def test_covariates_on_irregular_dates_are_daily():
    table = read("date,rate\n2020-01-01,1\n2020-01-05,2\n2020-01-07,3", kind="covariates")
    np.testing.assert_array_equal(table.covariates["rate"], [1, NAN, NAN, NAN, 2, NAN, 3])
    assert (table.counts, table.options.frequency) == (None, "D")


def test_empty_row_in_a_lone_column_is_missing():
    np.testing.assert_array_equal(read("n\n4\n\n7\n2\nNA").counts, [4, NAN, 7, 2, NAN])


def test_only_empty_rows_become_missing_and_they_are_told():
    table = read("n\n4\n# revised\n7\n\n2\n5\n1")
    np.testing.assert_array_equal(table.counts, [4, 7, NAN, 2, 5, 1])
    assert "Empty rows were read as missing: row 5." in " ".join(table.notes)
    table = read("n,x\n4,0.5\n7,1.5\n,\n2,0.5")
    assert table.counts.tolist() == [4, 7, 2]
    assert table.notes[0].startswith("Empty rows were skipped: row 4.")


def test_columns_meant_as_numbers_are_not_dropped_silently():
    table = read("year,n,sales,exposure,region\n2020,3,<12,,N\n2021,4,<15,,N")
    assert table.notes == ("Columns without readable numbers were left out: sales, exposure.",)


def workbook(**sheets):
    buffer = io.BytesIO()
    with pd.ExcelWriter(buffer, engine="openpyxl") as writer:
        for name, frame in sheets.items():
            frame.to_excel(writer, sheet_name=name, startrow=2, startcol=1)
    return buffer.getvalue()


def test_workbook():
    frame = dated("2020-01-31", "ME", n=[4, 0, 7, 1, 2], x=[1.234, 2.345, "3,5", None, 1e-7])
    data = workbook(Notes=pd.DataFrame({"about": ["Counts by month"]}), Data=frame)
    table = read_table(data)
    assert (table.options.sheet, table.options.header_row, table.options.frequency) == ("Data", 3, "M")
    assert table.counts.tolist() == [4, 0, 7, 1, 2]
    np.testing.assert_array_equal(table.covariates["x"], [1.234, 2.345, 3.5, NAN, 1e-7])
    assert preview(data).rows.loc[4].tolist() == ["2020-01-31", "4", "1.234"]


def test_two_data_sheets_are_a_question():
    data = workbook(A=dated("2020", "D", n=[1] * 9), B=dated("2020", "D", n=[2] * 9))
    with pytest.raises(AmbiguousFileError, match="sheets hold data: A, B"):
        read_table(data)
    assert preview(data).sheets == ("A", "B")
    assert read_counts(data, sheet="B").sum() == 18


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (b" \n", {}, "empty"),
        (b"month,n\n", {}, "no rows of data"),
        (b"<!DOCTYPE html><p>Not found", {}, "web page"),
        (bytes(range(256)), {}, "neither a text table"),
        (b"PK\x03\x04 cut off", {}, "damaged"),
        (b"\xd0\xcf\x11\xe0 cut off", {}, "damaged"),
        (b'year,n,note\n2020,1,"open\n2021,2,b\n2022,3,c', {}, "Row 2 .* unclosed quote"),
        (b"year,n\n2020,950\n2021,1,234\n2022,870", {}, "Row 3 has more cells than the header"),
        (b"year,n\n2020,<5\n2021,7\n2022,9", {}, "Row 2: the count '<5' in 'n' is not a number"),
        (b"n\n1O\n7\n9\n3", {}, "Row 2: the count '1O'"),
        (b"year,n\n2020,1e13\n2021,7", {}, "Row 2: .* over the limit"),
        (b"year,rate\n2020,1.5\n2021,2.5\n2022,3.5", {}, "Row 2: the count 1.5"),
        (
            b"date,n\n2020-02-28,1\n2020-02-30,2\n2020-03-01,2",
            {},
            "Row 3: '2020-02-30' in 'date' is not a date",
        ),
        (b"month,n\n2019-11,1\n2019-12,2\n2019,3\n2020-01,2", {}, "Row 4: '2019' .* another length"),
        (b"date,n\nJan-01,1\nJan-02,2\nJan-03,2", {}, "lack a year"),
        (b"date,n\n2020-01-01,1\n2020-01-15,2\n2020-01-29,2", {}, "14 days"),
        (b"date,n\n1000-01-01,1\n8999-12-31,2", {}, "steps of"),
        (b"date,n\n1000-01-01,1\n8999-12-31,2", {"frequency": "D"}, "the limit is 250,000"),
        (b"date\n1000-01-01\n8999-12-31", {"frequency": "D", "kind": "events"}, "the limit is 250,000"),
        (b"date,n\n1900-01-01,1\n9999-12-31,2", {}, "too few dates"),
        (b"year,n\n2020,1\n2021,2", {"frequency": "M"}, "annual and cannot be split"),
        (b"n\n1\n5", {"count_column": "m"}, "no column 'm'. Choose one of: n"),
        (b"n\n1\n5", {"header_row": 9}, "Row 9 is empty"),
        (b"n\n1\n5", {"encoding": "rot13"}, "not a known text encoding"),
        (b"n\n1\n5", {"kind": "event"}, "kind must be one of"),
        (b"n\n1\n5", {"sep": ","}, "Unknown option 'sep'"),
        ("no/such/file.csv", {}, "Cannot open 'no/such/file.csv'"),
    ],
)
def test_refusals(data, options, message):
    with pytest.raises(InputError, match=message):
        read_counts(data, **options)


@pytest.mark.parametrize(
    ("line", "times", "message"),
    [
        (b"1", MAX_FILE_BYTES + 1, "100 MB"),
        (b"1\n", MAX_ROWS + 1, "1,048,576 rows"),
        (b"1,", 3000, "2,000 columns"),
    ],
)
def test_limits(line, times, message):
    with pytest.raises(InputError, match=message):
        read_table(line * times)


def test_zip_bomb_is_not_unpacked():
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", b" " * 2**24)
    with pytest.raises(InputError, match="unpacks to 16 MB"):
        read_table(buffer.getvalue())


@pytest.mark.slow
def test_longest_series():
    counts = np.random.default_rng(0).poisson(3, MAX_OBSERVATIONS)
    days = np.datetime64("1400-01-01") + np.arange(MAX_OBSERVATIONS)
    text = "date,n\n" + "\n".join(map(",".join, zip(days.astype(str), counts.astype(str), strict=True)))
    np.testing.assert_array_equal(read(text).counts, counts)
