"""Indexes that are not dates, and still say something about time."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mspllar import MSPLLAR, InputError

FILES = Path(__file__).parents[1] / "inputs" / "agencies"
NEWEST_FIRST = pd.read_csv(FILES / "years_newest_first.csv", index_col="year").defaults
PANEL = pd.read_csv(FILES / "panel_two_sectors.csv", index_col=["sector", "month"]).defaults


@pytest.mark.parametrize("label", [int, str, float])
@pytest.mark.parametrize("name", ["year", None])
def test_years_are_put_in_order_and_an_absent_one_is_missing(label, name):
    counts = NEWEST_FIRST.drop(2010).rename(index=label).rename_axis(name)
    result = MSPLLAR(counts, k_regimes=1).fit()
    expected = MSPLLAR(NEWEST_FIRST.mask(NEWEST_FIRST.index == 2010).to_numpy()[::-1], k_regimes=1).fit()
    assert (result.llf, result.forecast(1).index.tolist()) == (expected.llf, [2025])


def test_covariates_go_by_their_years_or_else_row_by_row():
    x = pd.Series(np.arange(1990.0, 2030) % 7, range(1990, 2030), name="x")
    for given in (x, x[NEWEST_FIRST.index].to_numpy()):
        assert MSPLLAR(NEWEST_FIRST, given).data.covariates[:, 0].tolist() == x.loc[1995:2024].tolist()


def test_later_years_may_skip_one():
    result = MSPLLAR(NEWEST_FIRST, k_regimes=1).fit().append(pd.Series([9, 4], [2027, 2026]))
    assert result.counts.loc[2025:].fillna(-1).tolist() == [-1, 4, 9]


@pytest.mark.parametrize("labels", [range(1900, 2020, 10), [1500, 1501, 1507, 1530, 1531, 1590, *range(1600, 1606)]])
def test_a_census_and_the_row_numbers_of_a_filter_gain_no_gaps(labels):
    assert len(MSPLLAR(pd.Series([3, 1, 4] * 4, labels)).data.counts) == 12


@pytest.mark.parametrize("counts", [PANEL, PANEL.swaplevel().sort_index(), PANEL.rename_axis([None, None])])
def test_several_series_on_one_index_are_refused_with_what_to_do(counts):
    with pytest.raises(InputError, match=r"holds 2 series.*\.xs\('A', level="):
        MSPLLAR(counts)


def test_one_series_on_two_levels_is_taken():
    assert str(MSPLLAR(PANEL[["A"]]).data.index[-1]) == "2020-12"
    by_month = pd.Series([3, 1, 4] * 8, pd.MultiIndex.from_product([[2020, 2021], range(1, 13)]))
    for counts in (by_month, by_month[::-1]):
        assert MSPLLAR(counts).data.counts.tolist() == by_month.tolist()


def test_business_days_newest_first():
    days = pd.bdate_range("2021-01-04", periods=40)
    counts, x = pd.Series([3, 1, 4, 2] * 10, days), pd.Series(np.arange(40.0) % 7, days, name="x")
    assert MSPLLAR(counts[::-1], x[::-1]).data.covariates[:, 0].tolist() == x.tolist()
