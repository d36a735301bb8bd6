"""The likelihoods with a hidden risk, against grids and dense algebra."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import linalg, optimize, stats
from statsmodels.tsa.arima_process import arma_acf

from mspllar import MSPLLAR, Parameters
from mspllar.core import flatten
from mspllar.core.observations import INIT_GIVEN
from mspllar.models.explanations.calendar import Calendar
from mspllar.models.explanations.catalogue import OF_ONE_SERIES
from mspllar.models.explanations.rival import Rival
from mspllar.models.hidden_risk.likelihood import RiskLikelihood
from mspllar.models.hidden_risk.risks import RISKS


def likelihood_and_row(model, parameters, frailty, values):
    structure, observations = model._structure, model._observations()._replace(init=INIT_GIVEN, given_start=(0.3, 0.6))
    row = np.append(flatten(structure.coefficients(parameters)), values)
    return RiskLikelihood(structure, observations, RISKS[frailty]), row[None]


def laplace(model, parameters, first, second, moving_average, deviation):
    likelihood, row = likelihood_and_row(model, parameters, "waves", [deviation, first, second, moving_average])
    return likelihood.loglike(row)[0], *(each[0] for each in likelihood.smoothed(row))


def log_pmf(count, log_mean, phi):
    mean = np.exp(log_mean)
    return np.nan_to_num(stats.nbinom.logpmf(count, phi, phi / (phi + mean)))


def on_a_grid(counts, log_means, phi, grid, start, moves):
    """The forward algorithm, with the risk at the points of the grid."""
    weights, total = start / start.sum(), 0.0
    for count, log_mean in zip(counts, log_means, strict=True):
        weights = weights * np.exp(log_pmf(count, log_mean + grid, phi))
        total, weights = total + np.log(weights.sum()), weights / weights.sum() @ moves
    return total


def normal_moves(grid, rho, deviation):
    moves = stats.norm.pdf(grid, rho * grid[:, None], deviation)
    return moves / moves.sum(axis=1, keepdims=True)


def predictor(counts, d, a, b):
    etas = [0.3]
    for regressor in [0.6, *np.log1p(counts[:-1])]:
        etas.append(d + a * etas[-1] + b * regressor)
    return np.array(etas[1:])


def test_the_published_value_for_the_defaults(defaults):
    model = MSPLLAR(defaults, k_regimes=1, family="negbin")
    found = laplace(model, Parameters([0.707], phi=[1e8]), 0.965, 0, 0, 0.698)[0]
    assert found == pytest.approx(-727.409, abs=0.01)  # a separate, tridiagonal implementation; its grid gave -727.325


@pytest.mark.parametrize(
    ("level", "b", "phi", "rho", "deviation", "error"),
    [
        (2.5, 0.0, 1e6, 0.96, 0.65, 0.2),
        (2.5, 0.2, 5, 0.9, 0.4, 0.2),
        (300, 0.2, 200, 0.95, 0.3, 0.05),
        (0.2, 0, 1e6, 0.97, 1, 0.5),
    ],
)
def test_laplace_is_near_a_fine_grid(level, b, phi, rho, deviation, error):
    generator, risk = np.random.default_rng(0), [0.0]
    for shock in generator.normal(0, deviation * np.sqrt(1 - rho**2), 392):
        risk.append(rho * risk[-1] + shock)
    counts, d = generator.poisson(level * np.exp(risk)).astype(float), (0.8 - b) * np.log(level)
    grid = np.linspace(-7, 7, 701) * deviation
    moves = normal_moves(grid, rho, deviation * np.sqrt(1 - rho**2))
    if level > 100:  # the fixed start is far from such counts, so the lags are left out
        a, b, d = 0.0, 0.0, np.log(level)
    else:
        a = 0.2
    exact = on_a_grid(counts, predictor(counts, d, a, b), phi, grid, stats.norm.pdf(grid, 0, deviation), moves)
    model = MSPLLAR(counts, k_regimes=1, family="negbin")
    assert laplace(model, Parameters([d], [a], [b], phi=[phi]), rho, 0, 0, deviation)[0] == pytest.approx(
        exact, abs=error
    )


@given(st.integers(0, 10**6))
def test_the_kalman_passes_equal_dense_algebra(seed):
    generator = np.random.default_rng(seed)
    (first, second, theta), deviation, phi = generator.uniform(-0.9, 0.9, 3), generator.uniform(0.1, 1), 4.0
    counts = np.where(generator.random(25) < 0.15, np.nan, generator.poisson(3, 25))
    exposure, seen = generator.uniform(0.5, 2, 25), ~np.isnan(counts)
    correlations = arma_acf([1, -first * (1 - second), -second], [1, theta], 25)
    precision, base = np.linalg.inv(deviation**2 * linalg.toeplitz(correlations)), 0.8 + np.log(exposure)

    def gradient(risk):
        mean = np.exp(base + risk)
        return np.nan_to_num((counts - mean) / (1 + mean / phi)) - precision @ risk

    mode = optimize.root(gradient, np.zeros(25), tol=1e-12).x
    mean = np.exp(base + mode)
    curvature = precision + np.diag(np.nan_to_num((1 + counts / phi) * mean / (1 + mean / phi) ** 2))
    value = log_pmf(counts, base + mode, phi)[seen].sum() - mode @ precision @ mode / 2
    value += (np.linalg.slogdet(precision)[1] - np.linalg.slogdet(curvature)[1]) / 2
    model = MSPLLAR(counts, None, 1, "negbin", lags=(), feedback=False, exposure=exposure)
    found = laplace(model, Parameters([0.8], phi=[phi]), first, second, theta, deviation)
    assert found[0] == pytest.approx(value, abs=2e-3)
    assert_allclose(found[1], mode, atol=1e-4)
    assert_allclose(found[2], np.linalg.inv(curvature).diagonal(), rtol=3e-3)


def jumps(counts, rho, drift, jump, lasting, passing, rise=0.0):
    model = MSPLLAR(counts, None, 1, "negbin", lags=(), feedback=False)
    values = [drift, rho, jump, rise, lasting, passing]
    likelihood, row = likelihood_and_row(model, Parameters([1.0], phi=[50]), "jumps", values)
    return likelihood.loglike(row)[0]


def test_the_jump_filters_predictions_are_proper():
    past, dynamics = [2, 9, np.nan, 0, 4], (0.9, 0.3, 0.6, 0.1, 0.05, 0.4)
    chances = np.exp([jumps([*past, count], *dynamics) - jumps(past, *dynamics) for count in range(300)])
    assert chances.sum() == pytest.approx(1, abs=1e-9)


def test_the_jump_filter_is_near_a_grid_and_exact_without_a_risk():
    generator, (rho, drift, jump, lasting) = np.random.default_rng(1), (0.98, 0.2, 0.6, 0.03)
    step, risk = drift * np.sqrt(1 - rho**2), [0.0]
    for _ in range(199):
        risk.append(rho * risk[-1] + generator.normal(0, np.hypot(step, jump * (generator.random() < lasting))))
    counts, grid = generator.poisson(np.exp(1 + np.array(risk))), np.linspace(-4, 4, 601)
    moves = (1 - lasting) * normal_moves(grid, rho, step) + lasting * normal_moves(grid, rho, np.hypot(step, jump))
    exact = on_a_grid(counts, np.ones(200), 50, grid, stats.norm.pdf(grid, 0, np.hypot(drift, jump)), moves)
    assert jumps(counts, rho, drift, jump, lasting, 0) == pytest.approx(exact, abs=2)
    assert jumps(counts, rho, 0, 0, 0, 0) == pytest.approx(log_pmf(counts, 1.0, 50).sum())


@pytest.mark.parametrize(
    ("level", "phi", "rho", "deviation", "error"),
    [(2.5, 1e6, 0.96, 0.65, 0.1), (3000, 1e6, 0.9, 0.1, 0.1), (0.3, 3, 0.9, 1, 0.15)],
)
def test_predictions_one_step_ahead_are_near_a_fine_grid(level, phi, rho, deviation, error):
    generator, risk, step = np.random.default_rng(0), [0.0], deviation * np.sqrt(1 - rho**2)
    for shock in generator.normal(0, step, 149):
        risk.append(rho * risk[-1] + shock)
    counts, grid = generator.poisson(level * np.exp(risk)).astype(float), np.linspace(-7, 7, 701) * deviation
    counts[40:44] = np.nan
    weights, moves, means, logs = stats.norm.pdf(grid, 0, deviation), normal_moves(grid, rho, step), [], []
    for count in counts:
        weights = weights / weights.sum()
        means.append(level * weights @ np.exp(grid))
        weights = weights * np.exp(log_pmf(count, np.log(level) + grid, phi))
        logs.append(np.log(weights.sum()))
        weights = weights @ moves
    model = MSPLLAR(counts, None, 1, "negbin", lags=(), feedback=False, frailty="ar1")
    result = model.evaluate(Parameters([np.log(level)], phi=[phi], risk={"risk_sd": deviation, "risk_rho": rho}))
    assert_allclose(result.predict("one_step"), means, rtol=0.05)
    assert_allclose(result.llf_obs, logs, atol=error)


def rival_of(model, explanation):
    return Rival(model.data, (1,), Calendar(model.data), explanation)


@pytest.mark.parametrize("explanation", OF_ONE_SERIES.values(), ids=OF_ONE_SERIES)
def test_a_rivals_likelihood_owes_nothing_to_units_or_to_other_draws(explanation, defaults):
    counts, x = defaults[:90].mask(lambda y: y == 3), np.sin(np.arange(90) / 9)
    exposure = 5 + np.arange(90) / 20
    rival = rival_of(MSPLLAR(counts, x, exposure=exposure), explanation)
    normals = rival.draw(np.random.default_rng(0), 20)
    values = rival.loglike(normals)
    assert np.isfinite(values).mean() > 0.8
    assert_allclose(rival.loglike(normals[::-1][:11]), values[::-1][:11], rtol=1e-14)  # BLAS rounds by position
    assert_allclose(
        rival_of(MSPLLAR(counts, 1e4 + 30 * x, exposure=exposure / 1000), explanation).loglike(normals),
        values,
        rtol=1e-7,
    )
