"""Drivers, several lags and fixed values, as the dashboard and the command line have them."""

import json
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from mspllar import MSPLLAR, load_analysis
from mspllar.analysis import url
from mspllar.analysis.outlook import look_ahead
from mspllar.analysis.plan import HELD, OBSERVED, BacktestPlan, Plan
from mspllar.analysis.scenario_paths import ScenarioPaths
from mspllar.analysis.settings import Choice
from mspllar.analysis.validation import run_backtest
from mspllar.cli import main
from mspllar.sections.effects.chosen_model import decomposition_finding, echo_findings, model_covariates
from mspllar.sections.estimates import papers_test_finding
from mspllar.sections.fit import viterbi_finding
from mspllar.sections.forecast.counts import contagion_finding
from mspllar.sections.restrictions import (
    constant_regime,
    example_restriction,
    restriction_finding,
    restriction_test_finding,
)
from mspllar.sources.files import read_table
from mspllar.studies.likelihood_ratios import RestrictionTest
from tests.analyses import driven_file, from_file, from_url, with_every_option


@pytest.fixture(scope="module")
def analysis():
    return with_every_option()


def test_each_lag_is_a_column_in_its_own_role(analysis):
    table = read_table(driven_file())
    x = table.covariates.x_1.to_frame().assign(later=table.covariates.x_1.shift(2))
    same = MSPLLAR(table.counts[2:], x, family="zip", exog_tvtp=table.covariates["<z>"]).fit(fixed={"a[1]": 0.1})
    assert_allclose(analysis.result.params, same.params, atol=1e-6)
    assert analysis.labels.term("file:x_1.L2") == "x 1, lag 2"


def test_a_link_carries_them_all():
    query = {"covariates": "TBILL~level~0,TBILL~level~2~both", "family": "zinb", "shared": "extra_zeros,TBILL.L2"}
    query |= {"fixed": "b[1]~0.0,tvtp.TBILL.L2[1,2]~-0.25"}
    settings, notes = url.from_query(query)
    assert (notes, settings.drivers, len(settings.specification.fixed)) == ([], ["TBILL.L2"], 2)
    assert url.from_query(url.to_query(settings)) == (settings, [])
    assert settings.changed(k_regimes=3).specification.fixed == ()
    for wrong in (
        {"fixed": "b[1]~nan"},
        {"fixed": "b[1]"},
        {"fixed": "<b>[1]~0"},
        {"covariates": "TBILL~level~0~x"},
        {"covariates": "TBILL~level~0,TBILL~log~1"},
    ):
        assert "was ignored" in url.from_query(wrong)[1][0]


def test_longer_lags_follow_the_shortest_into_every_scenario():
    fit = from_url(covariates="TBILL~level~1,TBILL~level~4~transitions", window="1995-01~2007-12", regimes="2")
    ahead = look_ahead(ScenarioPaths(fit, Plan(steps=6, scenarios=(HELD, OBSERVED))))
    held, observed = (ahead.test.forecasts[name].covariates for name in (HELD, OBSERVED))
    rates = fit.inputs.covariates["TBILL"].values
    assert_allclose(observed["TBILL.L4"], rates["2007-09":"2008-02"])
    assert_allclose(held["TBILL.L4"], [*rates["2007-09":"2007-11"], *[rates["2007-11"]] * 3])
    chances = [each.regime_probabilities for each in ahead.test.forecasts.values()]
    assert_allclose(chances[0][:3], chances[1][:3])
    assert not np.allclose(*chances)
    study = run_backtest(fit, Plan(), BacktestPlan("2007-07", 3))
    assert np.isfinite(study.table.log_score).all()


def test_what_is_said_of_a_driver(analysis):
    said = model_covariates(analysis)
    assert said.startswith(
        "x 1, its 2 lags together: a clear effect in regimes 1 and 2. <z>: one standard deviation more"
    )
    assert "times the odds of moving from regime 1 (quieter) to regime 2 (busier); no clear effect on the move" in said
    assert "the move from regime 2 (busier) to regime 1 (quieter)." in said
    assert said.count("Wald tests") == 1
    idle = with_every_option(covariates=(Choice("file:<z>", "level", 40, "transitions"),), fixed=())
    assert model_covariates(idle) == "<z>: no clear effect on the switching between regimes."
    assert "no switching for it to act on" in model_covariates(with_every_option(k_regimes=1))
    held = with_every_option(fixed={"tvtp.file:<z>[1,2]": 2, "tvtp.file:<z>[2,1]": 0})
    assert model_covariates(held).count("<z>: fixed, not estimated, for the switching between regimes.") == 1


def test_maximum_likelihood_names_no_driver_of_regimes_that_are_not_there():
    fit = from_url(covariates="CREDIT_SPREAD~level~0~transitions")
    assert fit.result.pvalues["tvtp.CREDIT_SPREAD[2,1]"] < 0.025
    assert "cannot be trusted on what drives the switching" in model_covariates(fit)
    assert "settles nothing" in restriction_finding(fit.result, "b[1] = b[2]")


@pytest.mark.parametrize("others", ["", ",CREDIT_SPREAD"])
def test_nor_does_it_credit_several_lags_together(others):
    fit = from_url(covariates=f"TBILL~level~0,TBILL~level~1{others}", window="2010-01~2017-09")
    said = model_covariates(fit)
    assert "its 2 lags together: BIC prefers one regime" in said
    assert said.count("lags together") == 1


def test_lags_that_hide_each_other_are_tested_together():
    generator = np.random.default_rng(0)
    x = lfilter([0.05], [1, -0.999], generator.normal(size=200))
    rows = "".join(
        f"{value:.5f},{count}\n" for value, count in zip(x, generator.poisson(np.exp(1 + 0.6 * x)), strict=True)
    )
    choices = tuple(Choice("file:x", "level", lag) for lag in range(3))
    fit = from_file(f"x,count\n{rows}".encode(), covariates=choices, k_regimes=1, lags=(), feedback=False)
    assert (fit.result.covariate_effects().p_value > 0.05).all()
    assert model_covariates(fit) == "x, its 3 lags together: a clear effect."


@pytest.mark.parametrize("estimator", ["ml", "bayes"])
def test_a_fixed_value_is_never_a_finding(estimator):
    fit = from_url(estimator=estimator, regimes="1", covariates="TBILL", fixed="TBILL[1]~0.05,b[1]~0.3")
    assert model_covariates(fit).endswith(": fixed, not estimated.")
    assert "by assumption" in echo_findings(fit.result, fit.labels, 24)[0]
    assert "understates" not in contagion_finding(look_ahead(ScenarioPaths(fit, Plan())))


def test_contagion_fixed_at_zero_is_spoken_of_as_absent():
    fit = from_url(regimes="1", covariates="TBILL", fixed="b[1]~0")
    assert echo_findings(fit.result, fit.labels, 24)[0].endswith("one extra changes nothing.")
    assert decomposition_finding(fit.result, fit.labels).endswith("past defaults do not enter.")
    assert papers_test_finding(fit.result).endswith("is not made, since b is fixed.")


def test_the_identity_link_presumes_an_effect():
    fit = from_url(v="2", regimes="1", link="identity")
    assert model_covariates(fit).endswith(": no test (the identity link presumes an effect).")
    assert "presumes" in echo_findings(fit.result, fit.labels, 24)[0]


def test_what_is_said_of_restrictions_and_of_the_viterbi_path(analysis, two_regimes):
    result = analysis.result
    assert restriction_finding(result, example_restriction(result)).startswith("The data do not speak against this")
    assert "speak against these 2 restrictions (chi-square" in restriction_finding(result, "d[1] = 0, d[2] = 0")
    assert dict(constant_regime(analysis).specification.fixed) == {"a[1]": 1} | dict.fromkeys(
        ["b[1]", "d[1]", "file:x_1[1]", "file:x_1.L2[1]"], 0
    )
    test = RestrictionTest(result, result, 5.0, np.zeros(99), 0)
    for simulated, words in (
        (np.zeros(99), "data speak against"),
        (np.arange(99.0), "do not speak"),
        (np.zeros(9), "Too few"),
    ):
        assert words in restriction_test_finding(replace(test, simulated=simulated), "it")
    assert "Feedback makes it approximate" in viterbi_finding(two_regimes, analysis.labels)
    assert "it is exact" in viterbi_finding(with_every_option(feedback=False).result, analysis.labels)


@pytest.mark.slow
def test_the_command_line(analysis, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "y.csv").write_bytes(driven_file())
    model = [
        "y.csv",
        "--family",
        "zip",
        "--estimator",
        "ml",
        "--tvtp",
        "<z>",
        "--covariate",
        "x_1",
        "--fix",
        "a[1]=0.1",
    ]
    assert main(["fit", *model, "--json", "--no-verdict", "--viterbi", "--test", "x_1[1] = x_1[2]"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert (printed["params"]["a[1]"], printed["bse"]["a[1]"], len(printed["viterbi"])) == (0.1, None, 300)
    assert printed["tests"]["x_1[1] = x_1[2]"]["df"] == 1
    assert main(["forecast", *model, "--covariate", "x_1~level~2", "--horizon", "2", "--save", "all.json"]) == 0
    assert load_analysis("all.json").result.llf == analysis.result.llf
    assert (
        main(
            ["forecast", "all.json", "--tvtp", "none", "--fix", "x_1.L2[2]=0", "--horizon", "2", "--save", "fewer.json"]
        )
        == 0
    )
    capsys.readouterr()
    assert main(["compare", "all.json", "fewer.json"]) == 0
    assert capsys.readouterr().out.startswith("AIC and BIC both prefer “all”.")
    assert main(["forecast", *model, "--fix", "c[1]=0"]) == 2
    assert "Cannot fix 'c[1]'" in capsys.readouterr().err
