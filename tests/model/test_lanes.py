"""The arithmetic in lanes, and that a lane's result owes nothing to the others."""

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal, assert_array_max_ulp
from scipy import stats

from mspllar import MSPLLAR, Parameters
from mspllar.core import Form, Sizes, lanes, trellis
from mspllar.core.objective import GRADIENT, INFORMATION
from mspllar.core.predictor import expected_regressor
from mspllar.models.switching.estimation.objective import Objective
from mspllar.models.switching.estimation.search import random_starts
from tests.model.twins import pair_filter, random_case

seeds = st.integers(0, 10**6)
UNIFORM = np.random.default_rng(0).uniform(-1, 1, 20_000)


def in_lanes(function, values):
    """`function` compiled, on values that fill the lanes of a block of coefficients."""

    @numba.njit(fastmath={"contract"}, error_model="numpy")
    def run(blocks):
        for k in range(len(blocks.beta[0])):
            blocks.beta[0, k] = function(blocks.beta[0, k])

    sizes = Sizes(1, 0, -(-len(values) // lanes.WIDTH), 0)
    blocks = sizes.in_lanes(np.ones((sizes.total, lanes.WIDTH)))
    blocks.beta.flat[: len(values)] = values
    run.compile((numba.typeof(blocks),))(blocks)
    return blocks.beta.ravel()[: len(values)]


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("exp", [*UNIFORM**3 * 708, 0, -np.inf, -800, 800, np.inf]),
        ("log", [*np.exp(UNIFORM**3 * 700), 1, 0, np.inf]),
        ("log1p", [*np.exp(UNIFORM * 60), *UNIFORM * 0.9, 0, np.inf]),
    ],
)
def test_elementary_functions_are_within_two_units_in_the_last_place(name, values):
    found = in_lanes(getattr(lanes, name), [*values, np.nan])
    with np.errstate(all="ignore"):
        assert_array_max_ulp(found[:-1], getattr(np, name)(values), 2)
    assert np.isnan(found[-1])


@pytest.mark.parametrize("alpha", [0, 1e-8, 0.3, 20])
@pytest.mark.parametrize("mean", [1e-9, 0.02, 3, 900])
def test_a_missing_counts_stand_in_is_its_expectation(mean, alpha):
    support = np.arange(1_000_000)
    counts = stats.nbinom(1 / alpha, 1 / (1 + alpha * mean)) if alpha > 1e-8 else stats.poisson(mean)
    found = expected_regressor(Form(int(alpha > 0), False, False, 1), np.log(mean), 0.0, (alpha, 0.0))[0]
    assert found == pytest.approx(counts.pmf(support) @ np.log1p(support), rel=1e-7, abs=1e-12)


@settings(max_examples=15)
@given(seeds, st.sampled_from(["ehg", "transposed"]))
def test_every_lane_agrees_with_the_literal_filter(seed, method):
    case, generator = random_case(seed), np.random.default_rng(seed)
    sets = [Parameters(**case.p.to_dict() | {"d": case.p.d * generator.uniform(0.5, 2)}) for _ in range(11)]
    expected = [pair_filter(type(case)(**vars(case) | {"p": p}), method == "transposed")["llf"] for p in sets]
    assert_allclose(case.model(method=method).loglike(sets), expected, rtol=1e-9)


@given(seeds)
def test_a_result_does_not_depend_on_its_company(seed):
    objective = Objective(random_case(seed, 40).model())
    starts = random_starts(objective, 19, np.random.default_rng(seed))
    starts[3] *= 1e6  # a lane that overflows
    together, alone = objective.evaluate(starts, INFORMATION), objective.evaluate(starts[[12]], INFORMATION)
    for name in ("values", "gradients", "informations"):
        assert_array_equal(getattr(together, name)[12], getattr(alone, name)[0])
    assert_array_equal(objective.maximise(starts)[12].theta, objective.maximise(starts[[12]])[0].theta)


@pytest.mark.parametrize("seed", range(8))
def test_one_lane_gives_what_eight_do(seed, monkeypatch):
    case = random_case(seed)
    objective = Objective(case.model())
    theta = objective.theta(objective.structure.coefficients(case.p))[None]
    wide = objective.evaluate(theta, INFORMATION)
    monkeypatch.setattr(trellis, "_MOST_BYTES", 0)
    Objective(MSPLLAR([1, 2, 0])).evaluate(np.full((1, 8), 0.1), GRADIENT)  # displaces the workspace that is kept
    assert not objective.is_wide
    narrow = objective.evaluate(theta, INFORMATION)
    for name in ("values", "gradients", "informations"):
        assert_allclose(getattr(narrow, name), getattr(wide, name), rtol=1e-10, atol=1e-10)


@pytest.mark.parametrize("phi", [None, [50.0, 2000.0]])
def test_huge_counts_in_every_lane(phi):
    y = np.array([5e9, 5.01e9, np.nan, 1, 3, 4.99e9])
    model = MSPLLAR(y, family="poisson" if phi is None else "negbin", lags=(), feedback=False)
    sets = [Parameters([k / 10, np.log(5e9)], gamma=[[0.9, 0.1], [0.2, 0.8]], phi=phi) for k in range(9)]

    def forward(p):
        mean, logs = np.exp(p.d), np.log(p.delta)
        counts = stats.poisson(mean) if phi is None else stats.nbinom(p.phi, p.phi / (p.phi + mean))
        for count in y:
            logs = np.logaddexp.reduce(logs[:, None] + np.log(p.gamma)) + np.nan_to_num(counts.logpmf(count))
        return np.logaddexp.reduce(logs)

    assert_allclose(model.loglike(sets), [*map(forward, sets)], rtol=0, atol=2e-4)  # the terms are near 1e11
