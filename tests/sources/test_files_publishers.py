"""Kinds of table that publishers and lenders use. Those in the tests' folder are made up."""

import io
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from mspllar import MSPLLAR, AmbiguousFileError, DataWarning, InputError, read_counts
from mspllar.cli import main
from mspllar.sources.files import ReadOptions, preview, read_table
from tests.shared_files import shared_file

FILES = Path(__file__).parents[1] / "inputs" / "agencies"


def answered(source, *answers):
    """Each answer is part of the words of a choice. Exactly so many questions must be asked."""
    options = ReadOptions()
    for answer in answers:
        with pytest.raises(AmbiguousFileError) as asked:
            read_table(source, options)
        value = next(value for value, words in asked.value.choices.items() if answer in words)
        options = replace(options, **{asked.value.option: value})
    table = read_table(source, options)
    assert read_table(source, table.options).counts.equals(table.counts)
    return table


def facts(counts):
    return counts.sum(), len(counts), str(counts.index[0].start_time.date()), counts.isna().sum()


@pytest.mark.parametrize(
    ("file", "answers", "total", "periods", "first"),
    [
        ("loans_with_default_date.csv", [], 105, 74, "2015-01-01"),
        ("loans_sas_days.csv", ["SAS"], 118, 132, "2001-01-01"),
        ("weights_mostly_one.txt", ["BANKRUPTCIES"], 408, 40, "2018-01-01"),
        ("scorecard_mixed_periods.csv", ["Shop closures"], 2900, 48, "2019-01-01"),
        ("wide_with_numbered_footnotes.csv", ["Closed"], 52_811, 24, "2019-01-01"),
        ("wide_repeated_months.csv", ["Closed", "Northland"], 52_496, 24, "2019-01-01"),
        ("bilingual_months_across.xlsx", ["Country", "Firms"], 610, 36, "2020-01-01"),
        ("week_53_in_january.csv", [], 1204, 182, "2007-01-01"),
        ("size_classes_with_total.csv", ["Insgesamt", "Insgesamt"], 8476, 24, "2021-01-01"),
        ("size_classes_with_total.csv", ["All of them", "Insgesamt"], 8476, 24, "2021-01-01"),
        ("week_99.tsv", ["T,NR,AA"], 6631, 82, "2018-12-31"),
        ("period_words_nl.csv", [], 10_724, 36, "2021-01-01"),
        ("ratings_wide.csv", ["All of them"], 285, 20, "2001-01-01"),
        ("value_labels.dta", [], 122, 60, "2000-01-01"),
        ("delta_strings.parquet", [], 122, 60, "2000-01-01"),
        ("fiscal_quarters.parquet", [], 122, 60, "1999-04-01"),
    ],
)
def test_each_kind_is_read_right(file, answers, total, periods, first):
    assert facts(answered(FILES / file, *answers).counts) == (total, periods, first, 0)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "answers", "total", "periods", "first"),
    [
        ("statcan_open_close.csv", ["Closing"], 4_060_103, 97, "2015-01-01"),
        ("TF_BANKRUPTCIES_subset.txt.zip", ["BANKRUPTCIES"], 10_730, 927, "2005-01-03"),
    ],
)
def test_real_tables(file, answers, total, periods, first):
    assert facts(answered(shared_file(f"official/tables/{file}"), *answers).counts) == (total, periods, first, 0)


@pytest.mark.slow
def test_real_wide_tables_against_pandas():
    path = shared_file("official/tables/osb.xlsx")
    counts = answered(path, "Canada/", "Business Bankruptcies").counts
    assert (counts.tolist(), str(counts.index[0])) == (
        pd.read_excel(path, engine="openpyxl").iloc[7, 2:446].tolist(),
        "1987-01",
    )
    path = shared_file("official/tables/demo_r_mwk_ts.tsv")
    row = pd.read_csv(path, sep="\t", index_col=0, dtype=str).loc["T,NR,BE"].filter(regex=r"W(?!99)")
    assert (
        answered(path, "T,NR,BE").counts.dropna().tolist()
        == row.str.extract(r"(\d+)")[0].dropna().astype(int)[::-1].tolist()
    )


def test_periods_in_parquet_are_read_in_a_fresh_process():
    code = f"import mspllar; print(mspllar.read_counts({str(FILES / 'fiscal_quarters.parquet')!r}).index[0])"
    assert (
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.strip()
        == "1999Q2"
    )


@pytest.mark.parametrize("with_ends", [False, True])
def test_the_number_at_risk_against_a_loop(with_ends):
    loans = pd.read_csv(FILES / "loans_with_default_date.csv", parse_dates=["origination_date", "default_date"])
    if with_ends:
        loans["maturity_date"] = loans.origination_date + pd.Timedelta(days=900)
    options = ReadOptions(exposure_column="number at risk", where={"grade": "A"})
    table, own = read_table(loans.to_csv(index=False).encode(), options), loans[loans.grade == "A"]
    ends = own.default_date.fillna(own.maturity_date if with_ends else pd.Timestamp("2100-01-01"))
    assert table.exposure.tolist() == [
        ((own.origination_date <= month.end_time) & (ends >= month.start_time)).sum() for month in table.counts.index
    ]
    assert (table.counts.sum(), table.amounts.amount.tolist()) == (
        own.default_date.count(),
        own.dropna().amount.tolist(),
    )


def test_a_table_of_periods_with_one_undated_row_is_no_lender_s_book():
    rows = "".join(f"{month},{3 + k % 2}\n" for k, month in enumerate(pd.period_range("2020-01", periods=24, freq="M")))
    assert answered(f"default_month,defaults\n{rows},9\n".encode()).counts.tolist() == [3, 4] * 12


def test_a_rare_date_of_unknown_meaning_is_asked_about():
    text = (FILES / "loans_with_default_date.csv").read_bytes().replace(b"default_date", b"outcome_date")
    assert answered(text, "outcome_date").counts.sum() == 105


@pytest.mark.parametrize(("origin", "asks"), [("1899-12-30", False), ("1960-01-01", True), ("1970-01-01", True)])
def test_day_numbers(origin, asks):
    def numbered(days):
        return (
            pd.DataFrame({"date": (days - pd.Timestamp(origin)).days, "cases": [3, 1, 4, 1] * 6})
            .to_csv(index=False)
            .encode()
        )

    days = numbered(pd.date_range("2010-01-04", periods=24))
    assert str(answered(days, *["2010-01 to"] * asks).counts.index[0]) == "2010-01-04"


def test_excel_s_numbers_for_months_long_past_need_no_question():
    days = (pd.date_range("1950-01-01", periods=24, freq="MS") - pd.Timestamp("1899-12-30")).days
    table = answered(pd.DataFrame({"date": days, "cases": [3, 1, 4, 1] * 6}).to_csv(index=False).encode())
    assert str(table.counts.index[0]) == "1950-01"


def test_ratings_bring_their_obligors_and_stata_its_indicator():
    assert answered(FILES / "ratings_wide.csv", "All of them").exposure.sum() == 15_711
    assert answered(FILES / "ratings_wide.csv", "Bdefaults").exposure.name == "Bobligors"
    assert set(answered(FILES / "value_labels.dta").covariates.slump) == {0, 1}


def test_stata_s_labels_still_name_series_and_unknown_values():
    table = pd.DataFrame({"year": [2020, 2021, 2022] * 2, "sex": [0, 0, 0, 1, 1, 1], "cases": [0, 99, 2, 5, 6, 4]})
    table.to_stata(
        file := io.BytesIO(),
        write_index=False,
        value_labels={"sex": {0: "Men", 1: "Women"}, "cases": {0: "None", 99: "Unknown"}},
    )
    assert answered(file.getvalue(), "Men").counts.fillna(-1).tolist() == [0, -1, 2]


def test_a_year_with_nobody_at_risk_is_missing():
    table = read_table(FILES / "zero_exposure.csv")
    result = MSPLLAR(table.counts, k_regimes=1, lags=(), feedback=False, exposure=table.exposure).fit()
    assert (result.nobs, np.exp(result.params["d[1]"])) == (29, pytest.approx(91 / 844))
    with pytest.raises(InputError, match="exposure is 0 at 1999"):
        MSPLLAR(table.counts.fillna(1), exposure=table.exposure)


@pytest.mark.parametrize(
    "encoding", [{"use_dictionary": False, "column_encoding": "DELTA_BYTE_ARRAY"}, {"use_dictionary": False}, {}]
)
def test_parquet_is_held_to_the_limit_while_it_is_read(monkeypatch, encoding):
    """The footer counts a repeated text once, so it says nothing of this file's 80 MB."""
    for module in ("workbook", "typed_tables"):
        monkeypatch.setattr(f"mspllar.sources.files.{module}.MAX_UNPACKED_BYTES", 2**21)
    pq.write_table(
        pa.table({"text": ["x" * 20_000] * 4000}),
        file := io.BytesIO(),
        compression="zstd",
        store_schema=False,
        **encoding,
    )
    pool, usual = pa.proxy_memory_pool(pa.default_memory_pool()), pa.default_memory_pool()
    pa.set_memory_pool(pool)
    try:
        read_table(file.getvalue())
    except InputError as error:
        refusal = str(error)
    finally:
        pa.set_memory_pool(usual)
    assert ("unpacks to over" in refusal, pool.max_memory() < 2**23) == (True, True)


def marks(source, role, **options):
    marked = preview(source, ReadOptions(**options)).marked
    return marked.cells.where(marked.roles == role).stack().dropna().tolist()


def test_the_marked_cells_are_those_that_were_used():
    long = b"Cases by area\n\nyear,area,cases\n2020,N,3\n2020,S,4\n2021,N,1\n2021,S,5\n2022,N,2\n2022,S,9\n"
    assert [marks(long, role, where={"area": "S"}) for role in ("header", "date", "count")] == [
        ["year", "area", "cases"],
        ["2020", "2021", "2022"],
        ["4", "5", "9"],
    ]
    wide, where = FILES / "wide_repeated_months.csv", {"Measure": "Closed firms", "Column group": "Southland"}
    counted = [int(each.replace(",", "")) for each in marks(wide, "count", where=where)]
    assert counted == read_table(wide, ReadOptions(where=where)).counts.tolist()
    assert preview(wide).marked.series[11, 30] == where


def test_the_command_line_and_the_library_say_what_was_read(capsys):
    line = "a total of 105 over 74 months, from 2015-01 to 2021-02. It comes from counting 105 of the file's 601 rows"
    path = FILES / "loans_with_default_date.csv"
    with pytest.warns(DataWarning, match=line):
        read_counts(path)
    assert main(["fit", str(path), "--regimes", "1", "--no-verdict"]) == 0
    assert line in capsys.readouterr().out


def test_a_reading_that_would_leave_out_the_dates_asks():
    text = b"area,Jan 2020,Jan 2020,Feb 2020,Feb 2020,Mar 2020,Mar 2020\nN,1,2,3,4,5,6\nS,2,3,4,5,6,9\nE,1,1,2,2,3,3\n"
    with pytest.raises(AmbiguousFileError, match="Row 1 holds dates"):
        read_table(text, ReadOptions(count_column="Feb 2020"))


def test_a_reading_that_would_leave_out_most_numbers_asks():
    above = "".join(f"{2000 + k},{k % 7},{k % 5}\n" for k in range(30))
    text = f"{above}\nyear,cases,x\n2050,1,2.5\n2051,4,3.5\n2052,2,0.5\n".encode()
    assert read_table(text, ReadOptions(header_row=32)).counts.sum() == 7
    layout = preview(text, ReadOptions(header_row=32)).options
    with pytest.MonkeyPatch.context() as patch:  # as if the rules had been misled
        patch.setattr("mspllar.sources.files.layout._detect_header", lambda *_: layout.header_row)
        assert answered(text, "the right one").counts.sum() == 7
