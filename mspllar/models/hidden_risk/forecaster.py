"""Paths of a hidden risk and its counts, from where the filter leaves off. All the draws move together."""

from collections.abc import Iterator

import numpy as np

from mspllar.core import Floats, Integers, Observations
from mspllar.core.hidden import arma, jumps
from mspllar.core.predictor import expected_regressor
from mspllar.core.simulation import LARGEST_MEAN
from mspllar.forecasting.forecaster import Origin, SimulatedPaths
from mspllar.models.hidden_risk.likelihood import RiskLikelihood

_TINY = 1e-300
_FREE_LEAP = np.log(2)  # docs/hidden-risk.md gives the evidence


def _gaussian_risks(dynamics: Floats, end: Floats, generator: np.random.Generator) -> Iterator[Floats]:
    """Each argument has a column for each path."""
    x1, x2, p11, p12, p22 = end
    one, two = generator.standard_normal((2, len(x1)))
    x2 = x2 + p12 / np.sqrt(p11 + _TINY) * one + np.sqrt((p22 - p12**2 / (p11 + _TINY)).clip(0)) * two
    x1 = x1 + np.sqrt(p11) * one
    spread = np.sqrt(dynamics[arma.NOISE])
    moving_average = dynamics[arma.NOISE + 1] / (dynamics[arma.NOISE] + _TINY)
    while True:
        yield x1
        shock = spread * generator.standard_normal(len(x1))
        x1, x2 = dynamics[arma.FIRST] * x1 + x2 + shock, dynamics[arma.SECOND] * x1 + moving_average * shock


def _jumping_risks(dynamics: Floats, end: Floats, record: Floats, generator: np.random.Generator) -> Iterator[Floats]:
    """A collapse teaches the model that jumps are large. A large leap upward therefore stops at the `record` risk."""

    def log_gamma(variance: Floats) -> Floats:
        """Of a gamma with mean 1. The filter learns of a fall only from counts, so none is far below zero."""
        return np.log(generator.gamma(1 / (variance + 1e-12), variance + 1e-12) + 1e-3)

    rho = dynamics[jumps.MEMORY]
    lasting = dynamics[jumps.LASTING]
    rise = dynamics[jumps.RISE]
    risk = end[0] + log_gamma(end[2])
    while True:
        chance = generator.random(len(risk))
        jump = rise + log_gamma(dynamics[jumps.JUMP])
        jump = np.minimum(jump, np.maximum(record - risk, _FREE_LEAP))
        yield risk + jump * (chance < lasting + dynamics[jumps.PASSING])
        risk = rho * (risk + jump * (chance < lasting)) - lasting * rise
        risk = risk + log_gamma(dynamics[jumps.DRIFT] * (1 - rho**2))


class RiskOrigin(Origin):
    def __init__(self, likelihood: RiskLikelihood, ahead: Observations, rows: Floats, record_rate: float) -> None:
        self._structure = likelihood.structure
        self._risk = likelihood.risk
        self._ahead = ahead
        self.rows = rows
        self.family = likelihood.structure.family
        self._last = likelihood.filtered(rows, slice(-1, None))
        self._etas = self._last.log_means[:, 0] - likelihood.observations.log_exposure[-1]
        self._records = np.log(record_rate) - self._etas

    def simulate(self, drawn: Integers, generator: np.random.Generator, contagion: bool) -> SimulatedPaths:
        structure = self._structure
        ahead = self._ahead
        stack = structure.sizes.unflatten(self.rows[drawn])
        d, a, b, beta, shape = (block[:, 0] for block in (stack.d, stack.a, stack.b, stack.beta, stack.shape))
        dynamics = self._risk.dynamics(self.rows[:, structure.sizes.total :])[drawn].T
        if self._risk.jumps:
            risks = _jumping_risks(dynamics, self._last.end[drawn].T, self._records[drawn], generator)
        else:
            risks = _gaussian_risks(dynamics, self._last.end[drawn].T, generator)
        eta = self._etas[drawn]
        regressors = list(self._last.regressors[drawn].T)
        counts = []
        means = []
        for covariates, exposure, risk in zip(ahead.covariates, ahead.exposure, risks, strict=False):
            eta = d + a * eta + beta @ covariates + sum(b[:, k] * regressors[-lag] for k, lag in enumerate(ahead.lags))
            log_rate = np.minimum(eta + risk, np.log(LARGEST_MEAN / exposure))
            means.append(np.exp(log_rate) * exposure)
            counts.append(structure.family.draw(generator, means[-1], shape))
            if contagion or not ahead.longest_lag:
                regressors.append(structure.predictor.lag_transform(counts[-1], exposure))
            else:
                regressors.append(expected_regressor(structure.form(), log_rate, np.log(exposure), tuple(shape.T))[0])
        shapes = np.repeat(shape[:, None], len(means), axis=1)
        return SimulatedPaths(np.column_stack(counts), np.column_stack(means), shapes)
