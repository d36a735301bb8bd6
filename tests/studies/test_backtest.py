import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats

from mspllar import MSPLLAR, InputError, Parameters, simulate
from mspllar.families import FAMILIES
from mspllar.forecasting.mixture import Mixture
from mspllar.sources.examples import EXAMPLES
from mspllar.studies import backtest, held, replayed, returned_to_mean, rolling_contagion, screen_covariates
from mspllar.studies.rolling_origin import proper_scores, sample_scores


@given(
    st.floats(0.05, 0.95), st.floats(0.01, 3000), st.floats(0.01, 40), st.sampled_from([0, 0.3]), st.integers(0, 4000)
)
def test_scores_match_sums_over_the_support(weight, first, second, alpha, count):
    support = np.arange(60_000)
    terms = [
        stats.nbinom(1 / alpha, 1 / (1 + alpha * mean)) if alpha else stats.poisson(mean) for mean in (first, second)
    ]
    cdf = weight * terms[0].cdf(support) + (1 - weight) * terms[1].cdf(support)
    log_pmf = np.logaddexp(np.log(weight) + terms[0].logpmf(count), np.log1p(-weight) + terms[1].logpmf(count))
    family = FAMILIES["negbin" if alpha else "poisson"]
    mixture = Mixture(np.array([[weight, 1 - weight]]), np.array([[first, second]]), family, np.full((2, 2), alpha))
    row = proper_scores(mixture, np.array([float(count)])).iloc[0]
    assert row.log_score == pytest.approx(-log_pmf)
    # Past 400 terms the sum is by the midpoint rule.
    assert row.rps == pytest.approx(((cdf - (support >= count)) ** 2).sum(), rel=1e-3, abs=1e-6)
    assert row.coverage == ((cdf >= 0.05).argmax() <= count <= (cdf >= 0.95).argmax())
    assert (row.passed_95, row.passed_99) == (count > (cdf >= 0.95).argmax(), count > (cdf >= 0.99).argmax())


@given(st.lists(st.integers(0, 20), min_size=1, max_size=41), st.integers(0, 25))
def test_scores_of_draws_match_sums_over_the_support(draws, count):
    cdf = (np.array(draws) <= np.arange(30)[:, None]).mean(axis=1)
    row = sample_scores(np.array(draws, float)[:, None], np.array([float(count)])).iloc[0]
    assert row.rps == pytest.approx(((cdf - (np.arange(30) >= count)) ** 2).sum(), abs=1e-9)
    assert row.passed_99 == (count > (cdf >= 0.99).argmax())


@pytest.mark.slow
@pytest.mark.parametrize(
    "options", [{}, {"family": "negbin", "method": "exact"}, {"link": "identity", "lags": (1, 12)}]
)
def test_changing_the_future_changes_nothing(defaults, options):
    counts = defaults["1997":"2004"]
    exog, exposure = (
        pd.Series(np.random.default_rng(seed).uniform(1, 2, len(counts)), counts.index) for seed in (0, 1)
    )
    future = counts.index >= "2004-06"
    before = backtest(MSPLLAR(counts, exog, exposure=exposure, **options), "2004-01").periods
    changed = (counts.mask(future, 40), exog.mask(future, 9.0))
    after = backtest(MSPLLAR(*changed, exposure=exposure.mask(future, 5.0), **options), "2004-01").periods
    assert_frame_equal(before[:"2004-05"], after[:"2004-05"], check_exact=True)
    assert (before.loc["2004-06", "log_score"] != after.loc["2004-06", "log_score"]).all()


def test_each_forecast_is_what_its_name_says(defaults):
    counts = defaults[:"2000"].mask(lambda y: y.index == "2000-03")
    study = backtest(MSPLLAR(counts), "2000-01")
    scores = study.periods["log_score"]
    ahead = MSPLLAR(counts).evaluate(MSPLLAR(counts[:"1999"]).fit().parameters)
    assert_allclose(scores["2 regimes"].fillna(0), -ahead.llf_obs["2000":])
    pooled = -np.log(np.exp(-scores[["2 regimes", "One regime", "Hidden Markov"]]).mean(axis=1))
    assert_allclose(scores["Equal-weight pool"], pooled)
    assert scores["Naive"].iloc[0] == pytest.approx(
        -stats.poisson.logpmf(counts["2000-01"], (counts["1999"].sum() + 0.5) / 12)
    )
    assert scores.loc["2000-03"].isna().all()


def test_the_defaults_score_as_an_independent_prototype_found():
    study = backtest(MSPLLAR(EXAMPLES["defaults"].load()["1985":]), "2005-01")
    assert (study.refits, len(study.periods)) == (18, 216)
    assert_allclose(study.table.log_score[["One regime", "2 regimes"]], [1.842, 1.861], atol=0.001)


@pytest.mark.parametrize(
    ("start", "cause"), [("2030-01", "not a period"), ("1985-01", "before and after"), ("1985-06", "Too few")]
)
def test_an_unusable_start_is_refused(defaults, start, cause):
    with pytest.raises(InputError, match=cause):
        backtest(MSPLLAR(defaults[:"1987"]), start)


def test_scenarios():
    history = pd.DataFrame({"x": [1.0, 2.0, 3.0, 10.0]}, pd.period_range("2008Q1", periods=4, freq="Q"))
    assert held(history, 2).x.to_dict() == {pd.Period("2009Q1"): 10, pd.Period("2009Q2"): 10}
    assert returned_to_mean(history, 3).x.tolist() == [8, 6, 4]
    assert replayed(history, 2, "2008Q2").x.tolist() == [2, 3]
    for start in ("2008Q4", "2007Q1", "never"):
        with pytest.raises(InputError, match="2 values in a row"):
            replayed(history, 2, start)


def test_a_bayesian_backtest_sees_no_future_and_follows_a_results_estimator(defaults):
    counts = defaults["2005":"2012"]
    study = backtest(MSPLLAR(counts).fit(estimator="bayes"), "2012-01")
    changed = backtest(MSPLLAR(counts.mask(counts.index >= "2012-07", 9)), "2012-01", estimator="bayes")
    assert_frame_equal(study.periods[:"2012-06"], changed.periods[:"2012-06"], rtol=1e-3)
    assert not study.periods["mean"].equals(backtest(MSPLLAR(counts), "2012-01").periods["mean"])
    with pytest.raises(InputError, match="estimator must be one of"):
        backtest(MSPLLAR(counts), estimator="map")


def test_a_mixture_of_many_draws_is_scored_closely():
    means, support = np.exp(np.linspace(5.5, 6.5, 300)), np.arange(2000)
    mixture = Mixture(np.full((1, 300), 1 / 300), means[None], FAMILIES["poisson"], np.zeros((300, 2)))
    cdf = stats.poisson.cdf(support[:, None], means).mean(axis=1)
    assert proper_scores(mixture, np.array([450.0])).rps[0] == pytest.approx(
        ((cdf - (support >= 450)) ** 2).sum(), rel=0.005
    )


def driven(periods=120, seed=0):
    """SIMULATED counts that follow a covariate closely."""
    index = pd.period_range("2000-01", periods=periods, freq="M")
    x = pd.DataFrame({"x": np.random.default_rng(seed).normal(size=periods)}, index)
    return simulate(Parameters([1.0], [0.2], [0.3], beta=[[0.5]]), periods, x, seed=seed)["count"], x


@pytest.mark.parametrize(
    ("options", "foreseen"), [({}, 0), ({"known_ahead": {"x": 2}}, 2), ({"covariates": "actual"}, 6)]
)
def test_a_forecast_sees_only_the_covariates_known_when_it_was_made(options, foreseen):
    counts, x = driven()
    unknown = counts.index >= pd.Period("2009-07") + foreseen
    before, after = (
        backtest(MSPLLAR(y, exog, 1), "2009-01", horizon=6, **options)
        for y, exog in ((counts, x), (counts.mask(counts.index >= "2009-07", 3), x.mask(unknown[:, None], 3.0)))
    )
    assert_frame_equal(before.steps["mean"], after.steps["mean"], check_exact=True)
    assert_frame_equal(before.periods["mean"][:"2009-07"], after.periods["mean"][:"2009-07"], rtol=1e-12)
    if foreseen:
        last_known = (counts.index == pd.Period("2009-06") + foreseen)[:, None]
        moved = backtest(MSPLLAR(counts, x.mask(last_known, 3.0), 1), "2009-01", horizon=6, **options)
        assert moved.totals["mean", "One regime"].iloc[1] != before.totals["mean", "One regime"].iloc[1]


@pytest.mark.parametrize("link", ["log", "identity"])
def test_a_held_covariate_gives_the_librarys_own_forecast(link):
    counts, x = driven()
    x = x - x.min()
    study = backtest(MSPLLAR(counts, x, link=link), "2009-01", horizon=6)
    fit = MSPLLAR(counts[:"2008"], x[:"2008"], link=link).fit()
    for month in ("2009-03", "2009-06"):
        current, following = fit.append(counts["2009-01":month], x["2009-01":month]), pd.Period(month) + 1
        forecast = current.predictive(6, warn=False)
        assert study.periods["mean", "2 regimes"][following] == pytest.approx(forecast.mean.iloc[0])
    assert study.totals["mean", "2 regimes"][following] == pytest.approx(forecast.mean.sum(), rel=0.02)
    assert study.totals["observed", "2 regimes"][following] == counts["2009-07":].sum()


@pytest.mark.slow
def test_totals_of_the_true_model_are_calibrated_and_without_contagion_are_not():
    counts = simulate(Parameters([0.2], [0.4], [0.5]), 2200, seed=4)["count"]
    table = backtest(MSPLLAR(counts, k_regimes=1), 1000, 1200, horizon=10).total_table
    low, high = stats.binom.interval(0.999, 120, 0.9)
    assert low <= 120 * table.coverage["One regime"] <= high + 2  # whole numbers cover a little more
    assert table.coverage["Contagion switched off"] < 0.7


def test_missing_counts_are_left_out_of_a_total_and_of_its_forecast():
    counts, _ = driven()
    study = backtest(MSPLLAR(counts.mask(counts.index >= "2009-03"), k_regimes=1), "2009-01", horizon=6)
    totals, steps = (each.xs("One regime", axis=1, level=1) for each in (study.totals, study.steps))
    assert totals["mean"].iloc[0] == pytest.approx(steps["mean"][:"2009-02"].sum())
    assert totals.coverage.isna().tolist() == [False, True]


def test_it_says_when_the_covariates_were_chosen_on_the_test_period():
    counts, x = driven()
    chosen = screen_covariates(MSPLLAR(counts, x, 1)).results["x"]
    assert "chosen on data up to 2009-12" in backtest(chosen, "2009-01").notes[-1]
    assert len(backtest(chosen, "2009-01", chosen_through="2008-12").notes) == 1
    assert len(backtest(MSPLLAR(counts, x, 1), "2009-01").notes) == 1
    with pytest.raises(InputError, match="horizon of 13 is longer than the 12 periods"):
        backtest(chosen, "2009-01", horizon=13)


def test_rolling_windows_find_where_contagion_begins():
    quiet = np.random.default_rng(0).poisson(8, 300)
    contagious = simulate(Parameters([0.4], [0.0], [0.75]), 300, seed=0)["count"]
    counts = pd.Series([*quiet, *contagious])
    study = rolling_contagion(MSPLLAR(counts), 150, 150)
    assert study.clear.to_dict() == {149: False, 299: False, 449: True, 599: True}
    assert study.change_p_value < 0.001
    alone = MSPLLAR(counts[450:], k_regimes=1).fit(estimator="bayes")
    assert_allclose(study.table.loc[599, ["lower", "upper"]].astype(float), alone.conf_int().loc["b[1]"])


def test_a_window_that_cannot_be_fitted_is_blank():
    counts = [0] * 40 + list(np.random.default_rng(1).poisson(3, 40))
    study = rolling_contagion(MSPLLAR(counts), 40, 40)
    assert study.table.b.isna().tolist() == [True, False]
    assert np.isnan(study.change_p_value)
    with pytest.raises(InputError, match="no contagion term"):
        rolling_contagion(MSPLLAR(counts, lags=()))
