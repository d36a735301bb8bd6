"""Where a file's counts begin and end, and layouts that mislead. All the data are SIMULATED."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from benchmarks.calibration import edges
from benchmarks.calibration.designs import DESIGNS
from mspllar.errors import AmbiguousFileError, InputError
from mspllar.sources.anomalies import old_episodes
from mspllar.sources.files import ReadOptions, read_table
from mspllar.sources.files.all_series import read_all_series
from mspllar.sources.scenarios import read_scenarios

EDGES = Path(__file__).parents[1] / "inputs" / "edges"


def read(name, **options):
    return read_table(EDGES / f"{name}.csv", ReadOptions(**options))


def question(name, **options):
    with pytest.raises(AmbiguousFileError) as asked:
        read(name, **options)
    return asked.value


def span(counts):
    return str(counts.index[0]), str(counts.index[-1])


def event_list(first, last, a_day=1.5, seed=0):
    days = pd.date_range(first, last)
    days = days.repeat(np.random.default_rng(seed).poisson(a_day, len(days)))
    return pd.DataFrame({"firm": [f"Firm {k}" for k in range(len(days))], "date": days}).to_csv(index=False).encode()


def test_an_unfinished_last_month_is_left_out_and_named():
    table = read("events_last_month_partial")
    assert span(table.counts) == ("2020-01", "2022-11")
    assert (table.options.as_of, len(table.notes)) == ("2022-12-03", 1)


def test_both_ends_of_a_list_are_inferred_and_a_whole_list_gets_no_note():
    assert span(read_table(event_list("2020-01-20", "2023-06-09")).counts) == ("2020-02", "2023-05")
    whole = read_table(event_list("2020-01-01", "2023-06-30"))
    assert (span(whole.counts), whole.notes) == (("2020-01", "2023-06"), ())


def test_the_users_span_wins_and_its_quiet_periods_are_zero():
    counts = read("events_last_month_partial", since="2019-11", as_of="2023-01-31").counts
    assert span(counts) == ("2019-11", "2023-01")
    assert counts.iloc[[0, 1, -2, -1]].tolist() == [0, 0, 2, 0]


@pytest.mark.parametrize(("as_of", "message"), [("01/02/2024", "such as 2024-11-30"), ("1999", "No whole month")])
def test_an_impossible_end_is_refused(as_of, message):
    with pytest.raises(InputError, match=message):
        read("base", as_of=as_of)


def test_the_running_month_is_left_out():
    months = pd.period_range(end=pd.Timestamp.now(), periods=30, freq="M", name="month")
    counts = read_table(pd.Series([9, 12, 10] * 10, months, name="defaults").to_csv().encode()).counts
    assert counts.index[-1] == months[-2]


def test_zeros_at_the_end_are_questioned_and_each_answer_is_taken():
    asked = question("zeros_end")
    assert (asked.option, "The last 4 months" in str(asked)) == ("as_of", True)
    assert [span(read("zeros_end", as_of=each).counts)[1] for each in asked.choices] == ["2024-08", "2024-12"]


def test_one_series_that_has_not_reported_is_named():
    table = pd.DataFrame(np.random.default_rng(0).poisson([200, 150, 30], (60, 3)), columns=["North", "South", "West"])
    table = table.set_axis(pd.period_range("2020-01", periods=60, freq="M", name="month"))
    table.iloc[-2:, 2] = 0
    with pytest.raises(AmbiguousFileError, match=r"West.*last 2 months"):
        read_all_series(table.to_csv().encode(), None, ReadOptions())


def test_ordinary_series_are_seldom_questioned_and_unreported_months_are():
    assert sum(edges.is_questioned(name, 0, seed) for name in DESIGNS for seed in range(1000, 1010)) <= 4
    assert all(edges.is_questioned("large_frailty", 1, seed) for seed in range(10))


def test_a_sector_first_recorded_late_is_missing_before():
    counts = read_all_series((EDGES / "late_events.csv").read_bytes(), "sector", ReadOptions()).breakdown.counts
    assert counts.isna().sum().to_dict() == {"A": 0, "B": 0, "C": 0, "D": 42}


@pytest.mark.parametrize(
    ("name", "spells"), [("base", []), ("covid", [("2020-04", "2021-09")]), ("spike", [("2021-07", "2021-07")])]
)
def test_old_episodes_are_found(name, spells):
    assert [(str(each[0]), str(each[-1])) for each in old_episodes(read(name).counts)] == spells


def test_numbered_periods_keep_their_gaps():
    counts = read("period_numbers_with_gap").counts
    assert (len(counts), counts.isna().sum()) == (96, 12)


def test_numbered_periods_are_a_panels_time_and_n_is_at_risk():
    table = read("segments_by_period_number", count_column="Bad", where={"Book": "*"})
    assert (len(table.counts), table.exposure.name, table.notes) == (24, "N", ())
    assert table.breakdown.counts.sum().tolist() == [422, 1266]
    pd.testing.assert_series_equal(table.breakdown.exposure.sum(axis=1), table.exposure, check_names=False)


@pytest.mark.parametrize(("column", "quarterly"), [("firms", 200), ("firm years", 600)])
def test_a_stock_is_averaged_and_time_at_risk_is_summed_in_coarser_periods(column, quarterly):
    months = pd.period_range("2020-01", periods=24, freq="M", name="month")
    content = pd.DataFrame({"defaults": [3, 5, 4] * 8, column: [190, 200, 210] * 8}, months).to_csv().encode()
    table = read_table(content, ReadOptions(frequency="Q", exposure_column=None if column == "firms" else column))
    assert (set(table.counts), set(table.exposure)) == ({12}, {quarterly})


def test_a_column_of_kinds_of_event_is_asked_about():
    asked = question("several_notices_per_firm")
    first, *_, every = asked.choices
    assert read("several_notices_per_firm", where=first).counts.sum() == 25
    assert read("several_notices_per_firm", where=every, as_of="2025").counts.sum() == 75


def test_overlapping_columns_do_not_pass_the_files_own_total():
    table = read_all_series((EDGES / "overlapping_columns.csv").read_bytes(), None, ReadOptions())
    assert 10_700 < table.breakdown.counts.sum(axis=None) <= 10_838


def test_scenarios_are_named_by_their_rows_or_their_sheets():
    assert list(read_scenarios(EDGES / "scenarios_bars_in_names.csv").tables) == ["Orderly", "Disorderly"]
    assert list(read_scenarios(EDGES / "sheets_base_and_stress.xlsx").tables) == ["Base", "Stress"]
