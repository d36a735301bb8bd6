from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats
from statsmodels.stats.diagnostic import acorr_ljungbox

from mspllar import MSPLLAR, ForecastWarning, InputError, Parameters, diagnose, simulate
from mspllar.sources.examples import EXAMPLES
from tests.model.twins import Case, pair_filter, random_case

APART = Parameters(d=np.log([1, 30]), gamma=[[0.9, 0.1], [0.2, 0.8]])
CASE_2 = Parameters(d=[1, 0.3], a=[0.2, 0.4], b=[0.3, 0.5], gamma=[[0.9, 0.1], [0.1, 0.9]])


class Fractional(Case):
    def pmf(self, t, j, eta, y):
        return np.exp(y * eta - np.exp(eta) - special.gammaln(y + 1))


def test_plug_in_feeds_its_predictions_back_through_the_filter(defaults, two_regimes):
    y = defaults.to_numpy()
    for _ in range(4):
        y = np.append(y, pair_filter(Fractional(np.append(y, 0), two_regimes.parameters))["one_step_mean"][-1])
    table = two_regimes.forecast(4)
    assert_allclose(table["plug_in"], y[-4:])
    assert table.index.equals(pd.period_range("2017-10", "2018-01", freq="M"))


def test_quantiles_are_those_of_the_mixture():
    forecast = MSPLLAR([1, 0, 2, 1], lags=(), feedback=False).evaluate(APART).predictive(3, paths=200_000)
    support, levels = np.arange(100), [0.05, 0.5, 0.95, 0.99]
    for step in range(3):
        weights = np.linalg.matrix_power(APART.gamma, step + 1)[0]
        cdf = stats.poisson.cdf(support[:, None], [1, 30]) @ weights
        assert_allclose(forecast.regime_probabilities.iloc[step], weights, atol=1e-9)
        assert_allclose(forecast.quantiles(levels).iloc[step], np.searchsorted(cdf, levels), atol=1)
        assert forecast.mean.iloc[step] == pytest.approx(weights @ [1, 30], rel=0.02)
    median = forecast.total_quantiles([0.5]).iloc[0]
    assert forecast.chance_total_reaches(median) >= 0.5 >= forecast.chance_total_reaches(median + 1)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_two_step_mean_is_the_sum_over_the_next_count(seed):
    """For every option: the exact filter's one-step means, averaged over the count in between."""
    full = replace(random_case(seed, 8, 2, missing=False), init="first")

    def result(y):
        cut = {
            name: getattr(full, name)[: len(y)] for name in ("x", "z", "exposure") if getattr(full, name) is not None
        }
        return replace(full, y=y, **cut).model(method="exact").evaluate(full.p)

    ahead = {
        name: None if value is None else value[6:]
        for name, value in (("exog", full.x), ("exog_tvtp", full.z), ("exposure", full.exposure))
    }
    forecast = result(full.y[:6]).predictive(2, paths=200_000, **ahead)
    between = result(full.y[:7]).one_step_distribution(slice(6, 7))
    support = np.arange(between.quantile(0.9999)[0] + 1)
    chances = np.diff([between.cdf(np.array([k]))[0] for k in support], prepend=0)
    means = [result(np.append(full.y[:6], [k, 0])).one_step_distribution(slice(7, 8)).mean()[0] for k in support]
    assert_allclose(forecast.mean, [between.mean()[0], chances @ means], rtol=0.01)
    assert_allclose(forecast.paths.mean(axis=0), forecast.mean, rtol=0.015)


@pytest.mark.parametrize("frequency", ["D", "W-SUN", "Q", "Y"])
def test_forecast_dates_follow_the_data(frequency):
    index = pd.period_range("2000-01-03", periods=6, freq=frequency)
    result = MSPLLAR(pd.Series([1, 2, 3, 4], index[:4]), lags=(), feedback=False).evaluate(APART)
    assert result.forecast(2).index.equals(index[4:])


def test_future_covariates_are_matched_by_name_and_held_by_default():
    x = pd.DataFrame({"u": [0, 1, 2.0], "v": [1, 1, 0.0]})
    result = MSPLLAR([1, 2, 3], x, 1, lags=(), feedback=False).evaluate(Parameters([0.0], beta=[[0.5, -1]]))
    assert_allclose(result.forecast(2)["mean"], np.e)
    assert_allclose(result.forecast(2, pd.DataFrame({"v": [1, 2], "u": [0, 0]}))["mean"], np.exp([-1, -2]))
    with pytest.raises(InputError, match="must be the model's"):
        result.forecast(2, pd.DataFrame({"u": [0, 0], "w": [1, 2]}))


def test_simulation_is_seeded_and_follows_the_model():
    series = simulate(CASE_2, 50_000, seed=1)
    assert series.equals(simulate(CASE_2, 50_000, seed=1))
    j, eta = series["regime"].to_numpy()[1:] - 1, np.log(series["intensity"].to_numpy())
    assert_allclose(eta[1:], CASE_2.d[j] + CASE_2.a[j] * eta[:-1] + CASE_2.b[j] * np.log1p(series["count"][:-1]))
    assert (np.diff(j) != 0).mean() == pytest.approx(0.1, abs=0.005)
    assert ((series["count"] - series["intensity"]) ** 2 / series["intensity"]).mean() == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("phi", [None, [4, 9]])
def test_checks_reject_a_true_model_at_about_their_level(phi):
    truth, family = Parameters(**CASE_2.to_dict(), phi=phi), "negbin" if phi else "poisson"
    runs = [
        diagnose(MSPLLAR(simulate(truth, 400, seed=s)["count"], family=family).evaluate(truth), s) for s in range(100)
    ]
    assert (np.mean([[not check.passed for check in run.checks] for run in runs], axis=0) <= 0.12).all()
    assert stats.kstest(np.concatenate([run.quantile_residuals for run in runs]), "norm").pvalue > 0.01
    assert_allclose(np.mean([run.pit for run in runs], axis=0), 1, atol=0.05)


def test_pit_and_ljung_box_against_direct_formulas(defaults):
    result = MSPLLAR(defaults, k_regimes=1).fit()
    checks, mean = diagnose(result), result.predict("one_step")
    low, high = stats.poisson.cdf(defaults - 1, mean), stats.poisson.cdf(defaults, mean)
    expected = np.diff([stats.uniform.cdf(u, low, high - low).mean() for u in np.linspace(0, 1, 11)]) * 10
    assert_allclose(checks.pit, expected)
    theirs = acorr_ljungbox((defaults - mean) / np.sqrt(mean), [12]).iloc[0]
    assert_allclose([checks.autocorrelation.statistic, checks.autocorrelation.p_value], theirs)


def test_dispersion_against_a_direct_formula(defaults):
    result = MSPLLAR(defaults, lags=(), feedback=False).fit()
    means = np.exp(result.parameters.d)
    squares = (defaults.to_numpy()[:, None] - means) ** 2 / means
    expected = (result.filtered_probabilities * squares).sum(axis=1).mean()
    assert diagnose(result).dispersion.statistic == pytest.approx(expected)


def test_a_second_regime_does_not_hide_overdispersion():
    failures = EXAMPLES["bank_failures"].load()
    poisson, negbin = (MSPLLAR(failures, family=family).fit() for family in ("poisson", "negbin"))
    assert negbin.aic < poisson.aic
    assert diagnose(poisson).overdispersed
    assert diagnose(poisson).heavy_tailed
    assert not diagnose(negbin).overdispersed


def test_the_negative_binomial_mends_overdispersed_bank_failures():
    failures = EXAMPLES["bank_failures"].load()
    poisson, negbin = (MSPLLAR(failures, k_regimes=1, family=family).fit() for family in ("poisson", "negbin"))
    assert diagnose(poisson).overdispersed
    assert not diagnose(poisson).calibration.passed
    assert not diagnose(negbin).overdispersed
    assert negbin.aic < poisson.aic - 100


@pytest.mark.parametrize("estimator", ["ml", "bayes"])
def test_an_empty_regime_drives_no_mean(estimator):
    counts = EXAMPLES["bank_failures"].load()["2014-01":"2023-12"]
    result = MSPLLAR(counts).fit(estimator=estimator)
    forecast = result.predictive(12)
    assert 0.1 < forecast.mean.min() <= forecast.mean.max() < counts.mean()
    assert max(forecast.plug_in.max(), result.predict("one_step").max()) < counts.max()
    assert forecast.warnings == ()


def test_given_parameters_keep_an_unseen_regime_unless_its_chance_stands_for_zero():
    def mean(chance):
        truth = Parameters([0.0, 8.0], gamma=[[1 - chance, chance], [0.5, 0.5]])
        return MSPLLAR([1, 0, 2, 1]).evaluate(truth).predictive(1, warn=False).mean.item()

    assert mean(0.1) == pytest.approx(0.9 + 0.1 * np.exp(8))
    assert mean(1e-9) == pytest.approx(1)


def test_a_trend_may_carry_a_forecast_past_the_data_with_a_warning():
    time = np.arange(160.0)
    counts = np.random.default_rng(0).poisson(np.exp(1 + 0.05 * time[:60]))
    result = MSPLLAR(counts, time[:60], 1, lags=(), feedback=False).fit()
    with pytest.warns(ForecastWarning, match="runs far past the data"):
        far = result.forecast(100, time[60:])
    assert_allclose(far["mean"], np.exp(result.params["d[1]"] + result.params["x1[1]"] * time[60:]))
    assert result.predictive(3, time[60:63]).warnings == ()


def test_paths_that_run_away_are_held_and_reported():
    counts = EXAMPLES["bank_failures"].load()["1988":"1997"]
    forecast = MSPLLAR(counts, family="negbin").fit().predictive(24, warn=False)
    assert forecast.paths.max() == 10 * counts.max()
    assert f"were held at {10 * counts.max():,.0f}" in forecast.warnings[-1]


@pytest.mark.slow
@pytest.mark.parametrize("estimator", ["ml", "bayes"])
@pytest.mark.parametrize("example", EXAMPLES)
def test_no_ten_year_window_explodes(example, estimator):
    for first in range(1980, 2014, 3 if estimator == "ml" else 7):
        counts = EXAMPLES[example].load()[str(first) : str(first + 9)]
        forecast = MSPLLAR(counts).fit(estimator=estimator).predictive(12, paths=4000, warn=False)
        assert forecast.mean.max() < 2 * counts.max(), first
