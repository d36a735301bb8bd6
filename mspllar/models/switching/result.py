"""A fit of the switching model: what every fit offers, and what it says of regimes and effects."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from math import factorial
from typing import TYPE_CHECKING, Literal, Self, TypeVar, get_args

import numpy as np
import pandas as pd

from mspllar.core import Floats
from mspllar.errors import InputError, one_of
from mspllar.forecasting.forecast import Forecast
from mspllar.forecasting.forecaster import Origin
from mspllar.forecasting.mixture import Mixture
from mspllar.memo import lazy
from mspllar.models.fit import Fit, Prediction
from mspllar.models.switching.effects import Effects, Moves
from mspllar.models.switching.estimation.search import refit
from mspllar.models.switching.filter_run import Refined, exact_loglike
from mspllar.models.switching.filtered import FilteredSample
from mspllar.models.switching.model import SwitchingModel
from mspllar.models.switching.parameters import Parameters, stationary_distribution
from mspllar.models.switching.parts.predictor import persistence
from mspllar.models.switching.parts.transitions import renumbered
from mspllar.models.switching.simulation import Seed, draw_series, exploded
from mspllar.models.switching.specification import Specification
from mspllar.samples.dataset import Dataset
from mspllar.sources.periods import frequency_of
from mspllar.text import listed, plural

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

Chart = Literal["fit", "coefficients", "decomposition", "effect", "echo", "switching", "diagnostics"]
AnySwitching = TypeVar("AnySwitching", bound=SwitchingModel)

FEWEST_VISITS = 3
_UNSETTLED = 0.01  # in a binned log-likelihood


def _median_shares(by_draw: Floats) -> Floats:
    """Medians along the first axis, scaled to add up to 1 along the last. With two regimes they already do."""
    medians = np.median(by_draw, axis=0)
    return medians / medians.sum(axis=-1, keepdims=True)


class Result(Fit[AnySwitching]):
    """What `MSPLLAR.fit` and `MSPLLAR.evaluate` return. Everything is computed when first asked for.

    Regimes are numbered from 1.

    Attributes
    ----------
    model : MSPLLAR
        The model that it came from.
    estimator : str
        "ml", or "bayes" for a `BayesResult`.
    parameters : Parameters
        The estimates as `Parameters`; `params` has them as a Series.
    nobs, k_regimes, k_params, df_resid : int
        Counts that are not missing, regimes, free parameters, and nobs - k_params.

    Examples
    --------
    >>> result = MSPLLAR(defaults).fit()
    >>> result.params[["b[1]", "b[2]"]].round(2).tolist()
    [-0.09, 0.52]
    >>> result.missing_errors
    {'a[1]': 'on a bound'}
    """

    specification: Specification
    parameters: Parameters

    @lazy
    def _sample(self) -> FilteredSample:
        return self.model._sample_type(self.model, self._inference, self._affordable_draws())

    @lazy
    def _effects(self) -> Effects:
        return Effects(self._sample, self._inference, self._affordable_draws())

    # The likelihood.

    @lazy
    def llf(self) -> float:
        """The log-likelihood, by the model's method."""
        return self._loglike() if self.estimate is None or self.specification.method == "exact" else self.estimate.llf

    @lazy
    def exact(self) -> Refined:
        """The exact log-likelihood at these parameters, with the bins it took and its last change."""
        self.model._needs_closed_form("The exact likelihood")
        return exact_loglike(self.model._structure, self._sample.observations, self._sample.coefficients)

    @property
    def llf_obs(self) -> pd.Series:
        """Each count's log-probability given the counts before it; zero where it is missing."""
        return self._per_period(np.where(np.isnan(self.data.counts), 0.0, self._sample.plug_in.loglike), "llf")

    def _loglike(self) -> float:
        return self.exact.llf if self.specification.method == "exact" else self._sample.loglike()

    def _agrees_with(self, llf: float) -> bool:
        return abs(self.llf - llf) <= _UNSETTLED if self.specification.method == "exact" else super()._agrees_with(llf)

    def profile_limit(self, name: str, side: int, alpha: float = 0.05) -> float:
        """One end of a profile interval of a maximum-likelihood fit. `studies.profile_intervals` finds many at once.

        Parameters
        ----------
        name : str
            The label of a b or of a covariate's effect.
        side : int
            -1 for the lower end and 1 for the upper.
        alpha : float, default 0.05
            One less the coverage.

        Returns
        -------
        float
            The end, which is infinite if the likelihood never falls far enough.
        """
        self.model._needs_closed_form("A profile")
        return self._inference.profile_limit(name, side, alpha)

    # The regimes.

    @property
    def predicted_probabilities(self) -> pd.DataFrame:
        """Periods x regimes: each regime's probability given the counts before the period."""
        return self._per_regime(self._sample.by_period.predicted)

    @property
    def filtered_probabilities(self) -> pd.DataFrame:
        """Periods x regimes: each regime's probability given the counts up to and including the period."""
        return self._per_regime(self._sample.by_period.filtered)

    @property
    def smoothed_probabilities(self) -> pd.DataFrame:
        """Periods x regimes: each regime's probability given the whole sample."""
        return self._per_regime(self._sample.by_period.smoothed)

    @property
    def regimes(self) -> pd.Series:
        """The most probable regime in each period, given the whole sample. `viterbi` gives the most probable path."""
        return self._per_period(self._sample.by_period.smoothed.argmax(axis=1) + 1, "regime")

    def viterbi(self) -> pd.Series:
        """The most probable sequence of regimes, given the whole sample.

        Unlike `regimes`, which judges each period alone, it never takes a move of probability zero. Without feedback it
        is exact. With feedback it is approximate: of the paths into a regime whose predictors are close, only the best
        survives. A missing count that is needed as a lag enters at its expected value. It takes `params` as certain,
        also in a Bayesian fit.

        Returns
        -------
        Series
            The regime in each period.

        Examples
        --------
        >>> MSPLLAR([0, 1, 0, 9, 8, 0], lags=(), feedback=False).evaluate(
        ...     Parameters(d=[-1, 2], gamma=[[0.8, 0.2], [0.2, 0.8]])
        ... ).viterbi().tolist()
        [1, 1, 1, 2, 2, 1]
        """
        return self._per_period(self._sample.viterbi_path + 1, "regime")

    def episodes(self) -> pd.DataFrame:
        """The unbroken spells of the most probable regime.

        Returns
        -------
        DataFrame
            A row per spell: regime, start, end, length, mean_count, and the regime's mean probability.

        Examples
        --------
        >>> MSPLLAR(defaults).fit().episodes().loc[2:3, "regime":"length"]
           regime    start      end  length
        2       1  1992-02  1998-03      74
        3       2  1998-04  2003-12      69
        """
        regimes = self.regimes.to_numpy()
        index = self.data.index
        first = np.flatnonzero(np.diff(regimes, prepend=0))
        length = np.diff(first, append=len(regimes))
        spell = np.repeat(np.arange(len(first)), length)
        spells = {"regime": regimes[first], "start": index[first], "end": index[first + length - 1], "length": length}
        means = {"mean_count": self.counts, "probability": self.smoothed_probabilities.max(axis=1)}
        return pd.DataFrame(spells | {name: each.groupby(spell).mean().to_numpy() for name, each in means.items()})

    @property
    def transition_matrix(self) -> pd.DataFrame:
        """The chance of each regime (column) after each (row). With `exog_tvtp`, its mean while the row's held."""
        matrix = _median_shares(self._sample.transition_matrices)
        regimes = range(1, self.k_regimes + 1)
        return pd.DataFrame(matrix, pd.Index(regimes, name="from"), pd.Index(regimes, name="to"))

    def regime_table(self) -> pd.DataFrame:
        """What each regime is like.

        Returns
        -------
        DataFrame
            By regime: its share of the sample, long_run_share, expected duration, mean_count and persistence (a + b).

        Examples
        --------
        >>> MSPLLAR(defaults).fit().regime_table().round(1)
                share  long_run_share  duration  mean_count  persistence
        regime
        1         0.7             0.6      32.4         1.8          0.9
        2         0.3             0.4      19.4         4.1          1.0
        """
        leaving = 1 - self.transition_matrix.to_numpy().diagonal()
        long_run = np.maximum(stationary_distribution(self._sample.transition_matrices), 0.0)
        coefficients = self.model._structure.sizes.unflatten(self._inference.rows())
        return pd.DataFrame(
            {
                "share": self._shares(),
                "long_run_share": _median_shares(long_run),
                "duration": np.where(leaving > 1e-7, 1 / np.maximum(leaving, 1e-7), np.inf),
                "mean_count": self._sample.mean_counts,
                "persistence": np.median(persistence(coefficients), axis=0),
            },
            self._sample.regime_index,
        )

    def _shares(self) -> pd.Series:
        """As in the paper, each period goes to its most probable regime."""
        return self.regimes.value_counts(normalize=True).reindex(self._sample.regime_index, fill_value=0.0)

    def switching_chances(self, covariate: str | None = None, alpha: float = 0.05) -> pd.DataFrame:
        """The chance of each move between regimes, in a model with `exog_tvtp`.

        Parameters
        ----------
        covariate : str, optional
            By default the rows are the periods that a move would lead into. Name one of `exog_tvtp` to have its values
            instead, over its range in the sample, with the others at their means.
        alpha : float, default 0.05
            One less the band's coverage. The band is for each row alone, and NaN without standard errors.

        Returns
        -------
        DataFrame
            The columns (from, to, one of estimate, lower and upper). A Bayesian estimate is the posterior median.

        Examples
        --------
        >>> last_year = defaults.rolling(12).sum().shift().dropna().rename("last year")
        >>> result = MSPLLAR(defaults["1986":], exog_tvtp=last_year, feedback=False).fit()
        >>> list(result.switching_chances("last year")[1, 2])
        ['estimate', 'lower', 'upper']
        """
        return Moves(self._sample, self._inference, self._affordable_draws()).chances(covariate, alpha)

    def switching_effects(self, alpha: float = 0.05) -> pd.DataFrame:
        """The factor on the odds of each move, against staying, when a covariate is one standard deviation higher.

        Parameters
        ----------
        alpha : float, default 0.05
            One less the intervals' coverage.

        Returns
        -------
        DataFrame
            By covariate of `exog_tvtp`, from and to: estimate, lower, upper and the two-sided p_value of a factor of 1.

        Examples
        --------
        >>> MSPLLAR(defaults, exog_tvtp=spread, feedback=False).fit().switching_effects().round(1)
                           estimate  lower  upper  p_value
        covariate from to
        spread    1    2        4.1    0.9   18.9      0.1
                  2    1        0.8    0.3    2.1      0.6
        """
        return Moves(self._sample, self._inference, self._affordable_draws()).effects(alpha)

    def renumbered(self, order: Sequence[int]) -> Self:
        """The same fit with its regimes in another `order`: (2, 1) swaps two."""
        if sorted(order) != list(range(1, self.k_regimes + 1)):
            raise InputError(f"Give each of the regimes 1 to {self.k_regimes} once, not {order!r}.")
        if tuple(regime - 1 for regime in order) not in self.model._structure.orders:
            raise InputError("A regime with a fixed value keeps its number.")
        if self.k_regimes == 1:
            return self
        parameters = self.model._structure.parameters(
            renumbered(self._sample.coefficients, [regime - 1 for regime in order])
        )
        source = self._source and self._source.renumbered(order)
        if source:
            return type(self)(self.model, parameters, source._inference, source)
        estimate = self.estimate and self.estimate._replace(parameters=parameters, peak=None)
        return type(self)(self.model, parameters, self.model._infer(self._inference.estimator, parameters, estimate))

    # Effects.

    def contagion_test(self, alpha: float = 0.05) -> pd.DataFrame:
        """The paper's one-sided Wald test of b > 0 in each regime. With several lags, b is their sum.

        It assumes that the regimes are real and that no hidden risk moves the counts, and rejects far too often
        otherwise. For a verdict, use `studies.weigh_evidence`. In a Bayesian fit b is the posterior median, and
        p_value the posterior probability of b <= 0. That is NaN under the identity link, where b cannot be negative.

        Parameters
        ----------
        alpha : float, default 0.05
            The level of the test.

        Returns
        -------
        DataFrame
            By regime: b, std_error, z, p_value, p_two_sided, and in contagion whether p_value is below `alpha`.

        Examples
        --------
        >>> MSPLLAR(defaults).fit().contagion_test()[["b", "std_error", "contagion"]].round(2)
                   b  std_error  contagion
        regime
        1      -0.09       0.02      False
        2       0.52       0.09       True
        """
        return self._effects.contagion_test(alpha)

    def effect_path(self, covariate: str, alpha: float = 0.05) -> pd.DataFrame:
        """beta(t): a covariate's effects, weighted by the smoothing probabilities.

        Parameters
        ----------
        covariate : str
            Its name.
        alpha : float, default 0.05
            One less the band's coverage. Maximum likelihood takes the probabilities as known. A Bayesian fit gives the
            median over its draws, and its band also allows for not knowing the regime.

        Returns
        -------
        DataFrame
            By period: effect, lower, upper and the most probable regime.

        Examples
        --------
        >>> result = MSPLLAR(defaults, spread).fit()
        >>> result.effect_path("spread")["2009-03":"2009-04"].round(2)
                 effect  lower  upper  regime
        month
        2009-03    0.24   0.09   0.39       2
        2009-04    0.24   0.09   0.39       2
        """
        return self._effects.effect_path(covariate, alpha).assign(regime=self.regimes.to_numpy())

    def decompose(self) -> pd.DataFrame:
        """The smoothed predictor, split by running its recursion on each kind of term alone.

        Covariates and lagged counts enter less their sample means, so their parts depend on no origin or unit. A
        Bayesian fit gives the posterior mean.

        Returns
        -------
        DataFrame
            By period: systematic (from the covariates), contagion (from earlier counts), level and their total. The
            level is the rest: the regimes, the start, and the trend and seasons of `calendar_terms`. A model with
            `frailty` also has the part hidden_risk.

        Examples
        --------
        >>> MSPLLAR(defaults, spread, k_regimes=1).fit().decompose()["2009-03":"2009-04"].round(2)
                 level  systematic  contagion  total
        month
        2009-03   0.85        0.34       1.02   2.22
        2009-04   0.85        0.35       1.29   2.49
        """
        systematic, contagion, total = self._effects.mean_parts.T
        parts = {"level": total - systematic - contagion, "systematic": systematic, "contagion": contagion}
        if self.specification.has_hidden_risk:
            parts["hidden_risk"] = self.hidden_risk.risk.to_numpy()
        return pd.DataFrame(parts | {"total": total + parts.get("hidden_risk", 0)}, self.data.index)

    @lazy
    def hidden_risk(self) -> pd.DataFrame:
        """By period, what the risk of a model with `frailty` adds to the log mean: risk, and its 95% lower and upper.

        It is judged from all the counts. Only a Bayesian fit's band allows for the uncertainty of the estimates.

        Examples
        --------
        >>> result = MSPLLAR(defaults, k_regimes=1, lags=(), frailty="ar1").fit()
        >>> result.hidden_risk.risk.idxmax().year
        2001
        """
        return self._sample.hidden_risk()

    def part_sizes(self, alpha: float = 0.05) -> pd.DataFrame:
        """How far the parts of `decompose` move: their standard deviations over the sample.

        Parameters
        ----------
        alpha : float, default 0.05
            One less the intervals' coverage.

        Returns
        -------
        DataFrame
            For systematic, contagion and their difference (contagion less systematic): estimate, lower and upper.

        Examples
        --------
        >>> MSPLLAR(defaults, spread, k_regimes=1).fit().part_sizes().round(2)
                    estimate  lower  upper
        systematic      0.07   0.02   0.11
        contagion       0.51   0.47   0.55
        difference      0.44   0.37   0.51
        """
        return self._effects.part_sizes(alpha)

    def impulse_response(self, steps: int = 24) -> pd.DataFrame:
        """How many more events to expect in each period after one extra event, if the regime lasts.

        The recursion is linearised at the regime's mean count. Events that follow from those that follow are included.
        A Bayesian fit gives the posterior median.

        Parameters
        ----------
        steps : int, default 24
            How many periods to follow.

        Returns
        -------
        DataFrame
            Periods after the event (from 1) x regimes.

        Examples
        --------
        >>> MSPLLAR(defaults, k_regimes=1).fit().impulse_response(3)[1].round(2).tolist()
        [0.35, 0.31, 0.27]
        """
        return self._effects.impulse_response(steps)

    def echo(self, steps: int = 24, alpha: float = 0.05) -> pd.DataFrame:
        """The sum of `impulse_response(steps)`, with its uncertainty.

        Parameters
        ----------
        steps : int, default 24
            How many periods to add up.
        alpha : float, default 0.05
            One less the intervals' coverage.

        Returns
        -------
        DataFrame
            By regime: estimate, std_error, lower, upper, p_value, and in half_within the periods that half of it takes.

        Examples
        --------
        >>> MSPLLAR(defaults, k_regimes=1).fit().echo(24)[["estimate", "lower", "upper"]].round(1)
                estimate  lower  upper
        regime
        1            2.9    2.5    3.3
        """
        return self._effects.echo(steps, alpha)

    def covariate_effects(self, steps: int = 1, alpha: float = 0.05) -> pd.DataFrame:
        """The percent change in the expected count when a covariate is one standard deviation higher.

        Parameters
        ----------
        steps : int, default 1
            For how many periods it has been higher. From 2 on, feedback and contagion add to the effect.
        alpha : float, default 0.05
            One less the intervals' coverage.

        Returns
        -------
        DataFrame
            By covariate and regime: estimate, lower and upper in percent, and a two-sided p_value.

        Examples
        --------
        >>> MSPLLAR(defaults, spread, k_regimes=1).fit().covariate_effects().drop(columns="p_value").round(1)
                          estimate  lower  upper
        covariate regime
        spread    1            2.9    0.9    4.9
        """
        return self._effects.covariate_effects(steps, alpha)

    def effect_differences(self, alpha: float = 0.05) -> pd.DataFrame:
        """Whether a covariate's effect differs between regimes. An effect that they share is left out.

        Parameters
        ----------
        alpha : float, default 0.05
            One less the intervals' coverage.

        Returns
        -------
        DataFrame
            By covariate, regime and earlier regime: the estimate of the difference in beta per standard deviation, with
            its std_error, lower, upper and two-sided p_value.

        Examples
        --------
        >>> MSPLLAR(defaults, spread).fit().effect_differences()[["estimate", "lower", "upper"]].round(2)
                                  estimate  lower  upper
        covariate regime against
        spread    2      1            0.14   0.08   0.21
        """
        return self._effects.differences(alpha)

    # Simulation and charts.

    def simulate(self, number: int, seed: Seed = None) -> Floats:
        """Series like the sample, simulated at these parameters.

        Parameters
        ----------
        number : int
            How many to draw.
        seed : int or Generator, optional
            Anything that `numpy.random.default_rng` takes.

        Returns
        -------
        ndarray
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
        series : ndarray
            As from `simulate`.
        errors : bool, default True
            Whether to compute standard errors.

        Returns
        -------
        estimates, errors : DataFrame
            Each has the columns of `params` and a row for each fit that converged.
        """
        series = np.asarray(series, float)
        if series.shape[1:] != self.data.counts.shape or (np.isnan(series) != np.isnan(self.data.counts)).any():
            raise InputError("Give a row for each series, with the length and the missing periods of the sample.")
        estimates, found = refit(self.model, self._sample.coefficients, series, errors)
        return pd.DataFrame(estimates, columns=self._inference.labels), pd.DataFrame(
            found, columns=self._inference.labels
        )

    def plot(self, kind: Chart = "fit", covariate: str | None = None) -> Figure:
        """One of the dashboard's charts.

        Parameters
        ----------
        kind : str, default "fit"
            "fit" has the counts, predictions and regime probabilities. The others are "coefficients", "decomposition",
            "effect", "echo", "switching" and "diagnostics".
        covariate : str, optional
            For "effect", by default the first. For "switching", the one to plot against in place of time.

        Returns
        -------
        plotly.graph_objects.Figure
            A notebook shows it. Elsewhere, call its `show()` or `write_html(path)`.

        Examples
        --------
        >>> MSPLLAR(defaults).fit().plot().data[0].name
        'Observed'
        """
        from mspllar.sections.plots import chart_of  # the one import from a layer above, made only when asked for

        one_of("kind", kind, get_args(Chart))
        return chart_of(self, kind, covariate)

    # What `Fit` asks of a model.

    def _one_step(
        self, coefficients: Floats, positions: slice, assumed: Dataset | None = None
    ) -> tuple[Mixture, Floats]:
        return self._sample.one_step(coefficients, positions, assumed)

    def _moments(self, kind: Prediction) -> tuple[Floats, Floats]:
        one_of("The kind of prediction", kind, get_args(Prediction))
        return self._sample.moments(kind)

    def _origin(self, longer: Dataset, rows: Floats) -> Origin:
        return self._sample.origin(longer, rows)

    def _forecast(self, longer: Dataset, paths: int, seed: int) -> Forecast:
        forecast = super()._forecast(longer, paths, seed)
        plug_in = self._sample.plug_in_forecast(longer) * longer.is_active[len(self.data.counts) :]
        return replace(forecast, plug_in=pd.Series(plug_in, forecast.mean.index, name="plug_in"))

    def _rare_regimes(self) -> list[str]:
        if self.k_regimes == 1:
            return []
        visits = self.smoothed_probabilities.sum()
        rare = [f"regime {j}" for j in visits.index[visits < FEWEST_VISITS]]
        warning = (
            f"Fewer than {FEWEST_VISITS} {frequency_of(self.data.index).noun}s fall in {listed(rare)}. Such a regime "
            "describes outliers or nothing, and its coefficients mean little. Try fewer regimes."
        )
        return [warning] if rare else []

    def _own_warnings(self) -> list[str]:
        found = self._rare_regimes()
        if self.specification.method == "exact" and (change := self.exact.change) > _UNSETTLED:
            found.append(f"The exact log-likelihood still moved by {change:.2g} at the finest bins that fit in memory.")
        return found

    def _own_remarks(self) -> list[str]:
        remarks = []
        if missing := len(self.data.counts) - self.nobs:
            remarks.append(
                f"{plural(missing, 'missing count')} integrated out; later periods use the expected value in place "
                "of a missing lag."
            )
        if fixed := self.specification.fixed:
            placed = " A regime with a fixed value keeps its number, and takes whichever periods suit that value best."
            remarks.append(
                f"Fixed, not estimated: {listed(f'{label} at {value:g}' for label, value in fixed)}."
                + (placed if len(self.model._structure.orders) < factorial(self.k_regimes) else "")
            )
        if self.k_regimes == 1 and (drivers := self.data.drivers):
            remarks.append(f"With one regime there are no transitions for {listed(map(repr, drivers))} to drive.")
        return remarks


class BayesResult(Result[AnySwitching]):
    """What `MSPLLAR.fit(estimator="bayes")` returns.

    `params` is the posterior mode, and the likelihoods, `one_step_distribution` and `viterbi` are those at the mode.
    All else comes from posterior draws, which are made when first needed. Regime probabilities and predictions are
    their mean, and `transition_matrix` is their median. `model.evaluate(result.parameters)` gives the mode's own.

    Examples
    --------
    >>> result = MSPLLAR(defaults).fit(estimator="bayes")
    >>> list(result.draws) == list(result.params.index), result.converged
    (True, True)
    >>> bool(result.conf_int().lower["b[2]"] > 0)
    True
    """

    @property
    def sampling_warnings(self) -> tuple[str, ...]:
        """Those of `warnings` that concern the draws."""
        return (*super().sampling_warnings, *(self._source or self)._rare_regimes())

    def _own_warnings(self) -> list[str]:
        return []  # how often a regime holds is known only from the draws

    def _shares(self) -> pd.Series:
        return self.smoothed_probabilities.mean()
