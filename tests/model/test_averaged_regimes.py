"""A Bayesian fit's regimes and predictions, against a slow twin that evaluates each draw by itself."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from benchmarks.calibration import regimes
from mspllar import MSPLLAR, Parameters, simulate
from mspllar.analysis.labels import Labels
from mspllar.sections.fit import chart_before_draws, how_clear, overview_chart
from mspllar.studies.replication import CASES

X = np.random.default_rng(0).normal(size=120)
TRUTH = Parameters([0.3, 1.2], [0.2, 0.2], [0.2, 0.3], [[0.95, 0.05], [0.05, 0.95]], beta=[0.0, 0.3])


@pytest.fixture(scope="module")
def fit():
    counts = simulate(TRUTH, 120, X, seed=1)["count"]
    return MSPLLAR(counts, pd.Series(X, name="x")).fit(estimator="bayes")


@pytest.fixture(scope="module")
def by_draw(fit):
    def at(draw):
        d, a, b, beta = ([draw[f"{term}[{j}]"] for j in (1, 2)] for term in ("d", "a", "b", "x"))
        gamma = [[draw[f"gamma[{i},{j}]"] for j in (1, 2)] for i in (1, 2)]
        return fit.model.evaluate(Parameters(d, a, b, gamma, beta=beta))

    draws = fit.draws
    return [at(draws.iloc[int(k)]) for k in np.linspace(0, len(draws) - 1, 256)]


@pytest.mark.parametrize("kind", ["smoothed", "filtered", "predicted"])
def test_the_probabilities_are_the_mean_of_the_draws(fit, by_draw, kind):
    twin = np.mean([getattr(each, f"{kind}_probabilities") for each in by_draw], axis=0)
    assert_allclose(getattr(fit, f"{kind}_probabilities"), twin, atol=1e-8)


@pytest.mark.parametrize("kind", ["smoothed", "one_step"])
def test_the_predictions_are_the_mean_of_the_draws(fit, by_draw, kind):
    assert_allclose(fit.predict(kind), np.mean([each.predict(kind) for each in by_draw], axis=0), rtol=1e-3)


def test_the_band_is_that_of_drawing_a_regime_and_then_its_effect(fit, by_draw):
    generator, effects = np.random.default_rng(0), []
    for each in by_draw:
        is_second = generator.random((200, 120)) < each.smoothed_probabilities[2].to_numpy()
        effects.append(np.where(is_second, each.params["x[2]"], each.params["x[1]"]))
    path, effects = fit.effect_path("x"), np.vstack(effects)
    assert_allclose((effects < path.lower.to_numpy()).mean(axis=0), 0.025, atol=0.008)
    assert_allclose((effects > path.upper.to_numpy()).mean(axis=0), 0.025, atol=0.008)


def test_the_tables_agree_with_the_summary_and_the_likelihood_stays_the_modes(fit):
    medians, table = fit.draws.median(), fit.regime_table()
    assert fit.transition_matrix.loc[1, 2] == pytest.approx(medians["gamma[1,2]"])
    assert table.long_run_share[1] == pytest.approx(medians["delta[1]"])
    assert_allclose(table.share, fit.smoothed_probabilities.mean())
    assert fit.llf_obs.sum() == pytest.approx(fit.model.evaluate(fit.parameters).llf)
    assert "mode" not in fit.summary()


def test_the_first_chart_needs_no_draws_and_shows_no_regime():
    result = MSPLLAR(simulate(CASES[1], 80, seed=0)["count"]).fit(estimator="bayes")
    names = [
        trace.name
        for trace in chart_before_draws(
            result,
            Labels(),
        ).data
    ]
    assert (names, result.search_warnings, result.is_sampled) == (["Observed", "Predicted", ""], (), False)


def test_a_prediction_is_coloured_only_where_its_regime_is_clear(fit):
    lines = {
        trace.name: np.isfinite(trace.y)
        for trace in overview_chart(
            fit,
            Labels(),
        ).data
    }
    is_clear = fit.smoothed_probabilities[2] > 0.9
    joined = is_clear | is_clear.shift(-1, fill_value=False)
    assert next(each for name, each in lines.items() if name.startswith("Predicted, regime 2")).tolist() == [*joined]


@pytest.mark.parametrize(
    ("d", "words"),
    [
        ([1.0, 1.0], "No regime is clear in any period"),
        ([1.0, 6.0], "Only regime 1"),
        ([0.0, 1.6], "A regime is clear"),
    ],
)
def test_the_sentence_says_how_clear_the_regimes_are(d, words):
    model = MSPLLAR([1] * 20 + [5] * 20, lags=(), feedback=False)
    result = model.evaluate(Parameters(d, gamma=[[0.9, 0.1], [0.1, 0.9]]))
    assert how_clear(result, Labels()).startswith(words)


@pytest.mark.slow
def test_one_regime_is_seldom_painted_as_two():
    assert sum(regimes.paints_two_regimes("One regime", seed) for seed in range(1000, 1006)) <= 1
