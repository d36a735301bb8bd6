"""loglike, score, append and apply."""

from typing import get_args

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal, assert_series_equal

from mspllar import MSPLLAR, InputError, Parameters
from mspllar.models.switching.result import Chart
from tests.model.twins import Case, pair_filter, random_case


@given(st.integers(0, 10**6), st.sampled_from(["ehg", "transposed"]))
def test_loglike_and_score_in_the_users_units(seed, method):
    case = random_case(seed)
    model = case.model(method=method)
    params = model.evaluate(case.p).params
    values, steps = params[model.param_names].to_numpy(), 1e-6 * np.eye(model.k_params)
    forms = [case.p, params, values, [case.p], params.to_frame().T, [values]]
    assert_allclose(np.hstack([*map(model.loglike, forms)]), pair_filter(case, method == "transposed")["llf"])
    differences = (model.loglike(values + steps) - model.loglike(values - steps)) / 2e-6
    assert list(model.score(case.p).index) == model.param_names
    assert_allclose(model.score(case.p), differences, rtol=2e-5, atol=2e-5)


def test_a_shared_coefficient_is_one_parameter(defaults):
    shared = MSPLLAR(defaults, shared=("a",))
    result = shared.fit()
    apart = MSPLLAR(defaults).score(result.parameters)
    assert "a[2]" not in shared.param_names
    assert abs(apart["a[1]"]) > 0.01
    assert shared.score(result.params)["a[1]"] == pytest.approx(apart["a[1]"] + apart["a[2]"], abs=1e-8)


def test_loglike_follows_the_method_and_knows_where_it_is_undefined(defaults, two_regimes):
    assert MSPLLAR(defaults, method="exact").loglike(two_regimes.parameters) == two_regimes.exact.llf
    for change in ({"gamma[1,2]": -0.1}, {"gamma[1,2]": 1.2}, {"d[1]": 900, "d[2]": 900}):
        outside = pd.Series(dict(two_regimes.params) | change)
        assert two_regimes.model.loglike(outside) == -np.inf
        with pytest.raises(InputError, match="no gradient"):
            two_regimes.model.score(outside)
    for wrong, cause in (([1, 2], "a finite value for each"), (two_regimes.params[1:], "lack a")):
        with pytest.raises(InputError, match=cause):
            two_regimes.model.loglike(wrong)


@pytest.fixture(scope="module")
def economy(defaults):
    time = np.arange(len(defaults))
    exog = pd.DataFrame({"slow": np.sin(time / 20) + time / 200, "fast": np.cos(time / 7)}, defaults.index)
    exposure = pd.Series(900.0 + time, defaults.index)
    return MSPLLAR(defaults[:"2010"], exog, exposure=exposure).fit(), exog, exposure


def test_append_continues_the_filter(defaults, economy):
    result, exog, exposure = economy
    longer = result.append(defaults["2011":], exog[["fast", "slow"]], exposure=exposure)
    assert_frame_equal(longer.filtered_probabilities[:"2010"], result.filtered_probabilities, check_exact=True)
    assert_series_equal(longer.bse, result.bse)
    assert (longer.converged, longer.nobs) == (True, 393)

    class StartingFromTheSample(Case):
        def start(self):
            return Case(self.y, self.p, self.x[: result.nobs], self.exposure).start()

    twin = StartingFromTheSample(defaults.to_numpy(), result.parameters, exog.to_numpy(), exposure.to_numpy())
    assert longer.llf == pytest.approx(pair_filter(twin)["llf"], abs=1e-8)
    ahead = result.forecast(1, exog, exposure=exposure)["mean"].iloc[0]
    assert longer.predict("one_step")["2011-01"] == pytest.approx(ahead)

    first = defaults["2011-01":"2011-01"].to_timestamp()
    rest = defaults["2011-02":].to_numpy(), exog["2011-02":].to_numpy()
    in_two = result.append(first, exog, exposure=exposure).append(*rest, exposure=exposure["2011-02":].to_numpy())
    assert_series_equal(in_two.llf_obs, longer.llf_obs)


def test_append_leaves_skipped_periods_missing(defaults):
    longer = MSPLLAR(defaults[:"2010"], k_regimes=1).fit().append(defaults["2011-04":])
    assert list(longer.counts.index[longer.counts.isna()].astype(str)) == ["2011-01", "2011-02", "2011-03"]


def test_apply_is_evaluate_with_the_fits_errors(defaults, economy):
    result, exog, exposure = economy
    applied = result.apply(defaults["2011":], exog[["fast", "slow"]].assign(other=np.nan), exposure=exposure)
    assert applied.llf == MSPLLAR(defaults["2011":], exog, exposure=exposure).evaluate(result.parameters).llf
    assert_frame_equal(applied.conf_int(), result.conf_int())
    assert str(applied.forecast(1).index[0]) == "2017-10"


def test_unsuitable_new_data_are_refused(defaults, economy):
    (result, exog, exposure), later = economy, defaults["2011":]
    for call, cause in (
        (lambda: result.append(defaults["2010":], exog, exposure=exposure), "must follow the sample"),
        (lambda: result.append(later, exog), "need one"),
        (lambda: result.append(later, exposure=exposure), r"\(none\) must be the model's \(slow, fast\)"),
        (lambda: result.append(later.resample("Q").sum(), exog, exposure=exposure), "differ in frequency"),
        (lambda: result.append([], exog, exposure=exposure), "no new counts"),
        (lambda: result.apply(later, exog.set_axis(["u", "v"], axis=1), exposure=exposure), "must be the model's"),
        (lambda: result.apply(-later, exog, exposure=exposure), "whole numbers"),
    ):
        with pytest.raises(InputError, match=cause):
            call()


def test_renumbering_changes_only_the_numbers(two_regimes):
    swapped = two_regimes.renumbered((2, 1))
    assert_allclose(swapped.smoothed_probabilities, two_regimes.smoothed_probabilities[[2, 1]], atol=1e-10)
    assert swapped.bse["gamma[1,2]"] == pytest.approx(two_regimes.bse["gamma[2,1]"], rel=1e-4)
    assert swapped.parameters.b[0] == two_regimes.parameters.b[1]
    assert isinstance(swapped.parameters, Parameters)


def test_statsmodels_habits(defaults, two_regimes):
    expected = pair_filter(Case(defaults.to_numpy(), two_regimes.parameters))["one_step_mean"]
    assert_allclose(two_regimes.fittedvalues, expected)
    assert_allclose(two_regimes.resid, defaults - expected)


def test_a_summary_is_text_that_a_notebook_shows_as_a_table(defaults):
    summary = MSPLLAR(defaults.rename("<i>"), pd.Series(np.arange(393), name="<b>x"), 1).fit().summary()
    assert isinstance(summary, str)
    assert repr(summary) == summary.as_text() == summary
    html = summary._repr_html_()
    assert ("<i>" in html, "<b>" in html, "<th>&lt;b&gt;x[1]</th>" in html, html.count("<tr>")) == (
        False,
        False,
        True,
        5,
    )


def test_each_chart_is_one_call(defaults):
    wave = pd.Series(np.sin(np.arange(393) / 9), name="wave")
    result = MSPLLAR(defaults, wave, exog_tvtp=wave, feedback=False).fit()
    sizes = {kind: len(result.plot(kind).data) for kind in get_args(Chart)}
    assert min(sizes.values()) >= 2
    assert_allclose(result.plot("switching", "wave").data[2].y, result.switching_chances("wave")[1, 2, "estimate"])
    with pytest.raises(InputError, match="kind must be one of"):
        result.plot("pie")


def test_a_bare_array_of_covariates_may_stand_beside_dated_counts(defaults, economy):
    result, exog, exposure = economy
    named, bare = (
        result.append(defaults["2011":], each, exposure=exposure) for each in (exog, exog["2011":].to_numpy())
    )
    assert named.llf == bare.llf
