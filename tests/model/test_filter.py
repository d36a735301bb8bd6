import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import special, stats

from mspllar import MSPLLAR, Parameters
from mspllar.core.objective import GRADIENT, VALUE
from mspllar.models.switching.estimation.objective import Objective
from tests.model.twins import Case, enumerate_paths, pair_filter, random_case

REFERENCE = json.loads(Path(__file__).with_name("reference.json").read_text())["at_published_parameters"]
seeds = st.integers(0, 10**6)


def outputs(result):
    return {
        "llf": result.llf,
        "predicted": result.predicted_probabilities.to_numpy(),
        "filtered": result.filtered_probabilities.to_numpy(),
        "smoothed": result.smoothed_probabilities.to_numpy(),
        "one_step_mean": result.predict("one_step").to_numpy(),
        "smoothed_mean": result.predict("smoothed").to_numpy(),
    }


@pytest.mark.parametrize("reference", REFERENCE, ids=["1", "2", "3"])
def test_reference_values(defaults, reference):
    p = Parameters(**reference["parameters"])
    for options, llf in reference["loglik"].items():
        model = MSPLLAR(defaults, k_regimes=p.k_regimes, **dict(pair.split("=") for pair in options.split(",")))
        assert model.evaluate(p).llf == pytest.approx(llf, abs=1e-6)
    found = outputs(MSPLLAR(defaults, k_regimes=p.k_regimes).evaluate(p))
    for name in found.keys() - {"llf"}:
        assert_allclose(found[name][reference["rows"]], reference[name], rtol=0, atol=1e-6)
    exact = MSPLLAR(defaults, k_regimes=p.k_regimes, method="exact").evaluate(p)
    assert exact.llf == pytest.approx(reference["exact_loglik"], abs=0.005)


@settings(max_examples=120)
@given(seeds, st.sampled_from(["ehg", "transposed"]))
def test_every_option_agrees_with_the_literal_pair_filter(seed, method):
    case = random_case(seed)
    found = outputs(case.model(method=method).evaluate(case.p))
    for name, expected in pair_filter(case, method == "transposed").items():
        assert_allclose(found[name], expected, rtol=1e-8, atol=1e-8, err_msg=name)


@given(seeds, st.sampled_from([2, 3]))
def test_without_feedback_the_filter_is_the_sum_over_all_paths(seed, regimes):
    case = random_case(seed, 7, regimes, missing=False, feedback=False)
    result, (llf, smoothed) = case.model().evaluate(case.p), enumerate_paths(case)
    assert result.llf == pytest.approx(llf, abs=1e-10)
    assert_allclose(result.smoothed_probabilities, smoothed, atol=1e-10)


@pytest.mark.slow
@given(seeds, st.sampled_from([(2, 12), (3, 8)]))
def test_exact_method_is_the_sum_over_all_paths(seed, shape):
    case = random_case(seed, shape[1], shape[0], missing=False)
    result, (llf, smoothed) = case.model(method="exact").evaluate(case.p), enumerate_paths(case)
    assert result.llf == pytest.approx(llf, abs=1e-6)
    assert_allclose(result.smoothed_probabilities, smoothed, atol=1e-6)


def test_a_missing_count_is_summed_over_in_a_hidden_markov_model():
    p = Parameters(d=[0.2, 1.5], gamma=[[0.9, 0.1], [0.3, 0.7]])

    def llf(count):
        return MSPLLAR([1, 5, count, 0, 4], lags=(), feedback=False).evaluate(p).llf

    assert llf(np.nan) == pytest.approx(special.logsumexp([llf(count) for count in range(60)]), abs=1e-12)


def test_a_missing_count_is_neither_dropped_nor_zero(defaults, two_regimes):
    gap = defaults.index[200]
    results = [
        MSPLLAR(series).evaluate(two_regimes.parameters)
        for series in (
            defaults.mask(defaults.index == gap),
            defaults.drop(gap),
            defaults.drop(gap).to_numpy(),
        )
    ]
    assert results[0].llf == results[1].llf != pytest.approx(results[2].llf, abs=1e-3)
    assert (results[0].nobs, results[0].llf_obs[gap]) == (392, 0)
    assert_allclose(results[0].filtered_probabilities.loc[gap], results[0].predicted_probabilities.loc[gap])
    assert results[0].predict("one_step")[gap + 1] > 0.7 * results[0].predict("one_step")[gap]


@settings(max_examples=120)
@given(seeds, st.sampled_from(["ehg", "transposed"]), st.sampled_from([(), ("d",), ("a",)]))
def test_gradient_agrees_with_differences(seed, method, shared):
    case = random_case(seed)
    model = case.model(method=method, shared=shared)
    objective = Objective(model)
    theta, steps = objective.theta(objective.structure.coefficients(case.p)), 1e-6 * np.eye(model.k_params)
    ahead, behind = (objective.evaluate(theta + side * steps, VALUE).values for side in (1, -1))
    found = objective.evaluate(theta[None], GRADIENT)
    assert_allclose(found.gradients[0], (ahead - behind) / 2e-6, rtol=2e-5, atol=2e-5)
    assert found.values[0] == pytest.approx(model.evaluate(objective.parameters(theta)).llf, abs=1e-8)


@pytest.mark.parametrize("seed", range(6))
def test_binned_gradient_agrees_with_differences_of_the_sum_over_paths(seed):
    case = random_case(seed, 8, 2, missing=False)
    model = case.model(method="exact")
    objective = Objective(model, bins=4096)
    theta = objective.theta(objective.structure.coefficients(case.p))

    def llf(point):
        return enumerate_paths(replace(case, p=objective.parameters(point)))[0]

    expected = [(llf(theta + step) - llf(theta - step)) / 2e-5 for step in 1e-5 * np.eye(len(theta))]
    assert_allclose(objective.evaluate(theta[None], GRADIENT).gradients[0], expected, rtol=1e-4, atol=1e-4)


def test_a_regime_far_below_the_smallest_float_can_come_back():
    y = np.array([5000, 5000, 1, 1, 1.0])
    p = Parameters(d=[0, math.log(5000)], gamma=[[0.9, 0.1], [0.2, 0.8]])
    logs, forward = stats.poisson.logpmf(y[:, None], np.exp(p.d)), np.log(p.delta)
    for row in logs:
        forward = special.logsumexp(forward[:, None] + np.log(p.gamma), axis=0) + row
    found = MSPLLAR(y, lags=(), feedback=False).evaluate(p).llf
    assert found == pytest.approx(special.logsumexp(forward), abs=1e-8)


@pytest.mark.parametrize("phi", [0.01, 3.0, 1e4])
def test_negative_binomial_density_over_a_wide_range(phi):
    y = np.array([0, 1, 14, 15, 16, 400, 90000.0])
    result = MSPLLAR(y, k_regimes=1, family="negbin", lags=(), feedback=False).evaluate(Parameters([5.0], phi=[phi]))
    assert_allclose(result.llf_obs, stats.nbinom.logpmf(y, phi, phi / (phi + math.exp(5))), rtol=1e-9)


def test_path_prediction_follows_the_most_probable_regimes(defaults, two_regimes):
    case = Case(defaults.to_numpy(), two_regimes.parameters)
    (eta, lagged), expected = case.start(), []
    for t, regime in enumerate(two_regimes.smoothed_probabilities.to_numpy().argmax(axis=1)):
        eta, lagged = case.step(t, regime, eta, [lagged]), np.log1p(case.y[t])
        expected.append(np.exp(eta))
    assert_allclose(two_regimes.predict("path"), expected)


@given(seeds, st.sampled_from(["ehg", "transposed", "exact"]))
def test_the_parts_follow_the_predictors_own_recursion(seed, method):
    """With no d, and a start and covariates that add nothing on average, the total is the covariates' part."""
    generator = np.random.default_rng(seed)
    x = generator.normal(size=12)
    truth = Parameters(
        [0, 0], generator.uniform(-0.8, 0.8, 2), None, [[0.8, 0.2], [0.3, 0.7]], generator.normal(size=(2, 1))
    )
    parts = MSPLLAR(generator.poisson(1, 12), x - x.mean(), method=method).evaluate(truth).decompose()
    assert_allclose(parts.systematic, parts.total, atol=1e-9)


def test_one_regime_parts_are_those_of_the_papers_expansion(defaults):
    y, x = defaults.to_numpy()[:40], np.sin(np.arange(40.0))
    d, a, b, beta = 0.1, 0.5, 0.3, 0.2
    result = MSPLLAR(y, x, 1, init="first").evaluate(Parameters([d], [a], [b], beta=[[beta]]))
    powers, lagged = a ** np.arange(40), np.log1p(np.append(y[0], y[:-1]))
    parts = result.decompose()
    centred = np.append(0, lagged[1:] - np.log1p(y).mean())
    constants = d + beta * x.mean() + b * (lagged - centred)
    assert_allclose(parts["level"], np.convolve(powers, constants)[:40] + a * powers * lagged[0])
    assert_allclose(parts["systematic"], np.convolve(powers, beta * (x - x.mean()))[:40], atol=1e-12)
    assert_allclose(parts["contagion"], np.convolve(powers, b * centred)[:40], atol=1e-12)
    assert_allclose(parts["total"], np.log(result.predict()), atol=1e-12)
