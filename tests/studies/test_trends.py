"""A covariate that trends, beside counts that do. The data are SIMULATED."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from benchmarks.calibration import covariates
from mspllar import MSPLLAR, studies
from mspllar.analysis.url import from_query, to_query
from mspllar.sources.calendar_terms import needs_trend
from tests.analyses import from_url

MONTHS = pd.period_range("2015-01", periods=96, freq="M")
_NOISE = np.random.default_rng(0).normal(size=(2, 96))
HISTORY = pd.DataFrame({"index": 100 + np.linspace(0, 30, 96) + 0.3 * _NOISE[0], "cycle": _NOISE[1]}, MONTHS)


@pytest.mark.parametrize("scale", [1e-200, 1.0, -1e200])
def test_trending_depends_on_no_unit(scale):
    assert (needs_trend(scale * HISTORY), needs_trend(scale * HISTORY[["cycle"]])) == (True, False)


def test_time_itself_or_a_constant_or_nothing_needs_no_trend():
    tables = HISTORY.assign(time=np.arange(96)), 0 * HISTORY + 3, HISTORY[[]]
    assert [needs_trend(each) for each in tables] == [False] * 3


def test_a_replay_repeats_the_changes_of_what_trends_and_the_values_of_the_rest():
    path, episode = studies.replayed(HISTORY, 12, "2016-01"), HISTORY["2015-12":"2016-12"]
    assert_allclose(path["cycle"], episode["cycle"][1:])
    assert_allclose(np.diff(path["index"], prepend=HISTORY["index"].iloc[-1]), np.diff(episode["index"]))


def test_a_replay_keeps_a_falling_rate_above_zero_and_a_switch_on_or_off():
    history = pd.DataFrame({"rate": np.linspace(9, 0.1, 96), "law": np.arange(96) >= 48}, MONTHS, dtype=float)
    path = studies.replayed(history, 12, "2018-06")
    assert (path.rate.min(), {*path.law}) == (0, {0, 1})


def test_the_mean_of_what_trends_is_its_trend_line():
    end = studies.returned_to_mean(HISTORY, 12).iloc[-1]
    assert end.tolist() == pytest.approx([130 + 12 * 30 / 95, HISTORY["cycle"].mean()], abs=0.2)


def test_the_dashboards_model_gets_a_trend_unless_it_is_refused():
    query = {"v": "3", "regimes": "1", "covariates": "CORE_CPI~level~0"}
    assert "Trend[1]" in from_url(**query).result.params
    assert "Trend[1]" not in from_url(**query, trend="0").result.params
    assert "Trend[1]" not in from_url(v="3", regimes="1").result.params
    assert to_query(from_query(query | {"trend": "0"})[0])["trend"] == "0"


@pytest.mark.slow
def test_the_screen_finds_the_real_cycle_and_not_the_index():
    log_mean = np.linspace(2.5, 3.3, 96) + 0.15 * HISTORY["cycle"]
    counts = pd.Series(np.random.default_rng(1).poisson(np.exp(log_mean)), MONTHS)
    found = studies.weigh_covariates(MSPLLAR(counts, HISTORY))
    assert list(found.clear.items()) == [("cycle", True), ("index", False)]
    assert found.lower["cycle"] < 100 * np.expm1(0.15 * HISTORY["cycle"].std()) < found.upper["cycle"]
    assert found.gain["cycle"] > 3 > found.gain["index"]


@pytest.mark.slow
def test_a_panel_seldom_credits_a_drifting_index():
    assert sum(covariates.is_credited_in_a_panel("drift", seed) for seed in range(1000, 1008)) <= 1
