"""A sample with a hidden risk: its predictions one step ahead, and with hindsight."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import ndtri

from mspllar.core import SHAPES, Floats
from mspllar.core.hidden import jumps
from mspllar.families import FAMILIES
from mspllar.forecasting.forecaster import FAR_PAST
from mspllar.forecasting.mixture import Mixture
from mspllar.memo import lazy
from mspllar.models.hidden_risk.forecaster import RiskOrigin
from mspllar.models.hidden_risk.likelihood import RiskLikelihood
from mspllar.models.hidden_risk.risks import RISKS, Risk
from mspllar.models.switching.filter_run import ByPeriod
from mspllar.models.switching.filtered import FilteredSample
from mspllar.samples.dataset import Dataset

# Half of a Gaussian risk's variance lies between these nodes, and half in a gamma around each. Nodes alone would give
# large counts a distribution full of gaps, and one gamma alone has too short a tail.
_NODES = np.sqrt(3) * np.array([-1.0, 0.0, 1.0])
_WEIGHTS = np.array([1, 4, 1]) / 6
_NEARLY_POISSON = 1e-9
_LARGEST_LOG_MEAN = 150.0
_LARGEST_VARIANCE = 20.0


class RiskSample(FilteredSample):
    @property
    def _risk(self) -> Risk:
        return RISKS[self.model.specification.frailty]

    @lazy
    def likelihood(self) -> RiskLikelihood:
        return RiskLikelihood(self.structure, self.observations, self._risk)

    def loglike(self) -> float:
        return float(self.likelihood.loglike(self._inference.point[None])[0])

    def origin(self, longer: Dataset, rows: Floats) -> RiskOrigin:
        ahead = self.model.with_data(longer.rows(slice(len(self.data.counts), None)))._observations()
        return RiskOrigin(self.likelihood, ahead, rows, self.data.largest_rate if self.estimated else np.inf)

    def plug_in_forecast(self, longer: Dataset) -> list[float]:
        return [np.nan]

    def hidden_risk(self) -> pd.DataFrame:
        modes, variances = self.likelihood.smoothed(self.rows)
        mean = modes.mean(axis=0)
        margin = ndtri(0.975) * np.sqrt(modes.var(axis=0) + variances.mean(axis=0))
        return pd.DataFrame({"risk": mean, "lower": mean - margin, "upper": mean + margin}, self.data.index)

    def one_step(self, row: Floats, positions: slice, assumed: Dataset | None = None) -> tuple[Mixture, Floats]:
        """With the log-likelihood of the counts before each, from the first of the positions on."""
        filtered = self.likelihood.filtered(row[None], positions)
        counts = self.data.counts[positions]
        log_means = (filtered.log_means + filtered.means).T
        variances = filtered.variances.T
        mixture = self._mixture(row, log_means, variances, positions)
        terms = mixture.log_pmf(np.nan_to_num(counts)) * ~np.isnan(counts)
        if assumed is not None:
            changes = assumed.columns(self.structure.covariates) - self.observations.covariates[positions]
            moved = log_means + changes @ self.structure.sizes.unflatten(row).beta.T
            mixture = self._mixture(row, moved, variances, positions)
        return mixture, terms.cumsum() - terms

    def _mixture(self, row: Floats, log_means: Floats, variances: Floats, positions: slice) -> Mixture:
        """Of negative binomials, from a column of the log mean's means and one of its variances."""
        dispersion = self.structure.sizes.unflatten(row).shape[0, 0]
        if self._risk.jumps:
            (dynamics,) = self._risk.dynamics(row[None, self.structure.sizes.total :])
            wild = dynamics[jumps.LASTING] + dynamics[jumps.PASSING]
            weights = np.array([1 - wild, wild])
            log_means = log_means + np.array([0, dynamics[jumps.RISE]])
            spreads = variances + np.array([0, dynamics[jumps.JUMP]])
        else:
            half = variances.clip(0, _LARGEST_VARIANCE) / 2
            weights = _WEIGHTS
            log_means = log_means + np.sqrt(half) * _NODES + half / 2
            spreads = np.expm1(half)
        means = np.exp(np.minimum(log_means, _LARGEST_LOG_MEAN))
        if self.estimated:
            largest = self.data.largest_rate * self.observations.exposure[positions]
            means = np.minimum(means, FAR_PAST * np.maximum(largest, means[:, weights.argmax()])[:, None])
        shapes = np.zeros((*means.shape, SHAPES))
        shapes[..., 0] = np.maximum(dispersion + spreads * (1 + dispersion), _NEARLY_POISSON)
        return Mixture(np.broadcast_to(weights, means.shape), means, FAMILIES["negbin"], shapes)

    def _at_each(self, rows: Floats) -> Iterator[ByPeriod]:
        filtered = self.likelihood.filtered(rows)
        risks = self.risks(rows)
        certain = np.ones((len(self.data.counts), 1))
        for k, row in enumerate(rows):
            log_means = filtered.log_means[k] + filtered.means[k]
            mixture = self._mixture(row, log_means[:, None], filtered.variances[k][:, None], slice(None))
            # The mode of the risk lies above its mean by about what the variance adds to the mean of its exponential.
            mean = np.exp(filtered.log_means[k] + risks[k])
            yield ByPeriod(
                predicted=certain,
                filtered=certain,
                smoothed=certain,
                loglike=mixture.log_pmf(np.nan_to_num(self.data.counts)),
                one_step_mean=mixture.mean(),
                one_step_variance=mixture.variance(),
                smoothed_mean=mean,
                smoothed_variance=self.structure.family.variance(mean, self.structure.sizes.unflatten(row).shape),
            )

    def moments(self, kind: str) -> tuple[Floats, Floats]:
        """With one regime, every kind of hindsight is the same."""
        return super().moments(kind if kind == "one_step" else "smoothed")

    def risks(self, rows: Floats) -> Floats:
        return self.likelihood.smoothed(rows)[0]
