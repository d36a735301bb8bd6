"""An analysis looking ahead: scenarios for its covariates, their forecasts, and what to say of them."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import pandas as pd

from mspllar.analysis.assembly import Analysis
from mspllar.analysis.labels import Labels
from mspllar.errors import InputError
from mspllar.model import Forecast, future_index
from mspllar.studies import scenarios
from mspllar.text import amount, plural

HOLD, MEAN, REPLAY, OBSERVED, EDITED = "Held", "Back to the mean", "Replayed", "As they happened", "Edited"
NO_SCENARIO = "Forecast"
_CRISIS = "2008-01-01"
_TAILS = {0.05: "5%", 0.5: "Median", 0.95: "95%", 0.99: "99%", 0.999: "99.9%"}


def usual_horizon(analysis: Analysis) -> int:
    return {"day": 28, "week": 26, "quarter": 8, "year": 5}.get(analysis.labels.period, 12)


def _whole_history(analysis: Analysis) -> pd.DataFrame:
    return pd.concat(analysis.inputs.histories, axis=1, sort=True)


def replay_starts(analysis: Analysis, steps: int) -> pd.Index:
    """The periods from which every covariate has `steps` values."""
    complete = _whole_history(analysis).notna().all(axis=1)
    return complete.index[complete.rolling(steps).sum().shift(1 - steps) == steps]


def usual_replay_start(starts: pd.Index) -> Any:
    crisis = pd.Period(_CRISIS, starts.freq) if isinstance(starts, pd.PeriodIndex) else None
    return crisis if crisis is not None and crisis in starts else starts[0]


def scenario_paths(analysis: Analysis, steps: int, replay_start: Any = None) -> dict[str, pd.DataFrame]:
    """Each scenario that the data allow, as future values of the chosen covariates."""
    history = analysis.inputs.sample.exog[list(analysis.inputs.settings.keys)]
    if history.columns.empty:
        return {NO_SCENARIO: scenarios.held(history, steps)}
    paths = {HOLD: scenarios.held(history, steps), MEAN: scenarios.returned_to_mean(history, steps)}
    for name, start in ((REPLAY, replay_start), (OBSERVED, future_index(history.index, 1)[0])):
        with suppress(InputError):
            paths[name] = scenarios.replayed(history, steps, start, _whole_history(analysis))
    return paths


def forecast_under(analysis: Analysis, path: pd.DataFrame) -> Forecast:
    """Seasons and trend run on by themselves, and the exposure keeps its last value."""
    exog = path.join(analysis.inputs.calendar(path.index))
    try:
        return analysis.result.predictive(len(path), exog if len(exog.columns) else None, warn=False)
    except InputError as error:
        raise InputError(analysis.labels.in_words(str(error))) from None


def later_counts(analysis: Analysis, steps: int) -> pd.Series:
    """What happened over the horizon, if the series runs on past the window."""
    return analysis.inputs.series.counts.reindex(future_index(analysis.result.data.index, steps)).dropna()


def finding(forecasts: Mapping[str, Forecast], labels: Labels) -> str:
    name, forecast = next(iter(forecasts.items()))
    low, high, extreme = forecast.total_quantiles([0.05, 0.95, 0.99])
    total, condition = forecast.mean.sum(), "" if name == NO_SCENARIO else f" in the scenario “{name}”"
    return (
        f"Over the next {plural(len(forecast.mean), labels.period)} the model expects {amount(total, int(total < 10))} "
        f"{labels.noun}{condition}: between {amount(low)} and {amount(high)} with at least 90% probability, and "
        f"more than {amount(extreme)} at most once in a hundred."
    )


def warnings(forecasts: Mapping[str, Forecast]) -> list[str]:
    named = len(forecasts) > 1
    return [f"{name}: {each}" if named else each for name, forecast in forecasts.items() for each in forecast.warnings]


def totals_table(forecasts: Mapping[str, Forecast], threshold: float | None = None) -> pd.DataFrame:
    rows = {}
    for name, forecast in forecasts.items():
        quantiles = forecast.total_quantiles(list(_TAILS)).rename(_TAILS)
        rows[name] = {"Mean": forecast.mean.sum(), "Plug-in": forecast.plug_in.sum(), **quantiles}
        if threshold is not None:
            rows[name][f"Chance of {amount(threshold)} or more"] = forecast.chance_total_reaches(threshold)
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("Scenario")


def steps_table(forecasts: Mapping[str, Forecast], labels: Labels) -> pd.DataFrame:
    headings = {"mean": "Mean", "plug_in": "Plug-in", "lower": "5%", "median": "Median", "upper": "95%"}
    tables = {
        name: forecast.table(0.1)[list(headings)].rename(columns=headings) for name, forecast in forecasts.items()
    }
    return pd.concat(tables, names=["Scenario", labels.period.capitalize()])
