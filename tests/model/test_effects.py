"""Effects in counts, and the split into economy and contagion. All covariates here are SIMULATED."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from mspllar import MSPLLAR, Parameters, simulate
from mspllar.sources.calendar_terms import calendar_terms


def extra_by_simulation(truth, link, lags, steps, paths=200_000):
    """Twin histories on the same uniforms, one of which gets one more event."""
    generator, (d,), (a,), b = np.random.default_rng(0), truth.d, truth.a, truth.b.ravel()
    transform, inverse = (np.log1p, np.exp) if link == "log" else (np.asarray, np.asarray)
    eta, past, extras = np.ones((2, paths)), [np.ones((2, paths))] * max(lags), []
    for t in range(-25, steps + 1):
        eta = d + a * eta + sum(weight * transform(past[-lag]) for weight, lag in zip(b, lags, strict=True))
        mean = inverse(eta)
        low = mean.min(axis=0)  # Poisson counts add up, which couples the two
        counts = generator.poisson(low) + generator.poisson(mean - low) + np.array([[0], [t == 0]])
        past = [*past[1:], counts]
        extras.append(np.diff(mean, axis=0).mean())
    return np.array(extras[-steps:])


@pytest.mark.parametrize(
    ("truth", "link", "lags", "error"),
    [
        (Parameters([0.1], [0.4], [0.4]), "log", (1,), 0.1),
        (Parameters([1.0], [0.2], [[0.3, 0.2]]), "log", (1, 3), 0.05),
        (Parameters([1.0], [0.3], [0.4]), "identity", (1,), 0.05),
    ],
)
def test_the_impulse_response_is_near_that_of_simulated_twins(truth, link, lags, error):
    counts = simulate(truth, 5000, seed=0, link=link, lags=lags)["count"]
    result = MSPLLAR(counts, k_regimes=1, link=link, lags=lags).evaluate(truth)
    assert_allclose(result.impulse_response(6)[1], extra_by_simulation(truth, link, lags, 6), rtol=error)


def test_the_echo_under_the_identity_link_is_the_branching_formula(defaults):
    result = MSPLLAR(defaults, k_regimes=1, link="identity").fit()
    (a,), (b,), echo = result.parameters.a, result.parameters.b, result.echo(520).loc[1]
    slopes = np.array([b, 1 - a]) / (1 - a - b) ** 2
    assert echo.estimate == pytest.approx(b / (1 - a - b))
    assert echo.std_error == pytest.approx(np.sqrt(slopes @ result.cov_params().iloc[:2, :2] @ slopes), rel=0.01)
    assert echo.half_within == np.ceil(np.log(0.5) / np.log(a + b))


@pytest.fixture(scope="module")
def x():
    shocks = np.random.default_rng(0).normal(size=600)
    return pd.Series(shocks, pd.period_range("1970-01", periods=600, freq="M"), name="x").ewm(alpha=0.2).mean() * 3


def test_percent_effects_and_their_difference(x):
    truth = Parameters([0.5, 2.0], [0.2, 0.2], gamma=[[0.95, 0.05], [0.05, 0.95]], beta=[[0.0], [0.3]])
    result = MSPLLAR(simulate(truth, 600, x, seed=0)["count"], x, lags=()).fit()
    beta, spread, (first, second) = result.params[["x[1]", "x[2]"]].to_numpy(), x.std(ddof=0), result.parameters.a
    assert_allclose(result.covariate_effects().estimate, 100 * np.expm1(beta * spread))
    assert_allclose(
        result.covariate_effects().upper, 100 * np.expm1(result.conf_int().upper[["x[1]", "x[2]"]] * spread)
    )
    assert_allclose(result.covariate_effects(2).estimate, 100 * np.expm1(beta * spread * [1 + first, 1 + second]))
    error = np.sqrt([-1, 1] @ result.cov_params().loc[["x[1]", "x[2]"], ["x[1]", "x[2]"]].to_numpy() @ [-1, 1])
    difference = result.effect_differences().loc["x", 2, 1]
    assert np.log(difference.p_value) == pytest.approx(np.log(2 * stats.norm.sf(np.diff(beta)[0] / error)), rel=1e-4)
    assert result.model.fit(estimator="bayes").effect_differences().lower.item() > 0
    assert result.model.with_options(shared=("x",)).fit().effect_differences().empty


@pytest.mark.parametrize("estimator", ["ml", "bayes"])
def test_the_split_depends_on_no_origin_or_unit(defaults, estimator):
    x, exposure = np.sin(np.arange(393) / 20), 900.0 + np.arange(393)
    one, other = (
        MSPLLAR(defaults, covariate, exposure=size).fit(estimator=estimator)
        for covariate, size in ((x, exposure), (5 + 100 * x, exposure / 1000))
    )
    parts = ["systematic", "contagion"]
    assert_allclose(one.decompose()[parts], other.decompose()[parts], atol=1e-3 if estimator == "ml" else 0.06)


@pytest.mark.slow
@pytest.mark.parametrize("estimator", ["ml", "bayes"])
@pytest.mark.parametrize(("b", "beta", "absent"), [(0.0, 0.3, "contagion"), (0.6, 0.0, "systematic")])
def test_an_absent_part_gets_about_nothing(x, estimator, b, beta, absent):
    shares = []
    for seed in range(4):
        counts = simulate(Parameters([0.3], [0.3], [b], beta=[[beta]]), 600, x, seed=seed)["count"]
        swings = MSPLLAR(counts, x + 5, 1 if estimator == "ml" else 2).fit(estimator=estimator).decompose().var()
        shares.append(swings[absent] / swings.total)
    assert max(shares) < 0.05


def test_trend_and_seasons_are_not_the_economy(x):
    exog = calendar_terms(x.index, 1, True).join(x)
    counts = simulate(Parameters([1.0], beta=[[0.4, 0.0, 0.03, 0.0]]), 600, exog, seed=0)["count"]
    swings = MSPLLAR(counts, exog, 1).fit().decompose().std()
    assert swings.systematic < 0.1 * swings.level
