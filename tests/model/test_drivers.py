"""Transitions that covariates drive. `test_filter.py` has their likelihood and gradient, among all the options."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.special import expit

from benchmarks import restrictions as simulated
from mspllar import MSPLLAR, InputError, Parameters, simulate, studies
from tests.model.twins import Case, enumerate_paths, random_case

TRUTH = Parameters(
    d=[0.1, 1.0],
    a=[0.2, 0.2],
    b=[0.1, 0.4],
    beta={"x": [0.1, 0.2]},
    tvtp={"const": [[0, -2.5], [-2, 0]], "z": [[0, 1.5], [-1, 0]]},
)


def economy(periods, seed=0):
    values = np.random.default_rng(seed).normal(size=(periods, 2))
    return pd.DataFrame(values, pd.period_range("1980-01", periods=periods, freq="M"), ["x", "z"])


@pytest.fixture(scope="module")
def data():
    frame = economy(500)
    return frame.assign(y=simulate(TRUTH, 500, frame[["x"]], exog_tvtp=frame[["z"]], seed=1)["count"])


@pytest.fixture(scope="module")
def fitted(data):
    return MSPLLAR(data.y, data[["x"]], exog_tvtp=data[["z"]]).fit()


@given(st.integers(0, 10**6), st.sampled_from([2, 3]))
def test_without_feedback_it_is_the_sum_over_all_paths(seed, regimes):
    case = random_case(seed, 7, regimes, missing=False, feedback=False, driven=True)
    result, (llf, smoothed) = case.model().evaluate(case.p), enumerate_paths(case)
    assert result.llf == pytest.approx(llf, abs=1e-10)
    assert_allclose(result.smoothed_probabilities, smoothed, atol=1e-10)


def test_regimes_that_the_counts_reveal_give_a_logistic_regression():
    z = economy(600)[["z"]]
    series = simulate(Parameters([0, 5], tvtp=TRUTH.tvtp), 600, exog_tvtp=z, seed=2)
    result = MSPLLAR(series["count"], exog_tvtp=z, lags=(), feedback=False).fit()
    rows = series.regime.shift() == 1
    logit = sm.Logit(series.regime[rows] == 2, sm.add_constant(z[rows])).fit(disp=0)
    labels = ["tvtp[1,2]", "tvtp.z[1,2]"]
    # The first period, whose regime is drawn from the stationary distribution, is one observation more.
    assert_allclose(result.params[labels], logit.params, atol=0.2 * logit.bse.min())
    assert_allclose(result.bse[labels], logit.bse, rtol=0.03)
    band = logit.get_prediction(sm.add_constant(z)).summary_frame()[["predicted", "ci_lower", "ci_upper"]]
    assert_allclose(result.switching_chances()[1, 2], band, atol=0.015)


def test_simulated_parameters_are_recovered_with_honest_errors():
    frame = economy(1500)
    table = studies.monte_carlo(TRUTH, 1500, 150, exog=frame[["x"]], exog_tvtp=frame[["z"]]).table()
    assert (table.bias.abs() < 0.4 * table.se).all()
    assert table.coverage.between(0.88, 0.995).all()


def test_the_posterior_surrounds_the_truth(data):
    model = MSPLLAR(data.y, data[["x"]], exog_tvtp=data[["z"]])
    result = model.fit(estimator="bayes")
    assert result.converged
    assert ((result.draws.mean() - model.evaluate(TRUTH).params).abs() < 3.5 * result.bse).all()
    curve = result.switching_chances("z")[1, 2]
    at_top = expit(result.draws["tvtp[1,2]"] + result.draws["tvtp.z[1,2]"] * data.z.max())
    assert_allclose(curve.iloc[-1], at_top.quantile([0.5, 0.025, 0.975]), atol=1e-4)


@pytest.mark.slow
def test_an_idle_driver_is_seldom_named():
    assert simulated.rates(simulated.drivers, "idle", "ml", 40).claims <= 0.15


def test_units_an_origin_and_a_column_of_ones_change_nothing(data, fitted):
    other = MSPLLAR(data.y, data[["x"]], exog_tvtp=sm.add_constant(5e4 + 30 * data[["z"]])).fit()
    assert other.llf == pytest.approx(fitted.llf, abs=1e-6)
    assert_frame_equal(other.switching_chances(), fitted.switching_chances(), atol=1e-3)
    assert_frame_equal(other.switching_effects(), fitted.switching_effects(), rtol=1e-3)
    assert Parameters(**other.parameters.to_dict()) == other.parameters


@pytest.mark.parametrize("seed", range(4))
def test_a_driver_never_fits_worse(seed):
    y, z = np.random.default_rng(seed).poisson(3, 150), economy(150, seed).z.to_numpy()
    assert MSPLLAR(y, exog_tvtp=z).fit().llf >= MSPLLAR(y).fit().llf - 1e-6


def test_a_scenario_moves_the_regimes_as_the_matrices_say(data):
    result = MSPLLAR(data.y, data[["x"]], exog_tvtp=data[["z"]]).evaluate(TRUTH)
    path = pd.DataFrame({"x": 0.0, "z": [2.0, -1.0, 0.5]})
    now, case, expected = (
        result.filtered_probabilities.iloc[-1].to_numpy(),
        Case(None, TRUTH, z=path[["z"]].to_numpy()),
        [],
    )
    for t in range(3):
        expected.append(now := now @ case.gamma(t))
    forecast = result.predictive(exog=path[["x"]], exog_tvtp=path[["z"]])
    assert_allclose(forecast.regime_probabilities, expected)
    assert_frame_equal(forecast.table(), result.forecast(exog=path))
    totals = studies.stress_test(result, {"calm": path.assign(z=-2.0), "bad": path.assign(z=2.0)}, warn=False).table()
    assert totals["mean"]["bad"] > 1.5 * totals["mean"]["calm"]


def test_simulated_paths_follow_each_periods_transitions():
    truth, z = Parameters([0, 3], tvtp=TRUTH.tvtp), np.array([3.0, -3, 0, 2])
    result = MSPLLAR([1, 2, 0], exog_tvtp=[0.0, 1, 2], lags=(), feedback=False).evaluate(truth)
    forecast = result.predictive(exog_tvtp=z, paths=100_000, warn=False)
    assert_allclose(forecast.paths.mean(axis=0), forecast.regime_probabilities @ np.exp(truth.d), rtol=0.03)


def test_new_data_carry_their_drivers(data):
    whole, early, late = MSPLLAR(data.y, data[["x"]], exog_tvtp=data[["z"]], init="first"), data[:400], data[400:]
    result = whole.with_data(whole.data.rows(slice(400))).evaluate(TRUTH)
    for given_as in (
        {"exog": late[["x"]], "exog_tvtp": late.z.to_numpy()},
        {"exog": late},
        {"exog": late[["x", "z"]].to_numpy()},
    ):
        assert result.append(late.y, **given_as).llf == pytest.approx(whole.loglike(TRUTH))
    assert result.apply(early.y, early.x, exog_tvtp=sm.add_constant(early.z.to_numpy())).llf == pytest.approx(
        result.llf
    )
    assumed = result.predict_later(late.y[:1], late[:1], assumed=late[:1].assign(z=3.0)).mean()
    assert assumed == pytest.approx(result.forecast(exog=late[:1].assign(z=3.0))["mean"])
    with pytest.raises(InputError, match="transitions depend on 'z'"):
        result.append(late.y, late[["x"]])


def test_drivers_are_matched_by_name_and_may_act_on_the_mean_too(data):
    slopes = {"const": [[0, -2], [-2, 0]], "z": [[0, 1], [0, 0]], "x": [[0, 0], [0.5, 0]]}
    truth = replace(TRUTH, gamma=None, tvtp=slopes)
    one, other = (MSPLLAR(data.y, data[["x"]], exog_tvtp=data[order]) for order in (["z", "x"], ["x", "z"]))
    assert one.loglike(truth) == pytest.approx(other.loglike(truth))
    assert one.data.covariate_names == ("x", "z")


def test_studies_keep_the_drivers(data, fitted):
    assert studies.compare_regimes(fitted, 2).table.parameters.tolist() == [4, 12]
    assert studies.screen_covariates(fitted).table.parameters.tolist() == [10, 12]
    early, late = data[:-12], data[-12:]
    means = studies.backtest(fitted, late.index[0], horizon=6, covariates="actual").periods["mean", "2 regimes"]
    assert_allclose(means, MSPLLAR(early.y, early.x, exog_tvtp=early.z).fit().append(late.y, late).fittedvalues[-12:])
    assert pickle.loads(pickle.dumps(fitted)).renumbered([2, 1]).exact.llf == pytest.approx(fitted.exact.llf)
    assert "no transitions for 'z'" in fitted.model.with_options(k_regimes=1).fit().remarks[-1]


def test_a_slope_at_its_limit_has_no_band():
    z = np.tile([-1.0, -0.9, -1.1, 1.0, 0.9, 1.1], 20)
    y = np.random.default_rng(0).poisson(np.where(z > 0, 40, 1))
    result = MSPLLAR(y, exog_tvtp=z, lags=(), feedback=False).fit()
    assert result.switching_effects().p_value.isna().all()
    assert result.switching_chances()[1, 2].lower.isna().all()
    assert result.bse.filter(like="tvtp").isna().all()


def test_a_category_may_drive(data):
    level = pd.Series(np.select([data.z > 0.5, data.z < -0.5], ["high", "low"], "middle"), data.index, name="g")
    result = MSPLLAR(data.y, exog_tvtp=level, feedback=False).fit()
    assert result.apply(data.y, exog_tvtp=level).llf == pytest.approx(result.llf)
    by_level = result.switching_chances().groupby(level).mean()
    assert_allclose(result.switching_chances("g=low"), by_level.loc[["high", "low"]], atol=1e-6)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda d: MSPLLAR(d.y, d[["x"]], exog_tvtp=d[["x"]] + 1), "different values in exog and in exog_tvtp"),
        (lambda d: MSPLLAR(d.y, exog_tvtp=d.z.shift()), "'z' is missing at 1980-01"),
        (lambda d: MSPLLAR(d.y, exog_tvtp=d.z * 0 + 2).fit(), "'z' is constant"),
        (lambda d: MSPLLAR(d.y, exog_tvtp=np.random.default_rng(0).random((500, 7))), "At most 6"),
        (lambda d: MSPLLAR(d.y, d.x).evaluate(TRUTH), "tvtp is for a model with exog_tvtp"),
        (lambda d: MSPLLAR(d.y, exog_tvtp=d.z).evaluate(Parameters([0, 1], gamma=np.eye(2))), "this model takes tvtp"),
        (lambda d: Parameters([0, 1], gamma=np.eye(2), tvtp=TRUTH.tvtp), "gamma or tvtp, not both"),
        (
            lambda d: simulate(TRUTH, 9, d.x[:9].to_timestamp(), exog_tvtp=d.z[2:11].to_timestamp()),
            "missing at 1980-01",
        ),
        (lambda d: Parameters([0, 1], tvtp=np.eye(2)), "matrix of intercepts"),
        (lambda d: MSPLLAR(d.y, k_regimes=1).fit().forecast(exog_tvtp=[1.0]), "fitted without exog_tvtp"),
        (lambda d: MSPLLAR(d.y, k_regimes=1).fit().switching_chances(), "transitions are constant"),
    ],
)
def test_refusals(data, call, words):
    with pytest.raises(InputError, match=words):
        call(data)
