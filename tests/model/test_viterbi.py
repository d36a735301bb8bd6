import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from mspllar import MSPLLAR, Parameters, simulate
from mspllar.models.switching import viterbi
from tests.model.twins import Case, random_case, weigh_paths

ROUND = Parameters(d=[0.5, 1.0, 1.5], gamma=[[0.6, 0.4, 0], [0, 0.6, 0.4], [0.4, 0, 0.6]])


def shortfall(case):
    """How much less probable the path is than the best of all, on the log scale."""
    (paths, weights), found = weigh_paths(case), case.model().evaluate(case.p).viterbi().to_numpy() - 1
    return np.log(weights.max() / weights[(paths == found).all(axis=1)][0])


@given(st.integers(0, 10**6), st.sampled_from([2, 3]))
def test_without_feedback_it_is_the_best_of_all_paths(seed, regimes):
    assert shortfall(random_case(seed, 8, regimes, missing=False, feedback=False)) < 1e-10


def test_with_feedback_the_bins_find_what_one_survivor_misses(monkeypatch):
    truth = Parameters([0.05, 0.3], [0.95, 0.4], [0.0, 0.4], [[0.7, 0.3], [0.3, 0.7]])
    cases = [Case(simulate(truth, 14, seed=seed)["count"].to_numpy(float), truth) for seed in range(30)]
    assert max(map(shortfall, cases)) < 1e-10
    monkeypatch.setattr(viterbi, "_MOST_BINS", 1)
    assert max(map(shortfall, cases)) > 1e-3


@pytest.mark.parametrize("seed", range(3))
def test_a_hidden_markov_model_agrees_with_hmmlearn(seed):
    truth = Parameters([0.2, 1.1, 1.9], gamma=np.random.default_rng(seed).dirichlet([2, 2, 2], 3) / 2 + np.eye(3) / 2)
    y, peer = simulate(truth, 800, seed=seed)["count"].to_numpy(), pytest.importorskip("hmmlearn.hmm").PoissonHMM(3)
    peer.startprob_, peer.transmat_, peer.lambdas_ = truth.delta, truth.gamma, np.exp(truth.d)[:, None]
    ours = MSPLLAR(y, k_regimes=3, lags=(), feedback=False).evaluate(truth)
    assert ours.viterbi().tolist() == (peer.decode(y[:, None])[1] + 1).tolist()
    assert_allclose(ours.predict("viterbi"), np.exp(truth.d)[ours.viterbi() - 1])


def test_it_takes_no_impossible_move_where_the_most_probable_regimes_do():
    y = simulate(ROUND, 400, seed=0)["count"].astype(float)
    result = MSPLLAR(y.mask(y.index % 17 == 3), k_regimes=3, lags=(), feedback=False).evaluate(ROUND)
    least = [ROUND.gamma[path[:-1], path[1:]].min() for path in np.array([result.regimes, result.viterbi()]) - 1]
    assert least == [0, 0.4]
