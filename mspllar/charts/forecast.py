"""Charts of forecasts."""

from collections.abc import Mapping, Sized

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from mspllar.analysis.labels import Labels
from mspllar.charts.canvas import axis, band, dots, figure, line, time_figure, times
from mspllar.charts.fit import probability_areas, probability_axis
from mspllar.charts.series import count_axis, observed
from mspllar.charts.style import GREY, OTHERS, PURPLE, faded
from mspllar.model import Forecast
from mspllar.text import capitalised

_RANGES = {"98% range": (0.01, 0.99, 0.13), "90% range": (0.05, 0.95, 0.2), "50% range": (0.25, 0.75, 0.3)}
_TAIL_LEVELS = np.concatenate([np.linspace(0.01, 0.9, 90), 1 - np.geomspace(0.09, 0.001, 60)])


def fan_ceiling(counts: pd.Series, forecasts: Mapping[str, Forecast], later: pd.Series) -> float:
    """A top for the axis that suits every scenario, so that they can be compared by eye."""
    tops = [forecast.quantiles([0.99]).max(axis=None) for forecast in forecasts.values()]
    return 1.05 * float(np.nanmax([*tops, _recent(counts, next(iter(forecasts.values()))).max(), later.max(), 1]))


def _recent(counts: pd.Series, forecast: Forecast) -> pd.Series:
    return counts.tail(max(2 * len(forecast.mean), 12))


def fan_chart(
    counts: pd.Series, forecast: Forecast, later: pd.Series, labels: Labels, ceiling: float, colour: str = PURPLE
) -> go.Figure:
    recent = _recent(counts, forecast)
    traces, mode = [observed(recent) | {"showlegend": False}], "lines" if len(forecast.mean) > 1 else "markers"
    for name, (low, high, opacity) in _RANGES.items():
        quantiles = forecast.quantiles([low, high])
        traces += band(quantiles[low], quantiles[high], name, colour, opacity, mode=mode, showlegend=False)
    traces.append(line(forecast.mean * np.nan, "50, 90, 98% ranges", faded(colour, 0.4), 10, hoverinfo="skip"))
    traces += [line(forecast.mean, "Mean", colour, 3, mode=mode), line(forecast.plug_in, "Plug-in", colour, 2, "dot")]
    if len(later):
        traces.append(dots(times(later.index), later, "What happened", GREY, 7, cliponaxis=False))
    panel = (traces, count_axis(labels) | {"range": [0, ceiling]}, 1.0)
    return time_figure(recent.index.append(forecast.mean.index), [panel], 370)


def regimes_ahead_chart(forecast: Forecast) -> go.Figure:
    panel = (probability_areas(forecast.regime_probabilities, legend=True), probability_axis(), 1.0)
    return time_figure(forecast.mean.index, [panel], 300)


def tail_chart(forecasts: Mapping[str, Forecast], colours: Mapping[str, str], labels: Labels) -> go.Figure:
    traces = []
    for name, forecast in forecasts.items():
        totals = forecast.total_quantiles(list(_TAIL_LEVELS)).unique()
        chances = pd.Series([forecast.chance_total_reaches(total) for total in totals], totals)
        traces.append(line(chances, name, colours[name], 2.5, yhoverformat=".2%"))
    y_axis = axis("Chance of at least that many", type="log", tickvals=[0.001, 0.01, 0.1, 1], tickformat="~%")
    x_axis = axis(f"Total {labels.noun} over the horizon", 50)
    return figure(traces, 300 + _legend_room(forecasts), xaxis=x_axis, yaxis=y_axis, hovermode="x unified")


def scenario_chart(
    history: pd.Series, paths: Mapping[str, pd.DataFrame], colours: Mapping[str, str], unit: str
) -> go.Figure:
    ahead = next(iter(paths.values())).index
    recent = history.tail(max(2 * len(ahead), 12))
    traces = [line(recent, "So far", GREY)]
    traces += [
        line(pd.concat([recent.tail(1), path[history.name]]), name, colours[name]) for name, path in paths.items()
    ]
    panel = (traces, axis(capitalised(unit) or "Value", 22), 1.0)
    return time_figure(recent.index.append(ahead), [panel], 260 + _legend_room(paths))


def _legend_room(scenarios: Sized) -> int:
    """More than two scenarios may take a line each."""
    return 22 * len(scenarios) * (len(scenarios) > 2)


def scenario_colours(names: list[str]) -> dict[str, str]:
    return dict(zip(names, OTHERS, strict=False))
