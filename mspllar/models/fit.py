"""What every fit offers: named draws, evidence, predictions and paths ahead."""

from __future__ import annotations

import warnings
from abc import ABC, abstractmethod
from collections.abc import Sequence, Sized
from dataclasses import replace
from typing import Any, Generic, Literal, Self, TypeVar, get_args, overload

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import softmax

from mspllar.core import Floats
from mspllar.errors import ForecastWarning, InputError, one_of, whole_number
from mspllar.forecasting.forecast import Forecast
from mspllar.forecasting.forecaster import Forecaster, Origin
from mspllar.forecasting.latest import Latest
from mspllar.forecasting.mixture import Mixture
from mspllar.inference.estimator import WELL_FOUND, Estimate, Estimator
from mspllar.inference.importance import truncated
from mspllar.inference.inference import Inference
from mspllar.inference.parametrisation import WaldTest
from mspllar.inference.posterior import Mapper
from mspllar.memo import lazy
from mspllar.models.model import Model
from mspllar.models.summary import Summary, summary_of
from mspllar.samples.covariates import matched_covariates
from mspllar.samples.dataset import Dataset
from mspllar.samples.frames import Data, as_pandas
from mspllar.samples.reading import each_series, read_future, read_later_data, read_other_data
from mspllar.sources.calendar_terms import is_season
from mspllar.text import plural

Prediction = Literal["smoothed", "one_step", "path", "viterbi"]
AnyModel = TypeVar("AnyModel", bound=Model)
_PATHS_PER_DRAW = 20  # the far tail comes from the few most extreme draws, so it needs many
# Work that runs through the sample for each draw takes this many, or fewer on a long series.
_MOST_FILTERED = 256
_FEWEST_FILTERED = 40
_FILTERED_PERIODS = 1_000_000
_USUAL_STEPS = 12


def usual_steps(*futures: Data | None) -> int:
    """No more than any of the covariates' `futures` has rows."""
    return min([_USUAL_STEPS, *(len(rows) for rows in map(as_pandas, futures) if isinstance(rows, Sized))])


def _assuming(data: Dataset, names: Sequence[str], values: Floats) -> Dataset:
    """With these values of the covariates, in place of any that it has under the same `names`."""
    table = pd.DataFrame(data.covariates, columns=list(data.covariate_names), copy=True)
    table.update(pd.DataFrame(values, columns=list(names)).drop(columns=list(filter(is_season, names))))
    return replace(data, covariates=table.to_numpy(float))


class Predicting(ABC):
    """What a fit and an average of fits both offer: the counts to come."""

    data: Dataset
    _link = "log"

    @abstractmethod
    def _drawn(self, number: int) -> list[tuple[Fit, Floats]]:
        """About so many equally probable rows of coefficients, under the fits that they belong to."""

    def _affordable_draws(self, wanted: int = 0) -> int:
        return min(max(_FILTERED_PERIODS // self.data.counts.size, _FEWEST_FILTERED), max(wanted, _MOST_FILTERED))

    @property
    def has_contagion(self) -> bool:
        """Whether earlier counts move the forecasts."""
        return any(fit.specification.lags for fit, _ in self._drawn(_MOST_FILTERED))

    def _forecast(self, longer: Dataset, paths: int, seed: int) -> Forecast:
        """For the periods that `longer` adds to the sample."""
        drawn = self._drawn(self._affordable_draws(paths // _PATHS_PER_DRAW))
        origins = [fit._origin(fit.model._with_own_terms(longer), rows) for fit, rows in drawn]
        is_estimated = drawn[0][0]._inference.estimate is not None
        return Forecaster(self.data, longer, origins, is_estimated, paths, seed).forecast()

    def _expected_at(self, position: int, draws: int) -> Mixture:
        """The distribution of the last count before it was known. A draw loses the weight that this count gave it."""
        mixtures = [
            fit._one_step(row, slice(position, position + 1))[0] for fit, rows in self._drawn(draws) for row in rows
        ]
        count = self.data.total.counts[[position]]
        log_weights = truncated(-np.concatenate([each.log_pmf(count) for each in mixtures]).clip(min=-1e6))
        return Mixture.pooled(mixtures, softmax(log_weights)[:, None])

    def _later(self, positions: slice, assumed: Floats | None) -> Mixture:
        """Each count's distribution given those before it. A draw gains weight as it predicts these counts well."""
        by_draw = []
        for fit, rows in self._drawn(self._affordable_draws()):
            taken = None if assumed is None else _assuming(fit.data.rows(positions), self.data.covariate_names, assumed)
            by_draw += [fit._one_step(row, positions, taken) for row in rows]
        mixtures, loglikes = zip(*by_draw, strict=True)
        return Mixture.pooled(mixtures, softmax([each - each[0] for each in loglikes], axis=0))

    @abstractmethod
    def _carried_to(self, data: Dataset) -> Self:
        """With the same estimates."""

    def predictive(
        self,
        steps: int | None = None,
        exog: Data | None = None,
        *,
        exposure: Data | float | None = None,
        exog_tvtp: Data | None = None,
        paths: int = 20_000,
        seed: int = 0,
        warn: bool = True,
    ) -> Forecast:
        """The distribution of the next counts, by simulation.

        Parameters
        ----------
        steps : int, optional
            How many periods ahead: by default 12, or as many as `exog` has rows if that is fewer.
        exog : array_like, optional
            The covariates in those periods, which may include those of `exog_tvtp`. By default they keep their last
            value, and those of `calendar_terms` carry on.
        exposure : array_like or float, optional
            The exposure in those periods, for a panel by series. By default it keeps its last value.
        exog_tvtp : array_like, optional
            The covariates that drive the transitions, likewise.
        paths : int, default 20000
            How many to simulate; fewer are drawn past 100 steps.
        seed : int, default 0
            Seeds the simulation.
        warn : bool, default True
            Whether to issue each of the forecast's `warnings` as a `ForecastWarning`.

        Returns
        -------
        Forecast
            The simulated paths, with quantiles for each period and for the total. A panel's is that of the sum of its
            series, and indexing it by one of them gives that one's.

        Examples
        --------
        >>> year = MSPLLAR(defaults).fit().predictive(12)
        >>> year.paths.shape
        (20000, 12)
        >>> round(year.chance_total_reaches(40), 1)
        0.1
        """
        steps = usual_steps(exog, exog_tvtp) if steps is None else steps
        longer = each_series(read_future, self.data, steps, exposure, exog=exog, exog_tvtp=exog_tvtp, link=self._link)
        forecast = self._forecast(longer, whole_number("paths", paths, 100, np.inf), seed)
        for sentence in forecast.warnings if warn else ():
            warnings.warn(sentence, ForecastWarning, stacklevel=2)
        return forecast

    def forecast(
        self,
        steps: int | None = None,
        exog: Data | None = None,
        *,
        alpha: float = 0.05,
        exposure: Data | float | None = None,
        exog_tvtp: Data | None = None,
        paths: int = 20_000,
        seed: int = 0,
    ) -> pd.DataFrame:
        """`predictive` as a table.

        Parameters
        ----------
        steps : int, optional
            As for `predictive`.
        exog : array_like, optional
            As for `predictive`.
        exposure : array_like or float, optional
            As for `predictive`.
        exog_tvtp : array_like, optional
            As for `predictive`.
        paths : int, default 20000
            As for `predictive`.
        seed : int, default 0
            As for `predictive`.
        alpha : float, default 0.05
            One less the range's coverage.

        Returns
        -------
        DataFrame
            By period: mean, plug_in, lower, upper, median and the regime probabilities.

        Examples
        --------
        >>> list(MSPLLAR(defaults).fit().forecast(2).index.astype(str))
        ['2017-10', '2017-11']
        """
        return self.predictive(steps, exog, exposure=exposure, exog_tvtp=exog_tvtp, paths=paths, seed=seed).table(alpha)

    def latest(self) -> Latest:
        """The last count, beside what was expected of it before it was known.

        Returns
        -------
        Latest
            Its period and count; the median expected, and the lower and upper ends of a 90% range; the chance of a
            count at least as far out on its side; and whether it is unusual, which takes a chance under 1.5%.

        Examples
        --------
        >>> latest = MSPLLAR(defaults[:"2009-03"]).fit().latest()
        >>> latest.count, latest.lower < latest.expected < latest.upper < latest.count
        (16.0, True)
        """
        counts = self.data.total.counts
        position = int(np.flatnonzero(~np.isnan(counts))[-1])
        return Latest.of(
            self.data.index[position], counts[position], self._expected_at(position, self._affordable_draws())
        )

    def predict_later(
        self,
        endog: Data,
        exog: Data | None = None,
        *,
        exposure: Data | None = None,
        exog_tvtp: Data | None = None,
        assumed: Data | None = None,
    ) -> Mixture:
        """The distribution of each count after the sample, given those before it, as a backtest needs.

        Parameters
        ----------
        endog : array_like
            As for `append`.
        exog : array_like, optional
            As for `append`.
        exposure : array_like, optional
            As for `append`.
        exog_tvtp : array_like, optional
            As for `append`.
        assumed : array_like, optional
            Each period's covariates, those of `exog_tvtp` included, as they were taken to be before it.

        Returns
        -------
        Mixture
            It has a row for each later period. A Bayesian fit reweighs its draws as the counts arrive. A panel's is
            that of the sum of its series.

        Examples
        --------
        >>> later = MSPLLAR(defaults[:"2008"]).fit().predict_later(defaults["2009-01":"2009-03"])
        >>> later.mean().round().tolist(), later.quantile(0.95).tolist()
        ([4.0, 5.0, 6.0], [8.0, 9.0, 10.0])
        """
        longer = self.append(endog, exog, exposure=exposure, exog_tvtp=exog_tvtp)
        later = slice(len(self.data.counts), len(longer.data.counts))
        if assumed is not None:
            data = longer.data.rows(later)
            assumed = matched_covariates(data, assumed, None, data.index, self._link)
        return longer._later(later, assumed)

    def append(
        self, endog: Data, exog: Data | None = None, *, exposure: Data | None = None, exog_tvtp: Data | None = None
    ) -> Self:
        """The same estimates, with more data after the sample.

        What the filter said of the earlier periods does not change, and standard errors stay those of the fit.

        Parameters
        ----------
        endog : array_like
            The later counts. If they are dated, any periods that they skip are missing.
        exog, exposure, exog_tvtp : array_like, optional
            For the same periods, if the model has them. Named covariates are matched by name.

        Returns
        -------
        Result
            The result for the whole span.

        Examples
        --------
        >>> result = MSPLLAR(defaults[:"2015"]).fit()
        >>> longer = result.append(defaults["2016":])
        >>> longer.nobs - result.nobs, longer.parameters == result.parameters
        (21, True)
        """
        longer = each_series(
            read_later_data, self.data, endog, exposure, exog=exog, exog_tvtp=exog_tvtp, link=self._link
        )
        return self._carried_to(longer)


class Fit(Predicting, Generic[AnyModel]):
    """A model at its estimates. `source` is the fit that they come from, if that was of other data."""

    def __init__(self, model: AnyModel, parameters: Any, inference: Inference, source: Self | None = None) -> None:
        self.model = model
        self.data = model.data
        self.specification = model.specification
        self.parameters = parameters
        self.nobs = len(model.data.observed)
        self.k_regimes = model.k_regimes
        self.k_params = model.k_params
        self.df_resid = self.nobs - self.k_params
        self.estimator = inference.estimator.kind
        self.cov_type = inference.estimator.cov_type
        self.estimate = None if source else inference.estimate
        self._inference = inference
        self._source = source
        self._link = model.specification.link

    # What a model must say.

    @abstractmethod
    def _one_step(
        self, coefficients: Floats, positions: slice, assumed: Dataset | None = None
    ) -> tuple[Mixture, Floats]:
        """Each count's distribution given those before it, and the log-likelihood of those before it.

        Each period's own covariates may be replaced by those that are `assumed`.
        """

    @abstractmethod
    def _origin(self, longer: Dataset, rows: Floats) -> Origin:
        """For the periods that `longer` adds to the sample."""

    # How well it fits.

    @lazy
    def llf(self) -> float:
        """The log-likelihood, by the model's method."""
        return self._loglike() if self.estimate is None else self.estimate.llf

    def _loglike(self) -> float:
        return float(self.llf_obs.sum())

    def _agrees_with(self, llf: float) -> bool:
        return abs(self._loglike() - llf) <= 1e-7 * abs(llf)

    @property
    def llf_obs(self) -> pd.Series:
        """Each count's log-probability given the counts before it; zero where it is missing."""
        counts = self.data.counts
        return self._per_period(self.one_step_distribution().log_pmf(np.nan_to_num(counts)) * ~np.isnan(counts), "llf")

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
    def log_evidence(self) -> float:
        """The log of the likelihood averaged over the prior. Higher is better.

        It is NaN under maximum likelihood, and after `append` or `apply`, whose data it was not computed for.
        """
        return np.nan if self._source else self._inference.log_evidence

    @lazy
    def converged(self) -> bool:
        """Whether the estimates are a stationary point, and independent runs of any sampler agree."""
        return self._inference.converged

    # The parameters.

    @property
    def params(self) -> pd.Series:
        """The estimates, labelled like a[1], INDPRO[2], gamma[1,2] and delta[1]."""
        return self._inference.params.copy()

    @property
    def draws(self) -> pd.DataFrame:
        """Equally weighted posterior draws, with the columns of `params`. Maximum likelihood has one: its estimate."""
        return self._inference.draws.copy()

    def sample(self, mapper: Mapper | None = None) -> Self:
        """Make the draws now, and return this result. `mapper` says where to run, as `Runner.map` does."""
        self._inference.sample(mapper)
        return self

    @property
    def is_sampled(self) -> bool:
        """Whether the draws have been made, or none are needed."""
        return self._inference.is_sampled

    @property
    def bse(self) -> pd.Series:
        """Standard errors, or posterior standard deviations. Each NaN has its reason in `missing_errors`."""
        return pd.Series(self._inference.errors, self._inference.labels, copy=True)

    @property
    def tvalues(self) -> pd.Series:
        """`params` over `bse`."""
        return self.params / self.bse

    @property
    def pvalues(self) -> pd.Series:
        """Two-sided Wald p-values for a value of zero, or twice the posterior probability of the less probable sign.

        A Bayesian fit has NaN for a term that the priors keep positive but that might well be absent.
        """
        return pd.Series(self._inference.p_values(), self._inference.labels)

    @property
    def missing_errors(self) -> dict[str, str]:
        """For each parameter that has no standard error, why."""
        return dict(self._inference.missing_errors)

    def cov_params(self) -> pd.DataFrame:
        """The covariance matrix of `params`.

        Examples
        --------
        >>> MSPLLAR(defaults, k_regimes=1).fit().cov_params().loc["b[1]", ["a[1]", "b[1]"]].round(4)
        a[1]   -0.0052
        b[1]    0.0052
        Name: b[1], dtype: float64
        """
        return self._inference.covariance()

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Equal-tailed credible intervals, or Wald intervals: on the logit scale for chances, the log scale for phi.

        Parameters
        ----------
        alpha : float, default 0.05
            One less the coverage.

        Returns
        -------
        DataFrame
            The columns lower and upper, indexed like `params`.

        Examples
        --------
        >>> MSPLLAR(defaults).fit().conf_int().loc[["b[1]", "b[2]"]].round(2)
              lower  upper
        b[1]  -0.12  -0.06
        b[2]   0.34   0.70
        """
        lower, upper = self._inference.intervals(alpha)
        return pd.DataFrame({"lower": lower, "upper": upper}, self._inference.labels)

    def wald_test(self, restrictions: str | Sequence[str] | ArrayLike | tuple[ArrayLike, ArrayLike]) -> WaldTest:
        """Test linear restrictions on the parameters, jointly.

        It takes the regimes to be real: where they are in doubt, maximum likelihood rejects too often. A Bayesian
        p-value is twice the share of the draws on the rarer side of one restriction. For several, it is the share that
        lie further from their mean than the restrictions do.

        Parameters
        ----------
        restrictions : str or list of str or array_like or tuple
            Equations in the labels of `params`, such as "INDPRO[1] = INDPRO[2]" or "a[2] + b[2] = 1, d[2] = 0". Also a
            list of them, or the R or (R, q) of R @ params = q.

        Returns
        -------
        WaldTest
            The statistic, df and pvalue. A parameter on a bound raises `InputError`: `studies.restriction_test` takes
            it.

        Examples
        --------
        >>> round(MSPLLAR(defaults).fit().wald_test("b[1] = b[2]").pvalue, 3)
        0.0
        """
        return self._inference.wald_test(restrictions)

    def labels_of(self, term: str) -> list[str]:
        """The labels in `params` of a `term` such as "b" or a covariate's name, in the order of the regimes."""
        return [label for label, name in self.model.terms.items() if name.term == term]

    # Predictions within the sample. A panel's are those of its total.

    @property
    def counts(self) -> pd.Series:
        """The counts, NaN where missing. A panel has a column for each series."""
        data = self.data
        return data.frame(data.counts.copy()) if data.series else self._per_period(data.counts, data.name)

    def predict(self, kind: Prediction = "smoothed") -> pd.Series:
        """The expected count in each period of the sample.

        Parameters
        ----------
        kind : {"smoothed", "one_step", "path", "viterbi"}, default "smoothed"
            "one_step" uses only earlier counts. "smoothed", the paper's, weighs the regimes with hindsight. "path"
            takes each period's most probable regime as certain, and "viterbi" the most probable path.

        Returns
        -------
        Series
            On the counts' index.

        Examples
        --------
        >>> result = MSPLLAR(defaults).fit()
        >>> print(result.predict("one_step")["2009-03":"2009-04"].round().tolist())
        [8.0, 11.0]
        """
        return self._per_period(self._moments(kind)[0] * self.data.total.is_active, kind)

    @property
    def fittedvalues(self) -> pd.Series:
        """The expected count in each period, given the counts before it: `predict("one_step")`."""
        return self.predict("one_step").rename("fittedvalues")

    @property
    def resid(self) -> pd.Series:
        """The counts less `fittedvalues`. `residuals("one_step")` scales them by their standard deviation."""
        return (self.data.total.counts - self.fittedvalues).rename("resid")

    def variance(self, kind: Prediction = "smoothed") -> pd.Series:
        """By period, the variance of a count about `predict(kind)` within a regime, on average."""
        return self._per_period(self._moments(kind)[1], "variance")

    def residuals(self, kind: Prediction = "smoothed") -> pd.Series:
        """By period, the Pearson residual: the count less `predict(kind)`, over the root of `variance(kind)`.

        Examples
        --------
        >>> MSPLLAR(defaults).fit().residuals("one_step")["2009-03":"2009-04"].round(1).tolist()
        [2.8, -0.6]
        """
        mean, variance = self._moments(kind)
        return self._per_period((self.data.total.counts - mean) / np.sqrt(np.maximum(variance, 1e-100)), "residual")

    def one_step_distribution(self, positions: slice = slice(None)) -> Mixture:
        """The distribution of each count at `positions`, given the counts before it and `params`."""
        return self._one_step(self._inference.point, positions)[0]

    @property
    def smoothed_probabilities(self) -> pd.DataFrame:
        """Periods x regimes: each regime's probability given the whole sample."""
        return self._per_regime(np.ones((len(self.data.counts), 1)))

    def _moments(self, kind: Prediction) -> tuple[Floats, Floats]:
        """Where nothing is hidden, hindsight changes nothing."""
        one_of("The kind of prediction", kind, get_args(Prediction))
        mixture = self.one_step_distribution()
        return mixture.mean(), mixture.variance()

    def _per_period(self, values: ArrayLike, name: str) -> pd.Series:
        return pd.Series(values, self.data.index, name=name)

    def _per_regime(self, values: Floats) -> pd.DataFrame:
        return pd.DataFrame(values.clip(0, 1), self.data.index, pd.RangeIndex(1, self.k_regimes + 1, name="regime"))

    # Later periods.

    def apply(
        self, endog: Data, exog: Data | None = None, *, exposure: Data | None = None, exog_tvtp: Data | None = None
    ) -> Self:
        """The same estimates, with other data in place of the sample. Standard errors stay those of the fit.

        Parameters
        ----------
        endog : array_like
            The counts.
        exog, exposure, exog_tvtp : array_like, optional
            For the same periods, if the model has them. Named covariates are matched by name.

        Returns
        -------
        Result
            The result for the new data.

        Examples
        --------
        >>> MSPLLAR(defaults[:"2005"]).fit().apply(defaults["2006":]).nobs
        141
        """
        other = each_series(
            read_other_data, self.data, endog, exposure, exog=exog, exog_tvtp=exog_tvtp, link=self._link
        )
        return self._carried_to(other)

    def _carried_to(self, data: Dataset) -> Self:
        model = self.model.with_data(data)
        source = self._source or self
        return type(self)(model, self.parameters, self._inference, source)._possible()

    def _possible(self) -> Self:
        """Itself, or InputError if the counts are impossible at its parameters."""
        if not np.isfinite(self.llf):
            raise InputError("These parameters make the mean overflow, so the counts have zero likelihood under them.")
        return self

    def _drawn(self, number: int) -> list[tuple[Fit, Floats]]:
        return [(self, self._inference.rows(number))]

    # In words.

    @lazy
    def search_warnings(self) -> tuple[str, ...]:
        """Those of `warnings` that are known without drawing from a posterior."""
        found = self._inference.search_warnings()
        estimate = self._inference.estimate
        if estimate is not None and estimate.starts > WELL_FOUND > estimate.starts_at_best:
            found.append(
                f"Only {estimate.starts_at_best} of {estimate.starts} starts reached this fit, so a better one may "
                f"exist. {self._inference.remedy}."
            )
        return (*found, *(self._source or self)._own_warnings())

    @property
    def sampling_warnings(self) -> tuple[str, ...]:
        """Those of `warnings` that concern the draws."""
        return tuple(self._inference.sampling_warnings())

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to distrust the estimates, in words; the gravest first. It makes any draws."""
        return (*self.sampling_warnings, *self.search_warnings)

    @lazy
    def remarks(self) -> tuple[str, ...]:
        """Lesser things to know about the fit, in words."""
        return (*self._own_remarks(), *self._inference.remarks())

    @property
    def notes(self) -> tuple[str, ...]:
        """`warnings`, then `remarks`."""
        return (*self.warnings, *self.remarks)

    def _own_warnings(self) -> list[str]:
        return []

    def _own_remarks(self) -> list[str]:
        return []

    def summary(self) -> Summary:
        """The fit, its estimates and its notes: a string, which a notebook shows as a table.

        Examples
        --------
        >>> print(MSPLLAR(defaults).fit().summary())  # doctest: +ELLIPSIS
        Markov-switching Poisson autoregression: defaults
        2 regimes, log link, method ehg, 393 counts from 1985-01 to 2017-09
        Log-likelihood -716.463   AIC 1448.93   BIC 1480.72   MSE 1.03
        ...
        """
        (kind, options) = self.model._description()
        estimate = self.estimate
        starts = estimate and f"; {estimate.starts_at_best} of {plural(estimate.starts, 'start')} reached this value"
        above = [
            f"{kind}: {self.data.name}",
            f"{options}, {self.model._extent()}",
            f"Log-likelihood {self.llf:.3f}   AIC {self.aic:.2f}   BIC {self.bic:.2f}   MSE {self.mse:.4g}",
            f"{plural(self.k_params, 'parameter')}; {'converged' if self.converged else 'not converged'}{starts or ''}",
        ]
        above += self._inference.summary_lines(with_evidence=self._source is None)
        return summary_of(self._inference, above, [f"Note: {note}" for note in self.notes])

    def __repr__(self) -> str:
        # Nothing here may need a Bayesian fit's draws, since a notebook or a debugger asks unbidden.
        stalled = "; the search did not converge" if self.estimate and not self.estimate.converged else ""
        return f"<{type(self).__name__}: {self.model._in_brief()}; log-likelihood {self.llf:.2f}{stalled}>"


@overload
def model_of(given: Fit[AnyModel]) -> AnyModel: ...
@overload
def model_of(given: AnyModel) -> AnyModel: ...
def model_of(given: AnyModel | Fit[AnyModel]) -> AnyModel:
    """The model itself, or that of a fit."""
    if not isinstance(given, Fit | Model):
        raise InputError(f"This takes a model, or its result, and not a {type(given).__name__}.")
    return given.model if isinstance(given, Fit) else given


def saved_estimate(fit: Fit[Any]) -> Estimate:
    """In plain values, for `restored`."""
    assert fit.estimate is not None
    return fit.estimate._replace(parameters=fit.parameters.to_dict(), llf=fit.llf, runners_up=(), peak=None)


def restored(model: Model, estimator: Estimator, estimate: Estimate) -> Fit[Any]:
    """The fit that an earlier search found, with its parameters as their `to_dict` gave them."""
    fit: Fit[Any] = model._fit_at(estimator, estimate._replace(parameters=model._saved_parameters(estimate.parameters)))
    if not (np.isfinite(estimate.llf) and fit._agrees_with(estimate.llf)):
        raise InputError("Its estimates do not belong to its data and settings.")
    return fit
