import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks.calibration.latest import calendar_factors, court_series, latest_trial, panel_trial
from mspllar import MSPLLAR, InputError
from mspllar.forecasting.latest import clear_drift, steps_to_end_of_next_year
from mspllar.models.explanations.calendar import Calendar
from mspllar.sources.calendar_terms import calendar_terms, clear_seasons, continued_terms
from mspllar.studies import calendar_years, weigh_evidence

MONTHS = pd.period_range("2005-01", "2024-12", freq="M")


def test_court_days_are_those_of_the_calendar_and_carry_on():
    days = pd.date_range("2005-01-01", "2024-12-31")
    tally = pd.crosstab(days.to_period("M"), days.day_of_week)
    extra = tally.sub(tally.mean(axis=1), axis=0).to_numpy()[:, :5]
    assert calendar_terms(MONTHS, 0, False, weekdays=5).to_numpy() == pytest.approx(extra)
    assert calendar_terms(MONTHS, 0, False, weekdays=1).to_numpy()[:, 0] == pytest.approx(extra.sum(axis=1))
    for weekdays in (1, 5):
        terms = calendar_terms(MONTHS, 1, False, weekdays=weekdays, nonnegative=True)
        assert terms.min(axis=None) >= 0
        pd.testing.assert_frame_equal(continued_terms(terms[:-12], MONTHS[-12:]), terms[-12:])


def test_a_fifth_tuesday_is_found_and_expected():
    counts = pd.Series(np.random.default_rng(0).poisson(500 * calendar_factors(MONTHS)), MONTHS)
    assert clear_seasons(counts).weekdays == 5
    ahead = weigh_evidence(MSPLLAR(counts), other_priors=False).predictive(12).mean
    assert ahead.to_numpy() == pytest.approx(500 * calendar_factors(ahead.index), rel=0.04)


@pytest.mark.parametrize("level", [0.1, 3, 300])
def test_chance_is_seldom_taken_for_a_calendar(level):
    draws = np.random.default_rng(0).poisson(level, (60, 96))
    assert sum(any(Calendar(MSPLLAR(pd.Series(each, MONTHS[:96])).data).seasons) for each in draws) <= 7


def test_the_latest_count_of_plain_poisson_counts():
    counts = pd.Series([*np.random.default_rng(0).poisson(20, 239), 35], MONTHS)
    latest = MSPLLAR(counts, k_regimes=1, lags=(), feedback=False).fit().latest()
    twin = stats.poisson(counts.mean())
    assert (latest.lower, latest.expected, latest.upper) == tuple(twin.ppf([0.05, 0.5, 0.95]))
    assert latest.chance == pytest.approx(twin.sf(34), rel=1e-3)
    assert latest.unusual


def test_what_was_expected_is_what_a_fit_without_the_count_expects():
    counts, rise = court_series(200, np.random.default_rng(1), MONTHS[:120])
    counts.iloc[-1] += rise
    latest = weigh_evidence(MSPLLAR(counts), other_priors=False).latest()
    before = weigh_evidence(MSPLLAR(counts[:-1]), other_priors=False).predictive(1).quantiles([0.05, 0.5, 0.95])
    # Reweighting the draws leaves at most a tenth of the surprise in them.
    assert [latest.lower, latest.expected, latest.upper] == pytest.approx(before.iloc[0].tolist(), abs=rise / 10)


def test_a_steady_rate_is_seldom_said_to_move_and_a_rising_one_is():
    random = np.random.default_rng(0)
    steady = 100 * calendar_factors(MONTHS)
    drifts = [clear_drift(pd.Series(random.poisson(steady), MONTHS), None, 12) for _ in range(60)]
    assert sum(each is not None for each in drifts) <= 6
    growth = pd.Series(1.5 ** (np.arange(-239, 1).clip(-24) / 12), MONTHS)
    rising = pd.Series(random.poisson(20 * steady * growth), MONTHS)
    assert clear_drift(rising, None, 12).change == pytest.approx(0.5, abs=0.1)
    assert clear_drift(rising, growth, 12) is None


@pytest.mark.parametrize(("end", "years"), [("2017-09", [2016, 2017, 2018]), ("2016-12", [2016, 2017, 2018])])
def test_a_year_is_the_count_so_far_and_the_forecast_of_the_rest(defaults, end, years):
    counts = defaults[:end]
    forecast = MSPLLAR(counts, k_regimes=1).fit().predictive(steps_to_end_of_next_year(counts.index))
    table = calendar_years(counts, forecast)
    assert table.index.tolist() == years
    assert table.loc[2016].tolist() == [43] * 4
    assert table["mean"].sum() == pytest.approx(counts["2016":].sum() + forecast.mean.sum())
    assert table.upper[2018] == forecast.last(12).total_quantiles([0.95]).item()
    assert 2016 not in calendar_years(counts.mask(counts.index == "2016-03"), forecast).index
    with pytest.raises(InputError, match="follows on"):
        calendar_years(counts[:-1], forecast)


@pytest.mark.slow
def test_ordinary_months_are_seldom_unusual_and_rises_are():
    trials = [*(latest_trial(100, seed) for seed in range(8)), *map(panel_trial, range(4))]
    found = pd.DataFrame(trials).sum()
    assert found["ordinary, called unusual"] <= 2
    assert found["a rise, caught"] >= 8
