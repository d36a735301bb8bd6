"""A model at particular parameter values. Everything is computed when first asked for."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from mspllar.core.arrays import Floats, Observations, Tape, Variant
from mspllar.core.smoother import along_path, split_predictor
from mspllar.memo import lazy
from mspllar.model import binning, inference, tables
from mspllar.model.dataset import Dataset
from mspllar.model.forecast import Forecast, forecast
from mspllar.model.layout import layout_of
from mspllar.model.likelihood import Likelihood
from mspllar.model.parameters import Parameters
from mspllar.model.posterior import Posterior, conditional_mean, one_step_mixture, smoothed_weights, summarise
from mspllar.model.predictive import Mixture
from mspllar.model.search import Estimate
from mspllar.model.specification import Specification, one_of, probability
from mspllar.model.summary import fit_notes, summary_text

PREDICTIONS = ("smoothed", "one_step", "path")
PARTS = ("level", "systematic", "contagion")


class Result:
    """What `MSPLLAR.fit` and `MSPLLAR.evaluate` return. Regimes are numbered from 1."""

    def __init__(
        self,
        data: Dataset,
        specification: Specification,
        parameters: Parameters,
        estimate: Estimate | None = None,
        cov_type: str = "hessian",
        likelihood: Likelihood | None = None,
    ) -> None:
        self.data, self.specification, self.parameters = data, specification, parameters
        self.estimate, self.cov_type = estimate, cov_type
        if likelihood is not None:
            self.__dict__["likelihood"] = likelihood
        self.nobs = len(data.observed)
        self.k_regimes = specification.k_regimes
        self.k_params = layout_of(specification, data.covariate_names).size
        self.df_resid = self.nobs - self.k_params

    @lazy
    def llf(self) -> float:
        if self.specification.method == "exact":
            return self.exact.llf
        if self.estimate is not None:
            return self.estimate.llf
        observations = self.data.observations(self.specification)
        return binning.filtered_tape(observations, self.specification.variant(), self._rows, self.parameters.gamma)[1]

    @lazy
    def exact(self) -> binning.Refined:
        """The exact log-likelihood at these parameters, with the bins it took and its last change."""
        return binning.exact_loglike(self.data, self.specification, self._rows, self.parameters.gamma)

    @property
    def aic(self) -> float:
        return -2 * self.llf + 2 * self.k_params

    @property
    def bic(self) -> float:
        return -2 * self.llf + float(np.log(self.nobs)) * self.k_params

    @property
    def mse(self) -> float:
        """The paper's: squared Pearson residuals of the smoothed predictions over the degrees of freedom."""
        return self.mean_squared_error("smoothed")

    def mean_squared_error(self, kind: str = "smoothed") -> float:
        return float((self.residuals(kind) ** 2).sum() / max(self.df_resid, 1))

    @lazy
    def converged(self) -> bool:
        """Whether the parameters are a stationary point of the constrained likelihood."""
        if self.estimate is not None:
            return self.estimate.converged
        likelihood = self.likelihood
        return likelihood.admits(self.parameters) and likelihood.is_stationary(likelihood.theta(self.parameters))

    @lazy
    def notes(self) -> tuple[str, ...]:
        """What a reader of the estimates should know, in words; the gravest first."""
        return fit_notes(self)

    @property
    def params(self) -> pd.Series:
        values = inference.reported_values(self.specification, self.data.covariate_names, self.parameters)
        return pd.Series(values, self._names)

    @property
    def bse(self) -> pd.Series:
        """Standard errors. Each NaN has its reason in `missing_errors` and a sentence in `notes`."""
        return pd.Series(np.sqrt(self.uncertainty.covariance.diagonal()), self._names, copy=False)

    @property
    def pvalues(self) -> pd.Series:
        """Two-sided Wald p-values for a value of zero."""
        return 2 * ndtr(-abs(self.params / self.bse))

    @property
    def missing_errors(self) -> dict[str, str]:
        return {self._names[k]: reason for k, reason in self.uncertainty.reasons.items()}

    def cov_params(self) -> pd.DataFrame:
        return pd.DataFrame(self.uncertainty.covariance, self._names, self._names)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Wald intervals; on the logit scale for probabilities and the log scale for phi."""
        probability("alpha", alpha)
        return tables.wald_intervals(self.params, self.bse * ndtri(1 - alpha / 2))

    @lazy
    def uncertainty(self) -> inference.Uncertainty:
        likelihood = self.likelihood
        if not self.converged if self.estimate is not None else not likelihood.admits(self.parameters):
            return inference.no_uncertainty(len(self._names))
        return inference.uncertainty(likelihood, self.parameters, self.cov_type)

    @property
    def predicted_probabilities(self) -> pd.DataFrame:
        return self._per_regime(self._posterior.predicted)

    @property
    def filtered_probabilities(self) -> pd.DataFrame:
        return self._per_regime(self._posterior.filtered)

    @property
    def smoothed_probabilities(self) -> pd.DataFrame:
        return self._per_regime(self._posterior.smoothed)

    @property
    def regimes(self) -> pd.Series:
        """The most probable regime in each period, given the whole sample."""
        return self._per_period(self._posterior.smoothed.argmax(axis=1) + 1, "regime")

    @property
    def llf_obs(self) -> pd.Series:
        """Each count's log-probability given the counts before it; zero where it is missing."""
        return self._per_period(np.where(np.isnan(self.data.counts), 0.0, self._posterior.loglike), "llf")

    @property
    def counts(self) -> pd.Series:
        return self._per_period(self.data.counts, self.data.name)

    def predict(self, kind: str = "smoothed") -> pd.Series:
        """Expected counts. "one_step" uses only the past; "smoothed" and "path" have seen the whole sample."""
        return self._per_period(self._moments(kind)[0], kind)

    def variance(self, kind: str = "smoothed") -> pd.Series:
        """The variance of a count about `predict(kind)` within a regime, on average."""
        return self._per_period(self._moments(kind)[1], "variance")

    def residuals(self, kind: str = "smoothed") -> pd.Series:
        """Pearson residuals of `predict(kind)`."""
        mean, variance = self._moments(kind)
        return self._per_period((self.data.counts - mean) / np.sqrt(np.maximum(variance, 1e-100)), "residual")

    def one_step_distribution(self, positions: slice = slice(None)) -> Mixture:
        """The distribution of each count given the counts before it."""
        return one_step_mixture(*self._run(binning.MIXTURE_BUDGET), positions)

    def contagion_test(self, alpha: float = 0.05) -> pd.DataFrame:
        """Per regime, the one-sided Wald test of b > 0 (the sum of the b's if there are several lags)."""
        probability("alpha", alpha)
        return tables.contagion_test(self, alpha)

    def effect_path(self, covariate: str, alpha: float = 0.05) -> pd.DataFrame:
        """beta(t): a covariate's effects weighted by the smoothing probabilities, which the band takes as known."""
        one_of("covariate", covariate, self.data.covariate_names)
        probability("alpha", alpha)
        return tables.effect_path(self, covariate, alpha)

    def episodes(self) -> pd.DataFrame:
        """The unbroken spells of the most probable regime."""
        return tables.episodes(self)

    def regime_table(self) -> pd.DataFrame:
        """Per regime: share of the sample, long-run share, expected duration, mean count and a + b."""
        return tables.regime_table(self)

    def decompose(self) -> pd.DataFrame:
        """The smoothed predictor (the log-intensity) as level + systematic + contagion = total."""
        return pd.DataFrame(self._parts, self.data.index, [*PARTS, "total"])

    def predictive(
        self, steps: int = 12, exog: Any = None, *, exposure: Any = None, paths: int = 20_000, seed: int = 0
    ) -> Forecast:
        """The simulated distribution of the next counts. Covariates and exposure not given keep their last value."""
        return forecast(self.data, self.specification, self.parameters, steps, (exog, exposure), paths, seed)

    def forecast(self, steps: int = 12, exog: Any = None, *, alpha: float = 0.05, **options: Any) -> pd.DataFrame:
        """`predictive` as a table: mean, plug_in, lower, upper, median and the regime probabilities."""
        return self.predictive(steps, exog, **options).table(alpha)

    def summary(self) -> str:
        return summary_text(self)

    def __repr__(self) -> str:
        return f"<Result: {self.k_regimes} regime(s), {self.nobs} counts, log-likelihood {self.llf:.3f}>"

    @property
    def _rows(self) -> Floats:
        return self.specification.coefficients(self.parameters, len(self.data.covariate_names))

    @property
    def _names(self) -> pd.Index:
        return inference.reported(self.specification, self.data.covariate_names)[0].copy()

    @lazy
    def likelihood(self) -> Likelihood:
        return Likelihood(self.data, self.specification, binning.fitting_bins(self.data, self.specification))

    def _run(self, budget: int = binning.SMOOTHING_BUDGET) -> tuple[Observations, Variant, Tape]:
        observations = self.data.observations(self.specification)
        variant = self.specification.variant(binning.method_bins(budget, len(self.data.counts), self.specification))
        return (
            observations,
            variant,
            binning.filtered_tape(observations, variant, self._rows, self.parameters.gamma)[0],
        )

    @lazy
    def _posterior(self) -> Posterior:
        return summarise(*self._run())

    @lazy
    def _parts(self) -> Floats:
        observations, variant, tape = self._run()
        parts = np.dstack([split_predictor(observations, variant, tape), tape.components["eta"]])
        return np.einsum("tc,tck->tk", smoothed_weights(variant, tape), parts)[1:]

    def _moments(self, kind: str) -> tuple[Floats, Floats]:
        one_of("The kind of prediction", kind, PREDICTIONS)
        posterior = self._posterior
        if kind == "smoothed":
            return posterior.smoothed_mean, posterior.smoothed_variance
        if kind == "one_step":
            return posterior.one_step_mean, posterior.one_step_variance
        observations, variant, tape = self._run(binning.MIXTURE_BUDGET)
        path = posterior.smoothed.argmax(axis=1)
        mean = conditional_mean(along_path(observations, tape, path), observations.exposure, variant)
        return mean, mean * (1 + tape.coefficients[path, -1] * mean)

    def _per_period(self, values: Any, name: str) -> pd.Series:
        return pd.Series(values, self.data.index, name=name)

    def _per_regime(self, values: Floats) -> pd.DataFrame:
        return pd.DataFrame(values.clip(0, 1), self.data.index, pd.RangeIndex(1, self.k_regimes + 1, name="regime"))
