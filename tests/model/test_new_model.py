"""A model that the package has never heard of gets its inference, studies and exports. The covariate is simulated."""

import io
import json
import pickle
from dataclasses import dataclass, replace

import numpy as np
import openpyxl
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

from mspllar import MSPLLAR, BayesResult, InputError, diagnose, studies
from mspllar.analysis.fitted import analyse
from mspllar.analysis.inputs import Inputs
from mspllar.analysis.plan import BacktestPlan, Plan
from mspllar.exports import saved
from mspllar.exports.report import to_report
from mspllar.exports.spreadsheets import all_tables, to_workbook
from mspllar.inference.estimator import Estimator
from mspllar.options import option
from mspllar.sections.blocks import Lead
from tests.analyses import from_url
from tests.model.regression import Likelihood, Regression, RegressionOptions, design


@pytest.fixture(scope="module")
def model(defaults):
    wave = pd.DataFrame({"wave": np.sin(np.arange(len(defaults)) / 15)}, defaults.index)
    return Regression(MSPLLAR(defaults, wave).data, RegressionOptions())


@pytest.fixture(scope="module", params=["ml", "bayes"])
def fit(request, model):
    return Estimator(kind=request.param).fit(model)


def test_maximum_likelihood_agrees_with_statsmodels(model):
    fit, glm = Estimator().fit(model), sm.GLM(model.data.counts, design(model.data), sm.families.Poisson()).fit()
    assert_allclose([fit.llf, fit.llf_obs.sum(), fit.aic], [glm.llf, glm.llf, glm.aic])
    assert_allclose(fit.conf_int(), glm.conf_int(), atol=1e-5)
    assert_allclose(fit.resid, glm.resid_response, atol=1e-4)
    assert fit.wald_test("b[1] = 0.5").pvalue == pytest.approx(glm.wald_test("x1 = 0.5", scalar=True).pvalue, rel=1e-3)
    assert (len(fit.draws), np.isnan(fit.log_evidence), fit.is_sampled) == (1, True, True)


def test_the_mode_the_draws_and_the_evidence_agree_with_quadrature(defaults):
    model = Regression(MSPLLAR(defaults[:40]).data, RegressionOptions())
    fit, loglike, axis = Estimator(kind="bayes").fit(model), Likelihood(model.data).loglike, np.linspace(-3, 3, 301)
    grid = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    density = loglike(grid) + stats.norm.logpdf(grid).sum(axis=1)
    mean = special.softmax(density) @ grid
    assert_allclose(fit.params, optimize.minimize(lambda x: x @ x / 2 - loglike(x), [0, 0]).x, atol=1e-4)
    assert fit.log_evidence == pytest.approx(special.logsumexp(density) + 2 * np.log(axis[1] - axis[0]), abs=0.1)
    assert (abs(fit.draws.mean() - mean) < 0.1 * fit.bse).all()
    assert_allclose(fit.bse, np.sqrt(special.softmax(density) @ (grid - mean) ** 2), rtol=0.1)
    assert (fit.converged, fit.warnings) == (True, ())


def test_it_is_summarised_checked_and_forecast(fit):
    assert fit.summary().startswith("Poisson regression on the last count: ")
    assert diagnose(fit).overdispersed
    level, b, beta = fit.params
    expected = np.exp(level + b * np.log1p(fit.data.counts[-1]) + beta * 0.5)
    assert fit.forecast(1, [0.5])["mean"].item() == pytest.approx(expected, rel=0.02)
    assert pickle.loads(pickle.dumps(fit)).bse.equals(fit.bse)


def test_it_is_stress_tested(fit):
    test = studies.stress_test(
        fit, {name: pd.DataFrame({"wave": [x] * 12}) for name, x in (("Low", -1), ("High", 1))}, warn=False
    )
    means, capital = test.table()["mean"], test.capital()
    assert np.sign(means["High"] - means["Low"]) == np.sign(fit.params["wave[1]"])
    assert (capital.shortfall > capital.shortfall_off).all()


def test_its_backtest_scores_what_statsmodels_would(model):
    study = studies.backtest(model, "2015-10", 24, horizon=12, covariates="actual")
    counts, rows = model.data.counts, design(model.data)
    glm = sm.GLM(counts[:-24], rows[:-24], sm.families.Poisson()).fit()
    expected = -stats.poisson.logpmf(counts[-24:], glm.predict(rows[-24:]))
    assert_allclose(study.periods["log_score", "The model"], expected, atol=1e-4)
    assert (list(study.table.index), study.table.gap["Naive"]) == (["The model", "Naive"], 0)
    assert list(study.total_table.index) == ["The model", "Naive", "Contagion switched off"]


def test_it_stands_beside_the_papers_model(fit, two_regimes):
    both = studies.compare_models({"New": fit, "Paper's": two_regimes})
    assert_allclose(both.table.llf, [fit.llf, two_regimes.llf])
    assert both.coefficients.loc["level[1]", ("New", "estimate")] == fit.draws["level[1]"].median()
    assert "level, regime 1" in both.to_latex()


class RegressionInputs(Inputs):
    def model_of(self, specification, rename=str):
        return Regression(super().model_of(specification, rename).data, RegressionOptions())


@pytest.mark.slow
@pytest.mark.parametrize("estimator", ["ml", "bayes"])
def test_it_is_exported_and_reopened(estimator, monkeypatch):
    usual = from_url(v="2", regimes="1", estimator=estimator).inputs
    analysis = analyse(RegressionInputs(usual.series, usual.covariates, usual.settings))
    analysis = replace(analysis, plan=Plan(backtest=BacktestPlan("2015-10", 12)))
    known = {"Verdict": [Lead("Not weighed.")]}

    report = to_report(analysis, known).decode()
    assert all(f"<h2>{title}</h2>" in report for title in ("Estimates", "Diagnostics", "Forecast", "Backtest"))
    assert "<h4>Cumulative lead of each model over naive</h4>" in report
    assert [words for words in ("This could not be computed", "Viterbi", "<h2>Effects</h2>") if words in report] == []
    sheet = openpyxl.load_workbook(io.BytesIO(to_workbook(all_tables(analysis, known))))["Coefficients"]
    assert_allclose([row[1].value for row in list(sheet)[1:4]], analysis.result.draws.median())

    monkeypatch.setattr(saved, "Inputs", RegressionInputs)
    document = json.loads(content := saved.to_json(analysis))
    assert saved.from_json(content).result.params.equals(analysis.result.params)
    document["estimates"]["parameters"]["b[1]"] += 0.1
    with pytest.raises(InputError, match="do not belong"):
        saved.from_json(json.dumps(document).encode())


def test_a_result_is_four_classes_deep():
    assert [each.__name__ for each in BayesResult.__mro__ if "mspllar" in each.__module__] == [
        "BayesResult",
        "Result",
        "Fit",
        "Predicting",
    ]


def test_a_declared_option_is_checked():
    @dataclass(frozen=True)
    class Damped(RegressionOptions):
        damping: int = option(0, "Damping", "How fast a shock fades.", span=(0, 9))

    assert Damped(damping=9).damping == 9
    with pytest.raises(InputError, match="damping must be a whole number from 0 to 9"):
        Damped(damping=10)
