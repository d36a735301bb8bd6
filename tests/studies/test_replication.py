import numpy as np
import pytest
from numpy.testing import assert_allclose

from mspllar import MSPLLAR
from mspllar.sources.catalogue import load_covariates
from mspllar.studies import monte_carlo, replication
from mspllar.studies.replication import DEFAULT, PRINTED, TRANSPOSED
from tests.fred_server import FredServer
from tests.shared_files import shared_file


@pytest.fixture(scope="module")
def fits():
    return replication.refits()


def test_the_transposed_filter_reproduces_the_printed_tables(fits):
    aic = replication.comparison_table(fits).aic.unstack()
    assert aic[PRINTED].tolist() == [1469.40, 1450.05, 1460.76]
    assert_allclose(aic[TRANSPOSED], aic[PRINTED], atol=0.7)
    estimates = replication.estimates_table(fits, 2)
    assert_allclose(estimates[TRANSPOSED, "estimate"], estimates[PRINTED, "estimate"], atol=0.01)


def test_the_likelihoods_at_the_printed_estimates():
    literal = [
        [-731.70, -731.88, -731.78, -731.79],
        [-717.03, -717.07, -726.82, -723.22],
        [-717.38, -717.09, -722.78, -721.54],
    ]
    assert_allclose(replication.likelihood_table(), literal, atol=0.01)


def test_contagion_is_in_one_regime_under_every_method(fits, defaults):
    for result in (fits[TRANSPOSED][2], fits[DEFAULT][2], MSPLLAR(defaults, method="exact").fit()):
        assert result.contagion_test().contagion.tolist() == [False, True]


def test_the_printed_mean_and_variance_are_those_from_1980():
    table = replication.figures_table()
    from_1980 = table.filter(like="from 1980", axis=0)
    assert_allclose(from_1980.recomputed, from_1980.paper, atol=0.01)
    assert_allclose(table.filter(like="long-run", axis=0).recomputed, [1.22, 7.75, 23.0], rtol=0.01)


@pytest.mark.parametrize("nobs", [500, 1000])
def test_case_1_has_the_papers_standard_errors(nobs):
    ours = monte_carlo(replication.CASES[1], nobs).table()
    assert_allclose(ours.se, replication.printed("simulation").loc[1, nobs].se[ours.index], rtol=0.15)


def test_the_covariate_table_shows_both_and_leaves_a_gap_for_what_is_missing(tmp_path):
    with FredServer(shared_file("fred")) as server, server.in_use(tmp_path):
        table = replication.covariate_table(load_covariates(["INDPRO", "BAA"])[0])
    assert table[PRINTED, "aic"]["BAA"] == 1446.10
    assert list(table[DEFAULT, "aic"].dropna().index) == ["INDPRO", "BAA"]
    assert np.all(table[DEFAULT, "aic"].dropna() <= 2 * 716.463 + 2 * 10)
