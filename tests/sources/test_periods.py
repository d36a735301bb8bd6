import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mspllar.errors import InputError
from mspllar.sources.periods import complete, infer_periods

SPACINGS = {
    "D": "D",
    "B": "D",
    "W-MON": "W-SUN",
    "W-SUN": "W-SAT",
    "MS": "M",
    "ME": "M",
    "BME": "M",
    "WOM-3FRI": "M",
    "QS": "Q-DEC",
    "BQE": "Q-DEC",
    "YS": "Y-DEC",
    "YE-JUN": "Y-DEC",
}


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.sampled_from(list(SPACINGS)), st.integers(0, 9000), st.sets(st.integers(5, 29), max_size=15))
def test_frequency_survives_gaps_and_order(spacing, offset, dropped):
    dates = pd.date_range(pd.Timestamp("1990-01-01") + pd.Timedelta(offset, "D"), periods=30, freq=spacing)
    dates = dates.delete(list(dropped))[::-1]
    assert infer_periods(dates).equals(dates.to_period(SPACINGS[spacing]))


def test_time_zone_is_dropped_without_moving_the_date():
    dates = pd.date_range("2020-01-01", periods=3, freq="MS", tz="Asia/Tokyo")
    assert list(infer_periods(dates).astype(str)) == ["2020-01", "2020-02", "2020-03"]


def test_a_holiday_does_not_turn_weeks_into_days():
    fridays = pd.date_range("2020-03-06", periods=10, freq="7D")
    moved = fridays.where(fridays != "2020-04-10", pd.Timestamp("2020-04-09"))
    assert infer_periods(moved).start_time.equals(fridays)


@pytest.mark.parametrize(
    ("dates", "message"),
    [
        (pd.date_range("2020", periods=50, freq="h"), "times of day"),
        (pd.date_range("2020", periods=50, freq="14D"), "14 days"),
        (pd.date_range("2020", periods=5, freq="28D"), "28 days"),
        (pd.date_range("2020", periods=5, freq="6MS"), "6 months"),
        (pd.DatetimeIndex(["2020-01-01"]), "two different dates"),
        (pd.DatetimeIndex(["2020-01-01", None]), "number 2 is missing"),
    ],
)
def test_unusable_dates(dates, message):
    with pytest.raises(InputError, match=message):
        infer_periods(dates)


def monthly(*months):
    return pd.Series(range(len(months)), index=pd.PeriodIndex(months, freq="M"))


def test_complete_sorts_and_fills():
    filled = complete(monthly("2020-04", "2020-01", "2020-02"))
    assert filled.index.equals(pd.period_range("2020-01", "2020-04", freq="M"))
    np.testing.assert_array_equal(filled, [1, 2, np.nan, 0])


def test_complete_refuses_repeats():
    with pytest.raises(InputError, match="month 2020-01 appears more than once"):
        complete(monthly("2020-01", "2020-01").to_frame())


def test_complete_refuses_a_vast_span():
    with pytest.raises(InputError, match="the limit is 250,000"):
        complete(pd.Series([1, 2], index=pd.PeriodIndex.from_ordinals([0, 2_500_000], freq="D")))
