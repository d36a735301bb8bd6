"""The Bayesian estimator, against quadrature and its own promises. Covariates here are SIMULATED."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from scipy import optimize, special, stats

from mspllar import MSPLLAR, ConvergenceWarning, InputError, Parameters, simulate, studies
from mspllar.inference.sampler import Sampler, posterior_density
from mspllar.models.switching.estimation.prior import ModelTarget
from mspllar.studies.replication import CASES
from tests.model.snapshot import models


@pytest.fixture(scope="module")
def bayes(defaults):
    return MSPLLAR(defaults).fit(estimator="bayes")


def documented_level(counts, normal):
    """docs/bayes.md, written out for a model with no exposure."""
    mean = np.mean(counts)
    swing = np.sqrt(np.var(np.log(counts + 0.5)) + 1 / (1 + mean))
    return np.log(mean) + 1.5 * swing * normal


def assert_matches_quadrature(result, points, log_weights, names):
    """`log_weights` are the prior's at the `points`, which are in the order of param_names."""
    logs = result.model.loglike(points) + log_weights
    weights, draws = special.softmax(logs), result.draws[names]
    assert result.log_evidence == pytest.approx(special.logsumexp(logs), abs=0.1)
    for name, values in zip(names, points.T, strict=False):
        mean = weights @ values
        deviation = np.sqrt(weights @ (values - mean) ** 2)
        assert draws[name].mean() == pytest.approx(mean, abs=0.12 * deviation)
        assert draws[name].std() == pytest.approx(deviation, rel=0.12)
        for level in (0.025, 0.975):
            assert weights @ (values <= draws[name].quantile(level)) == pytest.approx(level, abs=0.015)


def normal_grid(*points):
    axes = [np.linspace(-5, 5, number) for number in points]
    grid = np.array(np.meshgrid(*axes)).reshape(len(axes), -1)
    return grid, stats.norm.logpdf(grid).sum(axis=0) + sum(np.log(axis[1] - axis[0]) for axis in axes)


def test_draws_and_evidence_agree_with_quadrature(defaults):
    counts = defaults["2000-01":"2002-06"].to_numpy()
    (z_a, z_b, z_d), log_weights = normal_grid(81, 81, 81)
    a = 0.999 * np.tanh(0.5 + z_a)
    b = 0.999 * np.tanh(np.arctanh(a / 0.999) + 0.5 + z_b) - a
    level = documented_level(counts, z_d)
    mean = np.exp(level)
    d = (1 - a) * level - b * (np.log1p(mean) - 0.5 * np.log1p(mean / (1 + mean) ** 2))
    result = MSPLLAR(counts, k_regimes=1, init="first").fit(estimator="bayes")
    assert_matches_quadrature(result, np.column_stack([a, b, d]), log_weights, ["a[1]", "b[1]", "d[1]"])


def test_the_evidence_for_two_regimes_agrees_with_quadrature_over_both_orders():
    counts = np.array([0, 1, 0, 2, 1, 0, 1, 6, 4, 7, 5, 8, 1, 0, 2, 1, 0, 5, 7, 4.0])
    (z_1, z_2, z_12, z_21), log_weights = normal_grid(91, 91, 11, 11)
    points = np.column_stack(
        [*documented_level(counts, np.array([z_1, z_2])), *special.expit(-3 + 1.25 * np.array([z_12, z_21]))]
    )
    result = MSPLLAR(counts, lags=(), feedback=False).fit(estimator="bayes")
    assert result.log_evidence == pytest.approx(special.logsumexp(result.model.loglike(points) + log_weights), abs=0.1)
    assert (result.draws["d[1]"] < result.draws["d[2]"]).mean() > 0.99


def test_carrying_to_a_wider_prior_agrees_with_quadrature(defaults):
    target = ModelTarget(MSPLLAR(defaults[:30], k_regimes=1, feedback=False))
    sampler, (normals, log_weights) = Sampler(target, np.random.default_rng(0), 2), normal_grid(301, 301)
    wider = sampler.carry(sampler.from_prior(), posterior_density(), posterior_density(1.5))
    assert wider.log_mass == pytest.approx(special.logsumexp(target.loglike(1.5 * normals.T) + log_weights), abs=0.1)


def test_the_cheaper_path_for_long_series_agrees_with_the_full_one(monkeypatch):
    model = MSPLLAR(simulate(CASES[1], 800, seed=0)["count"])
    full = model.fit(estimator="bayes").sample()
    monkeypatch.setattr("mspllar.models.switching.model.LONGEST_EXPLORED", 500)
    local = model.fit(estimator="bayes")
    assert local.log_evidence == pytest.approx(full.log_evidence, abs=0.3)
    assert_allclose(local.bse, full.bse, rtol=0.2)
    assert (abs(local.draws.mean() - full.draws.mean()) < 0.25 * full.bse).all()
    assert "start from the mode" in MSPLLAR(np.arange(2001) % 5, k_regimes=1).fit(estimator="bayes").remarks[0]


def test_the_mode_is_the_highest_point_and_on_no_bound(bayes):
    target, mode = ModelTarget(bayes.model), bayes._inference.posterior.mode

    def loss(normals):
        return normals @ normals / 2 - bayes.model.loglike(target.objective.parameters(target.thetas(normals)))

    found = optimize.minimize(loss, mode.normals + 0.1, method="BFGS")
    assert -found.fun == pytest.approx(mode.value, abs=1e-5)
    assert bayes.llf == pytest.approx(mode.value + mode.normals @ mode.normals / 2)
    assert (abs(bayes.parameters.a) < 0.99).all()
    assert (bayes.converged, bayes.warnings, bayes.missing_errors) == (True, (), {})


def test_the_mode_comes_without_the_draws_and_the_seed_fixes_them(defaults):
    model = MSPLLAR(defaults[:120])
    one = model.fit(3, estimator="bayes", workers=1)
    _ = one.llf_obs, one.viterbi(), one.search_warnings, one.params
    assert not one.is_sampled
    assert_frame_equal(one.draws, model.fit(3, estimator="bayes", workers=2).draws, check_exact=True)
    assert not one.draws.equals(model.fit(4, estimator="bayes").draws)
    assert list(one.draws) == list(one.params.index)


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in models() if name != "huge counts"])
def test_every_option_is_estimated(name):
    model = models()[name]
    model = model.with_data(model.data.rows(slice(150, 270)))
    result = model.fit(estimator="bayes")
    assert result.converged
    assert np.isfinite(result.model.loglike(result.draws)).all()
    assert (result.conf_int()[result.draws.nunique() > 1].diff(axis=1).upper > 0).all()
    forecast = result.predictive(3, paths=500, warn=False).table()
    assert np.isfinite(forecast.drop(columns="plug_in" if model.specification.has_hidden_risk else [])).all(axis=None)
    assert any("uses the paper's likelihood" in note for note in result.notes) == (model.specification.method != "ehg")


@settings(max_examples=60)
@given(
    st.sampled_from(["log", "identity"]),
    st.sampled_from([(), (1,), (2, 3)]),
    st.booleans(),
    st.sets(st.sampled_from(["a", "b", "b2", "b3", "d", "phi", "x1"]), max_size=3),
)
def test_every_draw_from_the_prior_is_within_the_constraints_and_shares_what_is_shared(link, lags, feedback, shared):
    generator = np.random.default_rng(0)
    model = MSPLLAR(generator.poisson(3, 60), generator.random((60, 2)), 3, "negbin", link, lags, feedback)
    target = ModelTarget(model.with_options(shared=tuple(sorted(shared))))
    normals, space = 2 * target.draw(generator, 200), target.objective.space
    assert space.slack(target.thetas(normals)).min() > -1e-9
    for block, expected in zip(space.unpack(target.thetas(normals)), target.prior.coefficients(normals), strict=True):
        assert_allclose(block, expected, atol=1e-12)


@pytest.mark.parametrize("link", ["log", "identity"])
def test_the_prior_depends_on_no_unit(defaults, link):
    counts, x, exposure = defaults[:100], 2 + np.sin(np.arange(100) / 8), 900.0 + np.arange(100)
    origin = 500 * (link == "log")  # under the identity link a covariate's origin is part of the model
    one, other = (
        MSPLLAR(counts, covariate, link=link, exposure=size).fit(estimator="bayes")
        for covariate, size in ((x, exposure), (origin + 1000 * x, exposure / 1e4))
    )
    assert_allclose(one.predict(), other.predict(), rtol=1e-4)
    assert one.log_evidence == pytest.approx(other.log_evidence, abs=0.3)
    assert_allclose(one.bse[["a[2]", "b[2]"]], other.bse[["a[2]", "b[2]"]], rtol=0.2)


def test_regimes_keep_their_numbers_when_their_b_is_the_same():
    truth = Parameters([0.0, 1.2], [0.1, 0.1], [0.3, 0.3], [[0.95, 0.05], [0.05, 0.95]])
    result = MSPLLAR(simulate(truth, 300, seed=0)["count"]).fit(estimator="bayes")
    draws, (low, high) = result.draws, np.argsort(result.regime_table().mean_count.to_numpy()) + 1
    level = {j: (draws[f"d[{j}]"] + 1.5 * draws[f"b[{j}]"]) / (1 - draws[f"a[{j}]"]) for j in (1, 2)}
    assert (level[low] < level[high]).mean() > 0.99
    assert 0 < (draws["b[1]"] > draws["b[2]"]).mean() < 1  # so they were not sorted by b
    assert_array_equal(result.renumbered((2, 1)).draws[["b[1]", "gamma[1,2]"]], draws[["b[2]", "gamma[2,1]"]])


def test_runs_that_disagree_are_reported(defaults, monkeypatch):
    monkeypatch.setattr(Sampler, "moved", lambda self, cloud, density: cloud)
    monkeypatch.setattr(Sampler, "weighed", lambda self, cloud: cloud)
    result = MSPLLAR(defaults).fit(estimator="bayes")
    with pytest.warns(ConvergenceWarning, match="runs disagree"):
        _ = result.draws
    assert not result.converged
    assert "not converged" in result.summary()
    assert "runs disagree" in result.warnings[0]


def test_a_forecast_carries_the_uncertainty_of_the_estimates():
    """Ten counts leave the mean uncertain, so the total of many more has variance n E(mean) + n² Var(mean)."""
    result = MSPLLAR([3, 5, 2, 4, 6, 3, 4, 2, 5, 4], k_regimes=1, lags=(), feedback=False).fit(estimator="bayes")
    means, totals = np.exp(result.draws["d[1]"]), result.predictive(40).paths.sum(axis=1)
    assert totals.mean() == pytest.approx(40 * means.mean(), rel=0.03)
    assert totals.var() == pytest.approx(40 * means.mean() + 1600 * means.var(), rel=0.25)
    assert totals.var() > 3 * totals.mean()


def test_later_predictions_are_a_ratio_of_evidences(defaults):
    result = MSPLLAR(defaults[:"1998"], k_regimes=1).fit(estimator="bayes")
    later = defaults["1999"]
    fits = at_each_draw(result)
    expected = special.logsumexp([fit.append(later).llf - fit.llf for fit in fits]) - np.log(len(fits))
    assert result.predict_later(later).log_pmf(later.to_numpy()).sum() == pytest.approx(expected, abs=1e-6)
    assert_frame_equal(result.append(later).conf_int(), result.conf_int())


def at_each_draw(result):
    structure, rows = result.model._structure, result._inference.rows(256)
    return [result.model.evaluate(structure.parameters(structure.sizes.unflatten(each))) for each in rows]


def test_an_effect_over_time_comes_from_each_draws_own_regimes(defaults):
    result = MSPLLAR(defaults[:150], pd.Series(np.sin(np.arange(150) / 9), name="x")).fit(estimator="bayes")
    fits = at_each_draw(result)
    paths = [fit.smoothed_probabilities.to_numpy() @ fit.parameters.beta[:, 0] for fit in fits]
    assert_allclose(result.effect_path("x").effect, np.median(paths, axis=0), atol=1e-6)


def test_what_belongs_to_maximum_likelihood_is_refused(bayes):
    for call, cause in (
        (lambda: bayes.model.fit(estimator="bayes", start=bayes.parameters), "draws its own starts"),
        (lambda: bayes.model.fit(estimator="map"), "estimator must be one of"),
        (lambda: studies.profile_intervals(bayes), "Use conf_int"),
        (lambda: studies.bootstrap_intervals(bayes), "Use conf_int"),
    ):
        with pytest.raises(InputError, match=cause):
            call()
