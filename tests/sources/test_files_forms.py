"""Spellings of dates and numbers, and layouts."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mspllar.errors import AmbiguousFileError, InputError
from mspllar.sources.files import ReadOptions, preview, read_table

NAN = np.nan


def read(text, **options):
    return read_table(text.encode(), ReadOptions(**options))


def asked(text):
    with pytest.raises(AmbiguousFileError) as caught:
        read(text)
    return caught.value.option, list(caught.value.choices)


@pytest.mark.parametrize(
    ("name", "cells", "first"),
    [
        ("x", "2020/1/31|2020/2/29|2020/3/31", "2020-01"),
        ("x", "Jan 31st, 2020|Feb 29th, 2020|Mar 31st, 2020", "2020-01"),
        ("x", "31-Dec-99|31-Jan-00|29-Feb-00", "1999-12"),
        ("x", "1. Januar 2020|1. Februar 2020|1. März 2020", "2020-01"),
        ("x", "janv.-20|févr.-20|mars-20", "2020-01"),
        ("x", "2020年1月|2020年2月|2020年3月", "2020-01"),
        ("x", "2020M01|2020M02|2020M03", "2020-01"),
        ("x", "01/2020|02/2020|03/2020", "2020-01"),
        ("x", "202001|202002|202003", "2020-01"),
        ("month", "2020.10|2020.11|2020.12", "2020-10"),
        ("x", "20200130|20200131|20200201", "2020-01-30"),
        ("x", "1/30/2020 12:00:00 AM|1/31/2020 12:00:00 AM|2/1/2020 12:00:00 AM", "2020-01-30"),
        ("x", "2020-01-30T00:00:00+09:00|2020-01-31T00:00:00+09:00|2020-02-01T00:00:00+09:00", "2020-01-30"),
        ("x", "Thursday, January 30, 2020|Friday, January 31, 2020|Saturday, February 1, 2020", "2020-01-30"),
        ("date", "43831|43862|43891", "2020-01"),
        ("timestamp", "1577836800|1577923200|1578009600", "2020-01-01"),
        ("x", "2019Q4|2020-Q1|Q2 2020", "2019Q4"),
        ("x", "2020-W52|2020-W53|2021-W01", "2020-12-21/2020-12-27"),
        ("year_week", "2020-01|2020-02|2020-03", "2019-12-30/2020-01-05"),
        ("x", "2020-01-06/2020-01-12|2020-01-13/2020-01-19|2020-01-20/2020-01-26", "2020-01-06/2020-01-12"),
        ("x", "1851|1852|1853", "1851"),
        ("x", "2001-02|2002-03|2003-04", "2001"),
        ("year", "1998/99|1999/00|2000/01", "1998"),
        ("x", "1998-1999|1999-2000|2000-2001", "1998"),
        ("time", "2019.917|2020|2020.083", "2019-12"),
        ("time", "2019,75|2020|2020,25", "2019Q4"),
        ("date", "2020.09|2020.1|2020.11", "2020-09"),
        ("quarter", "2020.1|2020.2|2020.3", "2020Q1"),
        ("Week ending", "2020-01-04|2020-01-11|2020-01-18", "2019-12-29/2020-01-04"),
    ],
)
def test_date_spellings(name, cells, first):
    rows = [f"{cell};{count}" for cell, count in zip(cells.split("|"), (4, 0, 7), strict=True)]
    counts = read("\n".join([f"{name};visits", *rows])).counts
    assert (str(counts.index[0]), counts.tolist()) == (first, [4, 0, 7])


@pytest.mark.parametrize(
    ("text", "first"),
    [
        ("Year,Month,n\n2019,Dec,4\n2020,Jan,0\n,Feb,7", "2019-12"),
        ("day,month,year,n\n30,1,2020,4\n31,1,2020,0\n1,2,2020,7", "2020-01-30"),
        ("Jahr;Quartal;Anzahl\n2019;Q4;4\n2020;Q1;0\n2020;Q2;7", "2019Q4"),
        ("year,period,n\n2019,M12,4\n2020,M01,0\n2020,M02,7", "2019-12"),
        ("MMWR Year,MMWR Week,n\n2014,52,4\n2014,53,0\n2015,1,7", "2014-12-21/2014-12-27"),
        ("from,to,n\n2020-01-01,2020-01-31,4\n2020-02-01,2020-02-29,0\n2020-03-01,2020-03-31,7", "2020-01"),
        ("Year,Q1,Q2,Q3,Q4,Total\n2019,,,,4,4\n2020,0,7,,,7", "2019Q4"),
        ("2020-01,4\n2020-02,0\n2020-03,7", "2020-01"),
        ("Title\n2020-01,4\n2020-02,0\n2020-03,7", "2020-01"),
        (",0\n2020-01,4\n2020-02,0\n2020-03,7", "2020-01"),
        (",0\n0,4\n1,0\n2,7", "0"),
        ("4\n0\n7", "0"),
        ("Number of visits\n4,0\n0,0\n7,0", "0"),
        ("t,visits\n1,4\n2,0\n3,7", "0"),
        ("n,visits\n1,4\n2,0\n3,7", "0"),
        ('"month" "n"\n"1" "2020-01" 4\n"2" "2020-02" 0\n"3" "2020-03" 7', "2020-01"),
        ("month     n\n2020-01   4\n2020-02   0\n2020-03   7", "2020-01"),
        ("sep=|\nmonth|n\n2020-01|4\n\n2020-02|0\nmonth|n\n2020-03|7\n|\n", "2020-01"),
        (
            "Exported,2024-05-01\nRows,3\n\nmonth,n\nYYYY-MM,(firms)\n2020-01,4\n2020-02,0\n2020-03,7",
            "2020-01",
        ),
        (
            "month,n\n2019-12,4\n2019 Total,4\n2020-01,0\n2020-02,7\nSum,11\n\nSource: registry, 2024",
            "2019-12",
        ),
        ('# The "raw, file\nmonth,n\n2020-01,4\n# revised\n2020-02,0\n2020-03,7', "2020-01"),
        ('month,n,firm\n2020-01,4,"A" Ltd\n2020-02,0,B\n2020-03,7,C', "2020-01"),
    ],
)
def test_layouts(text, first):
    table = read(text)
    assert (str(table.counts.index[0]), table.counts.tolist()) == (first, [4, 0, 7])
    assert table.covariates.columns.isin(["t", "n"]).all()
    assert read_table(text.encode(), table.options).counts.equals(table.counts)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ("1,234.5|(2)|3-", [1234.5, -2, -3]),
        ("1.234,5|−2|1,5E+03", [1234.5, -2, 1500]),
        ("1\u00a0234,5|2|n/a", [1234.5, 2, NAN]),
        ("1’234.5|２|#DIV/0!", [1234.5, 2, NAN]),
        ("$1,23,456|-$2.50|.", [123456, -2.5, NAN]),
        ("1.5 %|2%|typo", [1.5, 2, NAN]),
        ("1.5 kg|2 kg|3 kg", [1.5, 2, 3]),
        ("0,125|1,250|2,500", [0.125, 1.25, 2.5]),
        ("TRUE|FALSE|TRUE", [1, 0, 1]),
    ],
)
def test_number_spellings(cells, expected):
    rows = [f"{2020 + at};5;{cell}" for at, cell in enumerate(cells.split("|"))]
    np.testing.assert_array_equal(read("\n".join(["year;count;x", *rows])).covariates["x"], expected)


@pytest.mark.parametrize("mark", [",", ".", " ", "'"])
def test_large_counts_with_thousands_marks(mark):
    table = read(f"year;cases\n2020;950\n2021;1{mark}234\n2022;12{mark}500")
    assert (table.counts.tolist(), table.options.thousands) == ([950, 1234, 12500], mark)


def test_three_decimals_or_thousands_is_asked():
    text = "year;count;x\n2020;1;1.234\n2021;2;2.345"
    assert asked(text) == ("decimal", [".", ","])
    assert read(text, decimal=",", thousands=".").covariates["x"].tolist() == [1234, 2345]
    assert read(text, decimal=",").covariates["x"].tolist() == [1234, 2345]
    assert read(text.replace(";", ",")).covariates["x"].tolist() == [1.234, 2.345]
    assert asked("year;count\n2020;1\n2021;2.500\n2022;3")[0] == "decimal"


def test_a_column_may_have_its_own_decimal_mark():
    table = read("year;count;a;b\n2020;1;1,5;1.234\n2021;2;2,5;2.5\n2022;2;3,5;3.125")
    assert table.covariates.to_dict("list") == {"a": [1.5, 2.5, 3.5], "b": [1.234, 2.5, 3.125]}
    assert table.notes == ("'b' was read with '.' as its decimal mark.",)


def test_day_or_month_first_is_asked_only_without_evidence():
    text = "date,n\n" + "".join(f"01/{month:02}/2020,{month % 3}\n" for month in range(1, 13))
    assert asked(text) == ("date_order", ["DMY", "MDY"])
    assert preview(text.encode()).options.date_column == "date"
    assert read(text, date_order="MDY").options.frequency == "D"
    assert read(text + "01/01/2021,5").options.date_order == "DMY"


def test_one_mistyped_date_does_not_flip_the_order():
    days = pd.date_range("2020", periods=30, freq="MS").strftime("%d/%m/%Y")
    text = "date,n\n" + ",1\n".join(days).replace("01/03/2021", "01/13/2021") + ",1"
    with pytest.raises(InputError, match=r"Row 16: '01/13/2021' .* day first"):
        read(text)


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("utf-16-be", "Ausfälle"),
        ("utf-32", "件数"),
        ("cp1252", "Décès"),
    ],
)
def test_encodings(encoding, name):
    assert read_table(f"year,{name}\n2020,4\n2021,9".encode(encoding)).counts.name == name


@pytest.mark.parametrize(("encoding", "name"), [("cp1251", "Количество банкротств"), ("cp932", "企業の倒産件数")])
def test_another_script_is_asked_about(encoding, name):
    content = f"year,{name}\n2020,4\n2021,9".encode(encoding)
    with pytest.raises(AmbiguousFileError) as question:
        read_table(content)
    assert encoding in question.value.choices
    assert read_table(content, ReadOptions(encoding=encoding)).counts.name == name


@settings(derandomize=True, deadline=None, max_examples=25)
@given(
    counts=st.lists(st.integers(0, 10**7), min_size=35, max_size=60),
    spacing=st.sampled_from(["D", "W-SUN", "MS", "ME", "QS", "YE"]),
    spelling=st.sampled_from(["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d %b %Y", "%B %d, %Y", "%Y%m%d"]),
    separator=st.sampled_from(",;\t|"),
    decimal=st.sampled_from(".,"),
    step=st.sampled_from([1, -1]),
)
def test_any_combination_reads_back(counts, spacing, spelling, separator, decimal, step):
    days = pd.date_range("1961-01-01", periods=len(counts), freq=spacing)
    frame = pd.DataFrame({"date": days.strftime(spelling), "x": np.array(counts) / 4 - 0.25, "cases": counts})
    answers = {"cumulative": False, "as_of": "2100"}  # arbitrary counts may rise throughout, or collapse at the end
    table = read(frame[::step].to_csv(index=False, sep=separator, decimal=decimal), **answers)
    assert table.counts.tolist() == counts
    assert table.covariates["x"].tolist() == frame["x"].tolist()
    assert ((table.counts.index.start_time <= days) & (days <= table.counts.index.end_time)).all()


CELLS = ["", "date", "year", "month", "week", "n", "exposure", "Total", "2020", "2020-01", "2020-02-03"]
CELLS += ["1/2/03", "9/9/9999", "0", "1", "2", "-1", "1.234", '"', "NA", "1e999", "Q1", "é", "²"]


@settings(derandomize=True, deadline=None, max_examples=60)
@given(
    st.lists(st.lists(st.sampled_from(CELLS), min_size=1, max_size=4), max_size=6),
    st.sampled_from([None, "counts", "events", "covariates"]),
    st.sampled_from([None, None, "D", "W", "Y"]),
)
def test_nonsense_is_read_or_refused_but_never_crashes(rows, kind, frequency):
    try:
        table = read("\n".join(map(",".join, rows)), kind=kind, frequency=frequency)
    except InputError:
        return
    assert table.covariates.index.is_unique
    assert table.counts is None or (table.counts.dropna() >= 0).all()
