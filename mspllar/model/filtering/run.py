"""A run of the filter at one set of coefficients. It alone reads the kernels' trellis, and only the first lane."""

from dataclasses import dataclass

import numpy as np

from mspllar.core.arrays import Floats, Integers
from mspllar.core.coefficients import Coefficients, flatten
from mspllar.core.filter import run_filter
from mspllar.core.observations import Observations
from mspllar.core.smoother import along_path, smooth, split_predictor
from mspllar.core.trellis import new_trellis
from mspllar.model.filtering.mixture import Mixture
from mspllar.model.structure import Structure

PARTS = ("level", "systematic", "contagion")


@dataclass(frozen=True, eq=False)
class ByPeriod:
    predicted: Floats
    filtered: Floats
    smoothed: Floats
    loglike: Floats
    one_step_mean: Floats
    one_step_variance: Floats  # within a regime, on average: Pearson residuals divide by this
    smoothed_mean: Floats
    smoothed_variance: Floats


class FilterRun:
    """Filters the first `periods`, or all. Without `history`, only `llf` is to be had.

    A *row* t is the state before period t is seen, so there is one more row than periods.
    """

    def __init__(
        self,
        structure: Structure,
        observations: Observations,
        coefficients: Coefficients,
        bins: int = 1,
        periods: int | None = None,
        history: bool = True,
    ) -> None:
        self.structure, self.observations, self.coefficients = structure, observations, coefficients
        self.form = structure.form(bins)
        self._trellis = trellis = new_trellis(observations, self.form, structure.sizes, history)
        trellis.flat[:] = flatten(coefficients)[:, None]
        trellis.counts[:], trellis.log_factorials[:] = observations.counts.T, observations.log_factorials.T
        trellis.regressors[observations.longest_lag :] = observations.regressors.T
        self._periods = len(observations.seen) if periods is None else periods
        run_filter(observations, self.form, trellis, 0, self._periods)

    def step(self, t: int, count: float | None = None) -> None:
        """Filter period t again, with another count if one is given. It need not be whole."""
        trellis, observations = self._trellis, self.observations
        if count is not None:
            trellis.counts[t], trellis.log_factorials[t] = count, 0.0  # the constant cancels between branches
            regressor = self.structure.predictor.lag_transform(np.array(count), observations.exposure[t])
            trellis.regressors[observations.longest_lag + t] = regressor
        run_filter(observations, self.form, trellis, t, t + 1)

    def _weights(self, rows: slice) -> tuple[Floats, Floats]:
        """The components' weights, and the log of the factor that each row has been divided by."""
        scale = self._trellis.scale[rows, :, 0]
        top = scale.max(axis=1, keepdims=True)
        return self._trellis.mass[rows, :, 0] * np.exp(scale - top), top[:, 0]

    def cumulative_loglike(self, rows: slice = slice(None)) -> Floats:
        with np.errstate(invalid="ignore", divide="ignore"):
            weights, top = self._weights(rows)
            return np.where(top > -np.inf, top + np.log(weights.sum(axis=1)), -np.inf)

    @property
    def llf(self) -> float:
        last = self._periods & self._trellis.row_mask
        return float(self.cumulative_loglike(slice(last, last + 1))[0])

    def filtered_weights(self, rows: slice = slice(None)) -> Floats:
        weights = self._weights(rows)[0]
        return weights / weights.sum(axis=1, keepdims=True)

    def smoothed_weights(self) -> Floats:
        smooth(self.form, self._trellis)
        weights = self._trellis.smoothed[..., 0]
        return weights / weights.sum(axis=1, keepdims=True)

    def by_regime(self, weights: Floats) -> Floats:
        return weights.reshape(len(weights), -1, self.form.bins).sum(axis=2)

    @property
    def etas(self) -> Floats:
        """The components' predictors, by row."""
        return self._trellis.eta[..., 0]

    def branch_etas(self, t: int) -> Floats:
        """The predictors of the terms of `one_step`."""
        return self._trellis.branch_eta[t, ..., 0].ravel()

    def regressors_before(self, t: int) -> Floats:
        """Those that period t and later ones can take as lags."""
        return self._trellis.regressors[t : t + self.observations.longest_lag, 0]

    def one_step(self, periods: slice = slice(None)) -> Mixture:
        """The distribution of each count given the counts before it, with a term for each branch, by regime."""
        periods, structure = slice(*periods.indices(len(self.observations.seen))), self.structure
        origins = self.filtered_weights(periods)
        moves = structure.transitions.matrices(self.coefficients, len(origins))
        weights = origins[:, None, :] * np.repeat(moves.mT, self.form.bins, axis=2)
        exposure = self.observations.exposure[periods, None, None]
        means = np.where(
            weights > 0, structure.predictor.mean(self._trellis.branch_eta[periods, ..., 0], exposure), 1.0
        )
        shapes = np.repeat(self.coefficients.shape, origins.shape[1], axis=0)
        return Mixture(weights.reshape(-1, len(shapes)), means.reshape(-1, len(shapes)), type(structure.family), shapes)

    def by_period(self) -> ByPeriod:
        mixture, smoothed, regimes = self.one_step(), self.smoothed_weights()[1:], self.structure.sizes.regimes
        periods = len(smoothed)
        if self.form.bins > 1:
            targets = self._trellis.target[:periods, ..., 0].reshape(periods, -1).astype(int)
            destination = np.take_along_axis(smoothed, targets, axis=1)
        else:
            destination = np.repeat(smoothed, regimes, axis=1)
        hindsight = self._trellis.share[:periods, ..., 0].reshape(periods, -1) * destination
        return ByPeriod(
            predicted=mixture.weights.reshape(periods, regimes, -1).sum(axis=2),
            filtered=self.by_regime(self.filtered_weights()[1:]),
            smoothed=self.by_regime(smoothed),
            loglike=np.diff(self.cumulative_loglike()),
            one_step_mean=mixture.mean(),
            one_step_variance=(mixture.weights * mixture.variances).sum(axis=1),
            smoothed_mean=(hindsight * mixture.means).sum(axis=1),
            smoothed_variance=(hindsight * mixture.variances).sum(axis=1),
        )

    def smoothed_parts(self) -> Floats:
        """By period, each of PARTS of the smoothed predictor, and last the predictor itself."""
        rows, components = self.etas.shape
        parts = np.zeros((rows, components, len(PARTS)))
        carried = np.zeros((rows, self.structure.sizes.regimes, len(PARTS)))
        split_predictor(self.observations, self.form, self._trellis, parts, carried)
        return np.einsum("tc,tck->tk", self.smoothed_weights(), np.dstack([parts, self.etas]))[1:]

    def moments_along(self, path: Integers) -> tuple[Floats, Floats]:
        """The counts' means and variances if the regimes are known to be `path`."""
        etas = np.empty(len(path))
        along_path(self.observations, self._trellis, path, etas)
        mean = self.structure.predictor.mean(etas, self.observations.exposure)
        return mean, self.structure.family.variance(mean, self.coefficients.shape[path])
