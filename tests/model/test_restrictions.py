"""Fixed parameters, and tests of restrictions."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize

from benchmarks import restrictions as simulated
from mspllar import MSPLLAR, InputError, Parameters, simulate, studies
from mspllar.models.switching.estimation.objective import Objective
from tests.model.twins import random_case

CONSTANT = {"a[1]": 1, "b[1]": 0, "d[1]": 0}


@pytest.fixture(scope="module")
def regression():
    x = pd.DataFrame(np.random.default_rng(0).normal(size=(300, 2)) * [1, 200] + [3, 9000], columns=["u", "v w"])
    y = simulate(Parameters([-8.5], beta=[[0.3, 0.001]]), 300, x, seed=0)["count"]
    return MSPLLAR(y, x, 1, lags=(), feedback=False), sm.GLM(
        y, sm.add_constant(x.set_axis(["u", "v"], axis=1)), sm.families.Poisson()
    )


@pytest.mark.parametrize(
    ("fixed", "theirs"),
    [
        ({"v w[1]": 0.0008}, "v = 0.0008"),
        ({"d[1]": -8}, "const = -8"),
        ({"d[1]": -8, "u[1]": 0.2}, "const = -8, u = 0.2"),
    ],
)
def test_a_regression_is_constrained_as_in_statsmodels(regression, fixed, theirs):
    result, expected = regression[0].fit(fixed=fixed), regression[1].fit_constrained(theirs)
    assert_allclose([result.llf, result.aic], [expected.llf, expected.aic], atol=1e-6)
    assert_allclose(result.params, expected.params, rtol=1e-5)
    assert_allclose(result.bse.fillna(0), expected.bse, rtol=1e-3, atol=1e-9)
    assert result.params[list(fixed)].to_dict() == fixed
    assert result.missing_errors == dict.fromkeys(fixed, "fixed")


def test_wald_tests_are_those_of_statsmodels(regression):
    ours, theirs = regression[0].fit(), regression[1].fit()
    for text in ("u[1] = 0.3", "u[1] = 300 * v w[1], d[1] + 8 = 0"):
        expected = theirs.wald_test(text.replace("d[1]", "const").replace("[1]", "").replace("v w", "v"), scalar=True)
        assert_allclose(ours.wald_test(text), [expected.statistic, expected.df_denom, expected.pvalue], rtol=2e-3)
    assert ours.wald_test(([0, 1, 0], 0.3)) == ours.wald_test(["u[1] = 0.3"])
    assert_allclose(ours.tvalues, theirs.tvalues, rtol=1e-3)


def test_with_many_counts_the_bayesian_answers_are_the_same(regression):
    model = regression[0]
    assert model.fit(estimator="bayes").wald_test("u[1] = 0.33").pvalue == pytest.approx(
        model.fit().wald_test("u[1] = 0.33").pvalue, abs=0.06
    )
    bayes, ml = (model.fit(estimator=each, fixed={"d[1]": -8}) for each in ("bayes", "ml"))
    assert ((bayes.draws.mean() - ml.params).abs() <= 0.25 * ml.bse.fillna(0)).all()
    assert_allclose(bayes.bse, ml.bse, rtol=0.1)


@settings(max_examples=60)
@given(st.integers(0, 10**6))
def test_any_parameters_can_be_fixed_and_the_rest_move_freely(seed):
    case, generator = random_case(seed, regimes=1 + seed % 3), np.random.default_rng(seed)
    free = case.model()
    values = free.evaluate(case.p).params
    fixed = values[generator.permutation(free.param_names)[: generator.integers(1, 4)]].to_dict()
    assume(len(fixed) < free.k_params)
    model = free.with_options(fixed=fixed)
    objective = Objective(model)
    assert model.k_params == free.k_params - len(fixed)
    assert_allclose(model.score(values), free.score(values)[model.param_names], atol=1e-9)
    theta = objective.theta(model._checked(case.p))
    assert objective.evaluate(theta[None], 0).values[0] == pytest.approx(free.loglike(case.p))
    moved = objective.space.pack(objective.space.unpack(theta + generator.normal(0, 0.02, len(theta))))
    assert objective.evaluate(moved[None], 0).values[0] == pytest.approx(free.loglike(objective.parameters(moved)))


def test_the_restricted_maximum_is_that_of_another_optimiser(defaults):
    result = MSPLLAR(defaults).fit(fixed={"b[1]": 0})
    free, names = MSPLLAR(defaults), result.model.param_names
    found = optimize.minimize(
        lambda values: -free.loglike(pd.Series(values, names).reindex(free.param_names, fill_value=0.0)),
        0.97 * result.params[names],
        method="Nelder-Mead",
        options={"fatol": 1e-8, "maxfev": 4000, "adaptive": True},
    )
    assert result.llf == pytest.approx(-found.fun, abs=1e-4)
    assert (result.k_params, result.converged) == (7, True)
    mirrored = MSPLLAR(defaults).fit(fixed={"b[2]": 0})
    assert (mirrored.llf, mirrored.params["b[2]"]) == (pytest.approx(result.llf), 0)
    assert (studies.bootstrap_intervals(result, 10).draws["b[1]"] == 0).all()
    assert list(studies.profile_intervals(result).index) == ["b[2]"]


def test_fixing_b_in_every_regime_is_the_model_without_lags(defaults):
    x = np.sin(np.arange(len(defaults)) / 9)
    for estimator in ("ml", "bayes"):
        fixed, plain = (
            MSPLLAR(defaults, x, 2, "negbin", feedback=False, **each).fit(estimator=estimator)
            for each in ({"fixed": {"b[1]": 0, "b[2]": 0}}, {"lags": ()})
        )
        assert_allclose(fixed.params[plain.params.index], plain.params, rtol=1e-3, atol=1e-4)
    assert fixed.log_evidence == pytest.approx(plain.log_evidence, abs=0.3)
    assert fixed.contagion_test().p_value.isna().all()


@pytest.mark.parametrize(
    ("options", "fixed"),
    [
        ({}, {"a[1]": 0.95, "gamma[1,1]": 0.9}),
        ({"lags": (1, 2)}, {"b[2]": 0.9}),
        ({"link": "identity"}, {"b[1]": 0.7}),
        ({"k_regimes": 3, "feedback": False}, {"gamma[1,3]": 0, "gamma[2,2]": 0.5}),
    ],
)
def test_every_draw_of_the_prior_has_the_fixed_values_and_is_stable(defaults, options, fixed):
    result = MSPLLAR(defaults[:120], **options).fit(estimator="bayes", fixed=fixed)
    target = result._inference.posterior.target
    thetas = target.thetas(target.draw(np.random.default_rng(0), 2000))
    assert (target.objective.space.slack(thetas) > -1e-9).all()
    assert_allclose(result.params[list(fixed)], list(fixed.values()), atol=1e-12)


def test_the_papers_claim(defaults, two_regimes):
    with pytest.raises(InputError, match=r"a\[1\] has no standard error \(on a bound\)"):
        two_regimes.wald_test("a[1] = 1, b[1] = 0, d[1] = 0")
    test = studies.restriction_test(MSPLLAR(defaults, init="first"), CONSTANT, 9)
    assert test.statistic == pytest.approx(2 * (test.free.llf - test.restricted.llf))
    means, calm = test.restricted.predict("viterbi"), test.restricted.viterbi() == 1
    assert calm.sum() > 10
    assert_allclose(means.diff()[calm].dropna(), 0, atol=1e-12)


@pytest.mark.slow
def test_equal_effects_are_seldom_rejected():
    assert simulated.rates(simulated.equal_effects, "regimes", "ml", 40).claims <= 0.15


@pytest.mark.parametrize(
    ("options", "fixed", "words"),
    [
        ({}, {"c[1]": 0}, r"Cannot fix 'c\[1\]': this model's parameters are a\[1\]"),
        ({}, {"delta[1]": 0.5}, "Cannot fix"),
        ({}, {"b[1]": "none"}, "finite number"),
        ({}, "b[1]", "as a dictionary"),
        ({}, {"a[1]": 1.2}, "beyond the point at which feedback"),
        ({}, {"b[1]": 2.5}, "no room before"),
        ({}, {"gamma[1,2]": -0.0001}, "between 0 and 1"),
        ({}, {"gamma[1,2]": 0.3, "gamma[1,1]": 0.3}, "contradict"),
        ({}, {"gamma[1,2]": 0, "gamma[2,1]": 0}, "no single stationary"),
        ({}, {"gamma[2,1]": 0}, "regime 1 would never hold"),
        ({}, CONSTANT, 'Use init="first"'),
        ({"shared": "b"}, {"b[1]": 0, "b[2]": 0.1}, "contradict"),
        ({"family": "negbin"}, {"phi[1]": 0}, "must be positive"),
        ({"k_regimes": 1}, {"a[1]": 0, "b[1]": 0, "d[1]": 0}, "Every parameter is fixed"),
    ],
)
def test_values_that_cannot_be_fixed(defaults, options, fixed, words):
    with pytest.raises(InputError, match=words):
        MSPLLAR(defaults, **options).fit(fixed=fixed)


def test_values_that_are_not_tested_stay_fixed(defaults):
    model = MSPLLAR(defaults, k_regimes=1, fixed={"a[1]": 0})
    test = studies.restriction_test(model, {"b[1]": 0.5}, 2)
    assert (test.free.k_params, test.restricted.llf) == (2, pytest.approx(model.fit(fixed={"b[1]": 0.5}).llf))
    assert test.restricted.params[["a[1]", "b[1]"]].tolist() == [0, 0.5]


def test_what_the_priors_presume_is_no_finding():
    generator = np.random.default_rng(3)
    result = MSPLLAR(generator.poisson(3, 200), generator.random(200), 1, "zip", "identity").fit(estimator="bayes")
    for edge in ("extra_zeros[1] = 0", "b[1] = 0", "x1[1] = 0", "a[1] + b[1] = 1"):
        with pytest.raises(InputError, match="edge of what the priors allow"):
            result.wald_test(edge)
    assert result.wald_test("b[1] = 0.6").pvalue < 0.01
    assert not result.contagion_test().contagion.any()
    assert pd.concat([result.pvalues, result.echo().p_value, result.covariate_effects().p_value]).isna().all()
    assert not studies.rolling_contagion(result, 100, 100).clear.any()


def test_what_the_priors_cannot_fix(defaults):
    with pytest.raises(InputError, match="Use maximum likelihood"):
        MSPLLAR(defaults, init="first").fit(estimator="bayes", fixed=CONSTANT)
    with pytest.raises(InputError, match="both fixed and shared"):
        MSPLLAR(defaults, shared="a").fit(estimator="bayes", fixed={"b[1]": 0})


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("b[3] = 0", "could not be read"),
        ("__import__('os').getcwd()", "could not be read"),
        ("b[1] * b[2] = 0", "could not be read"),
        ("", "could not be read"),
        ("(" * 900 + "b[1]" + ")" * 900 + " = 1e999", "could not be read|finite"),
        ("b[1] = 0, 2 * b[1] = 0", "repeats the others"),
        ("gamma[1, 1] + gamma[1,2] = 1", "already settles"),
    ],
    ids=range(7),
)
def test_restrictions_that_cannot_be_tested(two_regimes, text, words):
    with pytest.raises(InputError, match=words):
        two_regimes.wald_test(text)
