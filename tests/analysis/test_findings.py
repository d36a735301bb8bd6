import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from mspllar import MSPLLAR, InputError, Parameters, simulate
from mspllar.analysis.candidates import candidates
from mspllar.analysis.covariate_store import CovariateStore
from mspllar.analysis.fitted import analyse
from mspllar.analysis.labels import Labels
from mspllar.memo import Memo
from mspllar.models.switching import GlobalSearch
from mspllar.sections.canvas import MOST_POINTS
from mspllar.sections.comparisons import covariate_comparison
from mspllar.sections.diagnostics import residuals_finding
from mspllar.sections.fit import overview_chart
from mspllar.sources.catalogue import load_covariates
from mspllar.studies import screen_covariates
from mspllar.studies.comparison import Comparison
from mspllar.studies.teaching import filter_step
from tests.analyses import from_file, from_url, weekly_file
from tests.fred_server import FredServer

MONTHS = Labels("defaults", "month")


def test_a_filter_step_is_bayes_rule(two_regimes, defaults):
    step = filter_step(two_regimes, 290)
    joint = step.table.prior * step.table.evidence
    assert_allclose(joint / joint.sum(), step.table.posterior)
    assert_allclose(step.table.prior, filter_step(two_regimes, 289).table.posterior @ two_regimes.parameters.gamma)
    hidden = MSPLLAR(defaults, lags=(), feedback=False).fit()
    assert_allclose(
        filter_step(hidden, 5).table.evidence, stats.poisson.pmf(defaults.iloc[5], np.exp(hidden.parameters.d))
    )


def test_candidates_share_a_sample_and_an_adopted_row_refits_to_itself():
    inputs = from_url(window="2005-01~2020-12", covariates="none", seasons="1", regimes="1").inputs
    at_hand = load_covariates(["CREDIT_SPREAD", "TBILL", "CORE_CPI"])[0]
    at_hand["CORE_CPI"] = replace(at_hand["CORE_CPI"], values=at_hand["CORE_CPI"].values[:"1990"])
    field = candidates(inputs, at_hand, list(at_hand))
    assert list(field.refused) == ["CORE_CPI"]
    row = screen_covariates(field.inputs.model, **field.options).results["CREDIT_SPREAD"]
    settings = field.adopted(inputs.settings, row.data.covariate_names)
    assert (settings.keys, settings.window) == (("CREDIT_SPREAD",), ("2005-01", "2018-11"))
    assert analyse(replace(inputs, covariates=at_hand, settings=settings)).result.llf == pytest.approx(
        row.llf, rel=1e-9
    )


def test_errors_name_covariates_by_their_titles():
    with pytest.raises(InputError, match=r"“Baa corporate bond yield \(offline\)” is -0.\d+ at 1985-01.*identity link"):
        from_url(link="identity")


def test_identical_fits_asked_for_at_once_are_computed_once(monkeypatch):
    inputs, searches, search = from_file(weekly_file(["x"])).inputs, [], GlobalSearch._approximate

    def counted(self, model):
        searches.append((model.data.covariate_names, model.k_regimes))
        return search(self, model)

    monkeypatch.setattr(GlobalSearch, "_approximate", counted)
    memo = Memo()
    with ThreadPoolExecutor(20) as pool:
        results = list(pool.map(lambda _: analyse(replace(inputs), memo).result, range(20)))
    assert sorted(searches) == [((), 1), ((), 2), (("file:x",), 1), (("file:x",), 2)]
    assert len({result.llf for result in results}) == 1


def test_a_memo_forgets_the_least_recently_used():
    memo, computed = Memo(2), []
    for key in "abacab":
        memo.get(key, lambda key=key: computed.append(key))
    assert computed == list("abcb")


def test_a_failed_download_is_not_repeated_until_asked(tmp_path):
    with FredServer() as server, server.in_use(tmp_path):
        server.script("GS10", "forbidden", "ok")
        store = CovariateStore(api_key="a" * 32)
        for _ in range(2):
            store.load(["GS10"], refresh=False)
        assert (len(server.requests), store.loaded) == (1, {})
        assert "403" in store.reasons(["GS10"])[0]
        assert "a" * 32 not in repr(store)
        store.load(["GS10"], refresh=True)
        assert (list(store.loaded), store.problems) == (["GS10"], {})


def test_two_files_with_one_column_name_both_stay():
    store, columns = CovariateStore(), from_file(weekly_file(["x"])).inputs.covariates
    store.add_file("one.csv", columns)
    assert store.add_file("two.csv", columns)["file:x"] == "file:x in two.csv"
    assert len(store.columns) == 2 * len(columns)


def test_a_long_series_is_thinned_without_losing_its_peaks():
    counts = simulate(Parameters(d=[1.0]), 100_000, seed=0)["count"].mask(lambda y: y.index == 54_321, 500)
    drawn = overview_chart(MSPLLAR(counts, k_regimes=1).evaluate(Parameters(d=[1.0])), Labels()).data[0]
    assert len(drawn.x) <= MOST_POINTS + 2
    assert (drawn.x[np.argmax(drawn.y)], max(drawn.y)) == (54_321, 500)


def test_the_expected_mean_square_is_what_a_true_model_gives():
    truth = Parameters([0.3, 1.0], [0.2, 0.2], [0.1, 0.5], [[0.95, 0.05], [0.05, 0.95]])
    result = MSPLLAR(simulate(truth, 40_000, seed=0)["count"]).evaluate(truth)
    found, expected = map(float, re.findall(r"\d+\.\d\d", residuals_finding(result, "one_step")))
    assert expected > 1.5
    assert found == pytest.approx(expected, rel=0.05)


def test_a_test_that_could_not_be_made_is_not_reported_as_negative():
    rows = {"effect_p_1": [0.5, np.nan, 0.01], "effect_p_2": [0.5, np.nan, np.nan], "converged": True}
    rows |= {"contagion_p_1": 0.9, "contagion_p_2": 0.01, "mse": 1.0, "aic": 1.0, "bic": 1.0}
    comparison = Comparison(pd.DataFrame(rows, pd.Index(["u", "v", "w"], name="covariate")), {}, {})
    table = covariate_comparison(comparison, MONTHS)
    assert list(table["Significant in regime"]) == ["None", "No test", "1 (no test in 2)"]
    assert list(table["Wald test puts b above 0 in regime"]) == ["2"] * 3


def test_messages_name_parameters_in_words():
    labels = Labels(titles={"file:a": "a", "BAA": "Baa yield"})
    terms = MSPLLAR([1, 2], pd.DataFrame({"file:a": [0, 1], "BAA": [1, 0]}), k_regimes=3).terms
    assert labels.in_words("d[3], gamma[1,2], file:a[1] and BAA[2]; 'BAA' is constant.", terms) == (
        "“Level (d), regime 3”, “Move from regime 1 to 2 (γ)”, “a, regime 1” and “Baa yield, regime 2”; "
        "“Baa yield” is constant."
    )
