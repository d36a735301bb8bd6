import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mspllar.errors import InputError
from mspllar.sources.calendar_terms import calendar_terms
from mspllar.sources.transforms import TRANSFORMS, apply_transform, transformed_unit

QUARTERS = pd.period_range("2000Q1", periods=6, freq="Q")


@pytest.mark.parametrize(
    ("key", "last", "unit"),
    [
        ("level", 30, "%"),
        ("log", math.log(30), "log of %"),
        ("difference", 5, "change over one period, percentage points"),
        ("growth", 20, "% growth over one period"),
        ("yearly_difference", 18, "change over a year, percentage points"),
        ("yearly_growth", 150, "% growth over a year"),
    ],
)
def test_values_and_units(key, last, unit):
    values = pd.Series([10.0, 12, 15, 20, 25, 30], QUARTERS)
    assert apply_transform(values, key, QUARTERS).iloc[-1] == pytest.approx(last)
    assert transformed_unit("%", key) == unit


@pytest.mark.parametrize(("freq", "steps"), [("D", 365), ("W", 52), ("M", 12), ("Q", 4), ("Y", 1)])
def test_a_year_follows_the_frequency(freq, steps):
    index = pd.period_range("1900", periods=400, freq=freq)
    assert apply_transform(pd.Series(np.arange(400.0), index), "yearly_difference", index).iloc[-1] == steps


def test_refusals():
    undated = pd.Series([1.0, 2, 3])
    with pytest.raises(InputError, match="needs dates"):
        apply_transform(undated, "yearly_growth", undated.index)
    with pytest.raises(InputError, match=", ".join(TRANSFORMS)):
        apply_transform(undated, "square", undated.index)


def test_a_non_positive_value_matters_only_where_it_is_used():
    values = pd.Series([0.0, 2, 3, 4, 5, 6], QUARTERS, name="X")
    with pytest.raises(InputError, match="X is 0 in 2000Q1"):
        apply_transform(values, "yearly_growth", QUARTERS[4:])
    assert apply_transform(values, "yearly_growth", QUARTERS[5:]).dropna().tolist() == [200]
    assert apply_transform(values, "log", QUARTERS[1:]).isna().tolist() == [True] + [False] * 5


def test_calendar_values():
    terms = calendar_terms(pd.period_range("2001-01", periods=12, freq="M"), 1, True)
    assert terms.loc["2001-04"].to_dict() == pytest.approx({"Season sin 1": 1, "Season cos 1": 0, "Trend": 1.25})
    assert calendar_terms(pd.RangeIndex(5, 8), 0, True)["Trend"].tolist() == [5, 6, 7]
    assert calendar_terms(QUARTERS, 0, True, origin=QUARTERS[0])["Trend"].tolist()[:2] == [0, 0.25]
    assert calendar_terms(QUARTERS, 0, False).shape == (6, 0)


@pytest.mark.parametrize(
    ("freq", "harmonics", "columns"), [("Q", 2, 3), ("Q-NOV", 5, 3), ("M", 9, 11), ("W", 3, 6), ("D", 3, 6)]
)
def test_no_seasonal_term_is_constant_or_redundant(freq, harmonics, columns):
    terms = calendar_terms(pd.period_range("2000", periods=400, freq=freq), harmonics, False)
    assert terms.shape[1] == columns
    assert np.linalg.matrix_rank(terms.assign(constant=1), tol=1e-6) == columns + 1


@pytest.mark.parametrize("index", [pd.RangeIndex(9), pd.period_range("2000", periods=9, freq="Y")])
def test_seasons_need_several_periods_a_year(index):
    with pytest.raises(InputError, match=r"counts are (undated|annual)"):
        calendar_terms(index, 1, False)


def test_a_trend_that_cannot_be_nonnegative_is_refused():
    with pytest.raises(InputError, match="negative in 1850"):
        calendar_terms(pd.period_range("1850", periods=9, freq="Y"), 0, True, nonnegative=True)


@settings(derandomize=True, deadline=None, max_examples=30)
@given(st.sampled_from("DWMQ"), st.integers(1901, 2030), st.integers(1, 39), st.booleans())
def test_calendar_terms_depend_on_the_date_alone(freq, year, split, nonnegative):
    index = pd.period_range(f"{year}-11-20", periods=60, freq=freq)
    whole = calendar_terms(index, 2, True, nonnegative=nonnegative)
    pd.testing.assert_frame_equal(calendar_terms(index[split:], 2, True, nonnegative=nonnegative), whole[split:])
    assert (np.diff(whole["Trend"]) > 0).all()
    assert not nonnegative or (whole >= 0).all(axis=None)
