"""Rolling-origin evaluation of forecasts: one period ahead, and over a horizon."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from itertools import chain
from typing import Literal

import numpy as np
import pandas as pd

from mspllar.errors import InputError, one_of, whole_number
from mspllar.inference.estimator import ESTIMATORS
from mspllar.limits import MAX_HORIZON
from mspllar.models.fit import Fit, model_of
from mspllar.models.model import NAIVE, Benchmarks, Model
from mspllar.sources.calendar_terms import is_calendar_term
from mspllar.sources.periods import frequency_of, period_label
from mspllar.studies.rolling_origin import TAIL_LEVELS, InformationSet, RollingOrigin
from mspllar.studies.runner import Runner
from mspllar.text import plural, unused

_TESTED_SHARE = 0.4
_MOST_TESTED = 1000
_MOST_REFITS = 20
_MOST_ORIGINS = 120
_MEASURES = ("rps", "coverage", *TAIL_LEVELS)


def _means(scores: pd.DataFrame, measures: tuple[str, ...] = _MEASURES) -> pd.DataFrame:
    return pd.DataFrame({name: scores[name].mean() for name in measures}).rename_axis("model")


@dataclass(frozen=True, eq=False)
class Backtest:
    """What `backtest` returns. Each frame of scores has the columns (measure, model).

    The measures are rps, the ranked probability score; coverage, whether the 90% range from lower to upper held;
    passed_95 and passed_99, whether the count was above those quantiles; and mean.

    Attributes
    ----------
    periods : DataFrame
        Each period predicted one step ahead, with a log_score too.
    totals : DataFrame
        The sum over each horizon, under its first period.
    steps : DataFrame
        Each period of those horizons, predicted from before the horizon began.
    refits, unconverged : int
        How often the models were refitted, and how many of those fits did not converge.
    horizon : int
        As given.
    tested : str
        The name of the model that was given.
    notes : tuple of str
        How the covariates were treated, and whether that flatters the scores.
    baseline : str
        The name of the model that the others are set against.
    """

    periods: pd.DataFrame
    totals: pd.DataFrame
    steps: pd.DataFrame
    refits: int
    unconverged: int
    horizon: int
    tested: str
    notes: tuple[str, ...] = ()
    baseline: str = "One regime"

    @property
    def table(self) -> pd.DataFrame:
        """The means of `periods`; `gap` is the log score less the baseline's, and `gap_se` its standard error."""
        logs = self.periods["log_score"]
        gaps = logs.sub(logs[self.baseline], axis=0)
        means = _means(self.periods, ("log_score", "rps", "coverage")).assign(gap=gaps.mean(), gap_se=gaps.sem())
        return means.join(_means(self.periods, tuple(TAIL_LEVELS)))

    @property
    def total_table(self) -> pd.DataFrame:
        """The means of `totals`."""
        return _means(self.totals)

    @property
    def step_table(self) -> pd.DataFrame:
        """The means of `steps`."""
        return _means(self.steps)

    def beside(self, name: str, other: Backtest) -> Backtest:
        """With the tested model of an `other` backtest of the same periods, under this name."""
        if not (other.periods.index.equals(self.periods.index) and other.horizon == self.horizon):
            raise InputError("It does not cover the same periods.")
        name = unused(name, self.table.index)
        frames = {}
        for part in ("periods", "totals", "steps"):
            scores = getattr(other, part).xs(other.tested, axis=1, level=1, drop_level=False)
            frames[part] = getattr(self, part).join(scores.rename(columns={other.tested: name}, level=1))
        return replace(self, **frames, unconverged=self.unconverged + other.unconverged)

    def __repr__(self) -> str:
        return f"<Backtest: {self.tested}, {plural(len(self.periods), 'period')} predicted; see .table>"


def _notes(model: Model, first: int, rule: str, chosen_through: Hashable) -> tuple[str, ...]:
    index = model.data.index
    if all(map(is_calendar_term, model.data.covariate_names)):
        return ()
    notes = [
        "Each covariate is held at the last value that was known when the forecast was made."
        if rule == "known"
        else "The covariates take the values that they turned out to have, which no forecaster knew. That tests the "
        "model as a scenario uses it, and flatters it as a forecast."
    ]
    try:
        overlaps = chosen_through is not None and (index[first:] <= chosen_through).any()
    except (TypeError, ValueError):
        raise InputError(f"chosen_through must be a period, not {chosen_through!r}.") from None
    if overlaps:
        notes.append(
            f"The covariates were chosen on data up to {period_label(chosen_through)}, which include periods tested "
            "here, so these scores flatter them."
        )
    return tuple(notes)


def default_start(index: pd.Index) -> pd.Period | int:
    return index[len(index) - max(min(int(_TESTED_SHARE * len(index)), _MOST_TESTED), 1)]


def backtest(
    model: Model | Fit,
    start: Hashable = None,
    refit_every: int | None = None,
    *,
    estimator: Literal["ml", "bayes", "average"] | None = None,
    horizon: int = 1,
    covariates: Literal["known", "actual"] = "known",
    known_ahead: Mapping[str, int] | None = None,
    chosen_through: Hashable = None,
    alone: bool = False,
    seed: int = 0,
    runner: Runner | None = None,
) -> Backtest:
    """Forecast the later counts, with estimates from earlier counts alone, and keep score.

    The model meets a naive forecast and, over a horizon, itself with contagion switched off. An `MSPLLAR` (with at
    least two regimes) also meets its one-regime form, a plain hidden Markov model, and the pool of those three.

    Parameters
    ----------
    model : MSPLLAR or PanelModel or Result
        A model, or a result of it. A panel is scored on the sum of its series.
    start : period or str, optional
        The first period to predict, an entry of the index. By default the last 40% is predicted.
    refit_every : int, optional
        Periods between refits; by default a year, and at most 20 refits.
    estimator : {"ml", "bayes", "average"}, optional
        By default a result's own, and otherwise "ml". Under "bayes" a prediction averages over the draws. "average"
        weighs the evidence at each refit, and tests the average of its explanations beside the "bayes" fits.
    horizon : int, default 1
        Past 1, also forecast this many periods at a time. The horizons do not overlap, and there are at most 120.
    covariates : {"known", "actual"}, default "known"
        "known" holds each at its last value before the forecast; "actual" uses what it turned out to be. Seasons and
        trend from `calendar_terms` are always known.
    known_ahead : dict, optional
        By covariate, for how many periods it is known in advance: its lag, if it has one.
    chosen_through : period or str, optional
        The last period seen in choosing the covariates. A result of a comparison carries it.
    alone : bool, default False
        Whether to leave out the other forms of the model. The baseline is then the naive forecast.
    seed : int, default 0
        Seeds the searches.
    runner : Runner, optional
        Where to run, and how to follow or stop the study.

    Returns
    -------
    Backtest
        Its `table` has each model's mean scores.

    Examples
    --------
    >>> study = backtest(MSPLLAR(defaults), start="2015-01", horizon=12)
    >>> list(study.table.index[:3])
    ['2 regimes', 'One regime', 'Hidden Markov']
    >>> study.totals["observed", "2 regimes"].to_dict() == {
    ...     pd.Period(f"{year}-01"): defaults[str(year)].sum() for year in (2015, 2016)
    ... }
    True
    """
    data = model_of(model).data.total
    periods = len(data.counts)
    kind = estimator or (model.estimator if isinstance(model, Fit) else "ml")
    one_of("estimator", kind, (*ESTIMATORS, "average"))
    try:
        first = data.index.get_loc(default_start(data.index) if start is None else start)
    except (KeyError, TypeError, ValueError):
        raise InputError(f"The backtest cannot start at {start!r}, which is not a period of the sample.") from None
    first = first.start if isinstance(first, slice) else int(first)
    if np.isnan(data.counts[:first]).all() or np.isnan(data.counts[first:]).all():
        raise InputError("The backtest needs counts both before and after its start.")
    if refit_every is None:
        refit_every = max(frequency_of(data.index).per_year, -(-(periods - first) // _MOST_REFITS))
    refits = range(first, periods, whole_number("refit_every", refit_every, 1, np.inf))
    horizon = whole_number("The horizon", horizon, 1, MAX_HORIZON)
    origins = range(first, periods - horizon + 1, horizon) if horizon > 1 else range(0)
    if horizon > periods - first:
        raise InputError(f"A horizon of {horizon:,} is longer than the {periods - first:,} periods from the start.")
    given = model_of(model)
    information = InformationSet.of(data, covariates, known_ahead or {})
    notes = _notes(given, first, covariates, given.chosen_through if chosen_through is None else chosen_through)
    origins = origins[:: max(-(-len(origins) // _MOST_ORIGINS), 1)]
    benchmarks = Benchmarks.of(given)
    evaluation = RollingOrigin(given, kind, seed, information, horizon, origins, alone)
    spans = [range(each, min(each + refit_every, periods)) for each in refits]
    one_step, totals, steps, unconverged = zip(*(runner or Runner()).map(evaluation.round, spans), strict=True)
    totals, steps = (pd.concat(list(chain(*each)) or one_step) for each in (totals, steps))
    fits = len(spans), sum(unconverged)
    return Backtest(
        pd.concat(one_step),
        totals,
        steps,
        *fits,
        horizon,
        evaluation.tested,
        notes,
        NAIVE if alone else benchmarks.baseline,
    )
