import threading

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from scipy import optimize, stats

from mspllar import MSPLLAR, InputError, Parameters, StoppedError, simulate
from mspllar.studies import (
    Runner,
    backtest,
    bootstrap_intervals,
    compare_regimes,
    monte_carlo,
    profile_intervals,
    regime_test,
)
from mspllar.studies.monte_carlo import recover
from mspllar.studies.replication import CASES


@pytest.fixture(scope="module")
def regression():
    """A simulated Poisson regression, small enough that its likelihood is not quadratic."""
    x = np.random.default_rng(0).normal(size=40)
    counts = simulate(Parameters(d=[0.0], beta=[[0.6]]), 40, x, seed=2)["count"]
    return counts, x, MSPLLAR(counts, x, 1, lags=(), feedback=False).fit()


def test_a_replicate_is_the_public_fit_of_its_series():
    study, model = monte_carlo(CASES[1], 300, 5, seed=7), MSPLLAR(np.ones(300))
    for k, counts in enumerate(model.evaluate(CASES[1]).simulate(5, (7, 0))):
        result = MSPLLAR(counts).fit(start=CASES[1])
        assert_allclose(study.estimates.iloc[k], result.params, atol=1e-5)
        assert_allclose(study.errors.iloc[k], result.bse, rtol=1e-3)


def test_the_study_of_a_poisson_mean_matches_theory():
    row = monte_carlo(Parameters(d=[np.log(5)]), 200, 4000, lags=(), feedback=False).table().loc["d[1]"]
    error = 1 / np.sqrt(5 * 200)
    assert row.se == pytest.approx(error, rel=0.04)  # 3.5 Monte Carlo standard errors, as are the two below
    assert row.coverage == pytest.approx(0.95, abs=0.012)
    assert abs(row.bias) < 3.5 * error / np.sqrt(4000)
    assert row.mean_se == pytest.approx(error, rel=0.005)


def test_the_seed_alone_decides_the_result():
    one, four, other = (
        monte_carlo(CASES[2], 200, 60, seed=seed, runner=Runner(workers)) for seed, workers in ((1, 1), (1, 4), (2, 1))
    )
    assert_frame_equal(one.estimates, four.estimates, check_exact=True)
    assert_frame_equal(one.errors, four.errors, check_exact=True)
    assert not np.isin(one.estimates["b[2]"], other.estimates["b[2]"]).any()


def test_failed_fits_are_counted():
    study = monte_carlo(Parameters(d=[-3.0]), 20, 400, seed=4, lags=(), feedback=False)
    all_zero = np.exp(-20 * np.exp(-3))
    assert study.replications == 400
    assert stats.binomtest(study.failed, 400, all_zero).pvalue > 0.001


def test_a_stopped_study_keeps_what_it_finished():
    stop, seen = threading.Event(), []

    def progress(done, total):
        seen.append((done, total))
        if done >= 50:
            stop.set()

    stopped = monte_carlo(CASES[1], 200, 10_000, runner=Runner(progress=progress, stop=stop))
    assert seen == [(25, 10_000), (50, 10_000)]
    assert_frame_equal(stopped.estimates, monte_carlo(CASES[1], 200, 50).estimates)
    with pytest.raises(StoppedError):
        compare_regimes(MSPLLAR(simulate(CASES[1], 100, seed=0)["count"]), runner=Runner(stop=stop))


@pytest.mark.slow
def test_dask_workers_give_the_same_numbers(defaults):
    distributed = pytest.importorskip("distributed")
    model = MSPLLAR(defaults[:150])
    result = model.fit()

    def studies(runner):
        return (
            monte_carlo(CASES[2], 200, 60, runner=runner).errors,
            bootstrap_intervals(result, 60, runner=runner).draws,
            pd.DataFrame(regime_test(model, 4, runner=runner).simulated),
            backtest(model, "1995-01", runner=runner).periods,
            compare_regimes(model, 2, runner=runner).table,
        )

    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        remote = studies(Runner(executor=client))
        assert all(client.run(lambda dask_worker: dask_worker.state.executed_count).values())
    for theirs, ours in zip(remote, studies(Runner()), strict=True):
        assert_frame_equal(theirs, ours, check_exact=True)


def test_the_test_finds_a_real_second_regime_and_not_an_absent_one():
    present = regime_test(MSPLLAR(simulate(CASES[1], 150, seed=0)["count"]), 19)
    counts = simulate(Parameters(d=[0.5], a=[0.3], b=[0.4]), 150, seed=0)["count"]
    absent = regime_test(MSPLLAR(counts), 19)
    assert present.p_value == 1 / 20
    assert absent.p_value > 0.05
    assert absent.statistic == pytest.approx(2 * (MSPLLAR(counts).fit().llf - MSPLLAR(counts, k_regimes=1).fit().llf))
    with pytest.raises(InputError, match="at least two"):
        regime_test(MSPLLAR(counts, k_regimes=1))


def test_bootstrap_intervals_of_a_poisson_mean_match_the_exact_quantiles():
    counts = simulate(Parameters(d=[1.0]), 50, seed=0)["count"]
    row = bootstrap_intervals(MSPLLAR(counts, k_regimes=1, lags=(), feedback=False).fit(), 4000).table.iloc[0]
    exact = stats.poisson.ppf([0.025, 0.975], counts.sum())
    assert_allclose(50 * np.exp([row.lower, row.upper]), exact, atol=2)  # the sum moves in whole numbers


def test_the_bootstrap_keeps_gaps_and_bounds(defaults):
    model = MSPLLAR(defaults.mask(np.arange(393) % 50 == 7))
    result = model.fit()
    series = result.simulate(3, 0)
    assert_array_equal(np.isnan(series), np.tile(np.isnan(model.data.counts), (3, 1)))
    assert bootstrap_intervals(result, 50).draws[["a[1]", "a[2]"]].max(axis=None) <= 0.999


def test_a_profile_matches_refits_by_statsmodels(regression):
    counts, x, result = regression

    def excess(beta):
        held = sm.GLM(counts, np.ones(len(x)), sm.families.Poisson(), offset=beta * x).fit()
        return 2 * (result.llf - held.llf) - stats.chi2.ppf(0.95, 1)

    estimate = result.params["x1[1]"]
    ends = [optimize.brentq(excess, estimate, estimate + side) for side in (-2, 2)]
    assert_allclose(profile_intervals(result).loc["x1[1]", ["lower", "upper"]], ends, atol=1e-4)
    assert abs(result.conf_int().loc["x1[1]"].to_numpy() - ends).max() > 1e-3


def test_a_profile_beside_a_bound_matches_a_constrained_optimiser(two_regimes, defaults):
    model, ends = MSPLLAR(defaults), profile_intervals(two_regimes, ["b[1]"]).iloc[0]
    fit = two_regimes.parameters

    def loss(v, b):
        return -model.evaluate(Parameters(v[:2], v[2:4], [b, v[4]], [[1 - v[5], v[5]], [v[6], 1 - v[6]]])).llf

    bounds = [(-1, 1)] * 2 + [(0, 0.999), (0, 0.9), (0, 0.9), (0.001, 0.5), (0.001, 0.5)]
    stable = {"type": "ineq", "fun": lambda v: 0.999 - v[3] - v[4]}
    for end in (ends.lower, ends.upper):
        point = [*fit.d, *fit.a, fit.b[1], fit.gamma[0, 1], fit.gamma[1, 0]]
        for b in np.linspace(fit.b[0], end, 5)[1:]:
            best = optimize.minimize(loss, point, (b,), "SLSQP", bounds=bounds, constraints=stable, tol=1e-9)
            point = best.x
        assert 2 * (two_regimes.llf + best.fun) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=0.01)


def test_a_profile_ends_at_a_constraint():
    counts = simulate(Parameters(d=[1.0]), 100, seed=1)["count"]
    ends = profile_intervals(MSPLLAR(counts, k_regimes=1, link="identity", feedback=False).fit()).iloc[0]
    assert ends.lower == pytest.approx(0, abs=1e-9)
    assert ends.upper > 0.05


def test_recovered_regimes_take_the_true_numbers():
    case = CASES[1]
    swapped = Parameters(case.d[::-1], case.a[::-1], case.b[::-1], case.gamma)
    study = recover(swapped, 500)
    assert study.agreement > 0.9
    assert study.result.params["b[1]"] > study.result.params["b[2]"]
