"""What a forecast holds: simulated paths, and what can be read from them."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from mspllar.core import Floats
from mspllar.errors import InputError, one_of, probability, whole_number
from mspllar.sources.periods import period_label
from mspllar.text import amount, significant


def expected_shortfall(values: Floats, level: float, weights: Floats | None = None) -> float:
    """The mean of the worst 1 - `level`. An outcome at the boundary counts for just the part that lies within."""
    probability("level", level)
    boundary = np.quantile(values, level, weights=weights, method="inverted_cdf")
    return float(boundary + np.average(np.maximum(values - boundary, 0), weights=weights) / (1 - level))


@dataclass(frozen=True, eq=False)
class Forecast:
    """The distribution of the next counts, over all regimes. Only a Bayesian fit includes estimation error.

    Attributes
    ----------
    mean : Series
        The expected count in each period.
    plug_in : Series
        The paper's forecast, which feeds each prediction back as if it were a count. NaN for other models.
    regime_probabilities : DataFrame
        Periods x regimes.
    paths : ndarray
        The simulated counts, paths x periods.
    warnings : tuple of str
        Reasons to distrust it, in words.
    covariates : DataFrame
        The values that it assumed.
    exposure : Series
        The values that it assumed, or None for a model without one.
    runaway : float
        The share of the paths that ran away, and were held at a limit.
    past_the_data : bool
        Whether the mean is far above any count that was seen, or one path in a hundred ran away.
    series : dict
        For a panel, each series' `Forecast` by name, which indexing also gives. Their paths add up to the total's.
    """

    mean: pd.Series
    plug_in: pd.Series
    regime_probabilities: pd.DataFrame
    paths: Floats
    warnings: tuple[str, ...] = ()
    covariates: pd.DataFrame = field(default_factory=pd.DataFrame)
    exposure: pd.Series | None = None
    runaway: float = 0.0
    past_the_data: bool = False
    series: Mapping[str, Forecast] = field(default_factory=dict)
    _independent_paths: Callable[[bool], Floats] | None = None  # it takes whether the estimates are known
    _draws: Floats | None = None  # by path, a label for its posterior draw

    def __getitem__(self, name: str) -> Forecast:
        one_of("The series", name, self.series)
        return self.series[name]

    @property
    def totals(self) -> Floats:
        """Each path's sum over the horizon."""
        return self.paths.sum(axis=1)

    def quantiles(self, levels: Sequence[float]) -> pd.DataFrame:
        """Each period's quantiles, with a column for each of `levels`."""
        values = np.quantile(self.paths, levels, axis=0, method="inverted_cdf")
        return pd.DataFrame(values.T, self.mean.index, list(levels))

    def total_quantiles(self, levels: Sequence[float]) -> pd.Series:
        """The quantiles of the sum over the horizon, indexed by `levels`."""
        return pd.Series(np.quantile(self.totals, levels, method="inverted_cdf"), list(levels))

    def expected_shortfall(self, level: float = 0.99) -> float:
        """The mean sum over the horizon in the worst 1 - `level` of outcomes."""
        return expected_shortfall(self.totals, level)

    def chance_total_reaches(self, threshold: float) -> float:
        """The probability that the sum over the horizon is at least `threshold`."""
        return float((self.totals >= threshold).mean())

    def table(self, alpha: float = 0.05) -> pd.DataFrame:
        """By period: mean, plug_in, lower and upper (a 1 - `alpha` range), median and the regime probabilities."""
        probability("alpha", alpha)
        bands = self.quantiles([alpha / 2, 1 - alpha / 2, 0.5]).set_axis(["lower", "upper", "median"], axis=1)
        return pd.concat([self.mean, self.plug_in, bands, self.regime_probabilities.add_prefix("regime_")], axis=1)

    def last(self, steps: int) -> Forecast:
        """The forecast of just its last `steps` periods, with those before them still unknown."""
        return self.during(self.mean.index[-whole_number("The number of steps", steps, 1, len(self.mean)) :])

    def during(self, periods: pd.Index) -> Forecast:
        """The forecast of just these periods."""
        kept = self.mean.index.get_indexer(periods)
        by_period = {name: each.iloc[kept] for name, each in vars(self).items() if hasattr(each, "iloc")}
        series = {name: each.during(periods) for name, each in self.series.items()}
        whole = self._independent_paths
        independent = whole and (lambda known_estimates: whole(known_estimates)[:, kept])
        return replace(self, paths=self.paths[:, kept], series=series, _independent_paths=independent, **by_period)

    def without_contagion(self, known_estimates: bool = False) -> Forecast:
        """The same mean in every period, from counts that do not move later ones.

        Each count enters later periods at its expected value, so the counts are independent given the regimes, the
        covariates and the parameters, as most credit models assume. The means are then scaled to this forecast's.
        With `known_estimates`, what the uncertainty of the estimates adds is taken out too.

        Examples
        --------
        >>> year = MSPLLAR(defaults, k_regimes=1).fit().predictive(12)
        >>> year.without_contagion().expected_shortfall(0.99) < year.expected_shortfall(0.99)
        True
        """
        if self._independent_paths is None:
            raise InputError("Only a forecast that a result made can have its contagion switched off.")
        paths = self._independent_paths(known_estimates)
        series = {name: each.without_contagion(known_estimates) for name, each in self.series.items()}
        return replace(self, paths=paths, series=series, _draws=None if known_estimates else self._draws)

    def __repr__(self) -> str:
        first, last = map(period_label, self.mean.index[[0, -1]])
        lower, upper = map(amount, self.total_quantiles([0.025, 0.975]))
        total = f"mean total {significant(self.mean.sum())}, 95% range {lower} to {upper}"
        see = ".warnings" if self.warnings else ".table()"
        return f"<{type(self).__name__}: {first} to {last}; {total}; see {see}>"
