"""From any model's simulated paths to a `Forecast`, with a ceiling on those that run away."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from mspllar.core import Flags, Floats, Integers
from mspllar.core.simulation import LARGEST_MEAN
from mspllar.families import Family
from mspllar.forecasting.forecast import Forecast
from mspllar.memo import Memo
from mspllar.samples.dataset import Dataset
from mspllar.sources.periods import period_label
from mspllar.text import amount

FAR_PAST = 10.0  # times the largest count: no estimate says anything about means beyond this
_WELL_PAST = 2.0  # times the largest count
_MOST_STEPS, _MOST_COUNTS = 2_000_000, 10_000_000  # over all the paths; and over all the series too
_SINGLE_ROWS = 100  # few, so that each has paths enough to show its own mean
_NOTICEABLE, _GRAVE = 1e-3, 1e-2  # shares of the paths; the second reaches the quantile that capital is set at


class SimulatedPaths(NamedTuple):
    """Paths x periods, and for a panel x series."""

    counts: Floats
    means: Floats  # given the path so far
    shapes: Floats  # the family's own parameters, along a last axis


class Origin(ABC):
    """A model's state as the sample ends, at each of its `rows` of coefficients."""

    rows: Floats
    family: type[Family]

    @abstractmethod
    def simulate(self, drawn: Integers, generator: np.random.Generator, contagion: bool) -> SimulatedPaths:
        """A path for each row that is `drawn`, whose numbers ascend.

        Without `contagion`, each count enters later periods at its expected value.
        """

    def regime_probabilities(self) -> Floats | float:
        """Periods x regimes."""
        return 1.0


def joined(parts: Iterable[SimulatedPaths]) -> SimulatedPaths:
    return SimulatedPaths(*map(np.concatenate, zip(*parts, strict=True)))


def _warnings(mean: pd.Series, largest: Floats, capped: Flags, ceiling: Floats) -> tuple[str, ...]:
    """`largest` is the largest count of the sample, at each future exposure."""
    found = []
    worst = int((mean / largest).argmax())
    if mean.iloc[worst] > _WELL_PAST * largest[worst]:
        found.append(
            f"This forecast runs far past the data: it expects {amount(mean.iloc[worst])} in "
            f"{period_label(mean.index[worst])}, over {amount(np.floor(mean.iloc[worst] / largest[worst]))} times "
            "the most that the sample has seen. The model has not been tested there, so do not rely on it."
        )
    if (share := capped.any(axis=(1, 2)).mean()) >= _NOTICEABLE:
        found.append(
            f"{share:.1%} of the simulated paths ran away, and were held at "
            f"{amount(ceiling[capped.any(axis=0)].min())} or more, far past the data. "
            "The mean and the far tail depend on that limit."
        )
    return tuple(found)


class Forecaster:
    """The rows of the `origins` share the paths equally. `longer` is `data` with the periods ahead.

    Only `estimated` coefficients have their paths capped. All the origins have one ceiling, so that none can raise it
    by running away as a whole. Here even one series has an axis for the series.
    """

    def __init__(
        self, data: Dataset, longer: Dataset, origins: Sequence[Origin], estimated: bool, paths: int, seed: int
    ) -> None:
        self._ahead = ahead = longer.rows(slice(len(data.counts), None))
        self._origins = origins
        self._estimated = estimated
        self._seed = seed
        self._shape = len(ahead.index), len(data.series) or 1
        self._largest = (data.largest_rate * ahead.sizes).reshape(self._shape)
        self._is_active = ahead.is_active.reshape(self._shape)
        # A draw that the sampler has repeated has the same label each time.
        self._labels = np.concatenate([each.rows.sum(axis=1) for each in origins])
        paths = max(min(paths, _MOST_STEPS // len(ahead.index), _MOST_COUNTS // ahead.counts.size), 100)
        self._drawn = np.arange(paths) * len(self._labels) // paths
        self._independent = Memo()

    def _simulated(self, drawn: Integers, generator: np.random.Generator, contagion: bool) -> SimulatedPaths:
        firsts = np.cumsum([0, *(len(each.rows) for each in self._origins[:-1])])
        by_origin = zip(self._origins, firsts, np.split(drawn, np.searchsorted(drawn, firsts[1:])), strict=True)
        found = joined(each.simulate(own - first, generator, contagion) for each, first, own in by_origin if len(own))
        counts, means = (each.reshape(-1, *self._shape) * self._is_active for each in found[:2])
        return SimulatedPaths(counts, means, found.shapes[:, :, None])

    def _ceiling(self, means: Floats) -> Floats:
        """Relative to the median path, so that a trend or a scenario may carry the whole forecast anywhere."""
        if not self._estimated:
            return np.inf * self._largest
        return np.ceil(FAR_PAST * np.maximum(self._largest, np.median(means, axis=0)))

    def _redrawn(self, mean: Floats, known_estimates: bool) -> Floats:
        """Counts from the means of paths without contagion, once those have been scaled to `mean`.

        With `known_estimates` each row's paths are scaled apart, which takes out what the rows disagree on.
        """
        generator = np.random.default_rng(self._seed)
        drawn = self._drawn
        groups = 1
        if known_estimates:
            rows = np.arange(0, len(self._labels), -(-len(self._labels) // _SINGLE_ROWS))
            drawn = rows.repeat(-(-len(drawn) // len(rows)))
            groups = len(rows)
        _, means, shapes = self._simulated(drawn, generator, contagion=False)
        capped = np.minimum(means, self._ceiling(means)).reshape(groups, -1, *self._shape)
        scaled = np.minimum(capped * mean / np.maximum(capped.mean(axis=1, keepdims=True), 1e-300), LARGEST_MEAN)
        return self._origins[0].family.draw(generator, scaled.reshape(means.shape), shapes)

    def _independent_paths(self, mean: Floats, part: slice, known_estimates: bool) -> Floats:
        known_estimates &= len(self._labels) > 1
        every_series = self._independent.get(known_estimates, partial(self._redrawn, mean, known_estimates))
        return every_series[..., part].sum(axis=-1)

    def forecast(self) -> Forecast:
        ahead = self._ahead
        index = self._ahead.index
        counts, means, _ = self._simulated(self._drawn, np.random.default_rng(self._seed), contagion=True)
        ceiling = self._ceiling(means)
        mean = np.minimum(means, ceiling).mean(axis=0)
        at_risk = ahead.sizes.reshape(self._shape) * self._is_active
        regimes = self._origins[0].regime_probabilities() if len(self._origins) == 1 else 1.0

        def of(part: slice) -> Forecast:
            expected = pd.Series(mean[:, part].sum(axis=1), index, name="mean")
            largest = self._largest[:, part].sum(axis=1)
            capped = counts[..., part] > ceiling[:, part]
            runaway = float(capped.any(axis=(1, 2)).mean())
            return Forecast(
                mean=expected,
                plug_in=pd.Series(np.nan, index, name="plug_in"),
                regime_probabilities=pd.DataFrame(
                    regimes, index, pd.RangeIndex(1, np.atleast_2d(regimes).shape[1] + 1)
                ),
                paths=np.minimum(counts[..., part], ceiling[:, part]).sum(axis=-1),
                warnings=_warnings(expected, largest, capped, ceiling[:, part]),
                covariates=pd.DataFrame(ahead.covariates, index, list(ahead.covariate_names)),
                exposure=None if ahead.exposure is None else pd.Series(at_risk[:, part].sum(axis=1), index),
                runaway=runaway,
                past_the_data=bool(runaway >= _GRAVE or (expected > _WELL_PAST * largest).any()),
                _independent_paths=partial(self._independent_paths, mean, part),
                _draws=self._labels[self._drawn] if len(self._labels) > 1 else None,
            )

        total = of(slice(None))
        series = {name: of(slice(k, k + 1)) for k, name in enumerate(ahead.series)}
        doubts = (f"{name}: {text}" for name, each in series.items() for text in each.warnings)
        return replace(total, series=series, warnings=(*total.warnings, *doubts))
