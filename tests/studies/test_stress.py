import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from mspllar import MSPLLAR, ForecastWarning, InputError, Parameters
from mspllar.forecasting.forecast import expected_shortfall
from mspllar.forecasting.totals import Totals
from mspllar.sources.catalogue import offline_series
from mspllar.studies import held, replayed, stress_test
from mspllar.studies.stress import WEIGHTED

COUNTS = [3, 5, 2, 4] * 6
X = pd.DataFrame({"x": np.linspace(0, 1, 24)})


def path(value, steps=4):
    return pd.DataFrame({"x": [value] * steps}, dtype=float)


def independent(exposure=None):
    """Poisson counts with the mean 2 exp(x) for each unit."""
    model = MSPLLAR(COUNTS, X, 1, lags=(), feedback=False, exposure=exposure)
    return model.evaluate(Parameters(d=[np.log(2)], beta=[[1.0]]))


@given(st.lists(st.integers(0, 30), min_size=1, max_size=25), st.integers(1, 99))
def test_the_shortfall_is_the_mean_of_the_worst_share(values, percent):
    worst_first = np.sort(np.repeat(values, 100))[::-1]
    expected = worst_first[: len(values) * (100 - percent)].mean()
    assert expected_shortfall(np.array(values, float), percent / 100) == pytest.approx(expected)


def test_the_table_and_the_weighted_row_against_poisson_sums():
    test = stress_test(
        independent(), {"low": path(0), "high": path(1)}, probabilities={"low": 0.8, "high": 0.2}, warn=False
    )
    support = np.arange(200)
    low, high = stats.poisson.pmf(support, 8), stats.poisson.pmf(support, 8 * np.e)
    for name, pmf in {"low": low, "high": high, WEIGHTED: 0.8 * low + 0.2 * high}.items():
        row, cdf = test.table().loc[name], pmf.cumsum()
        assert row["mean"] == pytest.approx(pmf @ support)
        assert_allclose(row[["5%", "50%", "95%", "99%"]], np.searchsorted(cdf, [0.05, 0.5, 0.95, 0.99]), atol=1)
        shortfall = np.diff(np.maximum(cdf, 0.95), prepend=0.95) @ support / 0.05
        assert row["ES 95%"] == pytest.approx(shortfall, abs=4 * test.totals()[name].shortfall_error(0.95))
    assert not test.capital().clear.any()


def test_rates_losses_and_a_bridge():
    test = stress_test(
        independent([10.0] * 24),
        {"a": path(0), "b": path(0)},
        steps=3,
        exposure={"b": [10, 20, 30, 40]},
        amount=50,
        loss_rate=0.4,
        warn=False,
    )
    assert_allclose(test.table()["mean"], [60, 180])
    assert_allclose(test.table("rate"), test.table().div([10, 30], axis=0))
    assert_allclose(test.table("loss"), 20 * test.table())
    assert list(test.forecasts["a"].mean.index) == [25, 26, 27]


def test_switching_contagion_off_leaves_poisson_noise_at_the_same_mean():
    """In the linear model a surprise in period t adds b (a + b)**k to the mean of period t + 1 + k."""
    a, b, steps = 0.3, 0.5, 12
    forecast = (
        MSPLLAR(COUNTS, None, 1, link="identity")
        .evaluate(Parameters(d=[1.0], a=[a], b=[b]))
        .predictive(steps, paths=100_000)
    )
    off, means = forecast.without_contagion(), forecast.mean.to_numpy()
    gains = 1 + b * (1 - (a + b) ** np.arange(steps)[::-1]) / (1 - a - b)
    assert forecast.totals.var() == pytest.approx(gains**2 @ means, rel=0.03)
    assert off.totals.var() == pytest.approx(means.sum(), rel=0.03)
    assert_allclose(off.paths.mean(axis=0), means, rtol=0.01)


def test_without_contagion_the_regimes_still_cluster_as_a_literal_simulation_does():
    d, a, b, phi = np.array([[0.0, 0.9], [0.3, 0.1], [0.2, 0.5], [8.0, 4.0]])
    truth, support = Parameters(d, a, b, [[0.9, 0.1], [0.2, 0.8]], phi=phi), np.arange(400)
    result = MSPLLAR([*COUNTS, 0, 0, 0, 0], family="negbin").evaluate(truth)
    forecast, first = result.predictive(3, paths=200_000), result.predict_later([0])
    totals = []  # by path of branches and regimes: its chance, means and dispersions
    for weight, mean, j in zip(first.weights[0], first.means[0], [0, 0, 1, 1], strict=True):
        for later in np.ndindex(2, 2):
            chance, means, regimes = weight, [mean], [j, *later]
            for i, k in zip(regimes, later, strict=False):
                fed = stats.nbinom.pmf(support, phi[i], phi[i] / (phi[i] + means[-1])) @ np.log1p(support)
                chance *= truth.gamma[i, k]
                means.append(np.exp(d[k] + a[k] * np.log(means[-1]) + b[k] * fed))
            totals.append((chance, means, phi[regimes]))
    chances, means, dispersions = map(np.array, zip(*totals, strict=True))
    means *= forecast.mean.to_numpy() / (chances @ means)
    variance = (
        chances @ ((means + means**2 / dispersions).sum(axis=1) + means.sum(axis=1) ** 2) - forecast.mean.sum() ** 2
    )
    assert forecast.without_contagion().totals.var() == pytest.approx(variance, rel=0.025)


@pytest.mark.parametrize(("b", "clear"), [(0.0, False), (0.45, True)])
def test_capital_is_understated_only_where_there_is_contagion(b, clear):
    result = MSPLLAR(COUNTS, X, 1).evaluate(Parameters(d=[0.1], a=[0.45], b=[b], beta=[[0.1]]))
    rows = [stress_test(result, {"s": path(0.5, 12)}, seed=seed).capital().iloc[0] for seed in range(8)]
    assert [row.clear for row in rows] == [clear] * 8
    assert [row.understated > 0.3 for row in rows] == [clear] * 8


def test_a_path_that_the_model_has_not_seen_warns():
    swings = pd.DataFrame({"x": [0.0, 1.0] * 12})
    result = MSPLLAR(COUNTS, swings, 1).evaluate(Parameters(d=[1.0], beta=[[0.1]]))
    with pytest.warns(ForecastWarning) as caught:
        test = stress_test(result, {"usual": swings.head(4), "far": path(1.5), "long": path(1.0)})
    assert (len(caught), test.warnings["usual"]) == (2, ())
    assert "(0 to 1) in 4 of 4 periods, and reaches 1.5" in test.warnings["far"][0]
    assert "averages 1 over these 4 periods" in test.warnings["long"][0]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"probabilities": {"a": 0.5}}, "add up to 50.0%"),
        ({"probabilities": {"a": 1.5, "b": -0.5}}, "between 0 and 1"),
        ({"probabilities": {"c": 1}}, "one of 'a', 'b'"),
        ({"amount": -1}, "positive"),
        ({"loss_rate": 60}, "between 0 and 1"),
        ({"steps": 5}, "from 1 to 4"),
    ],
)
def test_bad_arguments(options, cause):
    with pytest.raises(InputError, match=cause):
        stress_test(independent(), {"a": path(0.5), "b": path(0.5)}, **options)


@pytest.mark.slow
def test_with_the_credit_spread_replaying_the_crisis_raises_the_median(defaults):
    spread = offline_series("CREDIT_SPREAD").to_frame().loc[defaults.index]
    result = MSPLLAR(defaults, spread).fit(estimator="bayes")
    table = stress_test(result, {"held": held(spread, 24), "crisis": replayed(spread, 24, "2008-01")}).table()
    assert table["50%"]["crisis"] > 2 * table["50%"]["held"]
    assert table["5%"]["crisis"] < defaults["2008":"2009"].sum() < table["95%"]["crisis"]


def test_a_path_held_from_beyond_the_sample_is_refused_with_both_dates():
    history = X.set_axis(pd.period_range("2000-01", periods=24, freq="M"))
    model = MSPLLAR(pd.Series(COUNTS[:20], history.index[:20]), history, 1, lags=(), feedback=False)
    result = model.evaluate(Parameters(d=[1.0], beta=[[1.0]]))
    with pytest.raises(InputError, match=r"Give its values from 2001-09 to 2001-11\. Those given begin in 2002-01"):
        result.forecast(3, exog=held(history, 3))


def test_an_error_allows_for_paths_that_share_a_draw():
    """SIMULATED: 200 draws of a mean, with 50 paths from each."""
    draws, figures, errors = np.arange(200).repeat(50), [], []
    for seed in range(150):
        generator = np.random.default_rng(seed)
        values = generator.normal(size=200)[draws] + 0.5 * generator.normal(size=len(draws))
        totals = Totals.of(values.mean(), values, draws)
        figures.append([totals.mean, totals.quantile(0.95), totals.shortfall(0.95)])
        errors.append([totals.mean_error(), totals.quantile_error(0.95), totals.shortfall_error(0.95)])
    assert np.std(figures, axis=0) == pytest.approx(np.mean(errors, axis=0), rel=0.2)
