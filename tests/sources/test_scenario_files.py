"""Supervisors' layouts, and what several files make together."""

import itertools
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from mspllar import AmbiguousFileError, InputError
from mspllar.sources.catalogue import Covariate
from mspllar.sources.scenarios import future_paths, read_scenarios
from tests.shared_files import shared_file

FILES = Path(__file__).parents[1] / "inputs" / "scenarios"
QUARTERS = pd.period_range("2010Q1", "2023Q4", freq="Q")


def quarterly(rows, name="a.csv", first="2020Q1", scenario="Harsh", column="x"):
    periods = pd.period_range(first, periods=len(rows), freq="Q")
    table = pd.DataFrame({"Scenario": scenario, "Date": periods, column: rows})
    return read_scenarios(table.to_csv(index=False).encode(), name=name)


@pytest.mark.parametrize("name", ["history_unmarked.xlsx", "history_then_projection.xlsx"])
@pytest.mark.parametrize("join", ["shift", "bridge"])
def test_history_is_not_run_as_the_scenario(name, join):
    read = read_scenarios(FILES / name)
    past = read.history["Jobless rate"]
    harsh = future_paths(read, QUARTERS, {"Jobless rate": past}, join=join).covariates["Harsh"]["Jobless rate"]
    assert (list(read.tables), past.index.equals(QUARTERS), len(harsh)) == (["Mild", "Harsh"], True, 12)
    assert_allclose(harsh.iloc[[0, -1]], [5.7, 10.0])


def test_a_little_shared_history_is_found_once_the_sample_is_known():
    read = quarterly([4, 5, 6, 9], first="2023Q3") | quarterly([4, 5, 5, 5], "b.csv", "2023Q3", "Mild")
    paths = future_paths(read, QUARTERS, {"x": pd.Series(1.0, QUARTERS)}, join="shift")
    assert paths.covariates["Harsh"].x.tolist() == [2, 5]
    assert "agree up to 2023Q4" in paths.notes[0]


def test_a_shock_that_comes_late_is_no_history():
    read = quarterly([4, 4, 4, 9], first="2024Q1") | quarterly([4, 4, 4, 4], "b.csv", "2024Q1", "Mild")
    assert future_paths(read, QUARTERS, {"x": pd.Series(4.0, QUARTERS)}, join="shift").covariates[
        "Harsh"
    ].x.tolist() == [4, 4, 4, 9]


def test_a_lone_table_that_may_begin_with_history_asks():
    read, past = quarterly([4, 5, 6, 9], first="2023Q3"), {"x": pd.Series(1.0, QUARTERS)}
    with pytest.raises(AmbiguousFileError, match="may begin with history") as asked:
        future_paths(read, QUARTERS, past, join="shift")
    answers = [future_paths(read, QUARTERS, past, join="shift", start=each) for each in asked.value.choices]
    assert [each.covariates["Harsh"].x.tolist() for each in answers] == [[4, 5, 6, 9], [2, 5]]
    for start, cause in (("soon", "not a period"), ("2030", "cannot start")):
        with pytest.raises(InputError, match=cause):
            future_paths(read, QUARTERS, past, start=start)


def test_complementary_files_are_joined_and_a_wildcard_finds_them():
    read = read_scenarios(FILES / "part_*.csv")
    assert {name: list(each) for name, each in read.tables.items()} == {
        "Harsh": ["Foreign growth", "Unemployment rate"]
    }
    with pytest.raises(InputError, match="No file matches"):
        read_scenarios(FILES / "none*.csv")


def test_conflicting_files_are_both_kept_and_a_repeat_adds_nothing():
    proposed, final = quarterly([1, 2], "2026_Proposed.csv"), quarterly([1, 3], "2026_Final.csv")
    both = proposed | final | proposed | final
    assert {name: each.x.iloc[-1] for name, each in both.tables.items()} == {
        "Harsh": 2,
        "Harsh, from the Final file": 3,
    }
    assert len(both.notes) == 1


def test_a_corrected_file_replaces_only_its_own_columns():
    read = quarterly([1, 2]) | quarterly([5, 6], "b.csv", column="y") | quarterly([1, 3])
    assert read.tables["Harsh"].to_dict("list") == {"x": [1, 3], "y": [5, 6]}
    assert "replaced by the later a.csv" in read.notes[-1]


@pytest.mark.parametrize(("newer", "whole"), [([102, 103, 104], [100, 102, 103, 104]), ([2, 3, 4], [2, 3, 4])])
def test_an_older_history_never_shortens_a_newer_and_is_not_spliced_to_another_base(newer, whole):
    files = quarterly([100, 101, 102], scenario="Actual"), quarterly(newer, first="2020Q2", scenario="Actual")
    for first, second in itertools.permutations(files):
        assert ((first | second).history["x"].tolist(), len((first | second).notes)) == (whole, 1)


@pytest.mark.parametrize(("name", "years"), [("years_across.csv", 6), ("years_across_5y.csv", 26)])
def test_years_across_the_columns(name, years):
    read = read_scenarios(FILES / name)
    rough = read.tables["Rough"]
    assert (list(read.tables), list(rough), str(rough.index[0])) == (
        ["Calm", "Rough"],
        ["Jobless rate", "Policy rate"],
        "2025",
    )
    assert_allclose(rough["Jobless rate"], [5.05 + 1.5 * k / (years - 1) for k in range(years)])
    assert ("were interpolated" in " ".join(read.notes)) == (years > 6)
    assert list(read_scenarios(FILES / name, where={"Scenario": "Calm", "Variable": "Policy rate"}).tables["Calm"]) == [
        "Policy rate"
    ]


@pytest.mark.parametrize(
    "text",
    [
        "Date,Baseline,Adverse\n2026Q1,4,5\n2026Q2,4,7\n",
        "Date,Actual,Baseline,Adverse\n2025Q3,3,,\n2025Q4,3,,\n2026Q1,,4,5\n2026Q2,,4,7\n",
        "Date,Variable,Baseline,Adverse\n2026Q1,x,4,5\n2026Q2,x,4,7\n2026Q1,y,1,1\n2026Q2,y,1,1\n",
        "Date,x_Baseline,y_Baseline,x_Adverse,y_Adverse\n2026Q1,4,1,5,1\n2026Q2,4,1,7,1\n",
        ",Baseline,,Adverse,\nDate,x,y,x,y\n2026Q1,4,1,5,1\n2026Q2,4,1,7,1\n",
        "Date,Baseline,Adverse,firms\n2026Q1,4,5,90\n2026Q2,4,7,91\n",
        "Scenario,2026Q1,2026Q2\nBaseline,4,4\nAdverse,5,7\n",
        "Date,x\nBaseline,\n2026Q1,4\n2026Q2,4\nAdverse,\n2026Q1,5\n2026Q2,7\n",
    ],
)
def test_a_column_or_a_heading_for_each_scenario(text):
    tables = read_scenarios(text.encode(), name="x.csv").tables
    assert {name: each.x.tolist() for name, each in tables.items()} == {"Baseline": [4, 4], "Adverse": [5, 7]}


def test_histories_of_two_frequencies_are_not_spliced():
    monthly = read_scenarios(b"Scenario,Date,x\n" + b"".join(b"Actual,2020-%02d,1\n" % k for k in range(1, 8)))
    for first, second in itertools.permutations([monthly, quarterly([1, 2, 3], scenario="Actual")]):
        assert (first | second).history["x"].tolist() == [1, 2, 3]


def test_columns_are_scenarios_only_if_plainly_so_or_on_request():
    text = b"Date,Base rate,Stress index\n2026Q1,4,5\n2026Q2,4,7\n"
    assert list(read_scenarios(text).tables) == ["Scenario"]
    assert list(read_scenarios(text, by_column=True).tables) == ["Base rate", "Stress index"]


def test_a_question_is_answered_by_a_reading_option():
    text = b"Date;x\n2026Q1;1.250\n2026Q2;2.500\n"
    with pytest.raises(AmbiguousFileError) as asked:
        read_scenarios(text)
    answers = (read_scenarios(text, **{asked.value.option: each}) for each in asked.value.choices)
    assert [each.tables["Scenario"].x.iloc[0] for each in answers] == [1.25, 1250]


def test_the_ten_year_yield_is_followed_but_not_called_the_same():
    read = quarterly([3, 2], first="2024Q1", column="10-year Treasury yield")
    covariates = {"GS10": Covariate("GS10", "GS10", "", pd.Series(4.0, QUARTERS), "", "")}
    assert "measured differently" in future_paths(read, QUARTERS, covariates).notes[0]
    assert future_paths(read, QUARTERS, covariates, join="shift").covariates["Harsh"].GS10.tolist() == [4, 3]


def test_the_bank_of_england_s_workbook():
    path = shared_file("official/scenarios/boe_2025_scenarios.xlsx")
    read, book = read_scenarios(path), openpyxl.load_workbook(path, data_only=True)
    (table,) = read.tables.values()
    assert table.index.equals(pd.period_range("2025Q1", "2029Q4", freq="Q"))
    for sheet, cells, column in (
        ("Macroeconomic variables", "E", "UK unemployment rate"),
        ("Yield curves", "I", "UK government bond yields 10"),
    ):
        rows = zip(book[sheet]["A"], book[sheet][cells], strict=True)
        expected = [cell.value for label, cell in rows if str(label.value)[:1] == "Q"]
        assert_allclose([*read.history[column], *table[column]], expected)
    assert table["UK unemployment rate"].max() == 8.5


def test_the_fed_s_proposed_final_and_international_files_together():
    official = shared_file("official")
    read = read_scenarios(official / "2026_Proposed*", official / "scenarios/2026_Final*", official / "2025*Historic*")
    assert [each.shape[1] for each in read.tables.values()] == [17, 17, 29]
    assert str(read.history["Unemployment rate"].index[-1]) == "2025Q4"
