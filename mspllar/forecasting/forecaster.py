"""From a model's simulated paths to a `Forecast`, with a ceiling on those that run away."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import partial
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np
import pandas as pd

from mspllar.core import Flags, Floats
from mspllar.core.simulation import LARGEST_MEAN
from mspllar.families import Family
from mspllar.forecasting.forecast import Forecast
from mspllar.samples.dataset import Dataset
from mspllar.sources.frequency import period_label
from mspllar.text import amount

FAR_PAST = 10.0  # times the largest count: no estimate says anything about means beyond this
WELL_PAST = 2.0  # times the largest count
_MOST_DRAWS = 2_000_000
_SINGLE_ROWS = 100  # few, so that each has paths enough to show its own mean
_NOTICEABLE, _GRAVE = 1e-3, 1e-2  # shares of the paths; the second reaches the quantile that capital is set at


class SimulatedPaths(NamedTuple):
    """Paths x periods."""

    counts: Floats
    means: Floats  # given the path so far
    shapes: Floats | None = None  # the family's own parameters along a last axis; wanted only without contagion
    draws: Floats | None = None  # by path, the `draw_labels` of its coefficients


def draw_labels(rows: Floats) -> Floats:
    """A number for each row of coefficients, which is the same for a draw that the sampler has repeated."""
    return rows.sum(axis=-1)


class ForecastOrigin(Protocol):
    """A model's state as the sample ends, at one row of coefficients."""

    def simulate(self, positions: Floats, generator: np.random.Generator, contagion: bool = True) -> SimulatedPaths:
        """A path for each of `positions`, which spread evenly from 0 to 1 and may stand in for the first random draw.

        Without `contagion`, each count enters later periods at its expected value.
        """


Origin = TypeVar("Origin", bound=ForecastOrigin)


def joined(parts: Sequence[SimulatedPaths]) -> SimulatedPaths:
    counts, means, *others = zip(*parts, strict=True)
    shapes, draws = (None if each[0] is None else np.concatenate(each) for each in others)
    return SimulatedPaths(np.vstack(counts), np.vstack(means), shapes, draws)


def simulated(
    origins: Sequence[ForecastOrigin], positions: Floats, generator: np.random.Generator, contagion: bool = True
) -> SimulatedPaths:
    """The origins take the positions in turn."""
    return joined([each.simulate(positions[k :: len(origins)], generator, contagion) for k, each in enumerate(origins)])


def far_past_warnings(mean: pd.Series, largest: Floats) -> tuple[str, ...]:
    """`largest` is the largest count of the sample, at each future exposure."""
    worst = int((mean / largest).argmax())
    if not mean.iloc[worst] > WELL_PAST * largest[worst]:
        return ()
    return (
        f"This forecast runs far past the data: it expects {amount(mean.iloc[worst])} in "
        f"{period_label(mean.index[worst])}, over {amount(np.floor(mean.iloc[worst] / largest[worst]))} times "
        "the most that the sample has seen. The model has not been tested there, so do not rely on it.",
    )


def _warnings(mean: pd.Series, largest: Floats, capped: Flags, ceiling: Floats) -> tuple[str, ...]:
    found = list(far_past_warnings(mean, largest))
    if (share := capped.any(axis=1).mean()) >= _NOTICEABLE:
        found.append(
            f"{share:.1%} of the simulated paths ran away, and were held at "
            f"{amount(ceiling[capped.any(axis=0)].min())} or more, far past the data. "
            "The mean and the far tail depend on that limit."
        )
    return tuple(found)


class Forecaster(ABC, Generic[Origin]):
    """`longer` is `data` with the periods ahead. Only `estimated` coefficients have their paths capped."""

    def __init__(self, data: Dataset, longer: Dataset, family: type[Family], estimated: bool) -> None:
        self.data, self.family, self.estimated = data, family, estimated
        self.ahead = ahead = longer.rows(slice(len(data.counts), None))
        self._largest = data.largest_rate * (np.ones(len(ahead.index)) if ahead.exposure is None else ahead.exposure)

    @abstractmethod
    def origin(self, coefficients: Floats) -> Origin: ...

    def origins(self, rows: Floats) -> Sequence[Origin]:
        """They share the paths equally. A model that can simulate all its rows at once gives just one."""
        return [*map(self.origin, rows)]

    def row_by_row(self, rows: Floats, positions: Floats, generator: np.random.Generator) -> SimulatedPaths:
        """Without contagion: a path for each of `positions` at the first row, then at the second, and so on."""
        return joined([self.origin(row).simulate(positions, generator, contagion=False) for row in rows])

    def plug_in(self, coefficients: Floats) -> Sequence[float]:
        """The means if each is fed back as a count, for a model that has such a forecast."""
        return [np.nan] * len(self.ahead.index)

    def regime_probabilities(self, origins: Sequence[Origin]) -> Floats:
        return np.ones((len(self.ahead.index), 1))

    def _ceiling(self, means: Floats) -> Floats:
        """Relative to the median path, so that a trend or a scenario may carry the whole forecast anywhere."""
        if not self.estimated:
            return np.inf * self._largest
        return np.ceil(FAR_PAST * np.maximum(self._largest, np.median(means, axis=0)))

    def forecast(self, point: Floats, rows: Floats, paths: int, seed: int) -> Forecast:
        """The paths are shared among the `rows` of coefficients. The plug-in line is that of the `point`."""
        ahead, index, generator = self.ahead, self.ahead.index, np.random.default_rng(seed)
        paths = min(paths, _MOST_DRAWS // len(index))
        origins, positions = self.origins(rows[:paths]), (np.arange(paths) + 0.5) / paths
        counts, means, _, draws = simulated(origins, positions, generator)
        counts, means = counts * ahead.is_active, means * ahead.is_active
        ceiling, regimes = self._ceiling(means), self.regime_probabilities(origins)
        mean = pd.Series(np.minimum(means, ceiling).mean(axis=0), index, name="mean")
        runaway = float((counts > ceiling).any(axis=1).mean())
        return Forecast(
            mean=mean,
            plug_in=pd.Series(self.plug_in(point) * ahead.is_active, index, name="plug_in"),
            regime_probabilities=pd.DataFrame(regimes, index, pd.RangeIndex(1, regimes.shape[1] + 1)),
            paths=np.minimum(counts, ceiling),
            warnings=_warnings(mean, self._largest, counts > ceiling, ceiling),
            covariates=pd.DataFrame(ahead.covariates, index, list(ahead.covariate_names)),
            exposure=None if ahead.exposure is None else pd.Series(ahead.exposure * ahead.is_active, index),
            _independent_paths=partial(self._independent_paths, origins, positions, mean.to_numpy(), seed),
            runaway=runaway,
            _draws=draws if len(rows) > 1 else None,
            _paths_at_known_estimates=partial(self._paths_at_known_estimates, rows, paths, mean.to_numpy(), seed),
            past_the_data=bool(runaway >= _GRAVE or (mean > WELL_PAST * self._largest).any()),
        )

    def _paths_at_known_estimates(self, rows: Floats, paths: int, mean: Floats, seed: int) -> Floats:
        """Every row's paths are scaled to the one mean, which takes out what the rows disagree on."""
        generator, rows = np.random.default_rng(seed), rows[:: -(-len(rows) // _SINGLE_ROWS)]
        positions = (np.arange(each := -(-paths // len(rows))) + 0.5) / each
        return self._redrawn(self.row_by_row(rows, positions, generator), mean, generator, len(rows))

    def _independent_paths(self, origins: Sequence[Origin], positions: Floats, mean: Floats, seed: int) -> Floats:
        generator = np.random.default_rng(seed)
        return self._redrawn(simulated(origins, positions, generator, contagion=False), mean, generator)

    def _redrawn(self, paths: SimulatedPaths, mean: Floats, generator: np.random.Generator, groups: int = 1) -> Floats:
        """Counts from the paths' means, once each of so many equal `groups` has been scaled to `mean`."""
        assert paths.shapes is not None
        capped = np.minimum(paths.means, self._ceiling(paths.means)).reshape(groups, -1, len(mean))
        scaled = np.minimum(capped * mean / np.maximum(capped.mean(axis=1, keepdims=True), 1e-300), LARGEST_MEAN)
        return self.family.draw(generator, scaled.reshape(paths.means.shape), paths.shapes)
