"""Paths of a hidden risk and its counts, from where the filter leaves off. All the draws move together."""

from collections.abc import Iterator, Sequence

import numpy as np

from mspllar.core import Floats, Observations
from mspllar.core.hidden import arma, jumps
from mspllar.core.missing import expected_regressor
from mspllar.core.simulation import LARGEST_MEAN
from mspllar.forecasting import Forecaster, SimulatedPaths, draw_labels
from mspllar.models.frailty.likelihood import RiskLikelihood
from mspllar.models.switching.model import SwitchingModel
from mspllar.samples.dataset import Dataset

_TINY = 1e-300
_FREE_LEAP = np.log(2)  # docs/hidden-risk.md gives the evidence


def _gaussian_risks(dynamics: Floats, end: Floats, generator: np.random.Generator) -> Iterator[Floats]:
    """Each argument has a column for each path."""
    x1, x2, p11, p12, p22 = end
    one, two = generator.standard_normal((2, len(x1)))
    x2 = x2 + p12 / np.sqrt(p11 + _TINY) * one + np.sqrt((p22 - p12**2 / (p11 + _TINY)).clip(0)) * two
    x1, spread = x1 + np.sqrt(p11) * one, np.sqrt(dynamics[arma.NOISE])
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

    rho, lasting, rise = dynamics[jumps.MEMORY], dynamics[jumps.LASTING], dynamics[jumps.RISE]
    risk = end[0] + log_gamma(end[2])
    while True:
        chance, jump = generator.random(len(risk)), rise + log_gamma(dynamics[jumps.JUMP])
        jump = np.minimum(jump, np.maximum(record - risk, _FREE_LEAP))
        yield risk + jump * (chance < lasting + dynamics[jumps.PASSING])
        risk = rho * (risk + jump * (chance < lasting)) - lasting * rise
        risk = risk + log_gamma(dynamics[jumps.DRIFT] * (1 - rho**2))


class RiskOrigin:
    """The state at each of the `rows`, which take the paths in turn."""

    def __init__(self, likelihood: RiskLikelihood, ahead: Observations, rows: Floats, record_rate: float) -> None:
        self._structure, self._risk, self._ahead, self._rows = likelihood.structure, likelihood.risk, ahead, rows
        self._last = likelihood.filtered(rows, slice(-1, None))
        self._etas = self._last.log_means[:, 0] - likelihood.observations.log_exposure[-1]
        self._records = np.log(record_rate) - self._etas

    def simulate(self, positions: Floats, generator: np.random.Generator, contagion: bool = True) -> SimulatedPaths:
        structure, ahead, drawn = self._structure, self._ahead, np.arange(len(positions)) % len(self._rows)
        stack = structure.sizes.unflatten(self._rows[drawn])
        d, a, b, beta, shape = (block[:, 0] for block in (stack.d, stack.a, stack.b, stack.beta, stack.shape))
        dynamics = self._risk.dynamics(self._rows[:, structure.sizes.total :])[drawn].T
        if self._risk.jumps:
            risks = _jumping_risks(dynamics, self._last.end[drawn].T, self._records[drawn], generator)
        else:
            risks = _gaussian_risks(dynamics, self._last.end[drawn].T, generator)
        eta, regressors, counts, means = self._etas[drawn], list(self._last.regressors[drawn].T), [], []
        for covariates, exposure, risk in zip(ahead.covariates, ahead.exposure, risks, strict=False):
            eta = d + a * eta + beta @ covariates + sum(b[:, k] * regressors[-lag] for k, lag in enumerate(ahead.lags))
            log_rate = np.minimum(eta + risk, np.log(LARGEST_MEAN / exposure))
            means.append(np.exp(log_rate) * exposure)
            counts.append(structure.family.draw(generator, means[-1], shape))
            if contagion or not ahead.longest_lag:
                regressors.append(structure.predictor.lag_transform(counts[-1], exposure))
            else:
                regressors.append(expected_regressor(structure.form(), log_rate, np.log(exposure), tuple(shape.T))[0])
        shapes = None if contagion else np.repeat(shape[:, None], len(means), axis=1)
        return SimulatedPaths(np.column_stack(counts), np.column_stack(means), shapes, draw_labels(self._rows)[drawn])


class RiskForecaster(Forecaster[RiskOrigin]):
    def __init__(self, model: SwitchingModel, likelihood: RiskLikelihood, longer: Dataset, estimated: bool) -> None:
        super().__init__(model.data, longer, model._structure.family, estimated)
        self._likelihood, self._ahead = likelihood, model.with_data(self.ahead)._observations()
        self._record_rate = model.data.largest_rate if estimated else np.inf

    def origin(self, coefficients: Floats) -> RiskOrigin:
        return RiskOrigin(self._likelihood, self._ahead, np.atleast_2d(coefficients), self._record_rate)

    def origins(self, rows: Floats) -> Sequence[RiskOrigin]:
        return [self.origin(rows)]

    def row_by_row(self, rows: Floats, positions: Floats, generator: np.random.Generator) -> SimulatedPaths:
        """All at once, since each period of a simulation has a cost of its own, however few the paths."""
        paths = self.origin(rows).simulate(positions.repeat(len(rows)), generator, contagion=False)
        assert paths.shapes is not None
        assert paths.draws is not None
        order = np.argsort(np.arange(len(paths.counts)) % len(rows), kind="stable")
        return SimulatedPaths(paths.counts[order], paths.means[order], paths.shapes[order], paths.draws[order])
