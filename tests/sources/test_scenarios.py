import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from mspllar import AmbiguousFileError, InputError
from mspllar.sources.catalogue import Covariate, entry_for
from mspllar.sources.scenarios import Scenarios, future_paths, matching_column, read_scenarios
from mspllar.sources.scenarios.supervisory import BBB_SPREAD
from tests.shared_files import shared_file

MONTHS = pd.period_range("2020-01", "2022-12", freq="M")
PAST = pd.Series(np.arange(10.0, 46.0), MONTHS)
TWO = b"Scenario,Date,x\nBase,2024 Q1,50\nBase,2024 Q2,52\nBad,2024 Q1,70\nBad,2024 Q2,100\n"
TWO_WITH_HISTORY = TWO + b"Actual,2023 Q3,30\nActual,2023 Q4,40\n"


def joined(content, past=PAST, index=MONTHS, **options):
    return future_paths(read_scenarios(content), index, {"x": past}, **options)


@pytest.mark.parametrize(("pattern", "year"), [("2025-*", 2025), ("2026_*", 2026)])
def test_the_feds_files_as_they_are(pattern, year):
    files = sorted(shared_file("official").glob(pattern))
    read = read_scenarios(*files)
    assert (list(read.tables), read.notes) == (["Supervisory Baseline", "Supervisory Severely Adverse"], ())
    for path, table in zip(files, [pd.DataFrame(read.history), *read.tables.values()], strict=True):
        expected = pd.read_csv(path).iloc[:, 2:]
        assert_allclose(table[expected.columns], expected)
        assert_allclose(table[BBB_SPREAD], expected["BBB corporate yield"] - expected["10-year Treasury yield"])
    assert table.index.equals(pd.period_range(f"{year}Q1", periods=13, freq="Q"))


def test_only_obvious_twins_are_matched():
    columns = list(
        read_scenarios(shared_file("official/2026_Proposed_Supervisory_Baseline_Domestic.csv")).tables[
            "Supervisory Baseline"
        ]
    )

    def column(key, title=None):
        return matching_column(Covariate(key, title or entry_for(key).title, "", PAST, "", ""), columns)

    assert [column(key) for key in ("UNRATE", "GS10", "TB3MS")] == [
        "Unemployment rate",
        "10-year Treasury yield",
        "3-month Treasury rate",
    ]
    assert [column("file:prime_rate", "prime_rate"), column("file:unrate", "unrate")] == [
        "Prime rate",
        "Unemployment rate",
    ]
    assert [column(key) for key in ("BAA", "CREDIT_SPREAD", "FEDFUNDS", "VIXCLS", "CORE_CPI")] == [None] * 5


def workbook():
    import xlsxwriter

    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        for name, values in (("Base", (50, 52)), ("Bad", (70, 100))):
            sheet = book.add_worksheet(name)
            for row, cells in enumerate([("Date", "x"), *zip(("2024 Q1", "2024 Q2"), values, strict=True)]):
                sheet.write_row(row, 0, cells)
    return file.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        TWO,
        b"date;x;story\n2024-03-31;50,0;Base\n2024-03-31;70,0;Bad\n2024-06-30;52,0;Base\n2024-06-30;100,0;Bad\n",
        b"scenario,year,quarter,x\nBase,2024,1,50\n,2024,2,52\nBad,2024,2,100\n,2024,1,70\n",
        TWO.replace(b"x\n", b"x\n,,-\n").replace(b"Bad,2024 Q2", b"BAD.,2024 Q2"),
        workbook(),
    ],
    ids=["long", "interleaved", "labelled once", "untidy", "sheets"],
)
def test_ways_to_write_two_scenarios(content):
    tables, quarters = read_scenarios(content).tables, pd.period_range("2024Q1", periods=2, freq="Q")
    assert {name: table.x.to_dict() for name, table in tables.items()} == {
        "Base": dict(zip(quarters, [50, 52], strict=True)),
        "Bad": dict(zip(quarters, [70, 100], strict=True)),
    }


def test_a_lone_scenario_takes_its_files_name_and_another_years_is_kept_beside_it():
    first, again, later = (
        read_scenarios(f"month,x\n{year}-01,1\n{year}-02,{x}\n".encode(), name="slump.csv")
        for year, x in ((2024, 1), (2024, 2), (2025, 3))
    )
    assert {name: table.x.iloc[-1] for name, table in (first | again | later).tables.items()} == {
        "slump": 2,
        "slump, from 2025-01": 3,
    }


def literally(values, transform, t):
    back = {"level": 0, "log": 0, "difference": 1, "growth": 1}.get(transform, 12)
    if transform in ("level", "log"):
        return values[t] if transform == "level" else np.log(values[t])
    return values[t] - values[t - back] if "difference" in transform else 100 * (values[t] / values[t - back] - 1)


@given(
    st.lists(st.integers(1, 500), min_size=2, max_size=6),
    st.sampled_from(["level", "log", "difference", "growth", "yearly_difference", "yearly_growth"]),
    st.integers(0, 14),
    st.sampled_from(["bridge", "shift"]),
)
def test_transforms_and_lags_run_across_the_join(quarters, transform, lag, join):
    table = pd.DataFrame({"x": quarters}, pd.period_range("2023Q1", periods=len(quarters), freq="Q"), dtype=float)
    paths = future_paths(
        Scenarios({"s": table}), MONTHS, {"x": PAST}, transforms={"x": transform}, lags={"x": lag}, join=join
    )
    whole = [*PAST, *np.repeat(quarters, 3)]
    assert_allclose(
        paths.covariates["s"].x, [literally(whole, transform, t - lag) for t in range(36, len(whole))], atol=1e-9
    )
    assert (paths.steps, paths.covariates["s"].index[0]) == (3 * len(quarters), pd.Period("2023-01"))


def test_a_gap_is_bridged_by_what_happened_and_then_a_line_that_is_the_same_for_all():
    longer = pd.concat([PAST, pd.Series([60.0, 61.0], pd.period_range("2023-01", periods=2, freq="M"))])
    paths = joined(TWO, longer)
    assert paths.steps == 6
    assert_allclose(paths.covariates["Bad"].x, [60, *np.linspace(61, 50, 11), 70, 70, 70, 100, 100, 100])
    assert paths.covariates["Base"].x[:"2023"].equals(paths.covariates["Bad"].x[:"2023"])
    assert "The gap of 12 months is bridged" in paths.notes[0]
    assert_allclose(
        joined(TWO_WITH_HISTORY).covariates["Bad"].x[:"2023"], [*np.linspace(45, 30, 8)[1:], 30, 30, 40, 40, 40]
    )


@pytest.mark.parametrize(
    ("content", "transform", "expected", "told"),
    [
        (TWO_WITH_HISTORY, "level", [45 + 30, 45 + 60], False),
        (TWO_WITH_HISTORY, "log", np.log([45 * 70 / 40, 45 * 100 / 40]), False),
        (TWO, "level", [45 + 20, 45 + 50], True),
    ],
)
def test_changes_are_applied_from_the_last_value(content, transform, expected, told):
    paths = joined(content, join="shift", transforms={"x": transform}, names=["Bad"])
    assert_allclose(paths.covariates["Bad"].x["2023-01":"2023-06"], np.repeat(expected, 3))
    assert "changes are applied" in paths.notes[0]
    assert any("first value of “Base”" in note for note in paths.notes) == told


def test_a_scenario_that_has_begun_loses_its_past():
    paths = joined(b"date,x\n2022 Q4,1\n2023 Q1,2\n", steps=12)
    assert paths.covariates["Scenario"].x.tolist() == [2, 2, 2]
    assert "lose their first 3 months" in paths.notes[0]
    assert "only 3 months" in paths.notes[1]


def test_finer_and_undated_scenarios():
    quarters = PAST.groupby(MONTHS.asfreq("Q")).mean()
    monthly = b"month,x\n2023-01,1\n2023-02,2\n2023-03,6\n2023-04,9\n"
    assert joined(monthly, PAST, quarters.index).covariates["Scenario"].x.to_dict() == {pd.Period("2023Q1"): 3}
    assert joined(b"x\n7.5\n8\n").covariates["Scenario"].x.to_dict() == {
        pd.Period("2023-01"): 7.5,
        pd.Period("2023-02"): 8,
    }
    undated = PAST.reset_index(drop=True)
    assert joined(monthly, undated, undated.index, lags={"x": 1}).covariates["Scenario"].x.to_dict() == {
        36: 45,
        37: 1,
        38: 2,
        39: 6,
    }


def test_a_covariate_without_a_column_is_asked_about_and_each_answer_works():
    scenarios, covariates = read_scenarios(TWO), {"rate": PAST}
    with pytest.raises(AmbiguousFileError, match="no column for rate") as asked:
        future_paths(scenarios, MONTHS, covariates)
    answers = [dict([choice.split("=")]) for choice in asked.value.choices]
    assert [
        future_paths(scenarios, MONTHS, covariates, match=each).covariates["Bad"].rate.iloc[-1] for each in answers
    ] == [100, 45]


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (b"date,x\n2023-01,1\n2023-03,2\n", {}, "no value of x for 2023-02"),
        (b"date,x\n2021-01,1\n2021-02,2\n", {}, "over by then: apply their changes"),
        (b"date,x\n2099-01,1\n2099-02,2\n", {}, "too long to bridge"),
        (b"date,x\n2023-01,1\n2023-02,-2\n", {"transforms": {"x": "log"}}, "needs positive values"),
        (TWO.replace(b"Bad,2024", b"Bad,2025"), {}, "different dates"),
        (TWO + b"Bad,2024 Q2,3\n", {}, "Bad: The quarter 2024Q2 appears more than once"),
        (b"scenario,date,x\nActual,2020-01,1\nActual,2020-02,1\n", {}, "only history"),
        (b"scenario,x\n" + b"".join(b"s%d,1\n" % k for k in range(30)), {}, "too many"),
        (TWO, {"match": {"x": "y"}}, "no column of “Base” named 'y'"),
        (b"scenario,date,x\n", {}, "no rows|No column"),
    ],
)
def test_what_cannot_be_used_gets_its_cause(content, options, cause):
    with pytest.raises(InputError, match=cause):
        joined(content, **options)


def test_a_scenario_follows_business_days():
    days = pd.bdate_range("2025-12-01", "2026-01-31").to_period("D")
    history = pd.Series(1.0, days[days < "2025-12-27"])
    scenarios = read_scenarios(b"Date,x\n2026-01,6\n2026-02,9\n", name="Harsh")
    paths = future_paths(scenarios, history.index, {"x": history}, lags={"x": 1}, steps=22)
    assert paths.covariates["Harsh"].index.equals(days[len(history) :])
    assert paths.covariates["Harsh"].x.iloc[[0, -1]].tolist() == [1, 6]
