"""Dates, names and categories in what a Python caller passes."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

from mspllar import MSPLLAR, Parameters
from mspllar.errors import DataWarning, InputError

MONTHS = pd.date_range("2000-01-01", periods=120, freq="MS")


def simulated(index, seed=0):
    generator = np.random.default_rng(seed)
    exog = pd.DataFrame(generator.normal(size=(len(index), 2)), index, ["x", "z"])
    return pd.Series(generator.poisson(np.exp(1.5 + 0.6 * exog.x - 0.2 * exog.z)), index), exog


def static(counts, exog, **options):
    return MSPLLAR(counts, exog, k_regimes=1, feedback=False, **options)


@pytest.mark.parametrize(
    "labels",
    [
        MONTHS.date,
        MONTHS.strftime("%Y-%m-%d"),
        MONTHS.strftime("%Y-%m"),
        MONTHS.strftime("%Y-%m-%dT00:00:00+01:00"),
        MONTHS.astype(object),
        MONTHS.to_period("M").astype(object),
        pd.Index(MONTHS.date, dtype="date32[pyarrow]"),
    ],
)
def test_any_index_of_dates_is_dated(labels):
    counts, exog = simulated(labels)
    data = static(counts.drop(counts.index[[5, 6]]), exog[::-1]).data
    assert data.index.equals(MONTHS.to_period("M"))
    np.testing.assert_array_equal(data.covariates, exog)
    np.testing.assert_array_equal(data.counts, counts.mask(np.isin(np.arange(120), [5, 6])))


def test_dates_on_no_calendar_are_labels_only_if_in_order():
    counts, exog = simulated(pd.date_range("2020", periods=30, freq="14D").date)
    assert static(counts, exog).data.index.equals(counts.index)
    with pytest.raises(InputError, match="14 days"):
        static(counts, exog[::-1])


def test_business_days_have_no_weekends_and_may_skip_holidays():
    days = pd.bdate_range("2021-01-04", "2021-06-25")
    counts, exog = simulated(days.drop("2021-04-02"))
    result = static(counts, exog, exposure=counts * 0 + 2).fit()
    assert result.data.index.equals(days.to_period("D"))
    assert (result.nobs, np.isnan(result.data.counts).sum()) == (len(counts), 1)

    later_counts, later = simulated(pd.bdate_range("2021-06-28", periods=7))
    assert result.forecast(7, later).index.equals(later.index.to_period("D"))
    longer = result.append(later_counts[:5], later[:5], exposure=[2] * 5)
    assert list(longer.forecast(exog=later[5:]).index.astype(str)) == ["2021-07-05", "2021-07-06"]
    saturday = pd.Series([1], pd.DatetimeIndex(["2021-06-26"]))
    with pytest.raises(InputError, match="2021-06-26, at a weekend"):
        result.append(saturday, [[0, 0]], exposure=[2])


@pytest.mark.parametrize("table", [pd.DataFrame, pl.from_pandas, lambda frame: frame.to_dict("list")])
def test_covariates_go_by_name(table):
    counts, exog = simulated(pd.RangeIndex(120))
    result, swapped = static(counts, table(exog)).fit(), table(exog[["z", "x"]])
    assert result.data.covariate_names == ("x", "z")
    other = static(counts, swapped)
    assert other.evaluate(result.parameters).params["x[1]"] == result.params["x[1]"]
    assert other.loglike(result.parameters) == pytest.approx(result.llf)
    assert result.apply(pl.Series(counts), swapped).llf == pytest.approx(result.llf)
    expected = result.forecast(3, exog[:3].to_numpy())
    pd.testing.assert_frame_equal(result.forecast(3, table(exog[["z", "x"]][:3])), expected)
    with pytest.raises(InputError, match=r"given \(x, w\) must be the model's \(x, z\)"):
        result.forecast(3, table(exog[:3].rename(columns={"z": "w"})))


def test_an_array_goes_by_position_and_must_fit():
    counts, exog = simulated(pd.RangeIndex(50))
    result = static(counts, exog.set_axis(["x2", "x1"], axis=1)).fit()
    assert result.apply(counts, exog.to_numpy()).llf == pytest.approx(result.llf)
    with pytest.raises(InputError, match="must be the model's"):
        result.forecast(1, [[0, 0, 0]])


def test_parameters_for_other_covariates():
    counts, exog = simulated(pd.RangeIndex(50))
    named = Parameters(d=[1.0], beta={"z": [-0.2], "x": [0.6]})
    assert static(counts, exog).evaluate(named).parameters.beta.tolist() == [[0.6, -0.2]]
    with pytest.raises(InputError, match="are for the covariates z, x, and the model has x, w"):
        static(counts, exog.set_axis(["x", "w"], axis=1)).evaluate(named)
    with pytest.warns(DataWarning, match="matched in that order"):
        static(counts, exog.set_axis(["u", "w"], axis=1)).evaluate(named)


@pytest.mark.parametrize(
    "column", [pd.Categorical, list, lambda labels: pd.Categorical(labels, ["a", "b", "c", "unused"])]
)
def test_a_categorical_becomes_dummies(column):
    counts, exog = simulated(pd.RangeIndex(120))
    labels = np.resize(list("abc"), 120).tolist()
    result = static(counts, exog.assign(kind=column(labels))).fit()
    by_hand = exog.join(pd.get_dummies(pd.Series(labels), "kind", "=", drop_first=True))
    pd.testing.assert_series_equal(result.params, static(counts, by_hand).fit().params)
    future = pl.DataFrame({"kind": ["c"], "x": [0.0], "z": [0.0]}, {"kind": pl.Categorical, "x": float, "z": float})
    assert result.forecast(exog=future).equals(result.forecast(1, [[0, 0, 0, 1]]))
    with pytest.raises(InputError, match="'kind' is 'd', which the model has not seen"):
        result.forecast(1, {"kind": ["d"], "x": [0], "z": [0]})


@pytest.mark.parametrize(
    ("column", "message"),
    [
        (MONTHS, "'when' .* holds dates"),
        (MONTHS.date, "'when' .* holds dates"),
        (MONTHS.strftime("%Y-%m-%d"), "'when' .* holds dates"),
        (["1.5"] * 119 + ["1,5"], "'when' mixes numbers with text such as '1,5'"),
        ([f"firm {k}" for k in range(120)], "'when' needs 2 to 31 categories, and has 120"),
    ],
)
@pytest.mark.parametrize("table", [pd.DataFrame, pl.from_pandas])
def test_columns_that_are_refused_by_name(column, message, table):
    counts, exog = simulated(pd.RangeIndex(120))
    with pytest.raises(InputError, match=message):
        static(counts, table(exog.assign(when=column)))


@pytest.mark.parametrize(
    "label", [pd.Timestamp("2010-01-31"), pd.Timestamp("2010-01-01").date(), "2010-01-01", "2010-01"]
)
def test_one_dated_row_forecasts_one_step(label):
    result = static(*simulated(MONTHS)).fit()
    row = pd.DataFrame({"z": [1.0], "x": [2.0]}, [label])
    assert result.forecast(exog=row).equals(result.forecast(1, [[2.0, 1.0]]))
