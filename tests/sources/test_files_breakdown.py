"""Reading every series of a file. The counts are SIMULATED, but for those that are read from ../shared."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from mspllar import AmbiguousFileError, DataWarning, InputError, read_panel
from mspllar.analysis.series import grouping_noun
from mspllar.sources.counts import load_counts
from mspllar.sources.examples import EXAMPLES
from mspllar.sources.files import ReadOptions, read_table
from tests.fred_server import FredServer
from tests.shared_files import shared_file

pytestmark = pytest.mark.filterwarnings("ignore::mspllar.DataWarning")


def simulated(seed=0, series=3, periods=24):
    months = pd.period_range("2020-01", periods=periods, freq="M", name="month")
    counts = 1 + np.random.default_rng(seed).poisson(np.arange(series) + 2.0, (periods, series))
    return pd.DataFrame(counts, months, [f"Area {chr(65 + k // 26)}{chr(97 + k % 26)}" for k in range(series)], float)


def long(panel):
    return panel.rename_axis(columns="region").stack().astype(int).rename("defaults").reset_index()


def events(panel):
    rows = long(panel).loc[lambda table: table.index.repeat(table.defaults)].reset_index(drop=True)
    days = rows.month.dt.to_timestamp() + pd.to_timedelta(np.random.default_rng(0).integers(28, size=len(rows)), "D")
    return pd.DataFrame({"firm": [f"Firm {k}" for k in rows.index], "filed": days, "region": rows.region})


FORMS = {
    "wide": lambda panel: panel.astype(int).reset_index(),
    "wide, with a total": lambda panel: panel.assign(Total=panel.sum(axis=1)).astype(int).reset_index(),
    "long": long,
    "long, with a total": lambda panel: long(panel.assign(Total=panel.sum(axis=1))),
    "long, newest first": lambda panel: long(panel)[::-1],
    "across": lambda panel: panel.astype(int).rename(index=str).T.rename_axis("region").reset_index(),
    "events": events,
}


def as_file(table):
    return table.to_csv(index=False).encode()


def assert_same(found, expected):
    assert_frame_equal(found, expected, check_names=False, check_like=True, check_column_type=False)


@settings(max_examples=14)
@given(st.sampled_from(list(FORMS)), st.integers(0, 999), st.integers(2, 5), st.sampled_from([None, "Q"]))
def test_every_form_gives_the_same_panel(form, seed, series, frequency):
    panel = simulated(seed, series)
    found = read_panel(as_file(FORMS[form](panel)), "region" if form == "events" else None, frequency=frequency)
    assert_same(found, panel.groupby(panel.index.asfreq("Q")).sum() if frequency else panel)


def test_a_running_total_is_undone_in_each_series():
    panel = simulated()
    assert_same(read_panel(as_file(long(panel.cumsum())), cumulative=True).iloc[1:], panel.iloc[1:])


def test_an_absent_row_is_missing_in_its_series_alone():
    panel, content = simulated(), as_file(long(simulated()).drop(index=4))
    for blank_is_zero, value in ((None, np.nan), (True, 0.0)):
        panel.iloc[1, 1] = value
        assert_same(read_panel(content, blank_is_zero=blank_is_zero), panel)


@pytest.mark.parametrize("form", ["wide", "long", "events"])
def test_past_the_limit_the_smallest_are_pooled(form):
    panel = simulated(series=28, periods=12)
    with pytest.warns(DataWarning, match="added up as “4 others”"):
        found = read_panel(as_file(FORMS[form](panel)), None if form == "wide" else "region", frequency="M")
    smallest = panel.sum().sort_values(ascending=False, kind="stable").index[24:]
    assert_same(found, panel.drop(columns=smallest).assign(**{"4 others": panel[smallest].sum(axis=1)}))


def test_each_series_keeps_its_own_exposure():
    panel, sizes = simulated(), 100 + simulated(1)
    rows = long(panel).assign(exposure=long(sizes).defaults)
    table = read_table(as_file(rows), ReadOptions(where={"region": "*"}))
    assert_same(table.breakdown.exposure, sizes)
    assert table.breakdown.counts.sum(axis=1).tolist() == table.counts.tolist()
    unnamed = read_table(as_file(rows.rename(columns={"exposure": "obligors"})), ReadOptions(where={"region": "*"}))
    assert unnamed.exposure.tolist() == sizes.sum(axis=1).tolist()
    assert_same(unnamed.breakdown.exposure, sizes)
    wide = pd.concat([panel.add_suffix(" defaults"), sizes.add_suffix(" obligors")], axis=1).astype(int).reset_index()
    table = read_table(as_file(wide), ReadOptions(count_column=[f"{name} defaults" for name in panel]))
    assert_same(table.breakdown.exposure, sizes.add_suffix(" defaults"))


def test_columns_that_count_other_things_are_no_series():
    ratings = read_panel(Path(__file__).parents[1] / "inputs" / "agencies" / "ratings_wide.csv")
    assert ratings.sum().to_dict() == {"Adefaults": 11, "Bdefaults": 274}
    unlike = simulated().set_axis(["defaults", "spread in points", "vacancies"], axis=1)
    with pytest.raises(InputError, match="of one kind"):
        read_panel(as_file(FORMS["wide"](unlike)))


def test_a_lenders_ratings_have_their_own_numbers_at_risk():
    rows = ["A,2020-01-05,"] * 6 + ["B,2020-01-09,"] * 3 + ["B,2020-01-20,2020-02-11", "C,2020-02-03,2020-04-17"]
    content = "\n".join(["rating,origination date,default date", *rows]).encode()
    parts = read_table(
        content, ReadOptions(where={"rating": "*"}, exposure_column="number at risk", as_of="2020-04")
    ).breakdown
    assert parts.counts.to_dict("list") == {"A": [0, 0, 0, 0], "B": [0, 1, 0, 0], "C": [0, 0, 0, 1]}
    assert parts.exposure.to_dict("list") == {"A": [6, 6, 6, 6], "B": [4, 4, 3, 3], "C": [0, 1, 1, 1]}


def test_what_names_the_series_is_asked_if_in_doubt():
    rows = pd.concat([long(simulated(seed)).assign(size=size) for seed, size in enumerate(("small", "large"))])
    for content, choice in ((as_file(rows), "size"), (as_file(events(simulated())), "region")):
        with pytest.raises(AmbiguousFileError) as question:
            read_panel(content)
        assert (question.value.option, choice in question.value.choices) == ("by", True)
    assert_same(read_panel(as_file(rows), "region", where={"size": "*"}), simulated(0) + simulated(1))
    with pytest.raises(InputError, match="no two columns of counts"):
        read_panel(as_file(FORMS["wide"](simulated(series=1))))


@pytest.mark.parametrize(
    ("column", "file_name", "noun"),
    [
        ("Credit_rating", "a.csv", "credit rating"),
        ("NACE", "a.csv", "NACE"),
        ("series", "losses_by_state.csv", "state"),
    ],
)
def test_the_groupings_noun(column, file_name, noun):
    assert grouping_noun(column, file_name) == noun


def test_the_bundled_sectors_add_up_to_the_defaults():
    example = EXAMPLES["defaults"]
    assert example.breakdown().counts.sum(axis=1).tolist() == example.load().tolist()


def test_flanders_has_22_sectors():
    path = shared_file("official/flanders_bankruptcies_by_sector.csv")
    with warnings.catch_warnings(action="error"):
        assert read_panel(path).to_numpy().tolist() == pd.read_csv(path, index_col=0).to_numpy().tolist()


def test_the_states_add_up_to_the_bank_failures_with_a_network_and_without(tmp_path):
    bundled = load_counts("bank_failures")
    with FredServer() as server, server.in_use(tmp_path):
        continued = load_counts("bank_failures")
    assert len(continued.values) > len(bundled.values)
    for counts in (bundled, continued):
        states = counts.breakdown.counts
        assert states.sum(axis=1).tolist() == counts.values.tolist()
        assert (states.shape[1], states.sum().idxmax()) == (25, "TX")
