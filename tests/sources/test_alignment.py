import math
import statistics
from importlib.metadata import distribution

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mspllar.errors import InputError
from mspllar.sources.alignment import align, prepare, unit_of
from mspllar.sources.catalogue import Covariate
from tests.shared_files import shared_file

NAN = math.nan


def series(values, start="2020-01", freq="M"):
    values = list(values)
    return pd.Series(values, pd.period_range(start, periods=len(values), freq=freq), dtype=float)


def periods(freq):
    return pd.period_range("2020-01-01", periods=12, freq=freq)


def prepared(values, index, transform="level", lag=0, summary="mean"):
    covariate = Covariate("X", "X", "", values, "your file", "", summary)
    return prepare(covariate, index, transform, lag)


def labelled(values):
    return {str(period): value for period, value in values.dropna().items()}


def weekdays(start, end):
    days = pd.period_range(start, end, freq="D")
    return pd.Series(days.day, days, dtype=float)[days.day_of_week < 5]


def test_transform_and_lag_use_values_from_outside_the_window():
    result = prepared(series([n**2 for n in range(40)], "2018-01"), periods("M"), "yearly_difference", lag=2)
    assert result["2020-01"] == 22**2 - 10**2
    assert [str(period) for period in result.index[[0, -1]]] == ["2019-03", "2021-06"]


def test_a_difference_does_not_jump_a_missing_row():
    values = series([1, 2, 4, 8, 16]).drop(pd.Period("2020-03", "M"))
    assert labelled(prepared(values, periods("M"), "difference")) == {"2020-02": 1, "2020-05": 8}


def test_a_lag_moves_which_values_must_be_positive():
    values = series([-1, 1, 2], "2019-12")
    assert prepared(values, periods("M"), "log")["2020-02"] == math.log(2)
    with pytest.raises(InputError, match="X is -1 in 2019-12"):
        prepared(values, periods("M"), "log", lag=1)


def test_incomplete_first_and_last_periods_are_dropped():
    assert labelled(prepared(series(range(2, 12), "2020-02"), periods("Q"))) == {"2020Q2": 5, "2020Q3": 8}
    assert labelled(prepared(series(range(1, 90), "2020-01-02", "D"), periods("M"))) == {"2020-02": 45}


def test_weekends_and_new_year_do_not_make_a_month_incomplete():
    # 2020-02-28 was the month's last weekday.
    values = weekdays("2020-01-02", "2020-02-28")
    means = {"2020-01": statistics.mean(values[:22]), "2020-02": statistics.mean(values[22:])}
    assert labelled(prepared(values, periods("M"))) == pytest.approx(means)
    assert list(labelled(prepared(values[:-1], periods("M")))) == ["2020-01"]


def test_a_period_needs_half_its_values():
    values = series([1, NAN, 3, 4, NAN, NAN, 7, 8, 9])
    assert labelled(prepared(values, periods("Q"))) == {"2020Q1": 2, "2020Q3": 8}


def test_a_week_counts_towards_the_period_it_ends_in():
    weeks = series(range(1, 11), "2020-01-04", "W-SAT")
    assert labelled(prepared(weeks, periods("M"))) == {"2020-01": 2.5, "2020-02": 7}
    shifted = prepared(weeks, periods("W-SUN"))
    assert (str(shifted.index[0]), shifted.tolist()) == ("2019-12-30/2020-01-05", weeks.tolist())


def test_coarser_data_are_spread():
    result = prepared(series([1, NAN, 3], freq="Q"), periods("M"))
    pd.testing.assert_series_equal(result, series([1, 1, 1, NAN, NAN, NAN, 3, 3, 3]), check_names=False)
    weekly = prepared(series([1, 2]), periods("W-SUN"))
    assert [weekly[pd.Period(day, "W-SUN")] for day in ("2020-02-02", "2020-02-03")] == [1, 2]


def test_daily_counts_get_fridays_value_over_the_weekend():
    assert prepared(weekdays("2020-01-02", "2020-01-06"), periods("D")).tolist() == [2, 3, 3, 3, 6]


def test_undated_data_match_by_position():
    result = prepared(pd.Series([1.0, 2, 4, 8]), pd.RangeIndex(4), "difference", lag=1)
    sample = align(pd.Series([5.0, 6, 7, 8]), {"X": result})
    assert (sample.counts.tolist(), sample.exog["X"].tolist()) == ([7, 8], [1, 2])
    assert "position 0 to 1" in sample.notes[0]


@pytest.mark.parametrize(
    ("values", "options", "reason"),
    [
        (pd.Series([1.0, 2]), {}, "X is undated and the counts are monthly"),
        (series([1, 2]), {"lag": -1}, "from 0 to 366"),
        (series([NAN, math.inf]), {}, "too few values"),
        (series([1, 2]), {"transform": "yearly_growth"}, "too few values"),
        (series([1, 2]), {"summary": "volatility"}, "needs a daily price index"),
        (series([1, -2], freq="D"), {"summary": "return"}, "not always positive"),
    ],
)
def test_prepare_refuses_in_words(values, options, reason):
    with pytest.raises(InputError, match=reason):
        prepared(values, periods("M"), **options)


def test_unit():
    covariate = Covariate("X", "X", "tonnes", series([1]), "your file", "")
    assert unit_of(covariate, "yearly_difference") == "change over a year, tonnes"


@pytest.fixture(scope="module")
def sp500():
    path = distribution("arch").locate_file("arch/data/sp500/sp500.csv.gz")
    return pd.read_csv(path, index_col=0, parse_dates=True)["Close"].to_period("D")


@pytest.mark.parametrize("summary", ["return", "volatility"])
def test_monthly_market_statistics_match_an_independent_computation(sp500, summary):
    table = pd.read_csv(shared_file("fred/sp500_monthly_statistics.csv"), index_col=0, parse_dates=True)
    expected = table.to_period("M").loc["1999-02":"2018-12", f"annualised_{summary}"]
    result = prepared(sp500, periods("M"), summary=summary)
    # The table has three decimals.
    pd.testing.assert_series_equal(result, expected, check_names=False, atol=1e-3)


def test_market_statistics_at_other_frequencies(sp500):
    quarter = 400 * math.log(sp500["2008-12-31"] / sp500["2008-09-30"])
    assert prepared(sp500, periods("Q"), summary="return")["2008Q4"] == pytest.approx(quarter)
    closes = sp500[:"2008-10-10"].tolist()[-22:]
    volatility = 100 * math.sqrt(252) * statistics.stdev(np.diff(np.log(closes)))
    assert prepared(sp500, periods("D"), summary="volatility")["2008-10-12"] == pytest.approx(volatility)
    daily_return = 100 * 12 * math.log(closes[-1] / closes[0])
    assert prepared(sp500, periods("D"), summary="return")["2008-10-10"] == pytest.approx(daily_return)


def test_trimming_and_filling_are_spelled_out():
    counts = series([0, 1, 2, 3, NAN, 5, 6, 7, 8, 9])
    late = series([1, 2, NAN, NAN, 5, NAN, 7, 8], "2020-03")
    exposure = series(range(10, 18), "2020-02")
    sample = align(counts, {"late": late}, exposure)
    pd.testing.assert_series_equal(sample.counts, counts["2020-03":"2020-09"])
    assert sample.exog["late"].tolist() == [1, 2, 2, 2, 5, 5, 7]
    assert sample.exposure.tolist() == list(range(11, 18))
    assert sample.notes == (
        "Left out 2020-01 to 2020-02 (2 months) at the start of the sample: "
        "late has no value for 2020-01 to 2020-02; the exposure has no value for 2020-01.",
        "Left out 2020-10 (1 month) at the end of the sample: the exposure has no value for 2020-10.",
        "Carried the last earlier value forward where late has no value for 2020-05 to 2020-06, 2020-08.",
    )


def test_a_missing_row_of_counts_becomes_a_missing_count():
    sample = align(series([1, 2, 3]).iloc[[0, 2]], {})
    assert (sample.counts.isna().tolist(), sample.exog.shape, sample.notes) == (
        [False, True, False],
        (3, 0),
        (),
    )


def test_a_hole_at_the_windows_start_is_filled_from_before_it():
    assert align(series([1, 2]), {"X": series([7, NAN, 9], "2019-12")}).exog["X"].tolist() == [7, 9]


def test_a_long_hole_is_refused_unless_it_is_at_the_edge():
    holed = {"X": series([1, NAN, NAN, NAN, NAN, 6, 7])}
    with pytest.raises(InputError, match=r"X has no value for 2020-02 to 2020-05\. Only holes of up to 3 months"):
        align(series(range(7)), holed)
    assert align(series(range(4), "2020-04"), holed).exog["X"].tolist() == [6, 7]


def test_very_many_holes_are_summed_up():
    (note,) = align(series(range(61)), {"X": series([1, NAN] * 30 + [1])}).notes
    assert note.endswith("2023-12 and 6 more within 2024-02 to 2024-12.")


@pytest.mark.parametrize(
    ("columns", "reason"),
    [
        ({"X": series([1, 2], "1990-01")}, "X has no value for 2020-01 to 2020-04"),
        ({"X": series([])}, "X has no value for 2020-01 to 2020-04"),
        ({"X": series([1, 2]), "Y": series([1, 2], "2020-03")}, "No period has"),
        ({"X": series([1, 2], freq="Q")}, "same periods as the counts"),
        ({f"X{n}": series([1]) for n in range(31)}, "At most 30"),
    ],
)
def test_align_refuses_in_words(columns, reason):
    with pytest.raises(InputError, match=reason):
        align(series(range(4)), columns)


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.lists(st.integers(0, 3), min_size=1, max_size=8), st.integers(-3, 3))
def test_each_value_is_the_latest_one_known_at_the_time(holes, offset):
    # Each value is its own position, so it shows where it was taken from.
    values = [0]
    for hole in holes:
        values += [NAN] * hole + [len(values) + hole]
    counts = series(range(len(values) + 6), pd.Period("2020-01", "M") + offset)
    if offset >= len(values):
        return
    sample = align(counts, {"X": series(values)})
    positions = range(max(offset, 0), len(values))
    assert sample.exog["X"].tolist() == [np.nanmax(values[: position + 1]) for position in positions]
    assert sample.counts.tolist() == [position - offset for position in positions]


@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.lists(st.integers(1, 99), min_size=3, max_size=20), st.integers(0, 3))
def test_spreading_and_aggregating_again_changes_nothing(values, lag):
    monthly = prepared(series(values, freq="Q"), periods("M"))
    result = prepared(monthly, periods("Q"), lag=lag)
    assert (result.index[0], result.tolist()) == (pd.Period("2020Q1") + lag, pytest.approx(values))


def test_business_days_take_lags_and_changes_over_the_weekend():
    days = pd.period_range("2021-01-01", periods=40, freq="D")
    open_days = days[days.day_of_week < 5]
    daily = Covariate("x", "x", "", pd.Series(days.day_of_year, days, dtype=float), "", "")
    column = prepare(daily, open_days[5:], "difference", lag=1)
    sample = align(pd.Series(1.0, open_days[5:]), {"x": column})
    assert sample.exog.index.equals(open_days[5:])
    assert sample.exog.x.tolist() == [3 if day.day_of_week == 1 else 1 for day in open_days[5:]]
