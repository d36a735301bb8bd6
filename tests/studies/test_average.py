"""Effects and forecasts averaged over the explanations. All series but the defaults are SIMULATED."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from benchmarks.calibration import trials
from benchmarks.calibration.designs import DESIGNS, risk
from mspllar import MSPLLAR, InputError, Parameters, studies
from mspllar.core import flatten
from mspllar.models.explanations.rival import DrawnEffects
from mspllar.sources.calendar_terms import Seasons, calendar_terms, clear_seasons

MONTHS = pd.period_range("2000-01", periods=240, freq="M")


@pytest.fixture(scope="module")
def economy():
    """A hidden risk, and a covariate that raises the counts by 35% at once and leaps in 2010."""
    generator = np.random.default_rng(0)
    x = pd.Series(generator.normal(size=240) + 3 * (MONTHS.year == 2010), MONTHS, name="x")
    counts = pd.Series(generator.poisson(10 * np.exp(risk(generator, 240, 0.3, 0.8) + 0.3 * x / x.std())), MONTHS)
    return counts, x, studies.weigh_evidence(MSPLLAR(counts, x), other_priors=False)


def believing(evidence, **probabilities):
    table = evidence.table.assign(probability=pd.Series(probabilities)).fillna(0)
    return replace(evidence, table=table)


def test_a_covariates_effect_and_its_time_are_recovered(economy):
    counts, _, evidence = economy
    effect, sources = evidence.covariate_effects().loc["x"], evidence.attribution()
    assert effect.lower < 100 * np.expm1(0.3) < effect.upper < effect.lower + 20
    assert (list(sources), sources.min(axis=None) >= 0) == (["baseline", "economy", "hidden_risk", "contagion"], True)
    assert sources.sum(axis=None) == pytest.approx(counts.sum(), rel=0.02)
    assert sources["2010":"2010"].sum().idxmax() == "economy"
    for span in ((), ("2010", "2010")):
        shares, part = evidence.shares(*span), sources.loc[slice(*span or [None])]
        assert_allclose(shares.estimate, part.sum() / part.sum(axis=None))
        assert (shares.lower <= shares.upper).all()
    with pytest.raises(InputError, match="No period"):
        evidence.shares("1990", "1991")


def test_each_explanation_counts_as_far_as_it_is_probable(economy):
    evidence, calm = economy[2], pd.DataFrame({"x": [-2.0] * 6})
    one, other = believing(evidence, nothing=1.0), believing(evidence, contagion=1.0)
    both = believing(evidence, nothing=0.3, contagion=0.7)
    means = [each.predictive(6, calm).mean for each in (one, other, both)]
    assert_allclose(means[2], 0.3 * means[0] + 0.7 * means[1], rtol=0.01)
    assert (one.echo().iloc[0][["estimate", "upper", "p_value"]] == [0, 0, 1]).all()
    assert one.impulse_response().estimate.count() == 0
    assert both.echo().iloc[0][["lower", "p_value"]].tolist() == [0, pytest.approx(0.6, abs=0.01)]
    assert both.echo(if_contagious=True).estimate.item() == pytest.approx(other.echo().estimate.item(), rel=0.05)
    assert list(both.echo()) == list(evidence.model("contagion").fit().echo())


def test_with_one_regime_the_effects_are_the_fits_own(economy):
    fit = economy[2]._fits["frailty_and_contagion"]
    effects = DrawnEffects(fit, fit._inference.rows(), 1)
    assert np.median(effects.responses(12).sum(axis=1)) == pytest.approx(fit.echo(12).estimate[1])
    lasting = 100 * np.expm1(np.median(effects.covariate_effects(6)))
    assert lasting == pytest.approx(fit.covariate_effects(6).estimate["x", 1])


def test_the_echo_through_switching_regimes_agrees_with_simulation():
    """Both regimes settle near 200, where the recursion is nearly linear."""
    a, b, gamma = np.array([0.2, 0.5]), np.array([0.1, 0.45]), np.array([[0.8, 0.2], [0.3, 0.7]])
    d, generator = (1 - a - b) * np.log(200), np.random.default_rng(0)
    model = MSPLLAR(generator.poisson(200, 2000))
    fit = model.evaluate(Parameters(d, a, b, gamma))
    effects = DrawnEffects(fit, flatten(model._checked(fit.parameters))[None], 0)
    effects.__dict__["_regimes"] = np.array([[0.6, 0.4]]), np.full((1, 2), 200.0)
    regimes, change, lagged, expected = generator.random(200_000) < 0.4, 0.0, 1 / 200, []
    for _ in range(8):
        regimes = generator.random(len(regimes)) < gamma[regimes.astype(int), 1]
        lagged = change = a[regimes.astype(int)] * change + b[regimes.astype(int)] * lagged
        expected.append(200 * change.mean())
    assert_allclose(effects.responses(8)[0], expected, rtol=0.04)


def test_stress_tests_take_the_evidence(economy):
    evidence, paths = economy[2], {name: pd.DataFrame({"x": [x] * 12}) for name, x in (("Calm", 0.0), ("Bad", 2.0))}
    test = studies.stress_test(evidence, paths, warn=False)
    assert test.table()["mean"]["Bad"] > 1.3 * test.table()["mean"]["Calm"]
    assert_allclose(test.forecasts["Bad"].paths, evidence.predictive(12, paths["Bad"]).paths)
    assert not studies.stress_test(believing(evidence, frailty=1.0), paths, warn=False).capital().clear.any()


def test_predictions_of_later_counts_use_no_count_of_their_own_period(economy):
    counts, x, _ = economy
    average = studies.weigh_evidence(MSPLLAR(counts[:100], x), other_priors=False)
    means = [average.predict_later(each, x[100:104]).mean() for each in ([9, 9, 9, 9], [9, 9, 60, 9])]
    assert_allclose(means[0][:3], means[1][:3])
    assert means[1][3] > 1.05 * means[0][3]
    assert means[0][0] == pytest.approx(average.predictive(1, x[100:101]).mean.item(), rel=0.03)
    assumed = average.predict_later([9], x[100:101], assumed=x[100:101] + 1).mean()
    assert assumed[0] == pytest.approx(average.predictive(1, x[100:101] + 1).mean.item(), rel=0.03)


@pytest.mark.slow
def test_a_backtest_of_the_average_has_the_bayesian_fits_beside_it(defaults):
    model = MSPLLAR(defaults["2000":"2010"])
    averaged, plain = (
        studies.backtest(model, "2009-01", 24, estimator=each, horizon=12) for each in ("average", "bayes")
    )
    assert averaged.tested == averaged.table.index[0] == "All explanations"
    assert_allclose(averaged.table.drop("All explanations"), plain.table)
    assert averaged.table.log_score["All explanations"] < averaged.table.log_score["Naive"]


def test_an_explanation_opens_as_a_model_and_a_model_has_a_weight(economy):
    evidence = economy[2]
    table = evidence.table.probability
    assert evidence.model("contagion_in_one").specification.fixed == (("b[1]", 0.0),)
    assert evidence.model("jumping_frailty").fit(estimator="bayes").hidden_risk.shape == (240, 3)
    assert evidence.weight_of(MSPLLAR(economy[0])) == pytest.approx(
        table[["contagion_in_one", "contagion_in_both"]].sum()
    )
    assert evidence.weight_of(MSPLLAR(economy[0], k_regimes=1, fixed={"b[1]": 0})) == pytest.approx(table["nothing"])
    assert evidence.weight_of(evidence.model("frailty")) == pytest.approx(evidence.families.probability["frailty"])


def test_a_summer_break_is_forecast_whether_or_not_the_model_has_seasons():
    data = DESIGNS["summer"].model(7).data
    counts, runner = pd.Series(data.counts, data.index), studies.Runner()
    plain = studies.weigh_evidence(MSPLLAR(counts), other_priors=False, runner=runner).predictive(12).mean
    assert plain.iloc[7] / plain.iloc[8] == pytest.approx(0.45 / 1.3, rel=0.05)
    seasonal = MSPLLAR(counts, calendar_terms(counts.index, 6, False))
    future = calendar_terms(plain.index, 6, False)
    assert_allclose(
        studies.weigh_evidence(seasonal, other_priors=False, runner=runner).predictive(12, future).mean, plain
    )


def test_closed_weekends_do_not_hide_contagion():
    days, generator = pd.date_range("2020-01-06", periods=700), np.random.default_rng(0)
    counts = DESIGNS["steady"].draw(generator, 700) * (days.day_of_week < 6)
    evidence = studies.weigh_evidence(MSPLLAR(pd.Series(counts, days)), other_priors=False)
    ahead = evidence.predictive(7).mean
    assert ahead.iloc[6] < 0.1 * ahead.iloc[5]
    assert evidence.contagion > 0.5


def test_seasons_are_found_where_they_are_and_seldom_elsewhere():
    def found(design, seed):
        data = DESIGNS[design].model(99, seed).data
        return clear_seasons(pd.Series(data.counts, data.index))

    summers = [found("summer", seed) for seed in range(20)]
    assert {each.harmonics for each in summers} == {6}
    assert sum(each.weekdays > 0 for each in summers) <= 2
    plain = [found(design, seed) for design in ("noise", "frailty", "steady", "shocks") for seed in range(25)]
    assert sum(map(any, plain)) <= 2
    days = pd.bdate_range("2021-01-04", periods=200).to_period("D")
    counts = pd.Series(np.random.default_rng(0).poisson(np.where(days.day_of_week == 0, 30, 15)), days, float)
    assert clear_seasons(counts) == Seasons(0, 5)
    assert clear_seasons(counts.mask(days.day_of_week == 2)) == clear_seasons(counts[:10]) == Seasons()


@pytest.mark.slow
def test_a_hidden_risk_seldom_gets_a_claim_and_steady_contagion_gets_its_echo():
    hidden = pd.DataFrame(trials.averaged_claims("quick_frailty", seed) for seed in range(1000, 1004))
    steady = pd.DataFrame(trials.averaged_claims("steady", seed) for seed in range(1000, 1004))
    assert hidden[["echo", "capital", "idle"]].sum().max() <= 1
    assert steady.echo.sum() >= 3


@pytest.mark.slow
def test_the_echos_interval_mostly_holds_the_simulated_truth():
    """At the calibration study's rate of 87%, fewer than 8 of 12 has a chance of 1.4%."""
    design, place = DESIGNS["steady"], list(DESIGNS).index("steady")
    weighed = (studies.weigh_evidence(design.model(place, seed), other_priors=False) for seed in range(1000, 1012))
    echoes, truth = pd.concat(each.echo(trials.ECHO_PERIODS) for each in weighed), trials.simulated_echo(design.truth)
    assert ((echoes.lower <= truth) & (truth <= echoes.upper)).sum() >= 8
