"""Effects and forecasts averaged over the explanations, each as far as it is probable."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from mspllar.checks import one_of, probability
from mspllar.core import Floats
from mspllar.errors import InputError
from mspllar.families import FAMILIES
from mspllar.forecasting import Forecast, Forecaster, ForecastOrigin, Mixture, SimulatedPaths
from mspllar.forecasting.forecaster import joined, simulated
from mspllar.inference import table_of_draws
from mspllar.memo import Memo, lazy
from mspllar.models import Options, Predicting
from mspllar.models.explanations.calendar import Calendar, economy_of
from mspllar.models.explanations.effects import SOURCES, DrawnEffects, relative
from mspllar.models.fit import PATHS_PER_DRAW, reweighed
from mspllar.models.switching import Result
from mspllar.models.switching.effects import checked_steps
from mspllar.samples.dataset import Dataset

DRAWS = 2000
_FILTERED_DRAWS, _FILTERED_PERIODS = 400, 400_000  # for work that keeps a value for each draw and period


class Weighted(NamedTuple):
    """An explanation's fit, to the data with the calendar added, and its probability."""

    fit: Result
    probability: float


class _MixedOrigin:
    """Each explanation takes a share of the paths that is its share of the draws."""

    def __init__(self, origins: Sequence[Sequence[ForecastOrigin]], draws: Sequence[int]) -> None:
        self._origins, self._ends = origins, np.cumsum(draws) / sum(draws)

    def simulate(self, positions: Floats, generator: np.random.Generator, contagion: bool = True) -> SimulatedPaths:
        numbers = np.diff(np.round(self._ends * len(positions)), prepend=0).astype(int)
        return joined(
            [
                simulated(origins[:number], (np.arange(number) + 0.5) / number, generator, contagion)
                for origins, number in zip(self._origins, numbers, strict=True)
                if number
            ]
        )


class _MixedForecaster(Forecaster[_MixedOrigin]):
    """All the paths have one ceiling, so that an explanation cannot raise it by running away as a whole."""

    def __init__(self, data: Dataset, longer: Dataset, drawn: Sequence[tuple[Forecaster[Any], Floats]]) -> None:
        super().__init__(data, longer, FAMILIES["negbin"], estimated=True)
        self._drawn = drawn

    def origin(self, coefficients: Floats) -> _MixedOrigin:
        return _MixedOrigin([each.origins(rows) for each, rows in self._drawn], [len(rows) for _, rows in self._drawn])

    def origins(self, rows: Floats) -> Sequence[_MixedOrigin]:
        return [self.origin(rows)]

    @property
    def numbered_rows(self) -> Floats:
        """Its own rows only say which explanation, and which draw of that."""
        return np.array([(k, draw) for k, (_, rows) in enumerate(self._drawn) for draw in range(len(rows))], float)

    def row_by_row(self, rows: Floats, positions: Floats, generator: np.random.Generator) -> SimulatedPaths:
        parts = [(each, drawn[rows[rows[:, 0] == k, 1].astype(int)]) for k, (each, drawn) in enumerate(self._drawn)]
        return joined([each.row_by_row(chosen, positions, generator) for each, chosen in parts if len(chosen)])


@dataclass(frozen=True, eq=False, repr=False)
class Average(Predicting):
    """`data` has its covariates as the user gave them, seasons and drivers included."""

    data: Dataset
    specification: Options
    _calendar: Calendar
    _explanations: tuple[Weighted, ...]

    def of_same(self, data: Dataset) -> Self:
        """For the same counts and economy, with other seasons or roles."""
        return self if data.fingerprint() == self.data.fingerprint() else replace(self, data=data)

    def _drawn(self, number: int) -> Iterator[tuple[Result, Floats]]:
        """Equally probable draws: so many in all, as rows of each explanation that gets any."""
        ends = np.round(number * np.cumsum([each.probability for each in self._explanations]))
        for (fit, _), share in zip(self._explanations, np.diff(ends, prepend=0).astype(int), strict=True):
            if share:
                rows = fit._inference.rows(share)
                yield fit, rows[np.arange(share) % len(rows)]

    def _with_calendar(self, data: Dataset, fit: Result) -> Dataset:
        return self._calendar.added_to(data, fit.specification.lags)

    def _forecast(self, longer: Dataset, paths: int, seed: int) -> Forecast:
        drawn = self._drawn(int(np.clip(paths // PATHS_PER_DRAW, 100, DRAWS)))
        each = [(fit._forecaster(self._with_calendar(longer, fit)), rows) for fit, rows in drawn]
        forecaster = _MixedForecaster(self.data, longer, each)
        return forecaster.forecast(np.empty(0), forecaster.numbered_rows, paths, seed)

    def _carried_to(self, data: Dataset) -> Self:
        carried = [Weighted(fit._carried_to(self._with_calendar(data, fit)), share) for fit, share in self._likely]
        return replace(self, data=data, _explanations=tuple(carried))

    @property
    def _likely(self) -> list[Weighted]:
        return [each for each in self._explanations if each.probability > 0.1 / DRAWS]

    def _later(self, positions: slice, assumed: Dataset | None) -> Mixture:
        by_draw = []
        for fit, rows in self._drawn(_FILTERED_DRAWS // 2):
            taken = assumed and fit.data.rows(positions)
            if assumed and taken:
                given = economy_of(assumed).covariates
                taken = replace(taken, covariates=np.hstack([given, taken.covariates[:, given.shape[1] :]]))
            by_draw += [fit._one_step(row, positions, taken) for row in rows]
        return reweighed(by_draw)

    # Effects.

    def _effects(self, number: int) -> list[DrawnEffects]:
        given, is_seasonal = len(economy_of(self.data).covariate_names), any(self._calendar.seasons)
        return [
            DrawnEffects(fit, rows, given, is_seasonal * len(fit.specification.lags))
            for fit, rows in self._drawn(number)
        ]

    @lazy
    def _all_effects(self) -> list[DrawnEffects]:
        return self._effects(DRAWS)

    @lazy
    def _computed(self) -> Memo:
        return Memo(capacity=4)  # a page asks for each several times

    def _by_draw(self, quantity: Callable[[DrawnEffects, int], Floats], steps: int) -> Floats:
        steps = checked_steps(steps)
        return self._computed.get(
            (quantity, steps), lambda: np.concatenate([quantity(each, steps) for each in self._all_effects])
        )

    def responses(self, steps: int) -> Floats:
        """Draws x steps."""
        return self._by_draw(DrawnEffects.responses, steps)

    def covariate_effects(self, steps: int, alpha: float, together: Mapping[str, Sequence[str]] | None) -> pd.DataFrame:
        names = economy_of(self.data).covariate_names
        groups = {name: [name] for name in names} if together is None else together
        for name in chain(*groups.values()):
            one_of("Each covariate", name, names)
        sums = np.reshape([np.isin(names, group) for group in groups.values()], (len(groups), len(names))).T
        table = table_of_draws(self._by_draw(DrawnEffects.covariate_effects, steps) @ sums, alpha)
        percent: pd.DataFrame = 100 * relative(table[["estimate", "lower", "upper"]])
        return percent.assign(p_value=table.p_value).set_axis(pd.Index(list(groups), name="covariate"))

    @lazy
    def _attributed(self) -> Floats:
        number = min(_FILTERED_DRAWS, _FILTERED_PERIODS // len(self.data.counts))
        by_draw = [each.attribution().astype(np.float32) for each in self._effects(max(number, 100))]
        return np.asarray(np.concatenate(by_draw) * self.data.is_active[:, None])

    def attribution(self) -> pd.DataFrame:
        return pd.DataFrame(self._attributed.mean(axis=0, dtype=float), self.data.index, list(SOURCES))

    def shares(self, periods: slice, alpha: float) -> pd.DataFrame:
        probability("alpha", alpha)
        try:
            chosen = self._attributed[:, self.data.index.slice_indexer(periods.start, periods.stop)]
        except (KeyError, TypeError, ValueError):
            chosen = np.empty((0, 0))
        if not chosen.any():
            raise InputError(f"No period of the sample lies from {periods.start} to {periods.stop}.")
        totals = chosen.sum(axis=1, dtype=float)
        lower, upper = np.quantile(totals / totals.sum(axis=1, keepdims=True), [alpha / 2, 1 - alpha / 2], axis=0)
        columns = {"estimate": totals.sum(axis=0) / totals.sum(), "lower": lower, "upper": upper}
        return pd.DataFrame(columns, pd.Index(SOURCES, name="source"))
