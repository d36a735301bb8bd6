"""Stress tests and validation of an analysis, and each sentence about them."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from mspllar.analysis.covariate_store import CovariateStore
from mspllar.analysis.labels import Labels
from mspllar.analysis.losses import LossPlan
from mspllar.analysis.outlook import look_ahead
from mspllar.analysis.plan import EDITED, HELD, OBSERVED, REPLAY, BacktestPlan, Plan
from mspllar.analysis.scenario_paths import ScenarioPaths, template, usable_paths
from mspllar.analysis.series import as_covariates
from mspllar.analysis.validation import run_backtest
from mspllar.exports.spreadsheets import to_csv
from mspllar.sections.blocks import Table, each_of
from mspllar.sections.forecast.counts import (
    contagion_finding,
    forecast,
    forecast_finding,
    idle_covariates,
    totals_table,
    what_happened,
)
from mspllar.sections.validation import calibration_finding, rolling_finding
from mspllar.sources.scenarios import read_scenarios
from mspllar.studies.backtest import Backtest
from mspllar.studies.rolling import RollingContagion
from tests.analyses import from_file, from_url, weekly_file

MONTHS = Labels("defaults", "month")
LATER = b"scenario,date,CREDIT_SPREAD\nCalm,2020 Q1,1\nCalm,2020 Q2,1\nHeld,2020 Q1,2\nHeld,2020 Q2,4\n"


def ahead(analysis, plan=None, **choices):
    return look_ahead(ScenarioPaths(analysis, replace(plan or Plan(), **choices)))


@pytest.fixture(scope="module")
def spread():
    return from_url(v="2", regimes="1")


def test_scenarios_replay_history_and_the_calendar_runs_on():
    analysis = from_url(regimes="1", covariates="CREDIT_SPREAD", trend="1", seasons="1", lags="none", feedback="0")
    spread, found = analysis.inputs.covariates["CREDIT_SPREAD"].values, ahead(analysis, scenarios=(REPLAY, OBSERVED))
    assert_allclose(found.covariates[OBSERVED].CREDIT_SPREAD, spread["2017-10":"2018-09"])
    assert OBSERVED not in ScenarioPaths(analysis, Plan(steps=24)).options
    d, sine, cosine, trend, effect = analysis.result.params
    years = 32.75 + np.arange(12) / 12
    eta = d + sine * np.sin(2 * np.pi * years) + cosine * np.cos(2 * np.pi * years) + trend * years
    assert_allclose(found.test.forecasts["Replayed from 2008-01"].plug_in, np.exp(eta + effect * spread["2008"]))
    assert contagion_finding(found) == "This model has no contagion term to switch off."


@pytest.mark.slow
def test_built_in_scenarios_cross_the_same_bridge_as_a_files(spread):
    plan = Plan().with_files(read_scenarios(LATER))
    assert plan.scenarios == ("Calm", "Held (file)")
    found = ahead(spread, plan, scenarios=(*plan.scenarios, HELD, EDITED))
    assert len({path[:"2019"].to_numpy().tobytes() for path in found.covariates.values()}) == 1
    assert forecast_finding(found).startswith("Over the 6 months, 2020-01 to 2020-06, the model expects")
    assert found.warnings[0].startswith("Held (file): “Credit spread (Baa minus Aaa)” leaves the range")
    assert (
        what_happened(found)
        == f"In fact that time saw {spread.inputs.series.counts['2020-01':'2020-06'].sum():.0f} defaults."
    )


def test_scenarios_that_cannot_be_used_are_left_out_with_the_reason(spread):
    plan = Plan().with_files(read_scenarios(LATER.replace(b"CREDIT_SPREAD", b"other")))
    for match, reason in (({}, "no column for Credit spread"), ({"CREDIT_SPREAD": ""}, "cannot move it")):
        paths = usable_paths(spread, replace(plan, match=match))
        assert (paths.chosen, reason in paths.problem) == ([HELD, REPLAY], True)


@pytest.mark.parametrize(
    "make",
    [
        lambda: from_url(regimes="1", covariates="CREDIT_SPREAD,TBILL~level~0"),
        lambda: from_file(weekly_file(), k_regimes=1),
        lambda: from_file(b"count,x\n" + b"3,.5\n1,.25\n4,2\n1,1\n5,7\n" * 9, k_regimes=1),
    ],
    ids=["monthly", "weekly, with awkward names and an exposure", "undated"],
)
def test_the_template_works_as_it_is_and_holds_everything(make):
    analysis = make()
    plan = Plan().with_files(read_scenarios(to_csv(template(analysis))))
    found = ahead(analysis, plan, scenarios=(*plan.scenarios, HELD), steps=5)
    assert list(found.covariates) == ["Baseline", "Adverse", HELD]
    assert_allclose(found.test.table().loc["Adverse"], found.test.table().loc[HELD])


def test_a_scenarios_exposure_gives_rates_and_an_amount_gives_losses():
    analysis = from_file(weekly_file(["x"]), k_regimes=1)
    plan = Plan().with_files(read_scenarios(b"x,exposure\n0,500\n0,300\n"))
    found = ahead(analysis, plan, losses=LossPlan(amount=10, rate=0.5), threshold=0)
    tables = {each.title: each.frame for each in each_of(Table, forecast(found))}
    totals = tables["Forecast total"]
    rates = tables["Rates"]
    losses = tables["Losses"]
    assert_allclose([rates.Mean, losses.Mean], [100 * totals.Mean / 400, 5 * totals.Mean])
    assert totals["Chance of 0 or more"].tolist() == pytest.approx([1])


@pytest.mark.slow
def test_probabilities_count_once_they_add_up(spread):
    assert "add up to 90.0%" in ahead(spread, probabilities={HELD: 0.9}).problems[0]
    found = ahead(spread, probabilities={HELD: 0.9, REPLAY: 0.1, EDITED: 0.5})
    assert totals_table(found).Probability.tolist() == [0.9, 0.1, 1]
    assert "over all scenarios" in contagion_finding(found)


@pytest.mark.slow
def test_the_capital_sentence_claims_only_what_the_fit_and_the_simulation_show(spread):
    found = ahead(spread)
    assert "ignoring contagion understates how far that lies above the mean" in contagion_finding(found)
    assert idle_covariates(found) == ""
    assert "does not clearly widen" in contagion_finding(ahead(spread, steps=1))
    rows = np.random.default_rng(0).poisson(3, (300, 2))
    noise = ahead(from_file(pd.DataFrame(rows, columns=["count", "x"]).to_csv(index=False).encode(), estimator="bayes"))
    assert "does not clearly widen" in contagion_finding(noise)
    assert "No covariate has a clear effect" in idle_covariates(noise)
    wild = ahead(from_url(data="bank_failures", window="1999-01~2008-12", covariates="none"))
    assert forecast_finding(wild).endswith("That runs past the data: see the warning.")
    assert "says little about contagion" in contagion_finding(wild)


@pytest.mark.slow
def test_the_backtest_knows_lags_coarse_covariates_and_how_they_were_chosen(spread):
    chosen = BacktestPlan("2016-01", 6)
    assert "chosen on data up to 2022-12" in run_backtest(spread, Plan(), chosen).notes[1]
    lagged = from_url(regimes="1", covariates="TBILL~level~6")
    known, actual = (run_backtest(lagged, Plan(), replace(chosen, covariates=rule)) for rule in ("known", "actual"))
    assert (known.totals.equals(actual.totals), len(known.notes)) == (True, 1)
    assert "flatter" in run_backtest(lagged, Plan(compared={"TBILL": "2016-01"}), chosen).notes[1]

    monthly = lagged.inputs.covariates["TBILL"]
    quarterly, scores = monthly.values.groupby(monthly.values.index.asfreq("Q")).mean(), []
    for values in (quarterly, quarterly.mask(quarterly.index >= "2016Q3", 50.0)):
        inputs = replace(
            from_url(regimes="1", covariates="TBILL~level~0").inputs,
            covariates={"TBILL": replace(monthly, values=values)},
        )
        scores.append(run_backtest(replace(lagged, inputs=inputs), Plan(), chosen))
    assert_allclose(*(each.periods["mean"][:"2016-09"] for each in scores), rtol=1e-9)
    assert "lagged 2 months here, since it is quarterly" in scores[0].notes[-1]


@pytest.mark.parametrize(
    ("cases", "misses", "passed", "words"),
    [
        (
            27,
            3,
            1,
            "held in 24 of 27 cases. The 95% level was passed once, and the 99% level passed once. That is no",
        ),
        (27, 9, 0, "too narrow"),
        (27, 3, 3, "too narrow"),
        (4, 0, 0, "never passed. That is too few cases"),
    ],
)
def test_ranges_are_called_too_narrow_only_past_chance(cases, misses, passed, words):
    rows = np.arange(cases)
    measures = {"coverage": rows >= misses, "passed_95": rows < passed, "passed_99": rows < passed}
    totals = pd.DataFrame({(name, "it"): values for name, values in measures.items()}, dtype=float)
    assert words in calibration_finding(Backtest(totals, totals, totals, 1, 0, 12, "it"), MONTHS)


@pytest.mark.parametrize(
    ("b", "p_values", "width", "words"),
    [
        (
            [0.1, 0.2, 0.1],
            [0.3, 0.03, 0.3],
            10,
            "In none of 3 windows of 10 months do past defaults clearly predict later ones. The data do not",
        ),
        (
            [0.0, 0.6, 0.7],
            [0.5, 0.001, 0.001],
            10,
            "in 2 of 3 windows of 10 months, those ending 19 to 29. The strength",
        ),
        ([0.0, 0.6, 0.7], [0.001] * 3, 25, "in 3 of 3 windows of 25 months. The windows all overlap"),
    ],
)
def test_the_rolling_sentence(b, p_values, width, words):
    ends = np.array([9, 19, 29])
    table = pd.DataFrame({"start": ends - width + 1, "b": b, "std_error": 0.1, "p_value": p_values}, ends)
    assert words in rolling_finding(RollingContagion(table, width), MONTHS)


def test_a_history_replaces_an_earlier_one_and_spares_the_users_own_column():
    store = CovariateStore()
    store.add_file("mine.csv", as_covariates([pd.Series([1.0], name="x")], "mine.csv"))
    for value in (2.0, 3.0):
        store.add_history([pd.Series([value], name=name) for name in "xy"])
    assert {key: each.values[0] for key, each in store.columns.items()} == {"file:x": 1, "file:y": 3}


def test_a_difference_that_rests_on_wald_tests_with_regimes_is_cautioned():
    assert "rests on Wald tests" in idle_covariates(ahead(from_url(covariates="CREDIT_SPREAD")))
