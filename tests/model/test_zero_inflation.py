"""Extra zeros. `test_filter.py` has their likelihood and gradient, among all the options."""

import warnings

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy.special import expit

from benchmarks import restrictions as simulated
from mspllar import MSPLLAR, InputError, Parameters, diagnose, simulate, studies
from mspllar.core import families
from mspllar.families import FAMILIES

SHAPES = {"zip": np.array([0.3, 0.0]), "zinb": np.array([0.4, 0.3])}
TRUTH = Parameters([0.4, 1.2], [0.2, 0.2], [0.1, 0.3], [[0.95, 0.05], [0.1, 0.9]], extra_zeros=[0.3, 0.1])


@pytest.mark.parametrize("family", SHAPES)
def test_a_regression_is_that_of_statsmodels(family):
    x = np.random.default_rng(0).normal(size=600)
    truth = Parameters([1.3], beta=[0.4], phi=[4.0] if family == "zinb" else None, extra_zeros=[0.25])
    y = simulate(truth, 600, x, seed=1)["count"].to_numpy()
    ours = MSPLLAR(y, x, 1, family, lags=(), feedback=False).fit()
    with warnings.catch_warnings(action="ignore"):
        kind = sm.ZeroInflatedPoisson if family == "zip" else sm.ZeroInflatedNegativeBinomialP
        theirs = kind(y, sm.add_constant(x)).fit(disp=0, maxiter=500, gtol=1e-9)
    assert ours.llf == pytest.approx(theirs.llf, abs=1e-6)
    assert_allclose(
        ours.params[["extra_zeros[1]", "d[1]", "x1[1]"]], [expit(theirs.params[0]), *theirs.params[1:3]], atol=1e-4
    )
    assert_allclose(ours.fittedvalues, theirs.predict(), rtol=1e-4)
    assert_allclose(ours.variance(), theirs.predict(which="var"), rtol=1e-3)
    assert diagnose(ours).zeros_expected == pytest.approx(theirs.predict(which="prob-zero").sum(), rel=1e-4)
    hessian = sm.tools.numdiff.approx_hess(theirs.params, theirs.model.loglike)
    assert_allclose(ours.bse[["d[1]", "x1[1]"]], np.sqrt(np.linalg.inv(-hessian).diagonal())[1:3], rtol=1e-3)


@pytest.mark.parametrize("name", SHAPES)
def test_moments_cdf_and_draws_follow_from_the_density(name):
    family, shape, counts, mean = FAMILIES[name], SHAPES[name], np.arange(400.0), np.array(3.5)
    pmf = np.exp(family.log_pmf(counts, mean, shape))
    variance = pmf @ (counts - mean) ** 2
    assert_allclose([pmf.sum(), pmf @ counts, family.variance(mean, shape)], [1, mean, variance])
    assert family.excess_kurtosis(mean, shape) == pytest.approx(pmf @ (counts - mean) ** 4 / variance**2 - 3)
    assert_allclose(family.cdf(counts, mean, shape), pmf.cumsum())
    drawn = family.draw(np.random.default_rng(0), np.full(200_000, mean), shape).astype(int)
    assert_allclose(np.bincount(drawn)[:10] / len(drawn), pmf[:10], atol=0.004)


@pytest.mark.parametrize("name", SHAPES)
def test_curvature_is_the_second_difference(name):
    place, counts, logs = (
        families.FAMILIES.index(FAMILIES[name].kernels),
        np.array([0.0, 4]),
        0.7 + 1e-4 * np.arange(-1, 2),
    )
    low, middle, high = (families.mean_term(place, counts, np.exp(each), each, SHAPES[name])[0] for each in logs)
    assert_allclose(
        families.curvature(place, counts, np.exp(0.7), SHAPES[name]), (2 * middle - low - high) / 1e-8, rtol=1e-4
    )


def test_simulated_parameters_are_recovered_with_honest_errors():
    table = studies.monte_carlo(TRUTH, 1500, 150).table()
    assert (table.bias.abs() < 0.4 * table.se).all()
    assert table.coverage.between(0.88, 0.995).all()


def test_the_posterior_surrounds_the_truth():
    model = MSPLLAR(simulate(TRUTH, 500, seed=3)["count"], family="zip")
    result = model.fit(estimator="bayes")
    assert result.converged
    assert ((result.draws.mean() - model.evaluate(TRUTH).params).abs() < 3.5 * result.bse).all()


@pytest.mark.parametrize("link", ["log", "identity"])
def test_forecast_means_and_responses_are_those_of_the_counts(link):
    truth = Parameters([0.8], [0.3], [0.4], extra_zeros=[0.3])
    y = simulate(truth, 3000, link=link, seed=0)["count"].to_numpy()
    forecasts = [
        MSPLLAR(np.append(y, last), None, 1, "zip", link).evaluate(truth).predictive(4, paths=200_000)
        for last in (2, 3)
    ]
    for each in (forecasts[0], forecasts[0].without_contagion()):
        assert_allclose(each.paths.mean(axis=0), forecasts[0].mean, rtol=0.015)
    if link == "identity":  # where the response is exact
        response = MSPLLAR(y, None, 1, "zip", link).evaluate(truth).impulse_response(4)[1]
        assert_allclose(response, 0.7 * 0.4 * (0.3 + 0.7 * 0.4) ** np.arange(4))
        assert response[1] == pytest.approx(forecasts[1].mean.iloc[0] - forecasts[0].mean.iloc[0])


def test_extra_zeros_never_fit_worse_and_none_is_the_plain_family(defaults, two_regimes):
    model = MSPLLAR(defaults, family="zip")
    assert model.fit().llf >= two_regimes.llf - 1e-5
    assert model.loglike(Parameters(**two_regimes.parameters.to_dict(), extra_zeros=[0, 0])) == pytest.approx(
        two_regimes.llf
    )
    with pytest.raises(InputError, match="extra_zeros must be given"):
        model.evaluate(two_regimes.parameters)
    with pytest.raises(InputError, match="less than 1"):
        Parameters([0], extra_zeros=[1])


def test_the_check_of_zeros_fails_just_where_there_are_too_many():
    assert simulated.rates(simulated.zeros, "plain", "ml", 150).claims <= 0.05
    assert simulated.rates(simulated.zeros, "inflated", "ml", 50).claims >= 0.9


@pytest.mark.parametrize(
    ("counts", "level", "words"),
    [
        ([50] * 30, 4.0, "in line"),
        ([0] + [50] * 30, 4.0, "too many"),
        ([1] * 40, 0.0, "too few"),
        ([0] * 30, -30.0, "in line"),
    ],
)
def test_rare_and_certain_zeros(counts, level, words):
    with warnings.catch_warnings(action="ignore"):  # these series have too little spread for the other checks
        checked = diagnose(MSPLLAR(counts, None, 1, lags=(), feedback=False).evaluate(Parameters([level])))
    assert (words in checked.zeros.reading, checked.excess_zeros) == (True, words == "too many")
