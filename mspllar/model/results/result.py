"""A model at particular parameter values."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Generic, Literal, Self, TypeVar, get_args

import numpy as np
import pandas as pd
from scipy.special import softmax

from mspllar.checks import one_of
from mspllar.core.arrays import Floats
from mspllar.core.coefficients import unstacked
from mspllar.errors import InputError
from mspllar.memo import lazy
from mspllar.model.covariates import matched_covariates
from mspllar.model.dataset import Dataset
from mspllar.model.estimation.refits import refit
from mspllar.model.estimation.search import Estimate
from mspllar.model.filtering.binning import MIXTURE_BUDGET
from mspllar.model.filtering.mixture import Mixture
from mspllar.model.forecasting.simulation import Seed, draw_series, exploded
from mspllar.model.frames import Table
from mspllar.model.model import Model
from mspllar.model.parameters import Parameters
from mspllar.model.parts.transitions import renumbered
from mspllar.model.reading import read_later_data, read_other_data
from mspllar.model.results.forecasts import ForecastResult
from mspllar.model.results.summary import Summary, fit_remarks, fit_warnings, summary_heading, summary_of, wald_lines

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

Chart = Literal["fit", "coefficients", "decomposition", "effect", "echo", "switching", "diagnostics"]

AnyModel = TypeVar("AnyModel", bound=Model)


class Result(ForecastResult, Generic[AnyModel]):
    """What `MSPLLAR.fit` and `MSPLLAR.evaluate` return. Everything is computed when first asked for.

    Regimes are numbered from 1.

    Attributes
    ----------
    model : the model that it came from.
    estimator : "ml", or "bayes" for a `BayesResult`.
    parameters : the estimates as `Parameters`; `params` has them as a Series.
    nobs, k_regimes, k_params, df_resid : counts that are not missing, regimes, free parameters, and nobs - k_params.

    Examples
    --------
    >>> result = MSPLLAR(defaults).fit()
    >>> result.params[["b[1]", "b[2]"]].round(2).tolist()
    [-0.09, 0.52]
    >>> result.missing_errors
    {'a[1]': 'on a bound'}
    """

    model: AnyModel
    estimator = "ml"
    _source: Self | None

    @lazy
    def search_warnings(self) -> tuple[str, ...]:
        """Those of `warnings` that are known without drawing from a posterior."""
        return tuple(fit_warnings(self._source or self))

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to distrust the estimates, in words; the gravest first."""
        return self.search_warnings

    @lazy
    def remarks(self) -> tuple[str, ...]:
        """Lesser things to know about the fit, in words."""
        return tuple(fit_remarks(self))

    @property
    def notes(self) -> tuple[str, ...]:
        """`warnings`, then `remarks`."""
        return (*self.warnings, *self.remarks)

    def summary(self) -> Summary:
        """The fit, its estimates and its notes: a string, which a notebook shows as a table."""
        above, headings, below = self._summary_parts()
        return summary_of(
            self, summary_heading(self) + above, headings, below + [f"Note: {note}" for note in self.notes]
        )

    def _summary_parts(self) -> tuple[list[str], tuple[str, str], list[str]]:
        return [], ("estimate", "std error"), wald_lines(self)

    def plot(self, kind: Chart = "fit", covariate: str | None = None) -> "Figure":
        """One of the dashboard's charts.

        Parameters
        ----------
        kind : "fit" has the counts, predictions and regime probabilities. The others are "coefficients",
            "decomposition", "effect", "echo", "switching" and "diagnostics".
        covariate : for "effect", by default the first. For "switching", the one to plot against in place of time.

        Returns
        -------
        A Plotly figure, which a notebook shows. Elsewhere, call its `show()` or `write_html(path)`.

        Examples
        --------
        >>> MSPLLAR(defaults).fit().plot().data[0].name
        'Observed'
        """
        from mspllar.charts.results import chart_of  # the one import from a layer above, made only when asked for

        one_of("kind", kind, get_args(Chart))
        return chart_of(self, kind, covariate)

    def predict_later(
        self,
        endog: Table,
        exog: Table | None = None,
        *,
        exposure: Table | None = None,
        exog_tvtp: Table | None = None,
        assumed: Table | None = None,
    ) -> Mixture:
        """The distribution of each count after the sample, given those before it, as a backtest needs.

        Parameters
        ----------
        endog, exog, exposure, exog_tvtp : as for `append`.
        assumed : each period's covariates, those of `exog_tvtp` included, as they were taken to be before it.

        Returns
        -------
        A `Mixture` with a row for each later period. A Bayesian fit reweighs its draws as the counts arrive.
        """
        longer, first = self.append(endog, exog, exposure=exposure, exog_tvtp=exog_tvtp), len(self.data.counts)
        later, taken = slice(first, None), None
        if assumed is not None:
            data = longer.data.rows(later)
            taken = replace(
                data, covariates=matched_covariates(data, assumed, None, data.index, self.specification.link)
            )
        runs = (longer._run(MIXTURE_BUDGET, each) for each in unstacked(self._plausible_stack))
        mixtures, fits = zip(
            *((run.one_step(later, taken), run.cumulative_loglike(slice(first, -1))) for run in runs), strict=True
        )
        return Mixture.pooled(mixtures, softmax([fit - fit[0] for fit in fits], axis=0))

    def append(
        self, endog: Table, exog: Table | None = None, *, exposure: Table | None = None, exog_tvtp: Table | None = None
    ) -> Self:
        """The same estimates, with more data after the sample.

        What the filter said of the earlier periods does not change, and standard errors stay those of the fit.

        Parameters
        ----------
        endog : the later counts. If they are dated, any periods that they skip are missing.
        exog, exposure, exog_tvtp : for the same periods, if the model has them. Named covariates are matched by name.

        Returns
        -------
        A `Result` for the whole span.

        Examples
        --------
        >>> result = MSPLLAR(defaults[:"2015"]).fit()
        >>> longer = result.append(defaults["2016":])
        >>> longer.nobs - result.nobs, longer.parameters == result.parameters
        (21, True)
        """
        return self._carried_to(read_later_data(self.data, endog, exog, exog_tvtp, exposure, self.specification.link))

    def apply(
        self, endog: Table, exog: Table | None = None, *, exposure: Table | None = None, exog_tvtp: Table | None = None
    ) -> Self:
        """The same estimates, with other data in place of the sample. Standard errors stay those of the fit.

        Parameters
        ----------
        endog : the counts.
        exog, exposure, exog_tvtp : for the same periods, if the model has them. Named covariates are matched by name.

        Returns
        -------
        A `Result` for the new data.

        Examples
        --------
        >>> MSPLLAR(defaults[:"2005"]).fit().apply(defaults["2006":]).nobs
        141
        """
        return self._carried_to(read_other_data(self.data, endog, exog, exog_tvtp, exposure, self.specification.link))

    def _carried_to(self, data: Dataset) -> Self:
        return self._like(self.model.with_data(data), self.parameters, None, self._source or self)._possible()

    def _like(self, model: AnyModel, parameters: Parameters, estimate: Estimate | None, source: Self | None) -> Self:
        result = type(self)(model, parameters, estimate, self.cov_type)
        result._source, result._is_estimated = source, self._is_estimated
        return result

    def _possible(self) -> Self:
        """Itself, or InputError if the counts are impossible at its parameters."""
        if not np.isfinite(self.llf):
            raise InputError("These parameters make the mean overflow, so the counts have zero likelihood under them.")
        return self

    def renumbered(self, order: Sequence[int]) -> Self:
        """The same fit with its regimes in another `order`: (2, 1) swaps two."""
        if sorted(order) != list(range(1, self.k_regimes + 1)):
            raise InputError(f"Give each of the regimes 1 to {self.k_regimes} once, not {order!r}.")
        if tuple(regime - 1 for regime in order) not in self.model._structure.orders:
            raise InputError("A regime with a fixed value keeps its number.")
        parameters = self.model._structure.parameters(renumbered(self._coefficients, [regime - 1 for regime in order]))
        estimate = self.estimate and self.estimate._replace(parameters=parameters)
        return self._like(self.model, parameters, estimate, self._source and self._source.renumbered(order))

    def simulate(self, number: int, seed: Seed = None) -> Floats:
        """Series like the sample, simulated at these parameters.

        Parameters
        ----------
        number : how many to draw.
        seed : anything that `numpy.random.default_rng` takes.

        Returns
        -------
        Series x periods, with the sample's covariates, exposure and missing periods. Those that explode or stay at
        zero are left out.
        """
        paths = draw_series(self.model, self.parameters, np.random.default_rng(seed), number)
        series = np.where(np.isnan(self.data.counts), np.nan, paths.counts)
        return series[~exploded(paths) & (series > 0).any(axis=1)]

    def refit(self, series: Floats, errors: bool = True) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Local searches from these parameters, whose regime numbers they keep, on many series at once.

        Parameters
        ----------
        series : as from `simulate`.
        errors : whether to compute standard errors.

        Returns
        -------
        The estimates and their standard errors, with the columns of `params` and a row for each fit that converged.
        """
        series = np.asarray(series, float)
        if series.shape[1:] != self.data.counts.shape or (np.isnan(series) != np.isnan(self.data.counts)).any():
            raise InputError("Give a row for each series, with the length and the missing periods of the sample.")
        estimates, found = refit(self.model, self._coefficients, series, errors)
        return pd.DataFrame(estimates, columns=self._labels), pd.DataFrame(found, columns=self._labels)

    def __repr__(self) -> str:
        return f"<Result: {self.k_regimes} regime(s), {self.nobs} counts, log-likelihood {self.llf:.3f}>"
