"""One model's likelihood in the optimiser's units, where rates and covariates are near 1 in size."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mspllar.core.arrays import FEEDBACK, FIRST_LAG, LEVEL, Floats, Problem, Stopping, Tape, new_tape
from mspllar.core.objective import loglike
from mspllar.core.optimiser import climb
from mspllar.model.dataset import Dataset, count_fields, observations
from mspllar.model.layout import layout_of
from mspllar.model.parameters import Parameters
from mspllar.model.posterior import by_regime, smoothed_weights
from mspllar.model.specification import Specification

# Distances from stationarity: twice the log-likelihood that a Newton step would still gain.
FINE, ROUGH = 1e-10, 1e-5
STATIONARY = 1e-7
BINNED_STATIONARY = 1e-3  # binning makes the gradient itself this uncertain
_BINNING_NOISE = 0.3  # over the number of bins: how much the log-likelihood jumps as bins shift


class Optimum(NamedTuple):
    theta: Floats
    llf: float
    converged: bool


class Likelihood:
    """Rescaling is exact: it changes d and beta, and neither the likelihood nor any other parameter."""

    def __init__(self, data: Dataset, specification: Specification, bins: int = 1) -> None:
        self.data, self.specification, self.bins = data, specification, bins
        self.layout = layout_of(specification, data.covariate_names)
        shared, first = specification.shared_columns(data.covariate_names), specification.first_covariate
        self.centres = self.scales = np.empty(0)
        covariates = data.covariates
        if data.covariate_names:
            sizes = np.maximum(abs(covariates).max(axis=0), 1e-300)
            spreads = (covariates / sizes).std(axis=0)
            self.scales = sizes * np.where(spreads > 0, spreads, 1.0)
            # A shift moves into d, which it cannot do if d is bounded, or shared while the shift is not.
            movable = [LEVEL not in shared or first + k in shared for k in range(len(sizes))]
            self.centres = covariates.mean(axis=0) * movable * (specification.link == "log")
            covariates = (covariates - self.centres) / self.scales
        exposure = np.ones(len(data.counts)) if data.exposure is None else data.exposure
        counts = data.observed
        dynamics = range(FEEDBACK if specification.feedback else FIRST_LAG, first)
        rescalable = specification.link == "identity" or LEVEL not in shared or shared.issuperset(dynamics)
        self.rate = float(max(counts.sum(), 1) / len(counts) / exposure.mean()) if rescalable else 1.0
        scaled = observations(specification, data.counts, covariates, exposure * self.rate)
        self.problem = Problem(scaled, specification.variant(bins), self.layout.space)
        self._stationary = STATIONARY if bins == 1 else BINNED_STATIONARY
        self._noise = 4e-16 * float(counts.sum()) * np.log(counts.max() + 3) + 1e-14 * len(counts)

    def new_tape(self) -> Tape:
        return new_tape(self.problem.observations, self.problem.variant, self.layout.regimes)

    def _level_shift(self, rows: Floats, beta: Floats) -> Floats:
        reversion = 1 - rows[..., FEEDBACK : self.specification.first_covariate].sum(axis=-1)
        return reversion * np.log(self.rate) - beta @ self.centres

    def in_user_units(self, rows: Floats) -> Floats:
        rows = rows.copy()
        beta = rows[..., self.specification.first_covariate : -1]
        beta /= self.scales
        if self.specification.link == "identity":
            beta *= self.rate
            rows[..., LEVEL] *= self.rate
        else:
            rows[..., LEVEL] += self._level_shift(rows, beta)
        return rows

    def theta(self, parameters: Parameters) -> Floats:
        rows = self.specification.coefficients(parameters, len(self.scales))
        beta = rows[:, self.specification.first_covariate : -1]
        if self.specification.link == "identity":
            beta /= self.rate
            rows[:, LEVEL] /= self.rate
        else:
            rows[:, LEVEL] -= self._level_shift(rows, beta)
        beta *= self.scales
        return self.layout.pack(rows, parameters.gamma)

    def coefficients(self, theta: Floats) -> tuple[Floats, Floats]:
        """The rows, in the user's units, and gamma, for one theta or a stack of them."""
        # Rounding may leave an estimate a hair outside a bound.
        rows, gamma = self.layout.unpack(theta.round(13))
        if self.specification.link == "identity":
            rows = np.maximum(rows, 0.0)
        return self.in_user_units(rows), gamma

    def parameters(self, theta: Floats) -> Parameters:
        return self.specification.parameters(*self.coefficients(theta))

    def with_counts(self, series: Floats) -> list[Problem]:
        """The same problem, in the same units, for each row of `series`."""
        frame = self.problem.observations
        fields = count_fields(self.specification, series, frame.exposure)
        return [self.problem._replace(observations=frame._replace(**each)) for each in fields]

    def evaluate(self, theta: Floats, tape: Tape) -> float:
        """The log-likelihood. The run stays on the tape."""
        return loglike(self.problem, tape, np.array(theta))

    def climb(
        self, start: Floats, tape: Tape | None = None, tolerance: float = FINE, problem: Problem | None = None
    ) -> Optimum:
        """A local search from `start`, on this problem or one with other counts or fewer free parameters."""
        theta, size = np.array(start), len(start)
        evaluations = 30 * size + 100 if tolerance > FINE else 100 * size + 500
        stopping = Stopping(tolerance, self._noise, evaluations)
        if self.bins > 1:
            stopping = Stopping(0.1 * BINNED_STATIONARY, _BINNING_NOISE / self.bins, 6 * size + 30)
        llf, distance, _ = climb(problem or self.problem, tape or self.new_tape(), theta, stopping)
        return Optimum(theta, llf, bool(distance <= max(self._stationary, tolerance)))

    def admits(self, parameters: Parameters) -> bool:
        """Whether the parameters satisfy the constraints."""
        restated = self.parameters(self.theta(parameters)).to_dict()
        given = parameters.to_dict()
        return all(np.allclose(np.ravel(restated[name]), np.ravel(given[name]), 1e-6, 1e-7) for name in given)

    def is_stationary(self, theta: Floats) -> bool:
        return bool(climb(self.problem, self.new_tape(), theta, Stopping(0.0, 0.0, 0))[1] <= self._stationary)

    def in_order(self, theta: Floats) -> Floats:
        """The same fit with regimes ordered by b, or by mean level where b is absent, shared or tied."""
        rows, gamma = self.layout.unpack(theta)
        contagion = rows[:, FIRST_LAG : self.specification.first_covariate].sum(axis=1).round(9)
        if all(low < high for low, high in pairwise(contagion.tolist())):
            return theta
        tied = len(set(contagion)) < len(contagion)
        order = np.lexsort((self._levels(theta) if tied else contagion, contagion))
        return self.layout.pack(rows[order], gamma[order][:, order])

    def _levels(self, theta: Floats) -> Floats:
        tape = self.new_tape()
        self.evaluate(theta, tape)
        variant = self.problem.variant
        weights = smoothed_weights(variant, tape)[1:]
        moments = by_regime(weights * tape.components["eta"][1:], variant).sum(axis=0)
        return moments / np.maximum(by_regime(weights, variant).sum(axis=0), 1e-300)
