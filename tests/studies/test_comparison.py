import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from mspllar import MSPLLAR, InputError, Parameters, simulate
from mspllar.studies import compare_regimes, forward_selection, screen_covariates


@pytest.fixture(scope="module")
def simulated():
    """Simulated counts that depend on `strong` and `weak`, and not on `noise`."""
    exog = pd.DataFrame(np.random.default_rng(3).normal(size=(400, 3)), columns=["noise", "weak", "strong"])
    truth = Parameters(d=[0.8], a=[0.2], b=[0.3], beta=[[0.0, 0.12, 0.3]])
    return simulate(truth, 400, exog, seed=1)["count"], exog


def test_regimes_are_counted_and_never_fit_worse(defaults):
    table = compare_regimes(MSPLLAR(defaults)).table
    assert table.parameters.tolist() == [3, 8, 15]
    assert table.df.tolist() == [390, 385, 378]
    assert_allclose(table.llf, [-731.143, -716.463, -711.118], atol=0.01)
    assert_allclose(table.bic, -2 * table.llf + np.log(393) * table.parameters)


def test_a_model_too_large_for_the_sample_is_skipped_with_its_reason(defaults):
    comparison = compare_regimes(MSPLLAR(defaults[:30]))
    assert list(comparison.results) == [1, 2]
    assert "Too few observations" in comparison.skipped[3]


def test_a_screened_row_is_the_fit_of_that_covariate_alone(simulated):
    counts, exog = simulated
    table = screen_covariates(MSPLLAR(counts, exog.assign(flat=1.0))).table
    alone = MSPLLAR(counts, exog[["weak"]]).fit()
    assert list(table.index) == ["", "noise", "weak", "strong"]
    assert table.llf["weak"] == pytest.approx(alone.llf, rel=1e-9)
    assert table.effect_2["weak"] == alone.params["weak[2]"]
    assert table.contagion_p_2["weak"] == alone.contagion_test().p_value[2]
    assert (table.llf >= table.llf[""] - 1e-6).all()
    assert table.aic.idxmin() == "strong"


def test_forward_selection_finds_the_true_covariates_in_order_and_stops(simulated):
    steps = forward_selection(MSPLLAR(*simulated, k_regimes=1), "bic")
    assert list(steps.table.index) == ["", "strong", "weak"]
    assert steps.results["weak"].data.covariate_names == ("strong", "weak")
    assert steps.table.bic.is_monotonic_decreasing
    assert steps.table.contagion_p_1["weak"] < 0.001


def test_kept_covariates_are_in_every_model(simulated):
    results = screen_covariates(MSPLLAR(*simulated, k_regimes=1), keep=["strong"]).results
    assert [result.data.covariate_names for result in results.values()] == [
        ("strong",),
        ("strong", "noise"),
        ("strong", "weak"),
    ]


def test_there_must_be_candidates(defaults):
    with pytest.raises(InputError, match="no covariates to compare"):
        screen_covariates(MSPLLAR(defaults))
