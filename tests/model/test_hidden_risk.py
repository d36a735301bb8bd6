"""A hidden risk as a model that users fit."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.tools.numdiff import approx_hess3

from benchmarks.calibration.designs import risk
from mspllar import MSPLLAR, BayesResult, InputError, Parameters, diagnose, studies
from tests.shared_files import shared_file

KINDS = ("ar1", "smooth", "waves", "jumps")
JUMPS = {"risk_sd": 0.2, "risk_rho": 0.8, "jump_sd": 0.4, "jump_mean": 1.0, "jump_chance": 0.1, "outlier_chance": 0.02}
VALUES = {
    "ar1": {"risk_sd": 0.5, "risk_rho": 0.9},
    "smooth": {"risk_sd": 0.5, "risk_rho": 0.9, "risk_rho2": 0.6},
    "waves": {"risk_sd": 0.5, "risk_pacf1": 0.9, "risk_pacf2": -0.5, "risk_ma": 0.4},
    "jumps": JUMPS,
}


def test_polio_agrees_with_glmmtmb():
    polio = pd.read_csv(shared_file("series/polio.csv"))
    result = MSPLLAR(polio["count"], polio.iloc[:, 2:], 1, lags=(), feedback=False, frailty="ar1").fit()
    assert result.llf == pytest.approx(-248.1398, abs=0.001)
    assert_allclose(result.params[["Trend[1]", "risk_sd[1]", "risk_rho[1]"]], [-3.8143, 0.6909, 0.6274], atol=1e-3)


def test_standard_errors_agree_with_the_hessian_of_the_public_likelihood(defaults):
    model = MSPLLAR(defaults, np.sin(np.arange(393) / 20), k_regimes=1, frailty="ar1")
    result = model.fit()
    values = result.params[model.param_names].to_numpy()
    hessian = approx_hess3(values, model.loglike, epsilon=0.01 * result.bse.to_numpy())
    assert_allclose(result.bse, np.sqrt(np.linalg.inv(-hessian).diagonal()), rtol=0.02)
    assert model.fit(start=result.parameters).llf == pytest.approx(result.llf, abs=1e-4)
    assert model.fit(fixed={"b[1]": 0.1}).missing_errors == {"b[1]": "fixed"}


def test_a_risk_that_is_not_there_ends_on_a_bound_and_says_so():
    result = MSPLLAR(np.resize([4, 5, 6, 5], 80), k_regimes=1, lags=(), frailty="ar1").fit()
    assert result.missing_errors["risk_sd[1]"] == "on a bound"
    assert result.bse["d[1]"] == pytest.approx(400**-0.5, rel=0.01)


@pytest.mark.parametrize("estimator", ["ml", "bayes"])
@pytest.mark.parametrize("frailty", KINDS)
def test_every_kind_gives_all_that_a_result_offers(frailty, estimator):
    generator = np.random.default_rng(0)
    truth, x, exposure = risk(generator, 120, 0.5, 0.9), generator.normal(size=120), np.linspace(50, 100, 120)
    counts = pd.Series(generator.poisson(exposure / 4 * np.exp(truth + 0.3 * x))).mask(lambda y: y.index == 30)
    result = MSPLLAR(counts, x, 1, lags=(), feedback=False, exposure=exposure, frailty=frailty).fit(estimator=estimator)
    path, ends = result.hidden_risk, result.conf_int(0.001).loc["x1[1]"]
    assert isinstance(result, BayesResult) == (estimator == "bayes")
    assert np.corrcoef(path.risk, truth)[0, 1] > 0.85
    assert ends.lower < 0.3 < ends.upper
    assert result.llf_obs.sum() == pytest.approx(result.llf, abs=0.5)
    assert diagnose(result).autocorrelation.p_value > 0.001
    assert_allclose(result.decompose().drop(columns="total").sum(axis=1), result.decompose().total)
    assert "hidden risk" in result.summary()
    assert result.plot().data


@pytest.mark.parametrize("frailty", KINDS)
def test_simulated_paths_agree_with_the_filter(frailty, defaults):
    """Without lags, a later count's distribution is the filter's after a gap."""
    model = MSPLLAR(defaults[:"2001-04"], None, 1, "negbin", lags=(), feedback=False, frailty=frailty)
    result = model.evaluate(Parameters([0.8], phi=[20], risk=VALUES[frailty]))
    paths, filtered = result.predictive(6, paths=200_000).paths, result.predict_later([np.nan] * 5 + [0])
    steps = 1 if frailty == "jumps" else 6  # that filter merges its branches, so it drifts over a gap
    assert_allclose(paths.mean(axis=0)[:steps], filtered.mean()[:steps], rtol=0.01)
    assert_allclose(paths.var(axis=0)[:steps], filtered.variance()[:steps], rtol=0.06)
    assert_allclose(paths.mean(axis=0), filtered.mean(), rtol=0.1)


def test_a_forecast_with_contagion_follows_a_literal_simulation():
    counts, generator = [3, 1, 4, 1, 5, 9], np.random.default_rng(1)
    model = MSPLLAR(counts, k_regimes=1, lags=(1, 2), init="first", frailty="ar1")
    forecast = model.evaluate(Parameters([0.1], [0.3], [[0.3, 0.2]], risk={"risk_sd": 0.4, "risk_rho": 0})).predictive(
        4, paths=100_000
    )
    eta, past = np.log1p(3), [3, 3]
    for count in [*counts, *[None] * 4]:
        eta = 0.1 + 0.3 * eta + 0.3 * np.log1p(past[-1]) + 0.2 * np.log1p(past[-2])
        past.append(count or generator.poisson(np.exp(eta + generator.normal(0, 0.4, 100_000))))
    assert_allclose(forecast.mean, np.mean(past[-4:], axis=1), rtol=0.01)
    assert forecast.totals.var() == pytest.approx(np.sum(past[-4:], axis=0).var(), rel=0.04)
    assert forecast.without_contagion().totals.var() < 0.9 * forecast.totals.var()


def test_it_meets_the_other_models_in_a_backtest_and_side_by_side(defaults):
    model = MSPLLAR(defaults, k_regimes=1, lags=(), frailty="ar1")
    study = studies.backtest(model, "2012-01", 36, horizon=12)
    assert (study.tested, *study.table.index[1:3]) == ("Hidden risk", "2 regimes", "One regime")
    assert study.table.log_score["Hidden risk"] < study.table.log_score["One regime"]  # which has no memory here
    both = studies.compare_models({"Risk": model.fit(), "Regimes": MSPLLAR(defaults).fit()})
    assert both.table.parameters.to_dict() == {"Risk": 3, "Regimes": 8}


@pytest.mark.parametrize(
    ("attempt", "reason"),
    [
        (lambda model: model.with_options(k_regimes=2), "needs one regime"),
        (lambda model: model.with_options(link="identity"), "needs the log link"),
        (lambda model: model.with_options(family="zip"), "extra zeros"),
        (lambda model: model.with_options(frailty="ar2"), "frailty must be one of"),
        (lambda model: model.fit(cov_type="sandwich"), "no sandwich errors"),
        (lambda model: model.score(model.fit().parameters), "without a hidden risk"),
        (lambda model: studies.bootstrap_intervals(model.fit()), "without a hidden risk"),
        (lambda model: studies.profile_intervals(model.fit()), "without a hidden risk"),
        (lambda model: studies.restriction_test(model, {"b[1]": 0}), "without a hidden risk"),
        (lambda model: model.evaluate(Parameters([1.0])), "risk_sd and risk_rho"),
        (lambda model: model.evaluate(Parameters([1.0], risk={"risk_sd": 1, "risk_rho": 1})), "between -1 and 1"),
        (lambda model: model.with_options(frailty=None).evaluate(model.fit().parameters), "the model has none"),
        (lambda model: model.with_options(frailty=None).fit().hidden_risk, "no hidden risk"),
    ],
)
def test_what_does_not_combine_is_refused_with_the_reason(attempt, reason, defaults):
    with pytest.raises(InputError, match=reason):
        attempt(MSPLLAR(defaults[150:250], k_regimes=1, frailty="ar1"))
