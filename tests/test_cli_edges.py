"""Forecasts from samples with untidy edges. All the data are SIMULATED."""

import json
import shutil
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest

from mspllar import MSPLLAR, PanelModel, Parameters, simulate, studies
from mspllar.cli import main
from mspllar.errors import AmbiguousFileError
from mspllar.exports.saved import from_json
from mspllar.sources.calendar_terms import calendar_terms
from mspllar.sources.files import ReadOptions, read_table
from tests.analyses import from_file
from tests.sources.test_edges import EDGES, event_list, read

QUICK = ["--regimes", "1", "--estimator", "ml", "--family", "poisson"]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    shutil.copytree(EDGES, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(capsys):
    def printed(command, *words):
        assert main([*command.split(), *words, "--json"]) == 0
        return json.loads(capsys.readouterr().out, parse_constant=pytest.fail)

    return printed


def total(printed):
    return printed["totals"]["Forecast"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "expected"), [("events_last_month_partial.csv", 12 * 33), ("zeros_end.csv --as-of 2024-08", 470)]
)
def test_a_forecast_starts_from_the_last_whole_month(run, file, expected):
    assert total(run(f"forecast {file}"))["mean"] == pytest.approx(expected, rel=0.1)


def test_the_command_asks_about_the_end_with_a_flag_for_each_answer(capsys):
    assert main(["forecast", "zeros_end.csv"]) == 2
    assert capsys.readouterr().err.count("--as-of '2024-") == 2


def next_year(content):
    return from_file(content, k_regimes=1).result.forecast(12)["mean"].sum()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_a_list_cut_at_any_day_forecasts_as_its_whole_months_do(seed):
    generator = np.random.default_rng(seed)
    cut, pace = pd.Timestamp("2023-01-01") + pd.Timedelta(generator.integers(365), "D"), generator.choice([0.5, 2, 8])
    content = event_list("2016-01-01", cut, pace, seed)
    clean = read_table(content, ReadOptions(as_of=str(cut.date()))).counts.to_csv().encode()
    assert next_year(content) == pytest.approx(next_year(clean), rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_a_table_padded_with_unreported_months_forecasts_as_the_clean_one_or_asks(seed):
    generator = np.random.default_rng(seed)
    level, padding = generator.choice([5, 20, 200]), generator.integers(1, 7)
    counts = simulate(Parameters([0.4 * np.log(level)], [0.3], [0.3]), 96, seed=seed)["count"].tolist()
    padded = pd.Series(counts + [(0, None)[seed % 2]] * padding, dtype="Int64", name="defaults")
    padded.index = pd.period_range("2015-01", periods=len(padded), freq="M", name="month")
    expected = next_year(padded[:96].to_csv().encode())
    with suppress(AmbiguousFileError):
        assert next_year(padded.to_csv().encode()) == pytest.approx(expected, rel=0.1)


@pytest.mark.slow
def test_a_sector_first_recorded_late_is_like_the_others(run):
    printed = run("panel late_events.csv --by sector")
    parts = pd.DataFrame(printed["by_series"]["Forecast"]).loc["contribution"]
    assert not any(each["hot"] for each in printed["latest_risk"].values())
    assert (parts / parts.sum()).between(0.18, 0.32).all()


@pytest.mark.slow
def test_a_book_that_has_ended_has_no_defaults_ahead(run):
    printed = run("panel panel_late_and_ended.csv --by book --where book=A --where book=B --where book=C")
    means = pd.DataFrame(printed["by_series"]["Forecast"]).loc["mean"]
    assert (means["C"], list(printed["latest_risk"])) == (0, ["A", "B"])
    assert means[["A", "B"]].min() > 100


@pytest.mark.slow
@pytest.mark.parametrize("outside", [np.nan, 0.0])
def test_a_panel_takes_an_exposure_that_is_missing_or_zero_outside_a_span(outside):
    rows = pd.read_csv("panel_late_and_ended.csv")
    counts, exposure = (rows.pivot(index="month", columns="book", values=each) for each in ("defaults", "exposure"))
    months = pd.PeriodIndex(counts.index, freq="M")
    model = PanelModel(counts.set_axis(months).fillna(outside), exposure=exposure.set_axis(months).fillna(outside))
    test = studies.stress_test(model.fit(), {"Held": pd.DataFrame(index=range(12))}, warn=False)
    means = test.by_series()["mean"]
    assert means["C"] == 0 < means["A"]


@pytest.mark.slow
def test_no_exposure_means_no_events(run):
    assert set(total(run("forecast exp_zero.csv")).values()) == {0}


def test_no_exposure_ahead_means_no_events_in_just_those_periods():
    table = read("exp_zero")
    result = MSPLLAR(table.counts[:36], k_regimes=1, exposure=table.exposure[:36]).fit()
    size = table.exposure.iloc[35]
    assert result.forecast(3, exposure=[size, 0, size])["mean"].gt(0).tolist() == [True, False, True]


def test_seasons_carry_on_in_a_forecast():
    counts = read("december_peak").counts
    result = MSPLLAR(counts, calendar_terms(counts.index, harmonics=6, trend=False), k_regimes=1).fit()
    means = result.forecast(12)["mean"]
    assert (means.sum(), means.idxmax().month) == (pytest.approx(282, rel=0.05), 12)


@pytest.mark.slow
def test_an_index_that_only_trends_does_nothing_and_is_not_sent_back(run):
    totals = run("forecast trend.csv --covariate cpi --path held --replay 2017-02")["totals"]
    held, replayed = (each["mean"] for each in totals.values())
    assert replayed == pytest.approx(held, rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "spell"), [("covid", "2020-04~2021-09"), ("spike", "2021-07")])
def test_an_old_episode_is_named_and_can_be_left_out(run, name, spell):
    printed = run(f"forecast {name}.csv")
    assert f"The far tail rests on {spell.replace('~', ' to ')}." in " ".join(printed["findings"])
    marked = run(f"forecast {name}.csv --exceptional {spell} --save a.json")
    assert (total(marked)["mean"], total(marked)["99%"]) == pytest.approx((468, 702), rel=0.05)  # as from base.csv
    assert "far tail rests" not in " ".join(marked["findings"])
    assert run("forecast a.json")["totals"] == marked["totals"]


@pytest.mark.slow
def test_a_collapse_does_not_make_an_equal_leap_upward_likely():
    counts = read("covid").counts
    result = MSPLLAR(counts, k_regimes=1, lags=(), feedback=False, frailty="jumps").fit(estimator="bayes")
    assert result.predictive(1).quantiles([0.999]).max(axis=None) < 2 * counts.max()


@pytest.mark.slow
def test_a_rerun_takes_the_new_months_and_keeps_its_grouping(run, tmp_path):
    header, *rows = (tmp_path / "late_events.csv").read_text().splitlines()
    (tmp_path / "early.csv").write_text("\n".join([header, *(row for row in rows if "2024-" not in row)]))
    run("forecast early.csv --where sector=* --window 2020-01 2023-11 --save a.json", *QUICK)
    assert run("forecast a.json --counts late_events.csv --save a.json")["first"] == "2025-01"
    assert list(from_json((tmp_path / "a.json").read_bytes()).inputs.parts.counts) == ["A", "B", "C", "D"]


@pytest.mark.parametrize("command", ["fit", "forecast"])
def test_reading_notes_are_printed_once(capsys, command):
    assert main([command, "events_last_month_partial.csv", *QUICK]) == 0
    printed = "".join(capsys.readouterr())
    assert (printed.count("seems to end"), printed.count("Read a total")) == (1, 1)
