import warnings

import numpy as np
import pandas as pd
import pytest

from mspllar import MSPLLAR, ConvergenceWarning, InputError, Parameters, diagnose, simulate
from mspllar.sources.examples import EXAMPLES
from tests.shared_files import shared_file

RNG = np.random.default_rng(5)
NEAR_THREE = RNG.poisson(3, 200)
NOISE = RNG.normal(size=200)


def influenza():
    return pd.read_csv(shared_file("series/influenza.csv"))["count"]


HARD = {
    "one outlier": lambda: np.where(np.arange(200) == 120, 5000, NEAR_THREE),
    "influenza": influenza,
    "influenza times 1000": lambda: influenza() * 1000,
    "five ones": lambda: np.isin(np.arange(305), [20, 90, 91, 200, 290]).astype(int),
    "nearly constant": lambda: 4 + (np.arange(150) % 37 == 0),
    "bank failures": EXAMPLES["bank_failures"].load,
}


def assert_sound_or_explained(model):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ConvergenceWarning)
        result = model.fit(starts=24)
    assert np.isfinite([result.llf, result.aic, result.mse, *result.params]).all()
    assert set(result.bse.index[result.bse.isna()]) == set(result.missing_errors)
    assert np.isfinite(result.smoothed_probabilities).all(axis=None)
    assert np.isfinite(result.forecast(3, paths=500)).all(axis=None)
    assert all(0 <= check.p_value <= 1 for check in diagnose(result).checks)
    assert result.notes or not result.missing_errors
    assert bool(caught) != result.converged
    if not result.converged:
        assert "did not converge" in result.summary()
        return result
    assert model.evaluate(result.parameters).llf == pytest.approx(result.llf, rel=1e-7)
    for step in [*1e-6 * np.eye(result.k_regimes), *-1e-6 * np.eye(result.k_regimes)]:
        values = result.parameters.to_dict() | {"d": result.parameters.d + step}
        assert model.evaluate(Parameters(**values)).llf < result.llf + 1e-4
    return result


@pytest.mark.slow
@pytest.mark.parametrize("family", ["poisson", "negbin"])
@pytest.mark.parametrize("name", HARD)
def test_hard_series_fit_soundly_or_say_why_not(name, family):
    fits = [assert_sound_or_explained(MSPLLAR(HARD[name](), k_regimes=k, family=family)) for k in (1, 2, 3)]
    assert fits[0].converged
    assert fits[0].llf <= fits[1].llf + 1e-3 <= fits[2].llf + 2e-3


def test_needless_regimes_are_explained():
    assert "fewer regimes" in " ".join(MSPLLAR(HARD["nearly constant"](), k_regimes=3).fit().notes)


@pytest.mark.parametrize("name", ["a", "<b>x</b>", "gamma", "x[1]"])
def test_any_covariate_name_works_and_a_trend_does(name):
    result = assert_sound_or_explained(MSPLLAR(NEAR_THREE, pd.DataFrame({name: np.arange(200.0) * 1e4}), 1))
    assert result.params.index.is_unique
    assert result.params["a[1]"] == result.parameters.a[0]
    assert result.params.index[-1].startswith(name)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"endog": np.zeros(100)}, "All the counts are zero"),
        ({"endog": np.full(100, 4)}, "constant"),
        ({"endog": NEAR_THREE[:20]}, "Too few observations: 20"),
        ({"endog": []}, "no counts"),
        ({"endog": [np.nan] * 50}, "no counts"),
        ({"endog": [1, -2, 3]}, "-2 at 1"),
        ({"endog": [1, 2.5, 3]}, "2.5 at 1"),
        ({"endog": [1, np.inf]}, "inf at 1"),
        ({"endog": ["one", "two"]}, "must be numbers"),
        ({"endog": np.ones((50, 2))}, "single series"),
        ({"endog": np.ones(250_001)}, "limit is 250,000"),
        ({"endog": np.tile(NEAR_THREE, 400), "method": "exact"}, "limited to 65,536 periods"),
        ({"exog": np.full(200, 0.1)}, "'x1' is constant"),
        ({"exog": pd.DataFrame({"u": NOISE, "v": NOISE**2, "w": NOISE})}, "'u' and 'w' are identical"),
        ({"exog": NOISE[:-1]}, "one row for each of the 200"),
        ({"exog": np.append(NOISE[:-1], np.nan)}, "missing at 199"),
        ({"exog": np.ones((200, 31))}, "limit is 30"),
        ({"exog": NOISE, "link": "identity"}, "never negative"),
        ({"exposure": np.zeros(200)}, "must be positive"),
        ({"k_regimes": 6}, "from 1 to 5"),
        ({"k_regimes": 2.5}, "whole number"),
        ({"family": "normal"}, "family must be one of"),
        ({"lags": (0,)}, "Each lag"),
        ({"lags": (300,)}, "too long"),
        ({"lags": (), "k_regimes": 1}, "nothing to carry"),
        ({"shared": ("rho",)}, "Cannot share 'rho'"),
        ({"shared": ("a", "b", "d")}, "regimes would not differ"),
    ],
)
def test_unusable_input_is_refused_with_its_cause(arguments, cause):
    with pytest.raises(InputError, match=cause):
        MSPLLAR(**{"endog": NEAR_THREE} | arguments).fit()


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"gamma": [[0.5, 0.4], [0.1, 0.9]]}, "sum to 1"),
        ({"gamma": np.eye(2)}, "stationary distribution"),
        ({"a": [0.5]}, "each of the 2 regimes"),
        ({"a": [0.7, 0.1]}, "a \\+ b = 1"),
        ({"d": [900, 900]}, "overflow"),
        ({"beta": [[1], [1]]}, "one column per covariate"),
        ({"phi": [1, 1]}, "negbin"),
    ],
)
def test_unusable_parameters_are_refused(values, cause):
    usable = {"d": [0, 1], "a": [0.1, 0.1], "b": [0.3, 0.3], "gamma": [[0.9, 0.1], [0.1, 0.9]]}
    with pytest.raises(InputError, match=cause):
        MSPLLAR(NEAR_THREE).evaluate(Parameters(**usable | values))


def test_explosive_simulation_is_refused():
    with pytest.raises(InputError, match="explosive"):
        simulate(Parameters([1.0], [0.9], [0.5]), 500, seed=0)


def test_dated_covariates_are_matched_by_date(defaults):
    months = pd.date_range("1980-01-01", "2020-01-01", freq="MS")
    model = MSPLLAR(defaults.to_timestamp(how="end")[::-1], pd.Series(months.year + months.month / 100, months))
    assert model.data.index.equals(defaults.index)
    assert model.data.covariates[[0, -1], 0].tolist() == [1985.01, 2017.09]
