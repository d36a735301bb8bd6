"""What follows from a model's parameters alone: its fit, regimes and predictions."""

from typing import Literal, get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mspllar.checks import one_of
from mspllar.core.arrays import Floats, Integers
from mspllar.core.coefficients import Coefficients, unstacked
from mspllar.core.observations import Observations
from mspllar.memo import lazy
from mspllar.model.filtering.binning import MIXTURE_BUDGET, SMOOTHING_BUDGET, method_bins
from mspllar.model.filtering.exact import Refined, exact_loglike
from mspllar.model.filtering.mixture import Mixture
from mspllar.model.filtering.run import ByPeriod, FilterRun
from mspllar.model.filtering.viterbi import viterbi_path
from mspllar.model.model import Model
from mspllar.model.parameters import Parameters, stationary_distribution
from mspllar.model.parts.predictor import persistence
from mspllar.sources.calendar_terms import is_calendar_term

Prediction = Literal["smoothed", "one_step", "path", "viterbi"]


class FilteredResult:
    _is_estimated = False

    def __init__(self, model: Model, parameters: Parameters) -> None:
        self.model, self.data, self.specification, self.parameters = model, model.data, model.specification, parameters
        self.nobs, self.k_regimes, self.k_params = len(model.data.observed), model.k_regimes, model.k_params
        self.df_resid = self.nobs - self.k_params

    @lazy
    def llf(self) -> float:
        """The log-likelihood, by the model's method."""
        return self.exact.llf if self.specification.method == "exact" else self._run().llf

    @lazy
    def exact(self) -> Refined:
        """The exact log-likelihood at these parameters, with the bins it took and its last change."""
        return exact_loglike(self.model._structure, self._observations, self._coefficients)

    @property
    def llf_obs(self) -> pd.Series:
        """Each count's log-probability given the counts before it; zero where it is missing."""
        return self._per_period(np.where(np.isnan(self.data.counts), 0.0, self._by_period.loglike), "llf")

    @property
    def aic(self) -> float:
        """Akaike's information criterion. Lower is better."""
        return -2 * self.llf + 2 * self.k_params

    @property
    def bic(self) -> float:
        """The Bayesian information criterion, which charges more for each parameter. Lower is better."""
        return -2 * self.llf + float(np.log(self.nobs)) * self.k_params

    @property
    def mse(self) -> float:
        """The paper's: `mean_squared_error` of the smoothed predictions."""
        return self.mean_squared_error("smoothed")

    def mean_squared_error(self, kind: Prediction = "smoothed") -> float:
        """The sum of the squared `residuals(kind)` over the degrees of freedom."""
        return float((self.residuals(kind) ** 2).sum() / max(self.df_resid, 1))

    @property
    def counts(self) -> pd.Series:
        """The counts, NaN where missing."""
        return self._per_period(self.data.counts, self.data.name)

    @property
    def predicted_probabilities(self) -> pd.DataFrame:
        """Periods x regimes: each regime's probability given the counts before the period."""
        return self._per_regime(self._by_period.predicted)

    @property
    def filtered_probabilities(self) -> pd.DataFrame:
        """Periods x regimes: each regime's probability given the counts up to and including the period."""
        return self._per_regime(self._by_period.filtered)

    @property
    def smoothed_probabilities(self) -> pd.DataFrame:
        """Periods x regimes: each regime's probability given the whole sample."""
        return self._per_regime(self._by_period.smoothed)

    @property
    def regimes(self) -> pd.Series:
        """The most probable regime in each period, given the whole sample. `viterbi` gives the most probable path."""
        return self._per_period(self._by_period.smoothed.argmax(axis=1) + 1, "regime")

    def viterbi(self) -> pd.Series:
        """The most probable sequence of regimes, given the whole sample.

        Unlike `regimes`, which judges each period alone, it never takes a move of probability zero. Without feedback it
        is exact. With feedback it is approximate: of the paths into a regime whose predictors are close, only the best
        survives. A missing count that is needed as a lag enters at its expected value.

        Returns
        -------
        The regime in each period.

        Examples
        --------
        >>> MSPLLAR([0, 1, 0, 9, 8, 0], lags=(), feedback=False).evaluate(
        ...     Parameters(d=[-1, 2], gamma=[[0.8, 0.2], [0.2, 0.8]])
        ... ).viterbi().tolist()
        [1, 1, 1, 2, 2, 1]
        """
        return self._per_period(self._viterbi_path + 1, "regime")

    def predict(self, kind: Prediction = "smoothed") -> pd.Series:
        """The expected count in each period of the sample.

        Parameters
        ----------
        kind : "one_step" uses only earlier counts. "smoothed", the paper's, weighs the regimes with hindsight.
            "path" takes each period's most probable regime as certain, and "viterbi" the most probable path.

        Returns
        -------
        A Series on the counts' index.

        Examples
        --------
        >>> result = MSPLLAR(defaults).fit()
        >>> print(result.predict("one_step")["2009-03":"2009-04"].round().tolist())
        [8.0, 11.0]
        """
        return self._per_period(self._moments(kind)[0], kind)

    @property
    def fittedvalues(self) -> pd.Series:
        """The expected count in each period, given the counts before it: `predict("one_step")`."""
        return self._per_period(self._by_period.one_step_mean, "fittedvalues")

    @property
    def resid(self) -> pd.Series:
        """The counts less `fittedvalues`. `residuals("one_step")` scales them by their standard deviation."""
        return self._per_period(self.data.counts - self._by_period.one_step_mean, "resid")

    def variance(self, kind: Prediction = "smoothed") -> pd.Series:
        """By period, the variance of a count about `predict(kind)` within a regime, on average."""
        return self._per_period(self._moments(kind)[1], "variance")

    def residuals(self, kind: Prediction = "smoothed") -> pd.Series:
        """By period, the Pearson residual: the count less `predict(kind)`, over the root of `variance(kind)`."""
        mean, variance = self._moments(kind)
        return self._per_period((self.data.counts - mean) / np.sqrt(np.maximum(variance, 1e-100)), "residual")

    def one_step_distribution(self, positions: slice = slice(None)) -> Mixture:
        """The distribution of each count at `positions`, given the counts before it."""
        return self._run(MIXTURE_BUDGET).one_step(positions)

    def decompose(self) -> pd.DataFrame:
        """The smoothed predictor, split by running its recursion on each kind of term alone.

        Covariates and lagged counts enter less their sample means, so their parts depend on no origin or unit. A
        Bayesian fit gives the posterior mean.

        Returns
        -------
        By period: systematic (from the covariates), contagion (from earlier counts), level and their total. The level
        is the rest: the regimes, the start, and the trend and seasons of `calendar_terms`.
        """
        systematic, contagion, total = self._mean_parts.T
        parts = {"level": total - systematic - contagion, "systematic": systematic, "contagion": contagion}
        return pd.DataFrame(parts | {"total": total}, self.data.index)

    def episodes(self) -> pd.DataFrame:
        """The unbroken spells of the most probable regime.

        Returns
        -------
        A row per spell: regime, start, end, length, mean_count, and the regime's mean probability.
        """
        regimes, index = self.regimes.to_numpy(), self.data.index
        first = np.flatnonzero(np.diff(regimes, prepend=0))
        length = np.diff(first, append=len(regimes))
        spell = np.repeat(np.arange(len(first)), length)
        return pd.DataFrame(
            {
                "regime": regimes[first],
                "start": index[first],
                "end": index[first + length - 1],
                "length": length,
                "mean_count": self.counts.groupby(spell).mean().to_numpy(),
                "probability": self.smoothed_probabilities.max(axis=1).groupby(spell).mean().to_numpy(),
            }
        )

    @property
    def transition_matrix(self) -> pd.DataFrame:
        """The chance of each regime (column) after each (row). With `exog_tvtp`, its mean while the row's held."""
        matrices = self.model._structure.transitions.matrices(self._coefficients, self._observations.drivers)
        if len(matrices) > 1:
            origins = self._by_period.smoothed[:-1, :, None] + 1e-300
            matrices = ((origins * matrices[1:]).sum(axis=0) / origins.sum(axis=0))[None]
        regimes = range(1, self.k_regimes + 1)
        return pd.DataFrame(matrices[0], pd.Index(regimes, name="from"), pd.Index(regimes, name="to"), copy=True)

    def regime_table(self) -> pd.DataFrame:
        """What each regime is like.

        Returns
        -------
        By regime: its share of the sample, long_run_share, expected duration, mean_count and persistence (a + b).
        """
        gamma, weights = self.transition_matrix.to_numpy(), self.smoothed_probabilities
        seen, leaving = weights[self.counts.notna().to_numpy()], 1 - gamma.diagonal()
        return pd.DataFrame(
            {
                "share": self.regimes.value_counts(normalize=True).reindex(weights.columns, fill_value=0.0),
                "long_run_share": np.maximum(stationary_distribution(gamma), 0.0),
                "duration": np.where(leaving > 1e-7, 1 / np.maximum(leaving, 1e-7), np.inf),
                "mean_count": self.data.observed @ seen / seen.sum(),
                "persistence": persistence(self._coefficients),
            },
            weights.columns,
        )

    @lazy
    def _coefficients(self) -> Coefficients:
        return self.model._structure.coefficients(self.parameters)

    def _run(self, budget: int = SMOOTHING_BUDGET, coefficients: Coefficients | None = None) -> FilterRun:
        """Not kept, since a long series' is large."""
        bins = method_bins(budget, len(self.data.counts), self.specification)
        coefficients = self._coefficients if coefficients is None else coefficients
        limit = self.data.largest_rate if self._is_estimated else np.inf
        return FilterRun(self.model._structure, self._observations, coefficients, bins, largest_rate=limit)

    @lazy
    def _observations(self) -> Observations:
        return self.model._observations()

    @lazy
    def _by_period(self) -> ByPeriod:
        return self._run().by_period()

    @lazy
    def _viterbi_path(self) -> Integers:
        return viterbi_path(self._run(MIXTURE_BUDGET)) if self.k_regimes > 1 else np.zeros(len(self.data.counts), int)

    @lazy
    def _plausible_stack(self) -> Coefficients:
        """The sets of coefficients that effects and forecasts average over."""
        return Coefficients._make(block[None] for block in self._coefficients)

    @lazy
    def _mean_parts(self) -> Floats:
        sets = unstacked(self._plausible_stack)
        return np.asarray(sum(map(self._parts, sets))) / len(sets)

    def _parts(self, coefficients: Coefficients) -> Floats:
        economic = np.array([not is_calendar_term(name) for name in self.data.exog_names], bool)
        return self._run(coefficients=coefficients).smoothed_parts(economic)

    def _moments(self, kind: Prediction) -> tuple[Floats, Floats]:
        one_of("The kind of prediction", kind, get_args(Prediction))
        found = self._by_period
        if kind == "smoothed":
            return found.smoothed_mean, found.smoothed_variance
        if kind == "one_step":
            return found.one_step_mean, found.one_step_variance
        path = self._viterbi_path if kind == "viterbi" else found.smoothed.argmax(axis=1)
        return self._run(MIXTURE_BUDGET).moments_along(path)

    def _per_period(self, values: ArrayLike, name: str) -> pd.Series:
        return pd.Series(values, self.data.index, name=name)

    def _per_regime(self, values: Floats) -> pd.DataFrame:
        return pd.DataFrame(values.clip(0, 1), self.data.index, pd.RangeIndex(1, self.k_regimes + 1, name="regime"))
