"""Forecasts: the paper's plug-in recursion, and the predictive distribution by simulation."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np
import pandas as pd

from mspllar.checks import probability, whole_number
from mspllar.core.arrays import Floats
from mspllar.core.coefficients import Coefficients
from mspllar.core.simulation import LARGEST_MEAN, empty_paths
from mspllar.errors import InputError
from mspllar.limits import MAX_HORIZON
from mspllar.model.dataset import Table, following, matched_covariates, read_exposure
from mspllar.model.filtering.binning import SMOOTHING_BUDGET, method_bins
from mspllar.model.filtering.run import FilterRun
from mspllar.model.forecasting.simulation import continue_paths
from mspllar.model.model import Model

_MOST_DRAWS = 2_000_000


@dataclass(frozen=True, eq=False)
class Forecast:
    """The distribution of the next counts, over all regimes. Estimation error is not included.

    Attributes
    ----------
    mean : the expected count in each period.
    plug_in : the paper's forecast, which feeds each prediction back as if it were a count.
    regime_probabilities : periods x regimes.
    paths : the simulated counts, paths x periods.
    """

    mean: pd.Series
    plug_in: pd.Series
    regime_probabilities: pd.DataFrame
    paths: Floats

    def quantiles(self, levels: Sequence[float]) -> pd.DataFrame:
        """Each period's quantiles, with a column for each of `levels`."""
        values = np.quantile(self.paths, levels, axis=0, method="inverted_cdf")
        return pd.DataFrame(values.T, self.mean.index, list(levels))

    def total_quantiles(self, levels: Sequence[float]) -> pd.Series:
        """The quantiles of the sum over the horizon, indexed by `levels`."""
        return pd.Series(np.quantile(self.paths.sum(axis=1), levels, method="inverted_cdf"), list(levels))

    def chance_total_reaches(self, threshold: float) -> float:
        """The probability that the sum over the horizon is at least `threshold`."""
        return float((self.paths.sum(axis=1) >= threshold).mean())

    def table(self, alpha: float = 0.05) -> pd.DataFrame:
        """By period: mean, plug_in, lower and upper (a 1 - `alpha` range), median and the regime probabilities."""
        probability("alpha", alpha)
        bands = self.quantiles([alpha / 2, 1 - alpha / 2, 0.5]).set_axis(["lower", "upper", "median"], axis=1)
        return pd.concat([self.mean, self.plug_in, bands, self.regime_probabilities.add_prefix("regime_")], axis=1)


def future_index(index: pd.Index, steps: int) -> pd.Index:
    """The `steps` periods that a forecast from the end of `index` covers."""
    return following(index, whole_number("The number of steps", steps, 1, MAX_HORIZON))


def _extended(model: Model, index: pd.Index, exog: Table | None, exposure: Table | float | None) -> Model:
    """The model with the future's covariates and exposure, and zeros where its counts will go."""
    data, ahead = model.data, None
    if exog is None:
        covariates = np.tile(data.covariates[-1], (len(index), 1))
    else:
        covariates = matched_covariates(data.covariate_names, exog, index, model.specification.link)
    if data.exposure is not None:
        exposure = data.exposure[-1] if exposure is None else exposure
        ahead = read_exposure([exposure] * len(index) if np.isscalar(exposure) else exposure, index)
    elif exposure is not None:
        raise InputError("The model was fitted without an exposure, so a forecast cannot take one.")
    return model.with_data(data.followed_by(index, np.zeros(len(index)), covariates, ahead))


def _plug_in(run: FilterRun, first: int) -> list[float]:
    """Run the filter on, with each prediction standing in for its count."""
    means = []
    for t in range(first, len(run.observations.seen)):
        run.step(t)
        means.append(min(run.one_step(slice(t, t + 1)).mean()[0], LARGEST_MEAN))
        run.step(t, means[-1])
    return means


def _simulate(run: FilterRun, first: int, number: int, generator: np.random.Generator) -> tuple[Floats, Floats]:
    """Counts and their conditional means. The first step is drawn from the filter's own mixture."""
    mixture, structure, known = run.one_step(slice(first, first + 1)), run.structure, run.observations
    cumulative = mixture.weights[0].cumsum()
    drawn = np.searchsorted(cumulative, (np.arange(number) + 0.5) / number * cumulative[-1])
    counts = mixture.family.draw(generator, np.minimum(mixture.means[0, drawn], LARGEST_MEAN), mixture.shapes[drawn])

    later = {name: getattr(known, name)[first + 1 :] for name in ("exposure", "log_exposure", "covariates")}
    rest = known._replace(**later)
    paths = empty_paths(number, len(rest.exposure), run.regressors_before(first + 1))
    paths.regimes[:, 0] = drawn * structure.sizes.regimes // len(cumulative)
    paths.etas[:, 0, 0] = run.branch_etas(first)[drawn]
    if known.longest_lag:
        paths.regressors[:, known.longest_lag - 1, 0] = structure.predictor.lag_transform(counts, known.exposure[first])
    continue_paths(structure, rest, run.coefficients, paths, generator)
    return np.column_stack([counts, paths.counts]), np.append(mixture.mean(), paths.means.mean(axis=0))


def forecast(
    model: Model,
    coefficients: Coefficients,
    steps: int,
    exog: Table | None,
    exposure: Table | float | None,
    paths: int,
    seed: int,
) -> Forecast:
    index, periods, structure = future_index(model.data.index, steps), len(model.data.counts), model._structure
    paths = min(whole_number("paths", paths, 100, np.inf), _MOST_DRAWS // steps)
    observations = _extended(model, index, exog, exposure)._observations(mutable=True)
    bins = method_bins(SMOOTHING_BUDGET, periods + steps, model.specification)
    run = FilterRun(structure, observations, coefficients, bins, periods + 1)
    now = run.by_regime(run.filtered_weights(slice(periods, periods + 1)))[0]
    regimes = list(accumulate(structure.transitions.matrices(coefficients, steps), np.matmul, initial=now))[1:]
    counts, means = _simulate(run, periods, paths, np.random.default_rng(seed))
    return Forecast(
        mean=pd.Series(means, index, name="mean"),
        plug_in=pd.Series(_plug_in(run, periods), index, name="plug_in"),
        regime_probabilities=pd.DataFrame(regimes, index, pd.RangeIndex(1, len(now) + 1)),
        paths=counts,
    )
