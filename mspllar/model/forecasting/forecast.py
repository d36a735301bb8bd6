"""Forecasts: the paper's plug-in recursion, and the predictive distribution by simulation."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from mspllar.checks import whole_number
from mspllar.core.arrays import Flags, Floats
from mspllar.core.coefficients import Coefficients
from mspllar.core.observations import Observations
from mspllar.core.simulation import LARGEST_MEAN
from mspllar.errors import InputError
from mspllar.limits import MAX_HORIZON
from mspllar.memo import lazy
from mspllar.model.covariates import matched_covariates
from mspllar.model.dataset import following
from mspllar.model.filtering.binning import SMOOTHING_BUDGET, method_bins
from mspllar.model.filtering.run import FAR_PAST, FilterRun
from mspllar.model.forecasting.distribution import Forecast
from mspllar.model.forecasting.launch import Launch
from mspllar.model.frames import Table
from mspllar.model.model import Model
from mspllar.model.reading import read_exposure
from mspllar.sources.frequency import period_label
from mspllar.text import amount

_MOST_DRAWS = 2_000_000
_EMPTY = 0.5  # periods; the data say nothing about a regime that held for less
_WELL_PAST = 2.0  # times the largest count
_NOTICEABLE = 1e-3  # a share of the paths


def future_index(index: pd.Index, steps: int) -> pd.Index:
    """The `steps` periods that a forecast from the end of `index` covers."""
    return following(index, whole_number("The number of steps", steps, 1, MAX_HORIZON))


def extended(
    model: Model, index: pd.Index, exog: Table | None, exog_tvtp: Table | None, exposure: Table | float | None
) -> Model:
    """The model with the future's covariates and exposure, and zeros where its counts will go."""
    data, ahead = model.data, None
    covariates = matched_covariates(data, exog, exog_tvtp, index, model.specification.link, hold=True)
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


def _warnings(mean: pd.Series, largest: Floats, held: Flags, ceiling: Floats) -> tuple[str, ...]:
    """`largest` is the largest count of the sample, at each future exposure."""
    found, worst = [], int((mean / largest).argmax())
    if mean.iloc[worst] > _WELL_PAST * largest[worst]:
        found.append(
            f"This forecast runs far past the data: it expects {amount(mean.iloc[worst])} in "
            f"{period_label(mean.index[worst])}, over {amount(np.floor(mean.iloc[worst] / largest[worst]))} times "
            "the most that the sample has seen. The model has not been tested there, so do not rely on it."
        )
    if (share := held.any(axis=1).mean()) >= _NOTICEABLE:
        found.append(
            f"{share:.1%} of the simulated paths ran away, and were held at {amount(ceiling[held.any(axis=0)].min())} "
            "or more, far past the data. The mean and the far tail depend on that limit."
        )
    return tuple(found)


@dataclass(frozen=True, eq=False)
class Forecaster:
    """If the coefficients are `estimated`, their forecasts keep clear of what the data say nothing about."""

    model: Model
    index: pd.Index  # the periods ahead
    longer: Model  # from `extended`
    estimated: bool

    @lazy
    def _observations(self) -> Observations:
        return self.longer._observations(mutable=True)

    def _run(self, coefficients: Coefficients) -> FilterRun:
        model, periods = self.model, len(self.model.data.counts)
        bins = method_bins(SMOOTHING_BUDGET, periods + len(self.index), model.specification)
        limit = model.data.largest_rate if self.estimated else np.inf
        run = FilterRun(model._structure, self._observations, coefficients, bins, periods + 1, largest_rate=limit)
        if self.estimated and model.k_regimes > 1:
            visits = run.filtered_weights(slice(1, periods + 1)).sum(axis=0, keepdims=True)
            run.closed = run.by_regime(visits)[0] < _EMPTY
        return run

    @property
    def _largest(self) -> Floats:
        """The largest count of the sample, at each future exposure."""
        return self.model.data.largest_rate * self._observations.exposure[len(self.model.data.counts) :]

    def _ceiling(self, means: Floats) -> Floats:
        """Relative to the median path, so that a trend or a scenario may carry the whole forecast anywhere."""
        if not self.estimated:
            return np.inf * self._largest
        return np.ceil(FAR_PAST * np.maximum(self._largest, np.median(means, axis=0)))

    def forecast(self, central: Coefficients, draws: Sequence[Coefficients], paths: int, seed: int) -> Forecast:
        """The paths are shared among the `draws`. The plug-in line is that of the `central` coefficients."""
        index, periods, generator = self.index, len(self.model.data.counts), np.random.default_rng(seed)
        paths = min(paths, _MOST_DRAWS // len(index))
        launches = [Launch(self._run(each), periods) for each in draws[:paths]]
        positions = (np.arange(paths) + 0.5) / paths
        simulated = [each.simulate(positions[k :: len(launches)], generator) for k, each in enumerate(launches)]
        regimes = np.mean([each.regime_probabilities() for each in launches], axis=0)
        counts, means, _ = (np.concatenate(each) for each in zip(*simulated, strict=True))
        ceiling, data = self._ceiling(means), self.model.data
        mean = pd.Series(np.minimum(means, ceiling).mean(axis=0), index, name="mean")
        return Forecast(
            mean=mean,
            plug_in=pd.Series(_plug_in(self._run(central), periods), index, name="plug_in"),
            regime_probabilities=pd.DataFrame(regimes, index, pd.RangeIndex(1, self.model.k_regimes + 1)),
            paths=np.minimum(counts, ceiling),
            warnings=_warnings(mean, self._largest, counts > ceiling, ceiling),
            covariates=pd.DataFrame(self.longer.data.covariates[periods:], index, list(data.covariate_names)),
            exposure=None if data.exposure is None else pd.Series(self._observations.exposure[periods:], index),
            _independent_paths=partial(self._independent_paths, launches, positions, mean.to_numpy(), seed),
        )

    def _independent_paths(self, launches: Sequence[Launch], positions: Floats, mean: Floats, seed: int) -> Floats:
        generator, means, shapes = np.random.default_rng(seed), [], []
        for k, launch in enumerate(launches):
            simulated = launch.simulate(positions[k :: len(launches)], generator, contagion=False)
            means.append(simulated.means)
            shapes.append(launch.shapes[simulated.regimes])
        held = np.minimum(stacked := np.concatenate(means), self._ceiling(stacked))
        scaled = np.minimum(held * mean / np.maximum(held.mean(axis=0), 1e-300), LARGEST_MEAN)
        return self.model._structure.family.draw(generator, scaled, np.concatenate(shapes))
