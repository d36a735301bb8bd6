"""Lenders' tables, against their known answers and against loops. The files under tests/inputs are made up."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from benchmarks.calibration.books import GRADES, simulated_book
from mspllar import AmbiguousFileError, InputError, read_book
from mspllar.sources.files import ReadOptions, read_table
from tests.shared_files import shared_file

pytestmark = pytest.mark.filterwarnings("ignore::mspllar.DataWarning")
FILES = Path(__file__).parents[1] / "inputs" / "loans"


def read(source, **options):
    """A question about the as-of date gets its earliest answer."""
    source = FILES / source if isinstance(source, str) else source
    try:
        return read_table(source, ReadOptions(**options))
    except AmbiguousFileError as question:
        if question.option != "as_of":
            raise
        return read_table(source, ReadOptions(**options, as_of=next(iter(question.choices))))


def number_at_risk(table):
    return table.book.by_group(table.book.history.at_risk).sum(axis=1)


def as_file(frame):
    return frame.to_csv(index=False).encode()


@pytest.mark.parametrize(
    ("file", "defaults"),
    [
        ("loans_status_and_closed_date.csv", 11),
        ("loans_status_and_last_payment.csv", 11),
        ("charge_off_date_but_paid.csv", 7),
        ("rating_history.csv", 10),
        ("loan_months_dated.csv", 10),
        ("loan_periods_numbered.csv", 10),
        ("closed_book.csv", 960),
    ],
)
def test_the_defaults_are_counted_among_the_loans_at_risk(file, defaults):
    table = read(file)
    assert table.counts.sum() == table.book.loans.default.count() == defaults
    assert table.exposure.equals(table.book.at_risk)
    assert table.exposure.sum() == pytest.approx(number_at_risk(table).sum())
    again = read_table(FILES / file, table.options)
    assert again.exposure.equals(table.exposure)


@pytest.mark.parametrize("where", [None, {"status": "Written off"}])
def test_choosing_the_defaults_takes_no_loan_out_of_the_book(where):
    at_risk = number_at_risk(read("loans_status_and_closed_date.csv", where=where))
    assert at_risk["2019-05"] == 49
    assert at_risk["2018-06":].sum() == 935  # from the first closing


@pytest.mark.parametrize("file", ["other_names", "no_default_is_9999", "no_default_is_1900", "no_default_is_0"])
def test_other_names_and_placeholders(file):
    table = read(f"{file}.csv")
    assert (table.counts.sum(), number_at_risk(table)["2020-06"]) == (65, 173)
    assert table.breakdown.counts.columns.tolist() == ["A", "BBB", "BB", "B"]


def test_a_row_for_each_loan_and_month_is_at_risk_once():
    rows = pd.read_csv(FILES / "loan_months_dated.csv")
    expected = rows.groupby("month").size().tolist()
    assert number_at_risk(read("loan_months_dated.csv")).tolist() == expected
    assert number_at_risk(read("loan_periods_numbered.csv")).tolist() == expected
    assert number_at_risk(read(as_file(rows.sample(frac=1, random_state=0).sort_values("month")))).tolist() == expected
    assert (
        number_at_risk(read(as_file(rows.sort_values(["id", "month"], ascending=[True, False])))).tolist() == expected
    )


def test_a_live_loan_has_its_latest_balance():
    rows = pd.read_csv(FILES / "loan_months_dated.csv", dtype={"id": str})
    book = read("loan_months_dated.csv").book
    last = rows[(rows.month == rows.month.max()) & (rows.default == 0) & (rows.repaid == 0)]
    assert book.live(book.counts.index[-1].ordinal).amount.to_dict() == last.set_index("id").balance.to_dict()


def test_a_code_of_unknown_meaning_is_asked_about():
    with pytest.raises(AmbiguousFileError) as question:
        read("loan_months_no_header.txt")
    assert (question.value.option, [*question.value.choices]) == ("default_values", ["01", "09"])
    table = read("loan_months_no_header.txt", default_values="09")
    assert (table.counts.sum(), len(table.counts)) == (10, 24)
    assert "not used: Column 6, Column 8" in " ".join(table.notes)


def test_a_rating_holds_until_the_next():
    rows = ["1,2020-01-05,A", "1,2020-03-05,B", "1,2020-05-05,D", "1,2020-06-05,B", "2,2020-02-05,A", "2,2020-04-05,NR"]
    rows += [f"{k},2020-{month}-05,B" for k in range(3, 8) for month in ("01", "06")]
    book = read_book("\n".join(["obligor,date,rating", *rows]).encode(), as_of="2020-07")
    at_risk = book.by_group(book.history.at_risk)
    assert at_risk.to_dict("list") == {"A": [1, 2, 1, 1, 0, 0, 0], "B": [5, 5, 6, 6, 6, 5, 5]}
    assert book.by_group(book.history.defaults).B.tolist() == [0, 0, 0, 0, 1, 0, 0]


def test_a_conflict_and_an_impossible_date_name_their_rows():
    assert "row 6" in read("charge_off_date_but_paid.csv").notes[0]
    table = read("bad_end_dates.csv")
    assert "Row 52: '2019-02-30'" in table.notes[0]
    assert table.book.loans.end.isna()["L00007"]  # revolving
    with pytest.raises(InputError, match="Row 2: '2012-02-31' in 'start_date' is not a date"):
        read((FILES / "bad_end_dates.csv").read_bytes().replace(b"2012-02-25", b"2012-02-31"))


def test_many_conflicts_are_a_question():
    content = (FILES / "charge_off_date_but_paid.csv").read_bytes().replace(b"charged off", b"closed", 4)
    with pytest.raises(AmbiguousFileError, match="Which is right") as question:
        read(content)
    assert [read(content, status_column=each).counts.sum() for each in question.value.choices] == [8, 3]


def test_the_history_runs_from_the_first_loan_to_the_as_of_date():
    assert read_book(FILES / "quiet_book.csv").counts.index[[0, -1]].astype(str).tolist() == ["2015-01", "2024-12"]
    with pytest.raises(AmbiguousFileError, match="too rare to show"):
        read_book(FILES / "few_defaults.csv")
    book = read_book(FILES / "few_defaults.csv", as_of="2026-12")
    assert (str(book.counts.index[0]), book.as_of) == ("2014-12", "2026-12-31")
    assert 12 * book.counts.sum() / book.at_risk.sum() == pytest.approx(0.0010, abs=5e-5)
    assert (book.relative_risks == 1).all()  # so small a book gets plain counts


def test_a_stock_of_firms_is_not_summed():
    table = read("monthly_stock.csv", frequency="Y")
    assert table.counts.sum() / table.exposure.sum() == pytest.approx(0.024, abs=1e-3)


def test_any_role_can_be_given():
    rows = pd.read_csv(FILES / "loans_status_and_closed_date.csv").replace({"Written off": "K", "Repaid": "Z"})
    content = as_file(rows.set_axis(["a", "b", "c", "d", "e"], axis=1))
    roles = {"start_column": "b", "status_column": "c", "end_column": "d", "balance_column": "e"}
    table = read(content, kind="loans", default_values="K", **roles)
    assert table.exposure.equals(read("loans_status_and_closed_date.csv").exposure)
    with pytest.raises(InputError, match="needs each loan's start"):
        read(content, kind="loans")


def test_a_start_in_doubt_is_asked_about():
    rows = pd.read_csv(FILES / "quiet_book.csv").rename(columns={"origination_date": "signed"})
    content = as_file(rows.assign(reviewed=rows.maturity_date))
    with pytest.raises(AmbiguousFileError) as question:
        read(content)
    assert [*question.value.choices] == ["signed", "reviewed", ""]
    assert read(content, start_column="signed").exposure.equals(read("quiet_book.csv").exposure)
    assert read(content, start_column="", date_column="default_date").book is None


@pytest.mark.parametrize("term", ["36", " 36 months", "3 years", "3"])
def test_a_term_gives_the_maturity(term):
    rows = pd.read_csv(FILES / "quiet_book.csv")
    by_term = number_at_risk(read(as_file(rows.drop(columns="maturity_date").assign(term=term))))
    assert by_term.tolist() == number_at_risk(read("quiet_book.csv")).tolist()


def test_rare_counts_by_region_are_no_history_of_loans():
    rows = pd.MultiIndex.from_product(
        [range(40), pd.period_range("2020-01", periods=24, freq="M")], names=["id", "month"]
    )
    frame = rows.to_frame(index=False).assign(default=np.random.default_rng(0).binomial(1, 0.1, len(rows)))
    table = read(as_file(frame), where={"id": "*"})
    assert (table.book, table.counts.sum()) == (None, frame.default.sum())


def test_the_relative_risks_are_recovered_whatever_the_cycle():
    book = read_book(as_file(simulated_book("in campaigns", 0, cycle=0.5, loans=40_000).table), as_of="2024-12")
    rates = np.array([each[1] for each in GRADES.values()])
    assert book.relative_risks[:, 0] / book.relative_risks[1, 0] == pytest.approx(rates / rates[1], rel=0.2)
    assert 9 <= book.band_starts[book.relative_risks[0].argmax()] <= 24


@pytest.mark.parametrize(
    ("file", "options", "defaults"),
    [
        ("lending_club.csv", {}, 65),
        ("rating_history.csv", {}, 62),
        ("monthlyODR.csv", {"where": {"Segment": "*"}}, 232_930),
    ],
)
def test_public_tables_need_no_help(file, options, defaults):
    table = read_table(shared_file(f"official/loans/{file}"), replace(ReadOptions(), **options))
    assert table.counts.sum() == table.book.history.defaults.sum() == defaults
